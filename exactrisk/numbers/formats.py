"""Format specifications such as ".4f", and the decimals that they show."""

import decimal
import re
from dataclasses import dataclass
from decimal import Decimal

from flint import fmpz

from exactrisk import limits
from exactrisk.errors import InputError, LimitError
from exactrisk.numbers.decimals import DecimalInterval

_SPECIFICATION = re.compile(
    r"(?P<layout>(.?[<>=^])?[-+ ]?[0-9]*,?)(\.(?P<places>[0-9]{1,18}))?(?P<kind>[eEfFgG%])?"
)
# A sign, a comma or a leading zero means something else for text: "05" would turn 7 into 70000.
_TEXT_LAYOUT = re.compile(r"(.?[<>^])?([1-9][0-9]*)?")
_PERCENT_PLACES = 2
_LARGEST_EXPONENT = decimal.MAX_EMAX // 2


def only_pads(specification: str) -> bool:
    return _TEXT_LAYOUT.fullmatch(specification) is not None


@dataclass(frozen=True)
class NumberFormat:
    layout: str
    places: int | None
    kind: str

    @classmethod
    def parse(cls, specification: str) -> "NumberFormat":
        if (parts := _SPECIFICATION.fullmatch(specification)) is None:
            raise InputError(f"{specification!r} is not a format for a number")
        places = None if parts["places"] is None else int(parts["places"])
        if (places or 0) > limits.NUMBER_LENGTH:
            raise LimitError(f"a format may show {limits.NUMBER_LENGTH:,} places, which is the limit")
        return cls(parts["layout"], places, parts["kind"] or "g")

    @property
    def is_fixed(self) -> bool:
        return self.kind in "fF%"

    def figures(self, interval: DecimalInterval) -> int:
        """At least as many significant figures as the format can show of a number in the interval."""
        whole = max(interval.figures + interval.exponent, 0) if self.is_fixed else 1
        if whole > limits.NUMBER_LENGTH:
            raise LimitError(f"the number has more than {limits.NUMBER_LENGTH:,} figures; use the format e")
        return whole + (self.places or 0) + _PERCENT_PLACES

    def attempts(self, printed: str, interval: DecimalInterval) -> list[tuple["NumberFormat", Decimal]]:
        """What might be shown, the best first, of a number that prints so and lies in the interval.

        The middle comes first, as rounding the printed digits would round twice. They come next:
        a wide interval may prove 1.00e0 or 0e-7, and yet not its middle to as many figures.
        """
        if self.is_fixed and interval.figures + interval.exponent < -2 * limits.NUMBER_LENGTH:
            if self.places is None:
                raise LimitError(f"{printed} is too long to write out; give a precision, or use the format e")
            return [(self, Decimal("-0" if interval.high < 0 else "0"))]
        if abs(interval.exponent) > _LARGEST_EXPONENT:
            raise LimitError(f"the exponent of {printed} is too long for a format; use str()")
        short = Decimal(printed)
        # Half the sum is five times the sum, one place further down.
        middle = Decimal(f"{5 * (interval.low + interval.high)}e{interval.exponent - 1}")
        if self.places is None:
            whole = [(NumberFormat(self.layout, 0, self.kind), middle)] if self.is_fixed else []
            return [(self, short), *whole]
        # For g the precision is only the most that may be shown.
        if not middle or (self.kind in "gG" and self.places >= len(short.as_tuple().digits)):
            return [(self, short)]
        return [(self, middle), (self, short)]

    def _applied(self, number: Decimal, layout: str) -> str:
        specification = layout + ("" if self.places is None else f".{self.places}") + self.kind
        with decimal.localcontext(decimal.Context(rounding=decimal.ROUND_HALF_EVEN)):
            try:
                return format(number, specification)
            except ValueError:
                raise InputError(f"{specification!r} is not a format for a number") from None

    def text(self, number: Decimal) -> str:
        return self._applied(number, self.layout)

    def shown(self, number: Decimal) -> tuple[fmpz, int]:
        """The mantissa and the exponent of the last place, as a reader of the text would take them."""
        figures, _, power = self._applied(number, "").lower().rstrip("%").partition("e")
        whole, _, fraction = figures.partition(".")
        shift = _PERCENT_PLACES if self.kind == "%" else 0
        return fmpz(whole + fraction), int(power or 0) - len(fraction) - shift
