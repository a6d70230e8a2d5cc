"""Many probabilities over one denominator, and the logarithm of Π(1 + q·u) from their power sums."""

import bisect
import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, reduce
from operator import mul
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, arb_poly, fmpq
from numpy.typing import NDArray

from exactrisk.kernels.polynomial import LOST_BITS, Polynomial
from exactrisk.kernels.power_sums import power_sums
from exactrisk.numbers.context import precision, wants_formulas
from exactrisk.numbers.elementary import add, exact_room, exp, power, product
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, ball, disc, lower_end, plus_minus, rough_log, total, upper_end

# The series takes a probability q only while q·|u| stays below this.
_SERIES_RATIO = fmpq(1, 3)
# The variance is bounded from this many bands of probabilities.
_BANDS = 16
# Doubles hold integers up to this exactly.
_EXACT_IN_FLOATS = 10**15
# With more probabilities than this, a series is cheaper than their product.
_FEW_RATES = 16


class LogSeries(NamedTuple):
    """Σ log(1 + q·u) over the first `covered` probabilities is Σ coefficients[n]·uⁿ ± error."""

    covered: int
    coefficients: list[Real]
    error: Real


class Rates:
    """Probabilities numerators[i]/denominator in rising order, each held counts[i] times."""

    # A book may have a million of these, so they start by sharing this. It is replaced, and never changed.
    _sums: Mapping[int, list[Scalar]] = MappingProxyType({})

    def __init__(self, numerators: Sequence[Scalar], denominator: int, counts: Sequence[Scalar]) -> None:
        self.numerators, self.denominator, self.counts = numerators, denominator, counts
        self.size: Scalar = sum(counts)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rates, (self.numerators, self.denominator, self.counts)

    def __len__(self) -> int:
        return len(self.numerators)

    def items(self, start: int = 0) -> list[tuple[Scalar, Scalar]]:
        """(probability, count) pairs."""
        unit = fmpq(1, self.denominator)
        return [(n * unit, c) for n, c in zip(self.numerators[start:], self.counts[start:], strict=True)]

    @cached_property
    def floats(self) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """log q, log(1 − q) and the counts, for guesses."""
        counts = np.array(self.counts, dtype=np.float64)
        if self.denominator > _EXACT_IN_FLOATS:
            logs = np.array([[rough_log(q), rough_log(1 - q)] for q, _ in self.items()]).T
            return logs[0], logs[1], counts
        q = np.array(self.numerators, dtype=np.float64) / self.denominator
        with np.errstate(divide="ignore"):
            return np.log(q), np.log1p(-q), counts

    def power_sums(self, terms: int, covered: int | None = None) -> list[Scalar]:
        """Σ qⁿ for n = 1, …, terms, exactly, over the first `covered` probabilities."""
        covered = len(self) if covered is None else covered
        if len(sums := self._sums.get(covered, [])) < terms:
            unit = fmpq(1, self.denominator)
            whole = power_sums(self.numerators[:covered], self.counts[:covered], terms)
            sums = [value * unit**n for n, value in enumerate(whole, 1)]
            self._sums = {**dict(list(self._sums.items())[-3:]), covered: sums}
        return sums[:terms]

    def log_coefficients(self, terms: int, covered: int | None = None) -> list[Scalar]:
        """The coefficients of u⁰, …, u^terms in Σ log(1 + q·u)."""
        sums = self.power_sums(terms, covered)
        return [ZERO, *(value * fmpq((-1) ** (n + 1), n) for n, value in enumerate(sums, 1))]

    def log_series(self, radius: Real, bits: int) -> LogSeries:
        """For every u of size at most `radius`, with an error near 2^−bits.

        "Size" may be any submultiplicative norm, so u may be a number or a sequence.
        """
        covered = 0
        # A radius of moderate size, and never 0, makes a short rational.
        if ball(radius).is_finite() and radius < 2**64:
            radius = upper_end(radius + arb(2) ** -64)
            largest = lower_end(_SERIES_RATIO * self.denominator / radius).floor()
            covered = bisect.bisect_right(self.numerators, int(largest))
        if not covered:
            return LogSeries(0, [ZERO], ZERO)
        ratio = ball(self.numerators[covered - 1] * radius / self.denominator)
        goal = bits * math.log(2) + math.log(self.size)
        terms = max(math.ceil(goal / max(-rough_log(ratio), 1)), 1)
        # Each probability leaves out Σ_{n>m} (q·|u|)ⁿ/n, which is below a geometric series.
        error = self.size * ratio ** (terms + 1) / ((terms + 1) * (1 - ratio)) if ratio > 0 else ZERO
        return LogSeries(covered, self.log_coefficients(terms, covered), error)

    def pgf(self, z: Scalar) -> Scalar:
        """Π(1 − q + q·z), the generating function of the number of successes."""
        covered, smooth = 0, ONE
        if isinstance(z, arb) and len(self) > _FEW_RATES:
            covered, coefficients, error = self.log_series(abs(z - 1), precision())
            smooth = exp(arb_poly(coefficients)(z - 1) + plus_minus(error))
        return product([*(power(1 - q + q * z, count) for q, count in self.items(covered)), smooth])

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        """The same at complex points, from one series."""
        covered, values = 0, [acb(1)] * len(points)
        steps = [z - 1 for z in points]
        if len(self) > 2 and points:
            radius = reduce(arb.max, (u.abs_upper() for u in steps))
            covered, coefficients, error = self.log_series(radius, precision() - 2 * LOST_BITS)
            series, rest = Polynomial(enumerate(coefficients)), disc(error)
            values = [(series(u) + rest).exp() for u in steps]
        factors = [(arb(q), count) for q, count in self.items(covered)]
        return [
            product([value, *(1 + u * q if count == 1 else power(1 + u * q, count) for q, count in factors)])
            for u, value in zip(steps, values, strict=True)
        ]

    def operations(self, radius: float) -> int:
        """A guess of the work of `pgf_at_all` for each point, when they lie within this radius of 1."""
        covered = int(np.searchsorted(self.floats[0], -math.log(3 * radius))) if radius > 0 else len(self)
        # The series costs about as much as 8 factors, and a factor takes 4 operations.
        return 10 + 4 * min(covered, 8) + 4 * (len(self) - covered)

    def least_variance(self, tilt: arb) -> Real:
        """At most Σ p·(1 − p) over the tilted probabilities p, and not negative."""

        @cache
        def variance(i: int) -> arb:
            n = self.numerators[i]
            success, failure = tilt * n, self.denominator - n
            return ball(success * failure / (success + failure) ** 2)

        # p rises with q, and p·(1 − p) is concave: in a band it is least at one of the ends.
        width = -(-len(self) // _BANDS)
        bands = [(start, min(start + width, len(self))) for start in range(0, len(self), width)]
        return total(variance(a).min(variance(b - 1)) * sum(self.counts[a:b]) for a, b in bands)

    def odds(self, at_zero: Scalar = ZERO) -> list[tuple[Scalar, Scalar]]:
        """(q/(1 − q + q·at_zero), count): the odds, where a share `at_zero` of successes adds nothing."""
        return [(q / (1 - q + q * at_zero), count) for q, count in self.items()]

    def odds_coefficients(self, terms: int, at_zero: Scalar = ZERO) -> list[Scalar]:
        """The coefficients of y⁰, …, y^terms in Σ log(1 + odds·y)."""
        odds, raised = map(list, zip(*self.odds(at_zero), strict=True))
        height = sum(a.height_bits() for a in odds if isinstance(a, fmpq))
        found = [ZERO]
        for n in range(1, terms + 1):
            if n * height > exact_room() and not wants_formulas():
                odds, height = list(map(ball, odds)), 0
            raised = list(map(mul, raised, odds))
            found.append(add(raised) * fmpq((-1) ** (n + 1), n))
        return found
