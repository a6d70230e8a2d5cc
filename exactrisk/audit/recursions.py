"""The classical algorithms as a textbook has them, in binary floating point of any width.

Inputs and starting values are rounded correctly, so all later error is the algorithm's own.
Each function must run inside the gmpy2 context of the format.
"""

from collections.abc import Sequence
from typing import Any

import gmpy2

from exactrisk.audit.rounding import rounded_query
from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.combinators.zero_modified import ZeroModified
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.numbers.exact import to_mpq
from exactrisk.theory.approximations import DePril, Kornya

Floats = list[Any]

MOST_OPERATIONS = 200_000_000
# Below the least double.
_NEGLIGIBLE_TAIL = "1e-400"


def _float(number: Any) -> Any:
    return gmpy2.mpfr(to_mpq(number))


def _afford(operations: int) -> None:
    if operations > MOST_OPERATIONS:
        raise LimitError(
            f"the algorithm would take {operations:,} operations; the limit is {MOST_OPERATIONS:,}"
        )


def _terms(masses: Floats) -> list[tuple[int, Any]]:
    return [(k, mass) for k, mass in enumerate(masses) if mass]


def _dot(terms: Sequence[tuple[int, Any]], values: Floats, x: int) -> Any:
    result = gmpy2.mpfr(0)
    for y, weight in terms:
        if y > x:
            break
        result += weight * values[x - y]
    return result


def given(model: Model, step: Any, length: int) -> Floats:
    """An input's masses at 0, step, 2·step, …"""
    low, high = model._support
    if low is None or low < 0:
        raise UnsupportedError("the classical algorithms need amounts that are not negative")
    return rounded_query(
        model, "pmf", [k * step for k in range(length if high is None else min(length, int(high / step) + 1))]
    )


def panjer(model: Model, step: Any, length: int) -> Floats:
    """Panjer's recursion, for counts of the classes (a, b, 0) and (a, b, 1)."""
    count, severity = (
        (model._count, model._severity) if isinstance(model, Compound) else (model, Discrete({1: 1}))
    )
    family = count._count if isinstance(count, ZeroModified) else count
    if not isinstance(family, PanjerCount) or family._lattice is None or family._lattice.span == 0:
        raise UnsupportedError(
            f"Panjer's recursion needs a standard count or its compound, not {model._name}"
        )
    a, b = map(_float, family._recursion())
    claims = given(severity, step, length)
    p0, p1 = rounded_query(count, "pmf", [0, 1])
    first = 0 if count is family and count._support.low == 0 else p1 - (a + b) * p0
    terms, masses = _terms([0, *claims[1:]]), rounded_query(model, "pmf", [0])
    _afford(3 * length * len(terms))
    for x in range(1, length):
        own = first * claims[x] if x < len(claims) else 0
        weighted = [(y, (a + b * y / x) * mass) for y, mass in terms if y <= x]
        masses.append((own + _dot(weighted, masses, x)) / (1 - a * claims[0]))
    return masses


def convolve(a: Floats, b: Floats, length: int) -> Floats:
    terms, size = _terms(b), min(length, len(a) + len(b) - 1)
    padded = [*a, *[gmpy2.mpfr(0)] * (size - len(a))]
    return [_dot(terms, padded, x) for x in range(size)]


def _policies(book: Portfolio, step: Any, length: int) -> list[tuple[Floats, Any, Floats, int]]:
    """For each group: a policy's masses, its probability, its claim's masses, and the count."""
    groups = []
    for amount, rates in book._blocks:
        claims = given(amount if isinstance(amount, Model) else Discrete({amount: 1}), step, length)
        for probability, count in rates.items():
            q = _float(probability)
            groups.append(([1 - q + q * claims[0], *(q * mass for mass in claims[1:])], q, claims, count))
    return groups


