"""Rational pieces of a density, continued past their ends so that a ray can start at each end.

A continuation is signed, so its bounds come from a law that dominates it: Cauchy's, kept to r > 0.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import acb, arb, fmpq

from exactrisk.kernels.inversion.densities import WIDEST_ANGLE, SectorLaw
from exactrisk.numbers.context import working
from exactrisk.numbers.elementary import exp, power
from exactrisk.numbers.real import ball, lower_end, plus_minus

# A sector ends at this share of the angle of a pole. Cauchy's law is fitted to the ray at the second share.
_SECTOR_SHARE, _FITTED_SHARE = fmpq(49, 50), fmpq(2, 3)
_ANGLE_BITS = 32
# The largest |arg v| for `RemovedPole`. It is below π/2.
_TURN = fmpq(4, 3)


class Continuation(SectorLaw):
    """A function with |f(r·e^iβ)| ≤ H/|r − q|² in a sector, for a q in the upper half-plane."""

    @abstractmethod
    def _focus(self) -> acb:
        """q."""

    @abstractmethod
    def _height(self, angle: fmpq) -> arb:
        """H, for all |β| up to this angle."""

    def _whole(self) -> arb:
        """Im q·∫ dr/|r − q|² over any range is the angle under which q sees that range. This is for r > 0."""
        return (-self._focus().conjugate()).arg()

    def envelope(self, angle: fmpq) -> tuple[arb, arb]:
        return self._height(angle) * self._whole() / self._focus().imag, arb(1)

    def below(self, y: arb) -> arb:
        return (1 - y / self._focus()).arg() / self._whole()

    def above(self, y: arb) -> arb:
        return (y - self._focus().conjugate()).arg() / self._whole()

    def limited_mean(self, y: arb) -> arb:
        focus = self._focus()
        return (focus * (1 - y / focus).log()).imag / self._whole() + y * self.above(y)

    def mean(self) -> None:
        return None

    def peak(self) -> None:
        return None

    def transform(self, s: acb) -> None:
        return None


@dataclass(frozen=True)
class InverseSquare(Continuation):
    """1/(offset + y)², for a positive offset."""

    offset: fmpq

    def angle(self) -> fmpq:
        return WIDEST_ANGLE

    def radius(self) -> fmpq:
        return self.offset

    def _focus(self) -> acb:
        return acb(0, self.offset)

    def _height(self, angle: fmpq) -> arb:
        # |offset + y|² ≥ offset² + r² where Re y ≥ 0.
        return arb(1)

    def density(self, y: Any) -> Any:
        shifted = y + self.offset
        return 1 / (shifted * shifted)

    def mass_above(self, y: arb) -> arb:
        return 1 / (y + self.offset)


@dataclass(frozen=True)
class BellSlope(Continuation):
    """`sign` times the derivative of σ²/(σ² + (y − centre)²). Its poles are p = centre + iσ and p̄."""

    centre: fmpq
    variance: fmpq
    sign: int

    @cached_property
    def _pole_angle(self) -> fmpq:
        """θ, which is at most arg p."""
        with working(_ANGLE_BITS):
            return min(lower_end(acb(self.centre, arb(self.variance).sqrt()).arg()), WIDEST_ANGLE)

    def angle(self) -> fmpq:
        return self._pole_angle * _SECTOR_SHARE

    def radius(self) -> fmpq:
        with working(_ANGLE_BITS):
            return lower_end(arb(self.centre**2 + self.variance).sqrt())

    def _pole_seen_from(self, angle: fmpq) -> acb:
        """|p|·exp(i·(θ − angle)). No pole is nearer to r·e^iβ than this is to r, for |β| up to the angle."""
        return acb(0, self._pole_angle - angle).exp() * arb(self.centre**2 + self.variance).sqrt()

    def _focus(self) -> acb:
        return self._pole_seen_from(self._pole_angle * _FITTED_SHARE)

    def _height(self, angle: fmpq) -> arb:
        # With u = |y − centre|, the farther pole is at least √(u² + σ²) ≥ √(2uσ) away. So |f| is at most σ over
        # the squared distance to the nearer one. By Harnack's inequality, |r − q|/|r − pole| is at most `ratio`.
        pole, focus = self._pole_seen_from(angle), self._focus()
        ratio = (abs(focus - pole) + abs(focus - pole.conjugate())) / (2 * pole.imag)
        return arb(self.variance).sqrt() * ratio * ratio

    def _bell(self, y: Any) -> Any:
        gap = y - self.centre
        return self.variance / (gap * gap + self.variance)

    def density(self, y: Any) -> Any:
        bell = self._bell(y)
        return bell * bell * (y - self.centre) * (-2 * self.sign / self.variance)

    def mass_above(self, y: arb) -> arb:
        return -self.sign * ball(self._bell(y))


@dataclass(frozen=True)
class RemovedPole(Continuation):
    """(1 − ψ)/(pole − y)², where ψ = v·exp(1 − v) and v = (pole/y)^exponent, for an exponent of at least 1.

    At the pole v = 1, where 1 − ψ has a double zero. Well before it ψ is tiny. For y > 0 it lies in [0, 1].
    """

    pole: fmpq
    exponent: fmpq
    # From here on the function is of no interest but as a continuation.
    end: fmpq

    def angle(self) -> fmpq:
        return _TURN / self.exponent

    def radius(self) -> fmpq:
        return fmpq(0)

    def _focus(self) -> acb:
        return acb(1, arb(self.angle()).sin()) * self.pole

    def _height(self, angle: fmpq) -> arb:
        # In the sector |ψ| ≤ |v|·exp(1 − |v|·cos turn) ≤ 1/cos turn. The disc of radius Im q around the pole lies
        # in it, so by the maximum principle |f| ≤ (1 + 1/cos turn)/max(|r − pole|, Im q)².
        return 2 * (1 + 1 / arb(_TURN).cos())

    def removed_share(self, y: Any) -> Any:
        """ψ. It rises up to the pole."""
        v = power(self.pole / y, self.exponent)
        return v * exp(1 - v)

    def density(self, y: Any) -> Any:
        gap = self.pole - y
        return (1 - self.removed_share(y)) / (gap * gap)

    def mass_above(self, y: arb) -> arb:
        """A wide enclosure. Its midpoint, the mass up to `end`, is there to steer."""
        middle = (1 / (self.pole - self.end) - 1 / (self.pole - y.min(self.end))).mid()
        return middle + plus_minus(abs(middle) + self.envelope(fmpq(0))[0] * self.above(y))
