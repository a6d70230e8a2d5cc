"""From the cases of a derivation to one formula: those that work are its pieces, and the others its conditions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from exactrisk.errors import UndefinedError
from exactrisk.numbers.cases import Case, joined
from exactrisk.numbers.inequalities import are_impossible
from exactrisk.symbolic.conditions import relations
from exactrisk.symbolic.record import Root
from exactrisk.symbolic.request import Definition, Request


@dataclass(frozen=True)
class Derived:
    """One case's expression, with all that was noted on the way to it."""

    expression: Any
    ask: Request


def _without_infinities(cases: Sequence[Case[Derived]]) -> Sequence[Case[Derived]]:
    """An infinite value is no formula, unless it is the only one."""

    def is_finite(case: Case[Derived]) -> bool:
        return case.result is not None and case.result.expression not in (sympy.oo, -sympy.oo)

    if not any(map(is_finite, cases)):
        return cases
    return [case if is_finite(case) else Case(case.conditions, None, UndefinedError()) for case in cases]


def _pruned(cases: Sequence[Case[Derived]]) -> tuple[list[Case[Derived]], list[Any]]:
    """The tree of comparisons without its failed branches, and the conditions that keep one out of them."""
    if len(cases) == 1:
        result = cases[0].result
        return ([], []) if result is None else ([cases[0]], list(result.ask.conditions))
    yes, no = cases[0].conditions[0], cases[-1].conditions[0]
    (if_yes, yes_needs), (if_no, no_needs) = (
        _pruned([Case(own.conditions[1:], own.result) for own in cases if own.conditions[0] == side])
        for side in (yes, no)
    )
    if not if_no:
        return if_yes, [yes, *yes_needs]
    if not if_yes:
        return if_no, [no, *no_needs]
    kept = [
        Case((side, *own.conditions), own.result)
        for side, branch in ((yes, if_yes), (no, if_no))
        for own in branch
    ]
    needs = [
        need if isinstance(need, str) or need in others else sympy.Or(other_side, need)
        for own, other_side, others in ((yes_needs, no, no_needs), (no_needs, yes, yes_needs))
        for need in own
    ]
    return kept, [need for need in dict.fromkeys(needs) if need is not sympy.true]


def _independent(conditions: list[Any], implicit: set[Any]) -> list[Any]:
    """Without those that follow from others. The range of a root never stands in for another condition."""
    kept = list(dict.fromkeys(conditions))
    for condition in relations(kept)[::-1]:
        hidden = implicit - condition.free_symbols
        others = [own for own in relations(kept) if own != condition and not own.free_symbols & hidden]
        choices = condition.args if isinstance(condition, sympy.Or) else [condition]
        if are_impossible([*others, *(~choice for choice in choices)]):
            kept.remove(condition)
    return kept


class Joined:
    """The cases of one derivation, of which at least one worked."""

    def __init__(self, cases: Sequence[Case[Derived]]) -> None:
        self._cases, needs = _pruned(_without_infinities(cases))
        self.requests = [case.result.ask for case in self._cases if case.result is not None]
        self._defined = {name: own for ask in self.requests for name, own in ask.definitions.items()}
        # What the entry stated comes first. The rest keep their order, in which each guards the later ones.
        needs.sort(key=lambda need: all(need not in ask.conditions for ask in self.requests))
        self.conditions = _independent(needs, {own.symbol for own in self._defined.values()})

    def _piecewise(self, part: Callable[[Derived], Any]) -> Any:
        return joined([Case(own.conditions, part(own.result)) for own in self._cases if own.result])

    @property
    def expression(self) -> Any:
        return self._piecewise(lambda derived: derived.expression)

    def _definition(self, name: str) -> Definition:
        def part(field: str) -> Any:
            # A case that has no use for the symbol may take any of its equations.
            return self._piecewise(
                lambda own: getattr(own.ask.definitions.get(name, self._defined[name]), field)
            )

        return Definition(self._defined[name].symbol, part("left"), part("right"), part("left_at_zero"))

    def definitions(self) -> tuple[tuple[Any, ...], tuple[Root, ...]]:
        """The equations, and the roots of those whose symbol the caller has not fixed."""
        found = {name: self._definition(name) for name in self._defined}
        equations = tuple(sympy.Eq(own.left, own.right, evaluate=False) for own in found.values())
        free = [own for own in found.values() if any(own.symbol in ask.meanings for ask in self.requests)]
        return equations, tuple(
            Root(own.symbol, own.left - own.right, own.left_at_zero - own.right) for own in free
        )
