"""Laws built from other laws. Tilting passes through each of these to its parts."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from flint import acb, arb, fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.carriers import Truncated, above_zero
from exactrisk.kernels.node import DIVERGENT, Guess, Node, gathered
from exactrisk.kernels.polynomial import products
from exactrisk.kernels.table import mixture_guess, to_float
from exactrisk.kernels.window import Frame, Window
from exactrisk.numbers.elementary import add, power, product
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, ball, ceil_scaled, is_zero, rough_log, total

_OPERATIONS_PER_PART = 5


def _end(pick: Callable[[list[int]], int], ends: Iterable[int | None]) -> int | None:
    listed = list(ends)
    return None if None in listed else pick([end for end in listed if end is not None])


def times(factor: int | None, end: int | None) -> int | None:
    """A product of ends, where None is infinite and zero times anything is zero."""
    if factor == 0 or end == 0:
        return 0
    return None if factor is None or end is None else factor * end


class Moved(Node):
    """scale·K + shift, for a scale other than zero."""

    def __init__(self, inner: Node, scale: int, shift: int) -> None:
        self.inner, self.scale, self.shift = inner, scale, shift
        ends = [None if end is None else scale * end + shift for end in (inner.low, inner.high)]
        self.low, self.high = ends if scale > 0 else ends[::-1]
        self.nonnegative = inner.nonnegative and scale > 0 and shift >= 0

    def pgf(self, z: Scalar) -> Scalar:
        return self.inner.pgf(power(z, self.scale)) * power(z, self.shift)

    def operations(self, t: float, angle: float) -> float:
        scale = to_float(self.scale)
        return 10 + self.inner.operations(scale * t, abs(scale) * angle)

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        values = self.inner.pgf_at_all([power(z, self.scale) for z in points])
        return [value * power(z, self.shift) for z, value in zip(points, values, strict=True)]

    def decay(self, tilt: arb) -> dict[int, Real]:
        return gathered(
            (a * self.scale, w) for a, w in self.inner.decay(ball(power(tilt, self.scale))).items()
        )

    def work(self, t: float, bits: int, cells: float) -> float:
        scale = to_float(self.scale)
        return self.inner.work(scale * t, bits, cells / abs(scale))

    def length(self, t: float, bits: int, cells: float) -> float:
        scale = to_float(self.scale)
        return abs(scale) * self.inner.length(scale * t, bits, cells / abs(scale))

    def window_operations(self, t: float) -> float:
        return 10 + self.inner.window_operations(to_float(self.scale) * t)

    def damping(self, tilt: arb) -> Real:
        return self.inner.damping(tilt) if self.scale == 1 and self.nonnegative else ZERO

    def listed(self, tilt: arb) -> list[tuple[int, Real]]:
        return [(k * self.scale + self.shift, g) for k, g in self.inner.listed(ball(power(tilt, self.scale)))]

    def mean(self) -> Real:
        return self.scale * self.inner.mean() + self.shift

    def guess(self, t: float) -> Guess:
        scale, shift = to_float(self.scale), to_float(self.shift)
        inner = self.inner.guess(scale * t)
        return Guess(inner.log_mgf + shift * t, scale * inner.mean + shift, scale * scale * inner.variance)

    def window(self, frame: Frame, tilt: arb) -> Window:
        inner = self.inner.window(frame.before_move(self.scale, self.shift), ball(power(tilt, self.scale)))
        return frame.move(inner, self.scale, self.shift)

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        if not self.nonnegative:
            return super().random_sum(frame, tilt, term)
        inner = self.inner.random_sum(frame, ball(power(tilt, self.scale)), frame.power(term, self.scale))
        return frame.multiply(inner, frame.power(term, self.shift))


def moved(inner: Node, scale: int, shift: int) -> Node:
    return inner if (scale, shift) == (1, 0) else Moved(inner, scale, shift)


class Convolved(Node):
    """The sum of independent parts, each taken some number of times."""

    def __init__(self, parts: Sequence[tuple[Node, int]]) -> None:
        self.parts = parts
        self.low = _end(sum, (times(copies, node.low) for node, copies in parts))
        self.high = _end(sum, (times(copies, node.high) for node, copies in parts))
        self.nonnegative = all(node.nonnegative for node, _ in parts)

    def pgf(self, z: Scalar) -> Scalar:
        return product([power(node.pgf(z), copies) for node, copies in self.parts])

    def operations(self, t: float, angle: float) -> float:
        return sum(_OPERATIONS_PER_PART + node.operations(t, angle) for node, _ in self.parts)

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        rows = ([power(value, n) for value in node.pgf_at_all(points)] for node, n in self.parts)
        return products(rows, len(points))

    def decay(self, tilt: arb) -> dict[int, Real]:
        return gathered((a, w * n) for node, n in self.parts for a, w in node.decay(tilt).items())

    def work(self, t: float, bits: int, cells: float) -> float:
        return self.length(t, bits, cells) + sum(node.work(t, bits, cells) for node, _ in self.parts)

    def window_operations(self, t: float) -> float:
        return sum(_OPERATIONS_PER_PART + node.window_operations(t) for node, _ in self.parts)

    def damping(self, tilt: arb) -> Real:
        return total(node.damping(tilt) * n for node, n in self.parts) if self.nonnegative else ZERO

    def mean(self) -> Real:
        return total(copies * node.mean() for node, copies in self.parts)

    def guess(self, t: float) -> Guess:
        guesses = [[to_float(copies) * term for term in node.guess(t)] for node, copies in self.parts]
        return Guess(*map(sum, zip(*guesses, strict=True)))

    def window(self, frame: Frame, tilt: arb) -> Window:
        return frame.multiply_all([frame.power(node.window(frame, tilt), n) for node, n in self.parts])

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        if not self.nonnegative or self.high is not None:
            return super().random_sum(frame, tilt, term)
        return frame.multiply_all(
            [frame.power(node.random_sum(frame, tilt, term), n) for node, n in self.parts]
        )


class Mixed(Node):
    """One of the parts, chosen with positive weights that sum to 1."""

    def __init__(self, parts: Sequence[tuple[fmpq, Node]]) -> None:
        self.parts = parts
        self.low = _end(min, (node.low for _, node in parts))
        self.high = _end(max, (node.high for _, node in parts))
        self.nonnegative = all(node.nonnegative for _, node in parts)

    def operations(self, t: float, angle: float) -> float:
        return sum(node.operations(t, angle) for _, node in self.parts)

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        rows = [[value * weight for value in node.pgf_at_all(points)] for weight, node in self.parts]
        return [add(column) for column in zip(*rows, strict=True)]

    def listed(self, tilt: arb) -> list[tuple[int, Real]]:
        whole = self.norm(tilt)
        shares = [(node.norm(tilt) * weight / whole, node) for weight, node in self.parts]
        return [(k, g * share) for share, node in shares for k, g in node.listed(tilt)]

    def pgf(self, z: Scalar) -> Scalar:
        # A part that starts past the cut adds nothing, even if its own masses are irrational.
        length = z.length if isinstance(z, Truncated) and z.poly[0] == 0 else None
        parts = [part for part in self.parts if length is None or (part[1].low or 0) < length]
        return add([weight * node.pgf(z) for weight, node in parts])

    def mean(self) -> Real:
        return total(weight * node.mean() for weight, node in self.parts)

    def guess(self, t: float) -> Guess:
        logs, means, variances = np.array([node.guess(t) for _, node in self.parts]).T
        return mixture_guess(logs + [rough_log(weight) for weight, _ in self.parts], means, variances)

    def _mix(self, frame: Frame, tilt: arb, window_of: Callable[[Node], Window]) -> Window:
        weights = [weight * node.norm(tilt) for weight, node in self.parts]
        whole = total(weights)
        bounds = [frame.floor(weight / whole) for weight in weights]
        return frame.mix([(b, window_of(node)) for b, (_, node) in zip(bounds, self.parts, strict=True) if b])

    def window(self, frame: Frame, tilt: arb) -> Window:
        return self._mix(frame, tilt, lambda node: node.window(frame, tilt))

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return self._mix(frame, tilt, lambda node: node.random_sum(frame, tilt, term))


class Composed(Node):
    """The sum of `count` independent terms. The count lives on 0, 1, 2, …"""

    def __init__(self, count: Node, term: Node) -> None:
        self.count, self.term = count, term
        fewest = max(count.low or 0, 0)
        self.low = times(fewest if term.low is not None and term.low >= 0 else count.high, term.low)
        self.high = times(fewest if term.high is not None and term.high <= 0 else count.high, term.high)
        self.nonnegative = count.nonnegative and term.nonnegative

    def pgf(self, z: Scalar) -> Scalar:
        return self.count.pgf(self.term.pgf(z))

    def operations(self, t: float, angle: float) -> float:
        log_mgf, mean, variance = self.term.guess(t)
        turned = angle * math.sqrt(mean * mean + abs(variance))
        return self.term.operations(t, angle) + self.count.operations(log_mgf, turned)

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        return self.count.pgf_at_all(self.term.pgf_at_all(points))

    def work(self, t: float, bits: int, cells: float) -> float:
        # A random sum is skewed, and so longer than a normal law of its variance.
        whole = self.length(t, 2 * bits, cells)
        term = min(self.term.length(t, bits, cells), whole)
        own = self.count.random_sum_work(self.term.guess(t).log_mgf, bits, term, whole)
        return self.term.work(t, bits, cells) + own

    def window_operations(self, t: float) -> float:
        return self.term.window_operations(t) + self.count.window_operations(self.term.guess(t).log_mgf)

    def decay(self, tilt: arb) -> dict[int, Real]:
        # With h the tilted term's characteristic function, 1 − Re h = Σ g_a·(1 − cos aθ).
        rate = self.count.damping(self.term.norm(tilt))
        return {} if is_zero(rate) else gathered((a, g * rate) for a, g in self.term.listed(tilt))

    def mean(self) -> Real:
        return self.count.mean() * self.term.mean()

    def guess(self, t: float) -> Guess:
        term = self.term.guess(t)
        if not term.is_finite:
            return DIVERGENT
        count = self.count.guess(term.log_mgf)
        variance = count.mean * term.variance + count.variance * term.mean * term.mean
        return Guess(count.log_mgf, count.mean * term.mean, variance)

    def window(self, frame: Frame, tilt: arb) -> Window:
        return self.count.random_sum(frame, self.term.norm(tilt), self.term.window(frame, tilt))


class Positive(Node):
    """A law on 0, 1, 2, … given that it is not 0."""

    def __init__(self, inner: Node, low: int) -> None:
        if not inner.nonnegative:
            raise UnsupportedError("a count with its zero set apart cannot be built from negative parts")
        self.inner = inner
        self.low, self.high, self.nonnegative = low, inner.high, inner.nonnegative

    def at_zero(self) -> Real:
        mass: Real = self.inner.pgf(ZERO)
        return mass

    def pgf(self, z: Scalar) -> Scalar:
        if is_zero(z) or (isinstance(z, Truncated) and z.poly.is_zero()):
            return ZERO
        at_zero = self.at_zero()
        return ONE if z is ONE else above_zero((self.inner.pgf(z) - at_zero) / (1 - at_zero), z)

    def mean(self) -> Real:
        return self.inner.mean() / (1 - self.at_zero())

    def guess(self, t: float) -> Guess:
        inner, at_zero = self.inner.guess(t), self.at_zero()
        if not inner.is_finite:
            return DIVERGENT
        rest = -math.expm1(min(rough_log(at_zero) - inner.log_mgf, 0))
        if rest < 1e-9:
            # Floats lose the rest here, and nearly all of it is at the lowest point.
            assert self.low is not None
            rest = max(inner.mean / self.low, 1e-300)
        mean = max(inner.mean / rest, 1)
        variance = max((inner.variance + inner.mean * inner.mean) / rest - mean * mean, 0)
        return Guess(inner.log_mgf + math.log(rest) - rough_log(1 - at_zero), mean, variance)

    def _without_zero(self, frame: Frame, tilt: arb, whole: Window) -> Window:
        """The whole is w·δ₀ + (1 − w)·rest: take an upper bound on w from cell 0, and scale."""
        weight = self.at_zero() / self.inner.norm(tilt)
        cells = whole.cells
        if 0 <= -whole.offset < cells.length():
            cells = cells + 0
            cells[-whole.offset] = max(int(cells[-whole.offset]) - ceil_scaled(weight, frame.bits), 0)
        return frame.mix([(frame.floor(1 / (1 - weight)), Window(cells, whole.offset, whole.beyond))])

    def window(self, frame: Frame, tilt: arb) -> Window:
        return self._without_zero(frame, tilt, self.inner.window(frame, tilt))

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        return self._without_zero(frame, tilt, self.inner.random_sum(frame, tilt, term))
