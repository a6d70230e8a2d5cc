"""Moments and transforms, from a model's one formula and what it says of its tails."""

import math
from typing import Literal, NamedTuple

from flint import fmpq

from exactrisk.errors import UndefinedError
from exactrisk.kernels.node import Diverges
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import lattice_of, lattice_points
from exactrisk.models.core.law import Law
from exactrisk.numbers.cases import assume
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import add, power
from exactrisk.numbers.exact import ONE, ZERO, Expr, Parameter, Scalar, is_symbolic
from exactrisk.numbers.real import (
    INFINITY,
    NEGATIVE_INFINITY,
    Real,
    RealOrFormula,
    accuracy,
    ball,
    is_infinite,
    is_zero,
    plus_minus,
)
from exactrisk.numbers.series import Series, coefficients

Family = Literal["moment", "factorial moment", "cumulant"]

_MOST_TERMS = 1 << 16
_FIRST_TERMS = 64
# The largest formula that is factored: the sum of its exponents, and its operations.
_MOST_DEGREE = 40
_MOST_OPERATIONS = 120


class Sides(NamedTuple):
    left: bool
    right: bool

    def on(self, side: int) -> bool:
        """`right` for side 1, and `left` for side −1."""
        return self.right if side > 0 else self.left


def diverging_sides(law: Law, order: int) -> Sides:
    """Whether E|X|^order diverges on the left, and on the right."""
    left, right = law._tails()
    return Sides(left.diverges(order), right.diverges(order))


def require_finite(law: Law, order: int) -> None:
    """A formula for a moment gives nonsense past the order at which it diverges."""
    if any(diverging_sides(law, order)):
        raise Diverges


def divergence(law: Law, family: Family, order: int) -> Real | None:
    """The infinite value of a moment, or None where it is finite."""
    left, right = diverging_sides(law, order)
    if not (left or right):
        return None
    if left and right and order % 2:
        name = "mean" if order == 1 else f"{family} of order {order}"
        raise UndefinedError(f"the {name} of {law._name} is undefined: both tails diverge")
    if family == "cumulant" and order > 1 and divergence(law, "moment", order - 1) is not None and order > 2:
        raise UndefinedError(f"the cumulant of order {order} is undefined: a lower moment is infinite")
    return INFINITY if right or order % 2 == 0 else NEGATIVE_INFINITY


def all_of(law: Law, family: Family, order: int) -> list[Scalar]:
    """Those of the orders 0, …, `order`, which must be finite."""
    if family == "factorial moment":
        series = law._transform_at(Argument.of_pgf(Series.variable(ONE, order + 1)))
    else:
        argument = Argument.of_mgf(Series.variable(ZERO, order + 1))
        series = law._log_transform(argument) if family == "cumulant" else law._transform_at(argument)
    found = [c * math.factorial(k) for k, c in enumerate(coefficients(series, order + 1))]
    return [ZERO, *found[1:]] if family == "cumulant" and law._is_distribution else found


def moment(law: Law, family: Family, order: int) -> Scalar:
    assume(*law._conditions)
    if (infinite := divergence(law, family, order)) is not None:
        return infinite
    if family != "factorial moment" and order % 2 and (centre := _centre(law)) is not None:
        if order == 1 or centre == 0:
            return centre
        if family == "cumulant":
            return ZERO
    return all_of(law, family, order)[order]


def _centre(law: Law) -> fmpq | None:
    return None if law._symbols else law._centre_of_symmetry()


def skewness(law: Law) -> RealOrFormula:
    assume(*law._conditions)
    if any(diverging_sides(law, 2)):
        raise UndefinedError(f"the skewness of {law._name} is undefined: its variance is not finite")
    if (infinite := divergence(law, "moment", 3)) is not None:
        return infinite
    _, _, variance, third = all_of(law, "cumulant", 3)
    if is_zero(variance) or (not law._symbols and law._lattice is not None and law._lattice.span == 0):
        raise UndefinedError(f"the skewness of {law._name} is undefined: its variance is 0")
    return ZERO if is_zero(third) or _centre(law) is not None else third / power(variance, fmpq(3, 2))


