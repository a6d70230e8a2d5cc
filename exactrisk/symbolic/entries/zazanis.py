"""Zazanis (2005)."""

from collections.abc import Callable
from functools import partial

import sympy

from exactrisk.errors import InputError
from exactrisk.kernels.node import Diverges
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.families.bernoulli import Bernoulli
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.exponential import Exponential
from exactrisk.models.families.geometric import Geometric
from exactrisk.models.families.normal import Normal
from exactrisk.models.families.uniform import Uniform
from exactrisk.numbers.cases import equal, explore, holds
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import exp, log, sqrt
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic
from exactrisk.numbers.series import Series
from exactrisk.symbolic.entries.general import poisson
from exactrisk.symbolic.request import Request, entry
from exactrisk.theory import large_deviations
from exactrisk.theory.berry_esseen import identical_sum_bound, normal_error_bound
from exactrisk.theory.moment_approximations import gamma_parameters
from exactrisk.theory.premiums import normal_premium

_SOURCE = "Zazanis (2005)"


def _exponential(ask: Request) -> Model:
    return Exponential(rate=ask.symbol("b", "the rate"))


def _compound(ask: Request) -> Model:
    return Compound(poisson(ask), _exponential(ask))


def _saddle_point(ask: Request, model: Model, x: Scalar, side: int) -> Scalar:
    """θx − K(θ) at the root of K′(θ) = x. K′ rises strictly where K is finite, and elsewhere is a failed case."""
    for own in (side,) if side else (-1, 1):
        large_deviations.require_light(model, own)
    meaning = "the saddle point" + "; any θ that meets the conditions gives a true bound" * bool(side)
    theta, mean = ask.symbol("theta", meaning, real=True), moments.tidy(moments.moment(model, "moment", 1))
    if side:
        ask.require(theta >= 0 if side > 0 else theta <= 0)

    def cumulant() -> Scalar:
        return model._log_transform(Argument.of_mgf(theta))

    if ask.is_fixed("theta"):
        if not side:
            ask.define("theta", theta, large_deviations.cumulant_and_slope(model, theta)[1], x, mean)
        return theta * x - cumulant()
    # Where K has a formula of its own at 0, the mean is a case of its own.
    special = dict.fromkeys(own for case in explore(cumulant) for own in case.conditions)
    if sympy.Eq(theta, 0) in special:
        if equal(x, mean):
            return ZERO
        ask.require({1: theta > 0, -1: theta < 0, 0: sympy.Ne(theta, 0)}[side])
    value = moments.tidy(cumulant())
    slope = value.diff(theta)
    # A formula that holds at a single θ says nothing of the slope there.
    if any(holds(own) for own in special if isinstance(own, sympy.Eq) and own.has(theta)):
        slope = large_deviations.cumulant_and_slope(model, theta)[1]
    ask.define("theta", theta, slope, x, mean)
    return theta * x - value


def _rate(ask: Request, model: Model, x: Scalar, side: int = 0) -> Scalar:
    """Without a formula for the saddle point, it stays a symbol with its equation."""
    if is_symbolic(x):
        low, high = model._support
        if low is not None:
            ask.require(x > low)
        if high is not None:
            ask.require(x < high)
    if (at_ends := large_deviations.rate_at_ends(model, x, current_effort())) is not None:
        return at_ends
    closed = large_deviations.closed_rate(model, x)
    return _saddle_point(ask, model, x, side) if closed is None else closed


def _family_rate(family: Callable[[Request], Model], ask: Request) -> Scalar:
    return _rate(ask, ask.model(default=lambda: family(ask)), ask.point())


def _p(ask: Request) -> Scalar:
    return ask.symbol("p", "the probability of success")


_FAMILIES: dict[str, Callable[[Request], Model]] = {
    "function": _compound,
    "bernoulli": lambda ask: Bernoulli(_p(ask)),
    "binomial": lambda ask: Binomial(ask.symbol("n", "the number of trials"), _p(ask)),
    "geometric": lambda ask: Geometric(_p(ask)),
    "exponential": _exponential,
    "normal": lambda ask: Normal(ask.point("mu", "the mean"), ask.symbol("sigma", "the standard deviation")),
}
for _name, _family in _FAMILIES.items():
    _title = "The rate function of " + (
        "any light-tailed model" if _name == "function" else f"the {_name} law".replace("bern", "Bern")
    )
    entry(f"rate-{_name}", _title, "I(x)", "=", f"{_SOURCE}, (3.14) and section 3.6")(
        partial(_family_rate, _family)
    )


def _chernoff(side: int, ask: Request) -> Scalar:
    model, x = ask.model(default=lambda: _compound(ask)), ask.point()
    large_deviations.require_light(model, side)
    if not any(moments.diverging_sides(model, 1)):
        ask.at_least(*(x, moments.tidy(model._mean()))[::side])
    exponent = moments.tidy(_rate(ask, model, x, side))
    return ZERO if exponent is sympy.oo else exp(-exponent)


entry("chernoff", "Chernoff's bound on the right tail", "P(S ≥ x)", "≤", f"{_SOURCE}, (3.15)")(
    partial(_chernoff, 1)
)
entry("chernoff-lower", "Chernoff's bound on the left tail", "P(S ≤ x)", "≤", f"{_SOURCE}, (3.15)")(
    partial(_chernoff, -1)
)


def _normal_tail(side: int, ask: Request) -> Scalar:
    return large_deviations.normal_tail_bound(ask.symbol("x", "the point"), side)


