"""From a user's points and keywords to the precision loop, and back to values or formulas."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, Unpack, cast, overload

import numpy as np
from flint import fmpq

from exactrisk.models.core import moments
from exactrisk.models.core.parameters import as_list, is_sequence
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import Case, explore, joined
from exactrisk.numbers.context import symbolic, working
from exactrisk.numbers.effort import Effort, Options, read_options
from exactrisk.numbers.exact import (
    ZERO,
    Scalar,
    infinite_sign,
    is_symbolic,
    to_parameter,
    to_rational,
)
from exactrisk.numbers.proof import prove_many
from exactrisk.numbers.real import Real
from exactrisk.numbers.value import ANY, Range, Value

Point = str | float | Fraction | Decimal | np.integer | np.floating | Value
Compute = Callable[[Sequence[fmpq], Effort], Sequence[Real]]
Limits = Callable[[], tuple[Real, Real]]
"""A query's values at −∞ and +∞."""


class Query(Protocol):
    """A `Value` for one point, and `Values` for a sequence."""

    @overload
    def __call__(self, at: Point, /, **options: Unpack[Options]) -> Value: ...
    @overload
    def __call__(self, at: Iterable[Any], /, **options: Unpack[Options]) -> Values: ...
    @overload
    def __call__(self, at: Any, /, **options: Unpack[Options]) -> Any: ...
    @overload
    def __call__(self, /, **by_name: Any) -> Any: ...


def query(method: Callable[..., Any]) -> Query:
    """Tells type checkers how the result follows from the argument."""
    return cast(Query, method)


def listed(at: Any) -> list[Any]:
    return as_list(at, "the list of points") if is_sequence(at) else [at]


def at_points(
    at: Any, compute: Compute, options: Options, known_range: Range, far: Limits | None = None
) -> Any:
    """Run a query at one point or many."""
    effort, items = read_options(options), listed(at)
    infinite = {i: side for i, item in enumerate(items) if far and (side := infinite_sign(item))}
    points = [ZERO if i in infinite else to_rational(item, "a point") for i, item in enumerate(items)]

    def batch(positions: Sequence[int], attempt: Effort) -> Sequence[Real]:
        found = iter(compute([points[i] for i in positions if i not in infinite], attempt))
        return [far()[infinite[i] > 0] if far and i in infinite else next(found) for i in positions]

    values = prove_many(batch, len(points), effort, known_range)
    return values if is_sequence(at) else values[0]


def number_or_formula(is_formula: bool, compute: Callable[[Effort], Scalar], options: Options) -> Any:
    """A SymPy expression where there are symbols, and else a `Value`."""
    return numbers_or_formulas(is_formula, 1, lambda effort: [compute(effort)], options)[0]


def numbers_or_formulas(
    is_formula: bool, count: int, compute: Callable[[Effort], Sequence[Scalar]], options: Options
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


def each_point(
    is_formula: bool, at: Any, compute: Callable[[Scalar, Effort], Scalar], options: Options
) -> Any:
    """A query at one point or many, whose results are formulas if the model or a point has symbols."""
    items = [to_parameter(item, "the argument") for item in listed(at)]
    if not is_formula and not any(map(is_symbolic, items)):
        return at_points(
            items if is_sequence(at) else items[0], lambda xs, e: [compute(x, e) for x in xs], options, ANY
        )
    found = numbers_or_formulas(True, len(items), lambda effort: [compute(x, effort) for x in items], options)
    return found if is_sequence(at) else found[0]
