"""Every query ends, and ordinary models are not refused. References are plain sums in mpmath."""

import random
from fractions import Fraction

import mpmath
import pytest
from flint import fmpq

from exactrisk import (
    Affine,
    Binomial,
    Cauchy,
    Compound,
    Discrete,
    Discretize,
    Exponential,
    Gamma,
    Geometric,
    Layer,
    Logarithmic,
    Lognormal,
    MaximalLoss,
    Mixture,
    NegativeBinomial,
    Normal,
    Pareto,
    Poisson,
    Portfolio,
    PrecisionWarning,
    Sum,
    Twisted,
    Uniform,
    ZeroModified,
)
from exactrisk.errors import OverBudget
from exactrisk.kernels import gaps, planner, special
from exactrisk.models.combinators import layer as layers
from exactrisk.models.core.lattice import measure_on_lattice
from exactrisk.models.core.quantiles import LatticeSearch
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.routes import coarse, cuts, grids, on_lattice
from exactrisk.models.routes.fading_sums import Block, FadingSum
from exactrisk.numbers import effort as efforts
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.proof import prove
from exactrisk.numbers.real import ball

mpf = mpmath.mpf


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(70):
        yield


@pytest.fixture
def little_work(monkeypatch):
    """All routes get a thirtieth of the usual work."""
    monkeypatch.setattr(efforts, "DEFAULT_BUDGET", 0.3)


def assert_holds(value, truth, digits=40):
    lower, upper = (mpf(int(end.numerator)) / int(end.denominator) for end in (value.lower, value.upper))
    slack = abs(truth) * mpf(10) ** -55
    assert lower - slack <= truth <= upper + slack
    assert upper - lower <= abs(truth) * mpf(10) ** (1 - digits)


def poisson(mean, last):
    return {k: mpmath.exp(-mpf(mean)) * mpf(mean) ** k / mpmath.factorial(k) for k in range(last)}


def convolved(first, second):
    result = {}
    for a, p in first.items():
        for b, q in second.items():
            result[a + b] = result.get(a + b, 0) + p * q
    return result


def compounded(count, claim):
    result, power = {}, {0: mpf(1)}
    for n in range(max(count) + 1):
        for k, mass in power.items():
            result[k] = result.get(k, 0) + count.get(n, 0) * mass
        power = convolved(power, claim)
    return result


def assert_has_masses(model, masses, x):
    assert_holds(model.pmf(x), masses[x])
    assert_holds(model.sf(x), sum(p for k, p in masses.items() if k > x))
    assert_holds(model.cdf(x), sum(p for k, p in masses.items() if k <= x))
    assert_holds(model.stop_loss(x), sum(p * (k - x) for k, p in masses.items() if k > x))
    assert_holds(model.limited_mean(x), sum(p * min(k, x) for k, p in masses.items()))
    level, below = mpf("0.99"), 0
    for k in sorted(masses):
        if (below := below + masses[k]) >= level:
            assert model.quantile("0.99") == k
            break


def endless_counts():
    layer = {max(k - 2, 0): 0 for k in range(90)}
    for k, mass in poisson(3, 90).items():
        layer[max(k - 2, 0)] += mass
    ratio = mpmath.exp(-2)
    modified = {k: mass * 3 / 4 / (1 - layer[0]) for k, mass in layer.items()} | {0: mpf(1) / 4}
    return [
        (Layer(Poisson(3), attachment=2), layer),
        (Layer(Poisson(3), attachment=2, limit=10**12), layer),
        (ZeroModified(Layer(Poisson(3), attachment=2), p0="1/4"), modified),
        (Twisted(Poisson(1), theta=1), poisson(mpmath.e, 90)),
        (
            Discretize(Exponential(rate=2), step=1, method="down"),
            {k: (1 - ratio) * ratio**k for k in range(90)},
        ),
    ]


@pytest.mark.parametrize("which", range(5))
@pytest.mark.parametrize("amounts", [(1, 2), (0, 3), (-1, 2), (-2, -1)])
def test_any_count_takes_claims_of_any_sign(which, amounts):
    count, masses = endless_counts()[which]
    model = Compound(count, Discrete(dict.fromkeys(amounts, "1/2")))
    assert_has_masses(model, compounded(masses, dict.fromkeys(amounts, mpf(1) / 2)), 3 * amounts[1])


