"""Masses that are exactly zero: the generating function, evaluated on sets of exponents, misses them.

Each set may hold more than the law's points, never fewer.
"""

from collections.abc import Sequence
from contextlib import suppress

from exactrisk.errors import LimitError
from exactrisk.kernels.carriers import Reach, Residues, Shifted
from exactrisk.kernels.direct import FEW_ATOM_PRODUCTS, LONGEST_REACH, from_atoms, reach_of
from exactrisk.kernels.node import Node
from exactrisk.numbers.real import is_zero


def _missed_from_end(node: Node, points: Sequence[int], direction: int) -> set[int]:
    """Counted up from the lowest value for direction 1, and down from the highest for −1."""
    end = node.low if direction > 0 else node.high
    near = [k for k in points if end is not None and direction * (k - end) < LONGEST_REACH]
    if end is None or not near:
        return set()
    length = max(direction * (k - end) for k in near) + 1
    found = node.pgf(Shifted(direction, Reach(1, length), is_single=True))
    if not isinstance(found, Shifted):
        return set()
    if 0 < (early := direction * end - found.low) < LONGEST_REACH:
        # The set starts before the law does, where a term cancels.
        length += early
        found = node.pgf(Shifted(direction, Reach(1, length), is_single=True))
    places = {direction * k - found.low: k for k in near}
    return {places[i] for i in found.reach.misses([i for i in places if 0 <= i < length])}


def unreachable(node: Node, points: Sequence[int]) -> set[int]:
    """Those of the rising points that are proven to have no mass."""
    if not points:
        return set()
    if node.nonnegative and points[-1] < LONGEST_REACH:
        return reach_of(node, points[-1] + 1).misses(points)
    with suppress(LimitError):
        masses = from_atoms(node, "pmf", points, FEW_ATOM_PRODUCTS)
        return {k for k, mass in zip(points, masses, strict=True) if is_zero(mass)}
    residues = Residues([]) + node.pgf(Residues([1]))
    missed = {k for k in points if not residues.holds(k)}
    for direction in (1, -1):
        with suppress(LimitError):
            missed |= _missed_from_end(node, [k for k in points if k not in missed], direction)
    return missed
