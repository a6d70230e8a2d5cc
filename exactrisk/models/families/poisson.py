"""The Poisson count."""

from flint import arb, fmpq

from exactrisk.kernels.random_sums import poisson_sum
from exactrisk.kernels.special import gamma_tails
from exactrisk.kernels.window import Frame, Window
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import nonnegative
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real


class Poisson(PanjerCount):
    """P(N = k) = exp(−mean)·mean^k/k!.

    >>> print(Poisson(1000).cdf(0, digits=10))
    5.075958898e-435
    """

    _in_scipy = Counterpart("poisson", lambda mu: Poisson(mu))

    def __init__(self, mean: Point) -> None:
        self._rate = nonnegative(mean, "the mean of a Poisson count")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._rate,), {}

    def _ends(self) -> Support:
        return Support(ZERO, ZERO if self._rate == 0 else None)

    def _log_pgf(self, z: Scalar) -> Scalar:
        return (z - 1) * self._rate

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _recursion(self) -> tuple[fmpq, fmpq]:
        return ZERO, self._rate

    def _log_mass(self, k: int) -> arb:
        rate = arb(self._rate)
        return k * rate.log() - rate - arb(k + 1).lgamma()

    def _both_tails_at(self, k: int) -> tuple[Real, Real]:
        return gamma_tails(fmpq(k + 1), self._rate)[::-1]

    def _random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return poisson_sum(frame, tilt * self._rate, term)
