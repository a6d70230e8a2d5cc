"""Proven bounds on the error of the normal approximation: section 5.2 of Zazanis (2005), corrected."""

from typing import Unpack

from flint import fmpq

from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.layer_moments import limited_moments
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core import moments
from exactrisk.models.core.asking import number_or_formula, numbers_or_formulas
from exactrisk.models.core.lattice import lattice_points, require_count
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.poisson import Poisson
from exactrisk.numbers.context import precision, wants_formulas
from exactrisk.numbers.effort import Effort, Options, current_effort
from exactrisk.numbers.elementary import add, bounded_sum, power, sqrt
from exactrisk.numbers.exact import ONE, ZERO, Parameter
from exactrisk.numbers.real import Real, RealOrFormula, accuracy, between, lower_end, up_to, upper_end
from exactrisk.numbers.value import UPPER_BOUND, Value, as_bounds, labelled

# Shevtsova (2011), for identically distributed terms.
IDENTICAL = fmpq(4748, 10000)
# van Beek (1972), for any independent terms.
INDEPENDENT = fmpq(7975, 10000)

_MOST_TERMS = 1 << 20
_FIRST_TERMS = 64


def absolute_third_moment(model: Model, centre: RealOrFormula) -> RealOrFormula:
    """E|X − centre|³, which is 2·E(X − centre)₊³ − E(X − centre)³."""
    if isinstance(model, Discrete):
        return add(
            [mass * abs(x - centre) ** 3 for x, mass in zip(model._amounts, model._masses, strict=True)]
        )
    raw = moments.all_of(model, "moment", 3)
    signed = raw[3] - 3 * centre * raw[2] + 3 * centre * centre * raw[1] - power(centre, 3)
    low = None if model._symbols else model._support.low
    if low is not None and not wants_formulas() and centre <= low:
        return signed

    def excess(point: Parameter) -> RealOrFormula:
        if model._lattice is None or low is None:
            return limited_moments(model, point, None, 3)[3]
        below = lattice_points(model, low, point)
        masses = model._measure("pmf", below, current_effort())
        own = raw[3] - 3 * point * raw[2] + 3 * point * point * raw[1] - point**3
        return own + add([mass * (point - x) ** 3 for x, mass in zip(below, masses, strict=True)])

    if isinstance(centre, fmpq) or wants_formulas():
        return 2 * excess(centre) - signed
    # The excess falls as the point rises.
    return 2 * between(excess(upper_end(centre)), excess(lower_end(centre))) - signed


def lyapunov_ratio(model: Model) -> RealOrFormula:
    """E|X − E X|³/σ³."""
    if any(moments.diverging_sides(model, 3)):
        raise UndefinedError("Berry and Esseen's bound needs a finite third moment")
    _, mean, variance = moments.all_of(model, "cumulant", 2)
    if variance == 0:
        raise UndefinedError("Berry and Esseen's bound needs terms with a positive variance")
    return absolute_third_moment(model, mean) / power(variance, fmpq(3, 2))


def identical_sum_bound(ratio: RealOrFormula, terms: RealOrFormula) -> RealOrFormula:
    return IDENTICAL * ratio / sqrt(terms)


def _third_moments(model: Model) -> list[tuple[RealOrFormula, Parameter | int]]:
    """E|X − E X|³ of each kind of independent term, and how many there are."""
    if isinstance(model, Sum):
        return [(third, n * model._copies) for term in model._terms for third, n in _third_moments(term)]
    if isinstance(model, Affine):
        return [(third * abs(model._scale) ** 3, n) for third, n in _third_moments(model._model)]
    if isinstance(model, Binomial):
        model = Portfolio(model._p, 1, model._n)
    if not isinstance(model, Portfolio):
        return [(absolute_third_moment(model, model._mean()), ONE)]
    found = []
    for amount, rates in model._blocks:
        for q, count in rates.items():
            if isinstance(amount, Model):
                mean = q * amount._mean()
                found.append(((1 - q) * abs(mean) ** 3 + q * absolute_third_moment(amount, mean), count))
            else:
                found.append((abs(amount) ** 3 * q * (1 - q) * (q * q + (1 - q) ** 2), count))
    return found


