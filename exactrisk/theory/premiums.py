"""What a buyer would pay, and what an insurer must charge: sections 3.1 and 3.3 of Zazanis (2005), corrected."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Unpack

from flint import acb, arb, fmpq

from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.kernels.node import Diverges
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import number_or_formula
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.core.parameters import positive, probability
from exactrisk.models.core.pieces import Atom, Piece, pieces
from exactrisk.models.families.uniform import Uniform
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import add, exp, log, normal_quantile, power, sqrt
from exactrisk.numbers.exact import ZERO, Scalar, brief, is_symbolic, to_integer, to_rational
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import (
    INFINITY,
    UNKNOWN,
    Real,
    RealOrFormula,
    between,
    is_zero,
    lower_end,
    sign,
    upper_end,
)
from exactrisk.numbers.roots import crossing
from exactrisk.numbers.value import APPROXIMATION, UPPER_BOUND, Value, labelled
from exactrisk.theory.large_deviations import cumulant_and_slope, natural_scale

# A root is found to this many more bits than its result needs.
_ROOT_SPARE_BITS = 16


def exponential_premium(loss: Model, risk_aversion: Point, **options: Unpack[Options]) -> Value:
    """The most that a buyer with utility −exp(−a·wealth) would pay for full cover: log E exp(a·X)/a."""
    a = positive(risk_aversion, "the risk aversion")

    def compute(_: Effort) -> RealOrFormula:
        try:
            return loss._log_transform(Argument.of_mgf(a)) / a
        except Diverges:
            return INFINITY

    return number_or_formula(bool(require_distribution(loss)._symbols) or is_symbolic(a), compute, options)


def _expected_utility(loss: Model, wealth: fmpq, exponent: fmpq) -> Real:
    """E u(wealth − X) for u(w) = w^exponent, and log w for an exponent of 0."""

    def utility(w: Scalar) -> Scalar:
        if isinstance(w, acb) and not w.real > 0:
            return acb(arb.nan())
        return power(w, exponent) if exponent else log(w)

    def after_loss(part: Piece, x: Scalar) -> Scalar:
        return utility(wealth - part.shift - x * part.scale)

    def primitive(w: fmpq) -> RealOrFormula:
        if w == 0 and exponent > -1:
            return ZERO
        if exponent == -1:
            return log(w)
        return power(w, exponent + 1) / (exponent + 1) if exponent else w * (log(w) - 1)

    refusal = UndefinedError(
        "the loss can take all the wealth, where this utility is not finite or cannot be integrated"
    )
    terms = []
    for part in pieces(loss, None, wealth):
        if isinstance(part, Atom):
            if part.amount == wealth and exponent <= 0 and not is_zero(part.weight):
                raise refusal
            terms.append(ZERO if is_zero(part.weight) else part.weight * utility(wealth - part.amount))
            continue
        low, high = part.family._support
        first = max((end for end in (low, part.start) if end is not None), default=None)
        last = min((end for end in (high, part.end) if end is not None), default=None)
        if first is None or last is None:
            raise UnsupportedError("these premiums need a loss with a lowest value")
        left = [wealth - part.scale * x - part.shift for x in (first, last)]
        if 0 in left and (exponent <= -1 or not isinstance(part.family, Uniform)):
            raise refusal
        if isinstance(part.family, Uniform):
            mean = (
                (primitive(left[0]) - primitive(left[1])) / (part.scale * part.family._width)
                if first < last
                else ZERO
            )
        else:
            mean = part.family._expect(partial(after_loss, part), part.start, last)
        terms.append(part.weight * mean)
    result: Real = add(terms)
    return result


def power_premium(loss: Model, wealth: Point, exponent: Point, **options: Unpack[Options]) -> Value:
    """The same for the utility wealth^exponent/exponent, with an exponent below 1."""
    require_distribution(loss)._require_numbers()
    own, c = to_rational(wealth, "the wealth"), to_rational(exponent, "the exponent")
    if c >= 1:
        raise InputError(f"a risk-averse utility needs an exponent below 1, not {brief(c)}")
    if (high := loss._support.high) is None or high > own:
        raise UndefinedError(
            "the loss can exceed the wealth, and this utility is not defined for debts; cap it with Layer"
        )

    def compute(_: Effort) -> RealOrFormula:
        if loss._support.low == high:
            return high
        mean = _expected_utility(loss, own, c)
        return own - (power(mean, 1 / c) if c else exp(mean))

    return number_or_formula(False, compute, options)


def logarithmic_premium(loss: Model, wealth: Point, **options: Unpack[Options]) -> Value:
    """The same for the utility log(wealth)."""
    return power_premium(loss, wealth, 0, **options)


def normal_premium(
    mean: RealOrFormula,
    variance: RealOrFormula,
    score: RealOrFormula,
    policies: RealOrFormula,
    reserves: RealOrFormula,
) -> RealOrFormula:
    """(3.5), in which the reserves lower the premium. With the score √(2·log(1/α)) it is (3.6)."""
    return mean + score * sqrt(variance / policies) - reserves / policies


def _chernoff_threshold(claim: Model, policies: fmpq, target: fmpq, effort: Effort) -> Real:
    """The least c with n·I(c) ≥ log(1/target): the twisted mean at the θ where θ·K′(θ) − K(θ) gets there."""
    high, unit, exponent = claim._support.high, 1 / natural_scale(claim), -log(target) / policies
    if high is not None and (side := sign(power(claim._at("pmf", high, effort), policies) - target)) != -1:
        # The rate function stays below the goal up to the largest claim.
        return UNKNOWN if side is None else high

    def shortfall(u: fmpq) -> Real:
        try:
            value, slope = cumulant_and_slope(claim, u * unit)
        except Diverges:
            return INFINITY
        gap: Real = u * unit * slope - value - exponent
        return gap

    root = crossing(shortfall, ZERO, None, None, effort.bits + _ROOT_SPARE_BITS)
    if shortfall(upper_end(root)) is INFINITY:
        return UNKNOWN
    return between(*(cumulant_and_slope(claim, end(root) * unit)[1] for end in (lower_end, upper_end)))


@dataclass(frozen=True)
class PolicyPremiums:
    """The premium per policy by each rule; None where a rule does not apply, and `omitted` says why."""

    true: Value
    central_limit: Value | None
    normal_chernoff: Value | None
    chernoff: Value | None
    omitted: tuple[str, ...]

    def __str__(self) -> str:
        found = {name: value for name, value in vars(self).items() if isinstance(value, Value)}
        width = max(len(str(value)) for value in found.values())
        return "\n".join(
            [*(f"{name:16} {value!s:{width}}  {value.kind}" for name, value in found.items()), *self.omitted]
        )


def policy_premiums(
    claim: Model, policies: Point, ruin_probability: Point, *, reserves: Point = 0, **options: Unpack[Options]
) -> PolicyPremiums:
    """The least premium per policy at which P(total claims > premiums + reserves) is at most the target.

    `claim` is one policy's total for the period. The central limit theorem may charge too little;
    Chernoff's bound never does.
    """
    require_distribution(claim)._require_numbers()
    n, capital = (
        fmpq(to_integer(policies, "the number of policies", 1)),
        to_rational(reserves, "the reserves"),
    )
    target = probability(to_rational(ruin_probability), "the probability of ruin", zero=False, one=False)
    total = Sum(claim, copies=n)

    def result(compute: Callable[[Effort], Real], kind: str) -> Value:
        return labelled(number_or_formula(False, compute, options), kind)

    def normal(score: RealOrFormula) -> RealOrFormula:
        _, mean, variance = moments.all_of(claim, "cumulant", 2)
        return normal_premium(mean, variance, score, n, capital)

    central = rough = chernoff = None
    omitted = []
    if any(moments.diverging_sides(claim, 2)):
        omitted.append("The normal rules need a finite variance.")
    else:
        central = result(lambda _: normal(normal_quantile(1 - target)), APPROXIMATION)
        rough = result(lambda _: normal(sqrt(-2 * log(target))), APPROXIMATION)
    if claim._tails().right.is_heavy:
        omitted.append("Chernoff's bound needs an exponential moment.")
    else:
        chernoff = result(lambda e: _chernoff_threshold(claim, n, target, e) - capital / n, UPPER_BOUND)
    true = number_or_formula(False, lambda e: (total._quantiles([1 - target], e)[0] - capital) / n, options)
    return PolicyPremiums(true, central, rough, chernoff, tuple(omitted))
