"""Σ P(K = k)·term(k) over one side of a lattice law K, for a term that fades toward that side.

A block of points adds its mass times something between the terms at its two ends. The widest blocks are halved,
and short ones are summed point by point, until the bits are there or the budget is spent.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import arb, fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.model import Model
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import HALF, ONE, ZERO
from exactrisk.numbers.real import Real, ball, between, is_finite, is_zero, unscaled

_SHORT_BLOCK = 32
# Each round takes on the blocks that are within this many bits of the widest.
_ROUND_BITS = 6
_MOST_BLOCKS_A_ROUND = 16
_SECONDS_PER_TERM = 4e-5
_OPERATIONS_PER_BLOCK = 10


def span_of(law: Model) -> fmpq:
    """Any span will do for a constant."""
    return lattice_of(law).span or ONE


class Block(NamedTuple):
    """The points from `first` steps out up to but not including `stop`; None is no end."""

    first: int
    stop: int | None


@dataclass
class FadingSum:
    """Over k = start + side·span·i for i ≥ 0, where `start` is a lattice point.

    `terms` gives the terms at lattice points. If they are not known to fade, they must be zero past the
    point `last`, or the law must end; all up to there are then added.
    """

    law: Model
    start: fmpq
    side: int
    terms: Callable[[list[fmpq]], list[Real]]
    effort: Effort
    fades: bool = True
    last: fmpq | None = None
    _tails: dict[tuple[Kind, int], Real] = field(default_factory=dict)
    _terms: dict[int, Real] = field(default_factory=dict)

    def _point(self, i: int) -> fmpq:
        return self.start + self.side * span_of(self.law) * i

    def _tails_at(self, outward: bool, places: Sequence[int]) -> list[Real]:
        """The mass from i steps on, or else the rest of the mass."""
        kind: Kind = "sf" if outward == (self.side > 0) else "cdf"
        new = sorted({i for i in places if (kind, i) not in self._tails})
        points = [self._point(i - 1 if self.side > 0 else i) for i in new]
        self._tails.update(
            zip(((kind, i) for i in new), self.law._measure(kind, points, self.effort), strict=True)
        )
        return [self._tails[kind, i] for i in places]

    def _terms_at(self, places: Sequence[int]) -> list[Real]:
        new = sorted({i for i in places if i not in self._terms})
        self.effort.spend(_SECONDS_PER_TERM * len(new))
        self._terms.update(zip(new, self.terms([self._point(i) for i in new]), strict=True))
        return [self._terms[i] for i in places]

    def _enclosure(self, block: Block) -> Real:
        """The block's part of the sum, from its mass and the terms at its ends."""
        first, stop = block
        if stop is None:
            (mass,) = self._tails_at(True, [first])
        else:
            near, far = self._tails_at(True, [first, stop])
            if far > HALF:
                # Of the two tails, the smaller one keeps the digits of a difference.
                far, near = self._tails_at(False, [first, stop])
            mass = near - far
        if is_zero(mass):
            return ZERO
        if not self.fades:
            is_past = self.last is not None and self.side * (self._point(first) - self.last) > 0
            return ZERO if is_past else arb(0, arb.pos_inf())
        if stop is None:
            return mass * between(ZERO, self._terms_at([first])[0])
        return mass * between(*self._terms_at([stop, first]))

    def _summed(self, blocks: Sequence[range]) -> Real:
        places = [i for block in blocks for i in block]
        masses = self.law._measure("pmf", [self._point(i) for i in places], self.effort)
        used = {i: mass for i, mass in zip(places, masses, strict=True) if not is_zero(mass)}
        terms = self._terms_at(list(used))
        total: Real = add([mass * term for mass, term in zip(used.values(), terms, strict=True)])
        return total

    def refined(self, blocks: Sequence[Block]) -> tuple[Real, dict[Block, Real]]:
        """The sum of the short blocks, and the halves of the others with their enclosures."""
        short, halves = list[range](), list[Block]()
        for first, stop in blocks:
            if stop is not None and stop - first <= _SHORT_BLOCK:
                short.append(range(first, stop))
                continue
            middle = 2 * first + _SHORT_BLOCK if stop is None else (first + stop) // 2
            halves += [Block(first, middle), Block(middle, stop)]
        self._tails_at(True, [i for block in halves for i in block if i is not None])
        return self._summed(short), {block: self._enclosure(block) for block in halves}


def add_up(settled: Real, sums: Sequence[tuple[int, FadingSum]], effort: Effort) -> Real:
    """What is `settled` already, plus the sums, each with its sign."""
    pending: dict[tuple[int, Block], Real] = {}
    chosen = [(i, Block(0, None)) for i in range(len(sums))]
    while True:
        before = effort.ledger.seconds
        for i, (sign, fading) in enumerate(sums):
            summed, halves = fading.refined([block for own, block in chosen if own == i])
            settled = settled + sign * summed
            pending.update(
                {(i, block): sign * value for block, value in halves.items() if not is_zero(value)}
            )
        whole: Real = add([settled, *pending.values()])
        radii = {key: ball(value).rad() for key, value in pending.items()}
        effort.spend_operations(_OPERATIONS_PER_BLOCK * len(radii))
        # Errors below those of the terms that are summed already cannot be mended here.
        allowed = ball(settled).rad().max(ball(whole).abs_lower() * unscaled(1, effort.bits))
        is_narrow = sum(radii.values(), arb(0)) <= 2 * allowed
        if not radii or is_narrow or not is_finite(settled) or effort.ledger.obstacle:
            return whole
        if not effort.can_afford(effort.ledger.seconds - before) or effort.seconds_left == 0:
            effort.stop_refining(effort.over_budget)
            return whole
        widest = sorted(radii, key=radii.__getitem__, reverse=True)[:_MOST_BLOCKS_A_ROUND]
        threshold = radii[widest[0]] * unscaled(1, _ROUND_BITS)
        chosen = [key for key in widest if radii[key] >= threshold] or widest
        for key in chosen:
            del pending[key]
