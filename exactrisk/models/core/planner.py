"""The one planner: it puts each question to the routes that apply, in their order, until one answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from flint import fmpq

from exactrisk.errors import FallsShort, LimitError, OverBudget, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.law import Law
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import ONE, Scalar
from exactrisk.numbers.provenance import as_route, note_routes, noting_routes
from exactrisk.numbers.real import UNKNOWN, Real, accuracy, is_finite, up_to

# Enclosures with fewer bits than this may still gain from a route that rounds.
_BITS_OF_A_GRID = 20


class Route(ABC):
    """One way to compute, bound to one model, which keeps it and so its caches.

    Each question may be answered with None, which passes it on to the next route.
    """

    # What results report and `method=` selects. None where the parts or the kernels report their own.
    name: ClassVar[str | None]
    # False for a route that rounds, whose digits the budget limits. None where that is up to the parts.
    gives_all_digits: ClassVar[bool | None]
    # Whether the later routes may try when this one meets a limit or a case that it does not cover.
    hands_over: ClassVar[bool]

    @classmethod
    @abstractmethod
    def for_model(cls, model: Any) -> Self | None:
        """The route for this model, if it applies."""

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        """At points that the ends of the support do not settle."""
        return None

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        """For falling levels strictly between 0 and 1: the work for the furthest may serve the nearer ones."""
        return None

    def density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar] | None:
        """Of the continuous part. In a symbolic scope, as exact expressions."""
        return None

    def shortfall_moments(self, point: fmpq, order: int, effort: Effort) -> list[Real] | None:
        """E(point − S)₊^k for k = 1, …, order."""
        return None

    def formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar] | None:
        """As exact expressions, in a symbolic scope."""
        return None

    def atoms(self, top: fmpq) -> list[fmpq] | None:
        """Rising points up to `top`, among which are all that have a mass."""
        return None

    def rough_point(self, tail: fmpq) -> fmpq | None:
        """A point with about this tail, if one can be guessed for next to no work. Nothing is claimed of it."""
        return None


_routes: list[type[Route]] = []


def install(routes: Sequence[type[Route]]) -> None:
    _routes[:] = routes


@dataclass
class _Planned:
    routes: dict[type[Route], Route | None] = field(default_factory=dict)


def routes_of(law: Law) -> Iterator[Route]:
    """Those that apply, in order. Each is planned when it is first reached."""
    planned = law._cache(_Planned).routes
    for kind in _routes:
        if kind not in planned:
            with noting_routes():
                planned[kind] = kind.for_model(law)
        if (route := planned[kind]) is not None:
            yield route


def _candidates(law: Law, effort: Effort) -> Iterator[Route]:
    """A method that names a route leaves only that, and the model's own formulas, which pass it on to the parts."""
    is_forced = effort.method != "auto" and any(kind.name == effort.method for kind in _routes)
    if not (is_forced and any(route.name == effort.method for route in routes_of(law))):
        return routes_of(law)
    return (own for own in routes_of(law) if own.name == effort.method or not (own.hands_over or own.name))


Question = Callable[[Route, Effort], list[Any] | None]


def _put(question: Question, route: Route, effort: Effort) -> list[Any] | None:
    if route.name is None:
        return question(route, effort)
    if effort.method not in ("auto", route.name):
        # A method that does not apply must not reach the route's ingredients, or lift its budget.
        effort.ledger.is_binding = not effort.exact
        effort = effort.at(effort.bits, method="auto")
    return as_route(route.name, lambda: question(route, effort))


def _fall_back(question: Question, route: Route, effort: Effort) -> list[Any] | None:
    """To a route that rounds, after one with all digits has given up."""
    if effort.exact or not effort.may_coarsen:
        return None
    with effort.falling_back() as own, suppress(UnsupportedError):
        found = _put(question, route, own)
        if own.ledger.obstacle:
            effort.stop_refining(f"claims were rounded both ways, as {effort.over_budget}")
        return found
    return None


@dataclass(frozen=True)
class _Short:
    """True enclosures from a route that did not reach the digits."""

    route: Route
    values: list[Real]
    reason: str

    def narrowed(self, others: Sequence[Real]) -> list[Real]:
        pairs = list(zip(self.values, others, strict=True))
        if self.route.name and any(
            accuracy(own) > accuracy(other) or not is_finite(other) for own, other in pairs
        ):
            note_routes(self.route.name)
        return [common(own, other) for own, other in pairs]


def _without_values(error: Exception) -> Exception:
    """For an error that leaves the planner: a route further out must not take the values for its own."""
    return LimitError(str(error)) if isinstance(error, FallsShort) else error


def _first_answer(law: Law, question: Question, effort: Effort, missing: str) -> list[Any]:
    failure: Exception | None = None
    short: _Short | None = None
    for route in _candidates(law, effort):
        try:
            if failure is None or route.gives_all_digits is not False:
                found = _put(question, route, effort)
            elif short is None or min(map(accuracy, short.values)) < _BITS_OF_A_GRID:
                found = _fall_back(question, route, effort)
            else:
                break
        except (LimitError, UnsupportedError) as error:
            if not route.hands_over and short is None:
                raise _without_values(error) from None
            found, failure = None, failure or error
            if short is None and isinstance(error, FallsShort) and error.values:
                short = _Short(route, error.values, str(error))
        if found is not None:
            return found if short is None else short.narrowed(found)
    if short is not None and all(map(is_finite, short.values)):
        effort.stop_refining(short.reason)
        return short.narrowed([UNKNOWN] * len(short.values))
    raise _without_values(failure or UnsupportedError(missing.format(law._name)))


def measure(law: Law, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    try:
        return _first_answer(
            law, lambda route, own: route.measure(kind, points, own), effort, "no proven method covers {}"
        )
    except OverBudget:
        has_no_grid = law._lattice is None and law._support.low is None
        if not (has_no_grid and kind in ("cdf", "sf") and effort.may_coarsen):
            raise
    effort.stop_refining(effort.over_budget)
    return [up_to(ONE)] * len(points)


def quantiles(law: Law, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    missing = "no proven method finds the quantiles of {}"
    return _first_answer(law, lambda route, own: route.quantiles(levels, own), effort, missing)


def density(law: Law, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
    missing = "rounding claims bounds tails but not densities, and {} has no closed form"
    return _first_answer(law, lambda route, own: route.density(points, own), effort, missing)


def shortfall_moments(law: Law, point: fmpq, order: int, effort: Effort) -> list[Real]:
    missing = "no proven method gives the higher moments below a point for {}"
    return _first_answer(law, lambda route, own: route.shortfall_moments(point, order, own), effort, missing)


def formula(law: Law, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
    missing = "{} has no closed form with finitely many terms here"
    return _first_answer(law, lambda route, _: route.formula(kind, points), Effort(0), missing)


def rough_point(law: Law, tail: fmpq) -> fmpq | None:
    first = next((route for route in routes_of(law) if route.gives_all_digits is not None), None)
    return None if first is None else first.rough_point(tail)


def atoms(law: Law, top: fmpq) -> list[fmpq]:
    for route in routes_of(law):
        if (found := route.atoms(top)) is not None:
            return found
    raise UnsupportedError(f"the atoms of {law._name} cannot be listed")
