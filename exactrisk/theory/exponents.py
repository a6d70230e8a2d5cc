"""The exponent at which a claim's moment generating function reaches a target."""

from flint import fmpq

from exactrisk.errors import UndefinedError, UnsupportedError
from exactrisk.kernels.node import Diverges
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.routes.closed_sums import single_gamma
from exactrisk.numbers.cases import holds
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import log, power, sqrt
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import INFINITY, UNKNOWN, Real, RealOrFormula, lower_end, upper_end
from exactrisk.numbers.roots import crossing

# A root is found to this many more bits than its result needs.
_ROOT_SPARE_BITS = 16


def _positive_root(square: RealOrFormula, linear: RealOrFormula, value: RealOrFormula) -> RealOrFormula:
    """The y > 0 with square·y² + linear·y = value, where all three are positive or `square` is 0."""
    return (
        value / linear if square == 0 else 2 * value / (linear + sqrt(linear * linear + 4 * square * value))
    )


def _two_gammas(claims: Mixture, target: RealOrFormula) -> RealOrFormula | None:
    (v, first), (w, second) = claims._components
    if not (isinstance(first, Gamma) and isinstance(second, Gamma)):
        return None
    # A part without weight would lend its rate to the quadratic as a false root.
    for weight, other in ((v, second), (w, first)):
        if not holds(weight > 0):
            return solved_mgf_root(other, target)
    a, b = first._rate, second._rate
    if a == b and (first._shape, second._shape) == (ONE, 2 * ONE):
        return a * (1 - 1 / _positive_root(w, v, target))
    if not first._shape == second._shape == 1:
        return None
    # v·a/(a − t) + w·b/(b − t) = target is a quadratic, whose smaller root is below both rates.
    middle = target * (a + b) - v * a - w * b
    return (middle - sqrt(middle * middle - 4 * target * (target - 1) * a * b)) / (2 * target)


def solved_mgf_root(claims: Model, target: RealOrFormula) -> RealOrFormula | None:
    """The root as a formula, where the equation comes down to a power or a quadratic."""
    if (gamma := single_gamma(claims)) is not None:
        scale, shape = gamma
        return (1 - power(target, -1 / shape)) / scale
    if isinstance(claims, Mixture) and len(claims._components) == 2:
        return _two_gammas(claims, target)
    if not isinstance(claims, Discrete):
        return None
    table = dict(zip(claims._amounts, claims._masses, strict=True))
    rest = target - table.pop(ZERO, ZERO)
    step = next(iter(table))
    if not table.keys() <= {step, 2 * step}:
        return None
    return log(_positive_root(table.get(2 * step, ZERO), table[step], rest)) / step


def mgf_root(claims: Model, target: RealOrFormula, effort: Effort) -> RealOrFormula:
    """The t > 0 with E exp(t·X) = target > 1, for light-tailed claims that are not negative."""
    if (solved := solved_mgf_root(claims, target)) is not None:
        return solved
    if wants_formulas():
        raise UnsupportedError(f"the exponent has no closed form for {claims._name}")

    def excess(t: fmpq) -> Real:
        try:
            value: Real = log(claims._transform(Argument.of_mgf(t)) / target)
        except Diverges:
            return INFINITY
        return value

    # By Jensen's inequality the root is at most this.
    root = crossing(
        excess, ZERO, upper_end(2 * log(target) / claims._mean()), None, effort.bits + _ROOT_SPARE_BITS
    )
    if excess(upper_end(root)) is INFINITY and excess(lower_end(root)) < -fmpq(1, 2 ** (effort.bits // 2)):
        raise UndefinedError(
            f"the mgf of {claims._name} diverges before it reaches the level that defines the exponent"
        )
    # A bracket that ends in divergence has not shown a root yet.
    return root if excess(upper_end(root)) is not INFINITY else UNKNOWN
