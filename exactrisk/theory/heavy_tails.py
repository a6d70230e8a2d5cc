"""Subexponential claims: chapter 4 of Zazanis (2005), with the hypothesis that its Proposition 2 lacks."""

from typing import Unpack, overload

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import each_point, number_or_formula
from exactrisk.models.core.lattice import require_count
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.core.parameters import positive
from exactrisk.models.families.continuous import Continuous
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import holds
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import power
from exactrisk.numbers.exact import ZERO, Parameter, is_symbolic
from exactrisk.numbers.public_types import Point, Points
from exactrisk.numbers.real import RealOrFormula, is_infinite, is_zero
from exactrisk.numbers.value import UPPER_BOUND, Value, labelled

# Those that Kesten's bound tries.
_EPSILONS = [fmpq(2) ** -k for k in range(-2, 40)]


def is_heavy(model: Model) -> bool:
    """Whether the right tail has no exponential moment."""
    return model._tails().right.is_heavy


def is_subexponential(model: Model) -> bool:
    """True only where that is a known theorem: for a family that declares it, and what keeps its tail."""
    return is_heavy(model) and model._tails().right.is_subexponential


def _is_formula(*models: Model) -> bool:
    return any(require_distribution(model)._symbols for model in models)


@overload
def largest_claim_tail(count: Model, severity: Model, x: Point, **options: Unpack[Options]) -> Value: ...
@overload
def largest_claim_tail(count: Model, severity: Model, x: Points, **options: Unpack[Options]) -> Values: ...
def largest_claim_tail(
    count: Model, severity: Model, x: Point | Points, **options: Unpack[Options]
) -> Value | Values:
    """P(some claim exceeds x) = 1 − pgf(F(x)). For claims that are not negative, P(S > x) is at least this."""
    is_formula = _is_formula(count, severity)
    require_count(count, "the count")

    def compute(point: Parameter, effort: Effort) -> RealOrFormula:
        below = severity._at("cdf", point, effort)
        return (
            count._at("sf", ZERO, effort)
            if is_zero(below)
            else 1 - count._transform_at(Argument.of_pgf(below))
        )

    return each_point(is_formula, x, compute, options)


def power_tail_constant(shape: Parameter, epsilon: Parameter) -> RealOrFormula:
    """Kesten's K for a tail that nowhere falls faster than x^−shape. docs/asymptotics.md derives it."""
    spare = epsilon / (2 * shape + 1)
    delta = 1 - power(1 + (epsilon - spare) / 2, -1 / shape)
    return (1 + 1 / (spare * power(delta, 2 * shape))) / epsilon


def _constant(severity: Model, epsilon: Parameter) -> RealOrFormula:
    while isinstance(severity, Affine) and severity._shift == 0 and holds(severity._scale > 0):
        severity = severity._model
    steepest = severity._steepest_power() if isinstance(severity, Continuous) else None
    if steepest is None:
        raise UnsupportedError("Kesten's constant is proven here only for power tails such as Pareto's")
    return power_tail_constant(steepest, epsilon)


def kesten_constant(severity: Model, epsilon: Point, **options: Unpack[Options]) -> Value:
    """A K with P(X₁ + … + X_n > x) ≤ K·(1 + epsilon)ⁿ·P(X > x) for all n and x: Lemma 1."""
    own = positive(epsilon, "epsilon")
    return number_or_formula(
        _is_formula(severity) or is_symbolic(own), lambda _: _constant(severity, own), options
    )


def kesten_factor(count: Model, severity: Model, epsilon: Parameter) -> RealOrFormula:
    weight = moments.transform(count, Argument.of_pgf(1 + epsilon))
    return weight if is_infinite(weight) else _constant(severity, epsilon) * weight


@overload
def kesten_bound(
    count: Model, severity: Model, x: Point, *, epsilon: Point | None = None, **options: Unpack[Options]
) -> Value: ...
@overload
def kesten_bound(
    count: Model, severity: Model, x: Points, *, epsilon: Point | None = None, **options: Unpack[Options]
) -> Values: ...
def kesten_bound(
    count: Model,
    severity: Model,
    x: Point | Points,
    *,
    epsilon: Point | None = None,
    **options: Unpack[Options],
) -> Value | Values:
    """K·E(1 + epsilon)^N·P(X > x), which is above P(S > x). By default epsilon is the best of a few powers of 2."""
    is_formula = _is_formula(count, severity) or is_symbolic(epsilon)
    require_count(count, "the count")
    choices = _EPSILONS if epsilon is None else [positive(epsilon, "epsilon")]
    if is_formula and epsilon is None:
        raise UnsupportedError("with symbols, Kesten's bound needs its epsilon")

    def compute(point: Parameter, effort: Effort) -> RealOrFormula:
        if holds(point < 0):
            # The lemma fails there for no claims at all.
            return fmpq(1)
        factors = [kesten_factor(count, severity, own) for own in choices]
        if not (factors := [factor for factor in factors if not is_infinite(factor)]):
            raise UnsupportedError("Kesten's bound needs a count with a finite E(1 + epsilon)^N")
        return (factors[0] if is_formula else min(factors, key=float)) * severity._at("sf", point, effort)

    return labelled(each_point(is_formula, x, compute, options), UPPER_BOUND)
