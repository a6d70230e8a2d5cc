"""`compare`, as a user meets it."""

import json
from fractions import Fraction

import pytest


@pytest.mark.parametrize("what", ["sf", "stop_loss"])
@pytest.mark.parametrize(
    "model",
    [
        "gerber",
        "Compound(Geometric(0.3), Discrete({1: 0.5, 3: 0.5}))",
        "MaximalLoss(Exponential(rate=1), loading=0.2)",
    ],
)
def test_compare(cli, tmp_path, model, what):
    run = cli(
        "compare", model, "--what", what, "--budget", 0.3, "--format", "json", "--plot", tmp_path / "p.png"
    )
    document = json.loads(run.out)
    assert document["omitted"] and (tmp_path / "p.png").stat().st_size > 10_000
    for row in document["rows"]:
        if row["kind"].startswith("proven"):
            assert (
                Fraction(row["ratio"]["upper"]) >= 1
                if "upper" in row["kind"]
                else Fraction(row["ratio"]["lower"]) <= 1
            )
    assert {"true value", "approximation"} < {row["kind"] for row in document["rows"]}
