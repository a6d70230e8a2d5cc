"""Random sums whose n-fold sums have a formula: Σ P(K = k)·value(k), with both ends of the series bounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from flint import arb, fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind
from exactrisk.kernels.special import LONGEST_CLIMB, gamma_tail_ladder
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.combinator import Combination
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import diverging_sides
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.models.routes.closed_sums import Form, GammaForm, NormalForm, UniformForm, form_of
from exactrisk.models.routes.fading_sums import FadingSum, add_up
from exactrisk.models.routes.pointwise import Pointwise, Quantity, is_continuous_sum
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add, sqrt
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Real, accuracy, ball, between, is_zero, lower_end, unscaled, up_to

_MOST_TERMS = 400_000
_SECONDS_PER_TERM = 3e-5
# Fewer terms than this are found one by one.
_SHORTEST_LADDER = 8
# From this many copies on, a term is slow and so many matter that blocks of them are enclosed first.
_MANY_COPIES = 2_000
_MOST_CLIMBING_COPIES = 1_000_000
# The terms that the first round adds on each side. Each later round adds half as many more.
_FIRST_TERMS = 16
# A round is started if the budget has this many times the cost of the last.
_CAUTION = 2
# A rest that is itself this close to the bits asked for needs no more terms.
_SLACK_BITS = 2


class _NoSeries(Exception):
    pass


def _index(model: Model, scale: fmpq, count: "_Counter") -> Model:
    """The model with each claim replaced by the number of units in it."""
    if model._support.low == 0 and model._support.high == 0:
        return model
    if (form := form_of(model)) is not None and (scaled := form.moved(scale, ZERO)) is not None:
        return count(scaled)
    if isinstance(model, Affine) and model._shift == 0:
        return _index(model._model, scale * model._scale, count)
    if model._lattice is not None or not isinstance(model, Combination):
        raise _NoSeries
    rebuilt = model._with_parts(lambda part: _index(part, scale, count))
    if isinstance(rebuilt, Compound) and (each := rebuilt._severity._lattice) is not None and each.span == 0:
        # So that a standard count keeps its formulas.
        return Affine(rebuilt._count, scale=each.origin)
    return rebuilt


class _Counter:
    """Collects the claims, and then says how many units each is."""

    def __init__(self, unit: Form | None = None) -> None:
        self.unit, self.seen = unit, list[Form]()

    def __call__(self, form: Form) -> Model:
        self.seen.append(form)
        if not isinstance(self.unit, GammaForm) or self.unit == form:
            return Discrete({1: 1})
        # A gamma of a larger scale is one of the unit's scale with a negative binomial number of extra stages.
        unit = self.unit.terms[0][0]
        extra = [NegativeBinomial(shape, unit / scale) for scale, shape in form.terms if scale != unit]
        return Sum(Discrete({add([shape for _, shape in form.terms]): 1}), *extra)


@dataclass(frozen=True)
class RandomSeries:
    """The sum of `index` copies of `unit`."""

    index: Model
    unit: Form

    @property
    def rises(self) -> bool:
        """Whether more copies make the sum larger."""
        return not isinstance(self.unit, NormalForm) and self.unit.shift >= 0

    def _term(self, kind: Quantity, k: fmpq, x: fmpq) -> Real:
        """The quantity for k copies."""
        copies, side_of_x = self.unit.times(k), 1 if x >= 0 else -1
        value: Real = copies.value(kind, x) if k else copies.empty_side(kind, x, side_of_x)
        return value

    @property
    def _climbs(self) -> bool:
        """Whether the terms are gamma tails whose shapes are soon a whole number apart."""
        if not isinstance(self.unit, GammaForm) or self.unit.shift:
            return False
        return bool((self.unit.terms[0][1] * lattice_of(self.index).span).p <= LONGEST_CLIMB)

    def _terms(self, kind: Quantity, ks: Sequence[fmpq], x: fmpq) -> list[Real]:
        if isinstance(self.unit, UniformForm):
            # A single term can take seconds, so each shows whether the rest can be paid for.
            effort, terms = current_effort(), list[Real]()
            for k in ks:
                before = effort.ledger.seconds
                terms.append(self._term(kind, k, x))
                effort.require((effort.ledger.seconds - before) * (len(ks) - len(terms)))
            return terms
        if kind == "pdf" or len(ks) < _SHORTEST_LADDER or not self._climbs or x <= 0 or 0 in ks:
            return [self._term(kind, k, x) for k in ks]
        (scale, shape), side = self.unit.terms[0], SIDE[kind]
        shapes = [shape * k for k in ks]
        if kind in ("cdf", "sf"):
            return list(gamma_tail_ladder(shapes, x / scale, side))
        tails = gamma_tail_ladder([*shapes, *(a + 1 for a in shapes)], x / scale, side)
        both = zip(shapes, tails, tails[len(ks) :], strict=False)
        return [side * (scale * a * higher - x * own) for a, own, higher in both]

    def _by_blocks(self, kind: Kind, x: fmpq, effort: Effort) -> Real:
        """Split where k copies have the mean x. It gives some digits even if the budget cannot pay for all."""
        index, (origin, span), side = self.index, lattice_of(self.index), SIDE[kind]
        split = origin + span * ((x / self.unit.mean - origin) / span).floor()

        def fading(own: Kind) -> FadingSum:
            def terms(ks: list[fmpq]) -> list[Real]:
                return self._terms(own, [max(k, ZERO) for k in ks], x)

            return FadingSum(index, split + span if SIDE[own] < 0 else split, -SIDE[own], terms, effort)

        is_area, mean = kind in ("stop_loss", "shortfall"), self.unit.mean
        past_split = index._at("sf" if side > 0 else "cdf", split, effort)
        if is_area:
            past_split = mean * index._at(kind, split, effort) + side * (mean * split - x) * past_split
        return add_up(past_split, [(1, fading(kind)), (1 if is_area else -1, fading(OPPOSITE[kind]))], effort)

    def _envelope(self, kind: Quantity, x: fmpq) -> tuple[Real, Real]:
        """c₀ and c₁ such that term k is from 0 to c₀ + c₁·k."""
        unit = self.unit
        if kind in ("cdf", "sf"):
            return ONE, ZERO
        if isinstance(unit, GammaForm) and kind == "pdf" and not unit.shift:
            # The density is at most 1/scale for a shape from 1 up, and at most 1/x for a smaller one.
            return 1 / min(unit.terms[0][0], x), ZERO
        if isinstance(unit, GammaForm) and kind == "pdf":
            raise LimitError("the density of a random sum of shifted gammas has no proven bound")
        if isinstance(unit, NormalForm):
            spread = widest = sqrt(unit.variance)
        else:
            spread, widest = (
                add([scale * n for scale, n in unit.terms]),
                max(scale for scale, _ in unit.terms),
            )
        if kind == "pdf":
            # A convolution is no higher than any of its terms.
            return 1 / widest, ZERO
        return abs(x), abs(unit.shift) + spread

    def _density_falls(self, k: fmpq, x: fmpq) -> bool:
        """Whether the density at x falls with the number of copies, from k on."""
        if not isinstance(self.unit, GammaForm) or self.unit.shift:
            return False
        scale, shape = self.unit.terms[0]
        # In the shape a, its log has the slope log(x/scale) − ψ(a), and ψ(a) > log(a − 1).
        return bool(k * shape - 1 >= x / scale)

    def _rest(self, kind: Quantity, x: fmpq, edge: fmpq, side: int, effort: Effort) -> Real:
        """The terms past the index `edge` on that side."""
        index, span = self.index, lattice_of(self.index).span
        mass = index._at("sf", edge, effort) if side > 0 else index._at("cdf", edge - span, effort)
        if is_zero(mass):
            return ZERO

        def first_moment() -> Real:
            if side > 0 and diverging_sides(index, 1)[1]:
                raise UnsupportedError(
                    "with claims that can be negative, this needs a count with a finite mean"
                )
            return edge * mass + side * index._at("stop_loss" if side > 0 else "shortfall", edge, effort)

        if kind == "pdf" and side > 0 and self._density_falls(edge, x):
            return mass * between(ZERO, self._term(kind, edge, x))
        if kind == "pdf" or not self.rises:
            constant, slope = self._envelope(kind, x)
            return up_to(ball(constant * mass + (slope * first_moment() if slope else ZERO)).upper())
        # The quantity that looks against `side` falls toward that side, so its value at the edge bounds it.
        is_area = kind in ("stop_loss", "shortfall")
        fading = kind if SIDE[kind] == -side else OPPOSITE[kind]
        small = mass * between(ZERO, self._term(fading, edge, x))
        if SIDE[kind] == -side:
            return small
        rest: Real = small + side * (self.unit.mean * first_moment() - x * mass) if is_area else mass - small
        return rest

    def value(self, kind: Quantity, x: fmpq, effort: Effort, weights: dict[fmpq, Real]) -> Real:
        """`weights` keeps the index's masses from one point to the next."""
        index, (origin, span) = self.index, lattice_of(self.index)
        if kind == "pmf":
            return index._at("pmf", ZERO, effort) if x == 0 else ZERO
        if span == 0:
            return self._term(kind, origin, x)
        if self.rises and (x < 0 or (x == 0 and isinstance(self.unit, GammaForm) and kind == "pdf")):
            return self._density_at_zero(effort) if x == 0 else ZERO
        many = _MOST_CLIMBING_COPIES if self._climbs else _MANY_COPIES
        if self.rises and kind != "pdf" and isinstance(self.unit, GammaForm) and x > many * self.unit.mean:
            return self._by_blocks(kind, x, effort)
        return self._outward(kind, x, effort, weights)

    def _start(self, x: fmpq) -> fmpq:
        """An index near the terms that matter most."""
        index, (origin, span) = self.index, lattice_of(self.index)
        guesses = [x / self.unit.mean] if self.rises else []
        guesses += [] if diverging_sides(index, 1)[1] else [lower_end(index._mean())]
        centre = min(guesses, default=origin)
        return max(origin + span * ((centre - origin) / span).floor(), index._support.low or ZERO)

    def _outward(self, kind: Quantity, x: fmpq, effort: Effort, weights: dict[fmpq, Real]) -> Real:
        """Add terms on each side of the start, until the rest on that side no longer matters."""
        index, span, start = self.index, lattice_of(self.index).span, self._start(x)
        low, high = index._support
        edges, rests = {-1: start + span, 1: start}, dict[int, Real]()
        body: Real = ZERO
        sides, sizes = [-1, 1], {-1: _FIRST_TERMS, 1: _FIRST_TERMS}
        while sides:
            before = effort.ledger.seconds
            for side in sides:
                steps = (edges[side] + side * span * i for i in range(1, sizes[side] + 1))
                more = [k for k in steps if (low or ZERO) <= k and (high is None or k <= high)]
                new = [k for k in more if k not in weights]
                weights.update(zip(new, index._measure("pmf", new, effort), strict=True))
                used = [k for k in more if not is_zero(weights[k])]
                terms = zip(used, self._terms(kind, used, x), strict=True)
                body = add([body, *(weights[k] * term for k, term in terms)])
                effort.spend(_SECONDS_PER_TERM * len(more))
                edges[side] = more[-1] if more else edges[side]
                sizes[side] += sizes[side] // 2
                rests[side] = self._rest(kind, x, edges[side], side, effort)
            whole = body + rests[-1] + rests[1]
            allowed = abs(ball(whole)).lower() * unscaled(1, effort.bits)
            floor = ball(body).rad().max(arb(allowed))
            sides = [
                side
                for side in (-1, 1)
                if not isinstance(rests[side], fmpq) and not ball(rests[side]).rad() <= floor
            ]
            sides = [side for side in sides if accuracy(rests[side]) < effort.bits - _SLACK_BITS]
            if sides and not effort.can_afford(_CAUTION * (effort.ledger.seconds - before)):
                effort.stop_refining(effort.over_budget)
                break
            if sum(sizes.values()) > _MOST_TERMS // 2:
                effort.stop_refining("the series for this random sum needs too many terms")
                break
        return whole

    def _density_at_zero(self, effort: Effort) -> Real:
        """Only a total shape of 1 has a finite, positive density at 0."""
        if self.unit.shift:
            return ZERO
        scale, shape = self.unit.terms[0]
        one = self.index._at("pmf", 1 / shape, effort)
        below = [k for k in self.index._atoms(1 / shape) if 0 < k * shape < 1]
        if any(not is_zero(mass) for mass in self.index._measure("pmf", below, effort)):
            raise LimitError("the density is unbounded near 0")
        density: Real = one / scale
        return density


