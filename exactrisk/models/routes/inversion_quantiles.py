"""Quantiles from inverses: a rough bracket from quick ones, then the atoms in it, then the digits."""

import math

from flint import arb, fmpq

from exactrisk.errors import FallsShort, LimitError
from exactrisk.kernels.inversion.inverse import short_rational
from exactrisk.kernels.saddle import LOG_2
from exactrisk.models.core.combinator import lowest_value
from exactrisk.models.routes.inverses import Kept, Wish
from exactrisk.models.routes.inversion_values import SPARE_NATS, Inversion, goal_of
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import log, normal_quantile
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.real import (
    UNKNOWN,
    Real,
    ball,
    lower_end,
    rough,
    rough_log,
    sign,
    upper_end,
)
from exactrisk.numbers.roots import crossing, halfway

# A search first brackets its answer to so many bits, with inverses that are quick to make.
_ROUGH_BITS = 10
# Its inverses reach past a point by this share, at first and at last, and near a kink by the third.
_ROUGH_HEADROOM, _FINE_HEADROOM, _MARGIN = fmpq(2), fmpq(1, 64), fmpq(1, 64)
# With many claims the headroom is a share of so many standard deviations.
_DEVIATIONS = 8
# Far out, the first step is the distance from the mean over this.
_FIRST_STEPS = 8
# Quick inverses are not worth making unless they save this share of the nats.
_WORTH_A_ROUGH_STAGE = 0.3
# Steps into a tail grow by this factor at first, and by at most the exponential of the second.
_FIRST_STRIDE, _LONGEST_STRIDE = 2.0, 100
# Working bits beyond those of an inverse's error.
_GUARD_BITS = 64


