"""Formulas in which symbols leave a comparison open, and `Formula.evaluate`."""

import copy
import math
import pickle
import shutil
import subprocess
from fractions import Fraction

import pytest
import sympy

import exactrisk as er
from exactrisk import symbolic, theory
from exactrisk.theory import orderings

a, b, c, d, p, L = sympy.symbols("a b c d p L", positive=True)
z = sympy.Symbol("z", real=True)
GAMMA_CLAIMS = er.Compound(er.NegativeBinomial(2, "1/2"), er.Gamma(shape=2, rate=1))


def assert_same(value, other):
    assert min(value.digits, other.digits) >= 30
    assert value.lower <= other.upper and other.lower <= value.upper


def assert_refused(formula, **numbers):
    with pytest.raises(er.InputError, match="a condition is broken"):
        formula.evaluate(**numbers)


def test_layers_on_either_side_of_an_end():
    excess = symbolic.formula("random-sum-mean", er.Layer(er.Pareto(shape=3, minimum=10), attachment=d))
    assert [excess.evaluate(d=own).exact for own in (1, 10, 20)] == [14, 5, Fraction(5, 4)]
    capped = symbolic.formula("random-sum-mean", er.Layer(er.Uniform(0, 1), limit=L))
    assert [capped.evaluate(L=own).exact for own in (3, "1/2")] == [Fraction(1, 2), Fraction(3, 8)]


@pytest.mark.parametrize("limit", ["1/10", 1, 5])
def test_berry_esseen_keeps_the_atom(limit):
    def total(own):
        return er.Sum(er.Layer(er.Exponential(rate=1), limit=own), copies=10)

    value = symbolic.formula("berry-esseen", total(L)).evaluate(L=limit)
    assert value > 0 and value.kind == "proven upper bound"
    assert_same(value, er.NormalApproximation(total(limit)).error_bound())


def test_a_mixture_below_the_minimum_of_one_part():
    model = er.Mixture([(0.9, er.Exponential(rate=1)), (0.1, er.Pareto(shape=2, minimum=10))])
    assert float(symbolic.formula("closed-form", model).evaluate(x=1)) == pytest.approx(0.9 / math.e + 0.1)


def test_stop_loss_bounds_past_the_largest_claim():
    models = er.Poisson(2), er.Poisson(1), er.Uniform(0, 1)
    truth = er.Compound(models[0], models[2]).stop_loss(4, digits=4)
    truth -= er.Compound(models[1], models[2]).stop_loss(4, digits=4)
    lower, upper = (
        symbolic.formula(name, models[0], against=models[1], claims=models[2], order=1).evaluate(x=4)
        for name in ("stop-loss-lower", "stop-loss-upper")
    )
    assert lower < truth < upper and float(truth) == pytest.approx(0.001181, rel=1e-3)
    assert float(lower) == pytest.approx(-0.5 / math.e)


def test_kesten_needs_a_finite_weight():
    claims = er.Pareto(shape=2, minimum=1)
    formula = symbolic.formula("kesten", er.Compound(er.Geometric(p), claims), epsilon=1)
    assert (2 * p > 1) in formula.conditions
    assert_refused(formula, p="1/2", x=9)
    assert_same(
        formula.evaluate(p="3/4", x=9), theory.kesten_bound(er.Geometric("3/4"), claims, 9, epsilon=1)
    )


def test_a_symbolic_amount_is_a_lattice_and_two_are_unknown():
    formula = symbolic.formula(
        "lattice-asymptotic-tail", er.Compound(er.Geometric("1/2"), er.Discrete({a: 1}))
    )
    assert float(formula.evaluate(a=3, x=30)) == pytest.approx(2**-11)
    assert_refused(formula, a=3, x=31)
    for claims in (
        er.Discrete({a: 0.5, b: 0.5}),
        er.Discrete({1: 0.5, a: 0.5}),
        er.Affine(er.Poisson(1), shift=a),
    ):
        with pytest.raises(er.UnsupportedError, match="symbols leave open"):
            symbolic.formula("lattice-asymptotic-tail", er.Compound(er.Geometric("1/2"), claims))


