"""The base of the routes that give all digits of a continuous sum, one point at a time."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.real import Real

Quantity = Kind | Literal["pdf"]


def is_continuous_sum(model: Model) -> bool:
    """Whether the model is one that such a route may look at: off a lattice, and with numbers for parameters."""
    return model._lattice is None and not model._symbols


@dataclass
class Pointwise(Route):
    model: Model
    gives_all_digits, hands_over = True, True

    @abstractmethod
    def values(self, kind: Quantity, points: Sequence[fmpq], effort: Effort) -> list[Real]: ...

    def starts_from_moments(self) -> bool:
        """Whether values are costly and moments cheap, so that a search should begin with Cantelli's range."""
        return False

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        # The planner has a better answer to a lack of budget than a coarser grid for an ingredient.
        return self.values(kind, points, effort.at(effort.bits, may_coarsen=False))

    def density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar] | None:
        return None if wants_formulas() else self.values("pdf", points, effort)

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        is_costly = self.starts_from_moments()
        return [continuous_quantile(self.model, level, effort, False, is_costly) for level in levels]
