"""The inversion integral along two rays that leave a vertex γ > 0 toward the left.

With s = γ + t and t = exp(u + iθ), a kink c < x adds (1/π)·Im ∫ exp(s·(x − c))·φ_c(s)·s^−n·t du to order n at x.
The trapezoid rule takes this integral. Its nodes near the vertex are summed from a small circle around it.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import mul
from typing import NamedTuple

from flint import acb, arb, fmpq

from exactrisk.kernels.inversion.carriers import AtNodes
from exactrisk.kernels.inversion.densities import WIDEST_ANGLE, Ray
from exactrisk.kernels.inversion.description import Part
from exactrisk.kernels.inversion.expansion import Outline, expand, unit_of
from exactrisk.kernels.inversion.exponential_sums import ExponentialSum, progression
from exactrisk.kernels.inversion.inverse import (
    EXPONENTIAL_COST,
    PLANNING_BITS,
    Inverse,
    seconds_per_product,
    with_error,
)
from exactrisk.kernels.inversion.majorants import Majorant, jump_bound
from exactrisk.kernels.inversion.quadrature import Rule, Transform, Turn
from exactrisk.kernels.inversion.whole import AtPoints, Quadratures
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.real import INFINITY, Imprecise, Real, is_zero, rough, total

# The circle's radius is γ over this. The integrand is bounded out to γ/2, eight times as far.
CIRCLE_DIVISOR = 16
CIRCLE_GAIN = CIRCLE_DIVISOR // 2


class Growth(NamedTuple):
    """Σ_c exp(−γ·c)·|φ_c(γ + t)| ≤ bound·exp(slope·|t|) along one ray, for |t| up to the radius."""

    bound: arb
    slope: arb
    radius: arb = INFINITY


@dataclass(frozen=True)
class Geometry:
    """The strip's edges lie `lean` and lean + 2·width past the vertical, and the nodes midway between them."""

    vertex: arb
    lean: fmpq
    width: fmpq
    is_damped: bool

    def __post_init__(self) -> None:
        if not (self.vertex > 0 and self.lean > 0 and self.width > 0 and self.angle(3) <= WIDEST_ANGLE):
            raise Imprecise

    def angle(self, widths: int) -> fmpq:
        return self.lean + widths * self.width

    def majorant(self, widths: int, top: fmpq) -> Majorant:
        """On the ray so many widths past the first edge, where |s| ≥ γ·cos β."""
        least = self.vertex * arb(self.angle(widths)).cos()
        return Majorant(self.angle(widths), least, self.vertex, top, None, least if self.is_damped else None)

    def majorant_near_vertex(self, top: fmpq) -> Majorant:
        half = self.vertex / 2
        return Majorant(ZERO, half, self.vertex, top, None, half if self.is_damped else None)

    def turn(self, step: fmpq, nodes: int, goal: float) -> Turn:
        """y is turned back by two widths, so that arg(t·y) is from π/2 − 2·width to π/2 in its strip.

        On the circle, |arg s| < 0.07 and Re(s·y) ≥ γ·(cos(arg y) − 1/16)·|y|.
        """
        slant = arb(self.angle(2) + step / 2).cos() - fmpq(1, CIRCLE_DIVISOR)
        if not slant > 0:
            raise Imprecise
        largest = self.vertex * (1 + arb(nodes * step).exp() / CIRCLE_DIVISOR)
        return Turn(self.angle(2), self.width, step, (self.vertex * slant).lower(), largest.upper(), goal)


class Bounds(NamedTuple):
    """The transform's size on the strip's first edge, along the nodes, and within γ/2 of the vertex."""

    inner: Growth
    middle: Growth
    near_vertex: arb


class Cutoff(NamedTuple):
    """The kinks past `last` are left out. Chernoff's bound at `rate` shows that they weigh little."""

    last: fmpq
    rate: arb


@dataclass(frozen=True)
class RayRule:
    top: fmpq
    cutoff: Cutoff
    geometry: Geometry
    step: fmpq
    nodes: int
    # Even, and only the upper half is evaluated.
    circle_nodes: int
    outer_growth: Growth
    # The exponential sums skip what is below this.
    tolerance: arb
    precision: int


def left_out_majorant(top: fmpq, rate: arb, angle: fmpq = ZERO) -> Majorant:
    """For the kinks past a cutoff, with the vertex 1/top, and weights that rise at the cutoff's rate."""
    vertex = 1 / arb(top)
    return Majorant(angle, vertex * arb(angle).cos(), vertex - rate, top)


