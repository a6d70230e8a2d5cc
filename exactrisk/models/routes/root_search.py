"""The quantiles of a mixture or a mirror image, whose tails come from its parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from flint import fmpq

from exactrisk.models.core.combinator import Combinator
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.models.routes.parts import has_full_precision
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import Real


@dataclass
class RootSearch(Route):
    model: Model
    name, gives_all_digits, hands_over = None, None, True

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        return (
            cls(model)
            if isinstance(model, Combinator) and not model._adds and model._lattice is None
            else None
        )

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if not has_full_precision(self.model):
            return None
        return [continuous_quantile(self.model, level, effort, is_strict=False) for level in levels]
