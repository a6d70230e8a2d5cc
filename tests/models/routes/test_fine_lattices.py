"""Lattices that are too fine. The references are small lattices, whose true values are cheap, under coarse units."""

import io
import json
import math
import random
import warnings

import pytest
from flint import fmpq

import exactrisk as er
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.routes import coarse, rounding_bounds, unit_choice
from exactrisk.models.routes.moved_amounts import ErrorBounds, Moving, can_spread
from exactrisk.models.routes.rounding_bounds import BothWays, Nearby
from exactrisk.models.routes.units import Units
from exactrisk.numbers import effort as efforts
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.real import ball

KINDS = ("sf", "cdf", "stop_loss", "shortfall")
LEVELS = [fmpq(999, 1000), fmpq(9, 10), fmpq(1, 2), fmpq(1, 7)]


@pytest.fixture(autouse=True)
def precision():
    with working(120):
        yield


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(efforts, "DEFAULT_BUDGET", 0.1)


def random_table(rng):
    amounts = rng.sample(range(rng.choice([0, 0, -15]), 40), rng.randint(1, 5))
    return er.Discrete({amount: rng.randint(1, 9) for amount in amounts}, normalize=True)


def random_nest(rng, depth):
    def part():
        return random_nest(rng, depth - 1)

    def portfolio():
        chances = [rng.choice([0, 0.02, 0.3, 0.9, 1]) for _ in range(4)]
        return er.Portfolio([*chances, 0.5], rng.sample(range(-5, 40), 5), rng.randint(1, 3))

    leaves = [
        lambda: random_table(rng),
        lambda: er.Layer(random_table(rng), attachment=rng.randint(0, 9), limit=rng.randint(5, 30)),
        portfolio,
    ]
    counts = [er.Poisson(2), er.Binomial(3, 0.6), er.NegativeBinomial(2, 0.7)]
    nests = [
        lambda: er.Compound(rng.choice(counts), part()),
        lambda: er.Sum(part(), part(), copies=rng.randint(1, 2)),
        lambda: er.Mixture([(0.3, part()), (0.7, part())]),
        lambda: er.Affine(part(), scale=rng.choice([-1, 2, "-1/2"]), shift=rng.randint(-9, 9)),
        lambda: er.Portfolio([0.2, 0.6], [part(), 13], 2),
    ]
    return rng.choice(nests if depth else leaves)()


def stand_ins_for(model, unit):
    # So short a width leaves the fewest bits, and so the largest chances ε.
    down, up = (coarse.rounded(model, Rounding(unit, way)) for way in ("down", "up"))
    ways = [False, True] if can_spread(model) else [False]
    return [BothWays(unit, unit, down, up), *(Nearby(unit, unit, model, Moving(unit, own)) for own in ways)]


def assert_inside(truths, found):
    for truth, wide in zip(truths, found, strict=True):
        assert ball(wide).is_finite() and ball(wide).overlaps(ball(truth))
        assert ball(truth).rad() <= 1e-12 * abs(ball(truth).mid()) + 1e-30


@pytest.mark.parametrize("seed", range(18))
def test_every_stand_in_holds_the_truth_of_any_nest(seed):
    rng = random.Random(seed)
    model = er.Sum(random_nest(rng, rng.randint(1, 2)), random_table(rng))
    quantiles = model._quantiles(LEVELS, Effort(60))
    points = [q + fmpq(rng.randint(-3, 3), 2) for q in quantiles]
    truths = {kind: model._measure(kind, points, Effort(60)) for kind in KINDS}
    for stand_in in stand_ins_for(model, rng.choice([fmpq(3, 2), fmpq(4), fmpq(7), fmpq(25)])):
        for kind in KINDS:
            assert_inside(truths[kind], stand_in.measure(kind, points, Effort(30)))
        guesses = [fmpq(rng.randint(-300, 300)) for _ in LEVELS]
        assert_inside(quantiles, stand_in.quantiles(LEVELS, guesses, Effort(30)))


