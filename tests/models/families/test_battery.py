"""One battery for every family. A new family is one more line in COUNTS or DENSITIES.

A line's reference is written in mpmath, apart from the family. `declarations.py` holds the other half:
it checks what the family declares against the family's own numbers.
"""

import math
import pickle
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import plain
import pytest
import sympy
from helpers import assert_agree, assert_proves, mp, mpf
from models.families import declarations
from scipy import stats

import exactrisk as er
from exactrisk import symbolic
from exactrisk.models.families.listing import FAMILIES


class Row(NamedTuple):
    model: er.Model
    # P(N = k) for a count, and P(X > x) for a law with a density.
    reference: Any
    # Any frozen member of SciPy's family, if the family names a counterpart.
    scipy: Any = None
    # A point far out in the right tail of a density.
    far: float = 10**10


def poisson(mean):
    return lambda k: mp.exp(-mpf(mean)) * mpf(mean) ** k / mp.factorial(k)


def binomial(n, p):
    return lambda k: mp.binomial(n, k) * mpf(p) ** k * (1 - mpf(p)) ** (n - k)


def negative_binomial(size, p):
    return lambda k: mp.binomial(mpf(size) + k - 1, k) * mpf(p) ** mpf(size) * (1 - mpf(p)) ** k


def logarithmic(p):
    return lambda k: k and -(mpf(p) ** k) / k / mp.log(1 - mpf(p))


def modified(mass, p0):
    return lambda k: (1 - mpf(p0)) * mass(k) / (1 - mass(0)) if k else mpf(p0)


def gamma(shape, scale):
    return lambda x: mp.gammainc(shape, x / scale, regularized=True)


# fmt: off
COUNTS = [
    Row(er.Bernoulli("0.3"), binomial(1, "0.3"), stats.bernoulli(0.3)),
    Row(er.Binomial(50, "0.3"), binomial(50, "0.3"), stats.binom(9, 0.3)),
    Row(er.Poisson("7.5"), poisson("7.5"), stats.poisson(2.5)),
    Row(er.Geometric("0.6"), negative_binomial(1, "0.6"), stats.geom(0.3)),
    Row(er.NegativeBinomial(3, "0.6"), negative_binomial(3, "0.6"), stats.nbinom(2.5, 0.3)),
    Row(er.NegativeBinomial("0.4", mean="0.2"), negative_binomial("0.4", "2/3")),
    Row(er.Logarithmic("0.4"), logarithmic("0.4"), stats.logser(0.3)),
    Row(er.Discrete({0: 0.25, 2: 0.5, 9: 0.25}), lambda k: mp.mpf({0: 0.25, 2: 0.5, 9: 0.25}.get(k, 0))),
]
DENSITIES = [
    Row(er.Exponential(rate=2), lambda x: mp.exp(-2 * x), stats.expon(scale=2), far=60),
    Row(er.Gamma(shape=2.5, scale=2), gamma(2.5, 2), stats.gamma(2.5, 1, 3), far=250),
    Row(er.Gamma(shape=0.25, rate=1), gamma(0.25, 1), stats.erlang(3), far=40),
    Row(er.Uniform(-1, 7), lambda x: max((7 - x) / 8, 0), stats.uniform(1, 4), far=6.5),
    Row(er.Normal(1, 2), lambda x: mp.ncdf((1 - x) / 2), stats.norm(2, 3), far=30),
    Row(er.Cauchy(1, 2), lambda x: mp.atan2(2, x - 1) / mp.pi, stats.cauchy(1, 2)),
    Row(er.Lognormal(mu=0.5, sigma=0.75), lambda x: mp.ncdf((0.5 - mp.log(x)) / 0.75), stats.lognorm(0.5, 0, 2), 1e5),
    Row(er.Pareto(shape=4.5, minimum=0.5), lambda x: (2 * x) ** -4.5, stats.pareto(3)),
    Row(er.Lomax(shape=5, scale=3), lambda x: (1 + x / 3) ** -5, stats.lomax(3, scale=2)),
    Row(er.Lomax(shape=2, scale=3), lambda x: (1 + x / 3) ** -2),
    Row(er.Weibull(shape=1.5, scale=2), lambda x: mp.exp(-((x / 2) ** 1.5)), stats.weibull_min(1.5, 0, 2), far=50),
    Row(er.Weibull(shape=0.5, scale=2), lambda x: mp.exp(-mp.sqrt(x / 2)), far=20_000),
    Row(er.Burr(shape1=0.75, shape2=4, scale=2), lambda x: (1 + (x / 2) ** 4) ** -0.75, stats.burr12(1.5, 2, 0, 3)),
]
# Their values are held against the paper's tables, in the tests of the stop-loss bounds.
EXTREMAL = [
    Row(er.MostDangerous(mean=2, variance="1/3", maximum=3), None),
    Row(er.LeastDangerous(mean=2, variance="1/3", maximum=3), None),
]
# Combinations that are a known law take the same tests of their values.
COMBINED_COUNTS = [
    Row(er.ZeroTruncated(er.Poisson("0.001")), modified(poisson("0.001"), 0)),
    Row(er.ZeroTruncated(er.Binomial(9, "0.2")), modified(binomial(9, "0.2"), 0)),
    Row(er.ZeroModified(er.Geometric("0.7"), p0="0.1"), modified(negative_binomial(1, "0.7"), "0.1")),
    Row(er.ZeroModified(er.Logarithmic("0.3"), p0="0.6"), modified(logarithmic("0.3"), "0.6")),
    Row(er.Sum(er.Poisson(1), er.Poisson(2), copies=2), poisson(6)),
    Row(er.Compound(er.Poisson(8), er.Bernoulli("0.25")), poisson(2)),
    Row(er.Compound(er.Compound(er.Poisson(8), er.Bernoulli("0.5")), er.Bernoulli("0.5")), poisson(2)),
    Row(er.Mixture([(0.5, er.Poisson(1)), (0.5, er.Poisson(9))]), lambda k: (poisson(1)(k) + poisson(9)(k)) / 2),
    Row(er.ClaimCount(er.Portfolio("0.3", [1, 5], [20, 30])), binomial(50, "0.3")),
]
COMBINED_DENSITIES = [
    Row(er.Affine(er.Exponential(rate=1), scale=2, shift=0.5), lambda x: mp.exp((0.5 - x) / 2), far=200),
    Row(
        er.Mixture([(0.25, er.Lomax(shape=5, scale=1)), (0.75, er.Exponential(rate=1))]),
        lambda x: (1 + x) ** -5 / 4 + 3 * mp.exp(-x) / 4,
        far=500,
    ),
]
# fmt: on
ROWS = COUNTS + DENSITIES + EXTREMAL


