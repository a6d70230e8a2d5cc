"""Columns of rationals, against the same work on each number by itself."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from exactrisk.models.core.lattice import common_span
from exactrisk.models.core.rounding import Rounding
from exactrisk.numbers.exact import to_rational
from exactrisk.numbers.rationals import Rationals, read_in_bulk, summed_by, weighted_power_sums


def numbers(rng):
    """Their sizes lie on both sides of where machine integers overflow."""
    size = 2 ** rng.choice([3, 30, 31, 32, 56, 61, 62, 63, 64, 200, 1100])
    bottoms = rng.choice([[1], [1, 4, 100], [3, 7, 10**20], range(10**9, 10**9 + 99)])
    tops = [size - 1, -size, 0, *(rng.randrange(-size // 4, size) for _ in range(30))]
    return [fmpq(rng.choice(tops), rng.choice(bottoms)) for _ in range(40)]


@pytest.mark.parametrize("seed", range(150))
def test_arithmetic(seed):
    rng = random.Random(seed)
    xs, ys = numbers(rng), numbers(rng)
    first, second = Rationals.of(xs), Rationals.of(ys)
    assert first.listed() == xs and first.at(-1) == xs[-1]
    assert (first.least(), first.greatest(), first.total()) == (min(xs), max(xs), sum(xs))
    assert first.span() == common_span(xs)
    assert all(x.q == 1 for x in first.telling_values()) == all(x.q == 1 for x in xs)
    assert (first * second).listed() == [x * y for x, y in zip(xs, ys, strict=True)]
    assert weighted_power_sums(first, second, 3) == [
        sum(y * x**n for x, y in zip(xs, ys, strict=True)) for n in range(3)
    ]
    keys, sums = summed_by(first, second)
    assert keys.listed() == sorted(set(xs))
    assert sums.listed() == [sum(y for x, y in zip(xs, ys, strict=True) if x == key) for key in keys.listed()]
    for direction in ("down", "up", "nearest"):
        rounding = Rounding(fmpq(rng.choice([1, 2, 2**40, 10**30]), rng.choice([1, 2, 3, 10**19])), direction)
        assert rounding.amounts(first).listed() == list(map(rounding.amount, xs))


KINDS = [
    lambda rng: rng.randrange(-(10 ** rng.choice([2, 19])), 10**18),
    lambda rng: np.int64(rng.randrange(-(2**63), 2**63)),
    lambda rng: round(rng.uniform(-1e6, 1e6), 2),
    lambda rng: round(rng.random(), rng.choice([3, 15])),
    lambda rng: round(rng.uniform(0, 100), 14),
    lambda rng: rng.choice([7, 0.1, 1e15, -0.0, 1e22, 1e23, 2.0**53 + 2]),
    lambda rng: np.float64(rng.random() * 10.0 ** rng.randint(-30, 30)),
    lambda rng: rng.choice([Fraction(rng.randint(-9, 9), 7), fmpq(1, 3), 5]),
    lambda rng: rng.choice(["-0.50", "012", "1.5E-07", "3e+20", Decimal("1.10"), Decimal("1E+3")]),
    lambda rng: rng.choice(["1e5", "25e3"]),
]


@pytest.mark.parametrize("kind", KINDS)
def test_reading_in_bulk(kind):
    rng = random.Random(1)
    for length in [1, 2, 3, 200] * 10:
        values = [kind(rng) for _ in range(length)]
        assert read_in_bulk(values).listed() == list(map(to_rational, values))


@pytest.mark.parametrize(
    "values",
    [
        [],
        [1, True],
        [0.5, float("nan")],
        [float("inf")],
        [1e-300],
        [0.5, 2**53 + 1],
        ["1 2"],
        [np.float32(0.1)],
    ],
)
def test_what_is_left_to_be_read_one_by_one(values):
    assert read_in_bulk(values) is None
