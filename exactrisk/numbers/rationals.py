"""Long columns of exact rationals, held as integers over one denominator so that NumPy can work on them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import repeat
from operator import mul
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactrisk.numbers.exact import ZERO

Integers = NDArray[Any]
"""Of int64 only if all are below 2^62 in size, and else of Python's integers. NumPy overflows in silence,
so products and sums go through the functions below."""

# With more rows than this, a table or a portfolio is kept in columns.
LONG_COLUMN = 500

_MACHINE_LIMIT = 2**62
_MOST_DENOMINATOR_BITS = 512
# No two decimals of up to 15 figures round to the same double.
_DOUBLE_FIGURES = 15
_FIRST_FEW = 64
_MODERATE_FLOAT = 1e99
_DECIMAL = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?")


def integers(values: Sequence[int]) -> Integers:
    with suppress(OverflowError):
        if _size(array := np.array(values, dtype=np.int64)) < _MACHINE_LIMIT:
            return array
    return np.array(values, dtype=object)


def _size(values: Integers | int) -> int:
    """A bound on machine integers. Others count as past the limit."""
    if isinstance(values, int):
        return abs(values)
    if values.dtype == object:
        return _MACHINE_LIMIT
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def times(values: Integers, factors: Integers | int) -> Integers:
    if max(_size(values), 1) * max(_size(factors), 1) >= _MACHINE_LIMIT:
        values = values.astype(object)
    return values * factors


def plus(values: Integers, term: int) -> Integers:
    return (values if _size(values) + abs(term) < _MACHINE_LIMIT else values.astype(object)) + term


def floor_divided(values: Integers, divisor: int) -> Integers:
    return (values if divisor < _MACHINE_LIMIT else values.astype(object)) // divisor


def _summable(values: Integers) -> Integers:
    return values if _size(values) * len(values) < _MACHINE_LIMIT else values.astype(object)


def _common_divisor(values: Integers) -> int:
    """A few of them often show that it is 1."""
    if math.gcd(*values[:_FIRST_FEW].tolist()) == 1:
        return 1
    return abs(int(np.gcd.reduce(values, initial=0)))


def run_sums(values: Integers, starts: NDArray[np.intp]) -> Integers:
    """The sum of each run, from one start to the next."""
    return values if len(starts) == len(values) else np.add.reduceat(_summable(values), starts)


def run_starts(*columns: Integers) -> NDArray[np.intp]:
    """The first row, and those that differ from the row before in some column."""
    is_start = np.arange(len(columns[0])) == 0
    for column in columns:
        is_start[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(is_start)


def rising_order(values: Integers, is_stable: bool = True) -> NDArray[np.intp]:
    """The rows by rising value, with equal ones in their present order if it must be stable."""
    if values.dtype == object:
        # Floats only prepare the exact sort, which is quick on what is nearly in order.
        with suppress(OverflowError, TypeError):
            rough = np.argsort(values.astype(np.float64), kind="stable")
            return rough[np.argsort(values[rough], kind="stable")]
    return np.argsort(values, stable=is_stable)


@dataclass(frozen=True, eq=False)
class Rationals:
    """The numbers tops[i]/bottom.

    Fractions with no short common denominator stand in `tops` as they are, and then `is_integral` is false.
    """

    tops: Integers
    bottom: int = 1
    is_integral: bool = True

    @staticmethod
    def of(values: Sequence[Any]) -> "Rationals":
        """From integers and fractions."""
        tops = [int(value.numerator) for value in values]
        bottoms = [int(value.denominator) for value in values]
        shared = 1
        for bottom in set(bottoms):
            if (shared := math.lcm(shared, bottom)).bit_length() > _MOST_DENOMINATOR_BITS:
                return Rationals(np.fromiter(map(fmpq, tops, bottoms), dtype=object), is_integral=False)
        return Rationals(integers([n * (shared // d) for n, d in zip(tops, bottoms, strict=True)]), shared)

    @staticmethod
    def of_decimals(texts: Sequence[str]) -> "Rationals":
        """From one or more texts such as 12, -0.5 and 1.5e-05, whose form and moderate size the caller has checked."""
        joined, exponents = " ".join(texts).lower(), np.zeros(len(texts), dtype=np.int64)
        if "e" in joined:
            parts = [text.partition("e") for text in joined.split()]
            texts, exponents = [part[0] for part in parts], np.array([int(part[2] or 0) for part in parts])
            joined = " ".join(texts)
        points = np.fromiter(map(str.find, texts, repeat(".")), dtype=np.int64)
        places = (
            np.where(points < 0, 0, np.fromiter(map(len, texts), dtype=np.int64) - points - 1) - exponents
        )
        most = max(int(places.max()), 0)
        scales = integers([10**k for k in range(most - int(places.min()) + 1)])
        figures = integers(list(map(int, joined.replace(".", "").split())))
        return Rationals(times(figures, scales[most - places]), 10**most).reduced()

    def __len__(self) -> int:
        return len(self.tops)

    def __getitem__(self, rows: Any) -> "Rationals":
        return Rationals(self.tops[rows], self.bottom, self.is_integral)

    def _number(self, top: Any) -> fmpq:
        return fmpq(int(top) if self.is_integral else top) / self.bottom

    def at(self, row: int) -> fmpq:
        return self._number(self.tops[row])

    def listed(self) -> list[fmpq]:
        return list(map(fmpq(1, self.bottom).__mul__, self.tops.tolist()))

    def least(self) -> fmpq:
        return self._number(self.tops.min())

    def greatest(self) -> fmpq:
        return self._number(self.tops.max())

    def telling_values(self) -> list[fmpq]:
        """All lie in an interval, or are whole numbers in an interval, just if these few do."""
        fraction = [] if self.span().q == 1 else [next(x for x in map(self._number, self.tops) if x.q != 1)]
        return [self.least(), self.greatest(), *fraction]

    def total(self) -> fmpq:
        return self._number(_summable(self.tops).sum())

    def weighted(self, counts: Integers) -> "Rationals":
        return Rationals(times(self.tops, counts), self.bottom, self.is_integral)

    def __mul__(self, other: "Rationals") -> "Rationals":
        is_integral = self.is_integral and other.is_integral
        return Rationals(times(self.tops, other.tops), self.bottom * other.bottom, is_integral)

    def span(self) -> fmpq:
        """The greatest rational that divides them all, and 0 if they are all 0."""
        if self.is_integral:
            return fmpq(_common_divisor(self.tops), self.bottom)
        span = ZERO
        for value in self.listed():
            span = span.gcd(value)
        return span

    def reduced(self) -> "Rationals":
        """Integral tops over the least denominator."""
        common = math.gcd(self.bottom, _common_divisor(self.tops))
        tops = floor_divided(self.tops, common)
        return Rationals(integers(tops.tolist()) if tops.dtype == object else tops, self.bottom // common)

    def floors(self, unit: fmpq, shift: fmpq = ZERO) -> Integers:
        """⌊x/unit + shift⌋ for each x, where the unit is not 0."""
        if not self.is_integral:
            return integers([int((value / unit + shift).floor()) for value in self.listed()])
        scale = 1 / (unit * self.bottom)
        bottom = math.lcm(int(scale.q), int(shift.q))
        return floor_divided(plus(times(self.tops, int(scale * bottom)), int(shift * bottom)), bottom)

    def lowest_terms(self) -> tuple[list[int], list[int]]:
        """The numerator and the denominator of each, from integral tops."""
        tops = self.tops.tolist()
        common = list(map(math.gcd, tops, repeat(self.bottom)))
        return [top // g for top, g in zip(tops, common, strict=True)], [self.bottom // g for g in common]


def summed_by(keys: Rationals, weights: Rationals) -> tuple[Rationals, Rationals]:
    """The distinct keys in rising order, and the sum of the weights of each."""
    order = rising_order(keys.tops, is_stable=False)
    starts = run_starts(keys.tops[order])
    sums = Rationals(run_sums(weights.tops[order], starts), weights.bottom, weights.is_integral)
    return keys[order[starts]], sums


def weighted_power_sums(values: Rationals, weights: Rationals, terms: int) -> list[fmpq]:
    """Σ weight·valueⁿ for n = 0, …, terms − 1."""
    tops, raised, sums = values.tops.tolist(), weights.tops.tolist(), []
    for n in range(terms):
        raised = list(map(mul, raised, tops)) if n else raised
        sums.append(fmpq(sum(raised)) / (weights.bottom * values.bottom**n))
    return sums


def _shortest_decimals(array: NDArray[np.float64]) -> Rationals | None:
    """None for floats of extreme size, infinities and NaN."""
    sizes = np.abs(array)
    if not ((sizes == 0) | ((sizes > 1 / _MODERATE_FLOAT) & (sizes < _MODERATE_FLOAT))).all():
        return None
    # The division below is correctly rounded, so a decimal of 15 figures that gives the float back is its shortest.
    scale = 10 ** max(_DOUBLE_FIGURES - len(str(int(sizes.max())).lstrip("0")), 0)
    scaled = np.rint(array * float(scale))
    if np.abs(scaled).max() <= 10**_DOUBLE_FIGURES and (scaled / float(scale) == array).all():
        return Rationals(scaled.astype(np.int64), scale).reduced()
    distinct, rows = np.unique(array, return_inverse=True)
    return Rationals.of_decimals(list(map(repr, distinct.tolist())))[rows]


def read_in_bulk(values: Sequence[Any]) -> Rationals | None:
    """What `to_rational` gives for each, if they are of a usual kind. With None they must be read one by one."""
    kinds = set(map(type, values))
    if not kinds:
        return None
    if kinds <= {int, np.int64}:
        return Rationals(integers(values if kinds == {int} else list(map(int, values))))
    if kinds <= {int, fmpq, Fraction}:
        return Rationals.of(values)
    if kinds <= {int, float, np.float64}:
        whole = [abs(value) for value in values if type(value) is int] if int in kinds else []
        is_exact = max(whole, default=0) <= 10**_DOUBLE_FIGURES
        return _shortest_decimals(np.array(values, dtype=np.float64)) if is_exact else None
    if kinds <= {str, Decimal}:
        texts = list(map(str, values))
        return Rationals.of_decimals(texts) if all(map(_DECIMAL.fullmatch, texts)) else None
    return None
