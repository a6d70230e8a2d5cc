"""Queries that are built from the five basic quantities."""

from collections.abc import Sequence
from typing import Literal

from flint import fmpq

from exactrisk.errors import LimitError, UndefinedError
from exactrisk.kernels.kinds import OPPOSITE
from exactrisk.models.core import moments
from exactrisk.models.core.law import Law
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import log
from exactrisk.numbers.exact import HALF, ZERO
from exactrisk.numbers.real import (
    INFINITY,
    NEGATIVE_INFINITY,
    Real,
    ball,
    between,
    is_infinite,
    is_zero,
    lower_end,
    up_to,
    upper_end,
)

# Parts of the budget for the first of two computations.
_OWN_TAIL_SHARE = 0.6
_SLOPE_SHARE = 0.3
_PREMIUM_SHARE = 0.4


def logarithm(value: Real) -> Real:
    if value < 0:
        raise UndefinedError("the value is negative at that point, so it has no logarithm")
    return NEGATIVE_INFINITY if is_zero(value) else log(value)


def log_tail(law: Law, kind: Literal["cdf", "sf"], points: Sequence[fmpq], effort: Effort) -> list[Real]:
    """Near 1 the logarithm comes from the other tail, which has the digits."""
    values = law._measure(kind, points, effort.part(_OWN_TAIL_SHARE))
    large = [i for i, value in enumerate(values) if not isinstance(value, fmpq) and value > HALF]
    results = [logarithm(value) for value in values]
    for i, rest in zip(large, law._measure(OPPOSITE[kind], [points[i] for i in large], effort), strict=True):
        results[i] = ZERO if is_zero(rest) else ball(-rest).log1p()
    return results


def stop_loss(law: Law, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    if moments.diverging_sides(law, 1).right:
        return [INFINITY] * len(points)
    return law._measure("stop_loss", points, effort)


def limited_mean(law: Law, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    if moments.diverging_sides(law, 1).left:
        return [NEGATIVE_INFINITY] * len(points)
    mass = law._total_mass()
    return [
        x * mass - value for x, value in zip(points, law._measure("shortfall", points, effort), strict=True)
    ]


def tail_value(law: Law, levels: Sequence[fmpq], quantiles: Sequence[Real], effort: Effort) -> list[Real]:
    """TVaR, which is the least value of g(t) = t + E(X − t)₊/(1 − level), reached at the quantile."""
    effort.keep_reserve()
    results = list(quantiles)
    inner = [i for i, level in enumerate(levels) if 0 < level < 1]
    tops = [upper_end(quantiles[i]) for i in inner]
    wide = {i: top for i, top in zip(inner, tops, strict=True) if not isinstance(quantiles[i], fmpq)}
    tails = dict(zip(wide, law._measure("sf", list(wide.values()), effort.part(_SLOPE_SHARE)), strict=True))
    for i, top, premium in zip(inner, tops, law._measure("stop_loss", tops, effort), strict=True):
        results[i] = top + premium / (1 - levels[i])
        if i in wide:
            # g is convex, so between the quantile and `top` it rises no faster than it does at `top`.
            slope = 1 - tails[i] / (1 - levels[i])
            results[i] = results[i] - up_to((top - lower_end(quantiles[i])) * abs(ball(slope)))
    return [moments.moment(law, "moment", 1) if p == 0 else r for p, r in zip(levels, results, strict=True)]


def conditional_tail(law: Law, quantiles: Sequence[Real], effort: Effort) -> list[Real]:
    """E(X given X > q), which rises with q."""
    high = law._support.high
    if any(q >= high if high is not None else is_infinite(q) and q > 0 for q in quantiles):
        raise UndefinedError("the CTE is undefined at this level: no loss exceeds the VaR; tvar is defined")
    if moments.diverging_sides(law, 1).right:
        return [INFINITY] * len(quantiles)
    lattice = law._lattice
    is_last = [high is not None and lattice is not None and q == high - lattice.span for q in quantiles]
    if high is not None and any(is_last):
        # Only one value is left, and a quotient could not show that it is zero.
        others = [q for q, last in zip(quantiles, is_last, strict=True) if not last]
        rest = iter(conditional_tail(law, others, effort))
        return [high if last else next(rest) for last in is_last]
    effort.keep_reserve()
    ends = sorted({end(q) for q in quantiles if not is_infinite(q) for end in (lower_end, upper_end)})
    parts = zip(
        ends,
        law._measure("stop_loss", ends, effort.part(_PREMIUM_SHARE)),
        law._measure("sf", ends, effort),
        strict=True,
    )
    means: dict[fmpq, Real] = {}
    for x, premium, tail in parts:
        # Without an atom at the top the true VaR is below it, and the CTE is at most x.
        if is_zero(tail) and (high is None or x < high or not is_zero(law._at("pmf", high, effort))):
            raise LimitError("the CTE may be undefined: no loss is proven to exceed the VaR; tvar is defined")
        means[x] = x if is_zero(tail) else x + premium / tail
    return [
        moments.moment(law, "moment", 1)
        if is_infinite(q)
        else between(means[lower_end(q)], means[upper_end(q)])
        for q in quantiles
    ]
