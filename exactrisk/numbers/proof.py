"""The precision loop: repeat a computation with more bits until its digits are proven."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from types import FrameType

from flint import fmpq

from exactrisk import progress
from exactrisk.errors import InputWarning, LimitError, NotRationalError, OverBudget, PrecisionWarning
from exactrisk.numbers.array import Values
from exactrisk.numbers.context import ROUGH_BITS, working
from exactrisk.numbers.effort import Effort, attempting, bits_for
from exactrisk.numbers.provenance import noting_routes
from exactrisk.numbers.real import UNKNOWN, Imprecise, Real, accuracy, is_finite, is_infinite, sign
from exactrisk.numbers.value import ANY, Range, Value

Batch = Callable[[Sequence[int], Effort], Sequence[Real]]
"""Computes the results with the given positions."""

GUARD_BITS = 32
_MOST_BITS = 1 << 16
# The work of an attempt is taken to grow like this power of its bits.
_GROWTH = 2
# What an attempt is charged at least, in operations for each bit: about that of a few special functions.
_OPERATIONS_PER_BIT = 0.25
# With exact=True a high precision costs nothing, and it leaves room for long rationals.
_EXACT_PRECISION = 1 << 14
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


_quiet = ContextVar("quiet", default=False)

# A result this many bits short of the mark may still have its digits.
_NEAR_MISS_BITS = 9
# An attempt adds these to the bits that the last one lacked.
RETRY_BITS = 24


@contextmanager
def quietly() -> Iterator[None]:
    """No warnings from this thread, for a caller that looks at the intervals itself."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside the package."""
    if _quiet.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def has_digits(real: Real, digits: int) -> bool:
    spare = accuracy(real) - bits_for(digits)
    # Near the mark it depends on the leading digit, and a costly refinement may be saved.
    return spare >= 0 or (
        spare > -_NEAR_MISS_BITS and accuracy(real) > 0 and Value(real, digits).digits == digits
    )


def _attempt(compute: Batch, positions: Sequence[int], effort: Effort) -> Sequence[Real]:
    with working(effort.bits + GUARD_BITS), attempting(effort), suppress(Imprecise):
        if not effort.exact:
            effort.spend_operations(_OPERATIONS_PER_BIT * effort.bits)
        return compute(positions, effort)
    return [UNKNOWN] * len(positions)


def _can_repeat(effort: Effort, seconds: float, growth: float) -> bool:
    """Whether an attempt that took so long can be made again with `growth` times the bits."""
    return bool(effort.ledger.seconds + seconds * growth**_GROWTH <= effort.ledger.allowance)


def _prove_exactly(compute: Batch, count: int, effort: Effort) -> list[Real]:
    results = list(_attempt(compute, range(count), effort))
    pending = [i for i, real in enumerate(results) if not isinstance(real, fmpq) and not is_infinite(real)]
    if pending:
        for i, real in zip(pending, _attempt(compute, pending, effort.at(_EXACT_PRECISION)), strict=True):
            if not isinstance(real, fmpq):
                raise NotRationalError(
                    "the result is not known to be a rational of a size that can be held; "
                    "without exact=True it comes as a proven interval"
                )
            results[i] = real
    return results


def _is_no_worse(real: Real, known: Real) -> bool:
    return not is_finite(known) or (accuracy(real) >= accuracy(known) and is_finite(real))


