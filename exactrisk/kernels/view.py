"""Reading masses, tails and their sums from a tilted window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb, arb_poly, fmpz

from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind, from_opposite
from exactrisk.kernels.node import Node
from exactrisk.kernels.window import Frame, Window
from exactrisk.numbers.context import MARGIN_BITS, working
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import power
from exactrisk.numbers.real import UNKNOWN, Real, ball, unscaled

_SECONDS_PER_CELL = 3e-7
_MARK_GAP = 1024
# A short tilt is cheap to raise to powers.
_TILT_BITS = 40
# Enough to hold 1 plus the least double.
_NEAR_ONE_BITS = 1200
# What a cell costs besides its own bits.
_CELL_OVERHEAD_BITS = 32


def tilt_of(t: float) -> arb:
    """An exact number near exp(t). Any positive tilt is sound."""
    with working(_TILT_BITS):
        part = arb(t).exp().mid() if abs(t) > 0.5 else arb(t).expm1().mid()
    with working(_NEAR_ONE_BITS):
        return part if abs(t) > 0.5 else (1 + part).mid()


@dataclass(frozen=True)
class Plan:
    """A window to compute: the tilt is near exp(t), and `cells` is a guess of its length."""

    t: float
    bits: int
    cap: int | None
    cells: float

    @property
    def cost(self) -> float:
        return self.cells * (self.bits + _CELL_OVERHEAD_BITS)

    @property
    def precision(self) -> int:
        return self.bits + MARGIN_BITS


def compute_window(node: Node, plan: Plan, effort: Effort) -> Window:
    with working(plan.precision):
        return node.window(Frame(plan.bits, plan.cap, effort), tilt_of(plan.t))


class DiscountedSums:
    """Σ_{i≥0} c[p + i]·rⁱ and Σ_{i≥0} i·c[p + i]·rⁱ, where cells outside are zero.

    They are kept at marks along the cells, so that the many reads of a search are short.
    """

    def __init__(self, cells: Sequence[fmpz], ratio: arb) -> None:
        self._cells, self._ratio = cells, ratio
        # The n-th is for the start len(cells) − n·_MARK_GAP.
        self._marks = [(arb(0), arb(0))]

    def _moved(self, sums: tuple[arb, arb], at: int, stop: int) -> tuple[arb, arb]:
        """From the sums that start at `at` to those at `stop`. The two lie on one side of 0."""
        if (gap := at - stop) <= 0:
            return sums
        ratio = self._ratio
        step = ratio if gap == 1 else power(ratio, gap)
        plain, weighted = step * sums[0], step * (sums[1] + gap * sums[0])
        if stop < 0:
            return plain, weighted
        if gap == 1:
            return plain + self._cells[stop], weighted
        current_effort().spend(_SECONDS_PER_CELL * gap)
        part = arb_poly(self._cells[stop:at])
        return plain + part(ratio), weighted + ratio * part.derivative()(ratio)

    def _mark(self, number: int) -> tuple[arb, arb]:
        marks = self._marks
        while (known := len(marks)) <= number:
            at = len(self._cells) - (known - 1) * _MARK_GAP
            marks[known : known + 1] = [self._moved(marks[known - 1], at, at - _MARK_GAP)]
        return marks[number]

    def at(self, starts: Sequence[int]) -> list[tuple[arb, arb]]:
        """For falling starts p."""
        sums, at, found = self._marks[0], len(self._cells), []
        for start in starts:
            inside = max(start, 0)
            if at - inside > _MARK_GAP:
                number = (len(self._cells) - inside) // _MARK_GAP
                sums, at = self._mark(number), len(self._cells) - number * _MARK_GAP
            for stop in (inside, start):
                sums, at = self._moved(sums, at, stop), min(at, stop)
            found.append(sums)
        return found


class View:
    """A tilted window g of a law f, so that f(k) = pgf(s)·s^−k·g(k).

    A tilt s > 1 gives sums to the right of a point, and s ≤ 1 sums to the left: there the
    weights s^−k fall away from the point, so the missing mass δ counts at most at the largest.
    """

    def __init__(self, node: Node, plan: Plan, window: Window) -> None:
        self.plan, self.window = plan, window
        self.side = 1 if plan.t > 0 else -1
        self.tilt = tilt_of(plan.t)
        self.missing = (1 << plan.bits) - window.stored
        if self.missing < 0:
            raise AssertionError("a window holds more than the whole mass")
        with working(plan.precision):
            self.scale = node.norm(self.tilt) * unscaled(1, plan.bits)

    @cached_property
    def _sums(self) -> DiscountedSums:
        """Of the cells in the order in which their weights fall."""
        with working(self.plan.precision + self.window.cells.length().bit_length()):
            ratio = 1 / self.tilt if self.side > 0 else self.tilt
        return DiscountedSums(self.window.cells.coeffs()[:: self.side], ratio)

    def _factors(self, points: Sequence[int]) -> list[arb]:
        factors: list[arb] = []
        previous, down = None, 1 / self.tilt
        for k in points:
            follows = previous == k - 1
            factors.append(factors[-1] * down if follows else self.scale * ball(power(self.tilt, -k)))
            previous = k
        return factors

    def _masses(self, points: Sequence[int]) -> list[arb]:
        cells, offset, error = self.window.cells, self.window.offset, arb(0).union(self.missing)
        length = cells.length()
        return [error + cells[k - offset] if 0 <= k - offset < length else error for k in points]

    def _left_sums(self, node: Node, kind: Kind, points: Sequence[int]) -> list[arb]:
        s, last = self.tilt, self.window.offset + self.window.cells.length() - 1
        sums = self._sums.at([last - k for k in points])
        error = arb(0).union(self.missing)
        if kind == "cdf":
            return [plain + error for plain, _ in sums]
        # The weight i·sⁱ is at most s + s² + …, and at most the distance to the lowest point.
        if node.low is None:
            return [weighted + error * s / (1 - s) for _, weighted in sums]
        most = s / (1 - s) if s < 1 else arb.pos_inf()
        return [w + error * most.min(k - node.low) for (_, w), k in zip(sums, points, strict=True)]

    def _right_sums(self, kind: Kind, points: Sequence[int]) -> list[arb]:
        r, cap = 1 / self.tilt, self.plan.cap
        starts = [k + 1 - self.window.offset for k in reversed(points)]
        results = []
        for k, (plain, weighted) in zip(points, self._sums.at(starts)[::-1], strict=True):
            # Weights count from k + 1. The stored mass past the cap counts at the largest weight there.
            distance = 0 if cap is None else cap - k - 1
            past = self.window.beyond * power(r, distance)
            if kind == "sf":
                value, error = plain, self.missing + past
            else:
                # (d + i + 1)·rⁱ ≤ d + 1/(1 − r) for all i ≥ 0, as (i + 1)·rⁱ ≤ 1 + r + … + rⁱ.
                value, error = plain + weighted, (self.missing + past) / (1 - r) + past * distance
            results.append(r * (value + arb(0).union(error)))
        return results

    def read(self, node: Node, kind: Kind, points: Sequence[int]) -> list[Real]:
        """Enclosures at rising points; those from the cap on are unknown."""
        cap = self.plan.cap
        inside = [k for k in points if cap is None or k < cap]
        if not inside:
            return [UNKNOWN] * len(points)
        with working(self.plan.precision + max(abs(inside[0]), abs(inside[-1])).bit_length()):
            own = kind if SIDE[kind] in (0, self.side) else OPPOSITE[kind]
            if own == "pmf":
                sums = self._masses(inside)
            else:
                sums = self._right_sums(own, inside) if self.side > 0 else self._left_sums(node, own, inside)
            values: list[Real] = [a * b for a, b in zip(sums, self._factors(inside), strict=True)]
            if own != kind:
                values = from_opposite(node.mean, kind, inside, values)
        return values + [UNKNOWN] * (len(points) - len(inside))
