"""Writes the pickles and JSON outputs beside this file. Only commit 9874dcb may write them:

    git worktree add ../release 9874dcb
    PYTHONPATH=../release python tests/stored/9874dcb/write.py ../release

`tests/test_stored.py` opens them, and builds each object afresh from the recipes here. So the recipes
use public names only. All data are invented.
"""

import json
import os
import pickle
import subprocess
import sys
from io import StringIO
from pathlib import Path

import sympy

import exactrisk as er
from exactrisk import symbolic, testing, theory

HERE = Path(__file__).resolve().parent

FILES = {
    "policies.csv": "q,amount,count\n0.01,150,3\n0.02,275,2\n0.05,430,1\n",
    "events.csv": "rate,loss\n0.1,150\n0.02,275\n0.005,430\n",
    "losses.csv": "loss\n150\n275\n275\n430\n",
    "masses.csv": "amount,probability\n0,0.5\n150,0.25\n430,0.25\n",
    "lives.csv": "age,amount\n40,2\n41,3\n41,5\n",
    "life_table.csv": "age,qx\n40,0.002\n41,0.003\n",
    "claimed.csv": "x,sf\n0,0.6321205588285577\n1,0.26424111765711533\n2,0.08\n",
}

a, p = sympy.symbols("a p", positive=True)


def file(name):
    return StringIO(FILES[name])


def book():
    return er.Portfolio(["0.01", "0.02", "1/30"], [1, 2, 5], [3, 2, 1])


def claims():
    return er.Discrete({1: "1/3", 2: "2/3"})


def geometric_sum():
    return er.Compound(er.Geometric("1/4"), er.Exponential(rate=2))


MODELS = {
    "Affine": lambda: er.Affine(er.Poisson(3), scale=2, shift=-1),
    "Asymptotic": lambda: er.Asymptotic(geometric_sum()),
    "Asymptotic-next-order": lambda: er.Asymptotic(
        er.Compound(er.NegativeBinomial("2.5", "0.4"), er.Exponential(rate=1)), next_order=True
    ),
    "Bernoulli": lambda: er.Bernoulli("1/5"),
    "Binomial": lambda: er.Binomial(10, "1/3"),
    "Cauchy": lambda: er.Cauchy(1, 2),
    "ClaimCount": lambda: er.ClaimCount(book()),
    "Compound": lambda: er.Compound(er.Poisson(2), claims()),
    "Compound-continuous": geometric_sum,
    "DePril": lambda: er.DePril(book(), order=2),
    "Discrete": lambda: er.Discrete({-1: "1/4", "0.5": "1/4", 7: "1/2"}),
    "Discrete-normalized": lambda: er.Discrete({0: 1, 3: 2}, normalize=True),
    "Discretize": lambda: er.Discretize(er.Exponential(rate=1), step="1/2", method="nearest"),
    "Exponential": lambda: er.Exponential(rate=2),
    "Exponential-scale": lambda: er.Exponential(scale=3),
    "Gamma": lambda: er.Gamma(shape="2.5", rate=2),
    "Geometric": lambda: er.Geometric("1/4"),
    "Hipp": lambda: er.Hipp(book(), order=2),
    "Kornya": lambda: er.Kornya(book(), order=3),
    "Layer": lambda: er.Layer(er.Pareto(shape=3, minimum=1), attachment=2, limit=5),
    "Layer-unlimited": lambda: er.Layer(er.Poisson(4), attachment=2),
    "LeastDangerous": lambda: er.LeastDangerous(mean=2, variance="1/3", maximum=3),
    "LeastDangerous-mean-only": lambda: er.LeastDangerous(mean=2, maximum=3),
    "Logarithmic": lambda: er.Logarithmic("1/2"),
    "Lognormal": lambda: er.Lognormal(mu=0, sigma=2),
    "Lomax": lambda: er.Lomax(shape=3, scale=10),
    "MaximalLoss": lambda: er.MaximalLoss(er.Exponential(rate=5), loading="2/3"),
    "MaximalLoss-certain-ruin": lambda: er.MaximalLoss(er.Exponential(rate=5), loading=0),
    "Mixture": lambda: er.Mixture([("0.9", er.Poisson(1)), ("0.1", er.Exponential(rate=1))]),
    "MostDangerous": lambda: er.MostDangerous(mean=2, variance="1/3", maximum=3),
    "MostDangerous-mean-only": lambda: er.MostDangerous(mean=2, maximum=3),
    "NegativeBinomial": lambda: er.NegativeBinomial("2.5", "0.4"),
    "NegativeBinomial-mean": lambda: er.NegativeBinomial("2.5", mean=10),
    "Normal": lambda: er.Normal(1, 2),
    "NormalApproximation": lambda: er.NormalApproximation(book(), continuity_correction=True),
    "NormalPower": lambda: er.NormalPower(er.Poisson(3)),
    "Pareto": lambda: er.Pareto(shape=3, minimum=1),
    "Poisson": lambda: er.Poisson("2.5"),
    "Portfolio": book,
    "Portfolio-negative": lambda: er.Portfolio(["1/2", "1/3"], [-1, 4], [5, 2]),
    "Sum": lambda: er.Sum(er.Poisson(1), claims(), copies=2),
    "TranslatedGamma": lambda: er.TranslatedGamma(er.Poisson(3)),
    "Twisted": lambda: er.Twisted(er.Poisson(2), theta="1/2"),
    "Uniform": lambda: er.Uniform(1, 3),
    "Weibull": lambda: er.Weibull(shape="0.5", scale=10),
    "ZeroModified": lambda: er.ZeroModified(er.Poisson(2), p0="0.6"),
    "ZeroTruncated": lambda: er.ZeroTruncated(er.Binomial(4, "1/3")),
    "cut-count": lambda: theory.cut_count(er.Poisson("1/2"), 3),
    "example": lambda: er.example("gerber"),
    "nested": lambda: er.Sum(
        er.Layer(er.Compound(er.ZeroTruncated(er.Poisson(2)), claims()), attachment=1, limit=6),
        er.Mixture([("1/2", book()), ("1/2", er.Affine(er.Geometric("1/2"), scale=2))]),
    ),
    "parsed": lambda: er.parse_model("Compound(Binomial(3, 0.1), Uniform(0, 2))"),
    "read-distribution": lambda: er.read_distribution(file("masses.csv")),
    "read-events": lambda: er.read_events(file("events.csv")),
    "read-events-enclosed": lambda: er.read_events(file("events.csv"), unit=100),
    "read-events-up": lambda: er.read_events(file("events.csv"), unit=100, rounding="up"),
    "read-losses": lambda: er.read_losses(file("losses.csv")),
    "read-losses-enclosed": lambda: er.read_losses(file("losses.csv"), unit=100),
    "read-losses-enclosed-nested": lambda: er.Compound(
        er.Poisson(1), er.read_losses(file("losses.csv"), unit=100)
    ),
    "read-portfolio": lambda: er.read_portfolio(file("policies.csv")),
    "read-portfolio-enclosed": lambda: er.read_portfolio(file("policies.csv"), unit=100, rounding="enclose"),
    "read-portfolio-life-table": lambda: er.read_portfolio(
        file("lives.csv"), life_table=file("life_table.csv")
    ),
    "read-portfolio-nearest": lambda: er.read_portfolio(file("policies.csv"), unit=100, rounding="nearest"),
}

