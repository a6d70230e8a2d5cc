"""The one place that picks an algorithm for a law on the integers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat

from flint import arb

from exactrisk import limits, progress
from exactrisk.errors import LimitError, NotRationalError, OverBudget
from exactrisk.kernels import direct, gaps, mass_tables
from exactrisk.kernels.contour import Circle
from exactrisk.kernels.contour_plans import is_served, plan_contour
from exactrisk.kernels.kinds import SIDE, Kind, from_opposite
from exactrisk.kernels.node import Node
from exactrisk.kernels.plans import Job, plan_untilted, plan_windows
from exactrisk.kernels.saddle import LOG_2, centre, saddle_at
from exactrisk.kernels.table import to_float
from exactrisk.kernels.view import View, compute_window, tilt_of
from exactrisk.kernels.window import SECONDS_PER_BIT, check_size
from exactrisk.kernels.workers import compute_windows
from exactrisk.numbers.context import MARGIN_BITS, precision, working
from exactrisk.numbers.effort import DEFAULT_DIGITS, SPARE_BITS, Effort, bits_for
from exactrisk.numbers.elementary import power
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.provenance import note_routes, noting_routes
from exactrisk.numbers.real import UNKNOWN, Imprecise, Real, accuracy, is_finite, up_to

# Exact rationals are used unasked while they take about a millisecond or ten.
_SMALL_EXACT_BITS = 1_000_000
_KEPT_VIEWS = 4
_KEPT_CIRCLES = 16
_MOST_CONTOUR_POINTS = 5_000
# Guard bits make a window with fewer hardly any cheaper.
_FEWEST_BITS = 24
# The guess of a window's work is low, so one that has given up digits keeps this factor in hand.
_CAUTION = 1.6
# A search that takes this long may cost so many times more, for a window that later queries can share.
_WORTH_SHARING_SECONDS = 0.2
_SHARING_COST = 1.6
# Chernoff's bound is tried only this many standard deviations out.
_FAR_DEVIATIONS = 4


@dataclass
class PlannerCache:
    """What earlier queries on a law computed, newest first, and what they tried in vain."""

    views: list[View] = field(default_factory=list)
    circles: list[Circle] = field(default_factory=list)
    # A point that a circle missed altogether lies in a gap, where windows do better.
    missed_by_circles: set[tuple[Kind, int]] = field(default_factory=set)
    # From this point on, exact rationals are too long to be used unasked.
    not_exact_from: float = math.inf
    has_too_many_atoms: bool = False


class Results(dict[int, Real]):
    """The best enclosure so far at each point, and the algorithm that gave it."""

    def __init__(self) -> None:
        self.sources: dict[int, str] = {}

    def keep_better(self, source: str, points: Sequence[int], values: Sequence[Real]) -> None:
        if not self:
            self.update(zip(points, values, strict=True))
            self.sources = dict.fromkeys(points, source)
            return
        for k, value in zip(points, values, strict=True):
            if k not in self or not is_finite(self[k]) or accuracy(value) > accuracy(self[k]):
                self[k], self.sources[k] = value, source


def _from_support_alone(node: Node, kind: Kind, k: int) -> Real | None:
    """The answer where the ends of the support settle it."""
    below, above = node.low is not None and k < node.low, node.high is not None and k > node.high
    if kind == "pmf":
        if below or above:
            return ZERO
        return ONE if node.low == node.high == k else None
    if below or (k == node.low and kind in ("shortfall", "stop_loss")):
        empty_side = -1
    elif above or k == node.high:
        empty_side = 1
    else:
        return None
    return ZERO if SIDE[kind] == empty_side else from_opposite(node.mean, kind, [k], [ZERO])[0]


def _exactly(node: Node, kind: Kind, points: Sequence[int], room: int, products: int) -> list[Real]:
    try:
        return direct.from_series(node, kind, points, room)
    except LimitError:
        with suppress(LimitError):
            return direct.from_atoms(node, kind, points, products)
        raise


def _without_truncation(node: Node, kind: Kind, points: Sequence[int], effort: Effort) -> Results:
    """Exact rationals where they are demanded or cheap, and else a formula if there is one. Else empty_side."""
    results = Results()
    if effort.exact or effort.method == "exact":
        results.keep_better(
            "exact", points, _exactly(node, kind, points, limits.EXACT_BITS, direct.MANY_ATOM_PRODUCTS)
        )
    if results or effort.method in ("contour", "windows"):
        return results
    cache = node.cache(PlannerCache)
    if points[-1] < cache.not_exact_from:
        with suppress(LimitError, NotRationalError):
            results.keep_better(
                "exact", points, _exactly(node, kind, points, _SMALL_EXACT_BITS, direct.FEW_ATOM_PRODUCTS)
            )
            return results
        cache.not_exact_from = points[-1]
    if found := node.closed_form(kind, points):
        results.keep_better("formula", points, found)
    return results


def _outward_bound(node: Node, kind: Kind, k: int, side: int, tilt: arb) -> Real:
    """The tail from k outward is at most pgf(s)·s^−k, and the sum of such tails is geometric."""
    with working(precision() + abs(k).bit_length()):
        bound: Real = node.norm(tilt) * power(tilt, -k)
        return bound / (1 - power(tilt, -side)) if kind in ("stop_loss", "shortfall") else bound


def _negligible(node: Node, kind: Kind, points: Sequence[int], effort: Effort) -> dict[int, Real]:
    """Points so far out that Chernoff's bound on the small side already fixes the large one."""
    side, middle = -SIDE[kind], centre(node)
    outer = [
        k
        for k in points[::side]
        if side * (to_float(k) - middle.guess.mean) > _FAR_DEVIATIONS * middle.deviation
    ]
    first, last, best = 0, len(outer), None
    while first < last:
        at = (first + last) // 2
        saddle = saddle_at(node, to_float(outer[at]))
        if (
            side * saddle.t > 0
            and saddle.exponent(to_float(outer[at])) < -(effort.bits + MARGIN_BITS) * LOG_2
        ):
            last, best = at, saddle
        else:
            first = at + 1
    if best is None:
        return {}
    far, tilt = outer[last:], tilt_of(best.t)
    with working(precision() + abs(far[0]).bit_length()):
        bound = _outward_bound(node, kind, far[0], side, tilt)
        return dict(zip(far, from_opposite(node.mean, kind, far, [up_to(bound)] * len(far)), strict=True))


