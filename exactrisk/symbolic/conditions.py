"""The conditions of a formula: those that its symbols carry, and all of them in words."""

from collections.abc import Iterable
from typing import Any

import sympy

from exactrisk.symbolic.record import Record

_SIGNS = (
    ("is_positive", sympy.StrictGreaterThan, "> 0"),
    ("is_nonnegative", sympy.GreaterThan, "≥ 0"),
    ("is_negative", sympy.StrictLessThan, "< 0"),
    ("is_nonpositive", sympy.LessThan, "≤ 0"),
    ("is_nonzero", sympy.Ne, "≠ 0"),
)


def relations(conditions: Iterable[Any]) -> list[Any]:
    return [condition for condition in conditions if not isinstance(condition, str)]


def symbols_in(expressions: Iterable[Any]) -> set[Any]:
    return {symbol for expression in expressions for symbol in expression.free_symbols}


def is_whole(number: Any) -> Any:
    """The condition that this is a whole number."""
    return sympy.Eq(sympy.floor(number), number)


def _sign_of(symbol: Any) -> Any:
    # SymPy would reduce it to True, from the very assumption that it states.
    found = (relation(symbol, 0, evaluate=False) for test, relation, _ in _SIGNS if getattr(symbol, test))
    return next(found, None)


def sign_conditions(expressions: Iterable[Any]) -> list[Any]:
    """What SymPy assumed of the signs of the symbols in these expressions."""
    signs = map(_sign_of, sorted(symbols_in(expressions), key=str))
    return [sign for sign in signs if sign is not None]


def with_signs_restored(formula: Record) -> tuple[Any, ...]:
    """The conditions after a pickle or a copy, which reduces each sign condition to True."""
    kept = [condition for condition in formula.conditions if condition is not sympy.true]
    if len(kept) == len(formula.conditions):
        return formula.conditions
    return (*kept, *sign_conditions([formula.expression, *formula.definitions, *relations(kept)]))


def _whole_part(condition: Any) -> Any:
    """What a condition requires to be whole, if it does."""
    if not isinstance(condition, sympy.Eq):
        return None
    gap = condition.lhs - condition.rhs
    for floor in gap.atoms(sympy.floor):
        if gap in (floor - floor.args[0], floor.args[0] - floor):
            return floor.args[0]
    return None


def readable(conditions: Iterable[Any]) -> list[Any]:
    """The same conditions for a reader: whole numbers in words, and last the signs, grouped."""
    shown, signs = [], dict[str, list[str]]({words: [] for _, _, words in _SIGNS})
    for condition in conditions:
        if (number := _whole_part(condition)) is not None:
            shown.append(f"{number} is a whole number")
        elif (words := _sign_words(condition)) is not None:
            signs[words].append(condition.lhs.name)
        else:
            shown.append(condition)
    return [*shown, *(f"{', '.join(names)} {words}" for words, names in signs.items() if names)]


def _sign_words(condition: Any) -> str | None:
    if not isinstance(condition, sympy.Rel) or not condition.lhs.is_Symbol:
        return None
    if condition != _sign_of(condition.lhs):
        return None
    return next(words for _, relation, words in _SIGNS if isinstance(condition, relation))
