"""The recursion's windows against plain recursions in mpmath, also when its guesses are bad."""

import random
from fractions import Fraction

import pytest
from flint import arb, fmpq, fmpz_poly
from helpers import ends, mp, mpf

import exactrisk as er
from exactrisk.kernels import mass_tables, recursion, recursion_guesses, trial_logs
from exactrisk.kernels.random_sums import poisson_by_series, poisson_sum
from exactrisk.kernels.signed import law_by_series, law_from_log
from exactrisk.kernels.view import DiscountedSums
from exactrisk.kernels.window import Frame
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort


def plain_exp(constant, terms, length):
    masses = [mp.exp(constant)]
    for k in range(1, length):
        masses.append(mp.fsum(j * c * masses[k - j] for j, c in terms.items() if 0 < j <= k) / k)
    return masses


def assert_below(window, frame, masses):
    """Returns the share of the mass that is missing."""
    cells = dict(enumerate(map(int, window.cells.coeffs()), window.offset))
    assert all(0 <= cells.get(k, 0) <= mass * frame.one for k, mass in enumerate(masses))
    if frame.cap is not None:
        assert 0 <= window.beyond <= (1 - mp.fsum(masses) + 1e-100) * frame.one
    return 1 - window.stored / mpf(frame.one)


def random_claims(rng):
    sizes = {rng.choice([0, 1, 2]), rng.randint(64, 90), *rng.sample(range(3, 140), rng.randint(0, 5))}
    weights = {size: rng.randint(1, 9) for size in sorted(sizes)}
    return {size: fmpq(weight, sum(weights.values())) for size, weight in weights.items()}


def compound_masses(mean, claims, length):
    terms = {size: mpf(mean * mass) for size, mass in claims.items()}
    return plain_exp(terms.get(0, 0) - mpf(mean), terms, length)


@pytest.fixture(params=["blocks", "floats"])
def guesses(request, monkeypatch):
    monkeypatch.setattr(recursion, "_SHORTEST_BLOCK", 16)
    if request.param == "floats":
        monkeypatch.setattr(recursion, "_SHORTEST_IN_FLOATS", 1)


@pytest.mark.parametrize("seed", range(24))
def test_poisson_sums_are_below_the_truth_and_near_it(seed, guesses):
    rng = random.Random(seed)
    claims, mean = random_claims(rng), fmpq(rng.choice([1, 30, 200, 900, 4000]), 100)
    frame = Frame(rng.choice([30, 44, 70, 120]), rng.choice([None, 100, 400]), Effort(8))
    with working(frame.bits + 32):
        term = frame.from_bounds((size, frame.floor(mass)) for size, mass in claims.items())
        fast, plain = poisson_sum(frame, arb(mean), term), poisson_by_series(frame, arb(mean), term)
    masses = compound_masses(mean, claims, frame.cap or 400)
    for window in (fast, plain):
        assert 0 <= assert_below(window, frame, masses) < 2.0 ** (27 - frame.bits)


@pytest.mark.parametrize("seed", range(20))
def test_claims_that_lack_mass_put_none_beyond_the_cap(seed, guesses):
    rng = random.Random(seed)
    claims, mean = random_claims(rng), fmpq(rng.randint(1, 30), 10)
    frame = Frame(40, rng.choice([100, 300]), Effort(8))
    with working(80):
        term = frame.from_bounds((size, frame.floor(mass * fmpq(99, 100))) for size, mass in claims.items())
        window = poisson_sum(frame, arb(mean), term)
    assert assert_below(window, frame, compound_masses(mean, claims, frame.cap)) < 0.07


