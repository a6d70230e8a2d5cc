"""The search of `peaks.py` for a fine lattice, where the circle has millions of arcs.

Any lower bound on V may clear an arc. So one with short waves clears most of the circle, by one transform,
and those with ever longer waves clear what it leaves.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from exactrisk.kernels.waves import ANGLE_BITS, MOST_WAVES, SHORT_BITS, Angles, Waves
from exactrisk.numbers.real import Real, ball

# Amounts and numbers of nodes stay below this, so that an arc can be halved until it has only a few nodes.
_LARGEST = 1 << 60
# With more weight than this, the error of doubles would show beside the goal.
_HEAVIEST = 2.0**26
# Away from its peaks V is seldom this many of its standard deviations below its mean.
_DEVIATIONS = 5
# The factors from one stride between paired amounts to the next, and from one number of amounts to the next.
_STRIDE_GROWTH = 8
_GROWTH = 2
# Pairs of amounts are not worth finding for a transform with fewer bits than this.
_QUICK_BITS = 22
# An arc is halved until V can dip by less than this part of the goal on it.
_SMALL_DIP = 1 / 16
_FEW_NODES = 3
_SHORT_ARC = 32
_MOST_ARCS = 1 << 18
_SECONDS_PER_POINT = 2.5e-8
_SECONDS_PER_WAVE = 2e-8

Arcs = tuple[Angles, Angles]
"""Their starts and their lengths."""


class _GivenUp(Exception):
    """The search would take too long."""


def _transform_bits(waves: Waves, goal: float) -> NDArray[np.float64]:
    """For each number of leading waves, a guess of the log of the arcs that they need; ∞ if no number will do."""
    weights = waves.weights
    room = np.cumsum(weights) - _DEVIATIONS * np.sqrt(np.cumsum(weights**2) / 2) - goal
    dip = 5 * np.cumsum(weights * waves.amounts.astype(np.float64) ** 2)
    with np.errstate(all="ignore"):
        return np.where(room > 0, np.log2(dip / room) / 2, math.inf)


def _leading(waves: Waves, count: int) -> Waves:
    return Waves(waves.amounts[:count], waves.weights[:count])


def _rising(amounts: NDArray[np.uint64], weights: NDArray[np.float64]) -> Waves:
    order = np.argsort(amounts, kind="stable")
    return Waves(amounts[order], weights[order])


def differences(waves: Waves, stride: int) -> Waves:
    """A lower bound on V from rising amounts, as (1 − cos aθ) + (1 − cos bθ) ≥ (1 − cos (b − a)θ)/2.

    Each amount is paired with the two that are `stride` places away, and gives half of its weight to each.
    """
    amounts, weights = waves.amounts, waves.weights
    return _rising(amounts[stride:] - amounts[:-stride], np.minimum(weights[stride:], weights[:-stride]) / 4)


def to_waves(weights: Mapping[int, Real]) -> Waves:
    """Rounded down. Weights that doubles or 64 bits could not hold are left out, as any may be."""
    kept = [item for item in itertools.islice(weights.items(), MOST_WAVES) if item[0] < _LARGEST]
    lower = np.nextafter(np.array([float(ball(weight).lower()) for _, weight in kept]), 0)
    is_held = (lower > 1 / _HEAVIEST**4) & (lower < math.inf)
    return _rising(np.array([amount for amount, _ in kept], dtype=np.uint64)[is_held], lower[is_held])


class FineDecay:
    """The weights w_a ≥ 0 for amounts a > 0, and the goal. `seconds` counts the estimated work done."""

    def __init__(self, weights: Mapping[int, Real], goal: int) -> None:
        self.waves, self.goal = to_waves(weights), goal
        self.seconds, self._allowed = 0.0, math.inf

    def _best_start(self, waves: Waves) -> list[Waves]:
        """The leading waves that need the shortest transform, if any will do."""
        bits = _transform_bits(waves, self.goal)
        return [_leading(waves, int(bits.argmin()) + 1)] if np.isfinite(bits).any() else []

    def _bits(self, waves: Waves) -> int:
        return max(math.ceil(min(_transform_bits(waves, self.goal)[-1], ANGLE_BITS)), 1)

    @cached_property
    def _bounds(self) -> list[Waves]:
        """Lower bounds on V in the order of their use. The last is V itself."""
        if not (self.waves.whole < _HEAVIEST and (found := self._best_start(self.waves))):
            return []
        own_bits, paired, stride = self._bits(found[0]), list[Waves](), 1
        while own_bits > _QUICK_BITS and stride < len(self.waves):
            if not (start := self._best_start(differences(self.waves, stride))):
                break
            if self._bits(start[0]) >= own_bits:
                break
            paired, stride = paired + start, stride * _STRIDE_GROWTH
        while len(found[-1]) < len(self.waves):
            found.append(_leading(self.waves, _GROWTH * len(found[-1])))
        return paired + found

    def _transform_seconds(self, waves: Waves) -> float:
        bits = self._bits(waves)
        rows = 2.0 ** max(bits - SHORT_BITS - 1, 0)
        return 2.0**bits * _SECONDS_PER_POINT + rows * len(waves) * _SECONDS_PER_WAVE

    @property
    def least_seconds(self) -> float:
        """Of a search; ∞ if the weights are too light, or too few to be sure of most of the circle."""
        return self._transform_seconds(self._bounds[0]) if self._bounds else math.inf

    def _spend(self, seconds: float) -> None:
        if self.seconds + seconds > self._allowed:
            raise _GivenUp
        self.seconds += seconds

    def _by_transform(self, waves: Waves) -> Arcs | None:
        """The arcs of the upper half circle that a transform leaves; None if they are too many to go on with."""
        bits, seconds = self._bits(waves), self._transform_seconds(waves)
        if self.seconds + seconds > self._allowed or bits >= _LARGEST.bit_length():
            raise _GivenUp
        rows, found, count = 2 ** max(bits - SHORT_BITS - 1, 0) + 1, [], 0
        for low in waves.low_points(bits, self.goal + waves.dip / 4**bits):
            self.seconds, count = self.seconds + seconds / rows, count + len(low)
            found.append(low)
            if count > _MOST_ARCS:
                return None
        points = np.concatenate(found)
        starts = np.unique(np.concatenate([points - 1, points]))
        starts = starts[(starts >= 0) & (starts < 1 << bits - 1)].astype(np.uint64)
        unit = np.uint64(1 << ANGLE_BITS - bits)
        return starts * unit, np.full(len(starts), unit)

    def _narrowed(self, waves: Waves, arcs: Arcs, size: int) -> Iterator[Arcs]:
        """The parts of these arcs that the waves do not clear."""
        starts, lengths = arcs
        while len(starts):
            angles, places = np.unique(np.concatenate([starts, starts + lengths]), return_inverse=True)
            self._spend(len(angles) * len(waves) * _SECONDS_PER_WAVE)
            ends = waves.at(angles)[places].reshape(2, -1)
            turns = lengths / 2.0**ANGLE_BITS
            dips, nodes = waves.dip * turns**2, turns * size
            is_open = ~(ends.min(axis=0) >= self.goal + dips)
            # Halving is in vain if V is low at both ends, but with the last bound it may still save many nodes.
            is_low, is_last = ends.max(axis=0) < self.goal, waves is self._bounds[-1]
            if is_last:
                is_kept = (nodes < _FEW_NODES) | (is_low & (nodes < _SHORT_ARC))
            else:
                is_kept = (nodes < _FEW_NODES) | is_low | (dips < _SMALL_DIP * self.goal)
            yield starts[is_open & is_kept], lengths[is_open & is_kept]
            starts, halves = starts[is_open & ~is_kept], lengths[is_open & ~is_kept] >> np.uint64(1)
            starts, lengths = np.concatenate([starts, starts + halves]), np.concatenate([halves, halves])
            if len(starts) > _MOST_ARCS:
                raise _GivenUp

    def _open_arcs(self, size: int) -> Arcs:
        arcs: Arcs | None = None
        for waves in self._bounds:
            # Where the waves so far nearly share a divisor, a new transform is quicker than their many arcs.
            if arcs is None or len(arcs[0]) * len(waves) * _SECONDS_PER_WAVE > self._transform_seconds(waves):
                arcs = self._by_transform(waves) or arcs
                if waves is not self._bounds[-1]:
                    continue
            if arcs is not None:
                starts, lengths = zip(*self._narrowed(waves, arcs, size), strict=True)
                arcs = np.concatenate(starts), np.concatenate(lengths)
        if arcs is None:
            raise _GivenUp
        return arcs

    def needed(self, size: int, most: float, seconds: float) -> list[int] | None:
        """The j from 0 to size/2 at which V(2πj/size) may be below the goal; None if over `most` or `seconds`."""
        self._allowed = seconds
        if size >= _LARGEST:
            return None
        with suppress(_GivenUp):
            found: set[int] = set()
            for start, length in zip(*(column.tolist() for column in self._open_arcs(size)), strict=True):
                found.update(
                    range(-(-start * size >> ANGLE_BITS), ((start + length) * size >> ANGLE_BITS) + 1)
                )
                if len(found) > most:
                    return None
            return sorted(found)
        return None
