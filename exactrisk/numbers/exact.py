"""Reading users' numbers exactly, and handing rationals back."""

import numbers
import re
import sys
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz

from exactrisk import limits
from exactrisk.errors import InputError, LimitError
from exactrisk.numbers.public_types import Rational

if TYPE_CHECKING:
    from sympy import Expr as Expr
else:
    # SymPy is slow to import. It ships no types, so mypy checks only the other members of a union with it.
    Expr = Any

Parameter: TypeAlias = fmpq | Expr
"""A user's number once it is read: a rational or a SymPy expression, and never a ball."""

Scalar: TypeAlias = Any
"""Whatever a generating function is evaluated on: a rational, a real or complex ball, a SymPy expression or a series.

One formula serves them all, and the type of its result depends on the values, so no union describes it.
It also remains in the hooks of models and in what passes parameters to them. Where no series can
occur, prefer `Parameter`, `Real` or `RealOrFormula`.
"""

ZERO, HALF, ONE = fmpq(0), fmpq(1, 2), fmpq(1)

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|oo|∞)", re.IGNORECASE)
# With more zeros before or after its figures, a number is written with an exponent.
_MOST_LEADING_ZEROS = 4
_MOST_TRAILING_ZEROS = 20


def shorten(text: str, length: int = 60) -> str:
    """Text cut to a length that fits in a message."""
    return text if len(text) <= length else text[: length - 1] + "…"


def is_symbolic(value: object) -> bool:
    """Whether this is a SymPy object. It never imports SymPy."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, getattr(sympy, "Basic", ()))


def quick_key(value: Any) -> tuple[Any, int]:
    """A key for a parameter. A rational's own hash is slow, so its parts stand for it."""
    return (int(value.p), int(value.q)) if isinstance(value, fmpq) else (value, 1)


def _parse_decimal(text: str, whole_text: str, name: str) -> fmpq:
    match = _DECIMAL.fullmatch(text.strip())
    if not match or not (match[2] or match[3]):
        raise InputError(f"{name} must be a finite number, not {shorten(whole_text)!r}")
    sign, whole, fraction, exponent = match.groups("")
    size = exponent.lstrip("+-").lstrip("0") or "0"
    # The length comes first, so that a huge exponent is never converted.
    if len(size) > 9 or int(size) > limits.EXPONENT:
        raise LimitError(f"{name} {shorten(whole_text)} has an exponent beyond ±{limits.EXPONENT:,}")
    shift = int(size) * (-1 if exponent.startswith("-") else 1) - len(fraction)
    mantissa = fmpz(whole + fraction) * (-1 if sign == "-" else 1)
    return fmpq(mantissa * fmpz(10) ** shift) if shift >= 0 else fmpq(mantissa, fmpz(10) ** -shift)


def parse_rational(text: str, name: str = "the number") -> fmpq:
    """Read "0.03", "3/100", "1e-40" or "3%"."""
    if len(text) > limits.NUMBER_LENGTH:
        raise LimitError(f"{name} is longer than {limits.NUMBER_LENGTH:,} characters")
    body, divisor = text.strip().replace("−", "-"), 1
    if body.endswith(("%", "‰")):
        body, divisor = body[:-1], 100 if body[-1] == "%" else 1000
    top, slash, bottom = body.partition("/")
    value = _parse_decimal(top, text, name)
    if slash:
        denominator = _parse_decimal(bottom, text, name)
        if denominator == 0:
            raise InputError(f"{name} {shorten(text)} divides by zero")
        value /= denominator
    return value / divisor


def dyadic(mantissa: int, exponent: int) -> fmpq:
    """mantissa · 2^exponent."""
    return fmpq(fmpz(mantissa) << exponent) if exponent >= 0 else fmpq(mantissa, fmpz(1) << -exponent)


