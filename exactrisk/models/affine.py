"""A change of scale and origin: inflation, coinsurance, a fixed cost."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from exactrisk.kernels.combinators import moved
from exactrisk.kernels.kinds import OPPOSITE, Kind
from exactrisk.kernels.node import Node
from exactrisk.models.argument import Argument
from exactrisk.models.atoms import atoms_between, most_atoms
from exactrisk.models.base import Model
from exactrisk.models.combined import Orders
from exactrisk.models.discrete import Discrete
from exactrisk.models.lattice import lattice_of, lengths_of
from exactrisk.models.law import EVERYWHERE, Arguments, Lattice, Law, Support
from exactrisk.numbers.cases import equal, holds, holds_or_is_refused, known
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic, to_parameter
from exactrisk.numbers.real import Real, is_infinite, is_zero


class Affine(Model):
    """scale·X + shift. The scale may be negative.

    >>> from exactrisk import Poisson
    >>> Affine(Poisson(3), scale=1000, shift=50).quantile(0.995)
    Value(8050)
    """

    def __init__(self, model: Model, *, scale: Any = 1, shift: Any = 0) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._scale, self._shift = to_parameter(scale, "the scale"), to_parameter(shift, "the shift")

    def _arguments(self) -> Arguments:
        return (self._model,), {"scale": self._scale, "shift": self._shift}

    def _ends(self) -> Support:
        if self._scale == 0:
            return Support(self._shift, self._shift)
        ends = [None if end is None else self._scale * end + self._shift for end in self._model._support]
        if known(self._scale >= 0):
            return Support(*ends)
        return Support(*ends[::-1]) if known(self._scale <= 0) else Support(None, None)

    def _centre_of_symmetry(self) -> fmpq | None:
        own = self._model._centre_of_symmetry()
        return None if own is None else self._scale * own + self._shift

    def _lattice_atoms(self, first: fmpq, last: fmpq) -> list[fmpq]:
        ends = sorted((x - self._shift) / self._scale for x in (first, last))
        return sorted(self._scale * atom + self._shift for atom in atoms_between(self._model, *ends))

    def _most_atoms(self) -> float:
        return most_atoms(self._model)

    def _parts(self) -> Sequence[Model]:
        return [] if self._scale == 0 else [self._model]

    def _density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        if equal(self._scale, ZERO):
            return [ZERO] * len(points)
        own = self._model._density([(x - self._shift) / self._scale for x in points], effort)
        return [value if is_infinite(value) else value / abs(self._scale) for value in own]

    def _atoms(self, top: fmpq) -> list[fmpq]:
        if self._lattice is not None:
            return super()._atoms(top)
        high = self._model._support.high
        last = (top - self._shift) / self._scale if self._scale > 0 else high
        atoms = self._model._atoms(EVERYWHERE if last is None else last)
        return sorted(x for atom in atoms if (x := self._scale * atom + self._shift) <= top)

    def _tail_orders(self) -> Orders:
        left, right = self._model._tail_orders()
        if (left, right) == (None, None):
            return None, None
        if not holds_or_is_refused(self._scale <= 0):
            return left, right
        return (right, left) if holds(self._scale < 0) else (None, None)

    def _presence(self, part: Law) -> Scalar:
        return self._scale

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of([self._model], self._scale, self._shift)

    def _transform(self, argument: Argument) -> Scalar:
        inner = (
            ONE if self._scale == 0 else self._transform_of_part(self._model, argument.scaled(self._scale))
        )
        return inner * argument.power(self._shift)

    def _log_transform(self, argument: Argument) -> Scalar:
        if self._scale == 0 or (self._shift != 0 and not argument.is_exponent and not argument.at_origin):
            return super()._log_transform(argument)
        inner = self._log_transform_of_part(self._model, argument.scaled(self._scale))
        return inner if self._shift == 0 else inner + argument.t * self._shift

    def _find_lattice(self) -> Lattice | None:
        if (own := self._model._lattice) is None or is_symbolic(self._scale) or is_symbolic(self._shift):
            return None
        return Lattice(self._scale * own.origin + self._shift, abs(self._scale) * own.span)

    def _make_node(self) -> Node:
        origin, span = lattice_of(self)
        start = self._scale * lattice_of(self._model).origin + self._shift
        return moved(self._model._node, 1 if self._scale > 0 else -1, int((start - origin) / span))

    def _inside(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        own = [(x - self._shift) / self._scale for x in points]
        keeps_order = holds(self._scale > 0)
        if kind in ("stop_loss", "shortfall"):
            found = self._model._measure(kind if keeps_order else OPPOSITE[kind], own, effort)
            return [abs(self._scale) * value for value in found]
        if kind == "pmf" or keeps_order:
            return self._model._measure(kind, own, effort)
        if (lattice := self._model._lattice) and lattice.span and not any(map(is_symbolic, own)):
            # Mirrored, "at most" becomes "at least": above the lattice point before.
            before = [
                lattice.origin + lattice.span * (((x - lattice.origin) / lattice.span).ceil() - 1)
                for x in own
            ]
            return self._model._measure(OPPOSITE[kind], before, effort)
        both = zip(
            self._model._measure(OPPOSITE[kind], own, effort),
            self._model._measure("pmf", own, effort),
            strict=True,
        )
        return [
            tail if is_zero(atom) else tail + atom if kind == "cdf" else tail - atom for tail, atom in both
        ]

    def _formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        if equal(self._scale, ZERO):
            return Discrete({self._shift: 1})._formula(kind, points)
        return self._inside(kind, points, current_effort())

    def _inner_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if self._scale < 0:
            return super()._inner_quantiles(levels, effort)
        return [self._scale * own + self._shift for own in self._model._quantiles(levels, effort)]
