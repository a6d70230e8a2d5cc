"""The columns of a portfolio."""

import pytest

from exactrisk import (
    InputError,
    Portfolio,
)


def test_a_set_is_no_column():
    with pytest.raises(InputError, match="no order"):
        Portfolio({0.01, 0.02, 0.03}, [1, 10, 100])
