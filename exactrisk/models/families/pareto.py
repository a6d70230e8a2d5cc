"""Power tails: Pareto's law from a minimum, and Lomax's from zero."""

import math
from typing import Any

from flint import arb, fmpq

from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.tails import LIGHT, Tails, power_tail
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.sector import WIDEST_ANGLE, Sector
from exactrisk.numbers.cases import equal
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import add, log, power, product
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real


class Pareto(Continuous):
    """P(X > x) = (minimum/x)^shape for x from the minimum on. Moments from order `shape` on are infinite.

    >>> Pareto(shape=2, minimum=10).stop_loss(1000)
    Value(0.1)
    """

    def __init__(self, *, shape: Any, minimum: Any) -> None:
        self._shape, self._minimum = positive(shape, "the shape"), positive(minimum, "the minimum")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape": self._shape, "minimum": self._minimum}

    def _ends(self) -> Support:
        return Support(self._minimum, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, power_tail(self._shape))

    def _pdf(self, x: Scalar) -> Scalar:
        return power(x / self._minimum, -self._shape - 1) * (self._shape / self._minimum)

    def _raw_moment(self, k: int) -> Scalar:
        return self._minimum**k * self._shape / (self._shape - k)

    def _partial_moment(self, k: int, x: Scalar, side: int) -> Scalar:
        if k and equal(self._shape, k):
            return self._minimum**k * self._shape * log(x / self._minimum)
        share = power(self._minimum / x, self._shape - k)
        return self._raw_moment(k) * (share if side > 0 else 1 - share)

    def _sector(self) -> Sector:
        def envelope(angle: fmpq) -> tuple[Real, Real]:
            # |1 + r·e^iβ| ≥ (1 + r)·cos(β/2).
            return power(arb(angle / 2).cos(), -self._shape - 1), ONE

        return Sector(WIDEST_ANGLE, envelope, peak=self._shape / self._minimum, radius=self._minimum)

    def _disc_factor(self, start: fmpq) -> Real | None:
        return ONE if start * 2 / 5 >= self._minimum else None

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._minimum * power(1 - level, -1 / self._shape)
        return quantile


class Lomax(Continuous):
    """P(X > x) = (1 + x/scale)^−shape, from 0. This is the "Pareto" of actuar.

    >>> Lomax(shape=1, scale=100).mean()
    Value(inf)
    """

    def __init__(self, *, shape: Any, scale: Any) -> None:
        self._shape, self._scale = positive(shape, "the shape"), positive(scale, "the scale")
        self._shifted = Pareto(shape=self._shape, minimum=self._scale)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape": self._shape, "scale": self._scale}

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, power_tail(self._shape))

    def _pdf(self, x: Scalar) -> Scalar:
        return self._shifted._pdf(x + self._scale)

    def _raw_moment(self, k: int) -> Scalar:
        return product([i * self._scale / (self._shape - i) for i in range(1, k + 1)])

    def _partial_moment(self, k: int, x: Scalar, side: int) -> Scalar:
        own = [self._shifted._partial_moment(i, x + self._scale, side) for i in range(k + 1)]
        return add([math.comb(k, i) * (-self._scale) ** (k - i) * moment for i, moment in enumerate(own)])

    def _sector(self) -> Sector:
        return self._shifted._sector()

    def _disc_factor(self, start: fmpq) -> Real | None:
        return ONE

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._shifted._inverse(level, effort) - self._scale
        return quantile
