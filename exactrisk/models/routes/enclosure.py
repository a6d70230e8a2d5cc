"""Models with a part that a reader rounded both ways: the truth lies between the two roundings."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from flint import fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.combinators.enclosed import Enclosed, as_enclosure, efforts_for_sides, has_enclosure
from exactrisk.models.core.combinator import Combinator
from exactrisk.models.core.law import Law
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.core.tails import BOTH_LIGHT
from exactrisk.models.routes.moved_amounts import can_spread
from exactrisk.models.routes.rounding_bounds import PREMIUMS, Nearby, measure_between, nearby
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.provenance import noting_routes
from exactrisk.numbers.real import Imprecise, Real, between

# A user's unit is taken to divide the distribution into so many cells, which sets the bits of a sharper bound.
_CELLS = 1 << 20
# One more rounded model pays where the two sides are apart by this many times its usual error.
_CLEAR_GAIN = 4


def _units(model: Law) -> list[fmpq]:
    return (
        [model._unit] if isinstance(model, Enclosed) else [u for part in model._parts() for u in _units(part)]
    )


def _sharpened(values: list[Real], by: Nearby | None, ask: Callable[[Nearby], list[Real]]) -> list[Real]:
    """Both enclosures hold, so if the second cannot be had, the first stands."""
    with suppress(LimitError, UnsupportedError, Imprecise), noting_routes():
        return values if by is None else list(map(common, values, ask(by)))
    return values


def _side(model: Model, is_higher: bool) -> Model:
    """The model with every enclosed part rounded so that the total is higher, or else lower."""
    if isinstance(model, Enclosed):
        return model._sides[is_higher]
    if not (isinstance(model, Combinator) and has_enclosure(model)):
        return model
    parts_are_higher = is_higher == model._rises_with_parts()
    return model._with_parts(lambda part: _side(part, parts_are_higher))


@dataclass
class Enclosure(Route):
    model: Model
    name, gives_all_digits, hands_over = None, False, False

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        return cls(model) if has_enclosure(model) else None

    @cached_property
    def _sides(self) -> list[Model]:
        return [_side(self.model, is_higher) for is_higher in (False, True)]

    def _nearby(self, for_premiums: bool) -> Nearby | None:
        """A bound that is sharper than the two sides: one of second order, or one for many claims."""
        down, up = self._sides
        if down._lattice is None:
            return None
        unit = max(_units(self.model))
        found = nearby(self.model, None, unit, unit * _CELLS, for_premiums)
        if found is None or found.order > 1:
            return found
        is_clear = self.model._tails() == BOTH_LIGHT and up._mean() - down._mean() > _CLEAR_GAIN * found.blur
        return found if is_clear else None

    @cached_property
    def _for_tails(self) -> Nearby | None:
        return self._nearby(for_premiums=False)

    @cached_property
    def _for_premiums(self) -> Nearby | None:
        return self._nearby(for_premiums=True) if can_spread(self.model) else self._for_tails

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        first, second = efforts_for_sides(effort)
        sides = (self._sides[0], first), (self._sides[1], second)
        values = as_enclosure(lambda: measure_between(*sides, kind, points), effort)
        if kind == "pmf" or effort.method != "auto":
            return values
        sharper = self._for_premiums if kind in PREMIUMS else self._for_tails
        return _sharpened(values, sharper, lambda own: own.measure(kind, points, second))

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        both = zip(efforts_for_sides(effort), self._sides, strict=True)
        ends = as_enclosure(lambda: [side._quantiles(levels, attempt) for attempt, side in both], effort)
        values = list(map(between, *ends))
        sharper = self._for_tails if effort.method == "auto" else None
        return _sharpened(values, sharper, lambda own: own.quantiles(levels, values, effort))
