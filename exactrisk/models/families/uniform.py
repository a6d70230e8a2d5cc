"""The uniform law."""

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.continuous import AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.numbers.cases import equal, is_refused
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp
from exactrisk.numbers.exact import ZERO, Scalar, brief, is_symbolic, to_parameter
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula
from exactrisk.numbers.series import Series, constant_term


class Uniform(Continuous):
    """Uniform from `low` to `high`.

    >>> Uniform(1, 3).tvar(0.9)
    Value(2.9)
    """

    _in_scipy = Counterpart("uniform", lambda: Uniform(0, 1))

    def __init__(self, low: Point, high: Point) -> None:
        self._low, self._high = to_parameter(low, "low"), to_parameter(high, "high")
        self._width = self._high - self._low
        if is_refused(self._width <= 0):
            raise InputError(
                f"low must be below high, but they are {brief(self._low)} and {brief(self._high)}"
            )

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._low, self._high), {}

    def _ends(self) -> Support:
        return Support(self._low, self._high)

    def _centre_of_symmetry(self) -> fmpq:
        return fmpq((self._low + self._high) / 2)

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=None)

    def _pdf(self, x: Scalar) -> Scalar:
        return 1 / self._width

    def _constant_density(self) -> Scalar:
        return 1 / self._width

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        return (
            side
            * ((self._high if side > 0 else self._low) ** (k + 1) - x ** (k + 1))
            / ((k + 1) * self._width)
        )

    def _raw_moment(self, k: int) -> RealOrFormula:
        return sum(self._low**i * self._high ** (k - i) for i in range(k + 1)) / fmpq(k + 1)

    def _mgf(self, t: Scalar) -> Scalar:
        if is_symbolic(centre := constant_term(t)) and equal(centre, ZERO):
            at_origin = Series([ZERO, *t.coefficients[1:]]) if isinstance(t, Series) else ZERO
            return self._transform_at(Argument.of_mgf(at_origin))
        return (exp(t * self._high) - exp(t * self._low)) / (t * self._width)

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._low + level * self._width
        return quantile
