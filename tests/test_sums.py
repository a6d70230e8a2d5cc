"""Sums of continuous claims: closed forms, grids, cover, ruin, and the bounds of Kaas and Goovaerts."""

import csv
import random
from fractions import Fraction

import plain
import pytest
from flint import fmpq, fmpq_poly
from helpers import assert_agree, assert_proves, ends, fraction, mp, mpf, one_attempt, rational

import exactrisk as er
from exactrisk import theory
from exactrisk.models.combinators import tail_sums
from exactrisk.models.routes import grids
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort

EXPONENTIAL = er.Exponential(rate=1)
GAMMA = er.Gamma(shape=2, rate=1)


def poisson_series(mean, term):
    return mp.fsum(mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n) * term(n) for n in range(1, 220))


def test_random_sums_of_gammas_and_normals():
    gammas = er.Compound(er.Poisson(10), er.Gamma(shape=0.5, rate=2))
    assert_proves(
        gammas.sf(90),
        poisson_series(10, lambda n: mp.gammainc(mp.mpf(n) / 2, 180, regularized=True)),
        known=60,
    )
    density = poisson_series(
        10, lambda n: 2 * mp.mpf(6) ** (mp.mpf(n) / 2 - 1) * mp.exp(-6) / mp.gamma(mp.mpf(n) / 2)
    )
    assert_proves(gammas.pdf(3), density)
    assert_proves(gammas.pmf(0), mp.exp(-10))
    normals = er.Compound(er.Poisson(3), er.Normal(1, 2))
    assert_proves(normals.cdf(-40), poisson_series(3, lambda n: mp.ncdf((-40 - n) / (2 * mp.sqrt(n)))))


def test_sums_with_a_finite_formula():
    assert er.Sum(er.Uniform(0, 1), copies=10).cdf(1).exact == Fraction(1, 3628800)
    assert er.Sum(er.Uniform(0, 1), er.Affine(er.Uniform(0, 1), scale=-2)).sf(0).exact == Fraction(1, 4)
    two = er.Sum(EXPONENTIAL, er.Exponential(rate=10**6))
    assert_proves(two.sf(100), (10**6 * mp.exp(-100) - mp.exp(-(10**8))) / (10**6 - 1))
    assert_agree(
        er.Sum(er.Normal(1, 3), er.Affine(er.Normal(0, 2), scale=-2)).tvar(0.99), er.Normal(1, 5).tvar(0.99)
    )


def test_gammas_of_different_rates_agree_by_both_formulas():
    halves = er.Sum(er.Gamma(shape=0.5, rate=1), er.Gamma(shape=0.5, rate=1), er.Exponential(rate=3))
    by_fractions = er.Sum(EXPONENTIAL, er.Exponential(rate=3))
    by_series = er.Compound(er.Bernoulli(1), by_fractions)
    for what, x in (("sf", 80), ("cdf", "1e-9"), ("stop_loss", 5), ("pdf", 2), ("quantile", 0.99)):
        assert_agree(getattr(by_series, what)(x), getattr(halves, what)(x))


CLOSED = [
    er.Compound(er.Poisson(3), GAMMA),
    er.Compound(er.NegativeBinomial(0.5, 0.3), er.Uniform(1, 3)),
    er.Portfolio([0.3, 0.6], [EXPONENTIAL, er.Exponential(rate=2)], [4, 2]),
    er.Affine(er.Sum(er.Uniform(0, 1), er.Uniform(1, 3), copies=3), scale=0.75, shift=-1),
    er.Compound(er.Binomial(3, 0.5), er.Compound(er.Geometric(0.5), EXPONENTIAL)),
]


@pytest.mark.parametrize("model", [*CLOSED[:3], er.Compound(er.Poisson(3), er.Normal(0.5, 1))], ids=range(4))
@pytest.mark.parametrize("kind", ["cdf", "sf", "stop_loss", "shortfall"])
def test_a_series_that_is_cut_early_still_encloses(model, kind):
    points = [0.5, 9, 45]
    for (low, high), (below, above) in zip(
        one_attempt(model, kind, points, 2), one_attempt(model, kind, points, 120), strict=True
    ):
        assert low <= above and below <= high and high - low <= 2 * above and above - below < above / 2**100


