"""A change of scale and origin: inflation, coinsurance, a fixed cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from exactrisk.kernels.combinators import moved
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind
from exactrisk.kernels.node import Node
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.atoms import atoms_between, most_atoms
from exactrisk.models.core.combinator import Change, Combinator, RoundPart
from exactrisk.models.core.lattice import lattice_of, lengths_of
from exactrisk.models.core.law import EVERYWHERE, ConstructorArguments, Describer, Lattice, Law, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.pieces import Atom, End, Piece, is_within, pieces
from exactrisk.models.core.pieces import moved as moved_piece
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.cases import equal, holds, holds_or_is_refused, is_proven
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic, to_parameter
from exactrisk.numbers.real import Real, is_infinite, is_zero


class Affine(Combinator):
    """scale·X + shift. The scale may be negative.

    >>> from exactrisk import Poisson
    >>> Affine(Poisson(3), scale=1000, shift=50).quantile(0.995)
    Value(8050)
    """

    _adds, _is_linear = False, True

    def __init__(self, model: Model, *, scale: Any = 1, shift: Any = 0) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._scale, self._shift = to_parameter(scale, "the scale"), to_parameter(shift, "the shift")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model,), {"scale": self._scale, "shift": self._shift}

    def _ends(self) -> Support:
        if self._scale == 0:
            return Support(self._shift, self._shift)
        ends = [None if end is None else self._scale * end + self._shift for end in self._model._support]
        if is_proven(self._scale >= 0):
            return Support(*ends)
        return Support(*ends[::-1]) if is_proven(self._scale <= 0) else Support(None, None)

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

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        if equal(self._scale, ZERO):
            return [ZERO] * len(points)
        own = self._model._density([(x - self._shift) / self._scale for x in points], effort)
        return [value if is_infinite(value) else value / abs(self._scale) for value in own]

    def _own_atoms(self, top: fmpq) -> list[fmpq] | None:
        if self._lattice is not None:
            return None
        high = self._model._support.high
        last = (top - self._shift) / self._scale if self._scale > 0 else high
        atoms = self._model._atoms(EVERYWHERE if last is None else last)
        return sorted(x for atom in atoms if (x := self._scale * atom + self._shift) <= top)

    def _tails(self) -> Tails:
        left, right = own = self._model._tails()
        if own == BOTH_LIGHT or not holds_or_is_refused(self._scale <= 0):
            return own
        return Tails(right, left) if holds(self._scale < 0) else BOTH_LIGHT

    def _presence(self, part: Law) -> Scalar:
        return self._scale

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of([self._model], self._scale, self._shift)

    def _with_parts(self, change: Change) -> "Affine":
        return Affine(change(self._model), scale=self._scale, shift=self._shift)

    def _rises_with_parts(self) -> bool:
        return bool(self._scale > 0)

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        return fmpq((top - self._shift) / self._scale)

    def _scaled(self, scale: fmpq, scale_part: Change) -> "Affine":
        return Affine(self._model, scale=scale * self._scale, shift=scale * self._shift)

    def _rounded(self, rounding: Rounding, round_part: RoundPart) -> "Affine":
        own = replace(
            rounding if self._scale > 0 else rounding.opposite(), step=rounding.step / abs(self._scale)
        )
        return Affine(round_part(self._model, own), scale=self._scale, shift=rounding.amount(self._shift))

    def _pieces(self, start: End, end: End) -> list[Piece | Atom] | None:
        if equal(self._scale, ZERO):
            return [Atom(ONE, self._shift)] if is_within(self._shift, start, end) else []
        ends = [None if x is None else (x - self._shift) / self._scale for x in (start, end)]
        if not holds(self._scale > 0):
            # Mirrored, an atom at an end would fall on the wrong side of it.
            if not (isinstance(self._model, Continuous) and self._model._is_atomless):
                return None
            ends.reverse()
        return [moved_piece(own, ONE, self._scale, self._shift) for own in pieces(self._model, *ends)]

    def _describe(self, describer: Describer[T]) -> T | None:
        return describer.moved(self._model, self._scale, self._shift) if self._scale > 0 else None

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

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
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
        return [tail if is_zero(atom) else tail - SIDE[kind] * atom for tail, atom in both]

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        if equal(self._scale, ZERO):
            return Discrete({self._shift: 1})._formula(kind, points)
        return self._own_measure(kind, points, current_effort())

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if self._scale < 0:
            return None
        return [self._scale * own + self._shift for own in self._model._quantiles(levels, effort)]
