"""The De Pril transform, its rules and its recursions: (4) to (11) and (22) of Vernic, Dhaene and Sundt (2009).

φ(x)/x is the coefficient of z^x in log pgf(z). A transform is the list φ(1), φ(2), …
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, Unpack

from flint import fmpq

from exactrisk import limits
from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core import expansion
from exactrisk.models.core.asking import numbers_or_formulas
from exactrisk.models.core.lattice import common_span, lattice_of
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import as_list, is_sequence, positive
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import is_proven
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import add, power, product
from exactrisk.numbers.exact import ONE, ZERO, Scalar, brief, is_symbolic, to_integer
from exactrisk.numbers.public_types import Point, Points
from exactrisk.numbers.real import RealOrFormula, is_zero
from exactrisk.numbers.series import Series, coefficients
from exactrisk.numbers.value import to_scalar
from exactrisk.theory.approximations import as_portfolio


def _read_numbers(values: Any, name: str) -> list[RealOrFormula]:
    if not is_sequence(values):
        raise InputError(f"{name} must be a sequence of numbers")
    return [to_scalar(value, name) for value in as_list(values, name, limits.SERIES_TERMS)]


def _values_or_formulas(
    inputs: Sequence[Any], count: int, compute: Callable[[Effort], list[RealOrFormula]], options: Options
) -> Values:
    is_formula = any(item._symbols if isinstance(item, Model) else is_symbolic(item) for item in inputs)
    found: Values = numbers_or_formulas(is_formula, count, compute, options)
    return found


def _checked_step(model: Model, span: Any) -> fmpq:
    step = expansion.step_of(model) if span is None else positive(span, "the span")
    if (common_span(lattice_of(model)) / step).q != 1:
        raise InputError(f"the values of {model._name} are not all multiples of {brief(step)}")
    if model._support.low != 0:
        raise InputError(f"the De Pril transform needs mass at zero and none below, unlike {model._name}")
    return step


def _from_logarithm(logarithm: Scalar, terms: int) -> list[RealOrFormula]:
    return [x * c for x, c in enumerate(coefficients(logarithm, terms + 1)) if x]


def _transform_of_masses(masses: Sequence[RealOrFormula], terms: int) -> list[RealOrFormula]:
    """(4). Masses that are not given are zero."""
    if not masses or is_proven(masses[0] <= 0):
        raise InputError("the De Pril transform needs a positive mass at zero")
    return _from_logarithm(Series([*masses, *[ZERO] * terms][: terms + 1]).log(), terms)


def _masses(model: Model, terms: int, step: fmpq, effort: Effort) -> list[RealOrFormula]:
    return model._measure("pmf", [k * step for k in range(terms)], effort.at(effort.bits, exact=False))


def _transform_of_model(model: Model, terms: int, step: fmpq, effort: Effort) -> list[RealOrFormula]:
    try:
        # The logarithm keeps an irrational f(0) out of the other terms.
        return _from_logarithm(model._log_transform(expansion.series_argument(terms + 1, step)), terms)
    except (UndefinedError, UnsupportedError):
        # A part may have negative or fractional values although the whole has none.
        return _transform_of_masses(_masses(model, terms + 1, step, effort), terms)


def de_pril_transform(
    model: Model | Points, terms: Point, *, span: Point | None = None, **options: Unpack[Options]
) -> Values:
    """φ(1), …, φ(terms) of a lattice model, or of a sequence f(0), f(1), … with f(0) > 0.

    x counts in steps of `span`: by default 1 for a model on the integers, and else the model's span.

    >>> from exactrisk import Bernoulli
    >>> de_pril_transform(Bernoulli("1/5"), 3)
    Values([0.25, -0.0625, 0.015625])
    """
    count = to_integer(terms, "terms", 0, limits.SERIES_TERMS)
    if isinstance(model, Model):
        step = _checked_step(model, span)
        return _values_or_formulas(
            [model], count, lambda effort: _transform_of_model(model, count, step, effort), options
        )
    masses = _read_numbers(model, "the masses")
    return _values_or_formulas(masses, count, lambda _: _transform_of_masses(masses, count), options)


def masses_from(transform: Sequence[RealOrFormula], at_zero: RealOrFormula) -> list[RealOrFormula]:
    """(5)."""
    scaled = Series([ZERO, *(phi / x for x, phi in enumerate(transform, 1))]).exp() * at_zero
    return coefficients(scaled, len(transform) + 1)


def inverse_de_pril_transform(transform: Points, at_zero: Point, **options: Unpack[Options]) -> Values:
    """f(0), …, f(n) from φ(1), …, φ(n) and f(0), by (5)."""
    phi, first = _read_numbers(transform, "the transform"), to_scalar(at_zero, "the mass at zero")
    return _values_or_formulas([*phi, first], len(phi) + 1, lambda _: masses_from(phi, first), options)


def convolution_rule(transforms: Iterable[Points], **options: Unpack[Options]) -> Values:
    """(6): the transform of a convolution is the sum of the transforms."""
    parts = [_read_numbers(transform, "a transform") for transform in as_list(transforms, "the transforms")]
    if len({len(part) for part in parts}) != 1:
        raise InputError("the rule needs one or more transforms, all of one length")
    sums = [add(column) for column in zip(*parts, strict=True)]
    return _values_or_formulas(
        sums, len(sums), lambda _: [add(column) for column in zip(*parts, strict=True)], options
    )


def _compounded(
    count_transform: Sequence[RealOrFormula], claims: Sequence[RealOrFormula]
) -> list[RealOrFormula]:
    terms = len(count_transform)
    outer = [ZERO, *(phi / y for y, phi in enumerate(count_transform, 1))]
    return _from_logarithm(
        Series([*claims, *[ZERO] * (terms + 1)][: terms + 1]).substitute_into(outer), terms
    )


def compound_rule(count_transform: Points, severity: Points, **options: Unpack[Options]) -> Values:
    """(7): the transform of a compound, from the count's transform and the masses h(0) = 0, h(1), h(2), …

    With a Bernoulli count's transform, (8), this is (9).
    """
    phi, claims = (
        _read_numbers(count_transform, "the count's transform"),
        _read_numbers(severity, "the severity"),
    )
    if not claims or not is_zero(claims[0]):
        raise InputError(
            "rule (7) holds only for a severity with no mass at zero: the list must start with 0"
        )
    return _values_or_formulas([*phi, *claims], len(phi), lambda _: _compounded(phi, claims), options)


def cumulative_rule(transform: Points, **options: Unpack[Options]) -> Values:
    """(10): the transform of the cumulative function F is 1 + φ. Its inverse is recursion (11)."""
    phi = _read_numbers(transform, "the transform")
    return _values_or_formulas(phi, len(phi), lambda _: [1 + term for term in phi], options)


def _policy_by_policy(
    portfolio: Portfolio, terms: int, step: fmpq, first: bool, effort: Effort
) -> tuple[list[RealOrFormula], RealOrFormula]:
    """The portfolio's transform as a sum over its policies, and its mass at zero."""
    transforms, at_zero = [[ZERO] * terms], []
    for amount, rates in portfolio._blocks:
        if isinstance(amount, Model):
            claims = _masses(amount, terms + 1, step, effort)
        else:
            claims = [ONE if k * step == amount else ZERO for k in range(terms + 1)]
        for q, count in rates.items():
            nothing = 1 - q + q * claims[0]
            paid = [q * mass for mass in claims[1:]]
            if first:
                own = _transform_of_masses([nothing, *paid], terms)
            else:
                # (9), with the odds moved into the claim's masses, which also serves h(0) > 0.
                own = _compounded(
                    [fmpq((-1) ** y) for y in range(terms)], [ZERO, *(m / nothing for m in paid)]
                )
            transforms.append([count * phi for phi in own])
            at_zero.append(power(nothing, count))
    return [add(column) for column in zip(*transforms, strict=True)], product(at_zero)


