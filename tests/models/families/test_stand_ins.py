"""The stand-ins that give sums of the extremal laws all their digits."""

import random
from fractions import Fraction

import pytest
from flint import acb, arb, fmpq
from helpers import assert_proves, assert_two_routes_agree, ends, fraction, mp, mpf

import exactrisk as er
from exactrisk import theory
from exactrisk.kernels.inversion.far_plans import plan_far_rays
from exactrisk.kernels.inversion.inverse import Task, with_error
from exactrisk.kernels.inversion.line_plans import plan_line
from exactrisk.kernels.inversion.ray_plans import plan_rays
from exactrisk.models.routes import inverses, recipes
from exactrisk.models.routes.inverses import Inverses, Wish
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp

PAPER = {"mean": 2, "variance": "1/3", "maximum": 3}
MOMENTS = [
    PAPER,
    {"mean": 1, "variance": 1, "maximum": 10},
    {"mean": 1, "variance": "0.9", "maximum": 2},
    {"mean": 5, "variance": "0.01", "maximum": 6},
    # The switch points are 1 and 3.
    {"mean": 2, "variance": 1, "maximum": 4},
]
KINDS = [er.LeastDangerous, er.MostDangerous]
each_kind = pytest.mark.parametrize("kind", KINDS)
each_law = pytest.mark.parametrize("law", [kind(**given) for kind in KINDS for given in MOMENTS], ids=str)


def share(rng):
    return fmpq(rng.randint(1, 999), 1000)


@each_law
def test_a_stand_in_lies_just_under_its_family(law):
    rng = random.Random(1)
    with working(100):
        sections, slack = law._stand_in(3)
        kept = sum(mass for mass, _ in law._point_masses())
        for weight, low, high, own, origin in sections:
            for x in (low + (high - low) * share(rng) for _ in range(20)):
                density = weight * own.density(arb(x - origin))
                assert density > 0 and not density > law._pdf(x)
            integral = acb.integral(lambda y, _, own=own: own.density(y), low - origin, high - origin).real
            assert (own.mass_above(arb(low - origin)) - own.mass_above(arb(high - origin))).overlaps(integral)
            kept += weight * integral
        assert kept.rad() < 1e-20 and not kept > 1 and not kept + slack < 1 and slack < arb(-3).exp()


@each_law
def test_each_continuation_stays_under_its_envelope(law):
    rng = random.Random(2)
    with working(100):
        for section in law._stand_in(100).sections:
            own, tiny = section.law, arb(2) ** -40
            for _ in range(100):
                angle = own.angle() * rng.choice([1, share(rng)])
                r = abs(own._focus()) * arb(rng.gauss(0, rng.choice([0.1, 1, 3]))).exp()
                point = r * acb(0, angle * rng.choice([1, -1, share(rng)])).exp()
                dominating = (own.below(r * (1 + tiny)) - own.below(r)) / (r * tiny)
                assert abs(own.density(point)) < own.envelope(angle)[0] * dominating * (1 + 1e-6)
            assert abs(own.below(r) + own.above(r) - 1) < tiny
            slope = (own.limited_mean(r * (1 + tiny)) - own.limited_mean(r)) / (r * tiny)
            assert abs(slope - own.above(r)) < 1e-9 and abs(own.limited_mean(tiny) / tiny - 1) < 1e-6


@pytest.mark.parametrize(("kind", "x"), [(er.LeastDangerous, "2.1"), (er.MostDangerous, "2.7")])
def test_one_claim_has_the_law_of_the_family(kind, x):
    # The other term is only there to make a sum. It is 0 with the chance 1/2, or else past the point.
    claim = kind(**PAPER)
    other = er.Mixture([("1/2", er.Discrete({0: 1})), ("1/2", er.Uniform(10, 11))])
    found = er.Sum(claim, other).cdf(x, digits=15)
    assert "inversion" in found.routes
    assert_proves(found, claim.cdf(x, exact=True).exact / 2, digits=15)


