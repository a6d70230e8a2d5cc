"""Values from inverses, whose errors are absolute: a small result takes a finer one."""

import bisect
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from flint import arb, fmpq

from exactrisk.errors import FallsShort, LimitError
from exactrisk.kernels.inversion.decay import peak_of
from exactrisk.kernels.inversion.expansion import Outline
from exactrisk.kernels.inversion.inverse import with_error
from exactrisk.kernels.saddle import LOG_2
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import all_of, diverging_sides
from exactrisk.models.routes.inverses import Inverses, Kept, Wish, require_peak
from exactrisk.models.routes.recipes import Describer
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.effort import SPARE_BITS, Effort, attempting
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import (
    UNKNOWN,
    Real,
    accuracy,
    ball,
    is_finite,
    is_zero,
    lower_end,
    rough_log,
    upper_end,
)

SPARE_NATS = 6
# Points are read from an inverse in growing batches, for as long as it serves some of them.
_FIRST_BATCH = 64
_STEERING_BITS = 128
# The later points of a table will want more nats than the first, by about this share.
_MORE_FOR_A_TABLE = 1 / 8
# So many times beyond the body, the tail is about that of the largest claim.
_ONE_CLAIM_DECIDES = 100
_CUT_COUNT = "a count's long tail had to be cut"

Finish = Callable[[fmpq, Real], Real]
"""From a point and its value of some order to the quantity that is wanted there."""


def goal_of(effort: Effort) -> float:
    """The bits at which a value is taken. The spare ones of an attempt are there to be lost."""
    return max(effort.bits - SPARE_BITS + 2, min(effort.bits, 2 * SPARE_BITS))


class Spread(NamedTuple):
    """About the mean past the base, or 0 if it is infinite, and a length that suits the body. They only steer."""

    mean: fmpq
    deviation: fmpq


