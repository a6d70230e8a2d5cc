"""Bounds on many quantiles of a rounded model, from a few batches of points that one window serves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from exactrisk.errors import LimitError
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.model import Model
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import HALF
from exactrisk.numbers.real import Real

# Each batch cuts a range into so many pieces, or if it holds no answer, stretches it so many times.
_PIECES = 32
_STRETCH = 4
_MOST_BATCHES = 200


@dataclass
class Search:
    """For a lower (side −1) or an upper (side 1) bound on the quantile, which is guessed to be in the range."""

    level: fmpq
    side: int
    low: fmpq
    high: fmpq
    bound: fmpq | None = None

    @property
    def kind(self) -> Literal["cdf", "sf"]:
        return "sf" if self.level > HALF else "cdf"

    def _is_proven(self, value: Real) -> bool:
        """Whether F(x) < level for a lower bound, and F(x) ≥ level for an upper one."""
        excess = (1 - self.level) - value if self.kind == "sf" else value - self.level
        return bool(excess < 0 if self.side < 0 else excess >= 0)

    def points(self, origin: fmpq, span: fmpq) -> list[fmpq]:
        first, last = ((self.low - origin) / span).floor(), ((self.high - origin) / span).ceil()
        indices = {first + (last - first) * i // _PIECES for i in range(_PIECES + 1)}
        return [origin + span * k for k in sorted(indices)]

    def narrow(self, points: list[fmpq], values: list[Real], span: fmpq, resolution: fmpq) -> bool:
        """Learn from the values at `points`, and say whether that ends the search."""
        proven = [i for i, value in enumerate(values) if self._is_proven(value)]
        stretch = _STRETCH * (points[-1] - points[0] + span)
        if not proven:
            edge = points[-1 if self.side > 0 else 0]
            self.low, self.high = sorted((edge, edge + self.side * stretch))
            return self.bound is not None
        best = proven[0 if self.side > 0 else -1]
        # Past a lattice point with F(x) < level, the quantile is at the next one or later.
        self.bound = points[best] + (span if self.side < 0 else 0)
        has_neighbour = 0 <= best - self.side < len(points)
        other = points[best - self.side] if has_neighbour else points[best] - self.side * stretch
        self.low, self.high = sorted((points[best], other))
        return bool(self.high - self.low <= max(span, resolution))


def run_searches(model: Model, searches: Sequence[Search], resolution: fmpq, effort: Effort) -> list[fmpq]:
    """The bounds, each within about `resolution` of the best that the effort's bits can prove."""
    origin, span = lattice_of(model)
    if span == 0:
        return [origin] * len(searches)
    pending = list(searches)
    for _ in range(_MOST_BATCHES):
        batches = [(search, search.points(origin, span)) for search in pending]
        found: dict[tuple[str, fmpq], Real] = {}
        for kind in sorted({search.kind for search in pending}, reverse=True):
            points = sorted({x for search, own in batches if search.kind == kind for x in own})
            found |= zip(((kind, x) for x in points), model._measure(kind, points, effort), strict=True)
        pending = [
            search
            for search, own in batches
            if not search.narrow(own, [found[search.kind, x] for x in own], span, resolution)
        ]
        if not pending:
            break
    bounds = [search.bound for search in searches if search.bound is not None]
    if len(bounds) < len(searches):
        raise LimitError("the quantile of the rounded amounts could not be located")
    return bounds
