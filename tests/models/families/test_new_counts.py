"""A count that states only its generating function answers every query, alone and in a compound."""

import math
import random
from fractions import Fraction
from functools import cache

import plain
import pytest
import sympy
from flint import acb, arb, fmpq
from helpers import assert_agree, assert_proves, ends, mp, mpf
from models.families import declarations
from models.families.new_counts import (
    PoissonInverseGaussian,
    PoissonPairs,
    Sibuya,
    Stable,
    StableWithMean,
    Stated,
)

import exactrisk as er
from exactrisk.kernels import generated
from exactrisk.kernels.window import Frame
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort

CLAIMS = er.Discrete({0: 0.25, 1: 0.25, 3: 0.5})


@cache
def inverse_gaussian(mean, beta, length):
    """G′ = mean·G/√(1 + 2β·(1 − z)) gives a recursion of three positive terms."""
    mean, beta = mpf(mean), mpf(beta)
    masses = [mp.exp(mean / beta * (1 - mp.sqrt(1 + 2 * beta)))]
    masses.append(masses[0] * mean / mp.sqrt(1 + 2 * beta))
    for k in range(2, length):
        step = beta * (2 * k - 3) / k * masses[-1] + mean**2 / (k * (k - 1)) * masses[-2]
        masses.append(step / (1 + 2 * beta))
    return dict(enumerate(masses))


@cache
def stable(mean, index, weight, length):
    """Panjer's recursion for exp((z − 1)·mean + weight·(1 − z)^index)."""
    rates = [
        mpf(weight) * mp.binomial(mpf(index), j) * (-1) ** j * j + mean * (j == 1) for j in range(length)
    ]
    masses = [mp.exp(mpf(weight) - mean)]
    for k in range(1, length):
        masses.append(mp.fdot(rates[1 : k + 1], masses[::-1]) / k)
    return dict(enumerate(masses))


def below(table, x):
    return mp.fsum(mass for k, mass in table.items() if k <= x)


@pytest.mark.parametrize(
    "model",
    [
        PoissonInverseGaussian(3, 1),
        PoissonPairs(2),
        Stable(0.5, 0.5),
        StableWithMean(2, 1.5, 1),
        Sibuya(0.25),
    ],
    ids=repr,
)
def test_their_declarations(model):
    for check in declarations.checks_for(model):
        declarations.run(check, model)


@pytest.mark.parametrize("kind", ["pmf", "cdf", "sf", "stop_loss", "limited_mean"])
@pytest.mark.parametrize(("mean", "beta", "points"), [(3, 1, [0, 1, 7.5, 300]), (1000, 2, [0, 700, 1500])])
def test_a_light_count_in_both_tails(kind, mean, beta, points):
    model, table = PoissonInverseGaussian(mean, beta), inverse_gaussian(mean, beta, 4000)
    for x in points:
        assert_proves(getattr(model, kind)(x), mp.mpf(plain.quantity(table, kind, mp.mpf(x))))


def test_quantiles_moments_and_transforms_of_a_light_count():
    model, table = PoissonInverseGaussian(1000, 2), inverse_gaussian(1000, 2, 4000)
    var = plain.quantile(table, mpf("0.995"))
    assert model.quantile(0.995) == var
    assert_proves(model.tvar(0.995), var + 200 * plain.quantity(table, "stop_loss", var))
    assert (model.mean(), model.variance()) == (1000, 3000)
    assert_proves(model.pgf(1.25), mp.exp(500))
    assert model.pgf(1.26) == model.mgf(1) == er.Compound(model, CLAIMS).mgf(1) == math.inf
    assert_proves(model.pgf(-1), mp.exp(-1000))
    mean, beta = sympy.symbols("mean beta", positive=True)
    assert sympy.expand(PoissonInverseGaussian(mean, beta).variance()) == mean + mean * beta


def test_the_node_has_the_formula_on_any_carrier():
    model = PoissonInverseGaussian(3, 1)
    with working(100):
        value = model._node.pgf(acb(0.5, 0.75))
    assert complex(value) == pytest.approx(complex(mp.exp(3 - 3 * mp.sqrt(2 - 1.5j))))
    assert PoissonPairs(500).pmf(999) == 0
    assert_agree(PoissonPairs(500).pmf(1000), er.Poisson(500).pmf(500))


@pytest.mark.parametrize("claims", [CLAIMS, er.Discrete({-1: 0.5, 2: 0.5}), er.Exponential(rate=1)], ids=repr)
def test_as_a_count_beside_the_same_law_from_known_parts(claims):
    own, known = (
        er.Compound(PoissonPairs(100), claims),
        er.Compound(er.Poisson(100), er.Sum(claims, copies=2)),
    )
    for kind, x in (("cdf", 20), ("sf", 600), ("stop_loss", 400), ("tvar", 0.99)):
        assert_agree(getattr(own, kind)(x), getattr(known, kind)(x))


