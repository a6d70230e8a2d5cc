"""The log pgf of tilted trials with small probabilities, as terms in z, in two ways."""

from collections import defaultdict
from collections.abc import Sequence
from operator import mul

from flint import arb, arb_poly

from exactrisk.kernels.rates import Rates
from exactrisk.kernels.window import SECONDS_PER_BIT
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import power
from exactrisk.numbers.real import Real, ball, ceil_scaled, floor_scaled, unscaled

# With more probabilities to one step, their power sums are cheaper than a series for each.
FEW_RATES = 32
# The series of one trial takes as long as a product of so many cells.
ODDS_WORK = 5


class TrialsLog:
    """Below the cap, the log pgf of the covered trials is constant + Σ terms[k]·z^k + E, where Σ|E(k)| ≤ error.

    `covered` says how many probabilities of each block it holds. Each trial errs by about bits·2^−bits.
    """

    def __init__(self, blocks: Sequence[tuple[int, Rates]], tilt: arb, bits: int, cap: int | None) -> None:
        self.terms: dict[int, Real] = {}
        self.constant, self.error = arb(0), arb(0)
        self._bits = bits
        self._scaled_terms: defaultdict[int, int] = defaultdict(int)
        self.covered = [
            (self._by_odds if len(rates) <= FEW_RATES else self._by_power_sums)(
                step, rates, ball(power(tilt, step))
            )
            for step, rates in blocks
        ]
        unit = unscaled(1, self._bits)
        for index, term in self._scaled_terms.items():
            if cap is None or index < cap:
                self.terms[index] = unit * term + self.terms.get(index, 0)
        self.constant -= unit * sum(self._scaled_terms.values())

    def _by_power_sums(self, step: int, rates: Rates, raised: arb) -> int:
        """With y = z^step and σ = `raised`, the log pgf is L(σ·y − 1) − L(σ − 1), where L(u) = Σ log(1 + q·u).

        The sequence σ·y − 1 has norm σ + 1, which bounds both cuts of L.
        """
        series = rates.log_series(raised + 1, self._bits)
        in_y = arb_poly(series.coefficients)(arb_poly([-1, raised]))
        for n, coefficient in enumerate(in_y.coeffs()[1:], 1):
            self.terms[n * step] = coefficient + self.terms.get(n * step, 0)
        self.constant += in_y[0] - in_y(arb(1))
        self.error += 2 * series.error
        return series.covered

    def _by_odds(self, step: int, rates: Rates, raised: arb) -> int:
        """A trial with the tilted odds o ≤ 1/2 has the log pgf T(y) − T(1), where T(y) = −Σ (−o·y)ⁿ/n.

        In units of 2^−bits: odds that are low by w move T by at most w/(1 − o) ≤ 2·w. A power is low by
        less than 1 + 1/2 + … = 2, and its division by n loses 1 more. So the first power that is stored
        as 0 is below 2, and it and all later ones add up to less than 4.
        """
        bits, terms = self._bits, self._scaled_terms
        # A vast σ is not written out: leaving trials to the product is always sound.
        if not raised < 2**bits:
            return 0
        least, most = max(floor_scaled(raised, bits), 0), ceil_scaled(raised, bits)
        odds, counts, units = list[int](), list[int](), 0
        for numerator, count in zip(map(int, rates.numerators), map(int, rates.counts), strict=True):
            failure = int(rates.denominator) - numerator
            if failure == 0 or (upper := numerator * most // failure + 1) > 1 << (bits - 1):
                break
            odds.append(numerator * least // failure)
            counts.append(count)
            units += count * (2 * (upper - odds[-1]) + 4)
        # With the largest odds first, the powers that have reached 0 are the last.
        covered, size, n = len(odds), sum(counts), 0
        odds.reverse()
        counts.reverse()
        powers = list(odds)
        while any(powers):
            while not powers[-1]:
                powers.pop()
            n += 1
            term = sum(map(mul, powers, counts)) // n
            terms[n * step] += term if n % 2 else -term
            powers = [product >> bits for product in map(mul, powers, odds)]
        units += 3 * n * size
        self.error += 2 * unscaled(units, bits)
        current_effort().spend(covered * bits * ODDS_WORK * SECONDS_PER_BIT)
        return covered
