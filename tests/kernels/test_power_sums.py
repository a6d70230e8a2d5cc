"""The fast power sums against plain summing."""

import random

import pytest

from exactrisk.kernels.power_sums import digit_power_sums, direct_power_sums, tree_power_sums


@pytest.mark.parametrize("bits", [1, 20, 30, 31, 32, 47, 62])
def test_power_sums_by_digits_and_by_summing(bits):
    rng = random.Random(bits)
    numerators = [*(rng.getrandbits(bits) for _ in range(2100)), 0, 2**bits - 1, 2**bits - 1]
    for counts in ([1] * 2103, [*(rng.getrandbits(31) for _ in range(2102)), 2**31 - 1]):
        assert digit_power_sums(numerators, counts, 14) == direct_power_sums(numerators, counts, 14)


def test_power_sums_by_tree_and_by_summing():
    numerators = random.Random(0).sample(range(10**9), 101)
    assert tree_power_sums(numerators, 12) == direct_power_sums(numerators, [1] * 101, 12)
