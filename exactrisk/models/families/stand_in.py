"""What a family whose density has several pieces states so that its sums get all digits. See docs/inversion.md."""

from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from exactrisk.numbers.real import Real

if TYPE_CHECKING:
    from exactrisk.kernels.inversion.densities import SectorLaw


class Section(NamedTuple):
    """The density weight·f(x − origin) from `low` to `high`, where f is that of the law."""

    weight: fmpq
    low: fmpq
    high: fmpq
    law: "SectorLaw"
    origin: fmpq


class StandIn(NamedTuple):
    """A density that is nowhere negative or above the family's, and lacks at most `slack` of its mass.

    The sections are the same at every precision.
    """

    sections: list[Section]
    slack: Real
