"""Models with a part that a reader rounded both ways: the truth lies between the two roundings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.combinators.enclosed import Enclosed, as_enclosure, efforts_for_sides, has_enclosure
from exactrisk.models.core.combinator import Combinator
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import Real, between, up_to


def _side(model: Model, is_higher: bool) -> Model:
    """The model with every enclosed part rounded so that the total is higher, or else lower."""
    if isinstance(model, Enclosed):
        return model._sides[is_higher]
    if not (isinstance(model, Combinator) and has_enclosure(model)):
        return model
    parts_are_higher = is_higher == model._rises_with_parts()
    return model._with_parts(lambda part: _side(part, parts_are_higher))


def measure_between(
    lower: tuple[Model, Effort], higher: tuple[Model, Effort], kind: Kind, points: Sequence[fmpq]
) -> list[Real]:
    """For any total that lies between those of the two models."""
    (down, first), (up, second) = lower, higher
    if kind != "pmf":
        return list(map(between, down._measure(kind, points, first), up._measure(kind, points, second)))
    # S = x needs the lower total at or below x, and the higher one at or above it.
    at_least = zip(up._measure("sf", points, second), up._measure("pmf", points, second), strict=True)
    return [
        up_to(tail + atom - lower)
        for (tail, atom), lower in zip(at_least, down._measure("sf", points, first), strict=True)
    ]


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

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        first, second = efforts_for_sides(effort)
        sides = (self._sides[0], first), (self._sides[1], second)
        return as_enclosure(lambda: measure_between(*sides, kind, points), effort)

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        both = zip(efforts_for_sides(effort), self._sides, strict=True)
        ends = as_enclosure(lambda: [side._quantiles(levels, attempt) for attempt, side in both], effort)
        return list(map(between, *ends))
