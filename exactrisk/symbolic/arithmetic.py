"""A SymPy expression in ball arithmetic. SymPy only lends the tree: none of its numerics are used."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import sympy
from flint import arb, fmpq

from exactrisk.errors import UndefinedError, UnsupportedError
from exactrisk.kernels.beta_integral import beta_integral
from exactrisk.kernels.special import gamma_tail
from exactrisk.numbers import elementary
from exactrisk.numbers.exact import ONE, ZERO, shorten, to_rational
from exactrisk.numbers.real import (
    INFINITY,
    NEGATIVE_INFINITY,
    Imprecise,
    Real,
    ball,
    between,
    is_finite,
    is_infinite,
    is_zero,
    lower_end,
    sign,
    upper_end,
)

# The signs of left − right at which each relation holds.
_SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}


def _power(base: Real, exponent: Real) -> Real:
    if is_zero(base):
        if exponent < 0:
            raise UndefinedError("it divides by zero")
        if sign(exponent) is None:
            raise Imprecise
        return ONE if is_zero(exponent) else ZERO
    if base < 0 and isinstance(exponent, fmpq) and exponent.q != 1:
        raise UndefinedError("it takes a root of a negative number")
    found: Real = elementary.power(base, exponent)
    return found


def _log(x: Real) -> Real:
    if x <= 0:
        raise UndefinedError("it takes the logarithm of a number that is not positive")
    found: Real = elementary.log(x)
    return found


def _gamma(x: Real) -> Real:
    if isinstance(x, fmpq) and x.q == 1 and x <= 0:
        raise UndefinedError("it meets a pole of the gamma function")
    found: Real = elementary.gamma(x)
    return found


def _incomplete_gamma(side: int, shape: Real, x: Real) -> Real:
    if shape > 0 and x > 0:
        found: Real = gamma_tail(shape, x, side) * _gamma(shape)
        return found
    return ball(x).gamma_upper(ball(shape)) if side > 0 else ball(x).gamma_lower(ball(shape))


def _incomplete_beta(a: Real, b: Real, start: Real, end: Real) -> Real:
    if not is_zero(start):
        raise UnsupportedError("no proven value is known here for a beta integral that does not start at 0")
    if a <= 0 or end < 0 or end > 1 or (b <= 0 and is_zero(1 - end)):
        raise UndefinedError("it takes a beta integral that diverges, or leaves the range from 0 to 1")
    if not (a > 0 and end >= 0 and (end < 1 or (b > 0 and end <= 1))):
        raise Imprecise
    found: Real = beta_integral(a, b, end, 1 - end)
    return found


def _erfc(x: Real) -> Real:
    return ONE if is_zero(x) else ball(x).erfc()


def _erfcinv(x: Real) -> Real:
    return ZERO if is_zero(x - 1) else ball(x).erfcinv()


def _floor(x: Real) -> Real:
    return between(fmpq(lower_end(x).floor()), fmpq(upper_end(x).floor()))


def _sign(x: Real) -> Real:
    found = sign(x)
    return between(-ONE, ONE) if found is None else fmpq(found)


def _larger(a: Real, b: Real) -> Real:
    if a >= b:
        return a
    return b if b >= a else ball(a).max(ball(b))


_FUNCTIONS: dict[Any, Callable[..., Real]] = {
    sympy.Add: lambda *terms: elementary.bounded_sum(terms),
    sympy.Mul: lambda *factors: elementary.product(factors),
    sympy.Pow: _power,
    sympy.exp: elementary.exp,
    sympy.log: _log,
    sympy.atan: elementary.atan,
    sympy.gamma: _gamma,
    sympy.factorial: lambda n: _gamma(n + 1),
    sympy.uppergamma: partial(_incomplete_gamma, 1),
    sympy.lowergamma: partial(_incomplete_gamma, -1),
    sympy.betainc: _incomplete_beta,
    sympy.expint: lambda order, x: ball(x).expint(ball(order)),
    sympy.erfc: _erfc,
    sympy.erf: lambda x: ZERO if is_zero(x) else ball(x).erf(),
    sympy.erfcinv: _erfcinv,
    sympy.erfinv: lambda x: _erfcinv(1 - x),
    sympy.floor: _floor,
    sympy.ceiling: lambda x: -_floor(-x),
    sympy.Mod: lambda x, step: x - step * _floor(x * _power(step, -ONE)),
    sympy.sign: _sign,
    sympy.Abs: abs,
    sympy.Max: lambda *values: reduce(_larger, values),
    sympy.Min: lambda *values: -reduce(_larger, [-value for value in values]),
}
_CONSTANTS: dict[Any, Callable[[], Real]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.oo: lambda: INFINITY,
    -sympy.oo: lambda: NEGATIVE_INFINITY,
}


class Arithmetic:
    """Expressions at one set of numbers and one precision. `lookup` is asked for each symbol once."""

    def __init__(self, lookup: Callable[[Any], Real]) -> None:
        self._lookup = lookup
        self._found: dict[Any, Real] = {}

    def value(self, node: Any) -> Real:
        """An enclosure. It raises `Imprecise` where this precision gives no finite one."""
        if node not in self._found:
            found = self._compute(node)
            if not (is_finite(found) or is_infinite(found)):
                raise Imprecise
            self._found[node] = found
        return self._found[node]

    def _compute(self, node: Any) -> Real:
        if node.is_Symbol:
            return self._lookup(node)
        if node.is_Rational or node.is_Float:
            return to_rational(node)
        if node in _CONSTANTS:
            return _CONSTANTS[node]()
        if node.is_Piecewise:
            return self._piecewise(node.args)
        if node in (sympy.nan, sympy.zoo):
            raise UndefinedError("it has no value there")
        if node.func not in _FUNCTIONS:
            raise UnsupportedError(f"no proven value is known here for {shorten(str(node))}")
        return _FUNCTIONS[node.func](*map(self.value, node.args))

    def _piecewise(self, branches: Any) -> Real:
        """Where a test stays open, the value is that of one of the branches that are still possible."""
        possible: list[Any] = []
        for value, test in branches:
            if (is_taken := self.truth(test)) is not False:
                possible.append(value)
            if is_taken:
                break
        else:
            possible.append(sympy.nan)
        if len(possible) == 1:
            return self.value(possible[0])
        try:
            return reduce(between, map(self.value, possible))
        except UndefinedError:
            raise Imprecise from None

    def truth(self, condition: Any) -> bool | None:
        """Whether a condition holds; None where the balls leave it open."""
        if condition in (sympy.true, sympy.false):
            return bool(condition)
        if isinstance(condition, sympy.And | sympy.Or):
            return self._combined(condition.args, decisive=isinstance(condition, sympy.Or))
        if not condition.is_Relational:
            return self.truth(_without_negations(condition))
        try:
            found = sign(self.value(condition.lhs) - self.value(condition.rhs))
        except Imprecise:
            return None
        return None if found is None else found in _SIGNS[condition.rel_op]

    def all_hold(self, conditions: Sequence[Any]) -> bool | None:
        return self._combined(conditions, decisive=False)

    def _combined(self, parts: Any, decisive: bool) -> bool | None:
        """SymPy sorts the parts, so one that is undefined may come before the one that guards it."""
        is_open, undefined = False, None
        for part in parts:
            try:
                found = self.truth(part)
            except UndefinedError as error:
                undefined = error
                continue
            if found is decisive:
                return decisive
            is_open = is_open or found is None
        if is_open:
            return None
        if undefined is not None:
            raise undefined
        return not decisive


def _without_negations(condition: Any) -> Any:
    plain = sympy.to_nnf(condition, simplify=False)
    if plain == condition:
        raise UnsupportedError(f"the condition {shorten(str(condition))} cannot be decided here")
    return plain
