"""Runs an entry of the catalogue in each of its cases, and makes a `Formula` of them."""

from collections.abc import Mapping
from typing import Any

import sympy

from exactrisk.errors import ExactRiskError, InputError, LimitError, UndefinedError
from exactrisk.models.core import moments
from exactrisk.numbers.cases import explore
from exactrisk.numbers.context import symbolic, working
from exactrisk.numbers.exact import Scalar, shorten
from exactrisk.numbers.proof import quietly
from exactrisk.symbolic.conditions import relations, sign_conditions
from exactrisk.symbolic.joining import Derived, Joined
from exactrisk.symbolic.request import Entry, Request
from exactrisk.symbolic.statement import Formula

# Python refuses to print longer integers.
_LONGEST_CONSTANT_BITS = 14_000
# It sets the room for exact constants.
_PRECISION = 150


def _cases(entry: Entry, given: Mapping[str, Any], fixed: Mapping[str, Scalar]) -> Joined:
    undefined = UndefinedError(f"{entry.name} is not defined for these values")

    def one_case() -> Derived:
        ask = Request(given, fixed)
        expression = moments.tidy(entry.derive(ask))
        if expression.has(sympy.nan, sympy.zoo, sympy.I):
            raise undefined
        _check_constants([expression])
        return Derived(expression, ask)

    with working(_PRECISION), symbolic(), quietly():
        cases = explore(one_case)
    if all(case.error for case in cases):
        # The case that got furthest has the most to say.
        error = max(cases, key=lambda case: len(case.conditions)).error
        raise error if isinstance(error, ExactRiskError) else undefined
    return Joined(cases)


def _check_constants(parts: list[Any]) -> None:
    constants = (constant for part in parts for constant in part.atoms(sympy.Rational))
    if any(max(abs(c.p), c.q).bit_length() > _LONGEST_CONSTANT_BITS for c in constants):
        raise LimitError(
            "the formula has a constant of more than 4,000 digits; leave some parameters as symbols"
        )


def derive(entry: Entry, given: Mapping[str, Any], fixed: Mapping[str, Scalar]) -> Formula:
    found = _cases(entry, given, fixed)
    expression, (definitions, roots), first = found.expression, found.definitions(), found.requests[0]
    symbols = sorted(expression.free_symbols, key=lambda symbol: symbol.name)
    used = {name for ask in found.requests for name in ask.used}
    for unused in sorted((given.keys() | fixed.keys()) - used):
        known = ", ".join(symbol.name for symbol in symbols) or "none"
        raise InputError(f"{entry.name} has no use for {shorten(unused)}; its symbols are {known}")
    parts = [expression, *definitions, *relations(found.conditions)]
    _check_constants(parts)
    meanings = {symbol: meaning for ask in found.requests for symbol, meaning in ask.meanings.items()}
    return Formula(
        entry.name,
        entry.title,
        first.left or entry.left,
        entry.relation,
        expression,
        {symbol: meanings.get(symbol, "") for symbol in symbols},
        (*found.conditions, *sign_conditions(parts)),
        definitions,
        "; ".join(first.models),
        entry.source,
        roots,
        frozenset([*meanings, *first.parameters]),
        first.value_kind,
        first.has_floats or any(part.has(sympy.Float) for part in parts),
    )
