"""Rays for a point so far past the kinks that they need not be taken apart.

On the rays a delay exp(−s·c) grows, so the whole transform is only taken out to a radius R at which exp(s·x) is
negligible. From there the path goes straight up, where the transform is bounded. A tiny uniform term makes that
part converge, which works for the orders that rise with x, and so not for the density. It needs a recipe whose
measure is nowhere negative, as far as that term reaches past the top.
"""

from collections.abc import Sequence
from functools import cached_property

from flint import arb, fmpq

from exactrisk.kernels.inversion.carriers import AtNodes, Tally
from exactrisk.kernels.inversion.description import Depth, Part
from exactrisk.kernels.inversion.majorants import WholeMajorant
from exactrisk.kernels.inversion.rays import CIRCLE_DIVISOR, Bounds, Geometry, RayRule, Rays
from exactrisk.kernels.inversion.whole import AtPoints, Quadratures
from exactrisk.numbers.exact import HALF, ZERO, Scalar
from exactrisk.numbers.real import INFINITY, UNKNOWN, Real, unscaled


def last_delay(law: Part, top: fmpq) -> fmpq | None:
    """Delays past the top are dropped, unless the depths of ruin need all the mass."""
    return None if any(isinstance(part, Depth) for part in law.walk()) else top


def radius_of(rule: RayRule) -> arb:
    """R, half a step past the last node."""
    return rule.geometry.vertex / CIRCLE_DIVISOR * arb((rule.nodes - HALF) * rule.step).exp()


def going_up(law: Part, geometry: Geometry, top: fmpq, radius: arb) -> arb:
    """A bound on |Φ| everywhere to the right of the path."""
    return WholeMajorant(geometry.angle(1), radius, None, last_delay(law, top)).of(law)


def near_vertex(law: Part, geometry: Geometry, top: fmpq) -> arb:
    return WholeMajorant(ZERO, arb(0), 2 * geometry.vertex, last_delay(law, top)).of(law)


class FarRays(Rays):
    """The rule's growth holds in the whole sector, out to R."""

    def _terms_at_nodes(self, quadratures: Quadratures) -> dict[fmpq, Scalar]:
        values = AtPoints(self._points, quadratures, last_delay(self._law, self.top)).of(self._law)
        return {ZERO: AtNodes(values, Tally())}

    @cached_property
    def _bounds(self) -> Bounds:
        growth = self._rule.outer_growth
        return Bounds(growth, growth, near_vertex(self._law, self._rule.geometry, self.top))

    @cached_property
    def _going_up(self) -> arb:
        return going_up(self._law, self._rule.geometry, self.top, radius_of(self._rule))

    def _is_whole_past_top(self, width: arb) -> bool:
        """A stretch whose last kink is dropped goes on past it, where its continuation may be negative."""
        ends = (own.last for own in self._law.stretches() if own.last is not None)
        return all(end - self.top > width for end in ends if end > self.top)

    def _far_end(self, order: int, distance: fmpq) -> dict[str, arb]:
        rule, geometry, growth = self._rule, self._rule.geometry, self._rule.outer_growth
        radius, (sine, cosine) = radius_of(rule), arb(geometry.angle(1)).sin_cos()
        if not radius <= growth.radius:
            return {"growth": INFINITY}
        # At v off the nodes' angle the rule's kernel is at most exp(−2π|v|/step). With exp(t·x) it is log-convex.
        at_edge = (
            -radius * distance * arb(geometry.angle(0)).sin() - 2 * arb.pi() * geometry.width / rule.step
        )
        largest = (growth.slope * radius + at_edge.max(-radius * distance * sine)).exp() * growth.bound
        across = (
            2 * geometry.width * radius * largest / (geometry.vertex * arb(geometry.angle(2)).cos()) ** order
        )
        # The uniform term's width is 2^−precision/|s| at the corner, so its transform is below 2 all along the path.
        share, lowest = unscaled(1, rule.precision), radius * cosine
        if not self._is_whole_past_top(share / lowest):
            return {"blur": INFINITY}
        harmonic = 1 + (2 * (radius + geometry.vertex) / (share * lowest)).log()
        upward = 2 * self._going_up * (-radius * distance * sine).exp() * harmonic * lowest ** (1 - order)
        return {
            "across the strip": across,
            "going up": upward if order else INFINITY,
            "blur": 3 * share * self._integral(order, distance, 1, growth),
        }

    def read(self, order: int, points: Sequence[fmpq]) -> list[Real]:
        inner = [x for x in points if x > 0]
        return [UNKNOWN] * (len(points) - len(inner)) + super().read(order, inner)

    def atoms(self) -> list[tuple[fmpq, Real]]:
        return []
