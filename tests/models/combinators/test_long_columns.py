"""Portfolios and tables that are kept in columns, against the same ones in blocks and lists."""

import pickle
import random
from fractions import Fraction

import pytest
import sympy
from flint import fmpq

from exactrisk import ClaimCount, Compound, Discrete, InputError, InputWarning, Poisson, Portfolio
from exactrisk.kernels.trials import Trials
from exactrisk.models.combinators import policies, portfolio
from exactrisk.models.combinators.enclosed import rounded
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.families import discrete


@pytest.fixture
def both_ways(monkeypatch):
    """Builds a model in columns however short it is, and then plainly."""
    monkeypatch.setattr(portfolio, "_FEW_AMOUNTS", 0)

    def build(make):
        for length in (0, 10**9):
            monkeypatch.setattr(policies, "LONG_COLUMN", length)
            monkeypatch.setattr(discrete, "LONG_COLUMN", length)
            yield make()

    return build


def random_amounts(rng, length):
    size, bottom = rng.choice([5, 10**6, 2**61, 10**30]), rng.choice([1, 100, 21])
    least = rng.choice([0, 1, 1, -size])
    return [Fraction(rng.randint(least, size), bottom) for _ in range(length)]


def random_book(rng):
    places = rng.choice([1, 9, 18, 19, 25])
    rates = [0, 1, Fraction(1, 4), *(Fraction(rng.randrange(10**places), 10**places) for _ in range(9))]
    counts = rng.choice([[1], [0, 1, 2], [1, 2**61], [10**28]])
    length = rng.randint(1, 25)
    return rng.choices(rates, k=length), random_amounts(rng, length), rng.choices(counts, k=length)


def assert_alike(fast, plain):
    assert fast == plain and hash(fast) == hash(plain)
    assert pickle.loads(pickle.dumps(fast)) == plain
    assert (fast._support, fast._lattice, fast._symbols) == (plain._support, plain._lattice, plain._symbols)
    for query in ("moment", "cumulant", "factorial_moment"):
        found, wanted = (getattr(model, query)(range(5), exact=True) for model in (fast, plain))
        assert [value.exact for value in found] == [value.exact for value in wanted]


def spelled(blocks):
    return sorted((step, list(r.numerators), r.denominator, list(r.counts)) for step, r in blocks)


def groups(blocks):
    return [(step, rates.items()) for step, rates in blocks]


@pytest.mark.parametrize("seed", range(40))
def test_portfolios(seed, both_ways):
    rng = random.Random(seed)
    columns = random_book(rng)
    fast, plain = both_ways(lambda: Portfolio(*columns))
    assert fast._paying is not None and plain._paying is None
    assert_alike(fast, plain)
    assert spelled(fast._blocks) == spelled(plain._blocks)
    assert spelled(fast._all_blocks) == spelled(plain._all_blocks)
    assert_alike(ClaimCount(fast), ClaimCount(plain))
    if fast._lattice.span:
        assert (fast._node.low, fast._node.high) == (plain._node.low, plain._node.high)
        if isinstance(plain._node, Trials):
            assert groups(fast._node.blocks) == groups(plain._node.blocks)
    rounding = Rounding(fmpq(rng.choice([1, 7, 10**5]), 2), rng.choice(["down", "up", "nearest"]))
    assert_alike(rounded(fast, rounding), rounded(plain, rounding))


@pytest.mark.parametrize("amounts", [[3, 6, 6, 0], [-2, 1, 1, 5], [0.5, 1.25, 1.25, 2]])
def test_tails_of_portfolios(amounts, both_ways):
    books = both_ways(lambda: Portfolio([1, 0.25, 0.1, 0.5], amounts, [1, 2, 3, 1]))
    fast, plain = ([value.exact for value in book.sf(range(-3, 12), exact=True)] for book in books)
    assert fast == plain and len(set(fast)) > 2


@pytest.mark.parametrize(
    "columns",
    [
        ([sympy.Symbol("q", positive=True), 0.5], [1, 2], 3),
        ([0.1, 0.5], [sympy.Symbol("a", positive=True), 2], 3),
        ([0.1, 0.5], [1, 2], [sympy.Symbol("n", positive=True, integer=True), 2]),
        ([0.1, 0.5], [Poisson(2), 2], [2, 3]),
        (["1/3", 0.5, "1/7"], [1, 1, 2], 1),
        ([1e-50, 0.5], [1, 2], 1),
    ],
)
def test_other_policies_stay_in_blocks(columns, both_ways):
    long, short = both_ways(lambda: Portfolio(*columns))
    assert long._paying is None and long == short and long.variance() == short.variance()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([0.5, 1.5, 2.5], 1, 1), r"probability\[1\] must be .* not 1.5"),
        (([0.5, float("nan")], 1, 1), r"probability\[1\] must be a finite"),
        ((0.5, [1, True], 1), r"amount\[1\] must be a number"),
        ((0.5, 1, [1, 2.5, 3]), r"count\[1\] must be a whole number"),
        ((0.5, 1, [1, -1, -2]), r"count\[1\] must not be negative"),
    ],
)
def test_the_first_bad_value_is_named(columns, message, both_ways):
    with pytest.raises(InputError, match=message):
        next(both_ways(lambda: Portfolio(*columns)))


@pytest.mark.parametrize("seed", range(40))
def test_tables(seed, both_ways):
    rng = random.Random(seed)
    weights = [1, *rng.choices([0, 1, 2**61, Fraction(1, 3), Fraction(7, 10**20)], k=rng.randrange(20))]
    table = list(zip(random_amounts(rng, len(weights)), weights, strict=True))
    table += [(3 - amount, weight) for amount, weight in table] * (seed % 4 == 0)
    fast, plain = both_ways(lambda: Discrete(table, normalize=True))
    assert fast._columns is not None and plain._columns is None
    assert (fast._amounts, fast._masses, repr(fast)) == (plain._amounts, plain._masses, repr(plain))
    assert fast._centre_of_symmetry() == plain._centre_of_symmetry()
    assert_alike(fast, plain)
    assert_alike(Compound(Poisson(3), fast), Compound(Poisson(3), plain))
    if fast._lattice.span:
        assert (fast._node.indices, fast._node.masses()) == (plain._node.indices, plain._node.masses())
    rounding = Rounding(fmpq(7, 2), rng.choice(["down", "up", "nearest"]))
    in_columns, _ = both_ways(lambda: rounded(fast, rounding))
    assert_alike(in_columns, rounded(plain, rounding))


def test_the_masses_of_a_long_table_are_checked():
    table = dict.fromkeys(range(1000), 0.001)
    with pytest.raises(InputError, match=r"sum to 1\.5, not 1"):
        Discrete(table | {-1: 0.5})
    with pytest.raises(InputError, match="the probability of 7 must not be negative"):
        Discrete(table | {7: -0.001, 8: 0.003})
    with pytest.warns(InputWarning, match="rescaled"):
        assert sum(Discrete(table | {-1: 1e-12})._masses) == 1
    assert repr(Discrete(table)) == "Discrete(<1,000 entries>)"
