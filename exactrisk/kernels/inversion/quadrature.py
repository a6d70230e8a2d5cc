"""The Laplace transform of a ray's density, by the trapezoid rule in log y along a turned ray."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

from flint import acb, acb_poly, arb, fmpq, fmpz, fmpz_poly

from exactrisk.errors import LimitError
from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.exponential_sums import ExponentialSum, progression
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.real import Imprecise, disc, plus_minus, rough_log, unscaled
from exactrisk.numbers.series import Series, coefficients

# The nodes stay within exp(±this).
_WIDEST_LOG = 1 << 17
# Points s share a Taylor series within this share of their size.
_SPREAD = 0.2
# A series at y = 0 takes the nodes up to its disc's radius over this.
_SERIES_GAIN = 8


@dataclass(frozen=True)
class Turn:
    """Nodes y = exp(i·step − √−1·angle) for whole i, and a strip of `width` on either side of that angle.

    The rule serves every s with Re(s·y) ≥ 0 in the strip, and Re(s·y) ≥ damping·|y| within half a step of the
    angle, and with |s| ≤ `largest`. It aims at an error of exp(−goal).
    """

    angle: fmpq
    width: fmpq
    step: fmpq
    damping: arb
    largest: arb
    goal: float

    def node(self, index: int) -> acb:
        return acb(index * self.step, -self.angle).exp()

    def serves(self, s: acb) -> bool:
        """Re(s·y)/|y| is concave in arg y where it is positive, so the edges decide."""

        def holds_within(spread: fmpq, least: arb) -> bool:
            return all((s * acb(0, side - self.angle).exp()).real >= least for side in (-spread, spread))

        in_strip = holds_within(self.width, arb(0))
        return in_strip and holds_within(self.step / 2, self.damping) and abs(s) <= self.largest


def _first_index(is_small: Callable[[int], bool], start: int, stride: int, turn: Turn) -> int:
    """An index on the way from `start`, by strides of this sign, that is about the first to pass."""
    near, far = start, start + stride
    while not is_small(far):
        near, far = far, start + 2 * (far - start)
        if abs(far * turn.step) > _WIDEST_LOG:
            raise LimitError("a claim's density spans too many orders of magnitude")
    while abs(far - near) > abs(stride):
        middle = (near + far) // 2
        near, far = (near, middle) if is_small(middle) else (middle, far)
    return far


class Rule:
    """The nodes from `first` to `last` for one ray, and a bound on the error at every s that the turn serves."""

    def __init__(self, ray: Ray, turn: Turn) -> None:
        if not (0 < turn.step <= 2 * turn.width and turn.angle >= 0 and turn.damping > 0):
            raise Imprecise
        self.ray, self.turn = ray, turn
        near = ray.turned(turn.angle + turn.step / 2)

        # By the mean value over discs of radius step/2, a sum of nodes is at most 4/π times an integral beside it.
        def head(first: int) -> arb:
            return 2 * near.head(arb(first * turn.step).exp())

        def tail(last: int) -> arb:
            radius = arb(last * turn.step).exp()
            return 2 * near.tail(radius) * (-turn.damping * radius).exp()

        allowed, stride = arb(-turn.goal).exp(), math.ceil(1 / float(4 * turn.step))
        start = int(float(-turn.damping.log() / turn.step))
        if tail(start) < allowed:
            self.last = _first_index(lambda i: not tail(i) < allowed, start, -stride, turn) + stride
        else:
            self.last = _first_index(lambda i: tail(i) < allowed, start, stride, turn)
        strip = 2 * ray.turned(turn.angle + turn.width).whole()
        self.error = strip / (2 * arb.pi() * turn.width / turn.step).expm1() + tail(self.last)
        # The terms of a series for the nodes before the first. With none, those nodes are skipped.
        self.series_terms = 0
        if not self._start_with_series():
            self.first = _first_index(lambda i: head(i) < allowed, self.last, -stride, turn)
            self.error += head(self.first)

    def _start_with_series(self) -> bool:
        """Where g is analytic at 0, most nodes are so small that g(y)·exp(−s·y) is a short series there.

        If that is at most B for |y| ≤ R, its n-th coefficient is at most B/Rⁿ. The nodes below ρ sum y^(n+1)·step
        to at most ρ^(n+1).
        """
        radius = (self.ray.radius() / 4).min(1 / self.turn.largest).lower()
        if not radius > 0 or not (largest := acb(self.ray.density(disc(radius))).abs_upper()).is_finite():
            return False
        self.first = min(math.floor(rough_log(radius / _SERIES_GAIN) / float(self.turn.step)), self.last)
        start = arb(self.first * self.turn.step).exp()
        size, ratio = largest * (self.turn.largest * radius).exp() * start, start / radius
        if not ratio < 1:
            return False
        self.series_terms = max(math.ceil((self.turn.goal + rough_log(size)) / -rough_log(ratio)), 2)
        self.error += size * ratio**self.series_terms / (1 - ratio)
        return True

    def series(self) -> acb_poly:
        """The nodes before the first, as a polynomial in s. For yⁿ they add up to a geometric series."""
        terms, step = self.series_terms, self.turn.step
        if not terms:
            return acb_poly([])
        density = coefficients(self.ray.density(Series.variable(arb(0), terms)), terms)
        logarithm = acb(self.first * step, -self.turn.angle)
        sums = [(logarithm * n).exp() * step / arb(n * step).expm1() for n in range(1, terms + 1)]
        return acb_poly(
            [
                sum(map(mul, sums[j:], density), acb(0)) * fmpq((-1) ** j, math.factorial(j))
                for j in range(terms)
            ]
        )

    def __len__(self) -> int:
        return self.last - self.first + 1

    def terms(self) -> tuple[list[acb], list[acb]]:
        """The nodes y, and their weights step·y·g(y)."""
        step = acb(self.turn.step)
        nodes = progression(self.turn.node(self.first), step, len(self))
        return nodes, [self.ray.density(y) * y * step for y in nodes]


def _fixed_point(values: Sequence[acb], bits: int) -> tuple[fmpz_poly, fmpz_poly, arb]:
    """Real and imaginary parts as integers over 2^bits, and the largest modulus of an error."""
    if not all(map(acb.is_finite, values)):
        raise Imprecise
    scale, worst = arb(fmpz(1) << bits), reduce(arb.max, map(acb.rad, values))
    scaled = [value.mid() * scale for value in values]
    with working(max(precision(), bits) + 64):
        real, imaginary = (
            fmpz_poly([part.mid().floor().mid().fmpz() for part in parts])
            for parts in ((value.real for value in scaled), (value.imag for value in scaled))
        )
    # Scaling may round by a relative 2^−precision, and the floor by a unit in each part.
    largest = max(real.height_bits(), imaginary.height_bits(), bits)
    return real, imaginary, worst + unscaled(2, bits) + unscaled(8, precision() + bits - largest)


def _sliding_products(weights: Sequence[acb], kernel: Sequence[acb]) -> list[acb]:
    """Σ weights[i]·kernel[i + j] for each j, by three integer products. The true kernel has modulus at most 1."""
    bits = precision()
    (a, b, weight_error), (c, d, kernel_error) = _fixed_point(weights[::-1], bits), _fixed_point(kernel, bits)
    ac, bd, both = (left.mul_low(right, len(kernel)) for left, right in ((a, c), (b, d), (a + b, c + d)))
    size = sum(map(acb.abs_upper, weights), arb(0))
    error = plus_minus(size * kernel_error + len(weights) * weight_error * (1 + kernel_error))
    unit = unscaled(1, 2 * bits)
    return [
        acb((ac[k] - bd[k]) * unit + error, (both[k] - ac[k] - bd[k]) * unit + error)
        for k in range(len(weights) - 1, len(kernel))
    ]


class Transform:
    """A rule with its terms, which gives the transform at the points that its turn serves."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._nodes, self._weights = rule.terms()
        self._series, self._error = rule.series(), disc(rule.error)

    def _completed(self, points: Sequence[acb], sums: Sequence[acb]) -> list[acb]:
        return [value + self._series(s) + self._error for s, value in zip(points, sums, strict=True)]

    def at(self, points: Sequence[acb]) -> list[acb]:
        turn = self._rule.turn
        terms = ExponentialSum(
            self._weights, [-y for y in self._nodes], acb(turn.step), arb(-turn.goal).exp()
        )
        return self._completed(points, terms.at(points, _SPREAD))

    def along(self, vertex: arb, offsets: Sequence[acb]) -> list[acb]:
        """At s = vertex + t, for offsets t that each are exp(step) times the one before, with Re(t·y) ≥ 0.

        The product t·y depends only on the sum of the two indices, so one convolution gives them all.
        """
        first = offsets[0] * self._nodes[0]
        if not first.real >= 0:
            raise Imprecise
        damped = list(map(mul, self._weights, map(acb.exp, map(acb(-vertex).__mul__, self._nodes))))
        step, length = acb(self._rule.turn.step), len(damped) + len(offsets) - 1
        kernel = list(map(acb.exp, progression(-first, step, length)))
        return self._completed([t + vertex for t in offsets], _sliding_products(damped, kernel))
