"""The remainders of special functions, made large enough that leaving one out would miss."""

import pytest
from flint import arb
from helpers import ends, fraction, mp

from exactrisk.kernels import special
from exactrisk.numbers.context import working


def assert_holds(real, truth, width):
    low, high = ends(real)
    assert low <= fraction(truth) <= high and high - low < width * fraction(truth)


@pytest.mark.parametrize(("shape", "x"), [(0.25, 3), (0.5, 9), (3.75, 5)])
def test_the_rest_of_legendres_fraction(shape, x):
    with working(200):
        scaled = special._small_shape_upper(arb(shape), arb(x), arb(1), 12)
    assert_holds(scaled, mp.gammainc(shape, x) * mp.exp(x) / mp.mpf(x) ** shape, 1e-2)
