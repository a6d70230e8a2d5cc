"""Choosing a contour's radii and its number of nodes. Floats do so, and every choice is sound."""

import math
from collections import Counter
from collections.abc import Mapping

from exactrisk import limits
from exactrisk.kernels.contour import Rule
from exactrisk.kernels.fine_peaks import FineDecay
from exactrisk.kernels.node import Node
from exactrisk.kernels.peaks import Decay
from exactrisk.kernels.polynomial import LOST_BITS
from exactrisk.kernels.saddle import LOG_2, Saddle, centre, saddle_at
from exactrisk.kernels.table import to_float
from exactrisk.kernels.view import tilt_of
from exactrisk.kernels.window import SECONDS_PER_BIT
from exactrisk.numbers.context import MARGIN_BITS, ROUGH_BITS, working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import Real, rough

# The circle keeps this many standard deviations from the pole at 1, which would call for more nodes.
_CLEARANCE = 3
# Spare nats, with which a circle also serves points some standard deviations away.
_SPARE = 10
_SECONDS_PER_TERM = 6e-7
# Balls search the circle if they need no more than this, for at most so many weights.
_QUICK_SEARCH_SECONDS = 0.05
_FEW_WEIGHTS = 1_500
_DIVISOR_SAMPLE = 50
# About what a window costs, in products of its own length; and in seconds however short it is.
_WINDOW_PRODUCTS = 4
_CLEAR_GAIN = 3
_WINDOW_SECONDS = 0.01
# The operations for a node besides those of the law, and for a point besides its sum over the nodes.
_NODE_OVERHEAD = 30
_POINT_OVERHEAD = 40
# The search for a neighbouring tilt starts with at most this step in t, and shortens it by the factor.
_LONGEST_STEP = 64.0
_SHORTENING = 0.7
_MOST_STEPS = 60
_FARTHEST_POINT = 1e100


def _seconds(operations: float, nodes: float, points: int) -> float:
    """Estimated work of evaluating so many nodes, and reading so many points from them."""
    return (nodes * (operations + _NODE_OVERHEAD) + points * (nodes + _POINT_OVERHEAD)) * _SECONDS_PER_TERM


def _saddle(node: Node, x: float) -> tuple[Saddle, float]:
    """A tilt for x, and how many nats its Chernoff bound is above the best one."""
    middle, best = centre(node), saddle_at(node, x)
    side = 1 if x >= middle.guess.mean else -1
    target = middle.guess.mean + side * _CLEARANCE * middle.deviation
    saddle = best if side * x >= side * target else saddle_at(node, target)
    return saddle, max(saddle.exponent(x) - best.exponent(x), 0)


def _neighbour(node: Node, saddle: Saddle, x: float, side: int, goal: float) -> tuple[float, float]:
    """The fewest nodes that bring the aliasing from this side down to exp(−goal), and the tilt that shows it."""
    step = min(1.4 * math.sqrt(2 * goal) / max(saddle.deviation, 1e-3), _LONGEST_STEP)
    if side * saddle.t < 0:
        # Stop short of the pole at t = 0.
        step = min(step, abs(saddle.t) * 31 / 32)
    # The floats' own error in a difference of exponents.
    noise = 1e-15 * (abs(saddle.guess.log_mgf) + abs(x) * (1 + abs(saddle.t)))
    best = math.inf, 0.0
    for _ in range(_MOST_STEPS):
        other = Saddle(t := saddle.t + side * step, node.guess(t))
        pole = 2 * math.log(max(saddle.t / t, 1))
        size = (other.exponent(x) - saddle.exponent(x) + pole + noise + goal) / step
        if size >= best[0] and math.isfinite(best[0]):
            break
        best, step = (size, t) if size < best[0] else best, step * _SHORTENING
    return best


