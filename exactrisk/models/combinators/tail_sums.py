"""Infinite sums Σ P(j)·T(start + j·step) over j ≥ 0, where T is a tail or a stop-loss premium.

P is a polynomial whose coefficients are not negative. Write T_n(x) for E(X − x)₊ⁿ/n!, so that T₀ is
the tail, T₁ the premium, and ∫ (x − a)ⁱ·T_n(x) dx from a on is i!·T_{n+i+1}(a).
"""

import math
from collections.abc import Sequence
from typing import cast

from flint import arb, fmpq, fmpq_poly

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.node import Diverges
from exactrisk.models.combinators.layer_moments import limited_moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.core.pieces import pieces
from exactrisk.models.families.continuous import Continuous
from exactrisk.numbers.context import ROUGH_BITS, precision, working
from exactrisk.numbers.effort import Effort, attempting
from exactrisk.numbers.elementary import bounded_sum, exp, expm1
from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.real import (
    Imprecise,
    Real,
    accuracy,
    ball,
    between,
    is_zero,
    plus_minus,
    rough_log,
    total,
    up_to,
)
from exactrisk.numbers.series import Series

_FEWEST_BITS = 16
_MOST_TERMS = 1 << 16
_CHEAPER_THAN_STEPS = 1 << 10
_SHRINK = fmpq(2, 5)
_FIRST_TERMS = 64
# The series is used only this many steps from 0 for each of its terms, where they fall fast.
_STEPS_PER_TERM = 16


def one_sided(model: Model, side: int, edges: Sequence[fmpq], closed: bool, effort: Effort) -> list[Real]:
    """P(X > edge) or P(X ≤ edge); with `closed`, P(X ≥ edge) or P(X < edge)."""
    lattice = model._lattice
    if closed and lattice is not None and lattice.span and all(isinstance(x, fmpq) for x in edges):
        # The lattice point before needs no mass, which has no digit where the amounts are rounded.
        origin, span = lattice
        edges, closed = [origin + span * (((x - origin) / span).ceil() - 1) for x in edges], False
    tails = model._measure("sf" if side > 0 else "cdf", edges, effort)
    if not closed:
        return tails
    atoms = model._measure("pmf", edges, effort)
    return [tail if is_zero(atom) else tail + side * atom for tail, atom in zip(tails, atoms, strict=True)]


def _tails(model: Model, n: int, points: list[fmpq], effort: Effort, closed: bool = False) -> list[Real]:
    return model._measure("stop_loss", points, effort) if n else one_sided(model, 1, points, closed, effort)


def rough_mgf(model: Model, s: fmpq) -> arb:
    """E exp(s·X) to a few digits. Raises `Diverges` where it is known to be infinite."""
    with working(ROUGH_BITS), attempting(Effort(16, digits=2, budget=0.1)):
        return ball(model._transform_at(Argument.of_mgf(s)))


def chernoff_pair(model: Model, least: fmpq, point: fmpq, bits: int) -> tuple[fmpq, arb] | None:
    """An s ≥ least + 1/point and E exp(s·(X − point)), if one is found for which that is finite.

    The search makes it small, but tries for no more than a fall of 2^−bits from its value at `least`.
    """
    if point <= 0 or model._tails().right.is_heavy:
        return None
    best, reach = None, 2 * bits
    while reach >= 1:
        s, reach = least + reach / point, 2 * reach // 3
        try:
            value = rough_mgf(model, s) * exp(-s * point)
        except (Diverges, Imprecise):
            continue
        except (LimitError, UnsupportedError):
            break
        if not value.is_finite():
            continue
        # It is convex in s.
        if best is not None and not value < best[1]:
            break
        best = s, value
    return best


def _by_chernoff(
    model: Model, n: int, weight: fmpq_poly, start: fmpq, step: fmpq, effort: Effort
) -> Real | None:
    """T_n(x) ≤ E exp(s·(X − x))/sⁿ, also for P(X ≥ x); and Σ jⁱ·qʲ ≤ i!/(1 − q)^(i+1), here with q = exp(−s·step)."""
    if (pair := chernoff_pair(model, ZERO, start, effort.bits)) is None:
        return None
    s, first = pair
    gap = -expm1(-s * step)
    sums = total(c * math.factorial(i) / gap ** (i + 1) for i, c in enumerate(weight.coeffs()))
    return up_to(first * sums / s**n)


def _has_excess_moments(model: Model, start: fmpq) -> bool:
    """Whether the moments past a point have formulas. If not, they take hundreds of premiums."""
    if model._lattice is not None:
        # They are sums over every point before, so Chernoff's bound comes first where there is one.
        return model._tails().right.is_heavy
    try:
        list(pieces(model, start, None))
    except UnsupportedError:
        return False
    return True


