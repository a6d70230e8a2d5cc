"""Real numbers as the engine holds them: an exact rational, or a ball that contains the truth.

Arithmetic that mixes the two gives a ball, so a formula stays exact for as long as it can.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

from flint import acb, arb, fmpq

from exactrisk.numbers.exact import ZERO, Expr, dyadic

Real: TypeAlias = fmpq | arb
RealOrFormula: TypeAlias = Real | Expr
"""What code computes with if it serves numbers and symbols alike, and never meets a series."""

INFINITY = arb.pos_inf()
NEGATIVE_INFINITY = arb.neg_inf()
UNKNOWN = arb.nan()
_LONGEST_SHIFT = 1 << 28


class Imprecise(Exception):
    """A ball was too wide to go on with. The precision loop tries again with more bits."""


def ball(value: Real | int) -> arb:
    return value if isinstance(value, arb) else arb(value)


def is_infinite(value: object) -> bool:
    """Whether this is exactly +∞ or −∞, as opposed to a ball of infinite radius."""
    return isinstance(value, arb) and not value.is_finite() and value.is_exact() and not value.is_nan()


def is_finite(value: Real) -> bool:
    return isinstance(value, fmpq) or value.is_finite()


def is_zero(value: object) -> bool:
    """Whether this is certainly zero."""
    return value.is_zero() if isinstance(value, arb) else bool(value == 0)


def accuracy(value: Real) -> float:
    """Bits of relative accuracy: infinite if exact, and at most 0 if the sign is unknown."""
    if isinstance(value, fmpq):
        return math.inf
    bits = value.rel_accuracy_bits()
    return -math.inf if bits <= 0 and value.is_nan() else bits


def sign(value: Real) -> int | None:
    """The sign, or None where the ball leaves it open."""
    if value > 0:
        return 1
    if value < 0:
        return -1
    return 0 if is_zero(value) else None


def between(low: Real, high: Real) -> Real:
    """Any number from `low` to `high`."""
    if isinstance(low, fmpq) and isinstance(high, fmpq) and low == high:
        return low
    return ball(low).union(ball(high))


def up_to(bound: Real) -> Real:
    """Any number from 0 to `bound`."""
    return ZERO if is_zero(bound) else arb(0).union(ball(bound))


def plus_minus(bound: Real) -> arb:
    """Any number whose size is at most `bound`."""
    return arb(0, 1) * ball(bound).abs_upper()


def disc(radius: Real) -> acb:
    """Any complex number whose modulus is at most `radius`."""
    return acb(plus_minus(radius), plus_minus(radius))


def total(terms: Iterable[Real]) -> Real:
    result: Real = ZERO
    for term in terms:
        result = result + term
    return result


def _mantissa_and_exponent(point: arb) -> tuple[int, int]:
    if not point.is_finite():
        raise Imprecise
    mantissa, exponent = point.man_exp()
    return int(mantissa), int(exponent)


def lower_end(value: Real) -> fmpq:
    """A rational at or below the whole ball."""
    return value if isinstance(value, fmpq) else dyadic(*_mantissa_and_exponent(value.lower()))


def upper_end(value: Real) -> fmpq:
    """A rational at or above the whole ball."""
    return value if isinstance(value, fmpq) else dyadic(*_mantissa_and_exponent(value.upper()))


def floor_scaled(value: Real, bits: int) -> int:
    """An integer at or below value · 2^bits."""
    if isinstance(value, fmpq):
        return int((value.p << bits) // value.q)
    mantissa, exponent = _mantissa_and_exponent(value.lower())
    shift = exponent + bits
    if shift > _LONGEST_SHIFT:
        raise Imprecise
    return mantissa << shift if shift >= 0 else mantissa >> -shift


def ceil_scaled(value: Real, bits: int) -> int:
    """An integer at or above value · 2^bits."""
    return -floor_scaled(-value, bits)


def unscaled(integer: int, bits: int) -> arb:
    """integer / 2^bits, exactly."""
    return arb((integer, -bits))


def rough(value: Real) -> float:
    """A float near the value, for guesses and never for proofs."""
    return float(ball(value))


def rough_log(value: Real) -> float:
    """A float near log(value), also where the value itself would underflow."""
    near = rough(value)
    # Well inside the range of doubles.
    if 1e-300 < near < 1e300:
        return math.log(near)
    size = ball(value).abs_upper()
    return -math.inf if size.is_zero() else float(size.log())


Packed: TypeAlias = fmpq | float | tuple[tuple[int, int], tuple[int, int]]


def pack(value: Real) -> Packed:
    """A form that can be pickled, which a ball cannot."""
    if isinstance(value, fmpq):
        return value
    if not value.is_finite():
        return float(value) if is_infinite(value) else math.nan
    return _mantissa_and_exponent(value.mid()), _mantissa_and_exponent(value.rad())


def unpack(packed: Packed) -> Real:
    if isinstance(packed, fmpq):
        return packed
    return arb(packed) if isinstance(packed, float) else arb(packed[0], packed[1])