def test_the_errors_of_a_cut_cover_what_it_drops(monkeypatch):
    # So few bits that the cuts, and not the arithmetic, make the width.
    monkeypatch.setattr(cuts, "_SPARE_BITS", -58)
    monkeypatch.setattr(cuts, "_FEWEST_POINTS", 2)
    count, masses = endless_counts()[0]
    for amounts in ((0, 1), (-3, 5)):
        once = Compound(count, Discrete(dict.fromkeys(amounts, "1/2")))
        own = compounded(masses, dict.fromkeys(amounts, mpf(1) / 2))
        own = {k: p for k, p in own.items() if p > 1e-30}
        truth = convolved(convolved(own, own), own)
        expected = {
            "sf": sum(p for k, p in truth.items() if k > 9),
            "pmf": truth[9],
            "stop_loss": sum(p * (k - 9) for k, p in truth.items() if k > 9),
        }
        for kind, value in expected.items():
            with working(100):
                found = ball(Sum(once, copies=3)._at(kind, fmpq(9), Effort(68)))
            assert 1e-9 < float(found.rad()) < 0.2 and abs(float(found) - value) < float(found.rad())


def test_a_heavy_count_keeps_its_digits_and_its_gaps():
    count = Discretize(Pareto(shape=1, minimum=1), step=1, method="down")
    model = Compound(count, Discrete({0: "1/2", 2: "1/4", 7: "1/4"}))
    # P(N = n) = 1/(n(n + 1)), and the total is 2 if one claim is 2 and the others are 0.
    assert_holds(model.pmf(2), sum(mpf(1) / (n + 1) / 2 ** (n + 1) for n in range(1, 250)))
    assert model.pmf(5).exact == 0


def test_a_table_is_cut_near_the_point():
    claims = [
        Layer(Geometric("1/2"), limit=10**9),
        Discretize(Layer(Geometric("1/2"), limit=10**9), step=1, method="up"),
    ]
    for claim in claims:
        # Two geometric counts make a negative binomial one.
        assert Sum(claim, copies=2).sf(30).exact == NegativeBinomial(2, "1/2").sf(30).exact


def test_a_discretised_normal_is_a_claim():
    claim = Discretize(Normal(1, 1), step=1, method="down")
    masses = {k: mpmath.ncdf(k) - mpmath.ncdf(k - 1) for k in range(-20, 22)}
    assert_has_masses(Sum(claim, Poisson(2)), convolved(masses, poisson(2, 80)), 4)


@pytest.mark.parametrize("x", [-25, Fraction(1, 2), 12, 40])
def test_a_normal_plus_a_lattice_law(x):
    steps = Sum(Poisson(1), Affine(Binomial(2, "1/2"), scale=-3))
    model, at = Sum(Normal(1, 2), steps), mpf(x.numerator) / x.denominator
    masses = convolved(poisson(1, 150), {0: mpf(1) / 4, -3: mpf(1) / 2, -6: mpf(1) / 4})

    def mixed(function):
        return sum(p * function((at - k - 1) / 2) for k, p in masses.items())

    assert_holds(model.cdf(x), mixed(mpmath.ncdf))
    assert_holds(model.sf(x), mixed(lambda z: mpmath.ncdf(-z)))
    assert_holds(model.pdf(x), mixed(mpmath.npdf) / 2)
    assert_holds(model.stop_loss(x), 2 * mixed(lambda z: mpmath.npdf(z) - z * mpmath.ncdf(-z)))
    assert_holds(model.limited_mean(x), at - 2 * mixed(lambda z: mpmath.npdf(z) + z * mpmath.ncdf(z)))
    assert model.pmf(x).exact == 0


