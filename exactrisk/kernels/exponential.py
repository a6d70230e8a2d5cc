"""The coefficients of exp(constant + Σ terms[k]·z^k), which may have either sign, and their sums."""

from collections.abc import Mapping, Sequence
from typing import Literal

from flint import arb, fmpq

from exactrisk.errors import LimitError, NotRationalError
from exactrisk.kernels.carriers import Reach
from exactrisk.kernels.direct import LONGEST_REACH, sum_atoms
from exactrisk.kernels.signed import SignedFrame
from exactrisk.kernels.window import Frame
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.real import Real, plus_minus, unscaled
from exactrisk.numbers.series import Series

LeftKind = Literal["pmf", "cdf", "shortfall"]

# Products of the recurrence, times the bits in each.
_SMALL_WORK = 3 * 10**8
_MOST_WORK = 10**12
# A guess of the bits that each step adds to a mass, besides those of the terms.
_BITS_PER_STEP = 8


def by_recurrence(
    terms: Mapping[int, Real], kind: LeftKind, points: Sequence[int], demanded: bool
) -> list[Real] | None:
    """The sums for a constant of 0, as exact rationals. None if they are not rational, or not small."""
    length = max(points) + 1
    rational = [term for term in terms.values() if isinstance(term, fmpq)]
    height = max(
        (term.height_bits() // k + _BITS_PER_STEP for k, term in terms.items() if isinstance(term, fmpq)),
        default=_BITS_PER_STEP,
    )
    fits = length**2 * max(len(terms), 8) * height <= (_MOST_WORK if demanded else _SMALL_WORK)
    if len(rational) == len(terms) and fits:
        masses = Series([terms.get(k, ZERO) for k in range(length)]).exp().coefficients
        return sum_atoms(kind, range(length), masses, points)
    if demanded:
        raise (NotRationalError if fits else LimitError)(
            "the exact masses are not rationals of a size that can be held"
        )
    return None


def in_fixed_point(
    constant: Real,
    terms: Mapping[int, Real],
    kind: LeftKind,
    points: Sequence[int],
    bits: int,
    effort: Effort,
) -> list[Real]:
    """The sums, each with the whole error of the sequence times its largest weight."""
    length = max(points) + 1
    found = SignedFrame(Frame(bits, length, effort)).exp(constant, terms, ZERO)
    cells, error = found.cells.coeffs(), plus_minus(arb(found.error))
    # Whole numbers, so these sums are exact.
    sums = sum_atoms(kind, range(found.offset, found.offset + len(cells)), list(map(fmpq, cells)), points)
    unit = unscaled(1, bits)
    values: list[Real] = [
        (value + error * (k if kind == "shortfall" else 1)) * unit
        for k, value in zip(points, sums, strict=True)
    ]
    if (
        kind == "pmf"
        and length < LONGEST_REACH
        and any(value.contains(0) for value in values if isinstance(value, arb))
    ):
        reach = Reach(sum(1 << k for k in terms), length).exp()
        missed = reach.misses(points)
        values = [ZERO if k in missed else value for k, value in zip(points, values, strict=True)]
    return values