class QuantileSearch:
    """For the least y with P(S − base ≤ y) ≥ level."""

    def __init__(self, inversion: Inversion, level: fmpq, effort: Effort) -> None:
        self._inverses, self._spread = inversion.inverses, inversion.spread
        self._level, self._effort, self._target = level, effort, min(level, 1 - level)
        ends = lowest_value(inversion.model), inversion.model._support.high
        self._low, self._high = (
            ends[0] - inversion.base,
            None if ends[1] is None else ends[1] - inversion.base,
        )
        self._bits = goal_of(effort) + 2
        # Once an inverse has fallen short, no later one aims higher.
        self._most_nats = math.inf
        self._obstacle: str | None = None

    def _nats(self, bits: float) -> float:
        return bits * LOG_2 - rough_log(self._target) + SPARE_NATS

    def _reachable(self, bits: float) -> float:
        return min(self._nats(bits), self._most_nats)

    def _make(self, y: fmpq, bits: float, headroom: fmpq) -> Kept:
        room = min(y, abs(y - self._spread.mean) + _DEVIATIONS * self._spread.deviation)
        wish = Wish(1, y, [y, y + headroom * room], self._reachable(bits), margin=_MARGIN)
        kept = self._inverses.make(wish, self._effort)
        if kept.obstacle is not None:
            self._most_nats, self._obstacle = kept.task.nats, kept.obstacle
        return kept

    def _score(self, y: fmpq, bits: float, headroom: fmpq) -> Real:
        """It has the sign of F(y) − level, and is nearly straight in the tails."""
        is_upper, best = 2 * self._level > 1, UNKNOWN
        with working(math.ceil(self._nats(bits) / LOG_2) + _GUARD_BITS):
            for kept in self._inverses.serving(y, self._reachable(bits)):
                best = ball(common(best, kept.read(1, [y], self._effort)[0]))
                if best.rad() < self._target * arb(2) ** -bits:
                    break
            else:
                if not (self._most_nats < self._nats(bits) and best.is_finite()):
                    best = ball(self._make(y, bits, headroom).read(1, [y], self._effort)[0])
            share = (1 - best if is_upper else best) / self._target
            score: Real = log(share) if share > 0 else share - 1
            return -score if is_upper else score

    def _rough_score(self, y: fmpq) -> Real:
        saving = 1 - self._nats(_ROUGH_BITS) / self._nats(self._bits)
        return self._score(y, _ROUGH_BITS if saving > _WORTH_A_ROUGH_STAGE else self._bits, _ROUGH_HEADROOM)

    def _start(self) -> fmpq:
        """The normal law's quantile, or the mean and one large claim, if that is inside the support."""
        (mean, deviation), low, high = self._spread, self._low, self._high
        y = mean + deviation * lower_end(ball(normal_quantile(self._level)).mid())
        if 2 * self._level > 1:
            y = max(y, mean + self._inverses.single_claim_guess(self._target))
        if low < y and (high is None or y < high):
            return y
        return (low + mean) / 2 if y <= low < mean else halfway(low, high)

    def _first_step(self, y: fmpq) -> fmpq:
        return max(self._spread.deviation, abs(y - self._spread.mean) / _FIRST_STEPS)

    def _bracket_above(self, y: fmpq, score: Real) -> tuple[fmpq, fmpq | None]:
        """From a point that is too low. In a heavy tail the score is about straight in the log of the distance."""
        step, longest = self._first_step(y), _FIRST_STRIDE
        while self._high is None or y + step < self._high:
            if sign(later := self._rough_score(y + step)) in (0, 1):
                return y, y + step
            if self._obstacle is not None and self._most_nats < -rough_log(self._target):
                # The errors exceed the tail, so no point can be proven to be high enough.
                raise LimitError(self._obstacle)
            # The rise is from about the last stride's distance, which only makes the guess a cautious one.
            rise = rough(later - score) / math.log(longest)
            wanted = -rough(later) / rise if 0 < rise < math.inf else math.inf
            y, score = (y + step, later) if sign(later) == -1 else (y, score)
            stride = math.exp(min(max(wanted, 1), 2 * math.log(longest), _LONGEST_STRIDE))
            step, longest = step * short_rational(stride), stride
        return y, self._high

    def _bracket_below(self, y: fmpq) -> tuple[fmpq, fmpq]:
        step = self._first_step(y)
        while 2 * step < y - self._low:
            if (found := sign(self._rough_score(y - step))) == -1:
                return y - step, y
            y, step = y if found is None else y - step, 2 * step
        return self._low, y

    def _bracket(self) -> tuple[fmpq, fmpq | None]:
        """By growing steps from a guess: with many claims, a point far from the answer takes a costly inverse."""
        y = self._start()
        found = sign(score := self._rough_score(y))
        low, high = (y, None) if found == -1 else self._bracket_below(y)
        if found in (0, 1):
            return low, high
        above = self._bracket_above(y, score)
        return above if above[0] > y or found == -1 else (low, above[1])

    def _at_an_atom(self, low: fmpq, high: fmpq, bits: float) -> tuple[fmpq, fmpq]:
        """A common bracket, which is one point if the quantile is proven to be an atom."""
        self._score(high, bits, _FINE_HEADROOM)
        kept = next(self._inverses.serving(high, self._reachable(bits)))
        atoms = [(y, mass) for y, mass in kept.inverse.atoms() if low <= y <= high and y > 0]
        with working(math.ceil(self._nats(bits) / LOG_2) + _GUARD_BITS):
            while atoms:
                y, mass = atoms[middle := len(atoms) // 2]
                excess = kept.read(1, [y], self._effort)[0] - self._level
                if sign(excess) == -1:
                    low, atoms = y, atoms[middle + 1 :]
                elif excess + kept.slack < mass:
                    # The level is not reached before y. At a tie it may not be reached at y either.
                    return y, high if sign(excess) is None else y
                elif sign(excess) is None:
                    break
                else:
                    high, atoms = y, atoms[:middle]
        return low, high

    def run(self) -> Real:
        # With many claims the law is narrow beside its distance from the base.
        extra = max(rough_log(self._spread.mean / self._spread.deviation) / LOG_2, 0)
        low, top = self._bracket()
        first = crossing(self._rough_score, low, top, None, _ROUGH_BITS + math.ceil(extra), False)
        low, high, bits = max(lower_end(first), low), upper_end(first), self._bits
        try:
            low, high = self._at_an_atom(low, high, bits)
            if low == high:
                return low
            found = crossing(
                lambda y: self._score(y, bits, _FINE_HEADROOM), low, high, None, math.ceil(bits), False
            )
        except LimitError as error:
            raise FallsShort(str(error), [first]) from None
        if self._obstacle is not None:
            raise FallsShort(self._obstacle, [found])
        return found
