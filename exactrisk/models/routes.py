"""The choice of a route for a model that has no formulas of its own."""

from collections.abc import Callable, Sequence
from typing import TypeGuard

from flint import fmpq

from exactrisk.errors import LimitError, NotRationalError, OverBudget, TooManyPoints, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models import coarse, enclosed, on_lattice, refinement
from exactrisk.models.affine import Affine
from exactrisk.models.base import Model
from exactrisk.models.closed_sums import Form, NormalForm, Quantity, form_of
from exactrisk.models.cuts import is_long
from exactrisk.models.geometric_sums import GeometricSum, geometric_sum_of
from exactrisk.models.lattice_shifts import LatticeShift, lattice_shift_of
from exactrisk.models.layer import Layer
from exactrisk.models.mixture import Mixture
from exactrisk.models.quantiles import continuous_quantile, node_guess
from exactrisk.models.random_series import RandomSeries, series_of
from exactrisk.models.sum import Sum
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import normal_quantile, sqrt
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, between, up_to

Closed = Form | GeometricSum | RandomSeries | LatticeShift


def _find_closed(model: Model) -> Closed | None:
    """The first route that gives all digits."""
    if (form := form_of(model)) is not None and form.has_formula:
        return form
    if model._symbols:
        return None
    return geometric_sum_of(model) or series_of(model) or lattice_shift_of(model, has_full_precision)


def _closed(model: Model) -> Closed | None:
    if "closed route" not in model._memo:
        model._memo["closed route"] = _find_closed(model)
    route: Closed | None = model._memo["closed route"]
    return route


def has_full_precision(model: Model) -> bool:
    """Whether queries on the model need no grid."""
    if enclosed.has_enclosure(model):
        return False
    if not model._is_distribution or refinement.is_claim(model):
        return True
    if isinstance(model, Layer):
        return has_full_precision(model._model)
    if isinstance(model, Mixture | Affine):
        return all(has_full_precision(part) for part in model._parts() if isinstance(part, Model))
    return _closed(model) is not None


def _by_formula(route: Closed, kind: Quantity, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
    if isinstance(route, Form):
        return [ZERO if kind == "pmf" else route.value(kind, x) for x in points]
    if isinstance(route, RandomSeries):
        weights: dict[fmpq, Real] = {}
        return [route.value(kind, x, effort, weights) for x in points]
    return [route.value(kind, x, effort) for x in points]


def _has_no_grid(model: Model) -> bool:
    return model._support.low is None


def _by_grid(compute: Callable[[Effort], list[Real]], effort: Effort) -> list[Real]:
    """After a route with all digits has given up."""
    with effort.falling_back() as own:
        values = compute(own.at(own.bits, method="grid"))
    if own.ledger.obstacle:
        effort.settle(f"claims were rounded both ways, as {effort.over_budget}")
    return values


def _has_too_fine_steps(route: Closed | None, error: Exception, effort: Effort) -> TypeGuard[LatticeShift]:
    is_too_fine = isinstance(route, LatticeShift) and isinstance(error, TooManyPoints)
    return is_too_fine and effort.may_coarsen and not effort.exact


def _with_coarser_steps(
    route: LatticeShift, point: fmpq, compute: Callable[[Model, Effort], list[Real]], effort: Effort
) -> list[Real]:
    with effort.falling_back() as own:
        values = coarse.with_coarser(route.steps, point, lambda k, e: compute(Sum(route.smooth, k), e), own)
    effort.settle(f"the amounts on a lattice were rounded both ways, as {effort.over_budget}")
    return values


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    if model._lattice is not None:
        return on_lattice.measure(model, kind, points, effort)
    if enclosed.has_enclosure(model):
        return enclosed.measure(model, kind, points, effort)
    if effort.method != "grid" and (route := _closed(model)) is not None:
        try:
            return _by_formula(route, kind, points, effort.at(effort.bits, may_coarsen=False))
        except (LimitError, UnsupportedError) as error:
            if _has_too_fine_steps(route, error, effort) and kind != "pmf":
                return _with_coarser_steps(
                    route, max(points), lambda m, e: m._measure(kind, points, e), effort
                )
            if (
                isinstance(error, OverBudget)
                and _has_no_grid(model)
                and kind in ("cdf", "sf")
                and effort.may_coarsen
            ):
                effort.settle(effort.over_budget)
                return [up_to(ONE)] * len(points)
            if effort.exact or _has_no_grid(model) or not effort.may_coarsen:
                raise
        return _by_grid(lambda own: refinement.measure(model, kind, points, own), effort)
    if effort.exact and kind != "pmf":
        raise NotRationalError(
            "this sum has no closed form; without exact=True it comes as a proven interval"
        )
    return refinement.measure(model, kind, points, effort)


def formula(model: Model, kind: Quantity, points: Sequence[Scalar]) -> list[Scalar]:
    if not isinstance(route := _closed(model), Form):
        raise UnsupportedError(f"{model._name} has no closed form with finitely many terms here")
    return _by_formula(route, kind, points, Effort(64))


def density(model: Model, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
    if wants_formulas():
        return formula(model, "pdf", points)
    if (route := _closed(model)) is None:
        raise UnsupportedError(
            f"rounding claims bounds tails but not densities, and {model._name} has no closed form"
        )
    return _by_formula(route, "pdf", points, effort)


def atoms(model: Model, top: fmpq) -> list[fmpq]:
    route = _closed(model)
    if isinstance(route, LatticeShift):
        if not route.smooth_atoms(top):
            return []
    elif route is not None:
        return [ZERO] if not isinstance(route, Form) and top >= 0 else []
    return refinement.atomic_part(model, top)._atoms(top)


def _has_cheap_moments(route: Closed | None) -> bool:
    """For the series, whose values are costly."""
    if isinstance(route, LatticeShift):
        return route.steps._table_length == 0 and form_of(route.smooth) is not None
    return isinstance(route, RandomSeries) and route.index._table_length == 0


def quantiles(model: Model, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    if model._lattice is not None:
        return [on_lattice.quantile(model, level, effort) for level in levels]
    if enclosed.has_enclosure(model):
        return enclosed.quantiles(model, levels, effort)
    if effort.method == "grid" or not has_full_precision(model):
        if isinstance(model, Affine) and model._scale < 0:
            # Between them, the mirrored quantiles of levels a little apart hold the true one.
            wider = [1 - p + p * (1 - p) / 2**40 for p in levels]
            own = model._model._quantiles([*(1 - p for p in levels), *wider], effort)
            effort.settle("a mirrored sum has its quantiles from a grid")
            return [
                model._scale * between(a, b) + model._shift
                for a, b in zip(own, own[len(levels) :], strict=False)
            ]
        return refinement.quantiles(model, levels, effort)
    route = None if isinstance(model, Mixture | Affine) else _closed(model)
    if isinstance(route, NormalForm):
        return [
            route.shift + (sqrt(route.variance) * normal_quantile(p) if 2 * p != 1 else ZERO) for p in levels
        ]
    is_costly = _has_cheap_moments(route)
    try:
        return [continuous_quantile(model, p, effort, isinstance(route, Form), is_costly) for p in levels]
    except LimitError as error:
        if _has_too_fine_steps(route, error, effort):
            near = (
                max(node_guess(route.steps, p) or ZERO for p in levels) if not is_long(route.steps) else ZERO
            )
            return _with_coarser_steps(route, near, lambda m, e: m._quantiles(levels, e), effort)
        if (route is None and not isinstance(error, OverBudget)) or effort.exact or _has_no_grid(model):
            raise
    return _by_grid(lambda own: refinement.quantiles(model, levels, own), effort)