@pytest.mark.parametrize("rare", [100, 0])
@pytest.mark.parametrize("spreads", [False, True])
def test_the_chance_of_a_large_error_is_counted(rare, spreads):
    # All the error comes from one amount that is rarer than ε, so a shift covers next to none of it.
    odd = 14 if rare else 16
    claim = er.Discrete({0: 1 - fmpq(1, 10**5), odd: fmpq(1, 10**5)})
    model = er.Sum(claim, er.Discrete({0: 0.5, 100: 0.5}))
    stand_in = Nearby(fmpq(10), fmpq(1, 100), model, Moving(fmpq(10), spreads))
    points = [fmpq(x, 2) for x in range(19, 42)]
    for kind in KINDS:
        assert_inside(model._measure(kind, points, Effort(60)), stand_in.measure(kind, points, Effort(8)))
    levels = [fmpq(1, 2) - fmpq(k, 4 * 10**5) for k in (-1, 0, 1, 3)]
    assert_inside(model._quantiles(levels, Effort(60)), stand_in.quantiles(levels, levels, Effort(8)))


@pytest.mark.parametrize("seed", range(10))
def test_the_errors_have_no_smaller_mgf_and_keep_within_their_reach(seed):
    rng, unit = random.Random(seed), fmpq(10)
    chances, amounts = [rng.choice([0.01, 0.4, 1]) for _ in range(30)], rng.sample(range(-50, 900), 30)
    errors = [a - Rounding(unit, "nearest").amount(fmpq(a)) for a in amounts]

    def build(values):
        claims = er.Discrete([(value, 1) for value in values], normalize=True)
        book = er.Portfolio(chances, values)
        return er.Sum(er.Affine(book, scale=-1), er.Compound(er.NegativeBinomial(3, 0.5), claims))

    true, bound = build(errors), Moving(unit, spreads=False).errors(build(amounts))
    for t in (-0.1, -0.001, 0.002, 0.08):
        assert true.mgf(t).lower <= bound.mgf(t).upper < 30 * true.mgf(t).lower
    below, above = (ErrorBounds(bound, unit).reach(side, 7).distance for side in (-1, 1))
    for chance in (true.cdf(-below, digits=5), true.sf(above, digits=5)):
        assert 1e-16 < float(chance) < math.exp(-7)


def test_errors_cancel_and_premiums_are_of_second_order():
    rng = random.Random(1)
    claims = er.Discrete(dict.fromkeys(rng.sample(range(1, 2000), 300), 1), normalize=True)
    model, x = er.Compound(er.Poisson(300), claims), [fmpq(340_000)]
    truth = model._measure("stop_loss", x, Effort(60))
    widths = {}
    for unit in (fmpq(40), fmpq(10)):
        both = stand_ins_for(model, unit)[0]
        for name, spreads in (("both", None), ("nearest", False), ("spread", True)):
            own = both if spreads is None else Nearby(unit, x[0], model, Moving(unit, spreads))
            assert_inside(truth, found := own.measure("stop_loss", x, Effort(30)))
            widths[name, int(unit)] = float(found[0].rad())
    assert widths["both", 10] > 2 * widths["nearest", 10] > 10 * widths["spread", 10]
    assert widths["spread", 40] > 10 * widths["spread", 10]


@pytest.mark.parametrize(
    "claim", [er.Poisson(30), er.Layer(er.Sum(er.Discrete({3: 0.5, 11: 0.5}), copies=3), limit=20)]
)
def test_errors_that_do_not_add_up_are_not_bounded(claim):
    assert rounding_bounds.nearby(er.Sum(claim, copies=2), fmpq(7), fmpq(7), fmpq(99), True) is None


def test_a_heavy_count_has_no_bound_on_its_errors():
    count = er.Discretize(er.Pareto(shape=3, minimum=1), step=1, method="down")
    model = er.Compound(count, er.Discrete({3: 0.5, 11: 0.5}))
    assert rounding_bounds.nearby(model, fmpq(7), fmpq(7), fmpq(99), False) is None


def test_a_large_premium_needs_no_finite_mean():
    heavy = er.Discretize(er.Pareto(shape=0.8, minimum=10), step=10, method="down")
    model, kind, x = er.Sum(heavy, er.Portfolio(0.3, [3, 7, 14], 5)), "shortfall", [fmpq(100)]
    found = Nearby(fmpq(2), fmpq(100), model, Moving(fmpq(2), spreads=False)).measure(kind, x, Effort(30))
    assert_inside(model._measure(kind, x, Effort(60)), found)
    assert found[0].rad() < 10


