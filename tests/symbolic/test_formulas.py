"""Each formula equals the numeric result, is on the right side of the truth, and survives export."""

import random
import runpy
import shutil
import subprocess
from pathlib import Path

import mpmath
import pytest
import sympy
from formula_cases import all_cases
from helpers import fraction

import exactrisk as er
from exactrisk import symbolic, theory

FORMULAS = {name: symbolic.formula(name) for name in symbolic.formulas()}
lam, b, n, p, x = sympy.symbols("lam b n p x", positive=True)


@pytest.fixture(scope="module", params=range(4))
def cases(request):
    return all_cases(random.Random(request.param))


def by_name(expression, values):
    return expression.subs(
        {symbol: sympy.Rational(fraction(values[symbol.name])) for symbol in expression.free_symbols}
    )


def assert_near(number, value, digits):
    assert abs(fraction(number) - fraction(value.lower)) <= abs(fraction(value.lower)) / 10**digits, value
    assert value.digits > digits


def test_every_formula_has_a_case(cases):
    assert cases.keys() == FORMULAS.keys() and len(cases) >= 25


def test_formulas_match_the_numbers_and_the_truth(cases):
    for name, (values, proven, truth) in cases.items():
        formula = FORMULAS[name]
        value = formula.evaluate(**{symbol.name: values[symbol.name] for symbol in formula.symbols})
        assert value.digits == 40 and value.kind == formula.kind.replace("identity", "true value"), name
        assert_near(value.lower, proven, 30)
        assert_near(str(by_name(formula.expression, values).evalf(50)), proven, 30)
        if formula.relation in "≤≥":
            assert truth.lower <= proven.upper if formula.relation == "≤" else truth.upper >= proven.lower, (
                name
            )
        elif formula.relation != "=":
            assert 0.7 < truth / proven < 1.3, name


def test_the_exported_python_runs(cases):
    with mpmath.workdps(50):
        for name, (values, proven, _) in cases.items():
            scope = {}
            exec(FORMULAS[name].export("python"), scope)
            assert_near(
                scope[name.replace("-", "_")](*(values[s.name] for s in FORMULAS[name].symbols)), proven, 30
            )


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_the_exported_c_runs(cases, tmp_path):
    names = [name for name in cases if name != "premium-central-limit"]
    calls = [
        f"{name.replace('-', '_')}({', '.join(str(float(cases[name].values[s.name])) for s in FORMULAS[name].symbols)})"
        for name in names
    ]
    main = (
        "#include <stdio.h>\nint main(void) {\n"
        + "".join(f'printf("%.17g\\n", {call});\n' for call in calls)
        + "}\n"
    )
    (tmp_path / "all.c").write_text(
        "".join(FORMULAS[name].export("c") for name in names) + main, encoding="utf-8"
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "all.c", "-lm"], cwd=tmp_path, check=True)
    output = subprocess.run([tmp_path / "a.out"], capture_output=True, text=True, check=True).stdout
    for name, line in zip(names, output.split(), strict=True):
        assert_near(line, cases[name].proven, 8)


def test_exports_keep_constants_exact_and_say_what_they_lack():
    third = symbolic.formula("rate-bernoulli", p="1/3")
    assert "(3.0/2.0)" in third.export("c") and "(mp.mpf(3)/mp.mpf(2))" in third.export("python")
    excel = FORMULAS["normal-tail-upper"].export("excel").splitlines()
    assert "EXP(((-(1/2))*POWER(B1, 2)))" in excel[0] and "Cell B1 holds x" in excel
    assert "Condition: x >= lam/b" in FORMULAS["chernoff"].export(
        "r"
    ) and r"x \geq \frac{lam}{b}" in FORMULAS["chernoff"].export("latex")
    with pytest.raises(er.UnsupportedError, match="C has no function for erfcinv"):
        FORMULAS["premium-central-limit"].export("c")
    assert "(double double_, double int_)" in symbolic.formula(
        "random-sum-mean", er.Binomial(*sympy.symbols("int double"))
    ).export("c")


