"""The probability of ruin and the adjustment coefficient."""

from fractions import Fraction

import pytest
from helpers import assert_agree, assert_proves, mp, mpf

import exactrisk as er

GAMMA = er.Gamma(shape=2, rate=1)


def test_ruin():
    loss = er.MaximalLoss(er.Exponential(rate=5), loading="2/3")
    assert_proves(loss.sf(50), 3 * mp.exp(-100) / 5)
    assert loss.adjustment_coefficient() == 2
    erlang = er.MaximalLoss(GAMMA, loading=2)
    assert_proves(erlang.adjustment_coefficient(), Fraction(1, 2))
    assert erlang.sf(150) < erlang.lundberg_bound(150) and erlang.sf(150).digits == 40
    assert_agree(
        er.MaximalLoss(er.Affine(er.Sum(GAMMA), shift="1e-30"), loading=2).sf(3, digits=2), erlang.sf(3), 2
    )
    certain = er.MaximalLoss(GAMMA, loading=0)
    assert (
        certain.sf(10**6) == 1
        and certain.quantile(0.5) == float("inf")
        and er.parse_model(repr(certain)) == certain
    )
    for model in (certain, er.MaximalLoss(er.Lognormal(mu=0, sigma=1), loading=0.2)):
        with pytest.raises(er.UndefinedError, match="no adjustment coefficient"):
            model.adjustment_coefficient()


def test_an_adjustment_coefficient_without_a_formula():
    root = mp.findroot(lambda r: (mp.exp(r) + mp.exp(3 * r)) / 2 - 1 - mpf("2.2") * r, 0.1)
    assert_proves(er.MaximalLoss(er.Discrete({1: 0.5, 3: 0.5}), loading=0.1).adjustment_coefficient(), root)