@pytest.mark.parametrize(("method", "unit"), [("down", 4), ("up", 6), ("nearest", 6), ("mean", 4)])
def test_a_discretised_law_with_no_rounding_of_its_own_is_enclosed(method, unit):
    count = er.ZeroModified(er.Sum(er.Discrete({0: 0.5, 7: 0.3, 11: 0.2}), copies=2), p0=0.2)
    for inner in (count, er.Sum(count, er.Discrete({-5: 0.5, 1: 0.5}))):
        model, points = er.Discretize(inner, step=3, method=method), range(-9, 30)
        down, up = (coarse.rounded(model, Rounding(fmpq(unit), way)) for way in ("down", "up"))
        for x in points:
            assert down.sf(x).exact <= model.sf(x).exact <= up.sf(x).exact
        assert up.mean().exact - down.mean().exact <= 2 * (unit + 3)


def test_units_divide_most_amounts():
    book = er.Portfolio(0.1, [*range(750, 30_000, 750), "1234.56", "99.01"])
    units = Units.of(er.Sum(book, copies=2))
    assert (units.finest, units.divisor) == (fmpq(1, 100), 750)
    assert (units.at_most(fmpq(200)), units.at_least(fmpq(200)), units.at_least(fmpq(1, 999))) == (
        150,
        375,
        fmpq(1, 100),
    )


def events():
    rng = random.Random(2)
    amounts = rng.sample(range(1, 3000), 200)
    return er.Compound(er.Poisson(3), er.Discrete(dict.fromkeys(amounts, 1), normalize=True))


def in_fine_steps(model):
    """All but the same law, on a lattice of 1e-12."""
    return er.Sum(model, er.Discrete({0: 1 - fmpq(1, 10**30), "1e-12": fmpq(1, 10**30)}))


@pytest.fixture
def paid_units(monkeypatch):
    paid, pay = [], unit_choice.Refinement._pay_for

    def noted(self, unit, best):
        found = pay(self, unit, best)
        paid.append(unit)
        return found

    monkeypatch.setattr(unit_choice.Refinement, "_pay_for", noted)
    return paid


def assert_near(value, truth):
    assert value.lower - 1e-9 <= truth.upper and truth.lower <= value.upper + 1e-9


@pytest.mark.parametrize(
    ("query", "at", "digits"),
    [
        ("quantile", 0.99, 3),
        ("tvar", 0.99, 4),
        ("sf", 9000, 2),
        ("stop_loss", 9000, 4),
        ("limited_mean", 9000, 5),
    ],
)
def test_digits_that_are_reached_need_no_warning(query, at, digits):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = getattr(in_fine_steps(events()), query)(at, digits=digits)
    assert_near(found, getattr(events(), query)(at, digits=15))
    assert (found.digits, found.routes) == (digits, ("grid",))


def test_later_queries_share_the_finest_unit(little_work, paid_units):
    model, truth = in_fine_steps(events()), events()
    with pytest.warns(er.PrecisionWarning, match="rounded to a unit of"):
        first = model.quantile([0.9, 0.99], budget=0.1)
        paid_units.clear()
        again, tail = model.quantile(0.99, budget=0.1), model.sf(9000, budget=0.1)
    assert not paid_units and first[1].digits >= 2 and tail.digits >= 1
    assert first[1].lower <= again.lower and again.upper <= first[1].upper
    assert_near(again, truth.quantile(0.99, method="windows"))
    assert_near(tail, truth.sf(9000, method="windows"))


def test_round_amounts_with_a_few_odd_cents_keep_their_digits():
    round_ones = dict.fromkeys(range(75_000, 3_000_000, 75_000), 1)
    odd = {"150000.01": 1, "299999.98": 1}
    fine, plain = (
        er.Compound(er.Poisson(5), er.Discrete([*round_ones.items(), *own.items()], normalize=True))
        for own in (odd, {150_000: 1, 300_000: 1})
    )
    assert abs(float(fine.quantile(0.995, digits=8)) - float(plain.quantile(0.995))) < 1
    # No total is near this point, so the unit repays every digit.
    assert str(fine.sf(20_010_000, digits=30)) == str(plain.sf(20_010_000, digits=30))


