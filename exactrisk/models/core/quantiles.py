"""Quantiles: a guess says where to look, and proven comparisons decide."""

import functools
import itertools
import math
from collections.abc import Callable
from contextlib import suppress

from flint import arb, fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.family import Family
from exactrisk.kernels.saddle import centre, quantile_guess
from exactrisk.models.core.lattice import LONG_TABLE, lattice_of
from exactrisk.models.core.law import Law
from exactrisk.models.core.moments import all_of, diverging_sides
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort, bits_for
from exactrisk.numbers.elementary import log, normal_quantile
from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.proof import GUARD_BITS, decide
from exactrisk.numbers.real import (
    UNKNOWN,
    Imprecise,
    Real,
    accuracy,
    ball,
    between,
    is_finite,
    is_zero,
    lower_end,
    rough_log,
    sign,
    upper_end,
)
from exactrisk.numbers.roots import crossing

# A search starts with this fraction of a standard deviation for a step.
_FIRST_STEPS = 1024
# The precisions of a root search's first steps, and the bits that a step needs in order to steer.
_EARLY_BITS = (12, 48)
_STEERING_BITS = 4
# A first step this long would leave too many halvings, so secants go first.
_LONG_STEP = 1 << 24
_MOST_SECANTS = 20


def excess(law: Law, level: fmpq, x: fmpq, effort: Effort) -> Real:
    """F(x) − level, through the smaller tail."""
    if 2 * level > 1:
        return (1 - level) - law._at("sf", x, effort)
    return law._at("cdf", x, effort) - level


def reaches(law: Law, level: fmpq, x: fmpq, effort: Effort) -> bool:
    """Whether F(x) ≥ level is proven."""
    return decide(lambda attempt: excess(law, level, x, attempt), effort) in (0, 1)


def first_true(holds: Callable[[int], bool], start: int, step: int) -> int:
    """The least integer at which a rising condition holds, searching outward from `start`."""
    side = -1 if holds(start) else 1
    near, far = start, start + side * step
    while holds(far) == (side < 0):
        if step.bit_length() > 4000:
            raise LimitError("the search found no end: the answer is beyond 1e1200 steps")
        step *= 2
        near, far = far, far + side * step
    low, high = sorted((near, far))
    while high - low > 1:
        # Across many orders of magnitude, find the order first.
        middle = math.isqrt((low + 2) * high) if 0 <= low < high // 64 - 2 else (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def node_guess(law: Law, level: fmpq) -> fmpq | None:
    """A point near the quantile, from the saddle point."""
    origin, span = lattice_of(law)
    with suppress(LimitError):
        index, _ = quantile_guess(law._node, rough_log(min(level, 1 - level)), 1 if 2 * level > 1 else -1)
        if math.isfinite(index):
            return origin + span * max(math.floor(index), law._node.low or math.floor(index))
    return None


class LatticeSearch:
    """For the least lattice point x with F(x) ≥ level. If it is stopped, what it has proven stays."""

    def __init__(
        self, law: Law, level: fmpq, effort: Effort, own_excess: Callable[[fmpq, Effort], Real] | None = None
    ) -> None:
        self._law, self._effort = law, effort.at(effort.bits, searching=True)
        self._excess = own_excess or functools.partial(excess, law, level)
        self._signs: dict[int, int | None] = {}
        self._costs = [0.0, 0.0]
        self.last_point: fmpq | None = None

    def _point(self, k: int) -> fmpq:
        origin, span = lattice_of(self._law)
        return origin + span * k

    def _sign_at(self, k: int) -> int | None:
        if k not in self._signs:
            x, effort = self._point(k), self._effort
            self.last_point, before = x, effort.ledger.seconds
            # A window that was costly may serve the next points for nothing.
            effort.require(min(self._costs[-2:]))
            self._signs[k] = decide(lambda attempt: self._excess(x, attempt), effort)
            self._costs.append(effort.ledger.seconds - before)
        return self._signs[k]

    @property
    def bracket(self) -> Real:
        low, high = self._law._support
        below = max((self._point(k + 1) for k, found in self._signs.items() if found == -1), default=low)
        above = min((self._point(k) for k, found in self._signs.items() if found in (0, 1)), default=high)
        return UNKNOWN if below is None or above is None else between(below, above)

    def _first_step(self, start: int) -> int:
        scale = float(min(abs(start), 1e300))
        if self._law._table_length <= LONG_TABLE:
            with suppress(LimitError):
                scale = min(scale, centre(self._law._node).deviation)
        return max(math.floor(scale / _FIRST_STEPS), 1)

    def _by_secants(self, start: int, step: int) -> int | None:
        """A better guess, for a law whose own formulas make its cdf smooth from afar."""
        bits, ks, values = (abs(start) + step).bit_length() + GUARD_BITS, [start, start + step], list[arb]()
        with working(bits + GUARD_BITS), suppress(Imprecise, LimitError):
            for k in itertools.islice(ks, _MOST_SECANTS):
                values.append(ball(self._excess(self._point(k), self._effort.at(bits, exact=False))).mid())
                if len(values) > 1:
                    move = int(lower_end(values[-1] * (k - ks[-2]) / (values[-1] - values[-2])).floor())
                    if abs(move) <= 1:
                        return k
                    if abs(move) > abs(start) + _FIRST_STEPS * step:
                        break
                    ks.append(k - move)
        return None

    def run(self, near: fmpq | None) -> Real:
        """`near` says where to start, if anything does."""
        origin, span = lattice_of(self._law)
        start = 0 if near is None else int(((near - origin) / span).floor())
        step = 1 if near is None else self._first_step(start)
        is_family = self._law._table_length == 0 and isinstance(self._law._node, Family)
        if is_family and step > _LONG_STEP and (better := self._by_secants(start, step)) is not None:
            start, step = better, 1
        earliest = first_true(lambda k: self._sign_at(k) != -1, start, step)
        if self._sign_at(earliest) is not None:
            return self._point(earliest)
        latest = first_true(lambda k: self._sign_at(k) in (0, 1), earliest, 1)
        self._effort.stop_refining(
            "the cdf is too close to the level to prove on which side it lies, or that it is a tie"
        )
        return between(self._point(earliest), self._point(latest))


