"""Every query on a random lattice model holds the exact rational from plain convolution."""

import random
from fractions import Fraction

import plain
import pytest
from helpers import assert_proves

import exactrisk as er


def some_points(rng, table):
    atoms = sorted(table)
    return [atoms[0] - 1, atoms[0], atoms[-1], atoms[-1] + 1] + [
        Fraction(rng.choice(atoms)) + shift for shift in (0, 0, 0, 1, Fraction(1, 7), Fraction(-1, 2))
    ]


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.parametrize("method", ["auto", "windows"])
def test_every_query_on_a_random_model(seed, method):
    rng = random.Random(seed)
    model, table = plain.random_model(rng)
    points = some_points(rng, table)
    for kind in ("pmf", "cdf", "sf", "stop_loss"):
        values = getattr(model, kind)(points, method=method)
        # These models are small enough for exact rationals, which would leave the windows untested.
        assert method == "auto" or values.routes == () or method in values.routes
        for x, value in zip(points, values, strict=True):
            assert_proves(value, Fraction(plain.quantity(table, kind, x)))
    assert [end.exact for end in model.support()] == [min(table), max(table)]
    assert_proves(model.moment(3), Fraction(sum(p * x**3 for x, p in table.items())))
    assert er.parse_model(repr(model)) == model


@pytest.mark.parametrize("seed", range(80))
def test_quantiles_at_and_beside_every_kind_of_tie(seed):
    rng = random.Random(seed)
    model, table = plain.random_model(rng)
    tie, tiny = Fraction(plain.quantity(table, "cdf", rng.choice(list(table)))), Fraction(1, 10**60)
    for level in (tie, tie - tiny, min(tie + tiny, 1), Fraction(1, 2), 1):
        var = plain.quantile(table, level)
        assert model.quantile(level).exact == var
        if level < 1:
            tvar = var + plain.quantity(table, "stop_loss", var) / (1 - Fraction(level))
            assert model.tvar(level, exact=True).exact == tvar
