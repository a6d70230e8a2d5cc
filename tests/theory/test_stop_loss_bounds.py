"""The bounds of Sundt and Dhaene hold, and close in as the order grows."""

import random
from fractions import Fraction

import plain
import pytest
import sympy
from helpers import assert_agree, assert_proves

import exactrisk as er
from exactrisk import theory


def test_the_worked_example():
    p, q = er.Discrete(dict.fromkeys(range(4), "1/4")), er.Discrete({0: "1/2", 1: "1/4", 2: "1/8", 3: "1/8"})
    pairs = theory.stop_loss_differences(p, q, er.Discrete({1: 0.5, 2: 0.5}), 2, orders=3)
    assert [(low * 16, high * 16) for low, high in pairs] == [(-9, 18), (1, 10), (7, 7)]


@pytest.mark.parametrize("seed", range(40))
def test_the_true_difference_lies_inside_bounds_that_tighten(seed):
    rng = random.Random(seed)
    (p, p_table), (q, q_table) = plain.random_count(rng), plain.random_count(rng)
    sizes, x = plain.random_table(rng, [0, 1, 2, 5]), Fraction(rng.randint(0, 16), 2)
    h = er.Discrete(sizes)

    def premium(count):
        return Fraction(plain.quantity(plain.compound(count, sizes), "stop_loss", x))

    pairs = theory.stop_loss_differences(p, q, h, x, orders=5)
    for order, (low, high) in enumerate(pairs, 1):
        assert (low, high) == er.stop_loss_difference(p, q, h, x, order=order)
        assert (
            pairs[max(order - 2, 0)][0]
            <= low
            <= premium(p_table) - premium(q_table)
            <= high
            <= pairs[max(order - 2, 0)][1]
        )
        assert high - low == theory.stop_loss_gap(p, q, h, x, order=order)
    lost = premium(p_table) - premium(plain.mix([(mass, {min(n, 2): 1}) for n, mass in p_table.items()]))
    low, high = theory.cut_count_bounds(p, h, x, order=2)
    assert (
        low <= lost <= high and er.Compound(theory.cut_count(p, 2), h).stop_loss(x) == premium(p_table) - lost
    )
    low, high = theory.convolution_stop_loss_bounds(h, x, more=5, fewer=2)
    assert low <= premium({5: 1}) - premium({2: 1}) <= high


def test_counts_of_unbounded_support():
    p, q, h = er.NegativeBinomial(2.5, mean=4), er.Poisson(4), er.Discrete({1: 0.5, 3: 0.5})
    truth = er.Compound(p, h).stop_loss(15) - er.Compound(q, h).stop_loss(15)
    order = theory.least_stop_loss_order(p, q, h, "1e-20", x=15)
    low, high = er.stop_loss_difference(p, q, h, 15, order=order)
    assert low - "1e-38" < truth < high + "1e-38"
    assert high - low <= "1e-20" < theory.stop_loss_gap(p, q, h, 15, order=order - 1)
    assert theory.least_stop_loss_order(p, q, h, "1e-20") >= order
    assert_agree(
        theory.stop_loss_differences(p, q, h, 15, orders=6)[-1][0],
        er.stop_loss_difference(p, q, h, 15, order=6)[0],
    )


def test_symbolic_bounds():
    n, p = sympy.symbols("n p", positive=True)
    h = er.Discrete({1: 0.5, 2: 0.5})
    formulas = er.stop_loss_difference(er.Binomial(n, p), er.Poisson(n * p), h, 1, order=2)
    for formula, value in zip(
        formulas, er.stop_loss_difference(er.Binomial(9, 0.25), er.Poisson(2.25), h, 1, order=2), strict=True
    ):
        assert_proves(value, str(formula.subs({n: 9, p: sympy.Rational(1, 4)}).evalf(60)), known=55)
