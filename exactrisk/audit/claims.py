"""The numbers under audit, held exactly as the other program has them."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.numbers.decimals import ten_to
from exactrisk.numbers.exact import dyadic, infinite_sign, parse_rational, shorten, to_rational

_HEX = re.compile(r"([-+]?)0x([0-9a-f]*)\.?([0-9a-f]*)(?:p([-+]?[0-9]{1,6}))?", re.IGNORECASE)
_MISSING = re.compile(r"|[-+]?nan(\(.*\))?|na|n/a|null|none|#.*|-?1\.#(ind|qnan)\d*", re.IGNORECASE)
# MPFR's exponents end about here.
_MOST_EXPONENT_BITS = 30


@dataclass(frozen=True)
class Binary:
    """A binary floating-point format: bits of significand, and the largest exponent."""

    precision: int
    max_exponent: int

    @classmethod
    def of_width(cls, bits: int) -> "Binary":
        """IEEE 754's split from 128 bits on, and below that one that agrees at 16, 32 and 64."""
        exponent = round(4 * math.log2(bits)) - 13 if bits >= 128 else round(3 * math.log2(bits)) - 7
        exponent = min(exponent, _MOST_EXPONENT_BITS)
        return cls(bits - exponent, 2 ** (exponent - 1) - 1)

    @property
    def least_normal_exponent(self) -> int:
        return 1 - self.max_exponent


BINARY32, BINARY64 = Binary.of_width(32), Binary.of_width(64)


@dataclass(frozen=True)
class Claim:
    """`number` is exact, or a float if it is NaN or infinite. `unit` is the last decimal place shown, if any."""

    number: fmpq | float
    text: str
    unit: fmpq | None = None
    format: Binary = BINARY64
    # Whether the number was read from decimal text, which may stand for a double near it.
    is_printed: bool = False

    @property
    def as_float(self) -> float:
        try:
            return float(self.number)
        except OverflowError:
            return math.inf if self.number > 0 else -math.inf


def special_claim(text: str) -> Claim | None:
    """A hexadecimal float, an infinity, or any of the ways in which programs write "not a number"."""
    if side := infinite_sign(text):
        return Claim(side * math.inf, text)
    if _MISSING.fullmatch(text):
        return Claim(math.nan, text or "NaN")
    if (found := _HEX.fullmatch(text)) and (found[2] or found[3]):
        return Claim(
            dyadic(int(found[1] + found[2] + found[3], 16), int(found[4] or 0) - 4 * len(found[3])), text
        )
    return None


def _last_place(text: str) -> fmpq | None:
    if "/" in text:
        return None
    place = Decimal(text.rstrip("%‰ ").replace("−", "-")).as_tuple().exponent
    assert isinstance(place, int)
    return ten_to(place - 2 * text.endswith("%") - 3 * text.endswith("‰"))


def printed_claim(text: str) -> Claim:
    text = text.strip()
    return special_claim(text) or Claim(
        parse_rational(text, "a value"), text, _last_place(text), is_printed=True
    )


def to_claim(value: Any) -> Claim:
    """A float counts at its exact binary value, as that is what its program computed."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(())[()]
    if value is None or type(value).__name__ == "NAType":
        return Claim(math.nan, "NaN")
    if isinstance(value, str | Decimal):
        return printed_claim(str(value))
    if isinstance(value, float | np.floating):
        text = str(value)
        if not np.isfinite(value):
            return Claim(float(value), text)
        info = np.finfo(type(value))
        return Claim(
            fmpq(*value.as_integer_ratio()), text, _last_place(text), Binary(info.nmant + 1, info.maxexp - 1)
        )
    if hasattr(value, "_mpf_") and (special := special_claim(str(value))):
        return special
    try:
        return Claim(to_rational(value), shorten(str(value)))
    except InputError:
        raise InputError(f"a value to check must be a real number, not {shorten(repr(value))}") from None
