"""What a recipe is evaluated on: values at many nodes, and sums of those over the kinks."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from operator import add, mul

from flint import acb, fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.numbers.carrier import Carrier
from exactrisk.numbers.elementary import exp, log, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import is_zero

# Products of two terms in one evaluation of a recipe.
MOST_PRODUCTS = 100_000
# An exponential, a logarithm or a power costs about this many products.
_FUNCTION_COST = 8


@dataclass
class Tally:
    """Counts the work for each node, so that a run on one node predicts a run on thousands."""

    operations: int = 0


class AtNodes(Carrier):
    """A function of s, by its values at a fixed list of points."""

    def __init__(self, values: list[acb], tally: Tally) -> None:
        self.values, self.tally = values, tally

    def _like(self, values: list[acb], cost: int = 1) -> "AtNodes":
        self.tally.operations += cost
        return AtNodes(values, self.tally)

    def __add__(self, other: Scalar) -> "AtNodes":
        if isinstance(other, AtNodes):
            return self._like(list(map(add, self.values, other.values)))
        return self if is_zero(other) else self._like(list(map(acb(other).__add__, self.values)))

    def __mul__(self, other: Scalar) -> "AtNodes":
        if isinstance(other, AtNodes):
            return self._like(list(map(mul, self.values, other.values)))
        return self if other == 1 else self._like(list(map(acb(other).__mul__, self.values)))

    def __pow__(self, exponent: Scalar) -> "AtNodes":
        return self._like([power(value, exponent) for value in self.values], _FUNCTION_COST)

    def exp(self) -> "AtNodes":
        return self._like(list(map(acb.exp, self.values)), _FUNCTION_COST)

    def log(self) -> "AtNodes":
        return self._like(list(map(acb.log, self.values)), _FUNCTION_COST)


@dataclass
class Reach:
    """Shared by the terms of one evaluation: the last delay that matters, and the products taken so far."""

    last: int
    most_products: float = MOST_PRODUCTS
    products: int = 0

    def reserve(self, products: int) -> None:
        self.products += products
        if self.products > self.most_products:
            raise LimitError("the law has too many kinks below the point")


class Delayed(Carrier):
    """Σ terms[k]·exp(−s·k·unit), without the delays past the reach, which change nothing before it."""

    def __init__(self, terms: Mapping[int, Scalar], reach: Reach) -> None:
        self.terms = {k: term for k, term in terms.items() if k <= reach.last and not is_zero(term)}
        self.reach = reach

    def __add__(self, other: Scalar) -> "Delayed":
        terms = dict(self.terms)
        for k, term in (other.terms if isinstance(other, Delayed) else {0: other}).items():
            terms[k] = terms[k] + term if k in terms else term
        return Delayed(terms, self.reach)

    def __mul__(self, other: Scalar) -> "Delayed":
        theirs = (other if isinstance(other, Delayed) else Delayed({0: other}, self.reach)).terms
        self.reach.reserve(len(self.terms) * len(theirs))
        terms: dict[int, Scalar] = {}
        for j, first in self.terms.items():
            for k, second in theirs.items():
                if j + k <= self.reach.last:
                    terms[j + k] = terms[j + k] + first * second if j + k in terms else first * second
        return Delayed(terms, self.reach)

    def _split(self) -> tuple[Scalar, dict[int, Scalar]]:
        return self.terms.get(0, ZERO), {k: term for k, term in self.terms.items() if k}

    def _sums_of_delays(self) -> Iterator[int]:
        """Every positive sum of this one's delays within the reach, in rising order."""
        steps = [k for k in self.terms if k]
        waiting, seen = sorted(steps), set(steps)
        while waiting:
            yield (k := heapq.heappop(waiting))
            self.reach.reserve(len(steps))
            for later in {k + step for step in steps if k + step <= self.reach.last} - seen:
                seen.add(later)
                heapq.heappush(waiting, later)

    def _recurrence(
        self, first: Scalar, steps: Mapping[int, Scalar], weight: Callable[[int, int], fmpq]
    ) -> dict[int, Scalar]:
        """g(k) = Σ weight(j, k)·steps[j]·g(k − j). Differentiating in the delay gives such a rule."""
        found = {0: first}
        for k in self._sums_of_delays():
            parts = [found[k - j] * step * weight(j, k) for j, step in steps.items() if k - j in found]
            found[k] = sum(parts[1:], parts[0])
        return found

    def exp(self) -> "Delayed":
        constant, rest = self._split()
        return Delayed(self._recurrence(exp(constant), rest, lambda j, k: fmpq(j, k)), self.reach)

    def _monic(self) -> tuple[Scalar, dict[int, Scalar]]:
        constant, rest = self._split()
        if is_zero(constant):
            raise UnsupportedError("the count's generating function has no power series at 0")
        inverse = power(constant, -1) if rest else ONE
        return constant, {k: term * inverse for k, term in rest.items()}

    def log(self) -> "Delayed":
        constant, rest = self._monic()
        inverse = Delayed(self._recurrence(ONE, rest, lambda j, k: -ONE), self.reach)
        slopes = inverse * Delayed({k: term * k for k, term in rest.items()}, self.reach)
        return Delayed({0: log(constant), **{k: term / k for k, term in slopes.terms.items()}}, self.reach)

    def __pow__(self, exponent: Scalar) -> "Delayed":
        if exponent.q == 1 and exponent > 0:
            return self._whole_power(int(exponent))
        constant, rest = self._monic()
        terms = self._recurrence(power(constant, exponent), rest, lambda j, k: (exponent + 1) * j / k - 1)
        return Delayed(terms, self.reach)

    def _whole_power(self, n: int) -> "Delayed":
        """By the binomial theorem, as the constant term may be too near zero to divide by."""
        constant, rest = self._split()
        if n == 1:
            return self
        if len(self.terms) == 1:
            return Delayed({k * n: power(term, n) for k, term in self.terms.items()}, self.reach)
        result, raised = Delayed({}, self.reach), Delayed({0: ONE}, self.reach)
        for k in range(n + 1):
            if not raised.terms:
                break
            if k == n or not is_zero(constant):
                result += raised * (power(constant, n - k) * math.comb(n, k))
            raised *= Delayed(rest, self.reach)
        return result
