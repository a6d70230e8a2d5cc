"""A sum of many independent trials, each of which adds its step with its own probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, fmpq, fmpz_poly
from numpy.typing import NDArray

from exactrisk.kernels.banded_trials import BandedTrials
from exactrisk.kernels.carriers import Sparse, Truncated
from exactrisk.kernels.node import Guess, Node, gathered
from exactrisk.kernels.polynomial import LOST_BITS, products
from exactrisk.kernels.rates import Rates
from exactrisk.kernels.recursion import recursion_work
from exactrisk.kernels.signed import SIGNED_ERROR_BITS, law_from_log, suits_recursion
from exactrisk.kernels.table import to_float
from exactrisk.kernels.trial_logs import FEW_RATES, ODDS_WORK, TrialsLog
from exactrisk.kernels.window import Frame, Window
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.elementary import power, product
from exactrisk.numbers.exact import ONE, Scalar
from exactrisk.numbers.real import Real, ball, total

# From this many groups on, one exponential is cheaper than a product of all of them.
SERIES_FROM = 200
_SERIES_PRODUCTS = 16
# At one real point, so many factors are multiplied sooner than any series is set up.
_FEW_GROUPS = 30_000
# From this many amounts on they are taken in bands, unless each has many probabilities or they are beyond doubles.
BANDS_FROM = 300
_MOST_GROUPS_PER_AMOUNT = 50
_BANDED_BITS = 400
_OPERATIONS_PER_AMOUNT = 14
# Above this, exp overflows.
_LARGEST_LOG = 700


def trial_window(frame: Frame, probability: fmpq, tilt: arb, term: Window) -> Window:
    """`term` with the tilted probability, and else nothing."""
    success = probability * tilt
    whole = 1 - probability + success
    weights = frame.floor((1 - probability) / whole), frame.floor(success / whole)
    if term.cells.length() == 1 and term.offset == 1 and term.cells[0] == frame.one:
        return frame.window(fmpz_poly(list(weights)), 0)
    return frame.mix([(weights[0], frame.point(0)), (weights[1], term)])


@dataclass
class _TrialsCache:
    # For each group: log q, log(1 − q), its count and its step.
    floats: tuple[NDArray[np.float64], ...] | None = None
    banded: BandedTrials | None = None


class Trials(Node):
    """Blocks of (step, rates), with positive steps and probabilities in (0, 1]."""

    def __init__(self, blocks: Sequence[tuple[int, Rates]]) -> None:
        self.blocks = blocks
        certain = [(step, rates) for step, rates in blocks if rates.numerators[-1] == rates.denominator]
        self.low = sum(step * rates.counts[-1] for step, rates in certain)
        self.high = sum(step * rates.size for step, rates in blocks)
        self.nonnegative = True
        self.groups = sum(len(rates) for _, rates in blocks)

    @property
    def _banded(self) -> BandedTrials | None:
        """For a book with many amounts and few probabilities to each, where one series per amount gains little."""
        is_spread = len(self.blocks) >= max(BANDS_FROM, self.groups / _MOST_GROUPS_PER_AMOUNT)
        if not (is_spread and self.high is not None and self.high.bit_length() < _BANDED_BITS):
            return None
        cache = self.cache(_TrialsCache)
        cache.banded = cache.banded or BandedTrials(self.blocks)
        return cache.banded

    @cached_property
    def _height(self) -> int:
        return sum(rates.size * rates.denominator.bit_length() for _, rates in self.blocks)

    def pgf(self, z: Scalar) -> Scalar:
        if z is ONE:
            return ONE
        if isinstance(z, Truncated):
            z.reserve(
                z.length if self.high is None else self.high * max(z.poly.degree(), 0) + 1, self._height
            )
        if isinstance(z, Sparse):
            z.reserve(self.groups**2)
        if isinstance(z, arb) and SERIES_FROM <= self.groups <= _FEW_GROUPS:
            return self._by_factors(z)
        if isinstance(z, arb) and z > 0 and z.is_finite() and (banded := self._banded) is not None:
            return banded.pgf_at_all([acb(z.log())], precision())[0].real
        return product([rates.pgf(power(z, step)) for step, rates in self.blocks])

    def _by_factors(self, z: arb) -> arb:
        value = arb(1)
        for step, rates in self.blocks:
            raised, whole = ball(power(z, step)), rates.denominator
            for numerator, count in zip(rates.numerators, rates.counts, strict=True):
                factor = (raised * numerator + (whole - numerator)) / whole
                value *= factor if count == 1 else power(factor, count)
        return value

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        logs = [z.log() for z in points]
        # A ball that holds 0 or crosses the negative axis has no narrow logarithm.
        are_narrow = all(log.is_finite() and log.rad() < 1 for log in logs)
        if (banded := self._banded) is not None and logs and are_narrow:
            # A circle's precision has room for the powers of its points, which bands do not lose.
            spare = 2 * LOST_BITS + banded.spare_bits(logs)
            return banded.pgf_at_all(logs, max(precision() - spare, LOST_BITS))
        return products(
            (rates.pgf_at_all([z**step for z in points]) for step, rates in self.blocks), len(points)
        )

    def operations(self, t: float, angle: float) -> float:
        if (banded := self._banded) is not None:
            return banded.operations(t, angle)

        def block(step: float, rates: Rates) -> float:
            raised = math.exp(min(t * step, _LARGEST_LOG))
            return rates.operations(min(abs(raised - 1) + raised * step * angle, raised + 1))

        return sum(block(to_float(step), rates) for step, rates in self.blocks)

    def decay(self, tilt: arb) -> dict[int, Real]:
        # |1 − p + p·h|² ≤ 1 − 2·p·(1 − p)·(1 − Re h) for |h| ≤ 1.
        if (banded := self._banded) is not None:
            return banded.decay(tilt)
        return gathered((step, rates.least_variance(ball(power(tilt, step)))) for step, rates in self.blocks)

    def work(self, t: float, bits: int, cells: float) -> float:
        # In a tree of products the lengths grow like a square root; the series takes a fixed number.
        products, length = 2 * math.sqrt(len(self.blocks)), self.length(t, bits, cells)
        if self.groups < SERIES_FROM:
            return products * length
        _, mean, variance = self.guess(t)
        claims = mean * mean / variance if variance > 0 else math.inf
        logs = ODDS_WORK * min(self.groups, FEW_RATES * len(self.blocks))
        if not suits_recursion(length, claims, bits):
            return logs + min(products, _SERIES_PRODUCTS) * length
        # A sum of few claims is skewed, and so longer than a normal law of its variance.
        length = self.length(t, 2 * bits, cells)
        return logs + recursion_work(length, length, bits, claims)

    def damping(self, tilt: arb) -> Real:
        return total(rates.least_variance(tilt) for step, rates in self.blocks if step == 1)

    def window_operations(self, t: float) -> float:
        return self.operations(t, 0) if self._banded is None else _OPERATIONS_PER_AMOUNT * len(self.blocks)

    def mean(self) -> Real:
        if (banded := self._banded) is not None:
            return banded.mean()
        return total(step * rates.power_sums(1)[0] for step, rates in self.blocks)

    def _floats(self) -> tuple[NDArray[np.float64], ...]:
        if (banded := self._banded) is not None and (floats := banded.floats()) is not None:
            return floats
        columns = zip(*(rates.floats for _, rates in self.blocks), strict=True)
        steps = np.repeat([to_float(step) for step, _ in self.blocks], [len(r) for _, r in self.blocks])
        return (*map(np.concatenate, columns), steps)

    def guess(self, t: float) -> Guess:
        cache = self.cache(_TrialsCache)
        if cache.floats is None:
            cache.floats = self._floats()
        log_success, log_failure, counts, steps = cache.floats
        with np.errstate(all="ignore"):
            raised = log_success + t * steps
            logs = np.logaddexp(log_failure, raised)
            success = np.exp(raised - logs)
            means = counts * steps * success
            variance = (means * steps * (1 - success)).sum()
            return Guess(float((counts * logs).sum()), float(means.sum()), float(variance))

    def window(self, frame: Frame, tilt: arb) -> Window:
        # The recursion stops where its terms fade, and would miss the mass of amounts past the cap.
        near = [block for block in self.blocks if frame.cap is None or block[0] < frame.cap]
        far = [block for block in self.blocks if frame.cap is not None and block[0] >= frame.cap]
        return frame.multiply_all([self._window_of(blocks, frame, tilt) for blocks in (near, far) if blocks])

    def _window_of(self, blocks: Sequence[tuple[int, Rates]], frame: Frame, tilt: arb) -> Window:
        starts, windows = [0] * len(blocks), []
        if self.groups >= SERIES_FROM:
            starts, smooth = _series_window(blocks, frame, tilt)
            windows.append(smooth)
        for (step, rates), start in zip(blocks, starts, strict=True):
            if start < len(rates):
                inner, raised = frame.before_move(step, 0), ball(power(tilt, step))
                one = inner.point(1)
                trials = [inner.power(trial_window(inner, q, raised, one), n) for q, n in rates.items(start)]
                windows.append(frame.move(inner.multiply_all(trials), step))
        return frame.multiply_all(windows)


def _series_window(blocks: Sequence[tuple[int, Rates]], frame: Frame, tilt: arb) -> tuple[list[int], Window]:
    """The trials with small tilted probabilities, as the exponential of their log pgf."""
    with working(precision() + SIGNED_ERROR_BITS):
        log = TrialsLog(blocks, tilt, frame.bits + SIGNED_ERROR_BITS, frame.cap)
        return log.covered, law_from_log(frame, log.constant, log.terms, log.error)
