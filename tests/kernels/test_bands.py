"""Bands of amounts against plain products, and fine lattices against windows."""

import math
import random
from fractions import Fraction

import pytest
from flint import acb, arb, fmpq
from helpers import assert_agree, assert_routes_differ

import exactrisk as er
from exactrisk.kernels import banded_trials, bands, contour_plans, trials
from exactrisk.kernels.banded_trials import BandedTrials
from exactrisk.kernels.long_products import digits_of, dot_products, plain_dot_products
from exactrisk.kernels.rates import Rates
from exactrisk.numbers.context import working

PROBABILITIES = {
    "small": lambda rng: fmpq(rng.randint(1, 10**7), 10**9),
    "any": lambda rng: fmpq(rng.randint(1, 997), 997),
    "near one": lambda rng: 1 - fmpq(rng.randint(0, 5), 1000),
    "fractions": lambda rng: fmpq(1, rng.randint(2, 10**25) if rng.random() < 0.5 else rng.randint(2, 99)),
}


def policies(rng, kind, count=150):
    amounts = [*sorted(rng.sample(range(90_000, 100_000), count)), 10**6]
    return [(a, PROBABILITIES[kind](rng), rng.choice([1, 1, 1, 7, 1000])) for a in amounts]


def banded(rows):
    return BandedTrials([(a, Rates([int(q.p)], int(q.q), [n])) for a, q, n in rows])


def plain(rows, log):
    return math.prod((1 + q * (log * a).expm1()) ** n for a, q, n in rows)


def test_dot_products_are_exact():
    rng = random.Random(0)
    left, right = (
        [[rng.choice([0, 2**bits - 1, rng.getrandbits(bits)]) for _ in range(50)] for bits in lengths]
        for lengths in ((1, 16, 333), (15, 64, 17, 200))
    )
    found = dot_products(list(map(digits_of, left)), list(map(digits_of, right)))
    assert found == plain_dot_products(left, right)


@pytest.mark.parametrize("kind", PROBABILITIES)
@pytest.mark.parametrize("bits", [1, 12, 150])
def test_bands_hold_the_plain_product(kind, bits):
    rng = random.Random(bits)
    rows = policies(rng, kind)
    book = banded(rows)
    for reach in (1e-8, 2e-6, 2.1e-6, 1e-5, 1e-7):
        side = rng.choice([-1, 1]) * reach
        with working(400):
            logs = [acb(side), acb(side / 2, reach), acb(side, -reach / 3)]
            for log, value in zip(logs, book.pgf_at_all(logs, bits), strict=True):
                truth = plain(rows, log)
                assert value.overlaps(truth) and value.rad() < abs(truth) * arb(2) ** (4 - bits)


@pytest.mark.parametrize("term", ["log", "taylor", "fixed point"])
def test_each_error_term_covers_a_series_that_is_too_coarse(term, monkeypatch):
    rows = [(a, fmpq(1, 9), 1) for a in [*range(100_000, 100_005), *range(101_960, 102_000)]]
    if term == "log":
        monkeypatch.setattr(banded_trials, "_series_terms", lambda *_: 3)
    elif term == "taylor":
        monkeypatch.setattr(bands, "taylor_terms", lambda *_: 1)
    else:
        moments = BandedTrials._moments
        monkeypatch.setattr(BandedTrials, "_moments", lambda *given: moments(*given[:-1], 20))
    with working(200):
        logs = [acb(3e-6), acb(1e-6, 4e-6), acb(-3e-6)]
        for log, value in zip(logs, banded(rows).pgf_at_all(logs, 100), strict=True):
            truth = plain(rows, log)
            assert value.overlaps(truth) and abs(value.mid() - truth) > 1e-20 and value.rad() < abs(truth) / 9