def de_pril_masses(
    portfolio: Model,
    terms: Point,
    *,
    route: Literal["first", "second"] = "second",
    span: Point | None = None,
    **options: Unpack[Options],
) -> Values:
    """f(0), …, f(terms − 1) of a portfolio by De Pril's first or second method, in exact arithmetic.

    The first finds each policy's transform by (4), and the second by (9). Both then use (6) and (5).
    """
    if route not in ("first", "second"):
        raise InputError(f'the route must be "first" or "second", not {route!r}')
    book, count = as_portfolio(portfolio), to_integer(terms, "terms", 1, expansion.MOST_TERMS)
    step = _checked_step(book, span)

    def compute(effort: Effort) -> list[RealOrFormula]:
        return masses_from(*_policy_by_policy(book, count - 1, step, route == "first", effort))

    return _values_or_formulas([book], count, compute, options)


def cumulative_by_differences(
    transform: Sequence[RealOrFormula], at_zero: RealOrFormula
) -> list[RealOrFormula]:
    """(18) and (22): F(n) = F(n − 1) + Σ Δφ(i)·F(n − i)/n, with φ(0) = 0. Few Δφ differ from zero."""
    steps = [
        (i, phi - before)
        for i, (before, phi) in enumerate(zip([ZERO, *transform], transform, strict=False), 1)
    ]
    steps = [(i, change) for i, change in steps if not is_zero(change)]
    cumulative = [ONE]
    for n in range(1, len(transform) + 1):
        term = cumulative[-1] + add([change * cumulative[n - i] for i, change in steps if i <= n]) / n
        cumulative.append(term.expand() if is_symbolic(term) else term)
    return [at_zero * term for term in cumulative]


def de_pril_cdf(
    model: Model,
    terms: Point,
    *,
    recursion: Literal[11, 22] = 22,
    span: Point | None = None,
    **options: Unpack[Options],
) -> Values:
    """F(0), …, F(terms − 1) by recursion (11) or (22), for a lattice model or an approximation."""
    if recursion not in (11, 22):
        raise InputError(f"the recursion must be 11 or 22, not {recursion!r}")
    if not isinstance(model, Model):
        raise InputError("de_pril_cdf needs a model")
    count, step = to_integer(terms, "terms", 1, expansion.MOST_TERMS), _checked_step(model, span)

    def compute(effort: Effort) -> list[RealOrFormula]:
        phi, at_zero = _transform_of_model(model, count - 1, step, effort), _masses(model, 1, step, effort)[0]
        if recursion == 11:
            return masses_from([1 + term for term in phi], at_zero)
        return cumulative_by_differences(phi, at_zero)

    return _values_or_formulas([model], count, compute, options)
