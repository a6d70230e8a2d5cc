"""Densities that are analytic in a sector, and bounds on their integrals along turned rays."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, fmpq

from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.real import Imprecise, Real, ball, is_finite

# Just under π/2, past which exp(−s·y) would grow along a turned ray.
WIDEST_ANGLE = fmpq(3, 2)
# The cells of `damped`, in units of 1/rate.
_FIRST_CELL, _LAST_CELL, _CELL_RATIO = fmpq(1, 16), 100_000, fmpq(4, 3)


class SectorLaw(ABC):
    """The law of some Y > 0 whose density f is analytic in a sector.

    `density`, `transform` and `mass_above` give values. The other methods only give bounds, so for a signed
    density they may describe a real law that dominates it, whose density is then f on the right of `envelope`.
    """

    @abstractmethod
    def angle(self) -> fmpq:
        """f is analytic for |arg y| up to this."""

    @abstractmethod
    def radius(self) -> fmpq:
        """f is also analytic for |y| below this, which may be 0."""

    @abstractmethod
    def envelope(self, angle: fmpq) -> tuple[arb, arb]:
        """C and κ ≤ 1 with |f(r·e^iβ)| ≤ C·κ·f(κ·r) for all r > 0 and |β| ≤ angle."""

    @abstractmethod
    def density(self, y: Any) -> Any:
        """At a real or complex ball, or a series."""

    @abstractmethod
    def below(self, y: arb) -> arb:
        """P(Y ≤ y), for y > 0."""

    @abstractmethod
    def above(self, y: arb) -> arb:
        """P(Y > y), for y > 0."""

    def mass_above(self, y: arb) -> arb:
        """The integral of `density` from y ≥ 0 on."""
        return arb(1) if y.is_zero() else self.above(y)

    @abstractmethod
    def limited_mean(self, y: arb) -> arb:
        """E min(Y, y), for y > 0."""

    @abstractmethod
    def mean(self) -> Real | None:
        """None if it is infinite."""

    @abstractmethod
    def peak(self) -> Real | None:
        """A bound on f, if one is known."""

    @abstractmethod
    def transform(self, s: acb) -> acb | None:
        """E exp(−s·Y), continued to the plane cut along the negative axis, if that has a formula."""


@dataclass(frozen=True)
class Ray:
    """The law of scale·(Y − start) on Y > start. Its density is g, and its mass is the integral of g."""

    law: SectorLaw
    start: fmpq
    scale: fmpq

    def density(self, y: Any) -> Any:
        own = y if self.scale == 1 else y / self.scale
        value = self.law.density(own + self.start if self.start else own)
        return value if self.scale == 1 else value / self.scale

    def radius(self) -> arb:
        """g is analytic for |y| below this, which may be 0."""
        in_sector = self.start * arb(min(self.law.angle(), WIDEST_ANGLE)).sin()
        return in_sector.max(self.law.radius() - self.start) * self.scale

    @property
    def has_formula(self) -> bool:
        return not self.start and self.law.transform(acb(1)) is not None

    def formula(self, s: acb) -> acb:
        value = None if self.start else self.law.transform(s * self.scale)
        assert value is not None
        return value

    def mass(self) -> arb:
        return self.law.mass_above(arb(self.start))

    @property
    def has_pole(self) -> bool:
        """Whether g may be unbounded at 0. Its transform then falls more slowly than 1/s."""
        return not is_finite(self.density(ZERO))

    def turned(self, angle: fmpq) -> "TurnedRay":
        # Past the sector an envelope's formula may still give a number, which bounds nothing.
        if not 0 <= angle <= min(self.law.angle(), WIDEST_ANGLE):
            raise Imprecise
        factor, shrink = self.law.envelope(angle)
        slant = arb(angle).cos() if self.start else arb(1)
        return TurnedRay(self, factor / slant, shrink, slant)


@dataclass(frozen=True)
class TurnedRay:
    """Bounds on integrals of |g(r·e^iβ)| over r, for all β up to an angle α.

    In the law's own units, start + r·e^iβ lies in the sector. Its modulus ρ is from r to start + r, and rises at
    a rate of at least `slant`, which is cos α, or 1 from the origin. So an integral over r is at most C/slant
    times one of κ·f(κ·ρ) over ρ, which is a probability or a mean of Y/κ. `factor` is C/slant.
    """

    ray: Ray
    factor: arb
    shrink: arb
    slant: arb

    def whole(self) -> arb:
        """∫ |g| dr."""
        ray = self.ray
        return self.factor * ray.law.above(self.shrink * ray.start) if ray.start else self.factor

    def head(self, radius: arb) -> arb:
        """The part with r ≤ radius."""
        ray = self.ray
        end = self.shrink * (ray.start + radius / ray.scale)
        if not ray.start:
            return self.factor * ray.law.below(end)
        return self.factor * (ray.law.above(self.shrink * ray.start) - ray.law.above(end)).abs_upper()

    def tail(self, radius: arb) -> arb:
        """The part with r ≥ radius."""
        ray = self.ray
        return self.factor * ray.law.above(self.shrink * (radius / ray.scale).max(ray.start))

    def damped(self, rate: arb) -> arb:
        """∫ exp(−rate·r)·|g| dr, summed by parts over cells on which the weight is taken at its largest."""
        whole, found, weight, exponent = self.whole(), arb(0), arb(1), _FIRST_CELL
        while not 16 * weight * whole < found and exponent < _LAST_CELL:
            after = arb(-exponent).exp()
            found += (weight - after) * self.head(exponent / rate)
            weight, exponent = after, exponent * _CELL_RATIO
        return whole.min(found + weight * whole)

    def first_moment(self) -> arb | None:
        """∫ r·|g| dr, using r ≤ ρ/slant. None if the mean is infinite."""
        mean = self.ray.law.mean()
        return (
            None if mean is None else self.factor * self.ray.scale * ball(mean) / (self.slant * self.shrink)
        )

    def change(self, size: arb) -> arb:
        """∫ min(2, size·r)·|g| dr, which bounds how far the transform is from the mass for |s| ≤ size."""
        rate = size * self.ray.scale / (self.slant * self.shrink)
        return self.factor * rate * self.ray.law.limited_mean(2 / rate)

    def peak(self) -> arb | None:
        """A bound on |g| itself."""
        own = self.ray.law.peak()
        return None if own is None else self.factor * self.shrink * ball(own) / self.ray.scale
