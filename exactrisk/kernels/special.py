"""The regularised incomplete gamma and beta functions, accurate in both tails at any size.

FLINT's own routines return useless balls, slowly, for many large arguments. Here the tail on
the far side of the mode is computed directly, and the other is its complement.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from flint import acb, arb, fmpq, fmpz

from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.real import Real, accuracy, ball, plus_minus, rough, rough_log, unscaled, up_to

Derivatives = Callable[[Any], tuple[Any, Any, Any]]
"""u ↦ (φ, φ′, φ″), for real and complex balls."""

_SERIES_TERMS_PER_BIT = 20
_SMALL_SHAPE = 30
_LARGE_SHAPE = 2_000
_SPARE_BITS = 32
# A tail is worth about this many steps from one shape to the next.
LONGEST_CLIMB = 200
_SLOW_RATIO = 0.95
# A tail is found from its complement only if that loses at most this many times the bits asked for.
_MOST_COMPLEMENT_FACTOR = 2
_LARGEST_FLINT_SHAPE = 10**7
_LARGEST_SMALL_SHAPE_POINT = 10**6
# Keeps a guess finite at a point that underflows.
_LEAST_POINT = 1e-9
# A little above log 2, so that exp(−this·bits) is below 2^−bits.
_NATS_PER_BIT = 0.7
# A little above 1/log 2: the complement of a tail near exp(−x) loses so many bits for each unit of x.
_BITS_PER_NAT = 1.5
# FLINT's Q(a, x) is tried once more with this many times the bits.
_RETRY_FACTOR = 3
# Below the range of its asymptotic series, FLINT's E₁(x) loses about so many bits for each unit of x.
_E1_BITS_PER_UNIT = 3
# For the logarithms' guard bits, on top of what their size takes.
_SIZE_SPARE_BITS = 16
# For the budget: the operations in a term of a series, and in a value of an integrand.
_TERM_OPERATIONS = 4
_INTEGRAND_OPERATIONS = 60
# A gamma tail with this many bits takes about as many operations.
_GAMMA_BITS = 8192
# For each bit of a tail with a large shape.
_LARGE_SHAPE_OPERATIONS = 12


def _series(ratio: Callable[[int], arb], limit: arb, bits: int) -> arb | None:
    """1 + r₀ + r₀r₁ + …, for ratios that move monotonically to `limit`. None if that is slow."""
    most = _SERIES_TERMS_PER_BIT * bits
    if not ratio(most // 2) < math.exp(-2 * bits / most):
        return None
    term, result, tolerance = arb(1), arb(1), unscaled(1, bits)
    for n in range(most):
        step = ratio(n)
        # No later ratio exceeds this one and the limit, so the rest is below a geometric series.
        if term < tolerance and (largest := step.max(limit)) < 1:
            current_effort().spend_operations(n * _TERM_OPERATIONS)
            return result + up_to(term * largest / (1 - largest))
        term *= step
        result += term
    return None


def integrate(
    integrand: Callable[[acb, bool], acb], start: arb, end: arb, relative: arb, absolute: arb
) -> arb:
    """FLINT's rigorous integral. The integrand must give NaN wherever it may not be analytic."""
    raised: list[BaseException] = []
    effort = current_effort()

    def guarded(z: acb, analytic: bool) -> acb:
        try:
            effort.spend_operations(_INTEGRAND_OPERATIONS)
            return acb(0) if raised else integrand(z, analytic)
        except BaseException as error:
            # FLINT cannot pass an exception up, Ctrl-C included; zeros end its work quickly.
            raised.append(error)
            return acb(0)

    result = acb.integral(guarded, start, end, rel_tol=relative, abs_tol=absolute)
    if raised:
        raise raised[0]
    return arb(result.real)


