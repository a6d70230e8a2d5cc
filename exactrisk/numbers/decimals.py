"""Decimal intervals: which digits they prove, and how those are written."""

from dataclasses import dataclass

from flint import arb, fmpq, fmpz

from exactrisk.numbers.context import MARGIN_BITS, ROUGH_BITS, working
from exactrisk.numbers.effort import bits_for
from exactrisk.numbers.exact import scientific_text
from exactrisk.numbers.real import Real, lower_end, upper_end

_DIGITS_PER_BIT = 0.30102999566398
_LARGEST_BINARY_EXPONENT = 20_000


def ten_to(exponent: int) -> fmpq:
    return fmpq(10) ** exponent


def _figures(integer: fmpz) -> int:
    return len(str(abs(integer)))


def _decade(value: fmpq) -> int:
    """floor(log10(value)) for a positive value."""
    guess = int((value.p.bit_length() - value.q.bit_length()) * _DIGITS_PER_BIT) - 2
    return guess + _figures((value / ten_to(guess)).floor()) - 1


def decimal_text(mantissa: fmpz, exponent: int) -> str:
    """mantissa · 10^exponent, showing exactly the figures of the mantissa."""
    sign, figures = "-" if mantissa < 0 else "", str(abs(mantissa))
    leading = len(figures) + exponent - 1
    if exponent > 0 or leading < -4:
        return scientific_text(sign, figures, fmpz(leading))
    if exponent == 0:
        return sign + figures
    figures = figures.rjust(1 - exponent, "0")
    return f"{sign}{figures[:exponent]}.{figures[exponent:]}"


@dataclass(frozen=True)
class DecimalInterval:
    """[low, high] · 10^exponent."""

    low: fmpz
    high: fmpz
    exponent: int

    @classmethod
    def around(cls, value: Real, figures: int) -> "DecimalInterval":
        """The value rounded outward to a number of significant figures."""
        shift = 0
        if isinstance(value, fmpq):
            low = high = value
        else:
            with working(ROUGH_BITS):
                scale = int(value.abs_upper().man_exp()[1])
            with working(bits_for(figures) + MARGIN_BITS + 2 * scale.bit_length()):
                if abs(scale) > _LARGEST_BINARY_EXPONENT:
                    # Written out, such a number might not fit in memory.
                    shift = int((scale * arb(2).log() / arb(10).log()).mid().fmpq().floor())
                    value = value * (-shift * arb(10).log()).exp()
                low, high = lower_end(value), upper_end(value)
        size = max(abs(low), abs(high))
        exponent = _decade(size) - figures + 1 if size else 0
        unit = ten_to(exponent)
        return cls((low / unit).floor(), (high / unit).ceil(), exponent + shift)

    @property
    def figures(self) -> int:
        return _figures(max(abs(self.low), abs(self.high)))

    def _rounded(self, dropped: int) -> fmpz | None:
        """The middle without its last figures, if both ends are within one unit of that."""
        unit = fmpz(10) ** dropped
        rounded = (self.low + self.high + unit) // (2 * unit)
        return rounded if max(self.high - rounded * unit, rounded * unit - self.low) < unit else None

    def proven(self, most: int) -> tuple[fmpz, int, int]:
        """Mantissa, exponent and significant digits of the longest decimal within one unit of both ends."""
        dropped = max(_figures((self.low + self.high) // 2) - most, _figures(self.high - self.low) - 1, 0)
        while (mantissa := self._rounded(dropped)) is None or _figures(mantissa) > most:
            dropped += 1
        has_sign = mantissa != 0 and (self.low > 0 or self.high < 0)
        return mantissa, self.exponent + dropped, _figures(mantissa) if has_sign else 0

    def proves(self, mantissa: fmpz, exponent: int) -> bool:
        """Whether both ends are less than one unit in its last place from mantissa · 10^exponent."""
        # A unit above both ends decides as any larger one does, so a huge power need not be written out.
        unit = ten_to(min(exponent - self.exponent, self.figures))
        return bool((mantissa - 1) * unit < self.low and self.high < (mantissa + 1) * unit)

    def outward(self, figures: int) -> tuple[str, str]:
        """Both ends as text, rounded outward to at most that many figures."""
        dropped = max(self.figures - figures, 0)
        while True:
            unit = fmpz(10) ** dropped
            low, high = self.low // unit, -(-self.high // unit)
            # An interval around a power of ten keeps the finer unit of its smaller end.
            if dropped and min(_figures(low), _figures(high)) == figures - 1:
                dropped, figures = dropped - 1, figures + 2
                continue
            low_text, high_text = (
                decimal_text(m, self.exponent + dropped) if m else "0" for m in (low, high)
            )
            return low_text, high_text
