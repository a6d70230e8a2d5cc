"""Float guesses that choose tilts, caps and starting points. No proof relies on them."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

from exactrisk.errors import LimitError
from exactrisk.kernels.node import Guess, Node
from exactrisk.kernels.table import to_float

LOG_2 = math.log(2)
# Past any probability that can be written; reached only if a listed end has no mass.
_STEEPEST = 3e5
# No tilt moves the mean to an end of the support, so the aim is this far inside.
_INSET = 0.2
# Near enough, as a part of the standard deviation and of the distance from the mean.
_TOLERANCE = 0.01
_MOST_NEWTON_STEPS = 200
_LONGEST_STEP = 64.0
_MOST_HALVINGS = 80
# Below this, exp underflows.
_LEAST_LOG = -700


class Saddle(NamedTuple):
    """A tilt exp(t), and the guess there."""

    t: float
    guess: Guess

    def exponent(self, x: float) -> float:
        """The log of Chernoff's bound at x from this tilt."""
        return self.guess.log_mgf - self.t * x

    @property
    def deviation(self) -> float:
        return math.sqrt(max(self.guess.variance, 0))


@dataclass
class _SaddleCache:
    centre: Saddle | None = None


def centre(node: Node) -> Saddle:
    """No tilt, and the guess of the law's own mean and variance."""
    cache = node.cache(_SaddleCache)
    if cache.centre is None:
        guess = node.guess(0.0)
        if not guess.is_finite:
            raise LimitError("the law is too spread out for a lattice; round the amounts to a coarser unit")
        cache.centre = Saddle(0.0, guess._replace(log_mgf=0.0))
    return cache.centre


def saddle_at(node: Node, x: float) -> Saddle:
    """A tilt that moves the mean near x, or as far toward it as floats allow."""
    if node.low is not None:
        x = max(x, to_float(node.low) + _INSET)
    if node.high is not None:
        x = min(x, to_float(node.high) - _INSET)
    near = current = centre(node)
    side = 1 if x > near.guess.mean else -1
    far = side * math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        t, (_, mean, variance) = current
        if abs(x - mean) <= min(
            _TOLERANCE * current.deviation, _TOLERANCE * abs(x - centre(node).guess.mean)
        ):
            return current
        base = to_float(node.low) if node.low is not None else -math.inf
        # Newton's method on log(mean − low), which is nearly straight where the mean explodes.
        gap = (
            math.log((x - base) / (mean - base)) * (mean - base)
            if min(mean, x) > base > -math.inf
            else x - mean
        )
        step = gap / variance if variance > 0 else side * math.inf
        t += max(min(step, 4 * abs(t) + 4), -4 * abs(t) - 4)
        if not side * near.t < side * t < side * far:
            t = (near.t + far) / 2
        if t in (near.t, far) or not abs(t) < _STEEPEST:
            break
        guess = node.guess(t)
        if guess.is_finite and side * guess.mean <= side * x:
            near = current = Saddle(t, guess)
        else:
            far, current = t, Saddle(t, guess) if guess.is_finite else near
    return near


def edge(node: Node, saddle: Saddle, side: int, bits: float) -> float:
    """Where the tilted law's tail on this side falls below 2^−bits, by Chernoff's bound."""
    end = node.high if side > 0 else node.low
    best = math.inf if end is None else side * to_float(end)
    goal = bits * LOG_2
    step, found = min(2 * math.sqrt(2 * goal) / max(saddle.deviation, 1e-3), _LONGEST_STEP), math.inf
    for _ in range(_MOST_HALVINGS):
        reach = (node.guess(saddle.t + side * step).log_mgf - saddle.guess.log_mgf + goal) / step
        if reach > found:
            break
        found, step = min(found, reach), step / 2
    return side * min(best, found)


def quantile_guess(node: Node, log_tail: float, side: int) -> tuple[float, float]:
    """A point whose tail on this side is about exp(log_tail), and the local standard deviation."""
    start = centre(node)
    wanted = -NormalDist().inv_cdf(math.exp(log_tail)) if log_tail > _LEAST_LOG else math.sqrt(-2 * log_tail)
    x = start.guess.mean + side * wanted * start.deviation
    saddle = start
    # A few corrections do, and next to the median the normal guess needs none.
    for _ in range(8 if wanted > 0.2 else 0):
        saddle = saddle_at(node, x)
        x = saddle.guess.mean
        root, scaled = math.sqrt(max(-2 * saddle.exponent(x), 0)), abs(saddle.t) * saddle.deviation
        if not (root > 0 and scaled > 0):
            break
        # Barndorff-Nielsen's r*, the normal score of the tail.
        score = root + max(min(math.log(scaled / root) / root, root / 2), -root / 2)
        x += side * (wanted - score) * root / abs(saddle.t)
        if abs(wanted - score) < 1e-3:
            break
    return x, saddle.deviation
