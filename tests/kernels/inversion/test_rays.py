"""Two rays against formulas. Each coarse rule makes one error the largest, so that its bound is needed."""

from dataclasses import replace
from itertools import pairwise

import pytest
from flint import acb, arb, fmpq
from formula_sums import LAWS, assert_encloses, describe, mp, real, truth
from helpers import assert_proves
from helpers import mp as precise

from exactrisk import (
    Affine,
    Bernoulli,
    Compound,
    Exponential,
    Gamma,
    Layer,
    Lomax,
    Mixture,
    Poisson,
    Sum,
    Weibull,
)
from exactrisk.errors import UndefinedError
from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Claim, Stretch
from exactrisk.kernels.inversion.far_plans import plan_far_rays
from exactrisk.kernels.inversion.inverse import Task
from exactrisk.kernels.inversion.quadrature import Rule
from exactrisk.kernels.inversion.ray_plans import plan_rays
from exactrisk.kernels.inversion.rays import Cutoff, Growth
from exactrisk.models.routes.recipes import FamilyLaw
from exactrisk.numbers.context import working
from exactrisk.numbers.real import Imprecise

ORDERS = range(5)
NATS = 30


@pytest.fixture
def no_formulas(monkeypatch):
    monkeypatch.setattr(Ray, "has_formula", False)


def planned(model, points, nats=NATS, planner=plan_rays, **options):
    points = [fmpq(x) for x in points]
    return planner(Task(describe(model, points[-1]), 1, points, nats, **options))


def changed(plan, **changes):
    """The inverse by another rule, with quadratures to match."""
    rule = replace(plan.rule, **changes)
    with working(rule.precision):
        quadratures = {
            ray: Rule(ray, rule.geometry.turn(rule.step, rule.nodes, own.turn.goal))
            for ray, own in plan.quadratures.items()
        }
    return replace(plan, rule=rule, quadratures=quadratures).carry_out()


def with_step(plan, step, **changes):
    """Out to at least the same radius."""
    return changed(plan, step=step, nodes=int(plan.rule.nodes * plan.rule.step / step) + 2, **changes)


def check(inverse, name, points, width, orders=ORDERS):
    points = [fmpq(x) for x in points]
    for order in orders:
        for x, found in zip(points, inverse.read(order, points), strict=True):
            assert_encloses(found, truth(name, order, x), width * max(int(inverse.top), 1) ** order)


@pytest.mark.parametrize("name", LAWS)
def test_every_order_between_and_at_the_kinks(name):
    points = ["1/3", "1/2", 1, "11/10", 2, "5/2"]
    check(planned(LAWS[name][0], points).carry_out(), name, points, 1e-10)


@pytest.mark.parametrize("name", [name for name in LAWS if name != "poles"])
def test_the_origin(name):
    check(planned(LAWS[name][0], [1], nats=20).carry_out(), name, [0], 1e-10)


@pytest.mark.parametrize("name", ["gammas", "poles", "many", "shifted", "limited ruin"])
@pytest.mark.parametrize("nats", [4, 25])
def test_by_quadrature(no_formulas, name, nats):
    points = ["1/2", 1, "5/2"]
    plan = planned(LAWS[name][0], points, nats)
    assert plan.quadratures
    check(plan.carry_out(), name, points, 100 * float(mp.exp(-nats)), orders=[0, 1, 2])


@pytest.mark.parametrize("name", ["poles", "limited", "uniform ruin"])
def test_at_low_precision(no_formulas, name):
    check(changed(planned(LAWS[name][0], ["5/2"], nats=10), precision=36), name, ["5/2"], 1e-2)


def test_points_far_below_the_top_are_enclosed_less_narrowly():
    inverse = planned(LAWS["poles"][0], [40]).carry_out()
    check(inverse, "poles", [10, 20], 0.1, orders=[1, 2])
    check(inverse, "poles", [4], 10, orders=[1, 2])
    assert not inverse.read(1, [fmpq(1, 1000)])[0].is_finite()


def test_a_point_past_the_top_is_unknown():
    assert not planned(LAWS["shifted"][0], ["3/2"]).carry_out().read(1, [fmpq(3)])[0].is_finite()


def test_a_table_shares_series():
    points = [fmpq(100 + k, 50) for k in range(1, 30)]
    check(planned(LAWS["gammas"][0], points).carry_out(), "gammas", points, 1e-11, orders=[0, 1])


def test_a_left_tail_keeps_its_digits(no_formulas):
    x = fmpq(1, 10**6)
    [found] = planned(LAWS["gammas"][0], [x], nats=20, is_left_tail=True).carry_out().read(1, [x])
    assert_encloses(found, truth("gammas", 1, x), 1e-21)


def test_a_growing_transform_far_in_the_tail():
    plan = planned(LAWS["many"][0], [120])
    check(plan.carry_out(), "many", [120], 1e-10, orders=[0, 1, 2])