def _from_binary_float(parts: tuple[int, int, int, int], name: str) -> fmpq:
    negative, mantissa, exponent, _ = parts
    if not mantissa and exponent:
        raise InputError(f"{name} must be a finite number")
    if abs(exponent) > 40 * limits.EXPONENT:
        raise LimitError(f"{name} has an exponent beyond the limit")
    return dyadic(-int(mantissa) if negative else int(mantissa), int(exponent))


def to_rational(value: Any, name: str = "the number") -> fmpq:
    """The exact value of a user's number. A float stands for its shortest decimal."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be a number, not {value}")
    if isinstance(value, int | fmpz):
        return fmpq(value)
    if isinstance(value, float):
        return parse_rational(float.__repr__(value), name)
    if isinstance(value, np.floating):
        return parse_rational(np.format_float_scientific(value, unique=True), name)
    if isinstance(value, str | Decimal):
        return parse_rational(str(value), name)
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return to_rational(value[()], name)
    if hasattr(value, "_as_rational"):
        return to_rational(value._as_rational(name))
    if hasattr(value, "_mpf_") and (not is_symbolic(value) or value.is_Float):
        return _from_binary_float(value._mpf_, name)
    raise InputError(f"{name} must be a rational number, not {shorten(repr(value))}")


def to_parameter(value: Any, name: str) -> Scalar:
    """A rational, or a SymPy expression left as it is."""
    if is_symbolic(value) and not (value.is_Rational or value.is_Float):
        if not hasattr(value, "is_extended_real") or value.is_real is False or value.is_Number:
            raise InputError(f"{name} must be a finite real number, not {value}")
        return value
    return to_rational(value, name)


def to_integer(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    """A whole number in a range; past `most` it is refused as too much work."""
    rational = to_rational(value, name)
    if rational.q != 1 or rational < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {brief(rational)}")
    if most is not None and rational > most:
        raise LimitError(f"{name} is {brief(rational)}, and the limit is {most:,}")
    return int(rational.p)


def infinite_sign(value: Any) -> int:
    """1 for any spelling of +∞, −1 for −∞, and 0 for everything else."""
    if isinstance(value, int | fmpq | numbers.Rational):
        return 0
    match = _INFINITY.fullmatch(str(value).strip())
    if not match:
        return 0
    return -1 if match[1] == "-" else 1


def plain_point(point: Any) -> Any:
    """A rational as an int or a `gmpy2.mpq`. Anything else stays as it is."""
    if not isinstance(point, fmpq):
        return point
    return int(point) if point.q == 1 else to_mpq(point)


def to_mpq(value: fmpq) -> Rational:
    """The `gmpy2.mpq` that users get."""
    import gmpy2

    rational: Rational = gmpy2.mpq(int(value.p), int(value.q))
    return rational


def scientific_text(sign: str, figures: str, exponent: int | fmpz) -> str:
    """Such as -1.25e7, from "-", "125" and 7."""
    fraction = f".{figures[1:]}" if len(figures) > 1 else ""
    return f"{sign}{figures[0]}{fraction}e{exponent}"


def rational_text(value: fmpq) -> str:
    """A rational in full: as a decimal where that ends, else as a fraction."""
    sign = "-" if value < 0 else ""
    if value.q == 1:
        figures = str(abs(value.p))
        stem = figures.rstrip("0")
        if len(figures) - len(stem) > _MOST_TRAILING_ZEROS:
            return scientific_text(sign, stem, len(figures) - 1)
        return sign + figures
    places = value.q.bit_length()
    scaled = value * fmpz(10) ** places
    if scaled.q != 1:
        return f"{value.p}/{value.q}"
    figures = str(abs(scaled.p))
    if places - len(figures) > _MOST_LEADING_ZEROS:
        return scientific_text(sign, figures.rstrip("0"), len(figures) - places - 1)
    figures = figures.rjust(places + 1, "0")
    return f"{sign}{figures[:-places]}.{figures[-places:].rstrip('0')}"


def brief(value: object) -> str:
    """A parameter as it should appear in a message."""
    return shorten(rational_text(value) if isinstance(value, fmpq) else str(value))
