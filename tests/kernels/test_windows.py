"""Windows enclose the truth even with very few bits, where a missing error term would show."""

import random
from fractions import Fraction

import plain
import pytest
from flint import arb, fmpq
from helpers import assert_proves, ends, fraction, mp, mpf, one_attempt

import exactrisk as er
from exactrisk.kernels import trials
from exactrisk.kernels.kinds import SIDE
from exactrisk.kernels.signed import SignedFrame
from exactrisk.kernels.view import Plan, View, compute_window, tilt_of
from exactrisk.kernels.window import Frame
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import Imprecise


def read_coarse_view(rng, model, truth, top):
    """Check one window with a random tilt, cap and few bits. Returns how many readings were narrow."""
    node = model._node
    cap = rng.randint(1, top) if node.nonnegative and (node.high is None or rng.random() < 0.6) else None
    plan = Plan(rng.choice([0, 0, -1.5, -0.2, 0.02, 0.05]), rng.choice([6, 10, 16, 30]), cap, 1)
    try:
        view = View(node, plan, compute_window(node, plan, Effort(10)))
    except Imprecise:
        return 0
    last = min(end for end in (node.high, cap and cap - 1) if end is not None)
    points, narrow = list(range(node.low, last + 1))[:: rng.choice([1, 3])], 0
    for kind in SIDE:
        for k, real in zip(points, view.read(node, kind, points), strict=True):
            low, high = ends(real)
            assert low <= truth(kind, k) <= high, (model, plan, kind, k)
            narrow += high - low < Fraction(1, 100)
    return narrow


@pytest.mark.parametrize("seed", range(60))
def test_windows_with_very_few_bits_still_enclose(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(trials, "SERIES_FROM", rng.choice([1, 200]))
    narrow = 0
    while narrow < 20:
        model, table = plain.random_model(rng) if seed % 2 else plain.random_portfolio(rng)
        origin, span = map(fraction, model._lattice)
        if span and model._node.high - model._node.low < 100:
            indexed = {(x - origin) / span: p for x, p in table.items()}
            narrow += read_coarse_view(rng, model, lambda kind, k, t=indexed: plain.quantity(t, kind, k), 40)


COUNTS = [
    (er.Poisson(3), lambda n: mp.exp(-3) * 3**n / mp.factorial(n)),
    (er.Geometric("0.6"), lambda n: mpf("0.6") * mpf("0.4") ** n),
    (
        er.NegativeBinomial("2.5", "0.7"),
        lambda n: mp.binomial(n + 1.5, n) * mpf("0.7") ** 2.5 * mpf("0.3") ** n,
    ),
    (er.Logarithmic("0.4"), lambda n: n and -(mpf("0.4") ** n) / n / mp.log(mpf("0.6"))),
    (er.ZeroTruncated(er.Poisson(1)), lambda n: n and 1 / mp.factorial(n) / (mp.e - 1)),
]


@pytest.mark.parametrize(("count", "mass"), COUNTS, ids=lambda item: repr(item)[:12])
@pytest.mark.parametrize("claims", [{1: "0.25", 2: "0.75"}, {0: "0.5", 1: "0.2", 3: "0.3"}])
def test_unbounded_counts_with_very_few_bits(count, mass, claims):
    model, rng = er.Compound(count, er.Discrete(claims)), random.Random(1)
    sizes = {x: mpf(p) for x, p in claims.items()}
    table = plain.compound({n: mass(n) for n in range(260)}, sizes, top=30)
    mean = mp.fsum(n * mass(n) for n in range(260)) * sum(x * p for x, p in sizes.items())

    def truth(kind, k):
        if kind == "sf":
            return 1 - truth("cdf", k)
        if kind == "stop_loss":
            return fraction(mean) - k + truth("shortfall", k)
        return fraction(mp.mpf(plain.quantity(table, kind, k)))

    assert sum(read_coarse_view(rng, model, truth, 30) for _ in range(25)) > 200
    for kind in ("pmf", "cdf", "sf", "stop_loss"):
        assert_proves(getattr(model, kind)(29), truth(kind, 29), known=60)


@pytest.mark.parametrize("bits", [2, 8, 24])
def test_one_attempt_at_low_precision_on_a_book_that_takes_the_series(bits):
    rng = random.Random(bits)
    rows = [(Fraction(rng.randint(1, 400), 1000), rng.randint(1, 3)) for _ in range(260)]
    book = er.Portfolio(*zip(*rows, strict=True))
    points = [0, 20, 100, 180, 400]
    assert book._node.groups >= trials.SERIES_FROM
    for kind in ("pmf", "cdf", "sf", "stop_loss"):
        truths = getattr(book, kind)(points, exact=True)
        for (low, high), truth in zip(
            one_attempt(book, kind, points, bits, method="windows"), truths, strict=True
        ):
            assert low <= truth.exact <= high
            assert high - low <= truth.exact / 2 ** (bits - 2)


@pytest.mark.parametrize("seed", range(30))
def test_signed_exponential_states_its_whole_error(seed):
    rng = random.Random(seed)
    terms = {k: fmpq(rng.randint(-9, 9), 7) for k in range(1, 5)}
    bits, hidden = rng.choice([24, 32, 60]), fmpq(rng.choice([0, 1]), 10**4)
    with working(bits + 40):
        found = SignedFrame(Frame(bits, 12, Effort(8))).exp(fmpq(-1), terms, hidden)
    slopes = {k: k * mpf(c + hidden * (k == 1)) for k, c in terms.items()}
    truth = [mp.exp(-1)]
    for n in range(1, 12):
        truth.append(sum(c * truth[n - k] for k, c in slopes.items() if k <= n) / n)
    stored = dict(enumerate(map(int, found.cells.coeffs()), found.offset))
    assert sum(abs(value * 2**bits - stored.get(k, 0)) for k, value in enumerate(truth)) <= found.error
    assert found.error < 2 ** (bits - 1)


@pytest.mark.parametrize("bits", [3, 10, 50])
def test_the_cut_of_the_log_series_is_inside_its_error(bits):
    rates = er.Portfolio([Fraction(k, 100) for k in range(1, 60)])._blocks[0].rates
    with working(200):
        covered, coefficients, error = rates.log_series(arb(1), bits)
    truth = mp.fsum(mp.log(1 - mpf(q)) for q, _ in rates.items()[:covered])
    cut = sum(mpf(c) * (-1) ** n for n, c in enumerate(coefficients))
    assert covered == 33
    assert abs(truth - cut) <= mpf(ends(error)[1]) < 2.0**-bits


def test_a_tilt_is_exact_and_on_the_side_of_its_exponent():
    assert tilt_of(0.0) == 1
    assert all(tilt_of(t).is_exact() and tilt_of(t) > 1 and tilt_of(-t) < 1 for t in (1e-200, 0.3, 900.0))
