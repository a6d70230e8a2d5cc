"""Verdicts, causes and files of `check`."""

import json
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import exactrisk as er
from exactrisk.testing import assert_accurate

DIE = er.Discrete(dict.fromkeys(range(1, 11), "0.1"))
MODEL = er.Compound(er.Poisson(10), DIE)
POINTS = range(400)
MASSES, TAILS = MODEL.pmf(POINTS).to_numpy(), MODEL.sf(POINTS).to_numpy()
COIN = er.Binomial(2, "1/2")


def fft_masses(size):
    claims = np.zeros(size)
    claims[1:11] = 0.1
    return np.fft.irfft(np.exp(10 * (np.fft.rfft(claims) - 1)))


def test_correctly_rounded_doubles_pass_within_half_an_ulp():
    report = er.check(MODEL, "sf", TAILS, rtol=Fraction(1, 2**53))
    assert report and report.causes == () and report.trusted == (0, 399) and report.first_failure is None
    assert all(row.ulps <= 0.5 and row.correct_digits >= 15 for row in report.rows)


def test_a_verdict_at_the_very_tolerance_is_exact():
    assert er.check(er.Bernoulli("1/3"), "pmf", {1: "11/30"}, rtol="0.1").verdict == "pass"
    assert (
        er.check(er.Bernoulli("1/3"), "pmf", {1: Fraction(11, 30) + Fraction(1, 10**200)}, rtol="0.1").verdict
        == "fail"
    )
    assert er.check(er.Geometric("1/3"), "sf", {900: Fraction(2, 3) ** 901}, rtol=0).verdict == "pass"
    near = str(er.Poisson(1).sf(3, digits=150))
    assert [er.check(er.Poisson(1), "sf", {3: near}, rtol=rtol).verdict for rtol in ("1e-149", "1e-160")] == [
        "pass",
        "fail",
    ]


def test_values_that_are_wrong_in_kind_are_reported():
    report = er.check(
        er.Poisson(1), "pmf", {0: math.nan, 1: math.inf, 40: -1e-30, 41: 0.0, 0.5: 0}, atol=1e-12
    )
    assert [(row.flag, row.verdict) for row in report.rows] == [
        *(("NaN", "fail"), (None, "pass"), ("infinite", "fail")),
        *(("negative", "pass"), ("zero where the truth is positive", "pass")),
    ]
    assert er.check(er.Poisson(1), "quantile", {1: math.inf})


def test_every_kind_of_container():
    expected = [0.25, 0.5, 0.25]
    thousands = er.Affine(COIN, scale=1000)
    for values in (
        expected,
        np.array(expected),
        pd.Series(expected),
        pd.Series(expected, index=[0, 1000, 2000]),
    ):
        assert [row.at for row in assert_accurate(thousands, "pmf", values).rows] == [0, 1000, 2000]
    assert er.check(COIN, "pmf", stats.binom(2, 0.5).pmf) and er.check(COIN, "mean", 1.0)
    assert er.check(COIN, "quantile", [1, 2], at=[0.5, 0.9]) and er.check(
        COIN, "pmf", pd.DataFrame({"k": [1], "pmf": [0.5]})
    )
    for nothing in ([], {}, np.array([])):
        with pytest.raises(er.InputError, match="no values"):
            er.check(COIN, "pmf", nothing)
    with pytest.raises(AssertionError, match=r"First failure: at 1, 0\.4 for a true 0\.5"):
        assert_accurate(COIN, "pmf", [0.25, 0.4])


def test_as_printed():
    model = er.Poisson(1)
    assert er.check(model, "pmf", ["0.368", "3.6788e-1", "18.4%"], as_printed=True)
    assert er.check(model, "pmf", ["0.368", "0.36787"], as_printed=True).first_failure == 1


NB = er.Compound(er.NegativeBinomial(2.5, 0.4), DIE)


def of(model, what="sf"):
    return getattr(model, what)(range(100)).to_numpy()


