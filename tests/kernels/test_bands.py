"""Bands of amounts against plain products, and fine lattices against windows."""

import math
import random
from fractions import Fraction

import pytest
from flint import acb, arb, fmpq
from helpers import assert_agree, assert_routes_differ

import exactrisk as er
from exactrisk.kernels import banded_trials, bands, contour_plans, trials
from exactrisk.kernels.banded_trials import BandedTrials, Region
from exactrisk.kernels.combinators import Composed
from exactrisk.kernels.long_products import can_hold, digits_of, dot_products, plain_dot_products
from exactrisk.kernels.rates import Rates
from exactrisk.kernels.table import Table
from exactrisk.numbers.context import working
from exactrisk.numbers.real import disc

PROBABILITIES = {
    "small": lambda rng: fmpq(rng.randint(1, 10**7), 10**9),
    "any": lambda rng: fmpq(rng.randint(1, 997), 997),
    "near one": lambda rng: 1 - fmpq(rng.randint(0, 5), 1000),
    "fractions": lambda rng: fmpq(1, rng.randint(2, 10**25) if rng.random() < 0.5 else rng.randint(2, 99)),
}


def policies(rng, kind, count=60):
    amounts = [*sorted(rng.sample(range(90_000, 100_000), count)), 10**6]
    return [(a, PROBABILITIES[kind](rng), rng.choice([1, 1, 1, 7, 1000])) for a in amounts]


def blocks(rows):
    return [(a, Rates([int(q.p)], int(q.q), [n])) for a, q, n in rows]


def banded(rows):
    return BandedTrials(blocks(rows))


def alike(q, amounts=range(100_000, 100_020)):
    return [(a, q, 1) for a in amounts]


@pytest.fixture
def series_made(monkeypatch):
    """Lets small books have series, and lists them."""
    made, moments = [], BandedTrials._moments
    monkeypatch.setattr(banded_trials, "_MOST_COEFFICIENTS", 10**9)
    monkeypatch.setattr(BandedTrials, "_moments", lambda *given: made.append(given) or moments(*given))
    return made


def plain(rows, log):
    return math.prod((1 - q + q * (log * a).exp()) ** n for a, q, n in rows)


def test_dot_products_are_exact():
    rng = random.Random(0)
    left, right = (
        [[rng.choice([0, 2**bits - 1, rng.getrandbits(bits)]) for _ in range(50)] for bits in lengths]
        for lengths in ((1, 16, 333), (15, 64, 17, 200))
    )
    found = dot_products(list(map(digits_of, left)), list(map(digits_of, right)))
    assert found == plain_dot_products(left, right)


@pytest.mark.parametrize("kind", PROBABILITIES)
@pytest.mark.parametrize("bits", [1, 12, 70])
def test_bands_hold_the_plain_product(kind, bits, series_made):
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
    assert series_made


@pytest.mark.parametrize("q", [fmpq(1, 10), fmpq(99, 100), fmpq(1)])
def test_a_ball_keeps_its_accuracy_and_all_its_points(q, series_made):
    rows, centre, radius = alike(q), acb(2e-6, 2e-6), arb(2) ** -70
    with working(100):
        (value,) = banded(rows).pgf_at_all([centre + disc(radius)], 70)
    with working(200):
        for corner in (acb(1, 1), acb(1, -1), acb(-1, 1), acb(-1, -1)):
            assert value.contains(plain(rows, centre + corner * radius))
    assert series_made and value.rel_accuracy_bits() > 42


