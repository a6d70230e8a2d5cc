"""The pieces of the rays, each against a plain computation."""

import random
from dataclasses import replace

import pytest
from flint import acb, arb, fmpq, fmpq_series
from formula_sums import LAWS, describe

from exactrisk import Compound, Exponential, Gamma, Lognormal, Lomax, NegativeBinomial, Weibull
from exactrisk.errors import LimitError
from exactrisk.kernels.inversion.carriers import Delayed, Reach
from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Claim, Stretch
from exactrisk.kernels.inversion.expansion import expand
from exactrisk.kernels.inversion.exponential_sums import ExponentialSum, progression
from exactrisk.kernels.inversion.majorants import Majorant, WholeMajorant, jump_bound
from exactrisk.kernels.inversion.quadrature import Rule, Transform, Turn, _fixed_point, _sliding_products
from exactrisk.kernels.inversion.whole import AtPoints
from exactrisk.models.routes.recipes import FamilyLaw
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Imprecise

TOP = fmpq(3)


@pytest.fixture(autouse=True)
def enough_bits():
    with working(100):
        yield


def assert_holds(found, true, width):
    assert true.is_finite() and true.rad() < 1e-20
    assert found.is_finite() and found.overlaps(true), f"{found} misses {true}"
    assert found.rad() < width


def ray_of(family, start=0, scale=1):
    return Ray(FamilyLaw(family), fmpq(start), fmpq(scale))


def exponential_transform(ray, s):
    """Of any ray of Exponential(1), or of 1."""
    return 1 / s if ray is None else arb(-ray.start).exp() / (1 + s * ray.scale)


@pytest.mark.parametrize("step", [acb(0.125), acb(0, 0.25)])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-18])
@pytest.mark.parametrize("spread", [0, 0.2])
def test_an_exponential_sum_is_the_direct_sum(step, tolerance, spread):
    rng = random.Random(1)
    rates = progression(acb(-0.5, 0.25), step, 40)
    weights = [acb(rng.random(), rng.random()) for _ in rates]
    points = [acb(2 + k / 16) for k in range(20)]
    found = ExponentialSum(weights, rates, step, arb(tolerance)).at(points, spread)
    for x, value in zip(points, found, strict=True):
        direct = sum(weight * (rate * x).exp() for weight, rate in zip(weights, rates, strict=True))
        assert_holds(value, direct, 3 * tolerance)


def test_a_series_counts_the_block_that_it_skips():
    points = [acb(10 + k / 16) for k in range(4)]
    found = ExponentialSum([acb(1)], [acb(-1)], acb(1), arb(0.01)).at(points, 0.2)
    for x, value in zip(points, found, strict=True):
        assert_holds(value, (-x).exp(), 0.01)


@pytest.mark.parametrize(("weight_size", "kernel_size"), [(1, 1), (1e6, 1e-5), (1e-7, 0.7)])
@pytest.mark.parametrize("radius", [0, 1e-4])
def test_the_convolution_is_the_direct_sums(weight_size, kernel_size, radius):
    rng = random.Random(2)
    weights = [acb(rng.random(), rng.random()) * weight_size for _ in range(30)]
    kernel = [acb(0.7 * rng.random(), 0.7 * rng.random()) * kernel_size for _ in range(45)]
    # The true values lie at the edges of the balls.
    given = [[(z + arb(radius * 0.99, radius)) for z in own] for own in (weights, kernel)]
    with working(20):
        found = _sliding_products(*given)
    assert len(found) == 16
    for j, value in enumerate(found):
        direct = sum(weight * kernel[i + j] for i, weight in enumerate(weights))
        assert_holds(value, direct, 1e-2 * max(weight_size, 1))


@pytest.mark.parametrize("bad", [acb(arb.nan()), acb(arb.pos_inf())])
def test_the_convolution_refuses_what_is_not_finite(bad):
    with pytest.raises(Imprecise):
        _sliding_products([acb(1), bad], [acb(1)] * 3)


