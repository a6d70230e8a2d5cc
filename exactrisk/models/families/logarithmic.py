"""The logarithmic count."""

from flint import arb, fmpq

from exactrisk.kernels.random_sums import logarithmic_sum
from exactrisk.kernels.special import logarithmic_remainder
from exactrisk.kernels.window import Frame, Window
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import probability
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.count import within_radius
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.numbers.elementary import log
from exactrisk.numbers.exact import ONE, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real


class Logarithmic(PanjerCount):
    """P(N = k) = p^k/(−k·log(1 − p)), from k = 1.

    >>> print(Logarithmic("1/2").pmf(1, digits=6))
    0.721348
    """

    _in_scipy = Counterpart("logser", lambda p: Logarithmic(p))

    def __init__(self, p: Point) -> None:
        self._p = probability(p, "the parameter p of a logarithmic count", zero=False, one=False)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._p,), {}

    def _ends(self) -> Support:
        return Support(ONE, None)

    def _pgf(self, z: Scalar) -> Scalar:
        return log(within_radius(1 - z * self._p)) / log(1 - self._p)

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _recursion(self) -> tuple[fmpq, fmpq]:
        return self._p, -self._p

    def _log_mass(self, k: int) -> arb:
        return arb(k * log(self._p) - log(-k * log(1 - self._p)))

    def _both_tails_at(self, k: int) -> tuple[Real, Real]:
        tail = logarithmic_remainder(k + 1, self._p) / -log(1 - self._p)
        return 1 - tail, tail

    def _random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return logarithmic_sum(frame, tilt * self._p, term)
