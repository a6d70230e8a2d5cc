"""V(θ) = Σ w·(1 − cos aθ) in doubles, for very many weights or angles, with a bound on its error.

The bound needs only that sums and products of doubles are rounded as IEEE 754 says, in any order. No
library's sine or Fourier transform is trusted: each root of unity is a product of three that Arb proved.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from exactrisk.numbers.context import ROUGH_BITS, working

Angles = NDArray[np.uint64]
"""In units of 2^−64 of a turn, so that a product that overflows only loses whole turns."""

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]

ANGLE_BITS = 64
MOST_WAVES = 1 << 24
# Times the sum of the weights, this bounds the error of V. A root of unity drops all but 30 bits of its angle, and
# so is off by less than 2^−27. A term meets at most one such root; the others' angles have few bits. It also meets
# at most 2·MOST_WAVES + 1,000 roundings of 2^−53, which add less than 2^−27. That leaves a factor of 4 to spare.
ERROR = 2.0**-24

_TABLE_BITS = 10
_TABLES = 3
_RADIX = 32
# A transform of this length stays in the processor's cache.
SHORT_BITS = 15
# So many products of an amount and an angle are held at a time.
_BATCH = 1 << 16


@cache
def _tables() -> list[Complexes]:
    """Table i has the roots of unity for the i-th group of an angle's bits."""
    with working(ROUGH_BITS):
        pairs = [
            [arb.sin_cos_pi_fmpq(fmpq(2 * k, 1 << _TABLE_BITS * i)) for k in range(1 << _TABLE_BITS)]
            for i in range(1, _TABLES + 1)
        ]
    return [np.array([complex(float(cosine), float(sine)) for sine, cosine in own]) for own in pairs]


def roots_of_unity(angles: Angles) -> Complexes:
    roots = np.ones(angles.shape, dtype=np.complex128)
    for i, table in enumerate(_tables(), 1):
        digits = (angles >> np.uint64(ANGLE_BITS - _TABLE_BITS * i)).view(np.int64)
        roots *= table[digits & (len(table) - 1)]
    return roots


@cache
def _twiddles(rows: int, columns: int, length: int) -> Complexes:
    """exp(2πi·row·column/length), for a length that is a power of 2."""
    products = np.outer(np.arange(rows, dtype=np.uint64), np.arange(columns, dtype=np.uint64))
    return roots_of_unity(products * np.uint64((1 << ANGLE_BITS) // length))


def _short_transform(rows: Complexes) -> Complexes:
    """In many small products: a large one would start threads, which crawl on a busy machine."""
    count, length = rows.shape
    stacked = rows.reshape(-1, math.gcd(count, _RADIX), length)
    return (stacked @ _twiddles(length, length, length)).reshape(count, length)


def _transform(rows: Complexes) -> Complexes:
    """Σ_r row[r]·exp(2πi·r·j/length) for each row and each j, by Cooley and Tukey's splitting."""
    count, length = rows.shape
    if length <= _RADIX:
        return _short_transform(rows)
    rest = length // _RADIX
    columns = rows.reshape(count, _RADIX, rest).transpose(0, 2, 1).reshape(count * rest, _RADIX)
    turned = _short_transform(columns).reshape(count, rest, _RADIX) * _twiddles(rest, _RADIX, length)
    done = _transform(turned.transpose(0, 2, 1).reshape(count * _RADIX, rest))
    return done.reshape(count, _RADIX, rest).transpose(0, 2, 1).reshape(count, length)


@dataclass(frozen=True)
class Waves:
    """At most MOST_WAVES amounts, with weights that are not negative."""

    amounts: NDArray[np.uint64]
    weights: Floats

    def __len__(self) -> int:
        return len(self.amounts)

    @cached_property
    def whole(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def dip(self) -> float:
        """Times the square of an arc's length in turns, this is above how far V can dip on it."""
        # The 5 is above π²/2 by far more than all rounding errors.
        return 5 * float((self.weights * self.amounts.astype(np.float64) ** 2).sum())

    def _below(self, cosines: Floats) -> Floats:
        return self.whole * (1 - ERROR) - cosines

    def at(self, angles: Angles) -> Floats:
        """Lower bounds on V."""
        step = max(_BATCH // len(self), 1)
        batches = (np.outer(angles[i : i + step], self.amounts) for i in range(0, len(angles), step))
        sums = [(roots_of_unity(own).real * self.weights).sum(axis=1) for own in batches]
        return self._below(np.concatenate(sums))

    def low_points(self, bits: int, enough: float) -> Iterator[NDArray[np.int64]]:
        """Batches of the j from 0 to 2^bits/2 at which V(2πj/2^bits) may be below `enough`. Some come twice.

        With j = row + rows·column, a row is one short transform of the weights, turned by that row's angle.
        As V is even, the rows in the second half mirror those in the first.
        """
        columns = 1 << min(bits, SHORT_BITS)
        size, unit = 1 << bits, 1 << ANGLE_BITS - bits
        rows, places = size // columns, (self.amounts % np.uint64(columns)).astype(np.int64)
        for row in range(rows // 2 + 1):
            turned = self.weights * roots_of_unity(self.amounts * np.uint64(row * unit))
            folded = np.bincount(places, turned.real, columns) + 1j * np.bincount(
                places, turned.imag, columns
            )
            values = self._below(_transform(folded[None, :])[0].real)
            low = row + rows * np.flatnonzero(~(values >= enough))
            yield np.minimum(low, size - low)
