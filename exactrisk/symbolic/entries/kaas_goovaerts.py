"""Kaas and Goovaerts (1986)."""

from functools import partial

from exactrisk.errors import InputError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.families.extremal import Moments
from exactrisk.models.families.least_dangerous import LeastDangerous
from exactrisk.models.families.most_dangerous import MostDangerous
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic
from exactrisk.symbolic.request import Request, entry, piecewise

_SOURCE = "Kaas and Goovaerts (1986)"
_PREMIUM = "E(X − x)₊"


def _mean_and_range(ask: Request, needs_range: bool = True) -> tuple[Scalar, Scalar]:
    mean, maximum = ask.symbol("mu", "the mean claim"), ask.symbol("b", "the largest claim")
    if needs_range:
        ask.at_least(maximum, mean, strictly=True)
    ask.require("claims are not negative")
    return mean, maximum


def _moments(ask: Request) -> Moments:
    mean, maximum = _mean_and_range(ask)
    variance = ask.symbol("v", "the variance of a claim")
    ask.at_least(mean * (maximum - mean), variance, strictly=True)
    return Moments(mean, variance, maximum)


def _inside(ask: Request, maximum: Scalar) -> Scalar:
    x = ask.symbol("x", "the point", nonnegative=True)
    ask.at_least(maximum, x, strictly=True)
    return x


def _with_point(ask: Request) -> tuple[Moments, Scalar]:
    given = _moments(ask)
    return given, _inside(ask, given.maximum)


@entry(
    "cdf-lower", "The least cdf with this mean, variance and range", "P(X ≤ x)", "≥", f"{_SOURCE}, Table 1"
)
def _(ask: Request) -> Scalar:
    m, x = _with_point(ask)
    return piecewise(
        (lambda: ZERO, x <= m.first_knot),
        (lambda: m.middle_lower(x), x <= m.second_knot),
        (lambda: 1 - m.cantelli(x), True),
    )


@entry(
    "cdf-upper", "The greatest cdf with this mean, variance and range", "P(X ≤ x)", "≤", f"{_SOURCE}, Table 1"
)
def _(ask: Request) -> Scalar:
    m, x = _with_point(ask)
    return piecewise(
        (lambda: m.cantelli(x), x <= m.first_knot),
        (lambda: m.middle_upper(x), x <= m.second_knot),
        (lambda: ONE, True),
    )


entry("switch-alpha", "Where the most dangerous law's cdf turns flat", "α", "=", f"{_SOURCE}, (12)")(
    lambda ask: _moments(ask).switch(-1)
)
entry("switch-beta", "Where it rises again", "β", "=", f"{_SOURCE}, (12)")(
    lambda ask: _moments(ask).switch(1)
)


@entry("most-dangerous-cdf", "The most dangerous law", "P(Z⁺ ≤ x)", "=", f"{_SOURCE}, (11)")
def _(ask: Request) -> Scalar:
    m, x = _with_point(ask)
    alpha, beta = m.switch(-1), m.switch(1)
    return piecewise(
        (lambda: m.cantelli(x), x <= alpha),
        (lambda: m.cantelli(alpha), x <= beta),
        (lambda: 1 - m.cantelli(x), True),
    )


@entry("least-dangerous-cdf", "The least dangerous law", "P(Z⁻ ≤ x)", "=", f"{_SOURCE}, (13)")
def _(ask: Request) -> Scalar:
    m, x = _with_point(ask)
    middle = (lambda: m.middle_lower(x), x < m.mean), (lambda: m.middle_upper(x), x <= m.second_knot)
    return piecewise((lambda: ZERO, x <= m.first_knot), *middle, (lambda: ONE, True))


entry("most-dangerous-variance", "The variance of the most dangerous law", "Var Z⁺", "=", f"{_SOURCE}, (14)")(
    lambda ask: _moments(ask).upper_variance()
)
entry(
    "least-dangerous-variance",
    "The variance of the least dangerous law",
    "Var Z⁻",
    "=",
    f"integrated from {_SOURCE}, (13)",
)(lambda ask: _moments(ask).lower_variance())


@entry(
    "most-dangerous-stop-loss",
    "The most dangerous law's premium, above every claim's",
    _PREMIUM,
    "≤",
    f"{_SOURCE}, (11) and (15)",
)
def _(ask: Request) -> Scalar:
    m, x = _with_point(ask)
    tests = (x <= m.switch(-1), x <= m.switch(1), True)
    return piecewise(
        *((partial(m.upper_premium, x, piece), test) for piece, test in zip((-1, 0, 1), tests, strict=True))
    )


@entry(
    "least-dangerous-stop-loss",
    "The least dangerous law's premium, below every claim's",
    _PREMIUM,
    "≥",
    f"{_SOURCE}, (13) and (15)",
)
def _(ask: Request) -> Scalar:
    m, x = _with_point(ask)
    middle = (
        (partial(m.lower_premium, x, -1), x <= m.mean),
        (partial(m.lower_premium, x, 1), x <= m.second_knot),
    )
    return piecewise((lambda: m.mean - x, x <= m.first_knot), *middle, (lambda: ZERO, True))


def _from_range(is_upper: bool, ask: Request) -> Scalar:
    count = ask.model()
    # The least premium is Jensen's inequality, which asks nothing of a range that is not given.
    needs_range = is_upper or ask.is_fixed("b")
    mean, maximum = _mean_and_range(ask, needs_range)
    if count is None:
        x = _inside(ask, maximum) if needs_range else ask.symbol("x", "the point", nonnegative=True)
        return (
            mean * (maximum - x) / maximum
            if is_upper
            else piecewise((lambda: mean - x, x < mean), (lambda: ZERO, True))
        )
    x = ask.symbol("x", "the retention", nonnegative=True)
    if is_symbolic(x) or is_symbolic(maximum if is_upper else mean):
        raise InputError(f"with a count as the model, x and {'b' if is_upper else 'mu'} must be numbers")
    ask.left = f"E(S − {x})₊"
    claims = (MostDangerous if is_upper else LeastDangerous)(mean=mean, maximum=maximum)
    return Compound(count, claims)._at("stop_loss", x, current_effort())


_FOR_COUNTS = "for one claim, or for a compound if the model is a count"
entry(
    "mean-range-upper",
    f"The greatest premium from mean and range, {_FOR_COUNTS}",
    _PREMIUM,
    "≤",
    f"{_SOURCE}, (4)",
)(partial(_from_range, True))
entry(
    "mean-range-lower",
    f"The least premium from mean and range, {_FOR_COUNTS}",
    _PREMIUM,
    "≥",
    f"{_SOURCE}, (4)",
)(partial(_from_range, False))
