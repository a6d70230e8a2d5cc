"""The normal, normal power and translated gamma approximations."""

from fractions import Fraction

import pytest
from helpers import assert_agree, assert_proves, fraction, mp

import exactrisk as er

EXPONENTIAL = er.Exponential(rate=1)


def test_approximations_from_moments():
    model = er.Compound(er.Poisson(10), EXPONENTIAL)
    assert_proves(er.NormalApproximation(model).sf(60), mp.ncdf(-50 / mp.sqrt(20)))
    corrected = er.NormalApproximation(er.Poisson(4), continuity_correction=True)
    assert_proves(corrected.pmf(4), mp.ncdf(0.25) - mp.ncdf(-0.25))
    assert_proves(corrected.cdf(5.9), mp.ncdf(0.75))
    assert corrected.quantile(0.75) == 5
    gamma = er.TranslatedGamma(model)
    assert_agree(gamma.skewness(), model.skewness())
    assert gamma.parameters() == {"shape": Fraction(80, 9), "rate": Fraction(2, 3), "shift": Fraction(-10, 3)}
    assert_agree(gamma.tvar(0.99), er.Affine(er.Gamma(shape="80/9", rate="2/3"), shift="-10/3").tvar(0.99))
    power, skew = er.NormalPower(model), 60 / mp.mpf(20) ** 1.5

    def tail(x):
        return mp.ncdf(3 / skew - mp.sqrt(9 / skew**2 + 1 + 6 * (x - 10) / mp.sqrt(20) / skew))

    assert_proves(power.sf(30), tail(30))
    assert_proves(power.quantile(1 - fraction(tail(30))), Fraction(30))
    with mp.workdps(50):
        assert_proves(power.stop_loss(30, digits=30), mp.quad(tail, [30, 60, 200, 1000]), 30, known=35)
    with pytest.raises(er.UndefinedError, match="positive skewness"):
        er.TranslatedGamma(er.Binomial(9, 0.8))
