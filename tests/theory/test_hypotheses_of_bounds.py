"""Bounds at the edges of their hypotheses."""

import pytest

from exactrisk import (
    Discrete,
    Discretize,
    Lomax,
    Pareto,
    Poisson,
    UndefinedError,
)
from exactrisk.theory import (
    cut_count_bounds,
    kesten_bound,
    stop_loss_difference,
    stop_loss_gap,
)


class TestHypothesesOfBounds:
    def test_the_stop_loss_bounds_need_a_count_with_a_finite_mean(self):
        count = Discretize(Pareto(shape=0.5, minimum=1), step=1, method="mean")
        claims = Discrete({1: 0.5, 2: 0.5})
        for function in (stop_loss_difference, stop_loss_gap):
            for counts in ((count, Poisson(1)), (Poisson(1), count)):
                with pytest.raises(UndefinedError):
                    function(*counts, claims, 2)
        with pytest.raises(UndefinedError):
            cut_count_bounds(count, claims, 2, order=2)

    def test_kestens_bound_below_zero(self):
        assert kesten_bound(Poisson(0.01), Lomax(shape=1, scale=1), -1).exact == 1
