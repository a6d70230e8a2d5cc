"""G(z) = Π(1 + q·(z^a − 1)) over policies whose amounts a nearly all differ, at points near 1.

With y = z^a, the series of log(1 + q·(y − 1)) is cut after N terms and ordered by powers of y. `bands.py` sums those.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce

import numpy as np
from flint import acb, arb, arb_mat, fmpq, fmpq_mat
from numpy.typing import NDArray

from exactrisk.kernels import bands
from exactrisk.kernels.bands import FEWEST_IN_BAND, Band, Harmonics, Partition, Powers
from exactrisk.kernels.long_products import Digits, can_hold, digits_of, dot_products
from exactrisk.kernels.polynomial import products
from exactrisk.kernels.rates import Rates
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.elementary import power
from exactrisk.numbers.real import Real, ball, disc, rough, rough_log, total, unscaled, upper_end

# The series takes a probability q only while q·|y − 1| stays below this.
_SERIES_RATIO = 0.4
# A series is made for points this much further out than those at hand, to serve later circles too.
_HEADROOM = 1.1
_SPARE_BITS = 6
_KEPT_SERIES = 3
_KEPT_MATRICES = 32
# Of one factor that no series covers, at one point.
_DIRECT_OPERATIONS = 8
# A series with more coefficients than this for each policy is slower than their product.
_MOST_COEFFICIENTS = 32
# With more bits than about this, few series fit in memory.
_MOST_SERIES_BITS = 1000
_LEAST_DISTANCE = 1e-300
_WEIGHT_BITS = 48
_LEAST_PROBABILITY = 1e-300
_NEARLY_CERTAIN = 1 - 1e-12
# Above this, exp overflows.
_LARGEST_LOG = 700


@dataclass(frozen=True)
class Region:
    """The points ζ = log z with left ≤ Re ζ ≤ right and |Im ζ| ≤ turn."""

    left: arb
    right: arb
    turn: arb

    @staticmethod
    def around(logs: Sequence[acb]) -> "Region":
        reals = [log.real for log in logs]
        turn = reduce(arb.max, (log.imag.abs_upper() for log in logs))
        return Region(reduce(arb.min, reals).lower(), reduce(arb.max, reals).upper(), turn)

    def grown(self, factor: float) -> "Region":
        return Region(self.left * factor, self.right.max(self.right * factor), self.turn * factor)

    @cached_property
    def reach(self) -> arb:
        """At least |ζ|."""
        side = self.left.abs_upper().max(self.right.abs_upper())
        return (side * side + self.turn * self.turn).sqrt().abs_upper()

    def distance(self, amount: int) -> arb:
        """At least |z^a − 1| for 0 ≤ a ≤ amount. With z^a = ρ·e^iφ, its square is (ρ − 1)² + ρ·(2·sin(φ/2))²."""
        along = (self.left * amount).expm1().abs_upper().max((self.right * amount).expm1().abs_upper())
        across, radius = (self.turn * amount).min(2), (self.right * amount).exp().max(1)
        return (along * along + radius * across * across).sqrt().abs_upper()


@dataclass(frozen=True)
class _BandSeries:
    """For the policies of a band whose probabilities are at most `top`. The places of the others are `rest`."""

    harmonics: Harmonics
    constant: arb
    terms: int
    top: fmpq
    size: int
    largest: int
    bits: int
    rest: list[int]

    def error(self, region: Region) -> arb:
        ratio = region.distance(self.largest) * self.top
        if not ratio < 1:
            return arb.pos_inf()
        # Each policy leaves out Σ_{n>N} (q·|y − 1|)ⁿ/n, which is below a geometric series.
        cut = self.size * ratio.abs_upper() ** (self.terms + 1) / ((self.terms + 1) * (1 - ratio))
        return cut + self.harmonics.error(region.right, region.reach)

    def slope(self, region: Region) -> arb:
        """At least the size of the derivative of these policies' log G, which is Σ a·q·y/(1 + q·(y − 1))."""
        ratio = region.distance(self.largest) * self.top
        if not ratio < 1:
            return arb.pos_inf()
        return self.size * self.largest * (ratio + self.top) / (1 - ratio)


