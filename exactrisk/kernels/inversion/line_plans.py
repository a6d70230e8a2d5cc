"""Choosing the line, its period and its last node. Floats do so, and every choice is sound."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import acb, arb, fmpq

from exactrisk.errors import LimitError
from exactrisk.kernels.inversion.decay import ByClaims, Decay, cells_of, steepness
from exactrisk.kernels.inversion.densities import WIDEST_ANGLE, Ray
from exactrisk.kernels.inversion.description import Claim, Depth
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
from exactrisk.kernels.inversion.line import Line, LineRule, Roughness
from exactrisk.kernels.inversion.quadrature import Rule, Transform, Turn
from exactrisk.kernels.inversion.whole import AtPoints, Quadratures
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import ONE
from exactrisk.numbers.real import rough, rough_log

_MOST_NODES = 200_000
# σ is one of 2/x, 4/x, 8/x, …
_MOST_DOUBLINGS = 40
_TILTS_TRIED = 4
# Plans take the transform at real points to this many nats, beside what the claims magnify.
_ROUGH_NATS = 8
_SPARE_NATS = 8
_GUARD_BITS = 80
# A density's ε is this over the number of claims, so that a count's generating function converges at 1 + ε.
_SHARE_OF_A_CLAIM = 1 / 256
# Past this many claims no plan is affordable anyway.
_MOST_CLAIMS = 1e30
# The last node is within this factor of the first that would do.
_FREQUENCY_RATIO = 1.05
# The widths that a quadrature's strip may have.
_WIDTHS_TRIED, _WIDTH_RATIO = 20, fmpq(2, 3)
# The nodes share a Taylor series of each density's transform, one for so many nats of their size.
_NATS_PER_SERIES = 0.35


@dataclass
class LinePlan(Plan):
    task: Task
    rule: LineRule
    quadratures: dict[Ray, Rule]
    seconds: float

    def carry_out(self) -> Line:
        return Line(self.task.describe, self.rule, self.quadratures)


def _scaled_rate(doublings: float) -> float:
    """σ·x. One more doubling doubles it exactly, which the bound on Φ(2σ) relies on."""
    whole, part = divmod(doublings, 1)
    return math.ldexp(math.pow(2, part), int(whole) + 1)


def _quadrature(ray: Ray, rate: arb, largest: arb, goal: float) -> Rule:
    """For every s in the first quadrant with Re s ≥ rate and |s| ≤ largest. The strip ends on the real axis."""

    def nats(width: fmpq) -> float:
        return goal + max(rough_log(ray.turned(2 * width).whole()), 0)

    widest = min(ray.law.angle(), WIDEST_ANGLE) / 2
    widths = (widest * _WIDTH_RATIO**k for k in range(_WIDTHS_TRIED))
    width = descend(widths, lambda own: nats(own) / float(own))
    step = short_rational(2 * math.pi * float(width) / nats(width))
    return Rule(
        ray, Turn(width, width, step, (rate * arb(width + step / 2).cos()).lower(), largest.upper(), goal)
    )


class _Planner:
    def __init__(self, task: Task) -> None:
        self.task, self.law, self.top = task, task.describe(), task.points[-1]
        self.claims = self.law.claims()
        self.magnified = math.log(min(1 + self.law.expected_claims(), _MOST_CLAIMS))
        rays = dict.fromkeys(ray for own in self.law.stretches() for *_, ray in own.kinks() if ray)
        self.integrated = [ray for ray in rays if not ray.has_formula]
        self._masses: dict[float, dict[Claim, arb]] = {}

    def rate(self, doublings: float) -> arb:
        return (_scaled_rate(doublings) / arb(self.top)).mid()

    @cached_property
    def _rough_transforms(self) -> Quadratures:
        goal, least, largest = self.magnified + _ROUGH_NATS, self.rate(0), self.rate(_MOST_DOUBLINGS + 1)
        return {ray: Transform(_quadrature(ray, least, largest, goal)).at for ray in self.integrated}

    def masses(self, doublings: float) -> dict[Claim, arb]:
        """Each claim's transform at σ."""
        if not 0 <= doublings <= _MOST_DOUBLINGS + 1:
            raise LimitError("the point is too far in the left tail for a line")
        if doublings not in self._masses:
            ingredients = AtPoints([acb(self.rate(doublings))], self._rough_transforms)
            self._masses[doublings] = {claim: ingredients.of(claim)[0].real for claim in self.claims}
        return self._masses[doublings]

    def transform(self, doublings: float) -> arb:
        masses = self.masses(doublings)
        return ByClaims(self.rate(doublings), lambda claim, _: masses[claim].upper()).of(self.law)

    def exponent(self, doublings: float) -> float:
        """The log of Chernoff's bound on the cdf."""
        return _scaled_rate(doublings) + rough_log(self.transform(doublings))

    def _saddle_point(self) -> float:
        """Where Chernoff's bound is within a nat or so of its least value."""
        best: float = descend(range(_MOST_DOUBLINGS), self.exponent)
        step = 0.5
        while best and max(self.exponent(best - step), self.exponent(best + step)) > self.exponent(best) + 1:
            best, step = min((best, best - step, best + step), key=self.exponent), step / 2
        return best

    def roughness(self, doublings: float) -> Roughness:
        share, masses = arb(math.exp(-self.magnified) * _SHARE_OF_A_CLAIM), self.masses(doublings + 1)
        at_share = ByClaims(self.rate(doublings), lambda claim, own: own.atoms(claim) + share)
        at_zero = ByClaims(arb(0), lambda *_: ONE + share)
        at_twice = ByClaims(self.rate(doublings + 1), lambda claim, _: masses[claim].upper() + share)
        steepest = reduce(arb.max, map(steepness, self.claims), arb(0))
        return Roughness(share, at_share.of(self.law), steepest, at_zero.of(self.law), at_twice.of(self.law))

    def _last_frequency(self, decay: Decay, allowed: arb, spacing: arb) -> arb | None:
        """About the least frequency from which on the transform is negligible."""
        low, high = spacing, spacing * _MOST_NODES
        if not decay.beyond(high) < allowed:
            return None
        while high > low * _FREQUENCY_RATIO:
            middle = (low * high).sqrt().mid()
            low, high = (low, middle) if decay.beyond(middle) < allowed else (middle, high)
        return high

    def plan(self) -> LinePlan:
        task, top = self.task, self.top
        nats = task.nats + _SPARE_NATS
        saddle = self._saddle_point() if task.is_left_tail else 0
        nats += max(-self.exponent(saddle), 0) if task.is_left_tail else 0
        if task.order == 0:
            # A bound on the density is in units of a claim's peak, and not of 1/x.
            rough_part = self.roughness(0)
            nats += max(rough_log(rough_part.steepness * top / rough_part.share), 0)
        if not math.isfinite(nats):
            raise LimitError("a claim's density has no known bound")

        def period(doublings: float) -> float:
            """In units of x. A loss on the line itself counts too, as it takes more digits and more nodes."""
            return (nats + max(self.exponent(doublings + 1), 0)) / (_scaled_rate(doublings) - 1)

        def cost(doublings: float) -> float:
            return period(doublings) * max(nats + self.exponent(doublings), task.nats) ** 2

        cells = {stretch: cells_of(stretch, top) for stretch in self.law.stretches()}
        # A smaller tilt leaves more claims, so it may close where the best one does not.
        best = min(descend(range(_MOST_DOUBLINGS), cost), saddle, key=cost)
        for doublings in [best - k for k in range(_TILTS_TRIED) if k <= best]:
            rate, length = self.rate(doublings), (top * arb(period(doublings))).mid()
            decay, spacing = Decay(self.law, rate, self.masses(doublings), cells), 2 * arb.pi() / length
            frequency = self._last_frequency(decay, (-nats - rate * top).exp(), spacing)
            if frequency is not None:
                nodes = math.ceil(rough(frequency / spacing)) + 2
                goal = max(nats + self.exponent(doublings), task.nats)
                rule = LineRule(
                    top,
                    rate,
                    length,
                    nodes,
                    skipped=decay.beyond(((nodes - 1) * spacing).lower()),
                    at_twice=self.transform(doublings + 1),
                    blur=(length / nodes * arb(-goal).exp()).mid(),
                    roughness=self.roughness(doublings),
                    precision=math.ceil((goal + self.magnified) / math.log(2)) + _GUARD_BITS,
                )
                return self._with_quadratures(rule, goal + self.magnified)
        raise LimitError("there are too few claims for their sum to be smooth")

    def _with_quadratures(self, rule: LineRule, goal: float) -> LinePlan:
        largest = rule.rate + rule.nodes * 2 * arb.pi() / rule.period
        with working(rule.precision):
            quadratures = {ray: _quadrature(ray, rule.rate, largest, goal) for ray in self.integrated}
        one_node = AtPoints([acb(rule.rate)], self._rough_transforms)
        one_node.of(self.law)
        series = 2 + rough_log(largest / rule.rate) / _NATS_PER_SERIES
        products = rule.nodes * (
            one_node.tally.operations + 4 * EXPONENTIAL_COST + len(quadratures) * goal
        ) + sum(
            len(own) * (DENSITY_NODE_COST / 2 + 2 * EXPONENTIAL_COST * series) for own in quadratures.values()
        )
        return LinePlan(self.task, rule, quadratures, products * seconds_per_product(rule.precision))


def plan_line(task: Task) -> LinePlan:
    """Raises `LimitError` if the line cannot do it."""
    with working(PLANNING_BITS):
        planner = _Planner(task)
        if any(isinstance(part, Depth) for part in planner.law.walk()):
            raise LimitError("the depths of ruin are not smooth enough for a line")
        return planner.plan()