def enclose(compute: Batch, count: int, effort: Effort) -> tuple[list[Real], str]:
    """The narrowest enclosures found, and why the search stopped if some are still too wide."""
    if effort.exact:
        return _prove_exactly(compute, count, effort), ""
    needed, most = bits_for(effort.digits), max(_MOST_BITS, 4 * effort.bits)
    best: list[Real] = [UNKNOWN] * count
    pending: Sequence[int] = range(count)
    bits, ledger = effort.bits, effort.ledger
    while True:
        spent = ledger.seconds
        try:
            found = _attempt(compute, pending, effort.at(bits))
        except LimitError as error:
            if not all(is_finite(best[i]) for i in pending):
                raise
            return best, str(error)
        for i, real in zip(pending, found, strict=True):
            if best[i] is UNKNOWN or _is_no_worse(real, best[i]):
                best[i] = real
        pending = [
            i for i in pending if accuracy(best[i]) < needed and not has_digits(best[i], effort.digits)
        ]
        if not pending:
            return best, ""
        if ledger.obstacle:
            return best, ledger.obstacle
        reached = min(accuracy(best[i]) for i in pending)
        too_few = f"{bits:,} bits of working precision were not enough; the result may be zero"
        if bits >= most:
            return best, too_few
        if reached <= 0 and not _can_repeat(effort, ledger.seconds - spent, 2):
            return best, f"{too_few}, or a larger budget may find its digits"
        step = max(needed - reached + RETRY_BITS, bits // 4) if reached > 0 else bits
        if not effort.can_afford(ledger.seconds - spent):
            return best, effort.over_budget
        bits = min(bits + math.ceil(step), most)


def prove_many(compute: Batch, count: int, effort: Effort, known_range: Range = ANY) -> Values:
    """Results with the digits asked for, or with fewer and a warning."""
    effort.ledger.allowance *= max(count, 1)
    with progress.showing(effort.progress), noting_routes() as routes:
        reals, obstacle = enclose(compute, count, effort) if count else ([], "")
    values = Values(reals, effort.digits, known_range, routes=tuple(sorted(routes)))
    if routes - {"bounds"} and effort.method not in ("auto", *routes):
        used = " and ".join(map(repr, values.routes))
        warn(f"method={effort.method!r} does not apply here; the result comes from {used}", InputWarning)
    if obstacle:
        if not all(is_finite(real) or is_infinite(real) for real in reals):
            raise LimitError(f"no finite interval could be proven: {obstacle}")
        needed = bits_for(effort.digits)
        short = [values[i].digits for i, real in enumerate(reals) if accuracy(real) < needed]
        if min(short) < effort.digits:
            where = f" at the worst of {count:,} points" if count > 1 else ""
            news = (
                f"{min(short)} of {effort.digits} digits are proven"
                if min(short)
                else "only a range is proven"
            )
            warn(f"{news}{where}: {obstacle}", PrecisionWarning)
    return values


def prove(compute: Callable[[Effort], Real], effort: Effort, known_range: Range = ANY) -> Value:
    """One result with the digits asked for, or with fewer and a warning."""
    return prove_many(lambda _, attempt: [compute(attempt)], 1, effort, known_range)[0]


def _decisions(effort: Effort) -> Iterator[Effort]:
    """Cheap first; then exactly, which alone can prove a tie; then ever more bits."""
    for bits, exact in ((40, False), (160, False), (_EXACT_PRECISION, True), (640, False), (2560, False)):
        yield effort.at(bits, exact=exact)
    yield effort.at(max(10_240, 4 * effort.bits), exact=False)


def decide(compute: Callable[[Effort], Real], effort: Effort) -> int | None:
    """The proven sign of a quantity, or None if it could not be told from zero."""
    ledger = replace(effort.ledger, obstacle=None)
    try:
        for number, attempt in enumerate(_decisions(replace(effort, ledger=ledger))):
            spent = ledger.seconds
            try:
                found = sign(_attempt(lambda _, each: [compute(each)], [0], attempt)[0])
            except (LimitError, NotRationalError) as error:
                if isinstance(error, OverBudget) and number > 0 and not attempt.exact:
                    return None
                if number == 0:
                    raise
                continue
            if found is not None or ledger.obstacle:
                return found
            # The two cheap attempts and the exact one are always made.
            if number >= 2 and not _can_repeat(attempt, ledger.seconds - spent, 4):
                break
        return None
    finally:
        effort.ledger.seconds = ledger.seconds


def signs(compute: Batch, count: int, effort: Effort) -> list[int | None]:
    """The proven signs of quantities that are computed together; None for any that stays too near zero."""
    reals, _ = enclose(compute, count, effort.at(ROUGH_BITS, digits=1, exact=False)) if count else ([], "")
    return [sign(real) for real in reals]
