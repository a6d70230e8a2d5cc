"""The contour against exact rationals and windows, on models that are made to break it."""

import dataclasses
import math
import random
from fractions import Fraction

import pytest
from flint import arb, fmpq
from helpers import assert_agree, assert_routes_differ, assert_two_routes_agree, ends, one_attempt

import exactrisk as er
from exactrisk.kernels import contour_plans, planner
from exactrisk.kernels.contour import Circle
from exactrisk.kernels.peaks import Decay, turn
from exactrisk.kernels.planner import PlannerCache
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort

KINDS = ("pmf", "cdf", "sf", "stop_loss", "shortfall")
DIE = er.Discrete(dict.fromkeys(range(1, 7), "1/6"))
SIGNED = er.Discrete({-2: 0.3, 0: 0.1, 3: 0.6})


def book(amounts, policies=3000, low=0.01, high=0.3, more=()):
    rng = random.Random(0)
    rows = [(round(rng.uniform(low, high), 4), rng.choice(amounts)) for _ in range(policies)]
    return er.Portfolio(*zip(*rows, *more, strict=True))


HARD = {
    "tens but one": lambda: book([10, 20, 30], more=[(0.3, 7)]),
    "tens but a rare one": lambda: book([10, 20], more=[("1e-30", 1)]),
    "nearly even": lambda: book([2, 4, 6], more=[(0.2, 1)] * 30),
    "one huge policy": lambda: er.Portfolio([0.1, 0.2, 0.001], [1, 2, 600], [2000, 1000, 1]),
    "near a half": lambda: book([1, 3], 1000, 0.49, 0.51),
    "near one": lambda: book([1, 2], 3000, 0.9, 0.9999, more=[(1, 5)]),
    "gains too": lambda: book([-2, 1, 3]),
    "random amounts": lambda: er.Portfolio([0.1, 0.4], [DIE, SIGNED], [3000, 900]),
    "poisson": lambda: er.Compound(er.Poisson(700), er.Discrete({12: 0.5, 18: 0.499, 19: 0.001})),
    "binomial": lambda: er.Compound(er.Binomial(4000, 0.7), SIGNED),
    "negative binomial": lambda: er.Compound(er.NegativeBinomial(900.5, 0.6), DIE),
    "mixed claims": lambda: er.Compound(
        er.Poisson(500), er.Mixture([(0.5, DIE), (0.5, er.Affine(DIE, scale=3))])
    ),
    "counts as claims": lambda: er.Sum(
        er.Compound(er.Poisson(400), er.Geometric(0.5)), er.Compound(er.Poisson(300), er.Binomial(5, 0.3))
    ),
    "copies": lambda: er.Sum(
        er.Sum(SIGNED, copies=900), er.Logarithmic(0.2), er.ZeroTruncated(er.Poisson(2))
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_the_contour_agrees_with_windows(name):
    model, other = HARD[name](), HARD[name]()
    mean, deviation = float(model.mean()), math.sqrt(float(model.variance()))
    points = [round(mean + score * deviation) for score in (-9, -1, 0, 2, 14)]
    for query in ("pmf", "cdf", "sf", "stop_loss", "limited_mean"):
        fast = getattr(model, query)(points, method="contour", digits=20)
        slow = getattr(other, query)(points, method="windows", digits=20)
        assert_routes_differ(fast, slow)
        for ours, plain in zip(fast, slow, strict=True):
            assert_agree(ours, plain, 20)
    assert model._node.cache(PlannerCache).circles and not model._node.cache(PlannerCache).views
    fast, slow = model.quantile(0.995, method="contour"), other.quantile(0.995, method="windows")
    assert_routes_differ(fast, slow)
    assert fast == slow
    slow = other.tvar(0.995, method="windows")
    assert_agree(model.tvar(0.995), slow)
    assert_two_routes_agree(model.tvar(0.995, method="contour"), slow)


@pytest.mark.parametrize("seed", range(12))
def test_one_rough_attempt_holds_the_exact_value_out_to_the_ends(seed):
    rng = random.Random(seed)
    amounts = [rng.choice([1, 2, 5, 10, 10, 10]) for _ in range(5)] + [1]
    columns = (
        [Fraction(rng.randint(1, 99), 100) for _ in amounts],
        amounts,
        [rng.randint(1, 60) for _ in amounts],
    )
    model, top = er.Portfolio(*columns), sum(a * n for a, n in zip(*columns[1:], strict=True))
    points = [0, 1, *rng.sample(range(top), 4), top - 1, top]
    for kind in KINDS:
        truths = one_attempt(er.Portfolio(*columns), kind, points, 200, method="exact")
        found = one_attempt(model, kind, points, 12, method="contour")
        for (truth, _), (lower, upper) in zip(truths, found, strict=True):
            assert lower <= truth <= upper and upper - lower <= truth / 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("size", "goal"), [(151, 60), (251, 60), (2001, 3), (151, 6)])
def test_each_error_term_covers_a_rule_that_is_too_coarse(kind, size, goal):
    node = er.Portfolio([0.2, 0.3], [5, 1], [200, 3])._node
    for k in (150, 260):
        rule = contour_plans.plan_contour(node, k, 1, Effort(4, method="contour"))
        with working(200):
            nodes = Decay(node.decay(rule.tilt), goal).needed(size, math.inf)
            circle = Circle(node, dataclasses.replace(rule, size=size, goal=goal, nodes=nodes, precision=200))
            (truth,) = planner.measure(node, kind, [k], Effort(99, method="exact"))
        lower, upper = ends(circle.read(node, kind, [k])[0])
        assert lower <= ends(truth)[0] <= upper < lower + 100


@pytest.mark.parametrize("name", HARD)
def test_the_decay_bound_holds_around_the_circle(name):
    node, rng = HARD[name]()._node, random.Random(1)
    with working(200):
        for tilt in (arb(15) / 16, arb(33) / 32):
            weights, angles = node.decay(tilt), [fmpq(rng.randrange(1, 600), 600) for _ in range(6)]
            angles += [fmpq(1, 1000), fmpq(1, 10), fmpq(1, 6), fmpq(1, 2)]
            for angle, value in zip(angles, node.pgf_at_all([turn(a) * tilt for a in angles]), strict=True):
                exponent = sum(w * (1 - turn(angle * a).real) for a, w in weights.items())
                assert abs(value) < node.norm(tilt) * (arb("1e-20") - exponent).exp()
            assert sum(weights.values()) > 50


@pytest.mark.parametrize("seed", range(20))
def test_every_node_that_is_skipped_is_past_the_goal(seed):
    rng = random.Random(seed)
    step, size = rng.choice([1, 7, 10]), 2 * rng.randint(100, 1500) + 1
    weights = {step * rng.randint(1, 9): fmpq(rng.randint(50, 900)) for _ in range(3)} | {97: fmpq(9)}
    with working(80):
        needed = set(Decay(weights, 40).needed(size, math.inf))
    for j in range(size // 2 + 1):
        exponent = sum(float(w) * (1 - math.cos(2 * math.pi * a * j / size)) for a, w in weights.items())
        assert j in needed or exponent > 40 - 1e-9
    assert len(needed) < size // 4


def test_a_large_model_takes_the_contour_and_keeps_its_circle():
    model = er.Compound(er.Poisson(10**9), DIE)
    first, (circle,) = model.sf(3_501_500_000), model._node.cache(PlannerCache).circles
    second = model.sf(3_501_500_001)
    assert model._node.cache(PlannerCache).circles == [circle] and not model._node.cache(PlannerCache).views
    mass = model.pmf(3_501_500_001)
    assert first.routes == second.routes == ("contour",)
    assert first.digits == second.digits == mass.digits == 40
    assert first.lower - second.upper <= mass.upper and mass.lower <= first.upper - second.lower


def test_where_no_bound_closes_windows_answer_and_a_forced_contour_says_so():
    model = er.Compound(er.Geometric(0.01), DIE)
    tail = model.sf(5000)
    assert (tail.digits, tail.routes) == (40, ("windows",)) and not model._node.cache(PlannerCache).circles
    with pytest.raises(er.LimitError, match="contour needs"):
        er.Compound(er.Geometric("1e-6"), DIE).sf(10**7, method="contour")


def test_a_part_that_cancels_or_is_huge_gets_more_bits():
    rare = er.Sum(er.ZeroTruncated(er.Poisson("1e-30")), er.Poisson(3000), copies=2)
    assert_two_routes_agree(rare.sf(6100, method="contour"), rare.sf(6100, method="windows"))
    assert_agree(er.parse_model(repr(rare)).sf(6100), rare.sf(6100))
    huge = er.Portfolio([0.1, 0.2], [1, 3], [10**20, 10**20]).logcdf(2, method="contour")
    assert_two_routes_agree(
        huge, er.Portfolio([0.1, 0.2], [1, 3], [10**20, 10**20]).logcdf(2, method="windows")
    )


def test_counts_past_the_reach_of_floats_are_answered_or_refused():
    model = er.Compound(er.Poisson(10**18), DIE)
    above, below = model.sf(35 * 10**17), model.cdf(35 * 10**17, method="contour")
    assert above.digits == 40 and 1 in above + below and 0.4999 < above < 0.5001
    with pytest.raises(er.LimitError, match="lattice points"):
        er.Compound(er.Poisson(10**30), DIE).sf(35 * 10**29, method="windows")
