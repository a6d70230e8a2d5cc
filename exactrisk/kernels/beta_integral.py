"""The incomplete beta integral, also where the complete one diverges. Limited moments of power tails need that."""

from flint import arb, fmpq

from exactrisk.kernels.special import beta_tails
from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import gamma, power
from exactrisk.numbers.exact import ZERO, Scalar
from exactrisk.numbers.real import Real, ball, is_zero

_GUARD_BITS = 32
# For the budget: the operations in a hypergeometric value, for each bit.
_OPERATIONS_PER_BIT = 4


def _is_whole(number: Real) -> bool:
    return isinstance(number, fmpq) and number.q == 1


def _by_hypergeometric(a: Real, b: Real, odds: Real) -> Real:
    """With u = w/(1 + w) it is ∫ w^(a−1)·(1 + w)^−(a+b) dw up to the odds, which is Euler's integral for ₂F₁."""
    current_effort().spend_operations(_OPERATIONS_PER_BIT * precision())
    with working(precision() + _GUARD_BITS):
        # FLINT must be told which differences of the parameters are whole, as balls cannot show it.
        series = ball(-odds).hypgeom_2f1(
            arb(a + b), arb(a), arb(a + 1), ab=_is_whole(b), ac=_is_whole(b), bc=True, abc=_is_whole(a + b)
        )
        integral: Real = power(odds, a) / a * series
        return integral


def beta_integral(a: Scalar, b: Scalar, point: Scalar, rest: Scalar) -> Scalar:
    """∫ u^(a−1)·(1 − u)^(b−1) du from 0 to `point`, for a > 0 and any b, as a ball or a formula.

    `rest` is 1 − point. The caller gives both, as either may be too small to be found from the other.
    """
    if is_zero(point):
        return ZERO
    if wants_formulas():
        import sympy

        return sympy.betainc(a, b, 0, point)
    if not b > 0:
        return _by_hypergeometric(a, b, point / rest)
    whole = gamma(a) * gamma(b) / gamma(a + b)
    if is_zero(rest):
        return whole
    return whole * (beta_tails(a, b, point)[0] if point < rest else beta_tails(b, a, rest)[1])
