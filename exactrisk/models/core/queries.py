"""The queries by name, for callers that get the name as text."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.models.core.model import Model
from exactrisk.numbers.effort import Options
from exactrisk.numbers.exact import parse_rational, shorten
from exactrisk.numbers.value import Value
from exactrisk.suggest import did_you_mean

Domain = Literal["amount", "level", "tail", "order", "argument", "nothing"]

QUERIES: dict[str, Domain] = {
    **dict.fromkeys(
        ("pmf", "pdf", "cdf", "sf", "logpmf", "logcdf", "logsf", "stop_loss", "limited_mean"), "amount"
    ),
    **dict.fromkeys(("quantile", "tvar", "cte"), "level"),
    "isf": "tail",
    **dict.fromkeys(("moment", "factorial_moment", "cumulant"), "order"),
    **dict.fromkeys(("pgf", "mgf"), "argument"),
    **dict.fromkeys(("mean", "variance", "skewness"), "nothing"),
}

LEVELS = [parse_rational(level) for level in ("0.9", "0.95", "0.99", "0.995", "0.999")]
TAILS = [fmpq(1, 2), *(fmpq(1, 10**k) for k in (1, 2, 3, 4, 6, 9, 12, 15, 20, 25, 30, 35, 40))]


def query_name(text: Any) -> str:
    name = str(text).strip().lower().replace("-", "_")
    if name not in QUERIES:
        raise InputError(f"unknown query {shorten(str(text))!r}{did_you_mean(name, QUERIES)}")
    return name


def ask(model: Model, name: str, points: Sequence[Any], **options: Unpack[Options]) -> Sequence[Value]:
    """A query's values at the points; one that takes no point has the same value at each."""
    model._require_numbers()
    method = getattr(model, name)
    values: Sequence[Value] = (
        [method(**options)] * len(points) if QUERIES[name] == "nothing" else method(points, **options)
    )
    return values


def landmarks(model: Model, tails: Sequence[fmpq] = TAILS) -> list[fmpq]:
    """Rising points at which the tail is about each of these, from the body outward."""
    model._require_numbers()
    return sorted(set(model._landmarks(tails)))


def default_points(model: Model, domain: Domain) -> list[Any]:
    if domain == "amount":
        return landmarks(model)
    if domain == "argument":
        raise InputError("pgf and mgf need their arguments: give --at")
    usual: dict[Domain, list[Any]] = {
        "level": [1 - tail for tail in TAILS],
        "tail": TAILS,
        "order": [1, 2, 3, 4],
    }
    return usual.get(domain, [None])