def test_the_saddle_point_is_the_root_in_its_range():
    formula = symbolic.formula("chernoff", GAMMA_CLAIMS, x=40)
    assert_same(formula.evaluate(), er.chernoff_bound(GAMMA_CLAIMS, 40))
    assert formula.evaluate() > GAMMA_CLAIMS.sf(40, digits=3) > 3e-5
    (theta,), (equation,) = formula.symbols, formula.definitions
    roots = sympy.real_roots(sympy.numer(sympy.together(equation.lhs - equation.rhs).cancel()))
    inside = [root for root in roots if all(own.subs(theta, root.evalf(30)) for own in formula.conditions)]
    assert len(roots) == 3 and len(inside) == 1
    with pytest.raises(er.InputError, match="found from its equation"):
        formula.evaluate(theta="1/10")
    with pytest.raises(er.ExactRiskError):
        symbolic.formula("chernoff", GAMMA_CLAIMS, x=40, theta=2)
    assert symbolic.formula("chernoff", GAMMA_CLAIMS, x=40, theta="1/10").evaluate() > formula.evaluate()


@pytest.mark.parametrize("model", [GAMMA_CLAIMS, er.Sum(er.Uniform(0, 1), copies=8)])
def test_the_rate_is_zero_at_the_mean(model):
    assert symbolic.formula("rate-function", model).evaluate(x=4).exact == 0


def test_an_exponent_that_was_fixed_is_not_taken_on_trust():
    model = er.Compound(er.Geometric("1/2"), er.Discrete({1: 0.5, 3: 0.5}))
    assert_same(symbolic.formula("asymptotic-tail", model).evaluate(x=50), er.Asymptotic(model).sf(50))
    assert_refused(symbolic.formula("asymptotic-tail", model, kappa=1), x=50)


def test_an_exponent_that_was_fixed_is_accepted_once_it_is_proven():
    model = er.Compound(er.Geometric("4/5"), er.Discrete({1: 0.5, 3: 0.5}))
    formula = symbolic.formula("asymptotic-tail", model, kappa=sympy.log(2))
    for own in (formula, pickle.loads(pickle.dumps(formula))):
        assert_same(own.evaluate(x=50), er.Asymptotic(model).sf(50))
    # The adjustment coefficient is 0.0473 at this loading.
    bound = symbolic.formula("lundberg", er.Gamma(shape=3, rate=1), R=c)
    assert float(bound.evaluate(c="0.04", theta="0.1", u=25)) == pytest.approx(1 / math.e)
    assert_refused(bound, c="0.05", theta="0.1", u=25)
    assert_refused(bound, c=5, theta="0.1", u=25)


def test_a_float_counts_as_its_binary_value():
    value = symbolic.formula("random-sum-mean", er.Poisson(0.1 * a)).evaluate(a=1)
    assert value.exact == Fraction(0.1) and value.kind == "approximation"
    # The true mean is 1e-20·a, and SymPy's rounding has lost it.
    lost = er.Sum(er.Normal(1e-20 * a, 1), er.Normal(a, 1), er.Normal(-a, 1))
    assert symbolic.formula("random-sum-mean", lost).evaluate(a=1).kind == "approximation"


def test_an_irrational_zero_ends_in_a_true_interval():
    formula = symbolic.formula("random-sum-mean", er.Normal(sympy.log(a) + sympy.log(b), 1))
    with pytest.warns(er.PrecisionWarning, match="may be zero"):
        value = formula.evaluate(a=2, b="1/2")
    assert -Fraction(1, 10**100) < value.lower <= 0 <= value.upper < Fraction(1, 10**100)


@pytest.mark.parametrize("x", ["9/20", "1/2", "4/5"])
def test_a_saddle_point_near_a_removable_singularity(x):
    model = er.Twisted(er.Uniform(0, 1), theta=-1)
    assert_same(symbolic.formula("rate-function", model).evaluate(x=x), theory.rate_function(model, x))


@pytest.mark.parametrize(
    "build, number",
    [
        (lambda own: er.Affine(er.Binomial(3, "1/2"), scale=own), 0),
        (lambda own: er.Sum(er.Affine(er.Exponential(rate=1), shift=own), er.Exponential(rate=1)), 2),
        (lambda own: er.Compound(er.Poisson(1), er.Discrete({own: 1})), 0),
        (lambda own: er.Compound(er.Binomial(2, own), er.Exponential(rate=1)), 1),
        (lambda own: er.Compound(er.Poisson(own), er.Exponential(rate=1)), 0),
        (lambda own: er.Sum(er.Poisson(1), copies=own), 0),
        (lambda own: er.Binomial(3, own), 0),
        (lambda own: er.Binomial(3, own), 1),
        (lambda own: er.Discrete({0: own, 3: 1 - own}), 1),
        (lambda own: er.Poisson(own), 0),
        (er.Geometric, 1),
    ],
)
@pytest.mark.parametrize("symbol", [z, sympy.Symbol("n", nonnegative=True)])
def test_a_bare_rate_function_where_the_support_shrinks(build, number, symbol):
    points = [0, 1, 3]
    found = [float(own.subs(symbol, number)) for own in theory.rate_function(build(symbol), points)]
    assert found == pytest.approx([float(own) for own in theory.rate_function(build(number), points)])


