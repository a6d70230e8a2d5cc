"""A law exp(L) from the recursion k·f(k) = Σ j·L(j)·f(k − j), which is Panjer's for a Poisson count.

The cells are guessed. An exact product then shows by how much they miss the recursion, and that
alone bounds their error.
"""

import math
from dataclasses import dataclass

from flint import arb, fmpz, fmpz_poly

from exactrisk.kernels.recursion_guesses import NOISE_BITS, Tail, Transforms, head, rescaled
from exactrisk.kernels.window import SECONDS_PER_BIT, Frame, Window, check_size
from exactrisk.numbers.context import MARGIN_BITS, working
from exactrisk.numbers.real import ceil_scaled, floor_scaled, rough

# With a shorter L, the Taylor series and its squarings are as quick.
FEWEST_TERMS = 64
_NORM_PER_BIT = 0.3
_SHORTEST_BLOCK = 256
_FEWEST_BLOCKS = 6
# Floats are tried between these lengths, with at most so many products to check them.
_SHORTEST_IN_FLOATS = 8192
_LONGEST_IN_FLOATS = 4_000_000
_MOST_ROUNDS = 2
# The bits that they give to each cell, besides those of the length, and that a correction adds.
_FLOAT_BITS = 44
_CORRECTION_BITS = 42
# Their error may take this many of a window's guard bits.
_TOLERATED_BITS = 11
# The first block has so many times the bits by which the recursion can magnify an error, to spare.
_HEAD_GROWTHS = 5
# What a cell costs besides the bits of its products: in blocks, and in each round of floats.
_BLOCK_OVERHEAD_BITS = 50
_ROUND_OVERHEAD_BITS = 110


@dataclass(frozen=True)
class LogOfLaw:
    """Below the cap, a law's log pgf is constant + Σ_{j≥1} cells[j]·z^j/2^bits + D, with Σ|D(j)| ≤ slack.

    `norm` is Σ|cells[j]|/2^bits. `is_low` says that D has no negative term.
    """

    constant: arb
    cells: fmpz_poly
    bits: int
    norm: arb
    slack: arb
    is_low: bool


def growth_bits(norm: float) -> int:
    """The bits by which the recursion can magnify an error, when Σ|L(j)| is `norm`."""
    return math.ceil(norm / math.log(2))


def largest_norm(bits: int) -> float:
    """Past this Σ|L(j)|, the recursion's extra bits cost more than a squaring."""
    return _NORM_PER_BIT * bits


def _block_length(terms: float, length: float) -> int:
    return math.ceil(min(max(terms, _SHORTEST_BLOCK), length / _FEWEST_BLOCKS))


def _float_rounds(length: float, bits: int, norm: float) -> int | None:
    """How many products a guess in floats should take. None if blocks are better."""
    if not _SHORTEST_IN_FLOATS <= length <= _LONGEST_IN_FLOATS:
        return None
    growth = growth_bits(norm)
    lacking = bits + growth - _TOLERATED_BITS - _FLOAT_BITS - math.log2(length)
    if lacking <= 0:
        return 1
    return _MOST_ROUNDS if lacking <= _CORRECTION_BITS - growth else None


def _block_bits(terms: float, length: float, bits: int, norm: float) -> float:
    block = _block_length(terms, length)
    reach = min(terms, length) * (1 - min(terms / length, 1) / 2)
    # Two products guess a block, one checks it, and the first block costs as much as five more.
    products = 2 + (1 + reach / block) / 2 + 5 * block / length
    return products * length * (bits + growth_bits(norm) + _BLOCK_OVERHEAD_BITS)


def _round_bits(length: float, bits: int) -> float:
    return length * (bits + _ROUND_OVERHEAD_BITS)


def recursion_work(terms: float, length: float, bits: int, norm: float) -> float:
    """The summed lengths of products of `bits` bits that take as long as the recursion."""
    rounds = _float_rounds(length, bits, norm)
    return (rounds * _round_bits(length, bits) if rounds else _block_bits(terms, length, bits, norm)) / bits


def times_index(cells: fmpz_poly, start: int) -> fmpz_poly:
    """Each cell times its index, when the first has the index `start`."""
    from_zero = cells.derivative().left_shift(1)
    return from_zero + cells * start if start else from_zero