def transform(law: Law, argument: Argument) -> Scalar:
    assume(*law._conditions)
    try:
        return law._transform_at(argument)
    except Diverges:
        return INFINITY


def pgf(law: Law, z: Parameter, effort: Effort) -> RealOrFormula:
    if law._symbols or is_symbolic(z) or z > 0:
        return transform(law, Argument.of_pgf(z))
    if z == 0:
        low = law._support.low
        return INFINITY if low is None or low < 0 else transform_at_zero(law, effort)
    lattice = law._lattice
    if lattice is None or lattice.origin.q != 1 or lattice.span.q != 1:
        raise UndefinedError("a pgf at a negative point needs a model whose values are whole numbers")
    is_summed = law._is_distribution and law._has_endless_table and lattice.span != 0
    if is_summed and z >= -1 and law._support.low is not None:
        return _summed_pgf(law, z, None, effort)
    if is_infinite(absolute := transform(law, Argument.of_pgf(-z))):
        raise UndefinedError("the pgf's series does not converge absolutely at that point")
    if not law._is_distribution:
        return transform(law, Argument.of_pgf(z))
    if lattice.span == 0:
        return power(z, lattice.origin)
    if is_summed:
        return _summed_pgf(law, z, absolute, effort)
    return power(z, lattice.origin) * law._node.pgf(power(z, lattice.span))


def _summed_pgf(law: Law, z: fmpq, absolute: Real | None, effort: Effort) -> Real:
    """The first terms of Σ P(X = k)·z^k, and a bound on the sum of the others' sizes.

    That is `absolute`, which is E|z|^X, less the sizes of the first terms. Without it |z| ≤ 1 and the law
    has a lowest value, so the bound is the mass that is left times the size of the next power.
    """
    (origin, span), (low, high) = lattice_of(law), law._support
    centre = next(point for point in (low, high, origin) if point is not None)
    terms = _FIRST_TERMS
    while True:
        first, last = centre - terms * span, centre + terms * span
        points = lattice_points(law, first if low is None else low, last if high is None else min(last, high))
        masses = law._measure("pmf", points, effort)
        found = [mass * power(ball(z), k) for k, mass in zip(points, masses, strict=True)]
        head = ball(add(found))
        if absolute is None:
            rest = ball(power(ball(-z), points[-1] + span) * law._at("sf", points[-1], effort))
        else:
            rest = ball(absolute - add([abs(term) for term in found]))
        whole: Real = head + plus_minus(rest)
        # Once rounding errors outweigh the rest, only more bits can help.
        if accuracy(whole) >= effort.bits or rest.abs_upper() <= 4 * (head.rad() + rest.rad()):
            return whole
        if (terms := 4 * terms) > _MOST_TERMS:
            effort.stop_refining(f"the masses of {law._name} fall too slowly to be summed further")
            return whole


def transform_at_zero(law: Law, effort: Effort) -> RealOrFormula:
    return law._at("pmf", ZERO, effort) if law._is_distribution else law._transform(Argument.of_pgf(ZERO))


def tidy(result: Scalar) -> Expr:
    """A formula as a SymPy expression, factored where that is quick and shorter."""
    import sympy

    if not is_symbolic(result):
        if not isinstance(result, fmpq):
            if not is_infinite(result):
                raise AssertionError("a ball entered a symbolic result")
            return sympy.oo if result > 0 else -sympy.oo
        return sympy.Rational(int(result.p), int(result.q))
    # `factor` takes exp(a/b) for a power of degree a, and never returns: give it small polynomials only.
    exponents = [power.exp for power in result.atoms(sympy.Pow)]
    if result.atoms(sympy.Function) or not all(exponent.is_Integer for exponent in exponents):
        return result
    if sum(map(abs, exponents)) > _MOST_DEGREE or sympy.count_ops(result) > _MOST_OPERATIONS:
        return result
    return min(result, sympy.factor(result), key=sympy.count_ops)
