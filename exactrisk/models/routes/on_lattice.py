"""The order of the routes for a model on a lattice: its own lattice, then a coarser one, then Chernoff's bound."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

from flint import fmpq

from exactrisk.errors import LimitError, OverBudget, TooManyPoints, UnsupportedError
from exactrisk.kernels import planner
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.core import expansion
from exactrisk.models.core.atoms import atoms_between
from exactrisk.models.core.combinator import Combinator
from exactrisk.models.core.lattice import lattice_of, measure_by_index
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.core.quantiles import LatticeSearch, excess, node_guess
from exactrisk.models.routes import coarse, cuts
from exactrisk.models.routes.unit_choice import Rounded
from exactrisk.numbers.effort import Effort, attempting, current_effort
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import HALF, ONE, ZERO, Scalar, brief
from exactrisk.numbers.provenance import note_routes, note_unit, noting_routes
from exactrisk.numbers.real import UNKNOWN, Imprecise, Real, accuracy, is_finite, up_to

Bounds = Callable[[Effort], list[Real]]
ByRounding = Callable[[Effort], Rounded]

# Points that differ by more than this factor fall back apart, as the nearer ones may need no rounding.
_SCALE_RATIO = 32
# Chernoff's bound takes a pass over all amounts for each point, and adds little to a result with these bits.
_BITS_OF_CHERNOFF = 3


def _may_coarsen(model: Model, effort: Effort) -> bool:
    is_free = effort.may_coarsen and effort.method in ("auto", "grid") and not effort.exact
    return is_free and not effort.is_for_a_table and model._is_distribution


def _narrowest(
    error: LimitError,
    by_rounding: ByRounding | None,
    by_chernoff: Bounds | None,
    effort: Effort,
    known: list[Real] | None = None,
) -> list[Real]:
    """What all the fallbacks prove together. If that is nothing, the first route's error stands."""
    rounded, bounds = None, [known] if known else []
    with effort.falling_back() as own, noting_routes():
        with suppress(LimitError, UnsupportedError, Imprecise):
            rounded = None if by_rounding is None else by_rounding(own)
        is_poor = rounded is None or min(map(accuracy, rounded.values)) < _BITS_OF_CHERNOFF
        if by_chernoff is not None and is_poor and isinstance(error, OverBudget):
            with suppress(LimitError, UnsupportedError, Imprecise):
                bounds.append(by_chernoff(own))
    found = bounds if rounded is None else [rounded.values, *bounds]
    best = [reduce(common, column) for column in zip(*found, strict=True)]
    if not best or not all(map(is_finite, best)):
        raise error
    if rounded is None or all(values is not rounded.values for values in _winners(found)):
        note_routes("bounds")
        effort.stop_refining(effort.over_budget)
        return best
    note_routes("grid")
    note_unit(rounded.unit)
    if not rounded.has_digits:
        effort.stop_refining(
            f"the amounts are too fine for the budget of {effort.budget:g} seconds of work, so they were rounded "
            f"to a unit of {brief(rounded.unit)}; the interval holds for the amounts as given, "
            "and a larger budget narrows it"
        )
    return best


def _winners(found: Sequence[list[Real]]) -> list[list[Real]]:
    """For each point, the results that are narrowest there."""
    return [max(found, key=lambda values: accuracy(values[i])) for i in range(len(found[0]))]


def _bounds(model: Model, kind: Kind, points: Sequence[fmpq]) -> list[Real]:
    """Chernoff's bounds, or for a table too long even for those, what the support says."""
    if not cuts.is_long(model):
        return measure_by_index(
            lattice_of(model), lambda own, ks: planner.chernoff_bounds(model._node, own, ks), kind, points
        )
    end = model._support.high if SIDE[kind] > 0 else model._support.low
    if kind in ("stop_loss", "shortfall"):
        return [UNKNOWN if end is None else up_to(abs(end - x)) for x in points]
    return [up_to(ONE)] * len(points)


def _nearer(model: Model, points: Sequence[fmpq]) -> dict[fmpq, None]:
    """The points that are far nearer to the lowest value than the furthest is."""
    if (low := model._support.low) is None:
        return {}
    furthest = max(points) - low
    return dict.fromkeys(x for x in points if (x - low) * _SCALE_RATIO < furthest)


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    # Continuous claims on a grid have no lattice to round as a whole.
    is_a_grid = effort.method == "windows" and effort.ledger.is_binding
    try:
        with attempting(replace(current_effort(), is_for_a_table=not is_a_grid)):
            return cuts.measure(model, kind, points, replace(effort, is_for_a_table=not is_a_grid))
    except (OverBudget, TooManyPoints) as error:
        # A search falls back as a whole, and not at each of its points.
        if effort.searching or not _may_coarsen(model, effort):
            raise
        near = _nearer(model, points)
        if near:
            far = [x for x in points if x not in near]
            found = dict(zip(near, measure(model, kind, list(near), effort.part(0.5)), strict=True))
            found |= zip(far, measure(model, kind, far, effort), strict=True)
            return [found[x] for x in points]
        by_rounding = partial(coarse.measure, model, kind, points)
        return _narrowest(error, by_rounding, lambda _: _bounds(model, kind, points), effort)


