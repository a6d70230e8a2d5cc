"""The least law in stop-loss order with a given mean, variance and range. See `extremal.py`."""

import math

from flint import arb, fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.law import Support
from exactrisk.models.core.pieces import Atom, Function
from exactrisk.models.families.continuous import AnalyticPiece
from exactrisk.models.families.extremal import Extremal
from exactrisk.models.families.stand_in import Section, StandIn
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, RealOrFormula, upper_end

# The continuation of the right piece begins this share of the piece's length before it.
_LEAD_IN = fmpq(1, 8)
_EXPONENT_BITS = 32


class LeastDangerous(Extremal):
    """Z⁻ of (13), with an atom at the mean. Without a variance, the constant X⁻ of (4)."""

    _is_least = True

    def _ends(self) -> Support:
        return Support(self._given.first_knot, self._given.second_knot)

    def _point_masses(self) -> list[Atom]:
        given = self._given
        return [Atom(given.middle_upper(given.mean) - given.middle_lower(given.mean), given.mean)]

    def _own_variance(self) -> RealOrFormula:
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

    def _stand_in(self, nats: float) -> StandIn:
        """The right piece is lowered by a tiny share, which removes its pole at the maximum."""
        from exactrisk.kernels.continuations import InverseSquare, RemovedPole

        given = self._given
        mu, first, last, weight = given.mean, given.first_knot, given.second_knot, given.room / given.maximum
        origin = mu - (last - mu) * _LEAD_IN
        pole, end = given.maximum - origin, last - origin
        with working(_EXPONENT_BITS):
            # From this v on, v·exp(1 − v) is below exp(−nats).
            least = nats + math.log(nats + 2) + 2
            exponent = max(upper_end(arb(least).log() / arb(pole / end - 1).log1p()), ONE)
        right = RemovedPole(pole, exponent, end)
        sections = [
            Section(weight, first, mu, InverseSquare(first), first),
            Section(weight, mu, last, right, origin),
        ]
        return StandIn(sections, right.removed_share(arb(end)))

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        mu, b, d = self._given.mean, self._given.maximum, self._given.room
        gap = b * (level - 1) + mu
        if level < self._given.middle_lower(mu):
            return fmpq(-d / gap)
        return fmpq(b - d / gap if level > self._given.middle_upper(mu) else mu)
