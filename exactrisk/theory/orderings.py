"""When the approximations of successive orders close in on the truth: section 6 of Vernic, Dhaene and Sundt (2009)."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.models.combinators.portfolio import ClaimCount, Portfolio
from exactrisk.models.core.lattice import lattice_of, lattice_points
from exactrisk.models.core.model import Model
from exactrisk.numbers.context import ROUGH_BITS, working
from exactrisk.numbers.effort import Effort, read_options
from exactrisk.numbers.elementary import bounded_sum
from exactrisk.numbers.exact import ONE, ZERO, Parameter, plain_point, to_integer, to_rational
from exactrisk.numbers.proof import decide, prove, quietly, signs
from exactrisk.numbers.public_types import Point, Rational
from exactrisk.numbers.real import Real, RealOrFormula, ball
from exactrisk.numbers.value import Value
from exactrisk.theory.approximations import DePril, Kornya, Truncation, as_portfolio, claim_probabilities

Groups = Sequence[tuple[RealOrFormula, Parameter | int]]

# The orderings, by the numbers of their formulas in the paper.
_TOTAL_MASSES, _COUNT_CDFS, _DE_PRIL_CDFS, _KORNYA_CDFS = 32, 34, 44, 45
_MOST_ORDERS = 50
_MOST_CLAIMS = 100_000
_LAST_TAIL = fmpq(1, 10**40)


def odds_sum(odds: Groups, exponent: int) -> RealOrFormula:
    return bounded_sum([count * alpha**exponent for alpha, count in odds])


# Each condition holds where its margin is not negative. `largest` is the largest of the odds α.
MARGINS: dict[int, Callable[[Groups, RealOrFormula], RealOrFormula]] = {
    30: lambda odds, largest: 1 - odds_sum(odds, 2),
    39: lambda odds, largest: 1 - odds_sum(odds, 2) - largest,
    43: lambda odds, largest: 1 / (odds_sum(odds, 1) + 1) - largest,
}


# In this order, "and" is the least verdict and "or" the greatest.
_FALSE_TO_TRUE = (False, None, True)
_VERDICTS = {True: "holds", False: "fails", None: "is undecided"}
_THEOREM_TWO = {
    True: "Theorem 2 proves (32).",
    False: "Theorem 2 does not apply: some π ≥ 1/2.",
    None: "Whether Theorem 2 applies is undecided: some π is too close to 1/2.",
}


class Condition(NamedTuple):
    """`holds` is None where the margin could not be told from 0."""

    holds: bool | None
    margin: Value


@dataclass(frozen=True)
class OrderingConditions:
    """`conditions` maps 30, 39 and 43 to whether each holds and by how much; `theorems` are those that apply.

    `undecided` are the theorems whose hypotheses were neither proven nor refuted.
    """

    conditions: dict[int, Condition]
    theorems: tuple[int, ...]
    undecided: tuple[int, ...] = ()

    def __str__(self) -> str:
        lines = [f"({n}) {_VERDICTS[c.holds]}, margin {c.margin}" for n, c in self.conditions.items()]
        sufficient = " and by ".join(f"Theorem {n}" for n in self.theorems if n > 3)
        lines.append(_THEOREM_TWO[None if 2 in self.undecided else 2 in self.theorems])
        if sufficient:
            lines.append(f"Theorem 3 proves (34) for all n; its conditions follow by {sufficient}.")
        elif 3 in self.undecided:
            lines.append(
                "Whether Theorem 4 or 5 applies is undecided, so (34) is not proven; it may still hold."
            )
        else:
            lines.append("Neither Theorem 4 nor 5 applies, so (34) is not proven; it may still hold.")
        return "\n".join(lines)


def _odds(portfolio: Portfolio) -> tuple[Groups, RealOrFormula]:
    probabilities = claim_probabilities(portfolio)
    if any(p == 1 for p, _ in probabilities):
        raise InputError("the orderings need mass at zero, but a policy is certain to claim")
    odds = [(p / (1 - p), count) for p, count in probabilities]
    largest: RealOrFormula = ZERO
    for alpha, _ in odds:
        largest = max(largest, alpha) if isinstance(largest - alpha, fmpq) else ball(largest).max(alpha)
    return odds, largest


def ordering_conditions(portfolio: Model, *, digits: int = 40) -> OrderingConditions:
    """Decide (30), (39) and (43) for a portfolio's probabilities of a positive claim.

    >>> from exactrisk import example
    >>> ordering_conditions(example("gerber")).theorems
    (2, 3, 4, 5)
    """
    book = as_portfolio(portfolio)
    book._require_numbers()
    effort, conditions = read_options({"digits": digits}), {}
    for number, margin in MARGINS.items():

        def compute(_: Effort, margin: Callable[[Groups, RealOrFormula], RealOrFormula] = margin) -> Real:
            found: Real = margin(*_odds(book))
            return found

        found = decide(compute, effort)
        conditions[number] = Condition(None if found is None else found >= 0, prove(compute, effort))
    room = decide(lambda _: 1 - _odds(book)[1], effort)
    applies = {
        2: None if room is None else room > 0,
        4: conditions[39].holds,
        5: min(conditions[30].holds, conditions[43].holds, key=_FALSE_TO_TRUE.index),
    }
    applies[3] = max(applies[4], applies[5], key=_FALSE_TO_TRUE.index)
    proven, undecided = (
        tuple(n for n in sorted(applies) if applies[n] is verdict) for verdict in (True, None)
    )
    return OrderingConditions(conditions, proven, undecided)


class Breach(NamedTuple):
    """At `at`, the cdf of order `lower` exceeds that of order `upper`, against the ordering.

    An order is a number, "exact" for the true cdf, or "zero" for the constant that starts the chain.
    """

    at: Rational | float
    lower: int | str
    upper: int | str


@dataclass(frozen=True)
class OrderingReport:
    """`proven_by` names the theorem that covers every point and order, if one does. The rest is what was checked."""

    ordering: int
    orders: int
    up_to: Rational | int | None
    proven_by: str | None
    breaches: tuple[Breach, ...]
    undecided: tuple[Breach, ...]

    @property
    def holds(self) -> bool | None:
        """For what was checked; None if a comparison was too close to decide."""
        if self.breaches:
            return False
        return None if self.undecided else True

    @property
    def first_counterexample(self) -> Breach | None:
        return self.breaches[0] if self.breaches else None

    def crossings(self, first: int | str, second: int | str) -> list[Rational | float]:
        """The points at which these two are the wrong way round."""
        return [breach.at for breach in self.breaches if {breach.lower, breach.upper} == {first, second}]

    def __str__(self) -> str:
        where = "" if self.ordering == _TOTAL_MASSES else f"up to {self.up_to} "
        checked = f"checked {where}for orders 1 to {self.orders}"
        if breach := self.first_counterexample:
            names = [f"order {order}" if isinstance(order, int) else order for order in breach[1:]]
            return f"({self.ordering}) first fails at {breach.at}, where {names[0]} is above {names[1]}; {checked}"
        if self.proven_by:
            scope = "all orders" if self.ordering == _TOTAL_MASSES else "all n and all orders"
            return f"({self.ordering}) is proven for {scope} by {self.proven_by}; also {checked}"
        open_points = f", but {len(self.undecided)} comparisons are undecided" if self.undecided else ""
        return f"({self.ordering}) has no counterexample: {checked}{open_points}; not proven beyond that"


def _chain(book: Portfolio, kind: type[Truncation], orders: int) -> dict[int | str, Model | None]:
    """The members from the lowest cdf to the highest."""
    odd, even = range(1, orders + 1, 2), range(2, orders + 1, 2)
    below, above = (even, odd) if kind is DePril else (odd, even)
    # Divergent series are a fair subject for this check.
    with quietly():
        members = {order: kind(book, order=order) for order in range(1, orders + 1)}
    return {
        "zero": None,
        **{r: members[r] for r in below},
        "exact": book,
        **{r: members[r] for r in above[::-1]},
    }


def _least_claim(book: Portfolio) -> fmpq:
    amounts = [lattice_of(book).span if isinstance(amount, Model) else amount for amount, _ in book._blocks]
    return min(amounts, default=ONE)


def check_ordering(
    portfolio: Model, ordering: int, *, up_to: Point | None = None, orders: int = 4
) -> OrderingReport:
    """Compare the approximations of orders 1 to `orders` and the truth, at every lattice point up to `up_to`.

    (32) orders De Pril's total masses, (34) his cdfs for the number of claims, (44) his cdfs for the
    portfolio as given, and (45) Kornya's. `up_to` defaults to the point where the true tail is 1e-40.
    """
    if ordering not in (_TOTAL_MASSES, _COUNT_CDFS, _DE_PRIL_CDFS, _KORNYA_CDFS):
        raise InputError(f"the ordering must be 32, 34, 44 or 45, not {ordering!r}")
    book = as_portfolio(ClaimCount(as_portfolio(portfolio)) if ordering == _COUNT_CDFS else portfolio)
    book._require_numbers()
    chain = _chain(
        book, Kornya if ordering == _KORNYA_CDFS else DePril, to_integer(orders, "orders", 1, _MOST_ORDERS)
    )
    points: list[fmpq] = [ZERO]
    if ordering != _TOTAL_MASSES:
        last = book._landmarks([_LAST_TAIL])[0] if up_to is None else to_rational(up_to, "up_to")
        with working(ROUGH_BITS):
            points = lattice_points(book, ZERO, last) or points
    least = _least_claim(book)

    def may_differ(x: fmpq, *pair: int | str) -> bool:
        # De Pril's order r is exact below r + 1 claims. No interval could prove that tie.
        exact_below = min((order + 1 for order in pair if isinstance(order, int)), default=0)
        return ordering in (_TOTAL_MASSES, _KORNYA_CDFS) or "zero" in pair or x >= exact_below * least

    cases = [(x, *pair) for x in points for pair in itertools.combinations(chain, 2) if may_differ(x, *pair)]

    def gaps(positions: Sequence[int], effort: Effort) -> list[Real]:
        wanted = sorted({cases[i][0] for i in positions})
        cdfs: dict[int | str, dict[fmpq, Real]] = {}
        for order, model in chain.items():
            if model is None or ordering == _TOTAL_MASSES:
                cdfs[order] = dict.fromkeys(wanted, ZERO if model is None else model._total_mass())
            else:
                cdfs[order] = dict(zip(wanted, model._measure("cdf", wanted, effort), strict=True))
        return [cdfs[upper][x] - cdfs[lower][x] for x, lower, upper in (cases[i] for i in positions)]

    found = signs(gaps, len(cases), Effort(ROUGH_BITS))
    labelled = [
        Breach(float("inf") if ordering == _TOTAL_MASSES else plain_point(x), lower, upper)
        for x, lower, upper in cases
    ]
    theorems = ordering_conditions(book, digits=5).theorems
    counts_claims = all(amount == least for amount, _ in book._blocks)
    theorem = None
    if ordering == _TOTAL_MASSES:
        theorem = 2
    elif ordering != _KORNYA_CDFS and counts_claims:
        theorem = 3
    return OrderingReport(
        ordering,
        orders,
        None if ordering == _TOTAL_MASSES else plain_point(points[-1]),
        f"Theorem {theorem}" if theorem in theorems else None,
        tuple(breach for breach, sign in zip(labelled, found, strict=True) if sign == -1),
        tuple(breach for breach, sign in zip(labelled, found, strict=True) if sign is None),
    )


def step_condition_failures(
    portfolio: Model, *, up_to: Point, orders: int = 4
) -> dict[int, list[tuple[int, int]]]:
    """For (33) and for (38), the pairs (n, r) with n ≤ `up_to` and 2 ≤ r ≤ `orders` at which it is not proven."""
    book = ClaimCount(as_portfolio(portfolio))
    book._require_numbers()
    last, chain = (
        to_integer(up_to, "up_to", 1, _MOST_CLAIMS),
        _chain(book, DePril, to_integer(orders, "orders", 2, _MOST_ORDERS - 2) + 2),
    )
    cases = [(number, n, r) for number in (33, 38) for n in range(1, last + 1) for r in range(2, orders + 1)]

    def margins(positions: Sequence[int], effort: Effort) -> list[Real]:
        (odds, largest), points = _odds(book), list(map(fmpq, range(last + 1)))
        cdfs = {
            r: dict(enumerate(m._measure("cdf", points, effort)))
            for r, m in chain.items()
            if m and isinstance(r, int)
        }
        sums = {k: odds_sum(odds, k) for k in range(3, orders + 3)}

        def margin(number: int, n: int, r: int) -> RealOrFormula:
            if number == 38:
                return cdfs[r][n] - largest * cdfs[r][n - 1]
            terms = [(1, sums[r + 1], n - r - 1), (-1, sums[r + 2], n - r - 2)]
            return bounded_sum([sign * weight * cdfs[r + 2][k] for sign, weight, k in terms if k >= 0])

        return [margin(*cases[i]) for i in positions]

    found = list(zip(cases, signs(margins, len(cases), Effort(ROUGH_BITS)), strict=True))
    return {
        number: [(n, r) for (own, n, r), sign in found if own == number and sign not in (0, 1)]
        for number in (33, 38)
    }
