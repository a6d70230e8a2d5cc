"""Guesses of the coefficients of exp(L), by blocks of integers or by transforms in floats.

Nothing is claimed of a guess: `recursion.py` checks it with an exact product. `slopes` holds j·L(j).
"""

import math
from dataclasses import dataclass, field
from operator import floordiv

import numpy as np
from flint import fmpz, fmpz_poly
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A good guess misses the recursion by about so many bits.
NOISE_BITS = 4
# For Chernoff's bound: bands of terms, and tilts in units of 1 over the last index.
_BANDS = 128
_TILTS = np.geomspace(0.01, 5000, 120)
# A transform has at least this many points to each cell.
_OVERSAMPLING = 3
# What wraps around a transform should be exp(−this) small. Damping it also magnifies the rounding.
_WRAPPED_NATS = 31
_DAMPED_SHARE = 0.75
_CORRECTION_DAMPING = 20
# Floats are turned into integers of at most this many bits.
_WORD_BITS = 58
# Heads are shortened in such steps, so that the next block can use the same.
_BITS_STEP = 8


def rescaled(cells: fmpz_poly, bits: int) -> fmpz_poly:
    """cells·2^bits, rounded down."""
    if bits == 0:
        return cells
    return cells * (fmpz(1) << bits) if bits > 0 else cells // (fmpz(1) << -bits)


def _band_sums(cells: fmpz_poly, edges: list[int]) -> list[int]:
    """Between each two edges, for cells that begin at the first."""
    if len(edges) == 2:
        return [int(cells(1))]
    half = len(edges) // 2
    split = edges[half] - edges[0]
    low = _band_sums(cells.truncate(split), edges[: half + 1])
    return low + _band_sums(cells.right_shift(split), edges[half:])


class Tail:
    """Chernoff's bound on the law exp(Σ cells[j]·(z^j − 1)/2^bits), from bands of its terms."""

    def __init__(self, cells: fmpz_poly, bits: int) -> None:
        length = max(cells.length(), 1)
        edges = sorted({0, length, *np.geomspace(1, length, _BANDS).astype(int).tolist()})
        sums, ends = map(abs, _band_sums(cells, edges)), np.array(edges[1:]) - 1
        logs = np.array([math.log(size) - bits * math.log(2) if size else -math.inf for size in sums])
        self._tilts = _TILTS / length
        with np.errstate(over="ignore"):
            self._growth = (np.exp(logs + np.outer(self._tilts, ends)) - np.exp(logs)).sum(axis=1)

    def log_from(self, index: int) -> float:
        return float((self._growth - self._tilts * index).min())

    def length(self, bits: int) -> int:
        """Where it falls below 2^−bits."""
        with np.errstate(over="ignore"):
            return math.ceil(float(((self._growth + bits * math.log(2)) / self._tilts).min()))


@dataclass(frozen=True)
class Head:
    """The first cells of exp(L) and exp(−L), for L(0) = 0, scaled by 2^bits."""

    rising: fmpz_poly
    falling: fmpz_poly
    bits: int
    _shorter: dict[int, tuple[fmpz_poly, fmpz_poly]] = field(default_factory=dict)

    def _with_bits(self, bits: int) -> tuple[fmpz_poly, fmpz_poly]:
        if bits not in self._shorter:
            self._shorter.clear()
            self._shorter[bits] = (
                rescaled(self.rising, bits - self.bits),
                rescaled(self.falling, bits - self.bits),
            )
        return self._shorter[bits]

    def solve(self, carried: fmpz_poly, carried_bits: int, start: int, length: int) -> fmpz_poly:
        """The cells from `start` on, given what earlier cells add to the recursion's right side.

        By variation of constants they are exp(L) times the integral of exp(−L)·carried.
        """
        heights = self.rising.height_bits() + self.falling.height_bits() - 2 * self.bits
        guard = heights + length.bit_length() // 2
        carried = rescaled(carried, guard - carried_bits)
        # Small cells need few bits of the head.
        needed = max(carried.height_bits() - start.bit_length(), 0) + NOISE_BITS
        rising, falling = self._with_bits(bits := min(needed + -needed % _BITS_STEP, self.bits))
        slopes = rescaled(carried.mul_low(falling, length), -bits)
        integral = fmpz_poly(list(map(floordiv, slopes.coeffs(), range(start, start + length))))
        return rescaled(integral.mul_low(rising, length), -bits - guard)


def head(slopes: fmpz_poly, slope_bits: int, length: int, bits: int) -> Head:
    """By doubling the length, with Newton's iteration for the reciprocal."""
    if length == 1:
        return Head(fmpz_poly([1 << bits]), fmpz_poly([1 << bits]), bits)
    known = (length + 1) // 2
    half, added = head(slopes, slope_bits, known, bits), length - known
    carried = half.rising.mul_low(slopes.truncate(length), length).right_shift(known)
    rising = half.rising + half.solve(carried, slope_bits, known, added).left_shift(known)
    excess = rescaled(rising.mul_low(half.falling, length).right_shift(known), -bits)
    falling = half.falling - rescaled(excess.mul_low(half.falling, added), -bits).left_shift(known)
    return Head(rising, falling, bits)


def _to_floats(cells: fmpz_poly, length: int) -> Floats:
    floats = np.zeros(length)
    floats[: cells.length()] = [float(int(cell)) if cell else 0.0 for cell in cells.coeffs()]
    return floats


def _to_integers(floats: Floats) -> tuple[fmpz_poly, int]:
    """Short integers and a shift, so that integers·2^shift is near the floats."""
    floats = np.nan_to_num(floats, posinf=0, neginf=0)
    shift = max(math.frexp(np.abs(floats).max())[1] - _WORD_BITS, 0)
    return fmpz_poly(np.rint(np.ldexp(floats, -shift)).astype(np.int64).tolist()), shift


class Transforms:
    """For few bits. The cells are damped, so that little wraps around."""

    def __init__(self, cells: fmpz_poly, bits: int, length: int, tail: Tail) -> None:
        self._terms, self._length = np.ldexp(_to_floats(cells, length), -bits), length
        least = _OVERSAMPLING * length
        self._size = min(odd << (least // odd).bit_length() for odd in (1, 3, 5))
        self._damping = _DAMPED_SHARE * max(_WRAPPED_NATS + tail.log_from(self._size), 0)

    def _weights(self, damping: float) -> Floats:
        weights: Floats = np.exp(np.arange(self._length) * (-damping / self._size))
        return weights

    def _cells(self, spectrum: NDArray[np.complex128]) -> Floats:
        return np.fft.irfft(spectrum, self._size)[: self._length]

    def exp(self, first: int) -> tuple[fmpz_poly, int]:
        """first·exp(L), as integers and a shift."""
        weights = self._weights(self._damping)
        spectrum = np.exp(np.fft.rfft(self._terms * weights, self._size))
        return _to_integers(self._cells(spectrum) * float(first) / weights)

    def correction(self, at_zero: int, residual: fmpz_poly, slope_bits: int) -> tuple[fmpz_poly, int]:
        """What to add to cells that lack `at_zero` at 0, and whose recursion's left side lacks `residual`."""
        weights = self._weights(_CORRECTION_DAMPING)
        spectrum = np.exp(np.fft.rfft(self._terms * weights, self._size))
        lacking = np.ldexp(_to_floats(residual, self._length), -slope_bits) * weights
        integral = self._cells(np.fft.rfft(lacking, self._size) / spectrum)
        integral[1:] /= np.arange(1, self._length)
        integral[0] = at_zero
        return _to_integers(self._cells(np.fft.rfft(integral, self._size) * spectrum) / weights)
