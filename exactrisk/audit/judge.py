"""Proven verdicts on single values."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from flint import arb, fmpq

from exactrisk.audit.claims import Claim
from exactrisk.errors import LimitError, NotRationalError, UnsupportedError
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import QUERIES, ask
from exactrisk.models.routes.parts import has_full_precision
from exactrisk.numbers.context import MARGIN_BITS, ROUGH_BITS, working
from exactrisk.numbers.effort import Options, bits_for
from exactrisk.numbers.exact import ZERO, dyadic, plain_point
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.real import INFINITY, Real, accuracy, ball, is_finite, is_zero, rough_log, sign
from exactrisk.numbers.value import NONNEGATIVE, Value

Verdict = Literal["pass", "fail", "undecided"]

_MOST_DIGITS = 2000
_ERROR_DIGITS = 3
_NEVER_NEGATIVE = ("pmf", "pdf", "cdf", "sf", "stop_loss")
_FIRST_DIGITS = 24
# A text up to this long is taken to be a printed double.
_LONGEST_DOUBLE = 26
# Past this, a power of two is not written out as a rational.
_LARGEST_EXPONENT = 10**6


@dataclass(frozen=True)
class Tolerance:
    rtol: fmpq
    atol: fmpq
    as_printed: bool

    def allowed(self, claim: Claim, truth: Real) -> Real:
        rounding = claim.unit / 2 if self.as_printed and claim.unit else ZERO
        return self.atol + rounding + (self.rtol * size(truth) if self.rtol else ZERO)


@dataclass(frozen=True)
class Judgement:
    """One point of a check. An error is None where it has no finite enclosure, as for a NaN.

    `correct_digits` is proven: the relative error is at most 10^−digits. `flag` names a value that
    is wrong in kind, even if it passes.
    """

    at: Any
    value: str
    truth: Value
    verdict: Verdict
    absolute_error: Value | None
    relative_error: Value | None
    ulps: Value | None
    correct_digits: int
    flag: str | None


def size(value: Real) -> Real:
    return abs(value) if isinstance(value, fmpq) else abs(value).nonnegative_part()


def _ulps(claim: Claim, truth: Real) -> Real:
    """The error in units of the format's last place at the truth."""
    number: Any = claim.number
    if (
        claim.is_printed
        and len(claim.text) <= _LONGEST_DOUBLE
        and math.isfinite(claim.as_float)
        and (claim.as_float or not number)
    ):
        number = fmpq(*claim.as_float.as_integer_ratio())
    exponent = claim.format.least_normal_exponent
    if not (least := ball(truth).abs_lower()).is_zero():
        mantissa, shift = least.man_exp()
        exponent = max(exponent, int(shift + mantissa.bit_length() - 1))
    if abs(exponent) > _LARGEST_EXPONENT:
        return size(number - truth) * arb((1, claim.format.precision - 1 - exponent))
    return size(number - truth) * dyadic(1, claim.format.precision - 1 - exponent)


def _error(real: Real) -> Value | None:
    return Value(real, _ERROR_DIGITS, NONNEGATIVE) if is_finite(real) else None


def _correct_digits(relative: Real, most: int) -> int:
    if not relative < 1:
        return 0
    digits = (
        most if is_zero(relative) else min(math.ceil(-rough_log(ball(relative).upper()) / math.log(10)), most)
    )
    while digits and not relative <= fmpq(1, 10**digits):
        digits -= 1
    return digits


def _flag(claim: Claim, truth: Value, what: str, model: Model) -> str | None:
    if isinstance(claim.number, float):
        if math.isnan(claim.number):
            return "NaN"
        return None if truth == claim.number else "infinite"
    if what in _NEVER_NEGATIVE and model._is_distribution:
        if claim.number < 0:
            return "negative"
        if claim.number == 0 and truth._real > 0:
            return "zero where the truth is positive"
    return None


def _relative_error(absolute: Real, true: Real) -> Real:
    if is_zero(absolute):
        return ZERO
    return INFINITY if is_zero(true) else absolute / size(true)


def _verdict(margin: Real) -> Verdict:
    if sign(margin) is None:
        return "undecided"
    return "fail" if margin < 0 else "pass"


def _judged(
    point: Any, claim: Claim, truth: Value, tolerance: Tolerance, flag: str | None
) -> tuple[Judgement, bool]:
    """The judgement, and whether more digits of the truth would improve it."""
    if isinstance(claim.number, float) or truth.is_infinite:
        same = truth.is_infinite and float(truth) == claim.number
        is_nan = isinstance(claim.number, float) and math.isnan(claim.number)
        distance = ZERO if same else INFINITY
        error = None if is_nan else Value(distance)
        return Judgement(
            plain_point(point), claim.text, truth, "pass" if same else "fail", error, error, error, 0, flag
        ), False
    true = truth._real
    absolute = size(claim.number - true)
    relative = _relative_error(absolute, true)
    if claim.number == 0 and sign(true):
        # The whole truth is the error, however wide its interval is.
        relative, margin = fmpq(1), tolerance.allowed(claim, ZERO) + (tolerance.rtol - 1) * size(true)
    else:
        margin = tolerance.allowed(claim, true) - absolute
    verdict = _verdict(margin)
    errors = (
        _error(absolute),
        Value(INFINITY) if relative is INFINITY else _error(relative),
        _error(_ulps(claim, true)),
    )
    judgement = Judgement(
        plain_point(point), claim.text, truth, verdict, *errors, _correct_digits(relative, truth._asked), flag
    )
    # For the digits of the error alone, the usual precision is raised once and no further.
    return judgement, verdict == "undecided" or (
        accuracy(absolute) < bits_for(_ERROR_DIGITS) and 20 < truth._asked < 60
    )


def judge(
    model: Model,
    what: str,
    points: Sequence[Any],
    claims: Sequence[Claim],
    tolerance: Tolerance,
    options: Options,
) -> list[Judgement]:
    """Raise the precision until each verdict is proven, or the model's method can give no more."""
    digits = options.get("digits", _FIRST_DIGITS)
    judgements: dict[int, Judgement] = {}
    pending = list(range(len(points)))

    def attempt(**changes: Any) -> list[int]:
        with quietly():
            truths = ask(model, what, [points[i] for i in pending], **(options | changes))  # type: ignore[arg-type]
        still = []
        with working(bits_for(digits) + MARGIN_BITS):
            for i, truth in zip(pending, truths, strict=True):
                judgements[i], wants_more = _judged(
                    points[i], claims[i], truth, tolerance, _flag(claims[i], truth, what, model)
                )
                if wants_more and accuracy(truth._real) >= bits_for(digits):
                    still.append(i)
        return still

    if not has_full_precision(model) and tolerance.rtol:
        # On a grid each digit is dear, so ask first for no more than the tolerance needs.
        with working(ROUGH_BITS):
            digits = min(digits, max(2 - math.floor(rough_log(tolerance.rtol) / math.log(10)), 2))
    pending = attempt(digits=digits)
    while pending and digits < _MOST_DIGITS:
        digits *= 3
        with suppress(LimitError):
            pending = attempt(digits=digits)
        if pending and QUERIES[what] != "nothing":
            # Only exact rationals can settle an error that equals the tolerance.
            with suppress(LimitError, NotRationalError, UnsupportedError):
                pending = attempt(digits=digits, exact=True)
    return [judgements[i] for i in range(len(points))]
