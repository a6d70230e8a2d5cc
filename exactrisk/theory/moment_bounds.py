"""Bounds from a claim's mean, variance and range, and the orders behind them: Kaas and Goovaerts (1986)."""

from __future__ import annotations

from typing import Any, Unpack, overload

from exactrisk.errors import InputError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.core.asking import numbers_or_formulas
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.families.extremal import Moments
from exactrisk.models.families.least_dangerous import LeastDangerous
from exactrisk.models.families.most_dangerous import MostDangerous
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import holds
from exactrisk.numbers.effort import Options
from exactrisk.numbers.exact import ONE, ZERO, Parameter, is_symbolic, to_parameter
from exactrisk.numbers.public_types import Point, Points
from exactrisk.numbers.value import Value, as_bounds


def table_one(given: Moments, x: Parameter) -> list[Parameter]:
    """The least and the greatest F(x). A cdf is 1 at the maximum, which the paper's table omits."""
    if holds(x < 0) or holds(x >= given.maximum) or not holds(given.variance > 0):
        return [ONE if holds(x >= given.mean) else ZERO] * 2
    if not holds(given.room > 0):
        return [1 - given.mean / given.maximum] * 2
    if holds(x <= given.first_knot):
        return [ZERO, given.cantelli(x)]
    return (
        [given.middle_lower(x), given.middle_upper(x)]
        if holds(x <= given.second_knot)
        else [1 - given.cantelli(x), ONE]
    )


def cdf_bounds(
    x: Point, *, mean: Point, variance: Point, maximum: Point, **options: Unpack[Options]
) -> tuple[Value, Value]:
    """Table 1: the pair (lower, upper) around F(x) for every law on [0, maximum] with these moments.

    >>> cdf_bounds(2, mean=2, variance=2, maximum=4)
    (Value(0.25, proven lower bound), Value(0.75, proven upper bound))
    """
    if variance is None:
        raise InputError("the cdf bounds need a variance")
    given, point = Moments.read(mean, variance, maximum), to_parameter(x, "the point")
    is_formula = any(map(is_symbolic, (point, given.mean, given.variance, given.maximum)))
    return as_bounds(numbers_or_formulas(is_formula, 2, lambda _: table_one(given, point), options))


@overload
def stop_loss_bounds(
    count: Model,
    t: Point,
    *,
    mean: Point,
    maximum: Point,
    variance: Point | None = None,
    **options: Unpack[Options],
) -> tuple[Value, Value]: ...
@overload
def stop_loss_bounds(
    count: Model,
    t: Points,
    *,
    mean: Point,
    maximum: Point,
    variance: Point | None = None,
    **options: Unpack[Options],
) -> tuple[Values, Values]: ...
def stop_loss_bounds(
    count: Model,
    t: Point | Points,
    *,
    mean: Point,
    maximum: Point,
    variance: Point | None = None,
    **options: Unpack[Options],
) -> tuple[Value | Values, Value | Values]:
    """(15), or without a variance (4): the pair (lower, upper) around the premium for any such claims."""
    laws = (kind(mean=mean, variance=variance, maximum=maximum) for kind in (LeastDangerous, MostDangerous))
    return as_bounds(Compound(count, claims).stop_loss(t, **options) for claims in laws)


def _differences(first: Model, second: Model, what: str) -> list[Any]:
    """second − first at every atom of either, exactly."""
    points = set()
    for model in (require_distribution(first), require_distribution(second)):
        model._require_numbers()
        low, high = model._support
        if model._lattice is None or low is None or high is None:
            raise InputError(f"the orders are decided for finite laws, and {model._name} is not one")
        points |= set(model._atoms(high))
    a, b = (getattr(model, what)(sorted(points), exact=True) for model in (first, second))
    return [theirs.exact - mine.exact for mine, theirs in zip(a, b, strict=True)]


def is_less_in_stop_loss_order(first: Model, second: Model) -> bool:
    """Whether no stop-loss premium of the first finite law exceeds the second's."""
    return all(gap >= 0 for gap in _differences(first, second, "stop_loss"))


def is_less_dangerous(first: Model, second: Model) -> bool:
    """Whether the first has no larger mean, and a cdf below the second's up to some point and above it after."""
    signs = [gap > 0 for gap in _differences(first, second, "cdf") if gap]
    return signs == sorted(signs, reverse=True) and bool(first.mean(exact=True) <= second.mean(exact=True))
