"""A layer of cover: deductibles, limits, excess of loss and stop-loss."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.models.argument import Argument
from exactrisk.models.atoms import atoms_between, most_atoms
from exactrisk.models.base import Model
from exactrisk.models.combined import Orders, extreme
from exactrisk.models.lattice import common_span, lattice_of, lengths_of, tabulate
from exactrisk.models.law import Arguments, Lattice, Support
from exactrisk.models.moments import all_of, diverging_sides
from exactrisk.models.parameters import nonnegative
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.context import precision, wants_formulas
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar, infinite_sign, is_symbolic, to_parameter
from exactrisk.numbers.real import Real, ball, rough, unscaled, up_to

# Moments are summed point by point, and so stay exact, up to this many points.
_LONGEST_TABLE = 100_000


def tail_areas(model: Model, starts: Sequence[Scalar], end: Scalar | None, effort: Effort) -> list[Scalar]:
    """∫ P(X > x) dx from each start to the end."""
    left, right = diverging_sides(model, 1)
    if end is None:
        return model._measure("stop_loss", starts, effort)
    if left and right:
        # No premium is finite on either side, so the density is integrated.
        from exactrisk.models.layer_transform import limited_moments

        return [limited_moments(model, start, end - start, 1)[1] for start in starts]
    if right:
        *areas, whole = model._measure("shortfall", [*starts, end], effort)
        return [end - start - (whole - area) for start, area in zip(starts, areas, strict=True)]
    *premiums, rest = model._measure("stop_loss", [*starts, end], effort)
    return [premium - rest for premium in premiums]


class Layer(Model):
    """min((X − attachment)₊, limit): what a cover of `limit` in excess of `attachment` pays.

    Put it on a severity for a deductible or excess of loss, and on an aggregate for stop-loss.

    >>> from exactrisk import example
    >>> print(Layer(example("gerber"), attachment=10, limit=5).mean(digits=10))
    0.2196832097
    """

    def __init__(self, model: Model, *, attachment: Any = 0, limit: Any = None) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._attachment = to_parameter(attachment, "the attachment")
        self._limit = None if limit is None or infinite_sign(limit) > 0 else nonnegative(limit, "the limit")

    def _arguments(self) -> Arguments:
        return (self._model,), {"attachment": self._attachment} | (
            {} if self._limit is None else {"limit": self._limit}
        )

    def _paid(self, loss: fmpq) -> fmpq:
        excess = extreme(1, [loss - self._attachment, ZERO])
        paid: fmpq = excess if self._limit is None else extreme(-1, [excess, self._limit])
        return paid

    def _ends(self) -> Support:
        low, high = self._model._support
        return Support(
            ZERO if low is None else self._paid(low), self._limit if high is None else self._paid(high)
        )

    def _tail_orders(self) -> Orders:
        return None, self._model._tail_orders()[1] if self._limit is None else None

    def _find_lattice(self) -> Lattice | None:
        own = self._model._lattice
        if own is None or is_symbolic(self._attachment) or is_symbolic(self._limit):
            return None
        return Lattice(ZERO, common_span([own.span, own.origin - self._attachment, self._limit or ZERO]))

    @property
    def _is_open(self) -> bool:
        return self._support.high is None

    @property
    def _table_length(self) -> float:
        low, high = self._support
        if low is None or high is None:
            return math.inf
        if low == high:
            return 1
        return 2 + min(1 + rough((high - low) / lattice_of(self._model).span), most_atoms(self._model))

    def _most_atoms(self) -> float:
        return min(self._table_length, 2 + most_atoms(self._model))

    def _make_node(self) -> Node:
        low, high = self._support
        assert low is not None and high is not None
        return tabulate(self, self._lattice_atoms(low, high))

    def _lattice_atoms(self, first: fmpq, last: fmpq) -> list[fmpq]:
        inner = atoms_between(self._model, self._attachment + first, self._attachment + last)
        ends = [end for end in self._support if end is not None and first <= end <= last]
        # Rationals are slow to hash, and these are nearly in order.
        points = sorted([*ends, *(x - self._attachment for x in inner)])
        return [x for x, _ in itertools.groupby(points)]

    @property
    def _constant(self) -> Scalar | None:
        """What is paid if that is certain. The general formulas would give it only as a difference of balls."""
        low, high = self._support
        return low if low == high else None

    def _mean(self) -> Scalar:
        if self._constant is not None:
            return self._constant
        end = None if self._limit is None else self._attachment + self._limit
        return tail_areas(self._model, [self._attachment], end, current_effort())[0]

    def _inside(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        model, start = self._model, self._attachment
        losses = [x + start for x in points]
        if kind == "stop_loss":
            return tail_areas(
                self._model, losses, None if self._limit is None else start + self._limit, effort
            )
        if kind == "shortfall" and diverging_sides(model, 1)[0]:
            return [x - tail_areas(model, [start], x + start, effort)[0] for x in points]
        if kind == "shortfall":
            *areas, before = model._measure(kind, [*losses, start], effort)
            return [area - before for area in areas]
        values = model._measure(kind, losses, effort)
        for i, x in enumerate(points if kind == "pmf" else []):
            if equal(x, ZERO):
                values[i] = model._at("cdf", start, effort)
            if self._limit is not None and equal(x, self._limit):
                values[i] = values[i] + model._at("sf", losses[i], effort)
        return values

    def _formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        ends, effort = Support(ZERO, self._limit), current_effort()
        return [
            self._formula_between(ends, kind, x, lambda inner: self._inside(kind, [inner], effort)[0])
            for x in points
        ]

    def _density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        own = self._model._density([x + self._attachment for x in points], effort)
        outside = [holds(x < 0) or (self._limit is not None and holds(x > self._limit)) for x in points]
        return [ZERO if skip else value for skip, value in zip(outside, own, strict=True)]

    def _atoms(self, top: fmpq) -> list[fmpq]:
        if self._lattice is not None:
            return super()._atoms(top)
        inner = self._model._atoms(self._attachment + self._paid(top + self._attachment))
        return sorted(x for x in {ZERO, self._limit or ZERO, *map(self._paid, inner)} if x <= top)

    def _paid_on(self, loss: Real) -> Real:
        if isinstance(loss, fmpq) or loss <= self._attachment:
            return self._paid(loss if isinstance(loss, fmpq) else self._attachment)
        excess = (loss - self._attachment).max(0)
        paid: Real = (
            excess
            if self._limit is None
            else self._limit
            if excess >= self._limit
            else excess.min(self._limit)
        )
        return paid

    def _inner_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [self._paid_on(loss) for loss in self._model._quantiles(levels, effort)]

    def _moments_before_far_limit(self, order: int) -> list[Real] | None:
        """Without listing every point, if the limit takes next to nothing from the layer Y that has none.

        It takes at most E(Y^k; Y > limit), whose square is at most E Y^(2k)·P(Y > limit).
        """
        if wants_formulas() or self._symbols or self._lattice is None or self._limit is None:
            return None
        if self._table_length <= _LONGEST_TABLE or self._model._support.low is None:
            return None
        tail = self._model._at("sf", self._attachment + self._limit, current_effort())
        if not tail < unscaled(1, 2 * precision()) or diverging_sides(self._model, 2 * order)[1]:
            return None
        free = all_of(Layer(self._model, attachment=self._attachment), "moment", 2 * order)
        return [
            ONE,
            *(free[k] - up_to(abs(ball(free[2 * k] * tail)).upper().sqrt()) for k in range(1, order + 1)),
        ]

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of([self._model], self._attachment, self._limit or ZERO)

    def _transform(self, argument: Argument) -> Scalar:
        if self._constant is not None:
            return argument.power(self._constant)
        if argument.at_origin and argument.terms == 2:
            return argument.from_moments([ONE, self._mean()])
        if argument.at_origin and (found := self._moments_before_far_limit(argument.terms - 1)) is not None:
            return argument.from_moments(found)
        from exactrisk.models.layer_transform import transform

        return transform(self, argument)
