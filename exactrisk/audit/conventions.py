"""Hypotheses that the values are right, but for another question."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from exactrisk.audit.evidence import Evidence, Floats
from exactrisk.audit.report import Cause
from exactrisk.errors import ExactRiskError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import QUERIES
from exactrisk.models.core.rewrite import variants
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.families.logarithmic import Logarithmic
from exactrisk.models.families.lomax import Lomax
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.models.families.normal import Normal
from exactrisk.models.families.pareto import Pareto
from exactrisk.numbers.exact import brief

_MOST_VARIANTS = 16
# A wrapped law is folded for the fewest of these turns that leave a tail too small to see.
_TURNS = (1, 2, 4, 16)
_MOST_TURNS = 64
_UNSEEN_TAIL = 1e-13
_OPPOSITE = {
    "sf": "cdf",
    "cdf": "sf",
    "logsf": "logcdf",
    "logcdf": "logsf",
    "quantile": "isf",
    "isf": "quantile",
}


def _readings(part: Model) -> Iterator[tuple[str, Any]]:
    """What other programs take the same parameters to mean."""
    if isinstance(part, NegativeBinomial):
        size, p = part._size, part._p
        yield "p taken for 1 - p", lambda: NegativeBinomial(size, 1 - p)
        if size.q != 1:
            yield (
                f"the size {brief(size)} cut to the integer {size.floor()}",
                lambda: NegativeBinomial(size.floor(), p),
            )
            yield (
                f"the size {brief(size)} rounded up to {size.ceil()}",
                lambda: NegativeBinomial(size.ceil(), p),
            )
        else:
            yield "trials counted instead of failures", lambda: Affine(part, shift=size)
    elif isinstance(part, Binomial):
        yield "p taken for 1 - p", lambda: Binomial(part._n, 1 - part._p)
    elif isinstance(part, Logarithmic):
        yield "p taken for 1 - p", lambda: Logarithmic(1 - part._p)
    elif isinstance(part, Gamma):
        yield "the rate taken for the scale", lambda: Gamma(shape=part._shape, scale=part._rate)
    elif isinstance(part, Normal):
        yield "the variance taken for the standard deviation", lambda: Normal(part._centre, part._variance)
    elif isinstance(part, Pareto):
        yield "Lomax for Pareto", lambda: Lomax(shape=part._shape, scale=part._minimum)
    elif isinstance(part, Lomax):
        yield "Pareto for Lomax", lambda: part._shifted


def other_model(seen: Evidence) -> Cause | None:
    names = []

    def others(part: Model) -> Iterator[Model]:
        for name, build in _readings(part):
            with suppress(ExactRiskError):
                built = build()
                names.append(name)
                yield built

    for model in itertools.islice(variants(seen.model, others), _MOST_VARIANTS):
        if found := seen.explained_by(lambda points, model=model: seen.ask(seen.what, points, model)):  # type: ignore[misc]
            return Cause(
                f"another convention, {names[-1]}",
                f"{found} {model._name}",
                "convert the parameters to the program's convention, and see that it uses them as given",
            )
    return None


def other_query(seen: Evidence) -> Cause | None:
    other = {"tvar": "cte", "cte": "tvar", **_OPPOSITE}.get(seen.what)
    if other is None or not (found := seen.explained_by(lambda points: seen.ask(other, points))):
        return None
    if other in ("cte", "tvar"):
        name = "another convention, " + ("CTE for TVaR" if other == "cte" else "TVaR for CTE")
        return Cause(
            name, f"{found} {other}", f"the two differ where the VaR is an atom; check these as {other}"
        )
    return Cause("the other tail", f"{found} {other}", f"check these as {other}")


def shifted_grid(seen: Evidence) -> Cause | None:
    if seen.span is None:
        return None
    is_amount = QUERIES[seen.what] == "amount"
    start = seen.model._support.low
    for shift in dict.fromkeys([-seen.span, seen.span, *([start] if start and is_amount else [])]):

        def moved(points: list[Any], shift: Any = shift) -> Floats:
            if is_amount:
                return seen.ask(seen.what, [x + shift for x in points])
            return seen.ask(seen.what, points) + float(shift)

        if found := seen.explained_by(moved):
            closed = {"sf": "P(S >= x) for P(S > x), or ", "cdf": "P(S < x) for P(S <= x), or "}
            name = closed.get(seen.what.removeprefix("log"), "") if shift == -seen.span else ""
            where = f"{'-' if shift < 0 else '+'} {brief(abs(shift))}"
            return Cause(
                f"{name}a shifted grid",
                f"{found} the truth {'at x ' * is_amount}{where}",
                "align by amount and not by row, and mind that sf(x) is P(S > x)",
            )
    return None


def wrap_around(seen: Evidence) -> Cause | None:
    if seen.span is None or seen.what not in ("pmf", "cdf", "sf") or isinstance(seen.points[-1], str):
        return None
    span, length = seen.span, int(seen.points[-1] / seen.span) + 1
    power = 1 << max(length - 1, 1).bit_length()

    for size in dict.fromkeys([length, power, 2 * power]):
        period = size * span

        def wrapped(points: list[Any], period: Any = period) -> Floats:
            turns = next(
                (n for n in _TURNS if seen.ask("sf", [(n + 1) * period - span])[0] < _UNSEEN_TAIL),
                _MOST_TURNS,
            )
            later = [x + n * period for n in range(1, turns + 1) for x in points]
            if seen.what == "pmf":
                return np.asarray(
                    seen.ask("pmf", points) + seen.ask("pmf", later).reshape(turns, -1).sum(axis=0)
                )
            starts = seen.ask("sf", [n * period - span for n in range(1, turns + 1)])
            folded = starts.sum() - seen.ask("sf", later).reshape(turns, -1).sum(axis=0)
            return np.asarray(seen.ask(seen.what, points) + (folded if seen.what == "cdf" else -folded))

        if found := seen.explained_by(wrapped):
            return Cause(
                "wrap-around of an FFT",
                f"{found} the law folded onto {size:,} points",
                "use a longer grid, or tilt the masses before the transform",
            )
    return None
