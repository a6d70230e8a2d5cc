"""Pareto's law, of type I."""

from flint import arb, fmpq

from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import LIGHT, Tails, power_tail
from exactrisk.models.families.continuous import DISC_SHARE, OFF_THE_CUT, AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import WIDEST_ANGLE, Sector
from exactrisk.numbers.cases import equal
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import log, power
from exactrisk.numbers.exact import ONE, Parameter, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula


class Pareto(Continuous):
    """P(X > x) = (minimum/x)^shape for x from the minimum on. Moments from order `shape` on are infinite.

    >>> Pareto(shape=2, minimum=10).stop_loss(1000)
    Value(0.1)
    """

    _in_scipy = Counterpart("pareto", lambda b: Pareto(shape=b, minimum=1))
    _density_is_subexponential = True

    def __init__(self, *, shape: Point, minimum: Point) -> None:
        self._shape, self._minimum = positive(shape, "the shape"), positive(minimum, "the minimum")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape": self._shape, "minimum": self._minimum}

    def _ends(self) -> Support:
        return Support(self._minimum, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, power_tail(self._shape))

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=OFF_THE_CUT)

    def _pdf(self, x: Scalar) -> Scalar:
        return power(x / self._minimum, -self._shape - 1) * (self._shape / self._minimum)

    def _raw_moment(self, k: int) -> RealOrFormula:
        return self._minimum**k * self._shape / (self._shape - k)

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        if k and equal(self._shape, k):
            return self._minimum**k * self._shape * log(x / self._minimum)
        share = power(self._minimum / x, self._shape - k)
        return self._raw_moment(k) * (share if side > 0 else 1 - share)

    def _steepest_power(self) -> Parameter:
        return self._shape

    def _sector(self) -> Sector:
        def envelope(angle: fmpq) -> tuple[Real, Real]:
            # |1 + r·e^iβ| ≥ (1 + r)·cos(β/2).
            return power(arb(angle / 2).cos(), -self._shape - 1), ONE

        return Sector(WIDEST_ANGLE, envelope, peak=self._shape / self._minimum, radius=self._minimum)

    def _disc_factor(self, start: fmpq) -> Real | None:
        return ONE if start * DISC_SHARE >= self._minimum else None

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._minimum * power(1 - level, -1 / self._shape)
        return quantile
