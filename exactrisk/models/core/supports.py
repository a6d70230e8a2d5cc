"""Arithmetic on the ends of supports."""

from collections.abc import Callable, Iterable

from flint import fmpq

from exactrisk.models.core.law import Support
from exactrisk.numbers.cases import is_proven
from exactrisk.numbers.exact import ZERO, Parameter, is_symbolic, to_parameter


def pick_end(pick: Callable[[list[fmpq]], fmpq], ends: Iterable[fmpq | None]) -> fmpq | None:
    """An end made from ends; it is infinite if one of them is."""
    listed = list(ends)
    finite = [end for end in listed if end is not None]
    return pick(finite) if len(finite) == len(listed) else None


def add_ends(ends: Iterable[fmpq | None]) -> fmpq | None:
    return pick_end(lambda finite: sum(finite, ZERO), ends)


def extreme(side: int, values: list[Parameter]) -> Parameter:
    """The greatest of them for side 1, and the least for side −1."""
    if not any(map(is_symbolic, values)):
        return max(values) if side > 0 else min(values)
    import sympy

    found = (sympy.Max if side > 0 else sympy.Min)(*values)
    return to_parameter(found, "an end")


def random_sum_support(count: Support, term: Support) -> Support:
    """The ends of a sum whose number of terms and whose terms have these ends."""

    def end(side: int, own: Parameter | None) -> Parameter | None:
        if own is None or count.low == count.high or is_proven(side * own >= 0):
            terms = count.high
        elif is_proven(side * own <= 0):
            terms = count.low
        else:
            return None
        if terms == 0 or own == 0:
            return ZERO
        return None if terms is None or own is None else terms * own

    return Support(end(-1, term.low), end(1, term.high))
