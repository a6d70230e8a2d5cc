"""The transform, the three approximations, and their orderings."""

import csv
import math
import random
from fractions import Fraction

import plain
import pytest
import sympy
from helpers import assert_agree, assert_proves, fraction, mp, mpf, one_attempt

import exactrisk as er
from exactrisk import symbolic, theory

GERBER = er.example("gerber")
COUNT = er.ClaimCount(GERBER)
KINDS = (er.DePril, er.Kornya, er.Hipp)


def exact(values):
    return [fraction(value.exact) for value in values]


def random_rows(rng):
    """(probability, claim sizes, count), some with mass at zero."""
    sizes = [{1: 1}, {3: 1}, {0: Fraction(1, 4), 1: Fraction(1, 4), 2: Fraction(1, 2)}]
    return [
        (Fraction(rng.randint(1, 45), 100), rng.choice(sizes), rng.randint(1, 3))
        for _ in range(rng.randint(1, 3))
    ]


def portfolio_of(rows):
    return er.Portfolio(
        *zip(*((q, er.Discrete(h) if len(h) > 1 else next(iter(h)), n) for q, h, n in rows), strict=True)
    )


def plain_approximation(kind, rows, order, length):
    """The definition, term by term in mpmath."""
    exponent = [mp.zero] * (3 * order + length)
    for q, sizes, count in rows:
        nothing = 1 - q + q * sizes.get(0, 0)
        inner = {x: q * p / (1 if kind is er.Hipp else nothing) for x, p in sizes.items() if x}
        if kind is er.Hipp:
            inner[0] = nothing - 1
        raised = {0: 1}
        for n in range(1, order + 1):
            raised = plain.convolve(raised, inner)
            for x, c in raised.items():
                exponent[x] -= count * (-1) ** n * mpf(Fraction(c)) / n
        exponent[0] += count * mp.log(mpf(nothing)) if kind is er.DePril else 0
    masses = [mp.exp(-mp.fsum(exponent[1:]) if kind is er.Kornya else exponent[0])]
    for x in range(1, length):
        masses.append(mp.fsum(y * exponent[y] * masses[x - y] for y in range(1, x + 1)) / x)
    return dict(enumerate(masses))


def test_known_transforms():
    assert exact(er.de_pril_transform(er.Bernoulli("1/5"), 3)) == [
        Fraction(1, 4),
        Fraction(-1, 16),
        Fraction(1, 64),
    ]
    assert exact(er.de_pril_transform(er.Compound(er.Poisson(4), er.Discrete({1: 0.5, 3: 0.5})), 4)) == [
        2,
        0,
        6,
        0,
    ]
    assert exact(er.de_pril_transform(er.NegativeBinomial(2.5, 0.5), 2)) == [Fraction(5, 4), Fraction(5, 8)]
    assert exact(er.de_pril_transform(er.Portfolio("1/5", er.Discrete({0: 0.5, 1: 0.5})), 1)) == [
        Fraction(1, 9)
    ]
    assert exact(er.de_pril_transform(er.Affine(er.Discrete({1: 0.5, 1.5: 0.5}), shift=-1), 2)) == [1, -1]
    assert exact(er.de_pril_transform(er.Affine(er.Poisson(2), scale=2), 2)) == [0, 4]
    with pytest.raises(er.InputError, match="mass at zero"):
        er.de_pril_transform(er.Logarithmic(0.5), 3)


def test_a_symbolic_transform_and_its_inverse():
    p, n = sympy.symbols("p n", positive=True)
    phi = er.de_pril_transform(er.Binomial(n, p), 3)
    assert [sympy.simplify(term + n * (p / (p - 1)) ** y) for y, term in enumerate(phi, 1)] == [0, 0, 0]
    masses = theory.inverse_de_pril_transform([term.subs(n, 3) for term in phi], (1 - p) ** 3)
    assert sympy.simplify(masses[2] - 3 * p**2 * (1 - p)) == 0


