"""Insurance loss distributions with every printed digit proven."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from exactrisk import stored

__version__ = "0.1.0"


def _restore(name: str | type, positional: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """Stored pickles name this function, so its place and arguments are fixed."""
    return (stored.find(name) if isinstance(name, str) else name)(*positional, **keywords)


if TYPE_CHECKING:
    from exactrisk._public import *  # noqa: F403
else:
    # The names load at first use, so that a command or a worker imports only what it needs.

    def __getattr__(name: str) -> Any:
        if name.isidentifier() and not name.startswith("__") and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        public = import_module("exactrisk._public")
        globals().update({own: getattr(public, own) for own in ("__all__", *public.__all__)})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
