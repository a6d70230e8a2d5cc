"""Bounds on |Φ(σ + iω)| that fall with ω, from slabs under each claim's density.

A slab of width w has the transform w·sinc(ω·w/2) in modulus, and |sinc z| ≤ 1/√(1 + z²/3). What the slabs leave
of the tilted law is not negative, so its transform is at most its mass.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb, fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.inversion.densities import WIDEST_ANGLE, Ray
from exactrisk.kernels.inversion.description import Claim, Depth, Ingredients, Part, Stretch
from exactrisk.kernels.inversion.majorants import upper_bound
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.real import INFINITY, ball, total

# A cell is split while the density's bounds on it leave more than this much mass open.
_LOOSE_MASS = fmpq(1, 2000)
_MOST_CELLS = 400
_FLAT_CELLS = 16
# The cell at 0 is split at its width over this.
_FIRST_SPLIT = 8


class Cell(NamedTuple):
    """The density is at least `height` from `first` to `last`, counted from the start of its stretch."""

    first: arb
    last: arb
    height: arb


def cells_of(stretch: Stretch, top: fmpq) -> list[Cell]:
    """Neighbouring cells, without the stretch's weight."""
    width = arb(top if stretch.last is None else min(stretch.last - stretch.first, top)).lower()
    if (ray := stretch.kinks()[0][2]) is None:
        edges = [(width * i / _FLAT_CELLS).lower() for i in range(_FLAT_CELLS + 1)]
        return [Cell(a, b, arb(1)) for a, b in itertools.pairwise(edges)]
    loose = ray.mass() * _LOOSE_MASS

    def above(y: arb) -> arb:
        return ray.mass() if y == 0 else ray.law.above(ray.start + y / ray.scale)

    cells: list[Cell] = []
    waiting = [(arb(0), width, above(arb(0)), above(width))]
    while waiting:
        first, last, before, after = waiting.pop()
        least = ball(ray.density(first.union(last))).lower() if first > 0 else arb(0)
        height = least if least > 0 else arb(0)
        middle = ((first * last).sqrt() if first > 0 else last / _FIRST_SPLIT).mid()
        is_loose = before - after - height * (last - first) > loose
        if is_loose and first < middle < last and len(cells) + len(waiting) < _MOST_CELLS:
            between = above(middle)
            waiting += [(middle, last, between, after), (first, middle, before, between)]
        else:
            cells.append(Cell(first, last, height))
    return cells


def slabs_of(stretch: Stretch, cells: list[Cell], rate: arb) -> list[tuple[arb, arb]]:
    """(mass, width) of slabs that together lie under the density times exp(−rate·amount), with its weight."""
    slabs: list[tuple[arb, arb]] = []
    rising: list[tuple[arb, arb]] = []
    tilted = [
        (cell.first, (cell.height * (-rate * (cell.last + stretch.first)).exp()).abs_lower())
        for cell in cells
    ]
    for edge, height in [*tilted, (cells[-1].last, arb(0))]:
        start = edge
        while rising and rising[-1][1] > height:
            start, ceiling = rising.pop()
            floor = height.max(rising[-1][1]) if rising else height
            slabs.append(((ceiling - floor) * (edge - start) * stretch.weight, edge - start))
        rising.append((start, height))
    return slabs


def steepness(claim: Claim) -> arb:
    """A K such that the transform of the continuous part is at most K/ω. Infinite if a density has no known bound.

    Along a ray turned by α the kernel falls like exp(−ω·r·sin α).
    """

    def of_ray(ray: Ray | None) -> arb:
        if ray is None:
            return arb(1)
        angle = min(ray.law.angle(), WIDEST_ANGLE) / 4
        peak = ray.turned(angle).peak()
        return INFINITY if peak is None else peak / arb(angle).sin()

    return upper_bound(
        lambda: total(own.weight * of_ray(ray) for own in claim.continuous for *_, ray in own.kinks())
    )


def peak_of(law: Part) -> arb:
    """A bound on the density of any one continuous term of the sum, given that it is drawn and is continuous."""
    if any(claim.is_lowered for claim in law.claims()):
        return INFINITY

    def mass(stretch: Stretch) -> Scalar:
        # A constant density has no rays, and its mass is its last kink less its first.
        ends = (sign * (ray.mass() if ray else -amount) for amount, sign, ray in stretch.kinks())
        return stretch.weight * total(ends)

    smooth = [claim for claim in law.claims() if claim.continuous]
    peaks = [steepness(claim) / total(map(mass, claim.continuous)) for claim in smooth]
    depths = [1 / part.mean for part in law.walk() if isinstance(part, Depth)]
    return upper_bound(lambda: total([*peaks, *depths]))


@dataclass(frozen=True)
class ByClaims(Ingredients):
    """The recipe at a real s, with a number in place of each claim's transform."""

    rate: arb
    value: Callable[[Claim, "ByClaims"], Scalar]

    def delay(self, amount: fmpq) -> Scalar:
        return (-self.rate * amount).exp()

    def claim(self, claim: Claim) -> Scalar:
        return self.value(claim, self)

    def stretch(self, stretch: Stretch) -> Scalar:
        raise AssertionError("a claim is taken as a whole")

    def depth(self, depth: Depth) -> Scalar:
        raise UnsupportedError("the depths of ruin are not smooth enough for a line")

    def of(self, law: Part) -> arb:
        return upper_bound(lambda: law.read(self))


class Decay:
    """For one σ, given each claim's transform there and the cells of its stretches."""

    def __init__(
        self, law: Part, rate: arb, masses: dict[Claim, arb], cells: dict[Stretch, list[Cell]]
    ) -> None:
        self._law, self._rate, self._masses = law, rate, masses
        self._slabs = {
            claim: [slab for own in claim.continuous for slab in slabs_of(own, cells[own], rate)]
            for claim in masses
        }
        self._steepness = {claim: steepness(claim) for claim in masses}

    def beyond(self, frequency: arb) -> arb:
        """A bound on |Φ(σ + iω)| for every ω from this frequency on."""
        square = frequency * frequency / 12

        def modulus(claim: Claim, ingredients: ByClaims) -> arb:
            lost = total(
                mass * (1 - (1 + square * width * width).rsqrt()) for mass, width in self._slabs[claim]
            )
            bound = (self._masses[claim] - lost).upper()
            if not self._steepness[claim].is_finite():
                return bound
            return bound.min(ingredients.atoms(claim) + self._steepness[claim] / frequency).upper()

        return ByClaims(self._rate, modulus).of(self._law)
