"""Σ weights[j]·exp(rates[j]·x) at many x, for rates in geometric progression."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import mul
from typing import NamedTuple

from flint import acb, acb_poly, arb

from exactrisk.numbers.context import precision
from exactrisk.numbers.real import disc, rough, rough_log

# Within a block the rates differ by at most this factor in size, so that one number of terms suits them all.
_BLOCK_RATIO = 1.5
_LONGEST_BLOCK = 48
# From this many nearby points on, one Taylor series is cheaper than an exponential for each.
_WORTH_A_SERIES = 4


def progression(first: acb, step: acb, length: int) -> list[acb]:
    """first·exp(j·step). Each is one product of two exponentials, so no error builds up."""
    width = math.isqrt(length) + 1
    small = [(step * j).exp() for j in range(width)]
    large = [first * (step * j).exp() for j in range(0, length, width)]
    return [outer * inner for outer in large for inner in small][:length]


class _Block(NamedTuple):
    weights: Sequence[acb]
    rates: Sequence[acb]
    size: arb
    fastest: arb


class ExponentialSum:
    """rates[j] = rates[0]·exp(j·step), where the step is real or imaginary.

    A block of terms is skipped, and a series is cut, only where its bound is below `tolerance`.
    That bound enters the result.
    """

    def __init__(self, weights: Sequence[acb], rates: Sequence[acb], step: acb, tolerance: arb) -> None:
        self._step, self._is_straight = step, step.imag.is_zero()
        length = math.ceil(min(math.log(_BLOCK_RATIO) / max(rough(step.real), 1e-9), _LONGEST_BLOCK))
        self._blocks = []
        for start in range(0, len(weights), length):
            own, speeds = weights[start : start + length], rates[start : start + length]
            size = sum(map(acb.abs_upper, own), arb(0))
            self._blocks.append(_Block(own, speeds, size, speeds[0].abs_upper().max(speeds[-1].abs_upper())))
        self._tolerance = tolerance / max(len(self._blocks), 1)
        self._ratios: list[acb] = []

    def _size_at(self, block: _Block, x: acb) -> arb:
        """A bound on Σ |weight·exp(rate·x)|. Along a straight line the real part is largest at an end."""
        if self._is_straight:
            return block.size * (block.rates[0] * x).real.max((block.rates[-1] * x).real).exp()
        return block.size * (block.fastest * x.abs_upper()).exp()

    @staticmethod
    def _terms(block: _Block, x: acb) -> Iterator[acb]:
        return map(mul, block.weights, map(acb.exp, map(x.__mul__, block.rates)))

    def _plainly(self, x: acb) -> acb:
        result, skipped = acb(0), arb(0)
        for block in self._blocks:
            if (size := self._size_at(block, x)) < self._tolerance:
                skipped += size
            else:
                result = sum(self._terms(block, x), result)
        return result + disc(skipped)

    def _series(self, centre: acb, radius: arb) -> tuple[acb_poly, arb] | None:
        """A polynomial in x − centre, and its error within the radius. None if it would be too long.

        The Taylor series of exp(z) from its n-th term on is at most 2·|z|ⁿ/n! if n + 1 ≥ 2·|z|.
        """
        coefficients: list[acb] = []
        error, least = arb(0), rough_log(self._tolerance)
        for block in self._blocks:
            reach = block.fastest * radius
            if (size := self._size_at(block, centre) * reach.exp()) < self._tolerance:
                error += size
                continue
            at_centre = list(self._terms(block, centre))
            size = 2 * sum(map(acb.abs_upper, at_centre), arb(0))
            terms, log_rest, log_reach = 0, rough_log(size), rough_log(reach)
            while log_rest > least or not terms + 1 >= 2 * reach:
                if (terms := terms + 1) > 2 * precision():
                    return None
                log_rest += log_reach - math.log(terms)
            error += size * reach**terms / math.factorial(terms) if terms else size
            # Σ weight·rateᵏ is the first rate to the k, times a polynomial at the k-th power of the ratio.
            moments, raised = acb_poly(at_centre), acb(1)
            coefficients += [acb(0)] * (terms - len(coefficients))
            self._ratios += [(self._step * k).exp() for k in range(len(self._ratios), terms)]
            for k in range(terms):
                coefficients[k] += moments(self._ratios[k]) * raised
                raised *= block.rates[0]
        return acb_poly([c / math.factorial(k) for k, c in enumerate(coefficients)]), error

    def at(self, points: Sequence[acb], spread: float) -> list[acb]:
        """Neighbours in the list share a series if they are within `spread` times their size of a centre."""
        results: list[acb] = []
        for group in _groups(points, spread):
            by_series = self._by_series(group) if len(group) >= _WORTH_A_SERIES else None
            results += by_series or map(self._plainly, group)
        return results

    def _by_series(self, points: Sequence[acb]) -> list[acb] | None:
        centre = ((points[0] + points[-1]) / 2).mid()
        offsets = [x - centre for x in points]
        if (found := self._series(centre, reduce(arb.max, map(acb.abs_upper, offsets)))) is None:
            return None
        series, rest = found[0], disc(found[1])
        return [series(offset) + rest for offset in offsets]


def _groups(points: Sequence[acb], spread: float) -> Iterator[Sequence[acb]]:
    start = 0
    for i, x in enumerate(points):
        if not abs(x - points[start]) <= 2 * spread * abs(points[start]):
            yield points[start:i]
            start = i
    yield points[start:]
