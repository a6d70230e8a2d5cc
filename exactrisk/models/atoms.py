"""Where a lattice law can have mass."""

from flint import fmpq

from exactrisk.models.lattice import lattice_of, lattice_points
from exactrisk.models.law import Law


def atoms_between(law: Law, first: fmpq, last: fmpq) -> list[fmpq]:
    """Rising points from `first` to `last`, among which are all that have a mass."""
    low, high = law._support
    first, last = first if low is None else max(first, low), last if high is None else min(last, high)
    if first > last:
        return []
    own = law._lattice_atoms(first, last) if lattice_of(law).span else None
    return lattice_points(law, first, last) if own is None else own