def name(row):
    return repr(row.model)[:40]


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=name)


def test_every_exported_family_has_a_line():
    exported = {
        kind
        for kind in (getattr(er, name) for name in er.__all__)
        if getattr(kind, "__module__", "").startswith("exactrisk.models.families.")
    }
    assert exported == set(FAMILIES.values()) == {type(row.model) for row in ROWS}
    in_scipy = {kind for kind in exported if vars(kind).get("_in_scipy")}
    assert in_scipy == {type(row.model) for row in ROWS if row.scipy}


@pytest.mark.parametrize(
    ("model", "check"),
    [
        pytest.param(row.model, check, id=f"{name(row)}-{check.__name__}")
        for row in ROWS
        for check in declarations.checks_for(row.model)
    ],
)
def test_declarations(model, check):
    declarations.run(check, model)


@each([row for row in ROWS if row.scipy])
def test_scipys_conventions(row):
    assert er.check(er.from_scipy(row.scipy), "sf", row.scipy.sf, at=[0, 2, 4], rtol=1e-12)


@each(ROWS + COMBINED_COUNTS + COMBINED_DENSITIES)
def test_identity(row):
    for copy in (pickle.loads(pickle.dumps(row.model)), er.parse_model(repr(row.model))):
        assert copy == row.model and hash(copy) == hash(row.model)
        assert_agree(copy.sf(0), row.model.sf(0))
    with pytest.raises(AttributeError, match="immutable"):
        row.model.p = 1


@pytest.fixture(params=COUNTS + COMBINED_COUNTS, ids=name, scope="module")
def count(request):
    return request.param.model, {k: p for k in range(500) if (p := request.param.reference(k))}


@pytest.mark.parametrize("method", ["auto", "windows"])
@pytest.mark.parametrize("kind", ["pmf", "cdf", "sf", "stop_loss", "limited_mean"])
def test_values_in_both_tails(count, kind, method):
    model, table = count
    points = [-1, 0, 0.5, 1, 2, 3, 8.25, 45, 110]
    for x, value in zip(points, getattr(model, kind)(points, method=method), strict=True):
        assert_proves(value, mp.mpf(plain.quantity(table, kind, mp.mpf(x))))


def test_logarithms_keep_their_digits_near_one(count):
    model, table = count
    x = min(40, sorted(table)[-2])
    assert_proves(model.logcdf(x), mp.log1p(-plain.quantity(table, "sf", x)))
    assert_proves(model.logsf(x), mp.log(plain.quantity(table, "sf", x)))
    assert_proves(model.logpmf(x), mp.log(table[x]))


