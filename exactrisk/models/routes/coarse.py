"""A model whose lattice is too fine for the budget, bounded through its roundings to a coarser one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

from flint import arb, fmpq

from exactrisk.errors import LimitError, OverBudget, TooManyPoints
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.saddle import centre
from exactrisk.models.combinators.discretize import Discretize
from exactrisk.models.core.lattice import common_span, lattice_of
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import lattice_quantile, reaches
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.routes.cuts import is_long
from exactrisk.models.routes.grids import on_grid, refine
from exactrisk.models.routes.moved_amounts import can_spread
from exactrisk.models.routes.rounded_claims import choose_step
from exactrisk.models.routes.rounding_bounds import PREMIUMS, BothWays, StandIn, nearby
from exactrisk.models.routes.unit_choice import TRIAL_CELLS, Compute, Refinement, Rounded, Tried
from exactrisk.models.routes.units import Units
from exactrisk.numbers.effort import Effort, Ledger
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import ZERO, brief
from exactrisk.numbers.provenance import note_unit
from exactrisk.numbers.real import Real, between, lower_end, plus_minus, upper_end

_FIRST_CELLS = 2048
# The width of an enclosure falls like the number of cells to this power.
_ORDER = 1
# Each grid that `locate` tries is this much coarser than the last.
_STRIDE = 4
_MOST_GRIDS = 2000
# The seconds that one of them may take at first, and the factor by which each refusal raises that.
_SECONDS_PER_GRID, _MORE_PATIENCE = 0.3, 1.05
# About the length of a window, in standard deviations.
_DEVIATIONS = 16
# Claims are many where the mean is so many standard deviations above the least value.
_MANY_CLAIMS = 3
# A guess of a quantile is taken to be right to so many steps of a trial.
_STEPS_OF_A_GUESS = 64

Purpose = Literal["masses", "premiums", "tails"]


@dataclass
class _Roundings:
    """What all queries on one model share."""

    units: Units | None = None
    kept: dict[Purpose, dict[fmpq, Tried]] = field(default_factory=lambda: defaultdict(dict))
    # A trial on a shorter width was refused, as for a layer with a high attachment.
    least_width: fmpq = ZERO
    # Proven enclosures.
    quantiles: dict[fmpq, Real] = field(default_factory=dict)


def rounded(model: Model, rounding: Rounding) -> Model:
    """Any model on a lattice, on the multiples of the step."""
    origin, span = lattice = lattice_of(model)
    if (common_span(lattice) / rounding.step).q == 1:
        return model
    if span == 0:
        return Discrete({rounding.amount(origin): 1})
    if isinstance(model, Discretize):
        # By any method a value goes no further than its neighbours on the finer lattice.
        if model._model._lattice is not None and not model._model._comes_from_formulas:
            finer = rounded(model._model, replace(rounding, step=model._step))
            # A law with no rounding of its own comes back discretised, which is where this began.
            if not (isinstance(finer, Discretize) and finer._model is model._model):
                return rounded(finer, rounding)
        if (rounding.step / model._step).q == 1:
            return Discretize(model._model, step=rounding.step, method=rounding.direction)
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


def _typical_claim(model: Model) -> fmpq | None:
    """Variance over mean, which is about the size of a claim. None unless the claims are many."""
    if is_long(model):
        return None
    middle = centre(model._node)
    mean, deviation = middle.guess.mean, middle.deviation
    if model._support.low is None:
        # With claims of both signs the mean tells nothing of their number.
        mean = _DEVIATIONS * deviation
    if not 0 < _MANY_CLAIMS * deviation <= mean:
        return None
    return lattice_of(model).span * upper_end(arb(deviation / mean * deviation))


def _stand_in(model: Model, purpose: Purpose, width: fmpq, unit: fmpq) -> StandIn:
    sharper = None if purpose == "masses" else nearby(model, unit, unit, width, purpose == "premiums")
    return sharper or BothWays(
        unit, width, rounded(model, Rounding(unit, "down")), rounded(model, Rounding(unit, "up"))
    )


def _refinement(model: Model, purpose: Purpose, width: fmpq, compute: Compute, effort: Effort) -> Refinement:
    shared = model._cache(_Roundings)
    shared.units = shared.units or Units.of(model)
    if purpose == "premiums" and not can_spread(model):
        purpose = "tails"
    make = partial(_stand_in, model, purpose, width)
    return Refinement(shared.units, shared.kept[purpose], make, width, _typical_claim(model), compute, effort)


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> Rounded:
    """On a unit that gives the digits, or else the finest that the budget allows."""
    width = max(_width(model, x) for x in (min(points), max(points)))

    def compute(stand_in: StandIn, _: object, own: Effort) -> list[Real]:
        return stand_in.measure(kind, points, own)

    if kind == "pmf":
        # A mass between two roundings has no digit on any unit.
        tried, values = _refinement(model, "masses", width, compute, effort).trial()
        return Rounded(values, tried.stand_in.unit, has_digits=False)
    return _refinement(model, "premiums" if kind in PREMIUMS else "tails", width, compute, effort).run()


def with_coarser(
    model: Model, point: fmpq, compute: Callable[[Model, Effort], list[Real]], effort: Effort
) -> list[Real]:
    """Quantities that rise or fall with the model, from its two roundings near the point."""
    width, inner = _width(model, point), _rough(effort)

    def enclosed_by(cells: float) -> list[Real]:
        if (step := choose_step(width, cells, ZERO)) <= lattice_of(model).span:
            raise LimitError("the grid is as fine as the model's own lattice")
        sides = rounded(model, Rounding(step, "down")), rounded(model, Rounding(step, "up"))
        found = list(map(between, *(compute(side, inner) for side in sides)))
        steps.append(step)
        return found

    steps: list[fmpq] = []
    values = refine(enclosed_by, _FIRST_CELLS, _ORDER, effort)
    note_unit(min(steps))
    return values


def locate(model: Model, level: fmpq, effort: Effort) -> fmpq:
    """A rough quantile of a model with a lowest value: from its highest down, or else on ever longer grids."""
    if (high := model._support.high) is not None:
        return rough_quantile(model, level, high, effort)
    low, step = model._support.low or ZERO, lattice_of(model).span
    own, seconds = model, _SECONDS_PER_GRID
    for _ in range(_MOST_GRIDS):
        top = low + _FIRST_CELLS * step
        inner = replace(_rough(effort, searching=True), ledger=Ledger(allowance=seconds))
        try:
            if reaches(own, level, top, inner):
                if own is model:
                    return low
                return upper_end(lattice_quantile(own, level, _rough(effort, searching=True), near=top))
        except (OverBudget, TooManyPoints):
            # Under a high attachment, a short grid for the layer is a long one for the loss.
            if seconds > min(effort.seconds_left, effort.ledger.allowance):
                raise
            seconds *= _MORE_PATIENCE
        finally:
            effort.spend(inner.ledger.seconds)
        step *= _STRIDE
        own = rounded(model, Rounding(step, "nearest"))
    raise LimitError(f"the quantile at {brief(level)} could not be located")


def _zoomed(model: Model, levels: Sequence[fmpq], guesses: Sequence[fmpq], effort: Effort) -> Refinement:
    """The refinement for these quantiles, with a width that a trial has shown to fit them."""
    shared = model._cache(_Roundings)
    known = shared.quantiles
    tops = [upper_end(known.get(p, guess)) for p, guess in zip(levels, guesses, strict=True)]
    width = max(_width(model, x) for x in tops)
    slack = plus_minus(width * _STEPS_OF_A_GUESS / TRIAL_CELLS)
    ranges = [known.get(p, guess + slack) for p, guess in zip(levels, guesses, strict=True)]

    def compute(stand_in: StandIn, best: Sequence[Real] | None, own: Effort) -> list[Real]:
        found = stand_in.quantiles(levels, best or ranges, own)
        ranges[:] = [common(new, known.get(p, new)) for p, new in zip(levels, found, strict=True)]
        known.update(zip(levels, ranges, strict=True))
        return list(ranges)

    if all(p in known for p in levels):
        return _refinement(model, "tails", max(width, shared.least_width), compute, effort)
    (refinement := _refinement(model, "tails", width, compute, effort)).trial()
    # The quantiles may lie in a small part of the width, as when huge claims are rare.
    while _STRIDE * (width := max(_width(model, upper_end(own)) for own in ranges)) < refinement.width:
        try:
            (closer := _refinement(model, "tails", width, compute, effort)).trial()
        except LimitError:
            shared.least_width = refinement.width
            return refinement
        refinement = closer
    return _refinement(model, "tails", width, compute, effort)


def rough_quantile(model: Model, level: fmpq, guess: fmpq, effort: Effort) -> fmpq:
    """A point at or a little above the quantile, for the price of a trial."""
    _zoomed(model, [level], [guess], effort)
    return upper_end(model._cache(_Roundings).quantiles[level])


def quantiles(model: Model, levels: Sequence[fmpq], guesses: Sequence[fmpq], effort: Effort) -> Rounded:
    """On a unit that gives the digits, or else the finest that the budget allows."""
    return _zoomed(model, levels, guesses, effort).run()
