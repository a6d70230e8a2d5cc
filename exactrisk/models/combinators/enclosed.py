"""A model whose amounts are too fine for a lattice, held between its roundings down and up."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import fmpq

from exactrisk.errors import NotRationalError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.law import ConstructorArguments, Law, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.tails import Tails
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import ONE, ZERO, Parameter, Scalar, brief
from exactrisk.numbers.provenance import note_routes, noting_routes
from exactrisk.numbers.real import Real, RealOrFormula, between

# The rounding, and not the arithmetic, limits these results.
_BITS = 48


def rounded(model: Model, rounding: Rounding) -> Model:
    """A table, a portfolio of fixed amounts or a compound of a table, with its amounts moved."""
    moved: Model = model._rounded(rounding, rounded)
    return moved


def efforts_for_sides(effort: Effort) -> tuple[Effort, Effort]:
    if effort.exact:
        raise NotRationalError('rounding="enclose" gives an interval; an exact result needs another rounding')
    effort.stop_refining(
        "the amounts were rounded both ways to the unit; a finer unit gives more digits, and another rounding all"
    )
    inner = effort.at(min(effort.bits, _BITS))
    return inner.part(0.5), inner


def as_enclosure(compute: Callable[[], T], effort: Effort) -> T:
    """Reports the route, and a method that the caller forced on the two sides."""
    with noting_routes() as inner:
        found = compute()
    note_routes("enclosure", *inner & {effort.method})
    return found


class Enclosed(Model):
    """What the readers give for rounding="enclose". Every result holds for the unrounded amounts."""

    def __init__(self, model: Model, unit: fmpq) -> None:
        self._true: Model = self._adopt(model, "the model")
        self._unit = unit

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._true, self._unit), {}

    def __repr__(self) -> str:
        return f"<{self._true._name}, rounded both ways to {brief(self._unit)}>"

    @cached_property
    def _sides(self) -> tuple[Model, Model]:
        return rounded(self._true, Rounding(self._unit, "down")), rounded(
            self._true, Rounding(self._unit, "up")
        )

    def _ends(self) -> Support:
        return self._true._support

    def _tails(self) -> Tails:
        return self._true._tails()

    def _transform(self, argument: Argument) -> Scalar:
        return self._true._transform(argument)

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._true._log_transform(argument)

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return self._true._atoms(top)

    def _own_density(self, points: Sequence[Parameter], effort: Effort) -> list[RealOrFormula]:
        return [ZERO] * len(points)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        # A table by itself needs no lattice.
        return self._true._measure(kind, points, effort) if isinstance(self._true, Discrete) else None

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        return self._true._quantiles(levels, effort) if isinstance(self._true, Discrete) else None

    def _tail_values(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if isinstance(self._true, Discrete):
            return self._true._tail_values(levels, effort)
        # TVaR rises with every amount. That is the better bound for a coarse unit, and the premiums' for a fine one.
        both = zip(efforts_for_sides(effort), self._sides, strict=True)
        sides = as_enclosure(lambda: [side._tail_values(levels, attempt) for attempt, side in both], effort)
        ends = {ZERO: self._true._mean(), ONE: self._true._quantiles([ONE], effort)[0]}
        found = [ends[p] if p in ends else between(*pair) for p, *pair in zip(levels, *sides, strict=True)]
        return list(map(common, found, super()._tail_values(levels, effort)))


def has_enclosure(model: Law) -> bool:
    return isinstance(model, Enclosed) or any(map(has_enclosure, model._parts()))