def _series(model: Model, count: _Counter, unit: Form) -> RandomSeries:
    return RandomSeries(_index(model, ONE, count), unit)


def series_of(model: Model) -> RandomSeries | None:
    """If all claims are gammas, or all are the same sum of normals or of uniforms."""
    try:
        _index(model, ONE, first := _Counter())
    except _NoSeries:
        return None
    unit = first.seen[0]
    if all(form == unit for form in first.seen) and (len(unit.terms) == 1 or not isinstance(unit, GammaForm)):
        return _series(model, _Counter(), unit)
    if not all(isinstance(form, GammaForm) and form.shift == 0 for form in first.seen):
        return None
    stage = GammaForm(ZERO, ((min(scale for form in first.seen for scale, _ in form.terms), ONE),))
    return _series(model, _Counter(stage), stage)


@dataclass
class SeriesRoute(Pointwise):
    series: RandomSeries
    name = "series"

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        series = series_of(model) if is_continuous_sum(model) else None
        return None if series is None else cls(model, series)

    def values(self, kind: Quantity, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        weights: dict[fmpq, Real] = {}
        return [self.series.value(kind, x, effort, weights) for x in points]

    def starts_from_moments(self) -> bool:
        return self.series.index._table_length == 0

    def atoms(self, top: fmpq) -> list[fmpq]:
        return [ZERO] if top >= 0 else []
