"""The classical algorithms in floats, correctly rounded vectors, and the second opinion."""

import csv
import random
import re

import plain
import pytest
from helpers import fraction

import exactrisk as er
from exactrisk.audit.rounding import nearest_floats
from exactrisk.audit.second_opinion import Disagreement, confirm
from exactrisk.testing import check_algorithm, enough_precision

DIE = er.Discrete(dict.fromkeys(range(1, 11), "0.1"))
CLAIMS = er.Discrete({0: 0.25, 0.5: 0.25, 1.5: 0.5})
BOOK = er.Portfolio([0.1, 0.05], [CLAIMS, 2], [3, 4])


@pytest.mark.parametrize(
    ("model", "method"),
    [
        *(
            (er.Compound(count, CLAIMS), "panjer")
            for count in (er.Poisson(2), er.Binomial(9, 0.2), er.Logarithmic(0.5))
        ),
        (er.Compound(er.ZeroModified(er.NegativeBinomial(2.5, 0.5), p0=0.3), CLAIMS), "panjer"),
        (er.ZeroTruncated(er.Poisson(2)), "panjer"),
        *(
            (BOOK, method)
            for method in ("de-pril-1", "de-pril-2", "cumulative-11", "cumulative-22", "convolution")
        ),
        (er.DePril(BOOK, order=2), "cumulative-22"),
        (er.Sum(BOOK, er.Compound(er.Poisson(2), CLAIMS)), "convolution"),
    ],
    ids=lambda item: repr(item)[:24],
)
def test_each_recursion_is_right_when_given_the_bits(model, method):
    report = check_algorithm(
        model, method, "binary128", what="sf", at=[1, 2, 3.5 if model.span < 1 else 3], rtol=1e-27
    )
    assert report and all(row.correct_digits < 37 for row in report.rows)


@pytest.mark.parametrize("method", ["fft", "fft-tilted"])
@pytest.mark.parametrize(
    "model", [BOOK, er.Compound(er.NegativeBinomial(2.5, 0.5), CLAIMS)], ids=["book", "compound"]
)
def test_the_fft_is_right_in_the_body(model, method):
    for width, passes in (("binary64", True), ("binary32", False)):
        assert bool(check_algorithm(model, method, width, at=[0, 0.5, 2], size=512)) is passes


def test_panjer_blows_up_underflows_and_stays_good():
    unstable = check_algorithm(er.Compound(er.Binomial(100, 0.95), DIE), "panjer")
    assert unstable.worst.relative_error > 1e20 and [cause.name for cause in unstable.causes] == [
        "unstable recursion"
    ]
    zeros = check_algorithm(er.Compound(er.Poisson(1000), DIE), "panjer", at=range(5000, 6000, 50))
    assert zeros.trusted is None and "underflow" in zeros.causes[0].name
    assert check_algorithm(er.Compound(er.Poisson(10), DIE), "panjer", rtol=1e-13)


def test_a_precision_that_is_enough(cli):
    model = er.Compound(er.Binomial(30, 0.95), DIE)
    width = int(enough_precision(model, "panjer").removeprefix("binary"))
    assert check_algorithm(model, "panjer", width) and not check_algorithm(model, "panjer", width - 32)
    run = cli("check", "gerber", "--method", "de-pril-2", "--find-precision")
    assert run.code == 0 and run.out.startswith("binary128 is enough")


def test_rounding_is_correct_down_through_the_subnormals():
    model, points = er.Geometric("2/3"), list(range(640, 682))
    truths = [fraction(value.exact) for value in model.sf(points, exact=True)]
    assert nearest_floats(model, "sf", points, "binary64", method="windows") == [
        float(truth) for truth in truths
    ]
    assert nearest_floats(er.Geometric("1/2"), "sf", [1073, 1074], "binary64") == [5e-324, 0.0]


def test_vectors_read_back_as_the_same_doubles(cli):
    run = cli("table", "Poisson(3)", "--at", "0,50", "--round", "binary64", "--format", "csv")
    for row in csv.DictReader(run.out.splitlines()):
        assert float(row["sf"]) == float.fromhex(row["sf_hex"]) == float(er.Poisson(3).sf(row["at"]))


@pytest.mark.parametrize("seed", range(25))
def test_the_second_opinion_agrees(seed):
    rng = random.Random(seed)
    counts = [
        er.Poisson(2),
        er.NegativeBinomial(0.5, 0.6),
        er.ZeroTruncated(er.Logarithmic(0.3)),
        plain.random_count(rng)[0],
    ]
    compound = er.Compound(rng.choice(counts), rng.choice([CLAIMS, BOOK]))
    model = rng.choice(
        [compound, er.Sum(compound, BOOK), er.Mixture([(0.5, compound), (0.5, er.Affine(DIE, shift=1))])]
    )
    for what, points in (
        ("sf", [0, 7.25, 30]),
        ("stop_loss", [2, 30]),
        ("logpmf", [0.5]),
        ("tvar", [0.9]),
        ("isf", [1e-6]),
    ):
        points = [er.numbers.exact.to_rational(x) for x in points]
        values = getattr(model, what)(points)
        confirm(model, what, points, values)
    with pytest.raises(Disagreement):
        confirm(model, "sf", points, [value + "1e-35" for value in model.sf(points)])


def test_a_plot_of_tails_below_the_doubles(cli, tmp_path):
    assert cli("table", "Poisson(3)", "--at", "0:400:50", "--plot", tmp_path / "p.svg").code == 0
    assert re.search(r"1e-[4-6]\d\d\b", (tmp_path / "p.svg").read_text())
    assert ".png or .svg" in cli("table", "gerber", "--plot", tmp_path / "p.txt").err
