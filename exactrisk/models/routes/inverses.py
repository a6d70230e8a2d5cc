"""Making inverses of one model's transform within the budget, and keeping them for later points."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from flint import arb, fmpq

from exactrisk.errors import LimitError, OverBudget, UnsupportedError
from exactrisk.kernels.inversion.decay import peak_of
from exactrisk.kernels.inversion.description import Part
from exactrisk.kernels.inversion.far_plans import plan_far_rays
from exactrisk.kernels.inversion.inverse import PLANNING_BITS, Inverse, Plan, Task, with_error
from exactrisk.kernels.inversion.line_plans import plan_line
from exactrisk.kernels.inversion.ray_plans import plan_rays
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import first_true
from exactrisk.models.routes.recipes import Describer
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import DEFAULT_BUDGET, DEFAULT_DIGITS, Effort
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Imprecise, Real, ball, is_finite, is_zero, total, upper_end

_KEPT = 6
# With fewer expected claims than this share of the nats, the transform does not fade along a line.
_FEW_CLAIMS_PER_NAT = 0.8
# With more than this, or with kinks, the line is likely the better and is planned first.
_MANY_CLAIMS_PER_NAT = 200
# A plan this quick is taken without looking for a better one.
_QUICK_SECONDS = 0.25
# Past this, a plan for fewer points is looked at too.
_SLOW_SECONDS = 1
# A plan for all the points is worth so many for one of them.
_WORTH_OF_A_TABLE = 3
_PLANNING_SECONDS, _FAILING_SECONDS = 0.02, 0.4
# An inverse takes at most this share of the work that is left, so that a later route has some too.
_SHARE = 0.6
_FEWEST_NATS = 12
# A task that is out of reach is tried again with its nats times a factor in this range.
_LEAST_RATIO, _MOST_RATIO = 0.5, 0.8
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
    """An inverse, with the task that it was made for and the error from cut counts and stand-ins."""

    inverse: Inverse
    task: Task
    slack: Real
    # A bound on the density of any sum with a continuous claim in it, where there is slack.
    peak: Real
    # Why the task has fewer nats than were wished for, if it has.
    obstacle: str | None

    def read(self, order: int, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        effort.spend(self.inverse.seconds_to_read(len(points)))
        values = self.inverse.read(order, points)
        if is_zero(self.slack):
            return values
        sizes = [x ** (order - 1) if order else self.peak for x in points]
        return [with_error(value, self.slack * size) for value, size in zip(values, sizes, strict=True)]


def require_peak(peak: Real) -> None:
    """Without one, a density's error from the slack is infinite, however much work is done."""
    if not is_finite(peak):
        raise UnsupportedError(
            "the density of this sum has no proven bound: its claims are extremal laws, "
            "or its count is cut and a claim's density has no known peak"
        )


def _planners(task: Task, law: Part) -> list[tuple[Callable[[Task], Plan], float]]:
    """In order, each with the seconds up to which an earlier plan makes it needless."""
    claims_per_nat = law.expected_claims() / task.nats
    if claims_per_nat <= _FEW_CLAIMS_PER_NAT:
        # A fixed number of claims may still be smooth enough.
        return [(plan_rays, _SLOW_SECONDS), (plan_line, _SLOW_SECONDS)]
    if claims_per_nat > _MANY_CLAIMS_PER_NAT or any(any(part.lengths()) for part in law.walk()):
        return [(plan_line, _SLOW_SECONDS), (plan_rays, _QUICK_SECONDS)]
    return [(plan_rays, _SLOW_SECONDS), (plan_line, _QUICK_SECONDS)]


def _cheapest(task: Task, law: Part, effort: Effort) -> Plan:
    plans: list[Plan] = []
    failure = LimitError("the transform has no finite bound")
    # Where far rays apply, they are about as cheap as a law with no kinks.
    for planner, enough in [(plan_far_rays, 0.0), *_planners(task, law)]:
        if any(plan.seconds < enough for plan in plans):
            break
        effort.spend(_PLANNING_SECONDS)
        try:
            plans.append(planner(task))
        except LimitError as error:
            failure = error
        except Imprecise:
            continue
    if not plans:
        raise failure
    return min(plans, key=lambda plan: plan.seconds)


def _seconds_for_one(effort: Effort) -> float:
    """A table may have more work than one point, but one hopeless point must not take it all."""
    for_a_point = max(effort.budget, DEFAULT_BUDGET) * max(effort.digits / DEFAULT_DIGITS, 1) ** 2
    return _SHARE * min(effort.seconds_left, for_a_point)


