"""Bounds on Σ_c exp(−rate·c)·|φ_c(s)|, from the recipe with a bound in place of each ingredient.

A finite bound also proves that every count's generating function is used inside its circle of convergence.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from flint import arb, fmpq

from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Claim, Depth, Ingredients, Part, Stretch
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import INFINITY, Imprecise, ball
from exactrisk.numbers.series import Series, coefficients, constant_term


def upper_bound(compute: Callable[[], Scalar]) -> arb:
    """An exact number at or above the result, which is infinite where a generating function diverges."""
    try:
        bound = ball(compute())
    except Imprecise:
        return INFINITY
    return bound.abs_upper() if bound.is_finite() else INFINITY


@dataclass(frozen=True)
class Majorant(Ingredients):
    """For the s with |arg s| ≤ π/2 + angle and least ≤ |s| ≤ most, and the kinks up to `top`.

    At each such s some ray within the angle has Re(s·y) ≥ 0, so a transform is at most the integral of |g| there.
    """

    angle: fmpq
    least: arb
    rate: arb
    top: fmpq
    most: arb | None = None
    # If given, Re(s·y) ≥ damping·|y| on that ray, which sharpens the bound for a left tail.
    damping: arb | None = None

    def delay(self, amount: fmpq) -> Scalar:
        if amount > self.top:
            return ZERO
        return (-self.rate * amount).exp() if amount else ONE

    def _ray(self, ray: Ray | None) -> Scalar:
        if ray is None:
            return 1 / self.least
        turned = ray.turned(self.angle)
        bound = turned.whole() if self.damping is None else turned.damped(self.damping)
        return bound if self.most is None else bound.min(abs(ray.mass()) + turned.change(self.most))

    def stretch(self, stretch: Stretch) -> Scalar:
        return add(
            [self.delay(amount) * self._ray(ray) for amount, _, ray in stretch.kinks() if amount <= self.top]
        )

    def _claim_over_s(self, claim: Claim) -> Scalar:
        """For (1 − φ)/s. At each kink the masses may cancel, and a ray is within `change` of its mass."""
        masses: defaultdict[fmpq, Scalar] = defaultdict(lambda: ZERO, {ZERO: -ONE})
        changes = []
        for amount, mass in claim.atoms:
            masses[amount] += mass
        for stretch in claim.continuous:
            for amount, sign, ray in stretch.kinks():
                if amount > self.top:
                    continue
                masses[amount] += sign * stretch.weight * ray.mass() if ray else ZERO
                # change(|s|)/|s| falls with |s|, so the least |s| is the worst.
                change = ray.turned(self.angle).change(self.least) if ray else 1 / self.least
                changes.append(self.delay(amount) * stretch.weight * change)
        return (
            add([*changes, *(self.delay(amount) * abs(mass) for amount, mass in masses.items())]) / self.least
        )

    def depth(self, depth: Depth) -> Scalar:
        bound = (1 + ball(depth.claim.read(self))) / self.least
        if isinstance(depth.claim, Claim):
            bound = bound.min(self._claim_over_s(depth.claim))
        if not any(any(part.lengths()) for part in depth.claim.walk()):
            bound = bound.min(first_moment(depth.claim, self.angle, arb(0)))
        return bound / depth.mean

    def of(self, law: Part) -> arb:
        return upper_bound(lambda: law.read(self))

    def within(self, most: arb) -> "Majorant":
        return replace(self, most=most)


@dataclass(frozen=True)
class _FirstMoments(Ingredients):
    """∫ |g| + ε·∫ |amount|·|g|, with each delay c weighted by exp(reach·c). They multiply as series in ε do."""

    angle: fmpq
    reach: arb

    def delay(self, amount: fmpq) -> Scalar:
        return Series([ONE, amount]) * (self.reach * amount).exp()

    def stretch(self, stretch: Stretch) -> Scalar:
        if stretch.law is None and stretch.last is not None:
            return self.delay(stretch.last) * (stretch.last - stretch.first)
        ends = []
        for amount, _, ray in stretch.kinks():
            if ray is None or (moment := (turned := ray.turned(self.angle)).first_moment()) is None:
                raise Imprecise
            ends.append(self.delay(amount) * Series([turned.whole(), moment]))
        return add(ends)

    def depth(self, depth: Depth) -> Scalar:
        raise Imprecise


def first_moment(law: Part, angle: fmpq, reach: arb) -> arb:
    """A bound on |1 − Φ(s)|/|s| in the sector, where Re s ≥ −reach."""
    return upper_bound(lambda: coefficients(law.read(_FirstMoments(angle, reach)), 2)[1])


@dataclass(frozen=True)
class WholeMajorant(Ingredients):
    """For |Φ(s)| itself, with |arg s| ≤ π/2 + angle, Re s ≥ −reach, and |s| ≤ most if that is given.

    As in `AtPoints`, a delay past `top` counts as zero.
    """

    angle: fmpq
    reach: arb
    most: arb | None
    top: fmpq | None

    def delay(self, amount: fmpq) -> Scalar:
        return ZERO if self.top is not None and amount > self.top else (self.reach * amount).exp()

    def stretch(self, stretch: Stretch) -> Scalar:
        ends = [kink for kink in stretch.kinks() if self.top is None or kink[0] <= self.top]
        if stretch.law is None and ends:
            if len(ends) == 1:
                raise Imprecise
            return self.delay(ends[1][0]) * (ends[1][0] - ends[0][0])
        rays = [(amount, sign, ray, ray.turned(self.angle)) for amount, sign, ray in ends if ray]
        bound = ball(add([self.delay(amount) * turned.whole() for amount, *_, turned in rays]))
        if self.most is None:
            return bound
        # Near s = 0 it is near its mass, in which the two ends cancel.
        mass = abs(add([sign * ray.mass() for _, sign, ray, _ in rays]))
        moves = [
            self.delay(c) * (self.most * c * turned.whole()) + turned.change(self.most)
            for c, *_, turned in rays
        ]
        return bound.min(mass + add(moves))

    def depth(self, depth: Depth) -> Scalar:
        if self.top is not None:
            raise Imprecise
        return first_moment(depth.claim, self.angle, self.reach) / depth.mean

    def of(self, law: Part) -> arb:
        return upper_bound(lambda: law.read(self))


@dataclass(frozen=True)
class _Jumps(Ingredients):
    """The atoms + ε·(the jumps of the density), each by its size and times exp(−rate·c)."""

    rate: arb

    def delay(self, amount: fmpq) -> Scalar:
        return (-self.rate * amount).exp()

    def stretch(self, stretch: Stretch) -> Scalar:
        kinks = stretch.kinks()
        # A product of two poles need not vanish to first order, as the series would have it.
        if any(ray.has_pole for _, _, ray in kinks if ray):
            raise Imprecise
        sizes = [self.delay(amount) * (abs(ray.density(ZERO)) if ray else ONE) for amount, _, ray in kinks]
        return Series([ZERO, add(sizes)])

    def depth(self, depth: Depth) -> Scalar:
        return Series([ZERO, (1 + constant_term(depth.claim.read(self))) / depth.mean])


def jump_bound(law: Part, rate: arb) -> arb:
    """A bound on Σ_c exp(−rate·c)·|the jump of the density at c|."""
    return upper_bound(lambda: coefficients(law.read(_Jumps(rate)), 2)[1])