def test_other_laws_plus_a_lattice_law():
    masses = poisson(3, 120)
    tail = sum(p * (mpf(1) / 2 - mpmath.atan(9 - k) / mpmath.pi) for k, p in masses.items())
    assert_holds(Sum(Cauchy(0, 1), Poisson(3)).sf(9), tail)
    model, x = Sum(Pareto(shape="1/2", minimum=1), Poisson(3)), mpf(13) / 2
    assert_holds(model.pdf(6.5), sum(p * (x - k) ** mpf(-1.5) / 2 for k, p in masses.items() if x - k > 1))
    shortfall = sum(p * (mpmath.sqrt(x - k) - 1) ** 2 for k, p in masses.items() if x - k > 1)
    assert_holds(model.limited_mean(6.5), x - shortfall)
    root = mpmath.findroot(lambda y: sum(p * mpmath.ncdf(k - y) for k, p in masses.items()) - mpf("0.01"), 8)
    assert_holds(Sum(Normal(0, 1), Poisson(3)).quantile("0.99"), root)
    atom = Sum(Layer(Exponential(rate=1), limit=2), Poisson(3)).pmf(4)
    assert_holds(atom, mpmath.exp(-2) * masses[2])


@pytest.mark.parametrize("loading", ["1e-30", "1e-6", "3"])
def test_ruin_with_exponential_claims(loading):
    theta, loss = mpf(loading), MaximalLoss(Exponential(rate=2), loading=loading)
    rate = 2 * theta / (1 + theta)
    assert_holds(loss.sf(10**6), mpmath.exp(-rate * 10**6) / (1 + theta))
    assert_holds(loss.isf("1e-3"), -mpmath.log((1 + theta) / 1000) / rate)
    assert_holds(loss.pdf(0), rate / (1 + theta))


def test_a_geometric_sum_by_roots_and_by_its_series():
    claim = Mixture([("1/3", Gamma(shape=3, rate=2)), ("2/3", Sum(Exponential(rate=1), Exponential(rate=2)))])
    by_roots = Compound(Geometric("1/4"), claim)
    by_series = Compound(Sum(Geometric("1/4")), claim)
    for query in ("sf", "cdf", "pdf", "stop_loss", "limited_mean"):
        for x in (0, "1/100", 30):
            assert str(getattr(by_roots, query)(x, digits=25)) == str(getattr(by_series, query)(x, digits=25))


@pytest.mark.parametrize("shape", ["2.5", "0.537"])
def test_many_gamma_claims(shape):
    a, x = mpf(shape), round(2150 * float(shape))
    masses = {k: p for k, p in poisson(2100, 2700).items() if k > 1550}
    model = Compound(Poisson(2100), Gamma(shape=shape, rate=1))
    with mpmath.workdps(25):
        tails = {k: mpmath.gammainc(a * k, x, regularized=True) for k in masses}
        steps = {k: mpmath.exp(a * k * mpmath.log(x) - x - mpmath.loggamma(a * k)) for k in masses}
        tail = sum(p * tails[k] for k, p in masses.items())
        premium = sum(p * ((a * k - x) * tails[k] + steps[k]) for k, p in masses.items())
    for value, truth in ((model.sf(x, digits=15), tail), (1 - model.cdf(x, digits=17), tail)):
        assert abs(value.to_mpmath() / truth - 1) < 1e-14
    assert abs(model.stop_loss(x, digits=15).to_mpmath() / premium - 1) < 1e-14


def test_a_logarithmic_count_near_its_radius():
    p = mpf("0.97")
    for k in (1, 40, 2000):
        assert_holds(
            Logarithmic("0.97").sf(k), sum(p**n / n for n in range(k + 1, k + 5000)) / -mpmath.log(1 - p)
        )
    t, count = -mpmath.log1p(-mpf("1e-30")), Logarithmic(1 - Fraction(1, 10**30))
    quantile = int(count.quantile("0.99").exact)
    # Far out the sum is the integral from half a step before, to some sixty digits.
    before, after = (mpmath.e1(t * (k + mpf("0.5"))) / mpmath.log(10**30) for k in (quantile - 1, quantile))
    assert before > mpf("0.01") >= after


def test_gaps_among_amounts_of_both_signs():
    assert Portfolio([0.3, 0.2, 0.1], [10, -20, 1], [200, 200, 3]).pmf(5).exact == 0
    both_ways = Sum(Affine(Poisson(3), scale=10), Affine(Poisson(3), scale=-20), Binomial(3, "1/2"))
    assert both_ways.pmf(-15).exact == 0 and both_ways.pmf(-17) > 0
    one_way = Sum(Compound(Poisson(2), Discrete({5: "1/2", 7: "1/2"})), Portfolio("1/2", -1, 1))
    assert one_way.pmf(3).exact == 0 and one_way.pmf(4) > 0


