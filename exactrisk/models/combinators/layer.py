"""A layer of cover: deductibles, limits, excess of loss and stop-loss."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.models.combinators.layer_moments import tail_areas, transform
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.atoms import atoms_between, most_atoms
from exactrisk.models.core.combinator import Change, Combinator, RoundPart
from exactrisk.models.core.lattice import common_span, lattice_of, lengths_of, tabulate
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import all_of, diverging_sides
from exactrisk.models.core.parameters import nonnegative
from exactrisk.models.core.pieces import Atom, End, Piece, is_within, moved, pieces, tighter
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.supports import extreme
from exactrisk.models.core.tails import LIGHT, Tails
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.context import precision, wants_formulas
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar, infinite_sign, is_symbolic, to_parameter
from exactrisk.numbers.real import Real, ball, rough, unscaled, up_to

# Moments are summed point by point, and so stay exact, up to this many points.
_LONGEST_TABLE = 100_000


class Layer(Combinator):
    """min((X − attachment)₊, limit): what a cover of `limit` in excess of `attachment` pays.

    Put it on a severity for a deductible or excess of loss, and on an aggregate for stop-loss.

    >>> from exactrisk import example
    >>> print(Layer(example("gerber"), attachment=10, limit=5).mean(digits=10))
    0.2196832097
    """

    _adds, _is_linear = False, False

    def __init__(self, model: Model, *, attachment: Any = 0, limit: Any = None) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._attachment = to_parameter(attachment, "the attachment")
        self._limit = None if limit is None or infinite_sign(limit) > 0 else nonnegative(limit, "the limit")

    def _constructor_arguments(self) -> ConstructorArguments:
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

    def _tails(self) -> Tails:
        return Tails(LIGHT, self._model._tails().right if self._limit is None else LIGHT)

    def _find_lattice(self) -> Lattice | None:
        own = self._model._lattice
        if own is None or is_symbolic(self._attachment) or is_symbolic(self._limit):
            return None
        return Lattice(ZERO, common_span([own.span, own.origin - self._attachment, self._limit or ZERO]))

    @property
    def _has_endless_table(self) -> bool:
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

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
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

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        ends, effort = Support(ZERO, self._limit), current_effort()
        return [
            self._formula_between(ends, kind, x, lambda inner: self._own_measure(kind, [inner], effort)[0])
            for x in points
        ]

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        own = self._model._density([x + self._attachment for x in points], effort)
        outside = [holds(x < 0) or (self._limit is not None and holds(x > self._limit)) for x in points]
        return [ZERO if skip else value for skip, value in zip(outside, own, strict=True)]

    def _own_atoms(self, top: fmpq) -> list[fmpq] | None:
        if self._lattice is not None:
            return None
        inner = self._model._atoms(self._attachment + self._paid(top + self._attachment))
        return sorted(x for x in {ZERO, self._limit or ZERO, *map(self._paid, inner)} if x <= top)

    def _paid_on(self, loss: Real) -> Real:
        if isinstance(loss, fmpq) or loss <= self._attachment:
            return self._paid(loss if isinstance(loss, fmpq) else self._attachment)
        excess = ball(loss - self._attachment).max(0)
        if self._limit is None:
            return excess
        paid: Real = self._limit if excess >= self._limit else excess.min(self._limit)
        return paid

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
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

    def _parts(self) -> Sequence[Model]:
        return [self._model]

    def _with_parts(self, change: Change) -> "Layer":
        return Layer(change(self._model), attachment=self._attachment, limit=self._limit)

    def _rises_with_parts(self) -> bool:
        return True

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        return fmpq(self._attachment + self._paid(top + self._attachment))

    def _scaled(self, scale: fmpq, scale_part: Change) -> "Layer":
        limit = None if self._limit is None else scale * self._limit
        return Layer(scale_part(self._model), attachment=scale * self._attachment, limit=limit)

    def _rounded(self, rounding: Rounding, round_part: RoundPart) -> "Layer":
        return Layer(
            round_part(self._model, rounding),
            attachment=rounding.opposite().amount(self._attachment),
            limit=None if self._limit is None else rounding.amount(self._limit),
        )

    def _pieces(self, start: End, end: End) -> Iterator[Piece | Atom]:
        loss, attachment, limit, effort = self._model, self._attachment, self._limit, current_effort()
        first, last = tighter(-1, start, ZERO), tighter(1, end, limit)
        if last is None or not holds(first >= last):
            inner = pieces(loss, first + attachment, None if last is None else last + attachment)
            yield from (moved(own, ONE, ONE, -attachment) for own in inner)
        if is_within(ZERO, start, end):
            yield Atom(loss._at("cdf", attachment, effort), ZERO)
        if limit is not None and is_within(limit, start, end):
            yield Atom(loss._at("sf", attachment + limit, effort), limit)

    def _transform(self, argument: Argument) -> Scalar:
        if self._constant is not None:
            return argument.power(self._constant)
        if argument.at_origin and argument.terms == 2:
            return argument.from_moments([ONE, self._mean()])
        if argument.at_origin and (found := self._moments_before_far_limit(argument.terms - 1)) is not None:
            return argument.from_moments(found)
        most = self._limit if self._symbols else self._support.high
        return transform(self._model, self._attachment, self._limit, most, argument)
