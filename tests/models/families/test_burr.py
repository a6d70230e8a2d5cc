"""Burr's law where the battery's one line does not reach: other shapes, infinite moments and symbols."""

import math

import pytest
import sympy
from helpers import assert_agree, assert_proves, mp, mpf
from models.families import declarations

import exactrisk as er
from exactrisk import symbolic, theory


@pytest.mark.parametrize(("shape1", "shape2"), [(0.3, 2), (2, 1.5), (5, 0.5), (0.5, 7.5)])
def test_declarations_at_other_shapes(shape1, shape2):
    model = er.Burr(shape1=shape1, shape2=shape2, scale=3)
    for check in declarations.checks_for(model):
        declarations.run(check, model)


def test_far_into_both_tails():
    model = er.Burr(shape1=2, shape2=1.5, scale=10)
    assert_proves(model.sf("1e15"), (1 + mp.mpf(10) ** 21) ** -2)
    assert_proves(model.cdf("2e-3000"), 2 * mpf("2e-3001") ** 1.5)
    assert_proves(model.quantile("1e-3000"), 10 * mpf("5e-3001") ** (mp.mpf(2) / 3))
    assert_proves(model.stop_loss("2e300"), 1000 / mpf("2e300") ** 2 / 2)
    assert_proves(model.limited_mean("2e-300"), mpf("2e-300"))


@pytest.mark.parametrize(("shape1", "shape2"), [("0.3", 2), ("0.5", 2), (1, 1), (2, "0.25"), ("1/3", "1.5")])
@pytest.mark.parametrize("limit", ["0.01", "1", "50", "1e40"])
def test_limited_moments_where_the_moments_are_infinite(shape1, shape2, limit):
    model, (a, c, x) = er.Burr(shape1=shape1, shape2=shape2), map(mpf, (shape1, shape2, limit))
    assert model.mean() == model.variance() == model.stop_loss(limit) == model.tvar(0.5) == math.inf

    def truth(k):
        """∫ k·y^(k−1)·P(X > y) dy."""
        return x**k * mp.hyp2f1(a, k / c, 1 + k / c, -(x**c))

    assert_proves(model.limited_mean(limit), truth(1), known=70)
    assert_proves(er.Layer(model, limit=limit).moment(2), truth(2), known=70)


def test_lomax_is_a_special_case():
    own, lomax = er.Burr(shape1=3.5, shape2=1, scale=2), er.Lomax(shape=3.5, scale=2)
    for ask in (
        lambda model: model.skewness(),
        lambda model: model.tvar(0.999),
        lambda model: er.Discretize(model, step=1, method="up").moment(2),
        lambda model: theory.kesten_constant(model, 0.5),
        lambda model: er.Asymptotic(er.Compound(er.Poisson(3), model)).pdf(100),
    ):
        assert_agree(ask(own), ask(lomax))


def test_symbols():
    a, c, s, x = sympy.symbols("a c s x", positive=True)
    model, at = er.Burr(shape1=a, shape2=c, scale=s), {c: 2, s: 3, x: 5}
    assert model.mean().subs(at | {a: sympy.Rational(1, 2)}) == sympy.oo
    for shape1, queries in ((2, ["pdf", "cdf", "stop_loss"]), (sympy.Rational(1, 4), ["limited_mean"])):
        numbers = er.Burr(shape1=shape1, shape2=2, scale=3)
        for what in queries:
            formula = symbolic.closed_form(model, what, x).subs(at | {a: shape1})
            assert_proves(getattr(numbers, what)(5), str(formula.evalf(60)), known=50)
    assert model.mean().subs(at | {a: 2}) == 3 * sympy.pi / 4
