"""Round units for a model's amounts. Any unit is sound; these are easy to read and leave many amounts as they are."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq

from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.lattice import common_span, lattice_of
from exactrisk.models.core.law import Law
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.exact import ONE
from exactrisk.numbers.real import rough_log

# A divisor is looked for in so many amounts of each list, and must divide this share of them.
_SAMPLE = 64
_MOST = 0.7
_FEWEST_AMOUNTS = 4
# Far above the divisor, its multiples leave no more amounts in place than other units do.
_REACH_OF_A_DIVISOR = 100


def _sample(model: Law) -> list[fmpq]:
    if isinstance(model, Affine):
        return [model._scale * amount for amount in _sample(model._model)]
    if isinstance(model, Discrete):
        return model._amounts[:: len(model._amounts) // _SAMPLE + 1]
    if isinstance(model, Portfolio) and not model._random:
        return [block.amount for block in model._blocks[:: len(model._blocks) // _SAMPLE + 1]]
    return [amount for part in model._parts()[:_SAMPLE] for amount in _sample(part)]


@dataclass(frozen=True)
class Units:
    """1, 2 or 5 times a power of ten, times the `divisor` of most amounts. `finest` divides them all."""

    finest: fmpq
    divisor: fmpq

    @classmethod
    def of(cls, model: Model) -> "Units":
        finest = common_span(lattice_of(model))
        amounts = [amount for amount in _sample(model) if amount]
        amounts = amounts[:: len(amounts) // _SAMPLE + 1] if len(amounts) >= _FEWEST_AMOUNTS else []
        shared = {a.gcd(b) for a, b in itertools.pairwise(amounts)}
        popular = [d for d in shared if sum((a / d).q == 1 for a in amounts) >= _MOST * len(amounts)]
        return cls(finest, max([finest, *popular]))

    def _around(self, size: fmpq) -> Iterator[fmpq]:
        base = self.divisor if size <= _REACH_OF_A_DIVISOR * self.divisor else ONE
        decade = math.floor(rough_log(size / base) / math.log(10))
        return (k * base * fmpq(10) ** (decade + shift) for shift in (-1, 0, 1) for k in (1, 2, 5))

    def at_least(self, size: fmpq) -> fmpq:
        return self.finest if size <= self.finest else min(u for u in self._around(size) if u >= size)

    def at_most(self, size: fmpq) -> fmpq:
        return (
            self.finest
            if size <= self.finest
            else max(self.finest, *(u for u in self._around(size) if u <= size))
        )