def test_two_least_dangerous_claims_by_quadrature():
    x, first, last, weight = mpf("4.1"), mpf("5/3"), mpf("13/6"), mpf("5/9")

    def cdf(y):
        return min(mpf("1/3") + weight / (3 - y), 1) if y >= 2 else mpf("1/3") - weight / y

    with mp.workdps(25):
        left = mp.quad(lambda y: weight / y**2 * cdf(x - y), [first, x - last, 2])
        right = mp.quad(lambda y: weight / (3 - y) ** 2 * cdf(x - y), [2, x - 2, last])
        truth = left + right + mpf("5/6") * cdf(x - 2)
    claim = er.LeastDangerous(**PAPER)
    assert_proves(er.Sum(claim, claim).cdf("4.1", digits=15), truth, digits=15, known=20)


def test_two_most_dangerous_claims_by_quadrature():
    def bell(y):
        return 1 / (1 + 3 * (y - 2) ** 2)

    x, (alpha, beta) = mpf("3.2"), ((13 + side * mp.sqrt(mpf("52/3"))) / 7 for side in (-1, 1))

    def cdf(y):
        if y >= 3:
            return 1
        return 1 - bell(y) if y > beta else bell(min(y, alpha))

    def integrand(y):
        return 6 * abs(y - 2) * bell(y) ** 2 * cdf(x - y)

    with mp.workdps(25):
        between_atoms = mp.quad(integrand, [0, x - 3, x - beta, alpha]) + mp.quad(integrand, [beta, 3])
        truth = between_atoms + bell(mpf(0)) + bell(mpf(3)) * cdf(x - 3)
    claim = er.MostDangerous(**PAPER)
    assert_proves(er.Sum(claim, claim).cdf("3.2", digits=15), truth, digits=15, known=20)


@each_kind
def test_the_slack_of_a_coarse_stand_in_is_needed_and_enough(kind, monkeypatch):
    model = er.Compound(er.Poisson(1), kind(**PAPER))
    truth = model.cdf("2.2", digits=16)
    monkeypatch.setattr(recipes, "_STAND_IN_NATS", -33)
    with working(200):
        x, effort = fmpq(22, 10), Effort(100)
        kept = Inverses(model).make(Wish(1, x, [x], 35), effort)
        (low, high), (_, bare) = ends(kept.read(1, [x], effort)[0]), ends(kept.inverse.read(1, [x])[0])
    assert low <= fraction(truth.lower) <= high < low + Fraction(1, 2)
    assert bare < fraction(truth.lower)


@each_kind
@pytest.mark.parametrize(
    "build",
    [
        lambda claim: er.Compound(er.Poisson(1), claim),
        lambda claim: er.Sum(er.Uniform(0, 1), er.Affine(claim, scale="3/2", shift="1/2")),
        lambda claim: er.Compound(er.Poisson(0.5), er.Layer(claim, attachment=1, limit="1.1")),
        lambda claim: er.Sum(er.Exponential(rate=1), er.Layer(claim, attachment="2.1")),
        lambda claim: er.Compound(er.Poisson(0.5), er.Mixture([(0.5, claim), (0.5, er.Exponential(rate=1))])),
    ],
)
def test_sums_agree_with_grids(kind, build):
    model = build(kind(**PAPER))
    found = model.stop_loss("3.6", digits=8)
    assert found.digits >= 8
    assert_two_routes_agree(found, model.stop_loss("3.6", digits=3, method="grid"), digits=3)


def test_the_bounds_of_the_paper_have_all_digits():
    low, high = theory.stop_loss_bounds(er.Poisson(1), 2, **PAPER)
    assert (low.digits, high.digits) == (40, 40)
    assert low < er.Compound(er.Poisson(1), er.Uniform(1, 3)).stop_loss(2) < high


@each_kind
def test_many_claims_are_left_to_the_grids(kind):
    assert "inversion" not in er.Compound(er.Poisson(30), kind(**PAPER)).sf(60, digits=1).routes


@each_kind
def test_no_density_is_read_from_a_stand_in(kind):
    with working(100):
        x, effort = fmpq(21, 10), Effort(20)
        kept = Inverses(er.Compound(er.Poisson(1), kind(**PAPER))).make(Wish(1, x, [x], 12), effort)
        assert kept.read(1, [x], effort)[0].is_finite() and not kept.read(0, [x], effort)[0].is_finite()


@each_kind
@pytest.mark.parametrize("x", [0, "2.1"])
def test_a_density_is_refused_before_any_plan(kind, x, monkeypatch):
    monkeypatch.delattr(inverses, "_affordable")
    with pytest.raises(er.UnsupportedError, match="density of this sum"):
        er.Compound(er.Poisson(1), kind(**PAPER)).pdf(x)