def test_the_ranges_of_parameters_are_conditions():
    mixture = er.Mixture([(p, er.Exponential(rate=1)), (1 - p, er.Uniform(a, b))])
    formula = symbolic.formula("closed-form", mixture)
    assert not any(isinstance(own, str) for own in formula.conditions)
    assert_refused(formula, p=2, a=1, b=2, x=1)
    assert_refused(formula, p="1/2", a=2, b=1, x=1)
    assert_refused(formula, p="1/2", a=-1, b=1, x=1)
    two = symbolic.formula("closed-form", er.Sum(er.Exponential(rate=a), er.Exponential(rate=b)))
    assert_same(two.evaluate(a=2, b=2, x=1), er.Gamma(shape=2, rate=2).sf(1))


def test_a_rounded_law_with_a_symbol():
    def rounded(rate):
        return er.Discretize(er.Exponential(rate=rate), step=1, method="nearest")

    assert_same(symbolic.formula("closed-form", rounded(b), what="pmf", x=2).evaluate(b=1), rounded(1).pmf(2))


def test_an_ordering_condition_can_be_undecided(monkeypatch):
    monkeypatch.setattr(orderings, "decide", lambda *_: None)
    report = theory.ordering_conditions(er.example("gerber"))
    assert {own.holds for own in report.conditions.values()} == {None}
    assert report.theorems == () and report.undecided == (2, 3, 4, 5)
    assert (
        "(30) is undecided" in str(report) and "fails" not in str(report) and "not apply" not in str(report)
    )


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ({"lam": 1, "x": 3}, "needs a number for b"),
        ({"lam": 1, "b": 1, "x": 3, "lamb": 1}, "did you mean lam"),
        ({"lam": 1, "b": 0, "x": 3}, "b must be positive"),
        ({"lam": 4, "b": 1, "x": 3}, "holds only where x >= lam/b"),
        ({"lam": 1, "b": 1, "x": "exit()"}, "must be a finite number"),
        ({"lam": 1, "b": 1, "x": a}, "must be a rational"),
        ({"lam": 1, "b": 1, "x": 3, "digits": 0}, "digits must be"),
    ],
)
def test_bad_numbers(numbers, message):
    with pytest.raises(er.InputError, match=message):
        symbolic.formula("chernoff").evaluate(**numbers)


def test_values_say_what_they_enclose():
    far = symbolic.formula("chernoff").evaluate(lam=1, b=1, x=10**6, digits=200)
    assert far.digits == 200 and str(far).endswith("e-433427")
    cut = er.DePril(er.Portfolio(p, 1, 3), order=1)
    assert symbolic.formula("closed-form", cut, x=2).evaluate(p="1/10").kind == "approximation"


def test_copies_keep_every_condition():
    formula = symbolic.formula("chernoff", er.Compound(er.Geometric(p), er.Gamma(shape=2, rate=b)))
    assert sympy.StrictGreaterThan(b, 0, evaluate=False) in formula.conditions
    for twin in (pickle.loads(pickle.dumps(formula)), copy.deepcopy(formula), copy.copy(formula)):
        assert twin == formula and str(twin) == str(formula)
        assert_same(twin.evaluate(p="1/2", b=1, x=9), formula.evaluate(p="1/2", b=1, x=9))


def test_a_formula_stored_without_its_ranges_opens_and_is_not_evaluated():
    formula, stored = symbolic.formula("chernoff"), symbolic.Formula.__new__(symbolic.Formula)
    stored.__setstate__({name: value for name, value in vars(formula).items() if not name.startswith("_")})
    assert str(stored) == str(formula)
    with pytest.raises(er.UnsupportedError, match="derive it again"):
        stored.evaluate(lam=1, b=1, x=9)


def test_de_prils_transform_needs_a_law_from_zero_with_symbols_too():
    with pytest.raises(er.InputError, match="none below"):
        theory.de_pril_transform(er.Affine(er.Poisson(a), shift=-1), 3)


