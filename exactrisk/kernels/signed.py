"""Sequences with either sign, in fixed point, with a bound on the sum of all their errors.

Norms and errors are sums of absolute values over the cells below the cap, in units of 2^−bits.
That norm is submultiplicative, which is all that the bounds below use.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import arb, fmpz, fmpz_poly

from exactrisk.kernels.recursion import FEWEST_TERMS, LogOfLaw, largest_norm, law_by_recursion
from exactrisk.kernels.window import Frame, Window, check_size, polynomial
from exactrisk.numbers.elementary import repeat
from exactrisk.numbers.real import (
    Imprecise,
    Real,
    ball,
    ceil_scaled,
    floor_scaled,
    rough,
    rough_log,
    total,
    unscaled,
)

# Rounding noise never reaches zero by itself, so ends this small are cut and counted as error.
_NOISE = 256
SIGNED_ERROR_BITS = 40
# The signed Taylor series is slow, so the recursion is worth so many times its usual extra bits.
_SIGNED_REACH = 3


@dataclass(slots=True)
class Signed:
    """`cells[i]` stands for the term at `offset + i`; `norm` is that of the stored cells."""

    cells: fmpz_poly
    offset: int
    norm: int
    error: int


class SignedFrame:
    """Arithmetic on signed sequences that start at index 0 or later."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    def _finish(self, cells: fmpz_poly, offset: int, error: int) -> Signed:
        # The error has swamped the cells, and would only grow longer.
        if error.bit_length() > 8 * self.frame.bits:
            raise Imprecise
        sizes = list(map(abs, cells.coeffs()))
        first, last = 0, len(sizes)
        while last and sizes[last - 1] <= _NOISE:
            last -= 1
        while first < last and sizes[first] <= _NOISE:
            first += 1
        error += _NOISE * (len(sizes) - last + first)
        kept = cells.truncate(last).right_shift(first) if first < last else fmpz_poly()
        return Signed(kept, offset + first, int(sum(sizes[first:last], fmpz(0))), error)

    def point(self, index: int) -> Signed:
        return Signed(fmpz_poly([self.frame.one]), index, self.frame.one, 0)

    def multiply(self, a: Signed, b: Signed) -> Signed:
        offset = a.offset + b.offset
        exact = self.frame.convolve(a.cells, b.cells, offset)
        # ‖AB − ab‖ ≤ ‖A − a‖·‖B‖ + ‖a‖·‖B − b‖, and each cell is rounded by less than a unit.
        inherited = (a.error * (b.norm + b.error) + a.norm * b.error >> self.frame.bits) + 1
        return self._finish(exact // self.frame.divisor, offset, inherited + exact.length())

    def mix(self, parts: Sequence[tuple[int, Signed]]) -> Signed:
        """Σ weight·sequence, for exactly these scaled weights."""
        cells, offset = self.frame.weighted_sum((weight, s.cells, s.offset) for weight, s in parts)
        inherited = (sum(abs(weight) * s.error for weight, s in parts) >> self.frame.bits) + 1
        return self._finish(cells, offset, inherited + sum(s.cells.length() for _, s in parts))

    def _from_terms(self, terms: Mapping[int, Real], error: Real) -> Signed:
        check_size(max(terms, default=0) + 1, self.frame.bits)
        cells, units = [0] * (max(terms, default=0) + 1), ceil_scaled(error, self.frame.bits)
        for index, term in terms.items():
            cells[index] = floor_scaled(term, self.frame.bits)
            units += ceil_scaled(term, self.frame.bits) - cells[index]
        return self._finish(fmpz_poly(cells), 0, units)

    def exp(self, constant: Real, terms: Mapping[int, Real], error: Real) -> Signed:
        """exp(constant + Σ terms[k]·z^k + E), for any series E of norm at most `error`."""
        frame = self.frame
        terms = {k: term for k, term in terms.items() if frame.cap is None or k < frame.cap}
        size = total(abs(ball(term)) for term in terms.values()) + error + abs(ball(constant)) + 1
        if not ball(size).is_finite():
            raise Imprecise
        halvings = math.ceil(rough_log(size) / math.log(2)) + 3
        small = self._from_terms({k: term / 2**halvings for k, term in terms.items()}, error / 2**halvings)
        if 2 * (small.norm + small.error) > frame.one:
            raise Imprecise
        norm = arb(small.norm + small.error) / frame.one
        weights: list[int] = []
        weight, bound, slack = ball(constant / 2**halvings).exp(), arb(1), 0
        while ceil_scaled(weight * bound, frame.bits) > 1:
            weights.append(floor_scaled(weight, frame.bits))
            # A weight that is off by some units moves the sum by no more, as the norm is below 1.
            slack += ceil_scaled(weight, frame.bits) - weights[-1]
            weight, bound = weight / len(weights), bound * norm
        root = polynomial(self, frame.one, weights, small)
        # The first Taylor term left out is at most one unit, and each later one at most half the last.
        root.error += slack + 2
        return repeat(root, 2**halvings, self.multiply)


def _in_fixed_point(frame: Frame, constant: Real, terms: Mapping[int, Real], error: Real) -> LogOfLaw:
    check_size(max(terms, default=0) + 1, frame.bits)
    cells, scale, rounding = [fmpz(0)] * (max(terms, default=0) + 1), arb(frame.one), arb(0)
    for index, term in terms.items():
        scaled = scale * term
        if (cell := scaled.mid().floor().unique_fmpz()) is None:
            raise Imprecise
        cells[index], rounding = cell, rounding + abs(scaled - cell)
    norm = unscaled(int(sum(abs(cells[index]) for index in terms)), frame.bits)
    return LogOfLaw(ball(constant), fmpz_poly(cells), frame.bits, norm, error + rounding / scale, False)


def suits_recursion(last_term: float, claims: float, bits: int) -> bool:
    """For a law with about so many expected claims."""
    return last_term >= FEWEST_TERMS and claims < _SIGNED_REACH * largest_norm(bits)


def law_from_log(frame: Frame, constant: Real, terms: Mapping[int, Real], error: Real) -> Window:
    """The window of a law whose log pgf is constant + Σ_{k≥1} terms[k]·z^k + E, where E has norm at most `error`.

    The terms and the working precision need SIGNED_ERROR_BITS more bits than the frame.
    """
    terms = {k: term for k, term in terms.items() if frame.cap is None or k < frame.cap}
    # For a law, the terms add up to about −constant.
    if not suits_recursion(max(terms, default=0), -rough(constant), frame.bits):
        return law_by_series(frame, constant, terms, error)
    # The rounding of all terms is taken from every cell.
    finer = Frame(frame.bits + len(terms).bit_length(), frame.cap, frame.effort)
    return law_by_recursion(frame, _in_fixed_point(finer, constant, terms, error))


def law_by_series(frame: Frame, constant: Real, terms: Mapping[int, Real], error: Real) -> Window:
    """The same from the Taylor series and its squarings."""
    # The signed error is taken from every cell at the end, so it gets bits of its own.
    fine = Frame(frame.bits + SIGNED_ERROR_BITS, frame.cap, frame.effort)
    result = SignedFrame(fine).exp(constant, terms, error)
    window = fine.from_estimate(result.cells.coeffs(), result.offset, result.error)
    return frame.window(
        window.cells // 2**SIGNED_ERROR_BITS, window.offset, window.beyond >> SIGNED_ERROR_BITS
    )