@pytest.mark.parametrize("seed", range(25))
def test_no_gap_is_claimed_where_there_is_mass(seed):
    rng = random.Random(seed)
    counts = [(Poisson(1), range(40)), (Logarithmic("1/2"), range(1, 40)), (Binomial(2, "1/3"), range(3))]
    counts += [(Geometric("1/2"), range(40)), (Affine(Portfolio("1/2", -1, 2), shift=3), range(1, 4))]
    parts, reached = [], {0: 1}
    for count, values in rng.choices(counts, k=2):
        amounts = rng.sample([-12, -6, -1, 0, 4, 5, 6, 9], 2)
        parts.append(Compound(count, Discrete(dict.fromkeys(amounts, "1/2"))))
        own = compounded(dict.fromkeys(values[:12], 1), dict.fromkeys(amounts, 1))
        reached = convolved(reached, {k: 1 for k, ways in own.items() if ways})
    model = Sum(*parts)
    origin, span = model._lattice
    with working(64):
        missed = gaps.unreachable(model._node, sorted(int((k - origin) / span) for k in reached))
    assert not missed


def test_a_zero_that_cannot_be_proven_ends_within_the_budget(little_work):
    claim, attempts = Gamma(shape="2.5", rate=1), []

    def nothing(effort):
        attempts.append(effort.bits)
        return claim._at("sf", fmpq(4), effort) + claim._at("cdf", fmpq(4), effort) - 1

    with pytest.warns(PrecisionWarning, match="may be zero"):
        value = prove(nothing, efforts.read_options({"budget": 0.3}))
    assert 0 in value and value.upper < 1e-300 and max(attempts) < 20_000


def test_an_infinite_tail_mean_needs_no_quantile(monkeypatch):
    model = Compound(Poisson(3), Pareto(shape=0.9, minimum=1))
    monkeypatch.setattr(Compound, "_quantiles", None)
    assert model.tvar(0.99).is_infinite and model.cte(0.99).is_infinite


@pytest.mark.parametrize("small", [1_234_567, -1_234_567])
def test_a_lattice_that_is_too_fine_is_rounded_both_ways(little_work, small):
    model = Compound(Poisson(2), Discrete({small: "1/2", 7_654_321: "1/2"}))
    masses = compounded(poisson(2, 60), {small: mpf(1) / 2, 7_654_321: mpf(1) / 2})
    x, below = 20_000_000, 0
    quantile = next(k for k in sorted(masses) if (below := below + masses[k]) >= 0.99)
    with pytest.warns(PrecisionWarning, match="larger budget"):
        assert_holds(model.quantile(0.99, budget=0.5), quantile, 2)
        premium = sum(p * (k - x) for k, p in masses.items() if k > x)
        assert_holds(model.stop_loss(x, budget=0.5), premium, 2)


def test_roundings_hold_the_model_between_them():
    claim = Layer(
        Affine(Discrete({-7: 0.2, 3: 0.3, 11: 0.5}), scale="-3/2", shift=20), attachment=5, limit=19
    )
    model = Sum(Compound(Binomial(2, 0.5), claim), Portfolio(0.5, [-5, 13]), Binomial(9, 0.5))
    down, up = (coarse.rounded(model, Rounding(fmpq(4), way)) for way in ("down", "up"))
    points = range(-12, 80)
    assert down.span == up.span == 4
    columns = [law.cdf(points, exact=True) for law in (down, model, up)]
    assert all(a.exact >= b.exact >= c.exact for a, b, c in zip(*columns, strict=True))


def test_over_the_budget_there_are_fewer_digits_and_a_larger_budget_has_all(little_work):
    def model():
        return Compound(Poisson(2), Discrete({3001: "1/2", 12_007: "1/2"}))

    masses = compounded(poisson(2, 70), {3001: mpf(1) / 2, 12_007: mpf(1) / 2})
    tail = sum(p for k, p in masses.items() if k > 90_040)
    with pytest.warns(PrecisionWarning, match="budget"):
        assert_holds(model().sf(90_040, budget=0.3), tail, 1)
    assert_holds(model().sf(90_040, budget=10), tail)


