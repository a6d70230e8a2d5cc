"""Hard cases on a lattice: huge parameters, far tails, ties, gaps and bad input."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq
from helpers import assert_agree, assert_proves, ends, mp, mpf

import exactrisk as er
from exactrisk.kernels import special
from exactrisk.numbers.context import working

DIE = er.Discrete(dict.fromkeys(range(1, 11), "0.1"))


def test_gerbers_last_mass_is_the_product_of_its_probabilities():
    last = Fraction(3, 100) ** 8 * Fraction(4, 100) ** 6 * Fraction(5, 100) ** 10 * Fraction(6, 100) ** 7
    book = er.example("gerber")
    assert book.sf(96).exact == er.ClaimCount(book).pmf(31).exact == last
    assert book.sf(97).exact == 0 and book.quantile(1).exact == 97
    assert_proves(book.sf(96, method="windows"), last)


def test_a_poisson_mean_of_5e15():
    mean = 5 * 10**15
    model = er.Poisson(mean)
    mass = mp.exp(mean * mp.log(mean) - mean - mp.loggamma(mean + 1))
    assert_proves(model.pmf(mean), mass, known=90)
    # Ramanujan's expansion of the cdf at the mean.
    theta = mp.mpf(1) / 3 + mp.mpf(4) / (135 * mean) - mp.mpf(8) / (2835 * mean**2)
    assert_proves(model.cdf(mean), mp.mpf(1) / 2 + (1 - theta) * mass, known=50)
    assert model.quantile("1/2").exact == mean
    assert str(model.cdf(0, digits=8)) == str(model.pmf(0, digits=8))
    assert_proves(model.logcdf(0), Fraction(-mean))


@pytest.mark.parametrize(
    ("model", "x"),
    [
        (er.Binomial(2 * 10**9, "0.3"), 600_300_000),
        (er.Binomial(2 * 10**9, "0.3"), 599_900_000),
        (er.Poisson(5 * 10**15), 5 * 10**15 + 10**9),
        (er.NegativeBinomial("0.5", "1e-12"), 10**14),
        (er.Logarithmic("0.999999999"), 10**10),
    ],
    ids=repr,
)
def test_tails_at_huge_parameters_differ_by_the_mass_between_them(model, x):
    step = model.sf(x - 1, digits=60) - model.sf(x, digits=60)
    assert_agree(step, model.pmf(x))
    assert_agree(model.stop_loss(x, digits=60) - model.stop_loss(x + 1, digits=60), model.sf(x))


@pytest.mark.parametrize("bits", [4, 20, 150])
@pytest.mark.parametrize("terms", [0.05, 20])
def test_incomplete_gamma_and_beta_by_series_and_by_integral(bits, terms, monkeypatch):
    monkeypatch.setattr(special, "_LARGEST_FLINT_SHAPE", 0)
    monkeypatch.setattr(special, "_SMALL_SHAPE", 0)
    if terms < 1:
        monkeypatch.setattr(special, "_series", lambda *_: None)
    for a, b, x in [("300", "700", "0.2"), ("0.5", "40", "0.4"), ("25", "0.5", "0.9")]:
        with working(bits):
            a_, b_, x_ = (fmpq(*Fraction(text).as_integer_ratio()) for text in (a, b, x))
            found = [special.beta_tails(a_, b_, x_), special.gamma_tails(a_, b_)]
        truths = [
            mp.betainc(mpf(a), mpf(b), 0, mpf(x), regularized=True),
            mp.gammainc(mpf(a), 0, mpf(b), regularized=True),
        ]
        for pair, truth in zip(found, truths, strict=True):
            for real, true in zip(pair, (truth, 1 - truth), strict=True):
                low, high = map(mpf, ends(real))
                assert low - 1e-110 <= true <= high + 1e-110 and high - low < true * 2.0 ** (5 - bits)


def test_a_tail_of_1e_minus_6000_has_forty_digits():
    model = er.Compound(er.Poisson(2), er.Discrete({0: "1/2", 1: "1/2"}))
    assert_proves(model.sf(2100), mp.gammainc(2101, 0, 1, regularized=True))
    assert str(model.sf(2100)).endswith("e-6071")


def test_the_cdf_far_out_needs_no_window():
    model = er.Compound(er.NegativeBinomial("2.5", "0.3"), DIE)
    assert str(model.cdf("1e30", digits=5)) == "1.0000"
    assert_proves(model.limited_mean("1e12"), Fraction(385, 12))


def test_two_sided_laws():
    skellam = er.Sum(er.Poisson(3), er.Affine(er.Poisson(3), scale=-1))
    walk = er.Compound(er.Poisson(6), er.Discrete({-1: "1/2", 1: "1/2"}))
    for model in (skellam, walk):
        assert_proves(model.pmf(-60), mp.exp(-6) * mp.besseli(60, 6))
        assert_agree(model.sf(50), model.cdf(-51))
        assert_proves(model.stop_loss(0), mp.exp(-6) * mp.fsum(k * mp.besseli(k, 6) for k in range(200)))
    odd = er.Compound(er.NegativeBinomial("0.5", "0.8"), er.Discrete({-1: "1/2", 1: "1/2"}))
    assert_agree(odd.sf(9), odd.cdf(-10))


def test_gaps_in_the_support_are_exactly_zero():
    masses = er.Compound(er.Poisson(2), er.Discrete({3: "1/2", 5: "1/2"})).pmf(range(9))
    assert [k for k, mass in enumerate(masses) if mass.exact == 0] == [1, 2, 4, 7]
    assert er.Compound(er.Discrete({0: 0.5, 3: 0.5}), er.Logarithmic(0.5)).pmf(1).exact == 0
    far = er.ZeroTruncated(er.Compound(er.Poisson(1), er.Discrete({100_000: 0.5, 100_001: 0.5})))
    assert far.support()[0] == 100_000
    wide = er.Compound(er.Poisson(2), er.Discrete(dict.fromkeys(range(1000, 1300), "1/300")))
    assert wide.pmf(2700).exact == 0 and wide.pmf(2598).digits == 40


def test_a_few_policies_need_no_lattice():
    book = er.Portfolio(["0.1", "0.2", "0.5"], ["1000000000.01", "7.77", "123456789"])
    assert book.sf(10**9).exact == Fraction(1, 10)
    assert book.quantile("0.9").exact == Fraction("123456796.77")


@pytest.mark.parametrize(
    ("model", "level", "var"),
    [
        (er.NegativeBinomial(5, "0.5"), "0.5", 4),
        (er.NegativeBinomial("0.5", "0.25"), "0.5", 0),
        (er.Binomial(2 * 10**9 + 1, "0.5"), "0.5", 10**9),
        (er.Geometric("0.5"), 1 - Fraction(1, 2**300), 299),
        (er.Compound(er.ZeroModified(er.Poisson(4), p0="0.6"), er.Discrete({5: "0.5", 6: "0.5"})), "0.6", 0),
        (er.Mixture([("0.5", er.Bernoulli("0.5")), ("0.5", er.Affine(er.Poisson(1), shift=9))]), "0.5", 1),
        (er.Portfolio("0.9", 1, 800), 1, 800),
        (er.Compound(er.Poisson(1), er.Discrete({1: 0.5, 10**9: 0.5})), "0.5", 1),
        (er.Binomial(10000, "0.00004"), 1 - Fraction(1, 10**20), 16),
    ],
    ids=lambda item: repr(item)[:30],
)
def test_quantiles_at_ties_and_extreme_levels(model, level, var):
    assert model.quantile(level).exact == var


def test_a_tie_that_cannot_be_proven_gives_an_interval_and_a_warning():
    half = er.Sum(er.Bernoulli("0.5"), er.Poisson(1), er.Affine(er.Poisson(1), scale=-1))
    with pytest.warns(er.PrecisionWarning, match="tie"):
        median = half.quantile("0.5")
    assert 0 in median and 1 in median and median.upper - median.lower < 1.001


def test_infinite_results_and_points():
    model = er.Geometric("0.5")
    assert model.quantile(1) == model.tvar(1) == model.pgf(2) == model.mgf(1) == float("inf")
    assert model.sf([float("-inf"), "inf"]) == [1, 0]
    assert model.logpmf(0.5) == float("-inf")
    with pytest.raises(er.UndefinedError, match="no loss exceeds"):
        er.Bernoulli("0.5").cte("0.9")


def test_a_long_table_is_accurate_throughout():
    model = er.Compound(er.Poisson(1000), DIE)
    masses = model.pmf(range(14_000))
    assert abs(masses.to_numpy().sum() - 1) < 1e-12
    for k in (0, 1, 777, 5500, 13_999):
        assert_agree(masses[k], er.Compound(er.Poisson(1000), DIE).pmf(k))


def test_exact_is_demanded():
    assert er.Compound(er.Geometric("0.5"), er.Discrete({1: 1})).sf(3000, exact=True).exact == Fraction(
        1, 2**3001
    )
    with pytest.raises(er.NotRationalError):
        er.Poisson(1).sf(2, exact=True)
    with pytest.raises(er.LimitError, match="without exact=True"):
        er.Binomial(10**9, "0.3").sf(3 * 10**8, exact=True)


def test_work_past_the_limits_is_refused():
    fine = er.Compound(er.Poisson(3), er.Discrete({1: "0.5", 10**12: "0.5"}))
    with pytest.raises(er.LimitError, match="coarser unit"):
        fine.sf(3 * 10**12, method="windows")
    with pytest.raises(er.LimitError, match="limit"):
        er.Poisson(1).sf(range(10**15))
    model = er.Poisson(1)
    with pytest.raises(er.LimitError, match="nested"):
        for _ in range(100):
            model = er.Sum(model)


def test_masses_that_miss_one():
    with pytest.warns(er.InputWarning, match="rescaled"):
        assert er.Discrete({1: 1 / 3, 2: 2 / 3}).mean().exact == Fraction(5, 3)
    with pytest.raises(er.InputError, match=r"sum to 0\.9,"):
        er.Discrete({1: 0.5, 2: 0.4})
    assert er.Discrete({1: 1, 2: 3}, normalize=True).pmf(2).exact == Fraction(3, 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: er.Portfolio([0.1, 1.2], [1, 2]), r"probability\[1\].*1\.2"),
        (lambda: er.Portfolio([0.1, float("nan")], [1, 2]), r"probability\[1\]"),
        (lambda: er.Portfolio([0.1], [1, 2]), "one length"),
        (lambda: er.Portfolio([0.1], [1], [1.5]), r"count\[0\] must be a whole"),
        (lambda: er.Binomial(2.5, 0.5), "whole"),
        (lambda: er.NegativeBinomial(2), "either p or mean"),
        (lambda: er.Compound(er.Discrete({0.5: 1}), DIE), "0, 1, 2"),
        (lambda: er.Compound(3, DIE), "must be a model"),
        (lambda: er.ZeroTruncated(er.Poisson(0)), "always 0"),
        (lambda: er.Poisson(1).quantile(99.5), "from 0 to 1"),
        (lambda: er.Poisson(sympy.Symbol("a")).sf(1), "rational parameters"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(er.InputError, match=message):
        build()


def test_a_portfolio_is_the_same_from_any_kind_of_column():
    expected = er.Portfolio(["0.03", "1/8"], [1, 2], [2, 1])
    assert er.Portfolio(np.array([0.03, 0.125, 0.03]), np.array([1, 2, 1])) == expected
    assert er.Portfolio(np.array([0.125, 0.03], dtype=np.float32), (2.0, 1.0), iter([1, 2])) == expected
    assert er.Portfolio([0.1, Fraction(0.1)]).mean().exact == Fraction(1, 10) + Fraction(0.1)


def test_symbols_as_parameters():
    lam, p, n, s = sympy.symbols("lam p n s", positive=True)
    model = er.Compound(er.Poisson(lam), er.Binomial(n, p))
    assert sympy.simplify(model.variance() - lam * n * p * (1 - p + n * p)) == 0
    assert sympy.simplify(model.pgf(s) - sympy.exp(lam * ((1 - p + p * s) ** n - 1))) == 0
    assert sympy.expand(er.Portfolio([p, "0.5"], [s, 2], [n, 1]).mean()) == n * p * s + 1
    assert er.Discrete({0: 1 - p, 2: p}).moment(2) == 4 * p


@pytest.mark.parametrize("count", [er.Poisson(3), er.Geometric(0.4), er.ZeroTruncated(er.Poisson(2))])
@pytest.mark.parametrize("masses", [{2: 0.5, 4: 0.25, 7: 0.25}, {0: 0.5, 3: 0.25, 50: 0.25}])
def test_a_compound_of_gains_mirrors_one_of_losses(count, masses):
    gains = er.Compound(count, er.Discrete({-k: mass for k, mass in masses.items()})).pmf(range(0, -10, -1))
    losses = er.Compound(count, er.Discrete(masses)).pmf(range(10))
    assert gains[5].exact == 0
    for gain, loss in zip(gains, losses, strict=True):
        assert gain.lower <= loss.upper and loss.lower <= gain.upper
        assert gain.exact == 0 or gain.digits == 40


def test_a_point_that_floats_cannot_tell_from_the_top_is_refused():
    with pytest.raises(er.LimitError, match="too near the top"):
        er.Portfolio([0.1, 0.2], [1, 3], [10**20, 10**20]).sf(4 * 10**20 - 4)