@pytest.mark.parametrize("x", [0, Fraction(1, 10**95)])
def test_no_density_is_read_where_a_stand_in_keeps_nothing_of_a_layer(x):
    # The layer begins less than 1e-90 before α, so all its density lies in the sliver that is left out.
    with mp.workdps(120):
        attachment = Fraction(int((13 - mp.sqrt(mpf(52) / 3)) / 7 * 10**90), 10**90)
    layer = er.Layer(er.MostDangerous(**PAPER), attachment=attachment, limit="0.5")
    assert layer.pdf(x, digits=5) > 0.6
    with pytest.raises(er.UnsupportedError, match="density of this sum"):
        er.Compound(er.Poisson(1), layer).pdf(x, digits=5)


def test_rational_switch_points_lack_nothing_and_give_a_density():
    claim = er.MostDangerous(**MOMENTS[-1])
    other = er.Mixture([("1/2", er.Discrete({0: 1})), ("1/2", er.Uniform(10, 11))])
    assert_proves(
        er.Sum(claim, other).pdf("3.5", digits=15), claim.pdf("3.5", exact=True).exact / 2, digits=15
    )


@each_kind
def test_every_nesting_carries_the_slack(kind):
    def slack(model):
        return arb(recipes.Describer(fmpq(5), 10).of(model).slack)

    claim = kind(**PAPER)
    mixed = er.Mixture([("1/4", claim), ("3/4", er.Exponential(rate=1))])
    times = [
        (er.Affine(er.Layer(claim, attachment=1, limit="1.1"), scale=2, shift=1), 1),
        (er.Layer(mixed, limit=5), fmpq(1, 4)),
        (er.Sum(claim, claim, mixed), fmpq(9, 4)),
        (er.Compound(er.Poisson(3), er.Affine(er.Compound(er.Poisson(2), mixed), scale=2)), fmpq(3, 2)),
    ]
    with working(100):
        assert slack(claim) > 0
        for model, factor in times:
            assert abs(slack(model) / slack(claim) - factor) < 1e-20
        with pytest.raises(er.UnsupportedError, match="all their mass"):
            slack(er.MaximalLoss(claim, loading=1))


@each_kind
def test_far_rays_take_a_stand_in(kind):
    # Past the claim's maximum, P(claim + other > x) is P(other > x)·E exp(rate·claim).
    rate, x = fmpq(1, 3000), fmpq(3000)
    claim, other = kind(**PAPER), er.Exponential(rate="1/3000")
    describer = recipes.Describer(x, 5)
    with working(100):
        part, base, slack = describer.of(er.Sum(claim, other))
        plan = plan_far_rays(Task(lambda: part, 1, [x - base], 10))
        found = with_error(plan.carry_out().read(1, [x - base])[0], slack)
        truth = 1 - arb(-rate * x).exp() * claim._expect(lambda y: exp(y * rate), None, fmpq(3))
        assert found.overlaps(truth) and found.rad() < 1e-4 and truth.rad() < 1e-10


@each_kind
def test_the_line_takes_a_stand_in(kind):
    model, x = er.Sum(kind(**PAPER), er.Compound(er.Poisson(40), er.Exponential(rate=1))), fmpq(40)
    with working(100):
        part = recipes.Describer(x, 5).of(model).part
        task = Task(lambda: part, 1, [x], 10)
        line, rays = (planner(task).carry_out().read(1, [x])[0] for planner in (plan_line, plan_rays))
    assert line.overlaps(rays) and line.rad() + rays.rad() < 1e-4


def test_far_rays_give_nothing_where_their_blur_passes_a_dropped_kink():
    def read(gap):
        model = er.Sum(er.Uniform(0, 1), er.Layer(er.Exponential(rate=1), limit=200 + gap))
        part = recipes.Describer(fmpq(200), 10).of(model).part
        return plan_far_rays(Task(lambda: part, 1, [fmpq(200)], 10)).carry_out().read(1, [fmpq(200)])[0]

    with working(100):
        assert abs(read(1) - 1) < 1e-4 and not read(Fraction(1, 10**200)).is_finite()
