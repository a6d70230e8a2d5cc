"""What the two extremal severities share.

They are from Kaas and Goovaerts (1986), "Bounds on stop-loss premiums for compound distributions".
All laws on [0, b] with mean μ and variance σ² lie between them in stop-loss order.
The stop-loss transforms and Var Z⁻ follow from integrating the cdfs (11) and (13).
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from exactrisk.errors import InputError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.core.law import ConstructorArguments
from exactrisk.models.core.parameters import nonnegative
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.cases import is_refused
from exactrisk.numbers.elementary import atan, log, power, sqrt
from exactrisk.numbers.exact import ZERO, Scalar, brief
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import RealOrFormula


@dataclass(frozen=True)
class Moments:
    """μ, σ² and b, and the paper's formulas in them. Each is written once, for numbers and symbols."""

    mean: Scalar
    variance: Scalar
    maximum: Scalar

    @classmethod
    def read(cls, mean: Point, variance: Point | None, maximum: Point) -> "Moments":
        """Without a variance, the largest possible one is filled in."""
        mu, b = nonnegative(mean, "the mean"), nonnegative(maximum, "the maximum")
        if is_refused(mu > b):
            raise InputError(f"no law on [0, {brief(b)}] has the mean {brief(mu)}")
        moments = cls(mu, mu * (b - mu) if variance is None else nonnegative(variance, "the variance"), b)
        if is_refused(moments.room < 0):
            raise InputError(
                f"no law on [0, {brief(b)}] with mean {brief(mu)} has the variance {brief(moments.variance)}: "
                f"the largest is {brief(mu * (b - mu))}"
            )
        return moments

    @cached_property
    def room(self) -> Scalar:
        """d, by which the variance is below the largest possible one."""
        return self.mean * (self.maximum - self.mean) - self.variance

    @cached_property
    def first_knot(self) -> Scalar:
        return self.room / (self.maximum - self.mean)

    @cached_property
    def second_knot(self) -> Scalar:
        return self.maximum - self.room / self.mean

    def cantelli(self, x: Scalar) -> Scalar:
        """1/(1 + z²)."""
        return self.variance / (self.variance + (x - self.mean) * (x - self.mean))

    def cantelli_slope(self, x: Scalar) -> Scalar:
        return -2 * (x - self.mean) * self.cantelli(x) * self.cantelli(x) / self.variance

    def middle_lower(self, x: Scalar) -> Scalar:
        return 1 - self.mean / self.maximum - self.room / (self.maximum * x)

    def middle_upper(self, x: Scalar) -> Scalar:
        return 1 - self.mean / self.maximum + self.room / (self.maximum * (self.maximum - x))

    @cached_property
    def centre(self) -> Scalar:
        """(α + β)/2 − μ."""
        return (
            self.variance
            * (self.maximum - 2 * self.mean)
            / (self.variance + self.mean * (self.maximum - self.mean))
        )

    def switch(self, side: int) -> Scalar:
        """α for side −1 and β for side 1: (12)."""
        return self.mean + self.centre + side * sqrt(self.centre * self.centre + self.variance)

    def area(self, x: Scalar) -> Scalar:
        """The integral of `cantelli` from μ to x."""
        return sqrt(self.variance) * atan((x - self.mean) / sqrt(self.variance))

    def upper_variance(self) -> Scalar:
        """(14)."""
        inner, outer = (
            self.cantelli(a) * self.cantelli(b)
            for a, b in ((self.switch(-1), self.switch(1)), (ZERO, self.maximum))
        )
        return self.variance * (1 + log(inner / outer))

    def lower_variance(self) -> Scalar:
        largest = self.variance + self.room
        return self.variance * (self.variance + 2 * self.room) / largest - 2 * self.room * log(
            largest / self.room
        )

    def upper_premium(self, x: Scalar, piece: int) -> Scalar:
        """E(Z⁺ − x)₊ on [0, α], [α, β] and [β, b], for pieces −1, 0 and 1."""
        if piece < 0:
            return self.mean - x + self.area(x) - self.area(ZERO)
        beta = self.switch(1)
        return (
            self.area(self.maximum) - self.area(x)
            if piece
            else self.upper_premium(beta, 1) + (beta - x) * self.cantelli(beta)
        )

    def lower_premium(self, x: Scalar, piece: int) -> Scalar:
        """E(Z⁻ − x)₊ from the first knot to μ for piece −1, and from μ to the second for piece 1."""
        mu, b, d = self.mean, self.maximum, self.room
        if piece < 0:
            return mu - x + (1 - mu / b) * (x - self.first_knot) - d / b * log(x / self.first_knot)
        return mu / b * (self.second_knot - x) - d / b * log((b - x) / (b - self.second_knot))


class Extremal(Continuous):
    _is_least: ClassVar[bool]

    def __new__(cls, *, mean: Point, maximum: Point, variance: Point | None = None) -> Any:
        """Where the law is a table, that table is returned."""
        moments = Moments.read(mean, variance, maximum)
        if moments.variance == 0 or (variance is None and cls._is_least):
            return Discrete({moments.mean: 1})
        if variance is None or moments.room == 0:
            share = moments.mean / moments.maximum
            return Discrete({0: 1 - share, moments.maximum: share})
        return super().__new__(cls)

    def __init__(self, *, mean: Point, maximum: Point, variance: Point | None = None) -> None:
        self._given = Moments.read(mean, variance, maximum)
        # At either extreme the law is a table, and the formulas here divide by zero.
        is_refused(self._given.variance <= 0)
        is_refused(self._given.room <= 0)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {
            "mean": self._given.mean,
            "variance": self._given.variance,
            "maximum": self._given.maximum,
        }

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    @abstractmethod
    def _own_variance(self) -> RealOrFormula: ...

    def _raw_moment(self, k: int) -> RealOrFormula:
        mean = self._given.mean
        if k > 2:
            self._require_numbers()
            return self._partial_moment(k, self._given.maximum, -1)
        return self._own_variance() + mean * mean if k == 2 else power(mean, k)

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        return self._expect(lambda y: power(y, k), *((x, self._given.maximum) if side > 0 else (None, x)))

    def _oriented(self, kind: Kind, x: Scalar, cdf_or_premium: Scalar) -> Scalar:
        if kind in ("cdf", "sf"):
            return cdf_or_premium if SIDE[kind] < 0 else 1 - cdf_or_premium
        return cdf_or_premium if SIDE[kind] > 0 else cdf_or_premium + x - self._given.mean