def _quantile_bounds(model: Model, level: fmpq, near: fmpq, effort: Effort) -> Real:
    """The range that Chernoff's bounds leave for the quantile."""
    if cuts.is_long(model):
        return UNKNOWN
    low, high = model._support

    def bounded(x: fmpq, attempt: Effort) -> Real:
        if (low is not None and x < low) or (high is not None and x >= high):
            return excess(model, level, x, attempt)
        if level > HALF:
            return (1 - level) - _bounds(model, "sf", [x])[0]
        return _bounds(model, "cdf", [x])[0] - level

    # More bits cannot narrow these bounds.
    effort.stop_refining(effort.over_budget)
    return LatticeSearch(model, level, effort, bounded).run(near)


def _has_amounts(model: Model) -> bool:
    return bool(model._parts()) or isinstance(model, Combinator)


class _Attempt:
    """The search for one quantile on the model's own lattice, and where it got to if it was given up."""

    def __init__(self, model: Model, level: fmpq, effort: Effort) -> None:
        self.model, self.level, self.effort = model, level, effort
        self.search = LatticeSearch(model, level, effort)
        self.near: fmpq | None = None

    def run(self) -> Real:
        model, low = self.model, self.model._support.low
        can_locate = low is not None and _has_amounts(model)
        if cuts.is_long(model):
            with suppress(LimitError, UnsupportedError, Imprecise), noting_routes():
                self.near = coarse.locate(model, self.level, self.effort) if can_locate else None
            return self.search.run(self.near)
        self.near = guess = node_guess(model, self.level)
        try:
            return self.search.run(guess)
        except LimitError:
            if self.effort.seconds_left == 0 or low is None or not can_locate:
                raise
            # Rare huge claims can put the guess out of reach while the answer is near the origin.
            with suppress(LimitError, UnsupportedError, Imprecise), noting_routes():
                self.near = coarse.rough_quantile(model, self.level, self.start, self.effort)
            if self.near is None or (guess is not None and 2 * (self.near - low) > guess - low):
                raise
        return self.search.run(self.near)

    @property
    def start(self) -> fmpq:
        return self.near or self.search.last_point or ZERO


def quantiles(model: Model, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    """Those that the model's own lattice cannot give fall back together, so that they share one rounding."""
    found: dict[fmpq, Real] = {}
    failed: list[_Attempt] = []
    for level in levels:
        attempt = _Attempt(model, level, effort)
        try:
            found[level] = attempt.run()
        except (OverBudget, TooManyPoints) as error:
            if not _may_coarsen(model, effort):
                raise
            failed.append(attempt)
            refusal = error.with_traceback(None)
    if failed:
        found |= zip((own.level for own in failed), _fall_back(model, failed, refusal, effort), strict=True)
    return [found[level] for level in levels]


def _fall_back(model: Model, failed: Sequence[_Attempt], error: LimitError, effort: Effort) -> list[Real]:
    brackets = [attempt.search.bracket for attempt in failed]
    if not _has_amounts(model) and all(map(is_finite, brackets)):
        return _narrowest(error, None, None, effort, brackets)
    levels, starts = [own.level for own in failed], [own.start for own in failed]

    def by_chernoff(own: Effort) -> list[Real]:
        return [_quantile_bounds(model, *pair, own) for pair in zip(levels, starts, strict=True)]

    return _narrowest(error, partial(coarse.quantiles, model, levels, starts), by_chernoff, effort, brackets)


@dataclass
class LatticeRoute(Route):
    """The kernels choose between exact rationals, formulas, the contour and windows, and report which."""

    model: Model
    name, gives_all_digits, hands_over = None, True, False

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        return None if model._lattice is None else cls(model)

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return measure(self.model, kind, points, effort)

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return quantiles(self.model, levels, effort)

    def density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return [ZERO] * len(points)

    def formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return expansion.measure_by_series(self.model, kind, points)

    def atoms(self, top: fmpq) -> list[fmpq] | None:
        low = self.model._support.low
        return None if low is None else atoms_between(self.model, low, top)