def _integral(model: Model, n: int, weight: fmpq_poly, start: fmpq, step: fmpq, effort: Effort) -> Real:
    """∫ P(u)·T_n(start + u·step) du over u ≥ 0."""
    order = n + weight.degree() + 1
    excess = (
        [ZERO, model._at("stop_loss", start, effort)]
        if order == 1
        else limited_moments(model, start, None, order)
    )
    return total(
        c * math.factorial(i) * excess[n + i + 1] / (math.factorial(n + i + 1) * step ** (i + 1))
        for i, c in enumerate(weight.coeffs())
    )


def _by_monotony(
    model: Model, n: int, weight: fmpq_poly, start: fmpq, step: fmpq, effort: Effort, closed: bool
) -> Real:
    """As P rises and T falls, term j lies between ∫ P(u − 1)·T over [j, j + 1] and ∫ P(u + 1)·T over [j − 1, j].

    P(X ≥ x) falls too, and has the same integrals as P(X > x).
    """
    first = weight(0) * _tails(model, n, [start], effort, closed)[0]
    upper = _integral(model, n, weight(fmpq_poly([1, 1])), start, step, effort)
    return first + between(_integral(model, n, weight, start + step, step, effort), upper)


def _by_euler_maclaurin(
    model: Model, n: int, weight: fmpq_poly, start: fmpq, step: fmpq, effort: Effort
) -> Real | None:
    """For a family that bounds its density on the discs |z − x| ≤ x/2; docs/proofs.md derives the remainder."""
    degree, steps = weight.degree(), start / step
    terms = 2 * (precision() // 10 + degree + 2)
    if (
        not isinstance(model, Continuous)
        or steps < _STEPS_PER_TERM * terms
        or (factor := model._disc_factor(start)) is None
    ):
        return None
    series = model._pdf(Series.variable(ZERO, terms) * step + arb(start)).coefficients
    for i in range(n + 1):
        series = [_tails(model, i, [start], effort)[0], *(-c * step / k for k, c in enumerate(series, 1))]
    own = (Series(series[:terms]) * Series([weight[i] for i in range(terms)])).coefficients
    corrections = total(fmpq.bernoulli(k) / k * own[k - 1] for k in range(2, terms + 1, 2))
    largest = factor * (fmpq(3, 2) / _SHRINK) ** (n + 1) * _tails(model, n, [_SHRINK * start], effort)[0]
    derivative = largest * weight(3 * steps / 2) * arb(2 / steps) ** terms * steps / (terms - degree - 1)
    remainder = plus_minus(abs(fmpq.bernoulli(terms)) * derivative)
    result: Real = _integral(model, n, weight, start, step, effort) + own[0] / 2 - corrections + remainder
    return result


def tail_sum(
    model: Model, n: int, weight: fmpq_poly, start: fmpq, step: fmpq, effort: Effort, closed: bool = False
) -> Real:
    """The first terms are added up, and the rest is enclosed. With `closed`, the tail is P(X ≥ x)."""
    head: Real = ZERO
    done, high, later_effort = 0, model._support.high, effort
    while True:
        more, spent = range(done, max(2 * done, _FIRST_TERMS)), effort.ledger.seconds
        tails = _tails(model, n, [start + j * step for j in more], later_effort, closed)
        if high is None:
            # The sum cannot come out exact, and rationals with unlike denominators are slow to add.
            tails = list(map(ball, tails))
        terms = [weight(j) * tail for j, tail in zip(more, tails, strict=True)]
        head, done = cast(Real, bounded_sum([head, *terms])), more.stop
        edge = start + done * step
        if isinstance(terms[-1], arb) and terms[-1] > 0:
            # Later terms are smaller still, and need only the bits that reach the sum.
            lost = math.floor(rough_log(head / (done * terms[-1])) / math.log(2))
            later_effort = effort.at(min(max(effort.bits - lost, _FEWEST_BITS), effort.bits))
        if high is not None and edge >= high:
            return head + weight(done) * model._at("pmf", edge, effort) if closed and edge == high else head
        arguments = (model, n, weight(fmpq_poly([done, 1])), edge, step, effort)
        if n + weight.degree() > 0 and not _has_excess_moments(model, edge):
            rest = _by_chernoff(*arguments)
            if rest is not None and accuracy(head + rest) >= min(effort.bits, accuracy(head) - 4):
                return head + rest
            if rest is not None and done < _CHEAPER_THAN_STEPS:
                continue
        else:
            # The families that this covers have no atoms.
            rest = _by_euler_maclaurin(*arguments)
        if rest is None or accuracy(head + rest) < effort.bits:
            plain = _by_monotony(*arguments, closed)
            rest = plain if rest is None or accuracy(head + plain) > accuracy(head + rest) else rest
        if accuracy(head + rest) >= min(effort.bits, accuracy(head) - 4):
            return head + rest
        # The next round has twice the terms, and they lie further out.
        if not effort.can_afford(3 * (effort.ledger.seconds - spent)):
            effort.stop_refining(effort.over_budget)
            return head + rest
        if done >= _MOST_TERMS:
            effort.stop_refining(
                f"the masses of the discretised {model._name} fall too slowly to be summed further"
            )
            return head + rest
