"""The greatest law in stop-loss order with a given mean, variance and range. See `extremal.py`."""

import math
from typing import Unpack

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.asking import numbers_or_formulas
from exactrisk.models.core.law import Support
from exactrisk.models.core.pieces import Atom
from exactrisk.models.families.continuous import AnalyticPiece
from exactrisk.models.families.extremal import Extremal
from exactrisk.models.families.stand_in import Section, StandIn
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import sqrt
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, RealOrFormula, between, lower_end, sign, upper_end
from exactrisk.numbers.value import Value

# The switch points are taken to more bits, in steps of this size, until they are near enough.
_MORE_BITS = 32


class MostDangerous(Extremal):
    """Z⁺ of (11), with atoms at 0 and the maximum. Without a variance, the two-point law X⁺ of (4).

    >>> print(MostDangerous(mean=2, variance="1/3", maximum=3).variance(digits=10))
    1.168508646
    """

    _is_least = False

    def _ends(self) -> Support:
        return Support(ZERO, self._given.maximum)

    def _point_masses(self) -> list[Atom]:
        return [Atom(self._given.cantelli(x), x) for x in (ZERO, self._given.maximum)]

    def _own_variance(self) -> RealOrFormula:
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

    def _stand_in(self, nats: float) -> StandIn:
        """The gap from α to β is widened to rational ends."""
        from exactrisk.kernels.continuations import BellSlope

        given, bits = self._given, math.ceil(nats / math.log(2))
        mu, variance, b = given.mean, given.variance, given.maximum
        while True:
            with working(bits := bits + _MORE_BITS):
                alpha, beta = lower_end(given.switch(-1)), upper_end(given.switch(1))
            # The cdf is `cantelli` before α and 1 − `cantelli` after β, so this is the mass of the two slivers.
            slack = 1 - given.cantelli(alpha) - given.cantelli(beta)
            if 0 < alpha < beta < b and slack * 2 ** math.ceil(nats / math.log(2)) < 1:
                break
        sections = [
            Section(ONE, ZERO, alpha, BellSlope(mu, variance, 1), ZERO),
            Section(ONE, beta, b, BellSlope(mu - beta, variance, -1), beta),
        ]
        return StandIn(sections, slack)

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

    def switch_points(self, **options: Unpack[Options]) -> tuple[Value, Value]:
        """The pair (α, β) of (12), between which the law has no mass."""
        first, second = numbers_or_formulas(
            bool(self._symbols), 2, lambda _: [self._given.switch(-1), self._given.switch(1)], options
        )
        return first, second