@pytest.mark.parametrize("name", ["poles", "limited", "limited ruin"])
class TestCoarseRules:
    def test_a_long_step(self, name):
        plan = planned(LAWS[name][0], ["5/2"])
        check(with_step(plan, 2 * plan.rule.step), name, ["5/2"], 1e-3)

    def test_a_short_range(self, name):
        plan = planned(LAWS[name][0], ["5/2"])
        check(changed(plan, nodes=plan.rule.nodes - int(1 / plan.rule.step)), name, ["5/2"], 1e-2)

    def test_few_nodes_on_the_circle(self, name):
        check(changed(planned(LAWS[name][0], ["5/2"]), circle_nodes=6), name, ["5/2"], 1)

    def test_a_large_tolerance(self, name):
        check(changed(planned(LAWS[name][0], ["5/2"]), tolerance=arb(1e-5)), name, ["5/2"], 1e-2)


def with_strip(model, x, step, **strip):
    plan = planned(model, [x], nats=60)
    geometry = replace(plan.rule.geometry, **strip)
    with working(96):
        growth = Growth(geometry.majorant(2, fmpq(x)).of(plan.task.describe()), arb(0))
    return changed(plan, step=step, nodes=int(15 / step), geometry=geometry, outer_growth=growth)


def test_the_inner_edge_bounds_the_step_where_the_transform_does_not_fade():
    inverse = with_strip(Exponential(rate=1000), 1, fmpq(1, 8), lean=fmpq(1, 1000), width=fmpq(2, 5))
    assert_encloses(inverse.read(0, [fmpq(1)])[0], 1000 * mp.exp(-1000), 1e-3)


def test_the_outer_edge_bounds_the_step_where_the_transform_grows():
    strip = {"vertex": arb(1 / 64), "lean": fmpq(1, 20), "width": fmpq(9, 20)}
    inverse = with_strip(Gamma(shape=60, rate=1), 1, fmpq(1, 16), **strip)
    assert_encloses(inverse.read(1, [fmpq(1)])[0], mp.gammainc(60, 0, 1, regularized=True), 1e-3)


def test_a_growth_bounds_the_transform_and_must_be_outrun():
    mean, x = 1000, 10**4
    plan = planned(Compound(Poisson(mean), Exponential(rate=1)), [x])
    geometry, (bound, slope, _) = plan.rule.geometry, plan.rule.outer_growth
    assert slope > 0
    for k in range(-40, 10):
        radius = arb(1.25) ** k
        s = geometry.vertex + radius * acb(0, arb.pi() / 2 + geometry.angle(2)).exp()
        assert abs((mean / (1 + s) - mean).exp()) < bound * (slope * radius).exp()
    near, far = plan.carry_out().read(1, [fmpq(x * 8, 10), fmpq(x)])
    assert not near.is_finite()
    assert_encloses(far, 1, 1e-10)


@pytest.mark.parametrize("name", ["limited", "shifted", "lattice", "limited ruin"])
def test_an_early_cutoff(name):
    points = [4, "9/2", 5, "11/2", 6]
    inverse = changed(planned(LAWS[name][0], points), cutoff=Cutoff(fmpq(4), arb(0.5)))
    check(inverse, name, points, 1e3)
    check(inverse, name, [4], 1e-10)


def test_a_jump_past_the_cutoff():
    model = Mixture([("1/2", Exponential(rate=1)), ("1/2", Affine(Exponential(rate=1000), shift=1))])
    inverse = changed(planned(model, ["1/2", 1]), cutoff=Cutoff(fmpq(1, 2), arb(0)))
    assert_encloses(inverse.read(0, [fmpq(1)])[0], 1 / (2 * mp.e) + 500, 1100)


def test_a_narrow_sector_past_the_cutoff():
    rare, x = fmpq(1, 10**30), fmpq(101, 2)
    parts = [((1 - rare) / 2, 0, Exponential(rate=1)), ((1 - rare) / 2, 1, Exponential(rate=1))]
    stretches = [
        Stretch(weight, fmpq(first), None, FamilyLaw(family), fmpq(0), fmpq(1))
        for weight, first, family in [*parts, (rare, 50, Weibull(shape=12, scale="1/2"))]
    ]
    plan = plan_rays(Task(lambda: Claim([], stretches), 0, [x], 20))
    assert plan.rule.cutoff.last < 50 and plan.rule.geometry.angle(1) > fmpq(1, 8)
    true = (1 - real(rare)) * (1 + mp.e) / 2 * mp.exp(-50.5) + real(rare) * 24 / mp.e
    assert_encloses(plan.carry_out().read(0, [x])[0], true, 1e-8)


def test_a_quadrature_for_other_nodes_is_refused(no_formulas):
    plan = planned(LAWS["gammas"][0], [1], nats=5)
    geometry = plan.rule.geometry
    for changes in (
        {"step": plan.rule.step / 2},
        {"nodes": 2 * plan.rule.nodes},
        {"geometry": replace(geometry, vertex=geometry.vertex / 2)},
        {"geometry": replace(geometry, lean=geometry.lean + fmpq(9, 10), width=geometry.width - fmpq(2, 5))},
    ):
        with pytest.raises(Imprecise):
            replace(plan, rule=replace(plan.rule, **changes)).carry_out()
    with pytest.raises(Imprecise):
        replace(geometry, width=fmpq(1))


