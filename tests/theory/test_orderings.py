"""Stochastic orders between laws, and the conditions that lead to them."""

import exactrisk as er
from exactrisk import theory


def test_the_intermediate_conditions():
    assert theory.step_condition_failures(er.example("gerber"), up_to=20) == {33: [], 38: []}
    assert theory.step_condition_failures(er.Portfolio(0.49, 1, 10), up_to=12)[38] != []


def test_orders_between_finite_laws():
    narrow, wide = er.Discrete({1: 0.5, 3: 0.5}), er.Discrete({0: 0.5, 4: 0.5})
    assert theory.is_less_dangerous(narrow, wide) and theory.is_less_in_stop_loss_order(narrow, wide)
    assert not theory.is_less_dangerous(wide, narrow) and not theory.is_less_in_stop_loss_order(wide, narrow)
    twice = er.Discrete({0: 0.25, 2: 0.5, 4: 0.25})
    assert theory.is_less_in_stop_loss_order(narrow, twice) and not theory.is_less_dangerous(narrow, twice)
