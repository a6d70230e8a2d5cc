"""The Cauchy law."""

from flint import arb, fmpq

from exactrisk.errors import UndefinedError
from exactrisk.kernels.node import Diverges
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import Tails, power_tail
from exactrisk.models.families.continuous import AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.numbers.cases import is_proven
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import atan, pi
from exactrisk.numbers.exact import HALF, ONE, Scalar, to_parameter
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula


class Cauchy(Continuous):
    """The density is 1/(π·scale·(1 + z²)), for z = (x − location)/scale. It has no mean.

    >>> print(Cauchy(0, 1).sf("1e50", digits=10))
    3.183098862e-51
    """

    _in_scipy = Counterpart("cauchy", lambda: Cauchy(0, 1))

    def __init__(self, location: Point, scale: Point) -> None:
        self._location, self._scale = to_parameter(location, "the location"), positive(scale, "the scale")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._location, self._scale), {}

    def _ends(self) -> Support:
        return Support(None, None)

    def _tails(self) -> Tails:
        return Tails(power_tail(ONE), power_tail(ONE))

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=None)

    def _pdf(self, x: Scalar) -> Scalar:
        z = (x - self._location) / self._scale
        return 1 / ((z * z + 1) * (pi() * self._scale))

    def _raw_moment(self, k: int) -> RealOrFormula:
        if k:
            raise UndefinedError("a Cauchy law has no moments")
        return ONE

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        z = side * self._raw_moment(k) * (x - self._location) / self._scale
        if z in (-1, 0, 1):
            return HALF - z / 4
        return atan(1 / z) / pi() if is_proven(z > 0) else HALF - atan(z) / pi()

    def _mgf(self, t: Scalar) -> Scalar:
        raise Diverges

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        side = 1 if level > HALF else -1
        z = 4 * level - 2 if (4 * level).q == 1 else side * arb(min(level, 1 - level)).cot_pi()
        quantile: Real = self._location + self._scale * z
        return quantile