@pytest.mark.parametrize("model", CLOSED, ids=range(len(CLOSED)))
@pytest.mark.parametrize("kind", ["cdf", "sf", "stop_loss", "shortfall"])
def test_grids_enclose_the_closed_forms_and_narrow_at_their_order(model, kind):
    points = [rational("2.3"), rational(7)]
    truths, widths = one_attempt(model, kind, points, 120), []
    for cells in (3, 40, 320):
        with working(100):
            found = [ends(real) for real in grids._enclosures(model, kind, points, cells, Effort(60))]
        assert all(
            low <= truth[1] and truth[0] <= high for (low, high), truth in zip(found, truths, strict=True)
        )
        widths.append(found[1][1] - found[1][0])
    assert widths[2] < widths[1] / (4 if kind in ("cdf", "sf") else 25)


@pytest.mark.parametrize("seed", range(25))
def test_rounding_atoms_off_the_grid_keeps_the_order(seed):
    rng = random.Random(seed)
    table = plain.random_table(
        rng, [0, Fraction(1, 3), Fraction(1, 2), 1, Fraction(9, 7), Fraction(17, 10), 3]
    )
    samples = grids.Samples(
        er.Mixture([(0.5, er.Discrete(table)), (0.5, er.Uniform(0.25, 2))]), fmpq(1, rng.randint(1, 3))
    )
    points = [Fraction(k, 12) for k in range(-1, 40)]
    true = one_attempt(samples.claim, "stop_loss", points, 80)
    chain = [
        one_attempt(samples.rounded(rule), "stop_loss", points, 80)
        for rule in ("down", "pool", "split", "up")
    ]
    for down, pool, split, up, (truth, _) in zip(*chain, true, strict=True):
        assert max(down[0], pool[0]) <= truth <= min(split[1], up[1]) and pool[1] - pool[0] < 1e-15


def test_the_remainder_of_euler_and_maclaurin_is_inside():
    model = er.Lomax(shape=2, scale=1)
    with working(300), pytest.MonkeyPatch.context() as patch:
        patch.setattr(tail_sums, "precision", lambda: 0)
        low, high = ends(
            tail_sums._by_euler_maclaurin(model, 0, fmpq_poly([1]), fmpq(64), fmpq(1), Effort(200))
        )
    assert mpf(low) <= mp.zeta(2, 65) <= mpf(high) and high - low < 1e-7


def test_a_grid_says_what_it_reached():
    model = er.Compound(er.Poisson(2), er.Lognormal(mu=0, sigma=1))
    with pytest.warns(er.PrecisionWarning, match="of 40 digits are proven.*budget of 0.2"):
        rough = model.sf(10, budget=0.2)
    assert 1 <= rough.digits < 6 and model.sf(10, digits=2).digits == 2
    assert_proves(model.cdf(0), mp.exp(-2))
    assert model.quantile(0.1) == 0
    with pytest.raises(er.UnsupportedError, match="densities"):
        model.pdf(1)


@pytest.mark.parametrize("what", ["quantile", "tvar"])
def test_risk_measures_on_a_grid(what):
    found = getattr(CLOSED[0], what)(0.99, method="grid", digits=2)
    assert_agree(found, getattr(CLOSED[0], what)(0.99), digits=2)


def test_check_is_undecided_where_the_interval_is_too_wide(cli, tmp_path):
    model = er.Compound(er.Poisson(2), er.Lognormal(mu=0, sigma=1))
    near = float(model.sf(3, digits=2))
    verdicts = [er.check(model, "sf", {3: near}, rtol=rtol, budget=0.1).verdict for rtol in (0.1, 1e-12)]
    assert (
        verdicts == ["pass", "undecided"]
        and er.check(model, "sf", {3: 2 * near}, budget=0.1).verdict == "fail"
    )
    (path := tmp_path / "tails.csv").write_text(f"x,sf\n3,{near}\n")
    assert cli("check", repr(model), path, "--budget", 0.1).code == 3


