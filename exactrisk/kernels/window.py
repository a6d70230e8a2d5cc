"""Windows: masses held as integers scaled by 2^bits, and always rounded down.

Each stored number is a lower bound on a mass of a law whose true masses sum to 1. What is
missing from the stored total therefore bounds the error of every mass and every sum of masses.
All operations here keep that invariant; nothing else is needed for the proof.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

from flint import fmpz, fmpz_poly

from exactrisk import limits
from exactrisk.errors import TooManyPoints
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import fold, repeat
from exactrisk.numbers.real import Real, floor_scaled

T = TypeVar("T")

SECONDS_PER_BIT = 9e-9  # of a product's result, on the machine of docs/speed.md
# A product up to this length is too cheap to be worth accounting for.
_SHORT_PRODUCT = 64
# A product of windows costs about this many times as much as a weighted sum of its length.
_PRODUCT_OVER_SUM = 16


def check_size(cells: float, bits: int) -> None:
    """Refuse a window that is too large, before it is allocated."""
    if cells > limits.WINDOW_CELLS or cells * bits > limits.WINDOW_BITS:
        size = f"{cells:,.0f}" if cells < 1e15 else "more than 1e15"
        error = TooManyPoints(
            f"this needs {size} lattice points at {bits:,} bits each, and the limits are "
            f"{limits.WINDOW_CELLS:,} points and {limits.WINDOW_BITS:,} bits in all; "
            "ask for a nearer point or fewer digits, or round the amounts to a coarser unit"
        )
        error.points = min(cells, 1e300)
        raise error


def leading_zeros(cells: fmpz_poly) -> int:
    if cells.is_zero() or cells[0]:
        return 0
    low, high = 1, 2
    while cells.truncate(high).is_zero():
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cells.truncate(middle).is_zero() else (low, middle)
    return low


@dataclass(slots=True)
class Window:
    """Lower bounds: `cells[i]` on the mass at `offset + i`, and `beyond` on the mass from the cap on."""

    cells: fmpz_poly
    offset: int = 0
    beyond: int = 0

    @property
    def stored(self) -> int:
        return int(self.cells(1)) + self.beyond


@dataclass(frozen=True)
class Frame:
    """The scale and the cap that windows share. A cap needs laws on 0, 1, 2, …"""

    bits: int
    cap: int | None
    effort: Effort

    @cached_property
    def one(self) -> int:
        return 1 << self.bits

    @cached_property
    def divisor(self) -> fmpz:
        return fmpz(self.one)

    def with_cap(self, cap: int | None) -> "Frame":
        return Frame(self.bits, cap, self.effort)

    def before_move(self, scale: int, shift: int) -> "Frame":
        """The frame for K, when this one is for scale·K + shift."""
        return self if self.cap is None else self.with_cap(max(-((shift - self.cap) // scale), 1))

    def floor(self, mass: Real) -> int:
        """A lower bound on a mass, which is known not to be negative."""
        return max(floor_scaled(mass, self.bits), 0)

    def window(self, cells: fmpz_poly, offset: int, beyond: int = 0) -> Window:
        """Move what lies past the cap into `beyond`, and drop zeros at the low end."""
        if self.cap is not None and cells.length() > self.cap - offset:
            kept = cells.truncate(max(self.cap - offset, 0)) if self.cap > offset else fmpz_poly()
            cells, beyond = kept, beyond + int(cells(1) - kept(1))
        zeros = leading_zeros(cells)
        return Window(cells.right_shift(zeros) if zeros else cells, offset + zeros, beyond)

    def point(self, index: int) -> Window:
        return self.window(fmpz_poly([self.one]), index)

    def from_bounds(self, bounds: Iterable[tuple[int, int]]) -> Window:
        """From (index, scaled lower bound) pairs with rising indices."""
        kept, beyond = [], 0
        for index, bound in bounds:
            if self.cap is not None and index >= self.cap:
                beyond += bound
            elif bound:
                kept.append((index, bound))
        if not kept:
            return Window(fmpz_poly(), 0, beyond)
        offset = kept[0][0]
        check_size(kept[-1][0] - offset + 1, self.bits)
        cells = [0] * (kept[-1][0] - offset + 1)
        for index, bound in kept:
            cells[index - offset] = bound
        return Window(fmpz_poly(cells), offset, beyond)

    def convolve(self, a: fmpz_poly, b: fmpz_poly, offset: int) -> fmpz_poly:
        """The exact product's cells below the cap, when the product starts at `offset`."""
        length = a.length() + b.length() - 1
        if self.cap is not None:
            length = min(length, self.cap - offset)
        if length <= 0 or a.is_zero() or b.is_zero():
            return fmpz_poly()
        if length > _SHORT_PRODUCT:
            check_size(length, self.bits)
            self.effort.require(seconds := length * self.bits * SECONDS_PER_BIT)
            self.effort.spend(seconds)
        return a.mul_low(b, length)

    def multiply(self, a: Window, b: Window) -> Window:
        """The law of the sum of two independent variables."""
        offset = a.offset + b.offset
        exact = self.convolve(a.cells, b.cells, offset)
        # Every pair of stored masses that does not land below the cap lands beyond it.
        beyond = 0 if self.cap is None else (a.stored * b.stored - int(exact(1))) >> self.bits
        return self.window(exact // self.divisor, offset, beyond)

    def multiply_all(self, windows: Sequence[Window]) -> Window:
        return fold(windows, self.multiply) if windows else self.point(0)

    def power(self, window: Window, copies: int) -> Window:
        return repeat(window, copies, self.multiply) if copies else self.point(0)

    def weighted_sum(self, parts: Iterable[tuple[int, fmpz_poly, int]]) -> tuple[fmpz_poly, int]:
        """Σ weight·cells over (weight, cells, offset), rounded down once; and where it starts."""
        used = [part for part in parts if part[0] and not part[1].is_zero()]
        if not used:
            return fmpz_poly(), 0
        offset = min(start for _, _, start in used)
        check_size(max(start + cells.length() for _, cells, start in used) - offset, self.bits)
        result = fmpz_poly()
        for weight, cells, start in used:
            result += (cells * weight).left_shift(start - offset)
        self.effort.spend(
            sum(part[1].length() for part in used) * self.bits * SECONDS_PER_BIT / _PRODUCT_OVER_SUM
        )
        return result // self.divisor, offset

    def mix(self, parts: Sequence[tuple[int, Window]]) -> Window:
        """A mixture, from scaled lower bounds on its weights."""
        cells, offset = self.weighted_sum((weight, w.cells, w.offset) for weight, w in parts)
        return self.window(cells, offset, sum(weight * w.beyond for weight, w in parts) >> self.bits)

    def move(self, window: Window, scale: int, shift: int = 0) -> Window:
        """The law of scale·K + shift, from a window in `before_move(scale, shift)`."""
        cells, first = window.cells, window.offset
        if scale < 0:
            cells, first = fmpz_poly(cells.coeffs()[::-1]), first + cells.length() - 1
        if abs(scale) > 1 and cells.length() > 1:
            check_size((cells.length() - 1) * abs(scale) + 1, self.bits)
            cells = cells.inflate(abs(scale))
        return self.window(cells, scale * first + shift, window.beyond)

    def from_estimate(self, cells: Sequence[fmpz], offset: int, error: int) -> Window:
        """From cells whose errors below the cap add up to at most `error`, with either sign."""
        zero = fmpz(0)
        lower = fmpz_poly([cell - error if cell > error else zero for cell in cells])
        below_cap = int(sum(cells, zero)) + error
        return self.window(lower, offset, 0 if self.cap is None else max(self.one - below_cap, 0))


class Algebra(Protocol[T]):
    def point(self, index: int) -> T: ...
    def multiply(self, a: T, b: T) -> T: ...
    def mix(self, parts: Sequence[tuple[int, T]]) -> T: ...


def polynomial(algebra: Algebra[T], one: int, weights: Sequence[int], argument: T) -> T:
    """Σ weights[n]·argument^n with about 2√n products (Paterson and Stockmeyer, 1973)."""
    step = max(math.isqrt(len(weights)), 1)
    powers = [algebra.point(0), argument]
    while len(powers) <= step:
        half = len(powers) // 2
        powers.append(algebra.multiply(powers[half], powers[len(powers) - half]))
    result: T | None = None
    for start in reversed(range(0, len(weights), step)):
        parts = list(zip(weights[start : start + step], powers, strict=False))
        if result is not None:
            parts.append((one, algebra.multiply(result, powers[step])))
        result = algebra.mix(parts)
    return algebra.mix([]) if result is None else result
