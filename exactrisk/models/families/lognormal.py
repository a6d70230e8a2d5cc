"""The lognormal law."""

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import LIGHT, SUBEXPONENTIAL, Tails
from exactrisk.models.families.continuous import DISC_SHARE, OFF_THE_CUT, AnalyticPiece, Continuous
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import WIDEST_ANGLE, Sector
from exactrisk.numbers.cases import equal
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp, log, normal_density, normal_quantile, normal_tail
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic, to_parameter
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula

_RELATIVE_COST = 1.4
# Above (π/6)², the square of the widest angle in a disc |z − x| ≤ x/2.
_SQUARED_ANGLE = fmpq(28, 100)


def _is_origin(x: Scalar) -> bool:
    return (isinstance(x, fmpq) or is_symbolic(x)) and equal(x, ZERO)


class Lognormal(Continuous):
    """log X is normal with mean mu and standard deviation sigma.

    >>> print(Lognormal(mu=0, sigma=2).quantile(0.999, digits=10))
    483.2164125
    """

    # SciPy's scale is exp(mu).
    _in_scipy = Counterpart("lognorm", lambda s: Lognormal(mu=0, sigma=s))
    _density_is_subexponential = True

    def __init__(self, *, mu: Point, sigma: Point) -> None:
        self._mu, self._sigma = to_parameter(mu, "mu"), positive(sigma, "sigma")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {"mu": self._mu, "sigma": self._sigma}

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, SUBEXPONENTIAL)

    def _seconds_each(self, kind: Kind) -> float:
        return _RELATIVE_COST * super()._seconds_each(kind)

    def _score(self, x: Scalar) -> Scalar:
        return (log(x) - self._mu) / self._sigma

    def _point_masses(self) -> list[Atom]:
        return []

    def _analytic_pieces(self) -> list[AnalyticPiece]:
        return self._one_piece(angle=OFF_THE_CUT)

    def _pdf(self, x: Scalar) -> Scalar:
        return ZERO if _is_origin(x) else normal_density(self._score(x)) / (x * self._sigma)

    def _raw_moment(self, k: int) -> RealOrFormula:
        return exp(k * self._mu + (k * self._sigma) ** 2 / 2)

    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        if _is_origin(x):
            return self._raw_moment(k) if side > 0 else ZERO
        tail = normal_tail(side * (self._score(x) - k * self._sigma))
        return self._raw_moment(k) * tail if k else tail

    def _sector(self) -> Sector:
        # |f(r·e^iβ)| = f(r)·exp(β²/(2σ²)), and the peak is at the mode exp(μ − σ²).
        peak = exp(self._sigma**2 / 2 - self._mu) * normal_density(ZERO) / self._sigma
        return Sector(WIDEST_ANGLE, lambda angle: (exp((angle / self._sigma) ** 2 / 2), ONE), peak)

    def _disc_factor(self, start: fmpq) -> Real | None:
        # |pdf(z)| = pdf(|z|)·exp(arg(z)²/(2σ²)), and past the mode the density falls.
        return (
            exp(_SQUARED_ANGLE / 2 / self._sigma**2)
            if start * DISC_SHARE > exp(self._mu - self._sigma**2)
            else None
        )

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        quantile: Real = exp(self._mu + self._sigma * normal_quantile(level))
        return quantile
