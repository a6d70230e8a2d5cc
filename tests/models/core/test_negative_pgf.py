"""The generating function at a negative argument."""

import pytest
from helpers import assert_proves, mp, mpf

from exactrisk import (
    Affine,
    Discretize,
    Exponential,
    Layer,
    Pareto,
    Poisson,
    Twisted,
    UndefinedError,
)


def floored(model, step=1):
    return Discretize(model, step=step, method="down")


GEOMETRIC = floored(Exponential(rate=1))  # P(N ≥ k) = exp(−k)
HEAVY_COUNT = floored(Pareto(shape=0.5, minimum=1))  # P(N ≥ k) = 1/√k


def heavy_sum(term, last=150):
    return mp.fsum((1 / mp.sqrt(k) - 1 / mp.sqrt(k + 1)) * term(k) for k in range(1, last))


class TestNegativePgf:
    @pytest.mark.parametrize("z", [-0.5, -0.99, -1, -2])
    def test_laws_with_no_last_value(self, z):
        s, q = mpf(z), mp.exp(-1)
        assert_proves(Layer(Poisson(2), attachment=1).pgf(z), (mp.exp(2 * s - 2) - q**2) / s + q**2)
        assert_proves(Twisted(Poisson(2), theta=1).pgf(z), mp.exp(2 * mp.e * (s - 1)))
        assert_proves(GEOMETRIC.pgf(z), (1 - q) / (1 - q * s))

    def test_a_law_with_no_lowest_value(self):
        q = mp.exp(-1)
        assert_proves(Affine(GEOMETRIC, scale=-1).pgf(-0.5), (1 - q) / (1 + 2 * q))

    def test_an_infinite_mean(self):
        assert_proves(HEAVY_COUNT.pgf(-0.5), heavy_sum(lambda k: mpf(-0.5) ** k, 400))

    def test_past_the_radius(self):
        with pytest.raises(UndefinedError, match="converge"):
            GEOMETRIC.pgf(-3)
