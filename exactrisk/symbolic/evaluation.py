"""A formula's proven value at given numbers."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy
from flint import fmpq

from exactrisk.errors import InputError, LimitError, UndefinedError, UnsupportedError
from exactrisk.numbers.effort import Effort, read_options
from exactrisk.numbers.exact import ZERO, brief, shorten, to_rational
from exactrisk.numbers.proof import prove
from exactrisk.numbers.real import INFINITY, UNKNOWN, Imprecise, Real, is_finite, lower_end, sign, upper_end
from exactrisk.numbers.roots import crossing
from exactrisk.numbers.value import APPROXIMATION, TRUE_VALUE, UPPER_BOUND, Value
from exactrisk.suggest import did_you_mean
from exactrisk.symbolic.arithmetic import Arithmetic
from exactrisk.symbolic.conditions import readable, relations, symbols_in
from exactrisk.symbolic.record import IDENTITY, Record, Root

# A tie between irrational numbers is never settled, so the attempts must end.
_MOST_BITS_FOR_A_TIE = 1 << 12


def _read(formula: Record, numbers: Mapping[str, Any]) -> dict[str, fmpq]:
    """The numbers by name, each checked against what SymPy assumed of its symbol."""
    symbols = formula._parameters | symbols_in(
        [formula.expression, *formula.definitions, *relations(formula.conditions)]
    )
    implicit = {root.symbol.name for root in formula._roots}
    names = sorted({symbol.name for symbol in symbols} - implicit)
    for name in numbers:
        if name in implicit:
            raise InputError(f"{name} is found from its equation; leave it out")
        if name not in names:
            raise InputError(
                f"{formula.name} has no symbol {shorten(name)!r}{did_you_mean(name, names)}; "
                f"its symbols are {', '.join(names) or 'none'}"
            )
    given = {name: to_rational(number, name) for name, number in numbers.items()}
    for symbol in sorted((own for own in symbols if own.name in given), key=str):
        number = sympy.Rational(int(given[symbol.name].p), int(given[symbol.name].q))
        broken = [
            fact for fact, truth in symbol.assumptions0.items() if getattr(number, f"is_{fact}") != truth
        ]
        if broken:
            wanted = [fact for fact in broken if symbol.assumptions0[fact] and "_" not in fact]
            required = "positive" if "positive" in wanted else min(wanted, default="as its symbol assumes")
            raise InputError(
                f"a condition is broken: {symbol} must be {required}, not {brief(given[symbol.name])}"
            )
    return given


def _fixed_roots(formula: Record) -> list[Any]:
    """What is left to prove of a root that the caller fixed: its equation.

    An upper bound exp(−R·u) stays true for a smaller R, which is where the rising left side is smaller.
    """
    if formula._roots:
        return []
    relation = sympy.LessThan if formula.kind == UPPER_BOUND else sympy.Eq
    # A pickle has reduced an equation between numbers to True or False.
    return [relation(*own.args, evaluate=False) if own.is_Relational else own for own in formula.definitions]


def _relevant_conditions(formula: Record, given: Mapping[str, fmpq]) -> list[Any]:
    """All but those about nothing except symbols that dropped out and were not given."""
    implicit = {root.symbol.name for root in formula._roots}
    needed = {symbol.name for symbol in symbols_in([formula.expression, *formula.definitions])}
    kept = []
    for condition in [*relations(formula.conditions), *_fixed_roots(formula)]:
        names = {symbol.name for symbol in condition.free_symbols}
        if not names or names & (needed | given.keys()):
            kept.append(condition)
    needed |= {symbol.name for symbol in symbols_in(kept)}
    if missing := sorted(needed - implicit - given.keys()):
        raise InputError(f"{formula.name} needs a number for {', '.join(missing)}")
    return kept


class _Attempt:
    """The formula at one precision. A root is searched for only if its value is needed."""

    def __init__(self, formula: Record, given: Mapping[str, fmpq], conditions: list[Any], bits: int) -> None:
        self._given, self._bits = given, bits
        self._roots = {root.symbol: root for root in formula._roots}
        self._ranges = [own for own in conditions if own.free_symbols & self._roots.keys()]
        self._others = [own for own in conditions if own not in self._ranges]
        self._arithmetic = Arithmetic(self._lookup)
        self._formula = formula

    def _lookup(self, symbol: Any) -> Real:
        return self._solve(self._roots[symbol]) if symbol in self._roots else self._given[symbol.name]

    def _with_root(self, root: Root, trial: fmpq) -> Arithmetic:
        return Arithmetic(lambda symbol: trial if symbol == root.symbol else self._given[symbol.name])

    def _solve(self, root: Root) -> Real:
        """A bracket whose ends both lie in the range, with proven and opposite signs of the excess."""
        if (start := sign(self._arithmetic.value(root.at_zero))) is None:
            raise Imprecise
        if start == 0:
            self._check(self._ranges, self._with_root(root, ZERO))
            return ZERO
        side = -start

        def excess(distance: fmpq) -> Real:
            """It rises with the distance from 0, and counts as infinite past the end of the range."""
            at = self._with_root(root, side * distance)
            try:
                if not (is_inside := at.all_hold(self._ranges)):
                    return UNKNOWN if is_inside is None else INFINITY
                return side * at.value(root.excess)
            except Imprecise:
                return UNKNOWN
            except UndefinedError:
                return INFINITY

        no_root = f"no root {root.symbol} of its equation was found in its range"
        try:
            bracket = crossing(excess, ZERO, None, None, self._bits)
        except LimitError as error:
            raise LimitError(f"{no_root}: {error}") from None
        near, far = lower_end(bracket), upper_end(bracket)
        if near > 0 and excess(near) <= 0 <= (top := excess(far)) and is_finite(top):
            return side * bracket
        if self._bits >= _MOST_BITS_FOR_A_TIE:
            raise UndefinedError(no_root)
        raise Imprecise

    def _check(self, conditions: list[Any], at: Arithmetic) -> None:
        if (verdict := at.all_hold(conditions)) is True:
            return
        if verdict is None and self._bits < _MOST_BITS_FOR_A_TIE:
            raise Imprecise
        for condition in conditions:
            with suppress(UndefinedError):
                if at.truth(condition) is verdict:
                    break
        shown = shorten(str(readable([condition])[0]), 200)
        if verdict is None:
            raise LimitError(f"the condition {shown} is too close to decide at these numbers")
        raise InputError(f"a condition is broken: {self._formula.name} holds only where {shown}")

    def value(self) -> Real:
        self._check(self._others, self._arithmetic)
        return self._arithmetic.value(self._formula.expression)


def evaluate(formula: Record, numbers: Mapping[str, Any], digits: int) -> Value:
    if formula._lacks_conditions:
        raise UnsupportedError("this formula was stored without all of its conditions; derive it again")
    effort, given = read_options({"digits": digits}), _read(formula, numbers)
    conditions = _relevant_conditions(formula, given)

    def compute(attempt: Effort) -> Real:
        try:
            return _Attempt(formula, given, conditions, attempt.bits).value()
        except UndefinedError as error:
            raise UndefinedError(f"{formula.name} is not defined at these numbers: {error}") from None

    kind = formula.kind
    if kind == IDENTITY:
        kind = formula._value_kind or TRUE_VALUE
    return prove(compute, effort)._labelled(APPROXIMATION if formula._is_rounded else kind)
