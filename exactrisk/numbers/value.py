"""`Value`: an interval that provably contains the true result."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

from flint import arb, fmpq, fmpz

from exactrisk import _restore, display
from exactrisk.errors import InputError, LimitError, UndefinedError
from exactrisk.numbers.context import MARGIN_BITS, working
from exactrisk.numbers.decimals import DecimalInterval, decimal_text, ten_to
from exactrisk.numbers.effort import DEFAULT_DIGITS, bits_for
from exactrisk.numbers.exact import (
    infinite_sign,
    rational_text,
    to_mpq,
    to_parameter,
    to_rational,
)
from exactrisk.numbers.formats import NumberFormat, only_pads
from exactrisk.numbers.public_types import Rational
from exactrisk.numbers.real import Packed, Real, RealOrFormula, is_finite, is_infinite, pack, unpack

Range = tuple[int | None, int | None]
"""What is known of a quantity beforehand, such as (0, 1) for a probability."""

Routes = tuple[str, ...]
Result = TypeVar("Result")

ANY: Range = (None, None)
NONNEGATIVE: Range = (0, None)
NONPOSITIVE: Range = (None, 0)
PROBABILITY: Range = (0, 1)

TRUE_VALUE = "true value"
LOWER_BOUND = "proven lower bound"
UPPER_BOUND = "proven upper bound"
ASYMPTOTIC = "asymptotic form"
APPROXIMATION = "approximation"

_SPARE_FIGURES = 4
_LARGEST_EXPONENT = 50_000_000
# An exact decimal is shown in full if it has at most this many characters more than the digits asked for.
_SPARE_CHARACTERS = 8
# Past this power of ten a double is 0 or infinite.
_BEYOND_DOUBLES = 400


def restore_value(packed: Packed, digits: int, known_range: Range, kind: str, routes: Routes = ()) -> "Value":
    """Stored pickles name this function, so its place and arguments are fixed."""
    return Value(unpack(packed), digits, known_range, kind, routes)


class Value:
    """A number with a proof: the truth lies from `lower` to `upper`.

    `str` shows only proven digits. Arithmetic with numbers and other values keeps the
    guarantee. An order comparison that the intervals leave open raises an error.

    >>> from exactrisk import Poisson
    >>> tail = Poisson(1).sf(0, digits=5)
    >>> print(tail, tail.digits, tail.exact)
    0.63212 5 None
    """

    def __init__(
        self,
        real: Real,
        digits: int = DEFAULT_DIGITS,
        known: Range = ANY,
        kind: str = TRUE_VALUE,
        routes: Routes = (),
    ) -> None:
        if not (is_finite(real) or is_infinite(real)):
            raise UndefinedError("the result has no finite enclosure")
        if isinstance(real, arb) and real.is_zero():
            real = fmpq(0)
        self._real, self._asked, self._known_range, self._kind = real, digits, known, kind
        self._routes = routes

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (
            "restore_value",
            (pack(self._real), self._asked, self._known_range, self._kind, self._routes),
            {},
        )

    @cached_property
    def _interval(self) -> DecimalInterval:
        return self._enclosure(self._asked)

    def _enclosure(self, digits: int) -> DecimalInterval:
        found = DecimalInterval.around(self._real, digits + _SPARE_FIGURES)
        low, high = found.low, found.high
        floor, ceiling = self._known_range
        # The truth is in both the ball and the known range, so it is in their intersection.
        if floor == 0:
            low = max(low, fmpz(0))
        if ceiling == 0:
            high = min(high, fmpz(0))
        if ceiling == 1 and -found.figures <= found.exponent <= 0:
            high = min(high, fmpz(10) ** -found.exponent)
        if low > high:
            raise AssertionError(f"an enclosure misses the known range of its quantity: {self._real}")
        return DecimalInterval(low, high, found.exponent)

    @property
    def kind(self) -> str:
        """What the interval encloses: a true value, a proven bound, an asymptotic form or an approximation."""
        return self._kind

    @property
    def routes(self) -> Routes:
        """The methods that gave the query's results, such as ("contour",). None is needed at the support's ends."""
        return self._routes

    def _labelled(self, kind: str) -> "Value":
        return Value(self._real, self._asked, self._known_range, kind, self._routes)

    @property
    def is_infinite(self) -> bool:
        """Whether the true result is +∞ or −∞."""
        return is_infinite(self._real)

    def _ends(self) -> tuple[fmpq, fmpq]:
        if isinstance(self._real, fmpq):
            return self._real, self._real
        if abs(self._interval.exponent) > _LARGEST_EXPONENT:
            raise LimitError(f"{self} is too long to write as a fraction; use str() or to_mpmath()")
        unit = ten_to(self._interval.exponent)
        return self._interval.low * unit, self._interval.high * unit

    @property
    def lower(self) -> Rational | float:
        """The lower end, as a `gmpy2.mpq`; a float for an infinite result."""
        return float(self) if self.is_infinite else to_mpq(self._ends()[0])

    @property
    def upper(self) -> Rational | float:
        """The upper end, as a `gmpy2.mpq`; a float for an infinite result."""
        return float(self) if self.is_infinite else to_mpq(self._ends()[1])

    @property
    def exact(self) -> Rational | None:
        """The result as a `gmpy2.mpq` where it is known to be that rational, else None."""
        return to_mpq(self._real) if isinstance(self._real, fmpq) else None

    @property
    def digits(self) -> int:
        """How many significant digits are proven, up to the number asked for."""
        if isinstance(self._real, fmpq) or self.is_infinite:
            return self._asked
        return self._interval.proven(self._asked)[2]

    def _with_digits(self, digits: int) -> "Value":
        return Value(self._real, min(digits, self._asked), self._known_range, self._kind, self._routes)

    def _as_rational(self, name: str) -> fmpq:
        if not isinstance(self._real, fmpq):
            raise InputError(f"{name} is the interval around {self}; pass its .lower, .upper or str()")
        return self._real

    def _text(self, digits: int) -> str:
        """A decimal less than one unit in its last place from the truth, however wide the interval."""
        if self.is_infinite:
            return str(float(self))
        interval = self._interval
        mantissa, exponent, _ = interval.proven(min(digits, self._asked))
        if isinstance(self._real, fmpq) and mantissa * ten_to(exponent) == self._real:
            full = rational_text(self._real)
            return full if len(full) <= digits + _SPARE_CHARACTERS else decimal_text(mantissa, exponent)
        return decimal_text(mantissa, exponent)

    def as_dict(self) -> dict[str, Any]:
        """`value`, `lower` and `upper` as decimal text, the ends rounded outward, and `digits`."""
        text, digits = self._text(self._asked), self.digits
        if self.is_infinite:
            low = high = text
        else:
            low, high = self._interval.outward(digits if digits == self._asked else digits + 3)
            if low == high and isinstance(self._real, fmpq):
                low = high = text
        return {"value": text, "lower": low, "upper": high, "digits": digits}

    def __str__(self) -> str:
        if self.digits:
            return self._text(self._asked)
        return "[{}, {}]".format(*self._interval.outward(3))

    def __repr__(self) -> str:
        return f"Value({self})" if self._kind == TRUE_VALUE else f"Value({self}, {self._kind})"

    def _repr_html_(self) -> str:
        proof = (
            "exact" if isinstance(self._real, fmpq) or self.is_infinite else f"{self.digits} digits proven"
        )
        return f"{display.code(self)} <small>({self._kind}; {proof})</small>"

    def __format__(self, spec: str) -> str:
        """As for a `Decimal`, but a format that would show an unproven digit is refused."""
        if only_pads(spec):
            return format(str(self), spec)
        wanted = NumberFormat.parse(spec)
        if self.is_infinite:
            return format(float(self), spec)
        fine = self._enclosure(self._asked + wanted.figures(self._interval))
        # An exact result has any number of digits; another offers those of its `lower` and `upper`.
        offered = fine if isinstance(self._real, fmpq) else self._interval
        for form, number in wanted.attempts(self._text(self._asked), offered):
            if fine.proves(*form.shown(number)):
                return form.text(number)
        raise UndefinedError(f"the format {spec!r} would show digits of {self} that are not proven")

    def __float__(self) -> float:
        if self.is_infinite:
            return float(self._real)
        if (
            isinstance(self._real, arb)
            and abs(self._interval.exponent) > _BEYOND_DOUBLES + self._interval.figures
        ):
            return float(self._real)
        low, high = self._ends()
        try:
            return float((low + high) / 2)
        except OverflowError:
            return math.inf if high > 0 else -math.inf

    def __int__(self) -> int:
        if not self.is_infinite and int((ends := self._ends())[0]) == int(ends[1]):
            return int(ends[0])
        raise UndefinedError(f"{self} has no proven integer part")

    def to_mpmath(self) -> Any:
        """The middle of the interval as an `mpmath.mpf`, whatever mpmath's precision is."""
        import mpmath

        if self.is_infinite:
            return mpmath.mpf(float(self))
        with working(bits_for(self._asked + _SPARE_FIGURES)):
            mantissa, exponent = (+arb(self._real)).mid().man_exp()
        return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))

    def to_sympy(self) -> Any:
        """A SymPy `Rational` if the result is exact, else a `Float` of the proven digits."""
        import sympy

        if isinstance(self._real, fmpq):
            return sympy.Rational(int(self._real.p), int(self._real.q))
        if not self.digits:
            raise UndefinedError(f"no digit of {self} is proven; use its .lower and .upper")
        return sympy.Float(self.to_mpmath(), self.digits)

    def __contains__(self, number: Any) -> bool:
        if self.is_infinite or infinite_sign(number):
            return float(self) == infinite_sign(number) * math.inf
        low, high = self._ends()
        return low <= to_rational(number) <= high

    def _combine(self, other: Any, operation: Callable[[Any, Any], Any]) -> "Value":
        if not isinstance(other, Value):
            other = Value(to_rational(other), self._asked)
        if self.is_infinite or other.is_infinite:
            raise UndefinedError("arithmetic needs finite values")
        digits = min(self._asked, other._asked)
        kind = TRUE_VALUE if self._kind == other._kind == TRUE_VALUE else "derived"
        routes = tuple(sorted({*self._routes, *other._routes}))
        with working(bits_for(digits) + MARGIN_BITS):
            try:
                return Value(operation(self._real, other._real), digits, ANY, kind, routes)
            except ZeroDivisionError:
                raise UndefinedError("division by zero") from None

    def __add__(self, other: Any) -> "Value":
        return self._combine(other, operator.add)

    def __sub__(self, other: Any) -> "Value":
        return self._combine(other, operator.sub)

    def __mul__(self, other: Any) -> "Value":
        return self._combine(other, operator.mul)

    def __truediv__(self, other: Any) -> "Value":
        return self._combine(other, operator.truediv)

    def __rsub__(self, other: Any) -> "Value":
        return self._combine(other, lambda mine, theirs: theirs - mine)

    def __rtruediv__(self, other: Any) -> "Value":
        return self._combine(other, lambda mine, theirs: theirs / mine)

    def __neg__(self) -> "Value":
        return self * -1

    def __abs__(self) -> "Value":
        return self._combine(0, lambda mine, _: abs(mine))

    __radd__ = __add__
    __rmul__ = __mul__

    def _compare(self, other: Any, holds: Callable[[Any, Any], bool]) -> bool:
        """The comparison, if it comes out the same at both extremes of the difference."""
        other_infinity = (
            float(other) if isinstance(other, Value) and other.is_infinite else infinite_sign(other)
        )
        if self.is_infinite or other_infinity:
            # Beside an infinity, every finite number compares as 0 does.
            return holds(
                float(self) if self.is_infinite else 0, other_infinity * math.inf if other_infinity else 0
            )
        if not isinstance(other, Value):
            other = Value(to_rational(other))
        if (gap := (self - other)._real) > 0 or gap < 0:
            return holds(1 if gap > 0 else -1, 0)
        (low, high), (other_low, other_high) = self._ends(), other._ends()
        if holds(low, other_high) != holds(high, other_low):
            raise UndefinedError(f"{self} and {other} are too close to compare; ask for more digits")
        return holds(low, other_high)

    def __lt__(self, other: Any) -> bool:
        return self._compare(other, operator.lt)

    def __le__(self, other: Any) -> bool:
        return self._compare(other, operator.le)

    def __gt__(self, other: Any) -> bool:
        return self._compare(other, operator.gt)

    def __ge__(self, other: Any) -> bool:
        return self._compare(other, operator.ge)

    def _identity(self) -> Any:
        if isinstance(self._real, fmpq):
            return self._real
        return float(self) if self.is_infinite else self._interval

    def __eq__(self, other: object) -> bool:
        """True for the same interval, or for an exact result and the number that it is."""
        if isinstance(other, Value):
            return bool(self._identity() == other._identity())
        if self.is_infinite:
            return float(self) == infinite_sign(other) * math.inf
        try:
            return not isinstance(other, str) and self._identity() == to_rational(other)
        except InputError:
            return NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity())

    def __bool__(self) -> bool:
        return self != 0


def to_scalar(number: Any, name: str) -> RealOrFormula:
    """A user's number, symbol or `Value`, as the engine holds it."""
    return (
        number._real if isinstance(number, Value) and not number.is_infinite else to_parameter(number, name)
    )


def labelled(result: Result, kind: str) -> Result:
    """A `Value` or `Values` that says what it encloses; a formula is left as it is."""
    return result._labelled(kind) if hasattr(result, "_labelled") else result


def as_bounds(pair: Iterable[Result]) -> tuple[Result, Result]:
    lower, upper = pair
    return labelled(lower, LOWER_BOUND), labelled(upper, UPPER_BOUND)
