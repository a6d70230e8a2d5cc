"""Moving a model's amounts onto the multiples of a step."""

from dataclasses import dataclass, replace
from typing import Literal

from flint import fmpq

from exactrisk.numbers.exact import HALF, ZERO
from exactrisk.numbers.rationals import Rationals, times

Direction = Literal["down", "up", "nearest"]

_OPPOSITE: dict[Direction, Direction] = {"down": "up", "up": "down", "nearest": "nearest"}
# For the budget: the work of moving one amount of a table or a portfolio, in a column and by itself.
SECONDS_PER_AMOUNT = 5e-7
SECONDS_PER_LONE_AMOUNT = 1e-5


@dataclass(frozen=True)
class Rounding:
    """Rounded down a model is never above the given one, and rounded up never below. Halves go up."""

    step: fmpq
    direction: Direction

    def amount(self, amount: fmpq) -> fmpq:
        place = amount / self.step
        if self.direction == "up":
            return self.step * place.ceil()
        return self.step * (place + HALF if self.direction == "nearest" else place).floor()

    def amounts(self, amounts: Rationals) -> Rationals:
        """The same for a column."""
        if self.direction == "up":
            places = -amounts.floors(-self.step)
        else:
            places = amounts.floors(self.step, HALF if self.direction == "nearest" else ZERO)
        return Rationals(times(places, int(self.step.p)), int(self.step.q))

    def opposite(self) -> "Rounding":
        return replace(self, direction=_OPPOSITE[self.direction])