class Rays(Inverse):
    def __init__(self, describe: Callable[[], Part], rule: RayRule, quadratures: Mapping[Ray, Rule]) -> None:
        self.top, self._rule = rule.top, rule
        geometry = rule.geometry
        with working(rule.precision):
            self._law, radius = describe(), geometry.vertex / CIRCLE_DIVISOR
            self._circle_step = acb(0, 2 * arb.pi() / rule.circle_nodes)
            self._on_circle = progression(acb(radius), self._circle_step, rule.circle_nodes // 2 + 1)
            first = radius * acb(0, arb.pi() / 2 + geometry.angle(1)).exp()
            self._on_ray = progression(first, acb(rule.step), rule.nodes)
            self._points = [t + geometry.vertex for t in (*self._on_circle, *self._on_ray)]
            self._weights = [*self._circle_weights(first), *(t * rule.step for t in self._on_ray)]
            by_quadrature = {ray: partial(self._by_quadrature, own) for ray, own in quadratures.items()}
            terms = self._terms_at_nodes(by_quadrature)
        self._atoms = {kink: term for kink, term in terms.items() if not isinstance(term, AtNodes)}
        self._terms = {kink: term.values for kink, term in terms.items() if isinstance(term, AtNodes)}
        self._kinks = list(self._terms)
        self._gathered: dict[int, list[acb]] = {}
        self._advances: dict[fmpq, list[acb]] = {}
        self._sums: dict[tuple[int, int], tuple[ExponentialSum, ExponentialSum]] = {}

    def _terms_at_nodes(self, quadratures: Quadratures) -> dict[fmpq, Scalar]:
        return expand(self._law, self._rule.cutoff.last, AtPoints(self._points, quadratures).ray)

    @cached_property
    def _bounds(self) -> Bounds:
        geometry, last, zero = self._rule.geometry, self._rule.cutoff.last, arb(0)
        inner, middle = (Growth(geometry.majorant(widths, last).of(self._law), zero) for widths in (0, 1))
        return Bounds(inner, middle, geometry.majorant_near_vertex(last).of(self._law))

    def _by_quadrature(self, rule: Rule, points: Sequence[acb]) -> list[acb]:
        # The points that a turn serves form a convex set, so the ray's two ends stand for all of it.
        corners = [*points[: len(self._on_circle) + 1], points[-1]]
        if rule.turn.step != self._rule.step or not all(map(rule.turn.serves, corners)):
            raise Imprecise
        transform = Transform(rule)
        return [
            *transform.at(points[: len(self._on_circle)]),
            *transform.along(self._rule.geometry.vertex, self._on_ray),
        ]

    def _circle_weights(self, first: acb) -> list[acb]:
        """Weights whose imaginary sum is that of all the nodes before the first, for a polynomial integrand.

        For tᵏ those nodes add up to step·first^(k+1)/(exp((k + 1)·step) − 1). A Fourier transform of the
        values on the circle gives the coefficients, which are real.
        """
        size, step = self._rule.circle_nodes, self._rule.step
        raised = progression(first, acb(0, first.arg()), size)
        sums = [acb(power.imag * step / arb((k + 1) * step).expm1()) for k, power in enumerate(raised)]
        weights = acb.dft(sums)[: size // 2 + 1]
        return [weight * acb(0, 1 if 2 * j % size == 0 else 2) / size for j, weight in enumerate(weights)]

    def _gathered_at(self, index: int) -> list[acb]:
        """Σ exp(s·(c′ − c))·φ_c(s) over the kinks c up to c′, the one of this index, by Horner's rule."""
        start = max((known for known in self._gathered if known <= index), default=0)
        values = self._gathered.get(start, self._terms[self._kinks[0]])
        for before, kink in itertools.pairwise(self._kinks[start : index + 1]):
            if (gap := kink - before) not in self._advances:
                self._advances[gap] = [(s * gap).exp() for s in self._points]
            values = [
                v * a + term
                for v, a, term in zip(values, self._advances[gap], self._terms[kink], strict=True)
            ]
        self._gathered[index] = values
        return values

    def _trapezoid(self, order: int, index: int, distances: Sequence[fmpq]) -> list[arb]:
        """At these distances past the kink of this index."""
        rule, split = self._rule, len(self._on_circle)
        if (order, index) not in self._sums:
            weights = list(map(mul, self._weights, self._gathered_at(index)))
            if order:
                weights = [weight / s**order for weight, s in zip(weights, self._points, strict=True)]
            tolerance = rule.tolerance * arb(self.top) ** (order - 1)
            self._sums[order, index] = (
                ExponentialSum(weights[:split], self._on_circle, self._circle_step, tolerance),
                ExponentialSum(weights[split:], self._on_ray, acb(rule.step), tolerance),
            )
        # Within this share of the distance, exp(t·y) still falls along the ray.
        spread = math.sin(float(rule.geometry.angle(1))) / 4
        points = [acb(y) for y in distances]
        circle, ray = (own.at(points, spread) for own in self._sums[order, index])
        return [
            (a + b).imag * (rule.geometry.vertex * y).exp() / arb.pi()
            for y, a, b in zip(distances, circle, ray, strict=True)
        ]

    def _integral(self, order: int, distance: fmpq, widths: int, growth: Growth, start: arb | int = 0) -> arb:
        """∫ |exp(t·y)·φ_c·s^−n| d|t| along one ray from the start on, summed over the kinks."""
        geometry = self._rule.geometry
        sine, cosine = arb(geometry.angle(widths)).sin_cos()
        if not (decay := distance * sine - growth.slope) > 0:
            return INFINITY
        return growth.bound * (-decay * start).exp() / (decay * (geometry.vertex * cosine) ** order)

    def _far_end(self, order: int, distance: fmpq) -> dict[str, arb]:
        # Where |t|·exp(−decay·|t|) falls, the nodes past the last add up to less than their integral.
        last = abs(self._on_ray[-1])
        is_falling = last * distance * arb(self._rule.geometry.angle(1)).sin() >= 1
        return {
            "far end": self._integral(order, distance, 1, self._bounds.middle, last)
            if is_falling
            else INFINITY
        }

    def errors(self, order: int, x: fmpq, distance: fmpq) -> dict[str, arb]:
        """The errors of `_trapezoid` at x, which is this far past its last kink, over exp(γ·x)/π."""
        rule, vertex, bounds = self._rule, self._rule.geometry.vertex, self._bounds
        edges = self._integral(order, distance, 0, bounds.inner) + self._integral(
            order, distance, 2, rule.outer_growth
        )
        # By Cauchy's estimate, the powers from the number of nodes on are small; each is missed and aliased once.
        near_vertex = bounds.near_vertex * (vertex * x / 2).exp() * (2 / vertex) ** order
        missed = vertex / CIRCLE_DIVISOR * arb(CIRCLE_GAIN) ** (1 - rule.circle_nodes) / (CIRCLE_GAIN - 1)
        return {
            "step": edges / (2 * arb.pi() * rule.geometry.width / rule.step).expm1(),
            "vertex": 2 * near_vertex * missed,
            **self._far_end(order, distance),
        }

    def left_out(self, order: int, x: fmpq) -> Real:
        """A bound on what the kinks past the cutoff add at x."""
        last, rate = self._rule.cutoff
        if x <= last:
            return ZERO
        if x > self.top:
            return INFINITY
        factor = (arb(x / self.top) - rate * last).exp()
        if order:
            # Each adds at most x^(n − 1) times its total variation.
            return factor * self._left_out_bounds[0] * arb(x) ** (order - 1)
        # The inversion integral bounds a density, away from its kink.
        unit = unit_of(self._law)
        distance, angle = x - unit * ((x / unit).ceil() - 1), self._left_out_angle
        jumps = self._left_out_bounds[2] if distance == unit else ZERO
        return factor * (self._left_out_bounds[1] / (arb.pi() * distance * arb(angle).sin()) + jumps)

    @cached_property
    def _left_out_angle(self) -> fmpq:
        """A density that begins past the cutoff may have a narrower sector than the nodes need."""
        sectors = (stretch.law.angle() for stretch in self._law.stretches() if stretch.law)
        return min([self._rule.geometry.angle(1), *(angle / 2 for angle in sectors)])

    @cached_property
    def _left_out_bounds(self) -> list[arb]:
        rate, angles = self._rule.cutoff.rate, (ZERO, self._left_out_angle)
        bounds = [left_out_majorant(self.top, rate, angle).of(self._law) for angle in angles]
        return [*bounds, jump_bound(self._law, 1 / arb(self.top) - rate)]

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self._law, self._rule.cutoff.last)

    def _from_atoms(self, order: int, x: fmpq) -> Real:
        """What the kinks with nothing but an atom add, and a kink at x itself."""
        if order == 0:
            return self._outline.jump_at(x) if x in self._terms else ZERO
        before = [(x - kink) ** (order - 1) * mass for kink, mass in self._atoms.items() if kink <= x]
        at_x = self._outline.atoms[x] if order == 1 and x in self._terms else ZERO
        return total([*before, at_x]) / math.factorial(order - 1)

    def read(self, order: int, points: Sequence[fmpq]) -> list[Real]:
        results: list[Real] = []
        vertex = self._rule.geometry.vertex
        for passed, group in itertools.groupby(points, lambda x: bisect.bisect_left(self._kinks, x)):
            own = list(group)
            distances = [x - self._kinks[passed - 1] for x in own] if passed else []
            with working(PLANNING_BITS):
                errors = [self.left_out(order, x) for x in own]
                for i, distance in enumerate(distances):
                    scale = (vertex * own[i]).exp() / arb.pi()
                    errors[i] += scale * total(self.errors(order, own[i], distance).values())
            with working(self._rule.precision):
                sums = self._trapezoid(order, passed - 1, distances) if passed else [arb(0)] * len(own)
                for x, found, error in zip(own, sums, errors, strict=True):
                    atoms = self._from_atoms(order, x)
                    results.append(with_error(found + atoms if passed else atoms, error))
        return results

    def atoms(self) -> list[tuple[fmpq, Real]]:
        with working(self._rule.precision):
            return [(kink, mass) for kink, mass in self._outline.atoms.items() if not is_zero(mass)]

    def seconds_to_read(self, points: int) -> float:
        rule = self._rule
        # Nearby points share a series, of which a table needs only so many.
        alone = (
            min(points, 100 * len(self._kinks) / rough(rule.geometry.width)) * rule.nodes * EXPONENTIAL_COST
        )
        return (alone + 400 * points) * seconds_per_product(rule.precision)