class TestDelayed:
    """In z = exp(−s·unit) these are power series, cut at the reach."""

    LAST = 9

    def pair(self, constant, seed):
        rng = random.Random(seed)
        terms = {0: fmpq(constant)} | {k: fmpq(rng.randint(-5, 5), 3) for k in rng.sample(range(1, 12), 3)}
        plain = fmpq_series([terms.get(k, 0) for k in range(self.LAST + 1)], prec=self.LAST + 1)
        return Delayed(terms, Reach(self.LAST)), plain

    def assert_same(self, found, plain):
        assert plain.prec > self.LAST
        assert found.terms == {k: plain[k] for k in range(self.LAST + 1) if plain[k]}

    @pytest.mark.parametrize("seed", range(5))
    def test_against_plain_series(self, seed):
        (zero, plain_zero), (one, plain_one) = self.pair(0, seed), self.pair(1, seed + 10)
        self.assert_same(zero * one + 2 * one - 1, plain_zero * plain_one + 2 * plain_one - 1)
        self.assert_same(zero.exp(), plain_zero.exp())
        self.assert_same(one.log(), plain_one.log())
        self.assert_same((4 * one) ** fmpq(-3, 2), (plain_one.log() * fmpq(-3, 2)).exp() / 8)
        self.assert_same((2 * one) ** fmpq(3), 8 * plain_one * plain_one * plain_one)
        self.assert_same(zero ** fmpq(2), plain_zero * plain_zero)

    def test_too_many_products_are_refused(self):
        many = Delayed(dict.fromkeys(range(1000), ONE), Reach(10**6))
        with pytest.raises(LimitError, match="too many kinks"):
            many * many


class TestQuadrature:
    """A gamma law's formula is the truth. A ray from past 0 also takes the series."""

    POINTS = (acb(1), acb(1, 2), acb(1, 20))

    def rule(self, ray, step, goal, largest=21):
        width = fmpq(1, 2)
        return Rule(ray, Turn(width, width, step, arb(0.5), arb(largest), goal))

    @pytest.mark.parametrize(
        ("step", "goal", "width"), [("1/16", 30, 1e-11), ("1/2", 30, 0.1), ("1/16", 6, 0.1)]
    )
    @pytest.mark.parametrize(("shape", "start"), [("1/2", 0), (3, 0), (1, "1/2")])
    def test_against_the_formula(self, shape, start, step, goal, width):
        ray = ray_of(Gamma(shape=shape, rate=1), start, "1/2")
        rule = self.rule(ray, fmpq(step), goal)
        assert all(map(rule.turn.serves, self.POINTS)) and bool(rule.series_terms) == bool(start)
        for s, found in zip(self.POINTS, Transform(rule).at(self.POINTS), strict=True):
            assert_holds(found, exponential_transform(ray, s) if start else ray.formula(s), width)

    def assert_bounds_its_sum(self, turn, s):
        """The rule's error alone must do, without the exponential sum's. The goal decides which end leads."""
        ray = ray_of(Exponential(rate=1), 1)
        for goal in range(8, 20):
            rule = Rule(ray, replace(turn, goal=goal))
            nodes, weights = rule.terms()
            found = sum(w * (-s * y).exp() for y, w in zip(nodes, weights, strict=True)) + rule.series()(s)
            assert abs(found - exponential_transform(ray, s)) < rule.error < 3 * arb(-goal).exp()

    def test_the_last_nodes_are_bounded(self):
        self.assert_bounds_its_sum(Turn(ZERO, ONE, fmpq(1, 8), arb(0.0009), arb(1e12), 0), acb(0.001))

    def test_the_rest_of_the_series_is_bounded(self):
        self.assert_bounds_its_sum(Turn(ZERO, ONE, fmpq(1, 5), arb(990), arb(1000), 0), acb(1000))

    def test_a_convolution_gives_the_same_along_a_ray(self):
        ray = ray_of(Gamma(shape="5/2", rate=1))
        offsets = progression(acb(0, fmpq(3, 2)).exp() / 100, acb(fmpq(1, 16)), 100)
        found = Transform(self.rule(ray, fmpq(1, 16), 30)).along(arb(1), offsets)
        for t, value in zip(offsets, found, strict=True):
            assert_holds(value, ray.formula(t + 1), 1e-11)

    def test_what_the_bounds_do_not_cover_is_refused(self):
        ray = ray_of(Exponential(rate=1))
        with pytest.raises(Imprecise):
            self.rule(ray, fmpq(9, 8), 10)
        with pytest.raises(Imprecise):
            self.rule(ray_of(Weibull(shape=6, scale=1)), fmpq(1, 16), 10)
        rule = self.rule(ray, fmpq(1, 16), 10)
        assert not any(map(rule.turn.serves, [acb(1, -1), acb(0.25), acb(22)]))
        with pytest.raises(Imprecise):
            Transform(rule).along(arb(1), [acb(-1, 1)])


