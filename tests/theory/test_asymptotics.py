"""Asymptotic forms tend to the truth, and say where no theory applies."""

from fractions import Fraction

import pytest
from helpers import assert_agree, assert_proves, mp, mpf

import exactrisk as er
from exactrisk import theory
from exactrisk.theory import exponents

EXPONENTIAL = er.Exponential(rate=1)
LOMAX = er.Lomax(shape=2, scale=1)
NB = er.NegativeBinomial(2.5, 0.5)


@pytest.mark.parametrize(
    "model",
    [
        er.Compound(er.Geometric(0.5), er.Discrete({1: 0.5, 2: 0.5})),
        er.Compound(NB, er.Discrete({0: 0.25, 0.5: 0.25, 1.5: 0.5})),
        er.Compound(
            er.NegativeBinomial(0.5, 0.3), er.Discretize(er.Discrete({2: 0.5, 4: 0.5}), step=1, method="up")
        ),
        er.Compound(er.ZeroModified(NB, p0=0.6), er.Poisson(1)),
        er.Compound(NB, er.Gamma(shape=2, rate=3)),
        er.MaximalLoss(er.Gamma(shape=3, rate=1), loading=0.5),
        NB,
    ],
    ids=range(7),
)
def test_truth_over_asymptote_tends_to_one(model):
    for what in ("sf", "stop_loss", "pmf" if model.span else "pdf"):
        shift = Fraction(1, 5) * (what != "pmf")

        def error(x, what=what, **order):
            ask = lambda own: getattr(own, what)(x, digits=12)  # noqa: E731
            return abs(float(ask(model) / ask(er.Asymptotic(model, **order))) - 1)

        near, far = error(60 + shift), error(600 + shift)
        assert far < 0.03 and (far < near / 7 or far < 1e-10)
        assert error(600 + shift, next_order=True) < max(far / 20, 1e-10)


@pytest.mark.parametrize(
    "claims",
    [
        er.Gamma(shape=2.5, rate=2),
        er.Discrete({0: 0.2, 3: 0.3, 6: 0.5}),
        er.Mixture([(0.3, er.Exponential(rate=5)), (0.7, EXPONENTIAL)]),
        er.Mixture([(0.5, EXPONENTIAL), (0.5, er.Gamma(shape=2, rate=1))]),
    ],
    ids=range(4),
)
def test_kappa_by_formula_and_by_search(claims, monkeypatch):
    form = er.Asymptotic(er.Compound(NB, claims))
    solved = form.kappa()
    monkeypatch.setattr(exponents, "solved_mgf_root", lambda *_: None)
    assert_agree(form.kappa(), solved)
    assert claims.mgf(solved.lower - Fraction(1, 10**30)) < 2 < claims.mgf(solved.upper + Fraction(1, 10**30))


def test_heavy_tails():
    model = er.Compound(er.Poisson(3), LOMAX)
    assert (
        er.Asymptotic(model).sf(999) == Fraction(3, 10**6)
        and er.Asymptotic(model).sf(999).kind == "asymptotic form"
    )
    assert abs(float(model.sf(999, digits=2)) / 3e-6 - 1) < 0.05
    assert er.Asymptotic(er.MaximalLoss(LOMAX, loading=0.25)).sf(99) == Fraction(1, 25)
    for x in (1, 30):
        truth = model.sf(x, digits=1)
        assert (
            theory.largest_claim_tail(er.Poisson(3), LOMAX, x)
            < truth
            < theory.kesten_bound(er.Poisson(3), LOMAX, x)
        )
    assert_proves(
        theory.largest_claim_tail(er.Poisson(3), LOMAX, "1e40"), -mp.expm1(-3 / (1 + mpf("1e40")) ** 2)
    )


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (er.Compound(er.Poisson(3), EXPONENTIAL), "not geometric"),
        (er.example("gerber"), "not a compound"),
        (er.Compound(er.Discretize(LOMAX, step=1, method="up"), LOMAX), "count is heavy"),
        (er.Compound(NB, er.Normal(1, 1)), "negative"),
    ],
)
def test_where_no_theory_applies_it_says_so(model, reason):
    with pytest.raises(er.UndefinedError, match=reason):
        er.Asymptotic(model)