def _integral(derivatives: Derivatives, bits: int) -> arb:
    """∫₀^∞ exp(φ(u)) du for a concave φ with φ(0) = 0 that is analytic for |Im u| < 1."""
    _, slope, curvature = derivatives(arb(0))
    scale = (1 / (abs(slope) + abs(curvature).sqrt())).min(1).mid()
    end = 1
    while not (last := derivatives(end * scale)[0]) < -_NATS_PER_BIT * bits:
        end *= 2
        if end.bit_length() > precision():
            return arb.nan()

    def integrand(w: acb, _analytic: bool) -> acb:
        u = w * scale
        if not abs(u.imag) < 1:
            return acb(arb.nan())
        # Taylor's form: on a wide ball the large terms of φ itself would not cancel.
        middle = u.mid()
        value, first, _ = derivatives(middle)
        step = u - middle
        return acb((value + step * (first + step * derivatives(u)[2] / 2)).exp())

    tolerance = unscaled(1, bits)
    body = integrate(integrand, arb(0), arb(end), tolerance, tolerance)
    # Past the end a concave φ lies under its chord from 0, which bounds the rest.
    return arb(scale * (body + plus_minus(last.exp() * end / last)))


def _size_bits(*values: Real) -> int:
    """Guard bits for the logarithms of these numbers' powers, which nearly cancel."""
    mantissa, exponent = sum((ball(value).abs_upper() for value in values), arb(2)).upper().man_exp()
    return 2 * int(mantissa.bit_length() + exponent) + _SIZE_SPARE_BITS


def _complement_precision(small: arb) -> int:
    """Enough to find a number of about this size as 1 minus another."""
    return precision() + max(math.ceil(-rough_log(small) / math.log(2)), 0) + _SPARE_BITS


def _gamma_integral(a: arb, x: arb, side: int, bits: int) -> arb:
    # Substitute t = x·exp(side·u).
    def derivatives(u: Any) -> tuple[Any, Any, Any]:
        t = x * (side * u).exp()
        return side * a * u - (t - x), side * (a - t), -t

    return _integral(derivatives, bits)


def _fraction_levels(x: float, bits: int) -> int:
    """A guess for Legendre's fraction: n levels leave about exp(−4·√(n·x)), and x^−2n while n is small."""
    nats = _NATS_PER_BIT * bits
    return math.ceil((nats / 4) ** 2 / max(x, _LEAST_POINT) + nats / (2 * math.log(2 + x)))


def _small_shape_upper(a: arb, x: arb, front: arb, bits: int) -> arb | None:
    """Q(a, x) for x above a, where FLINT is slow. `front` is x^a·exp(−x)/Γ(a). None if this is slow too."""
    whole = math.floor(rough(a))
    part, levels = a - whole, _fraction_levels(rough(x), bits)
    if not (x > a and 0 < part < 1):
        return None
    if levels > bits:
        if not x < _SMALL_SHAPE * 2:
            return None
        with working(precision() + int(_BITS_PER_NAT * rough(x))):
            series = _series(lambda n: x / (a + (n + 1)), arb(0), precision())
            return None if series is None else 1 - (a * x.log() - x - a.lgamma()).exp() * series / a
    # Legendre's continued fraction at a shape below 1 has positive terms, so its rest lies in this range.
    rest = x.union(x + levels + 1)
    for n in range(levels, 0, -1):
        rest = x + (n - part) / (1 + n / rest)
    scaled = 1 / rest
    for n in range(whole):
        scaled = (1 + (part + n) * scaled) / x
    return front * scaled


def _flint_upper(a: arb, x: arb) -> arb:
    if a > _LARGE_SHAPE:
        current_effort().spend_operations(_LARGE_SHAPE_OPERATIONS * precision())
    return x.gamma_upper(a, regularized=1)


