"""The negative binomial count."""

from flint import arb, fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.random_sums import negative_binomial_sum
from exactrisk.kernels.special import beta_tails
from exactrisk.kernels.window import Frame, Window
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import nonnegative, positive, probability
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.count import Pole, within_radius
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.numbers.elementary import log, power
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real


class NegativeBinomial(PanjerCount):
    """Failures before the size-th success, as in R: p is the probability of success.

    P(N = k) = Γ(size + k)/(Γ(size)·k!)·p^size·(1 − p)^k, for any positive size.
    Give either p or the mean.

    >>> NegativeBinomial(2.5, mean=10)
    NegativeBinomial(2.5, 0.2)
    """

    _in_scipy = Counterpart("nbinom", lambda n, p: NegativeBinomial(n, p))

    def __init__(self, size: Point, p: Point | None = None, *, mean: Point | None = None) -> None:
        if (p is None) == (mean is None):
            raise InputError("a negative binomial count needs either p or mean=, and not both")
        self._size = positive(size, "the size")
        if p is None:
            p = self._size / (self._size + nonnegative(mean, "the mean"))
        self._p = probability(p, "the probability of success p", zero=False)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._size, self._p), {}

    def _ends(self) -> Support:
        return Support(ZERO, ZERO if self._p == 1 else None)

    def _inverse_geometric(self, z: Scalar) -> Scalar:
        return within_radius(1 - z * (1 - self._p)) / self._p

    def _pgf(self, z: Scalar) -> Scalar:
        return power(self._inverse_geometric(z), -self._size)

    def _log_pgf(self, z: Scalar) -> Scalar:
        return log(self._inverse_geometric(z)) * -self._size

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _pole(self) -> Pole:
        return Pole(self._size, self._p)

    def _recursion(self) -> tuple[fmpq, fmpq]:
        return 1 - self._p, (self._size - 1) * (1 - self._p)

    def _log_mass(self, k: int) -> arb:
        size, p = self._size, self._p
        ways = arb(size + k).lgamma() - arb(size).lgamma() - arb(k + 1).lgamma()
        return arb(ways + size * log(p) + k * log(1 - p))

    def _both_tails_at(self, k: int) -> tuple[Real, Real]:
        return beta_tails(self._size, fmpq(k + 1), self._p)

    def _random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return negative_binomial_sum(frame, self._size, tilt * (1 - self._p), term)
