"""Expectations over a range, for laws made of continuous families and atoms."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from flint import fmpq

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.models.core.law import Law
from exactrisk.models.core.moments import diverging_sides
from exactrisk.numbers.cases import holds
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import add, power
from exactrisk.numbers.exact import ZERO, Scalar, is_symbolic
from exactrisk.numbers.real import Real, ball, is_zero

End = Scalar | None
"""None is no end."""


Function = Callable[[Scalar], Scalar]
"""Of a real or complex ball. It must give NaN wherever it may not be analytic."""


class Piece(NamedTuple):
    """weight × the law of scale·X + shift, for the X of a family with start < X ≤ end."""

    weight: Scalar
    family: Any  # a `Continuous` family, which sits above the core
    scale: Scalar
    shift: Scalar
    start: End
    end: End


class Atom(NamedTuple):
    weight: Scalar
    amount: Scalar


def tighter(side: int, a: End, b: End) -> End:
    if a is None or b is None:
        return b if a is None else a
    return a if holds(side * (a - b) <= 0) else b


def is_within(x: Scalar, start: End, end: End) -> bool:
    return (start is None or holds(start < x)) and (end is None or holds(x <= end))


def lattice_atoms(law: Law, start: End, end: End) -> Iterator[Atom]:
    if is_symbolic(start) or is_symbolic(end):
        raise InputError("on a lattice the ends of a layer must be numbers, as they fix the number of terms")
    if (top := tighter(1, end, law._support.high)) is None:
        raise UnsupportedError(f"this needs a sum over all the infinitely many masses of {law._name}")
    amounts = [x for x in law._atoms(top) if start is None or x > start]
    return map(Atom, law._measure("pmf", amounts, current_effort()), amounts)


def moved(part: Piece | Atom, weight: Scalar, scale: Scalar, shift: Scalar) -> Piece | Atom:
    if isinstance(part, Atom):
        return Atom(part.weight * weight, scale * part.amount + shift)
    return part._replace(
        weight=part.weight * weight, scale=scale * part.scale, shift=scale * part.shift + shift
    )


def pieces(law: Law, start: End, end: End) -> Iterator[Piece | Atom]:
    """The part of the law with start < X ≤ end."""
    # On a lattice the masses of the whole are at hand, so a combinator is not taken apart.
    own = None if law._lattice is not None and law._parts() else law._pieces(start, end)
    if own is not None:
        yield from own
    elif law._lattice is not None:
        yield from lattice_atoms(law, start, end)
    else:
        raise UnsupportedError(f"there is no proven way to integrate over {law._name}")


def expect(model: Law, function: Function, start: fmpq | None, end: fmpq) -> Real:
    """E(function(X); start < X ≤ end), for a function that is analytic there."""
    terms = []
    for part in pieces(model, start, end):
        if isinstance(part, Atom):
            terms.append(ZERO if is_zero(part.weight) else part.weight * function(ball(part.amount)))
            continue
        if (top := tighter(1, part.end, part.family._support.high)) is None:
            raise UnsupportedError(
                f"this needs an integral to infinity for {model._name}, which is not proven here"
            )
        inner: Callable[[Scalar], Scalar] = lambda x, own=part: function(x * own.scale + own.shift)  # type: ignore[misc]  # noqa: E731
        terms.append(part.weight * part.family._expect(inner, part.start, top))
    result: Real = add(terms)
    return result


def _band(family: Any, k: int, start: End, end: End) -> Scalar:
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
        if x is None:
            return family._raw_moment(k)
        if x == low and family._is_atomless:
            return family._raw_moment(k) if side > 0 else ZERO
        is_empty = high is not None and holds(x >= high) if side > 0 else low is not None and holds(x < low)
        return ZERO if is_empty else family._partial_moment(k, x, side)

    if end is not None and low is not None and holds(end < low):
        return ZERO
    if right or start is None:
        return beyond(end, -1) - (ZERO if start is None else beyond(start, -1))
    return beyond(start, 1) - (ZERO if end is None else beyond(end, 1))


def band_moments(model: Law, centre: Scalar, start: End, end: End, order: int) -> list[Scalar]:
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