@pytest.mark.parametrize("degree", [None, 0, 2])
def test_a_table_in_bands_holds_its_plain_sum(degree, monkeypatch):
    if degree is not None:
        monkeypatch.setattr(bands, "taylor_terms", lambda *_: degree)
    rng = random.Random(1)
    amounts = [*sorted(rng.sample(range(-50_000, 50_000), 300)), 10**6]
    weights = [fmpq(rng.randint(0, 9), 1500) for _ in amounts]
    with working(200):
        logs = [acb(2e-6), acb(2e-6, 5e-6), acb(-1e-6, 1e-7)]
        for log, value in zip(
            logs, bands.weighted_powers(amounts, weights, [z.exp() for z in logs]), strict=True
        ):
            truth = sum((log * a).exp() * w for a, w in zip(amounts, weights, strict=True))
            assert value.overlaps(truth) and value.rad() < (1e-45 if degree is None else 0.2)


@pytest.mark.parametrize("kind", PROBABILITIES)
@pytest.mark.parametrize("log_tilt", [-3e-5, -1e-6, 0, 1e-6, 3e-5])
def test_weights_are_just_below_the_tilted_variances(kind, log_tilt):
    rows = policies(random.Random(2), kind)
    with working(150):
        tilt = arb(log_tilt).exp().mid()
        weights = banded(rows).decay(tilt)
        for a, q, n in rows:
            variance = n * q * (1 - q) * tilt**a / (1 - q + q * tilt**a) ** 2
            assert 0 <= weights[a] <= variance + 1e-40
            assert log_tilt < 0 or kind != "small" or weights[a] > variance / 5


def book(rng, amount, count=300, more=()):
    rows = [(round(rng.uniform(0.2, 0.6), 6), amount(), rng.choice([1, 2])) for _ in range(count)]
    return er.Portfolio(*zip(*rows, *more, strict=True))


def observed(rng):
    return er.Discrete({rng.randint(1, 900): rng.randint(1, 5) for _ in range(200)}, normalize=True)


FINE = {
    "spread": lambda rng: book(rng, lambda: rng.randint(1, 400), more=[(1, 55, 1), (0.1, 1100, 1)]),
    "round, with a few odd": lambda rng: book(
        rng, lambda: 5 * rng.randint(1, 80), more=[(0.5, 101, 1), (0.01, 3, 1)]
    ),
    "gains too": lambda rng: book(rng, lambda: rng.randint(-4, 300)),
    "observed losses": lambda rng: er.Compound(er.Poisson(120), er.Affine(observed(rng), shift=-40)),
    "nested": lambda rng: er.Sum(
        er.Affine(book(rng, lambda: rng.randint(1, 300)), scale=-2, shift=9), er.Poisson(3)
    ),
}


@pytest.mark.parametrize("name", FINE)
def test_a_fine_lattice_agrees_with_windows(name, monkeypatch):
    other = FINE[name](random.Random(3))
    mean, deviation = float(other.mean()), math.sqrt(float(other.variance()))
    points = [round(mean + score * deviation) for score in (-3, 5)]
    monkeypatch.setattr(trials, "BANDS_FROM", 10**9)
    queries = [("pmf", points[1]), ("cdf", points[0]), ("stop_loss", points[1])]
    slow = [getattr(other, query)(x, method="windows", digits=8) for query, x in queries]
    monkeypatch.setattr(trials, "BANDS_FROM", 10)
    monkeypatch.setattr("exactrisk.kernels.table.BANDS_FROM", 10)
    monkeypatch.setattr(contour_plans, "_FEW_WEIGHTS", 0)
    model = FINE[name](random.Random(3))
    fast = [getattr(model, query)(x, method="contour", digits=8) for query, x in queries]
    for ours, theirs in zip(fast, slow, strict=True):
        assert_routes_differ(ours, theirs)
        assert_agree(ours, theirs, 8)


def test_a_book_in_cents_has_its_var_to_the_cent():
    rng = random.Random(4)
    amounts = [Fraction(rng.randint(1, 300_000), 100) for _ in range(3000)]
    model = er.Portfolio([round(rng.uniform(0.05, 0.15), 9) for _ in amounts], amounts)
    var = model.quantile("0.995")
    assert var.routes == ("contour",) and var.exact is not None
    above, below = model.sf([var.exact - Fraction(1, 100), var.exact], digits=12)
    assert below.upper < Fraction(1, 200) < above.lower
