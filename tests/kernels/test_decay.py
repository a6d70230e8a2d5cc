"""The bound on how a generating function decays around a circle."""

import pytest
from flint import arb, fmpq

import exactrisk as er
from exactrisk.kernels.peaks import turn
from exactrisk.numbers.context import working


@pytest.mark.parametrize("angle", [fmpq(1, 5000), fmpq(1, 300), fmpq(1, 7), fmpq(1, 2)])
def test_the_pairs_of_a_long_table_give_its_whole_modulus(angle):
    node = er.Discrete({k: 1 + k % 3 for k in range(300) if k % 7 != 5}, normalize=True)._node
    with working(200):
        tilt = arb(65) / 64
        lost = sum(w * (1 - turn(angle * a).real) for a, w in node.decay(tilt).items())
        modulus = abs(node.pgf_at_all([turn(angle) * tilt])[0]) / node.norm(tilt)
        assert abs(1 - 2 * lost - modulus**2) < 1e-30
