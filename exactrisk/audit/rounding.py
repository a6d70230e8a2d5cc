"""Correctly rounded floats: the precision rises until both ends of the interval round alike."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Unpack

import gmpy2
import numpy as np
from flint import fmpq

from exactrisk.audit.claims import BINARY32, BINARY64, Binary
from exactrisk.errors import InputError, LimitError, NotRationalError
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import ask
from exactrisk.numbers.context import MARGIN_BITS, working
from exactrisk.numbers.effort import Options, bits_for
from exactrisk.numbers.exact import to_mpq
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.real import accuracy
from exactrisk.numbers.value import Value


def context(own: Binary) -> Any:
    """IEEE arithmetic with gradual underflow. MPFR puts the point before the first bit."""
    least = own.least_normal_exponent - own.precision + 2
    return gmpy2.context(precision=own.precision, emax=own.max_exponent + 1, emin=least, subnormalize=True)


def _nearest(value: Value) -> Any:
    """The value rounded in gmpy2's current context, or None if its ends round apart."""
    real, limits = value._real, gmpy2.get_context()
    if value.is_infinite or isinstance(real, fmpq):
        return gmpy2.mpfr(to_mpq(real) if isinstance(real, fmpq) else float(value))
    ends = []
    with working(bits_for(value._asked) + MARGIN_BITS):
        for end in (real.lower(), real.upper()):
            mantissa, exponent = map(int, end.man_exp())
            # Far outside the format's range only the side matters.
            size = mantissa.bit_length()
            exponent = max(min(exponent, limits.emax + 2 - size), limits.emin - 4 - size)
            exact = gmpy2.mpq(mantissa) * gmpy2.mpq(2) ** exponent
            ends.append(gmpy2.mpfr(exact))
    return ends[1] if ends[0] == ends[1] else None


def rounded_query(model: Model, what: str, points: Sequence[Any], **options: Unpack[Options]) -> list[Any]:
    """A query's true values, each rounded to the nearest number of gmpy2's current context."""
    found: dict[int, Any] = {}
    # A digit is over 3 bits. A value near a tie gets more digits, and only exact arithmetic proves a tie.
    pending, first = list(range(len(points))), gmpy2.get_context().precision // 3 + 6
    for digits, exact in ((first, False), (3 * first, False), (first, True), (40 * first, False)):
        settings: Any = options | {"digits": digits, "exact": exact}
        with quietly(), suppress(*([NotRationalError, LimitError] if exact else [])):
            values = dict(
                zip(pending, ask(model, what, [points[i] for i in pending], **settings), strict=True)
            )
            found |= {i: number for i, value in values.items() if (number := _nearest(value)) is not None}
            pending = [i for i in pending if i not in found]
            if not pending:
                return [found[i] for i in range(len(points))]
            if any(accuracy(values[i]._real) < bits_for(digits) for i in pending):
                break
    raise LimitError(
        f"{what} at {points[pending[0]]} cannot be proven to enough digits to round it correctly"
    )


def nearest_floats(
    model: Model, what: str, points: Sequence[Any], to: str, **options: Unpack[Options]
) -> list[Any]:
    """As Python floats for "binary64", and NumPy singles for "binary32"."""
    if to not in ("binary32", "binary64"):
        raise InputError(f"results are rounded to binary64 or binary32, not {to!r}")
    with context(BINARY64 if to == "binary64" else BINARY32):
        numbers = list(map(float, rounded_query(model, what, points, **options)))
    return numbers if to == "binary64" else list(map(np.float32, numbers))
