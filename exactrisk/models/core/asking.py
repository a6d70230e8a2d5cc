"""From a user's points and keywords to the precision loop, and back to values or formulas."""

from collections.abc import Callable, Sequence
from typing import Any, overload

from flint import fmpq

from exactrisk.models.core import moments
from exactrisk.models.core.parameters import as_list, is_sequence
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import Case, explore, joined
from exactrisk.numbers.context import symbolic, working
from exactrisk.numbers.effort import Effort, Options, read_options
from exactrisk.numbers.exact import (
    ZERO,
    Parameter,
    infinite_sign,
    is_symbolic,
    to_parameter,
    to_rational,
)
from exactrisk.numbers.proof import prove_many
from exactrisk.numbers.public_types import Point, Points
from exactrisk.numbers.real import Real, RealOrFormula
from exactrisk.numbers.value import ANY, Range, Value

Compute = Callable[[Sequence[fmpq], Effort], Sequence[Real]]
AtPoint = Callable[[Parameter, Effort], RealOrFormula]
Limits = Callable[[], tuple[Real, Real]]
"""A query's values at −∞ and +∞."""


def listed(at: object) -> list[Any]:
    return as_list(at, "the list of points") if is_sequence(at) else [at]


def at_points(
    at: Any, compute: Compute, options: Options, known_range: Range, at_infinity: Limits | None = None
) -> Any:
    """Run a query at one point or many."""
    effort, items = read_options(options), listed(at)
    if isinstance(at, range):
        infinite, points = dict[int, int](), list(map(fmpq, items))
    else:
        infinite = {i: side for i, item in enumerate(items) if at_infinity and (side := infinite_sign(item))}
        points = [ZERO if i in infinite else to_rational(item, "a point") for i, item in enumerate(items)]

    def limit(side: int) -> Real:
        assert at_infinity is not None
        left, right = at_infinity()
        return right if side > 0 else left

    def batch(positions: Sequence[int], attempt: Effort) -> Sequence[Real]:
        if not infinite:
            return list(compute([points[i] for i in positions], attempt))
        found = iter(compute([points[i] for i in positions if i not in infinite], attempt))
        return [limit(infinite[i]) if i in infinite else next(found) for i in positions]

    values = prove_many(batch, len(points), effort, known_range)
    return values if is_sequence(at) else values[0]


def number_or_formula(
    is_formula: bool, compute: Callable[[Effort], RealOrFormula], options: Options
) -> Value:
    """A `Value`, or a SymPy expression where there are symbols. As in `Model`, the type is that for numbers."""
    found: Value = numbers_or_formulas(is_formula, 1, lambda effort: [compute(effort)], options)[0]
    return found


def numbers_or_formulas(
    is_formula: bool, count: int, compute: Callable[[Effort], Sequence[RealOrFormula]], options: Options
) -> Any:
    """The same for results that are computed together: a list of expressions, or `Values`."""
    effort = read_options(options)
    if is_formula:
        with working(effort.bits), symbolic():
            cases = explore(lambda: [moments.tidy(result) for result in compute(effort)])
        return [
            joined([Case(own.conditions, own.result[i] if own.result else None, own.error) for own in cases])
            for i in range(count)
        ]

    def batch(positions: Sequence[int], attempt: Effort) -> list[Real]:
        results = compute(attempt)
        return [results[i] for i in positions]

    return prove_many(batch, count, effort)


@overload
def each_point(is_formula: bool, at: Point, compute: AtPoint, options: Options) -> Value: ...
@overload
def each_point(is_formula: bool, at: Points, compute: AtPoint, options: Options) -> Values: ...
def each_point(is_formula: bool, at: Point | Points, compute: AtPoint, options: Options) -> Any:
    """A query at one point or many, whose results are formulas if the model or a point has symbols."""
    items = [to_parameter(item, "the argument") for item in listed(at)]
    if not is_formula and not any(map(is_symbolic, items)):
        return at_points(
            items if is_sequence(at) else items[0], lambda xs, e: [compute(x, e) for x in xs], options, ANY
        )
    found = numbers_or_formulas(True, len(items), lambda effort: [compute(x, effort) for x in items], options)
    return found if is_sequence(at) else found[0]
