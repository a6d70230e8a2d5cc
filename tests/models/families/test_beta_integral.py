"""The incomplete beta integral against mpmath's, on both sides of where the complete one diverges."""

import pytest
import sympy
from flint import fmpq
from helpers import ends, fraction, mp, mpf, rational

from exactrisk.errors import UndefinedError
from exactrisk.kernels.beta_integral import beta_integral
from exactrisk.numbers.context import working
from exactrisk.symbolic.arithmetic import Arithmetic


@pytest.mark.parametrize("a", ["4/3", "2", "7/2"])
@pytest.mark.parametrize("b", ["5/2", "1/1000", "0", "-1/3", "-1"])
def test_at_small_and_large_odds(a, b):
    for odds in map(rational, ("1e-30", "0.9", "1", "3", "1e30")):
        with working(200):
            low, high = ends(beta_integral(rational(a), rational(b), odds / (1 + odds), 1 / (1 + odds)))
        truth = fraction(mp.betainc(mpf(a), mpf(b), 0, mpf(odds / (1 + odds))))
        assert low - truth / 10**80 <= truth <= high + truth / 10**80 and high - low < truth / 10**45


def test_in_a_formula():
    b, x = sympy.symbols("b x")
    formula = sympy.betainc(2, b, 0, x)
    with working(100):
        low, high = ends(Arithmetic({b: fmpq(0), x: fmpq(1, 2)}.get).value(formula))
        assert low <= fraction(mp.log(2) - 0.5) <= high and high - low < 1e-20
        with pytest.raises(UndefinedError, match="diverges"):
            Arithmetic({b: fmpq(0), x: fmpq(1)}.get).value(formula)
