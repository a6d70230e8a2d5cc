"""Where a lattice law can have mass."""

from flint import fmpq

from exactrisk.kernels.table import Table
from exactrisk.models.core.lattice import lattice_of, lattice_points, points_between_ends
from exactrisk.models.core.law import Law


def most_atoms(law: Law) -> float:
    """At most how many points `atoms_between` lists, without listing them."""
    if lattice_of(law).span == 0:
        return 1
    if (own := law._most_atoms()) is not None:
        return own
    if law._depth == 1 and isinstance(law._node, Table):
        return len(law._node.indices)
    return points_between_ends(law)


def atoms_between(law: Law, first: fmpq, last: fmpq) -> list[fmpq]:
    """Rising points from `first` to `last`, among which are all that have a mass."""
    low, high = law._support
    first, last = first if low is None else max(first, low), last if high is None else min(last, high)
    if first > last:
        return []
    own = law._lattice_atoms(first, last) if lattice_of(law).span else None
    return lattice_points(law, first, last) if own is None else own
