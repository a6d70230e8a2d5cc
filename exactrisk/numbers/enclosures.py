"""Putting together what two methods prove of one number."""

from flint import fmpq

from exactrisk.numbers.real import Real, ball, is_finite


def common(first: Real, second: Real) -> Real:
    """What two enclosures of one number share."""
    if isinstance(first, fmpq) or not is_finite(second):
        return first
    if isinstance(second, fmpq) or not is_finite(first):
        return second
    # The intersection is rounded, which could cost the narrower ball its digits.
    if first.contains(second) or second.contains(first):
        return second if first.contains(second) else first
    return first.intersection(ball(second))
