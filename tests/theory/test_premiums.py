"""Premium principles, premiums per policy and reinstatements."""

from fractions import Fraction

import pytest
from helpers import assert_agree, assert_proves, mp

import exactrisk as er
from exactrisk import theory

EXPONENTIAL = er.Exponential(rate=1)
LOMAX = er.Lomax(shape=2, scale=1)


def test_what_a_buyer_would_pay():
    assert_proves(theory.exponential_premium(EXPONENTIAL, 0.5), 2 * mp.log(2))
    assert theory.exponential_premium(LOMAX, 0.5) == float("inf")
    assert_proves(theory.logarithmic_premium(er.Discrete({0: 0.5, 75: 0.5}), 100), Fraction(50))
    assert_proves(theory.power_premium(er.Uniform(0, 10), 10, 0.5), Fraction(50, 9))
    assert_proves(theory.logarithmic_premium(er.Uniform(0, 10), 10), 10 - 10 / mp.e)
    capped = er.Layer(EXPONENTIAL, limit=2)
    mean = mp.quad(lambda x: mp.exp(-x) / (5 - x), [0, 2]) + mp.exp(-2) / 3
    assert_proves(theory.power_premium(capped, 5, -1), 5 - 1 / mean)
    with pytest.raises(er.UndefinedError, match="exceed the wealth"):
        theory.logarithmic_premium(EXPONENTIAL, 100)


def test_premiums_per_policy():
    normal = theory.policy_premiums(er.Normal(1, 1), 100, 0.01, reserves=10)
    assert_agree(normal.true, normal.central_limit)
    assert_agree(normal.chernoff, normal.normal_chernoff)
    assert (f"{normal.true:.6f}", f"{normal.chernoff:.6f}") == ("1.132635", "1.203485")
    skewed = theory.policy_premiums(er.Discrete({0: 0.99, 1000: 0.01}), 1000, "1e-4")
    assert skewed.central_limit < skewed.true < skewed.chernoff
    assert theory.policy_premiums(er.Bernoulli(0.5), 2, 0.25).chernoff == 1
    assert theory.policy_premiums(LOMAX, 2, 0.1, digits=1).chernoff is None


def test_the_published_premium_with_reinstatements():
    terms = {"limit": 100, "aggregate_deductible": 100, "reinstatements": 2, "digits": 6}
    assert (
        str(theory.reinstatement_premium(er.Poisson(0.5), er.Lomax(shape=1.2, scale=100), **terms))
        == "4.31935"
    )
    free = theory.reinstatement_premium(
        er.Binomial(2, 0.5), er.Discrete({5: 1}), limit=4, reinstatements=1, rate=[0]
    )
    assert free == 4
