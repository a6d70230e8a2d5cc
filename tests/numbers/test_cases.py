"""An expression with symbols holds for all admissible numbers: put them in afterwards, and ask the engine."""

import random

import pytest
import sympy
from helpers import assert_proves

import exactrisk as er
from exactrisk.numbers.cases import explore, holds, joined
from exactrisk.numbers.inequalities import are_impossible
from exactrisk.symbolic import closed_form

a, b, d, L, p = sympy.symbols("a b d L p", positive=True)
x, c = sympy.symbols("x c", real=True)
# Few values, so that ties between parameters, points and ends are common.
NUMBERS = [sympy.Rational(text) for text in ("1/4", "1/2", "1", "1", "2", "3", "10", "12")]

MODELS = [
    "Exponential(rate=b)",
    "Pareto(shape=a, minimum=b)",
    "Lomax(shape=a, scale=2)",
    "Uniform(a, b)",
    "Lognormal(mu=0, sigma=b)",
    "Normal(c, b)",
    "Weibull(shape=a, scale=1)",
    "Discrete([(a, p), (2, 1 - p)])",
    "Layer(Pareto(shape=3, minimum=10), attachment=d)",
    "Layer(Pareto(shape=a, minimum=1), limit=L)",
    "Layer(Uniform(0, 1), limit=L)",
    "Layer(Uniform(a, b), attachment=c, limit=L)",
    "Layer(Layer(Exponential(rate=1), limit=L), attachment=d, limit=2)",
    "Layer(Affine(Exponential(rate=1), scale=c, shift=2), attachment=d)",
    "Layer(Discrete([(a, p), (2, 1 - p)]), attachment=d)",
    "Layer(Mixture([(p, Uniform(0, 2)), (1 - p, Pareto(shape=2, minimum=1))]), attachment=d)",
    "Affine(Pareto(shape=a, minimum=1), scale=c)",
    "Affine(Layer(Exponential(rate=1), limit=L), scale=c, shift=1)",
    "Mixture([(p, Exponential(rate=1)), (1 - p, Pareto(shape=2, minimum=10))])",
    "Sum(Exponential(rate=a), Exponential(rate=b), Gamma(shape=2, rate=1))",
    "Sum(Uniform(0, a), Uniform(1, 2))",
    "Sum(Pareto(shape=a, minimum=1), Lomax(shape=b, scale=1))",
    "Compound(Geometric(p), Gamma(shape=a, rate=b))",
    "Compound(Poisson(b), Layer(Lomax(shape=a, scale=1), attachment=d))",
    "Compound(NegativeBinomial(a, p), Discrete({1: 0.5, 2: 0.5}))",
    "Discretize(Exponential(rate=b), step=1, method='nearest')",
    "Discretize(Uniform(c, 2), step=1, method='up')",
    "Compound(Poisson(1), Discretize(Normal(c, 1), step=1, method='up'))",
    "ZeroModified(Logarithmic(p), p0=a)",
    "MostDangerous(mean=1, variance=a, maximum=3)",
    "LeastDangerous(mean=1, variance=a, maximum=3)",
]
POINT_QUERIES = ("pmf", "cdf", "sf", "stop_loss", "limited_mean")


def built(text, numbers):
    return eval(
        text, {**vars(er), **{symbol.name: numbers.get(symbol, symbol) for symbol in (a, b, c, d, L, p)}}
    )


def formulas_of(model):
    point = x if model._lattice is None else 2
    asks = {
        "mean": (model.mean, ()),
        "variance": (model.variance, ()),
        "mgf": (lambda: model.mgf(x), (x,)),
        **{what: (lambda what=what: closed_form(model, what, point), (point,)) for what in POINT_QUERIES},
    }
    for name, (ask, arguments) in asks.items():
        try:
            formula = ask()
        except (er.UnsupportedError, er.InputError):
            continue
        # A sum with no closed form still has a formula where its premium is infinite, and none elsewhere.
        is_only_infinite = formula.is_Piecewise and formula.args[0].expr == sympy.oo
        if not (
            formula.has(sympy.Integral)
            or is_only_infinite
            or (formula.has(sympy.nan) and name == "stop_loss")
        ):
            yield name, formula, arguments


