"""The order of the routes for a model on a lattice: its own lattice, then a coarser one, then Chernoff's bound."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Self

from flint import fmpq

from exactrisk.errors import LimitError, OverBudget, TooManyPoints, UnsupportedError
from exactrisk.kernels import planner
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.core import expansion
from exactrisk.models.core.combinator import Combinator
from exactrisk.models.core.lattice import lattice_of, lattice_points, measure_by_index
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.core.quantiles import LatticeSearch, excess, node_guess
from exactrisk.models.routes import coarse, cuts
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import HALF, ONE, ZERO, Scalar
from exactrisk.numbers.provenance import note_routes, noting_routes
from exactrisk.numbers.real import UNKNOWN, Imprecise, Real, accuracy, is_finite, up_to

Fallback = Callable[[Effort], list[Real]]


def _may_coarsen(model: Model, effort: Effort) -> bool:
    is_free = effort.may_coarsen and effort.method in ("auto", "grid") and not effort.exact
    return is_free and model._is_distribution


def _narrowest(
    error: LimitError, by_grid: Fallback | None, by_bounds: Sequence[Fallback], effort: Effort
) -> list[Real]:
    """What all the fallbacks prove together. If that is nothing, the first route's error stands."""
    found: dict[Fallback, list[Real]] = {}
    with effort.falling_back() as own, noting_routes():
        for fallback in filter(None, [by_grid, *by_bounds]):
            with suppress(LimitError, UnsupportedError, Imprecise):
                found[fallback] = fallback(own)
    best = [reduce(common, column) for column in zip(*found.values(), strict=True)]
    if not best or not all(map(is_finite, best)):
        raise error
    winner = max(found, key=lambda fallback: min(map(accuracy, found[fallback])))
    if winner is not by_grid:
        note_routes("bounds")
        effort.stop_refining(effort.over_budget)
        return best
    note_routes("grid")
    effort.stop_refining(
        f"the lattice is too fine for the budget of {effort.budget:g} seconds of work, so the amounts were "
        "rounded both ways on a coarser grid; a larger budget gives more digits, and a coarser unit all"
    )
    return best


def common(first: Real, second: Real) -> Real:
    """From two enclosures of one number."""
    if isinstance(first, fmpq) or not is_finite(second):
        return first
    if isinstance(second, fmpq) or not is_finite(first):
        return second
    return first.intersection(second)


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


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    try:
        return cuts.measure(model, kind, points, effort)
    except (OverBudget, TooManyPoints) as error:
        # A search falls back as a whole, and not at each of its points.
        if effort.searching or not _may_coarsen(model, effort):
            raise
        bounds: list[Fallback] = (
            [lambda _: _bounds(model, kind, points)] if isinstance(error, OverBudget) else []
        )
        return _narrowest(error, partial(coarse.measure, model, kind, points), bounds, effort)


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


def quantile(model: Model, level: fmpq, effort: Effort) -> Real:
    search, near = LatticeSearch(model, level, effort), None
    has_amounts = bool(model._parts()) or isinstance(model, Combinator)
    can_locate = model._support.low is not None and has_amounts
    try:
        if not cuts.is_long(model):
            try:
                return search.run(node_guess(model, level))
            except LimitError:
                # Rare huge claims can put the guess out of reach while the answer is near the origin.
                if effort.seconds_left == 0:
                    raise
        with suppress(LimitError, UnsupportedError):
            near = coarse.locate(model, level, effort) if can_locate else None
        return search.run(near)
    except (OverBudget, TooManyPoints) as error:
        if not _may_coarsen(model, effort):
            raise
        start = near or search.last_point or ZERO
        bounds: list[Fallback] = [lambda _: [search.bracket]]
        if isinstance(error, OverBudget):
            bounds.append(lambda own: [_quantile_bounds(model, level, start, own)])
        if not has_amounts and is_finite(search.bracket):
            return _narrowest(error, None, bounds[:1], effort)[0]
        return _narrowest(error, lambda own: [coarse.quantile(model, level, start, own)], bounds, effort)[0]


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
        return [quantile(self.model, level, effort) for level in levels]

    def density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return [ZERO] * len(points)

    def formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return expansion.measure_by_series(self.model, kind, points)

    def atoms(self, top: fmpq) -> list[fmpq] | None:
        low, high = self.model._support
        last = top if high is None else min(top, high)
        return None if low is None else lattice_points(self.model, low, last)
