"""Risk measures at the ends of the support."""

import io
from fractions import Fraction

import pytest
from helpers import assert_proves

from exactrisk import (
    Affine,
    LimitError,
    Poisson,
    read_events,
    read_portfolio,
)


class TestEndsOfTheSupport:
    def test_a_cte_that_may_not_exist_is_refused(self):
        book = read_portfolio(io.StringIO("q,amount\n0.5,1234.56\n"), unit=1)
        with pytest.raises(LimitError, match="may be undefined"):
            book.cte(0.9, digits=3)
        assert_proves(book.cte(0.1, digits=2), "1234.56", 2)

    def test_a_cte_with_one_value_left_is_exact(self):
        gains = Affine(Poisson(3), scale=-1)
        last, earlier = gains.cte([0.9, 0.7])
        assert last.exact == 0
        assert_proves(earlier, Fraction(-3, 4))

    @pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")
    def test_an_enclosed_var_of_losses_is_not_negative(self):
        events = read_events(io.StringIO("rate,loss\n2.5,1200\n0.01,5000000\n"), unit=100_000)
        var = events.quantile(0.9, digits=3)
        assert var.lower == 0 and 6000 in var and var.upper < 600_000
