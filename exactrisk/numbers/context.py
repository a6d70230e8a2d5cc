"""The one place that touches FLINT's process-wide settings.

Soundness never depends on them: a ball is true at any precision. The lock keeps another
thread from changing the width of our results, and us from changing the caller's settings.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from flint import ctx

# The precision of a guess, or of a first look at a sign.
ROUGH_BITS = 64
# Added to the bits of a result, so that the rounding in a few more operations does not show in it.
MARGIN_BITS = 64

_lock = threading.Lock()


class _Scopes(threading.local):
    # What the caller had set, while this thread is inside a scope.
    outside: tuple[int, int] | None = None
    symbolic = False


_scopes = _Scopes()


def _enter() -> None:
    _lock.acquire()
    _scopes.outside = (ctx.prec, ctx.threads)
    if ctx.threads != 1:
        ctx.threads = 1


def _leave() -> None:
    assert _scopes.outside is not None
    ctx.prec, threads = _scopes.outside
    if threads != 1:
        ctx.threads = threads
    _scopes.outside = None
    _lock.release()


@contextmanager
def working(bits: int) -> Iterator[None]:
    """Do ball arithmetic at `bits` of precision. Scopes nest."""
    outermost = _scopes.outside is None
    if outermost:
        _enter()
    before = ctx.prec
    try:
        ctx.prec = max(bits, 2)
        yield
    finally:
        ctx.prec = before
        if outermost:
            _leave()


@contextmanager
def waiting() -> Iterator[None]:
    """Let other threads compute while this one waits for them."""
    if _scopes.outside is None:
        yield
        return
    bits = ctx.prec
    _leave()
    try:
        yield
    finally:
        _enter()
        ctx.prec = bits


def precision() -> int:
    """The precision of the innermost scope."""
    return int(ctx.prec)


@contextmanager
def _wanting_formulas(wanted: bool) -> Iterator[None]:
    before, _scopes.symbolic = _scopes.symbolic, wanted
    try:
        yield
    finally:
        _scopes.symbolic = before


def symbolic() -> AbstractContextManager[None]:
    """In this scope an irrational result of exact numbers is a SymPy expression and not a ball."""
    return _wanting_formulas(True)


def numeric() -> AbstractContextManager[None]:
    """Back to balls, inside a symbolic scope."""
    return _wanting_formulas(False)


def wants_formulas() -> bool:
    return _scopes.symbolic
