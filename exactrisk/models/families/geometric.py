"""The geometric count."""

from exactrisk.models.core.law import ConstructorArguments
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.numbers.public_types import Point


class Geometric(NegativeBinomial):
    """Failures before the first success: P(N = k) = p·(1 − p)^k, from k = 0."""

    # SciPy counts trials, from 1.
    _in_scipy = Counterpart("geom", lambda p: Geometric(p), shift=1)

    def __init__(self, p: Point) -> None:
        super().__init__(1, p)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._p,), {}
