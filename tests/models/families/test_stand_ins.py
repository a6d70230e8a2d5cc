"""The stand-ins that give sums of the extremal laws all their digits."""

import random
from fractions import Fraction

import pytest
from flint import acb, arb, fmpq
from helpers import assert_proves, assert_two_routes_agree, ends, fraction, mp, mpf

import exactrisk as er
from exactrisk import theory
from exactrisk.models.routes import recipes
from exactrisk.models.routes.inverses import Inverses, Wish
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort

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
            for _ in range(300):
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
    found = er.Sum(claim, other).cdf(x)
    assert "inversion" in found.routes
    assert_proves(found, claim.cdf(x, exact=True).exact / 2)


def test_two_least_dangerous_claims_by_quadrature():
    x, first, last, weight = mpf("4.1"), mpf("5/3"), mpf("13/6"), mpf("5/9")

    def cdf(y):
        return min(mpf("1/3") + weight / (3 - y), 1) if y >= 2 else mpf("1/3") - weight / y

    with mp.workdps(50):
        left = mp.quad(lambda y: weight / y**2 * cdf(x - y), [first, x - last, 2])
        right = mp.quad(lambda y: weight / (3 - y) ** 2 * cdf(x - y), [2, x - 2, last])
        truth = left + right + mpf("5/6") * cdf(x - 2)
    claim = er.LeastDangerous(**PAPER)
    assert_proves(er.Sum(claim, claim).cdf("4.1"), truth, known=45)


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

    with mp.workdps(50):
        between_atoms = mp.quad(integrand, [0, x - 3, x - beta, alpha]) + mp.quad(integrand, [beta, 3])
        truth = between_atoms + bell(mpf(0)) + bell(mpf(3)) * cdf(x - 3)
    claim = er.MostDangerous(**PAPER)
    assert_proves(er.Sum(claim, claim).cdf("3.2"), truth, known=45)


@each_kind
def test_the_slack_of_a_coarse_stand_in_is_needed_and_enough(kind, monkeypatch):
    model = er.Compound(er.Poisson(1), kind(**PAPER))
    truth = model.cdf("3.1", digits=20)
    monkeypatch.setattr(recipes, "_STAND_IN_NATS", -38)
    with working(200):
        x, effort = fmpq(31, 10), Effort(100)
        kept = Inverses(model).make(Wish(1, x, [x], 40), effort)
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
    found = model.stop_loss("4.1", digits=10)
    assert found.digits >= 10
    assert_two_routes_agree(found, model.stop_loss("4.1", digits=4, method="grid"), digits=4)


def test_the_bounds_of_the_paper_have_all_digits():
    low, high = theory.stop_loss_bounds(er.Poisson(1), 2, **PAPER)
    assert (low.digits, high.digits) == (40, 40)
    assert low < er.Compound(er.Poisson(1), er.Uniform(1, 3)).stop_loss(2) < high


@each_kind
def test_many_claims_are_left_to_the_grids(kind):
    assert "inversion" not in er.Compound(er.Poisson(10), kind(**PAPER)).sf(20, digits=2).routes


@each_kind
def test_no_density_is_read_from_a_stand_in(kind):
    with working(100):
        x, effort = fmpq(21, 10), Effort(20)
        kept = Inverses(er.Compound(er.Poisson(1), kind(**PAPER))).make(Wish(1, x, [x], 12), effort)
        assert kept.read(1, [x], effort)[0].is_finite() and not kept.read(0, [x], effort)[0].is_finite()