@pytest.mark.parametrize("seed", range(15))
def test_rules_and_exact_routes_match_the_engine(seed):
    book = portfolio_of(random_rows(random.Random(seed)))
    masses, cdf = exact(book.pmf(range(12))), exact(book.cdf(range(12)))
    phi = er.de_pril_transform(book, 11)
    assert phi == er.de_pril_transform(masses, 11)
    assert exact(theory.inverse_de_pril_transform(phi, masses[0])) == masses
    assert exact(theory.inverse_de_pril_transform(theory.cumulative_rule(phi), masses[0])) == cdf
    assert theory.convolution_rule([phi, phi]) == er.de_pril_transform(er.Sum(book, book), 11)
    compound = er.Compound(book, er.Discrete({1: "1/3", 2: "2/3"}))
    assert theory.compound_rule(phi, [0, "1/3", "2/3"]) == er.de_pril_transform(compound, 11)
    for route, recursion in (("first", 11), ("second", 22)):
        assert exact(theory.de_pril_masses(book, 12, route=route)) == masses
        assert exact(theory.de_pril_cdf(book, 12, recursion=recursion)) == cdf
    cut = er.DePril(book, order=2)
    assert theory.de_pril_cdf(cut, 12) == cut.cdf(range(12), exact=True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(10))
def test_approximations_follow_their_definition_and_their_error_bound(kind, seed):
    rng = random.Random(seed)
    rows, order = random_rows(rng), rng.randint(1, 4)
    book, table = portfolio_of(rows), plain_approximation(kind, rows, order, 400)
    model, points = kind(book, order=order), [-1, 0, 3, 4.5, 21]
    for name in ("pmf", "cdf", "stop_loss", "limited_mean"):
        truths = [mp.chop(mp.mpf(plain.quantity(table, name, mp.mpf(x))), 1e-115) for x in points]
        # Only exact arithmetic can prove that terms cancel to zero.
        for method in ("auto", "windows") if all(truths[1:3] + truths[4:]) or name != "pmf" else ("auto",):
            for value, truth in zip(getattr(model, name)(points, method=method), truths, strict=True):
                assert_proves(value, truth, known=55)
    for (low, high), x in zip(one_attempt(model, "cdf", points, 2, method="windows"), points, strict=True):
        assert (
            mpf(low) - 1e-100 <= plain.quantity(table, "cdf", x) <= mpf(high) + 1e-100 and high - low < 1e-3
        )
    assert_proves(model.total_mass(), mp.fsum(table.values()), known=55)
    truth = exact(book.pmf(range(400)))
    distance = mp.fsum(abs(mass - mpf(truth[x])) for x, mass in table.items())
    assert distance <= mpf(model.error_bound().lower)


def test_hipps_first_order_is_the_compound_poisson():
    book = er.Portfolio([0.1, 0.2], [1, 3], [20, 10])
    poisson = er.Compound(er.Poisson(4), er.Discrete({1: 0.5, 3: 0.5}))
    assert_agree(er.Hipp(book, order=1).sf(120), poisson.sf(120))
    assert er.Hipp(book, order=1).quantile(0.995) == poisson.quantile(0.995)
    assert er.Hipp(book, order=3).cumulant(3) == book.cumulant(3)


@pytest.mark.parametrize("kind", KINDS)
def test_least_order_on_a_large_book(kind):
    rng = random.Random(1)
    book = er.Portfolio(
        [rng.randint(1, 10**6) / 10**8 for _ in range(1500)], [rng.randint(1, 5) for _ in range(1500)]
    )
    order = kind.least_order(book, "1e-12")
    assert kind(book, order=order).error_bound() <= "1e-12" < kind(book, order=order - 1).error_bound()
    assert abs(kind(book, order=order).sf(60) - book.sf(60)) < "1e-12"


def test_a_probability_of_one_half_is_called_out():
    with pytest.warns(er.InputWarning, match="1/2"):
        model = er.Kornya(er.Portfolio(0.6), order=10)
    assert f"{model.pmf(0):.2f}" == "11.06"
    for call in (model.error_bound, lambda: er.Hipp.least_order(er.Portfolio(0.5), 0.1)):
        with pytest.raises(er.UndefinedError, match="does not converge"):
            call()
    with pytest.raises(er.InputError, match="certain to claim"):
        er.DePril(er.Portfolio(1), order=1)
    with pytest.raises(er.InputError, match="not one"):
        er.Sum(er.Hipp(GERBER, order=1))