def normal_error_bound(model: Model) -> RealOrFormula:
    """A bound on |F(x) − Φ((x − mean)/sd)| for all x."""
    if any(moments.diverging_sides(model, 3)):
        raise UndefinedError("Berry and Esseen's bound needs a finite third moment")
    cubed = power(moments.moment(model, "cumulant", 2), fmpq(3, 2))
    if isinstance(model, Poisson) or (isinstance(model, Compound) and isinstance(model._count, Poisson)):
        # This is a sum of n identical parts for every n, and n·E|part − its mean|³ tends to λ·E|X|³.
        claims = absolute_third_moment(model._severity, ZERO) if isinstance(model, Compound) else ONE
        return IDENTICAL * (model._count if isinstance(model, Compound) else model)._mean() * claims / cubed
    if isinstance(model, Compound):
        raise UnsupportedError(
            "the bound is for sums and compound Poisson laws; for other counts, random_sum_normal_bound "
            "bounds a related statistic"
        )
    thirds = _third_moments(model)
    return (
        (IDENTICAL if len(thirds) == 1 else INDEPENDENT)
        * bounded_sum([third * n for third, n in thirds])
        / cubed
    )


def inverse_power_mean(count: Model, exponent: fmpq) -> Real:
    """E(N^−exponent; N > 0). Each mass that is left out counts at most at the largest weight left out."""
    effort, first = current_effort(), ONE
    if count._support.high != 0:
        tiny = fmpq(1, 2 ** precision())
        first = max(lower_end(count._quantiles([tiny], effort)[0]), ONE)
    last = first + _FIRST_TERMS
    while True:
        points = lattice_points(count, first, last)
        body = add(
            [
                mass * power(n, -exponent)
                for n, mass in zip(points, count._measure("pmf", points, effort), strict=True)
            ]
        )
        rest = count._at("sf", last, effort) * power(last, -exponent) + (
            count._at("cdf", first - 1, effort) if first > 1 else ZERO
        )
        whole: Real = body + up_to(rest)
        if accuracy(whole) >= effort.bits:
            return whole
        if len(points) > _MOST_TERMS:
            effort.stop_refining("the count is too spread out to sum over")
            return whole
        last += 3 * (last - first)


def random_sum_normal_bound(model: Model, **options: Unpack[Options]) -> Value:
    """A proven bound on the distance from Φ of the cdf of (S − N·m)/(σ·√N), for a compound S.

    m and σ are those of one claim. The bound is P(N = 0) + 0.4748·(E|X − m|³/σ³)·E(1/√N; N > 0).
    It says nothing of (S − E S)/sd(S), as that also carries the randomness of N.
    """
    if not isinstance(model, Compound):
        raise InputError("the bound for random sums needs a Compound")
    model._require_numbers()

    def compute(_: Effort) -> RealOrFormula:
        nothing = model._count._at("pmf", ZERO, current_effort())
        return nothing + IDENTICAL * lyapunov_ratio(model._severity) * inverse_power_mean(
            model._count, fmpq(1, 2)
        )

    return labelled(number_or_formula(False, compute, options), UPPER_BOUND)


def inverse_root_bounds(count: Model, **options: Unpack[Options]) -> tuple[Value, Value]:
    """Lemmas 2 and 3: the pair 1/√E(M) and √E(1/M) around E(1/√M), where M is the count given that it is positive."""
    require_count(require_distribution(count, "the count"), "the count")
    count._require_numbers()
    if count._support.high == 0:
        raise UndefinedError("the count is never positive")

    def compute(_: Effort) -> list[RealOrFormula]:
        positive = count._at("sf", ZERO, current_effort())
        return [sqrt(positive / count._mean()), sqrt(inverse_power_mean(count, ONE) / positive)]

    return as_bounds(numbers_or_formulas(False, 2, compute, options))
