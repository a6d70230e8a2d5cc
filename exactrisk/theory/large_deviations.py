"""Rate functions and Chernoff's bound: sections 3.4 to 3.9 of Zazanis (2005), corrected at the ends of the support."""

from __future__ import annotations

from typing import Literal, NamedTuple, Unpack, overload

from flint import fmpq

from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.kernels.node import Diverges
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import each_point, listed
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.risk import logarithm
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.models.families.poisson import Poisson
from exactrisk.models.routes.closed_sums import GammaForm, NormalForm, form_of, single_gamma
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import assume, equal, holds
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.effort import Effort, Options, current_effort
from exactrisk.numbers.elementary import add, exp, log, normal_density, power, sqrt
from exactrisk.numbers.exact import ONE, ZERO, Parameter, Scalar, is_symbolic, to_integer, to_rational
from exactrisk.numbers.public_types import Point, Points
from exactrisk.numbers.real import (
    INFINITY,
    Imprecise,
    Real,
    RealOrFormula,
    ball,
    is_infinite,
    is_zero,
    lower_end,
    sign,
    up_to,
    upper_end,
)
from exactrisk.numbers.roots import crossing
from exactrisk.numbers.series import Series, coefficients
from exactrisk.numbers.value import UPPER_BOUND, Value, as_bounds, labelled

# A root is found to this many more bits than its result needs.
_ROOT_SPARE_BITS = 16


def _gamma_claims(
    count: Model, scale: RealOrFormula, shape: RealOrFormula, x: Parameter
) -> RealOrFormula | None:
    y = x / scale
    if isinstance(count, Poisson):
        mean = count._rate
        if shape == 1:
            return power(sqrt(y) - sqrt(mean), 2)
        return (
            y
            + mean
            - (shape + 1) / shape * power(shape * mean, 1 / (shape + 1)) * power(y, shape / (shape + 1))
        )
    if shape != 1 or not isinstance(count, NegativeBinomial | Binomial) or count._p == 1:
        return None
    # The saddle point solves a quadratic in w = 1 − scale·θ.
    p = count._p
    if isinstance(count, Binomial):
        w = (sqrt(p * p + 4 * (1 - p) * count._n * p / y) - p) / (2 * (1 - p))
    else:
        w = (1 - p + sqrt((1 - p) ** 2 + 4 * count._size * (1 - p) / y)) / 2
    return (1 - w) * y - count._log_pgf(1 / w)


def _rate_of_part(part: Model, x: Parameter) -> RealOrFormula | None:
    """A symbol of unknown sign hides the ends of the whole, and then those of the part still count."""
    at_ends = rate_at_ends(part, x, current_effort())
    return closed_rate(part, x) if at_ends is None else at_ends


def _as_scaled_count(model: Model) -> Model:
    """A compound of one fixed amount is its count times that amount."""
    if isinstance(model, Compound) and isinstance(claims := model._severity, Discrete):
        return Affine(model._count, scale=claims._amounts[0]) if len(claims._amounts) == 1 else model
    return model


def _constant_value(model: Model) -> RealOrFormula | None:
    """The one value of the law, in a case of its symbols where the support shrinks to that."""
    if isinstance(model, Binomial) and (equal(model._p, ZERO) or equal(model._p, ONE)):
        return model._n * model._p
    if isinstance(model, Poisson) and equal(model._rate, ZERO):
        return ZERO
    if isinstance(model, NegativeBinomial) and (equal(model._p, ONE) or equal(model._size, ZERO)):
        return ZERO
    if isinstance(model, Affine) and equal(model._scale, ZERO):
        return model._shift
    if isinstance(model, Sum) and equal(model._copies, ZERO):
        return ZERO
    return None


def closed_rate(model: Model, x: Parameter) -> RealOrFormula | None:
    """I(x) inside the support, where the saddle point has a formula."""
    model = _as_scaled_count(model)
    if (constant := _constant_value(model)) is not None:
        return ZERO if equal(x, constant) else INFINITY
    if isinstance(model, Binomial):
        n, p = model._n, model._p
        return x * log(x / (n * p)) + (n - x) * log((n - x) / (n * (1 - p)))
    if isinstance(model, Poisson):
        return x * log(x / model._rate) - x + model._rate
    if isinstance(model, NegativeBinomial):
        size, p = model._size, model._p
        return x * log(x / ((size + x) * (1 - p))) + size * log(size / ((size + x) * p))
    form = form_of(model)
    if isinstance(form, NormalForm):
        return (x - form.shift) ** 2 / (2 * form.variance)
    if isinstance(form, GammaForm) and len(form.terms) == 1:
        (scale, shape), y = form.terms[0], x - form.shift
        # A shift of unknown sign can hide the lower end of the support.
        if model._support.low is None and holds(y <= 0):
            return INFINITY
        return y / scale - shape - shape * log(y / (scale * shape))
    if isinstance(model, Affine):
        return _rate_of_part(model._model, (x - model._shift) / model._scale)
    if isinstance(model, Sum) and len(model._terms) == 1:
        one = _rate_of_part(model._terms[0], x / model._copies)
        return one if one is None or is_infinite(one) else model._copies * one
    if isinstance(model, Discrete) and len(model._amounts) == 2:
        first, second = model._amounts
        return closed_rate(Binomial(1, model._masses[1]), (x - first) / (second - first))
    if not isinstance(model, Compound):
        return None
    if (gamma := single_gamma(model._severity)) is not None:
        if (number := _constant_value(model._count)) is not None:
            return INFINITY if equal(number, ZERO) else closed_rate(Sum(model._severity, copies=number), x)
        return _gamma_claims(model._count, *gamma, x)
    return None


