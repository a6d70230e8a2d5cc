"""Assertions that a result is true, finite and narrow."""

from decimal import Decimal
from fractions import Fraction

import mpmath
from flint import fmpq

from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import lower_end, upper_end

# The second opinion: a context of its own, which shares no arithmetic with FLINT.
mp = mpmath.mp.clone()
mp.dps = 120


def fraction(number):
    if isinstance(number, str):
        return Fraction(number) if "/" in number else Fraction(Decimal(number))
    if isinstance(number, float):
        return Fraction(repr(number))
    if hasattr(number, "_mpf_"):
        negative, mantissa, exponent, _ = number._mpf_
        return (-1) ** negative * int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(int(number.numerator), int(number.denominator))


def mpf(number):
    number = fraction(number)
    return mp.mpf(number.numerator) / number.denominator


def rational(number):
    number = fraction(number)
    return fmpq(number.numerator, number.denominator)


def assert_proves(value, truth, digits=40, known=None):
    """`truth` is exact, or is itself right to `known` digits (100 for mpmath's numbers)."""
    known = known or (100 if hasattr(truth, "_mpf_") else None)
    truth, lower, upper = fraction(truth), fraction(value.lower), fraction(value.upper)
    slack = abs(truth) / 10 ** (known - 1) if known else 0
    assert lower - slack <= truth <= upper + slack, f"{value} misses {float(truth)}"
    assert value.digits >= digits
    assert upper - lower <= 2 * abs(truth) / 10 ** (digits - 1)
    shown = Decimal(str(value))
    assert abs(Fraction(shown) - truth) < Fraction(10) ** shown.as_tuple().exponent + slack


def assert_agree(first, second, digits=40):
    assert first.digits >= digits and second.digits >= digits
    assert first.lower <= second.upper and second.lower <= first.upper, f"{first} and {second} differ"


def assert_routes_differ(first, second):
    """Else a comparison would hold one route against itself."""
    ours, theirs = set(first.routes), set(second.routes)
    assert ours and theirs and ours & theirs <= {"bounds"}, f"{first.routes} against {second.routes}"


def assert_two_routes_agree(first, second, digits=40):
    assert_routes_differ(first, second)
    assert_agree(first, second, digits)


def ends(real):
    """The ends of an engine's enclosure. This fails if it is not finite."""
    with working(4000):
        return fraction(lower_end(real)), fraction(upper_end(real))


def one_attempt(model, kind, points, bits, **settings):
    """The ends of one attempt's enclosures, with no precision loop to hide a missing error term."""
    with working(bits + 32):
        found = model._measure(kind, [rational(x) for x in points], Effort(bits, **settings))
    return [ends(real) for real in found]
