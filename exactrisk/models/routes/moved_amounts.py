"""A model with its amounts moved onto a unit, and how far that can move its total. docs/proofs.md has the bounds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.enclosed import Enclosed, has_enclosure, rounded
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.combinator import Combination
from exactrisk.models.core.lattice import LONG_TABLE, common_span
from exactrisk.models.core.law import Law
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import transform
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.tails import BOTH_LIGHT
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.poisson import Poisson
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.exact import ONE
from exactrisk.numbers.real import Imprecise, ball, total, upper_end

Weighted = Sequence[tuple[fmpq, fmpq]]
"""Amounts, each with its probability or its expected number of claims."""

Listed = Discrete | Portfolio
"""A table, or a portfolio of fixed amounts."""

# Errors are gathered at so many points on each side of zero.
_BINS = 16
_SECONDS_PER_ERROR = 2e-6
_BITS = 96
# Chernoff's bound is tried at rates that differ by this factor, at most so many steps from 1/unit.
_RATE_STEP = fmpq(4, 3)
_MOST_RATE_STEPS = 100


def as_table(model: Model) -> Discrete | None:
    """A table, a constant, or a layer or a multiple of one, with its amounts listed."""
    if isinstance(model, Discrete):
        return model
    if model._lattice is not None and model._lattice.span == 0:
        return Discrete({model._lattice.origin: 1})
    if not isinstance(model, Layer | Affine) or (inner := as_table(model._model)) is None:
        return None
    if isinstance(model, Layer):
        amounts = [model._paid(amount) for amount in inner._amounts]
    else:
        amounts = [model._scale * amount + model._shift for amount in inner._amounts]
    return Discrete(list(zip(amounts, inner._masses, strict=True)))


def can_spread(model: Law) -> bool:
    """False if it has a portfolio of fixed amounts, where a second amount for each policy is far costlier."""
    if isinstance(model, Enclosed):
        return can_spread(model._true)
    is_listed_portfolio = isinstance(model, Portfolio) and not model._random
    return not is_listed_portfolio and all(map(can_spread, model._parts()))


def _weighted(part: Listed) -> Weighted:
    if isinstance(part, Discrete):
        return list(zip(part._amounts, part._masses, strict=True))
    return [
        (amount, fmpq(sum(n * c for n, c in zip(own.numerators, own.counts, strict=True)), own.denominator))
        for amount, own in part._blocks
    ]


def _neighbours(amount: fmpq, weight: fmpq, unit: fmpq) -> Iterator[tuple[fmpq, fmpq]]:
    """The multiples of the unit on both sides, with weights that keep the mean."""
    place = amount / unit
    above = place - (below := place.floor())
    yield below * unit, weight * (1 - above)
    yield (below + 1) * unit, weight * above


def _gathered(errors: Weighted) -> Discrete:
    """A short table that is above the errors' own in convex order, so that its mgf is nowhere smaller."""
    width = max(abs(error) for error, _ in errors) / _BINS or ONE
    weights, moments = defaultdict[int, fmpq](fmpq), defaultdict[int, fmpq](fmpq)
    for error, weight in errors:
        cell = int((error / width).floor())
        weights[cell] += weight
        moments[cell] += weight * error
    # To spread the errors of a cell onto its two ends is to spread their mean.
    ends = [
        end
        for k, weight in weights.items()
        if weight
        for end in _neighbours(moments[k] / weight, weight, width)
    ]
    return Discrete(ends, normalize=True)


