"""`--method`: its choices, and one warning for the whole command where it does not apply."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, get_args

import typer

from exactrisk.errors import InputWarning
from exactrisk.models.core.queries import QUERIES
from exactrisk.numbers.effort import Method

MethodChoice = Annotated[
    str, typer.Option("--method", metavar="NAME", help=f"Force a route: {', '.join(get_args(Method))}.")
]


def reads_the_distribution(query: str) -> bool:
    """As tails and quantiles do. Moments and generating functions mostly follow from the parameters."""
    return QUERIES[query] in ("amount", "level", "tail")


@contextmanager
def without_method_warnings() -> Iterator[None]:
    """The library would warn for each query apart."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "method=.* does not apply", InputWarning)
        yield


def warn_if_unused(method: str, routes: Mapping[str, Sequence[str]]) -> None:
    """`routes` holds those of each query. Beside tails or quantiles, the method is not meant for a moment."""
    meant = list(filter(reads_the_distribution, routes)) or list(routes)
    missed = [query for query in meant if routes[query] and method not in ("auto", *routes[query])]
    if missed:
        used = sorted({route for query in missed for route in routes[query]})
        warnings.warn(
            f"--method {method} does not apply to {', '.join(missed)} here; routes used: {', '.join(used)}",
            InputWarning,
            stacklevel=2,
        )
