"""Counts of which only the generating function G is known. Their masses come from its values on a circle.

Let g(k) ≥ 0 have a sum of at most 1, and the generating function F. The discrete Fourier transform of F at the
N points r·exp(2πij/N), divided by N·r^k, is g(k) + g(k + N)·r^N + g(k + 2N)·r^2N + … for each k < N.
So it is above g(k) by at most r^N. That needs nothing of the tail, and no series arithmetic, which loses bits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from flint import acb, arb, arb_poly

from exactrisk.errors import LimitError
from exactrisk.kernels import gaps
from exactrisk.kernels.carriers import above_zero
from exactrisk.kernels.direct import sum_atoms
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind, from_opposite
from exactrisk.kernels.node import DIVERGENT, Guess, Node
from exactrisk.kernels.saddle import LOG_2
from exactrisk.kernels.window import SECONDS_PER_BIT, Frame, Window, check_size
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.real import (
    Imprecise,
    Real,
    ball,
    ceil_scaled,
    rough,
    rough_log,
    total,
    unscaled,
    up_to,
)
from exactrisk.numbers.series import Series, coefficients

_GUARD_BITS = 48
_GUESS_BITS = 128
# A guess keeps this far inside the radius, in relative terms, so that the rounded tilt is inside too.
_CLEARANCE = 1e-9
# The cost of a point on the circle at up to `_CHEAP_BITS`; and that of a cell, in cells of a product of windows.
_SECONDS_PER_POINT = 3e-5
_CHEAP_BITS = 512
_WORK_PER_CELL = 16
# So many multiples of a window cost as much as one product.
_MULTIPLES_PER_PRODUCT = 16
# Chernoff's bound on a window's length is tried at exponents that halve, from this one down.
_STEEPEST_TRIAL = 8.0
_TRIALS = 60
# `listed` gives the masses up to so many standard deviations above the mean, if they are few enough.
_LISTED_DEVIATIONS = 4
_MOST_LISTED = 1 << 13
_LISTED_BITS = 48


class Formula(Protocol):
    def _pgf(self, z: Scalar) -> Scalar: ...
    def _log_pgf(self, z: Scalar) -> Scalar: ...
    def _convergent(self, z: Scalar) -> Scalar: ...
    def _mean(self) -> Scalar: ...


def _points_for(length: int) -> int:
    """The transform is quickest at a power of 2."""
    return 1 << max(length - 1, 1).bit_length()


def _circle(size: int, radius: arb) -> list[acb]:
    """The points on the upper half. Those below give the conjugate values."""
    return [acb(arb(2 * j) / size).exp_pi_i() * radius for j in range(size // 2 + 1)]


def _polynomial_on_circle(cells: Sequence[Real], size: int, radius: arb) -> list[acb]:
    """Σ cells[k]·z^k at the points of `_circle`, for at most `size` cells."""
    scaled, factor = [acb(0)] * size, arb(1)
    for k, cell in enumerate(cells):
        scaled[k], factor = acb(factor * cell), factor * radius
    # FLINT's transform turns clockwise.
    return [value.conjugate() for value in acb.dft(scaled)[: size // 2 + 1]]


def masses_from_circle(
    on_circle: Callable[[int, arb], list[acb]], length: int, bits: int, effort: Effort
) -> list[arb]:
    """g(0), …, g(length − 1), each to about 2^−bits. `on_circle` gives F at the points of `_circle`."""
    size = _points_for(length)
    # With r^N = 2^−bits, the division by r^k loses up to this many bits.
    work_bits = bits + bits * length // size + size.bit_length() + _GUARD_BITS
    check_size(size, work_bits)
    effort.require(seconds := size * _SECONDS_PER_POINT * max(work_bits / _CHEAP_BITS, 1) ** 1.5)
    effort.spend(seconds)
    with working(work_bits):
        radius = (arb(-bits) / size * arb.const_log2()).exp().mid()
        upper = on_circle(size, radius)
        if not all(value.is_finite() for value in upper):
            raise Imprecise
        sums = acb.dft([*upper, *(value.conjugate() for value in upper[-2:0:-1])])
        aliasing, factor, step = ball(up_to(radius**size)), arb(1) / size, 1 / radius
        masses = []
        for value in sums[:length]:
            masses.append(value.real * factor - aliasing)
            factor *= step
        return masses


class _ByFormula(Node):
    def __init__(self, formula: Formula, low: int, high: int | None) -> None:
        self.formula, self.low, self.high, self.nonnegative = formula, low, high, True

    def pgf(self, z: Scalar) -> Scalar:
        value = self.formula._pgf(self.formula._convergent(z))
        return above_zero(value, z) if self.low else value

    def mean(self) -> Real:
        mean: Real = self.formula._mean()
        return mean


class Generated(_ByFormula):
    """A count with a light tail."""

    def guess(self, t: float) -> Guess:
        if not math.isfinite(t):
            return DIVERGENT
        with working(_GUESS_BITS):
            try:
                self.formula._convergent(arb(t * (1 + _CLEARANCE)).exp())
                series = self.formula._log_pgf(Series.variable(arb(t), 3).exp())
            except Imprecise:
                return DIVERGENT
            log_mgf, mean, half = coefficients(series, 3)
            guess = Guess(rough(log_mgf), rough(mean), 2 * rough(half))
        return guess if guess.is_finite else DIVERGENT

    def work(self, t: float, bits: int, cells: float) -> float:
        return _WORK_PER_CELL * self.length(t, bits, cells)

    def random_sum_work(self, t: float, bits: int, term: float, whole: float) -> float:
        return 2 * _WORK_PER_CELL * whole

    def listed(self, tilt: arb) -> list[tuple[int, Real]]:
        guess = self.guess(rough_log(tilt))
        reach = guess.mean + _LISTED_DEVIATIONS * (math.sqrt(max(guess.variance, 0)) + 1)
        if not reach < _MOST_LISTED:
            return []
        window = self.window(Frame(_LISTED_BITS, math.ceil(reach), current_effort()), tilt)
        cells = enumerate(window.cells.coeffs(), window.offset)
        return [(k, unscaled(int(cell), _LISTED_BITS)) for k, cell in cells if cell]

    def window(self, frame: Frame, tilt: arb) -> Window:
        return self.sum_by_circle(frame, tilt, frame.point(1))

    def _length(self, frame: Frame, tilt: arb, term: Window) -> int:
        """A guess of where the random sum's masses fade, by Chernoff's bound. Any length is sound."""
        if frame.cap is not None and term.beyond:
            return frame.cap
        best = math.inf if frame.cap is None else frame.cap
        with working(_GUESS_BITS):
            masses, t = arb_poly(term.cells.coeffs()) * unscaled(1, frame.bits), rough_log(tilt)
            start, step, found = self.guess(t).log_mgf, _STEEPEST_TRIAL, math.inf
            for _ in range(_TRIALS):
                growth = rough_log(masses(arb(step).exp())) + step * term.offset
                reach = (self.guess(t + growth).log_mgf - start + frame.bits * LOG_2) / step
                if reach > found:
                    break
                found, step = min(found, reach), step / 2
        if not math.isfinite(best := min(best, found + 1)):
            raise LimitError("the count is too spread out for a lattice")
        return max(math.ceil(best), 1)

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        """For a short count, a polynomial in the term's window is cheaper than two transforms."""
        whole = frame.with_cap(None)
        counts = self._length(whole, tilt, whole.point(1))
        products = 2 * math.sqrt(counts) + counts / _MULTIPLES_PER_PRODUCT
        if term.offset < 0 or products * frame.bits * SECONDS_PER_BIT < 2 * _SECONDS_PER_POINT:
            return super().random_sum(frame, tilt, term)
        return self.sum_by_circle(frame, tilt, term)

    def sum_by_circle(self, frame: Frame, tilt: arb, term: Window) -> Window:
        """For a term on 0, 1, 2, … with the stored masses h, the coefficients of G(s·h(z))/G(s) are lower bounds.

        G has no negative coefficient, so they stay so when s is lowered to the end of its ball in G(s·h(z)).
        """
        length, lowest, norm = self._length(frame, tilt, term), tilt.lower(), self.norm(tilt).upper()
        if not lowest > 0:
            raise Imprecise

        def on_circle(size: int, radius: arb) -> list[acb]:
            scale = lowest * unscaled(1, frame.bits)
            if term.cells.length() == 1 and term.offset == 1:
                points = _circle(size, radius * scale * term.cells[0])
            else:
                # Masses from `length` on reach no cell before it.
                cells = term.cells.left_shift(min(term.offset, length)).coeffs()[:length]
                points = _polynomial_on_circle([scale * cell for cell in cells], size, radius)
            return [value / norm for value in self.pgf_at_all(points)]

        masses = masses_from_circle(on_circle, length, frame.bits, frame.effort)
        window = frame.from_bounds(enumerate(map(frame.floor, masses)))
        if length == frame.cap:
            # The sums of stored terms have the mass G(s·stored)/G(s). What is not below the cap is beyond it.
            whole = self.pgf(lowest * unscaled(term.stored, frame.bits)) / norm
            window.beyond = max(frame.floor(whole) - ceil_scaled(total(masses), frame.bits), 0)
        return window


