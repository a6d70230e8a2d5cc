"""From a model on a lattice to the kernels' integers, and back."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from flint import fmpq

from exactrisk.errors import InputError, TooManyPoints
from exactrisk.kernels import planner
from exactrisk.kernels.combinators import moved
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.kernels.table import Table
from exactrisk.kernels.window import check_size
from exactrisk.models.core.law import Lattice, Law
from exactrisk.models.core.parameters import whole
from exactrisk.numbers.cases import is_refused
from exactrisk.numbers.context import precision
from exactrisk.numbers.effort import Effort, full_effort
from exactrisk.numbers.exact import ONE, ZERO, Parameter, brief
from exactrisk.numbers.real import Real, rough

INTEGERS = Lattice(ZERO, ONE)

# A window of this length takes seconds.
_EASY_POINTS = 100_000
# A table of more masses than this is cut near the point, and each costs at least so much.
LONG_TABLE = 1_000
SECONDS_PER_MASS = 1.5e-5
_PIECE = 2048


def common_span(lengths: Iterable[fmpq]) -> fmpq:
    """The greatest rational that divides them all, and 0 if they are all 0."""
    span = ZERO
    for length in lengths:
        span = span.gcd(length)
    return span


def round_unit(least: float) -> fmpq:
    """The first of 1, 2, 5, 10, 20, … or 0.5, 0.2, … that is at least this."""
    decade = math.floor(math.log10(least))
    return next(k for k in (1, 2, 5, 10, 20) if k * 10.0**decade >= least) * fmpq(10) ** decade


def lattices_of(laws: Iterable[Law]) -> list[Lattice] | None:
    """The lattice of each, if each has one."""
    found = [law._lattice for law in laws]
    return None if None in found else [lattice for lattice in found if lattice is not None]


def lengths_of(parts: Iterable[Law], *own: Parameter) -> list[Parameter] | None:
    """The `_symbolic_lengths` of a combinator, from those of its parts and its own amounts."""
    found = [part._symbolic_lengths() for part in parts]
    return None if None in found else [*own, *(length for lengths in found for length in lengths or ())]


def lattice_of(law: Law) -> Lattice:
    if law._lattice is None:
        raise InputError(f"this needs a model on a lattice, and {law._name} is not on one")
    return law._lattice


def node_on(law: Law, lattice: Lattice) -> Node:
    """The law's values as indices of a lattice that holds them all."""
    own = lattice_of(law)
    shift = int((own.origin - lattice.origin) / lattice.span)
    return moved(law._node, int(own.span / lattice.span), shift) if own.span else Table([shift], [ONE])


def require_count(law: Law, name: str) -> None:
    """Refuse a model that can take other values than 0, 1, 2, …"""
    lattice, low = law._lattice, law._support.low
    if law._symbols and lattice is None:
        lengths = law._symbolic_lengths()
        is_count = lengths is not None and low is not None and not is_refused(low < 0)
        for length in lengths or ():
            whole(abs(length), f"each value of {name}")
    else:
        is_whole = lattice is not None and lattice.origin.q == 1 and lattice.span.q == 1
        is_count = is_whole and low is not None and not is_refused(low < 0)
    if not is_count:
        raise InputError(f"{name} must take the values 0, 1, 2, … only, and {law._name} takes others")


def measure_on_lattice(law: Law, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    """A quantity at any real points, from its values at the lattice points beside them."""
    node, lattice = law._node, lattice_of(law)
    try:
        return measure_by_index(
            lattice, lambda own, indices: planner.measure(node, own, indices, effort), kind, points
        )
    except TooManyPoints as error:
        length = error.points * rough(lattice.span)
        # Suggest a unit only if it is clearly coarser, and floats can hold it.
        if error.points < _EASY_POINTS * 10 or not 1e-290 < length < 1e300:
            raise
        raise TooManyPoints(
            f"{error}, such as unit={brief(round_unit(length / _EASY_POINTS))} in a reader"
        ) from None


def measure_by_index(
    lattice: Lattice, measure: Callable[[Kind, list[int]], list[Real]], kind: Kind, points: Sequence[fmpq]
) -> list[Real]:
    origin, span = lattice
    places = points if (origin, span) == INTEGERS else [(x - origin) / span for x in points]
    floors = list(map(int, map(fmpq.floor, places)))
    if kind in ("cdf", "sf"):
        return measure(kind, floors)
    off = [i for i, place in enumerate(places) if place.q != 1]
    if kind == "pmf":
        if not off:
            return measure(kind, floors)
        on = sorted(set(range(len(places))) - set(off))
        masses = dict(zip(on, measure(kind, [floors[i] for i in on]), strict=True))
        return [masses.get(i, ZERO) for i in range(len(points))]
    # Between lattice points these are straight lines, taken from the end where they are smaller.
    ends = floors if kind == "shortfall" else [int(place.ceil()) for place in places]
    values = measure(kind, ends)
    slopes = measure("cdf" if kind == "shortfall" else "sf", [floors[i] for i in off])
    for i, slope in zip(off, slopes, strict=True):
        values[i] = values[i] + abs(places[i] - ends[i]) * slope
    return [span * value for value in values]


def lattice_points(law: Law, first: fmpq, last: fmpq) -> list[fmpq]:
    """The law's lattice points from `first` to `last`."""
    origin, span = lattice_of(law)
    if span == 0:
        return [origin] if first <= origin <= last else []
    indices = range(int(((first - origin) / span).ceil()), int(((last - origin) / span).floor()) + 1)
    check_size(indices.stop - indices.start, precision())
    return [origin + span * k for k in indices]


def points_between_ends(law: Law) -> float:
    """How many lattice points the support spans."""
    low, high = law._support
    if low is None or high is None:
        return math.inf
    return 1 if low == high else 1 + rough((high - low) / lattice_of(law).span)


def measure_in_pieces(law: Law, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    """A long table. Formulas cost the same for each point, so a piece shows whether the rest can be paid for."""
    size = _PIECE if law._comes_from_formulas else max(len(points), 1)
    values: list[Real] = []
    for start in range(0, len(points), size):
        before = effort.ledger.seconds
        values += law._measure(kind, points[start : start + size], effort)
        effort.require((effort.ledger.seconds - before) * (len(points) - len(values)) / size)
    return values


def _masses_at(law: Law, points: Sequence[fmpq]) -> list[Real]:
    effort = full_effort()
    effort.spend(SECONDS_PER_MASS / 2 * len(points))
    return measure_in_pieces(law, "pmf", points, effort)


def tabulate(law: Law, points: Sequence[fmpq]) -> Node:
    """A law whose atoms are all among these rising points, with its masses found when they are needed."""
    origin, span = lattice_of(law)
    return Table([int((x - origin) / span) for x in points], partial(_masses_at, law, points))