def _is_affordable(plan: Plan, effort: Effort) -> bool:
    return plan.seconds <= _seconds_for_one(effort)


def _for_all_points(task: Task, alone: Task, law: Part, effort: Effort) -> Plan:
    """Or for the needed point alone, if that is much cheaper."""
    if task == alone:
        return _cheapest(alone, law, effort)
    try:
        whole = _cheapest(task, law, effort)
    except LimitError:
        return _cheapest(alone, law, effort)
    if whole.seconds > _SLOW_SECONDS or not _is_affordable(whole, effort):
        with suppress(LimitError):
            single = _cheapest(alone, law, effort)
            if whole.seconds > _WORTH_OF_A_TABLE * single.seconds or not _is_affordable(whole, effort):
                return single
    return whole


def _affordable(task: Task, needed: fmpq, law: Part, effort: Effort) -> tuple[Plan, str | None]:
    """A plan with as many of the task's nats as can be had, and the reason if those are not all."""
    alone = replace(task, points=[needed], margin=ONE)
    obstacle: LimitError | None = None
    while True:
        try:
            plan = _for_all_points(task, alone, law, effort)
        except LimitError as error:
            effort.spend(_FAILING_SECONDS)
            obstacle, ratio = obstacle or error, _MOST_RATIO
        else:
            if _is_affordable(plan, effort):
                return plan, None if obstacle is None else str(obstacle)
            # The work grows about with the cube of the nats.
            ratio = (_seconds_for_one(effort) / plan.seconds) ** (1 / 3)
            obstacle = OverBudget(effort.over_budget)
        task = alone = replace(alone, nats=alone.nats * max(_LEAST_RATIO, min(_MOST_RATIO, ratio)))
        if task.nats < _FEWEST_NATS or not effort.seconds_left:
            raise obstacle


@dataclass
class Inverses:
    model: Model
    _kept: list[Kept] = field(default_factory=list)

    @cached_property
    def _sketch(self) -> Part:
        with working(PLANNING_BITS):
            return Describer(ZERO, 0).of(self.model).part

    def single_claim_tail(self, amount: Real) -> Real:
        """About the probability that some claim exceeds the amount, if that is small. It only steers."""
        law = self._sketch
        with working(PLANNING_BITS):
            rays = [(own, ray) for own in law.stretches() if own.last is None and (ray := own.kinks()[0][2])]
            tails = (own.weight * ray.law.above(ray.start + ball(amount) / ray.scale) for own, ray in rays)
            return total(tails) * arb(law.expected_claims()) if rays else ZERO

    def single_claim_guess(self, tail: fmpq) -> fmpq:
        """The amount at which that is about this tail; 0 if every claim has a limit."""

        def is_rare(step: int) -> bool:
            if abs(step) > _MOST_STEPS:
                return step > 0
            return self.single_claim_tail(arb(2) ** fmpq(step, _STEPS_PER_DOUBLING)) < tail

        if is_zero(self.single_claim_tail(ONE)):
            return ZERO
        with working(PLANNING_BITS):
            step = first_true(is_rare, 0, _STEPS_PER_DOUBLING)
        with working(_GUESS_BITS):
            return upper_end(arb(2) ** fmpq(step, _STEPS_PER_DOUBLING))

    def serving(self, point: fmpq, nats: float) -> Iterator[Kept]:
        """Those that reach the point and aimed at so many nats, the cheapest first."""
        found = [kept for kept in self._kept if kept.inverse.top >= point and kept.task.nats >= nats]
        return iter(sorted(found, key=lambda kept: kept.task.nats))

    def make(self, wish: Wish, effort: Effort) -> Kept:
        """It has fewer nats than the wish if the budget or the law demands."""
        points, nats = wish.points, wish.nats
        describer = Describer(points[-1], nats)
        with working(PLANNING_BITS):
            law, _, slack = describer.of(self.model)
            peak = ONE if is_zero(slack) else peak_of(law)
        if wish.order == 0:
            require_peak(peak)
        task = Task(
            lambda: describer.of(self.model).part,
            wish.order,
            points,
            nats,
            wish.is_left_tail,
            wish.margin,
            _seconds_for_one(effort),
        )
        plan, obstacle = _affordable(task, wish.needed, law, effort)
        effort.spend(plan.seconds)
        kept = Kept(plan.carry_out(), plan.task, slack, peak, obstacle)
        self._kept = [kept, *self._kept[: _KEPT - 1]]
        return kept
