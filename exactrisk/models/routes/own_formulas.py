"""What a model can work out by itself: a family from its formulas, and a mixture or a layer from its parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.provenance import note_routes, noting_routes
from exactrisk.numbers.real import Real

T = TypeVar("T")


def _reported(compute: Callable[[], T]) -> T:
    """As the routes of the parts, or else as a formula."""
    with noting_routes() as inner:
        found = compute()
    if found is not None:
        note_routes(*inner or ["formula"])
    return found


@dataclass
class OwnFormulas(Route):
    model: Model
    name, gives_all_digits, hands_over = None, None, False

    @classmethod
    def for_model(cls, model: Model) -> Self:
        return cls(model)

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        return _reported(lambda: self.model._own_measure(kind, points, effort))

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        return _reported(lambda: self.model._own_quantiles(levels, effort))

    def density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar] | None:
        return _reported(lambda: self.model._own_density(points, effort))

    def formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar] | None:
        return self.model._own_formula(kind, points)

    def atoms(self, top: fmpq) -> list[fmpq] | None:
        return self.model._own_atoms(top)