@pytest.mark.parametrize("method", ["windows", "contour"])
def test_as_claims(method):
    own = er.Compound(er.Poisson(300), PoissonPairs(1))
    known = er.Compound(er.Poisson(300), er.Affine(er.Poisson(1), scale=2))
    assert_agree(own.sf(1000, method=method), known.sf(1000))


def test_a_large_count_of_claims():
    model, table = (
        er.Compound(PoissonInverseGaussian(1000, 2), er.Bernoulli(0.5)),
        inverse_gaussian(500, 1, 2500),
    )
    assert_proves(model.sf(900), plain.quantity(table, "sf", 900))
    assert_proves(model.cdf(100), below(table, 100))


@pytest.mark.parametrize("seed", range(20))
def test_the_circle_gives_close_lower_bounds(seed):
    """At so few bits a missing error term would show."""
    rng, bits = random.Random(seed), 24
    cap, tilt, offset = rng.choice([None, 3, 8, 40]), rng.choice([0.5, 1, 1.25]), rng.randrange(3)
    claims = {offset: 0.25, offset + 1: 0.25, offset + 4: 0.5}
    weights = {k: mass * tilt**k for k, mass in inverse_gaussian(3, 1, 170).items()}
    scale = mp.fsum(weights.values())
    truth = plain.compound({k: float(weight / scale) for k, weight in weights.items()}, claims)
    with working(bits + 64):
        frame = Frame(bits, cap, Effort(bits))
        term = frame.from_bounds((k, int(mass * frame.one)) for k, mass in claims.items())
        window = PoissonInverseGaussian(3, 1)._node.sum_by_circle(frame, arb(tilt), term)
    for k, cell in enumerate(window.cells.coeffs(), window.offset):
        assert int(cell) <= truth.get(k, 0) * frame.one
    assert window.beyond <= sum(mass for k, mass in truth.items() if cap and k >= cap) * frame.one
    assert 0 <= frame.one - window.stored < 1000


def test_aliasing_enters_the_masses():
    """All the mass is at N, where it lands on the first cell in full."""
    with working(64):
        masses = generated.masses_from_circle(
            lambda size, radius: [acb(radius**size)] * (size // 2 + 1), 8, 10, Effort(10)
        )
    for low, high in map(ends, masses):
        assert low <= 0 <= high and high - low < Fraction(1, 1000)


def test_a_heavy_count():
    model, table = StableWithMean(100, 1.5, 10), stable(100, "1.5", 10, 400)
    for x in (0, 50, 399):
        assert_proves(model.pmf(x), table[x])
        assert_proves(model.cdf(x), below(table, x))
        assert_proves(model.sf(x), 1 - below(table, x))
        assert_proves(model.stop_loss(x), 100 - x + mp.fsum((x - k) * table[k] for k in range(x)))
    assert model.quantile(0.99) == plain.quantile(table, mpf("0.99"))
    assert model.mean() == 100 and model.variance() == model.mgf("1e-9") == math.inf
    assert_proves(model.mgf(-1), mp.exp(100 * mp.expm1(-1) + 10 * (-mp.expm1(-1)) ** 1.5))
    assert er.Compound(model, CLAIMS).mean() == 175
    assert er.Compound(model, CLAIMS).variance() == math.inf


def test_a_count_with_no_mean():
    model = Stable(3, 0.5)
    assert model.mean() == model.stop_loss(10) == model.tvar(0.5) == math.inf
    assert_proves(model.sf(100), 1 - below(stable(0, "0.5", -3, 101), 100))
    assert Sibuya(0.5).sf(5, exact=True).exact == Fraction(63, 256)
    with pytest.raises(er.LimitError):
        model.sf(10**9)


def test_heavy_counts_in_compounds():
    """Thinning scales a stable law's rate, and a Poisson number of Sibuya claims is stable."""
    thinned = er.Compound(StableWithMean(1000, 1.5, 80), er.Bernoulli(0.25))
    assert_proves(thinned.sf(399), 1 - below(stable(250, "1.5", 10, 400), 399))
    assert_agree(er.Compound(er.Poisson(3), Sibuya(0.5)).sf(100), Stable(3, 0.5).sf(100))
    assert_agree(er.Compound(Sibuya(0.5), Sibuya(0.5)).sf(50), Sibuya(0.25).sf(50))


def test_a_count_must_state_its_radius_and_its_formula():
    class Silent(Stated):
        def _radius(self):
            return fmpq(2)

    with pytest.raises(TypeError, match="_radius"):
        Stated()
    with pytest.raises(NotImplementedError, match="_pgf or _log_pgf"):
        Silent().mean()
