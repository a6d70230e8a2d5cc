"""The exponential law."""

from flint import fmpq

from exactrisk.models.core.law import ConstructorArguments
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.gamma import Gamma
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import log
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real


class Exponential(Gamma):
    """P(X > x) = exp(−rate·x)."""

    _in_scipy = Counterpart("expon", lambda: Exponential(rate=1))

    def __init__(self, *, rate: Point | None = None, scale: Point | None = None) -> None:
        super().__init__(shape=1, rate=rate, scale=scale)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"rate": self._rate}

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = -log(1 - level) / self._rate
        return quantile