@pytest.mark.parametrize(
    ("model", "what", "values", "names"),
    [
        (MODEL, "sf", lambda: 1 - np.cumsum(MASSES), ["1 - cdf"]),
        (MODEL, "logsf", lambda: np.log(1 - np.cumsum(MASSES[:250])), ["1 - cdf"]),
        (MODEL, "pmf", lambda: fft_masses(1024)[:500], ["rounding floor"]),
        (MODEL, "sf", lambda: np.cumsum(fft_masses(1024)[::-1])[::-1][1:500], ["rounding floor"]),
        (MODEL, "pmf", lambda: fft_masses(128), ["wrap-around"]),
        (MODEL, "cdf", lambda: np.cumsum(fft_masses(128)), ["wrap-around"]),
        (er.Poisson(1), "pmf", lambda: er.Poisson(1).pmf(range(200)).to_numpy(), ["underflow"]),
        (er.Poisson(800), "cdf", lambda: np.zeros(900), ["underflow of P(S = 0)"]),
        (MODEL, "pmf", lambda: MASSES[:100] / MASSES[:100].sum(), ["renormalised"]),
        (MODEL, "sf", lambda: TAILS[:150] - TAILS[150], ["lost mass"]),
        (MODEL, "pmf", lambda: MASSES * (np.arange(400) < 150), ["lost mass"]),
        (MODEL, "sf", lambda: TAILS + MASSES, ["P(S >= x)"]),
        (MODEL, "pmf", lambda: MASSES[1:], ["shifted grid"]),
        (MODEL, "sf", lambda: 1 - TAILS[:100], ["other tail"]),
        (MODEL, "sf", lambda: TAILS[:200].astype(np.float32).astype(float), ["single precision"]),
        (MODEL, "sf", lambda: [f"{tail:.5e}" for tail in TAILS], ["rounded figures"]),
        (NB, "sf", lambda: of(er.Compound(er.NegativeBinomial(2, 0.4), DIE)), ["cut to the integer 2"]),
        (
            NB,
            "pmf",
            lambda: of(er.Compound(er.NegativeBinomial(2.5, 0.6), DIE), "pmf"),
            ["p taken for 1 - p"],
        ),
        (MODEL, "tvar", lambda: {p: float(MODEL.cte(p)) for p in (0.9, 0.99)}, ["CTE for TVaR"]),
        (MODEL, "sf", lambda: of(er.Compound(er.Poisson(11), DIE)), []),
        (MODEL, "pmf", lambda: MASSES * (1 + np.random.default_rng(0).normal(0, 1e-3, 400)), []),
        (MODEL, "sf", lambda: TAILS * (1 + 0.5 * (np.arange(400) == 70)), []),
    ],
)
def test_causes_are_named_only_with_evidence(model, what, values, names):
    report = er.check(model, what, values())
    assert report.verdict == "fail"
    assert len(report.causes) == len(names), report
    assert all(name in cause.name and cause.remedy for name, cause in zip(names, report.causes, strict=True))
    assert names or "No known cause" in str(report)


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ("0.25\n0.5\n0.25\n", [0, 1, 2]),
        ("0,25\n0,5\n0,25\n", [0, 1, 2]),
        ("1/4\n0x1p-1\n0x1.0p-2\n", [0, 1, 2]),
        ('"","x"\n"1",0.25\n"2",0.5\n', [0, 1]),
        ('"","k","pmf"\n"1",1,0.5\n"2",2,0.25\n', [1, 2]),
        ('"x" "pmf"\n"1" 1 0.5\n"2" 2 0.25\n', [1, 2]),
        (",0\n0,0.25\n1,0.5\n", [0, 1]),
        (",0\n1,0.5\n2,0.25\n", [1, 2]),
        ("loss,loss,p_total,F\n1.0,1.0,0.5,0.75\n", [1]),
        ("# k pmf\n2.0e+00   2.5e-01\n1.0e+00   5.0e-01\n", [1, 2]),
        ("claims;result\n1;0,5\n2;0,25\n", [1, 2]),
        ("1\t0.5\n2\t0.25\n", [1, 2]),
    ],
)
def test_files_as_other_programs_write_them(tmp_path, content, points):
    (path := tmp_path / "values.csv").write_text(content)
    assert [row.at for row in assert_accurate(COIN, "pmf", path).rows] == points


def test_missing_values_in_a_file_are_not_skipped(tmp_path):
    for content in ("0.25\nNA\n0.25\n", '0.25\n""\n0.25\n', "k,pmf\n0,0.25\n1,\n2,0.25\n"):
        (path := tmp_path / "values.csv").write_text(content)
        assert [row.flag for row in er.check(COIN, "pmf", path).rows] == [None, "NaN", None]


def test_the_command(cli, tmp_path):
    (path := tmp_path / "values.csv").write_text("k,mine,theirs\n0,0.75,0.75\n1,0.25,0.3\n")
    assert cli("check", "Binomial(2, 1/2)", path, "--column", "mine", "--format", "csv").code == 0
    run = cli(
        "check",
        "Binomial(2, 1/2)",
        path,
        "--column",
        "theirs",
        "--format",
        "json",
        "--plot",
        tmp_path / "p.svg",
    )
    document = json.loads(run.out)
    assert (run.code, document["verdict"], document["first_failure"]) == (1, "fail", "1")
    assert (
        document["rows"][1]["relative_error"]["value"] == "0.2" and "<svg" in (tmp_path / "p.svg").read_text()
    )
    assert "--column" in cli("check", "Binomial(2, 1/2)", path).err
    path.write_text("k,sf\n")
    assert cli("check", "gerber", path).code == cli("check", "gerber").code == 2


@pytest.mark.parametrize(
    "frozen",
    [
        *(stats.bernoulli(0.3), stats.binom(9, p=0.3), stats.poisson(mu=3, loc=2), stats.nbinom(2.5, 0.3)),
        *(stats.geom(0.3), stats.logser(0.6), stats.poisson_binom([0.1, 0.6, 0.7]), stats.randint(2, 9)),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipys_conventions(frozen):
    assert er.check(er.from_scipy(frozen), "cdf", frozen.cdf, at=[0, 1, 2, 3, 7], rtol=1e-12)