def test_chernoff_bounds_hold():
    model, points = Compound(Poisson(9), Discrete({1: 0.5, 3: 0.5})), [2, 17, 18, 60]
    for kind in ("pmf", "cdf", "sf", "stop_loss", "shortfall"):
        with working(100):
            truths = planner.measure(model._node, kind, points, Effort(64))
            bounds = planner.chernoff_bounds(model._node, kind, points)
        assert all(
            bound.is_finite() and bound.contains(truth) for bound, truth in zip(bounds, truths, strict=True)
        )
        assert bounds[-1].rad() < 1e-3


def test_a_quantile_of_a_long_discretised_claim_is_a_lattice_point():
    model = Compound(Poisson(10), Discretize(Lognormal(mu=0, sigma=2), step=0.25, method="nearest"))
    quantile = model.quantile(0.999).exact
    assert model.sf(quantile, digits=8) < Fraction(1, 1000) < model.sf(quantile - Fraction(1, 4), digits=8)


@pytest.mark.parametrize("shape", [2, 7, 30])
def test_the_overshoot_bounds_hold_ruin(shape):
    loss = MaximalLoss(Gamma(shape=shape, rate=3), loading="1/100")
    with working(100):
        rate, factor = loss._by_overshoot(Effort(64))
        for capital in (0.001, 1, 10, 1000):
            bound = factor * (-ball(rate) * capital).exp()
            assert bound.contains(float(loss.sf(capital))) and bound.rel_accuracy_bits() >= 5


@pytest.mark.parametrize("shape", ["0.5", "2.5"])
def test_ruin_with_a_tiny_loading_and_any_gamma(shape):
    a, theta, loss = mpf(shape), mpf("1e-6"), MaximalLoss(Gamma(shape=shape, rate=1), loading="1e-6")
    rate = mpmath.findroot(lambda r: ((1 - r) ** -a - 1) / r - (1 + theta) * a, 2 * theta / (a + 1))
    # Cramér's constant; this far out, the other terms are far below the last digit.
    factor = theta / ((1 - rate) ** (-a - 1) - 1 - theta)
    with pytest.warns(PrecisionWarning, match="exponential bounds"):
        assert_holds(loss.sf(10**6), factor * mpmath.exp(-rate * 10**6), 6)
        assert_holds(loss.stop_loss(10**6), factor * mpmath.exp(-rate * 10**6) / rate, 6)
        assert_holds(loss.quantile(0.99), mpmath.log(100 * factor) / rate, 6)


def test_moments_under_a_far_limit():
    assert_holds(Layer(Geometric("1/10"), limit=10**9).variance(), mpf(90))


def test_a_large_count_is_cut_on_both_sides():
    # The layer takes 5 from every count that is not far rarer than the last digit.
    claim, count = Discrete({1: 1}), Layer(Poisson(40_000), attachment=5)
    for model in (Compound(count, claim), Sum(Compound(count, Discrete({-1: 1})), Discrete({0: 1}))):
        x = 40_100 if model._support.low == 0 else -40_100
        truth = mpmath.exp(40_105 * mpmath.log(40_000) - 40_000 - mpmath.loggamma(40_106))
        assert_holds(model.pmf(x, digits=10), truth, 10)


def test_a_fine_portfolio_and_a_fine_lattice_under_a_normal(little_work):
    amounts = [1_000_003, 2_718_281, 3_141_593]
    binomial = {k: mpmath.binomial(60, k) * mpf("0.05") ** k * mpf("0.95") ** (60 - k) for k in range(26)}
    masses, below = {0: 1}, 0
    for amount in amounts:
        masses = convolved(masses, {k * amount: p for k, p in binomial.items()})
    quantile = next(k for k in sorted(masses) if (below := below + masses[k]) >= 0.99)
    book = Sum(Portfolio(0.05, amounts, 60), Compound(Poisson("1e-20"), Discrete({1: 1})))
    with pytest.warns(PrecisionWarning, match="rounded (both ways|to a unit)"):
        assert_holds(book.quantile(0.99, budget=0.5), quantile, 2)
        tail = sum(p * mpmath.ncdf(mpf(k - 3 * 10**7) / 10**5) for k, p in masses.items() if p > 1e-12)
        assert_holds(Sum(Normal(0, 10**5), book).sf(3 * 10**7, budget=0.5), tail, 1)