@dataclass
class _Kept:
    partition: Partition = field(default_factory=Partition)
    series: dict[Band, list[_BandSeries]] = field(default_factory=dict)


def _fixed_powers(row: list[int], factors: list[int], shift: int, count: int) -> list[Digits]:
    """row·(factors/2^shift)^n for n < count. With factors from 0 to 2^shift, each step loses less than 1."""
    rows = [digits_of(row)]
    while len(rows) < count:
        row = [value * factor >> shift for value, factor in zip(row, factors, strict=True)]
        rows.append(digits_of(row))
    return rows


@lru_cache(maxsize=_KEPT_MATRICES)
def _by_powers_of_y(terms: int) -> fmpq_mat:
    """Row k has, for n = 1, …, terms, the coefficient of y^k·qⁿ in log(1 + q·(y − 1)). All have one sign."""
    return fmpq_mat(
        [[fmpq((-1) ** (k + 1) * math.comb(n, k), n) for n in range(1, terms + 1)] for k in range(terms + 1)]
    )


def _series_terms(log_ratio: float, bits: int) -> int:
    return max(math.ceil(bits * math.log(2) / -log_ratio), 1)


class BandedTrials:
    """One column entry for each group of policies, by rising amount."""

    def __init__(self, blocks: Sequence[tuple[int, Rates]]) -> None:
        self.amounts = [step for step, rates in blocks for _ in rates.numerators]
        self.numerators: list[int] = [n for _, rates in blocks for n in rates.numerators]
        self.denominators = [rates.denominator for _, rates in blocks for _ in rates.numerators]
        self.counts: list[int] = [count for _, rates in blocks for count in rates.counts]
        self.probabilities = np.array(
            [n / d for n, d in zip(self.numerators, self.denominators, strict=True)]
        )
        self._kept = _Kept()

    def _probability(self, i: int) -> fmpq:
        return fmpq(self.numerators[i], self.denominators[i])

    def _moments(
        self, band: Band, places: list[int], top: fmpq, shape: tuple[int, int], bits: int
    ) -> arb_mat:
        """Σ count·qⁿ·x^m for n = 1, …, shape[0] and m < shape[1], in fixed point. No q is above `top`."""
        above, below = int(top.q) << bits, int(top.p)
        ratios = [self.numerators[i] * above // (self.denominators[i] * below) for i in places]
        counts = [self.counts[i] << bits for i in places]
        offsets = [self.amounts[i] - band.centre for i in places]
        by_offset = _fixed_powers(counts, list(map(abs, offsets)), band.shift, shape[1])
        signs = np.array([-1.0 if offset < 0 else 1.0 for offset in offsets])
        for odd in by_offset[1::2]:
            odd *= signs
        sums = dot_products(_fixed_powers(ratios, ratios, bits, shape[0]), by_offset)
        # In last places, (q/top)ⁿ ≤ 1 is off by at most 2n, and count·x^m by at most m.
        size = sum(self.counts[i] for i in places)
        error, unit = arb(0, 1) * (size * (2 * shape[0] + shape[1]) << bits), unscaled(1, 2 * bits)
        scales = [ball(top) ** n * unit for n in range(1, shape[0] + 1)]
        return arb_mat(
            [[(error + own) * scale for own in row] for scale, row in zip(scales, sums, strict=True)]
        )

    def _new_series(self, band: Band, region: Region, bits: int) -> _BandSeries | None:
        largest, own = self.amounts[band.stop - 1], self.probabilities[band.start : band.stop]
        distance = max(rough(region.distance(largest)), 2.0**-bits, _LEAST_DISTANCE)
        step = rough(region.reach) * 2.0**band.shift
        # Far from 1, even a band of one amount is too wide.
        if not (step < 1 and math.isfinite(distance)):
            return None
        is_covered = own <= _SERIES_RATIO / distance
        if is_covered.sum() < FEWEST_IN_BAND:
            return None
        places, rest = ((band.start + np.flatnonzero(mask)).tolist() for mask in (is_covered, ~is_covered))
        # A quotient of integers is rounded correctly, so the next double is above each true probability.
        top_float = float(np.nextafter(own[is_covered].max(), 2))
        top, size = upper_end(arb(top_float)), sum(self.counts[i] for i in places)
        goal = bits + _SPARE_BITS + size.bit_length()
        terms = _series_terms(math.log(top_float) + math.log(distance), goal)
        # The coefficient of y^k is below (q/(1 − q))^k, and also below q^k·2^terms.
        log_radius = rough(region.right) * band.centre
        spread = -math.log1p(-min(top_float, 1 - 2.0**-52))
        log_sizes = [
            k * (math.log(top_float) + log_radius) + min(k * spread, terms * math.log(2))
            for k in range(1, terms + 1)
        ]
        degree = bands.taylor_terms(log_sizes, step, goal)
        # Ordered by powers of y, the terms are larger than their sum, by up to (q·(1 + |y|))^terms.
        lost = terms * max(math.log2(top_float) + math.log2(2 + distance), 0)
        fixed_bits = goal + math.ceil(lost) + (2 * terms + degree).bit_length()
        is_quicker = terms * (degree + 1) <= _MOST_COEFFICIENTS * len(places)
        if not (is_quicker and can_hold(terms + degree + 1, fixed_bits + size.bit_length())):
            return None
        with working(fixed_bits + terms):
            # The higher powers of a small q matter less, and so may be shorter.
            scale = max(top, upper_end(arb(1 / (2 + distance))))
            moments = self._moments(band, places, scale, (terms, degree + 1), fixed_bits)
            constants, *by_power = (arb_mat(_by_powers_of_y(terms)) * moments).tolist()
            harmonics = Harmonics(band, by_power)
        return _BandSeries(harmonics, constants[0], terms, top, size, largest, fixed_bits + terms, rest)

    def _series(self, band: Band, region: Region, bits: int) -> tuple[_BandSeries, arb] | None:
        """One that is good to about 2^−bits in this region, and its error."""
        kept = self._kept.series.setdefault(band, [])
        for series in kept:
            if series.bits > bits and (error := series.error(region)) < unscaled(1, bits):
                return series, error
        if (made := self._new_series(band, region.grown(_HEADROOM), bits)) is None:
            return None
        kept[:] = [made, *kept[: _KEPT_SERIES - 1]]
        return made, made.error(region)

    def _bands(self, reach: float) -> Sequence[Band]:
        found = self._kept.partition.serving(self.amounts, reach)
        self._kept.series = {band: self._kept.series.get(band, []) for band in found}
        return found

    def _factor(self, i: int, logs: Sequence[acb]) -> list[acb]:
        q, amount, count = self._probability(i), self.amounts[i], self.counts[i]
        success, failure = arb(q), arb(1 - q)
        values = [(log * amount).exp() * success + failure for log in logs]
        return values if count == 1 else [power(value, count) for value in values]

    def pgf_at_all(self, logs: Sequence[acb], bits: int) -> list[acb]:
        """G(exp ζ) for each ζ, to about so many bits."""
        # The harmonics cancel, and would magnify a ball's radius. So they get its centre, and the slope gets the rest.
        centres, radius = [log.mid() for log in logs], reduce(arb.max, (log.rad() for log in logs))
        region, powers = Region.around(logs), Powers(centres)
        found, sums, direct = self._bands(rough(region.reach)), [acb(0)] * len(logs), list[int]()
        for band in found:
            is_worth_it = band.stop - band.start >= FEWEST_IN_BAND
            chosen = self._series(band, region, bits + len(found).bit_length()) if is_worth_it else None
            if chosen is None:
                direct += range(band.start, band.stop)
                continue
            series, error = chosen
            direct += series.rest
            with working(series.bits):
                constant = series.constant + disc(error + series.slope(region) * radius)
                values = [value + constant for value in series.harmonics.at(centres, powers)]
            sums = [a + b for a, b in zip(sums, values, strict=True)]
        rest = products((self._factor(i, logs) for i in direct), len(logs))
        return [own.exp() * factor for own, factor in zip(sums, rest, strict=True)]

    def spare_bits(self, logs: Sequence[acb]) -> int:
        """A guess of the bits that the powers of these points would lose, and that bands do not."""
        in_reach = -rough_log(bands.log_reach(logs)) / math.log(2)
        return 2 * int(max(min(self.amounts[-1].bit_length(), in_reach), 0))

    def operations(self, t: float, angle: float) -> float:
        """A guess of the work for each point. The moments are not in it: like reading, they are taken once."""
        if precision() > _MOST_SERIES_BITS:
            return _DIRECT_OPERATIONS * len(self.amounts)
        with np.errstate(all="ignore"):
            raised = np.exp(np.minimum(t * self._float_amounts, _LARGEST_LOG))
            distances = np.sqrt((raised - 1) ** 2 + raised * np.minimum(angle * self._float_amounts, 2) ** 2)
            uncovered = int((self.probabilities * distances * _HEADROOM > _SERIES_RATIO).sum())
        banded = bands.operations(self.amounts, math.hypot(t, angle), _DIRECT_OPERATIONS)
        return banded + _DIRECT_OPERATIONS * uncovered

    def floats(self) -> tuple[NDArray[np.float64], ...] | None:
        """log q, log(1 − q), the counts and the amounts, for guesses. None if doubles lose a q or a 1 − q."""
        q = self.probabilities
        if q.min() < _LEAST_PROBABILITY or any(
            self.numerators[i] != self.denominators[i] for i in np.flatnonzero(q > _NEARLY_CERTAIN)
        ):
            return None
        with np.errstate(divide="ignore"):
            return np.log(q), np.log1p(-q), np.array(self.counts, dtype=np.float64), self._float_amounts

    @cached_property
    def _float_amounts(self) -> NDArray[np.float64]:
        return np.array(self.amounts, dtype=np.float64)

    @cached_property
    def _variances(self) -> list[int]:
        """count·q·(1 − q) for each group, in fixed point and rounded down."""
        columns = zip(self.numerators, self.denominators, self.counts, strict=True)
        return [(count * n * (d - n) << _WEIGHT_BITS) // (d * d) for n, d, count in columns]

    def decay(self, tilt: arb) -> dict[int, Real]:
        """With σ = tilt^a, the tilted probability has p·(1 − p) = q·(1 − q)·σ/(1 + q·(σ − 1))²."""
        weights: dict[int, Real] = {}
        log_tilt = tilt.log()
        for band in bands.cut(self.amounts, rough(log_tilt.abs_upper())):
            first, last = ((log_tilt * self.amounts[i]).exp() for i in (band.start, band.stop - 1))
            top = arb(float(np.nextafter(self.probabilities[band.start : band.stop].max(), 2)))
            below = 1 + top * (first.max(last) - 1).max(0)
            factor = (first.min(last) / (below * below) * unscaled(1, _WEIGHT_BITS)).lower().max(0)
            own = slice(band.start, band.stop)
            for amount, variance in zip(self.amounts[own], self._variances[own], strict=True):
                weights[amount] = (
                    factor * variance + weights[amount] if amount in weights else factor * variance
                )
        return weights

    def mean(self) -> Real:
        sums: dict[int, int] = {}
        for amount, n, d, count in zip(
            self.amounts, self.numerators, self.denominators, self.counts, strict=True
        ):
            sums[d] = sums.get(d, 0) + amount * n * count
        return total(fmpq(own, d) for d, own in sums.items())
