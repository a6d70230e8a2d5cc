"""A model whose lattice is too fine for the budget, held between its roundings to a coarser one."""

from collections.abc import Callable, Sequence
from typing import Literal

from flint import arb, fmpq

from exactrisk.errors import LimitError
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.saddle import centre
from exactrisk.models import enclosed
from exactrisk.models.affine import Affine
from exactrisk.models.base import Model
from exactrisk.models.cuts import is_long
from exactrisk.models.discrete import Discrete
from exactrisk.models.discretize import Discretize
from exactrisk.models.grids import choose_step
from exactrisk.models.lattice import common_span, lattice_of
from exactrisk.models.layer import Layer
from exactrisk.models.parts import with_parts
from exactrisk.models.portfolio import Portfolio
from exactrisk.models.quantiles import lattice_quantile, reaches
from exactrisk.models.refinement import on_grid, refine
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ZERO, brief
from exactrisk.numbers.real import Real, between, lower_end, upper_end

Rounding = Literal["down", "up", "nearest"]

_OPPOSITE: dict[Rounding, Rounding] = {"down": "up", "up": "down", "nearest": "nearest"}
_FIRST_CELLS = 2048
# Each grid that `locate` tries is this much coarser than the last.
_STRIDE = 4
_MOST_GRIDS = 2000
# About the length of a window, in standard deviations.
_DEVIATIONS = 16
_SECONDS_PER_AMOUNT = 1e-5


def rounded(model: Model, step: fmpq, rounding: Rounding) -> Model:
    """A model on the multiples of the step. Rounded down it is never above the given one, and up never below."""

    def move(amount: fmpq, way: Rounding) -> fmpq:
        return enclosed.rounded_amount(amount, step, way)

    if (common_span(lattice_of(model)) / step).q == 1:
        return model
    if lattice_of(model).span == 0:
        return Discrete({move(lattice_of(model).origin, rounding): 1})
    if isinstance(model, Affine):
        way = rounding if model._scale > 0 else _OPPOSITE[rounding]
        inner = rounded(model._model, step / abs(model._scale), way)
        return Affine(inner, scale=model._scale, shift=move(model._shift, rounding))
    if isinstance(model, Layer):
        return Layer(
            rounded(model._model, step, rounding),
            attachment=move(model._attachment, _OPPOSITE[rounding]),
            limit=None if model._limit is None else move(model._limit, rounding),
        )
    if isinstance(model, Discrete):
        current_effort().spend(_SECONDS_PER_AMOUNT * len(model._amounts))
        return enclosed.rounded(model, step, rounding)
    if isinstance(model, Portfolio) and not model._random:
        current_effort().spend(_SECONDS_PER_AMOUNT * sum(len(rates) for _, rates in model._blocks))
        return enclosed.rounded(model, step, rounding)
    if isinstance(model, Discretize) and rounding == "nearest":
        # This rounding only guides a search, and one table is quicker than two.
        return Discretize(model._model, step=step, method=rounding)
    rebuilt = with_parts(model, lambda part: rounded(part, step, rounding))
    return rebuilt or Discretize(model, step=step, method=rounding)


def _rough(effort: Effort, searching: bool = False) -> Effort:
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
    step = choose_step(width, cells, ZERO)
    if step <= lattice_of(model).span:
        raise LimitError("the grid is as fine as the model's own lattice")
    return rounded(model, step, "down"), rounded(model, step, "up")


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    width, inner = max(_width(model, x) for x in (min(points), max(points))), _rough(effort)

    def compute(cells: float) -> list[Real]:
        down, up = _sides(model, width, cells)
        return enclosed.measure_between((down, inner), (up, inner), kind, points)

    # A mass between two roundings has no digit on any grid.
    return compute(_FIRST_CELLS) if kind == "pmf" else refine(compute, _FIRST_CELLS, 1, effort)


def with_coarser(
    model: Model, point: fmpq, compute: Callable[[Model, Effort], list[Real]], effort: Effort
) -> list[Real]:
    """Quantities that rise or fall with the model, from its two roundings near the point."""
    width, inner = _width(model, point), _rough(effort)

    def enclosed_by(cells: float) -> list[Real]:
        return list(map(between, *(compute(side, inner) for side in _sides(model, width, cells))))

    return refine(enclosed_by, _FIRST_CELLS, 1, effort)


def locate(model: Model, level: fmpq, effort: Effort) -> fmpq:
    """A rough quantile of a model with a lowest value, from the finest short grid that reaches it."""
    low, step = model._support.low or ZERO, lattice_of(model).span
    own, inner = model, _rough(effort, searching=True)
    for _ in range(_MOST_GRIDS):
        top = low + _FIRST_CELLS * step
        if reaches(own, level, top, inner):
            return upper_end(lattice_quantile(own, level, inner, near=top)) if own is not model else low
        step *= _STRIDE
        own = rounded(model, step, "nearest")
    raise LimitError(f"the quantile at {brief(level)} could not be located")


def quantile(model: Model, level: fmpq, near: fmpq, effort: Effort) -> Real:
    """The true quantile lies between those of the two roundings."""
    guesses, inner = [near], _rough(effort)

    def compute(cells: float) -> list[Real]:
        sides = _sides(model, _width(model, guesses[-1]), cells)
        ends = [lattice_quantile(side, level, inner, guesses[-1]) for side in sides]
        guesses.append(upper_end(ends[1]))
        return [between(*ends)]

    return refine(compute, _FIRST_CELLS, 1, effort)[0]