def cumulant_and_slope(model: Model, theta: Scalar) -> tuple[Scalar, Scalar]:
    """log E exp(θX), and its derivative: the mean of the twisted law."""
    value, slope = coefficients(model._log_transform(Argument.of_mgf(Series.variable(theta, 2))), 2)
    return value, slope


def require_light(model: Model, side: int) -> None:
    left, right = model._tails()
    if (right if side > 0 else left).is_heavy:
        raise UndefinedError(
            f"the {'right' if side > 0 else 'left'} tail of {model._name} has no exponential moment, "
            "so Chernoff's bound there says nothing"
        )


def natural_scale(model: Model) -> fmpq:
    """A length by which to measure the exponent, so that a search starts near 1."""
    variance = moments.moment(model, "cumulant", 2)
    return ONE if is_infinite(variance) or not variance > 0 else upper_end(ball(variance).sqrt())


def _searched_rate(model: Model, x: fmpq, side: int, effort: Effort) -> Real:
    unit = side / natural_scale(model)

    def overshoot(u: fmpq) -> Real:
        try:
            excess: Real = side * (cumulant_and_slope(model, u * unit)[1] - x)
        except Diverges:
            return INFINITY
        return excess

    root = crossing(overshoot, ZERO, None, None, effort.bits // 2 + _ROOT_SPARE_BITS)
    near = max(lower_end(root), ZERO)
    value, slope = cumulant_and_slope(model, near * unit) if near else (ZERO, model._mean())
    # θx − K(θ) is concave, so between the ends of the bracket it stays under its tangent at the near one.
    rate: Real = (
        near * unit * x - value + up_to(abs(ball((upper_end(root) - near) * unit * (x - slope))).upper())
    )
    return rate


def _side_of_mean(model: Model, x: Parameter) -> int:
    """On which side of the mean x lies."""
    left, right = moments.diverging_sides(model, 1)
    if left and right:
        require_light(model, 1)
    if left or right:
        return -1 if right else 1
    if (found := sign(x - model._mean())) is None:
        raise Imprecise
    return found


def _mass_at_end(model: Model, side: int, end: Parameter, effort: Effort) -> RealOrFormula:
    """The mass at one end of the support. A series cannot give it where that end is a symbol."""
    if not model._symbols:
        low, high = model._support
        point = high if side > 0 else low
        assert point is not None
        return model._at("pmf", point, effort)
    model = _as_scaled_count(model)
    if (constant := _constant_value(model)) is not None:
        return ONE if equal(end, constant) else ZERO
    if isinstance(model, Binomial):
        return power(model._p if side > 0 else 1 - model._p, model._n)
    if isinstance(model, Discrete):
        table = zip(model._amounts, model._masses, strict=True)
        return add([mass for amount, mass in table if equal(amount, end) and holds(mass > 0)])
    if isinstance(model, Sum) and len(model._terms) == 1:
        return power(_mass_at_end(model._terms[0], side, end / model._copies, effort), model._copies)
    if isinstance(model, Affine):
        inner_side = side if holds(model._scale > 0) else -side
        return _mass_at_end(model._model, inner_side, (end - model._shift) / model._scale, effort)
    if isinstance(model, Compound) and single_gamma(model._severity) is not None:
        model = model._count
        if (number := _constant_value(model)) is not None:
            return ONE if equal(number, ZERO) else ZERO
    return model._at("pmf", end, effort)


def rate_at_ends(model: Model, x: Parameter, effort: Effort) -> RealOrFormula | None:
    """I(x) at or past an end of the support, and None between the ends."""
    for side, end in zip((-1, 1), model._support, strict=True):
        if end is None or holds(x > end if side < 0 else x < end):
            continue
        if holds(x < end if side < 0 else x > end):
            return INFINITY
        mass = _mass_at_end(model, side, end, effort)
        return INFINITY if mass == 0 else -log(mass)
    return None


def rate(model: Model, x: Parameter, effort: Effort) -> RealOrFormula:
    assume(*model._conditions)
    if (at_ends := rate_at_ends(model, x, effort)) is not None:
        return at_ends
    if (closed := closed_rate(model, x)) is not None:
        # At the mean the formula may be a difference of equal roots, which no precision proves to be 0.
        return ZERO if not wants_formulas() and is_zero(x - model._mean()) else closed
    if wants_formulas():
        raise UnsupportedError(f"the rate function of {model._name} has no closed form here")
    if (side := _side_of_mean(model, x)) == 0:
        return ZERO
    require_light(model, side)
    return _searched_rate(model, x, side, effort)


@overload
def rate_function(model: Model, x: Point, **options: Unpack[Options]) -> Value: ...
@overload
def rate_function(model: Model, x: Points, **options: Unpack[Options]) -> Values: ...
def rate_function(model: Model, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
    """I(x) = sup over θ of θx − log E exp(θX). It is infinite outside the support, and −log P(X = x) at its ends.

    >>> from exactrisk import Bernoulli
    >>> rate_function(Bernoulli(0.3), [0, 1, 2], digits=6)
    Values([0.356675, 1.20397, inf])
    """
    return each_point(
        bool(require_distribution(model)._symbols), x, lambda at, e: rate(model, at, e), options
    )


def chernoff(model: Model, x: Parameter, side: int, effort: Effort) -> RealOrFormula:
    if wants_formulas():
        require_light(model, side)
        if not any(moments.diverging_sides(model, 1)) and holds(side * (x - model._mean()) <= 0):
            return ONE
    elif _side_of_mean(model, x) != side:
        return ONE
    exponent = rate(model, x, effort)
    return ZERO if is_infinite(exponent) else exp(-exponent)


@overload
def chernoff_bound(
    model: Model, x: Point, *, tail: Literal["upper", "lower"] = "upper", **options: Unpack[Options]
) -> Value: ...
@overload
def chernoff_bound(
    model: Model, x: Points, *, tail: Literal["upper", "lower"] = "upper", **options: Unpack[Options]
) -> Values: ...
def chernoff_bound(
    model: Model, x: Point | Points, *, tail: Literal["upper", "lower"] = "upper", **options: Unpack[Options]
) -> Value | Values:
    """The best bound exp(−I(x)) on P(S ≥ x), or on P(S ≤ x) for the lower tail. On the near side of the mean it is 1.

    >>> chernoff_bound(Poisson(10), 50, digits=6)
    Value(2.65020e-18, proven upper bound)
    """
    if tail not in ("upper", "lower"):
        raise InputError(f'the tail must be "upper" or "lower", not {tail!r}')
    side = 1 if tail == "upper" else -1
    require_light(require_distribution(model), side)
    return labelled(
        each_point(bool(model._symbols), x, lambda at, e: chernoff(model, at, side, e), options), UPPER_BOUND
    )


class CramerRow(NamedTuple):
    """For n terms: the true −log P(S_n ≥ n·x)/n, and I(x), to which it falls."""

    terms: int
    true_rate: Value
    limit: Value


def cramer_limit(
    model: Model, x: Point, terms: Point | Points = (1, 10, 100, 1000), **options: Unpack[Options]
) -> list[CramerRow]:
    """Cramér's theorem against true tails. Below the mean, the tail is P(S_n ≤ n·x)."""
    require_distribution(model)._require_numbers()
    point, limit = to_rational(x, "x"), rate_function(model, x, **options)

    def row(n: int) -> CramerRow:
        total = Sum(model, copies=n)

        def compute(at: fmpq, effort: Effort) -> Real:
            if _side_of_mean(model, point) < 0:
                tail = total._at("cdf", at, effort)
            else:
                tail = total._at("sf", at, effort) + total._at("pmf", at, effort)
            return INFINITY if tail == 0 else -logarithm(tail) / n

        return CramerRow(n, each_point(False, n * point, compute, options), limit)

    return [row(to_integer(n, "the number of terms", 1)) for n in listed(terms)]


def normal_tail_bound(x: Parameter, side: int) -> RealOrFormula:
    """(2.7)."""
    return normal_density(x) * (1 / x if side > 0 else 1 / x - 1 / x**3)


@overload
def normal_tail_bounds(x: Point, **options: Unpack[Options]) -> tuple[Value, Value]: ...
@overload
def normal_tail_bounds(x: Points, **options: Unpack[Options]) -> tuple[Values, Values]: ...
def normal_tail_bounds(
    x: Point | Points, **options: Unpack[Options]
) -> tuple[Value | Values, Value | Values]:
    """The pair (lower, upper) around P(Z > x) for a standard normal Z and x > 0."""
    is_formula = any(is_symbolic(positive(point, "x")) for point in listed(x))
    lower = each_point(is_formula, x, lambda at, _: normal_tail_bound(at, -1), options)
    return as_bounds((lower, each_point(is_formula, x, lambda at, _: normal_tail_bound(at, 1), options)))
