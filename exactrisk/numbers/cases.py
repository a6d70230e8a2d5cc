"""Comparisons that symbols leave open. None is ever decided in silence: each side becomes a case.

Code that picks a formula asks `holds(x < low)`. For numbers that is the comparison itself. For symbols,
`explore` runs the whole computation once for each way that its open comparisons can come out.
Nothing that depends on such an answer may be cached.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from exactrisk.errors import InputError, LimitError, UndefinedError, UnsupportedError
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.exact import Scalar, is_symbolic, shorten
from exactrisk.numbers.real import Imprecise

T = TypeVar("T")

MOST_CASES = 400
# SymPy takes exponential time to simplify the conditions of a longer Piecewise.
_MOST_SIDE_BY_SIDE = 8
# What a case may end in while the others still have a formula. `Diverges` is an `Imprecise`.
_NO_FORMULA = (Imprecise, InputError, UndefinedError, UnsupportedError, ZeroDivisionError)


@dataclass(frozen=True)
class Case(Generic[T]):
    """The result where all `conditions` hold, or else the error that the computation ended in there."""

    conditions: tuple[Any, ...]
    result: T | None
    error: Exception | None = None


@dataclass
class _Run:
    """One pass through a computation. It repeats the `script`, and answers later questions with yes."""

    script: Sequence[bool]
    facts: list[Any]
    answers: list[bool] = field(default_factory=list)
    conditions: list[Any] = field(default_factory=list)

    def answer(self, condition: Any) -> bool:
        from exactrisk.numbers.inequalities import are_impossible, tidied

        condition = tidied(condition)
        if not is_open(condition):
            return bool(condition)
        if condition in self.facts or are_impossible([*self.facts, ~condition]):
            return True
        if ~condition in self.facts or are_impossible([*self.facts, condition]):
            return False
        step = len(self.answers)
        self.answers.append(answer := self.script[step] if step < len(self.script) else True)
        self.conditions.append(condition if answer else ~condition)
        self.facts.append(self.conditions[-1])
        return answer


_run: ContextVar[_Run | None] = ContextVar("run", default=None)
_noted: ContextVar[list[Any] | None] = ContextVar("noted", default=None)


def is_open(condition: Any) -> bool:
    """Whether symbols leave a comparison undecided."""
    return is_symbolic(condition) and condition not in (True, False)


def is_proven(condition: Any) -> bool:
    """Whether a comparison is known to hold. Only for a shortcut, where "no" is always a safe answer."""
    return not is_open(condition) and bool(condition)


def holds(condition: Any) -> bool:
    """A comparison that picks one formula of several."""
    if not is_open(condition):
        return bool(condition)
    if (run := _run.get()) is None:
        raise InputError(f"the formula depends on whether {shorten(str(condition))}; fix those symbols")
    return run.answer(condition)


def equal(a: Scalar, b: Scalar) -> bool:
    """`holds` for an equality. Between symbols, == asks only whether they are written alike."""
    if not (is_symbolic(a) or is_symbolic(b)):
        return bool(a == b)
    import sympy

    return holds(sympy.Eq(a, b))


def is_refused(fault: Any) -> bool:
    """A constructor's check. If it is open, the model is built, and its opposite is a condition of the model."""
    if is_open(fault) and (noted := _noted.get()) is not None:
        noted.append(~fault)
    return is_proven(fault)


def holds_or_is_refused(fault: Any) -> bool:
    """For a question that both formulas and constructors ask."""
    return holds(fault) if wants_formulas() else is_refused(fault)


@contextmanager
def noting_conditions() -> Iterator[list[Any]]:
    """Collects the conditions that constructors leave open."""
    token = _noted.set(noted := list[Any]())
    try:
        yield noted
    finally:
        _noted.reset(token)


def assume(*conditions: Any) -> None:
    """From here on these need no cases: the caller states them, or they hold for all admissible values."""
    if (run := _run.get()) is not None:
        run.facts += [own for own in conditions if is_open(own) and own not in run.facts]


