"""`Model`: the queries that every model answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack, overload

from flint import fmpq

from exactrisk import limits
from exactrisk.errors import InputError, UndefinedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.core import moments, planner, risk
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import (
    AtPoint,
    Compute,
    Limits,
    at_points,
    each_point,
    number_or_formula,
)
from exactrisk.models.core.law import Law
from exactrisk.numbers.array import Values
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.exact import (
    ONE,
    ZERO,
    Parameter,
    brief,
    to_integer,
    to_rational,
)
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.public_types import Expression, Point, Points, Rational
from exactrisk.numbers.real import INFINITY, NEGATIVE_INFINITY, Real, RealOrFormula, ball
from exactrisk.numbers.value import (
    ANY,
    NONNEGATIVE,
    NONPOSITIVE,
    PROBABILITY,
    TRUE_VALUE,
    Range,
    Value,
    labelled,
)

# The part of the budget for the quantile, where a mean above it follows.
_QUANTILE_SHARE = 0.4


def _check_levels(levels: Sequence[fmpq]) -> None:
    for level in levels:
        if not 0 <= level <= 1:
            raise InputError(f"a level must be from 0 to 1, not {brief(level)}")


class Model(Law):
    """A loss distribution. Models are immutable, hashable and picklable.

    Each query takes one point, and returns a `Value`, or a sequence, and returns `Values`.
    All take `digits=` (40 significant digits by default), `exact=True` to demand a rational,
    `method=` to force an algorithm, and `budget=` for the seconds of work that it may take.

    The annotations describe a model of numbers. A type checker cannot see that a model has symbols,
    and such a model gives a SymPy expression in place of a `Value`, and a list in place of `Values`.
    """

    _kind = TRUE_VALUE

    def _measure_within_support(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return planner.measure(self, kind, points, effort)

    def _formula(self, kind: Kind, points: Sequence[Parameter]) -> list[RealOrFormula]:
        return planner.formula(self, kind, points)

    def _density(self, points: Sequence[Parameter], effort: Effort) -> list[RealOrFormula]:
        return planner.density(self, points, effort)

    def _atoms(self, top: fmpq) -> list[fmpq]:
        return planner.atoms(self, top)

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        low, high = self._support
        found: dict[fmpq, Real] = {
            ZERO: NEGATIVE_INFINITY if low is None else low,
            ONE: INFINITY if high is None else high,
        }
        inner = sorted(set(levels) - found.keys(), reverse=True)
        _check_levels(inner)
        if low is not None and low == high:
            found |= dict.fromkeys(inner, low)
        elif inner:
            found |= zip(inner, planner.quantiles(self, inner, effort), strict=True)
        return [found[level] for level in levels]

    def _ask(
        self,
        at: Point | Points,
        compute: Compute,
        options: Options,
        known_range: Range,
        at_infinity: Limits | None = None,
    ) -> Value | Values:
        self._require_numbers()
        found: Value | Values = at_points(
            at, compute, options, known_range if self._is_distribution else ANY, at_infinity
        )
        return labelled(found, self._kind)

    def _range(self) -> Range:
        """What is known of every quantile, and of every mean of them."""
        self._require_numbers()
        low = self._support.low
        return NONNEGATIVE if low is not None and low >= 0 else ANY

    def _landmarks(self, tails: Sequence[fmpq]) -> list[fmpq]:
        """Points worth showing, near those with these tails. Nothing is claimed of them."""
        guesses = {tail: planner.rough_point(self, tail) for tail in tails}
        found = [Value(ball(guess)) for guess in guesses.values() if guess is not None]
        with quietly():
            found += self.isf([tail for tail in tails if guesses[tail] is None], digits=3, budget=2)
        return [
            value._real if isinstance(value._real, fmpq) else to_rational(value._text(3)) for value in found
        ]

    @overload
    def pmf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def pmf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def pmf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """P(S = x)."""
        return self._ask(
            x, lambda xs, e: self._measure("pmf", xs, e), options, PROBABILITY, lambda: (ZERO, ZERO)
        )

    @overload
    def pdf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def pdf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def pdf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """The density; for a law that also has atoms, that of its continuous part."""
        self._require_numbers()
        if self._lattice is not None:
            raise UndefinedError(f"{self._name} is on a lattice and has no density; ask for its pmf")
        return self._ask(x, self._density, options, NONNEGATIVE, lambda: (ZERO, ZERO))

    @overload
    def cdf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def cdf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def cdf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """P(S ≤ x)."""
        at_infinity: Limits = lambda: (ZERO, self._total_mass())  # noqa: E731
        return self._ask(x, lambda xs, e: self._measure("cdf", xs, e), options, PROBABILITY, at_infinity)

    @overload
    def sf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def sf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def sf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """P(S > x), with all its digits however small it is."""
        at_infinity: Limits = lambda: (ONE, 1 - self._total_mass())  # noqa: E731
        return self._ask(x, lambda xs, e: self._measure("sf", xs, e), options, PROBABILITY, at_infinity)

    @overload
    def logpmf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def logpmf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def logpmf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """log P(S = x); −∞ where there is no mass."""

        def compute(points: Sequence[fmpq], effort: Effort) -> list[Real]:
            return [risk.logarithm(mass) for mass in self._measure("pmf", points, effort)]

        return self._ask(x, compute, options, NONPOSITIVE, lambda: (NEGATIVE_INFINITY, NEGATIVE_INFINITY))

    @overload
    def logcdf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def logcdf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def logcdf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """log P(S ≤ x)."""
        at_infinity: Limits = lambda: (NEGATIVE_INFINITY, risk.logarithm(self._total_mass()))  # noqa: E731
        return self._ask(
            x, lambda xs, e: risk.log_tail(self, "cdf", xs, e), options, NONPOSITIVE, at_infinity
        )

    @overload
    def logsf(self, x: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def logsf(self, x: Points, **options: Unpack[Options]) -> Values: ...
    def logsf(self, x: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """log P(S > x)."""
        at_infinity: Limits = lambda: (ZERO, risk.logarithm(1 - self._total_mass()))  # noqa: E731
        return self._ask(x, lambda xs, e: risk.log_tail(self, "sf", xs, e), options, NONPOSITIVE, at_infinity)

    @overload
    def stop_loss(self, t: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def stop_loss(self, t: Points, **options: Unpack[Options]) -> Values: ...
    def stop_loss(self, t: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E(S − t)₊, the net premium of a stop-loss cover with retention t."""
        at_infinity: Limits = lambda: (INFINITY, ZERO)  # noqa: E731
        return self._ask(t, lambda xs, e: risk.stop_loss(self, xs, e), options, NONNEGATIVE, at_infinity)

    @overload
    def limited_mean(self, t: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def limited_mean(self, t: Points, **options: Unpack[Options]) -> Values: ...
    def limited_mean(self, t: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E min(S, t)."""
        at_infinity: Limits = lambda: (NEGATIVE_INFINITY, moments.moment(self, "moment", 1))  # noqa: E731
        return self._ask(t, lambda xs, e: risk.limited_mean(self, xs, e), options, ANY, at_infinity)

    @overload
    def quantile(self, level: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def quantile(self, level: Points, **options: Unpack[Options]) -> Values: ...
    def quantile(self, level: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """The least x with P(S ≤ x) ≥ level: the value at risk.

        Levels 0 and 1 give the ends of the support.
        """
        return self._ask(level, self._quantiles, options, self._range())

    @overload
    def isf(self, tail: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def isf(self, tail: Points, **options: Unpack[Options]) -> Values: ...
    def isf(self, tail: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """The least x with P(S > x) ≤ tail."""

        def compute(tails: Sequence[fmpq], effort: Effort) -> list[Real]:
            for each in tails:
                if not 0 <= each <= 1:
                    raise InputError(f"a tail probability must be from 0 to 1, not {brief(each)}")
            return self._quantiles([1 - each for each in tails], effort)

        return self._ask(tail, compute, options, self._range())

    def _tail_values(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if moments.diverging_sides(self, 1).right:
            _check_levels(levels)
            return [INFINITY] * len(levels)
        return risk.tail_value(self, levels, self._quantiles(levels, effort.part(_QUANTILE_SHARE)), effort)

    @overload
    def tvar(self, level: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def tvar(self, level: Points, **options: Unpack[Options]) -> Values: ...
    def tvar(self, level: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """VaR + E(S − VaR)₊/(1 − level): the mean of the quantiles above the level."""
        return self._ask(level, self._tail_values, options, self._range())

    @overload
    def cte(self, level: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def cte(self, level: Points, **options: Unpack[Options]) -> Values: ...
    def cte(self, level: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E(S given S > VaR). It exceeds `tvar` where the VaR is an atom that the level splits."""

        def compute(levels: Sequence[fmpq], effort: Effort) -> list[Real]:
            _check_levels(levels)
            if not (moments.diverging_sides(self, 1).right and self._is_distribution):
                return risk.conditional_tail(
                    self, self._quantiles(levels, effort.part(_QUANTILE_SHARE)), effort
                )
            # Any finite stand-in for a quantile gives the same infinite mean above it.
            return risk.conditional_tail(self, [INFINITY if p == 1 else ZERO for p in levels], effort)

        return self._ask(level, compute, options, self._range())

    def _each(self, at: Point | Points, compute: AtPoint, options: Options) -> Value | Values:
        return labelled(each_point(bool(self._symbols), at, compute, options), self._kind)

    @overload
    def _moment(self, family: moments.Family, order: Point, options: Options) -> Value: ...
    @overload
    def _moment(self, family: moments.Family, order: Points, options: Options) -> Values: ...
    def _moment(self, family: moments.Family, order: Point | Points, options: Options) -> Value | Values:
        def compute(k: Parameter, _: Effort) -> RealOrFormula:
            return moments.moment(self, family, to_integer(k, "the order", 0, limits.MOMENT_ORDER))

        return self._each(order, compute, options)

    def mean(self, **options: Unpack[Options]) -> Value:
        """E S; infinite if it diverges, and an error if it is undefined."""
        return self._moment("moment", 1, options)

    def variance(self, **options: Unpack[Options]) -> Value:
        """E(S − E S)²."""
        return self._moment("cumulant", 2, options)

    def skewness(self, **options: Unpack[Options]) -> Value:
        """E(S − E S)³ over the cube of the standard deviation."""
        return labelled(
            number_or_formula(bool(self._symbols), lambda _: moments.skewness(self), options), self._kind
        )

    @overload
    def moment(self, k: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def moment(self, k: Points, **options: Unpack[Options]) -> Values: ...
    def moment(self, k: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E S^k, for a whole k."""
        return self._moment("moment", k, options)

    @overload
    def factorial_moment(self, k: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def factorial_moment(self, k: Points, **options: Unpack[Options]) -> Values: ...
    def factorial_moment(self, k: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E S(S − 1)…(S − k + 1)."""
        return self._moment("factorial moment", k, options)

    @overload
    def cumulant(self, k: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def cumulant(self, k: Points, **options: Unpack[Options]) -> Values: ...
    def cumulant(self, k: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """The k-th derivative of log `mgf` at 0."""
        return self._moment("cumulant", k, options)

    @overload
    def pgf(self, s: Expression, **options: Unpack[Options]) -> Any: ...
    @overload
    def pgf(self, s: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def pgf(self, s: Points, **options: Unpack[Options]) -> Values: ...
    def pgf(self, s: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E s^S; infinite where it diverges."""
        return self._each(s, lambda z, effort: moments.pgf(self, z, effort), options)

    @overload
    def mgf(self, t: Expression, **options: Unpack[Options]) -> Any: ...
    @overload
    def mgf(self, t: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def mgf(self, t: Points, **options: Unpack[Options]) -> Values: ...
    def mgf(self, t: Point | Points, **options: Unpack[Options]) -> Value | Values:
        """E exp(t·S); infinite where it diverges."""
        return self._each(t, lambda x, _: moments.transform(self, Argument.of_mgf(x)), options)

    @property
    def span(self) -> Rational | None:
        """The distance between neighbouring lattice points as a `gmpy2.mpq`, or None off a lattice."""
        self._require_numbers()
        return None if self._lattice is None else Value(self._lattice.span).exact

    def support(self) -> tuple[Value, Value]:
        """The least and the greatest possible value, which may be infinite."""
        self._require_numbers()
        low, high = self._support
        return Value(NEGATIVE_INFINITY if low is None else low), Value(INFINITY if high is None else high)


def require_distribution(model: Any, name: str = "the model") -> Model:
    """The model, if it is a true distribution."""
    if not isinstance(model, Model):
        raise InputError(f"{name} must be a model, not {brief(repr(model))}")
    if not model._is_distribution:
        raise UndefinedError(f"{name} must be a distribution, and {model._name} is not one")
    return model