def chernoff_bounds(node: Node, kind: Kind, points: Sequence[int]) -> list[Real]:
    """Wide enclosures that take next to no work."""
    found: list[Real] = []
    middle = centre(node)
    for k in points:
        side = 1 if to_float(k) >= middle.guess.mean else -1
        target = side * max(side * to_float(k), side * middle.guess.mean + middle.deviation / 2)
        tilt = tilt_of(saddle_at(node, target).t)
        if not side * (tilt - 1) > 0:
            found.append(UNKNOWN)
            continue
        small = up_to(_outward_bound(node, kind, k, side, tilt))
        found.append(small if SIDE[kind] in (0, side) else from_opposite(node.mean, kind, [k], [small])[0])
    return found


def _short_of_bits(results: Results, points: Sequence[int], effort: Effort) -> list[int]:
    if not results:
        return list(points)
    return [k for k in points if k not in results or accuracy(results[k]) < effort.bits]


def _read_kept(node: Node, kind: Kind, points: Sequence[int], effort: Effort, results: Results) -> None:
    """What the windows and circles of earlier queries give."""
    cache = node.cache(PlannerCache)
    for view in list(cache.views) if effort.method != "contour" else []:
        if view.plan.bits > effort.bits and (pending := _short_of_bits(results, points, effort)):
            results.keep_better("windows", pending, view.read(node, kind, pending))
    for circle in list(cache.circles) if effort.method != "windows" else []:
        _read_circle(node, circle, kind, points, effort, results)


