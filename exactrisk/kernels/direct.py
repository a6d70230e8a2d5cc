"""Exact routes: the masses as rationals, and plain sums over a list of atoms."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from flint import fmpq

from exactrisk.errors import LimitError
from exactrisk.kernels.carriers import Reach, Sparse, Truncated
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind, from_opposite
from exactrisk.kernels.node import Node
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Real

Point = TypeVar("Point", int, fmpq)

FEW_ATOM_PRODUCTS = 20_000
MANY_ATOM_PRODUCTS = 3_000_000
_KEPT_LENGTH = 10_000
_FIRST_REACH = 16
LONGEST_REACH = 2_000_000


@dataclass
class _ExactCache:
    # By the room that they were given: how many masses were computed, and those up to the last that is not 0.
    masses: dict[int, tuple[int, list[fmpq]]] = field(default_factory=dict)
    # Kept only if all are rational, as a ball depends on the precision.
    atoms: list[tuple[int, Real]] | None = None


def sum_atoms(
    kind: Kind, atoms: Sequence[Point], masses: Sequence[Real], points: Sequence[Point]
) -> list[Real]:
    """The quantity from rising atoms, each tail summed from its own end."""
    if kind == "pmf":
        places = [bisect.bisect_left(atoms, x) for x in points]
        found = zip(places, points, strict=True)
        return [masses[i] if i < len(atoms) and atoms[i] == x else ZERO for i, x in found]
    order = -SIDE[kind]
    places = [bisect.bisect_right(atoms, x) for x in points]
    places = places if order > 0 else [len(atoms) - i for i in places]
    atoms, masses = atoms[::order][: max(places)], masses[::order][: max(places)]
    tails = [ZERO, *itertools.accumulate(masses)]
    if kind in ("cdf", "sf"):
        return [tails[i] for i in places]
    # Summing the tail by parts keeps every term positive.
    gaps: Iterator[Real] = (
        order * (b - a) * tail for (a, b), tail in zip(itertools.pairwise(atoms), tails[1:], strict=False)
    )
    areas = [ZERO, ZERO, *itertools.accumulate(gaps)]
    found = zip(places, points, strict=True)
    return [areas[i] + order * (x - atoms[i - 1]) * tails[i] if i else ZERO for i, x in found]


def exact_masses(node: Node, length: int, room: int) -> list[fmpq]:
    """The masses from 0 up to `length`, less any zeros at the end."""
    if not node.nonnegative:
        raise LimitError("exact masses need a law that is built from parts with no negative values")
    series = node.pgf(Truncated.variable(length, room))
    if not isinstance(series, Truncated):
        series = Truncated.variable(length, room).from_terms([0], [series])
    masses: list[fmpq] = series.poly.coeffs()
    return masses


def from_series(node: Node, kind: Kind, points: Sequence[int], room: int) -> list[Real]:
    """From the exact masses up to the last of the rising points."""
    kept = node.cache(_ExactCache).masses
    length, masses = kept.get(room, (0, []))
    if not 0 <= points[-1] < length:
        length, masses = points[-1] + 1, exact_masses(node, points[-1] + 1, room)
        if length <= _KEPT_LENGTH:
            kept[room] = length, masses
    masses = masses[: points[-1] + 1]
    own = OPPOSITE[kind] if SIDE[kind] > 0 else kind
    values = sum_atoms(own, range(len(masses)), masses, points)
    return values if own == kind else from_opposite(node.mean, kind, points, values)


def _atoms(node: Node, room: int) -> dict[int, Real]:
    z = Sparse({1: ONE}, [room])
    terms: dict[int, Real] = (z * ZERO + node.pgf(z)).terms
    return terms


def from_atoms(node: Node, kind: Kind, points: Sequence[int], room: int) -> list[Real]:
    """By listing every outcome, which suits a few atoms however far apart they are."""
    cache = node.cache(_ExactCache)
    if (atoms := cache.atoms) is None:
        if node.low is None or node.high is None:
            raise LimitError("the law has infinitely many atoms")
        atoms = sorted(_atoms(node, room).items())
        if all(isinstance(mass, fmpq) for _, mass in atoms):
            cache.atoms = atoms
    return sum_atoms(kind, [k for k, _ in atoms], [mass for _, mass in atoms], points)


def reach_of(node: Node, length: int) -> Reach:
    """For a law with no negative parts."""
    return Reach(0, length).__add__(node.pgf(Reach(2, length)))


def possible_indices(node: Node) -> Iterator[int]:
    """0, 1, 2, …, less those that are proven to have no mass."""
    start, stop = 0, _FIRST_REACH
    while True:
        indices = range(start, stop)
        missed = reach_of(node, stop).misses(indices) if node.nonnegative and stop < LONGEST_REACH else set()
        yield from (k for k in indices if k not in missed)
        start, stop = stop, 4 * stop
