"""Counts that state only a generating function, as a contributor would write them."""

from exactrisk.models.core.law import Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.tails import BOTH_LIGHT, LIGHT, Tails, power_tail
from exactrisk.models.families.count import Count
from exactrisk.numbers.elementary import power, sqrt
from exactrisk.numbers.exact import ONE, ZERO


class Stated(Count):
    def __init__(self, *parameters):
        self._parameters = tuple(positive(own, "a parameter") for own in parameters)

    def _constructor_arguments(self):
        return self._parameters, {}

    def _ends(self):
        return Support(ZERO, None)

    def _tails(self):
        return BOTH_LIGHT


class PoissonInverseGaussian(Stated):
    """Of a mean and a β. The variance is mean·(1 + β), and the pgf is finite at its radius."""

    def _log_pgf(self, z):
        mean, beta = self._parameters
        return (1 - sqrt(1 + (1 - z) * (2 * beta))) * (mean / beta)

    def _radius(self):
        return 1 + 1 / (2 * self._parameters[1])


class PoissonPairs(Stated):
    """Twice a Poisson count, so that every other mass is zero."""

    def _log_pgf(self, z):
        return (z * z - 1) * self._parameters[0]

    def _radius(self):
        return None


class Stable(Stated):
    """Of a rate and an index below 1: the discrete stable law, which has no mean."""

    def _log_pgf(self, z):
        rate, index = self._parameters
        return power(1 - z, index) * -rate

    def _tails(self):
        return Tails(LIGHT, power_tail(self._parameters[1]))

    def _radius(self):
        return ONE


class StableWithMean(Stable):
    """Of a mean, an index from 1 to 2, and a weight of at most mean/index."""

    def _log_pgf(self, z):
        mean, index, weight = self._parameters
        return (z - 1) * mean + power(1 - z, index) * weight


class Sibuya(Stable):
    """From 1, with rational masses."""

    def _pgf(self, z):
        return 1 - power(1 - z, self._parameters[0])

    _log_pgf = Count._log_pgf

    def _ends(self):
        return Support(ONE, None)

    def _tails(self):
        return Tails(LIGHT, power_tail(self._parameters[0]))
