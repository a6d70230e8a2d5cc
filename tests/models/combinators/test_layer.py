"""Layers on single claims and on the aggregate."""

import random
from fractions import Fraction

import plain
import pytest
from helpers import assert_proves, assert_two_routes_agree, mp

import exactrisk as er

EXPONENTIAL = er.Exponential(rate=1)


@pytest.mark.parametrize("seed", range(30))
def test_layers_on_a_lattice(seed):
    rng = random.Random(seed)
    model, table = plain.random_model(rng, 1)
    start, limit = Fraction(rng.randint(-2, 6), 2), rng.choice([None, 0, Fraction(1, 3), 2])
    paid = plain.mix(
        [(p, {min(max(x - start, 0), 10**9 if limit is None else limit): 1}) for x, p in table.items()]
    )
    layer = er.Layer(model, attachment=start, limit=limit)
    for own, truth in ((layer, paid), (er.Sum(layer, copies=2), plain.convolve(paid, paid))):
        for kind in ("pmf", "cdf", "sf", "stop_loss", "limited_mean"):
            for x in (0, Fraction(1, 3), 1, 2, 4):
                assert_proves(getattr(own, kind)(x), Fraction(plain.quantity(truth, kind, x)))
        assert own.quantile(0.7) == plain.quantile(truth, Fraction(7, 10))
        assert_proves(own.moment(2), Fraction(sum(p * x * x for x, p in truth.items())))


def test_layers_on_continuous_claims_and_on_the_aggregate():
    claims = er.Layer(EXPONENTIAL, attachment=1, limit=2)
    atoms = er.Compound(er.Poisson(1), claims).pmf([0, 1, 2])
    nothing = mp.exp(-mp.exp(-1))
    assert atoms[1] == 0
    assert_proves(atoms[0], nothing)
    assert_proves(atoms[2], nothing * mp.exp(-3))
    stop_loss = er.Layer(er.Compound(er.Geometric(0.5), EXPONENTIAL), attachment=2)
    assert_proves(stop_loss.mean(), mp.exp(-1))
    assert_proves(stop_loss.moment(2), 4 * mp.exp(-1))
    with pytest.warns(er.PrecisionWarning, match="steps along its premium"):
        assert_proves(er.Layer(stop_loss, limit=60).moment(2), 4 * mp.exp(-1), digits=2)
    nested = er.Compound(er.Poisson(1), stop_loss)
    assert_proves(nested.cdf(0), mp.exp(-mp.exp(-1) / 2))
    same = er.Compound(er.Poisson(mp.exp(-1) / 2), er.Exponential(rate=0.5))
    assert_two_routes_agree(nested.sf(3, digits=2), same.sf(3), digits=2)
