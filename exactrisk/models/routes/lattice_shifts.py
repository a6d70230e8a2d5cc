"""Y + K, for a law Y with formulas of its own and a law K on a lattice: Σ P(K = k) times Y's value at x − k.

The series is split at the k for which x − k is near the mean of Y. On each side, one of the two opposite quantities
of Y fades outward. The other follows from it and from the tail and the premium of K at the split.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from flint import fmpq

from exactrisk.errors import TooManyPoints, UnsupportedError
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.law import EVERYWHERE
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import diverging_sides
from exactrisk.models.core.quantiles import node_guess
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.routes import coarse
from exactrisk.models.routes.closed_sums import NormalForm, form_of
from exactrisk.models.routes.cuts import is_long
from exactrisk.models.routes.fading_sums import FadingSum, add_up, span_of
from exactrisk.models.routes.parts import has_full_precision
from exactrisk.models.routes.pointwise import Pointwise, Quantity, is_continuous_sum
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import INFINITY, Real, is_infinite, is_zero, lower_end, total


def _end(law: Model, side: int) -> fmpq | None:
    return law._support.high if side > 0 else law._support.low


@dataclass(frozen=True)
class LatticeShift:
    """Y is `smooth`, and K is `steps`."""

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
        """The part of the series on one side of the split."""

        def terms(ks: list[fmpq]) -> list[Real]:
            points = [x - k for k in ks]
            if kind == "pdf":
                return self._densities(x, points, effort)
            return self.smooth._measure(kind, points, effort)

        start = split + span_of(self.steps) if side > 0 else split
        return FadingSum(self.steps, start, side, terms, effort)

    def _starts_at(self, x: fmpq, effort: Effort) -> Real:
        """The probability that K puts the lowest value of Y at x."""
        low = self.smooth._support.low
        return ZERO if low is None else self.steps._at("pmf", x - low, effort)

    def _densities(self, x: fmpq, points: list[fmpq], effort: Effort) -> list[Real]:
        """Of Y. Where one copy of Y ends at x and another starts, only that one counts: the limit from the right."""
        values, end = self.smooth._density(points, effort), self.smooth._support.high
        if end in points and not is_zero(self._starts_at(x, effort)):
            values[points.index(end)] = ZERO
        return values

    def _density(self, x: fmpq, effort: Effort) -> Real:
        low = self.smooth._support.low
        if (
            low is not None
            and self._starts_at(x, effort) > 0
            and is_infinite(self.smooth._density([low], effort)[0])
        ):
            return INFINITY
        sums = [self._sum("pdf", x, self._split(x), side, effort) for side in (-1, 1)]
        # A normal density falls steadily from its mean. Of any other, only its support is known.
        if not isinstance(form_of(self.smooth), NormalForm):
            for fading in sums:
                end = _end(self.smooth, -fading.side)
                if end is None and _end(self.steps, fading.side) is None:
                    raise UnsupportedError(
                        f"the density of {self.smooth._name} has no proven bound in its tail"
                    )
                fading.fades = False
                fading.last = None if end is None else x - end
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
            if (end := _end(self.steps, side)) is None:
                raise UnsupportedError(f"this needs {self.smooth._name} to have a finite mean")
            split = end if side > 0 else end - span_of(self.steps)
            return add_up(ZERO, [(1, self._sum(kind, x, split, -side, effort))], effort)
        tail: Kind = "sf" if side > 0 else "cdf"
        past_split = self.steps._at(tail, split, effort)
        if is_area:
            offset = side * (self.smooth._mean() + split - x)
            past_split = self.steps._at(kind, split, effort) + offset * past_split
        own, opposite = (
            self._sum(kind, x, split, -side, effort),
            self._sum(OPPOSITE[kind], x, split, side, effort),
        )
        return add_up(past_split, [(1, own), (1 if is_area else -1, opposite)], effort)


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


def lattice_shift_of(model: Model) -> LatticeShift | None:
    if not isinstance(model, Sum):
        return None
    terms = list(_terms(model, ONE, ONE))
    steps = [term for term in terms if term._lattice is not None]
    others = [term for term in terms if term._lattice is None]
    if not steps or not others or not has_full_precision(smooth := _added(others)):
        return None
    return LatticeShift(smooth, _added(steps))


@dataclass
class ShiftRoute(Pointwise):
    """Where the lattice law is too fine to compute, it alone is rounded both ways."""

    shift: LatticeShift
    name = "shifts"

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        shift = lattice_shift_of(model) if is_continuous_sum(model) else None
        return None if shift is None else cls(model, shift)

    def values(self, kind: Quantity, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [self.shift.value(kind, x, effort) for x in points]

    def starts_from_moments(self) -> bool:
        return self.shift.steps._table_length == 0 and form_of(self.shift.smooth) is not None

    def atoms(self, top: fmpq) -> list[fmpq] | None:
        return None if self.shift.smooth_atoms(top) else []

    def _with_coarser_steps(
        self, point: fmpq, compute: Callable[[Model, Effort], list[Real]], effort: Effort
    ) -> list[Real]:
        smooth, steps = self.shift.smooth, self.shift.steps
        with effort.falling_back() as own:
            values = coarse.with_coarser(steps, point, lambda side, e: compute(Sum(smooth, side), e), own)
        effort.stop_refining(f"the amounts on a lattice were rounded both ways, as {effort.over_budget}")
        return values

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        try:
            return super().measure(kind, points, effort)
        except TooManyPoints:
            if kind == "pmf" or effort.exact or not effort.may_coarsen:
                raise
        return self._with_coarser_steps(
            max(points), lambda side, own: side._measure(kind, points, own), effort
        )

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        try:
            return super().quantiles(levels, effort)
        except TooManyPoints:
            if effort.exact or not effort.may_coarsen:
                raise
        steps = self.shift.steps
        near = ZERO if is_long(steps) else max(node_guess(steps, level) or ZERO for level in levels)
        return self._with_coarser_steps(near, lambda side, own: side._quantiles(levels, own), effort)
