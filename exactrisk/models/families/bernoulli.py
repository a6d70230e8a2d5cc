"""The single trial."""

from exactrisk.models.core.law import ConstructorArguments
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.numbers.public_types import Point


class Bernoulli(Binomial):
    """1 with probability p, and else 0."""

    _in_scipy = Counterpart("bernoulli", lambda p: Bernoulli(p))

    def __init__(self, p: Point) -> None:
        super().__init__(1, p)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._p,), {}
