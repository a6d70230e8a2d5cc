"""The extremal severities of Kaas and Goovaerts (1986), "Bounds on stop-loss premiums for compound distributions".

All laws on [0, b] with mean μ and variance σ² lie between them in stop-loss order.
The stop-loss transforms and Var Z⁻ follow from integrating the cdfs (11) and (13).
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.core.asking import numbers_or_formulas
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import nonnegative
from exactrisk.models.core.pieces import Atom, Function
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.continuous import AnalyticPiece, Continuous
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.cases import equal, holds, is_refused
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import atan, log, power, sqrt
from exactrisk.numbers.exact import ONE, ZERO, Scalar, brief
from exactrisk.numbers.real import Real, between, sign


@dataclass(frozen=True)
class Moments:
    """μ, σ² and b, and the paper's formulas in them. Each is written once, for numbers and symbols."""

    mean: Scalar
    variance: Scalar
    maximum: Scalar

    @classmethod
    def read(cls, mean: Any, variance: Any, maximum: Any) -> "Moments":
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


class _Extremal(Continuous):
    def __new__(cls, *, mean: Any, maximum: Any, variance: Any = None) -> Any:
        """Where the law is a table, that table is returned."""
        moments = Moments.read(mean, variance, maximum)
        if moments.variance == 0 or (variance is None and cls is LeastDangerous):
            return Discrete({moments.mean: 1})
        if variance is None or moments.room == 0:
            share = moments.mean / moments.maximum
            return Discrete({0: 1 - share, moments.maximum: share})
        return super().__new__(cls)

    def __init__(self, *, mean: Any, maximum: Any, variance: Any = None) -> None:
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
    def _own_variance(self) -> Scalar: ...

    def _raw_moment(self, k: int) -> Scalar:
        mean = self._given.mean
        if k > 2:
            self._require_numbers()
            return self._partial_moment(k, self._given.maximum, -1)
        return self._own_variance() + mean * mean if k == 2 else power(mean, k)

    def _partial_moment(self, k: int, x: Scalar, side: int) -> Scalar:
        return self._expect(lambda y: power(y, k), *((x, self._given.maximum) if side > 0 else (None, x)))

    def _oriented(self, kind: Kind, x: Scalar, cdf_or_premium: Scalar) -> Scalar:
        if kind in ("cdf", "sf"):
            return cdf_or_premium if SIDE[kind] < 0 else 1 - cdf_or_premium
        return cdf_or_premium if SIDE[kind] > 0 else cdf_or_premium + x - self._given.mean


class MostDangerous(_Extremal):
    """Z⁺ of (11), with atoms at 0 and the maximum. Without a variance, the two-point law X⁺ of (4).

    >>> print(MostDangerous(mean=2, variance="1/3", maximum=3).variance(digits=10))
    1.168508646
    """

    def _ends(self) -> Support:
        return Support(ZERO, self._given.maximum)

    def _point_masses(self) -> list[Atom]:
        return [Atom(self._given.cantelli(x), x) for x in (ZERO, self._given.maximum)]

    def _own_variance(self) -> Scalar:
        return self._given.upper_variance()

    def _piece(self, x: Scalar) -> int:
        """α and β are the roots of a quadratic, so this is decided exactly."""
        gap = x - self._given.mean
        if holds(gap * (gap - 2 * self._given.centre) < self._given.variance):
            return 0
        return 1 if holds(gap > 0) else -1

    def _value(self, kind: Kind, x: Scalar) -> Scalar:
        given = self._given
        if kind == "pmf":
            return given.cantelli(x) if equal(x, ZERO) or equal(x, given.maximum) else ZERO
        if x == given.maximum:
            return self._oriented(kind, x, ONE if kind in ("cdf", "sf") else ZERO)
        piece = self._piece(x)
        if kind not in ("cdf", "sf"):
            return self._oriented(kind, x, given.upper_premium(x, piece))
        if piece > 0:
            return self._oriented(kind, x, 1 - given.cantelli(x))
        return self._oriented(kind, x, given.cantelli(x if piece else given.switch(-1)))

    def _pdf(self, x: Scalar) -> Scalar:
        return -self._piece(x) * self._given.cantelli_slope(x)

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        given = self._given
        return [
            AnalyticPiece(ZERO, given.switch(-1), given.cantelli_slope, angle=None),
            AnalyticPiece(given.switch(1), given.maximum, lambda x: -given.cantelli_slope(x), angle=None),
        ]

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        given = self._given
        if level <= given.cantelli(ZERO) or 1 - level <= given.cantelli(given.maximum):
            return ZERO if level <= given.cantelli(ZERO) else fmpq(given.maximum)
        distance = sqrt(given.variance * (1 - level) / level)
        before, after = given.mean - distance, given.mean + given.variance / distance
        # The cdf is flat from α to β; the level is reached before that if μ − distance ≤ α.
        side = sign(
            given.variance * (1 - 2 * level) / level + (2 * given.centre * distance if given.centre else ZERO)
        )
        if side is None:
            return between(before, after)
        quantile: Real = after if side < 0 else before
        return quantile

    def switch_points(self, **options: Unpack[Options]) -> Any:
        """The pair (α, β) of (12), between which the law has no mass."""
        both = numbers_or_formulas(
            bool(self._symbols), 2, lambda _: [self._given.switch(-1), self._given.switch(1)], options
        )
        return tuple(both)


class LeastDangerous(_Extremal):
    """Z⁻ of (13), with an atom at the mean. Without a variance, the constant X⁻ of (4)."""

    def _ends(self) -> Support:
        return Support(self._given.first_knot, self._given.second_knot)

    def _point_masses(self) -> list[Atom]:
        given = self._given
        return [Atom(given.middle_upper(given.mean) - given.middle_lower(given.mean), given.mean)]

    def _own_variance(self) -> Scalar:
        return self._given.lower_variance()

    def _value(self, kind: Kind, x: Scalar) -> Scalar:
        given = self._given
        if kind == "pmf":
            return given.middle_upper(x) - given.middle_lower(x) if equal(x, given.mean) else ZERO
        is_below = holds(x < given.mean)
        if kind in ("cdf", "sf"):
            return self._oriented(kind, x, given.middle_lower(x) if is_below else given.middle_upper(x))
        return self._oriented(kind, x, given.lower_premium(x, -1 if is_below else 1))

    def _inverse_square(self, distance: Scalar) -> Scalar:
        return self._given.room / self._given.maximum / (distance * distance)

    def _pdf(self, x: Scalar) -> Scalar:
        return self._inverse_square(x if holds(x < self._given.mean) else self._given.maximum - x)

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        given = self._given
        right: Function = lambda x: self._inverse_square(given.maximum - x)  # noqa: E731
        return [
            AnalyticPiece(given.first_knot, given.mean, self._inverse_square, angle=None),
            AnalyticPiece(given.mean, given.second_knot, right, angle=None),
        ]

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        mu, b, d = self._given.mean, self._given.maximum, self._given.room
        gap = b * (level - 1) + mu
        if level < self._given.middle_lower(mu):
            return fmpq(-d / gap)
        return fmpq(b - d / gap if level > self._given.middle_upper(mu) else mu)
