"""The Weibull law."""

from dataclasses import replace

from flint import arb, fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.special import gamma_tail
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import LIGHT, SUBEXPONENTIAL, Tails
from exactrisk.models.families.continuous import OFF_THE_CUT, AnalyticPiece, Continuous
from exactrisk.models.families.count import within_radius
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import WIDEST_ANGLE, Sector
from exactrisk.numbers.cases import holds, is_proven
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp, gamma, log, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import INFINITY, Real, RealOrFormula

# A premium takes a gamma tail of shape 1 + 1/shape, at about this relative cost.
_WHOLE_SHAPE_COST = 2
_OTHER_SHAPE_COST = 5


class Weibull(Continuous):
    """P(X > x) = exp(−(x/scale)^shape). A shape below 1 gives a heavy tail.

    >>> Weibull(shape=0.5, scale=10).mean()
    Value(20)
    """

    _in_scipy = Counterpart("weibull_min", lambda c: Weibull(shape=c, scale=1))
    # Where its tail is heavy.
    _density_is_subexponential = True

    def __init__(self, *, shape: Point, scale: Point) -> None:
        self._shape, self._scale = positive(shape, "the shape"), positive(scale, "the scale")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape": self._shape, "scale": self._scale}

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _tails(self) -> Tails:
        if is_proven(self._shape >= 1):
            return Tails(LIGHT, LIGHT)
        return Tails(LIGHT, replace(SUBEXPONENTIAL, heavy_if=self._shape < 1))

    def _seconds_each(self, kind: Kind) -> float:
        seconds = super()._seconds_each(kind)
        if kind in ("cdf", "sf"):
            return seconds
        return seconds * (_WHOLE_SHAPE_COST if (1 / self._shape).q == 1 else _OTHER_SHAPE_COST)

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=OFF_THE_CUT)

    def _pdf(self, x: Scalar) -> Scalar:
        if isinstance(x, fmpq) and x == 0 and holds(self._shape < 1):
            return INFINITY
        y = x / self._scale
        return power(y, self._shape - 1) * exp(-power(y, self._shape)) * (self._shape / self._scale)

    def _raw_moment(self, k: int) -> RealOrFormula:
        return self._scale**k * gamma(1 + k / self._shape)

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        return self._raw_moment(k) * gamma_tail(
            1 + k / self._shape, power(x / self._scale, self._shape), side
        )

    def _mgf(self, t: Scalar) -> Scalar:
        return 1 / within_radius(1 - t * self._scale) if self._shape == 1 else super()._mgf(t)

    def _mgf_tail_bound(self, t: Real, k: int, end: fmpq) -> Real | None:
        if self._shape < 1:
            return super()._mgf_tail_bound(t, k, end)
        # The integrand's logarithm is concave, so it lies under its tangent at the end.
        slope = t + (k + self._shape - 1 - self._shape * power(end / self._scale, self._shape)) / end
        return power(end, k) * exp(t * end) * self._pdf(end) / -slope if slope < 0 else None

    def _sector(self) -> Sector:
        def envelope(angle: fmpq) -> tuple[Real, Real]:
            # Re z^shape = r^shape·cos(shape·β).
            cosine = arb(self._shape * angle).cos()
            return 1 / cosine, power(cosine, 1 / self._shape)

        peak = self._shape / self._scale if self._shape >= 1 else None
        return Sector(WIDEST_ANGLE / max(self._shape, ONE), envelope, peak)

    def _disc_factor(self, start: fmpq) -> Real | None:
        # For a shape β ≤ 1, Re z^β ≥ (x/2)^β·cos(βπ/6) ≥ (0.4·x)^β.
        return ONE if self._shape <= 1 else None

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._scale * power(-log(1 - level), 1 / self._shape)
        return quantile
