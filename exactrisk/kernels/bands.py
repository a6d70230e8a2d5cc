"""Sums over very many amounts at points z = exp(ζ) near 1, from moments over bands of amounts.

In a band, an amount is a = centre + x·half with |x| ≤ 1, so z^(k·a) = z^(k·centre)·exp(k·x·half·ζ). The last
factor is a short Taylor series in x, and the sums of the powers of x serve every point.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb, arb_mat

from exactrisk.numbers.context import precision
from exactrisk.numbers.real import Real, ball, disc, rough, total

# The most that half·|ζ| may be. Narrower bands have shorter series, but each band costs something at each point.
_WIDTH = 1 / 16
_MOST_IN_BAND = 4096
_LEAST_REACH = 1e-300
# Bands are made for points this much further out than those at hand, to serve later circles too.
_HEADROOM = 1.4
# A band with fewer amounts is summed directly.
FEWEST_IN_BAND = 16
# What a band costs at each point, in operations.
BAND_OPERATIONS = 60


class Band(NamedTuple):
    """The amounts from place `start` to before `stop`. None is further than 2^shift from the centre."""

    start: int
    stop: int
    centre: int
    shift: int


def log_reach(logs: Sequence[acb]) -> arb:
    return reduce(arb.max, (log.abs_upper() for log in logs), arb(0))


def _moderate(reach: float) -> float:
    """Also for a reach that is 0 or not a number."""
    return max(reach, _LEAST_REACH) if reach < math.pi else math.pi


def cut(amounts: Sequence[int], reach: float) -> Iterator[Band]:
    """Rising amounts, in bands that are narrow enough for all |ζ| up to `reach`."""
    span, start = int(2 * _WIDTH / _moderate(reach)), 0
    while start < len(amounts):
        stop = bisect.bisect_right(
            amounts, amounts[start] + span, start, min(start + _MOST_IN_BAND, len(amounts))
        )
        centre = (amounts[start] + amounts[stop - 1]) // 2
        yield Band(start, stop, centre, max(amounts[stop - 1] - centre - 1, 0).bit_length())
        start = stop


@dataclass
class Partition:
    """The bands in use, which are kept for as long as they serve, since their moments are costly."""

    reach: float = 0.0
    bands: Sequence[Band] = ()

    def serving(self, amounts: Sequence[int], reach: float) -> Sequence[Band]:
        """Any bands are sound, as errors are bounded from the points themselves."""
        reach = _moderate(reach)
        # Bands for a far wider reach may be too small to gain anything.
        if not reach <= self.reach <= _HEADROOM**4 * reach and not (reach <= self.reach and self._is_coarse):
            self.reach = _HEADROOM * reach
            self.bands = list(cut(amounts, self.reach))
        return self.bands

    @property
    def _is_coarse(self) -> bool:
        return len(self.bands) * FEWEST_IN_BAND**2 <= self.bands[-1].stop


def operations(amounts: Sequence[int], reach: float, direct: float) -> float:
    """A guess of the work at each point, where an amount that is in no band takes `direct` operations."""
    if not 0 <= reach < _WIDTH:
        return direct * len(amounts)
    sizes = (band.stop - band.start for band in cut(amounts, _HEADROOM * reach))
    return sum(BAND_OPERATIONS if size >= FEWEST_IN_BAND else direct * size for size in sizes)


def taylor_terms(log_sizes: Sequence[float], step: float, bits: int) -> int:
    """A guess of the degree at which each exp(log_sizes[k − 1])·exp(k·step) is cut with an error below 2^−bits."""
    degree = 0
    for k, log_size in enumerate(log_sizes, 1):
        excess, log_step = log_size + k * step + bits * math.log(2), math.log(max(k * step, _LEAST_REACH))
        while excess + (degree + 1) * log_step > math.lgamma(degree + 2):
            degree += 1
    return degree


class Harmonics:
    """Σ g_k·z^(k·a) over the amounts a of a band and k = 1, 2, …, where all g_k of one k have one sign.

    `moments[k − 1][m]` is the band's Σ g_k·x^m.
    """

    def __init__(self, band: Band, moments: Sequence[Sequence[Real]]) -> None:
        self.band, self._sizes = band, [ball(row[0]).abs_upper() for row in moments]
        self._terms = len(moments[0])
        factorials = [math.factorial(m) for m in range(self._terms)]
        self._series = arb_mat(
            [
                [ball(own) * k**m / factorials[m] for m, own in enumerate(row)]
                for k, row in enumerate(moments, 1)
            ]
        )

    def error(self, right: arb, reach: arb) -> arb:
        """Of cutting the Taylor series, at any ζ with Re ζ ≤ right and |ζ| ≤ reach. The centre is not negative.

        The terms of exp(w) from the n-th on add up to at most |w|ⁿ·exp|w|/n!.
        """
        step, n = reach * (1 << self.band.shift), self._terms
        growth = (right * self.band.centre + step).exp()
        sizes = total(size * k**n * growth**k for k, size in enumerate(self._sizes, 1))
        return ball(sizes * step.abs_upper() ** n / math.factorial(n)).abs_upper()

    def at(self, logs: Sequence[acb], powers: "Powers") -> list[acb]:
        """Without that error."""
        rows = (powers.scaled(self.band.shift, self._terms) * acb_mat(self._series.transpose())).tolist()
        raised = ((log * self.band.centre).exp() for log in logs)
        return [acb_poly(row)(y) * y for row, y in zip(rows, raised, strict=True)]


class Powers:
    """The matrices of (2^shift·ζ)^m, with a row for each point, which the bands share."""

    def __init__(self, logs: Sequence[acb]) -> None:
        self._logs = logs
        # Each with the precision that it has.
        self._made: dict[tuple[int, int], tuple[int, acb_mat]] = {}

    def scaled(self, shift: int, terms: int) -> acb_mat:
        if (shift, terms) not in self._made or self._made[shift, terms][0] < precision():
            steps, columns = [log * (1 << shift) for log in self._logs], [[acb(1)] * len(self._logs)]
            while len(columns) < terms:
                columns.append(list(map(mul, columns[-1], steps)))
            self._made[shift, terms] = precision(), acb_mat(columns).transpose()
        return self._made[shift, terms][1]


def weighted_powers(amounts: Sequence[int], weights: Sequence[Real], points: Sequence[acb]) -> list[acb]:
    """Σ weight·z^amount at each point, for rising amounts and weights that are not negative."""
    logs, lowest = [z.log() for z in points], amounts[0]
    reach, right = log_reach(logs), reduce(arb.max, (log.real for log in logs))
    raised, powers, sums = [amount - lowest for amount in amounts], Powers(logs), [acb(0)] * len(points)
    for band in cut(raised, rough(reach)):
        own = list(zip(raised[band.start : band.stop], weights[band.start : band.stop], strict=True))
        if len(own) < FEWEST_IN_BAND:
            values = [sum(((log * a).exp() * weight for a, weight in own), acb(0)) for log in logs]
        else:
            degree = taylor_terms([0.0], rough(reach) * 2.0**band.shift, precision())
            places = [arb((a - band.centre, -band.shift)) for a, _ in own]
            terms, moments = [ball(weight) for _, weight in own], []
            for _ in range(degree + 1):
                moments.append(sum(terms, arb(0)))
                terms = list(map(mul, terms, places))
            series = Harmonics(band, [moments])
            error = disc(series.error(right, reach))
            values = [value + error for value in series.at(logs, powers)]
        sums = [a + b for a, b in zip(sums, values, strict=True)]
    return [value * (log * lowest).exp() for value, log in zip(sums, logs, strict=True)]