SYMBOLIC_MODELS = {
    "symbolic-Binomial": lambda: er.Binomial(4, p),
    "symbolic-Compound": lambda: er.Compound(er.Poisson(a), er.Exponential(rate=2 * p)),
    "symbolic-Discrete": lambda: er.Discrete({0: 1 - p, a: p}),
    "symbolic-Portfolio": lambda: er.Portfolio([p, "1/10"], [1, 3], [2, 1]),
    "symbolic-constant": lambda: er.Poisson(sympy.sqrt(2) * a),
}

VALUES = {
    "Value-exact": lambda: er.Binomial(4, "1/3").sf(2, exact=True),
    "Value-ball": lambda: er.Poisson(1).sf(0),
    "Value-five-digits": lambda: er.Poisson(1).sf(0, digits=5),
    "Value-tiny": lambda: er.Poisson(10**6).cdf(0),
    "Value-negative": lambda: er.Poisson(1).logsf(3),
    "Value-zero": lambda: er.Poisson(1).pmf("1/2"),
    "Value-infinite": lambda: er.Lomax(shape=1, scale=100).mean(),
    "Value-minus-infinite": lambda: er.Poisson(1).logpmf(-1),
    "Value-wide": lambda: MODELS["read-portfolio-enclosed"]().stop_loss(250),
    "Value-upper-bound": lambda: er.chernoff_bound(er.Poisson(10), 50),
    "Value-lower-bound": lambda: theory.normal_tail_bounds(3)[0],
    "Value-approximation": lambda: MODELS["NormalPower"]().sf(5),
    "Value-asymptotic": lambda: MODELS["Asymptotic"]().sf(5),
    "Value-derived": lambda: 2 * er.chernoff_bound(er.Poisson(10), 50),
    "Values-exact": lambda: er.Binomial(2, "1/3").pmf([0, 1, 2], exact=True),
    "Values-balls": lambda: er.Poisson(1).sf([0, 1, 50]),
    "Values-mixed": lambda: er.Poisson(1).logcdf([-1, 0, 3]),
    "Values-infinite": lambda: er.Poisson(1).quantile(["1/2", 1]),
    "Values-upper-bounds": lambda: theory.normal_tail_bounds([1, 3])[1],
    "Values-lower-bounds": lambda: theory.normal_tail_bounds([1, 3])[0],
    "Values-empty": lambda: er.Poisson(1).sf([]),
}