def test_exports_of_a_formula_in_pieces(tmp_path):
    formula = symbolic.formula("closed-form", er.Layer(er.Uniform(a, b), attachment=d, limit=L))
    assert r"\begin{cases}" in formula.export("latex") and "ifelse(" in formula.export("r")
    assert formula.export("excel").startswith("=IF(")
    assert all("Condition: a < b" in formula.export(own) for own in ("text", "python", "r", "c", "excel"))
    if shutil.which("cc") is None:
        pytest.skip("needs a C compiler")
    main = '#include <stdio.h>\nint main(void) { printf("%g", closed_form(2, 1, 5, 2, 1)); }\n'
    (tmp_path / "layer.c").write_text(formula.export("c") + main, encoding="utf-8")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "layer.c", "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"], capture_output=True, text=True, check=True).stdout == "0.5"


def at(model, what, x):
    """The quantity as a bare expression if there are symbols, and else as a value."""
    has_symbols = model._symbols or isinstance(x, sympy.Basic)
    return symbolic.closed_form(model, what, x) if has_symbols else getattr(model, what)(x)


BARE = {
    "rate of a binomial": lambda u, x: er.rate_function(er.Binomial(2, u / 4), x),
    "rate of a mirrored law": lambda u, x: er.rate_function(er.Affine(er.Poisson(u), scale=x), 1),
    "rate of a compound": lambda u, x: er.rate_function(
        er.Compound(er.Poisson(u), er.Exponential(rate=1)), x
    ),
    "rate of two amounts": lambda u, x: er.rate_function(er.Discrete([(u, 0.25), (2, 0.75)]), x),
    "chernoff": lambda u, x: er.chernoff_bound(er.Poisson(u), x),
    "chernoff, lower": lambda u, x: er.chernoff_bound(er.Exponential(rate=u), x, tail="lower"),
    "exponential premium": lambda u, x: theory.exponential_premium(er.Exponential(rate=2), u),
    "kesten": lambda u, x: theory.kesten_bound(
        er.Geometric(u / 4), er.Pareto(shape=2, minimum=1), x, epsilon=1
    ),
    "largest claim": lambda u, x: theory.largest_claim_tail(er.Poisson(2), er.Uniform(0, u), x),
    "cdf bounds": lambda u, x: theory.cdf_bounds(x, mean=1, variance=u, maximum=4)[0],
    "error of Hipp": lambda u, x: er.Hipp(er.Portfolio(u / 4, 1, 3), order=2).error_bound(),
    "mass of De Pril": lambda u, x: er.DePril(er.Portfolio("1/5", x, 3), order=2).total_mass(),
    "translated gamma": lambda u, x: at(er.TranslatedGamma(er.Poisson(u)), "sf", 4 * x),
    "normal power": lambda u, x: at(er.NormalPower(er.Poisson(u)), "cdf", 4 * x),
    "negative skewness": lambda u, x: er.TranslatedGamma(er.Bernoulli(u / 4)).parameters()["rate"],
    "continuity": lambda u, x: at(
        er.NormalApproximation(er.Poisson(u), continuity_correction=True), "pmf", x
    ),
    "lattice tail": lambda u, x: at(
        er.Asymptotic(er.Compound(er.Geometric("1/2"), er.Discrete({u: 1}))), "sf", x
    ),
    "lattice mass": lambda u, x: at(
        er.Asymptotic(er.Compound(er.Geometric("1/2"), er.Discrete({u: 1}))), "pmf", x
    ),
    "exponent": lambda u, x: er.Asymptotic(
        er.Compound(
            er.Geometric("9/10"),
            er.Mixture([(u / 3, er.Exponential(rate=50)), (1 - u / 3, er.Exponential(rate=1))]),
        )
    ).kappa(),
    "negative claims": lambda u, x: theory.cut_count_bounds(er.Poisson(1), er.Uniform(x, 3), u, order=1)[1],
    "more claims": lambda u, x: theory.convolution_stop_loss_bounds(er.Uniform(0, 2), 1, more=u, fewer=2)[0],
}


@pytest.mark.filterwarnings("ignore::exactrisk.InputWarning")
@pytest.mark.parametrize("name", BARE)
def test_a_bare_expression_holds_everywhere(name):
    """Where numbers are refused, the expression must have no value."""
    expression, answered = BARE[name](a, z), 0
    for u in (1, 2, 3):
        for x in (-1, 0, Fraction(1, 2), 1, 2):
            found = expression.subs({a: u, z: sympy.Rational(x)})
            try:
                value = BARE[name](Fraction(u), Fraction(x))
            except er.ExactRiskError:
                assert found is sympy.nan, (u, x)
            else:
                assert float(found) == pytest.approx(float(value), rel=1e-12), (u, x)
                answered += 1
    assert answered >= 5
