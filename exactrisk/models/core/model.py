"""`Model`: the queries that every model answers."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

from flint import fmpq

from exactrisk import limits
from exactrisk.errors import InputError, UndefinedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.core import moments, planner, risk
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import (
    Compute,
    Limits,
    at_points,
    each_point,
    number_or_formula,
    query,
)
from exactrisk.models.core.law import Law
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.exact import (
    ONE,
    ZERO,
    Scalar,
    brief,
    to_integer,
    to_rational,
)
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.real import INFINITY, NEGATIVE_INFINITY, Real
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


def _check_levels(levels: Sequence[fmpq]) -> None:
    for level in levels:
        if not 0 <= level <= 1:
            raise InputError(f"a level must be from 0 to 1, not {brief(level)}")


class Model(Law):
    """A loss distribution. Models are immutable, hashable and picklable.

    Each query takes one point, and returns a `Value`, or a sequence, and returns `Values`.
    All take `digits=` (40 significant digits by default), `exact=True` to demand a rational,
    `method=` to force an algorithm, and `budget=` for the seconds of work that it may take.
    """

    _kind = TRUE_VALUE

    def _measure_within_support(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return planner.measure(self, kind, points, effort)

    def _formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return planner.formula(self, kind, points)

    def _density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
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
        self, at: Any, compute: Compute, options: Options, known_range: Range, far: Limits | None = None
    ) -> Any:
        self._require_numbers()
        return labelled(
            at_points(at, compute, options, known_range if self._is_distribution else ANY, far), self._kind
        )

    def _range(self) -> Range:
        """What is known of every quantile, and of every mean of them."""
        self._require_numbers()
        low = self._support.low
        return NONNEGATIVE if low is not None and low >= 0 else ANY

    def _landmarks(self, tails: Sequence[fmpq]) -> list[fmpq]:
        """Points worth showing, near those with these tails. Nothing is claimed of them."""
        with quietly():
            found = self.isf(tails, digits=3, budget=2)
        return [
            value._real if isinstance(value._real, fmpq) else to_rational(value._text(3)) for value in found
        ]

    @query
    def pmf(self, x: Any, **options: Unpack[Options]) -> Any:
        """P(S = x)."""
        return self._ask(
            x, lambda xs, e: self._measure("pmf", xs, e), options, PROBABILITY, lambda: (ZERO, ZERO)
        )

    @query
    def pdf(self, x: Any, **options: Unpack[Options]) -> Any:
        """The density; for a law that also has atoms, that of its continuous part."""
        self._require_numbers()
        if self._lattice is not None:
            raise UndefinedError(f"{self._name} is on a lattice and has no density; ask for its pmf")
        return self._ask(x, self._density, options, NONNEGATIVE, lambda: (ZERO, ZERO))

    @query
    def cdf(self, x: Any, **options: Unpack[Options]) -> Any:
        """P(S ≤ x)."""
        far: Limits = lambda: (ZERO, self._total_mass())  # noqa: E731
        return self._ask(x, lambda xs, e: self._measure("cdf", xs, e), options, PROBABILITY, far)

    @query
    def sf(self, x: Any, **options: Unpack[Options]) -> Any:
        """P(S > x), with all its digits however small it is."""
        far: Limits = lambda: (ONE, 1 - self._total_mass())  # noqa: E731
        return self._ask(x, lambda xs, e: self._measure("sf", xs, e), options, PROBABILITY, far)

    @query
    def logpmf(self, x: Any, **options: Unpack[Options]) -> Any:
        """log P(S = x); −∞ where there is no mass."""

        def compute(points: Sequence[fmpq], effort: Effort) -> list[Real]:
            return [risk.logarithm(mass) for mass in self._measure("pmf", points, effort)]

        return self._ask(x, compute, options, NONPOSITIVE, lambda: (NEGATIVE_INFINITY, NEGATIVE_INFINITY))

    @query
    def logcdf(self, x: Any, **options: Unpack[Options]) -> Any:
        """log P(S ≤ x)."""
        far: Limits = lambda: (NEGATIVE_INFINITY, risk.logarithm(self._total_mass()))  # noqa: E731
        return self._ask(x, lambda xs, e: risk.log_tail(self, "cdf", xs, e), options, NONPOSITIVE, far)

    @query
    def logsf(self, x: Any, **options: Unpack[Options]) -> Any:
        """log P(S > x)."""
        far: Limits = lambda: (ZERO, risk.logarithm(1 - self._total_mass()))  # noqa: E731
        return self._ask(x, lambda xs, e: risk.log_tail(self, "sf", xs, e), options, NONPOSITIVE, far)

    @query
    def stop_loss(self, t: Any, **options: Unpack[Options]) -> Any:
        """E(S − t)₊, the net premium of a stop-loss cover with retention t."""
        far: Limits = lambda: (INFINITY, ZERO)  # noqa: E731
        return self._ask(t, lambda xs, e: risk.stop_loss(self, xs, e), options, NONNEGATIVE, far)

    @query
    def limited_mean(self, t: Any, **options: Unpack[Options]) -> Any:
        """E min(S, t)."""
        far: Limits = lambda: (NEGATIVE_INFINITY, moments.moment(self, "moment", 1))  # noqa: E731
        return self._ask(t, lambda xs, e: risk.limited_mean(self, xs, e), options, ANY, far)

    @query
    def quantile(self, level: Any, **options: Unpack[Options]) -> Any:
        """The least x with P(S ≤ x) ≥ level: the value at risk.

        Levels 0 and 1 give the ends of the support.
        """
        return self._ask(level, self._quantiles, options, self._range())

    @query
    def isf(self, tail: Any, **options: Unpack[Options]) -> Any:
        """The least x with P(S > x) ≤ tail."""

        def compute(tails: Sequence[fmpq], effort: Effort) -> list[Real]:
            for each in tails:
                if not 0 <= each <= 1:
                    raise InputError(f"a tail probability must be from 0 to 1, not {brief(each)}")
            return self._quantiles([1 - each for each in tails], effort)

        return self._ask(tail, compute, options, self._range())

    def _tail_values(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if moments.diverging_sides(self, 1)[1]:
            _check_levels(levels)
            return [INFINITY] * len(levels)
        return risk.tail_value(self, levels, self._quantiles(levels, effort.part(0.4)), effort)

    @query
    def tvar(self, level: Any, **options: Unpack[Options]) -> Any:
        """VaR + E(S − VaR)₊/(1 − level): the mean of the quantiles above the level."""
        return self._ask(level, self._tail_values, options, self._range())

    @query
    def cte(self, level: Any, **options: Unpack[Options]) -> Any:
        """E(S given S > VaR). It exceeds `tvar` where the VaR is an atom that the level splits."""

        def compute(levels: Sequence[fmpq], effort: Effort) -> list[Real]:
            _check_levels(levels)
            if not (moments.diverging_sides(self, 1)[1] and self._is_distribution):
                return risk.conditional_tail(self, self._quantiles(levels, effort.part(0.4)), effort)
            # Any finite stand-in for a quantile gives the same infinite mean above it.
            return risk.conditional_tail(self, [INFINITY if p == 1 else ZERO for p in levels], effort)

        return self._ask(level, compute, options, self._range())

    def _each(self, at: Any, compute: Callable[[Scalar, Effort], Scalar], options: Options) -> Any:
        return labelled(each_point(bool(self._symbols), at, compute, options), self._kind)

    def _moment(self, family: moments.Family, order: Any, options: Options) -> Any:
        def compute(k: Scalar, _: Effort) -> Scalar:
            return moments.moment(self, family, to_integer(k, "the order", 0, limits.MOMENT_ORDER))

        return self._each(order, compute, options)

    def mean(self, **options: Unpack[Options]) -> Any:
        """E S; infinite if it diverges, and an error if it is undefined."""
        return self._moment("moment", 1, options)

    def variance(self, **options: Unpack[Options]) -> Any:
        """E(S − E S)²."""
        return self._moment("cumulant", 2, options)

    def skewness(self, **options: Unpack[Options]) -> Any:
        """E(S − E S)³ over the cube of the standard deviation."""
        return labelled(
            number_or_formula(bool(self._symbols), lambda _: moments.skewness(self), options), self._kind
        )

    def moment(self, k: Any, **options: Unpack[Options]) -> Any:
        """E S^k, for a whole k."""
        return self._moment("moment", k, options)

    def factorial_moment(self, k: Any, **options: Unpack[Options]) -> Any:
        """E S(S − 1)…(S − k + 1)."""
        return self._moment("factorial moment", k, options)

    def cumulant(self, k: Any, **options: Unpack[Options]) -> Any:
        """The k-th derivative of log `mgf` at 0."""
        return self._moment("cumulant", k, options)

    def pgf(self, s: Any, **options: Unpack[Options]) -> Any:
        """E s^S; infinite where it diverges."""
        return self._each(s, lambda z, effort: moments.pgf(self, z, effort), options)

    def mgf(self, t: Any, **options: Unpack[Options]) -> Any:
        """E exp(t·S); infinite where it diverges."""
        return self._each(t, lambda x, _: moments.transform(self, Argument.of_mgf(x)), options)

    @property
    def span(self) -> Any:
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
