"""The normal law."""

from flint import fmpq

from exactrisk.models.core.argument import Argument
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.continuous import AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp, normal_density, normal_quantile, normal_tail, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar, to_parameter
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula


class Normal(Continuous):
    """Normal with this mean and standard deviation.

    >>> print(Normal(0, 1).sf(14, digits=10))
    7.793536819e-45
    """

    _in_scipy = Counterpart("norm", lambda: Normal(0, 1))

    def __init__(self, mean: Point, sd: Point) -> None:
        self._centre, self._sd = to_parameter(mean, "the mean"), positive(sd, "the standard deviation")
        self._variance = self._sd * self._sd

    @staticmethod
    def _of(mean: Scalar, variance: Scalar, sd: Scalar) -> "Normal":
        """For one attempt only: the parameters may be balls."""
        normal = Normal.__new__(Normal)
        normal._centre, normal._variance, normal._sd = mean, variance, sd
        return normal

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._centre, self._sd), {}

    def _ends(self) -> Support:
        return Support(None, None)

    def _centre_of_symmetry(self) -> fmpq:
        return fmpq(self._centre)

    def _score(self, x: Scalar) -> Scalar:
        return ZERO if x == self._centre else (x - self._centre) / self._sd

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=None)

    def _pdf(self, x: Scalar) -> Scalar:
        return normal_density(self._score(x)) / self._sd

    def _moments(self, k: int, first: Scalar, edge: Scalar, x: Scalar) -> Scalar:
        """Integration by parts gives m(n) = mean·m(n − 1) + variance·((n − 1)·m(n − 2) + edge·x^(n−1))."""
        before, current = ZERO, first
        for n in range(1, k + 1):
            rest = (n - 1) * before + edge * power(x, n - 1)
            before, current = current, self._centre * current + self._variance * rest
        return current

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        return self._moments(k, normal_tail(side * self._score(x)), side * self._pdf(x) if k else ZERO, x)

    def _raw_moment(self, k: int) -> RealOrFormula:
        return self._moments(k, ONE, ZERO, ONE)

    def _log_transform(self, argument: Argument) -> Scalar:
        return argument.t * (argument.t * (self._variance / 2) + self._centre)

    def _mgf(self, t: Scalar) -> Scalar:
        return exp(self._log_transform(Argument.of_mgf(t)))

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._centre if 2 * level == 1 else self._centre + self._sd * normal_quantile(level)
        return quantile