def _read_circle(
    node: Node, circle: Circle, kind: Kind, points: Sequence[int], effort: Effort, results: Results
) -> None:
    near = [k for k in _short_of_bits(results, points, effort) if is_served(circle.rule, k, effort)]
    if near and (effort.method == "contour" or len(near) <= _MOST_CONTOUR_POINTS):
        results.keep_better("contour", near, circle.read(node, kind, near))


def _by_contour(node: Node, kind: Kind, points: Sequence[int], effort: Effort, results: Results) -> None:
    """Circle after circle, for as long as each gives its own point the bits."""
    is_forced = effort.method == "contour"
    cache = node.cache(PlannerCache)
    circles, missed = cache.circles, cache.missed_by_circles
    for k in points:
        if not _short_of_bits(results, [k], effort):
            continue
        if (kind, k) in missed and not is_forced:
            return
        if (rule := plan_contour(node, k, len(points), effort)) is None:
            if is_forced:
                raise LimitError(
                    f"the contour needs over {limits.CONTOUR_NODES:,} nodes or {limits.CONTOUR_SECONDS} "
                    'seconds here; leave the method at "auto"'
                )
            return
        circles[:] = [circle := Circle(node, rule), *circles[: _KEPT_CIRCLES - 1]]
        results.keep_better("contour", [k], circle.read(node, kind, [k]))
        _read_circle(node, circle, kind, points, effort, results)
        if _short_of_bits(results, [k], effort) and not is_forced:
            if accuracy(results[k]) <= 0:
                missed.add((kind, k))
            return


def _seconds(node: Node, jobs: Sequence[Job]) -> float:
    return sum(node.work(plan.t, plan.bits, plan.cells) * plan.bits * SECONDS_PER_BIT for plan, _ in jobs)