def test_formulas_are_specialised_to_a_model():
    chernoff = symbolic.formula("chernoff", er.Compound(er.Poisson(lam), er.Exponential(rate=b)))
    point = next(symbol for symbol in chernoff.symbols if symbol.name == "x")
    assert chernoff.expression.subs(point, x) == sympy.exp(-((sympy.sqrt(b * x) - sympy.sqrt(lam)) ** 2))
    assert chernoff.conditions[0] == (point >= lam / b)
    claims = er.Discrete({1: 0.5, 2: 0.5})
    bound = symbolic.formula(
        "stop-loss-upper", er.Binomial(n, p), against=er.Poisson(n * p), claims=claims, x=1, order=2
    )
    numeric = er.stop_loss_difference(er.Binomial(8, 0.25), er.Poisson(2), claims, 1, order=2)[1]
    assert set(bound.symbols) == {n, p}
    assert_near(str(by_name(bound.expression, {"n": 8, "p": "1/4"}).evalf(50)), numeric, 30)
    ranged = symbolic.formula("mean-range-upper", er.Poisson(lam), b=3, x=7)
    numeric = theory.stop_loss_bounds(er.Poisson(2), 7, mean=1, maximum=3)[1]
    assert_near(str(by_name(ranged.expression, {"lam": 2, "mu": 1}).evalf(50)), numeric, 30)


def test_what_cannot_be_solved_keeps_its_equation():
    model = er.Compound(er.Geometric("1/2"), er.Discrete({1: 0.5, 3: 0.5}))
    tail, kappa = (
        symbolic.formula("asymptotic-tail", model, x=50),
        {"kappa": er.Asymptotic(model).kappa().lower},
    )
    assert abs(by_name(tail.definitions[0].lhs, kappa) - tail.definitions[0].rhs).evalf(50) < 1e-35
    assert_near(str(by_name(tail.expression, kappa).evalf(50)), er.Asymptotic(model).sf(50), 30)
    bound = symbolic.formula("chernoff", er.Sum(er.Uniform(0, 1), copies=9), x=7)
    (theta,) = bound.symbols
    assert bound.conditions == (theta > 0,)
    best = sympy.nsolve(bound.definitions[0].lhs - 7, theta, 4, prec=50)
    assert_near(
        str(bound.expression.subs(theta, best)), er.chernoff_bound(er.Sum(er.Uniform(0, 1), copies=9), 7), 30
    )


def test_the_command(cli):
    assert [line.split()[0] for line in cli("formula", "--list").out.splitlines()] == list(FORMULAS)
    assert (
        "P(S > 2) = 1 - 5*exp(-1)/2"
        in cli("formula", "closed_form", "--model", "Poisson(m)", "--set", "m=1", "--at", 2).out
    )
    assert (
        "s**2"
        in cli("formula", "tail-series", "--model", "Kornya(Portfolio(q, 1, n), order=2)", "--terms", 3).out
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["chernof"], "did you mean chernoff?"),
        (["chernoff", "--set", "zeta=1"], "no use for zeta"),
        (["chernoff", "--set", "x=1,lam=4,b=1"], "holds only where"),
        (["chernoff", "--set", "lam=exit()"], "must be a finite number"),
        (["chernoff", "--model", "Poisson(a.b)"], "not allowed"),
        (["chernoff", "--model", "Poisson(x)"], "another name"),
        (["chernoff", "--model", "Lomax(shape=a, scale=1)"], "no exponential moment"),
        (["chernoff", "--model", "Poisson(1)", "--at", "1e12"], "too long"),
        (["closed-form", "--model", "Binomial(1e12, 1/3)", "--at", 2], "too long"),
        (["closed-form", "--model", "Poisson(a)", "--at", 10**6], "limit"),
        (["rate-bernoulli", "--set", "p=2"], "at most 1"),
        (["kornya-error", "--set", "q=0.6"], "does not converge"),
        (["chernoff", "--format", "fortran"], "unknown format"),
    ],
    ids=lambda item: str(item)[:40],
)
def test_bad_requests(cli, arguments, message):
    run = cli("formula", *arguments)
    assert run.code == 2 and message in run.err


def test_the_manuals_page_is_the_catalogue():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "make_formulas.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"]()


def test_notebook_displays():
    model = er.Poisson(sympy.Symbol("<b>"))
    assert model._repr_html_() == "<code>Poisson(&lt;b&gt;)</code>"
    assert (
        "40 digits proven" in er.Poisson(1).sf(0)._repr_html_()
        and "<table>" in er.Poisson(1).sf([0, 1])._repr_html_()
    )
    assert (
        "FAIL" in er.check(er.Poisson(1), "sf", [0.5])._repr_html_()
        and "Chernoff" in theory.compare(er.Poisson(1))._repr_html_()
    )
    assert FORMULAS["chernoff"]._repr_latex_().startswith(r"$$ P(S \ge  x) \le e^{")