def explore(compute: Callable[[], T], facts: Sequence[Any] = ()) -> list[Case[T]]:
    """Every case of a computation. They exclude each other, and together cover all that the facts allow."""
    inherited = [] if (outer := _run.get()) is None else outer.facts
    cases: list[Case[T]] = []
    script: list[bool] = []
    while len(cases) < MOST_CASES:
        token = _run.set(run := _Run(script, list(inherited)))
        try:
            assume(*facts)
            result = compute()
            cases.append(Case(tuple(run.conditions), result))
        except _NO_FORMULA as error:
            cases.append(Case(tuple(run.conditions), None, error))
        finally:
            _run.reset(token)
        if True not in run.answers:
            return cases
        last_yes = max(i for i, answer in enumerate(run.answers) if answer)
        script = [*run.answers[:last_yes], False]
    raise LimitError(f"the formula has more than {MOST_CASES} cases; fix some of its symbols")


def _branches(cases: Sequence[Case[T]]) -> list[tuple[Any, list[Case[T]]]]:
    """The two sides of the first comparison, each with its cases."""
    return [
        (
            side,
            [Case(own.conditions[1:], own.result, own.error) for own in cases if own.conditions[0] == side],
        )
        for side in (cases[0].conditions[0], cases[-1].conditions[0])
    ]


def merged(cases: Sequence[Case[T]]) -> list[Case[T]]:
    """The cases of `explore`, less the comparisons on which nothing turned out to depend."""
    if len(cases) == 1:
        return list(cases)
    (first, yes), (last, no) = ((side, merged(branch)) for side, branch in _branches(cases))
    if [(own.conditions, own.result) for own in yes] == [(own.conditions, own.result) for own in no]:
        return yes
    return [
        Case((side, *own.conditions), own.result, own.error)
        for side, branch in ((first, yes), (last, no))
        for own in branch
    ]


def _deciding(conditions: Sequence[Any]) -> Any:
    """Their conjunction, without those that follow from the rest."""
    import sympy

    from exactrisk.numbers.inequalities import are_impossible

    kept = list(conditions)
    for condition in conditions:
        others = [own for own in kept if own != condition]
        if are_impossible([*others, ~condition]):
            kept = others
    return sympy.And(*kept)


def _nested(cases: Sequence[Case[Any]]) -> Any:
    """One Piecewise inside another. A later condition may have no meaning unless an earlier one holds."""
    import sympy

    if len(cases) == 1:
        return sympy.nan if cases[0].error else cases[0].result
    (first, yes), (last, no) = ((side, _nested(branch)) for side, branch in _branches(cases))
    if yes in (sympy.oo, -sympy.oo, sympy.nan):
        first, yes, no = last, no, yes
    return sympy.Piecewise((yes, first), (no, True), evaluate=False)


def joined(cases: Sequence[Case[Any]]) -> Any:
    """The SymPy results of `explore` as one expression, which is NaN in the cases that have none."""
    import sympy

    working = [own for own in merged(cases) if own.error is None]
    if not working:
        raise cases[-1].error or AssertionError
    later = [condition for own in working for condition in own.conditions[1:]]
    if len(working) > _MOST_SIDE_BY_SIDE or not all(
        (condition.lhs - condition.rhs).is_polynomial() for condition in later
    ):
        return _nested(merged(cases))
    regions: dict[Any, list[Any]] = {}
    # The finite results come first, so that `.args[0].expr` is the formula that one would look up.
    for own in sorted(working, key=lambda case: case.result in (sympy.oo, -sympy.oo)):
        regions.setdefault(own.result, []).append(_deciding(own.conditions))
    pieces = [(result, sympy.Or(*parts)) for result, parts in regions.items()]
    if all(own.error is None for own in cases):
        pieces[-1] = pieces[-1][0], sympy.true
    return sympy.Piecewise(*pieces)