def _affordable_jobs(node: Node, kind: Kind, points: Sequence[int], effort: Effort) -> list[Job]:
    """Windows with the bits that are asked for, or else with as many as the budget allows."""
    bits = effort.bits
    while True:
        jobs = plan_windows(node, kind, points, effort.at(bits))
        for plan, _ in jobs:
            check_size(plan.cells, plan.bits)
        seconds = _seconds(node, jobs)
        # A guess that is not a number refuses nothing; each product is checked as well.
        if math.isnan(seconds) or effort.can_afford(seconds if bits == effort.bits else _CAUTION * seconds):
            break
        if (bits := 2 * bits // 3) < _FEWEST_BITS or effort.searching:
            raise OverBudget(effort.over_budget)
    if bits < effort.bits:
        effort.stop_refining(effort.over_budget)
    return jobs


def _with_usual_digits(
    node: Node, kind: Kind, points: Sequence[int], effort: Effort, lean: Sequence[Job]
) -> list[Job] | None:
    """Windows for a search that also serve the tails and TVaRs that tend to follow, if they cost little more."""
    bits, least = bits_for(DEFAULT_DIGITS) + SPARE_BITS, _seconds(node, lean)
    if effort.bits >= bits or not least > _WORTH_SHARING_SECONDS:
        return None
    jobs = plan_windows(node, kind, points, effort.at(bits))
    seconds = _seconds(node, jobs)
    fits = all(plan.cost <= limits.WINDOW_BITS and plan.cells <= limits.WINDOW_CELLS for plan, _ in jobs)
    return (
        jobs if fits and seconds < _SHARING_COST * least and effort.can_afford(_CAUTION * seconds) else None
    )


def _by_all_atoms(node: Node, kind: Kind, points: Sequence[int]) -> list[Real]:
    cache = node.cache(PlannerCache)
    if cache.has_too_many_atoms or node.low is None or node.high is None:
        raise LimitError("the law has too many atoms to list")
    try:
        return direct.from_atoms(node, kind, points, direct.MANY_ATOM_PRODUCTS)
    except LimitError:
        cache.has_too_many_atoms = True
        raise


def _by_mass_table(node: Node, points: Sequence[int], effort: Effort, results: Results) -> None:
    seconds = mass_tables.seconds_for(node, points, effort)
    if math.isfinite(seconds) and effort.can_afford(seconds):
        with progress.tracking(lambda: effort.ledger.seconds, seconds), suppress(Imprecise):
            if masses := mass_tables.poisson_masses(node, points, effort):
                results.keep_better("windows", points, masses)


def _by_windows(node: Node, kind: Kind, points: Sequence[int], effort: Effort, results: Results) -> None:
    if kind == "pmf":
        _by_mass_table(node, points, effort, results)
        if not (points := _short_of_bits(results, points, effort)):
            return
    jobs = _affordable_jobs(node, kind, points, effort)
    if effort.searching:
        jobs = _with_usual_digits(node, kind, points, effort, jobs) or jobs
    with progress.tracking(lambda: effort.ledger.seconds, _seconds(node, jobs)):
        _do_jobs(node, kind, jobs, effort, results)


def _do_jobs(node: Node, kind: Kind, jobs: Sequence[Job], effort: Effort, results: Results) -> None:
    views = node.cache(PlannerCache).views
    for (plan, share), window in zip(
        jobs, compute_windows(node, [plan for plan, _ in jobs], effort), strict=True
    ):
        view = None
        with suppress(Imprecise):
            view = None if window is None else View(node, plan, window)
        if view is None:
            # A steep tilt can magnify a mass that is only known to be near zero.
            flat = plan_untilted(node, share[-1], effort)
            check_size(flat.cells, flat.bits)
            view = View(node, flat, compute_window(node, flat, effort))
        views[:] = [view, *views[: _KEPT_VIEWS - 1]]
        results.keep_better("windows", share, view.read(node, kind, share))


def _by_windows_or_atoms(
    node: Node, kind: Kind, points: Sequence[int], effort: Effort, results: Results
) -> None:
    try:
        _by_windows(node, kind, points, effort, results)
    except LimitError as error:
        try:
            results.keep_better("exact", points, _by_all_atoms(node, kind, points))
        except LimitError:
            # Digits that a circle gave are kept, and the precision loop asks it for more.
            if not all(k in results and accuracy(results[k]) > 0 for k in points):
                raise error from None


def _enclose(node: Node, kind: Kind, points: Sequence[int], effort: Effort) -> Results:
    results = Results()
    if SIDE[kind]:
        far = _negligible(node, kind, points, effort)
        results.keep_better("bounds", list(far), list(far.values()))
    _read_kept(node, kind, points, effort, results)
    pending = _short_of_bits(results, points, effort)
    if effort.method == "contour":
        _by_contour(node, kind, pending, effort, results)
    else:
        if effort.method != "windows" and len(pending) <= _MOST_CONTOUR_POINTS:
            with suppress(Imprecise):
                _by_contour(node, kind, pending, effort, results)
        if pending := _short_of_bits(results, pending, effort):
            _by_windows_or_atoms(node, kind, pending, effort, results)
    if kind == "pmf":
        zero = arb(0)
        doubtful = [k for k, mass in results.items() if not mass > zero]
        results.update(dict.fromkeys(gaps.unreachable(node, sorted(doubtful)), ZERO))
    return results


def measure(node: Node, kind: Kind, points: Sequence[int], effort: Effort) -> list[Real]:
    """Enclosures of a quantity at any points, aiming at the effort's relative accuracy."""
    results: dict[int, Real] = {}
    inside = []
    low, high = -math.inf if node.low is None else node.low, math.inf if node.high is None else node.high
    for k in sorted(set(points)):
        if low < k < high or (answer := _from_support_alone(node, kind, k)) is None:
            inside.append(k)
        else:
            results[k] = answer
    if inside:
        # The routes by which a table got its masses are not those of the result.
        with noting_routes():
            found = _without_truncation(node, kind, inside, effort) or _enclose(node, kind, inside, effort)
        note_routes(*set(found.sources.values()))
        found.update(results)
        results = found
    return list(map(results.get, points, repeat(UNKNOWN)))
