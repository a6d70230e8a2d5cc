"""The point where a rising function crosses zero. Only proven signs move the bracket."""

from collections.abc import Callable

from flint import arb, fmpq

from exactrisk.errors import LimitError
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import ONE, ZERO, dyadic
from exactrisk.numbers.real import Real, ball, between, is_finite, is_zero, sign

Rising = Callable[[fmpq], Real]

_LARGEST_EXPONENT = 1 << 21


def _exponent(x: fmpq) -> int:
    return int(x.p.bit_length() - x.q.bit_length())


def _outward(x: fmpq) -> fmpq:
    """A positive number much further from 1 than x is, and above it."""
    return x * dyadic(1, max(abs(_exponent(x)) // 2, 1))


def halfway(low: fmpq | None, high: fmpq | None) -> fmpq:
    """A middle that finds the order of magnitude first."""
    if (low is None or low < 0) and (high is None or high > 0):
        return ZERO
    if high is not None and high <= 0:
        return -halfway(-high, None if low is None else -low)
    assert low is not None
    if abs(_exponent(low or high or ONE)) > _LARGEST_EXPONENT:
        raise LimitError("the answer is beyond the range 1e±600000 that is searched")
    if high is None:
        return _outward(low) if low else ONE
    if low == 0:
        return 1 / _outward(1 / high)
    return dyadic(1, (_exponent(low) + _exponent(high)) // 2) if high > 16 * low else (low + high) / 2


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """The rational with the least denominator from `low` to `high`."""
    wholes = []
    while (first := low.ceil()) > high:
        wholes.append(first - 1)
        low, high = 1 / (high - first + 1), 1 / (low - first + 1)
    result = ZERO if not wholes and low <= 0 <= high else fmpq(first)
    for whole in reversed(wholes):
        result = whole + 1 / result
    return result


class _Search:
    def __init__(self, function: Rising, low: fmpq | None, high: fmpq | None) -> None:
        self.function, self.low, self.high = function, low, high
        self.recent: list[tuple[fmpq, arb]] = []
        self.zero: fmpq | None = None

    def probe(self, x: fmpq) -> int | None:
        value = self.function(x)
        if is_finite(value):
            self.recent = [*self.recent[-1:], (x, ball(value).mid())]
        if (found := sign(value)) == -1:
            self.low = x
        elif found is not None:
            self.high = x
            self.zero = x if found == 0 else self.zero
        return found

    def holds(self, x: fmpq) -> bool:
        return (self.low is None or self.low < x) and (self.high is None or x < self.high)

    def secant(self) -> fmpq | None:
        if len(self.recent) < 2 or self.recent[0][1] == self.recent[1][1]:
            return None
        (before, earlier), (now, value) = self.recent
        guess = (now - value * (now - before) / (value - earlier)).mid()
        return guess.fmpq() if guess.is_finite() and abs(guess.man_exp()[1]) < _LARGEST_EXPONENT else None

    def is_narrow(self, bits: int) -> bool:
        low, high = self.low, self.high
        return low is not None and high is not None and (high - low) * 2**bits <= max(abs(low), abs(high))

    def close_in(self, x: fmpq, gap: fmpq) -> None:
        """Probe both sides of a point whose own sign is open, further out until a sign shows."""
        for side in (-1, 1):
            distance = gap
            while self.holds(x + side * distance) and self.probe(x + side * distance) is None:
                distance *= 1 << max(8, (_exponent(distance) - _exponent(gap)) // 2)
                if abs(_exponent(distance)) > _LARGEST_EXPONENT:
                    raise LimitError("the function has no proven sign on one side of its root")


def crossing(
    function: Rising,
    low: fmpq | None,
    high: fmpq | None,
    start: fmpq | None,
    bits: int,
    is_strict: bool = True,
    is_spent: Callable[[], bool] = lambda: False,
) -> Real:
    """The least x from `low` to `high` with function(x) ≥ 0, which must exist. The ends are not evaluated.

    If the function rises strictly, a rational at which it is exactly zero is returned as it is.
    Once `is_spent` says so, the search ends with the bracket that it has.
    """
    search, sizes = _Search(function, low, high), []
    x = start if start is not None and search.holds(start) else halfway(low, high)
    for _ in range(8 * bits + 400):
        found = search.probe(x)
        if is_spent() and search.low is not None and search.high is not None:
            break
        if found is None:
            search.close_in(x, (abs(x) or ONE) / 2 ** (bits + 2))
            break
        if is_strict and search.zero is not None:
            return search.zero
        if search.is_narrow(bits):
            break
        with working(bits + 24):
            guess = search.secant()
        middle = halfway(search.low, search.high)
        sizes.append(abs(middle - x) if guess is None else abs(guess - x))
        # The secant is trusted only while its steps keep shrinking.
        trusted = (
            search.low is not None
            and search.high is not None
            and (len(sizes) < 3 or 2 * sizes[-1] <= sizes[-3])
        )
        if guess is not None and abs(guess - x) * 2 ** (bits + 1) < abs(x) and trusted:
            guess = x + (1 if x == search.low else -1) * abs(x) / 2 ** (bits + 1)
        if guess is None or not trusted or not search.holds(guess):
            guess, sizes[-1] = middle, abs(middle - x)
        x = guess
    if search.low is None or search.high is None:
        raise LimitError("the search for a root found no end")
    if is_strict and (simple := simplest_between(search.low, search.high)).height_bits() < bits // 3:
        inside = (low is None or low < simple) and (high is None or simple < high)
        if inside and is_zero(function(simple)):
            return simple
    return between(search.low, search.high)
