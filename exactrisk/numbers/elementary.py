"""exp, log and powers for everything that a generating function is evaluated on.

A rational stays exact where the result is rational and becomes a ball otherwise. SymPy
expressions stay symbolic. Balls and the series types bring their own methods.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from flint import acb, arb, fmpq, fmpz

from exactrisk.errors import LimitError, UndefinedError
from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic, to_rational

T = TypeVar("T")

_TOO_LONG = "the exact expression has a power too long to write out; leave the exponent as a symbol"
# A rational may have this many bits for each bit of precision, up to the second number.
_ROOM_PER_BIT = 1000
_MOST_ROOM = 1 << 28
_LARGEST_FACTORIAL = 2000
# These come by the hundred thousand, so they skip the other tests.
_BALLS = (arb, acb)


def exact_room() -> int:
    """The size in bits past which a rational is traded for a ball. It grows with the precision."""
    return min(_ROOM_PER_BIT * precision(), _MOST_ROOM)


def _call_by_name(name: str, x: Scalar) -> Scalar:
    if is_symbolic(x) or (wants_formulas() and isinstance(x, fmpq | int)):
        import sympy

        return getattr(sympy, name)(x)
    return getattr(arb(x) if isinstance(x, fmpq | int) else x, name)()


def _is_exactly(x: object, number: int) -> bool:
    return isinstance(x, fmpq | int) and x == number


def exp(x: Scalar) -> Scalar:
    if isinstance(x, _BALLS):
        return x.exp()
    if is_symbolic(x):
        # SymPy turns exp(c·log r) into r^c at once, whatever the size.
        for factor, rest in (term.as_coeff_Mul() for term in (x.args if x.is_Add else [x])):
            if type(rest).__name__ == "log" and rest.args[0].is_Rational:
                power(to_rational(rest.args[0]), to_rational(factor).floor() * ONE)
    return ONE if _is_exactly(x, 0) else _call_by_name("exp", x)


def expm1(x: Scalar) -> Scalar:
    return (
        exp(x) - 1 if _is_exactly(x, 0) or is_symbolic(x) or wants_formulas() else _call_by_name("expm1", x)
    )


def log(x: Scalar) -> Scalar:
    if isinstance(x, _BALLS):
        return x.log()
    if _is_exactly(x, 1):
        return ZERO
    if isinstance(x, fmpq) and 1 < 2 * x < 3 and not wants_formulas():
        return arb(x - 1).log1p()
    return _call_by_name("log", x)


def pi() -> Scalar:
    if wants_formulas():
        import sympy

        return sympy.pi
    return arb.pi()


def gamma(x: Scalar) -> Scalar:
    if isinstance(x, fmpq) and x.q == 1 and 0 < x <= _LARGEST_FACTORIAL:
        return fmpq(math.factorial(int(x) - 1))
    return _call_by_name("gamma", x)


def normal_tail(z: Scalar) -> Scalar:
    """P(Z > z) for a standard normal Z."""
    if _is_exactly(z, 0):
        return fmpq(1, 2)
    w = z / (arb(2).sqrt() if isinstance(z, arb) else sqrt(fmpq(2)))
    if isinstance(w, arb) and w > 1000:
        # Far out FLINT bounds the effect of a radius too coarsely; erfc falls, so its ends will do.
        return w.lower().erfc().union(w.upper().erfc()) / 2
    return _call_by_name("erfc", w) / 2


@lru_cache(maxsize=4)
def _normal_peak(bits: int) -> arb:
    with working(bits):
        return (2 * arb.pi()).rsqrt()


def normal_density(z: Scalar) -> Scalar:
    if isinstance(z, _BALLS):
        return (z * z / -2).exp() * _normal_peak(precision())
    return exp(z * z * fmpq(-1, 2)) / sqrt(2 * pi())


def normal_quantile(level: fmpq) -> Scalar:
    """Through the smaller tail, which has the digits."""
    if 2 * level == 1:
        return ZERO
    return _call_by_name("erfcinv", 2 * min(level, 1 - level)) * sqrt(fmpq(2)) * (1 if 2 * level > 1 else -1)


def atan(x: Scalar) -> Scalar:
    return ZERO if _is_exactly(x, 0) else _call_by_name("atan", x)


def sqrt(x: Scalar) -> Scalar:
    return power(x, fmpq(1, 2))


def _exact_root(x: fmpq, degree: fmpz) -> fmpq | None:
    if x < 0 or degree > x.height_bits():
        return None
    root = fmpq(x.p.root(int(degree)), x.q.root(int(degree)))
    return root if root ** int(degree) == x else None


def _ball_power(x: Any, n: int) -> Any:
    if n < 0:
        return 1 / _ball_power(x, -n)
    if n == 1:
        return x
    if not x.is_finite():
        return x**n
    if isinstance(x, arb) and x.contains(0):
        # FLINT's power gives NaN here.
        size = x.abs_upper()
        return size if size.is_zero() else arb(0, 1) * _ball_power(size, n)
    if isinstance(x, acb) and x.contains(acb(0)):
        size = _ball_power(x.abs_upper(), n)
        return acb(arb(0, 1) * size, arb(0, 1) * size)
    return x**n


def power(x: Scalar, y: Scalar) -> Scalar:
    """x^y, with 0^0 = 1."""
    if isinstance(y, int):
        y = fmpq(y)
    if _is_exactly(y, 0) or _is_exactly(x, 1):
        return ONE
    if isinstance(x, fmpq) and isinstance(y, fmpq):
        if x == 0:
            if y < 0:
                raise UndefinedError("the generating function has a negative power of zero there")
            return ZERO
        root = x if y.q == 1 else _exact_root(x, y.q)
        if root == -1:
            return ONE if y.p % 2 == 0 else root
        if root is not None and root.height_bits() * abs(y.p) <= exact_room():
            return root ** int(y.p)
        if wants_formulas():
            import sympy

            if x.height_bits() * abs(y) > exact_room():
                raise LimitError(_TOO_LONG)
            return sympy.Pow(x, y)
        # The power multiplies the rounding error of x by y.
        with working(precision() + abs(y).ceil().bit_length()):
            return power(arb(x), y)
    if isinstance(x, arb | acb) and isinstance(y, fmpq) and y.q == 1:
        return _ball_power(x, int(y.p))
    if isinstance(x, fmpq) and not is_symbolic(y):
        return exp(y * log(x))
    if isinstance(x, arb) and isinstance(y, fmpq) and y > 0 and x.contains(0):
        # Where a fractional power is taken, the base is known not to be negative.
        return x if x.is_zero() else arb(0).union(x.abs_upper() ** y)
    return x**y


def fold(items: Sequence[T], combine: Callable[[T, T], T]) -> T:
    """Combine neighbours pairwise, so that operands stay of a like size."""
    while len(items) > 1:
        pairs = [combine(items[i], items[i + 1]) for i in range(0, len(items) - 1, 2)]
        items = [*pairs, items[-1]] if len(items) % 2 else pairs
    return items[0]


def repeat(item: T, times: int, combine: Callable[[T, T], T]) -> T:
    """`item` combined with itself, `times` ≥ 1 copies in all, by squaring."""
    result = item
    for bit in bin(times)[3:]:
        result = combine(result, result)
        if bit == "1":
            result = combine(result, item)
    return result


def _bounded_times(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, fmpq) and isinstance(b, fmpq) and a.height_bits() + b.height_bits() > exact_room():
        return a * b if wants_formulas() else arb(a) * b
    return a * b


def _bounded_plus(a: Scalar, b: Scalar) -> Scalar:
    # Unlike denominators multiply, so a long sum grows as a product does.
    if isinstance(a, fmpq) and isinstance(b, fmpq) and a.q.bit_length() + b.q.bit_length() > exact_room():
        return a + b if wants_formulas() else arb(a) + b
    return a + b


def bounded_sum(terms: Sequence[Scalar]) -> Scalar:
    """A sum that becomes a ball where a rational would grow too long."""
    return fold(terms, _bounded_plus) if terms else ZERO


def product(factors: Sequence[Scalar]) -> Scalar:
    return fold(factors, _bounded_times) if factors else ONE


def add(terms: Sequence[Scalar]) -> Scalar:
    return fold(terms, lambda a, b: a + b) if terms else ZERO
