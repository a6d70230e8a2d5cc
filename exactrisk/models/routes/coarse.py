"""A model whose lattice is too fine for the budget, held between its roundings to a coarser one."""

from collections.abc import Callable, Sequence

from flint import arb, fmpq

from exactrisk.errors import LimitError
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.saddle import centre
from exactrisk.models.combinators.discretize import Discretize
from exactrisk.models.core.lattice import common_span, lattice_of
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import lattice_quantile, reaches
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.routes.cuts import is_long
from exactrisk.models.routes.enclosure import measure_between
from exactrisk.models.routes.grids import on_grid, refine
from exactrisk.models.routes.rounded_claims import choose_step
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ZERO, brief
from exactrisk.numbers.real import Real, between, lower_end, upper_end

_FIRST_CELLS = 2048
# The width of an enclosure falls like the number of cells to this power.
_ORDER = 1
# Each grid that `locate` tries is this much coarser than the last.
_STRIDE = 4
_MOST_GRIDS = 2000
# About the length of a window, in standard deviations.
_DEVIATIONS = 16


def rounded(model: Model, rounding: Rounding) -> Model:
    """Any model on a lattice, on the multiples of the step."""
    origin, span = lattice = lattice_of(model)
    if (common_span(lattice) / rounding.step).q == 1:
        return model
    if span == 0:
        return Discrete({rounding.amount(origin): 1})
    own: Model | None = model._rounded(rounding, rounded)
    return own or Discretize(model, step=rounding.step, method=rounding.direction)


def _rough(effort: Effort, searching: bool = False) -> Effort:
    """For a rounded model: few bits, and no second rounding."""
    return effort.at(on_grid(effort).bits, exact=False, may_coarsen=False, searching=searching)


def _width(model: Model, point: fmpq) -> fmpq:
    """About the length that a window for this point covers."""
    low, lengths = model._support.low, list[fmpq]()
    if low is not None:
        lengths.append(point - low)
    if not is_long(model):
        (origin, span), middle = lattice_of(model), centre(model._node)
        distance = abs(point - origin - span * lower_end(arb(middle.guess.mean)))
        lengths.append(distance + span * _DEVIATIONS * upper_end(arb(middle.deviation)))
    return max(min(lengths, default=abs(point)), lattice_of(model).span)


def _sides(model: Model, width: fmpq, cells: float) -> tuple[Model, Model]:
    """The model rounded down and up, to a step that divides the width into about so many cells."""
    step = choose_step(width, cells, ZERO)
    if step <= lattice_of(model).span:
        raise LimitError("the grid is as fine as the model's own lattice")
    return rounded(model, Rounding(step, "down")), rounded(model, Rounding(step, "up"))


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    """On ever finer grids, while the budget lasts."""
    width, inner = max(_width(model, x) for x in (min(points), max(points))), _rough(effort)

    def compute(cells: float) -> list[Real]:
        down, up = _sides(model, width, cells)
        return measure_between((down, inner), (up, inner), kind, points)

    # A mass between two roundings has no digit on any grid.
    return compute(_FIRST_CELLS) if kind == "pmf" else refine(compute, _FIRST_CELLS, _ORDER, effort)


def with_coarser(
    model: Model, point: fmpq, compute: Callable[[Model, Effort], list[Real]], effort: Effort
) -> list[Real]:
    """Quantities that rise or fall with the model, from its two roundings near the point."""
    width, inner = _width(model, point), _rough(effort)

    def enclosed_by(cells: float) -> list[Real]:
        return list(map(between, *(compute(side, inner) for side in _sides(model, width, cells))))

    return refine(enclosed_by, _FIRST_CELLS, _ORDER, effort)


def locate(model: Model, level: fmpq, effort: Effort) -> fmpq:
    """A rough quantile of a model with a lowest value, from the finest short grid that reaches it."""
    low, step = model._support.low or ZERO, lattice_of(model).span
    own, inner = model, _rough(effort, searching=True)
    for _ in range(_MOST_GRIDS):
        top = low + _FIRST_CELLS * step
        if reaches(own, level, top, inner):
            return upper_end(lattice_quantile(own, level, inner, near=top)) if own is not model else low
        step *= _STRIDE
        own = rounded(model, Rounding(step, "nearest"))
    raise LimitError(f"the quantile at {brief(level)} could not be located")


def quantile(model: Model, level: fmpq, near: fmpq, effort: Effort) -> Real:
    """The true quantile lies between those of the two roundings."""
    guesses, inner = [near], _rough(effort)

    def compute(cells: float) -> list[Real]:
        sides = _sides(model, _width(model, guesses[-1]), cells)
        ends = [lattice_quantile(side, level, inner, guesses[-1]) for side in sides]
        guesses.append(upper_end(ends[1]))
        return [between(*ends)]

    return refine(compute, _FIRST_CELLS, _ORDER, effort)[0]
