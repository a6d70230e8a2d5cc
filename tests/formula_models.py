"""For each formula that takes a model: models to derive it for, and the numbers that it speaks of.

A model is a function of its parameters, so that it can be built from symbols and again from numbers.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import exactrisk as er
from exactrisk import (
    Affine,
    Binomial,
    Compound,
    Discrete,
    Exponential,
    Gamma,
    Geometric,
    Layer,
    Lomax,
    Mixture,
    NegativeBinomial,
    Pareto,
    Poisson,
    Portfolio,
    Sum,
    Uniform,
    theory,
)

HALF = Fraction(1, 2)


class Trial(NamedTuple):
    """`truth` gives the left side of the formula, and `twin` the right side by the numeric engine.

    Each is given the numbers and then the options, in which the models are built from those numbers.
    """

    options: Callable
    truth: Callable | None = None
    twin: Callable | None = None


def trials(models, truth=None, twin=None, **options):
    return [Trial(lambda s, model=model: {"model": model(s), **options}, truth, twin) for model in models]


def two_rates(s):
    return Mixture([(s.p, Exponential(rate=s.b)), (1 - s.p, Exponential(rate=s.c))])


def capped(s):
    return Layer(Exponential(rate=1), limit=s.L)


def excess(s):
    return Layer(Pareto(shape=s.g, minimum=s.c), attachment=s.d)


def band(s):
    return Layer(Uniform(0, s.c), attachment=s.d, limit=s.L)


def two_amounts(s):
    return Discrete([(s.c, s.p), (s.d, 1 - s.p)])


CONTINUOUS = [
    capped,
    excess,
    band,
    two_rates,
    two_amounts,
    lambda s: Uniform(s.c, s.d),
    lambda s: Lomax(shape=s.g, scale=s.c),
    lambda s: Gamma(shape=s.g, rate=s.b),
    lambda s: Affine(Uniform(0, 1), scale=s.z, shift=s.d),
    lambda s: Mixture([(s.p, Exponential(rate=1)), (1 - s.p, Pareto(shape=2, minimum=s.c))]),
    lambda s: Sum(Exponential(rate=s.b), Exponential(rate=s.c)),
    lambda s: Sum(Uniform(0, s.c), Uniform(0, 1)),
    lambda s: er.Twisted(Exponential(rate=s.b), theta=s.z),
]
COUNTS = [
    lambda s: Poisson(s.lam),
    lambda s: Binomial(s.k, s.p),
    lambda s: er.ZeroModified(Geometric(s.p), p0=s.q),
    lambda s: Compound(NegativeBinomial(s.g, s.p), Discrete({1: s.q, 2: 1 - s.q})),
]
WITH_MOMENTS = [
    capped,
    excess,
    two_amounts,
    lambda s: Compound(Poisson(s.lam), band(s)),
    lambda s: Compound(Geometric(s.p), Pareto(shape=s.g, minimum=s.c)),
    lambda s: er.MaximalLoss(Exponential(rate=s.b), loading=s.z),
]
LIGHT = [
    two_amounts,
    lambda s: Binomial(s.k, s.p),
    lambda s: Uniform(s.c, s.d),
    lambda s: Affine(Exponential(rate=s.b), scale=s.z),
    lambda s: Sum(Affine(Binomial(s.k, s.p), shift=s.d), Poisson(s.lam)),
    lambda s: Compound(Poisson(s.lam), Discrete({s.c: 1})),
    lambda s: Compound(Binomial(s.k, s.p), Exponential(rate=s.b)),
    lambda s: Compound(NegativeBinomial(2, s.p), Gamma(shape=2, rate=s.b)),
    two_rates,
]
SPREAD_CLAIMS = [
    lambda s: Compound(NegativeBinomial(s.g, s.p), Gamma(shape=2, rate=s.b)),
    lambda s: Compound(Geometric(s.q), two_rates(s)),
    lambda s: Compound(Geometric(s.p), Uniform(s.z, s.d)),
    lambda s: Compound(
        er.ZeroModified(Geometric(s.p), p0=s.q), Sum(Exponential(rate=s.b), Exponential(rate=1))
    ),
]
LATTICE_CLAIMS = [
    lambda s: Compound(Geometric(s.p), Discrete({s.c: 1})),
    lambda s: Compound(NegativeBinomial(s.g, s.p), Discrete({2 * s.c: s.q, 3 * s.c: 1 - s.q})),
    lambda s: Compound(Geometric(s.p), Affine(Poisson(s.lam), scale=s.c)),
    lambda s: Compound(Geometric(s.p), Sum(Discrete({1: HALF, 2: HALF}), copies=s.k)),
]
POWER_TAILS = [
    lambda s: Compound(Geometric(s.p), Pareto(shape=s.g, minimum=s.c)),
    lambda s: Compound(Binomial(s.k, s.p), Lomax(shape=s.g, scale=s.c)),
]
BOOKS = [
    lambda s: Portfolio([s.p, s.q], [1, 2], [s.k, 2]),
    lambda s: Portfolio(s.p, Discrete({0: s.q, 1: 1 - s.q}), s.k),
]


def closed_forms():
    def truth(n, model, what, x=None):
        return getattr(model, what)(n.x if x is None else x)

    found = []
    for what in ("cdf", "sf", "stop_loss", "limited_mean"):
        found += trials(CONTINUOUS, truth, what=what) + trials(COUNTS, truth, what=what, x=2)
    rounded = [lambda s: er.Discretize(Exponential(rate=s.b), step=1, method="nearest")]
    return found + trials(CONTINUOUS[:5] + rounded, truth, what="pmf", x=1)


def at_least(model, x):
    return 1 - model.cdf(x, digits=3) + model.pmf(x)


def large_deviations():
    rate = trials(LIGHT, lambda n, model: er.rate_function(model, n.x))
    at_an_end = trials(LIGHT[:2], lambda n, model, x: er.rate_function(model, x), x=1)
    families = ("bernoulli", "binomial", "geometric", "exponential", "normal")
    return {f"rate-{family}": rate[1:2] for family in families} | {
        "rate-function": rate + at_an_end,
        "chernoff": trials(
            LIGHT, lambda n, model: at_least(model, n.x), lambda n, model: er.chernoff_bound(model, n.x)
        ),
        "chernoff-lower": trials(
            LIGHT,
            lambda n, model: model.cdf(n.x, digits=3),
            lambda n, model: er.chernoff_bound(model, n.x, tail="lower"),
        ),
        "premium-exponential": trials(LIGHT, lambda n, model: theory.exponential_premium(model, n.a)),
    }


def far_out():
    def form(what, n, model):
        return getattr(er.Asymptotic(model), what)(n.x)

    found = {}
    for prefix, models, first in (
        ("", SPREAD_CLAIMS, ("density", "pdf")),
        ("lattice-", LATTICE_CLAIMS, ("mass", "pmf")),
    ):
        for name, what in (first, ("tail", "sf"), ("stop-loss", "stop_loss")):
            found[f"{prefix}asymptotic-{name}"] = trials(models, twin=partial(form, what))
    claims = [two_rates, two_amounts, lambda s: Uniform(s.z, s.d), lambda s: Gamma(shape=s.g, rate=s.b)]
    return found | {
        "asymptotic-exponent": trials(
            SPREAD_CLAIMS + LATTICE_CLAIMS, lambda n, model: er.Asymptotic(model).kappa()
        ),
        "heavy-tail": trials([*POWER_TAILS, excess, CONTINUOUS[9]], twin=partial(form, "sf")),
        "kesten": trials(
            POWER_TAILS,
            lambda n, model: model.sf(n.x, digits=1),
            lambda n, model: theory.kesten_bound(model._count, model._severity, n.x, epsilon=n.epsilon),
        ),
        "lundberg": trials(
            claims,
            lambda n, model: er.MaximalLoss(model, loading=n.theta).sf(n.u, digits=1),
            lambda n, model: er.MaximalLoss(model, loading=n.theta).lundberg_bound(n.u),
        ),
    }


def stop_loss_differences():
    def truth(n, model, against, claims, order):
        first, second = (Compound(count, claims).stop_loss(n.x, digits=2) for count in (model, against))
        return first - second

    def twin(side, n, model, against, claims, order):
        return er.stop_loss_difference(model, against, claims, n.x, order=order)[side]

    def gap(n, model, against, claims, order):
        return theory.stop_loss_gap(model, against, claims, n.x, order=order)

    def options(claims, order, s):
        return {"model": Binomial(s.k, s.p), "against": Poisson(s.lam), "claims": claims(s), "order": order}

    ways = [
        partial(options, lambda s: Uniform(0, s.c), 2),
        partial(options, lambda s: Exponential(rate=s.b), 2),
        partial(options, two_amounts, 1),
    ]
    # The engine needs a grid for the bounds of these, which is slow at the digits of a twin.
    rough = [
        partial(options, lambda s: Pareto(shape=s.g, minimum=s.c), 1),
        partial(options, capped, 1),
    ]
    found = {"stop-loss-gap": [Trial(way, gap) for way in ways + rough]}
    for side, name in enumerate(("stop-loss-lower", "stop-loss-upper")):
        found[name] = [Trial(way, truth, partial(twin, side)) for way in ways]
        found[name] += [Trial(way, truth) for way in rough]
    return found


def de_pril_family():
    def distance(kind, n, model):
        return sum(abs(kind(model, order=2).pmf(k, digits=8) - model.pmf(k)) for k in range(12))

    found = {}
    for name, kind in (("de-pril", er.DePril), ("kornya", er.Kornya), ("hipp", er.Hipp)):
        found[name] = trials(BOOKS, twin=lambda n, model, kind=kind: kind(model, order=2).pgf(n.s))
        found[name] += trials(BOOKS, twin=lambda n, model, x, kind=kind: kind(model, order=2).pmf(x), x=2)
        found[f"{name}-error"] = trials(
            BOOKS, partial(distance, kind), lambda n, model, kind=kind: kind(model, order=2).error_bound()
        )
    for number in (30, 39, 43):
        found[f"ordering-condition-{number}"] = trials(
            BOOKS, lambda n, model, number=number: theory.ordering_conditions(model).conditions[number].margin
        )
    return found | {
        "de-pril-mass": trials(BOOKS, lambda n, model: er.DePril(model, order=2).total_mass()),
        "kornya-factor": trials(BOOKS, lambda n, model: er.DePril(model, order=2).kappa()),
    }


def from_moments():
    def normal_error(n, model):
        return abs(model.cdf(n.x, digits=2) - er.NormalApproximation(model).cdf(n.x))

    def premium(rule, n, model):
        return getattr(theory.policy_premiums(model, n.n, n.alpha, reserves=n.u, digits=12), rule)

    sums = [
        lambda s: Sum(capped(s), copies=s.k),
        lambda s: Sum(two_amounts(s), Uniform(0, s.L)),
        lambda s: Compound(Poisson(s.lam), Pareto(shape=s.g, minimum=s.c)),
        lambda s: Portfolio(s.p, s.z, s.k),
    ]
    found = {
        "berry-esseen": trials(
            sums, normal_error, lambda n, model: er.NormalApproximation(model).error_bound()
        ),
        "premium-central-limit": trials([two_amounts], twin=partial(premium, "central_limit")),
        "premium-normal-chernoff": trials([two_amounts], twin=partial(premium, "normal_chernoff")),
    }
    for order, name in enumerate(("mean", "variance", "third-moment"), 1):
        found[f"random-sum-{name}"] = trials(
            WITH_MOMENTS, lambda n, model, order=order: model.cumulant(order)
        )
    for name in ("shape", "rate", "shift"):
        found[f"translated-gamma-{name}"] = trials(
            WITH_MOMENTS[:3], lambda n, model, name=name: er.TranslatedGamma(model).parameters()[name]
        )
    return found


def from_range():
    def truth(n, model, x, mu, b):
        return Compound(model, Discrete({0: Fraction(1, 4), 1: HALF, 2: Fraction(1, 4)})).stop_loss(x)

    def twin(side, n, model, x, mu, b):
        return theory.stop_loss_bounds(model, x, mean=mu, maximum=b)[side]

    return {
        f"mean-range-{name}": trials(COUNTS, truth, partial(twin, side), x=3, mu=1, b=2)
        for side, name in enumerate(("lower", "upper"))
    }


TRIALS = {
    "closed-form": closed_forms(),
    "tail-series": trials(COUNTS, lambda n, model: sum(model.sf(k) * n.s**k for k in range(3))),
    **large_deviations(),
    **far_out(),
    **stop_loss_differences(),
    **de_pril_family(),
    **from_moments(),
    **from_range(),
}
