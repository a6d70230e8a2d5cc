"""Continuous families moved onto a lattice."""

import pytest
from helpers import assert_agree, assert_proves, mp

import exactrisk as er

PI = mp.pi
EXPONENTIAL = er.Exponential(rate=1)
OFFSETS = {"down": 1, "up": 0, "nearest": mp.mpf(0.5)}


@pytest.mark.parametrize("method", ["down", "up", "nearest", "mean"])
def test_discretize_has_no_cut_off(method):
    def tail(k):
        return (
            mp.exp(-k / 2) * (2 - 2 * mp.exp(-0.5))
            if method == "mean"
            else mp.exp(-(k + OFFSETS[method]) / 2)
        )

    model, ratio = er.Discretize(EXPONENTIAL, step=0.5, method=method), mp.exp(-0.5)
    assert_proves(model.sf(500.25), tail(mp.mpf(1000)))
    assert_proves(model.pmf(0.5), tail(mp.mpf(0)) - tail(mp.mpf(1)))
    assert_proves(model.stop_loss(40), tail(mp.mpf(80)) / 2 / (1 - ratio))
    assert_proves(model.moment(2), tail(mp.mpf(0)) * (1 + ratio) / (1 - ratio) ** 2 / 4)
    assert_proves(model.mgf(0.5), 1 + (mp.exp(0.25) - 1) * tail(mp.mpf(0)) / (1 - mp.exp(-0.25)))
    assert_agree(model.limited_mean(3.25, digits=45) + model.stop_loss(3.25, digits=45), model.mean())


def test_discretized_heavy_tails_and_atoms():
    assert_proves(er.Discretize(er.Lomax(shape=2, scale=1), step=1, method="up").mean(), PI**2 / 6)
    cubic = er.Discretize(er.Lomax(shape=3.5, scale=1), step=1, method="up")
    assert_proves(cubic.moment(2), 2 * mp.zeta(2.5) - mp.zeta(3.5))
    halves = er.Discrete({0.5: 0.25, 1: 0.25, 1.25: 0.5})
    moved = {
        method: er.Discretize(halves, step=1, method=method).pmf([0, 1, 2]) for method in (*OFFSETS, "mean")
    }
    assert moved == {
        "down": [0.25, 0.75, 0],
        "up": [0, 0.5, 0.5],
        "nearest": [0, 1, 0],
        "mean": [0.125, 0.75, 0.125],
    }
    assert er.Discretize(er.Uniform(0, 1), step=0.25, method="down").support() == (0, 0.75)
    assert_agree(er.Discretize(er.Poisson(3), step=1, method="down").variance(), er.Poisson(3).variance())


def test_a_compound_of_an_unbounded_table():
    claims = er.Discretize(EXPONENTIAL, step=1, method="down")
    model, p = er.Compound(er.Binomial(3, 1), claims), 1 - mp.exp(-1)
    masses = [mp.binomial(k + 2, k) * p**3 * (1 - p) ** k for k in range(500)]
    assert_proves(model.sf(100), mp.fsum(masses[101:]))
    assert_proves(model.stop_loss(50), mp.fsum((k - 50) * mass for k, mass in enumerate(masses) if k > 50))
    assert model.quantile(0.999) == next(k for k in range(500) if mp.fsum(masses[: k + 1]) >= 0.999)
