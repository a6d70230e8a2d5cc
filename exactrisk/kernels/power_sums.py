"""Σ count·numerator^n for n = 1, …, terms, exactly: plainly, and in two faster ways."""

from collections.abc import Sequence
from operator import mul

import numpy as np
from flint import fmpz_poly

from exactrisk.numbers.elementary import fold
from exactrisk.numbers.exact import Scalar

# With fewer numerators the plain way is the fastest.
_MANY = 128
_DIGIT_BITS = 31
_MASK = (1 << _DIGIT_BITS) - 1
# So many numerators at a time stay in the processor's cache.
_BATCH = 2048
# For which numbers of terms the other ways are used.
_MOST_TERMS_BY_DIGITS = 200
_FEWEST_TERMS_BY_TREE = 6


def direct_power_sums(numerators: Sequence[Scalar], counts: Sequence[Scalar], terms: int) -> list[Scalar]:
    sums, raised = [], counts
    for _ in range(terms):
        raised = list(map(mul, raised, numerators))
        sums.append(sum(raised))
    return sums


def tree_power_sums(numerators: Sequence[int], terms: int) -> list[int]:
    """The same for counts of 1: the product of the (1 + n·u), then Newton's identities."""
    fours = iter([*numerators, *[0] * (-len(numerators) % 4)])
    leaves = []
    for a, b, c, d in zip(fours, fours, fours, fours, strict=True):
        s, p, t, q = a + b, a * b, c + d, c * d
        leaves.append(fmpz_poly([1, s + t, p + q + s * t, p * t + q * s, p * q]))
    whole = fold(leaves, lambda a, b: a.mul_low(b, terms + 1))
    signed = [int(whole[n]) * (-1) ** (n + 1) for n in range(terms + 1)]
    sums: list[int] = []
    for n in range(1, terms + 1):
        sums.append(n * signed[n] + sum(map(mul, signed[1:n], reversed(sums))))
    return sums


def digit_power_sums(numerators: Sequence[int], counts: Sequence[int], terms: int) -> list[int]:
    """Long multiplication in base 2^31, on all numerators at once. They are below 2^62, and the counts below 2^31.

    Nothing overflows 64 bits. A numerator below 2^30 times a digit below 2^32 carries less than 2^31, so one round
    of carries leaves the digits below 2^32. Otherwise two products of 2^31 by 2^31 + 4 are added, and two rounds
    leave the digits below 2^31 + 4. The top digit carries nothing, as the digits are enough for the whole number.
    """
    sums, count_bits = [0] * terms, max(counts).bit_length()
    for start in range(0, len(numerators), _BATCH):
        batch = np.array(numerators[start : start + _BATCH], dtype=np.uint64)
        bits = int(batch.max()).bit_length()
        low, high = batch & _MASK, batch >> _DIGIT_BITS
        digits = np.zeros(((count_bits + terms * bits) // _DIGIT_BITS + 1, len(batch)), dtype=np.uint64)
        digits[0] = counts[start : start + _BATCH]
        for n in range(terms):
            used = digits[: (count_bits + (n + 1) * bits) // _DIGIT_BITS + 1]
            shifted = used[:-1] * high if bits > _DIGIT_BITS else None
            used *= low
            if shifted is not None:
                used[1:] += shifted
            for _ in range(1 if bits < _DIGIT_BITS else 2):
                carries = used[:-1] >> _DIGIT_BITS
                used &= _MASK
                used[1:] += carries
            sums[n] += sum(value << _DIGIT_BITS * i for i, value in enumerate(used.sum(axis=1).tolist()))
    return sums


def power_sums(numerators: Sequence[Scalar], counts: Sequence[Scalar], terms: int) -> list[Scalar]:
    """For rising numerators, none of them negative. Symbols come one at a time."""
    if len(numerators) < _MANY or not isinstance(numerators[-1] + sum(counts), int):
        return direct_power_sums(numerators, counts, terms)
    if numerators[-1] >> 2 * _DIGIT_BITS == 0 and max(counts) <= _MASK and terms <= _MOST_TERMS_BY_DIGITS:
        return digit_power_sums(numerators, counts, terms)
    repeated = [i for i, count in enumerate(counts) if count != 1]
    if terms < _FEWEST_TERMS_BY_TREE or 2 * len(repeated) > len(counts):
        return direct_power_sums(numerators, counts, terms)
    rest = direct_power_sums([numerators[i] for i in repeated], [counts[i] - 1 for i in repeated], terms)
    return [a + b for a, b in zip(tree_power_sums(numerators, terms), rest, strict=True)]
