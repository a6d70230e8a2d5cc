"""Infinite sums over a discretised law, and their remainders."""

from fractions import Fraction

import pytest
from flint import fmpq, fmpq_poly
from helpers import assert_proves, ends, fraction, mp, mpf

import exactrisk as er
from exactrisk import (
    Affine,
    Compound,
    Discrete,
    Discretize,
    Exponential,
    Gamma,
    Layer,
    Lognormal,
    Lomax,
    Mixture,
    Poisson,
    Sum,
    Uniform,
)
from exactrisk.models.combinators import tail_sums
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.proof import quietly
from exactrisk.theory import (
    rate_function,
)


def floored(model, step=1):
    return Discretize(model, step=step, method="down")


GEOMETRIC = floored(Exponential(rate=1))  # P(N ≥ k) = exp(−k)


def assert_within(ends, truth, width):
    lower, upper = map(fraction, ends)
    assert lower <= fraction(truth) <= upper
    assert upper - lower <= fraction(width) * abs(fraction(truth))


class TestDiscretisedTails:
    def test_an_mgf_whose_first_terms_are_all_tiny(self):
        rare = Fraction(1, 10**60)
        model = floored(Mixture([(1 - rare, Discrete({-200: 1})), ("1e-60", Exponential(rate=5))]))
        truth = mpf(1 - rare) * mp.exp(-200) + mpf(rare) * mp.expm1(-5) / mp.expm1(-4)
        assert_proves(model.mgf(1, digits=10), truth, 10)

    @pytest.mark.parametrize("t", [0.1, 0.9, 0.99])
    def test_an_mgf_up_to_near_its_pole(self, t):
        assert_proves(GEOMETRIC.mgf(t, digits=12), mp.expm1(-1) / mp.expm1(mpf(t) - 1), 12)

    def test_a_rate_function(self):
        q = mp.exp(-1)
        truth = 10 * mp.log(10 / (11 * q)) - mp.log(11 * (1 - q))
        assert_proves(rate_function(GEOMETRIC, 10, digits=5), truth, 5)

    @pytest.mark.parametrize("mean", [1, 70])
    def test_infinitely_many_atoms_on_the_edges(self, mean):
        model = floored(Mixture([(0.5, Uniform(0, 1)), (0.5, Poisson(mean))]))
        assert_proves(model.mean(), Fraction(mean, 2))
        assert_proves(model.moment(2), Fraction(mean + mean**2, 2))

    def test_an_atom_on_the_edge_where_the_first_terms_end(self):
        truth = mp.fsum(mp.exp(-mp.mpf(k) / 50) for k in range(1, 66))
        shifted = Mixture([(0.5, Layer(Exponential(scale=50), limit=65)), (0.5, Affine(GEOMETRIC, scale=-1))])
        assert_proves(floored(shifted).stop_loss(0), truth / 2)

    def test_a_compound_of_limited_claims(self):
        total = Compound(Poisson(1), Mixture([(0.5, Discrete({1: 1})), (0.5, Uniform(0, 1))]))
        parts = Sum(Poisson(0.5), floored(Compound(Poisson(0.5), Uniform(0, 1))))
        limited = Compound(Poisson(1), Layer(Uniform(0, 2), limit=1))
        with quietly():
            found = [floored(model).stop_loss(1, digits=2, budget=0.5) for model in (limited, total)]
        truth = parts.stop_loss(1, digits=5)
        for value in found:
            assert_within((value.lower, value.upper), truth.lower, 0.1)

    def test_many_premiums_share_one_infinite_sum(self):
        points = [0, 1, 2, 7, 7, 400, 401]
        for k, value in zip(points, GEOMETRIC.stop_loss(points), strict=True):
            assert_proves(value, mp.exp(-k) / mp.expm1(1))

    def test_a_discretised_claim_on_a_grid(self):
        model = Sum(Discretize(Lomax(shape=7, scale=5), step=0.5, method="up"), Lognormal(mu=0, sigma=0.5))

        def cdf(x):
            x = mpf(x)
            return mp.fsum(
                (mpf(Fraction(10, 9 + k)) ** 7 - mpf(Fraction(10, 10 + k)) ** 7)
                * mp.ncdf(2 * mp.log(x - k / 2))
                for k in range(1, int(mp.ceil(2 * x)))
            )

        with quietly():
            found = model.quantile(0.93, digits=2, budget=0.05)
        assert cdf(found.lower) <= 0.93 <= cdf(found.upper) and found.upper - found.lower < 0.2

    def test_moments_of_a_sum_with_no_formula_for_its_excess(self):
        model = Discretize(Sum(Gamma(shape=0.5, scale=2), Exponential(rate=1)), step=1, method="nearest")

        def sf(x):
            root = mp.sqrt(x / 2)
            return mp.erfc(root) + mp.exp(-x) * mp.erfi(root)

        tails = [sf(k + mp.mpf(0.5)) for k in range(120)]
        truth = mp.fsum((2 * k + 1) * tail for k, tail in enumerate(tails)) - mp.fsum(tails) ** 2
        assert_proves(model.variance(digits=2, budget=0.1), truth, 2, known=20)

    def test_chernoffs_rest_holds_the_sum(self):
        rest = tail_sums._by_chernoff(
            Exponential(rate=1), 0, fmpq_poly([1, 2]), fmpq(30), fmpq(1, 4), Effort(40)
        )
        truth = mp.nsum(lambda j: (1 + 2 * j) * mp.exp(-30 - j / 4), [0, mp.inf])
        assert float(truth) < rest.upper() < 1e5 * float(truth)


def test_the_remainder_of_euler_and_maclaurin_is_inside():
    model = er.Lomax(shape=2, scale=1)
    with working(300), pytest.MonkeyPatch.context() as patch:
        patch.setattr(tail_sums, "precision", lambda: 0)
        low, high = ends(
            tail_sums._by_euler_maclaurin(model, 0, fmpq_poly([1]), fmpq(64), fmpq(1), Effort(200))
        )
    assert mpf(low) <= mp.zeta(2, 65) <= mpf(high) and high - low < 1e-7