def random_nest(rng, depth, signs):
    def table():
        return Layer(
            Geometric(rng.choice(["1/2", "3/4"])), attachment=rng.randint(0, 2), limit=rng.randint(20, 40)
        )

    def inner():
        return random_nest(rng, depth - 1, signs)

    if depth == 0:
        amounts = {rng.randint(0, 1): 0.25, 2 * rng.choice(signs): 0.25, 3: 0.5}
        return Affine(table(), shift=rng.randint(0, 1)) if rng.random() < 0.5 else Discrete(amounts)
    builders = [
        lambda: Compound(Affine(table(), shift=rng.choice([0, 1, 9])), random_nest(rng, 0, signs)),
        lambda: Compound(Binomial(2, "1/2"), inner()),
        lambda: Sum(inner(), inner(), copies=rng.randint(1, 2)),
        lambda: Mixture([("1/3", inner()), ("2/3", inner())]),
        lambda: Affine(inner(), scale=rng.choice(signs) * rng.randint(1, 2), shift=rng.randint(-3, 3)),
        lambda: Portfolio("1/2", [inner(), 2]),
    ]
    return rng.choice(builders)()


@pytest.fixture
def early_cuts(monkeypatch):
    """Short tables count as long, and at 68 bits a chance of 2^−10 as negligible."""
    for name, value in (
        ("LONG_TABLE", 4),
        ("_WORTH_AN_ERROR", 4),
        ("_FEWEST_POINTS", 2),
        ("_SPARE_BITS", -58),
    ):
        monkeypatch.setattr(cuts, name, value)


def test_each_cut_counts_for_every_draw_and_both_ends(early_cuts):
    claim, count = Layer(Geometric("1/2")), Layer(Poisson(200))
    with working(100):
        cut = cuts._make_cut(Sum(claim, copies=30), fmpq(100), Effort(68), thrifty=True)
        tail = claim._at("sf", cut.model._support.high / 30, Effort(68))
        assert 1 - (1 - tail) ** 30 <= cut.chance < fmpq(1, 10)
        cutter = cuts._Cutter(Effort(68), thrifty=True)
        low, high = cutter._count(count, Discrete({1: 1}), fmpq(1000))._support
        outside = count._at("cdf", low - 1, Effort(68)) + count._at("sf", high, Effort(68))
        assert low > 100 and 0.99 * outside < cutter.chances[0] < 0.01


def test_each_trim_scales_its_distance(early_cuts):
    model = Affine(Layer(Geometric("1/2")), scale=-1000)
    with working(100):
        trimmed = cuts._trim(model, Effort(68))
        assert 0 < 0.99 * ball(trimmed.model._mean() - model._mean()) < trimmed.distance < 2


@pytest.mark.parametrize("seed", range(40))
def test_early_cuts_of_any_nest_hold_the_whole_tables(early_cuts, seed):
    rng = random.Random(seed)
    model = Sum(random_nest(rng, 2, [1, -1] if seed % 2 else [1]), Binomial(1, "1/2"))
    x = fmpq(rng.randint(8, 40))
    for kind in ("pmf", "cdf", "sf", "stop_loss", "shortfall"):
        with working(200):
            found = ball(model._at(kind, x, Effort(68)))
            truth = ball(measure_on_lattice(model, kind, [x], Effort(100))[0])
            assert found.overlaps(truth) and found.rad() < 20 and truth.rad() < 1e-20


ENDLESS = Layer(Poisson(3), attachment=2)
ONE_OR_TWO = Discrete({1: "1/2", 2: "1/2"})


def test_a_count_is_not_cut_below_its_least_value():
    # Each copy is cut on the strength of the other's being at least 100.
    pair = Sum(Compound(Affine(ENDLESS, shift=100), ONE_OR_TWO), copies=2)
    assert_holds(Compound(Poisson(1), pair).sf(50), 1 - mpmath.exp(-1))
    either = Mixture([("1/2", pair), ("1/2", ONE_OR_TWO)])
    assert Sum(either, ONE_OR_TWO).sf(50, exact=True).exact == Fraction(1, 2)


