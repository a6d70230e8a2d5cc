"""The routes that the commands show, and their warning for a `--method` that does not apply."""

import json
from typing import get_args

import pytest

from exactrisk.numbers.effort import Method

GAMMA = "Gamma(shape=2, rate=1)"
MIXTURE = "Mixture([(1/2, Exponential(rate=1)), (1/2, Discrete({1: 1/2, 2: 1/2}))])"
# Its mean is an infinite sum of tails, which the route "formula" gives.
ROUNDED = "Discretize(Exponential(rate=1), step=1, method='down')"


def routes(cli, *arguments):
    document = json.loads(cli(*arguments, "--format", "json").out)
    assert document["format"] == 1
    return document["routes"]


def test_a_table_has_the_routes_of_each_query(cli):
    asked = ("table", "gerber", "--what", "sf,mean", "--at", "5,10")
    assert routes(cli, *asked) == {"sf": ["exact"], "mean": []}
    assert routes(cli, *asked, "--method", "contour") == {"sf": ["contour"], "mean": []}


def test_a_summary_has_them_in_json_and_in_text(cli):
    found, both = routes(cli, "summary", MIXTURE, "--digits", 5), ["exact", "formula"]
    assert (found["mean"], found["quantile"], found["tvar"]) == ([], both, both) and "formula" in found["sf"]
    assert cli("summary", MIXTURE, "--digits", 5).out.endswith("\n\nroutes  exact, formula\n")


def test_check_and_compare_have_those_of_the_truth(cli, tmp_path):
    (path := tmp_path / "tails.csv").write_text("x,sf\n0,0.6321205588285577\n")
    assert routes(cli, "check", "Poisson(1)", path) == {"sf": ["formula"]}
    assert routes(cli, "compare", "gerber", "--at", 10) == {"sf": ["exact"]}


def test_one_warning_names_the_queries_and_changes_no_result(cli):
    asked = ("table", MIXTURE, "--what", "sf,pdf,mean", "--at", "0.5,1.5")
    run = cli(*asked, "--method", "grid")
    assert run.err == "warning: --method grid does not apply to sf, pdf here; routes used: exact, formula\n"
    assert (run.code, run.out) == (0, cli(*asked).out)


@pytest.mark.parametrize("extra", [(), ("--second-opinion",)])
def test_rounded_floats_get_the_warning_too(cli, extra):
    asked = ("table", "Poisson(3)", "--at", 3, "--round", "binary64", *extra, "--method")
    assert cli(*asked, "grid").err.count("does not apply") == 1
    assert "warning" not in cli(*asked, "windows").err


def test_the_method_is_not_meant_for_a_moment_beside_a_tail(cli):
    model = f"Compound(Poisson(2), {ROUNDED})"
    run = cli("table", model, "--what", "sf,mean", "--at", 3, "--method", "windows", "--digits", 5)
    assert (run.code, run.err) == (0, "")


def test_nor_for_finding_the_points(cli):
    run = cli("table", "Poisson(3)", "--method", "windows", "--digits", 5)
    assert (run.code, run.err) == (0, "")


def test_it_is_meant_for_a_moment_that_stands_alone(cli):
    layer = f"Layer({GAMMA}, attachment=1)"
    assert "does not apply to mean" in cli("table", layer, "--what", "mean", "--method", "contour").err


def test_other_warnings_still_show(cli):
    model = "Sum(Layer(Sum(Lognormal(mu=0, sigma=0.5), copies=2), limit=2), copies=2)"
    lines = cli("table", model, "--at", 2, "--method", "contour", "--budget", 0.02).err.splitlines()
    assert len(lines) == 2 and "digits are proven" in lines[0] and "does not apply" in lines[1]


def test_the_choices_are_those_of_the_library(cli):
    choices = ", ".join(get_args(Method))
    assert choices in " ".join(cli("table", "--help").out.split())
    run = cli("table", GAMMA, "--method", "fastest")
    assert run.code == 2 and choices in run.err
