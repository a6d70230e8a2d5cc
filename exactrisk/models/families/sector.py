"""What a continuous family states so that its sums get all digits. docs/inversion.md says how it is used."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.real import Real

# Just under π/2. A wider sector is of no more use.
WIDEST_ANGLE = fmpq(3, 2)


@dataclass(frozen=True)
class Sector:
    """Write f(y) for the density at y past the lowest value, as `_pdf` gives it at complex points.

    f is analytic for |arg y| ≤ `angle`. For each α up to that, `envelope(α)` gives C and κ ≤ 1 with
    |f(r·e^iβ)| ≤ C·κ·f(κ·r) for all r > 0 and |β| ≤ α. So ∫ |f| along a turned ray is at most C.
    """

    angle: fmpq
    envelope: Callable[[fmpq], tuple[Real, Real]]
    # The rest is optional. A bound on f gives the density of a million claims.
    peak: Real | None = None
    # If f is also analytic for |y| below a radius, far fewer nodes are needed.
    radius: fmpq = ZERO