FORMULAS = {
    "Formula": lambda: symbolic.formula("normal-tail-upper"),
    "Formula-chernoff": lambda: symbolic.formula("chernoff", er.Poisson(a)),
    "Formula-implicit": lambda: symbolic.formula(
        "chernoff", er.Compound(er.NegativeBinomial(2, "1/2"), er.Gamma(shape=2, rate=1))
    ),
}

RESULTS = {
    "Report": lambda: er.check(er.Poisson(1), "sf", file("claimed.csv")),
    "Report-with-cause": lambda: testing.check_algorithm(
        er.Compound(er.Poisson(800), claims()), "panjer", "binary64", at=[1300, 1400]
    ),
    "Comparison": lambda: theory.compare(book(), [2, 6]),
    "CramerRow": lambda: theory.cramer_limit(er.Bernoulli("0.3"), "1/2", terms=(2, 10))[1],
    "OrderingConditions": lambda: theory.ordering_conditions(book()),
    "OrderingReport": lambda: theory.check_ordering(er.Portfolio("0.6", 1, 2), 45, up_to=4, orders=3),
    "PolicyPremiums": lambda: theory.policy_premiums(claims(), 20, "0.01", digits=10),
}

ERRORS = {
    name: lambda name=name: getattr(er, name)("an invented message")
    for name in (
        *("ExactRiskError", "InputError", "LimitError", "NotRationalError", "UndefinedError"),
        *("UnsupportedError", "InputWarning", "PrecisionWarning"),
    )
}

RECIPES = MODELS | SYMBOLIC_MODELS | VALUES | FORMULAS | RESULTS | ERRORS

# `formula` has no JSON.
COMMANDS = {
    "summary": ["summary", "gerber", "--digits", "12"],
    "summary-file": ["summary", "policies.csv", "--digits", "12", "--return-periods", "10,100"],
    "summary-enclosed": ["summary", "events.csv", "--digits", "12", "--unit", "100", "--levels", "0.99"],
    "summary-no-moments": ["summary", "Cauchy(0, 1)", "--digits", "12", "--levels", "0.99"],
    "table": ["table", "Compound(Poisson(2), Geometric(0.5))", "--what", "pmf,sf,stop_loss", "--at", "0:4:2"],
    "table-exact": ["table", "Binomial(3, 1/3)", "--what", "pmf,cdf", "--at", "0:3", "--exact"],
    "table-infinite": ["table", "Poisson(1)", "--what", "logpmf", "--at", "-1,0"],
    "table-moments": ["table", "gerber", "--what", "mean,variance"],
    "table-rounded": ["table", "Poisson(1)", "--at", "0,9", "--round", "binary64"],
    "check": ["check", "Poisson(1)", "claimed.csv"],
    "check-method": ["check", "gerber", "--method", "de-pril-2", "--at", "0,5,40", "--find-precision"],
    "compare": ["compare", "gerber", "--at", "10"],
    "reproduce": ["reproduce", "zazanis-2005"],
}


def answers(model):
    """Enough of a model's values to tell it from any near relative."""
    return list(model.sf(["1/2", 2, 250], digits=20))


def ends(values):
    return [value.as_dict() for value in values]


def write(release):
    imported = Path(er.__file__).resolve().parent.parent
    assert imported == release, f"exactrisk comes from {imported}, and not from the release"
    os.chdir(HERE)
    for folder in ("pickles", "json", "inputs"):
        Path(folder).mkdir(exist_ok=True)
    for name, recipe in RECIPES.items():
        Path(f"pickles/{name}.pickle").write_bytes(pickle.dumps(recipe()))
    exported = {name: getattr(er, name) for name in er.__all__}
    recorded = {
        "classes": [name for name, item in exported.items() if isinstance(item, type) and name != "Model"],
        "answers": {name: ends(answers(recipe())) for name, recipe in MODELS.items()},
        "texts": {name: str(recipe()) for name, recipe in VALUES.items()},
        "expressions": {name: str(recipe().expression) for name, recipe in FORMULAS.items()},
    }
    Path("recorded.json").write_text(json.dumps(recorded, indent=1) + "\n")
    for name, text in FILES.items():
        Path("inputs", name).write_text(text)
    for name, arguments in COMMANDS.items():
        command = [sys.executable, "-m", "exactrisk", *arguments, "--format", "json"]
        environment = os.environ | {"PYTHONPATH": str(release)}
        run = subprocess.run(command, cwd="inputs", env=environment, capture_output=True, text=True)
        assert run.stdout, run.stderr
        Path(f"json/{name}.json").write_text(run.stdout)


if __name__ == "__main__":
    write(Path(sys.argv[1]).resolve())
