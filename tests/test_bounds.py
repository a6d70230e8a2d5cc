"""Error terms that are too small to show at 40 digits, each made large enough that leaving it out would miss."""

import pytest
from flint import arb, fmpq
from helpers import assert_proves, ends, fraction, mp, mpf

import exactrisk as er
from exactrisk import theory
from exactrisk.kernels import special
from exactrisk.kernels.peaks import turn
from exactrisk.models.families import continuous
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.theory import large_deviations


def assert_holds(real, truth, width):
    low, high = ends(real)
    assert low <= fraction(truth) <= high and high - low < width * fraction(truth)


@pytest.mark.parametrize(("shape", "x"), [(0.25, 3), (0.5, 9), (3.75, 5)])
def test_the_rest_of_legendres_fraction(shape, x):
    with working(200):
        scaled = special._small_shape_upper(arb(shape), arb(x), arb(1), 12)
    assert_holds(scaled, mp.gammainc(shape, x) * mp.exp(x) / mp.mpf(x) ** shape, 1e-2)


@pytest.mark.parametrize(
    ("model", "t", "density"),
    [
        (er.Lomax(shape=2, scale=1), fmpq(-1, 10), lambda x: 2 / (1 + x) ** 3),
        (er.Weibull(shape=2, scale=1), fmpq(1), lambda x: 2 * x * mp.exp(-x * x)),
    ],
)
def test_the_part_of_an_mgf_past_its_integral(model, t, density, monkeypatch):
    def integral(start, end):
        with mp.workdps(40):
            return mp.quad(lambda x: mp.exp(mpf(t) * x) * density(x), [start, end])

    monkeypatch.setattr(continuous, "precision", lambda: 8)
    monkeypatch.setattr(model, "_expect", lambda _, a, b: arb(str(integral(mpf(a or 0), mpf(b))), "1e-30"))
    with working(200):
        found = model._mgf_derivative(t, 0)
    assert_holds(found, integral(0, mp.inf), 1e-2)


def test_the_rest_of_a_sum_over_a_spread_out_count():
    # Given that it is positive, this count has E(1/M) = −p·log(p)/(1 − p).
    p = mpf("0.02")
    assert_proves(theory.inverse_root_bounds(er.Geometric("0.02"))[1], mp.sqrt(-p * mp.log(p) / (1 - p)))


@pytest.mark.parametrize(("x", "side"), [(7, 1), (1, -1)])
def test_a_rate_between_the_ends_of_a_rough_bracket(x, side):
    with working(200):
        found = large_deviations._searched_rate(er.Poisson(3), fmpq(x), side, Effort(0))
    assert_holds(found, x * mp.log(mp.mpf(x) / 3) - x + 3, 1e-6)


@pytest.mark.parametrize("angle", [fmpq(1, 5000), fmpq(1, 300), fmpq(1, 7), fmpq(1, 2)])
def test_the_pairs_of_a_long_table_give_its_whole_modulus(angle):
    node = er.Discrete({k: 1 + k % 3 for k in range(300) if k % 7 != 5}, normalize=True)._node
    with working(200):
        tilt = arb(65) / 64
        lost = sum(w * (1 - turn(angle * a).real) for a, w in node.decay(tilt).items())
        modulus = abs(node.pgf_at_all([turn(angle) * tilt])[0]) / node.norm(tilt)
        assert abs(1 - 2 * lost - modulus**2) < 1e-30