class TestPoles:
    def test_two_together_give_no_density(self):
        """The true limits are π/√32 and ∞, where a first order in 1/s sees no jump."""
        other = Weibull(shape="1/2", scale=2)
        with pytest.raises(UndefinedError, match="unbounded"):
            Sum(Weibull(shape="1/2", scale=1), other).pdf(0)
        with pytest.raises(UndefinedError, match="unbounded"):
            Sum(Weibull(shape="1/4", scale=1), other, Bernoulli("1/2")).pdf(1, digits=3)

    def test_two_past_the_cutoff_give_no_density(self):
        model = Sum(Weibull(shape="1/4", scale=1), Weibull(shape="1/2", scale=2), Bernoulli("1/2"))
        inverse = changed(planned(model, [1], nats=4), cutoff=Cutoff(fmpq(1, 2), arb(0)))
        assert not inverse.read(0, [fmpq(1)])[0].is_finite()

    def test_a_bounded_density_smooths_one(self):
        terms = Weibull(shape="1/2", scale=1), Lomax(shape=2, scale=1)
        inside = precise.quad(lambda root: precise.exp(-root) * 2 / (2 - root**2) ** 3, [0, 1])
        assert_proves(Sum(*terms, Bernoulli("1/2")).pdf(1, digits=10), inside / 2, digits=10)


FAR = fmpq(100)
FAR_MODEL = Mixture(
    [("1/2", Affine(Exponential(rate="1/50"), shift=1)), ("1/2", Layer(Exponential(rate="1/50"), limit=200))]
)


def far_truth(order):
    def own(y):
        return y**order * mp.hyp1f1(1, order + 1, -y / 50) / (50 * mp.factorial(order))

    return (own(mp.mpf(99)) + own(mp.mpf(100))) / 2


class TestFarRays:
    def check(self, inverse, width):
        for order in ORDERS[1:]:
            assert_encloses(inverse.read(order, [FAR])[0], far_truth(order), width * 100 ** (order - 1))

    def test_a_delay_past_the_top_is_dropped(self):
        inverse = planned(FAR_MODEL, [FAR], planner=plan_far_rays).carry_out()
        self.check(inverse, 1e-11)
        assert not inverse.read(0, [FAR])[0].is_finite()

    def test_a_long_step(self):
        plan = planned(FAR_MODEL, [FAR], planner=plan_far_rays)
        self.check(changed(plan, step=3 * plan.rule.step, nodes=plan.rule.nodes // 3), 1e-2)

    @pytest.mark.parametrize("shortening", [1, 2])
    def test_a_short_range(self, shortening):
        plan = planned(FAR_MODEL, [FAR], planner=plan_far_rays)
        self.check(changed(plan, nodes=plan.rule.nodes - int(shortening / plan.rule.step)), 100)

    def test_few_nodes_on_the_circle(self):
        self.check(changed(planned(FAR_MODEL, [FAR], planner=plan_far_rays), circle_nodes=6), 1e-2)

    def test_nodes_past_the_proven_growth_give_nothing(self):
        plan = planned(FAR_MODEL, [FAR], planner=plan_far_rays)
        assert not changed(plan, nodes=plan.rule.nodes + 30).read(1, [FAR])[0].is_finite()

    @pytest.mark.parametrize("name", ["limited", "shifted", "lattice", "binomial", "limited ruin"])
    def test_against_the_kinks_taken_apart(self, name):
        model, x = Sum(LAWS[name][0], Exponential(rate="1/200")), fmpq(801, 2)
        far, near = (planned(model, [x], 12, planner).carry_out() for planner in (plan_far_rays, plan_rays))
        for order in (1, 2):
            [first], [second] = far.read(order, [x]), near.read(order, [x])
            assert first.overlaps(second)
            assert first.rad() < 1e-4 * first and second.rad() < 1e-4 * second


def test_many_limited_claims_take_damped_bounds_and_hold_their_formula():
    model, x = Compound(Poisson(60), Layer(Exponential(rate=1), limit="1/4")), fmpq(111, 8)
    plan = planned(model, [x])
    assert plan.rule.geometry.is_damped
    with precise.workdps(120):
        above, terms = precise.exp(precise.mpf(-1) / 4), []
        for kinks in range(56):
            y = precise.mpf(111) / 8 - precise.mpf(kinks) / 4
            # The transform is exp(60·(u − 1))·(60·above·(1 − u))^kinks/kinks!, with u = 1/(1 + s).
            gammas = [precise.mpf(1), *(precise.gammainc(n, 0, y, regularized=True) for n in range(1, 230))]
            for _ in range(kinks):
                gammas = [a - b for a, b in pairwise(gammas)]
            mixed = precise.fsum(own * 60**n / precise.factorial(n) for n, own in enumerate(gammas))
            terms.append(mixed * (60 * above) ** kinks / precise.factorial(kinks))
        true = precise.exp(-60) * precise.fsum(terms)
    assert_encloses(plan.carry_out().read(1, [x])[0], true, 1e-12)
