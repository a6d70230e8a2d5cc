"""Which routes and units gave a result. What a route uses as an ingredient is not reported."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from flint import fmpq

T = TypeVar("T")

_noted: ContextVar[set[str] | None] = ContextVar("routes", default=None)
_units: ContextVar[set[fmpq] | None] = ContextVar("units", default=None)


@contextmanager
def noting_routes() -> Iterator[set[str]]:
    """Collects the routes that answer inside, and keeps them from any outer scope."""
    token = _noted.set(noted := set[str]())
    try:
        yield noted
    finally:
        _noted.reset(token)


def note_routes(*names: str) -> None:
    if (noted := _noted.get()) is not None:
        noted.update(names)


def as_route(name: str, compute: Callable[[], T]) -> T:
    """Reports the name if there is an answer, in place of the routes inside."""
    with noting_routes():
        found = compute()
    if found is not None:
        note_routes(name)
    return found


@contextmanager
def noting_units() -> Iterator[set[fmpq]]:
    """Collects the units to which amounts were rounded unasked, and keeps them from any outer scope."""
    token = _units.set(noted := set[fmpq]())
    try:
        yield noted
    finally:
        _units.reset(token)


def note_unit(unit: fmpq) -> None:
    if (noted := _units.get()) is not None:
        noted.add(unit)
