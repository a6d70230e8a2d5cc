"""The moments of a heavy-tailed count, whose generating function has derivatives at 1 from below only."""

from collections.abc import Callable

from flint import fmpq

from exactrisk.errors import UndefinedError, UnsupportedError
from exactrisk.numbers.carrier import Carrier
from exactrisk.numbers.cases import holds
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.real import is_zero
from exactrisk.numbers.series import Series


class _Expansion(Carrier):
    """c₀ + c₁ε + … + cₙεⁿ + o(εⁿ) as ε tends to 0 from one side, for n ≥ 1. It need not be analytic."""

    def __init__(self, series: Series) -> None:
        self.series = series

    def __add__(self, other: Scalar) -> "_Expansion":
        return _Expansion(self.series + (other.series if isinstance(other, _Expansion) else other))

    def __mul__(self, other: Scalar) -> "_Expansion":
        return _Expansion(self.series * (other.series if isinstance(other, _Expansion) else other))

    def __pow__(self, exponent: Scalar) -> "_Expansion":
        is_whole = isinstance(exponent, fmpq) and exponent.q == 1
        # With c₀ = 0 the base is O(ε), so a power above n is o(εⁿ).
        if not is_whole and is_zero(self.series.coefficients[0]) and holds(exponent > len(self.series) - 1):
            return _Expansion(self.series * ZERO)
        return _Expansion(self.series**exponent)

    def exp(self) -> "_Expansion":
        return _Expansion(self.series.exp())

    def log(self) -> "_Expansion":
        return _Expansion(self.series.log())


def series_from_below(pgf: Callable[[Scalar], Scalar], z: Series) -> Series:
    """The generating function at a series around 1, for a law with as many finite moments as that needs."""
    try:
        expansion: _Expansion = pgf(_Expansion(Series.variable(z.coefficients[0], len(z))))
    except UndefinedError:
        raise UnsupportedError("the formula of the generating function does not show this moment") from None
    return z.substitute_into(expansion.series.coefficients)