def convolution(model: Model, step: Any, length: int) -> Floats:
    """Policy by policy, term by term, or Σ P(N = n)·h^n."""
    masses = [gmpy2.mpfr(1)]
    if isinstance(model, Portfolio):
        factors = [(own, count) for own, _, _, count in _policies(model, step, length)]
    elif isinstance(model, Sum):
        factors = [(convolution(term, step, length), int(model._copies)) for term in model._terms]
    elif isinstance(model, Compound):
        claims, result = convolution(model._severity, step, length), [gmpy2.mpfr(0)] * length
        # With claims of size zero the series has no last term, so it is cut far out in the count's tail.
        most = int(model._count.isf(_NEGLIGIBLE_TAIL)) if claims[0] else length
        weights = given(model._count, 1, int(most) + 1)
        _afford(len(weights) * length * len(_terms(claims)))
        for weight in weights:
            result[: len(masses)] = [old + weight * mass for old, mass in zip(result, masses, strict=False)]
            masses = convolve(masses, claims, length)
        return result
    else:
        return given(model, step, length)
    _afford(length * sum(count * len(_terms(own)) for own, count in factors))
    for own, count in factors:
        for _ in range(count):
            masses = convolve(masses, own, length)
    return masses


def _first_transform(own: Floats, length: int) -> Floats:
    """(4)."""
    phi, terms = [gmpy2.mpfr(0)], _terms([0, *own[1:]])
    for x in range(1, length):
        phi.append(((x * own[x] if x < len(own) else 0) - _dot(terms, phi, x)) / own[0])
    return phi


def _second_transform(q: Any, claims: Floats, length: int, order: int) -> Floats:
    """(9), after moving claims of size zero out of the probability."""
    paid = q * (1 - claims[0])
    sizes = [gmpy2.mpfr(0), *(mass / (1 - claims[0]) for mass in claims[1:])]
    sums, raised, factor = [gmpy2.mpfr(0)] * length, {0: gmpy2.mpfr(1)}, gmpy2.mpfr(1)
    terms = _terms(sizes)
    for y in range(1, order + 1):
        before, raised, factor = raised, {}, factor * (paid / (paid - 1))
        for j, first in before.items():
            for k, second in terms:
                if j + k < length:
                    raised[j + k] = raised.get(j + k, 0) + first * second
        for x, mass in raised.items():
            sums[x] += factor * mass / y
    return [-x * total for x, total in enumerate(sums)]


def _transform(model: Model, step: Any, length: int, first: bool) -> tuple[Floats, Any]:
    """(6), and the mass at zero."""
    is_cut = isinstance(model, DePril | Kornya) and not first
    book, order = (model._portfolio, model._order) if is_cut else (model, length)  # type: ignore[attr-defined]
    if not isinstance(book, Portfolio) or book._support.low != 0:
        raise UnsupportedError(f"De Pril's recursions need a portfolio with mass at zero, not {model._name}")
    groups, phi = _policies(book, step, length), [gmpy2.mpfr(0)] * length
    sizes = [len(_terms(own)) for own, *_ in groups]
    _afford(
        length**2 // 2
        + length * sum(size * (1 if first or size < 3 else min(order, length)) for size in sizes)
    )
    for own, q, claims, count in groups:
        part = (
            _first_transform(own, length)
            if first
            else _second_transform(q, claims, length, min(order, length))
        )
        phi = [whole + count * term for whole, term in zip(phi, part, strict=True)]
    return phi, rounded_query(model, "pmf", [0])[0]


def _inverted(phi: Floats, at_zero: Any) -> Floats:
    """(5)."""
    values, terms = [at_zero], _terms([0, *phi[1:]])
    for x in range(1, len(phi)):
        values.append(_dot(terms, values, x) / x)
    return values


def de_pril_first(model: Model, step: Any, length: int) -> Floats:
    return _inverted(*_transform(model, step, length, first=True))


def de_pril_second(model: Model, step: Any, length: int) -> Floats:
    return _inverted(*_transform(model, step, length, first=False))


def cumulative_11(model: Model, step: Any, length: int) -> Floats:
    phi, at_zero = _transform(model, step, length, first=False)
    return _inverted([1 + term for term in phi], at_zero)


def cumulative_22(model: Model, step: Any, length: int) -> Floats:
    phi, at_zero = _transform(model, step, length, first=False)
    values, terms = [at_zero], _terms([0, *(phi[i] - phi[i - 1] for i in range(1, length))])
    for n in range(1, length):
        values.append(values[-1] + _dot(terms, values, n) / n)
    return values
