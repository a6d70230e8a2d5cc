"""The base of the continuous families. A new family supplies the formulas that are abstract here."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar, NamedTuple

from flint import acb, arb, fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.kernels.node import Diverges
from exactrisk.kernels.special import integrate
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import require_finite
from exactrisk.models.core.pieces import Atom, End, Function, Piece
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.sector import Sector
from exactrisk.models.families.stand_in import StandIn
from exactrisk.numbers.cases import assume, equal, holds, is_proven
from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import exp, power
from exactrisk.numbers.exact import HALF, ONE, ZERO, Parameter, Scalar
from exactrisk.numbers.real import (
    Imprecise,
    Real,
    RealOrFormula,
    ball,
    between,
    lower_end,
    plus_minus,
    rough,
    unscaled,
    upper_end,
)
from exactrisk.numbers.series import Series, constant_term, from_derivatives

# The angle within which powers and logarithms of x are analytic: just under π.
OFF_THE_CUT = fmpq(3)

_TAIL_SECONDS = 1.5e-5
_PREMIUM_SECONDS = 4e-5
# A median that only says where to split an integral.
_ROUGH_BITS = 20
_MOST_DOUBLINGS = 400
# Quadrature samples its integrand at this many steps, and aims this far short of the working precision.
_SAMPLE_STEPS = 16
_SPARE_BITS = 20
_GUARD_BITS = 8
_LARGEST_FLOAT = 1e300


# `_disc_factor` compares with the density at this share of x.
DISC_SHARE = fmpq(2, 5)


class AnalyticPiece(NamedTuple):
    """From `low` to `high` the density is one analytic function, and is not zero throughout.

    Rigorous quadrature evaluates it at complex points. It has no branch cut where |arg x| < `angle`, or none
    at all if that is None. Poles need no care, as a ball that holds one gives no finite value.
    """

    low: Real | None
    high: Real | None
    density: Function
    angle: fmpq | None


class Continuous(Model):
    """A law with a density. Each formula is written once, for rationals, balls and symbols, inside the support.

    What is true of some laws only is abstract, or is an optional hook whose default says "not known".
    """

    _in_scipy: ClassVar[Counterpart | None] = None
    # True where it is a theorem that the density of X₁ + X₂ is asymptotic to twice that of X.
    _density_is_subexponential: ClassVar[bool] = False

    def _seconds_each(self, kind: Kind) -> float:
        """For the budget of grids: the estimated cost of one value."""
        return _TAIL_SECONDS if kind in ("cdf", "sf") else _PREMIUM_SECONDS

    @abstractmethod
    def _pdf(self, x: Scalar) -> Scalar:
        """Also for series, and for complex balls near the support."""

    @abstractmethod
    def _partial_moment(self, k: int, x: RealOrFormula, side: int) -> RealOrFormula:
        """E(X^k; X > x) for side 1 and E(X^k; X ≤ x) for side −1, where that is finite."""

    @abstractmethod
    def _raw_moment(self, k: int) -> RealOrFormula:
        """E X^k. It is asked only where `_tails` says that it is finite."""

    @abstractmethod
    def _point_masses(self) -> list[Atom]:
        """The atoms, at rising amounts. Most families have none."""

    @abstractmethod
    def _analytic_pieces(self) -> list[AnalyticPiece]:
        """Where the density is analytic. Most families return `_one_piece`."""

    def _one_piece(self, angle: fmpq | None) -> list[AnalyticPiece]:
        return [AnalyticPiece(*self._support, self._pdf, angle)]

    def _inverse(self, level: fmpq, effort: Effort) -> Real:
        # An analytic density has isolated zeros, so with one piece the cdf is nowhere flat.
        has_no_gap = [(piece.low, piece.high) for piece in self._analytic_pieces()] == [self._support]
        return continuous_quantile(self, level, effort, is_strict=has_no_gap)

    def _mgf(self, t: Scalar) -> Scalar:
        """For a number, or a series around a point other than 0. It is finite only with a bound on its tail."""
        if wants_formulas():
            return self._mgf_integral(t)
        left, right = self._tails()
        if (right.is_heavy and constant_term(t) > 0) or (left.is_heavy and constant_term(t) < 0):
            raise Diverges
        return from_derivatives(t, self._mgf_derivative)

    def _mgf_integral(self, t: Scalar) -> Scalar:
        import sympy

        if isinstance(t, Series) or len(self._analytic_pieces()) > 1 or not self._is_atomless:
            raise UnsupportedError(f"the transform of {self._name} has no formula here")
        low, high = self._support
        is_positive = low is not None and is_proven(low >= 0)
        x = sympy.Dummy("x", positive=True) if is_positive else sympy.Dummy("x", real=True)
        ends = -sympy.oo if low is None else low, sympy.oo if high is None else high
        return sympy.Integral(sympy.exp(t * x) * self._pdf(x), (x, *ends))

    def _mgf_tail_bound(self, t: Real, k: int, end: fmpq) -> Real | None:
        """A bound on E(X^k·exp(t·X); X > end), or None if the positive `end` is not far enough out for one.

        This one holds for every law, as the weight falls past −k/t. A positive t needs the family's own.
        """
        if t > 0:
            raise UnsupportedError(
                f"no bound is known on the tail of the mgf of {self._name} at a positive point"
            )
        return power(end, k) * exp(t * end) * self._partial_moment(0, end, 1) if t * end < -k else None

    def _mgf_derivative(self, t: Real, k: int) -> Real:
        def weight(x: Scalar) -> Scalar:
            return power(x, k) * (x * t).exp()

        if (high := self._support.high) is not None:
            return self._expect(weight, None, high)
        median = upper_end(self._inverse(HALF, current_effort().at(_ROUGH_BITS)))
        end = median if median > 0 else ONE
        body = self._expect(weight, None, end)
        for _ in range(_MOST_DOUBLINGS):
            rest = self._mgf_tail_bound(t, k, end)
            if rest is not None and rest < ball(body).abs_upper() * unscaled(1, precision()):
                return body + between(ZERO, rest)
            body, end = body + self._expect(weight, end, 2 * end), 2 * end
        raise Imprecise

    def _steepest_power(self) -> Parameter | None:
        """An a with x·pdf(x) ≤ a·P(X > x) for all x > 0, for a law from 0 up with no atoms, if one is known.

        The tail then nowhere falls faster than x^−a, which is what Kesten's constant needs.
        """
        return None

    def _sector(self) -> Sector | None:
        """Where the density is analytic, if the family knows. Without it, sums are left to the grids."""
        return None

    def _stand_in(self, nats: float) -> StandIn | None:
        """For a density with no sector: one that has rays and lacks about exp(−nats) of the mass, if one is known."""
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

    def _integral(self, function: Function, piece: AnalyticPiece, start: Real, end: Real) -> Real:
        """∫ function·density. On a positive half-line the variable is log x, which tames both of its ends."""
        low, high = self._support
        logarithmic = high is None and low is not None and low >= 0
        head: Real = ZERO
        if logarithmic and start == 0:
            # The density may be singular at 0, so the first sliver is its mass times the function's range.
            median = upper_end(self._inverse(HALF, Effort(_ROUGH_BITS)))
            start = lower_end(min(upper_end(end), median) * unscaled(1, precision()))
            mass = self._partial_moment(0, start, -1)
            for atom in self._point_masses():
                if atom.amount <= start:
                    mass = mass - atom.weight
            head = mass * function(ball(between(ZERO, start)))
        widest = ONE if piece.angle is None else min(piece.angle, ONE)

        def is_analytic_at(u: acb) -> bool:
            if logarithmic:
                return bool(abs(u.imag) < widest)
            return piece.angle is None or bool(abs(u.arg()) < piece.angle)

        def integrand(u: acb, _analytic: bool) -> acb:
            if not is_analytic_at(u):
                return acb(arb.nan())
            x = u.exp() if logarithmic else u
            return acb(function(x) * piece.density(x) * (x if logarithmic else 1))

        first, last = (ball(x).log() if logarithmic else ball(x) for x in (start, end))
        # Tolerances only steer the work. Samples give the integral's size, and spare bits let them be met.
        places = [first + (last - first) * i / _SAMPLE_STEPS for i in range(_SAMPLE_STEPS + 1)]
        samples = [abs(integrand(acb(place), False)).mid() for place in places]
        size = sum((own for own in samples if own.is_finite()), arb(0)) * abs(last - first) / len(samples)
        goal = unscaled(1, precision() - _SPARE_BITS)
        return head + integrate(integrand, first, last, goal, (size * goal / _SAMPLE_STEPS).upper())

    def _expect(self, function: Function, start: fmpq | None, end: fmpq) -> Real:
        """E(function(X); start < X ≤ end), by rigorous quadrature. None starts at the lowest value."""
        result: Real = ZERO
        for atom in self._atoms(end):
            if start is None or atom > start:
                result = result + self._at("pmf", atom, current_effort()) * function(arb(atom))
        for piece in self._analytic_pieces():
            low, high = piece.low, piece.high
            if low is None and start is None:
                raise UnsupportedError(
                    f"this needs an integral from −∞ for {self._name}, which is not proven here"
                )
            first, last = _larger(low, start), -_larger(None if high is None else -high, -end)
            if not first >= last:
                found = self._integral(function, piece, first, last)
                # If the order of the ends is open, the piece may also be empty.
                result = result + (found if first < last else plus_minus(found))
        return result

    @property
    def _is_atomless(self) -> bool:
        return not self._point_masses()

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return [atom.amount for atom in self._point_masses() if atom.amount <= top]

    def _value(self, kind: Kind, x: Scalar) -> Scalar:
        if kind == "pmf":
            return next((atom.weight for atom in self._point_masses() if equal(x, atom.amount)), ZERO)
        side = SIDE[kind]
        if x == self._support.low and kind in ("cdf", "sf"):
            at_lowest = self._value("pmf", x)
            return 1 - at_lowest if side > 0 else at_lowest
        tail = self._partial_moment(0, x, side)
        return tail if kind in ("cdf", "sf") else side * (self._partial_moment(1, x, side) - x * tail)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind != "pmf":
            effort.spend(self._seconds_each(kind) * len(points))
        # A large argument of exp loses as many bits as it has before its point.
        size = max(abs(rough(x)) for x in (min(points), max(points)))
        with working(precision() + _GUARD_BITS + int(math.log2(2 + min(size, _LARGEST_FLOAT)))):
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
    if a >= b:
        return a
    return b if b >= a else ball(a).max(ball(b))
