"""Lomax's law: Pareto's, moved to start at zero."""

import math

from flint import fmpq

from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import LIGHT, Tails, power_tail
from exactrisk.models.families.continuous import OFF_THE_CUT, AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.pareto import Pareto
from exactrisk.models.families.sector import Sector
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import add, product
from exactrisk.numbers.exact import ONE, ZERO, Parameter, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula


class Lomax(Continuous):
    """P(X > x) = (1 + x/scale)^−shape, from 0. This is the "Pareto" of actuar.

    >>> Lomax(shape=1, scale=100).mean()
    Value(inf)
    """

    _in_scipy = Counterpart("lomax", lambda c: Lomax(shape=c, scale=1))
    _density_is_subexponential = True

    def __init__(self, *, shape: Point, scale: Point) -> None:
        self._shape, self._scale = positive(shape, "the shape"), positive(scale, "the scale")
        self._shifted = Pareto(shape=self._shape, minimum=self._scale)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape": self._shape, "scale": self._scale}

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, power_tail(self._shape))

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=OFF_THE_CUT)

    def _pdf(self, x: Scalar) -> Scalar:
        return self._shifted._pdf(x + self._scale)

    def _raw_moment(self, k: int) -> RealOrFormula:
        return product([i * self._scale / (self._shape - i) for i in range(1, k + 1)])

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        own = [self._shifted._partial_moment(i, x + self._scale, side) for i in range(k + 1)]
        return add([math.comb(k, i) * (-self._scale) ** (k - i) * moment for i, moment in enumerate(own)])

    def _steepest_power(self) -> Parameter:
        return self._shape

    def _sector(self) -> Sector:
        return self._shifted._sector()

    def _disc_factor(self, start: fmpq) -> Real | None:
        return ONE

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = self._shifted._inverse(level, effort) - self._scale
        return quantile