def test_closed_forms():
    lam, p = sympy.symbols("lam p", positive=True)
    assert symbolic.closed_form(er.Poisson(1), "sf", 2) == 1 - sympy.Rational(5, 2) * sympy.exp(-1)
    assert sympy.expand(symbolic.closed_form(er.Poisson(lam), "stop_loss", 1)) == lam - 1 + sympy.exp(-lam)
    assert [sympy.factor(tail) for tail in symbolic.tail_series(er.Geometric(p), 3)] == [
        sympy.factor((1 - p) ** k) for k in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    "model",
    [
        er.Compound(er.NegativeBinomial(2.5, 0.3), er.Discrete({0: 0.2, 0.5: 0.3, 2: 0.5})),
        er.Compound(er.ZeroModified(er.Logarithmic(0.8), p0=0.6), er.Poisson(1)),
        er.Mixture([(0.5, er.Affine(er.Poisson(2), scale=-1, shift=4)), (0.5, er.Binomial(5, 0.1))]),
        er.Sum(er.Layer(er.Poisson(2), attachment=1, limit=2), copies=2),
        *(kind(GERBER, order=2) for kind in KINDS),
    ],
    ids=lambda model: repr(model)[:30],
)
def test_closed_forms_equal_the_engine(model):
    for what in ("pmf", "cdf", "sf", "stop_loss", "limited_mean"):
        formula = symbolic.closed_form(model, what, 3)
        assert not formula.atoms(sympy.Float)
        assert_proves(getattr(model, what)(3), str(formula.evalf(60)), known=55)


def test_the_tail_series_of_an_approximation():
    model = er.Kornya(COUNT, order=4)
    assert_proves(model.sf(31), str(symbolic.tail_series(model, 32)[31].evalf(60, maxn=300)), known=55)


def test_conditions_are_decided_exactly():
    report = theory.ordering_conditions(GERBER)
    assert report.theorems == (2, 3, 4, 5) and f"{report.conditions[30].margin:.10f}" == "0.9257105623"
    edge = theory.ordering_conditions(er.Portfolio("1/3", 1, 2))
    assert edge.conditions[39] == (True, 0) and edge.conditions[43] == (True, 0)
    assert theory.ordering_conditions(er.Portfolio("1/3", 1, 3)).theorems == (2,)


def test_orderings_on_gerbers_portfolio():
    assert "proven for all n" in str(theory.check_ordering(GERBER, 34, up_to=45))
    assert theory.check_ordering(GERBER, 32).proven_by == "Theorem 2"
    aggregate = theory.check_ordering(GERBER, 44, up_to=100)
    assert aggregate.holds and aggregate.proven_by is None and "not proven" in str(aggregate)
    kornya = theory.check_ordering(COUNT, 45, up_to=31)
    assert kornya.crossings(2, 4) == [*range(15, 19), *range(24, 31)] and kornya.crossings(1, 3) == []
    assert theory.check_ordering(GERBER, 45, up_to=60).first_counterexample.at == 44
    assert (8, "zero", 2) in theory.check_ordering(er.Portfolio(0.49, 1, 10), 34, up_to=10).breaches
    assert theory.check_ordering(er.Portfolio(0.9), 32).first_counterexample.at == math.inf


def test_reproduce_marks_the_wrong_entries(cli):
    rows = list(
        csv.DictReader(cli("reproduce", "vernic-dhaene-sundt-2009", "--format", "csv").out.splitlines())
    )
    assert [row["table"] for row in rows].count("Table 2") == 165
    assert [row["table"] for row in rows if row["agrees"] == "NO"] == ["Table 3"] * 22
    assert "vernic-dhaene-sundt-2009" in cli("reproduce").out
    assert "did you mean" in cli("reproduce", "vernic-dhaene-2009").err
