"""The binomial count."""

from flint import arb, fmpq

from exactrisk.kernels.special import beta_tails
from exactrisk.kernels.trials import trial_window
from exactrisk.kernels.window import Frame, Window
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import probability, whole
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.numbers.elementary import log, power
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real


class Binomial(PanjerCount):
    """The number of successes in n independent trials, each with probability p.

    >>> Binomial(4, "1/2").sf(2).exact
    mpq(5,16)
    """

    _in_scipy = Counterpart("binom", lambda n, p: Binomial(n, p))

    def __init__(self, n: Point, p: Point) -> None:
        self._n, self._p = whole(n, "the number of trials n"), probability(p, "the probability p")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._n, self._p), {}

    def _ends(self) -> Support:
        low = self._n if self._p == 1 else ZERO
        high = ZERO if self._p == 0 else self._n
        return Support(low, high)

    def _trial(self, z: Scalar) -> Scalar:
        return z * self._p + (1 - self._p)

    def _pgf(self, z: Scalar) -> Scalar:
        return power(self._trial(z), self._n)

    def _log_pgf(self, z: Scalar) -> Scalar:
        return ZERO if self._n == 0 else log(self._trial(z)) * self._n

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _recursion(self) -> tuple[fmpq, fmpq]:
        odds = self._p / (1 - self._p)
        return -odds, (self._n + 1) * odds

    def _log_mass(self, k: int) -> arb:
        n, p = self._n, self._p
        ways = arb(n + 1).lgamma() - arb(k + 1).lgamma() - arb(n - k + 1).lgamma()
        return arb(ways + k * log(p) + (n - k) * log(1 - p))

    def _both_tails_at(self, k: int) -> tuple[Real, Real]:
        return beta_tails(fmpq(k + 1), self._n - k, self._p)[::-1]

    def _random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return frame.power(trial_window(frame, self._p, tilt, term), int(self._n))
