"""Queries on rounded claims, on ever finer grids, until the digits are proven or the budget is spent."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from flint import fmpq

from exactrisk.errors import LimitError, NotRationalError, OverBudget, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Diverges
from exactrisk.kernels.saddle import centre
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.core.combinator import Combination, Combinator
from exactrisk.models.core.lattice import LONG_TABLE, common_span
from exactrisk.models.core.law import Law
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import diverging_sides
from exactrisk.models.core.planner import Route
from exactrisk.models.core.quantiles import bracket_from_moments, reaches
from exactrisk.models.routes.parts import capped, expected_sum, is_claim, replace_claims
from exactrisk.models.routes.rounded_claims import (
    Rule,
    Samples,
    atoms_only,
    choose_step,
)
from exactrisk.numbers.effort import SPARE_BITS, Effort, bits_for
from exactrisk.numbers.exact import ONE, ZERO, brief
from exactrisk.numbers.proof import has_digits
from exactrisk.numbers.real import Real, accuracy, between, is_finite, rough, up_to, upper_end
from exactrisk.numbers.roots import halfway, simplest_between

_FIRST_CELLS, _FEWEST_CELLS, _MOST_CELLS = 512, 8, 8_000_000
# The first grid has this many cells for each claim, and leaves room for a grid that is this much finer.
_CELLS_PER_CLAIM, _ROOM_TO_REFINE = 4, 64
_MOST_STEPS_IN_A_DEVIATION = 100_000
# Claims are cut past the top by this share of the grid's width.
_OVERHANG = fmpq(1, 64)
# A finer grid costs this much more than its cells suggest, and is not worth it unless finer by the second factor.
_CAUTION, _LEAST_GAIN = 1.25, 1.5
# A longer jump from a small grid would rest on a poor estimate of the cost.
_LONGEST_JUMP = 24
_LEAST_SECONDS = 1e-3
# The last bits of a digit are often not needed.
_LENIENT_BITS = 3
# A rough quantile is taken once it lies past this share of its grid, with a margin of the second share.
_WELL_INSIDE, _MARGIN = fmpq(1, 32), fmpq(1, 128)
_MOST_ROUGH_GRIDS, _MOST_WIDENINGS = 200, 8
# So many times past Markov's bound on a quantile, it is the rounding that grows and not the quantile.
_HOPELESS = 64
# Points that differ by more than this factor get grids of their own.
_SCALE_RATIO = 4
# Rounding, and not arithmetic, is what limits these results.
_LATTICE_BITS, _EXTRA_BITS = 36, 64
# A level is moved by this share of its tail, to step over a flat stretch of the cdf.
_LEVEL_GAP = fmpq(1, 2**40)


def _is_too_fine(model: Law) -> bool:
    """Whether it has a sum on a lattice that is better rounded claim by claim than computed."""
    if (
        model._adds
        and model._lattice is not None
        and model._lattice.span
        and model._table_length <= LONG_TABLE
    ):
        return centre(model._node).deviation > _MOST_STEPS_IN_A_DEVIATION
    return any(map(_is_too_fine, model._parts()))


def _is_rounded_whole(model: Model) -> bool:
    return is_claim(model) and not (isinstance(model, Combinator) and _is_too_fine(model))


def _claims_in(model: Model) -> float:
    """About how many claims are added up on average."""
    if _is_rounded_whole(model) or not isinstance(model, Combinator):
        return 1
    most = max(map(_claims_in, model._parts()), default=1)
    if not (model._adds and isinstance(model, Combination)):
        return most
    try:
        return (1 + rough(expected_sum(model, lambda _: ONE))) * most
    except Diverges:
        return math.inf


def _typical_claims(model: Model) -> float:
    return claims if (claims := _claims_in(model)) < math.inf else 1


def _keeps_stop_loss_order(model: Model) -> bool:
    """A limit on a sum is not convex, a count may have no mean, and a claim may have no premiums of its own."""
    if _is_rounded_whole(model) or not isinstance(model, Combinator):
        return model._has_premiums
    return (
        model._is_linear and _claims_in(model) < math.inf and all(map(_keeps_stop_loss_order, model._parts()))
    )


class Grid:
    """The model with its claims cut at a point past `top` and rounded to about `cells` steps."""

    def __init__(self, model: Model, top: fmpq, cells: float) -> None:
        self.model, self.cells, self.cuts = model, cells, False
        self.width = top - (model._support.low or ZERO)
        self.top, self._samples = top + self.width * _OVERHANG, dict[tuple[Model, fmpq], Samples]()

    def _unit(self) -> fmpq:
        """A length that divides every atom."""
        lengths: list[fmpq] = []

        def note(claim: Model, top: fmpq) -> Model:
            with suppress(LimitError, UnsupportedError):
                lengths.extend(claim._lattice or claim._atoms(top))
            return claim

        replace_claims(self.model, _is_rounded_whole, note, self.top)
        return common_span(lengths)

    def _sampled(self, claim: Model, top: fmpq) -> Samples:
        if (claim, top) not in self._samples:
            step = self.step
            self.cuts |= claim._support.high is None or claim._support.high > top
            self._samples[claim, top] = Samples(capped(claim, step * (top / step).ceil()), step)
        return self._samples[claim, top]

    @cached_property
    def step(self) -> fmpq:
        return choose_step(self.width, self.cells, self._unit())

    def rounded(self, rule: Rule) -> Model:
        return replace_claims(
            self.model,
            _is_rounded_whole,
            lambda claim, top: self._sampled(claim, top).rounded(rule),
            self.top,
        )

    def cut_mean(self) -> Real:
        mean: Real = replace_claims(
            self.model, _is_rounded_whole, lambda c, top: self._sampled(c, top).claim, self.top
        )._mean()
        return mean


def digits_wanted(effort: Effort, spare_bits: int = 0) -> int:
    """Those asked for, and more where the precision loop has found that they were not enough.

    So many of the added bits are taken to be spare.
    """
    if (added := effort.bits - SPARE_BITS - bits_for(effort.digits)) <= 0:
        return effort.digits
    return effort.digits + math.ceil(max(added - spare_bits, 1) * math.log10(2))


def refine(compute: Callable[[float], list[Real]], first: float, order: int, effort: Effort) -> list[Real]:
    """`compute` takes a number of cells; its errors fall like that number to the power −order."""
    ledger = effort.ledger
    end = ledger.seconds + max(effort.budget - ledger.seconds, 0) * effort.share
    digits = digits_wanted(effort)
    cells, best = min(first, _MOST_CELLS // _ROOM_TO_REFINE), list[Real]()
    while True:
        before = ledger.seconds
        try:
            found = compute(cells)
        except LimitError as error:
            if not best and isinstance(error, OverBudget) and cells > _FEWEST_CELLS:
                cells /= _CELLS_PER_CLAIM
                continue
            if not best:
                raise
            is_costly = isinstance(error, OverBudget)
            effort.stop_refining(
                effort.over_budget if is_costly else f"a finer grid is past a limit: {error}"
            )
            return best
        best = [
            new if not is_finite(old) or accuracy(new) > accuracy(old) else old
            for old, new in zip(best or found, found, strict=True)
        ]
        short = [
            bits_for(digits) - _LENIENT_BITS - accuracy(value)
            for value in best
            if not has_digits(value, digits)
        ]
        if not short:
            return best
        needed = max(2 ** min(max(short) / order, math.log2(_MOST_CELLS)), 2)
        affordable = min(
            (end - ledger.seconds) / max(ledger.seconds - before, _LEAST_SECONDS) / _CAUTION,
            _MOST_CELLS / cells,
        )
        if affordable < _LEAST_GAIN:
            effort.stop_refining(
                f"claims were rounded both ways on a grid of {cells:,.0f} steps, the finest within "
                f"the budget of {effort.budget:g} seconds of work; a larger budget gives a little more"
            )
            return best
        # After a long jump, a last step of about half the longest remains.
        gain = min(needed, affordable)
        cells *= gain if gain < _LONGEST_JUMP else min(2 * gain / _LONGEST_JUMP, _LONGEST_JUMP)


def _groups(points: Sequence[fmpq], low: fmpq) -> list[list[fmpq]]:
    groups: list[list[fmpq]] = []
    for x in sorted(set(points), reverse=True):
        if not groups or (x - low) * _SCALE_RATIO < groups[-1][0] - low:
            groups.append([])
        groups[-1].append(x)
    return groups


def on_grid(effort: Effort) -> Effort:
    """For a rounded model, whose rounding leaves no use for more bits."""
    # The precision loop asks for far more bits than the digits take only where a difference has cancelled.
    has_cancelled = effort.bits > 2 * bits_for(effort.digits) + _EXTRA_BITS
    return effort.at(_LATTICE_BITS + (_EXTRA_BITS if has_cancelled else 0), exact=False, method="windows")


def _enclosures(model: Model, kind: Kind, points: Sequence[fmpq], cells: float, effort: Effort) -> list[Real]:
    grid, inner = Grid(model, max(points), cells), on_grid(effort)
    is_area = kind in ("stop_loss", "shortfall")
    if is_area and _keeps_stop_loss_order(model):
        lower, upper = (grid.rounded(rule)._measure("stop_loss", points, inner) for rule in ("pool", "split"))
        premiums = list(map(between, lower, upper))
        # A claim past the cut puts the total past every point, so what was cut off is paid in full.
        if kind == "stop_loss":
            rest = model._mean() - grid.cut_mean() if grid.cuts else ZERO
            return [premium + rest for premium in premiums]
        mean = grid.cut_mean()
        return [premium + x - mean for x, premium in zip(points, premiums, strict=True)]
    own: Kind = "shortfall" if is_area else kind
    values = list(map(between, *(grid.rounded(rule)._measure(own, points, inner) for rule in ("down", "up"))))
    if kind != "stop_loss":
        return values
    mean = model._mean()
    return [value + mean - x for x, value in zip(points, values, strict=True)]


def atomic_part(model: Model, top: fmpq) -> Model:
    """A lattice model with the same masses up to `top`: a sum with a continuous term has no atoms."""
    return replace_claims(model, lambda part: is_claim(part) or _makes_atoms(part), atoms_only, top)


def _makes_atoms(model: Model) -> bool:
    """Whether it is a layer, or one that is scaled or chosen. Its atoms are its own, so it stays whole."""
    if not isinstance(model, Combinator) or model._adds:
        return False
    return not model._is_linear or all(map(_makes_atoms, model._parts()))


def masses(model: Model, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    return atomic_part(model, max(points))._measure("pmf", points, effort)


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    low = model._support.low
    if low is None:
        raise UnsupportedError(f"{model._name} has no closed form, and no grid without a lowest value")
    if kind == "pmf":
        return masses(model, points, effort)
    found: dict[fmpq, Real] = {}
    if low in points:
        at_low = masses(model, [low], effort)[0]
        found[low] = at_low if kind == "cdf" else 1 - at_low
    groups = _groups([x for x in points if x != low], low)
    order = 2 if kind in ("stop_loss", "shortfall") and _keeps_stop_loss_order(model) else 1
    for i, group in enumerate(groups):

        def compute(cells: float, group: list[fmpq] = group) -> list[Real]:
            return _enclosures(model, kind, group, cells, effort)

        values = refine(compute, _first_cells(model), order, effort.part(1 / (len(groups) - i)))
        found.update(zip(group, values, strict=True))
    return [found[x] for x in points]


def _first_cells(model: Model) -> float:
    return max(_FIRST_CELLS, _CELLS_PER_CLAIM * _typical_claims(model))


def _lattice_quantiles(grid: Grid, rule: Rule, levels: Sequence[fmpq], effort: Effort) -> list[Real | None]:
    """None for a quantile past the cut, which the cut would have changed."""
    law, inner = grid.rounded(rule), on_grid(effort).at(_LATTICE_BITS, searching=True)
    last = grid.top - grid.step
    return [law._quantiles([p], inner)[0] if reaches(law, p, last, inner) else None for p in levels]


def _locate(model: Model, level: fmpq, effort: Effort) -> fmpq:
    """A rough quantile, from the rounding that keeps the mean where there is one."""
    low, width = model._support.low or ZERO, ONE
    if not any(diverging_sides(model, 1)) and _keeps_stop_loss_order(model):
        width = simplest_between(*(k * (upper_end(model._mean()) - low) for k in (2, 3)))
    rule: Rule = "split" if _keeps_stop_loss_order(model) else "up"
    floor, ceiling = ZERO, None
    # By Markov's inequality the quantile is below this.
    markov = None if any(diverging_sides(model, 1)) else (upper_end(model._mean()) - low) / (1 - level)
    for _ in range(_MOST_ROUGH_GRIDS):
        if markov is not None and floor > _HOPELESS * markov:
            raise OverBudget("there are too many claims for a grid to bound this quantile from above")
        found = _lattice_quantiles(
            Grid(model, low + width, max(_FIRST_CELLS, _typical_claims(model)) / 2), rule, [level], effort
        )[0]
        if found is not None and upper_end(found) - low > width * _WELL_INSIDE:
            return upper_end(found) + width * _MARGIN
        floor, ceiling = (width, ceiling) if found is None else (floor, width)
        if ceiling is not None and ceiling <= 2 * floor:
            return low + ceiling
        width = halfway(floor, ceiling)
    raise LimitError(f"the quantile at {brief(level)} could not be located")


def quantiles(model: Model, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    """From grids, or if the budget cannot pay for one, from Cantelli's or Markov's inequality."""
    try:
        return _quantiles_on_grids(model, levels, effort)
    except OverBudget as error:
        if diverging_sides(model, 1)[1] or (low := model._support.low) is None:
            raise
        effort.stop_refining(str(error))
    if diverging_sides(model, 2)[1]:
        return [low + up_to((model._mean() - low) / (1 - p)) for p in levels]
    return [between(*bracket_from_moments(model, p)[::2]) for p in levels]


def _quantiles_on_grids(model: Model, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    """The true quantile lies between those of the claims rounded down and up."""
    low = model._support.low
    if low is None:
        raise UnsupportedError(f"{model._name} has no closed form, and no grid without a lowest value")
    found: dict[fmpq, Real] = {p: low for p in levels if reaches(model, p, low, effort.part(0.1))}
    places = {p: _locate(model, p, effort) for p in levels if p not in found}
    groups = _groups(list(places.values()), low)
    for i, group in enumerate(groups):
        own, tops = [p for p in places if places[p] in group], [group[0]]

        def compute(cells: float, own: list[fmpq] = own, tops: list[fmpq] = tops) -> list[Real]:
            for _ in range(_MOST_WIDENINGS):
                grid = Grid(model, tops[0], cells)
                upper = _lattice_quantiles(grid, "up", own, effort)
                if None not in upper:
                    both = zip(_lattice_quantiles(grid, "down", own, effort), upper, strict=True)
                    values = [between(low if a is None else a, b) for a, b in both if b is not None]
                    tops[0] = max(map(upper_end, values))
                    return values
                tops[0] += (tops[0] - low) / 2
            raise LimitError("there are too many claims for a grid to bound this quantile from above")

        found.update(
            zip(own, refine(compute, _first_cells(model), 1, effort.part(1 / (len(groups) - i))), strict=True)
        )
    return [found[p] for p in levels]


def _mirrored_quantiles(model: Affine, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    """Between them, the mirrored quantiles of levels a little apart hold the true one."""
    wider = [1 - p + p * (1 - p) * _LEVEL_GAP for p in levels]
    own = model._model._quantiles([*(1 - p for p in levels), *wider], effort)
    effort.stop_refining("a mirrored sum has its quantiles from a grid")
    return [
        model._scale * between(a, b) + model._shift for a, b in zip(own, own[len(levels) :], strict=False)
    ]


@dataclass
class GridRoute(Route):
    model: Model
    name, gives_all_digits, hands_over = "grid", False, False

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        return None if model._symbols or is_claim(model) else cls(model)

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if effort.exact and kind != "pmf":
            raise NotRationalError(
                "this sum has no closed form; without exact=True it comes as a proven interval"
            )
        return measure(self.model, kind, points, effort)

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if isinstance(self.model, Affine) and self.model._scale < 0:
            return _mirrored_quantiles(self.model, levels, effort)
        return quantiles(self.model, levels, effort)

    def atoms(self, top: fmpq) -> list[fmpq]:
        return atomic_part(self.model, top)._atoms(top)
