"""The vertical line against sums with a formula, with rules so coarse that each error term is needed."""

import math
from dataclasses import replace
from functools import cache
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import pytest
from flint import acb, arb, fmpq
from helpers import rational

import exactrisk as er
from exactrisk.errors import LimitError
from exactrisk.kernels.inversion.decay import ByClaims, Decay, cells_of, peak_of, steepness
from exactrisk.kernels.inversion.inverse import PLANNING_BITS, Task
from exactrisk.kernels.inversion.line import Line
from exactrisk.kernels.inversion.line_plans import _Planner, _scaled_rate, plan_line
from exactrisk.kernels.inversion.ray_plans import plan_rays
from exactrisk.models.routes.recipes import Describer
from exactrisk.numbers.context import working

UNIT = er.Exponential(rate=1)
LOGNORMAL = er.Lognormal(mu=0, sigma=1)
LOMAX = er.Lomax(shape=2.5, scale=2)


@pytest.fixture(autouse=True)
def precision():
    with working(400):
        yield


def task_for(model, order, points, nats):
    points = [rational(x) for x in points]
    describer = Describer(points[-1], nats)
    return Task(lambda: describer.of(model).part, order, points, nats)


def poisson_masses(mean, length):
    return list(accumulate(range(1, length), lambda mass, n: mass * mean / n, initial=arb(-mean).exp()))


def poisson_order(mean, order, x):
    """For claims of `UNIT`. The counts that are left out weigh less than 1e-60.

    The sum of n claims is at most x if a unit Poisson process has n points by then. Each integration of that
    chance over x sums it over all larger n.
    """
    length = int(max(mean, x) * 2) + 200
    points = poisson_masses(x, length)
    given_count = [arb(0), *points[:-1]] if order == 0 else points
    for step in range(order):
        sums = list(accumulate(reversed(given_count)))[::-1]
        given_count = sums if step == 0 else [*sums[1:], arb(0)]
    return sum(map(mul, poisson_masses(mean, length), given_count))


def uniforms_order(copies, order, x):
    """The formula of Irwin and Hall."""
    power = copies + order - 1
    terms = ((-1) ** k * math.comb(copies, k) * (x - k) ** power for k in range(int(x.floor()) + 1))
    return arb(sum(terms) / math.factorial(power))


class Coarse(NamedTuple):
    """A rule for a Poisson number of `UNIT` claims. Its line is at σ = 2^(doublings + 1)/top."""

    mean: int
    x: str
    top: str
    doublings: int
    period: str
    nodes: int
    blur: str = "1e-30"
    share: str | None = None

    def line(self):
        task = task_for(er.Compound(er.Poisson(self.mean), UNIT), 1, [self.top], 20)
        with working(PLANNING_BITS):
            planner = _Planner(task)
            rate, period = planner.rate(self.doublings), arb(self.period).mid()
            cells = {own: cells_of(own, planner.top) for own in planner.law.stretches()}
            decay = Decay(planner.law, rate, planner.masses(self.doublings), cells)
            roughness = planner.roughness(self.doublings)
            if self.share:
                # The other bounds still hold with the larger ε, once they are taken at it.
                share = arb(self.share).mid()
                at_share = ByClaims(rate, lambda *_: share).of(planner.law)
                raised = ByClaims(rate, lambda *_: 1 + share).of(planner.law)
                roughness = replace(
                    roughness, share=share, at_share=at_share, raised_at_zero=raised, raised_at_twice=raised
                )
            rule = replace(
                planned_rule(),
                top=planner.top,
                rate=rate,
                period=period,
                nodes=self.nodes,
                skipped=decay.beyond(((self.nodes - 1) * 2 * arb.pi() / period).lower()),
                at_twice=planner.transform(self.doublings + 1),
                blur=arb(self.blur).mid(),
                roughness=roughness,
            )
        return Line(task.describe, rule, {})


@cache
def planned_rule():
    return plan_line(task_for(er.Compound(er.Poisson(400), UNIT), 1, [400], 40)).rule


# The terms after x show with a small σ·T, and those before it with a period that is short beside the law.
LATER_COPIES = Coarse(100, "100", "100", 1, "400", 120)
EARLIER_COPIES = Coarse(400, "400", "400", 5, "160", 40)
FEW_NODES = Coarse(100, "100", "100", 1, "1200", 90)
# Just past an atom, the nodes that are taken give only half of it.
AT_A_JUMP = Coarse(6, "1e-6", "1", 2, "4", 1000)
NEEDS = [
    *((LATER_COPIES, order, "aliasing", 100.0**order / 10**6) for order in (1, 2, 3)),
    (LATER_COPIES._replace(doublings=4, period="40", x="60", nodes=40), 0, "aliasing", 1),
    (EARLIER_COPIES, 0, "aliasing", 1e8),
    *((EARLIER_COPIES, order, "aliasing", 1e3) for order in (1, 2)),
    (FEW_NODES, 0, "skipped nodes", 1e3),
    *((FEW_NODES, order, "skipped nodes", 2) for order in (1, 2)),
    (AT_A_JUMP, 1, "skipped nodes", 0.2),
    (AT_A_JUMP._replace(blur="0.0013"), 1, "blur", 0.05),
    (Coarse(20, "1e-7", "1e-3", 3, "0.01", 400, share="0.05"), 0, "few claims", 0.05),
]


