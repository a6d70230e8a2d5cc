"""Making inverses of one model's transform within the budget, and keeping them for later points."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from flint import arb, fmpq

from exactrisk.errors import LimitError, OverBudget
from exactrisk.kernels.inversion.decay import steepness
from exactrisk.kernels.inversion.description import Part
from exactrisk.kernels.inversion.far_plans import plan_far_rays
from exactrisk.kernels.inversion.inverse import PLANNING_BITS, Inverse, Plan, Task, with_error
from exactrisk.kernels.inversion.line_plans import plan_line
from exactrisk.kernels.inversion.ray_plans import plan_rays
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import first_true
from exactrisk.models.routes.recipes import Describer
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Imprecise, Real, is_zero, total, upper_end

_KEPT = 6
# With fewer expected claims than this share of the nats, the transform does not fade along a line.
_FEW_CLAIMS_PER_NAT = 0.8
# With more than this, or with kinks, the line is likely the better and is planned first.
_MANY_CLAIMS_PER_NAT = 200
# A plan this quick is taken without looking for a better one.
_QUICK_SECONDS = 0.25
# Past this, a plan for fewer points is looked at too.
_SLOW_SECONDS = 1
_PLANNING_SECONDS = 0.02
# An inverse takes at most this share of the work that is left, so that a later route has some too.
_SHARE = 0.6
_FEWEST_NATS = 12
# The search for a claim of a given tail goes by these steps.
_STEPS_PER_DOUBLING, _MOST_STEPS = 32, 1 << 20
_GUESS_BITS = 16


@dataclass(frozen=True)
class Wish:
    """An inverse for the `needed` point, and for the other points too if that is cheap. See `Task`."""

    order: int
    needed: fmpq
    points: Sequence[fmpq]
    nats: float
    is_left_tail: bool = False
    margin: fmpq = ONE


@dataclass
class Kept:
    """An inverse, with the task that it was made for and the error from cut counts."""

    inverse: Inverse
    task: Task
    slack: Real
    # A bound on the density of any sum with a continuous claim in it, where there is slack.
    peak: Real

    def read(self, order: int, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        effort.spend(self.inverse.seconds_to_read(len(points)))
        values = self.inverse.read(order, points)
        if is_zero(self.slack):
            return values
        sizes = [x ** (order - 1) if order else self.peak for x in points]
        return [with_error(value, self.slack * size) for value, size in zip(values, sizes, strict=True)]


def _cheapest(task: Task, law: Part, effort: Effort) -> Plan:
    claims_per_nat, planners = law.expected_claims() / task.nats, list[Callable[[Task], Plan]]([plan_rays])
    if claims_per_nat > _FEW_CLAIMS_PER_NAT:
        has_kinks = any(any(part.lengths()) for part in law.walk())
        planners.insert(0 if has_kinks or claims_per_nat > _MANY_CLAIMS_PER_NAT else 1, plan_line)
    plans: list[Plan] = []
    failure: Exception = Imprecise()
    effort.spend(_PLANNING_SECONDS)
    with suppress(LimitError, Imprecise):
        # Where it applies, it is about as cheap as a law with no kinks.
        if (far := plan_far_rays(task)).seconds < _SLOW_SECONDS:
            return far
        plans.append(far)
    for planner in planners:
        effort.spend(_PLANNING_SECONDS)
        try:
            plans.append(planner(task))
        except (LimitError, Imprecise) as error:
            failure = error
        if plans and plans[-1].seconds < _QUICK_SECONDS:
            break
    if not plans:
        raise failure if isinstance(failure, LimitError) else LimitError("the transform has no finite bound")
    return min(plans, key=lambda plan: plan.seconds)


@dataclass
class Inverses:
    model: Model
    _kept: list[Kept] = field(default_factory=list)

    def single_claim_guess(self, tail: fmpq) -> fmpq:
        """About the amount that the largest claim exceeds with this probability. It only steers."""
        with working(PLANNING_BITS):
            law = Describer(ZERO, 0).of(self.model).part
            goal = tail / arb(law.expected_claims())
            rays = [(own, ray) for own in law.stretches() if own.last is None and (ray := own.kinks()[0][2])]

            def is_rare(step: int) -> bool:
                if abs(step) > _MOST_STEPS:
                    return step > 0
                amount = arb(2) ** fmpq(step, _STEPS_PER_DOUBLING)
                tails = (own.weight * ray.law.above(ray.start + amount / ray.scale) for own, ray in rays)
                return total(tails) < goal

            if not rays:
                return ZERO
            step = first_true(is_rare, 0, _STEPS_PER_DOUBLING)
        with working(_GUESS_BITS):
            return upper_end(arb(2) ** fmpq(step, _STEPS_PER_DOUBLING))

    def serving(self, point: fmpq, nats: float) -> Iterator[Kept]:
        """Those that reach the point and aimed at so many nats, the cheapest first."""
        found = [kept for kept in self._kept if kept.inverse.top >= point and kept.task.nats >= nats]
        return iter(sorted(found, key=lambda kept: kept.task.nats))

    def make(self, wish: Wish, effort: Effort) -> Kept:
        """It has fewer nats than the wish if the budget demands."""
        points, nats = wish.points, wish.nats
        describer = Describer(points[-1], nats)
        with working(PLANNING_BITS):
            law, _, slack = describer.of(self.model)
            peak = total(map(steepness, law.claims())) if not is_zero(slack) else ONE
        task = Task(
            lambda: describer.of(self.model).part, wish.order, points, nats, wish.is_left_tail, wish.margin
        )
        plan = self._affordable(task, wish.needed, law, effort)
        effort.spend(plan.seconds)
        kept = Kept(plan.carry_out(), plan.task, slack, peak)
        self._kept = [kept, *self._kept[: _KEPT - 1]]
        return kept

    def _affordable(self, task: Task, needed: fmpq, law: Part, effort: Effort) -> Plan:
        alone = replace(task, points=[needed], margin=ONE)
        plans = []
        if task != alone:
            with suppress(LimitError):
                plans.append(_cheapest(task, law, effort))
        if not plans or plans[0].seconds > _SLOW_SECONDS:
            plans.append(_cheapest(alone, law, effort))
        # A plan for all the points is worth a few for one of them.
        plan = plans[0] if plans[0].seconds <= 3 * plans[-1].seconds else plans[-1]
        while not (math.isfinite(plan.seconds) and effort.can_afford(plan.seconds / _SHARE)):
            # The work grows about with the cube of the nats.
            ratio = min(max((effort.seconds_left * _SHARE / plan.seconds) ** (1 / 3), 0.5), 0.85)
            if (nats := plan.task.nats * (ratio if math.isfinite(plan.seconds) else 0.5)) < _FEWEST_NATS:
                raise OverBudget(effort.over_budget)
            plan = _cheapest(replace(alone, nats=nats), law, effort)
        return plan
