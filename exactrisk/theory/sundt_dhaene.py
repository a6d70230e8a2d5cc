"""Bounds on the difference between the stop-loss premiums of two compounds: Sundt and Dhaene (1995).

Π is a stop-loss premium, h the severity, Π_n the premium of n claims, and p and q the two counts.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

from flint import fmpq

from exactrisk.errors import InputError, LimitError, UndefinedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.asking import numbers_or_formulas
from exactrisk.models.core.lattice import require_count
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.core.moments import diverging_sides
from exactrisk.models.core.parameters import nonnegative, positive
from exactrisk.models.core.quantiles import first_true
from exactrisk.numbers.cases import holds
from exactrisk.numbers.context import ROUGH_BITS, wants_formulas
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ZERO, Scalar, is_symbolic, to_integer
from exactrisk.numbers.proof import decide
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import RealOrFormula, is_zero
from exactrisk.numbers.value import Value, as_bounds
from exactrisk.theory.symbols import require_nonnegative

MOST_ORDER = 10_000_000
_MOST_STEPS = 2_000
# The search for an order gives up at this length.
_MOST_ORDER_BITS = 200


def cut_count(count: Model, order: Point) -> Model:
    """The count with every value above `order` set to `order`."""
    require_count(require_distribution(count, "the count"), "the count")
    return Layer(count, limit=to_integer(order, "the order", 0, MOST_ORDER))


@dataclass(frozen=True)
class Claims:
    """The severity at one retention, during one attempt."""

    severity: Model
    # For `gap` alone, None stands for the worst of all retentions.
    x: Scalar
    effort: Effort

    def premium(self, claims: int) -> RealOrFormula:
        """Π_n(x)."""
        model = self.severity if claims == 1 else Sum(self.severity, copies=claims)
        return model._at("stop_loss", self.x, self.effort) if claims else ZERO

    @cached_property
    def mean(self) -> RealOrFormula:
        return self.severity._mean()

    @cached_property
    def single(self) -> RealOrFormula:
        return self.premium(1)

    def of(self, count: Model, kind: Kind, n: int) -> RealOrFormula:
        return count._at(kind, fmpq(n), self.effort)

    def cut_premium(self, count: Model, order: int) -> RealOrFormula:
        """The premium of the compound whose count is cut off at `order`."""
        if not wants_formulas():
            return Compound(cut_count(count, order), self.severity)._at("stop_loss", self.x, self.effort)
        weights = [
            *count._measure("pmf", [fmpq(n) for n in range(order)], self.effort),
            self.of(count, "sf", order - 1),
        ]
        return add(
            [weight * self.premium(n) for n, weight in enumerate(weights) if n and not is_zero(weight)]
        )

    def bounds(self, p: Model, q: Model, order: int) -> list[RealOrFormula]:
        """−B_r(x; q, p) and B_r(x; p, q), by (2)."""
        if self.x == 0:
            return [self.mean * (ZERO if p == q else p._mean() - q._mean())] * 2
        middle = ZERO if p == q else self.cut_premium(p, order) - self.cut_premium(q, order)
        rest_p, rest_q = self.of(p, "stop_loss", order), self.of(q, "stop_loss", order)
        return [
            middle + self.single * rest_p - self.mean * rest_q,
            middle + self.mean * rest_p - self.single * rest_q,
        ]

    def gap(self, p: Model, q: Model, order: int) -> RealOrFormula:
        """D_r, by (5). μ_h − Π_h(x) is the limited mean."""
        limited = (
            self.mean if self.x is None else self.x - self.severity._at("shortfall", self.x, self.effort)
        )
        return limited * (self.of(p, "stop_loss", order) + self.of(q, "stop_loss", order))


def checked(counts: Sequence[Model], severity: Model, x: Any) -> Scalar:
    """The retention, once the hypotheses are seen to hold. With symbols, call it where cases are explored."""
    for count in counts:
        require_count(require_distribution(count, "a count"), "a count")
        if diverging_sides(count, 1).right:
            raise UndefinedError("the bounds need counts with finite means")
    require_distribution(severity, "the severity")
    require_nonnegative(severity, "the bounds need a severity with no negative values")
    if any(diverging_sides(severity, 1)):
        raise UndefinedError("the bounds need a severity with a finite mean")
    return None if x is None else nonnegative(x, "the retention x")


def _values_or_formulas(
    counts: Sequence[Model],
    severity: Model,
    x: Point,
    size: int,
    compute: Callable[[Claims], list[RealOrFormula]],
    options: Options,
    has_symbols: bool = False,
) -> Sequence[Value]:
    if x is None:
        raise InputError("the retention x must be a number")
    models = [require_distribution(count, "a count") for count in counts]
    models.append(require_distribution(severity, "the severity"))
    if (
        has_symbols
        or is_symbolic(nonnegative(x, "the retention x"))
        or any(model._symbols for model in models)
    ):
        found: Sequence[Value] = numbers_or_formulas(
            True,
            size,
            lambda effort: compute(Claims(severity, checked(counts, severity, x), effort)),
            options,
        )
    else:
        point = checked(counts, severity, x)
        found = numbers_or_formulas(
            False, size, lambda effort: compute(Claims(severity, point, effort)), options
        )
    return found


def _read_order(order: Any) -> int:
    return to_integer(order, "the order", 1, MOST_ORDER)


def convolution_stop_loss_bounds(
    severity: Model, x: Point, *, more: Point, fewer: Point, **options: Unpack[Options]
) -> tuple[Value, Value]:
    """Lemma 1: the pair (lower, upper) around Π_more(x) − Π_fewer(x)."""
    extra = nonnegative(more, "more") - nonnegative(fewer, "fewer")

    def compute(h: Claims) -> list[RealOrFormula]:
        if holds(extra < 0):
            raise InputError("`more` must be at least `fewer`")
        return [extra * h.single, extra * h.mean]

    return as_bounds(_values_or_formulas([], severity, x, 2, compute, options, is_symbolic(extra)))


def cut_count_bounds(
    count: Model, severity: Model, x: Point, *, order: Point, **options: Unpack[Options]
) -> tuple[Value, Value]:
    """Lemma 2: the pair (lower, upper) around the premium that is lost by cutting the count off at `order`."""

    def compute(h: Claims) -> list[RealOrFormula]:
        rest = h.of(count, "stop_loss", _read_order(order))
        return [h.single * rest, h.mean * rest]

    return as_bounds(_values_or_formulas([count], severity, x, 2, compute, options))


def stop_loss_difference(
    p: Model, q: Model, severity: Model, x: Point, *, order: Point = 1, **options: Unpack[Options]
) -> tuple[Value, Value]:
    """Theorem 1: the pair (lower, upper) around the premium at x with count p, less that with count q.

    >>> from exactrisk import Discrete
    >>> p, q = Discrete({0: 0.25, 1: 0.25, 2: 0.25, 3: 0.25}), Discrete({0: 0.5, 1: 0.25, 2: 0.125, 3: 0.125})
    >>> stop_loss_difference(p, q, Discrete({1: 0.5, 2: 0.5}), 2, order=2)
    (Value(0.0625, proven lower bound), Value(0.625, proven upper bound))
    """
    return as_bounds(
        _values_or_formulas([p, q], severity, x, 2, lambda h: h.bounds(p, q, _read_order(order)), options)
    )


def stop_loss_gap(
    p: Model, q: Model, severity: Model, x: Point, *, order: Point = 1, **options: Unpack[Options]
) -> Value:
    """D_r: the distance between the two bounds of Theorem 1."""
    return _values_or_formulas([p, q], severity, x, 1, lambda h: [h.gap(p, q, _read_order(order))], options)[
        0
    ]


def stop_loss_differences(
    p: Model, q: Model, severity: Model, x: Point, *, orders: Point, **options: Unpack[Options]
) -> list[tuple[Value, Value]]:
    """The pairs of Theorem 1 for r = 1, …, `orders`, by the recursion (6) with (4) and (5)."""
    last = to_integer(orders, "orders", 1, _MOST_STEPS)

    def compute(h: Claims) -> list[RealOrFormula]:
        found, previous = h.bounds(p, q, 1), h.single
        for r in range(1, last):
            if p == q:
                # The recursion would leave a zero as a difference of balls.
                found += h.bounds(p, q, r + 1)
                continue
            above_p, above_q, current = h.of(p, "sf", r), h.of(q, "sf", r), h.premium(r + 1)
            upper = found[-1] - (
                (above_q - above_p) * (current - previous) + h.mean * above_p - h.single * above_q
            )
            found += [upper - h.gap(p, q, r + 1), upper] if h.x != 0 else found[:2]
            previous = current
        return found

    flat = _values_or_formulas([p, q], severity, x, 2 * last, compute, options)
    return [as_bounds(pair) for pair in zip(flat[::2], flat[1::2], strict=True)]


def least_stop_loss_order(
    p: Model, q: Model, severity: Model, tolerance: Point, *, x: Point | None = None
) -> int:
    """The least r at which D_r is proven to be at most the tolerance: at x, or for every x if none is given."""
    for model in (p, q, severity):
        require_distribution(model)._require_numbers()
    point, goal = checked([p, q], severity, x), positive(tolerance, "the tolerance")

    def is_enough(order: int) -> bool:
        if order.bit_length() > _MOST_ORDER_BITS:
            raise LimitError("no order meets that tolerance")
        return order > 0 and decide(
            lambda e: goal - Claims(severity, point, e).gap(p, q, order), Effort(ROUGH_BITS)
        ) in (0, 1)

    return first_true(is_enough, 1, 1)
