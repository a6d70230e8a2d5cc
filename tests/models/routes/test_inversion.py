"""The inversion route as users meet it: against grids, against formulas, and at the edges of its glue."""

import math
import random
import warnings
from dataclasses import dataclass
from fractions import Fraction

import pytest
from flint import arb
from helpers import assert_agree, assert_proves, assert_routes_differ, fraction, mp, mpf
from models.families.test_battery import DENSITIES

import exactrisk as er
from exactrisk import theory
from exactrisk.errors import FallsShort
from exactrisk.models.core import planner
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.listing import FAMILIES
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE
from exactrisk.numbers.real import UNKNOWN

UNIT = er.Exponential(rate=1)
LOGNORMAL = er.Lognormal(mu=0, sigma=1)
LOMAX = er.Lomax(shape=1, scale=1)
INVERTED = {"method": "inversion"}


def takes_part(model):
    return isinstance(model, Continuous) and (model._sector() or model._constant_density()) is not None


# The battery has a row for every family, so a new one that states a sector comes in by itself.
CLAIMS = [row.model for row in DENSITIES if takes_part(row.model)]
COUNTS = [
    er.Poisson(1.5),
    er.Binomial(3, 0.4),
    er.NegativeBinomial(1.5, mean=1),
    er.Geometric(0.6),
    er.Logarithmic(0.4),
    er.ZeroTruncated(er.Poisson(1)),
    er.ZeroModified(er.Geometric(0.7), p0=0.1),
    er.Discrete({0: 0.25, 1: 0.25, 3: 0.5}),
    er.Compound(er.Poisson(1), er.Binomial(2, 0.5)),
    er.Layer(er.Poisson(2), attachment=1),
]
LATTICE_TERMS = [
    er.Poisson(1),
    er.Discrete({-1: 0.25, 0.5: 0.5, 2: 0.25}),
    er.Affine(er.Binomial(2, 0.5), scale=-1.5),
    er.Layer(er.Geometric(0.5), attachment=1),
]


def from_zero(model):
    low = fraction(model.support()[0].exact)
    return er.Affine(model, shift=-low) if low < 0 else model


def any_claim(rng, family=None):
    claim = from_zero(family or rng.choice(CLAIMS))
    shapes = [
        claim,
        claim,
        er.Layer(claim, limit=rng.choice([2, 3.5])),
        er.Layer(claim, attachment=0.75, limit=rng.choice([None, 2])),
        er.Affine(claim, scale=rng.choice([0.5, 3]), shift=rng.choice([0, 1])),
    ]
    return rng.choice(shapes)


def ruin(rng, inner, other):
    return er.MaximalLoss(er.Layer(other, limit=4) if other.mean().upper > 100 else other, loading=1.5)


STEPS = {
    "Compound": lambda rng, inner, other: er.Compound(rng.choice(COUNTS), from_zero(inner)),
    "Sum": lambda rng, inner, other: er.Sum(inner, other),
    "copies": lambda rng, inner, other: er.Sum(inner, copies=2),
    "Portfolio": lambda rng, inner, other: er.Portfolio(
        [0.3, 0.5, 0.2], [from_zero(inner), other, 1], [2, 1, 2]
    ),
    "lattice term": lambda rng, inner, other: er.Sum(inner, other, rng.choice(LATTICE_TERMS)),
    "MaximalLoss": lambda rng, inner, other: er.Sum(inner, ruin(rng, inner, other)),
    "Mixture": lambda rng, inner, other: er.Mixture([(0.7, inner), (0.3, other)]),
    "Affine": lambda rng, inner, other: er.Affine(inner, scale=1.5, shift=rng.choice([-2, 0.5])),
}
ADDING = [name for name in STEPS if name not in ("Mixture", "Affine")]