def largest_miss(residual: fmpz_poly, start: int, slope_bits: int) -> int:
    """At least |residual(k)|/(k·2^slope_bits), for all k ≥ 1 of a block that begins at `start`."""
    largest, first = 0, max(start, 1)
    while first < start + residual.length():
        # The indices from `first` to twice that.
        height = residual.truncate(2 * first - start).right_shift(first - start).height_bits()
        largest, first = max(largest, (1 << height) // first), 2 * first
    return (largest >> slope_bits) + 1


class _Recursion:
    """Cells of `bits` bits that begin with about `first`. Each method also gives their largest miss."""

    def __init__(self, frame: Frame, log: LogOfLaw, length: int, first: int, bits: int) -> None:
        self.frame, self.length, self.first, self.bits = frame, length, first, bits
        self.terms, self.slope_bits, self.norm = log.cells.truncate(length), log.bits, rough(log.norm)
        self.slopes = times_index(self.terms, 0)

    def _residual(self, cells: fmpz_poly, start: int, sums: fmpz_poly) -> fmpz_poly:
        return sums - rescaled(times_index(cells, start), self.slope_bits)

    def by_blocks(self) -> tuple[fmpz_poly, int]:
        """Where the terms crowd at the start, each doubling of the head loses bits; the miss shows how many."""
        spare = _HEAD_GROWTHS * growth_bits(self.norm)
        cells, miss = self._by_blocks(spare)
        if miss.bit_length() > NOISE_BITS + _TOLERATED_BITS:
            return self._by_blocks(spare + 2 * miss.bit_length())
        return cells, miss

    def _by_blocks(self, spare_bits: int) -> tuple[fmpz_poly, int]:
        length, slopes, effort = self.length, self.slopes, self.frame.effort
        block = _block_length(slopes.length(), length)
        seconds = _block_bits(slopes.length(), length, self.frame.bits, self.norm) * SECONDS_PER_BIT
        effort.require(seconds)
        known = head(slopes, self.slope_bits, block, self.bits + spare_bits + block.bit_length())
        cells: list[fmpz] = []
        # What the cells so far add to the right side, from `start` on.
        sums, miss = fmpz_poly(), 0
        for start in range(0, length, block):
            size = min(block, length - start)
            if start == 0:
                guess = rescaled(known.rising * self.first, -known.bits)
            else:
                guess = known.solve(sums.truncate(size), self.slope_bits, start, size)
            sums += guess.mul_low(slopes, length - start)
            residual = self._residual(guess, start, sums.truncate(size))
            miss, sums = max(miss, largest_miss(residual, start, self.slope_bits)), sums.right_shift(size)
            cells += guess.coeffs() + [fmpz(0)] * (size - guess.length())
            effort.spend(seconds * size / length)
        return fmpz_poly(cells), max(miss, abs(int(cells[0]) - self.first))

    def in_floats(self, tail: Tail) -> tuple[fmpz_poly, int] | None:
        """None where floats are not expected to be good enough, or turn out not to be."""
        if _float_rounds(self.length, self.frame.bits, self.norm) is None:
            return None
        transforms = Transforms(self.terms, self.slope_bits, self.length, tail)
        seconds = _round_bits(self.length, self.frame.bits) * SECONDS_PER_BIT
        cells, residual = fmpz_poly(), fmpz_poly()
        for number in range(_MOST_ROUNDS):
            self.frame.effort.require(seconds)
            if number == 0:
                added, shift = transforms.exp(self.first)
            else:
                added, shift = transforms.correction(self.first - int(cells[0]), residual, self.slope_bits)
            # The residual is linear in the cells.
            cells += rescaled(added, shift)
            residual += rescaled(self._residual(added, 0, added.mul_low(self.slopes, self.length)), shift)
            self.frame.effort.spend(seconds)
            miss = max(largest_miss(residual, 0, self.slope_bits), abs(int(cells[0]) - self.first))
            if miss.bit_length() <= NOISE_BITS + _TOLERATED_BITS + 1:
                return cells, miss
        return None


def law_by_recursion(frame: Frame, log: LogOfLaw) -> Window:
    """The window of a law on 0, 1, 2, …, up to the cap or to where it seems to fade.

    Let f = exp(constant + L) and M = exp(Σ|L(j)|·z^j). Let g be any sequence with |g(0) − f(0)| ≤ ρ and
    |k·g(k) − Σ j·L(j)·g(k − j)| ≤ k·ρ. As Σ j·|L(j)|·M(i − j) = i·M(i), induction on k gives
    |g(k) − f(k)| ≤ ρ·(M(0) + … + M(k)) ≤ ρ·exp(norm).
    f is the law times exp(−D), and the law has norm at most 1, so they differ by at most exp(slack) − 1 in all.
    """
    tail = Tail(log.cells, log.bits)
    length = tail.length(frame.bits) if frame.cap is None else min(tail.length(frame.bits), frame.cap)
    extra = growth_bits(rough(log.norm)) + NOISE_BITS
    bits = frame.bits + extra
    check_size(length, bits)
    with working(bits + MARGIN_BITS):
        at_zero = log.constant.exp()
        recursion = _Recursion(frame, log, length, floor_scaled(at_zero, bits), bits)
        cells, miss = recursion.in_floats(tail) or recursion.by_blocks()
        error = ceil_scaled(log.norm.exp() * (miss + ceil_scaled(at_zero, bits) - recursion.first), 0)
        drift = ceil_scaled(log.slack.expm1(), bits)
    # Where D has no negative term, f is below the law already.
    margin, zero = fmpz(error if log.is_low else error + drift), fmpz(0)
    lower = fmpz_poly([(cell - margin) >> extra if cell > margin else zero for cell in cells.coeffs()])
    beyond = 0
    if length == frame.cap:
        beyond = max((1 << bits) - int(cells(1)) - length * error - drift, 0)
    return frame.window(lower, 0, beyond >> extra)
