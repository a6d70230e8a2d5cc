"""Bounds on the distance of a random sum from the normal law."""

from fractions import Fraction

from helpers import assert_proves, mp, mpf

import exactrisk as er
from exactrisk import theory


def test_berry_esseen_for_random_sums():
    model = er.Compound(er.Poisson(30), er.Gamma(shape=2, rate=1))
    normal = er.NormalApproximation(model)
    assert_proves(normal.error_bound(), mpf("0.4748") * 30 * 24 / mp.mpf(180) ** 1.5)
    assert all(abs(normal.cdf(x) - model.cdf(x)) < normal.error_bound() for x in (45, 59, 80))
    bound = theory.random_sum_normal_bound(er.Compound(er.Poisson(30), er.Bernoulli(0.5)), digits=10)
    at_zero = sum(
        float(er.Poisson(30).pmf(n)) * float(er.Binomial(n, 0.5).cdf(Fraction(n, 2))) for n in range(80)
    )
    assert 0.03 < at_zero - 0.5 < bound < 0.09
    low, high = theory.inverse_root_bounds(er.Poisson(1), digits=5)
    assert str(low) == "0.79506" and low < "0.85841" < high


def test_the_rest_of_a_sum_over_a_spread_out_count():
    # Given that it is positive, this count has E(1/M) = −p·log(p)/(1 − p).
    p = mpf("0.02")
    assert_proves(theory.inverse_root_bounds(er.Geometric("0.02"))[1], mp.sqrt(-p * mp.log(p) / (1 - p)))