@dataclass
class _KeptMasses:
    bits: int = 0
    masses: list[arb] = field(default_factory=list)


class HeavyGenerated(_ByFormula):
    """A count with a heavy tail. Each quantity is a sum over the masses up to its point, or the complement of one."""

    def guess(self, t: float) -> Guess:
        return DIVERGENT

    def window(self, frame: Frame, tilt: arb) -> Window:
        raise LimitError("a heavy-tailed count has no window until it is cut")

    def _masses(self, length: int) -> list[arb]:
        kept = self.cache(_KeptMasses)
        if kept.bits < precision() or len(kept.masses) < length:
            kept.masses = masses_from_circle(
                lambda size, radius: self.pgf_at_all(_circle(size, radius)),
                _points_for(length),
                precision(),
                current_effort(),
            )
            kept.bits = precision()
        return kept.masses[:length]

    def closed_form(self, kind: Kind, points: Sequence[int]) -> list[Real]:
        masses = self._masses(points[-1] + 1)
        if kind == "pmf":
            empty = gaps.unreachable(self, [k for k in points if not masses[k] > 0])
            return [ZERO if k in empty else masses[k] for k in points]
        leftward = kind if SIDE[kind] < 0 else OPPOSITE[kind]
        sums = sum_atoms(leftward, range(len(masses)), masses, points)
        return sums if leftward == kind else from_opposite(self.mean, kind, points, sums)
