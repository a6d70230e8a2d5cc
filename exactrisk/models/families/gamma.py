"""The gamma law."""

from flint import acb, arb, fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.special import gamma_tail
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.continuous import OFF_THE_CUT, AnalyticPiece, Continuous
from exactrisk.models.families.count import within_radius
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import WIDEST_ANGLE, Sector
from exactrisk.numbers.cases import holds
from exactrisk.numbers.elementary import exp, gamma, log, power, product
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import INFINITY, Real, RealOrFormula

# Of a tail, relative to an exponential's.
_WHOLE_SHAPE_COST = 3
_OTHER_SHAPE_COST = 10


class Gamma(Continuous):
    """The density is proportional to x^(shape − 1)·exp(−rate·x). Give the rate, or the scale 1/rate.

    >>> print(Gamma(shape=2.5, scale=100).sf(10_000, digits=10))
    2.840622899e-41
    """

    _in_scipy = Counterpart("gamma", lambda a: Gamma(shape=a, rate=1), other_names=("erlang",))

    def __init__(self, *, shape: Point, rate: Point | None = None, scale: Point | None = None) -> None:
        if (rate is None) == (scale is None):
            raise InputError("give either rate= or scale=, and not both")
        self._shape = positive(shape, "the shape")
        self._rate = positive(rate, "the rate") if scale is None else 1 / positive(scale, "the scale")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"shape": self._shape, "rate": self._rate}

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _seconds_each(self, kind: Kind) -> float:
        seconds = super()._seconds_each(kind)
        if self._shape == 1:
            return seconds
        return seconds * (_WHOLE_SHAPE_COST if self._shape.q == 1 else _OTHER_SHAPE_COST)

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=OFF_THE_CUT)

    def _pdf(self, x: Scalar) -> Scalar:
        if isinstance(x, fmpq) and x == 0 and holds(self._shape < 1):
            return INFINITY
        y = x * self._rate
        return power(y, self._shape - 1) * exp(-y) * (self._rate / gamma(self._shape))

    def _raw_moment(self, k: int) -> RealOrFormula:
        return product([(self._shape + i) / self._rate for i in range(k)])

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        return self._raw_moment(k) * gamma_tail(self._shape + k, x * self._rate, side)

    def _sector(self) -> Sector:
        def envelope(angle: fmpq) -> tuple[Real, Real]:
            # Turning the ray changes only the rate, by the factor cos β.
            cosine = arb(angle).cos()
            return power(cosine, -self._shape), cosine

        return Sector(WIDEST_ANGLE, envelope, peak=self._rate if self._shape >= 1 else None)

    def _laplace(self, s: acb) -> acb:
        return acb(power(1 + s / self._rate, -self._shape))

    def _mgf(self, t: Scalar) -> Scalar:
        return power(within_radius(1 - t / self._rate), -self._shape)

    def _log_transform(self, argument: Argument) -> Scalar:
        return log(within_radius(1 - argument.t / self._rate)) * -self._shape
