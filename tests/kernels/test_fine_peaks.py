"""The search of a fine circle, against V from NumPy's transform and from balls."""

import math
import random

import numpy as np
import pytest
from flint import arb, fmpq

from exactrisk.kernels import fine_peaks, waves
from exactrisk.kernels.fine_peaks import FineDecay, differences, to_waves
from exactrisk.numbers.context import working


def plain(weights, size):
    """V at j/size of a turn, for j up to size/2."""
    folded = np.bincount([a % size for a in weights], list(map(float, weights.values())), size)
    return folded.sum() - np.fft.rfft(folded).real


def drawn(rng, count, amount, scale=1):
    return {amount(): fmpq(scale * rng.randint(1, 4), 2) for _ in range(count)}


def test_roots_of_unity_are_within_their_stated_error():
    rng = random.Random(0)
    angles = [0, 2**63, 2**64 - 1, 2**34 - 1, *(rng.getrandbits(64) for _ in range(300))]
    with working(80):
        for angle, root in zip(angles, waves.roots_of_unity(np.array(angles, dtype=np.uint64)), strict=True):
            sine, cosine = arb.sin_cos_pi_fmpq(fmpq(angle, 2**63))
            assert (cosine - root.real).abs_upper() ** 2 + (sine - root.imag).abs_upper() ** 2 < arb(2) ** -54


@pytest.mark.parametrize("seed", range(4))
def test_values_are_lower_bounds_and_close(seed):
    rng = random.Random(seed)
    weights = drawn(rng, rng.choice([1, 40]), lambda: 1 + rng.getrandbits(rng.choice([5, 30, 59])))
    angles = [0, *(rng.getrandbits(rng.choice([20, 64])) for _ in range(40))]
    with working(120):
        found = to_waves(weights).at(np.array(angles, dtype=np.uint64))
        for angle, value in zip(angles, found, strict=True):
            truth = sum(w * (1 - arb.cos_pi_fmpq(fmpq(a * angle, 2**63))) for a, w in weights.items())
            assert value <= truth < value + 1e-4


@pytest.mark.parametrize("bits", [1, 4, 7, 12, 16, 18])
def test_the_transform_finds_exactly_the_low_points(bits):
    rng = random.Random(bits)
    weights = drawn(rng, 30, lambda: rng.randint(1, 10**6))
    values = plain(weights, 2**bits)
    enough = float(np.quantile(values, 0.3)) + 0.01
    found = np.zeros(len(values), dtype=bool)
    found[np.concatenate(list(to_waves(weights).low_points(bits, enough)))] = True
    assert found[values < enough].all() and not found[values > enough + 1e-4].any()


@pytest.mark.parametrize("stride", [1, 3])
def test_differences_stay_below_v(stride):
    # Near the axis, two amounts on either side of a whole turn meet the inequality's limit.
    weights, size = {a: fmpq(1 + a % 2, 100) + 1 for a in range(1001, 1400, 2)}, 3**9
    paired = differences(to_waves(weights), stride)
    lower = {}
    for amount, weight in zip(paired.amounts.tolist(), paired.weights, strict=True):
        lower[amount] = lower.get(amount, 0) + weight
    assert (plain(lower, size) <= plain(weights, size) + 1e-9).all()
    assert sum(lower.values()) > float(sum(weights.values())) / 5
    two = differences(to_waves({999: fmpq(1), 1001: fmpq(9)}), 1)
    assert two.amounts.tolist() == [2] and two.weights[0] <= 1 / 4


BOOKS = {
    "spread": lambda rng: drawn(rng, 300, lambda: rng.randint(1, 20_000)),
    "all near one size": lambda rng: drawn(rng, 300, lambda: rng.randint(9_500, 10_500)),
    "round hundreds, a few odd": lambda rng: (
        drawn(rng, 200, lambda: 100 * rng.randint(1, 300)) | drawn(rng, 5, lambda: rng.randint(1, 30_000))
    ),
    "the small ones are round": lambda rng: (
        drawn(rng, 200, lambda: 50 * rng.randint(1, 200))
        | drawn(rng, 200, lambda: rng.randint(10_000, 30_000))
    ),
    "one more than a multiple": lambda rng: drawn(rng, 300, lambda: 37 * rng.randint(1, 600) + 1),
    "heavy": lambda rng: drawn(rng, 300, lambda: rng.randint(1, 20_000), 10),
}


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.parametrize("quick_bits", [1, 22])
def test_every_node_that_is_skipped_is_past_the_goal(name, quick_bits, monkeypatch):
    monkeypatch.setattr(fine_peaks, "_QUICK_BITS", quick_bits)
    rng = random.Random(quick_bits)
    weights, size, goal = BOOKS[name](rng), rng.choice([3**7 * 5**3, 3**4 * 5**5]), 30
    is_needed = np.zeros(size // 2 + 1, dtype=bool)
    is_needed[FineDecay(weights, goal).needed(size, math.inf, math.inf)] = True
    is_low = plain(weights, size) < goal
    assert is_needed[is_low].all() and is_needed.sum() <= 4 * is_low.sum() + 200


def test_a_narrow_peak_between_the_points_of_the_transform_is_found():
    # V is 0 at each 97th of a turn, and far above the goal a little way off.
    weights, size = {97 * k: fmpq(1) for k in range(50, 250)}, 97 * 10_001
    needed = set(FineDecay(weights, 2).needed(size, math.inf, math.inf))
    assert {10_001 * k for k in range(49)} <= needed and len(needed) < 1000


def test_the_dip_is_deep_enough_for_a_peak_in_the_middle_of_an_arc():
    wave, turns = to_waves({1000: fmpq(3)}), 1e-5
    assert 3 * (1 - math.cos(1000 * math.pi * turns)) <= wave.dip * turns**2


def test_weights_are_rounded_down_or_left_out():
    with working(100):
        weights = {1: fmpq(1, 10), 2: arb(3, 1), 3: arb(0, 1), 4: arb.nan(), 2**64 + 5: fmpq(1)}
        found = to_waves(weights)
        assert found.amounts.tolist() == [1, 2]
        assert arb(found.weights[0]) < fmpq(1, 10) and 1.9 < found.weights[1] <= 2


def test_the_transform_leaves_the_arcs_on_both_sides_of_a_low_point():
    search = FineDecay({97 * k: fmpq(1) for k in range(50, 250)}, 2)
    bits, (starts, lengths) = search._bits(search.waves), search._by_transform(search.waves)
    low = np.flatnonzero(plain({97 * k: 1 for k in range(50, 250)}, 2**bits) < 2 + search.waves.dip / 4**bits)
    assert set(lengths.tolist()) == {2 ** (64 - bits)}
    assert set((starts // lengths).tolist()) >= {*(low[1:] - 1), *low[low < 2**bits // 2]}


def test_a_hopeless_search_is_given_up():
    rng = random.Random(0)
    assert math.isinf(FineDecay(drawn(rng, 20, lambda: rng.randint(1, 10**6)), 100).least_seconds)
    assert FineDecay(drawn(rng, 300, lambda: rng.randint(1, 10**15)), 100).needed(10**17 + 1, 1e4, 10) is None
    thousands = drawn(rng, 300, lambda: 100_000 * rng.randint(1, 400)) | {1: fmpq(1)}
    assert FineDecay(thousands, 30).needed(10**10 + 1, 1e4, 0.05) is None