@dataclass
class _Table:
    """The best values so far, at points counted from the model's base."""

    order: int
    finish: Finish
    goal: float
    pending: list[fmpq]
    best: dict[fmpq, Real] = field(default_factory=dict)

    def _values(self, kept: Kept, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        bits = precision() + math.ceil(kept.task.nats / LOG_2)
        with working(bits), attempting(effort.at(bits)):
            return list(map(self.finish, points, kept.read(self.order, points, effort)))

    def read(self, kept: Kept, effort: Effort, is_last: bool = False) -> None:
        """From the top down, while the inverse gives the digits. The last one reads all that it reaches."""
        stop, size = bisect.bisect(self.pending, kept.inverse.top), _FIRST_BATCH
        while stop > 0:
            batch = self.pending[max(stop - size, 0) : stop]
            values = self._values(kept, batch, effort)
            for y, value in zip(batch, values, strict=True):
                self.best[y] = common(self.best.get(y, UNKNOWN), value)
            is_serving = is_last or accuracy(values[0]) >= self.goal
            stop, size = stop - size if is_serving else 0, 4 * size
        self.pending = [y for y in self.pending if accuracy(self.best.get(y, UNKNOWN)) < self.goal]

    def look_at(self, y: fmpq, inverses: Iterable[Kept], effort: Effort) -> None:
        """One that lacks the digits may still show how small the value is."""
        for kept in list(inverses)[-1:]:
            if accuracy(value := self._values(kept, [y], effort)[0]) > 1:
                self.best[y] = value

    def depth(self, y: fmpq) -> float | None:
        """By how many nats the value is below the scale of the errors, if that shows yet."""
        value = self.best.get(y, UNKNOWN)
        return (self.order - 1) * rough_log(y) - rough_log(value) if accuracy(value) > 1 else None


class Inversion:
    """The queries on one model."""

    def __init__(self, model: Model, base: fmpq) -> None:
        self.model, self.base, self.inverses = model, base, Inverses(model)

    @cached_property
    def spread(self) -> Spread:
        mean, deviation = arb(0), arb(1)
        with working(_STEERING_BITS), attempting(Effort(_STEERING_BITS // 2)):
            if not diverging_sides(self.model, 1)[1]:
                mean = deviation = ball(self.model._mean() - self.base)
            if not diverging_sides(self.model, 2)[1]:
                deviation = abs(ball(all_of(self.model, "cumulant", 2)[2]).mid()).sqrt()
        with working(_STEERING_BITS // 4):
            return Spread(lower_end(+mean.mid()), upper_end(+deviation.mid()) or ONE)

    def _is_one_claim(self, y: fmpq) -> bool:
        return y > _ONE_CLAIM_DECIDES * (self.spread.mean + self.spread.deviation)

    def rough_point(self, tail: fmpq) -> fmpq | None:
        claim = self.inverses.single_claim_guess(tail)
        return self.base + claim if self._is_one_claim(claim) else None

    def _guessed_depth(self, y: fmpq, most: float) -> float | None:
        """Of a far tail, which saves the inverse that would find it out."""
        depth = -rough_log(self.inverses.single_claim_tail(y)) if self._is_one_claim(y) else math.inf
        return depth if depth < most else None

    def values(
        self, order: int, points: Sequence[fmpq], finish: Finish, looks_left: bool, effort: Effort
    ) -> list[Real]:
        """At points above the base. `looks_left` says that the result is small in the left tail."""
        shifted = [x - self.base for x in points]
        table = _Table(
            order, lambda y, value: finish(y + self.base, value), goal_of(effort), sorted(set(shifted))
        )
        plain = table.goal * LOG_2 + SPARE_NATS
        for kept in self.inverses.serving(table.pending[0], plain):
            table.read(kept, effort)
        try:
            self._complete(table, plain, looks_left, effort)
        except LimitError as error:
            if not any(map(is_finite, table.best.values())):
                raise
            raise FallsShort(str(error), [table.best.get(y, UNKNOWN) for y in shifted]) from None
        return [table.best[y] for y in shifted]

    def _complete(self, table: _Table, plain: float, looks_left: bool, effort: Effort) -> None:
        """Makes inverses for the last point that is still wide, until none is."""
        tried: dict[tuple[fmpq, bool], float] = {}
        while table.pending:
            y = table.pending[-1]
            if y not in table.best:
                table.look_at(y, self.inverses.serving(y, 0), effort)
            depth, was_read = table.depth(y), y in table.best
            if not (was_read or looks_left) and table.order == 1:
                depth = self._guessed_depth(y, plain)
            is_small = was_read and looks_left and (depth is None or depth > SPARE_NATS)
            is_left_tail = is_small and (not self.spread.mean or y < self.spread.mean)
            nats = plain + (SPARE_NATS if len(table.pending) == 1 else plain * _MORE_FOR_A_TABLE)
            if depth is not None and not is_left_tail:
                nats += max(depth, 0)
            if (before := tried.get((y, is_left_tail))) is not None:
                missing = (table.goal - accuracy(table.best[y])) * LOG_2 + SPARE_NATS
                nats = max(nats, before + (before if depth is None else missing))
            kept = self.inverses.make(Wish(table.order, y, table.pending, nats, is_left_tail), effort)
            tried[y, is_left_tail] = nats
            obstacle = kept.obstacle if kept.slack < arb(-nats).exp() else _CUT_COUNT
            table.read(kept, effort, is_last=obstacle is not None)
            if obstacle is not None and y in table.pending[-1:]:
                raise LimitError(obstacle)

    def density_at_base(self, effort: Effort) -> Real:
        nats = effort.bits * LOG_2
        law, _, slack = Describer(ZERO, nats).of(self.model)
        jump = Outline(law, ZERO).jump_at(ZERO)
        if is_zero(slack):
            return jump
        require_peak(peak := peak_of(law))
        if not slack < arb(-nats).exp():
            effort.stop_refining(_CUT_COUNT)
        return with_error(jump, slack * peak)
