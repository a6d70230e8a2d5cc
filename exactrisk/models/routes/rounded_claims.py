"""True enclosures for sums of any claims that are not negative: each claim is rounded both ways."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from flint import fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.kernels.table import Table
from exactrisk.kernels.window import check_size
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import common_span, measure_in_pieces
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.numbers.context import precision
from exactrisk.numbers.effort import full_effort
from exactrisk.numbers.exact import HALF, ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, ball, is_zero, total, up_to

Rule = Literal["down", "up", "pool", "split"]
""" "down" and "up" bound a claim itself; "pool" and "split" bound it in stop-loss order."""

_SECONDS_PER_SAMPLE = 6e-6


class ComputedMasses(Model):
    """A lattice law with masses that are computed at the precision in force. It lives for one query."""

    def __init__(self, step: fmpq, indices: Sequence[int], masses: Callable[[], Sequence[Real]]) -> None:
        self._step, self._indices, self._masses = step, indices, masses

    def _constructor_arguments(self) -> ConstructorArguments:
        return (id(self),), {}

    def _ends(self) -> Support:
        return Support(self._indices[0] * self._step, self._indices[-1] * self._step)

    def _find_lattice(self) -> Lattice:
        return Lattice(self._indices[0] * self._step, self._step)

    def _make_node(self) -> Node:
        return Table([k - self._indices[0] for k in self._indices], self._masses)

    def _mean(self) -> Scalar:
        return self._step * (self._indices[0] + (self._node.mean() if len(self._indices) > 1 else ZERO))

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _transform(self, argument: Argument) -> Scalar:
        if argument.at_origin and argument.terms == 2:
            return argument.from_moments([ONE, self._mean()])
        return argument.average([k * self._step for k in self._indices], self._masses())


class Samples:
    """A bounded claim's tails and premiums at multiples of half a step, shared by its two roundings."""

    def __init__(self, claim: Model, step: fmpq) -> None:
        low, high = claim._support
        assert low is not None and high is not None
        self.claim, self.step = claim, step
        self.indices = range(int((low / step).floor()), int((high / step).ceil()) + 1)
        check_size(self.indices.stop - self.indices.start, 64)
        self._kept: dict[tuple[Kind, bool], tuple[int, list[Real]]] = {}

    def _at(self, kind: Kind, halves: bool = False) -> list[Real]:
        """At each grid point, or half a step above each."""
        bits, values = self._kept.get((kind, halves), (0, []))
        if bits < precision():
            offset, effort = HALF if halves else ZERO, full_effort()
            effort.spend(_SECONDS_PER_SAMPLE * len(self.indices))
            points = [(k + offset) * self.step for k in self.indices]
            values = measure_in_pieces(self.claim, kind, points, effort)
            self._kept[kind, halves] = precision(), values
        return values

    def _atoms(self) -> list[Real]:
        """The mass at each grid point."""
        points = [x for x in self.claim._atoms(self.indices[-1] * self.step) if (x / self.step).q == 1]
        masses: list[Real] = [ZERO] * len(self.indices)
        for x, mass in zip(points, self.claim._measure("pmf", points, full_effort()), strict=True):
            if (index := int(x / self.step)) in self.indices:
                masses[index - self.indices.start] = mass
        return masses

    def masses(self, rule: Rule) -> list[Real]:
        if rule == "up":
            tails = self._at("sf")
        elif rule == "down":
            tails = [
                *(tail + atom for tail, atom in zip(self._at("sf")[1:], self._atoms()[1:], strict=True)),
                ZERO,
            ]
        elif rule == "split":
            tails = [*((a - b) / self.step for a, b in itertools.pairwise(self._at("stop_loss"))), ZERO]
        else:
            tails = self._pooled_tails()
        return [above - tail for above, tail in itertools.pairwise([ONE, *tails])]

    def _pooled_tails(self) -> list[Real]:
        """Pool what lies within half a step of each grid point there.

        Where the pool's mean is below the point, just enough of its left half goes one step down.
        The mean of the rest is then at the point or above, so by Jensen no premium has risen.
        """
        half, tails, premiums = self.step / 2, self._at("sf"), self._at("stop_loss")
        half_tails, half_premiums, atoms = self._at("sf", True), self._at("stop_loss", True), self._atoms()
        pooled = []
        for k in range(1, len(self.indices)):
            left_mass = half_tails[k - 1] - tails[k] - atoms[k]
            left = half * half_tails[k - 1] - (half_premiums[k - 1] - premiums[k])
            right = premiums[k] - half_premiums[k] - half * half_tails[k]
            if is_zero(left_mass) or right >= left:
                moved: Real = ZERO
            else:
                moved = left_mass * ball(1 - right / left).max(0) if left > 0 else up_to(abs(ball(left_mass)))
            pooled.append(half_tails[k - 1] - moved)
        return [*pooled, ZERO]

    def rounded(self, rule: Rule) -> Model:
        return ComputedMasses(self.step, self.indices, partial(self.masses, rule))


def atoms_only(claim: Model, top: fmpq) -> Model:
    """The claim with its continuous part, and all above `top`, moved to one point past `top`."""
    # Moving mass below the claim's lowest value would let a sum land at or under `top`.
    top = top if (low := claim._support.low) is None else max(top, low)
    atoms = claim._atoms(top)
    step = common_span(atoms) or fmpq(abs(top).floor() + 1)

    def masses() -> list[Real]:
        own = claim._measure("pmf", atoms, full_effort())
        return [*own, 1 - total(own)]

    return ComputedMasses(
        step, [*(int(x / step) for x in atoms), max(int((top / step).floor()) + 1, 0)], masses
    )


def choose_step(width: fmpq, cells: float, unit: fmpq) -> fmpq:
    """About width/cells: a divisor of `unit`, so that atoms stay on the grid, or else a short decimal."""
    wanted = width / math.ceil(cells)
    if unit >= wanted:
        return unit / (unit / wanted).ceil()
    if wanted <= 0:
        raise UnsupportedError("a grid needs a range to cover")
    decade = fmpq(10) ** math.floor((wanted.p.bit_length() - wanted.q.bit_length() - 1) * math.log10(2) - 1)
    if wanted.height_bits() > 1 << 20:
        raise LimitError("the point is too far out for a grid")
    return decade * (wanted / decade).floor()
