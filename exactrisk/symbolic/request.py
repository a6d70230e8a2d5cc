"""What a formula is derived from: the caller's models and fixed values, and the symbols that stand in for the rest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from exactrisk.errors import InputError
from exactrisk.models.combinators.delegating import Delegating
from exactrisk.models.core import moments
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.core.rewrite import admissible, all_parts, with_parameters
from exactrisk.numbers.cases import assume, explore, holds, is_open
from exactrisk.numbers.exact import Scalar, is_symbolic, to_integer
from exactrisk.symbolic.conditions import symbols_in
from exactrisk.symbolic.record import Relation

MOST_ORDER = 30
_SIGNS = {"positive": sympy.StrictGreaterThan, "nonnegative": sympy.GreaterThan}
_OPEN = {sympy.LessThan: sympy.StrictLessThan, sympy.GreaterThan: sympy.StrictGreaterThan}


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    left: str
    relation: Relation
    source: str
    derive: Callable[["Request"], Scalar]


ENTRIES: dict[str, Entry] = {}


def entry(
    name: str, title: str, left: str, relation: Relation, source: str
) -> Callable[[Callable[["Request"], Scalar]], None]:
    """Adds a formula to the catalogue."""

    def register(derive: Callable[["Request"], Scalar]) -> None:
        ENTRIES[name] = Entry(name, title, left, relation, source, derive)

    return register


class Definition(NamedTuple):
    symbol: Any
    left: Any
    right: Any
    left_at_zero: Any


def decided(condition: Any) -> bool | None:
    """What the case in hand says of a condition, without making new cases; None if it is open."""
    cases = explore(lambda: holds(condition))
    return cases[0].result if len(cases) == 1 else None


class Request:
    """One case of a derivation."""

    def __init__(self, given: Mapping[str, Any], fixed: Mapping[str, Scalar]) -> None:
        self._given, self._fixed = given, fixed
        self.used: set[str] = set()
        self.meanings: dict[Any, str] = {}
        self.conditions: list[Any] = []
        self.definitions: dict[str, Definition] = {}
        self.value_kind: str | None = None
        self.models: list[str] = []
        self.left: str | None = None
        models = [model for model in given.values() if isinstance(model, Model)]
        parameters = [parameter for model in models for parameter in model._symbols]
        symbols = symbols_in(parameters)
        self.has_floats = any(
            own.has(sympy.Float) for own in [*parameters, *filter(is_symbolic, fixed.values())]
        )
        self._taken = {symbol.name for symbol in symbols}
        self.parameters = {symbol for symbol in symbols if symbol.name not in fixed}

    def symbol(self, name: str, meaning: str, **assumptions: bool) -> Scalar:
        """The caller's value, or else a symbol: positive unless told otherwise."""
        assumptions = assumptions or {"positive": True}
        if name in self._taken:
            raise InputError(f"this formula uses {name} for {meaning}; give the model's symbol another name")
        if name in self._fixed:
            self.used.add(name)
            for assumption in assumptions:
                if getattr(sympy.sympify(self._fixed[name], strict=True), f"is_{assumption}") is False:
                    raise InputError(f"{name} is {meaning}, and must be {assumption}")
            self.require(*(_SIGNS[own](self._fixed[name], 0) for own in assumptions if own in _SIGNS))
            return self._fixed[name]
        self.meanings[symbol := sympy.Symbol(name, **assumptions)] = meaning
        return symbol

    def is_fixed(self, name: str) -> bool:
        return name in self._fixed

    def point(self, name: str = "x", meaning: str = "the point") -> Scalar:
        return self.symbol(name, meaning, real=True)

    def option(self, name: str) -> Any:
        self.used.add(name)
        return self._given.get(name)

    def order(self, default: int, most: int = MOST_ORDER) -> int:
        return default if (given := self.option("order")) is None else to_integer(given, "the order", 1, most)

    def _fix(self, value: Any) -> Any:
        known = {
            symbol: self._fixed[symbol.name] for symbol in value.free_symbols if symbol.name in self._fixed
        }
        self.used |= {symbol.name for symbol in known}
        for symbol, own in known.items():
            # SymPy has already simplified with what it assumed of the symbol.
            if (
                sympy.check_assumptions(sympy.sympify(own, strict=True), symbol) is False
                and not value.is_Symbol
            ):
                raise InputError(f"{symbol} = {own} is not among the values that the symbol stands for")
        return value.subs({symbol: sympy.sympify(own, strict=True) for symbol, own in known.items()})

    def model(
        self, role: str = "model", default: Callable[[], Model] | None = None, any_kind: bool = False
    ) -> Any:
        """The caller's model with the fixed values put in, or the default; None if there is neither."""
        given = self.option(role)
        if given is None and default is None:
            return None
        model = default() if given is None and default else given
        model = with_parameters(
            model if any_kind and isinstance(model, Model) else require_distribution(model, role), self._fix
        )
        self.models.append(model._name if role == "model" else f"{role}: {model._name}")
        self.admit(model)
        if not model._is_distribution:
            self.value_kind = model._kind
        return model

    def admit(self, model: Model) -> None:
        """State the ranges of the model's parameters, less their ends, where a law degenerates."""
        ranges_first = sorted(admissible(model), key=lambda own: isinstance(own, sympy.Eq))
        self.require(*(_OPEN.get(type(own), type(own))(*own.args) for own in ranges_first))
        # Such a model answers through another, whose ranges the derivation takes for granted.
        for part in all_parts(model):
            if isinstance(part, Delegating) and part._symbols and part._is_distribution:
                self.admit(part._inner)

    def require(self, *conditions: Any) -> None:
        """State conditions. The rest of the derivation may rely on them."""
        for condition in conditions:
            if not isinstance(condition, str) and decided(condition) is False:
                raise InputError("the values given are outside the range in which this formula holds")
            if (isinstance(condition, str) or is_open(condition)) and condition not in self.conditions:
                self.conditions.append(condition)
                assume(condition)

    def define(self, name: str, symbol: Scalar, left: Scalar, right: Scalar, left_at_zero: Scalar) -> None:
        """The symbol is the root of left = right. `Root` says what the left side must be like."""
        self.definitions[name] = Definition(*map(moments.tidy, (symbol, left, right, left_at_zero)))

    def at_least(self, larger: Scalar, smaller: Scalar, strictly: bool = False) -> None:
        relation = sympy.StrictGreaterThan if strictly else sympy.GreaterThan
        if relation(larger, smaller) is sympy.false:
            raise InputError(
                f"this formula holds only where {relation(larger, smaller, evaluate=False)}, which is false"
            )
        self.require(relation(larger, smaller))


def piecewise(*branches: tuple[Callable[[], Scalar], Any]) -> Scalar:
    """Only the branches that can be reached are computed; the others may divide by zero."""
    kept = []
    for compute, condition in branches:
        if condition is not False and condition is not sympy.false:
            kept.append((compute(), condition))
            if condition is True or condition is sympy.true:
                break
    return sympy.Piecewise(*kept)
