"""Choosing the rays' vertex, angles and step. Floats do so, and every choice is sound."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import arb, fmpq

from exactrisk.errors import LimitError
from exactrisk.kernels.inversion.carriers import MOST_PRODUCTS
from exactrisk.kernels.inversion.densities import WIDEST_ANGLE, Ray
from exactrisk.kernels.inversion.description import Depth, Part
from exactrisk.kernels.inversion.expansion import Outline
from exactrisk.kernels.inversion.inverse import (
    DENSITY_NODE_COST,
    EXPONENTIAL_COST,
    PLANNING_BITS,
    Plan,
    Task,
    descend,
    seconds_per_product,
    short_rational,
)
from exactrisk.kernels.inversion.majorants import Majorant
from exactrisk.kernels.inversion.quadrature import Rule
from exactrisk.kernels.inversion.rays import (
    CIRCLE_DIVISOR,
    CIRCLE_GAIN,
    Cutoff,
    Geometry,
    Growth,
    RayRule,
    Rays,
    left_out_majorant,
)
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.real import INFINITY, rough_log

# γ·x is lost in nats. A smaller vertex takes more nodes, and a larger one tames kinks.
LEAST_VERTEX, _MOST_VERTEX = 4, 8192
# The strip's first edge leans by this share of its width.
_LEAN = fmpq(1, 20)
_NARROWEST = fmpq(1, 2000)
_NARROWING = 0.7
# Kinks in a row, from which on a cutoff is looked for; and the most that are ever expanded.
_MANY_KINKS, _MOST_KINKS = 32, 5_000
# A complex ball is a box, and each product in a row of kinks turns it.
_NATS_PER_KINK = 0.3
# A bound above exp(this) is worth refining by the size of s.
_WORTH_REFINING = 60
# Damped bounds take longer to plan, and are tried if the others need this many times the nats.
_WORTH_DAMPING = 2
CELL_RATIO = fmpq(5, 4)
# With one kink, a search may later come this many times nearer to it.
_FIRST_KINK_ROOM = fmpq(5, 4)
SPARE_NATS = 4
_MOST_EXTRA_NATS = 3000
_GUARD_BITS = 40
# A product of two kinks' terms at all nodes takes at least this, so a hopeless expansion is stopped early.
_SECONDS_PER_TERM = 4e-4
# Each value at each node is kept, as two balls.
_MOST_BYTES, _BYTES_PER_VALUE = 2e9, 200
# Memory counts as work at this rate, which keeps the default budget under 1 GB.
_BYTES_PER_SECOND = 1e8


@dataclass
class RayPlan(Plan):
    kind: type[Rays]
    task: Task
    rule: RayRule
    quadratures: dict[Ray, Rule]
    seconds: float

    def carry_out(self) -> Rays:
        return self.kind(self.task.describe, self.rule, self.quadratures)


def _doublings(first: arb, last: arb) -> Iterator[arb]:
    rate = first.mid()
    yield rate
    while (rate := 2 * rate) <= last:
        yield rate


def _cutoff(law: Part, top: fmpq, nats: float, shortest: fmpq) -> Cutoff:
    """Far out, the kinks that take too many claims to reach are left out."""
    if top < _MANY_KINKS * shortest:
        return Cutoff(top, arb(0))

    def reach(rate: arb) -> float:
        """In units of the shortest kink."""
        exponent = nats + SPARE_NATS + 1 + max(rough_log(left_out_majorant(top, rate).of(law)), 0)
        return exponent / float(rate * shortest)

    rate = descend((16 / arb(shortest) / 2**k for k in range(40)), reach).mid()
    if not math.isfinite(kinks := reach(rate)):
        return Cutoff(top, arb(0))
    return Cutoff(min(shortest * math.ceil(kinks), top), rate)


def _refined(majorant: Majorant, law: Part, vertex: arb, distance: fmpq, bound: arb) -> Growth:
    """Far out in a heavy tail, exp(t·y) falls faster than the transform of many claims can grow."""
    slope = (distance * arb(majorant.angle).sin() * fmpq(9, 10)).mid()
    start, stop, largest = arb(0), (1 / slope).mid(), arb(0)
    while not (rest := bound * (-slope * start).exp()) <= largest:
        largest = largest.max(majorant.within(vertex + stop).of(law) * (-slope * start).exp())
        if not largest < bound.sqrt():
            return Growth(bound, arb(0))
        start, stop = stop, (stop * CELL_RATIO).mid()
    return Growth(largest.max(rest).abs_upper(), slope)


def _cost(goal: float, width: fmpq) -> float:
    """Nodes rise with goal/width, and their range and their digits with the goal."""
    return math.pow(goal, 2.5) / float(width) if goal < 1e100 else math.inf


class _Candidate(NamedTuple):
    geometry: Geometry
    growth: Growth
    # The step's error must be below exp(−goal).
    goal: float

    @property
    def cost(self) -> float:
        return _cost(self.goal, self.geometry.width)


def rays_of(law: Part, last: fmpq | None) -> list[Ray]:
    ends = (kink for stretch in law.stretches() for kink in stretch.kinks())
    return list(dict.fromkeys(ray for amount, _, ray in ends if ray and (last is None or amount <= last)))


def integrated(rays: list[Ray]) -> list[Ray]:
    return [ray for ray in rays if not ray.has_formula]


def widths(rays: list[Ray], lean: fmpq) -> Iterator[fmpq]:
    """Falling half-widths of the strip, from the widest that fits the sectors when it leans by this share of one."""
    width = min([WIDEST_ANGLE, *(ray.law.angle() for ray in rays)]) / (3 + lean)
    yield width
    while (width := short_rational(float(width) * _NARROWING)) > _NARROWEST:
        yield width


def finished(
    kind: type[Rays], task: Task, rule: RayRule, goal: float, rays: list[Ray], kinks: int, operations: int
) -> RayPlan:
    """The plan with its quadratures and its cost, for so many kinks and operations at each node."""
    with working(rule.precision):
        turn = rule.geometry.turn(rule.step, rule.nodes, goal)
        quadratures = {ray: Rule(ray, turn) for ray in integrated(rays)}
    nodes = rule.nodes + rule.circle_nodes
    density_nodes = [len(own) + nodes for own in quadratures.values()]
    each = operations + 2 * kinks + EXPONENTIAL_COST * (2 + len(rays))
    seconds = (nodes * each + DENSITY_NODE_COST * sum(density_nodes)) * seconds_per_product(rule.precision)
    kept = nodes * (3 * kinks / 2 + 8) + 8 * max(density_nodes, default=0)
    size = kept * (_BYTES_PER_VALUE + rule.precision / 3)
    seconds = max(seconds, size / _BYTES_PER_SECOND) if size <= _MOST_BYTES else math.inf
    return RayPlan(kind, task, rule, quadratures, seconds)


def rule_for(task: Task, geometry: Geometry, goal: float, plain: float, radius: arb, near: arb) -> RayRule:
    """Nodes out to the radius, for an error of exp(−plain) but for the step's. `near` bounds Φ at the vertex."""
    top, step = task.points[-1], short_rational(2 * math.pi * float(geometry.width) / goal)
    around = plain + float(geometry.vertex * top) / 2 + rough_log(near) + task.order
    return RayRule(
        top,
        Cutoff(top, arb(0)),
        geometry,
        step,
        nodes=max(math.ceil(rough_log(radius * CIRCLE_DIVISOR / geometry.vertex) / float(step)), 0) + 2,
        circle_nodes=2 * math.ceil(max(around / math.log(CIRCLE_GAIN) / 2, 2)),
        outer_growth=Growth(INFINITY, arb(0)),
        tolerance=arb(-plain).exp(),
        precision=math.ceil(goal / math.log(2)) + _GUARD_BITS,
    )


