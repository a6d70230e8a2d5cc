"""Things to put into a generating function in place of z.

`Truncated` yields the first masses as exact rationals, `Sparse` all the atoms of a small
finite law, and `Reach`, `Shifted` and `Residues` the points that can have mass at all.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn

import numpy as np
from flint import fmpq, fmpq_poly

from exactrisk.errors import LimitError, NotRationalError
from exactrisk.numbers.carrier import Carrier
from exactrisk.numbers.elementary import power, repeat
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import is_zero
from exactrisk.numbers.series import Series

# A product of `Residues` with more pairs than this keeps one class of the larger set.
_MOST_PAIRS = 20_000
# Two sets with more points than this are added by one integer product, and not shift by shift.
_MOST_SHIFTS = 200
# What a coefficient is taken to need beyond its own bits.
_OVERHEAD_BITS = 8
# A fractional power is found term by term, so its bits count this many times.
_ROOT_COST = 8
_WORD_BITS = 64


def _irrational() -> NoReturn:
    raise NotRationalError("the masses are not known to be rational; by default they come as intervals")


def _rational(value: Scalar) -> fmpq:
    return fmpq(value) if isinstance(value, fmpq | int) else _irrational()


def _height(poly: fmpq_poly) -> int:
    return int(max(poly.numer().height_bits(), poly.denom().bit_length()))


class Truncated(Carrier):
    """A series with rational coefficients, known up to z^length and limited to `room` bits."""

    def __init__(self, poly: fmpq_poly, length: int, room: int) -> None:
        self.poly, self.length, self.room = poly, length, room

    @classmethod
    def variable(cls, length: int, room: int) -> "Truncated":
        return cls(fmpq_poly([0, 1][:length]), length, room)

    def _like(self, poly: fmpq_poly) -> "Truncated":
        return Truncated(poly, self.length, self.room)

    def reserve(self, terms: int, height: int) -> None:
        """Refuse a result of this size if it does not fit."""
        if min(terms, self.length) * (height + _OVERHEAD_BITS) > self.room:
            raise LimitError(
                f"the exact masses would take more than {self.room:,} bits; "
                "without exact=True they come as proven intervals"
            )

    def monomial_degree(self) -> int | None:
        """m, if this is z^m. What vanishes up to the cut counts as a power past it."""
        if self.poly.is_zero():
            return self.length
        degree = int(self.poly.degree())
        return degree if self.poly[degree] == 1 and self.poly.truncate(degree).is_zero() else None

    def from_terms(self, indices: Sequence[int], masses: Sequence[Scalar]) -> "Truncated":
        used = [(k, _rational(mass)) for k, mass in zip(indices, masses, strict=True) if k < self.length]
        last = max((k for k, _ in used), default=0)
        self.reserve(last + 1, sum(q.bit_length() for q in {mass.q for _, mass in used}))
        cells = [ZERO] * (last + 1)
        for k, mass in used:
            cells[k] += mass
        return self._like(fmpq_poly(cells))

    def __add__(self, other: Scalar) -> "Truncated":
        return self._like(self.poly + (other.poly if isinstance(other, Truncated) else _rational(other)))

    def __mul__(self, other: Scalar) -> "Truncated":
        if not isinstance(other, Truncated):
            return self if self.poly.is_zero() else self._like(self.poly * _rational(other))
        terms = self.poly.length() + other.poly.length()
        self.reserve(terms, _height(self.poly) + _height(other.poly))
        return self._like(self.poly.mul_low(other.poly, min(terms, self.length)))

    def _inverse(self) -> "Truncated":
        """By Newton's iteration, which doubles the number of terms that are right."""
        inverse, terms = fmpq_poly([1 / self.poly[0]]), 1
        while terms < self.length and self.poly.degree() > 0:
            terms = min(2 * terms, self.length)
            self.reserve(self.length, (_height(inverse) + 1) * self.length // terms)
            inverse = inverse.mul_low(2 - self.poly.mul_low(inverse, terms), terms)
        return self._like(inverse)

    def __pow__(self, exponent: Scalar) -> "Truncated":
        exponent = _rational(exponent)
        if exponent.q != 1:
            _rational(power(self.poly[0], exponent))
            height = self.length * (_height(self.poly) + exponent.height_bits())
            self.reserve(self.length, _ROOT_COST * height)
            series = Series([self.poly[k] for k in range(self.length)]) ** exponent
            return self._like(fmpq_poly(series.coefficients))
        n = int(exponent.p)
        if n == 1:
            return self
        if n < 0:
            return (self**-n)._inverse()
        if (degree := self.monomial_degree()) is not None:
            return self.from_terms([degree * n], [ONE])
        if self.poly[0]:
            self.reserve(self.poly.degree() * n + 1, _height(self.poly) * n)
        return repeat(self, n, Truncated.__mul__)

    def exp(self) -> "Truncated":
        # A pgf takes exp only of a series whose constant is negative, which gives an irrational.
        return self + ONE if self.poly.is_zero() else _irrational()

    def log(self) -> "Truncated":
        return self - ONE if self.poly.is_one() else _irrational()


class Sparse(Carrier):
    """A polynomial in z and 1/z as {power: coefficient}, multiplied term by term.

    `room` holds the number of products of terms that the whole computation may still take.
    """

    def __init__(self, terms: Mapping[int, Scalar], room: list[int]) -> None:
        self.terms, self.room = terms, room

    def reserve(self, products: int) -> None:
        self.room[0] -= products
        if self.room[0] < 0:
            raise LimitError("the law has too many atoms to list")

    def __add__(self, other: Scalar) -> "Sparse":
        terms = dict(self.terms)
        for k, mass in (other.terms if isinstance(other, Sparse) else {0: other}).items():
            terms[k] = terms.get(k, ZERO) + mass
        return Sparse(terms, self.room)

    def __mul__(self, other: Scalar) -> "Sparse":
        theirs = other.terms if isinstance(other, Sparse) else {0: other}
        pairs = len(self.terms) * len(theirs)
        heights = [next(iter(t.values()), ONE) for t in (self.terms, theirs)]
        self.reserve(pairs * (1 + sum(h.height_bits() for h in heights if isinstance(h, fmpq)) // _WORD_BITS))
        terms: dict[int, Scalar] = {}
        for j, first in self.terms.items():
            for k, second in theirs.items():
                terms[j + k] = terms.get(j + k, ZERO) + first * second
        return Sparse(terms, self.room)

    def __pow__(self, exponent: Scalar) -> "Sparse":
        if list(self.terms.values()) == [1] and exponent.q == 1:
            return Sparse({k * int(exponent.p): ONE for k in self.terms}, self.room)
        if exponent.q != 1 or exponent < 0:
            self.exp()
        return repeat(self, int(exponent.p), Sparse.__mul__)

    def exp(self) -> NoReturn:
        raise LimitError("the law has infinitely many atoms")

    def log(self) -> NoReturn:
        self.exp()


class Reach(Carrier):
    """A set that holds every power below `length` with a non-zero coefficient, as bits of an integer.

    It may hold more. So a point outside it has a mass of exactly zero, and that is its only use.
    """

    def __init__(self, mask: int, length: int) -> None:
        self.mask, self.length = mask & (1 << length) - 1, length

    def __add__(self, other: Scalar) -> "Reach":
        return Reach(
            self.mask | (other.mask if isinstance(other, Reach) else not is_zero(other)), self.length
        )

    def misses(self, points: Sequence[int]) -> set[int]:
        packed = self.mask.to_bytes(self.length // 8 + 1, "little")
        return {k for k in points if not packed[k // 8] >> k % 8 & 1}

    def _spread(self) -> int:
        """Each bit widened to 32, so that an integer product counts the ways to reach each power."""
        packed = np.frombuffer(self.mask.to_bytes(self.mask.bit_length() // 8 + 1, "little"), np.uint8)
        return int.from_bytes(np.unpackbits(packed, bitorder="little").astype("<u4").tobytes(), "little")

    def __mul__(self, other: Scalar) -> "Reach":
        if not isinstance(other, Reach):
            return Reach(0, self.length) if is_zero(other) else self
        few, many = sorted((self.mask, other.mask), key=int.bit_count)
        if few.bit_count() > _MOST_SHIFTS:
            from gmpy2 import mpz

            ways = int(mpz(self._spread()) * other._spread())
            counts = np.frombuffer(ways.to_bytes(4 * (ways.bit_length() // 32 + 1), "little"), "<u4")
            return Reach(int.from_bytes(np.packbits(counts > 0, bitorder="little"), "little"), self.length)
        mask = 0
        while few:
            top = few.bit_length() - 1
            mask, few = mask | many << top, few ^ 1 << top
        return Reach(mask, self.length)

    def __pow__(self, exponent: Scalar) -> "Reach":
        if exponent.q != 1 or exponent < 0:
            return self.exp()
        return repeat(self, min(int(exponent.p), self.length), Reach.__mul__)

    def exp(self) -> "Reach":
        """Any power series in this one reaches only sums of its points."""
        closure = self + ONE
        while (wider := closure * closure).mask != closure.mask:
            closure = wider
        return closure

    def log(self) -> "Reach":
        return self.exp()


class Residues(Carrier):
    """The points plus any multiple of `modulus`. With a modulus of 0, just the points."""

    def __init__(self, points: Iterable[int], modulus: int = 0) -> None:
        self.points, self.modulus = {k % modulus if modulus else k for k in points}, modulus

    def holds(self, k: int) -> bool:
        return (k % self.modulus if self.modulus else k) in self.points

    def _one_class(self) -> "Residues":
        """The one residue class that holds them all."""
        first = min(self.points)
        return Residues([first], math.gcd(self.modulus, *(k - first for k in self.points)))

    def __add__(self, other: Scalar) -> "Residues":
        if not isinstance(other, Residues):
            other = Residues([] if is_zero(other) else [0])
        return Residues(self.points | other.points, math.gcd(self.modulus, other.modulus))

    def __mul__(self, other: Scalar) -> "Residues":
        if not isinstance(other, Residues):
            return Residues([]) if is_zero(other) else self
        few, many = sorted((self, other), key=lambda each: len(each.points))
        if len(few.points) * len(many.points) > _MOST_PAIRS:
            many = many._one_class()
        return Residues((a + b for a in few.points for b in many.points), math.gcd(few.modulus, many.modulus))

    def __pow__(self, exponent: Scalar) -> "Residues":
        if exponent.q == 1 and len(self.points) == 1 and not self.modulus:
            return Residues(k * int(exponent.p) for k in self.points)
        if exponent.q != 1 or exponent < 0:
            return self.exp()
        return repeat(self, int(exponent.p), Residues.__mul__)

    def exp(self) -> "Residues":
        """Any power series in this one stays among the multiples of its points' divisor."""
        return Residues([0], math.gcd(self.modulus, *self.points))

    def log(self) -> "Residues":
        return self.exp()


class Shifted(Carrier):
    """`low` plus the points of a `Reach`, and anything past its length. No point is below `low`.

    `is_single` says that `low` is the only point, past the length too, so that negative powers are known.
    """

    def __init__(self, low: int, reach: Reach, is_single: bool = False) -> None:
        self.low, self.reach, self.is_single = low, reach, is_single

    def _from(self, low: int) -> Reach:
        """The same points, counted from a start that is no higher."""
        length = self.reach.length
        return Reach(self.reach.mask << min(self.low - low, length), length)

    def __add__(self, other: Scalar) -> "Shifted":
        if not isinstance(other, Shifted):
            return self if is_zero(other) else self + Shifted(0, Reach(1, self.reach.length))
        low = min(self.low, other.low)
        return Shifted(low, self._from(low) + other._from(low))

    def __mul__(self, other: Scalar) -> "Shifted":
        if not isinstance(other, Shifted):
            return Shifted(self.low, self.reach * other, self.is_single)
        return Shifted(self.low + other.low, self.reach * other.reach, self.is_single and other.is_single)

    def __pow__(self, exponent: Scalar) -> "Shifted":
        if exponent.q != 1 or (exponent < 0 and not self.is_single):
            if self.low != 0 or not self.reach.mask & 1:
                raise LimitError("only a series with a constant term has such a power")
            return self.exp()
        reach = self.reach if self.is_single else self.reach**exponent
        return Shifted(self.low * int(exponent.p), reach, self.is_single)

    def exp(self) -> "Shifted":
        if self.low < 0:
            raise LimitError("the law has no lowest value")
        return Shifted(0, self._from(0).exp())

    def log(self) -> "Shifted":
        return self.exp()

    def without_zero(self, z: "Shifted") -> "Shifted":
        """For a pgf at z whose constant term is known to cancel."""
        if self.low != 0 or z.low < 0 or z._from(0).mask & 1:
            return self
        return Shifted(0, Reach(self.reach.mask & ~1, self.reach.length))


def above_zero(value: Scalar, z: Scalar) -> Scalar:
    """The pgf at z of a law with no mass at 0. A set cannot see its constant cancel, so it is told."""
    if isinstance(value, Reach) and isinstance(z, Reach) and not z.mask & 1:
        return Reach(value.mask & ~1, value.length)
    if isinstance(value, Shifted) and isinstance(z, Shifted):
        return value.without_zero(z)
    return value
