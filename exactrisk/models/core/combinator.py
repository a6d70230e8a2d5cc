"""Models that give their parts and can be built again from others. Routes work through this, and name no class."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.models.core.model import Model
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.tails import Tails, heaviest

Change = Callable[[Model], Model]
RoundPart = Callable[[Model, Rounding], Model]


def lowest_value(model: Model) -> fmpq:
    if (low := model._support.low) is None:
        raise UnsupportedError(
            f"a sum with {model._name} in it has no closed form, and no grid without a lowest value"
        )
    return low


def require_claims_from_zero(claim: Model) -> None:
    if lowest_value(claim) < 0:
        raise UnsupportedError(
            f"a random sum of {claim._name} has no closed form, and a grid needs claims from 0 up"
        )


class Combinator(Model):
    """Its value moves one way with each of its parts."""

    # Whether it only adds, chooses and scales. That keeps stop-loss order, and makes no new atom.
    _is_linear: ClassVar[bool]

    @abstractmethod
    def _parts(self) -> Sequence[Model]: ...

    @abstractmethod
    def _with_parts(self, change: Change) -> Model:
        """The same combination of changed amounts."""

    @abstractmethod
    def _rises_with_parts(self) -> bool:
        """False if it falls with them."""

    @abstractmethod
    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        """If the part reaches this amount, the whole reaches `top`, or else that part is not paid."""

    @abstractmethod
    def _scaled(self, scale: fmpq, scale_part: Change) -> Model:
        """The model times a positive scale, given what multiplies a part by it."""


class Combination(Combinator):
    """A sum, a random sum or a random choice of independent parts."""

    _is_linear = True

    def _rises_with_parts(self) -> bool:
        return True

    def _scaled(self, scale: fmpq, scale_part: Change) -> Model:
        return self._with_parts(scale_part)

    def _rounded(self, rounding: Rounding, round_part: RoundPart) -> Model:
        return self._with_parts(lambda part: round_part(part, rounding))

    def _tails(self) -> Tails:
        present = [part._tails() for part in self._heavy_parts()]
        return Tails(heaviest(own.left for own in present), heaviest(own.right for own in present))