def gamma_tails(shape: Real, point: Real) -> tuple[arb, arb]:
    """P(a, x) and Q(a, x) = 1 − P(a, x), for a > 0 and x > 0."""
    bits = precision()
    current_effort().spend_operations(bits * bits / _GAMMA_BITS)
    with working(bits + _size_bits(shape, point)):
        a, x = ball(shape), ball(point)
        front = (a * x.log() - x - a.lgamma()).exp()
        wanted = min(bits, accuracy(x), accuracy(a)) - 32
        quick = (
            _small_shape_upper(a, x, front, bits)
            if a < _SMALL_SHAPE and x < _LARGEST_SMALL_SHAPE_POINT
            else None
        )
        if quick is not None and accuracy(quick) >= wanted:
            return 1 - quick, quick
        if _LARGE_SHAPE < a < _LARGEST_FLINT_SHAPE and x < a and front > unscaled(1, bits):
            # Near the mode the series is long, and the complement loses few bits.
            with working(_complement_precision(front)):
                upper = _flint_upper(ball(shape), ball(point))
                if accuracy(lower := 1 - upper) >= wanted:
                    return lower, upper
        if x.mid() < a.mid():
            series = _series(lambda n: x / (a + (n + 1)), arb(0), bits)
            lower = front * (_gamma_integral(a, x, -1, bits) if series is None else series / a)
            return lower, 1 - lower
        upper = _flint_upper(a, x) if a < _LARGEST_FLINT_SHAPE else arb.nan()
        if accuracy(upper) < wanted and a < _LARGEST_FLINT_SHAPE:
            with working(_RETRY_FACTOR * precision()):
                upper = _flint_upper(ball(shape), ball(point))
        if accuracy(upper) < wanted - _size_bits(shape, point):
            upper = front * _gamma_integral(a, x, 1, bits)
        return 1 - upper, upper


def gamma_tail_ladder(shapes: Sequence[fmpq], point: fmpq, side: int) -> list[arb]:
    """Q(a, x) for side 1 or P(a, x) for side −1, at many shapes.

    Q(a + 1) − Q(a) = P(a) − P(a + 1) = x^a·exp(−x)/Γ(a + 1). Each tail climbs the way in which it grows.
    """
    found = [arb.nan()] * len(shapes)
    # For each fractional part, the last shape, its tail and its step.
    rungs: dict[tuple[fmpz, fmpz], tuple[fmpq, arb, arb]] = {}
    with working(precision() + _size_bits(max(shapes), point)):
        x = arb(point)
        for i, shape in sorted(enumerate(shapes), key=lambda pair: pair[1])[::side]:
            fraction, a = (shape.p % shape.q, shape.q), arb(shape)
            if fraction in rungs and abs(shape - rungs[fraction][0]) <= LONGEST_CLIMB:
                last, tail, step = rungs[fraction]
                steps = int(abs(shape - last))
                for n in reversed(range(steps)):
                    if side > 0:
                        tail, step = tail + step, step * x / (a - n)
                    else:
                        step = step * (a + (n + 1)) / x
                        tail += step
                current_effort().spend_operations(steps * _TERM_OPERATIONS)
            else:
                tail, step = gamma_tails(shape, point)[side > 0], (a * x.log() - x - (a + 1).lgamma()).exp()
            rungs[fraction], found[i] = (shape, tail, step), tail
    return found


def _beta_series(a: arb, b: arb, x: arb, bits: int) -> arb | None:
    """What `_scaled_beta` gives, if its series is short."""
    series = _series(lambda n: x * (a + b + n) / (a + (n + 1)), x, bits)
    return None if series is None else series / a


def _scaled_beta(a: arb, b: arb, x: arb, rest: arb, bits: int) -> arb:
    """∫₀^x t^(a−1)·(1 − t)^(b−1) dt, divided by x^a·(1 − x)^b; `rest` is 1 − x."""
    if (series := _beta_series(a, b, x, bits)) is not None:
        return series

    # Substitute logit(t) = logit(x) − u.
    def derivatives(u: Any) -> tuple[Any, Any, Any]:
        part = x * (-u).exp()
        whole = rest + part
        t = part / whole
        return -a * u - (a + b) * whole.log(), (a + b) * t - a, -(a + b) * t * (rest / whole)

    return _integral(derivatives, bits)


def _beta_front(a: arb, b: arb, x: arb, rest: arb) -> arb:
    """x^a·(1 − x)^b/B(a, b)."""
    return arb(a * x.log() + b * rest.log() + (a + b).lgamma() - a.lgamma() - b.lgamma()).exp()


