"""Continuous laws at their extremes: far tails, infinite moments, atoms and flat stretches."""

from fractions import Fraction

import pytest
from helpers import assert_proves, mp, mpf

import exactrisk as er

PI = mp.pi


def test_far_into_both_tails():
    assert_proves(er.Gamma(shape=1000, rate=1).cdf(100), mp.gammainc(1000, 0, 100, regularized=True))
    assert_proves(
        er.Normal(0, 1).logsf("1e10"), -mpf("5e19") - mp.log(mp.sqrt(2 * PI) * 10**10), 38, known=39
    )
    assert er.Normal(0, 1).stop_loss("1e10").digits == 40
    assert_proves(er.Cauchy(0, 1).cdf("-1e50"), mp.atan(mpf("1e-50")) / PI)
    assert_proves(er.Cauchy(1, 2).isf("1e-50"), 1 + 2 * mp.cot(PI / 10**50))
    assert_proves(
        er.Weibull(shape=2, scale=1).mgf(3), 1 + 3 * mp.sqrt(PI) * mp.exp(2.25) * mp.ncdf(3 / mp.sqrt(2))
    )


def test_divergent_moments_are_infinite_and_undefined_ones_are_errors():
    heavy, infinity = er.Lomax(shape=1, scale=1), float("inf")
    assert heavy.mean() == heavy.variance() == heavy.stop_loss(5) == heavy.tvar(0.5) == infinity
    assert er.Compound(er.Poisson(2), heavy).mean() == er.Lognormal(mu=0, sigma=1).mgf("1e-9") == infinity
    assert er.Affine(heavy, scale=-1).mean() == -infinity and er.Exponential(rate=1).mgf(1) == infinity
    assert er.Pareto(shape=2.5, minimum=1).skewness() == infinity
    assert_proves(heavy.limited_mean(9), mp.log(10))
    assert_proves(er.Layer(er.Cauchy(0, 1), limit=1).mean(), mp.log(2) / (2 * PI) + mp.mpf(1) / 4)
    for call in (
        er.Cauchy(0, 1).mean,
        er.Sum(heavy, er.Affine(heavy, scale=-1)).mean,
        lambda: er.Poisson(1).pdf(1),
    ):
        with pytest.raises(er.UndefinedError):
            call()


def test_quantiles_at_atoms_and_in_flat_stretches():
    mixed = er.Mixture([(0.5, er.Poisson(2)), (0.5, er.Exponential(rate=1))])
    assert mixed.quantile([0.05, 0.7]) == [0, 2]
    assert_proves(er.Mixture([(0.5, er.Uniform(0, 1)), (0.5, er.Uniform(2, 3))]).quantile(0.5), Fraction(1))
    assert er.Layer(er.Exponential(rate=1), attachment=1, limit=2).quantile([0.5, 0.99]) == [0, 2]
    assert er.Sum(er.Uniform(-1, 1), copies=5).quantile(0.5) == 0
