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

_SECONDS_PER_CELL = 5e-8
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


def discounted_sums(cells: Sequence[fmpz], starts: Sequence[int], ratio: arb) -> list[tuple[arb, arb]]:
    """Σ_{i≥0} c[p + i]·rⁱ and Σ_{i≥0} i·c[p + i]·rⁱ, for falling starts p; cells outside are zero."""
    plain, weighted, at = arb(0), arb(0), len(cells)
    sums = []
    for start in starts:
        for stop in (max(start, 0), start):
            if (gap := at - stop) <= 0:
                continue
            step = ratio if gap == 1 else power(ratio, gap)
            plain, weighted, at = step * plain, step * (weighted + gap * plain), stop
            if stop >= 0 and gap == 1:
                plain += cells[stop]
            elif stop >= 0:
                part = arb_poly(cells[stop : stop + gap])
                plain, weighted = plain + part(ratio), weighted + ratio * part.derivative()(ratio)
        sums.append((plain, weighted))
    return sums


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
    def _outward(self) -> list[fmpz]:
        """The cells in the order in which their weights fall."""
        return self.window.cells.coeffs()[:: self.side]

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
        return [error + (cells[k - offset] if 0 <= k - offset < cells.length() else 0) for k in points]

    def _left_sums(self, node: Node, kind: Kind, points: Sequence[int]) -> list[arb]:
        s, last = self.tilt, self.window.offset + self.window.cells.length() - 1
        sums = discounted_sums(self._outward, [last - k for k in points], s)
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
        for k, (plain, weighted) in zip(points, discounted_sums(self._outward, starts, r)[::-1], strict=True):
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
        if kind != "pmf":
            current_effort().spend(_SECONDS_PER_CELL * self.window.cells.length())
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