def test_a_shortfall_just_above_the_least_value():
    rare = Fraction(1, 10**10)
    model = Compound(Affine(ENDLESS, shift=100), Discrete({1: rare, 1000: 1 - rare}))
    with working(200):
        found = model._at("shortfall", 100 + fmpq(1, 10**50), Effort(150))
        truth = fmpq(1, 10**1050) * ENDLESS._at("pmf", fmpq(0), Effort(150))
        assert found.overlaps(truth) and found.rad() < 1e-200


def test_scales_over_a_long_count_and_over_each_other():
    masses = endless_counts()[0][1]
    random_sum = compounded(masses, {1: mpf(1) / 2, 2: mpf(1) / 2})
    for inner, own in (
        (Compound(ENDLESS, ONE_OR_TWO), random_sum),
        (Affine(ENDLESS, scale=3), {3 * k: p for k, p in masses.items()}),
    ):
        model = Sum(Affine(inner, scale=2, shift=-3), ONE_OR_TWO)
        truth = convolved({2 * k - 3: p for k, p in own.items()}, {1: mpf(1) / 2, 2: mpf(1) / 2})
        assert_has_masses(model, truth, 5)


def test_an_endless_count_of_positive_claims_keeps_exact_masses():
    model = Compound(Layer(Geometric("1/2"), attachment=1), ONE_OR_TWO)
    # Two claims in either order, or three of 1.
    assert model.pmf(3, exact=True).exact == Fraction(1, 16) / 2 + Fraction(1, 32) / 8


def test_a_kept_cut_serves_only_nearer_points_and_fewer_digits():
    def model():
        return Sum(Compound(ENDLESS, Discrete({0: "1/2", 1: "1/2"})), Layer(Geometric("1/9"), attachment=1))

    kept = model()
    for x, digits in ((3, 5), (60, 5), (50, 90), (2, 30)):
        assert str(kept.sf(x, digits=digits)) == str(model().sf(x, digits=digits))
    # This cut has no error, so only its top keeps it from a later point.
    pair = Sum(Layer(Geometric("1/2")), copies=2)
    for x in (3, 9, 60):
        assert pair.sf(x).exact == NegativeBinomial(2, "1/2").sf(x).exact


def test_copies_that_meet_do_not_double_the_density():
    # This is the uniform law from 0 to 2.
    model = Sum(Uniform(0, 1), Binomial(1, "1/2"))
    assert [value.exact for value in model.pdf([0, "1/2", 1, 2])] == [Fraction(1, 2)] * 4
    assert_holds(Sum(Uniform(0, 1), Poisson(3)).pdf(2), poisson(3, 3)[2])
    assert Sum(Gamma(shape="1/2", rate=1), Poisson(3)).pdf(2).is_infinite


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("block", [Block(0, 3), Block(2, 5), Block(4, None)])
def test_a_block_holds_its_part_of_a_fading_sum(side, block):
    law, start = Binomial(20, "1/2"), fmpq(10 - 6 * side)
    # The terms halve at each step, or drop to next to nothing after the block's first.
    for ratio in (fmpq(1, 2), fmpq(1, 1000)):

        def terms(ks, ratio=ratio):
            return [ratio ** int(abs(k - start)) for k in ks]

        points = [start + side * i for i in range(block.first, block.stop or 17)]
        with working(100):
            masses = law._measure("pmf", points, Effort(64))
            truth = sum(mass * term for mass, term in zip(masses, terms(points), strict=True))
            found = FadingSum(law, start, side, terms, Effort(64))._enclosure(block)
            assert found.contains(truth) and found.rad() < sum(masses) * terms(points)[0]


def test_a_stopped_search_keeps_the_quantile():
    law, level = Binomial(40, "1/2"), fmpq(9, 10)
    quantile, search = int(law.quantile("0.9").exact), LatticeSearch(law, level, Effort(64))
    with working(100):
        for k in (quantile - 5, quantile + 3, quantile - 1):
            search._sign_at(k)
        assert search.bracket.contains(quantile) and search.bracket.rad() < 1.6


