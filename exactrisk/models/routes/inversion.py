"""Sums of continuous claims, to all digits, by inverting the Laplace transform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from flint import fmpq

from exactrisk.errors import FallsShort, LimitError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind, from_opposite
from exactrisk.models.core.combinator import lowest_value
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.routes import grids
from exactrisk.models.routes.parts import is_claim
from exactrisk.models.routes.pointwise import is_continuous_sum
from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.effort import Effort, attempting
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.real import UNKNOWN, Real, is_finite, sign

if TYPE_CHECKING:
    from exactrisk.models.routes.inversion_values import Finish, Inversion

_TRIAL_BITS = 64


@dataclass
class InversionRoute(Route):
    model: Model
    inversion: "Inversion"
    # Quantiles past the base, by level and bits: a TVaR is usually asked after its VaR.
    _found: dict[tuple[fmpq, int], Real] = field(default_factory=dict)
    name, gives_all_digits, hands_over = "inversion", True, True

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        if not is_continuous_sum(model) or is_claim(model):
            return None
        # Most commands never get here, and start sooner without these.
        from exactrisk.models.routes.inversion_values import Inversion
        from exactrisk.models.routes.recipes import Describer

        try:
            with working(_TRIAL_BITS), attempting(Effort(_TRIAL_BITS // 2)):
                recipe = Describer(ZERO, 0).of(model)
        except (LimitError, UnsupportedError):
            return None
        # A random sum counts from 0 even if it is never empty, so a shift may take a claim's recipe below 0.
        if any(length < 0 for part in recipe.part.walk() for length in part.lengths()):
            return None
        return cls(model, Inversion(model, recipe.base))

    def _values(
        self,
        order: int,
        points: Sequence[fmpq],
        settled: dict[fmpq, Real],
        finish: "Finish",
        side: int,
        effort: Effort,
    ) -> list[Real]:
        rest = [x for x in points if x not in settled]

        def merged(found: Sequence[Real]) -> list[Real]:
            others = iter(found)
            return [settled[x] if x in settled else next(others) for x in points]

        try:
            return merged(self.inversion.values(order, rest, finish, side <= 0, effort) if rest else [])
        except FallsShort as short:
            raise FallsShort(str(short), merged(short.values)) from None

    def _lowest_mass(self, effort: Effort) -> Real:
        return grids.masses(self.model, [lowest_value(self.model)], effort)[0]

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if kind == "pmf":
            return grids.masses(self.model, points, effort)
        if effort.exact:
            return None
        means: dict[int, Real] = {}

        def mean() -> Real:
            """Once for each precision, which must match that of the value that it is added to."""
            if precision() not in means:
                means[precision()] = self.model._mean()
            return means[precision()]

        def finish(x: fmpq, value: Real) -> Real:
            return value if SIDE[kind] < 0 else from_opposite(mean, kind, [x], [value])[0]

        low = lowest_value(self.model)
        settled = {low: finish(low, self._lowest_mass(effort))} if low in points else {}
        return self._values(1 if kind in ("cdf", "sf") else 2, points, settled, finish, SIDE[kind], effort)

    def density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar] | None:
        """Where it jumps, its value just above."""
        if wants_formulas() or effort.exact:
            return None
        low, high = lowest_value(self.model), self.model._support.high
        settled: dict[fmpq, Real] = {x: ZERO for x in points if x < low or (high is not None and x >= high)}
        if self.inversion.base == low and low in points:
            settled[low] = self.inversion.density_at_base(effort)
        return self._values(0, points, settled, lambda _, value: value, 0, effort)

    def shortfall_moments(self, point: fmpq, order: int, effort: Effort) -> list[Real] | None:
        if point <= lowest_value(self.model):
            return [ZERO] * order
        if effort.exact:
            return None

        def moment(k: int) -> Real:
            try:
                return self._values(
                    k + 1, [point], {}, lambda _, value: value * math.factorial(k), -1, effort
                )[0]
            except FallsShort as short:
                effort.stop_refining(str(short))
                found: Real = short.values[0]
                return found

        return [moment(k) for k in range(1, order + 1)]

    def rough_point(self, tail: fmpq) -> fmpq | None:
        return self.inversion.rough_point(tail)

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if effort.exact:
            return None
        from exactrisk.models.routes.inversion_quantiles import QuantileSearch

        at_low, base = self._lowest_mass(effort), self.inversion.base
        found: list[Real] = []
        obstacle: LimitError | None = None
        for level in levels:
            if sign(at_low - level) in (0, 1):
                found.append(lowest_value(self.model))
                continue
            try:
                # If that sign is open, the search keeps the lowest value in its bracket.
                if (level, effort.bits) not in self._found:
                    self._found[level, effort.bits] = QuantileSearch(self.inversion, level, effort).run()
                found.append(base + self._found[level, effort.bits])
            except LimitError as error:
                found.append(base + error.values[0] if isinstance(error, FallsShort) else UNKNOWN)
                obstacle = error
        if obstacle is None:
            return found
        raise FallsShort(str(obstacle), found) if any(map(is_finite, found)) else obstacle
