"""Burr's law, of type XII."""

from flint import arb, fmpq

from exactrisk.kernels.beta_integral import beta_integral
from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import LIGHT, Tails, power_tail
from exactrisk.models.families.continuous import DISC_SHARE, OFF_THE_CUT, AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import WIDEST_ANGLE, Sector
from exactrisk.numbers.cases import holds, is_proven
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import expm1, gamma, log, power
from exactrisk.numbers.exact import ONE, ZERO, Parameter, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import INFINITY, Real, RealOrFormula

# A premium takes a beta integral, at about this relative cost.
_PREMIUM_COST = 10


def _power_less_one(step: Scalar, exponent: Scalar) -> Scalar:
    """(1 + step)^exponent − 1, with its digits also for a small step."""
    if not isinstance(raised := power(1 + step, exponent), arb):
        return raised - 1
    return expm1(exponent * (step.log1p() if isinstance(step, arb) else log(1 + step)))


class Burr(Continuous):
    """P(X > x) = (1 + t)^−shape1, with t = (x/scale)^shape2. Moments from order shape1·shape2 on are infinite.

    >>> print(Burr(shape1=0.3, shape2=2).mean(), Burr(shape1=0.3, shape2=2).limited_mean(50, digits=10))
    inf 10.23029897
    """

    _in_scipy = Counterpart("burr12", lambda c, d: Burr(shape1=d, shape2=c))
    # It is regularly varying.
    _density_is_subexponential = True

    def __init__(self, *, shape1: Point, shape2: Point, scale: Point = 1) -> None:
        self._shape1, self._shape2 = positive(shape1, "shape1"), positive(shape2, "shape2")
        self._scale = positive(scale, "the scale")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape1": self._shape1, "shape2": self._shape2, "scale": self._scale}

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, power_tail(self._shape1 * self._shape2))

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        # 1 + t meets its cut where shape2·arg x is ±π.
        return self._one_piece(
            angle=OFF_THE_CUT if is_proven(self._shape2 <= 1) else OFF_THE_CUT / self._shape2
        )

    def _odds(self, x: Scalar) -> Scalar:
        """t. The share t/(1 + t) has the beta law with shapes 1 and shape1."""
        return power(x / self._scale, self._shape2)

    @property
    def _height(self) -> Parameter:
        return self._shape1 * self._shape2 / self._scale

    def _pdf(self, x: Scalar) -> Scalar:
        if isinstance(x, fmpq) and x == 0 and holds(self._shape2 < 1):
            return INFINITY
        rise = power(x / self._scale, self._shape2 - 1)
        return rise * power(1 + self._odds(x), -self._shape1 - 1) * self._height

    def _raw_moment(self, k: int) -> RealOrFormula:
        if k == 0:
            return ONE
        order = k / self._shape2
        return self._scale**k * gamma(1 + order) * gamma(self._shape1 - order) / gamma(self._shape1)

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        t = self._odds(x)
        if k == 0:
            return power(1 + t, -self._shape1) if side > 0 else -_power_less_one(t, -self._shape1)
        a, b = 1 + k / self._shape2, self._shape1 - k / self._shape2
        share, rest = t / (1 + t), 1 / (1 + t)
        integral = beta_integral(b, a, rest, share) if side > 0 else beta_integral(a, b, share, rest)
        return self._scale**k * self._shape1 * integral

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._scale * power(_power_less_one(-level, -1 / self._shape1), 1 / self._shape2)
        return quantile

    def _seconds_each(self, kind: Kind) -> float:
        return super()._seconds_each(kind) * (1 if kind in ("cdf", "sf") else _PREMIUM_COST)

    def _steepest_power(self) -> Parameter:
        # x·pdf(x)/P(X > x) is this times t/(1 + t).
        return self._shape1 * self._shape2

    def _sector(self) -> Sector:
        def envelope(angle: fmpq) -> tuple[Real, Real]:
            # t turns by shape2·β, and |1 + t·e^iγ| ≥ (1 + t)·cos(γ/2) for |γ| < π.
            return power(arb(self._shape2 * angle / 2).cos(), -self._shape1 - 1), ONE

        return Sector(
            # The density is singular where t = −1, at the distance `scale` and the angle π/shape2.
            min(WIDEST_ANGLE, OFF_THE_CUT / self._shape2),
            envelope,
            # t^(1 − 1/shape2) ≤ 1 + t.
            peak=self._height if self._shape2 >= 1 else None,
            radius=self._scale if self._shape2.q == 1 else ZERO,
        )

    def _disc_factor(self, start: fmpq) -> Real | None:
        # |pdf(z)| is a falling power of |z| times |1 + 1/t|^−(shape1 + 1), and |t| ≥ least on the disc and at 0.4·x.
        least = self._odds(start * DISC_SHARE)
        return power((least + 1) / (least - 1), self._shape1 + 1) if least > 1 else None
