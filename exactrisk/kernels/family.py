"""A law whose masses obey f(k) = (a + b/k)·f(k − 1), with formulas for its masses and tails."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Protocol

from flint import arb, fmpq

from exactrisk.kernels import recursion
from exactrisk.kernels.carriers import above_zero
from exactrisk.kernels.kinds import SIDE, Kind, from_opposite
from exactrisk.kernels.node import DIVERGENT, Diverges, Guess, Node
from exactrisk.kernels.window import Frame, Window
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.real import Imprecise, Real, rough, rough_log
from exactrisk.numbers.series import Series

# Points this close are reached from each other by the recursion, not by the formulas.
_NEARBY = 32
_MOST_LISTED = 5_000
_LISTED_DEVIATIONS = 4
_GUESS_BITS = 64
# Past this, the precision loop adds what is lacking.
_MOST_GUARD_BITS = 2_000
# For guesses of work: the range of means, a mean too small to cost any, and the share of its bound that a series takes.
_LARGEST_MEAN = 1e30
_RARE = 0.01
_SERIES_SHARE = 0.8


class Formulas(Protocol):
    def _pgf(self, z: Scalar) -> Scalar: ...
    def _log_pgf(self, z: Scalar) -> Scalar: ...
    def _recursion(self) -> tuple[fmpq, fmpq]: ...
    def _log_mass(self, k: int) -> arb: ...
    def _both_tails_at(self, k: int) -> tuple[Real, Real]: ...
    def _random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window: ...


def _runs(points: Sequence[int]) -> Iterator[Sequence[int]]:
    starts = [0, *(i for i in range(1, len(points)) if points[i] - points[i - 1] > _NEARBY), len(points)]
    return (points[start:stop] for start, stop in itertools.pairwise(starts))


class Family(Node):
    def __init__(self, formulas: Formulas, low: int, high: int | None) -> None:
        self.formulas, self.low, self.high, self.nonnegative = formulas, low, high, True
        self.a, self.b = formulas._recursion()
        # Logarithms of masses are differences of terms about as large as the parameters.
        self.guard_bits = min(2 * (self.b.height_bits() + self.a.height_bits()) + 16, _MOST_GUARD_BITS)

    def pgf(self, z: Scalar) -> Scalar:
        return above_zero(self.formulas._pgf(z), z) if self.low else self.formulas._pgf(z)

    def guess(self, t: float) -> Guess:
        if not math.isfinite(t):
            return DIVERGENT
        with working(_GUESS_BITS + self.guard_bits):
            try:
                log_mgf, mean, half = self.formulas._log_pgf(Series.variable(arb(t), 3).exp()).coefficients
            except Diverges:
                return DIVERGENT
            return Guess(rough(log_mgf), rough(mean), 2 * rough(half))

    def listed(self, tilt: arb) -> list[tuple[int, Real]]:
        if not (guess := self.guess(rough_log(tilt))).is_finite:
            return []
        reach = math.ceil(min(_LISTED_DEVIATIONS * (math.sqrt(max(guess.variance, 0)) + 1), _MOST_LISTED))
        middle = int(guess.mean)
        last = middle + reach if self.high is None else min(middle + reach, self.high)
        points, scale = range(max(middle - reach, self.low or 0), last + 1), 1 / self.norm(tilt)
        masses = self.closed_form("pmf", points) if points else []
        return [(k, mass * scale * tilt**k) for k, mass in zip(points, masses, strict=True)]

    def random_sum_work(self, t: float, bits: int, term: float, whole: float) -> float:
        mean = min(max(self.guess(t).mean, 1 / _LARGEST_MEAN), _LARGEST_MEAN)

        def squared(halvings: int) -> float:
            # The square of a sum of half as many terms is √2 times as long as the result, before it is trimmed.
            return min(whole, max(2 * term, whole / math.sqrt(2) ** (halvings - 1)))

        if self.a == 0 and term >= recursion.FEWEST_TERMS:
            halvings = max(math.ceil(math.log2(mean / recursion.largest_norm(bits))), 0)
            root = recursion.recursion_work(term, squared(halvings), bits, mean / 2**halvings)
            return root + sum(map(squared, range(halvings)))
        squarings = sum(map(squared, range(int(math.log2(mean)))))
        if self.a > 0:
            # Each binary digit of a geometric count takes a product and a square.
            each = mean * rough(self.a / (self.a + self.b)) if self.low == 0 else 1
            digits = math.log2(16 + 4 * each) if each > _RARE else 0
            geometric = 2 * sum(min(whole, term * 2**j) for j in range(1, int(digits)))
            if self.low == 0 and (self.b / self.a).q != 1 and term >= recursion.FEWEST_TERMS:
                # A size that is not whole takes a Poisson number of logarithmic sums, each as long as the result.
                sums = min(mean, recursion.largest_norm(bits))
                geometric += whole + recursion.recursion_work(whole, whole, bits, sums)
            return squarings + geometric
        # A Poisson count's series gains a few bits with each term, and takes 2·√terms products.
        root = math.sqrt(bits / (4 + max(-math.log2(mean), 0))) if self.a == 0 else 0
        return squarings + _SERIES_SHARE * root * (
            min(whole, term * root / 2) + min(whole, term * root * root / 4)
        )

    def damping(self, tilt: arb) -> Real:
        a, first = self.a, self.a + self.b
        if self.low != 0:
            return ZERO
        if a == 0:
            return tilt * first
        if a < 0:
            # n·p·(1 − p), with n = −first/a and tilted odds −a·s.
            return tilt * first / (1 - tilt * a) ** 2
        # |1 − ρh| ≥ (1 − ρ)·(1 + β·y) for y = 1 − Re h ≤ 2, and log(1 + β·y) is above its chord.
        if not (ratio := tilt * a) < 1:
            raise Imprecise
        return (2 * ratio / (1 - ratio)).log1p() * (first / a / 2)

    def window(self, frame: Frame, tilt: arb) -> Window:
        return self.random_sum(frame, tilt, frame.point(1))

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return self.formulas._random_sum(frame, tilt, term)

    def _run(self, kind: Kind, points: Sequence[int]) -> list[Real]:
        first, last, a, b = points[0], points[-1], self.a, self.b
        masses: list[Real] = [self.formulas._log_mass(first).exp()]
        for k in range(first + 1, last + 2):
            masses.append(masses[-1] * (a + b / k))
        if kind == "pmf":
            return [masses[k - first] for k in points]
        # Each tail is summed from its own end, so that nothing cancels.
        if SIDE[kind] < 0:
            tails = list(itertools.accumulate(masses[1:-1], initial=self.formulas._both_tails_at(first)[0]))
        else:
            tails = list(
                itertools.accumulate(masses[-2:0:-1], initial=self.formulas._both_tails_at(last)[1])
            )[::-1]
        if kind in ("cdf", "sf"):
            return [tails[k - first] for k in points]
        # Summing n·f(n) = (a·n + b)·f(n − 1) over a tail gives its first moment.
        mean = (a + b) / (1 - a)
        return [
            SIDE[kind] * (mean - k) * tails[k - first] + (k + 1) * masses[k + 1 - first] / (1 - a)
            for k in points
        ]

    def closed_form(self, kind: Kind, points: Sequence[int]) -> list[Real]:
        if kind == "shortfall" and self.low != 0:
            # The recursion does not reach back to zero.
            return from_opposite(self.mean, kind, points, self.closed_form("stop_loss", points))
        with working(precision() + self.guard_bits + 2 * points[-1].bit_length()):
            return [value for run in _runs(points) for value in self._run(kind, run)]
