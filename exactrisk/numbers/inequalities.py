"""What follows from a list of SymPy relations, by linear reasoning alone.

Each product of symbols counts as one unknown of its own, and Fourier–Motzkin elimination looks for a
contradiction. That misses some, which only leaves a needless case in a formula, and never invents one.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy

# Past these sizes the search gives up, and the relations count as possible.
_MOST_OPERATIONS = 60
_MOST_INEQUALITIES = 400


class _Inequality(NamedTuple):
    """Σ coefficient·term > 0, or ≥ 0. The constant is the coefficient of the term 1."""

    coefficients: dict[Any, Any]
    is_strict: bool

    def is_false(self) -> bool:
        constant = self.coefficients.get(sympy.S.One, 0)
        has_unknowns = any(term != 1 for term in self.coefficients)
        return not has_unknowns and bool(constant <= 0 if self.is_strict else constant < 0)

    def cancelled_with(self, other: "_Inequality", term: Any) -> "_Inequality":
        """Their sum with positive weights in which the term, of opposite signs in the two, drops out."""
        mine, theirs = abs(other.coefficients[term]), abs(self.coefficients[term])
        sums = {
            own: mine * self.coefficients.get(own, 0) + theirs * other.coefficients.get(own, 0)
            for own in [*self.coefficients, *other.coefficients]
        }
        return _Inequality({own: c for own, c in sums.items() if c}, self.is_strict or other.is_strict)


@lru_cache(maxsize=1024)
def _cleared(gap: Any) -> Any:
    """An expression of the same sign, without the factors and denominators that are known to be positive."""
    if sympy.count_ops(gap) > _MOST_OPERATIONS:
        return gap
    factors = sympy.Mul.make_args(sympy.factor_terms(sympy.together(gap)))
    kept = sympy.Mul(*(factor for factor in factors if not factor.is_positive))
    return gap if sympy.denom(kept) != 1 else kept.expand(multinomial=False, power_exp=False)


def tidied(relation: Any) -> Any:
    """The same relation with no minus signs: t < b for 1 − t/b > 0."""
    if not relation.is_Relational:
        return relation
    terms = sympy.Add.make_args(_cleared(relation.lhs - relation.rhs))
    left = sympy.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    right = sympy.Add(*(-term for term in terms if term.could_extract_minus_sign()))
    found = relation.func(left, right)
    return found.canonical if found.is_Relational else found


def _positive(gap: Any, is_strict: bool) -> _Inequality:
    coefficients = _cleared(gap).as_coefficients_dict()
    return _Inequality({term: c for term, c in coefficients.items() if c}, is_strict)


def _inequalities(relation: Any) -> list[_Inequality]:
    gap = relation.lhs - relation.rhs
    directions = {">": [1], ">=": [1], "<": [-1], "<=": [-1], "==": [1, -1], "!=": []}[relation.rel_op]
    return [_positive(direction * gap, relation.rel_op in ("<", ">")) for direction in directions]


def _known_signs(term: Any) -> list[_Inequality]:
    return [
        _Inequality({term: sympy.Integer(direction)}, bool((direction * term).is_positive))
        for direction in (1, -1)
        if (direction * term).is_nonnegative
    ]


def _contradict(given: list[_Inequality]) -> bool:
    unknowns = sorted({term for own in given for term in own.coefficients} - {sympy.S.One}, key=str)
    current = given + [own for term in unknowns for own in _known_signs(term)]
    for term in unknowns:
        rising = [own for own in current if own.coefficients.get(term, 0) > 0]
        falling = [own for own in current if own.coefficients.get(term, 0) < 0]
        if len(rising) * len(falling) > _MOST_INEQUALITIES:
            break
        current = [own for own in current if term not in own.coefficients]
        current += [up.cancelled_with(down, term) for up in rising for down in falling]
    return any(own.is_false() for own in current)


def are_impossible(relations: Sequence[Any]) -> bool:
    """Whether it is proven that no numbers meet them all. Anything but a plain relation is passed over."""
    plain = [own for own in relations if getattr(own, "is_Relational", False)]
    given = [inequality for own in plain for inequality in _inequalities(own)]
    if _contradict(given):
        return True
    # An "unequal" is impossible if both "above" and "below" are.
    gaps = [own.lhs - own.rhs for own in plain if own.rel_op == "!="]
    return any(all(_contradict([*given, _positive(side * gap, True)]) for side in (1, -1)) for gap in gaps)