@pytest.mark.parametrize(("coarse", "order", "term", "widest"), NEEDS)
def test_a_coarse_rule_holds_and_needs_its_term(coarse, order, term, widest):
    line, x = coarse.line(), rational(coarse.x)
    truth, found = poisson_order(coarse.mean, order, x), line.read(order, [x])[0]
    assert found.contains(truth) and found.rad() < widest
    others = sum(error for name, error in line.errors(order, x).items() if name != term)
    assert abs(found.mid() - truth) > others


def test_a_line_too_near_the_axis_claims_nothing():
    rule = planned_rule()
    task = task_for(er.Compound(er.Poisson(400), UNIT), 1, [400], 40)
    line = Line(task.describe, replace(rule, rate=arb(1) / 1024), {})
    assert not line.read(1, [rule.top])[0].is_finite()


def test_one_more_doubling_doubles_the_rate_exactly():
    assert all(_scaled_rate(k / 64 + 1) == 2 * _scaled_rate(k / 64) for k in range(64 * 40))


@pytest.mark.parametrize("nats", [8, 60])
@pytest.mark.parametrize("made_for", [0, 1])
def test_a_planned_line_serves_every_order_and_every_lower_point(made_for, nats):
    cases = [
        (er.Compound(er.Poisson(200), UNIT), 230, lambda order, x: poisson_order(200, order, x)),
        (er.Sum(er.Uniform(0, 1), copies=60), 33, lambda order, x: uniforms_order(60, order, x)),
    ]
    for model, top, truth in cases:
        line = plan_line(task_for(model, made_for, [top], nats)).carry_out()
        points = [fmpq(top, 100), fmpq(4 * top, 5), fmpq(top)]
        for order in range(4):
            for x, found in zip(points, line.read(order, points), strict=True):
                assert found.contains(truth(order, x))
                loss = 12 if order < made_for else 0
                assert found.rad() < arb(top) ** (order - 1) * arb(loss - nats).exp()


CLAIMS = [
    er.Uniform(0, 3),
    er.Gamma(shape=0.3, rate=2),
    er.Gamma(shape=30, rate=10),
    er.Lognormal(mu=0, sigma=0.3),
    er.Weibull(shape=3, scale=1),
    er.Layer(LOMAX, attachment=1, limit=2),
    er.Mixture([(0.5, er.Uniform(1, 2)), (0.5, er.Affine(LOMAX, scale=0.1, shift=3))]),
]


@pytest.mark.parametrize("claim", CLAIMS, ids=repr)
def test_the_decay_bounds_a_claims_transform(claim):
    task = task_for(claim, 1, [10], 15)
    with working(PLANNING_BITS):
        planner = _Planner(task)
        rule = replace(planned_rule(), rate=planner.rate(1), period=arb(25), nodes=120)
        values = planner._with_quadratures(rule, 15).carry_out()._values
        cells = {own: cells_of(own, planner.top) for own in planner.law.stretches()}
        decay = Decay(planner.law, rule.rate, planner.masses(1), cells)
        for k in (1, 2, 4, 8, 16, 32, 64):
            bound = decay.beyond(k * 2 * arb.pi() / rule.period)
            assert all(abs(value) < bound for value in values[k:])
        assert bound < 0.95 * abs(values[0])


def test_slabs_are_nearly_sharp_for_a_uniform_claim():
    law = Describer(fmpq(1), 0).of(er.Uniform(0, 1)).part
    cells = {own: cells_of(own, fmpq(1)) for own in law.stretches()}
    bound = Decay(law, arb(0), {law: arb(1)}, cells).beyond(arb(0.25))
    truth = abs(acb(0, 0.25).expm1()) * 4
    assert truth < bound < truth + 1e-5


def test_the_peak_is_that_of_a_claim_known_to_be_continuous():
    # Past the attachment the density starts at 1/100, though it has only 1/100 of the mass.
    law = Describer(fmpq(1), 0).of(er.Layer(er.Lomax(shape=1, scale=1), attachment=99)).part
    assert peak_of(law) >= 99 * steepness(law) > 0.01
    rare = er.Mixture([(0.999, er.Discrete({0: 1})), (0.001, er.Uniform(0, 0.5))])
    assert 2 <= peak_of(Describer(fmpq(1), 0).of(rare).part) < 10
    ruin = er.MaximalLoss(er.Discrete({1: 0.5, 3: 0.5}), loading=1)
    assert 0.5 <= peak_of(Describer(fmpq(1), 0).of(ruin).part) < 1


@pytest.mark.parametrize(
    ("model", "x"),
    [
        (er.Compound(er.Poisson(70), LOGNORMAL), 130),
        (er.Compound(er.NegativeBinomial(200, mean=60), er.Affine(LOMAX, scale=3)), 260),
        (er.Sum(er.Compound(er.Binomial(60, 0.7), er.Weibull(shape=1, scale=1)), er.Bernoulli(0.5)), 45),
        (er.Compound(er.Poisson(60), er.Layer(LOMAX, limit=30)), 85),
    ],
    ids=repr,
)
def test_the_line_agrees_with_the_rays(model, x):
    task = task_for(model, 0, [x], 10)
    line, rays = plan_line(task).carry_out(), plan_rays(task).carry_out()
    for order in range(3):
        first, second = (own.read(order, task.points)[0] for own in (line, rays))
        assert first.overlaps(second)
        assert min(first.rel_accuracy_bits(), second.rel_accuracy_bits()) > 8


def test_a_line_refuses_what_is_not_smooth():
    for model in (er.Compound(er.Poisson(3), LOGNORMAL), er.MaximalLoss(LOMAX, loading=0.001)):
        with pytest.raises(LimitError, match="smooth"):
            plan_line(task_for(model, 1, [10], 40))