@pytest.mark.parametrize("text", MODELS)
def test_a_bare_expression_holds_for_all_admissible_numbers(text):
    er.Model  # noqa: B018 (loads the names)
    rng, symbolic = random.Random(text), built(text, {})
    formulas, checked = list(formulas_of(symbolic)), 0
    for _ in range(400):
        numbers = {symbol: rng.choice(NUMBERS) for symbol in (a, b, d, L, p)}
        numbers |= {symbol: rng.choice(NUMBERS) * rng.choice([1, 1, 1, 0, -1]) for symbol in (x, c)}
        if not all(condition.subs(numbers) for condition in symbolic._conditions):
            continue
        model = built(text, numbers)
        for name, formula, arguments in formulas:
            try:
                truth = getattr(model, name)(*(numbers.get(own, own) for own in arguments), digits=15)
            except (er.UndefinedError, er.UnsupportedError):
                continue
            found = formula.subs(numbers).evalf(30)
            assert float(found) == pytest.approx(float(truth), rel=1e-12, abs=1e-25), (name, numbers)
            checked += 1
        if checked > 40:
            break
    assert checked > 40 or not formulas


@pytest.mark.parametrize(
    ("formula", "numbers", "truth"),
    [
        (lambda: er.Layer(er.Pareto(shape=3, minimum=10), attachment=d).mean(), {d: 1}, 14),
        (lambda: er.Layer(er.Uniform(0, 1), limit=L).mean(), {L: 3}, sympy.S.Half),
        (lambda: er.Pareto(shape=a, minimum=1).mean(), {a: sympy.S.Half}, sympy.oo),
        (lambda: er.Geometric(p).pgf(2), {p: sympy.Rational(1, 4)}, sympy.oo),
    ],
)
def test_the_other_side_of_a_comparison(formula, numbers, truth):
    assert formula().subs(numbers) == truth


def test_a_mixture_below_the_start_of_one_part():
    model = er.Mixture([(0.9, er.Exponential(rate=1)), (0.1, er.Pareto(shape=2, minimum=10))])
    assert closed_form(model, "sf", x).subs(x, 1) == 9 * sympy.exp(-1) / 10 + sympy.Rational(1, 10)
    assert_proves(model.sf(1), str(closed_form(model, "sf", x).subs(x, 1).evalf(60)), known=55)


def test_the_constructors_checks_become_conditions():
    model = er.Mixture([(p, er.Uniform(a, b)), (1 - p, er.Poisson(1))])
    assert set(model._conditions) == {a < b, p <= 1}


def test_a_case_with_no_formula_is_not_a_number():
    def compute():
        if holds(a < 1):
            raise er.UndefinedError("no formula here")
        return a

    formula = joined(explore(compute))
    assert (formula.subs(a, 2), formula.subs(a, sympy.S.Half)) == (2, sympy.nan)


def test_a_comparison_outside_a_formula_is_not_decided():
    with pytest.raises(er.InputError, match="depends on whether"):
        holds(a < 1)


def test_relations_that_some_numbers_meet_are_never_called_impossible():
    rng, terms, refuted = random.Random(0), [a, b, x, a * b, 1 / a, x * a, x / (a + 1), sympy.S.One], 0
    kinds = [sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne]
    for _ in range(30):
        numbers = {a: rng.choice(NUMBERS), b: rng.choice(NUMBERS), x: rng.choice([-1, 0, 1, 2])}
        drawn = [
            rng.choice(kinds)(rng.choice(terms) - rng.choice(terms), rng.choice(terms)) for _ in range(5)
        ]
        true = [own if own.subs(numbers) else ~own for own in drawn if own.is_Relational]
        assert not are_impossible(true)
        refuted += bool(true) and are_impossible([*true, ~true[0]])
    assert refuted > 25


def test_a_count_with_symbols_must_be_whole():
    with pytest.raises(er.InputError, match="values 0, 1, 2"):
        er.Compound(er.Uniform(0, a), er.Poisson(1))
    for count in (er.Discrete({a: 1}), er.Affine(er.Poisson(1), scale=a)):
        assert er.Compound(count, er.Poisson(1))._conditions == (sympy.Eq(a, sympy.floor(a)),)


def test_ruin_has_no_finite_mean_without_a_loading():
    mean = er.MaximalLoss(er.Exponential(rate=1), loading=c).mean()
    assert (mean.subs(c, 2), mean.subs(c, -sympy.S.Half)) == (sympy.S.Half, sympy.nan)