def _false_peaks(weights: Mapping[int, Real], goal: int) -> int:
    """A low guess of the peaks on the upper half circle, from a divisor that nearly all amounts share."""
    amounts = list(weights)
    sample = amounts[:: max(len(amounts) // _DIVISOR_SAMPLE, 1)]
    divisors = Counter(map(math.gcd, sample, sample[1:], sample[2:]))
    if not divisors or (divisor := divisors.most_common(1)[0][0]) == 1:
        return 0
    return divisor // 2 if sum(rough(weights[a]) for a in amounts if a % divisor) < goal / 2 else 0


def _search(weights: Mapping[int, Real], goal: int) -> Decay | FineDecay:
    """The search of the circle that promises to be quicker."""
    plain = Decay(weights, goal) if len(weights) <= _FEW_WEIGHTS else None
    if plain is not None and plain.least_seconds < _QUICK_SEARCH_SECONDS:
        return plain
    fine = FineDecay(weights, goal)
    if math.isinf(fine.least_seconds):
        return plain or Decay(weights, goal)
    return fine


def plan_contour(node: Node, k: int, points: int, effort: Effort) -> Rule | None:
    """A rule for the point k, one of `points`. None if it is too long, or unless forced, if windows are cheaper."""
    x = to_float(k)
    saddle, loss = _saddle(node, x)
    if not (saddle.t and math.isfinite(loss + saddle.deviation) and abs(x) < _FARTHEST_POINT):
        return None
    # The answer is about Chernoff's bound times W(s), over 2.5 standard deviations.
    goal = math.ceil(effort.bits * LOG_2 + loss + math.log(4 + 10 * saddle.deviation) + _SPARE)
    allowed: float = limits.CONTOUR_SECONDS
    fewest = node.operations(saddle.t, 0)
    if effort.method != "contour":
        cells = 2 * math.sqrt(2 * goal) * saddle.deviation
        shared = node.window_operations(saddle.t)
        windows = _WINDOW_PRODUCTS * cells * (effort.bits + MARGIN_BITS) * SECONDS_PER_BIT
        if shared < fewest and node.nonnegative:
            # With a long table a circle that fails is costly, so it must promise a clear gain.
            work = node.work(saddle.t, effort.bits, min(cells, x))
            windows = min(windows, work * (effort.bits + MARGIN_BITS) * SECONDS_PER_BIT / _CLEAR_GAIN)
        # A window also pays for the law's own operations, about as 100 nodes do.
        allowed = min(allowed, _WINDOW_SECONDS + windows + _seconds(shared, 100, 0), effort.seconds_left)
    # No law needs fewer nodes than a normal one.
    if _seconds(fewest, goal / math.pi, points) > allowed:
        return None
    tilt, room = tilt_of(saddle.t), 2 * (abs(k) + math.ceil(saddle.deviation)).bit_length()
    with working(max(ROUGH_BITS, effort.bits // 2) + room):
        weights = node.decay(tilt)
        if _seconds(fewest, _false_peaks(weights, goal) * goal / math.pi, points) > allowed:
            return None
        search = _search(weights, goal)
        if search.least_seconds > allowed and effort.method != "contour":
            return None
        (below, inner), (above, outer) = (_neighbour(node, saddle, x, side, goal) for side in (-1, 1))
        if not math.isfinite(below + above):
            return None
        size = math.ceil(max(below, above, 1) + 2 * saddle.deviation) | 1
        nodes = search.needed(size, min(allowed / _seconds(fewest, 1, points), limits.CONTOUR_NODES), allowed)
    effort.spend(search.seconds)
    if not nodes:
        return None
    operations = node.operations(saddle.t, 2 * math.pi * nodes[-1] / size)
    # What slows a circle down, the policies that no series covers, slows a window down too.
    if _seconds(operations, len(nodes), points) > allowed + _seconds(operations, 20, 0):
        return None
    effort.spend(_seconds(operations, len(nodes), 1))
    precision = math.ceil(goal / LOG_2) + 2 * LOST_BITS + room
    return Rule(
        tilt,
        tilt_of(inner),
        tilt_of(outer),
        size,
        nodes,
        goal,
        precision,
        saddle.guess.mean,
        saddle.deviation,
    )


def is_served(rule: Rule, k: int, effort: Effort) -> bool:
    """Whether it is worth trying to read this point from a rule that was made for another."""
    spare = rule.goal - effort.bits * LOG_2
    return spare > 0 and abs(to_float(k) - rule.centre) <= math.sqrt(2 * spare) * rule.deviation
