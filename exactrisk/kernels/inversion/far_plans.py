"""Choosing rays for a point far past the kinks. Floats do so, and every choice is sound."""

import math
from dataclasses import replace

from flint import acb, arb, fmpq

from exactrisk.errors import LimitError
from exactrisk.kernels.inversion.description import Part
from exactrisk.kernels.inversion.far_rays import FarRays, going_up, last_delay, near_vertex, radius_of
from exactrisk.kernels.inversion.inverse import PLANNING_BITS, Task
from exactrisk.kernels.inversion.majorants import WholeMajorant
from exactrisk.kernels.inversion.ray_plans import (
    CELL_RATIO,
    LEAST_VERTEX,
    SPARE_NATS,
    RayPlan,
    finished,
    integrated,
    rays_of,
    rule_for,
    widths,
)
from exactrisk.kernels.inversion.rays import Geometry, Growth
from exactrisk.kernels.inversion.whole import AtPoints
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import ONE
from exactrisk.numbers.real import rough_log

# A point is far from so many times the shortest delay on.
_FAR = 100
# The transform may grow at this share of the rate at which exp(t·x) falls on the strip's first edge.
_SLOPE = fmpq(4, 5)
_MOST_DOUBLINGS = 40


def _growth(law: Part, geometry: Geometry, top: fmpq, slope: arb, radius: arb, most: float) -> Growth | None:
    """For |t| up to the radius, cell by cell. None if the bound passes exp(most)."""
    start, stop, largest = arb(0), (1 / slope).mid(), arb(0)
    while not start >= radius:
        majorant = WholeMajorant(geometry.angle(2), stop, geometry.vertex + stop, last_delay(law, top))
        largest = largest.max(majorant.of(law) * (-slope * start).exp())
        if not rough_log(largest) < most:
            return None
        start, stop = stop, (stop * CELL_RATIO).mid()
    return Growth(largest.abs_upper(), slope, start)


def _plan(task: Task, law: Part, width: fmpq) -> RayPlan | None:
    nearest, top = task.points[0], task.points[-1]
    geometry, rays = (
        Geometry((LEAST_VERTEX / arb(top)).mid(), width, width, False),
        rays_of(law, last_delay(law, top)),
    )
    slope, decay = (nearest * arb(width).sin() * _SLOPE).mid(), nearest * arb(2 * width).sin()
    plain = task.nats + LEAST_VERTEX + 2 * SPARE_NATS + rough_log(top / (nearest * width))
    radius = (plain / (decay - slope)).mid()
    for _ in range(_MOST_DOUBLINGS):
        if not math.isfinite(size := rough_log(going_up(law, geometry, top, radius * CELL_RATIO))):
            return None
        if size + plain < float(radius * decay):
            break
        radius *= 2
    else:
        return None
    if (growth := _growth(law, geometry, top, slope, radius, task.nats / 2)) is None:
        return None
    leaves = max((rough_log(ray.turned(geometry.angle(3)).whole()) for ray in integrated(rays)), default=0)
    plain += max(rough_log(growth.bound), 0)
    goal = plain + math.log(min(1 + law.expected_claims(), 1e30)) + max(leaves, 0)
    rule = rule_for(
        task, geometry, goal, plain, radius.max(plain / (decay - slope)), near_vertex(law, geometry, top)
    )
    # The growth must hold out to the rule's own radius.
    if (growth := _growth(law, geometry, top, slope, radius_of(rule), task.nats)) is None:
        return None
    one_node = AtPoints([acb(1)], dict.fromkeys(rays, lambda _: [acb(0)]), last_delay(law, top))
    one_node.of(law)
    return finished(
        FarRays, task, replace(rule, outer_growth=growth), goal, rays, 1, one_node.tally.operations
    )


def plan_far_rays(task: Task) -> RayPlan:
    """Raises `LimitError` if the points are not far enough out."""
    with working(PLANNING_BITS):
        law = task.describe()
        delays = [length for part in law.walk() for length in part.lengths() if 0 < length <= task.points[-1]]
        if delays and task.order > 0 and not task.is_left_tail and task.points[0] >= _FAR * min(delays):
            for width in widths(rays_of(law, None), ONE):
                if (plan := _plan(task, law, width)) is not None:
                    return plan
    raise LimitError("the point is too near the kinks to keep the transform whole")
