"""Moments and E z^Y for the payment Y of a layer."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress

from flint import fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.core import moments, planner
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.atoms import atoms_between
from exactrisk.models.core.model import Model
from exactrisk.models.core.pieces import band_moments, expect
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic
from exactrisk.numbers.real import ball, up_to
from exactrisk.numbers.series import from_derivatives

_STEPS = 512


def tail_areas(model: Model, starts: Sequence[Scalar], end: Scalar | None, effort: Effort) -> list[Scalar]:
    """∫ P(X > x) dx from each start to the end."""
    left, right = moments.diverging_sides(model, 1)
    if end is None:
        return model._measure("stop_loss", starts, effort)
    if left and right:
        # No premium is finite on either side, so the density is integrated.
        return [limited_moments(model, start, end - start, 1)[1] for start in starts]
    if right:
        *areas, whole = model._measure("shortfall", [*starts, end], effort)
        return [end - start - (whole - area) for start, area in zip(starts, areas, strict=True)]
    *premiums, rest = model._measure("stop_loss", [*starts, end], effort)
    return [premium - rest for premium in premiums]


def _by_steps(loss: Model, start: fmpq, width: fmpq, order: int) -> list[Scalar]:
    """E Y^k is ∫ k(k − 1)·y^(k−2)·π(y) dy for the layer's premium π, which is convex.

    On each step π is below its chord, by at most a quarter of the step times the rise of its slope;
    the chords beside it bound that rise.
    """
    effort, step = current_effort(), width / _STEPS
    edges = [step * i for i in range(_STEPS + 1)]
    premiums = [*tail_areas(loss, [start + y for y in edges[:-1]], start + width, effort), ZERO]
    effort.stop_refining("moments of a layer on a sum of continuous claims come from steps along its premium")
    drops = [step, *(a - b for a, b in itertools.pairwise(premiums)), ZERO]
    found = [ONE, premiums[0]]
    for k in range(2, order + 1):
        terms = []
        for i, (a, b) in enumerate(itertools.pairwise(edges)):
            weight, secant = k * (b ** (k - 1) - a ** (k - 1)), (b**k - a**k) / step
            chord = premiums[i] * (secant - k * a ** (k - 1)) + premiums[i + 1] * (k * b ** (k - 1) - secant)
            terms.append(chord - up_to(abs(ball(drops[i] - drops[i + 2])).upper() * weight / 4))
        found.append(add(terms))
    return found[: order + 1]


def _shifted(raw: Sequence[Scalar], centre: Scalar) -> list[Scalar]:
    return [
        add([math.comb(k, i) * raw[i] * power(-centre, k - i) for i in range(k + 1)]) for k in range(len(raw))
    ]


def _by_shortfalls(loss: Model, start: fmpq, limit: fmpq | None, order: int) -> list[Scalar]:
    """The moments of min(X − start, limit), less the part below zero. With a limit, that is limit − (end − X)₊."""
    effort = current_effort()
    below = planner.shortfall_moments(loss, start, order, effort)
    if limit is None:
        capped = _shifted(moments.all_of(loss, "moment", order), start)
    else:
        before_end = planner.shortfall_moments(loss, start + limit, order, effort)
        capped = [(-1) ** k * own for k, own in enumerate(_shifted([ONE, *before_end], limit))]
    return [ONE, *(capped[k] - (-1) ** k * own for k, own in enumerate(below, 1))]


def limited_moments(loss: Model, start: Scalar, limit: Scalar | None, order: int) -> list[Scalar]:
    """E min((X − start)₊, limit)^k for k = 0, …, order."""
    end = None if limit is None else start + limit
    try:
        found = band_moments(loss, start, start, end, order)
    except UnsupportedError:
        if (
            wants_formulas()
            or all(moments.diverging_sides(loss, 1))
            or (limit is None and loss._support.low is None)
        ):
            raise
        with suppress(LimitError, UnsupportedError):
            return _by_shortfalls(loss, start, limit, order)
        if limit is not None:
            return _by_steps(loss, start, limit, order)
        # E(X − start)^k, less what lies below the start, which is a layer of the mirrored loss.
        whole = _shifted(moments.all_of(loss, "moment", order), start)
        if (depth := start - loss._support.low) <= 0:
            return whole
        if loss._lattice is not None:
            below = band_moments(loss, start, None, start, order)
            return [ONE, *(whole[k] - below[k] for k in range(1, order + 1))]

        below = limited_moments(Affine(loss, scale=-1), -start, depth, order)
        return [ONE, *(whole[k] - (-1) ** k * below[k] for k in range(1, order + 1))]
    tail = ZERO if end is None else loss._at("sf", end, current_effort())
    return [ONE, *(found[k] + (ZERO if end is None else tail * power(limit, k)) for k in range(1, order + 1))]


def _shifted_part(loss: Model, start: fmpq, first: fmpq | None, last: fmpq, argument: Argument) -> Scalar:
    """E(z^(X − start); first < X ≤ last)."""
    if loss._lattice is not None:
        low = loss._support.low if first is None else first
        assert low is not None
        amounts = [x for x in atoms_between(loss, low, last) if x != first]
        return argument.average([x - start for x in amounts], loss._measure("pmf", amounts, current_effort()))
    if wants_formulas():
        raise UnsupportedError("the transform of a layer on a continuous loss has no closed form here")
    return from_derivatives(
        argument.t,
        lambda t, k: expect(loss, lambda x: power(x - start, k) * ((x - start) * t).exp(), first, last),
    )


def transform(
    loss: Model, start: Scalar, limit: Scalar | None, top: Scalar | None, argument: Argument
) -> Scalar:
    """For the layer of `limit` in excess of `start`, which pays at most `top`."""
    effort = current_effort()
    if argument.at_origin and loss._lattice is None:
        return argument.from_moments(limited_moments(loss, start, limit, argument.terms - 1))
    if argument.at_zero:
        # Higher powers of z vanish up to the cut.
        reach = (argument.terms - 1) / argument.factor
        top = reach + 1 if top is None else min(top, reach + 1)
    nothing = loss._at("cdf", start, effort)
    if top is not None:
        paid_in_full = argument.power(top) * loss._at("sf", start + top, effort)
        return _shifted_part(loss, start, start, start + top, argument) + paid_in_full + nothing
    if loss._symbols or is_symbolic(start) or loss._support.low is None:
        raise UnsupportedError(
            f"the transform of a layer on {loss._name} needs numbers, and a limit or a lowest loss"
        )
    # Shift the whole law, then move what fell below zero back to zero.
    whole = loss._transform_at(argument) * argument.power(-start)
    return whole - _shifted_part(loss, start, None, start, argument) + nothing