def _beta_below_mode(first: Real, second: Real, point: Real, rest: Real, bits: int) -> arb:
    """I_x(a, b), where `rest` is 1 − x."""
    a, b, x, y = map(ball, (first, second, point, rest))
    front = _beta_front(a, b, x, y)
    if x > _SLOW_RATIO and front > unscaled(1, _MOST_COMPLEMENT_FACTOR * bits):
        # Near 1 the series is too long, and that of the complement is far quicker than an integral.
        with working(_complement_precision(front / a)):
            a, b, x, y = map(ball, (first, second, point, rest))
            if (series := _beta_series(b, a, y, precision())) is not None:
                tail = 1 - _beta_front(a, b, x, y) * series
                if accuracy(tail) >= bits:
                    return tail
    return front * _scaled_beta(a, b, x, y, bits)


def beta_tails(first: Real, second: Real, point: Real) -> tuple[Real, Real]:
    """I_x(a, b) and 1 − I_x(a, b), for a, b > 0 and 0 < x < 1."""
    if first == second and 2 * point == 1:
        return point, point
    bits = precision()
    with working(bits + _size_bits(first, second)):
        rest = 1 - point
        if rough(point * second / (rest * first)) <= 1:
            lower = _beta_below_mode(first, second, point, rest, bits)
            return lower, 1 - lower
        upper = _beta_below_mode(second, first, rest, point, bits)
        return 1 - upper, upper


def _slow_logarithmic_remainder(first: int, t: arb, bits: int) -> arb:
    """Σ f(n) over n ≥ first for f(n) = exp(−t·n)/n, by Euler–Maclaurin from a point a on.

    Every derivative of f keeps its sign, so the remainder is at most the last correction that is added.
    Differentiating n·f(n) gives d(m) = (t^m + m·d(m − 1))/a for d(m) = |f^(m)(a)|·exp(t·a).
    """
    a = max(first, bits)
    head = sum(((-t * n).exp() / n for n in range(first, a)), arb(0))
    derivative, raised, factorial = 1 / arb(a), arb(1), arb(1)
    corrections = last = derivative / 2
    for m in range(1, bits):
        raised, factorial = raised * t, factorial * (m + 1)
        derivative = (raised + m * derivative) / a
        if m % 2:
            last = derivative * fmpq.bernoulli(m + 1) / factorial
            corrections += last
            if abs(last) < corrections * unscaled(1, bits):
                break
    current_effort().spend_operations(_TERM_OPERATIONS * bits)
    return arb(head + _exponential_integral(t * a) + (-t * a).exp() * (corrections + plus_minus(last)))


def _exponential_integral(x: arb) -> arb:
    """E₁(x) for x > 0: its value at the midpoint, and the radius times its steepest slope."""
    if not x > 0:
        return arb.nan()
    with working(precision() + _E1_BITS_PER_UNIT * int(min(rough(x), precision()))):
        return arb(x.mid().expint(1) + plus_minus(x.rad() * (-x.lower()).exp() / x.lower()))


def logarithmic_remainder(first: int, point: Real) -> arb:
    """Σ x^n/n over n ≥ first, which is the incomplete beta integral with a second shape of 0."""
    bits = precision()
    with working(bits + _size_bits(arb(first))):
        a, x = arb(first), ball(point)
        if x > _SLOW_RATIO:
            return _slow_logarithmic_remainder(first, -ball(point - 1).log1p(), bits)
        return arb((a * x.log()).exp() * _scaled_beta(a, arb(0), x, ball(1 - point), bits))


def gamma_tail(shape: Scalar, point: Scalar, side: int) -> Scalar:
    """Q(a, x) for the right side and P(a, x) for the left, as a ball or a formula."""
    if wants_formulas():
        import sympy

        return (sympy.uppergamma if side > 0 else sympy.lowergamma)(shape, point) / sympy.gamma(shape)
    if shape == 1:
        return ball(-point).exp() if side > 0 else -ball(-point).expm1()
    return gamma_tails(shape, point)[side > 0]