@dataclass(frozen=True)
class Moving:
    """Each amount goes to the nearest multiple, or if it `spreads`, at random to a neighbour so as to keep its mean.

    Without a unit only the enclosed parts move, each by its own. It raises `UnsupportedError` unless the model
    only adds, chooses and scales listed amounts.
    """

    unit: fmpq | None
    spreads: bool

    def moved(self, model: Model) -> Model:
        """S′."""
        return _rebuilt(model, self.unit, self._move, lambda part: part)

    def errors(self, model: Model) -> Model:
        """A model whose mgf is nowhere below that of S − S′."""
        errors = _rebuilt(model, self.unit, self._errors_of, lambda _: Discrete({0: 1}))
        if errors._table_length > LONG_TABLE or errors._tails() != BOTH_LIGHT:
            raise UnsupportedError("the count's mgf is infinite or costly")
        return errors

    def _move(self, part: Listed, unit: fmpq) -> Model:
        if not self.spreads:
            return rounded(part, Rounding(unit, "nearest"))
        return Discrete(
            [end for amount, mass in self._listed(part) for end in _neighbours(amount, mass, unit)]
        )

    def _listed(self, part: Listed) -> Weighted:
        if self.spreads and isinstance(part, Portfolio):
            raise UnsupportedError("the fixed amounts of a portfolio are not spread")
        weighted = _weighted(part)
        current_effort().spend(_SECONDS_PER_ERROR * len(weighted) * (1 + self.spreads))
        return weighted

    def _errors_of(self, part: Listed, unit: fmpq) -> Model:
        weighted, nearest = self._listed(part), Rounding(unit, "nearest")
        if self.spreads:
            errors = [(a - end, own) for a, mass in weighted for end, own in _neighbours(a, mass, unit)]
        else:
            errors = [(a - nearest.amount(a), weight) for a, weight in weighted]
        if isinstance(part, Discrete):
            return _gathered(errors)
        # A policy's mgf is 1 + q·(m − 1) ≤ exp(q·(m − 1)), which is that of a Poisson number of its claims.
        return Compound(Poisson(total(weight for _, weight in weighted)), _gathered(errors))


def _rebuilt(
    model: Model, unit: fmpq | None, change: Callable[[Listed, fmpq], Model], keep: Callable[[Model], Model]
) -> Model:
    """The same combination, with `change` for the lists of amounts that move, and `keep` for parts that do not."""
    if isinstance(model, Enclosed):
        return _rebuilt(model._true, model._unit, change, keep)
    if unit is None and not has_enclosure(model):
        return keep(model)
    if unit is not None:
        if model._lattice is not None and (common_span(model._lattice) / unit).q == 1:
            return keep(model)
        if isinstance(model, Portfolio) and not model._random and model._blocks:
            return change(model, unit)
        if (table := as_table(model)) is not None:
            return change(table, unit)
    if isinstance(model, Affine) and model._scale:
        inner = _rebuilt(model._model, unit and unit / abs(model._scale), change, keep)
        shift = _rebuilt(Discrete({model._shift: 1}), unit, change, keep)
        return Sum(Affine(inner, scale=model._scale), shift)
    if isinstance(model, Combination):
        return model._with_parts(lambda part: _rebuilt(part, unit, change, keep))
    raise UnsupportedError(f"the rounding errors of {model._name} do not add up")


class Reach(NamedTuple):
    """For an error D and a chance ε: E exp(rate·(D − distance)) ≤ ε."""

    distance: fmpq
    rate: fmpq


class ErrorBounds:
    """Chernoff's bounds on both tails of S − S′. The unit only says where to look for the best rate."""

    def __init__(self, errors: Model, unit: fmpq) -> None:
        self._errors, self._unit = errors, unit
        self._log_mgfs: dict[tuple[int, int], fmpq | None] = {}

    def _rate(self, index: int) -> fmpq:
        return _RATE_STEP**index / self._unit

    def _log_mgf(self, side: int, index: int) -> fmpq | None:
        """An upper bound, if one is found."""
        if (side, index) not in self._log_mgfs:
            self._log_mgfs[side, index] = None
            with working(_BITS), suppress(Imprecise, LimitError):
                value = ball(transform(self._errors, Argument.of_mgf(arb(side * self._rate(index)))))
                # A rational for the logarithm of a tower of exponentials would not fit.
                if value.is_finite() and abs(found := value.abs_upper().log()) < 2**_BITS:
                    self._log_mgfs[side, index] = upper_end(found)
        return self._log_mgfs[side, index]

    def reach(self, side: int, nats: int) -> Reach:
        """For D = side·(S − S′) and ε = exp(−nats). Any rate is sound, and the distance has one minimum."""

        def distance(index: int) -> fmpq | None:
            log_mgf = self._log_mgf(side, index) if abs(index) <= _MOST_RATE_STEPS else None
            return None if log_mgf is None else (log_mgf + nats) / self._rate(index)

        for index in range(0, -_MOST_RATE_STEPS, -1):
            if (best := distance(index)) is not None:
                break
        else:
            raise UnsupportedError("the rounding errors have no mgf that can be bounded")
        for direction in (-1, 1):
            while (other := distance(index + direction)) is not None and other < best:
                index, best = index + direction, other
        return Reach(best, self._rate(index))
