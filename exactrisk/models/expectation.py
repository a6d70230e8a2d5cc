"""Expectations over a range, for laws made of continuous families and atoms."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import fmpq

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.models.affine import Affine
from exactrisk.models.base import Model
from exactrisk.models.continuous import Continuous, Function
from exactrisk.models.discrete import Discrete
from exactrisk.models.layer import Layer
from exactrisk.models.mixture import Mixture
from exactrisk.models.moments import diverging_sides
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import add, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic
from exactrisk.numbers.real import Real, ball, is_zero

End = Scalar | None
"""None is no end."""


class Piece(NamedTuple):
    """weight × the law of scale·X + shift, for the X of a family with start < X ≤ end."""

    weight: Scalar
    family: Continuous
    scale: Scalar
    shift: Scalar
    start: End
    end: End


class Atom(NamedTuple):
    weight: Scalar
    amount: Scalar


def _tighter(side: int, a: End, b: End) -> End:
    if a is None or b is None:
        return b if a is None else a
    return a if holds(side * (a - b) <= 0) else b


def _is_within(x: Scalar, start: End, end: End) -> bool:
    return (start is None or holds(start < x)) and (end is None or holds(x <= end))


def _atoms(model: Model, start: End, end: End) -> Iterator[Atom]:
    if isinstance(model, Discrete):
        listed = map(Atom, model._masses, model._amounts)
        return (atom for atom in listed if _is_within(atom.amount, start, end))
    if is_symbolic(start) or is_symbolic(end):
        raise InputError("on a lattice the ends of a layer must be numbers, as they fix the number of terms")
    if (top := _tighter(1, end, model._support.high)) is None:
        raise UnsupportedError(f"this needs a sum over all the infinitely many masses of {model._name}")
    amounts = [x for x in model._atoms(top) if start is None or x > start]
    return map(Atom, model._measure("pmf", amounts, current_effort()), amounts)


def _moved(part: Piece | Atom, weight: Scalar, scale: Scalar, shift: Scalar) -> Piece | Atom:
    if isinstance(part, Atom):
        return Atom(part.weight * weight, scale * part.amount + shift)
    return part._replace(
        weight=part.weight * weight, scale=scale * part.scale, shift=scale * part.shift + shift
    )


def pieces(model: Model, start: End, end: End) -> Iterator[Piece | Atom]:
    """The part of the law with start < X ≤ end."""
    if isinstance(model, Continuous):
        yield Piece(ONE, model, ONE, ZERO, start, end)
    elif model._lattice is not None or isinstance(model, Discrete):
        yield from _atoms(model, start, end)
    elif isinstance(model, Mixture):
        yield from (
            _moved(p, w, ONE, ZERO) for w, part in model._components for p in pieces(part, start, end)
        )
    elif isinstance(model, Affine) and equal(model._scale, ZERO):
        yield from [Atom(ONE, model._shift)] if _is_within(model._shift, start, end) else []
    elif isinstance(model, Affine) and (holds(model._scale > 0) or _is_atomless(model._model)):
        ends = [None if x is None else (x - model._shift) / model._scale for x in (start, end)]
        inner = pieces(model._model, *(ends if holds(model._scale > 0) else ends[::-1]))
        yield from (_moved(part, ONE, model._scale, model._shift) for part in inner)
    elif isinstance(model, Layer):
        yield from _layer_pieces(model, start, end)
    else:
        raise UnsupportedError(f"there is no proven way to integrate over {model._name}")


def _is_atomless(model: Model) -> bool:
    return isinstance(model, Continuous) and type(model)._atoms is Continuous._atoms


def _layer_pieces(layer: Layer, start: End, end: End) -> Iterator[Piece | Atom]:
    inner, attachment, limit = layer._model, layer._attachment, layer._limit
    first, last = _tighter(-1, start, ZERO), _tighter(1, end, limit)
    if last is None or not holds(first >= last):
        found = pieces(inner, first + attachment, None if last is None else last + attachment)
        yield from (_moved(part, ONE, ONE, -attachment) for part in found)
    for amount, kind in ((ZERO, "cdf"), (limit, "sf")):
        if amount is not None and _is_within(amount, start, end):
            yield Atom(inner._at(kind, amount + attachment, current_effort()), amount)  # type: ignore[arg-type]


def expect(model: Model, function: Function, start: fmpq | None, end: fmpq) -> Real:
    """E(function(X); start < X ≤ end), for a function that is analytic there."""
    terms = []
    for part in pieces(model, start, end):
        if isinstance(part, Atom):
            terms.append(ZERO if is_zero(part.weight) else part.weight * function(ball(part.amount)))
            continue
        if (top := _tighter(1, part.end, part.family._support.high)) is None:
            raise UnsupportedError(
                f"this needs an integral to infinity for {model._name}, which is not proven here"
            )
        inner: Callable[[Scalar], Scalar] = lambda x, own=part: function(x * own.scale + own.shift)  # type: ignore[misc]  # noqa: E731
        terms.append(part.weight * part.family._expect(inner, part.start, top))
    result: Real = add(terms)
    return result


def _band(family: Continuous, k: int, start: End, end: End) -> Scalar:
    """E(X^k; start < X ≤ end), from whichever side is finite."""
    low, high = family._support
    start = None if start is None or (low is not None and holds(start < low)) else start
    end = None if end is None or (high is not None and holds(end >= high)) else end
    if start is not None and end is not None and holds(start >= end):
        return ZERO
    left, right = diverging_sides(family, k)
    if left and right:
        assert end is not None
        return family._expect(lambda x: power(x, k), start, end)

    def beyond(x: End, side: int) -> Scalar:
        is_empty = x is not None and (
            high is not None and holds(x >= high) if side > 0 else low is not None and holds(x < low)
        )
        if x == low and _is_atomless(family) and x is not None:
            return family._raw_moment(k) if side > 0 else ZERO
        return (
            ZERO if is_empty else family._raw_moment(k) if x is None else family._partial_moment(k, x, side)
        )

    if end is not None and low is not None and holds(end < low):
        return ZERO
    if right or start is None:
        return beyond(end, -1) - (ZERO if start is None else beyond(start, -1))
    return beyond(start, 1) - (ZERO if end is None else beyond(end, 1))


def band_moments(model: Model, centre: Scalar, start: End, end: End, order: int) -> list[Scalar]:
    """E((X − centre)^k; start < X ≤ end) for k = 0, …, order, where those are finite."""
    terms: list[list[Scalar]] = [[] for _ in range(order + 1)]
    for part in pieces(model, start, end):
        if isinstance(part, Atom):
            for k in range(order + 1):
                terms[k].append(part.weight * power(part.amount - centre, k))
            continue
        own = [_band(part.family, i, part.start, part.end) * power(part.scale, i) for i in range(order + 1)]
        for k in range(order + 1):
            expanded = [math.comb(k, i) * own[i] * power(part.shift - centre, k - i) for i in range(k + 1)]
            terms[k].append(part.weight * add(expanded))
    return [add(column) for column in terms]
