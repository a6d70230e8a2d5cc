"""The same numbers by a plain route in mpmath, which shares no arithmetic and no algorithm with the engine.

It proves nothing. It is there to catch a fault in the engine.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import mpmath

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.combinators.zero_modified import ZeroModified
from exactrisk.models.core.lattice import common_span
from exactrisk.models.core.model import Model
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.logarithmic import Logarithmic
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.models.families.poisson import Poisson
from exactrisk.numbers.context import ROUGH_BITS, working
from exactrisk.numbers.elementary import repeat
from exactrisk.numbers.exact import ONE, brief
from exactrisk.numbers.real import rough_log
from exactrisk.numbers.value import Value

Table = dict[Any, Any]
"""{amount in steps: mass}, up to the last point that is needed."""

MOST_OPERATIONS = 30_000_000
_QUERIES = (
    "pmf",
    "cdf",
    "sf",
    "logpmf",
    "logcdf",
    "logsf",
    "stop_loss",
    "limited_mean",
    "quantile",
    "isf",
    "tvar",
    "cte",
    "mean",
)
# At this many digits an operation costs about twice as much.
_COSTLY_DIGITS = 300
_SPARE_DIGITS = 30
# Of the spare digits, rounding in the plain route may take these.
_LOST_DIGITS = 15
_MOST_DIGITS = 20_000
_NATS_PER_DIGIT = 2.3


class Disagreement(AssertionError):
    """The two routes differ, so one of them has a fault."""


class Plain:
    def __init__(self, digits: int) -> None:
        self.mp = mpmath.mp.clone()
        self.mp.dps, self.spent = digits, 0
        self.masses = cache(self._masses)

    def number(self, rational: Any) -> Any:
        return self.mp.mpf(int(rational.numerator)) / int(rational.denominator)

    def spend(self, operations: int) -> None:
        self.spent += operations * (1 + self.mp.dps // _COSTLY_DIGITS)
        if self.spent > MOST_OPERATIONS:
            raise LimitError("the model is too large for a second opinion")

    def convolve(self, a: Table, b: Table, last: int) -> Table:
        self.spend(len(a) * len(b))
        pairs: dict[int, list[Any]] = {}
        for j, first in a.items():
            for k, second in b.items():
                if j + k <= last:
                    pairs.setdefault(j + k, []).append((first, second))
        return {k: self.mp.fdot(terms) for k, terms in pairs.items()}

    def power(self, table: Table, copies: int, last: int) -> Table:
        return repeat(table, copies, lambda a, b: self.convolve(a, b, last)) if copies else {0: self.mp.one}

    def mix(self, parts: Sequence[tuple[Any, Table]]) -> Table:
        result: Table = {}
        for weight, table in parts:
            for k, mass in table.items():
                result[k] = result.get(k, 0) + weight * mass
        return result

    def _panjer(self, count: Model, claims: Table, last: int) -> Table:
        """For these three counts every term is positive."""
        mp, none, extra = self.mp, claims.get(0, 0), 0
        if isinstance(count, Poisson):
            a, b = 0, self.number(count._rate)
            start = mp.exp(b * (none - 1))
        elif isinstance(count, NegativeBinomial):
            a, size = 1 - self.number(count._p), self.number(count._size)
            b, start = (size - 1) * a, ((1 - a) / (1 - a * none)) ** size
        else:
            assert isinstance(count, Logarithmic)
            a = self.number(count._p)
            b, start, extra = -a, mp.log1p(-a * none) / mp.log1p(-a), -a / mp.log1p(-a)
        self.spend(4 * last * len(claims))
        masses = [start]
        for x in range(1, last + 1):
            terms = [((a + b * y / x) * mass, masses[x - y]) for y, mass in claims.items() if 0 < y <= x]
            masses.append((extra * claims.get(x, 0) + mp.fdot(terms)) / (1 - a * none))
        return {k: mass for k, mass in enumerate(masses) if mass}

    def random_sum(self, count: Model, claims: Table, last: int) -> Table:
        if isinstance(count, Binomial):
            p = self.number(count._p)
            return self.power(self.mix([(1 - p, {0: 1}), (p, claims)]), int(count._n), last)
        if isinstance(count, PanjerCount):
            return self._panjer(count, claims, last)
        if isinstance(count, ZeroModified):
            none, p0 = self.masses(count._count, ONE, 0).get(0, 0), self.number(count._p0)
            scale = (1 - p0) / (1 - none)
            return self.mix(
                [(scale, self.random_sum(count._count, claims, last)), (p0 - scale * none, {0: 1})]
            )
        if isinstance(count, Compound):
            return self.random_sum(count._count, self.random_sum(count._severity, claims, last), last)
        if (most := count._support.high if claims.get(0) else last) is None:
            raise UnsupportedError("there is no second opinion for this count with claims of size zero")
        weights, parts, raised = self.masses(count, ONE, int(most)), [], {0: self.mp.one}
        for n in range(max(weights, default=0) + 1):
            parts.append((weights.get(n, 0), raised))
            raised = self.convolve(raised, claims, last)
        return self.mix(parts)

    def _masses(self, model: Model, step: Any, last: int) -> Table:
        low, lattice = model._support.low, model._lattice
        if low is None or low < 0 or lattice is None or (common_span(lattice) / step).q != 1:
            raise UnsupportedError(f"there is no second opinion for {model._name}")
        if lattice.span == 0:
            return {int(low / step): self.mp.one} if low <= last * step else {}
        if isinstance(model, Discrete):
            table = zip(model._amounts, model._masses, strict=True)
            return {int(x / step): self.number(mass) for x, mass in table if x <= last * step}
        if isinstance(model, PanjerCount | ZeroModified):
            return self.random_sum(model, {int(1 / step): 1} if step <= 1 else {}, last)
        if isinstance(model, Compound):
            return self.random_sum(model._count, self.masses(model._severity, step, last), last)
        if isinstance(model, Mixture):
            return self.mix(
                [(self.number(w), self.masses(part, step, last)) for w, part in model._components]
            )
        if (
            isinstance(model, Affine)
            and model._scale > 0
            and (model._shift / step).q == 1
            and model._shift >= 0
        ):
            shift = int(model._shift / step)
            return {
                k + shift: p
                for k, p in self.masses(model._model, step / model._scale, last).items()
                if k + shift <= last
            }
        if isinstance(model, Sum):
            factors = [
                self.power(self.masses(term, step, last), int(model._copies), last) for term in model._terms
            ]
        elif isinstance(model, Portfolio):
            factors = [
                self.random_sum(
                    Binomial(count, q),
                    self.masses(a if isinstance(a, Model) else Discrete({a: 1}), step, last),
                    last,
                )
                for a, rates in model._blocks
                for q, count in rates.items()
            ]
        else:
            raise UnsupportedError(f"there is no second opinion for {model._name}")
        result: Table = {0: self.mp.one}
        for factor in factors:
            result = self.convolve(result, factor, last)
        return result

    def mean(self, model: Model) -> Any:
        if isinstance(model, Discrete):
            return self.mp.fdot(map(self.number, model._amounts), map(self.number, model._masses))
        if isinstance(model, Poisson | Binomial):
            return self.number(model._rate if isinstance(model, Poisson) else model._n * model._p)
        if isinstance(model, NegativeBinomial):
            return self.number(model._size * (1 - model._p) / model._p)
        if isinstance(model, Logarithmic):
            return -self.number(model._p / (1 - model._p)) / self.mp.log1p(-self.number(model._p))
        if isinstance(model, ZeroModified):
            return (
                self.number(1 - model._p0)
                * self.mean(model._count)
                / (1 - self.masses(model._count, ONE, 0).get(0, 0))
            )
        if isinstance(model, Compound):
            return self.mean(model._count) * self.mean(model._severity)
        if isinstance(model, Mixture):
            return self.mp.fsum(self.number(weight) * self.mean(part) for weight, part in model._components)
        if isinstance(model, Affine):
            return self.number(model._scale) * self.mean(model._model) + self.number(model._shift)
        if isinstance(model, Sum):
            return int(model._copies) * self.mp.fsum(map(self.mean, model._terms))
        if not isinstance(model, Portfolio):
            raise UnsupportedError(f"there is no second opinion for {model._name}")
        sizes = [
            (self.mean(a) if isinstance(a, Model) else self.number(a), rates) for a, rates in model._blocks
        ]
        return self.mp.fsum(
            size * self.number(q * count) for size, rates in sizes for q, count in rates.items()
        )


def _answer(plain: Plain, model: Model, what: str, point: Any, step: Any, last: int) -> Any:
    mp, table = plain.mp, plain.masses(model, step, last)
    plain.spend(len(table))
    if what == "mean":
        return plain.mean(model)
    if what in ("quantile", "isf", "tvar", "cte"):
        level, below = plain.number(1 - point if what == "isf" else point), mp.zero
        # Rounding must not break a tie.
        var = (
            next(
                (
                    k
                    for k in sorted(table)
                    if (below := below + table[k]) >= level - mp.eps * 2**30 and table[k]
                ),
                last + 1,
            )
            * step
        )
        if what in ("quantile", "isf") or level == 1:
            return plain.number(var)
        return plain.number(var) + _answer(plain, model, "stop_loss", var, step, last) / (
            1 - (level if what == "tvar" else below)
        )
    left = {k: mass for k, mass in table.items() if k * step <= point}
    if what.endswith("pmf"):
        result = mp.fsum(mass for k, mass in left.items() if k * step == point)
    elif what.endswith(("cdf", "sf")):
        result = mp.fsum(left.values()) if what.endswith("cdf") else 1 - mp.fsum(left.values())
    else:
        limited = plain.number(point) - mp.fsum(
            plain.number(point - k * step) * mass for k, mass in left.items()
        )
        result = limited if what == "limited_mean" else plain.mean(model) - limited
    return mp.log(max(result, 0)) if what.startswith("log") else result


def confirm(model: Model, what: str, points: Sequence[Any], values: Sequence[Value]) -> None:
    """Raise `Disagreement` unless the plain route lands in each value's interval."""
    if what not in _QUERIES or (lattice := model._lattice) is None or not model._is_distribution:
        raise UnsupportedError(f"there is no second opinion for {what} of {model._name}")
    pairs = [
        (x, value)
        for x, value in zip(points, values, strict=True)
        if not value.is_infinite and not isinstance(x, str)
    ]
    step, is_level = common_span(lattice) or ONE, what in ("quantile", "isf", "tvar", "cte")
    tops = [value._ends()[1] if is_level else x for x, value in pairs if x is not None]
    with working(ROUGH_BITS):
        # The plain route takes tails as 1 − cdf, so it needs as many more digits as they have zeros.
        sizes = [value._real for _, value in pairs if value] + [
            min(x, 1 - x) for x, _ in pairs if is_level and 0 < x < 1
        ]
        lost = [-rough_log(size) for size in sizes] + [
            -float(value) for _, value in pairs if what.startswith("log")
        ]
    digits = (
        max((value._asked for _, value in pairs), default=0)
        + _SPARE_DIGITS
        + int(max([0, *lost]) / _NATS_PER_DIGIT)
    )
    if digits > _MOST_DIGITS:
        raise LimitError("the values are too small for a second opinion")
    plain, last = Plain(digits), int(max([step, *tops]) / step)
    for point, value in pairs:
        other = _answer(plain, model, what, point, step, last)
        low, high = map(plain.number, value._ends())
        slack = plain.mp.mpf(10) ** (_LOST_DIGITS - digits) * (1 + last * plain.number(step)) + abs(
            other
        ) * plain.mp.mpf(10) ** (-value._asked - 10)
        if is_level and what in ("tvar", "cte") and 0 < point < 1:
            slack /= plain.number(1 - point)
        if not low - slack <= other <= high + slack:
            shown = plain.mp.nstr(other, value._asked)
            raise Disagreement(
                f"{what} at {brief(point)} is {value} by the engine, but {shown} by plain mpmath"
            )
