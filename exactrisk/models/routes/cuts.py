"""Lattice models with a table that is endless or long: it is cut short first. docs/proofs.md has the bounds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from flint import fmpq

from exactrisk.errors import LimitError, OverBudget, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.combinator import Combination, require_claims_from_zero
from exactrisk.models.core.lattice import (
    LONG_TABLE,
    SECONDS_PER_MASS,
    common_span,
    lattice_of,
    measure_on_lattice,
)
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import diverging_sides
from exactrisk.models.core.quantiles import first_true
from exactrisk.models.routes.parts import (
    capped,
    expected_sum,
    replace_claims,
)
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort, attempting
from exactrisk.numbers.exact import HALF, ONE, ZERO
from exactrisk.numbers.proof import GUARD_BITS
from exactrisk.numbers.provenance import noting_routes
from exactrisk.numbers.real import Real, accuracy, ball, is_zero, plus_minus, total, unscaled, upper_end

# A cut that adds an error is made only to spare this many masses, as it costs exact results.
_WORTH_AN_ERROR = 20_000
_FEWEST_POINTS = 16
# On each side of a table with a heavy tail that no point can cut.
_MOST_POINTS = 1 << 14
# Errors are aimed this far below the last bit, and are themselves needed to few bits only.
_SPARE_BITS = 40
_ERROR_BITS = 20
# A cut serves later points down to this fraction of its top.
_REUSE = 8
# The top is past the point by this fraction, so that later points can use the same tables; less for long ones.
_ROOM, _ROOM_IF_LONG = fmpq(1, 4), fmpq(1, 16)
_STEPS_PAST_THE_POINT = 2


def is_long(model: Model) -> bool:
    return model._table_length > LONG_TABLE


def _has_long_count(model: Model) -> bool:
    return isinstance(model, Compound) and model._count._table_length > _WORTH_AN_ERROR


def _is_cut_whole(model: Model) -> bool:
    """Whether the model is cut as one table, or not at all, and not through its parts."""
    if isinstance(model, Affine):
        return not is_long(model) or _is_cut_whole(model._model)
    return not is_long(model) or not isinstance(model, Combination)


def _has_own_rule(model: Model) -> bool:
    """Whether `_Cutter` cuts it, where `replace_claims` only walks through the rest."""
    return _is_cut_whole(model) or _has_long_count(model) or isinstance(model, Affine)


def _draws(model: Model) -> fmpq:
    """At least the expected number of parts, at all depths, that are drawn for one value."""
    if isinstance(model, Affine):
        return _draws(model._model)
    return 1 + upper_end(expected_sum(model, _draws)) if isinstance(model, Combination) else ONE


@dataclass
class _Cutter:
    """Cuts a model that rises with all its parts, so that it keeps its law below a point.

    No cut lowers a part's least value: the other terms of a sum are cut on the strength of it.
    Where it is `thrifty`, it also cuts off what is merely unlikely.
    """

    effort: Effort
    thrifty: bool
    # For each cut, the probability that one draw of that part shows it.
    chances: list[Real] = field(default_factory=list)

    def cut(self, model: Model, top: fmpq) -> Model:
        """A stand-in for the model that serves the points below `top`."""
        return replace_claims(model, _has_own_rule, self._part, top)

    def _part(self, part: Model, top: fmpq) -> Model:
        if isinstance(part, Compound) and _has_long_count(part):
            require_claims_from_zero(part._severity)
            claim = self.cut(part._severity, top)
            return Compound(self._count(part._count, claim, top), claim)
        if isinstance(part, Affine) and not _is_cut_whole(part):
            if part._scale < 0:
                raise UnsupportedError(f"{part._name} falls as its parts rise")
            inner = self.cut(part._model, (top - part._shift) / part._scale)
            return Affine(inner, scale=part._scale, shift=part._shift)
        return self._table(part, top) if is_long(part) else part

    def _table(self, table: Model, top: fmpq) -> Model:
        """Capped at `top`, which changes nothing below it, or earlier if its tail is negligible."""
        (low, high), step = table._support, common_span(lattice_of(table))
        if low is None:
            raise UnsupportedError(f"{table._name} has no lowest value")
        last = step * (top / step).ceil()
        steps = int((last - low) / step)
        if self.thrifty and min(table._table_length, steps) > _WORTH_AN_ERROR:
            edge, chance = _fading_edge(table, low, 1, steps // 2, self.effort)
            if _is_negligible(chance, self.effort):
                self.chances.append(chance)
                return capped(table, edge)
        # A cheap table that is mostly needed stays whole, so that all points share it.
        is_mostly_needed = high is not None and high - low <= 2 * (last - low)
        return table if is_mostly_needed and table._table_length <= _WORTH_AN_ERROR else capped(table, last)

    def _count(self, count: Model, claim: Model, top: fmpq) -> Model:
        """A cut at n shows only if the count is above n while n claims stay at or below `top`."""

        @cache
        def chance_above(most: int) -> Real:
            if most * (claim._support.low or ZERO) > top:
                return ZERO
            chance = _roughly(count, "sf", fmpq(most), self.effort)
            if not _is_negligible(chance, self.effort) and most * claim._mean() > top:
                return chance * _roughly(Sum(claim, copies=most), "cdf", top, self.effort)
            return chance

        def chance_below(fewest: int) -> Real:
            return _roughly(count, "cdf", fmpq(fewest - 1), self.effort)

        # So many claims stay at or below `top` only if some are zero.
        step = common_span(lattice_of(claim)) or ONE
        least = max(int(count._support.low or 0), 1)
        fewest, most = 0, max(int((top / step).floor()) + 1, least)
        if self.thrifty:
            most = max(_FEWEST_POINTS, least)
            while most <= _WORTH_AN_ERROR and not _is_negligible(chance_above(most), self.effort):
                most *= 2
        if self.thrifty and most > _WORTH_AN_ERROR:
            most = first_true(
                lambda n: n >= least and _is_negligible(chance_above(n), self.effort), most, most
            )
            fewest = first_true(
                lambda n: n >= most or not _is_negligible(chance_below(n + 1), self.effort), 0, 1
            )
        chance, high = chance_above(most) + chance_below(fewest), count._support.high
        is_needless = high is not None and high <= most and fewest == 0
        spoils_exactness = high is not None and self.effort.exact and not is_zero(chance)
        if is_needless or spoils_exactness:
            return count
        self.chances.append(chance)
        return _held(count, fmpq(fewest), fmpq(most))


def _held(law: Model, low: fmpq, high: fmpq) -> Model:
    """The law, moved up to `low` and down to `high` where it is outside them."""
    layer = Layer(law, attachment=low, limit=high - low)
    return Affine(layer, shift=low) if low else layer


def _roughly(law: Model, kind: Kind, x: fmpq, effort: Effort) -> Real:
    """A small quantity, to a few bits or else well enough to see that it is negligible."""
    value = law._at(kind, x, effort.at(_ERROR_BITS, exact=False, searching=False))
    if accuracy(value) > _ERROR_BITS // 2 or _is_negligible(value, effort):
        return value
    # Some laws find a small tail as the complement of a large one.
    bits = effort.bits + 2 * max(_SPARE_BITS, _ERROR_BITS)
    with working(bits + GUARD_BITS), attempting(fine := effort.at(bits, exact=False, searching=False)):
        return law._at(kind, x, fine)


def _is_negligible(chance: Real, effort: Effort) -> bool:
    return bool(chance < unscaled(1, effort.bits + _SPARE_BITS))


def _fading_edge(law: Model, start: fmpq, side: int, most: int, effort: Effort) -> tuple[fmpq, Real]:
    """A lattice point with a negligible tail past it, or else one about `most` steps out; and that tail."""
    span, end, steps = lattice_of(law).span, law._support[side > 0], _FEWEST_POINTS
    while True:
        edge = start + side * steps * span
        if end is not None and side * (edge - end) >= 0:
            return end, ZERO
        tail = _roughly(law, "sf", edge, effort) if side > 0 else _roughly(law, "cdf", edge - span, effort)
        if _is_negligible(tail, effort) or steps >= most:
            return edge, tail
        steps += steps // 2


@dataclass(frozen=True)
class _Trimmed:
    """A model S′ for S, with bounds on P(S ≠ S′) and on E|S − S′|. None is no bound."""

    model: Model
    chance: Real = ZERO
    distance: Real | None = ZERO


def _trim_table(law: Model, effort: Effort) -> _Trimmed:
    """The law held between two points."""
    ends = []
    chance: Real = ZERO
    distance: Real | None = None if any(diverging_sides(law, 1)) else ZERO
    (origin, span), median = lattice_of(law), law._quantiles([HALF], effort.at(_ERROR_BITS, exact=False))[0]
    start = origin + span * ((upper_end(median) - origin) / span).floor()
    for side, end in zip((-1, 1), law._support, strict=True):
        edge, tail = _fading_edge(law, start, side, _MOST_POINTS, effort)
        if not _is_negligible(tail, effort) and end is not None:
            edge, tail = end, ZERO
        elif not _is_negligible(tail, effort):
            effort.stop_refining(
                f"with values of both signs about, the long tail of {law._name} had to be cut"
            )
        ends.append(edge)
        chance = chance + tail
        if distance is not None:
            distance = distance + _roughly(law, "stop_loss" if side > 0 else "shortfall", edge, effort)
    return _Trimmed(_held(law, *ends), chance, distance)


def _trim(model: Model, effort: Effort) -> _Trimmed:
    """For parts of any sign: each long table loses its far tails, wherever the point is."""
    if model._table_length <= _WORTH_AN_ERROR or (effort.exact and not model._has_endless_table):
        return _Trimmed(model)
    if isinstance(model, Affine):
        inner = _trim(model._model, effort)
        distance = None if inner.distance is None else abs(model._scale) * inner.distance
        return _Trimmed(Affine(inner.model, scale=model._scale, shift=model._shift), inner.chance, distance)
    if not isinstance(model, Combination):
        return _trim_table(model, effort)
    parts: dict[Model, _Trimmed] = {}

    def trimmed(part: Model) -> _Trimmed:
        if part not in parts:
            parts[part] = _trim(part, effort)
        return parts[part]

    def bound(error: Real | None) -> fmpq:
        # A rational for an error of 2^−1e9 would not fit.
        floor = unscaled(1, 2 * (effort.bits + _SPARE_BITS))
        return ZERO if error is None or is_zero(error) else upper_end(ball(error).max(floor))

    count = _Trimmed(model)
    if isinstance(model, Compound):
        count = _trim(model._count, effort)
        model = Compound(count.model, model._severity)
    rebuilt = model._with_parts(lambda part: trimmed(part).model)
    chance = count.chance + expected_sum(model, lambda part: bound(trimmed(part).chance))
    if count.distance is None or any(part.distance is None for part in parts.values()):
        return _Trimmed(rebuilt, chance, None)
    distance = expected_sum(model, lambda part: bound(trimmed(part).distance))
    if isinstance(model, Compound) and not is_zero(count.distance):
        # Each claim that the count loses takes E|X| = E X₊ + E X₋ with it.
        claim, quick = model._severity, effort.at(_ERROR_BITS, exact=False)
        size = claim._at("stop_loss", ZERO, quick) + claim._at("shortfall", ZERO, quick)
        distance = distance + count.distance * size
    return _Trimmed(rebuilt, chance, distance)


@dataclass(frozen=True)
class Cut:
    """A stand-in that differs from the model with a probability of at most `chance`.

    With a `top` it may also differ where both are past that. Without one, `distance` bounds E|S − S′|.
    """

    model: Model
    chance: Real
    distance: Real | None
    top: fmpq | None
    bits: int

    def serves(self, origin: fmpq, span: fmpq, point: fmpq, effort: Effort) -> bool:
        """Whether it is valid up to the point, has the bits, and is not needlessly long."""
        if not is_zero(self.chance) and (effort.exact or effort.bits > self.bits):
            return False
        reach = _REUSE * (abs(point - origin) + _FEWEST_POINTS * span)
        return self.top is None or (point < self.top and self.top - origin <= reach)


@dataclass
class _Cuts:
    latest: Cut | None = None
    is_itself_a_cut: bool = False


def _make_cut(model: Model, point: fmpq, effort: Effort, thrifty: bool) -> Cut:
    origin, span = lattice_of(model)
    steps = (point - origin) / span
    room = abs(steps) * (_ROOM if steps < _WORTH_AN_ERROR else _ROOM_IF_LONG)
    top = origin + span * ((steps + room).ceil() + _STEPS_PAST_THE_POINT)
    cutter = _Cutter(effort, thrifty)
    try:
        cut = cutter.cut(model, top)
    except UnsupportedError:
        trimmed = _trim(model, effort)
        # A cut at a heavy tail serves no later query, which would lack its warning.
        bits = 0 if effort.ledger.obstacle and not effort.searching else effort.bits
        return Cut(trimmed.model, trimmed.chance, trimmed.distance, None, bits)
    per_draw = total(cutter.chances)
    chance = ZERO if is_zero(per_draw) else _draws(cut) * per_draw
    return Cut(model if cut == model else cut, chance, None, top, effort.bits)


def _cut_for(model: Model, point: fmpq, effort: Effort) -> Cut:
    kept = model._cache(_Cuts).latest
    if kept is None or not kept.serves(*lattice_of(model), point, effort):
        with noting_routes():
            kept = _make_cut(model, point, effort, thrifty=not effort.exact)
        if effort.ledger.is_binding and kept.model._table_length * SECONDS_PER_MASS > effort.ledger.allowance:
            raise OverBudget(effort.over_budget)
        if not effort.exact:
            model._cache(_Cuts).latest = kept
    return kept


def _on(cut: Model, model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    """The quantity for the stand-in. The mark only says not to cut it again; its own values need no error."""
    if cut is model:
        return measure_on_lattice(model, kind, points, effort)
    cut._cache(_Cuts).is_itself_a_cut = True
    return cut._measure(kind, points, effort.at(effort.bits, may_coarsen=False))


def _gaps(model: Model, points: Sequence[fmpq], effort: Effort) -> set[fmpq]:
    """The points with no mass. Cuts at the point alone, and at as many claims as it has steps, keep every gap."""
    with suppress(LimitError):
        if points and (cut := _make_cut(model, max(points), effort, thrifty=False)).top is not None:
            effort.require(cut.model._table_length * SECONDS_PER_MASS)
            masses = _on(cut.model, model, "pmf", points, effort.at(_ERROR_BITS))
            return {x for x, mass in zip(points, masses, strict=True) if is_zero(mass)}
    return set()


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    """For any model on a lattice."""
    if not is_long(model) or model._cache(_Cuts).is_itself_a_cut:
        return measure_on_lattice(model, kind, points, effort)
    cut = _cut_for(model, max(points), effort)
    values = _on(cut.model, model, kind, points, effort)
    if kind == "stop_loss" and cut.top is not None and cut.model != model:
        # E(S − x)₊ is E(x − S)₊ + E S − x, and the first term is kept.
        with noting_routes():
            rest = model._mean() - cut.model._mean()
        values = [value + rest for value in values]
    if is_zero(cut.chance):
        return values
    if kind == "pmf":
        gaps = _gaps(model, [x for x, mass in zip(points, values, strict=True) if is_zero(mass)], effort)
        return [
            ZERO if x in gaps else v + plus_minus(cut.chance) for x, v in zip(points, values, strict=True)
        ]
    if kind in ("cdf", "sf"):
        return [value + plus_minus(cut.chance) for value in values]
    if cut.top is not None and (low := model._support.low) is not None:
        return [v + plus_minus(cut.chance * (x - low)) for x, v in zip(points, values, strict=True)]
    if cut.distance is None:
        raise UnsupportedError("with values of both signs, this needs every part to have a finite mean")
    return [value + plus_minus(cut.distance) for value in values]
