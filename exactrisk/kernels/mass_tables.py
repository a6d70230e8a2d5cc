"""Long tables of a compound Poisson law's masses, each with a relative error.

A window needs the bits of its smallest mass in every cell. Here each block of Panjer's recursion has
a scale of its own, so the bits that are asked for are nearly enough.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import arb, fmpq, fmpz, fmpz_poly

from exactrisk.kernels.combinators import Composed, Moved
from exactrisk.kernels.family import Family
from exactrisk.kernels.node import Node
from exactrisk.kernels.recursion import FEWEST_TERMS, growth_bits, largest_miss, times_index
from exactrisk.kernels.recursion_guesses import NOISE_BITS, head, rescaled
from exactrisk.kernels.table import Table
from exactrisk.kernels.window import SECONDS_PER_BIT, check_size
from exactrisk.numbers.context import MARGIN_BITS, working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import (
    Real,
    ball,
    ceil_scaled,
    floor_scaled,
    plus_minus,
    rough,
    rough_log,
    unscaled,
)

_SHORTEST_BLOCK = 256
_FEWEST_BLOCKS = 6
# At least one mass in so many must be asked for.
_SPARSEST = 4
# With more expected claims to each bit, the first block is too steep.
_MOST_CLAIMS_PER_BIT = 2
# For a block that falls faster than the one before it.
_FALL_BITS = 4
# Masses that lack more bits than this, as in a deep dip within a block, are left to windows at once.
_MOST_LOST_BITS = 8
# A cell costs as much as so many products of its bits.
_PRODUCTS = 4


class Slopes(NamedTuple):
    """Each j·λ·h(j) is from cells[j]/denominator up to 1 + error times that."""

    cells: fmpz_poly
    denominator: fmpz
    error: fmpq


class Block(NamedTuple):
    """Positive cells·2^exponent, which miss the recursion by at most the share `miss` of themselves."""

    cells: list[fmpz]
    exponent: int
    miss: fmpq


def slopes_of(rate: fmpq, claims: Table, bits: int) -> Slopes | None:
    """Exact where that is shorter than `bits`. None if a mass may be 0, or is too small beside the others."""
    terms = {j: j * rate * mass for j, mass in zip(claims.indices, claims.masses(), strict=True) if j}
    depth = -min(map(rough_log, terms.values())) / math.log(2)
    if not (depth < bits and all(term > 0 for term in terms.values())):
        return None
    exact = {j: term for j, term in terms.items() if isinstance(term, fmpq)}
    denominator = fmpz(1)
    for term in exact.values():
        if (denominator := denominator.lcm(term.q)).bit_length() > bits:
            break
    cells, error = [fmpz(0)] * (claims.indices[-1] + 1), fmpq(0)
    if len(exact) == len(terms) and denominator.bit_length() <= bits:
        for j, term in exact.items():
            cells[j] = (term * denominator).p
        return Slopes(fmpz_poly(cells), denominator, error)
    bits += max(math.ceil(depth), 0)
    for j, value in terms.items():
        if (low := floor_scaled(value, bits)) <= 0:
            return None
        cells[j], error = fmpz(low), max(error, fmpq(ceil_scaled(value, bits) - low, low))
    return Slopes(fmpz_poly(cells), fmpz(1) << bits, error)


def _block_length(terms: int) -> int:
    return max(terms, _SHORTEST_BLOCK)


def _blocks(slopes: Slopes, length: int, bits: int, claims: float) -> Iterator[Block | None]:
    """From a first cell of exactly 1. No block is shorter than the slopes, so only the next one feels it."""
    block, denominator = _block_length(slopes.cells.length()), slopes.denominator
    head_bits = bits + growth_bits(claims) + MARGIN_BITS
    known = head(rescaled(slopes.cells, head_bits) // denominator, head_bits, block, head_bits)
    # `carried` is exact, at the last block's exponent, and the next block is about `shift` bits larger.
    carried, exponent, shift = fmpz_poly(), -head_bits, 0
    for start in range(0, length, block):
        size = min(block, length - start)
        if start == 0:
            guess = known.rising.truncate(size)
            # No residual checks this cell.
            guess[0] = 1 << head_bits
        else:
            scaled = rescaled(carried.truncate(size), MARGIN_BITS - shift) // denominator
            guess = known.solve(scaled, MARGIN_BITS, start, size)
        cells, exponent = guess.coeffs(), exponent + shift
        if len(cells) < size or (least := min(cells)) <= 0:
            yield None
            return
        sums = guess * slopes.cells
        own = sums.truncate(size) - times_index(guess, start) * denominator
        # The residual is exact at the finer of the two exponents.
        finer = max(shift, 0)
        residual = rescaled(own, finer) + rescaled(carried.truncate(size), finer - shift)
        yield Block(cells, exponent, fmpq(largest_miss(residual, start, finer), denominator * least))
        # The next block is taken to go on as the second half of this one.
        middle, lowest = cells[size // 2].bit_length(), min(cells[size // 2 :]).bit_length()
        fall = 2 * (middle - lowest) + _FALL_BITS
        carried, shift = sums.right_shift(size), cells[-1].bit_length() - fall - bits


def _parts(node: Node, points: Sequence[int], bits: int) -> tuple[fmpq, Table] | None:
    """The rate and the claims, if the law and the points suit this method."""
    if not (isinstance(node, Composed) and node.nonnegative):
        return None
    count, claims, length = node.count, node.term, points[-1] + 1
    if isinstance(claims, Moved) and claims.scale == 1 and isinstance(claims.inner, Table):
        claims = Table([index + claims.shift for index in claims.inner.indices], claims.inner.masses)
    if not (isinstance(count, Family) and count.a == 0 and count.low == 0 and isinstance(claims, Table)):
        return None
    terms = claims.indices[-1] + 1
    is_long = terms >= FEWEST_TERMS and _FEWEST_BLOCKS * _block_length(terms) <= length
    # With claims of 1, no mass is 0.
    suits = is_long and 1 in claims.indices[:2] and length <= _SPARSEST * len(points)
    return (count.b, claims) if suits and count.b <= _MOST_CLAIMS_PER_BIT * bits else None


def seconds_for(node: Node, points: Sequence[int], effort: Effort) -> float:
    """The work of `poisson_masses`; infinite where it does not apply."""
    if _parts(node, points, effort.bits) is None:
        return math.inf
    return _PRODUCTS * (points[-1] + 1) * (effort.bits + MARGIN_BITS) * SECONDS_PER_BIT


def poisson_masses(node: Node, points: Sequence[int], effort: Effort) -> list[Real] | None:
    """The masses at rising points from 0 on, or None where the method does not apply or fails.

    Let g(0) = 1, and let each g(k) > 0 miss the recursion with the stored slopes by at most ε·g(k). No term
    is negative, so by induction (1 − ε)^k·g(k) ≤ f(k)/f(0) ≤ ((1 + ε)·(1 + η))^k·g(k), with η the slopes' error.
    Both factors are within exp(k·(ε + η)) − 1 of 1.
    """
    if (parts := _parts(node, points, effort.bits)) is None:
        return None
    (rate, claims), length = parts, points[-1] + 1
    bits = effort.bits + length.bit_length() + 2 * NOISE_BITS
    check_size(length, bits)
    seconds = seconds_for(node, points, effort)
    with working(bits + MARGIN_BITS):
        if (slopes := slopes_of(rate, claims, bits)) is None:
            return None
        at_zero, miss, masses = ball(node.pgf(arb(0))), fmpq(0), list[Real]()
        for block in _blocks(slopes, length, bits, rough(rate)):
            if block is None or block.miss * length * 2**effort.bits > 2**_MOST_LOST_BITS:
                return None
            miss = max(miss, block.miss)
            error = plus_minus(arb((len(masses) + len(block.cells)) * (miss + slopes.error)).expm1())
            scale = at_zero * unscaled(1, -block.exponent) * (1 + error)
            masses += [scale * cell for cell in block.cells]
            effort.spend(seconds * len(block.cells) / length)
    return [masses[k] for k in points]
