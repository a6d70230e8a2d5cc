"""Exact dot products of rows of long integers, by one product of matrices of their digits.

The digits are below 2^16 and a row has at most 2^20 entries, so doubles hold every partial sum exactly.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from operator import mul

import numpy as np
from numpy.typing import NDArray

from exactrisk.errors import LimitError

_DIGIT_BITS = 16
_DIGIT_BYTES = 2
_LONGEST_ROW = 1 << 20
# So many sums of products of digits add up within 63 bits.
_MOST_DIGITS = 1 << 10
# With so many places in all rows together, the product of their matrices takes up to 500 MB.
_MOST_PLACES = 1 << 14

Digits = NDArray[np.float64]
"""A row for each place, from the lowest, and a column for each integer."""


def can_hold(rows: int, bits: int) -> bool:
    """Whether so many rows, left and right together, may have integers of so many bits."""
    places = bits // _DIGIT_BITS + 1
    return places <= _MOST_DIGITS and rows * places <= _MOST_PLACES


def digits_of(row: Sequence[int]) -> Digits:
    """Of integers that are not negative."""
    places = max(row).bit_length() // _DIGIT_BITS + 1
    if places > _MOST_DIGITS or len(row) > _LONGEST_ROW:
        raise LimitError("too many digits for a book with so many amounts")
    length = places * _DIGIT_BYTES
    packed = b"".join([value.to_bytes(length, "little") for value in row])
    return np.frombuffer(packed, dtype="<u2").reshape(len(row), places).T.astype(np.float64)


def plain_dot_products(left: Iterable[Sequence[int]], right: Sequence[Sequence[int]]) -> list[list[int]]:
    return [[sum(map(mul, row, column)) for column in right] for row in left]


def dot_products(left: Sequence[Digits], right: Sequence[Digits]) -> list[list[int]]:
    """Of each left row with each right row. A digit may have been given a sign."""
    places = max(map(len, right))
    padded = np.zeros((len(right), places, right[0].shape[1]))
    for own, digits in zip(padded, right, strict=True):
        own[: len(digits)] = digits
    products = np.concatenate(left) @ padded.reshape(len(right) * places, -1).T
    found = []
    for start, stop in pairwise(accumulate(map(len, left), initial=0)):
        sums = np.zeros((len(right), stop - start + places), dtype=np.int64)
        for place, own in enumerate(products[start:stop].astype(np.int64)):
            sums[:, place : place + places] += own.reshape(len(right), places)
        weights = [1 << _DIGIT_BITS * place for place in range(sums.shape[1])]
        found.append([sum(map(mul, row, weights)) for row in sums.tolist()])
    return found