@pytest.mark.parametrize("seed", range(30))
def test_layers_on_a_lattice(seed):
    rng = random.Random(seed)
    model, table = plain.random_model(rng, 1)
    start, limit = Fraction(rng.randint(-2, 6), 2), rng.choice([None, 0, Fraction(1, 3), 2])
    paid = plain.mix(
        [(p, {min(max(x - start, 0), 10**9 if limit is None else limit): 1}) for x, p in table.items()]
    )
    layer = er.Layer(model, attachment=start, limit=limit)
    for own, truth in ((layer, paid), (er.Sum(layer, copies=2), plain.convolve(paid, paid))):
        for kind in ("pmf", "cdf", "sf", "stop_loss", "limited_mean"):
            for x in (0, Fraction(1, 3), 1, 2, 4):
                assert_proves(getattr(own, kind)(x), Fraction(plain.quantity(truth, kind, x)))
        assert own.quantile(0.7) == plain.quantile(truth, Fraction(7, 10))
        assert_proves(own.moment(2), Fraction(sum(p * x * x for x, p in truth.items())))


def test_layers_on_continuous_claims_and_on_the_aggregate():
    claims = er.Layer(EXPONENTIAL, attachment=1, limit=2)
    atoms = er.Compound(er.Poisson(1), claims).pmf([0, 1, 2])
    nothing = mp.exp(-mp.exp(-1))
    assert atoms[1] == 0
    assert_proves(atoms[0], nothing)
    assert_proves(atoms[2], nothing * mp.exp(-3))
    stop_loss = er.Layer(er.Compound(er.Geometric(0.5), EXPONENTIAL), attachment=2)
    assert_proves(stop_loss.mean(), mp.exp(-1))
    with pytest.warns(er.PrecisionWarning):
        assert_proves(stop_loss.moment(2), 4 * mp.exp(-1), digits=3)
    nested = er.Compound(er.Poisson(1), stop_loss)
    assert_proves(nested.cdf(0), mp.exp(-mp.exp(-1) / 2))
    same = er.Compound(er.Poisson(mp.exp(-1) / 2), er.Exponential(rate=0.5))
    assert_agree(nested.sf(3, digits=2), same.sf(3), digits=2)


def test_the_published_premium_with_reinstatements():
    terms = {"limit": 100, "aggregate_deductible": 100, "reinstatements": 2, "digits": 6}
    assert (
        str(theory.reinstatement_premium(er.Poisson(0.5), er.Lomax(shape=1.2, scale=100), **terms))
        == "4.31935"
    )
    free = theory.reinstatement_premium(
        er.Binomial(2, 0.5), er.Discrete({5: 1}), limit=4, reinstatements=1, rate=[0]
    )
    assert free == 4


def test_ruin():
    loss = er.MaximalLoss(er.Exponential(rate=5), loading="2/3")
    assert_proves(loss.sf(50), 3 * mp.exp(-100) / 5)
    assert loss.adjustment_coefficient() == 2
    erlang = er.MaximalLoss(GAMMA, loading=2)
    assert_proves(erlang.adjustment_coefficient(), Fraction(1, 2))
    assert erlang.sf(150) < erlang.lundberg_bound(150) and erlang.sf(150).digits == 40
    assert_agree(
        er.MaximalLoss(er.Affine(er.Sum(GAMMA), shift="1e-30"), loading=2).sf(3, digits=2), erlang.sf(3), 2
    )
    certain = er.MaximalLoss(GAMMA, loading=0)
    assert (
        certain.sf(10**6) == 1
        and certain.quantile(0.5) == float("inf")
        and er.parse_model(repr(certain)) == certain
    )
    for model in (certain, er.MaximalLoss(er.Lognormal(mu=0, sigma=1), loading=0.2)):
        with pytest.raises(er.UndefinedError, match="no adjustment coefficient"):
            model.adjustment_coefficient()


def test_an_adjustment_coefficient_without_a_formula():
    root = mp.findroot(lambda r: (mp.exp(r) + mp.exp(3 * r)) / 2 - 1 - mpf("2.2") * r, 0.1)
    assert_proves(er.MaximalLoss(er.Discrete({1: 0.5, 3: 0.5}), loading=0.1).adjustment_coefficient(), root)


PAPER = {"mean": 2, "variance": "1/3", "maximum": 3}


