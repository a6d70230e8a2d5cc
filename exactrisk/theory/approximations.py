"""The approximations of De Pril, Kornya and Hipp: each policy's log pgf, cut after `order` terms."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Unpack

from flint import arb_poly, fmpq, fmpq_poly

from exactrisk.errors import InputError, InputWarning, LimitError, UndefinedError
from exactrisk.kernels import exponential
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.plans import depth
from exactrisk.kernels.rates import Rates
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import number_or_formula
from exactrisk.models.core.lattice import common_span, lattice_of, lattice_points
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.quantiles import first_true
from exactrisk.models.core.tails import Tails
from exactrisk.models.families.binomial import Binomial
from exactrisk.numbers.cases import holds, is_proven
from exactrisk.numbers.context import MARGIN_BITS, ROUGH_BITS, precision, wants_formulas, working
from exactrisk.numbers.effort import Effort, Options, current_effort
from exactrisk.numbers.elementary import bounded_sum, exp, expm1, log, power, product
from exactrisk.numbers.exact import (
    HALF,
    ONE,
    ZERO,
    Parameter,
    Scalar,
    brief,
    is_symbolic,
    shorten,
    to_integer,
)
from exactrisk.numbers.proof import decide, signs, warn
from exactrisk.numbers.provenance import note_routes
from exactrisk.numbers.public_types import Point
from exactrisk.numbers.real import Real, RealOrFormula, between, is_zero
from exactrisk.numbers.series import polynomial_at, sum_of_series
from exactrisk.numbers.value import APPROXIMATION, UPPER_BOUND, Value, labelled
from exactrisk.theory.symbols import require_nonnegative

MOST_ORDER = 2_000
_NO_NEGATIVE_AMOUNTS = "this needs a portfolio with no negative amounts"


def as_portfolio(model: Any) -> Portfolio:
    """The portfolio, checked to have amounts on a lattice and none below zero."""
    if isinstance(model, Binomial):
        model = Portfolio(model._p, 1, model._n)
    if not isinstance(model, Portfolio):
        raise InputError(f"this needs a portfolio or its ClaimCount, not {shorten(repr(model))}")
    for amount, _ in model._blocks:
        low = amount
        if isinstance(amount, Model):
            low = ZERO if amount._symbols else amount._support.low
        if low is None or is_proven(low < 0):
            raise InputError(_NO_NEGATIVE_AMOUNTS)
    if not model._symbols:
        lattice_of(model)
    return model


def share_at_zero(amount: Any) -> RealOrFormula:
    """h(0): the probability that a claim is for nothing. Symbols that allow a negative one are a case of their own."""
    if isinstance(amount, Model):
        require_nonnegative(amount, _NO_NEGATIVE_AMOUNTS)
        return amount._at("pmf", ZERO, current_effort())
    if holds(amount < 0):
        raise InputError(_NO_NEGATIVE_AMOUNTS)
    return ZERO if holds(amount > 0) else ONE


def claim_probabilities(portfolio: Portfolio) -> list[tuple[RealOrFormula, Parameter | int]]:
    """(π, count), where π is a policy's probability of a positive claim."""
    shares = [(1 - share_at_zero(amount), rates) for amount, rates in portfolio._blocks]
    return [(q * share, count) for share, rates in shares for q, count in rates.items()]


