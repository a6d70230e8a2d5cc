"""The part of an mgf that is not integrated, made large enough that leaving it out would miss."""

import pytest
from flint import arb, fmpq
from helpers import ends, fraction, mp, mpf

import exactrisk as er
from exactrisk.models.families import continuous
from exactrisk.numbers.context import working


def assert_holds(real, truth, width):
    low, high = ends(real)
    assert low <= fraction(truth) <= high and high - low < width * fraction(truth)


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
