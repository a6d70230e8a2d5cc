"""The errors and warnings that exactrisk raises."""

from collections.abc import Sequence
from typing import Any


class ExactRiskError(ValueError):
    """Base of every error that exactrisk raises on purpose."""


class InputError(ExactRiskError):
    """An argument, an expression or a file is not valid."""


class LimitError(ExactRiskError):
    """The work asked for is past a stated limit."""


class TooManyPoints(LimitError):
    """A window would be too long. Models turn this into advice on the unit."""

    points = 0.0


class OverBudget(LimitError):
    """A step would take more work than the query has left. Routes answer it with a wider interval."""


class FallsShort(LimitError):
    """A route got true enclosures, but not the digits. The planner keeps them while it tries later routes."""

    def __init__(self, reason: str, values: Sequence[Any] = ()) -> None:
        super().__init__(reason)
        self.values = list(values)


class UndefinedError(ExactRiskError):
    """The quantity does not exist, like the mean of a Cauchy law."""


class UnsupportedError(ExactRiskError):
    """No proven method covers this quantity for this model."""


class NotRationalError(ExactRiskError):
    """`exact=True` was asked of a result that is not known to be rational."""


class PrecisionWarning(UserWarning):
    """A result is a true interval, but has fewer digits than were asked for."""


class InputWarning(UserWarning):
    """The input was accepted after a change that the caller should know of."""