class Truncation(Model):
    """What the three share. Masses may be negative; `sf` is 1 − `cdf`, and expectations are sums over the masses."""

    _is_distribution = False
    _kind = APPROXIMATION

    def __init__(self, portfolio: Model, *, order: Any) -> None:
        self._portfolio: Portfolio = self._adopt(as_portfolio(portfolio), "the portfolio")
        self._order = to_integer(order, "the order", 1, MOST_ORDER)
        with working(ROUGH_BITS):
            self._check_probabilities()

    def _largest_probability(self) -> RealOrFormula:
        """Among the policies whose amount and probability are numbers."""
        numeric = [
            (amount, rates)
            for amount, rates in self._portfolio._blocks
            if not (amount._symbols if isinstance(amount, Model) else is_symbolic(amount))
        ]
        tops = [rates.items(-1)[0][0] * (1 - share_at_zero(amount)) for amount, rates in numeric]
        return max((top for top in tops if not is_symbolic(top)), default=ZERO)

    def _divergence(self) -> str | None:
        if (largest := self._largest_probability()) < HALF:
            return None
        shown = brief(largest) if isinstance(largest, fmpq) else f"about {float(largest):.3g}"
        return (
            f"a policy claims with probability {shown}; from 1/2 on, the series that {type(self).__name__} "
            "cuts does not converge absolutely, and a higher order need not come closer"
        )

    def _check_probabilities(self) -> None:
        if message := self._divergence():
            warn(message, InputWarning)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._portfolio,), {"order": self._order}

    def _ends(self) -> Support:
        return Support(ZERO, None if self._portfolio._blocks else ZERO)

    def _find_lattice(self) -> Lattice | None:
        own = self._portfolio._lattice
        return own and Lattice(ZERO, common_span(own))

    def _tails(self) -> Tails:
        return self._portfolio._tails()

    def _landmarks(self, tails: Sequence[fmpq]) -> list[fmpq]:
        return self._portfolio._landmarks(tails)

    @abstractmethod
    def _kept(self, rates: Rates, at_zero: RealOrFormula) -> tuple[list[RealOrFormula], RealOrFormula]:
        """A block's log pgf, less `_factor`, as a polynomial in (claim's pgf − centre): coefficients and centre."""

    @abstractmethod
    def _left_out(self, probability: RealOrFormula) -> RealOrFormula:
        """A bound on the sum of the absolute coefficients that are left out of one policy's log pgf."""

    def _factor(self) -> RealOrFormula:
        return ONE

    def _exponent(self, argument: Argument) -> Scalar:
        terms = []
        for (amount, _), (claim, rates) in zip(
            self._portfolio._blocks, self._portfolio._claims(argument), strict=True
        ):
            kept, centre = self._kept(rates, share_at_zero(amount))
            terms.append(polynomial_at(kept, claim - centre))
        return sum_of_series(terms)

    def _transform(self, argument: Argument) -> Scalar:
        return exp(self._exponent(argument)) * self._factor()

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._exponent(argument) + log(self._factor())

    def _terms(self, length: int, effort: Effort) -> dict[int, Real]:
        """The exponent's coefficients below z^length, on the lattice's indices."""
        span, columns = lattice_of(self).span, dict[int, list[Real]]()
        for amount, rates in self._portfolio._blocks:
            kept, centre = self._kept(rates, share_at_zero(amount))
            stride = 1
            claim: list[Real] = [ZERO, ONE]
            if isinstance(amount, Model):
                high = amount._support.high
                last = span * (length - 1) if high is None else min(high, span * (length - 1))
                claim = amount._measure("pmf", lattice_points(self, ZERO, last), effort.at(precision()))
            else:
                stride = int(amount / span)
            exact = all(isinstance(number, fmpq) for number in [*kept, *claim, centre])
            kind: Any = fmpq_poly if exact else arb_poly
            inner, whole = kind([claim[0] - centre, *claim[1:]]), kind([])
            for coefficient in reversed(kept):
                whole = (whole * inner + coefficient).truncate(min(-(-length // stride), 1 << 40))
            for n, coefficient in enumerate(whole.coeffs()):
                columns.setdefault(n * stride, []).append(coefficient)
        terms = {k: bounded_sum(column) for k, column in columns.items()}
        return {k: term for k, term in terms.items() if not is_zero(term)}

    def _left_sums(self, kind: exponential.LeftKind, indices: list[int], effort: Effort) -> list[Real]:
        demanded = effort.exact or effort.method == "exact"
        # The true distribution shows about how small the values will be.
        node = self._portfolio._node
        start = int((lattice_of(self._portfolio).origin) / lattice_of(self).span)
        small = max(depth(node, k - start) for k in (min(indices), max(indices))) / math.log(2)
        # Guard bits for the rounding in the recursion, which grows with its length.
        bits = effort.bits + math.ceil(small) + 56 + 2 * min(max(indices).bit_length(), 24)
        with working(bits + MARGIN_BITS):
            terms = self._terms(max(indices) + 1, effort)
            constant, factor = terms.pop(0, ZERO), self._factor()
            if demanded or effort.method == "auto":
                sums = exponential.by_recurrence(terms, kind, indices, demanded)
                if sums is not None:
                    note_routes("exact")
                    return [ZERO if is_zero(value) else value * factor * exp(constant) for value in sums]
            note_routes("windows")
            return exponential.in_fixed_point(constant + log(factor), terms, kind, indices, bits, effort)

    def _measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if not self._portfolio._blocks:
            return super()._measure(kind, points, effort)
        return self._formula(kind, points) if wants_formulas() else self._own_measure(kind, points, effort)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        span = lattice_of(self).span
        floors = [int((x / span).floor()) for x in points]
        indices = sorted({k for k in floors if k >= 0})

        def left(own: exponential.LeftKind) -> Callable[[int], Real]:
            found = dict(zip(indices, self._left_sums(own, indices, effort) if indices else [], strict=True))
            return lambda k: found.get(k, ZERO)

        both = list(zip(points, floors, strict=True))
        if kind == "pmf":
            mass = left("pmf")
            return [mass(k) if k * span == x else ZERO for x, k in both]
        with working(2 * precision() + 256):
            below = (
                left("cdf")
                if kind in ("cdf", "sf") or any(k * span != x for x, k in both)
                else lambda _: ZERO
            )
            if kind in ("cdf", "sf"):
                return [below(k) if kind == "cdf" else 1 - below(k) for k in floors]
            area = left("shortfall")
            areas = [span * area(k) + (x - k * span) * below(k) for x, k in both]
            if kind == "shortfall":
                return areas
            mean, whole = self._mean(), self._total_mass()
            return [mean - x * whole + value for x, value in zip(points, areas, strict=True)]

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [self._first_crossing(level, effort) for level in levels]

    def _first_crossing(self, level: fmpq, effort: Effort) -> Real:
        """The cdf need not rise, so every point up to the answer is looked at."""
        if not 0 <= level < 1:
            raise InputError(
                f"a level of an approximation must be at least 0 and below 1, not {brief(level)}"
            )
        near = self._portfolio._landmarks([1 - level])[0]
        # Look a little past the true quantile first, and then far past it.
        for last in (near * 5 / 4 + 8 * lattice_of(self).span, 4 * near + 64 * lattice_of(self).span):
            points = lattice_points(self, ZERO, last)

            def excess(positions: Sequence[int], attempt: Effort, points: list[fmpq] = points) -> list[Real]:
                return [
                    value - level for value in self._measure("cdf", [points[i] for i in positions], attempt)
                ]

            found = signs(excess, len(points), effort)
            possible = [x for x, sign in zip(points, found, strict=True) if sign != -1]
            if certain := [x for x, sign in zip(points, found, strict=True) if sign in (0, 1)]:
                if possible[0] != certain[0]:
                    effort.stop_refining("the cdf is too close to the level to prove on which side it lies")
                return between(possible[0], certain[0])
        raise UndefinedError(f"the cdf of {self._name} stays below {brief(level)} up to {brief(last)}")

    def total_mass(self, **options: Unpack[Options]) -> Value:
        """F(∞), the sum of all masses: (16)."""
        return number_or_formula(bool(self._symbols), lambda _: self._total_mass(), options)

    def _error_bound(self) -> RealOrFormula:
        if message := self._divergence():
            raise UndefinedError(f"there is no error bound: {message}")
        policies = claim_probabilities(self._portfolio)
        if not all(holds(p < HALF) for p, _ in policies if is_symbolic(p)):
            raise UndefinedError("there is no error bound: a policy claims with probability 1/2 or more")
        return expm1(bounded_sum([self._left_out(p) * count for p, count in policies]))

    def error_bound(self, **options: Unpack[Options]) -> Value:
        """A proven bound on Σ |approximate mass − true mass|, and so on the error of every probability."""
        return labelled(
            number_or_formula(bool(self._symbols), lambda _: self._error_bound(), options), UPPER_BOUND
        )

    @classmethod
    def least_order(cls, portfolio: Model, tolerance: Point) -> int:
        """The least order whose `error_bound` is proven to be at most the tolerance."""
        goal, trial = positive(tolerance, "the tolerance"), cls.__new__(cls)
        trial._portfolio = as_portfolio(portfolio)
        trial._portfolio._require_numbers()

        def is_enough(order: int) -> bool:
            trial._order = min(order, MOST_ORDER)
            enough = order > 0 and decide(lambda _: goal - trial._error_bound(), Effort(ROUGH_BITS)) in (0, 1)
            if order >= MOST_ORDER and not enough:
                raise LimitError(f"no order up to {MOST_ORDER:,} meets that tolerance")
            return enough

        return first_true(is_enough, 1, 1)


class _Proportional(Truncation):
    """De Pril's and Kornya's, which keep the same transform and differ by the factor κ."""

    def _check_probabilities(self) -> None:
        if self._largest_probability() == 1:
            raise InputError(f"{type(self).__name__} needs mass at zero, but a policy is certain to claim")
        super()._check_probabilities()

    def _left_out(self, probability: RealOrFormula) -> RealOrFormula:
        # Σ_{n>r} αⁿ/n, under a geometric series.
        odds = probability / (1 - probability)
        return power(odds, self._order + 1) / ((self._order + 1) * (1 - odds))

    def _true_zero(self) -> RealOrFormula:
        return product([rates.pgf(share_at_zero(amount)) for amount, rates in self._portfolio._blocks])

    def _de_pril_mass(self) -> RealOrFormula:
        shares = [(share_at_zero(amount), rates) for amount, rates in self._portfolio._blocks]
        logs = [
            polynomial_at(rates.odds_coefficients(self._order, share), 1 - share) for share, rates in shares
        ]
        return exp(bounded_sum(logs)) * self._true_zero()

    def kappa(self, **options: Unpack[Options]) -> Value:
        """κ: Kornya's approximation of this order divided by De Pril's."""
        return number_or_formula(bool(self._symbols), lambda _: 1 / self._de_pril_mass(), options)


class DePril(_Proportional):
    """De Pril's approximation: the true mass at zero, and each policy's transform cut after `order` claims.

    >>> from exactrisk import example
    >>> print(DePril(example("gerber"), order=2).total_mass(digits=10))
    0.9987366635
    """

    def _kept(self, rates: Rates, at_zero: RealOrFormula) -> tuple[list[RealOrFormula], RealOrFormula]:
        return rates.odds_coefficients(self._order, at_zero), at_zero

    def _factor(self) -> RealOrFormula:
        return self._true_zero()

    def _total_mass(self) -> RealOrFormula:
        return self._de_pril_mass()


class Kornya(_Proportional):
    """Kornya's approximation: De Pril's, scaled so that its masses sum to 1."""

    def _kept(self, rates: Rates, at_zero: RealOrFormula) -> tuple[list[RealOrFormula], RealOrFormula]:
        kept = rates.odds_coefficients(self._order, at_zero)
        return [-polynomial_at(kept, 1 - at_zero), *kept[1:]], at_zero

    def _left_out(self, probability: RealOrFormula) -> RealOrFormula:
        # The constant is off by the alternating sum of the same terms, which is below the first.
        first = power(probability / (1 - probability), self._order + 1) / (self._order + 1)
        return super()._left_out(probability) + first


class Hipp(Truncation):
    """Hipp's approximation: the first `order` powers of q·(claim's pgf − 1) in each policy's log pgf.

    Order 1 is the usual compound Poisson approximation.
    """

    def _kept(self, rates: Rates, at_zero: RealOrFormula) -> tuple[list[RealOrFormula], RealOrFormula]:
        return rates.log_coefficients(self._order), ONE

    def _left_out(self, probability: RealOrFormula) -> RealOrFormula:
        # q·(pgf − 1) has norm 2π.
        return power(2 * probability, self._order + 1) / ((self._order + 1) * (1 - 2 * probability))