def test_a_near_point_is_not_rounded_for_a_far_one(little_work):
    model = er.Compound(er.Poisson(2), er.Discrete({1: 0.4, 3: 0.4, 123_456_789: 0.1, 987_654_321: 0.1}))
    near, far = model.cdf([5, 10**9], digits=10, budget=0.1)
    assert (near.digits, far.digits, "grid" in far.routes) == (10, 10, True)
    assert model.quantile(0.5, budget=0.1).exact == 5


NESTS = {
    "layers": lambda model: er.Sum(er.Layer(model, attachment=3000, limit=5000), copies=2),
    "discretised": lambda model: er.Sum(er.Discretize(model, step=10, method="mean"), copies=2),
    "mixture": lambda model: er.Mixture([(0.5, model), (0.5, er.Poisson(9))]),
    "with a count": lambda model: er.Sum(model, er.Affine(er.Poisson(3), scale=77)),
}


@pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")
@pytest.mark.parametrize("name", NESTS)
def test_a_nested_lattice_is_not_refused(little_work, name):
    fine, plain = NESTS[name](in_fine_steps(events())), NESTS[name](events())
    for query, at in (("quantile", 0.7), ("stop_loss", 4000)):
        found = getattr(fine, query)(at, digits=2, budget=0.3)
        assert_near(found, getattr(plain, query)(at, digits=10, method="windows"))
        assert found.digits >= 1


def test_a_discretised_tail_is_as_sharp_as_the_tail_inside(little_work):
    fine, plain = (er.Discretize(own, step=70, method="down") for own in (in_fine_steps(events()), events()))
    found = fine.sf(9000, digits=2, budget=0.1)
    assert_near(found, plain.sf(9000))
    assert found.digits == 2


def test_a_fine_sum_beside_continuous_claims_goes_onto_their_grid():
    claims = er.Discrete({"1234.56": 0.5, "7000.01": 0.5})
    model = er.Sum(er.Compound(er.Poisson(1), claims), er.Exponential(scale=1000))
    # No claim, or just one of the smaller.
    truth = math.exp(-1) * (1 - math.exp(-2) + (1 - math.exp(-0.76544)) / 2)
    found = model.cdf(2000, digits=2, method="grid")
    assert found.lower < truth < found.upper and found.digits == 2
    assert model.quantile(truth, digits=2, method="grid").digits == 2


@pytest.mark.parametrize("options", [{"exact": True}, {"method": "windows"}])
def test_a_forced_route_never_rounds(options):
    for query in ("sf", "quantile"):
        with pytest.raises((er.LimitError, er.NotRationalError)):
            getattr(in_fine_steps(events()), query)(0.99 if query == "quantile" else 9000, **options)


@pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")
def test_a_unit_of_the_users_gets_the_sharper_bounds():
    rng = random.Random(3)
    content = "rate,loss\n" + "".join(f"0.5,{loss}\n" for loss in rng.sample(range(1, 1000), 200))

    def read(**options):
        return er.read_events(io.StringIO(content), **options)

    true, enclosed, down, up = read(), *(read(unit=10, rounding=own) for own in ("enclose", "down", "up"))
    for query, at, gain in [("stop_loss", 60_000, 8), ("tvar", 0.99, 8), ("quantile", 0.99, 1.5)]:
        truth, found, low, high = (getattr(own, query)(at, digits=12) for own in (true, enclosed, down, up))
        assert found.lower <= truth.lower and truth.upper <= found.upper
        assert gain * (found.upper - found.lower) < high.upper - low.lower


def test_a_command_names_the_unit_and_warns_once(cli, tmp_path, little_work):
    rng = random.Random(4)
    rows = "".join(f"0.02,{rng.randint(1, 10**9) / 100}\n" for _ in range(100))
    (path := tmp_path / "events.csv").write_text("rate,loss\n" + rows)
    run = cli("summary", path, "--budget", 0.1)
    assert run.code == 0 and run.err.count("warning") == 1 and "--budget" in run.err
    assert "rounded to" in run.out.splitlines()[-1] and "0.995  [" in run.out
    asked = ("table", path, "--what", "quantile", "--at", 0.99, "--digits", 2, "--format")
    run = cli(*asked, "json")
    assert not run.err and json.loads(run.out)["format"] == 1 and json.loads(run.out)["rounded_to"]
    assert cli(*asked, "csv").err.startswith("The amounts were rounded to a unit of")