def nesting(seed):
    """The seeds go round the families and both kinds of step."""
    rng = random.Random(seed)
    model = any_claim(rng, CLAIMS[seed % len(CLAIMS)])
    for name in (list(STEPS)[seed % len(STEPS)], ADDING[seed // 2 % len(ADDING)]):
        model = STEPS[name](rng, model, any_claim(rng))
    return model, fraction(model.support()[0].exact) + Fraction(rng.choice([6, 8, 11, 16]), 4)


def assert_overlaps_the_grid(model, x, query):
    inverted = getattr(model, query)(x, digits=8, **INVERTED)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", er.PrecisionWarning)
        rounded = getattr(model, query)(x, digits=3, method="grid", budget=0.15)
    assert_routes_differ(inverted, rounded)
    assert inverted.digits >= 8 and rounded.upper - rounded.lower < 0.05 * max(abs(rounded.upper), 0.2)
    assert inverted.lower <= rounded.upper and rounded.lower <= inverted.upper


@pytest.mark.parametrize("seed", range(max(len(CLAIMS), 2 * len(ADDING))))
def test_random_nestings_overlap_the_grid(seed):
    assert_overlaps_the_grid(*nesting(seed), "limited_mean" if seed % 3 == 0 else "sf")


def test_every_family_with_a_sector_is_among_the_claims():
    def states_one(family):
        hooks = ("_sector", "_constant_density")
        return any(getattr(family, hook) is not getattr(Continuous, hook) for hook in hooks)

    stating = {own for own in FAMILIES.values() if issubclass(own, Continuous) and states_one(own)}
    assert len(stating) >= 8 and stating <= {type(claim) for claim in CLAIMS}


# Weibull claims of shape 1 are exponential, but go through the quadrature. Five of them make a gamma law.
FIVE = er.Sum(er.Weibull(shape=1, scale=1), copies=5)


def above(shape, x):
    return mp.gammainc(shape, mpf(x), regularized=True)


def below(shape, x):
    return mp.gammainc(shape, 0, mpf(x), regularized=True)


AT_AMOUNTS = {
    "sf": lambda x: above(5, x),
    "cdf": lambda x: below(5, x),
    "logsf": lambda x: mp.log1p(-below(5, x)) if x < 1 else mp.log(above(5, x)),
    "logcdf": lambda x: mp.log(below(5, x)) if x < 1 else mp.log1p(-above(5, x)),
    "pdf": lambda x: mpf(x) ** 4 * mp.exp(-mpf(x)) / 24,
    "stop_loss": lambda x: 5 * above(6, x) - mpf(x) * above(5, x),
    "limited_mean": lambda x: 5 * below(6, x) + mpf(x) * above(5, x),
}


@pytest.mark.parametrize("query", AT_AMOUNTS)
def test_each_query_in_both_tails(query):
    points = [Fraction(1, 10**8), 4, 110]
    for x, value in zip(points, getattr(FIVE, query)(points, **INVERTED), strict=True):
        assert value.routes == ("inversion",)
        assert_proves(value, AT_AMOUNTS[query](x))


@pytest.mark.parametrize("level", [Fraction(1, 10**40), Fraction(1, 2), 1 - Fraction(1, 10**40)], ids=float)
def test_quantiles_and_tail_means_in_both_tails(level):
    model = er.Sum(UNIT, copies=5)
    found = model.quantile(level, **INVERTED)
    tail, target = (below, level) if level < 0.5 else (above, 1 - level)
    start = mpf(found.lower)
    truth = mp.findroot(lambda x: mp.log(tail(5, x) / mpf(target)), (start, start * (1 + mpf("1e-30"))))
    assert found.routes == ("inversion",)
    assert_proves(found, truth)
    assert_proves(model.isf(1 - level, **INVERTED), truth)
    for query in (model.tvar, model.cte):
        assert_proves(query(level, **INVERTED), 5 * above(6, truth) / mpf(1 - level))


def test_the_reference_value_at_risk():
    model = er.Compound(er.Poisson(100), er.Lognormal(mu=0, sigma=2))
    assert_proves(model.quantile("0.999"), "5853.0601170497437136743507878359045049387344704", known=45)
    assert_proves(model.sf(10**13), "6.0499716167745379111822573586586652682552139191e-49", known=45)
    # The inverses that are kept serve other orders and points.
    assert_proves(model.pdf(5853), "4.4379862173011226324349513276708650517013399119e-7", known=45)
    assert_proves(model.cdf(20), "1.0451452982971332656328210695886965413050775895e-18", known=45)


def test_a_million_claims_against_the_gamma_series():
    """S > x just if there are more claims than points of a unit Poisson process up to x."""
    mean, x = 10**6, 1_004_000
    with working(300):
        first = mean - 20_000
        claims, points = (arb(own) ** first * arb(-own).exp() / arb(first + 1).gamma() for own in (mean, x))
        fewer_points, tail = arb(0), arb(0)
        for n in range(first + 1, mean + 24_000):
            fewer_points += points
            claims, points = claims * mean / n, points * x / n
            tail += claims * fewer_points
        root = arb(mean * x).sqrt()
        density = (2 * root).bessel_i(1) * root / x * arb(-mean - x).exp()
    model = er.Compound(er.Poisson(mean), UNIT)
    for value, truth in ((model.sf(x), tail), (model.pdf(x), density)):
        assert value.routes == ("inversion",)
        assert_proves(value, truth.str(60, radius=False), known=55)


def test_quantiles_at_atoms_and_at_ties():
    # Each claim is 1 with chance 1/2, so the sum is 0, 1 and 2 with chances 1/4, 1/4 and 1/16.
    model = er.Compound(er.Binomial(2, 0.5), er.Layer(LOMAX, limit=1))
    middle = fraction(model.cdf(1).lower) - Fraction(1, 8)
    assert [own.exact for own in model.quantile([0.1, 0.25, middle, 0.95])] == [0, 0, 1, 2]
    # Just past the lowest mass the density is 1/2.
    assert_proves(model.quantile(Fraction(1, 4) + Fraction(1, 10**20), digits=10), "2e-20", 10, known=15)


def test_a_quantile_on_a_flat_stretch_is_wide_and_true():
    claim = er.Mixture([(0.5, er.Uniform(0, 1)), (0.5, er.Affine(UNIT, shift=10))])
    model = er.Sum(claim, copies=2)
    with working(100):
        found = model._quantiles([ONE / 4], Effort(40, method="inversion"))[0]
    assert found.contains(2) and found.rad() < 20
    step = Fraction(1, 10**12)
    assert model.quantile(Fraction(1, 4) - step, digits=8, **INVERTED).upper < 2
    assert model.quantile(Fraction(1, 4) + step, digits=8, **INVERTED).lower > 10


def test_a_tail_below_every_error_ends_its_search(monkeypatch):
    monkeypatch.setattr("exactrisk.models.routes.inverses._seconds_for_one", lambda effort: 0.03)
    with pytest.raises(er.LimitError, match="budget"):
        er.Compound(er.Poisson(3), er.Weibull(shape=1.5, scale=1)).isf("1e-3000", **INVERTED)


def test_a_density_in_a_gap_leaves_the_rest_of_a_table_its_digits(monkeypatch):
    monkeypatch.setattr("exactrisk.models.routes.inverses._seconds_for_one", lambda effort: 0.03)
    claim = er.Mixture([(0.5, er.Uniform(0, 1)), (0.5, er.Affine(UNIT, shift=10))])
    with pytest.warns(er.PrecisionWarning):
        inside, in_the_gap = er.Sum(claim, copies=2).pdf([1.5, 5], digits=10, **INVERTED)
    assert_proves(inside, "1/8", 10)
    assert in_the_gap.lower == 0 and in_the_gap.upper < 1e-12


def test_a_density_at_its_jumps_is_the_limit_from_the_right():
    model = er.Sum(er.Compound(er.Bernoulli(0.5), er.Layer(LOMAX, limit=1)), er.Discrete({-1: 0.75, 0: 0.25}))
    values = model.pdf([-2, -1, -0.5, 0, 1], **INVERTED)
    assert values[0].exact == values[4].exact == 0
    for value, truth in zip(values[1:4], ["3/8", "1/6", "1/8"], strict=True):
        assert_proves(value, truth)


def test_the_density_at_zero_counts_all_of_a_cut_count():
    """Most claims are 0, so a long count shows. The density there is the slope of its generating function."""
    count = er.Layer(er.Geometric(0.2), attachment=2)
    found = er.Compound(count, er.Layer(LOMAX, attachment=9)).pdf(0, digits=15)
    ratio, zero = Fraction(4, 5), Fraction(9, 10)
    assert_proves(found, ratio**3 * (1 - ratio) / (1 - ratio * zero) ** 2 / 100, 15)


def test_a_shift_below_an_inner_sums_base_is_not_inverted():
    inner = er.Compound(er.ZeroTruncated(er.Poisson(1)), er.Pareto(shape=2, minimum=1))
    truth = sum(
        math.comb(3, n) * fraction(er.Sum(inner, copies=n).cdf(2.5 + n, digits=10).lower) for n in (1, 2, 3)
    )
    found = er.Compound(er.Binomial(3, 0.5), er.Affine(inner, shift=-1)).cdf(2.5, digits=2)
    assert found.digits >= 2 and found.lower - 1e-8 <= (1 + truth) / 8 <= found.upper + 1e-8


def test_a_line_with_too_few_claims_gives_the_digits_that_it_can(monkeypatch):
    # So that the rays give up sooner.
    monkeypatch.setattr("exactrisk.kernels.inversion.carriers.MOST_PRODUCTS", 1000)
    claim = er.Mixture([(0.5, er.Uniform(0.013, 1.7)), (0.5, er.Uniform(1.1, 7.77))])
    model = er.Compound(er.Poisson(40), claim)
    with pytest.warns(er.PrecisionWarning, match="too few claims"):
        found = model.sf(110, digits=20, **INVERTED)
    assert_agree(found, er.Compound(er.Poisson(40), claim).sf(110, digits=3, **INVERTED), 3)
    assert found.digits >= 8


def test_a_rare_far_claim_does_not_spoil_the_density_of_many():
    many = er.Compound(er.Poisson(1000), er.Layer(UNIT, limit=3.3))
    rare = er.Mixture([(0.5, er.Discrete({0: 1})), (0.5, er.Affine(UNIT, shift=10**6))])
    half = fraction(many.pdf(950, digits=20).lower) / 2
    assert_proves(er.Sum(many, rare).pdf(950, digits=15), half, 15, known=19)


def test_the_values_of_a_route_that_falls_short_stay_inside_the_planner(monkeypatch):
    @dataclass
    class Failing(planner.Route):
        name, gives_all_digits, hands_over = "inversion", True, True

        @classmethod
        def for_model(cls, model):
            return cls()

        def density(self, points, effort):
            raise FallsShort("too hard", [arb(1, 0.1), UNKNOWN])

    monkeypatch.setattr(planner, "_routes", [Failing])
    with pytest.raises(er.LimitError, match="too hard") as caught:
        planner.density(er.Sum(LOGNORMAL, copies=2), [ONE, 2 * ONE], Effort(40))
    assert not isinstance(caught.value, FallsShort)


@pytest.mark.parametrize(("start", "limit"), [(3, 4), (3, None), (-1, 3), (100, 2)])
def test_the_moments_of_a_layer_on_a_sum(start, limit):
    ours, theirs = (er.Layer(own, attachment=start, limit=limit) for own in (FIVE, er.Gamma(shape=5, rate=1)))
    for found, truth in zip(ours.moment([1, 2, 3]), theirs.moment([1, 2, 3]), strict=True):
        assert_agree(found, truth)


def test_exact_moments_of_a_layer_are_refused():
    with pytest.raises(er.ExactRiskError):
        er.Layer(er.Sum(LOGNORMAL, copies=2), limit=3).moment(2, exact=True)


def test_the_theory_gains_the_digits():
    # With no reinstatement, the premium is a limited mean.
    once = theory.reinstatement_premium(er.Poisson(2), LOGNORMAL, limit=2, attachment=1, reinstatements=0)
    layered = er.Compound(er.Poisson(2), er.Layer(LOGNORMAL, attachment=1, limit=2))
    assert_agree(once, layered.limited_mean(2))
    assert theory.reinstatement_premium(er.Poisson(2), LOGNORMAL, limit=2, reinstatements=2).digits >= 40
    counts = er.Binomial(4, 0.5), er.Poisson(2)
    lower, upper = er.stop_loss_difference(*counts, LOGNORMAL, 5, order=3)
    first, second = (er.Compound(count, LOGNORMAL).stop_loss(5) for count in counts)
    assert min(lower.digits, upper.digits) >= 40
    assert lower.upper < first.lower - second.upper < upper.lower


def test_check_and_compare_gain_the_digits():
    model = er.Compound(er.Poisson(10), LOGNORMAL)
    truth = "5.3401323046666806314508041983371732702498999391e-47"
    assert er.check(model, "sf", [truth], rtol="1e-30", at=[2_000_000])
    wrong = truth.replace("1983", "1984")
    assert er.check(model, "sf", [wrong], rtol="1e-30", at=[2_000_000]).failures
    table = theory.compare(model, [40], digits=20)
    assert str(model.sf(40, digits=20))[:19] in str(table)