@pytest.mark.parametrize("level", ["0.001", "0.55", "0.995", "0.99999999999999999999"])
def test_quantile_and_tail_means(count, level):
    model, table = count
    var = plain.quantile(table, mpf(level))
    premium, tail = mp.mpf(plain.quantity(table, "stop_loss", var)), plain.quantity(table, "sf", var)
    assert model.quantile(level).exact == model.isf(1 - Fraction(level)).exact == var
    assert_proves(model.tvar(level), var + premium / (1 - mpf(level)), known=90)
    if tail:
        assert_proves(model.cte(level), var + premium / tail)


def test_moments_and_transforms(count):
    model, table = count

    def expect(function):
        return mp.fsum(p * function(k) for k, p in table.items())

    mean = expect(lambda k: k)
    second, third = (expect(lambda k, n=n: (k - mean) ** n) for n in (2, 3))
    assert_proves(model.mean(), mean)
    assert_proves(model.variance(), second)
    assert_proves(model.cumulant(3), third)
    assert_proves(model.skewness(), third / second**1.5)
    assert_proves(model.moment(4), expect(lambda k: k**4))
    assert_proves(model.factorial_moment(2), expect(lambda k: k * (k - 1)))
    assert_proves(model.mgf("0.125"), expect(lambda k: mp.exp(mp.mpf(k) / 8)))
    for s in (-0.5, 0, 0.75):
        assert_proves(model.pgf(s), expect(lambda k, s=s: mp.mpf(s) ** k))


def test_the_same_formula_takes_a_symbol(count):
    model, _ = count
    s = sympy.Symbol("s")
    formula = model.pgf(s).subs(s, sympy.Rational(3, 4))
    assert_proves(model.pgf("3/4"), str(formula.evalf(60)), known=55)


QUADRATURE_DIGITS = 25


def integral(function, start, end=mp.inf):
    """To `QUADRATURE_DIGITS`. The fixed cuts let the integrals of one row share their nodes."""
    cuts = [x for x in (1, 3, 7, 30, 1000) if start < x < end]
    with mp.workdps(QUADRATURE_DIGITS + 5):
        return mp.quad(function, [start, *cuts, end], maxdegree=6)


def assert_integral(value, truth):
    assert_proves(value, truth, known=QUADRATURE_DIGITS)


@each(DENSITIES + COMBINED_DENSITIES)
def test_tails_density_and_quantiles(row):
    model, tail, _, far = row
    for x in map(mp.mpf, (0.75, 3, far)):
        assert_proves(model.sf(x), tail(x))
        assert_proves(model.pdf(x), -mp.diff(tail, x), known=80)
    assert_proves(model.logcdf(far), mp.log1p(-tail(mp.mpf(far))))
    assert model.pmf(3) == 0
    for level in ("1e-12", "0.3", 1 - Fraction(1, 10**45)):
        found = model.quantile(level)
        assert found.digits == 40
        assert tail(mpf(found.upper)) - 1e-110 <= 1 - mpf(level) <= tail(mpf(found.lower)) + 1e-110
    assert model.cdf(model.support()[0]) == 0


@each(DENSITIES + COMBINED_DENSITIES)
def test_premiums_and_moments(row):
    model, tail = row.model, cache(row.reference)
    start, (left, right) = float(model.support()[0]), model._tails()
    layer, excess = er.Layer(model, attachment=1, limit=2), er.Layer(model, attachment=1)
    assert_integral(layer.moment(2), integral(lambda x: 2 * (x - 1) * tail(x), 1, 3))
    if start >= 0:
        assert_integral(model.limited_mean(3), start + integral(tail, start, 3))
        assert_integral(model.mgf(-1), mp.exp(-start) - integral(lambda x: mp.exp(-x) * tail(x), start))
    for k in (1, 2, 3):
        if right.diverges(k):
            assert excess.moment(k) == math.inf
        else:
            assert_integral(excess.moment(k), integral(lambda x, k=k: k * (x - 1) ** (k - 1) * tail(x), 1))
    if right.diverges(1) or left.diverges(1):
        return
    assert_integral(model.stop_loss(3), integral(tail, 3))
    assert_agree(model.limited_mean(3, digits=45) + model.stop_loss(3, digits=45), model.mean())
    var = mpf(model.quantile(0.9).lower)
    assert_integral(model.tvar(0.9), var + 10 * integral(tail, var))
    assert_agree(model.tvar(0.9), model.cte(0.9))


@each(DENSITIES + COMBINED_DENSITIES)
def test_closed_forms(row):
    x = sympy.Symbol("x", positive=True)
    for what in ("pdf", "sf", "limited_mean" if row.model._tails().right.diverges(1) else "stop_loss"):
        if math.isfinite(value := getattr(row.model, what)(3)):
            formula = symbolic.closed_form(row.model, what, x).subs(x, 3)
            assert_proves(value, str(formula.evalf(60)), known=50)