AWKWARD = {
    "1, with more bits than a double's exponent": (alike(fmpq(1, 9)), 1200, lambda: arb(1)),
    "certain, and z^a is tiny": (alike(fmpq(1)), 100, lambda: arb(0.5)),
    "q and z^a beyond doubles": (alike(fmpq(1, 10**400), [300] * 20), 100, lambda: arb(100)),
    "nearly 0": (alike(fmpq(1, 90), [1] * 20), 100, lambda: arb(-1e7).exp()),
    "far left": (alike(fmpq(1, 9), [100_000] * 19 + [100_010]), 300, lambda: arb(0.9985)),
    "0": (alike(fmpq(1, 90)), 100, lambda: acb(0)),
    "across the negative axis": (alike(fmpq(1, 90)), 100, lambda: acb(-1, arb(0, 1e-30))),
    "1,000 digits": (alike(fmpq(1, 10)), 3_400, lambda: 1 + arb(2) ** -20),
    "6,000 digits": (alike(fmpq(1, 10)), 20_000, lambda: 1 + arb(2) ** -20),
    "6,000 digits and a short series": (alike(fmpq(1, 2**1000)), 20_000, lambda: 1 + arb(2) ** -2000),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_points_have_narrow_values(name, series_made, monkeypatch):
    monkeypatch.setattr(trials, "BANDS_FROM", 10)
    rows, bits, point = AWKWARD[name]
    node = trials.Trials(blocks(rows))
    with working(bits):
        z = point()
        value = node.pgf(z) if isinstance(z, arb) else node.pgf_at_all([z])[0]
        assert value.overlaps(math.prod(1 - q + q * z**a for a, q, _ in rows))
        assert value.rel_accuracy_bits() > bits - 30


@pytest.mark.parametrize("is_count", [True, False])
@pytest.mark.parametrize("angle", [0, 1e-6, 2])
def test_a_book_may_be_the_count_or_the_claim(is_count, angle, series_made, monkeypatch):
    book, other = trials.Trials(blocks(alike(fmpq(4, 5)))), Table([0, 3], [fmpq(3, 4), fmpq(1, 4)])
    node, found = Composed(book, other) if is_count else Composed(other, book), []
    for fewest in (10, 10**9):
        monkeypatch.setattr(trials, "BANDS_FROM", fewest)
        with working(160):
            z = acb(-1e-6, angle).exp()
            found.append(node.pgf_at_all([z])[0] if angle else node.norm(z.real))
    assert found[0].overlaps(found[1]) and min(own.rel_accuracy_bits() for own in found) > 50
    assert series_made or angle > 1


def test_one_huge_amount_costs_the_others_no_bits(series_made, monkeypatch):
    monkeypatch.setattr(trials, "BANDS_FROM", 10)
    node = trials.Trials(blocks([*alike(fmpq(1, 9)), (2**70, fmpq(1, 9), 1)]))
    with working(200):
        assert node.pgf_at_all([acb(-1e-6, 1e-6).exp()])[0].rel_accuracy_bits() > 90


def test_the_planner_counts_every_policy_at_many_digits():
    book = banded(alike(fmpq(1, 9), range(100_000, 100_500)))
    with working(100):
        assert book.operations(1e-6, 1e-6) < 500
    with working(3000):
        assert book.operations(1e-6, 1e-6) > 500


def test_rows_that_are_too_long_or_too_many_are_not_held():
    assert can_hold(200, 500) and not can_hold(2, 17_000) and not can_hold(2_000, 3_000)


@pytest.mark.parametrize("log", [acb(1), acb(-1), acb(0, 0.25), acb(0, 3.125), acb(1, 3.125), acb(-2, 0.5)])
def test_a_region_bounds_its_points(log):
    region = Region.around([log / 64, acb(0)])
    assert region.reach >= abs(log / 64).lower()
    assert all(region.distance(64) >= abs((log * a / 64).expm1()).lower() for a in range(65))


@pytest.mark.parametrize("q, log", [(fmpq(1, 20), acb(1e-3)), (fmpq(1, 75), acb(3e-3, 3.14e-3))])
def test_the_slope_is_above_the_derivative(q, log, series_made):
    region, y = Region.around([log]), (1000 * log).exp()
    with working(100):
        series, _ = banded(alike(q, [1000] * 20))._series(bands.Band(0, 20, 1000, 0), region, 10)
        derivative = abs(20 * 1000 * q * y / (1 + q * (y - 1)))
        assert derivative < series.slope(region) < 4 * derivative


def test_a_series_is_as_good_as_asked_far_inside_the_unit_circle(series_made):
    book, region = banded(alike(fmpq(1, 9), [100_000] * 19 + [100_016])), Region.around([acb(-2e-3)])
    with working(400):
        assert book._series(bands.Band(0, 20, 100_008, 3), region, 330)[1] < arb(2) ** -330


def test_shared_powers_are_made_again_for_more_bits():
    powers = bands.Powers([acb(0.1)])
    for bits in (60, 200):
        with working(bits):
            assert powers.scaled(0, 9)[0, 8].rel_accuracy_bits() > bits - 10


def test_a_weight_holds_where_a_double_rounds_its_probability_down():
    q, tilt = fmpq(1, 3), arb(2) ** 100
    with working(200):
        count = 2**100
        variance = count * q * (1 - q) * tilt / (1 - q + q * tilt) ** 2
        assert variance * 0.99 < banded([(1, q, count)]).decay(tilt)[1] < variance


def test_huge_counts_and_tiny_probabilities(series_made):
    rows, log = [(a, fmpq(1, 10**60 + a), 10**60) for a in range(1000, 1020)], acb(1e-4, 1e-3)
    with working(400):
        (value,) = banded(rows).pgf_at_all([log], 60)
        assert series_made and value.contains(plain(rows, log)) and value.rel_accuracy_bits() > 55


def test_masses_may_be_balls_that_hold_zero():
    amounts, log = range(1000, 1040), acb(1e-4, 1e-3)
    with working(100):
        (value,) = bands.weighted_powers(amounts, [arb(0, 2**-40)] * 40, [log.exp()])
        assert value.contains(sum((log * a).exp() for a in amounts) * 2**-40) and value.rad() < 1e-9


def test_the_taylor_error_is_enough_where_no_terms_cancel():
    # One amount, at the right end of its band, in the second harmonic.
    series = bands.Harmonics(bands.Band(0, 1, 24, 3), [[arb(0)] * 3, [arb(1)] * 3])
    log = acb(1 / 16)
    missed = ((2 * 32 * log).exp() - series.at([log], bands.Powers([log]))[0]).real
    assert missed < series.error(log.real, log.real) < 3 * missed


def test_the_moments_hold_the_exact_sums():
    rows = [(a, fmpq(997 - a % 7, 1000), 1) for a in [0, *range(2010, 2048)]]
    (band,) = bands.cut([a for a, _, _ in rows], 0)
    for shape in ((12, 1), (1, 12)):
        with working(200):
            found = banded(rows)._moments(band, list(range(len(rows))), fmpq(1), shape, 16)
            for n, row in enumerate(found.tolist(), 1):
                for m, own in enumerate(row):
                    truth = sum(q**n * fmpq(a - band.centre, 2**band.shift) ** m for a, q, _ in rows)
                    assert own.contains(truth) and own.rad() < 0.02


def test_the_logarithm_error_is_enough_where_no_terms_cancel(series_made, monkeypatch):
    monkeypatch.setattr(banded_trials, "_series_terms", lambda *_: 1)
    rows, log = alike(fmpq(1, 3), [1000] * 20), acb(-1 / 128)
    with working(100):
        series, error = banded(rows)._series(bands.Band(0, 20, 1000, 0), Region.around([log]), 60)
        missed = (20 * (1000 * log).expm1() / 3 - plain(rows, log).log()).real
        assert missed < error < 2 * missed and series.top >= fmpq(1, 3)


@pytest.mark.parametrize("term", ["log", "taylor", "fixed point"])
def test_each_error_term_covers_a_series_that_is_too_coarse(term, series_made, monkeypatch):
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


def book(rng, amount, count=60, more=()):
    rows = [(round(rng.uniform(0.2, 0.6), 6), amount(), rng.choice([7, 12])) for _ in range(count)]
    return er.Portfolio(*zip(*rows, *more, strict=True))


def observed(rng):
    return er.Discrete({rng.randint(1, 200): rng.randint(1, 5) for _ in range(150)}, normalize=True)


FINE = {
    "spread": lambda rng: book(rng, lambda: rng.randint(1, 60), more=[(1, 55, 1), (0.1, 200, 1)]),
    "round, with a few odd": lambda rng: book(
        rng, lambda: 3 * rng.randint(1, 20), more=[(0.5, 101, 1), (0.01, 2, 1)]
    ),
    "gains too": lambda rng: book(rng, lambda: rng.randint(-4, 60)),
    "observed losses": lambda rng: er.Compound(er.Poisson(120), er.Affine(observed(rng), shift=-40)),
    "nested": lambda rng: er.Sum(
        er.Affine(book(rng, lambda: rng.randint(1, 40)), scale=-2, shift=9), er.Poisson(3)
    ),
}


@pytest.mark.parametrize("name", FINE)
def test_a_fine_lattice_agrees_with_windows(name, series_made, monkeypatch):
    other = FINE[name](random.Random(3))
    mean, deviation = float(other.mean()), math.sqrt(float(other.variance()))
    points = [round(mean + score * deviation) for score in (-3, 5)]
    monkeypatch.setattr(trials, "BANDS_FROM", 10**9)
    queries = [("pmf", points[1]), ("cdf", points[0]), ("stop_loss", points[1])]
    slow = [getattr(other, query)(x, method="windows", digits=8) for query, x in queries]
    monkeypatch.setattr(trials, "BANDS_FROM", 10)
    monkeypatch.setattr("exactrisk.kernels.table.BANDS_FROM", 10)
    monkeypatch.setattr(banded_trials, "FEWEST_IN_BAND", 4)
    monkeypatch.setattr(bands, "FEWEST_IN_BAND", 4)
    monkeypatch.setattr(contour_plans, "_FEW_WEIGHTS", 0)
    model = FINE[name](random.Random(3))
    fast = [getattr(model, query)(x, method="contour", digits=8) for query, x in queries]
    for ours, theirs in zip(fast, slow, strict=True):
        assert_routes_differ(ours, theirs)
        assert_agree(ours, theirs, 8)
    assert series_made or name == "observed losses"


def test_a_book_in_cents_has_its_var_to_the_cent():
    rng = random.Random(4)
    amounts = [Fraction(rng.randint(1, 100_000), 100) for _ in range(1200)]
    model = er.Portfolio([round(rng.uniform(0.15, 0.25), 9) for _ in amounts], amounts)
    var = model.quantile("0.995")
    assert var.routes == ("contour",) and var.exact is not None
    above, below = model.sf([var.exact - Fraction(1, 100), var.exact], digits=12)
    assert below.upper < Fraction(1, 200) < above.lower