class _Planner:
    def __init__(self, task: Task) -> None:
        self.task, self.law, self.top = task, task.describe(), task.points[-1]
        law, top = self.law, self.top
        self.nats, self.least_vertex = task.nats, LEAST_VERTEX / arb(top)
        if task.is_left_tail:
            self._aim_at_the_saddle_point()
        lengths = [length for part in law.walk() for length in part.lengths() if 0 < length <= top]
        self.cutoff = _cutoff(law, top, self.nats, min(lengths, default=top))
        in_a_row = (self.cutoff.last / min(lengths)).floor() if lengths else 0
        if in_a_row > _MOST_KINKS and law.expected_claims() > _MOST_KINKS:
            raise LimitError("the law has too many kinks below the point")
        self.outline = Outline(law, self.cutoff.last, min(task.seconds / _SECONDS_PER_TERM, MOST_PRODUCTS))
        self.kinks = kinks = self.outline.continuous
        self.distance = min(
            (x - kinks[i - 1] for x in task.points if (i := bisect.bisect_left(kinks, x))), default=top
        )
        if kinks[1:]:
            self.distance = min(self.distance, task.margin * top)
        elif task.margin < 1:
            self.distance /= _FIRST_KINK_ROOM
        self.claims = max(law.expected_claims(), 1)
        # What the recipe loses of the accuracy of its ingredients.
        self.loss = math.log(min(self.claims, 1e30)) + _NATS_PER_KINK * min(int(in_a_row), len(kinks))
        has_poles = any(own.law is None for own in law.stretches()) or any(
            isinstance(p, Depth) for p in law.walk()
        )
        self.most_vertex = self.least_vertex.max(_MOST_VERTEX / arb(top) if lengths or has_poles else 0)
        self.rays = rays_of(law, self.cutoff.last)

    def _aim_at_the_saddle_point(self) -> None:
        def exponent(vertex: arb) -> float:
            majorant = Majorant(ZERO, vertex, vertex, self.top, None, vertex)
            return float(vertex * self.top) + rough_log(majorant.of(self.law))

        self.least_vertex = descend(_doublings(self.least_vertex, self.least_vertex * 2**24), exponent)
        self.nats += max(-exponent(self.least_vertex), 0)

    def _candidate(self, width: fmpq, vertex: arb, is_damped: bool) -> _Candidate:
        lean = min(width * _LEAN, short_rational(2 / math.sqrt(min(self.claims, 1e30))))
        geometry, last = Geometry(vertex, lean, width, is_damped), self.cutoff.last
        outer = geometry.majorant(2, last)
        growth = Growth(bound := outer.of(self.law), arb(0))
        if _WORTH_REFINING < rough_log(bound) < math.inf and not geometry.is_damped:
            growth = _refined(outer, self.law, vertex, self.distance, bound)
        if not growth.bound.is_finite():
            return _Candidate(geometry, growth, math.inf)
        edges = growth.bound * 10 / geometry.angle(2) + geometry.majorant(0, last).of(self.law) / lean
        goal = self.nats + float(vertex * self.top) + rough_log(edges * self.top / self.distance) + SPARE_NATS
        if not geometry.majorant_near_vertex(last).of(self.law).is_finite():
            goal = math.inf
        return _Candidate(geometry, growth, max(goal, self.task.nats) + self.loss + self._leaf_loss(geometry))

    def _leaf_loss(self, geometry: Geometry) -> float:
        """A density's own rule meets its size on a wider ray, and in a left tail must resolve a small transform."""
        losses = [0.0]
        for ray in integrated(self.rays):
            losses.append(rough_log(ray.turned(geometry.angle(3)).whole()))
            if geometry.is_damped and not ray.start:
                losses[-1] -= rough_log(ray.turned(ZERO).damped(geometry.vertex))
        return max(losses)

    def best(self) -> _Candidate:
        best = self._best(self.task.is_left_tail)
        # Many kinks call for a far vertex, and there the damped bounds are much smaller.
        if self.kinks[1:] and not self.task.is_left_tail and best.goal > _WORTH_DAMPING * self.nats:
            return min(best, self._best(True), key=lambda own: own.cost)
        return best

    def _best(self, is_damped: bool) -> _Candidate:
        def at_width(width: fmpq) -> _Candidate:
            vertices = _doublings(self.least_vertex, self.most_vertex)
            candidates = (self._candidate(width, vertex, is_damped) for vertex in vertices)
            return descend(candidates, lambda own: own.cost)

        found: list[_Candidate] = []
        for width in widths(self.rays, _LEAN):
            # No narrower strip can win, even if it needs nothing beyond the task's own nats.
            if found and _cost(self.task.nats + self.loss, width) >= min(own.cost for own in found):
                break
            found.append(at_width(width))
        return min(found, key=lambda own: own.cost)

    def plan(self) -> RayPlan:
        geometry, growth, goal = self.best()
        if not math.isfinite(goal):
            raise LimitError("the count's generating function diverges on every pair of rays")
        if goal > _MOST_EXTRA_NATS + 4 * self.task.nats:
            raise LimitError("the transform is too large on every pair of rays")
        top, last = self.top, self.cutoff.last
        plain = self.nats + float(geometry.vertex * top) + SPARE_NATS
        decay = self.distance * arb(geometry.angle(1)).sin()
        far = plain + rough_log(geometry.majorant(1, last).of(self.law) * top / decay)
        near = geometry.majorant_near_vertex(last).of(self.law)
        rule = rule_for(self.task, geometry, goal, plain, max(far, 2) / decay, near)
        rule = replace(rule, cutoff=self.cutoff, outer_growth=growth)
        return finished(Rays, self.task, rule, goal, self.rays, len(self.kinks), self.outline.operations)


def plan_rays(task: Task) -> RayPlan:
    """Raises `LimitError` if the rays cannot do it."""
    with working(PLANNING_BITS):
        return _Planner(task).plan()