@pytest.mark.parametrize("start", [0, "3/2"])
@pytest.mark.parametrize(
    "family",
    [
        Lognormal(mu=0, sigma=1),
        Gamma(shape=3, rate=1),
        Weibull(shape="5/4", scale=1),
        Lomax(shape=3, scale=1),
    ],
    ids=repr,
)
def test_the_bounds_on_a_turned_ray(family, start):
    ray, angle, step = ray_of(family, start, 2), fmpq(1), fmpq(1, 10)
    turned, radii = ray.turned(angle), [arb(k * step).exp() for k in range(-120, 120)]
    sizes = [abs(ray.density(r * acb(0, angle).exp())) * r * step for r in radii]
    for bound, weight in [
        (turned.whole(), lambda r: 1),
        (turned.head(arb(2)), lambda r: int(r < 1.9)),
        (turned.tail(arb(9)), lambda r: int(r > 9.5)),
        (turned.damped(arb(3)), lambda r: (-3 * r).exp()),
        (turned.first_moment(), lambda r: r),
        (turned.change(arb(0.25)), lambda r: (r / 4).min(2)),
    ]:
        integral = sum(size * weight(r) for r, size in zip(radii, sizes, strict=True))
        # Some bounds are equalities, and this integral is rough.
        assert 0.999 * integral < bound < 100 * integral


def test_the_modulus_rises_slowly_along_a_ray_from_past_the_origin():
    """This density is about 1/y, with an envelope of about 1."""
    ray, turn = ray_of(Lognormal(mu=0, sigma=10), 1), acb(0, 1).exp()
    integral = sum(abs(ray.density(turn * (k + 0.5) / 100)) for k in range(100)) / 100
    assert integral < ray.turned(ONE).head(arb(1)) < 2 * integral


def test_a_slight_damping_leaves_nearly_all_the_mass():
    assert 1 / arb(1.001) < ray_of(Exponential(rate=1)).turned(ZERO).damped(arb(0.001)) < 1.001


def test_left_of_the_origin_a_transform_passes_its_mass():
    law, s = describe(Exponential(rate=1), TOP)(), acb(-0.01, 0.01)
    for majorant in (Majorant(ONE, abs(s), arb(0), TOP, abs(s)), WholeMajorant(ONE, -s.real, abs(s), None)):
        assert abs(1 / (1 + s)) < majorant.of(law) < 1.1


def test_fixed_point_counts_its_rounding():
    values = [acb(1e6, -1e-9) / 3, acb(1e-9, 1e-9)]
    with working(20):
        real, imaginary, error = _fixed_point(values, 20)
    for k, value in enumerate(values):
        assert abs(acb(real[k], imaginary[k]) / 2**20 - value) < error < 10


def test_an_angle_past_the_sector_has_no_bound():
    """At 12 times this angle the envelope's cosine is positive again."""
    with pytest.raises(Imprecise):
        ray_of(Weibull(shape=12, scale=1)).turned(fmpq(1, 2))


def _transform(s):
    return lambda ray: ray.formula(s) if ray and ray.has_formula else exponential_transform(ray, s)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("vertex", [0.25, 4])
def test_the_majorants_bound_the_transform(name, vertex):
    law, angle, vertex = describe(LAWS[name][0], TOP)(), fmpq(1, 2), arb(vertex)
    least = vertex * arb(angle).cos()
    majorant = Majorant(angle, least, vertex, TOP)
    assert vertex < 1 or majorant.of(law).is_finite()
    for radius in (0.001, 0.1, 0.5, 2, 10):
        s = vertex + radius * acb(0, arb.pi() / 2 + angle).exp()
        transform = _transform(s)
        by_kinks = {
            ray: lambda _, ray=ray, f=transform: [f(ray)]
            for own in law.stretches()
            for *_, ray in own.kinks()
            if ray
        }
        terms = expand(law, TOP, AtPoints([s], by_kinks).ray)
        size = sum((-vertex * c).exp() * abs(getattr(term, "values", [term])[0]) for c, term in terms.items())
        for own in (majorant, majorant.within(abs(s)), replace(majorant, damping=least)):
            assert size * (1 - 1e-12) < own.of(law)
        [whole] = AtPoints([s], by_kinks).of(law)
        for most in (None, abs(s)):
            assert abs(whole) < WholeMajorant(angle, (-s.real).max(0), most, None).of(law)


def test_a_count_past_its_radius_has_no_majorant():
    law = describe(Compound(NegativeBinomial(2, "1/10"), Exponential(rate=1)), TOP)()
    assert not Majorant(ONE, arb(1), arb(1), TOP).of(law).is_finite()
    assert Majorant(fmpq(1, 10), arb(1), arb(1), TOP).of(law).is_finite()


class _Negated(FamilyLaw):
    def density(self, y):
        return -super().density(y)

    def mass_above(self, y):
        return -super().mass_above(y)


def test_a_signed_density_is_bounded_by_its_size():
    stretches = [
        Stretch(ONE, ZERO, None, kind(Exponential(rate=1)), ZERO, ONE) for kind in (FamilyLaw, _Negated)
    ]
    law = Claim([], stretches)
    assert 2 <= Majorant(ONE, arb(0.01), arb(0.01), TOP, arb(0.02)).of(law) < 3
    assert 2 <= jump_bound(law, arb(1)) < 3
