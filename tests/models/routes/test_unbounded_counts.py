"""Continuous claims under a count with no last value, or with no finite mean."""

import pytest
from helpers import assert_agree, assert_proves, fraction, mp, mpf, one_attempt

from exactrisk import (
    Compound,
    Discrete,
    Discretize,
    Exponential,
    Gamma,
    Mixture,
    Pareto,
    Poisson,
    Twisted,
    Uniform,
    UnsupportedError,
)
from exactrisk.models.routes import cuts


def floored(model, step=1):
    return Discretize(model, step=step, method="down")


HEAVY_COUNT = floored(Pareto(shape=0.5, minimum=1))  # P(N ≥ k) = 1/√k


def heavy_sum(term, last=150):
    return mp.fsum((1 / mp.sqrt(k) - 1 / mp.sqrt(k + 1)) * term(k) for k in range(1, last))


def uniforms_cdf(k, x):
    corners = range(min(int(x), k) + 1)
    return mp.fsum((-1) ** i * mp.binomial(k, i) * mpf(x - i) ** k for i in corners) / mp.factorial(k)


def assert_within(ends, truth, width):
    lower, upper = map(fraction, ends)
    assert lower <= fraction(truth) <= upper
    assert upper - lower <= fraction(width) * abs(fraction(truth))


class TestCountsWithNoLastValue:
    def test_a_series_with_a_count_of_infinite_mean(self):
        model = Compound(HEAVY_COUNT, Exponential(rate=1))
        assert_proves(model.sf(3), 1 - heavy_sum(lambda k: mp.gammainc(k, 0, 3, regularized=True)))
        assert_proves(model.pdf(3), heavy_sum(lambda k: mp.mpf(3) ** (k - 1) * mp.exp(-3) / mp.gamma(k)))
        assert_agree(Compound(HEAVY_COUNT, Gamma(shape=1, scale=2)).sf(6), model.sf(3))

    def test_premiums_of_negative_claims_need_a_finite_mean(self):
        with pytest.raises(UnsupportedError, match="finite mean"):
            Compound(HEAVY_COUNT, Uniform(-2, -1)).stop_loss(-3)

    def test_a_twisted_compound(self):
        # The density of k twisted claims at x has the weight exp(x), so by parts only the plain cdf is needed.
        def plain(x):
            return mp.fsum(2**k / mp.factorial(k) * uniforms_cdf(k, fraction(x)) for k in range(30))

        with mp.workdps(15):
            integral = mp.quad(lambda x: mp.exp(x) * plain(x), [0, 1, 2, 3], method="gauss-legendre")
            truth = 1 - (mp.exp(3) * plain(3) - integral) * mp.exp(-2 * (mp.e - 1))
        model = Twisted(Compound(Poisson(2), Uniform(0, 1)), theta=1)
        assert_proves(model.sf(3, digits=1), truth, 1, known=10)
        assert_proves(model.pmf(0), mp.exp(-2 * (mp.e - 1)))

    def test_a_grid_with_a_count_of_infinite_mean(self):
        found = Compound(HEAVY_COUNT, Uniform(0, 1)).cdf(2, digits=2, method="grid")
        assert_proves(found, heavy_sum(lambda k: uniforms_cdf(k, 2)), 2)

    def test_a_count_cut_too_early_widens_the_interval(self, monkeypatch):
        monkeypatch.setattr(cuts, "_FEWEST_POINTS", 4)
        monkeypatch.setattr(cuts, "_SPARE_BITS", -12)
        truth = heavy_sum(lambda k: uniforms_cdf(k, 2))
        model = Compound(HEAVY_COUNT, Uniform(0, 1))
        (ends,) = one_attempt(model, "cdf", [2], 20, digits=1, method="grid", budget=0.01)
        assert_within(ends, truth, 0.6)
        # A claim of 1 or nothing, as far as atoms go: P(S = 1) = E N·0.4·0.4^(N − 1).
        claims = Mixture([(0.8, Discrete({0: 0.5, 1: 0.5})), (0.2, Uniform(0, 1))])
        (ends,) = one_attempt(Compound(HEAVY_COUNT, claims), "pmf", [1], 20)
        assert_within(ends, heavy_sum(lambda k: k * mpf(0.4) ** k), 0.4)