entry("normal-tail-upper", "Above the standard normal tail", "1 − Φ(x)", "≤", f"{_SOURCE}, (2.7)")(
    partial(_normal_tail, 1)
)
entry("normal-tail-lower", "Below the standard normal tail", "1 − Φ(x)", "≥", f"{_SOURCE}, (2.7)")(
    partial(_normal_tail, -1)
)


@entry(
    "berry-esseen",
    "The error of the normal approximation to a sum",
    "|F(x) − Φ((x − mean)/sd)|",
    "≤",
    f"{_SOURCE}, Theorem 6, with Shevtsova's constant",
)
def _(ask: Request) -> Scalar:
    if (model := ask.model()) is not None:
        return normal_error_bound(model)
    ask.require("the terms are independent and identically distributed")
    ratio = (
        ask.symbol("rho", "E|X − E X|^3 for one term") / ask.symbol("sigma", "its standard deviation") ** 3
    )
    return identical_sum_bound(ratio, ask.symbol("n", "the number of terms"))


def _cumulants(ask: Request, order: int, of: str) -> list[Scalar]:
    """The model's first cumulants, or symbols for them."""
    if (model := ask.model()) is None:
        sd = ask.symbol("sigma", f"the standard deviation of {of}")
        third = [ask.symbol("gamma", "its skewness") * sd**3] if order > 2 else []
        return [ask.point("m", f"the mean of {of}"), sd * sd, *third]
    if any(moments.diverging_sides(model, order)):
        raise InputError(f"this formula needs a finite moment of order {order}")
    return moments.all_of(model, "cumulant", order)[1:]


def _gamma_parameter(position: int, ask: Request) -> Scalar:
    cumulants = _cumulants(ask, 3, "the total")
    ask.at_least(moments.tidy(cumulants[2]), 0, strictly=True)
    return gamma_parameters(*cumulants)[position]


for _position, _name in enumerate(("shape", "rate", "shift")):
    entry(
        f"translated-gamma-{_name}",
        f"The {_name} of the translated gamma approximation",
        _name,
        "=",
        f"{_SOURCE}, section 5.3",
    )(partial(_gamma_parameter, _position))


def _premium(score: Callable[[Scalar], Scalar], ask: Request) -> Scalar:
    mean, variance = _cumulants(ask, 2, "one policy's claims")
    target = ask.symbol("alpha", "the target probability of ruin")
    ask.at_least(1, target, strictly=True)
    return normal_premium(
        mean,
        variance,
        score(target),
        ask.symbol("n", "the number of policies"),
        ask.point("u", "the reserves"),
    )


entry(
    "premium-central-limit",
    "The premium per policy by the central limit theorem",
    "premium",
    "≈",
    f"{_SOURCE}, (3.5), corrected",
)(partial(_premium, lambda alpha: sympy.sqrt(2) * sympy.erfinv(1 - 2 * alpha)))
entry(
    "premium-normal-chernoff",
    "The same from Chernoff's bound for normal claims",
    "premium",
    "≈",
    f"{_SOURCE}, (3.6), corrected",
)(partial(_premium, lambda alpha: sqrt(-2 * log(alpha))))


@entry(
    "premium-exponential",
    "The most that a buyer with exponential utility would pay",
    "premium",
    "=",
    f"{_SOURCE}, (3.1)",
)
def _(ask: Request) -> Scalar:
    model, aversion = ask.model(default=lambda: _exponential(ask)), ask.symbol("a", "the risk aversion")
    large_deviations.require_light(model, 1)
    try:
        return model._log_transform(Argument.of_mgf(aversion)) / aversion
    except Diverges:
        return sympy.oo


def _random_sum(order: int, ask: Request) -> Scalar:
    if (model := ask.model()) is not None:
        return moments.moment(model, "cumulant", order)
    meanings = (("m", "the mean"), ("v", "the variance"), ("k", "the third central moment"))
    count, claim = (
        [
            ZERO,
            *(
                ask.point(f"{letter}_{suffix}", f"{meaning} of {of}") / [1, 2, 6][i]
                for i, (letter, meaning) in enumerate(meanings)
            ),
        ]
        for suffix, of in (("N", "the count"), ("X", "a claim"))
    )
    # The cumulant function of the sum is the count's, at the claim's.
    return Series(claim).substitute_into(count).coefficients[order] * [1, 1, 2, 6][order]


for _order, (_name, _left) in enumerate(
    (("mean", "E S"), ("variance", "Var S"), ("third-moment", "E(S − E S)^3")), 1
):
    _title = f"The {_name.replace('-', ' central ')} of a random sum"
    entry(f"random-sum-{_name}", _title, _left, "=", f"{_SOURCE}, (2.13) to (2.16)")(
        partial(_random_sum, _order)
    )


def _convolution(term: Callable[[Request], Model], ask: Request) -> Scalar:
    order, what = ask.order(3), ask.option("what") or "cdf"
    if what not in ("cdf", "pdf"):
        raise InputError("this formula is for the cdf or the pdf")
    total, x = Sum(term(ask), copies=order), ask.symbol("x", "the point", nonnegative=True)
    ask.models.append(total._name)
    ask.left = "f(x)" if what == "pdf" else None
    return total._density([x], current_effort())[0] if what == "pdf" else total._formula("cdf", [x * ONE])[0]


entry(
    "uniform-sum", "A sum of uniforms; the order is their number", "P(S ≤ x)", "=", f"{_SOURCE}, section 2.2"
)(partial(_convolution, lambda ask: Uniform(0, ask.symbol("a", "the upper end of each term"))))
entry(
    "erlang-sum",
    "A sum of exponentials; the order is their number",
    "P(S ≤ x)",
    "=",
    f"{_SOURCE}, section 2.2",
)(partial(_convolution, _exponential))
