"""`summary`, `table` and the expression parser, as a user meets them."""

import csv
import json
import subprocess
import sys
from fractions import Fraction

import pytest

import exactrisk as er


def test_summary_in_each_format(cli):
    text = cli("summary", "gerber", "--digits", 8).out
    assert ["0.995", "17", "19.409282"] in [line.split() for line in text.splitlines()]
    document = json.loads(cli("summary", "gerber", "--format", "json").out)
    assert document["mean"]["value"] == "4.49" and float(document["tails"][-1]["sf"]["value"]) < 1e-40
    rows = list(
        csv.DictReader(cli("summary", "gerber", "--format", "csv", "--levels", "0.99").out.splitlines())
    )
    assert {
        "quantity": "quantile",
        "at": "0.99",
        "value": "16",
        "lower": "16",
        "upper": "16",
        "digits": "40",
    } in rows


def test_the_json_of_the_interface(cli):
    run = cli("table", "Poisson(1)", "--at", 0, "--digits", 5, "--format", "json")
    cell = {"value": "0.63212", "lower": "0.63212", "upper": "0.63213", "digits": 5}
    assert json.loads(run.out) == {
        "format": 1,
        "model": "Poisson(1)",
        "routes": {"sf": ["formula"]},
        "rows": [{"at": "0", "sf": cell}],
    }


def test_a_table_runs_out_to_1e_minus_40_by_default(cli):
    tails = [
        float(row["sf"])
        for row in csv.DictReader(cli("table", "Poisson(9)", "--format", "csv").out.splitlines())
    ]
    assert tails == sorted(tails, reverse=True) and tails[0] > 0.3 and 1e-42 < tails[-1] <= 1e-40


def test_ranges_include_both_ends_and_fractions_are_exact(cli):
    run = cli("table", "Binomial(2, 1/3)", "--what", "pmf,cdf", "--at", "0:2,-1:-2:-1", "--exact")
    assert [line.split() for line in run.out.splitlines()] == [
        *(["at", "pmf", "cdf"], ["0", "4/9", "4/9"], ["1", "4/9", "8/9"], ["2", "1/9", "1"]),
        *(["-1", "0", "0"], ["-2", "0", "0"]),
    ]


def test_a_portfolio_file(cli, tmp_path):
    path = tmp_path / "book.csv"
    path.write_text("id,Sum Assured,qx,count\n1,2000,0.1,2\n2,3000,0.5,1\n")
    assert er.read_portfolio(path) == er.Portfolio(["0.1", "0.5"], [2000, 3000], [2, 1])
    assert er.read_portfolio(path).span == 1000
    assert cli("table", path, "--at", 6000).out.split()[-1] == "0.005"


def test_warnings_go_to_stderr(cli):
    run = cli("table", "Discrete({1: 0.3333333333, 2: 0.6666666666})", "--at", 1)
    assert run.code == 0 and run.err.startswith("warning: ") and "warning" not in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Poison(1)"], "did you mean Poisson?"),
        (["gerbr"], "did you mean gerber?"),
        (["1 + 2"], "is not a model"),
        (["Poisson"], "needs its arguments"),
        (["Poisson(1, 2)"], "Poisson(mean)"),
        (["Poisson(1"], "cannot be read"),
        (["Poisson(1/0)"], "divides by zero"),
        (["Poisson(1) + Poisson(2)"], "Sum(a, b)"),
        (["Poisson(2**3)"], "not allowed"),
        (["Poisson(1).sf(2)"], "not allowed"),
        (["print('x')"], "unknown model print"),
        (["Discrete({1: 0.5, 1.0: 0.5})"], "listed twice"),
        (["Poisson(1e999999999)"], "exponent"),
        (["Sum(" * 500 + "gerber" + ")" * 500], "nested"),
        (["Poisson(" + "-" * 5000 + "1)"], "nested"),
        (["missing.csv"], "missing.csv"),
        (["gerber", "--digits", 10**9], "the limit is 100,000"),
        (["gerber", "--at", "0:1e15"], "the limit"),
        (["gerber", "--at", "5:1"], "empty"),
        (["gerber", "--what", "stoploss"], "did you mean stop_loss?"),
        (["gerber", "--what", "sf,quantile"], "different kinds"),
        (["Poisson(1)", "--exact"], "rational"),
    ],
    ids=lambda item: str(item)[:40],
)
def test_bad_input_gets_one_message_and_code_2(cli, arguments, message):
    run = cli("table", *arguments)
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "empty"), ("q,amount\n0.1,5\n1.2,7\n", "row 3"), ("q,amount\n0.1\n", "row 2")],
)
def test_bad_files(cli, tmp_path, content, message):
    (path := tmp_path / "book.csv").write_text(content)
    run = cli("summary", path)
    assert run.code == 2 and message in run.err


def test_numbers_in_expressions_are_exact():
    model = er.parse_model("Bernoulli(\n0.100_000_000_000_000_000_01 + 1/3)")
    assert model.mean().exact == Fraction("0.10000000000000000001") + Fraction(1, 3)


def test_help_has_examples(cli):
    assert all(
        "exactrisk " in cli(*words, "--help").out.split("Examples:")[1]
        for words in ([], ["table"], ["summary"])
    )


def test_the_main_job_does_not_import_sympy():
    command = [sys.executable, "-X", "importtime", "-m", "exactrisk", "summary", "gerber"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "19.40928" in run.stdout and " sympy" not in run.stderr