def lattice_quantile(law: Law, level: fmpq, effort: Effort, near: fmpq | None) -> Real:
    """For a level strictly between 0 and 1."""
    origin, span = lattice_of(law)
    return origin if span == 0 else LatticeSearch(law, level, effort).run(near)


def bracket_from_moments(law: Law, level: fmpq) -> tuple[fmpq, fmpq, fmpq]:
    """The ends of Cantelli's range for a quantile, and the normal law's quantile as a guess."""
    _, mean, variance = all_of(law, "cumulant", 2)
    odds, (low, high) = level / (1 - level), law._support
    with working(2 * GUARD_BITS + max(math.ceil(rough_log(mean * mean / variance + 1)), 0)):
        below, above = (
            lower_end(mean - ball(variance / odds).sqrt()),
            upper_end(mean + ball(variance * odds).sqrt()),
        )
    guess = lower_end(mean + ball(variance).sqrt() * normal_quantile(level))
    return below if low is None else max(low, below), guess, above if high is None else min(high, above)


def continuous_quantile(
    law: Law, level: fmpq, effort: Effort, is_strict: bool, is_costly: bool = False
) -> Real:
    """The same off a lattice. `is_strict` says that the cdf is nowhere flat inside the support.

    A law that `is_costly` to evaluate must have moments that are cheap.
    """
    low, high = law._support
    side = 1 if 2 * level > 1 else -1

    def score_at(x: fmpq, bits: int) -> Real:
        # It has the sign of F(x) − level, and is nearly straight in the tails.
        own = effort.at(bits, may_coarsen=False)
        tail, target = law._at("sf" if side > 0 else "cdf", x, own), min(level, 1 - level)
        value: Real = log(tail / target) if tail > 0 else tail / target - 1
        return -side * value

    nearest = [0.0]

    def score(x: fmpq) -> Real:
        # A secant step does not treble the bits that are right, so early steps need few.
        for bits in _EARLY_BITS:
            if 3 * max(nearest) < bits < effort.bits and accuracy(value := cheaply(x, bits)) > _STEERING_BITS:
                break
        else:
            value = score_at(x, effort.bits)
        nearest.append(min(-rough_log(value) / math.log(2), effort.bits) if is_finite(value) else 0)
        return value

    def cheaply(x: fmpq, bits: int) -> Real:
        with working(bits + 2 * GUARD_BITS), suppress(Imprecise):
            return score_at(x, bits)
        return UNKNOWN

    if low is not None and sign(excess(law, level, low, effort)) in (0, 1):
        return low
    # A bracket around zero never becomes narrow in relative terms, so an atom there is tried first.
    if (low is None or low < 0) and not is_zero(at_zero := law._at("pmf", ZERO, effort)):
        reached = excess(law, level, ZERO, effort)
        if sign(reached) in (0, 1) and reached < at_zero:
            return ZERO
    start = None
    if is_costly and not any(diverging_sides(law, 2)):
        low, start, high = bracket_from_moments(law, level)

    def is_spent() -> bool:
        if effort.seconds_left == 0:
            effort.stop_refining(effort.over_budget)
        return effort.ledger.obstacle == effort.over_budget

    found = crossing(score, low, high, start, effort.bits, is_strict, is_spent)
    if isinstance(found, fmpq):
        return found
    atoms: list[fmpq] = []
    # An atom would only make the answer exact.
    with suppress(UnsupportedError):
        atoms = law._atoms(upper_end(found))
    for atom in atoms[-1:]:
        reached = excess(law, level, atom, effort)
        if sign(reached) in (0, 1) and reached < law._at("pmf", atom, effort):
            return atom
    if found.contains(0) and effort.bits > 4 * bits_for(effort.digits) + 400:
        effort.stop_refining("the quantile is too close to zero to have a leading digit")
    return found
