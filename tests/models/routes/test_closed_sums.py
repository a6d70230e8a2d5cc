"""Sums of continuous claims that have a closed form or a series."""

from fractions import Fraction

import pytest
from helpers import assert_agree, assert_proves, assert_two_routes_agree, mp, one_attempt

import exactrisk as er

EXPONENTIAL = er.Exponential(rate=1)
GAMMA = er.Gamma(shape=2, rate=1)


def poisson_series(mean, term):
    return mp.fsum(mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n) * term(n) for n in range(1, 220))


def test_random_sums_of_gammas_and_normals():
    gammas = er.Compound(er.Poisson(10), er.Gamma(shape=0.5, rate=2))
    assert_proves(
        gammas.sf(90),
        poisson_series(10, lambda n: mp.gammainc(mp.mpf(n) / 2, 180, regularized=True)),
        known=60,
    )
    density = poisson_series(
        10, lambda n: 2 * mp.mpf(6) ** (mp.mpf(n) / 2 - 1) * mp.exp(-6) / mp.gamma(mp.mpf(n) / 2)
    )
    assert_proves(gammas.pdf(3), density)
    assert_proves(gammas.pmf(0), mp.exp(-10))
    normals = er.Compound(er.Poisson(3), er.Normal(1, 2))
    assert_proves(normals.cdf(-40), poisson_series(3, lambda n: mp.ncdf((-40 - n) / (2 * mp.sqrt(n)))))


def test_sums_with_a_finite_formula():
    assert er.Sum(er.Uniform(0, 1), copies=10).cdf(1).exact == Fraction(1, 3628800)
    assert er.Sum(er.Uniform(0, 1), er.Affine(er.Uniform(0, 1), scale=-2)).sf(0).exact == Fraction(1, 4)
    two = er.Sum(EXPONENTIAL, er.Exponential(rate=10**6))
    assert_proves(two.sf(100), (10**6 * mp.exp(-100) - mp.exp(-(10**8))) / (10**6 - 1))
    assert_agree(
        er.Sum(er.Normal(1, 3), er.Affine(er.Normal(0, 2), scale=-2)).tvar(0.99), er.Normal(1, 5).tvar(0.99)
    )


def test_gammas_of_different_rates_agree_by_both_formulas():
    halves = er.Sum(er.Gamma(shape=0.5, rate=1), er.Gamma(shape=0.5, rate=1), er.Exponential(rate=3))
    by_fractions = er.Sum(EXPONENTIAL, er.Exponential(rate=3))
    by_series = er.Compound(er.Bernoulli(1), by_fractions)
    for what, x in (("sf", 80), ("cdf", "1e-9"), ("stop_loss", 5), ("pdf", 2), ("quantile", 0.99)):
        assert_two_routes_agree(getattr(by_series, what)(x), getattr(halves, what)(x))


CLOSED = [
    er.Compound(er.Poisson(3), GAMMA),
    er.Compound(er.NegativeBinomial(0.5, 0.3), er.Uniform(1, 3)),
    er.Portfolio([0.3, 0.6], [EXPONENTIAL, er.Exponential(rate=2)], [4, 2]),
    er.Affine(er.Sum(er.Uniform(0, 1), er.Uniform(1, 3), copies=3), scale=0.75, shift=-1),
    er.Compound(er.Binomial(3, 0.5), er.Compound(er.Geometric(0.5), EXPONENTIAL)),
]


@pytest.mark.parametrize("model", [*CLOSED[:3], er.Compound(er.Poisson(3), er.Normal(0.5, 1))], ids=range(4))
@pytest.mark.parametrize("kind", ["cdf", "sf", "stop_loss", "shortfall"])
def test_a_series_that_is_cut_early_still_encloses(model, kind):
    points = [0.5, 9, 45]
    for (low, high), (below, above) in zip(
        one_attempt(model, kind, points, 2), one_attempt(model, kind, points, 120), strict=True
    ):
        assert low <= above and below <= high and high - low <= 2 * above and above - below < above / 2**100
