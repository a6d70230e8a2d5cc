"""What the rays and the line have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from flint import fmpq

from exactrisk.kernels.inversion.description import Part
from exactrisk.numbers.exact import ONE, dyadic
from exactrisk.numbers.real import UNKNOWN, Real, is_finite, plus_minus

T = TypeVar("T")

# Plans need few digits, beside those that a million claims take.
PLANNING_BITS = 96


@dataclass(frozen=True)
class Task:
    """Invert the transform over sⁿ: order 0 gives the density, 1 the cdf, and n + 1 gives E(x − S)₊ⁿ/n!."""

    # Gives the recipe with its masses at the precision in force.
    describe: Callable[[], Part]
    order: int
    # Rising, and not negative.
    points: Sequence[fmpq]
    # The error to aim at is exp(−nats)·x^(order − 1) at the last point x.
    nats: float
    # The same, times Chernoff's bound on the cdf there.
    is_left_tail: bool = False
    # Later points may lie as near a kink as this share of the last point.
    margin: fmpq = ONE
    # Plans that would take far longer than this need not be worked out.
    seconds: float = math.inf


class Inverse(ABC):
    """A transform at its nodes. It encloses every order at every point from 0 to `top`, narrowly near its task."""

    top: fmpq

    @abstractmethod
    def read(self, order: int, points: Sequence[fmpq]) -> list[Real]:
        """For rising points."""

    @abstractmethod
    def atoms(self) -> list[tuple[fmpq, Real]]:
        """Rising points with their masses. Negligible ones may be missing."""

    @abstractmethod
    def seconds_to_read(self, points: int) -> float: ...


class Plan(ABC):
    """The parameters of an inverse. Floats choose them, and every choice is sound."""

    task: Task
    seconds: float

    @abstractmethod
    def carry_out(self) -> Inverse: ...


def descend(candidates: Iterable[T], cost: Callable[[T], float]) -> T:
    """The candidate at which the cost first stops falling, after any for which it is infinite."""
    best, least = None, math.inf
    for candidate in candidates:
        if (own := cost(candidate)) >= least and math.isfinite(least):
            break
        best, least = candidate, own
    assert best is not None
    return best


def with_error(value: Real, error: Real) -> Real:
    if isinstance(error, fmpq) and error == 0:
        return value
    return value + plus_minus(error) if is_finite(error) else UNKNOWN


def short_rational(number: float) -> fmpq:
    """A rational of a few bits, at or a little below a positive number."""
    mantissa, exponent = math.frexp(number)
    return dyadic(math.floor(mantissa * 256), exponent - 8)


def seconds_per_product(bits: int) -> float:
    """Of complex balls, on the machine of docs/speed.md."""
    return float(4e-7 * (1 + (bits / 400) ** 1.5))


# The work for one node of a ray's density, and for one term of an exponential sum, in such products.
DENSITY_NODE_COST = 75
EXPONENTIAL_COST = 12