def test_the_extremal_laws_of_the_paper():
    most, least = er.MostDangerous(**PAPER), er.LeastDangerous(**PAPER)
    assert [str(x) for x in most.switch_points(digits=10)] == ["1.262381143", "2.451904571"]
    assert [str(law.variance(digits=10)) for law in (most, least)] == ["1.168508646", "0.003372588465"]
    assert most.pmf([0, 3]) == [Fraction(1, 13), Fraction(1, 4)] and least.pmf(2) == Fraction(5, 6)
    for law in (most, least):
        assert_agree(er.Layer(law, limit=5).moment(2), law.moment(2))
        for x in (0.5, 1.8, 2.1, 2.7):
            assert_agree(er.Layer(law, attachment=x).cumulant([1, 2])[0] + 1, law.stop_loss(x) + 1, digits=39)
        for level in (0.01, 0.1, 0.2, 0.6, 0.99):
            found = law.quantile(level)
            assert (
                law.cdf(found.lower - Fraction(1, 10**30))
                < level
                <= law.cdf(found.upper + Fraction(1, 10**30))
            )


def test_moments_on_and_past_the_boundary():
    for kind in (er.MostDangerous, er.LeastDangerous):
        assert kind(mean=2, variance=2, maximum=3) == er.Discrete({0: "1/3", 3: "2/3"})
        assert kind(mean=2, variance=0, maximum=3) == er.Discrete({2: 1})
        with pytest.raises(er.InputError, match="the largest is 2"):
            kind(mean=2, variance=2.1, maximum=3)
    assert (
        er.MostDangerous(mean=2, maximum=3).pmf(3) == Fraction(2, 3)
        and er.LeastDangerous(mean=2, maximum=3).pmf(2) == 1
    )


@pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")
@pytest.mark.parametrize("seed", range(12))
def test_random_severities_fall_between_the_bounds(seed):
    rng = random.Random(seed)
    claims = er.Discrete({Fraction(k, 2): rng.randint(1, 9) for k in rng.sample(range(9), 3)}, normalize=True)
    given = {"mean": claims.mean().exact, "variance": claims.variance().exact, "maximum": 4}
    for x in (Fraction(k, 4) for k in range(-1, 18)):
        low, high = theory.cdf_bounds(x, **given)
        assert low <= claims.cdf(x) <= high
        assert (
            er.LeastDangerous(**given).stop_loss(x).lower
            <= claims.stop_loss(x).exact
            <= er.MostDangerous(**given).stop_loss(x).upper
        )
    count, t = rng.choice([er.Poisson(2), er.Binomial(4, 0.5), er.Geometric(0.5)]), rng.randint(1, 9)
    low, high = theory.stop_loss_bounds(count, t, **given, digits=3, budget=0.2)
    widest = theory.stop_loss_bounds(count, t, mean=given["mean"], maximum=4)
    truth = fraction(er.Compound(count, claims).stop_loss(t).lower)
    assert widest[0].lower <= low.upper and low.lower <= truth <= high.upper and high.lower <= widest[1].upper
    assert high.digits >= 2


def test_orders_between_finite_laws():
    narrow, wide = er.Discrete({1: 0.5, 3: 0.5}), er.Discrete({0: 0.5, 4: 0.5})
    assert theory.is_less_dangerous(narrow, wide) and theory.is_less_in_stop_loss_order(narrow, wide)
    assert not theory.is_less_dangerous(wide, narrow) and not theory.is_less_in_stop_loss_order(wide, narrow)
    twice = er.Discrete({0: 0.25, 2: 0.5, 4: 0.25})
    assert theory.is_less_in_stop_loss_order(narrow, twice) and not theory.is_less_dangerous(narrow, twice)


@pytest.mark.parametrize(
    ("paper", "entries", "wrong"), [("kaas-goovaerts-1986", 145, 23), ("zazanis-2005", 42, 14)]
)
def test_reproduce(cli, paper, entries, wrong):
    marks = [
        row["agrees"] for row in csv.DictReader(cli("reproduce", paper, "--format", "csv").out.splitlines())
    ]
    assert (len(marks), marks.count("NO")) == (entries, wrong)
