"""The base of the continuous families. A new family supplies the formulas that are abstract here."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from flint import acb, arb, fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.kernels.node import Diverges
from exactrisk.kernels.special import integrate
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import require_finite
from exactrisk.models.core.pieces import End, Function, Piece
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import Sector
from exactrisk.numbers.cases import assume, holds
from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import exp, power
from exactrisk.numbers.exact import HALF, ONE, ZERO, Scalar
from exactrisk.numbers.real import (
    Imprecise,
    Real,
    ball,
    between,
    lower_end,
    plus_minus,
    rough,
    unscaled,
    upper_end,
)
from exactrisk.numbers.series import Series, constant_term, from_derivatives


class Continuous(Model):
    """Each formula is written once, for rationals, balls and symbols, at points inside the support."""

    _in_scipy: ClassVar[Counterpart | None] = None

    def _seconds_each(self, kind: Kind) -> float:
        """For the budget of grids: the estimated cost of one value."""
        return 1.5e-5 if kind in ("cdf", "sf") else 4e-5

    @abstractmethod
    def _pdf(self, x: Scalar) -> Scalar:
        """Also for series, and for complex balls near the support."""

    @abstractmethod
    def _partial_moment(self, k: int, x: Scalar, side: int) -> Scalar:
        """E(X^k; X > x) for side 1 and E(X^k; X ≤ x) for side −1, where that is finite."""

    @abstractmethod
    def _raw_moment(self, k: int) -> Scalar: ...

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        return continuous_quantile(self, level, effort, is_strict=True)

    def _mgf(self, t: Scalar) -> Scalar:
        """For a number, or a series around a point other than 0."""
        if wants_formulas():
            import sympy

            if isinstance(t, Series) or len(self._analytic_pieces()) > 1:
                raise UnsupportedError(f"the transform of {self._name} has no formula here")
            x, (low, high) = sympy.Dummy("x", positive=True), self._support
            return sympy.Integral(
                sympy.exp(t * x) * self._pdf(x), (x, low, sympy.oo if high is None else high)
            )
        if self._tails().right.is_heavy and constant_term(t) > 0:
            raise Diverges
        return from_derivatives(t, self._mgf_derivative)

    def _mgf_tail_bound(self, t: Real, k: int, end: fmpq) -> Real | None:
        """A bound on E(X^k·exp(t·X); X > end), if `end` is far enough out for one."""
        # There the weight falls.
        return power(end, k) * exp(t * end) * self._partial_moment(0, end, 1) if t * end < -k else None

    def _mgf_derivative(self, t: Real, k: int) -> Real:
        (low, high), effort = self._support, current_effort()
        assert low is not None

        def weight(x: Scalar) -> Scalar:
            return power(x, k) * (x * t).exp()

        if high is not None:
            return self._expect(weight, None, high)
        end = upper_end(self._inverse(HALF, effort.at(20)))
        body = self._expect(weight, None, end)
        for _ in range(400):
            rest = self._mgf_tail_bound(t, k, end)
            if rest is not None and rest < ball(body).upper() * unscaled(1, precision()):
                return body + between(ZERO, rest)
            body, end = body + self._expect(weight, end, 2 * end), 2 * end
        raise Imprecise

    def _analytic_pieces(self) -> list[tuple[Real | None, Real | None, Function]]:
        """The intervals on which the density is one analytic function."""
        return [(*self._support, self._pdf)]

    def _sector(self) -> Sector | None:
        """Where the density is analytic, if the family knows. Without it, sums are left to the grids."""
        return None

    def _laplace(self, s: acb) -> acb | None:
        """E exp(−s·(X − lowest value)) off the negative axis, if it has a formula. That spares a quadrature."""
        return None

    def _constant_density(self) -> Scalar | None:
        """The density, if it is the same all over the support."""
        return None

    def _disc_factor(self, start: fmpq) -> Real | None:
        """A C with |pdf(z)| ≤ C·pdf(0.4·x) for all x ≥ start and |z − x| ≤ x/2, if the family knows one."""
        return None

    def _integral(self, function: Function, density: Function, start: Real, end: Real) -> Real:
        """∫ function·density. On a half-line the variable is log x, which tames both of its ends."""
        tolerance, logarithmic = (
            unscaled(1, precision()),
            self._support.high is None and self._support.low is not None,
        )
        head: Real = ZERO
        if logarithmic and start == 0:
            # The density may be singular at 0, so the first sliver is its mass times the function's range.
            start = lower_end(min(upper_end(end), upper_end(self._inverse(HALF, Effort(20)))) * tolerance)
            head = self._partial_moment(0, start, -1) * function(ball(between(ZERO, start)))

        def integrand(u: acb, _analytic: bool) -> acb:
            if logarithmic and not abs(u.imag) < 1:
                return acb(arb.nan())
            x = u.exp() if logarithmic else u
            return acb(function(x) * density(x) * (x if logarithmic else 1))

        first, last = (ball(x).log() if logarithmic else ball(x) for x in (start, end))
        # Tolerances only steer the work. Samples give the integral's size, and spare bits let them be met.
        samples = [abs(integrand(acb(first + (last - first) * i / 16), False)).mid() for i in range(17)]
        size = sum((sample for sample in samples if sample.is_finite()), arb(0)) * abs(last - first) / 17
        goal = unscaled(1, precision() - 20)
        return head + integrate(integrand, first, last, goal, (size * goal / 16).upper())

    def _expect(self, function: Function, start: fmpq | None, end: fmpq) -> Real:
        """E(function(X); start < X ≤ end), by rigorous quadrature. None starts at the lowest value."""
        result: Real = ZERO
        for atom in self._atoms(end):
            if start is None or atom > start:
                result = result + self._at("pmf", atom, current_effort()) * function(arb(atom))
        for low, high, density in self._analytic_pieces():
            if low is None and start is None:
                raise UnsupportedError(
                    f"this needs an integral from −∞ for {self._name}, which is not proven here"
                )
            first, last = _larger(low, start), -_larger(None if high is None else -high, -end)
            if not first >= last:
                found = self._integral(function, density, first, last)
                # If the order of the ends is open, the piece may also be empty.
                result = result + (found if first < last else plus_minus(found))
        return result

    @property
    def _is_atomless(self) -> bool:
        return type(self)._own_atoms is Continuous._own_atoms

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return []

    def _value(self, kind: Kind, x: Scalar) -> Scalar:
        if kind == "pmf":
            return ZERO
        side = SIDE[kind]
        if x == self._support.low and kind in ("cdf", "sf"):
            return ONE if side > 0 else ZERO
        tail = self._partial_moment(0, x, side)
        return tail if kind in ("cdf", "sf") else side * (self._partial_moment(1, x, side) - x * tail)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind != "pmf":
            effort.spend(self._seconds_each(kind) * len(points))
        # A large argument of exp loses as many bits as it has before its point.
        size = max(abs(rough(x)) for x in (min(points), max(points)))
        with working(precision() + 8 + int(math.log2(2 + min(size, 1e300)))):
            return [self._value(kind, x) for x in points]

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        assume(*self._conditions)
        return [self._formula_between(self._support, kind, x, partial(self._value, kind)) for x in points]

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        assume(*self._conditions)
        low, high = self._support
        outside = [
            (low is not None and holds(x < low)) or (high is not None and holds(x > high)) for x in points
        ]
        return [ZERO if skip else self._pdf(x) for skip, x in zip(outside, points, strict=True)]

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [self._inverse(level, effort) for level in levels]

    def _mean(self) -> Scalar:
        require_finite(self, 1)
        return self._raw_moment(1)

    def _pieces(self, start: End, end: End) -> list[Piece]:
        return [Piece(ONE, self, ONE, ZERO, start, end)]

    def _transform(self, argument: Argument) -> Scalar:
        if argument.at_origin:
            require_finite(self, argument.terms - 1)
            return argument.from_moments([self._raw_moment(k) for k in range(argument.terms)])
        if argument.at_zero:
            raise UnsupportedError(f"{self._name} is continuous, so its pgf has no series at 0")
        return self._mgf(argument.t)


def _larger(a: Real | None, b: Real | None) -> Real:
    if a is None or b is None:
        return next(end for end in (a, b) if end is not None)
    return a if a >= b else b if b >= a else ball(a).max(ball(b))
