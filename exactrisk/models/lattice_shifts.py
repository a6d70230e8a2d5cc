"""Y + K, for a law Y with formulas of its own and a law K on a lattice: Σ P(K = k) times Y's value at x − k.

The series is split at the k for which x − k is near the mean of Y. On each side, one of the two opposite quantities
of Y fades outward. The other follows from it and from the tail and the premium of K at the split.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind
from exactrisk.models.affine import Affine
from exactrisk.models.base import Model
from exactrisk.models.closed_sums import NormalForm, Quantity, form_of
from exactrisk.models.discrete import Discrete
from exactrisk.models.fading_sums import FadingSum, add_up, span_of
from exactrisk.models.lattice import lattice_of
from exactrisk.models.law import EVERYWHERE
from exactrisk.models.moments import diverging_sides
from exactrisk.models.sum import Sum
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Real, lower_end, total


@dataclass(frozen=True)
class LatticeShift:
    smooth: Model
    steps: Model

    def _split(self, x: fmpq) -> fmpq:
        """The last lattice point that counts as below the split."""
        origin, span = lattice_of(self.steps).origin, span_of(self.steps)
        if any(diverging_sides(self.smooth, 1)):
            middle = next((end for end in self.smooth._support if end is not None), ZERO)
        else:
            middle = lower_end(self.smooth._mean())
        return origin + span * ((x - middle - origin) / span).floor()

    def _sum(self, kind: Quantity, x: fmpq, split: fmpq, side: int, effort: Effort) -> FadingSum:
        def terms(ks: list[fmpq]) -> list[Real]:
            points = [x - k for k in ks]
            if kind == "pdf":
                return self.smooth._density(points, effort)
            return self.smooth._measure(kind, points, effort)

        start = split + span_of(self.steps) if side > 0 else split
        return FadingSum(self.steps, start, side, terms, effort)

    def _density(self, x: fmpq, effort: Effort) -> Real:
        sums = [self._sum("pdf", x, self._split(x), side, effort) for side in (-1, 1)]
        # A normal density falls steadily from its mean. Of any other, only its support is known.
        for fading in [] if isinstance(form_of(self.smooth), NormalForm) else sums:
            end = self.smooth._support[fading.side < 0]
            if end is None and self.steps._support[fading.side > 0] is None:
                raise UnsupportedError(f"the density of {self.smooth._name} has no proven bound in its tail")
            fading.fades, fading.last = False, None if end is None else x - end
        return add_up(ZERO, [(1, fading) for fading in sums], effort)

    def smooth_atoms(self, top: fmpq) -> list[fmpq]:
        """The atoms of Y that can give the sum one up to `top`."""
        low = self.steps._support.low
        return self.smooth._atoms(EVERYWHERE if low is None else top - low)

    def _mass(self, x: fmpq, effort: Effort) -> Real:
        atoms = self.smooth_atoms(x)
        own = self.smooth._measure("pmf", atoms, effort)
        rest = self.steps._measure("pmf", [x - atom for atom in atoms], effort)
        return total(a * b for a, b in zip(own, rest, strict=True))

    def value(self, kind: Quantity, x: fmpq, effort: Effort) -> Real:
        if kind == "pdf":
            return self._density(x, effort)
        if kind == "pmf":
            return self._mass(x, effort)
        side, split, is_area = SIDE[kind], self._split(x), kind in ("stop_loss", "shortfall")
        if is_area and any(diverging_sides(self.smooth, 1)):
            # The opposite quantity is infinite, so the whole series must lie on the fading side.
            if (end := self.steps._support[side > 0]) is None:
                raise UnsupportedError(f"this needs {self.smooth._name} to have a finite mean")
            split = end if side > 0 else end - span_of(self.steps)
            return add_up(ZERO, [(1, self._sum(kind, x, split, -side, effort))], effort)
        tail: Kind = "sf" if side > 0 else "cdf"
        known = self.steps._at(tail, split, effort)
        if is_area:
            known = self.steps._at(kind, split, effort) + side * (self.smooth._mean() + split - x) * known
        own, opposite = (
            self._sum(kind, x, split, -side, effort),
            self._sum(OPPOSITE[kind], x, split, side, effort),
        )
        return add_up(known, [(1, own), (1 if is_area else -1, opposite)], effort)


def _terms(model: Model, scale: fmpq, copies: fmpq) -> Iterator[Model]:
    """Independent terms that add up to so many copies of scale·model, with sums off a lattice taken apart."""
    if model._lattice is None and isinstance(model, Sum):
        for term in model._terms:
            yield from _terms(term, scale, copies * model._copies)
    elif model._lattice is None and isinstance(model, Affine):
        yield from _terms(model._model, scale * model._scale, copies)
        if model._shift:
            yield Discrete({scale * model._shift * copies: 1})
    else:
        term = model if scale == 1 else Affine(model, scale=scale)
        yield term if copies == 1 else Sum(term, copies=copies)


def _added(terms: list[Model]) -> Model:
    return terms[0] if len(terms) == 1 else Sum(*terms)


def lattice_shift_of(model: Model, has_formulas: Callable[[Model], bool]) -> LatticeShift | None:
    if not isinstance(model, Sum):
        return None
    terms = list(_terms(model, ONE, ONE))
    steps = [term for term in terms if term._lattice is not None]
    others = [term for term in terms if term._lattice is None]
    if not steps or not others or not has_formulas(smooth := _added(others)):
        return None
    return LatticeShift(smooth, _added(steps))