@pytest.mark.parametrize("claim", [Lognormal(mu=0, sigma="1/10"), Pareto(shape="3/2", minimum=1)])
def test_moments_bound_a_quantile_that_no_grid_can_pay_for(monkeypatch, claim):
    def refuse(*_):
        raise OverBudget("no grid")

    levels = ["0.01", "0.5", "0.99"]
    with pytest.warns(PrecisionWarning):
        truths = Sum(claim, copies=2).quantile(levels, budget=0.1, method="grid")
        monkeypatch.setattr(grids, "_quantiles_on_grids", refuse)
        bounds = Sum(claim, copies=2).quantile(levels, method="grid")
    for truth, bound in zip(truths, bounds, strict=True):
        assert bound.lower <= truth.lower and truth.upper <= bound.upper < 500


def test_the_support_bounds_a_premium_on_a_long_table():
    model = Sum(Layer(Geometric("1/2"), limit=5000), ONE_OR_TWO)
    with working(100):
        for kind, x, most in (("stop_loss", 2, 5000), ("shortfall", 4000, 3999)):
            (bound,) = on_lattice._bounds(model, kind, [fmpq(x)])
            assert bound.contains(model._at(kind, fmpq(x), Effort(64))) and bound < most + 1


def test_the_error_of_a_far_limit_covers_what_it_takes(monkeypatch):
    # So few bits count that a limit of 12 is far.
    monkeypatch.setattr(layers, "_LONGEST_TABLE", 4)
    monkeypatch.setattr(layers, "precision", lambda: 4)
    with working(100):
        found = Layer(Geometric("1/2"), limit=12)._moments_before_far_limit(2)
        for order in (1, 2):
            truth = sum(fmpq(min(k, 12) ** order, 2 ** min(k + 1, 12)) for k in range(13))
            assert found[order].contains(truth) and found[order].rad() < 0.1


@pytest.mark.parametrize("size", ["1", "2.5", "0.01"])
@pytest.mark.parametrize("k", [300_000, 5_000_000])
def test_a_tail_near_the_radius_from_its_complement(monkeypatch, size, k):
    count = NegativeBinomial(size, "1e-5")
    monkeypatch.setattr(special, "_MOST_COMPLEMENT_FACTOR", 0)
    by_integral = str(count.sf(k))
    monkeypatch.undo()
    monkeypatch.setattr(special, "_integral", None)
    assert str(count.sf(k)) == by_integral


def test_the_remainder_of_euler_and_maclaurin_is_counted():
    p = mpf("0.97")
    truth = sum(p**n / n for n in range(3, 5000))
    with working(200):
        found = special._slow_logarithmic_remainder(3, -ball(fmpq(97, 100)).log(), 4)
        assert abs(float(found) - truth) < float(found.rad()) < 0.01


def test_parts_of_a_mixture_that_meet_do_not_double_the_density():
    laplace = Mixture([("1/2", Exponential(rate=1)), ("1/2", Affine(Exponential(rate=1), scale=-1))])
    uniform = Mixture([("1/2", Uniform(0, 1)), ("1/2", Uniform(1, 2))])
    assert [value.exact for value in (laplace.pdf(0), *uniform.pdf([0, 1, 2]))] == [Fraction(1, 2)] * 4


def test_a_modified_count_that_is_a_long_table_is_cut():
    with_negative_parts = Affine(Sum(Poisson(2), Portfolio("1/2", -1, 2)), shift=2)
    far_limit = Layer(Poisson(3), attachment=2, limit=10**12)
    for count, plain in ((with_negative_parts, Sum(Poisson(2), Binomial(2, "1/2"))), (far_limit, ENDLESS)):
        first, second = (ZeroModified(own, p0="1/4") for own in (count, plain))
        assert first.quantile("0.9") == second.quantile("0.9")
        for combine in (Sum, Compound):
            assert str(combine(first, ONE_OR_TWO).sf(3)) == str(combine(second, ONE_OR_TWO).sf(3))


def test_an_empty_random_sum_has_no_table():
    nothing = Compound(Compound(Poisson(0), ENDLESS), Poisson(1))
    assert Sum(nothing, Binomial(2, "1/2")).sf(1).exact == Fraction(1, 4)