def test_a_claim_far_past_the_cap_is_counted_without_a_long_window():
    frame = Frame(60, 10**9, Effort(8))
    with working(100):
        term = frame.from_bounds([(1, frame.one // 4), (70, frame.one // 4), (10**10, frame.one // 2)])
        window = poisson_sum(frame, arb(2), term)
    assert window.cells.length() < 5000 and 0 <= frame.one - window.stored < 2**25
    assert 0 <= (1 - mp.exp(-1)) * frame.one - window.beyond < 4


@pytest.mark.parametrize(("cap", "mean"), [(500, fmpq(2)), (None, fmpq(1, 2**70))])
def test_far_claims_that_leave_no_cell_take_no_room(cap, mean):
    frame = Frame(60, cap, Effort(8))
    with working(100):
        window = poisson_sum(frame, arb(mean), frame.point(10**10))
    assert 0 <= assert_below(window, frame, [mp.exp(-mpf(mean))]) < 2.0**-50


@pytest.mark.parametrize("few", [0, 32])
@pytest.mark.parametrize("amount", [10**5 - 1, 10**5, 10**7])
def test_a_book_that_fades_before_the_cap_keeps_the_mass_of_a_far_policy(amount, few, monkeypatch):
    monkeypatch.setattr(trial_logs, "FEW_RATES", few)
    rows = [(Fraction(i % 7 + 1, 1000), i % 60 + 1) for i in range(300)] + [(Fraction(1, 100), amount)]
    frame = Frame(50, 10**5, Effort(8))
    with working(114):
        window = er.Portfolio(*zip(*rows, strict=True))._node.window(frame, arb(1))
    assert 0 <= frame.one - window.stored < frame.one >> 15
    assert amount < frame.cap or 0 <= frame.one // 100 - window.beyond < frame.one >> 15


@pytest.mark.parametrize("seed", range(40))
def test_any_guess_is_sound(seed, monkeypatch):
    """The guess solves the recursion with a wrong start, or with an error fed in at each step."""
    rng = random.Random(seed)
    claims, mean, frame = (
        {1: fmpq(63, 64), 64: fmpq(1, 64)},
        fmpq(rng.randint(1, 4)),
        Frame(60, 70, Effort(8)),
    )
    wrong = rng.choice([-1, 1]) * (2 ** rng.randint(25, 35) - 2**20)
    at_start, at_steps = (wrong, 0) if seed % 2 else (0, wrong)

    def exp(_, first):
        cells = [first + at_start]
        for k in range(1, frame.cap):
            right = sum(j * mean * mass * cells[k - j] for j, mass in claims.items() if j <= k)
            cells.append(int((right / k).floor()) + at_steps)
        return fmpz_poly(cells), 0

    monkeypatch.setattr(recursion_guesses.Transforms, "exp", exp)
    monkeypatch.setattr(recursion, "_SHORTEST_IN_FLOATS", 1)
    monkeypatch.setattr(recursion, "_TOLERATED_BITS", 60)
    with working(100):
        term = frame.from_bounds((size, frame.floor(mass)) for size, mass in claims.items())
        window = poisson_sum(frame, arb(mean), term)
    assert 2.0**-50 < assert_below(window, frame, compound_masses(mean, claims, frame.cap)) < 2.0**-16


@pytest.mark.parametrize("wrong", [-(2**30), 2**30])
@pytest.mark.parametrize("block", [0, 2, 5])
def test_a_wrong_block_is_noticed(block, wrong, monkeypatch):
    solve = recursion_guesses.Head.solve

    def spoiled(self, carried, bits, start, length):
        cells = solve(self, carried, bits, start, length)
        return cells + fmpz_poly([0] * (length - 1) + [wrong]) if start == (50 * block or 4) else cells

    monkeypatch.setattr(recursion_guesses.Head, "solve", spoiled)
    # One attempt only: a second, with more bits, would mend a wrong first block.
    monkeypatch.setattr(recursion._Recursion, "by_blocks", lambda self: self._by_blocks(spare_bits=3))
    claims, frame = {1: fmpq(1, 2), 64: fmpq(1, 2)}, Frame(60, 300, Effort(8))
    with working(100):
        window = poisson_sum(frame, arb(3), frame.from_bounds((size, frame.one // 2) for size in claims))
    assert 2.0**-48 < assert_below(window, frame, compound_masses(fmpq(3), claims, 300)) < 2.0**-15


@pytest.mark.parametrize("seed", range(30))
def test_the_largest_miss_covers_every_index(seed):
    rng = random.Random(seed)
    start, cells = rng.choice([0, 1, 5, 64]), [0] * rng.randint(2, 200)
    place = rng.choice([1, len(cells) - 1, rng.randrange(1, len(cells))])
    cells[place] = rng.choice([-1, 1]) * (2 ** rng.randint(1, 40) - 1)
    miss = Fraction(abs(cells[place]), 8 * (start + place))
    assert miss <= recursion.largest_miss(fmpz_poly(cells), start, 3) <= 4 * miss + 1


@pytest.mark.parametrize("seed", range(16))
def test_a_signed_log_with_a_hidden_error(seed, guesses):
    rng = random.Random(seed)
    odds, step = fmpq(rng.randint(1, 4), 10), rng.randint(8, 20)
    frame = Frame(rng.choice([30, 50, 70]), rng.choice([None, 90, 200]), Effort(8))
    hidden = fmpq(rng.choice([-1, 0, 1]), 2 ** (frame.bits - 12))
    terms = {n * step: -5 * (-odds) ** n / n for n in range(1, 90)}
    terms[step] += hidden
    masses = [0] * (frame.cap or 200)
    for n in range(6):
        if n * step < len(masses):
            masses[n * step] = mp.binomial(5, n) * mpf(odds) ** n / mpf(1 + odds) ** 5
    with working(frame.bits + 80):
        arguments = frame, -5 * arb(odds).log1p(), terms, abs(hidden) + fmpq(1, 2**100)
        for window in (law_from_log(*arguments), law_by_series(*arguments)):
            assert 0 <= assert_below(window, frame, masses) < 2.0 ** (28 - frame.bits)


@pytest.mark.parametrize("few", [0, 32])
@pytest.mark.parametrize("seed", range(20))
def test_the_log_of_trials_states_its_whole_error(seed, few, monkeypatch):
    monkeypatch.setattr(trial_logs, "FEW_RATES", few)
    rng = random.Random(seed)
    rows = [(Fraction(rng.randint(1, 40), 100), rng.randint(1, 3), rng.choice([1, 50])) for _ in range(6)]
    blocks = er.Portfolio(*zip(*rows, (Fraction(1, 50), 1, 1), (1, 2, 1), strict=True))._node.blocks
    tilt, bits, radius = fmpq(rng.randint(5, 12), 10), rng.choice([10, 16, 38]), rng.choice([0, 2**-12])
    with working(100):
        log = trial_logs.TrialsLog(blocks, arb(tilt) + arb(0, radius), bits, None)
    truth = dict.fromkeys(range(601), mpf(0))
    for (step, rates), covered in zip(blocks, log.covered, strict=True):
        for q, count in rates.items()[:covered]:
            odds = mpf(q / (1 - q)) * (mpf(tilt) + radius) ** step
            truth[0] -= count * mp.log(1 + odds)
            for n in range(1, 200):
                truth[n * step] -= count * (-odds) ** n / n
    stored = {k: list(map(mpf, ends(term))) for k, term in {0: log.constant, **log.terms}.items()}
    error = sum(max(stored.get(k, [0])[0] - x, x - stored.get(k, [0])[-1], 0) for k, x in truth.items())
    assert sum(log.covered) and error <= mpf(ends(log.error)[1]) < 2.0 ** (16 - bits) + 2000 * radius


def test_the_rounding_of_many_powers_of_the_odds_adds_up():
    with working(300):
        log = trial_logs.TrialsLog(er.Portfolio(["0.3"])._node.blocks, arb(1), 200, None)
    error = sum(abs(mpf(ends(term)[0]) + (-mpf(3) / 7) ** n / n) for n, term in log.terms.items())
    assert 30 * 2.0**-200 < error <= mpf(ends(log.error)[0]) < 2.0**-188


def test_a_long_table_by_floats_agrees_with_many_bits():
    rng = random.Random(1)
    claims = er.Discrete({size: Fraction(1, 200) for size in rng.sample(range(1, 3000), 200)})
    points = [2000, 9000, 15_000]
    fine = er.Compound(er.Poisson(3), claims).sf(points, method="windows")
    for digits in (2, 8):
        coarse = er.Compound(er.Poisson(3), claims).sf(points, method="windows", digits=digits)
        for rough, value in zip(coarse, fine, strict=True):
            assert rough.digits == digits and rough.lower <= value.upper and value.lower <= rough.upper


@pytest.mark.parametrize("seed", range(10))
def test_sums_kept_at_marks(seed, monkeypatch):
    monkeypatch.setattr("exactrisk.kernels.view._MARK_GAP", 8)
    rng = random.Random(seed)
    cells, ratio = [rng.randint(0, 99) for _ in range(rng.choice([0, 7, 32, 45]))], fmpq(rng.randint(3, 4), 4)
    with working(200):
        sums = DiscountedSums(fmpz_poly(cells).coeffs(), arb(ratio))
        for _ in range(4):
            starts = sorted(rng.sample(range(-12, 55), rng.choice([1, 4, 40])), reverse=True)
            for start, (plain, weighted) in zip(starts, sums.at(starts), strict=True):
                parts = [
                    (k - start, cell * ratio ** (k - start)) for k, cell in enumerate(cells) if k >= start
                ]
                assert plain == sum(part for _, part in parts)
                assert weighted == sum(i * part for i, part in parts)


def dense_compound(rng, is_long):
    sizes = sorted({rng.choice([0, 1]), 1, 2, 5, 64, *rng.sample(range(2, 64), 30)})
    # Long denominators make the slopes inexact.
    weights = {size: rng.randint(1, 2**300 if is_long else 9) for size in sizes}
    claims = {size: fmpq(weight, sum(weights.values())) for size, weight in weights.items()}
    rate = fmpq(rng.randint(1, 40), rng.choice([3, 50]))
    return er.Compound(er.Poisson(rate), er.Discrete(claims)), compound_masses(rate, claims, 420)


@pytest.mark.parametrize("seed", range(16))
def test_tables_of_masses_hold_the_truth_with_few_bits(seed, monkeypatch):
    monkeypatch.setattr(mass_tables, "_SHORTEST_BLOCK", 1)
    rng = random.Random(seed)
    (model, truths), bits = dense_compound(rng, seed % 2), rng.choice([8, 30, 100])
    found = mass_tables.poisson_masses(model._node, range(420), Effort(bits))
    for real, truth in zip(found, truths, strict=True):
        low, high = map(mpf, ends(real))
        assert low <= truth <= high and high - low < truth / 2 ** (bits - 10)


@pytest.mark.parametrize("spoiled", ["cells", "slopes"])
@pytest.mark.parametrize("seed", range(8))
def test_tables_of_masses_count_errors_that_pile_up(seed, spoiled, monkeypatch):
    monkeypatch.setattr(mass_tables, "_SHORTEST_BLOCK", 1)
    monkeypatch.setattr(mass_tables, "_MOST_LOST_BITS", 60)
    slopes_of, solve = mass_tables.slopes_of, recursion_guesses.Head.solve
    if spoiled == "slopes":
        monkeypatch.setattr(mass_tables, "slopes_of", lambda rate, claims, _: slopes_of(rate, claims, 16))
    else:
        factor = 2**40 + (-1) ** seed

        def scaled(self, carried, bits, start, length):
            cells = solve(self, carried, bits, start, length)
            return cells * factor // 2**40 if start > 64 else cells

        monkeypatch.setattr(recursion_guesses.Head, "solve", scaled)
    model, truths = dense_compound(random.Random(seed), True)
    found = mass_tables.poisson_masses(model._node, range(420), Effort(60))
    for real, truth in zip(found, truths, strict=True):
        low, high = map(mpf, ends(real))
        assert low <= truth <= high and high - low < truth


@pytest.mark.parametrize("claims", [dict.fromkeys(range(1, 101), "1/100"), {1: "1e-9", 90: "0.999999999"}])
def test_a_long_table_of_masses_has_all_digits(claims):
    masses = er.Compound(er.Poisson(9), er.Discrete(claims)).pmf(range(1600))
    points = [0, 1, 89, 700, 1599]
    single = er.Compound(er.Poisson(9), er.Discrete(claims)).pmf(points, method="windows")
    assert [str(masses[k]) for k in points] == list(map(str, single))
    assert all(mass.digits == 40 for mass in single)


@pytest.mark.parametrize("seed", range(10))
def test_nested_models_through_the_recursion_against_exact_rationals(seed, guesses, monkeypatch):
    monkeypatch.setattr("exactrisk.kernels.signed.FEWEST_TERMS", 1)
    monkeypatch.setattr("exactrisk.kernels.trials.SERIES_FROM", 1)
    rng = random.Random(seed)

    def book():
        rows = [(Fraction(rng.choice([1, 20, 33, 99, 100]), 100), rng.randint(1, 4)) for _ in range(2)]
        return er.Portfolio(*zip(*rows, (Fraction(1, 10), 1), strict=True))

    inner = er.Compound(book(), book())
    model = er.Sum(inner, er.Affine(book(), scale=rng.choice([-1, 1, 5])))
    node, tilt = model._node, rng.choice([fmpq(1), fmpq(1, 2), fmpq(17, 16)])
    origin, points = int(model._lattice.origin), range(node.low, node.high + 1)
    masses = model.pmf([origin + k for k in points], exact=True)
    weights = {
        k: fmpq(*map(int, mass.exact.as_integer_ratio())) * tilt**k
        for k, mass in zip(points, masses, strict=True)
    }
    cap = rng.choice([None, 3, 20]) if node.nonnegative else None
    frame = Frame(rng.choice([24, 40]), cap, Effort(8))
    with working(frame.bits + 64):
        window = node.window(frame, arb(tilt))
    scale = frame.one / sum(weights.values())
    assert all(c <= weights.get(k, 0) * scale for k, c in enumerate(window.cells.coeffs(), window.offset))
    assert window.beyond <= scale * sum(weight for k, weight in weights.items() if cap and k >= cap)
    assert 0 <= frame.one - window.stored < 2**20


def test_terms_that_crowd_at_the_start_keep_their_bits(monkeypatch):
    misses, by_blocks = [], recursion._Recursion.by_blocks

    def recording(self):
        misses.append((found := by_blocks(self))[1])
        return found

    monkeypatch.setattr(recursion._Recursion, "by_blocks", recording)
    claims = er.Discretize(er.Lognormal(mu=0, sigma=2), step=1, method="nearest")
    assert er.Compound(er.Poisson(100), claims).sf(2500, digits=15, method="windows").digits == 15
    assert misses and max(misses) < 2**16
