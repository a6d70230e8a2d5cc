"""From a cheap trial to the unit that gives the digits, or to the finest that the budget allows.

Floats guide these choices, and every choice is sound.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from exactrisk.errors import LimitError, OverBudget, TooManyPoints
from exactrisk.models.routes.grids import digits_wanted
from exactrisk.models.routes.rounding_bounds import StandIn
from exactrisk.models.routes.units import Units
from exactrisk.numbers.effort import Effort, Ledger, attempting
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.proof import RETRY_BITS, has_digits
from exactrisk.numbers.real import Imprecise, Real, ball, is_finite, rough_log

Compute = Callable[[StandIn, Sequence[Real] | None, Effort], list[Real]]
"""Takes the best results so far, if there are any."""

TRIAL_CELLS, _FEWEST_CELLS = 4096, 8
_KEPT = 6
# The precision loop counts the bits that are lacking with a margin, and then adds more.
_SPARE_IN_A_RETRY = RETRY_BITS + 5
# An interval has its digits, as a rule, once it is this many units of the last one wide.
_WIDTH_IN_PLACES = 1.25
# The gain to try for a result so wide that it predicts nothing, and the most that is ever asked for.
_BLIND_GAIN, _LARGEST_LOG_GAIN = 64, 600
# A finer unit costs this much more than its cells suggest.
_CAUTION = 1.25
_LEAST_SECONDS = 1e-3
# A longer jump to the end of the budget would rest on a poor estimate, so it stops short by the second factor.
_LONGEST_JUMP, _LAST_JUMP = 48, 10
# With many claims the contour may afford a typical claim of so many steps for each second, whatever the cells.
_STEPS_PER_SECOND = 1 << 21
_BACK_OFF, _BEYOND_WINDOWS = 10, 16
# The finest unit for one query is taken as the finest for another with at least this share of its width,
# and with under so many times its budget.
_LIKE_WIDTH, _LIKE_BUDGET = fmpq(1, 4), 2


class Rounded(NamedTuple):
    """Enclosures for the model itself, and the finest unit that went into them."""

    values: list[Real]
    unit: fmpq
    has_digits: bool


@dataclass
class Tried:
    """A stand-in that is kept for later queries, with what its costliest query took."""

    stand_in: StandIn
    seconds: float = 0.0
    width: fmpq = ZERO
    # The largest budget under which no finer unit could be paid for.
    finest_for: float = 0.0


def _log_gain(value: Real, digits: int) -> float:
    """The logarithm of the factor by which the interval is too wide."""
    size = abs(ball(value))
    if not (is_finite(value) and size > 0):
        return math.log(_BLIND_GAIN)
    # The logarithm of a tail, and not the tail, is blurred in proportion to the unit.
    blur = rough_log((2 * size.rad() / size.lower()).log1p())
    figures = rough_log(size.mid()) / math.log(10)
    return blur - math.log(_WIDTH_IN_PLACES) + (digits - 1 + figures % 1) * math.log(10)


def _times(unit: fmpq, factor: float) -> fmpq:
    return unit * fmpq(*factor.as_integer_ratio())


@dataclass
class Refinement:
    """One query. `kept` is the model's own, and `make` gives its stand-in for a unit."""

    units: Units
    kept: dict[fmpq, Tried]
    make: Callable[[fmpq], StandIn]
    width: fmpq
    # The size of a typical claim, if there are so many that the cost may not follow the cells.
    typical_claim: fmpq | None
    compute: Compute
    effort: Effort

    def tried(self, unit: fmpq) -> Tried:
        found = self.kept.pop(unit, None) or Tried(self.make(unit))
        self.kept[unit] = found
        for old in list(self.kept)[:-_KEPT]:
            del self.kept[old]
        return found

    def _pay_for(self, unit: fmpq, best: Sequence[Real] | None) -> tuple[Tried, list[Real]]:
        tried, ledger = self.tried(unit), self.effort.ledger
        before = ledger.seconds
        try:
            found = self.compute(tried.stand_in, best, self.effort)
        except LimitError:
            if not tried.seconds:
                del self.kept[unit]
            raise
        if ledger.seconds - before >= tried.seconds:
            tried.seconds, tried.width = max(ledger.seconds - before, _LEAST_SECONDS), self.width
        return tried, found

    def _for_nothing(self) -> tuple[Tried, list[Real]] | None:
        """From the finest unit whose windows or circles still serve."""
        for unit in sorted(self.kept):
            free = replace(self.effort, ledger=Ledger(allowance=0))
            with suppress(LimitError, Imprecise), attempting(free):
                if (tried := self.kept[unit]).seconds and unit * TRIAL_CELLS <= self.width:
                    return tried, self.compute(tried.stand_in, None, free)
        return None

    def trial(self) -> tuple[Tried, list[Real]]:
        unit = self.units.at_least(self.width / TRIAL_CELLS)
        while True:
            try:
                return self._pay_for(unit, None)
            except (OverBudget, TooManyPoints):
                if (unit := self.units.at_least(4 * unit)) * _FEWEST_CELLS > self.width:
                    raise

    def _finer_units(self, last: Tried, log_gain: float, points: int) -> Iterator[fmpq]:
        """Rising units to try. One that is too costly is refused before the work starts."""
        units, unit = self.units, last.stand_in.unit
        log_gain = min(log_gain / last.stand_in.order, _LARGEST_LOG_GAIN)
        wanted = units.at_most(_times(unit, min(math.exp(-log_gain), 0.5)))
        if (seconds := self.effort.budget - self.effort.ledger.seconds) <= 0:
            return
        by_cells = _times(unit * self.width / last.width, _CAUTION * last.seconds / seconds)
        target = max(wanted, units.at_least(by_cells))
        if target < units.divisor < unit:
            # It leaves most amounts as they are, so it may do far better than the prediction.
            yield units.divisor
        if self.typical_claim is not None:
            bold = _times(self.typical_claim, math.sqrt(points) / (_STEPS_PER_SECOND * seconds))
            # Only far past the windows' reach is a refusal sure to be quick.
            beyond_windows = units.at_most(by_cells / _BEYOND_WINDOWS)
            bold = max(min(wanted, beyond_windows), units.at_least(bold))
            while wanted < target and bold <= beyond_windows:
                yield bold
                bold = units.at_least(bold * _BACK_OFF)
        if target * _LONGEST_JUMP < unit and wanted < 2 * by_cells:
            target = units.at_most(target * _LAST_JUMP)
        while target < unit:
            yield target
            target = units.at_least(2 * target)

    def run(self) -> Rounded:
        last, best = self._for_nothing() or self.trial()
        digits, budget, refused = digits_wanted(self.effort, _SPARE_IN_A_RETRY), self.effort.budget, ZERO
        while short := [_log_gain(value, digits) for value in best if not has_digits(value, digits)]:
            if budget < _LIKE_BUDGET * last.finest_for and self.width >= last.width * _LIKE_WIDTH:
                break
            for unit in self._finer_units(last, max(short), len(short)):
                if refused < unit < last.stand_in.unit:
                    try:
                        last, found = self._pay_for(unit, best)
                    except (LimitError, Imprecise):
                        refused = unit
                        self.effort.keep_reserve()
                    else:
                        best = list(map(common, best, found))
                        break
            else:
                last.finest_for = max(last.finest_for, budget)
                break
        return Rounded(best, last.stand_in.unit, not short)
