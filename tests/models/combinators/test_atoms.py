"""Atoms that sums, layers and mixtures put into continuous laws."""

import pytest
from helpers import assert_proves, mp

from exactrisk import (
    Affine,
    Asymptotic,
    Compound,
    Discrete,
    Exponential,
    Geometric,
    Layer,
    Lognormal,
    Mixture,
    Normal,
    Pareto,
    Poisson,
    Sum,
    UndefinedError,
    Uniform,
)


class TestAtoms:
    def test_a_sum_of_claims_with_a_positive_lowest_value(self):
        model = Compound(Poisson(1), Sum(Pareto(shape=3, minimum=10), copies=2))
        assert_proves(model.cdf(0), mp.exp(-1))
        assert model.pmf(18).exact == 0
        found = model.quantile(0.99, digits=2)
        assert 125 < found.lower <= 133 and 131 <= found.upper < 140

    def test_a_quantile_at_an_atom_at_zero(self):
        assert Compound(Poisson(1), Normal(1, 1)).quantile(0.3).exact == 0
        layer = Layer(Lognormal(mu=0, sigma=0.5), attachment=1, limit=2.5)
        assert Affine(layer, scale=-2).quantile(0.61).exact == 0

    @pytest.mark.parametrize(
        "claims",
        [
            Layer(Mixture([(0.5, Discrete({1: 1})), (0.5, Uniform(5, 6))]), limit=2),
            Layer(Mixture([(0.5, Poisson(3)), (0.5, Uniform(0, 1))]), attachment=1),
            Affine(
                Layer(Mixture([(0.5, Discrete({1: 1})), (0.5, Pareto(shape=2, minimum=5))]), limit=2), scale=3
            ),
        ],
    )
    def test_no_continuous_asymptotic_form_where_atoms_hold_all_the_mass(self, claims):
        with pytest.raises(UndefinedError, match="atoms may hold all the mass"):
            Asymptotic(Compound(Geometric(0.5), claims))

    def test_some_continuous_mass_is_enough_for_that_form(self):
        claims = Layer(Mixture([(0.5, Discrete({1: 1})), (0.5, Uniform(1, 3))]), limit=2)
        kappa = mp.findroot(
            lambda t: mp.exp(t) / 2 + mp.exp(2 * t) / 4 + mp.exp(t) * mp.expm1(t) / (4 * t) - 2, 0.5
        )
        assert_proves(Asymptotic(Compound(Geometric(0.5), claims)).kappa(digits=10), kappa, 10)
        assert (
            "Assumed"
            in Asymptotic(Compound(Geometric(0.5), Layer(Exponential(rate=1), attachment=3000))).hypotheses
        )
