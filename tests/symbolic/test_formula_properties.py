"""Each formula, derived with symbols, is true at random numbers that meet its conditions.

`formula_cases.py` does the same for the formulas as they come without a model.
"""

import os
import random
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import pytest
import sympy
from formula_models import TRIALS

import exactrisk as er
from exactrisk import symbolic

pytestmark = pytest.mark.filterwarnings(
    "ignore::exactrisk.InputWarning", "ignore::exactrisk.PrecisionWarning"
)

ROUNDS = int(os.environ.get("EXACTRISK_FORMULA_ROUNDS", 2))
MOST_DRAWS = 200 * ROUNDS
SYMBOLS = SimpleNamespace(
    z=sympy.Symbol("z", real=True),
    **{name: sympy.Symbol(name, positive=True) for name in "b c d g k p q L lam".split()},
)
# Few values, so that ties are common; some break a condition, and must be refused.
SIZES = ["1/4", "1/2", "1", "3/2", "2", "3", "5"]
SHARES = ["1/10", "1/3", "1/2", "3/4", "1", "3/2"]
CHOICES = {
    **dict.fromkeys("a b c d L lam epsilon theta u".split(), SIZES),
    **dict.fromkeys("p q alpha s".split(), SHARES),
    "g": ["1/2", "1", "2", "3", "7/2", "5"],
    "k": ["1", "2", "5/2", "3"],
    "n": ["2", "5"],
    "x": ["-1", "0", *SIZES, "6"],
    "z": ["-2", "-1/2", "0", "1/2", "1"],
}


def takes_a_model(name):
    try:
        symbolic.formula(name, er.Poisson(1))
    except er.ExactRiskError as error:
        return "has no use for model" not in str(error)
    return True


def test_every_formula_that_takes_a_model_has_trials():
    assert {name for name in symbolic.formulas() if takes_a_model(name)} == TRIALS.keys()
    assert all(trials and all(own.truth or own.twin for own in trials) for trials in TRIALS.values())


def admissible_draws(formula, rng):
    names = {symbol.name for symbol in formula._parameters} - {root.symbol.name for root in formula._roots}
    for _ in range(MOST_DRAWS):
        numbers = {name: Fraction(rng.choice(choices)) for name, choices in CHOICES.items()}
        try:
            yield numbers, formula.evaluate(digits=15, **{name: numbers[name] for name in names})
        except er.InputError as error:
            assert "a condition is broken" in str(error)


def assert_equal(value, other, where):
    for own in (value, other):
        assert own.is_infinite or own.upper - own.lower <= 1e-9 * max(abs(own.lower), 1e-9), where
    assert value.lower <= other.upper and other.lower <= value.upper, (where, value, other)


def assert_export_agrees(formula, numbers, value):
    if formula.definitions:
        return
    scope = {}
    exec(formula.export("python"), scope)
    with mpmath.workdps(40):
        found = scope[formula.name.replace("-", "_")](*(numbers[symbol.name] for symbol in formula.symbols))
    assert float(found) == pytest.approx(float(value), rel=1e-9, abs=1e-25)


@pytest.mark.parametrize(
    ("name", "index"), [(name, index) for name, trials in TRIALS.items() for index in range(len(trials))]
)
def test_the_relation_holds(name, index):
    trial = TRIALS[name][index]
    formula = symbolic.formula(name, **trial.options(SYMBOLS))
    draws = list(
        zip(range(ROUNDS), admissible_draws(formula, random.Random(f"{name} {index}")), strict=False)
    )
    assert len(draws) == ROUNDS
    for _, (numbers, value) in draws:
        given = SimpleNamespace(**numbers)
        options = trial.options(given)
        where = options, numbers["x"]
        if trial.twin:
            assert_equal(value, trial.twin(given, **options), where)
        if trial.truth:
            truth = trial.truth(given, **options)
            if formula.relation == "=":
                assert_equal(value, truth, where)
            else:
                small, large = (truth, value) if formula.relation == "≤" else (value, truth)
                assert small.lower <= large.upper, (where, value, truth)
        assert_export_agrees(formula, numbers, value)
