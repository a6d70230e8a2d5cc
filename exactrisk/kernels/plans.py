"""Choosing the cheapest windows that give a set of points their bits. Every choice is sound."""

import bisect
import math
from collections.abc import Sequence

from exactrisk.errors import LimitError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.kernels.node import Node
from exactrisk.kernels.saddle import LOG_2, Saddle, centre, edge, saddle_at
from exactrisk.kernels.table import to_float
from exactrisk.kernels.view import Plan
from exactrisk.numbers.effort import Effort

Job = tuple[Plan, Sequence[int]]

# An untilted window serves both tails and later queries, so it may cost a little more.
_UNTILTED_BONUS = 1.3
# A tilt aims half a step toward the masses that count, where the point's own mass does not.
_AIM: dict[Kind, float] = {"pmf": 0, "cdf": 0, "sf": 0.5, "stop_loss": 0.5, "shortfall": -0.5}

# A window reaches to where the tilted tail is this many bits below what is wanted.
_EDGE_BITS = 32
# The same for the weights past a cap.
_CAP_BITS = 16
# A search reads the same window at other points.
_SEARCH_BITS = 24
_NEAR_SEARCH_BITS = 8
# Past this length guard bits are costly, and they are guessed more closely.
_LONG_WINDOW = 4096
_FEWEST_FACTORS = 16
_TAIL_BELOW_BOUND = 64
# Guesses are capped, so that they stay finite. A plan of this size is refused anyway.
_LARGEST_LOSS = 1e9
_LARGEST_SIZE = 1e30


def depth(node: Node, k: int) -> float:
    """About −log of the tail at k, on the side away from the mean."""
    x = to_float(k)
    return max(-saddle_at(node, x).exponent(x), 0)


def _guard_bits(node: Node, saddle: Saddle, cells: float, kind: Kind) -> float:
    """Rounding loses about a unit for each cell and each factor; the precision loop mends a low guess."""
    factors = math.sqrt(2 + min(saddle.guess.variance, _LARGEST_SIZE))
    if node.nonnegative and cells > _LONG_WINDOW:
        # A sum of n like terms has a mean of about √n standard deviations.
        spread = min(saddle.guess.mean / factors, factors)
        factors = min(factors, _FEWEST_FACTORS * (1 + spread * spread))
    # By so much the answer can lie below Chernoff's bound.
    below = cells if kind == "pmf" or cells <= _LONG_WINDOW else _TAIL_BELOW_BOUND
    return 4 + math.log2(cells * factors * below)


def _plan(node: Node, saddle: Saddle, loss: float, last: int, kind: Kind, effort: Effort) -> Plan:
    """The window for points up to `last`, when the tilt leaves the worst of them exp(−loss) small."""
    bits = effort.bits + min(loss, _LARGEST_LOSS) / LOG_2
    start, end = edge(node, saddle, -1, bits + _EDGE_BITS), edge(node, saddle, 1, bits + _EDGE_BITS)
    cap = None
    if node.nonnegative:
        reads_right = saddle.t > 0 and kind != "pmf"
        margin = (bits + _CAP_BITS) * LOG_2 / saddle.t if reads_right else 0
        margin += min(saddle.deviation, abs(to_float(last)) / 4) if effort.searching else 0
        if to_float(last) + margin < end:
            cap = last + 1 + math.ceil(margin)
            end = to_float(cap)
    # Far from the origin, floats lose the difference of the edges.
    cells = max(end - start + 1, saddle.deviation if abs(end) > 1e15 else 0, 1)
    guard = _guard_bits(node, saddle, min(cells, _LARGEST_SIZE), kind)
    if effort.searching:
        # A search can go far only into a tail that the window holds.
        is_held_back = saddle.t == 0 and cap is not None and last > saddle.guess.mean
        guard += _NEAR_SEARCH_BITS if is_held_back else _SEARCH_BITS
    return Plan(saddle.t, math.ceil(bits + guard), cap, cells)


def _tilted(node: Node, kind: Kind, points: Sequence[int], side: int, effort: Effort) -> list[Job]:
    """One tilt for points on one side of the mean, or several where one would need too many bits."""
    middle = centre(node)
    first, last = to_float(points[0]), to_float(points[-1])
    depths = [depth(node, k) for k in (points[0], points[-1])]
    target = (first + last) / 2 + _AIM[kind]
    # Weights must fall away from the point, so the tilt is kept off 1.
    saddle = saddle_at(node, side * max(side * target, side * middle.guess.mean + middle.deviation / 2))
    if side * saddle.t <= 0:
        return []
    loss = max(saddle.exponent(first) + depths[0], saddle.exponent(last) + depths[1], 0)
    # Two windows are cheaper than one with this many extra bits.
    if len(points) > 1 and loss > max(1.5 * effort.bits, 200) * LOG_2:
        split = min(max(bisect.bisect(points, (points[0] + points[-1]) // 2), 1), len(points) - 1)
        halves = [_tilted(node, kind, part, side, effort) for part in (points[:split], points[split:])]
        return halves[0] + halves[1] if all(halves) else []
    return [(_plan(node, saddle, loss, points[-1], kind, effort), points)]


def _levelled(node: Node, points: Sequence[int], effort: Effort) -> Plan | None:
    """The one tilt that makes the first and the last mass equally small, on whichever sides they lie."""
    first, last = depth(node, points[0]), depth(node, points[-1])
    t = (last - first) / to_float(points[-1] - points[0])
    if not (guess := node.guess(t)).is_finite:
        return None
    saddle = Saddle(t, guess)
    return _plan(
        node, saddle, max(saddle.exponent(to_float(points[0])) + first, 0), points[-1], "pmf", effort
    )


def plan_untilted(node: Node, last: int, effort: Effort) -> Plan:
    return _plan(node, centre(node), 0, last, "pmf", effort)


def plan_windows(node: Node, kind: Kind, points: Sequence[int], effort: Effort) -> list[Job]:
    """Windows for rising points, each with the points that it is meant for."""
    middle = centre(node)
    if max(abs(points[0]), abs(points[-1])) > 10**100:
        raise LimitError("a point is more than 1e100 lattice steps from the origin")
    if node.high is not None and (node.high - points[-1] + 1) * 10**16 < node.high - (node.low or 0):
        raise LimitError(
            "a point is too near the top of a support of over 1e16 lattice steps to aim a tilt at"
        )
    split = bisect.bisect(points, middle.guess.mean - (0.5 if SIDE[kind] > 0 else 0))
    sides = [(side, part) for side, part in ((-1, points[:split]), (1, points[split:])) if part]
    covers = [_tilted(node, kind, part, side, effort) for side, part in sides]
    tilted = [job for cover in covers for job in cover] if all(covers) else []
    # A quantity that is large at a point, like the cdf far to the right, needs no extra bits there.
    small = [part[0 if side < 0 else -1] for side, part in sides if SIDE[kind] in (0, side)]
    loss = max((depth(node, k) for k in small), default=0)
    single = _plan(node, middle, loss, points[-1], kind, effort)
    if kind == "pmf" and len(points) > 1 and (level := _levelled(node, points, effort)):
        single = level if level.cost < single.cost else single
    needs_tilt = node.low is None and kind in ("stop_loss", "shortfall")
    if tilted and (needs_tilt or _UNTILTED_BONUS * sum(plan.cost for plan, _ in tilted) < single.cost):
        return tilted
    return [(single, points)]
