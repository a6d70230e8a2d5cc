"""Rate functions and twisted laws, and that no proven bound is on the wrong side of the truth."""

import random
from fractions import Fraction

import plain
import pytest
import sympy
from flint import fmpq
from helpers import assert_agree, assert_proves, ends, fraction, mp, mpf

import exactrisk as er
from exactrisk import theory
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.theory import large_deviations

EXPONENTIAL = er.Exponential(rate=1)
LOMAX = er.Lomax(shape=2, scale=1)
NB = er.NegativeBinomial(2.5, 0.5)


@pytest.mark.parametrize(
    "model",
    [
        *(
            er.Bernoulli(0.3),
            er.Binomial(7, 0.3),
            er.Poisson(2),
            NB,
            er.Normal(1, 2),
            er.Gamma(shape=2, rate=3),
        ),
        *(er.Compound(count, EXPONENTIAL) for count in (er.Poisson(2), NB, er.Binomial(4, 0.3))),
        er.Compound(er.Poisson(2), er.Gamma(shape=2.5, rate=2)),
        er.Sum(er.Affine(er.Discrete({1: 0.2, 3: 0.8}), scale=-1, shift=3), copies=3),
    ],
    ids=lambda model: repr(model)[:30],
)
def test_closed_rate_functions_match_the_search(model, monkeypatch):
    points = ["0.1", "0.9"]
    closed = er.rate_function(model, points)
    monkeypatch.setattr(large_deviations, "closed_rate", lambda *_: None)
    for first, second in zip(closed, er.rate_function(model, points), strict=True):
        assert_agree(first, second)


def test_the_rate_function_at_the_ends():
    ends = er.rate_function(er.Binomial(2, 0.3), [-1, 0, 0.6, 2, 3])
    assert (ends[0], ends[2], ends[4]) == (float("inf"), 0, float("inf"))
    assert_proves(ends[1], -2 * mp.log(mpf("0.7")))
    assert_proves(ends[3], -2 * mp.log(mpf("0.3")))
    assert (
        er.rate_function(EXPONENTIAL, 0) == float("inf") and er.chernoff_bound(er.Binomial(10, 0.5), 2) == 1
    )
    x, lam = sympy.symbols("x lam", positive=True)
    assert (
        sympy.expand_log(er.rate_function(er.Exponential(rate=lam), x) - (lam * x - sympy.log(lam * x) - 1))
        == 0
    )
    with pytest.raises(er.UndefinedError, match="no exponential moment"):
        er.chernoff_bound(LOMAX, 50)
    assert 0 < er.chernoff_bound(LOMAX, 0.1, tail="lower", digits=8) < 1


@pytest.mark.parametrize("seed", range(40))
def test_no_proven_bound_is_on_the_wrong_side(seed):
    rng = random.Random(seed)
    model, table = (
        plain.random_model(rng) if seed % 2 else plain.random_portfolio(rng, plain.random_count(rng))
    )
    for x in (Fraction(rng.choice(list(table))) + shift for shift in (0, 0, Fraction(1, 3), -1)):
        at_least = plain.quantity(table, "sf", x) + table.get(x, 0)
        for tail, truth in (("upper", at_least), ("lower", plain.quantity(table, "cdf", x))):
            bound = er.chernoff_bound(model, x, tail=tail, digits=12)
            assert truth <= bound.upper <= 1 + Fraction(1, 10**12) and bound.digits == 12
    if len(table) > 1 and not isinstance(model, er.Compound):
        normal = er.NormalApproximation(model)
        worst = max(abs(normal.cdf(x) - Fraction(plain.quantity(table, "cdf", x))).upper for x in table)
        assert worst < normal.error_bound()


def test_twisted_laws():
    twisted = er.Twisted(er.Poisson(2), theta=1)
    assert_proves(twisted.sf(60), mp.gammainc(61, 0, 2 * mp.e, regularized=True))
    assert_proves(er.Sum(twisted, copies=2).pmf(0), mp.exp(-4 * mp.e))
    assert_proves(twisted.variance(), 2 * mp.e)
    assert_proves(er.Twisted(er.Uniform(0, 1), theta=2).cdf(0.5), 1 / (mp.e + 1))
    compound = er.Twisted(er.Compound(er.Poisson(2), EXPONENTIAL), theta=0.5)
    assert_agree(compound.sf(30), er.Compound(er.Poisson(4), er.Exponential(rate=0.5)).sf(30))
    with pytest.raises(er.InputError, match="not finite"):
        er.Twisted(EXPONENTIAL, theta=1)


def test_cramers_limit_and_the_normal_tail():
    rows = theory.cramer_limit(er.Bernoulli(0.3), 0.5, [10, 100, 10_000])
    assert (
        rows[0].true_rate > rows[1].true_rate > rows[2].true_rate > rows[2].limit > rows[2].true_rate * 0.99
    )
    for x in (0.5, 3, 40):
        low, high = theory.normal_tail_bounds(x)
        assert low < er.Normal(0, 1).sf(x) < high and (low.kind, high.kind) == (
            "proven lower bound",
            "proven upper bound",
        )


def assert_holds(real, truth, width):
    low, high = ends(real)
    assert low <= fraction(truth) <= high and high - low < width * fraction(truth)


@pytest.mark.parametrize(("x", "side"), [(7, 1), (1, -1)])
def test_a_rate_between_the_ends_of_a_rough_bracket(x, side):
    with working(200):
        found = large_deviations._searched_rate(er.Poisson(3), fmpq(x), side, Effort(0))
    assert_holds(found, x * mp.log(mp.mpf(x) / 3) - x + 3, 1e-6)
