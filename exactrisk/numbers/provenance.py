"""Which routes gave a result. What a route uses as an ingredient is not reported."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_noted: ContextVar[set[str] | None] = ContextVar("routes", default=None)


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
