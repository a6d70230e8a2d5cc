"""Which nodes of a circle matter: all others are proven to have V(θ) = Σ w_a·(1 − cos aθ) ≥ goal.

As V″ ≤ Σ w_a·a², on an arc of length h the least V is at least that of its ends less Σ w_a·a²·h²/8.
"""

import math
from collections.abc import Mapping

from flint import acb, arb, fmpq

from exactrisk.kernels.polynomial import LOST_BITS, Polynomial
from exactrisk.numbers.context import ROUGH_BITS, working
from exactrisk.numbers.real import Real, ball, rough, total

_MOST_ARCS = 1 << 18
# With this few nodes on an arc, evaluating them costs no more than splitting it.
_FEW_NODES = 3

Arc = tuple[fmpq, fmpq, arb, arb]
"""Its ends as fractions of a turn, and V at each."""

# An arc that is below the goal at both ends is taken whole if it has fewer nodes than this.
_SHORT_ARC = 32
_TRANSFORM_BITS = 60
_SECONDS_PER_ARC = 1e-5
_SECONDS_PER_OPERATION = 3e-7
_OPERATIONS_PER_WEIGHT = 10
_SPLIT_OVERHEAD = 60


def turn(fraction: fmpq) -> acb:
    """exp(2πi·fraction)."""
    sine, cosine = arb.sin_cos_pi_fmpq(2 * fraction)
    return acb(cosine, sine)


class Decay:
    """The weights w_a ≥ 0, and the goal. `seconds` counts the estimated work done."""

    def __init__(self, weights: Mapping[int, Real], goal: int) -> None:
        self.weights, self.goal, self.seconds = weights, goal, 0.0
        self.whole = ball(total(weights.values()))
        # Times the square of an arc's length in turns, this is how far V can dip on it.
        self.dip = ball(total(w * (a * a) for a, w in weights.items())) * arb.pi() ** 2 / 2

    @property
    def arcs(self) -> float:
        """Into how many arcs to cut the circle at first, so that the dip is a fraction of V's room."""
        slack = max((rough(self.whole) - self.goal) / 2, self.goal / 8)
        return max(math.sqrt(rough(self.dip) / slack), 2)

    @property
    def is_useless(self) -> bool:
        return not (2 * self.whole > self.goal and self.arcs <= _MOST_ARCS)

    @property
    def least_seconds(self) -> float:
        return math.inf if self.is_useless else self.arcs * _SECONDS_PER_ARC

    def _first_arcs(self) -> list[Arc]:
        """The arcs of the upper half circle that one Fourier transform does not clear."""
        count = 1 << math.ceil(math.log2(self.arcs))
        folded = [arb(0)] * count
        for a, weight in self.weights.items():
            folded[a % count] = folded[a % count] + weight
        with working(_TRANSFORM_BITS):
            values = [self.whole - value.real for value in acb.dft(folded)[: count // 2 + 1]]
        enough = self.goal + self.dip / count**2
        clear = [value >= enough for value in values]
        return [
            (fmpq(i, count), fmpq(i + 1, count), values[i], values[i + 1])
            for i in range(count // 2)
            if not (clear[i] and clear[i + 1])
        ]

    def needed(self, size: int, most: float, seconds: float = math.inf) -> list[int] | None:
        """The j from 0 to size/2 at which V(2πj/size) may be below the goal; None if over `most` or `seconds`."""
        if self.is_useless:
            return list(range(size // 2 + 1)) if size // 2 < most else None
        found: set[int] = set()
        self.seconds, splits = self.least_seconds, 0
        terms = min(max(self.weights), _OPERATIONS_PER_WEIGHT * len(self.weights)) + _SPLIT_OVERHEAD
        with working(ROUGH_BITS + LOST_BITS + 2 * max(self.weights).bit_length()):
            pending, waves = self._first_arcs(), Polynomial(self.weights.items())
            while pending:
                start, stop, left, right = pending.pop()
                if left.min(right) - self.dip * (stop - start) ** 2 >= self.goal:
                    continue
                first, last = int((start * size).ceil()), int((stop * size).floor())
                if last - first < _FEW_NODES or (
                    left < self.goal and right < self.goal and last - first < _SHORT_ARC
                ):
                    found.update(range(first, last + 1))
                else:
                    splits, middle = splits + 1, (start + stop) / 2
                    self.seconds += terms * _SECONDS_PER_OPERATION
                    value = self.whole - waves(turn(middle)).real
                    pending += [(start, middle, left, value), (middle, stop, value, right)]
                if max(len(found), splits) > most or self.seconds > self.least_seconds + seconds:
                    return None
        return sorted(found)
