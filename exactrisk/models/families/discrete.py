"""A law given by a table."""

import bisect
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.direct import sum_atoms
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.kernels.node import Node
from exactrisk.kernels.table import Table
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import common_span, lattice_of
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import nonnegative, pairs, summing_to_one
from exactrisk.models.core.pieces import Atom, End, is_within
from exactrisk.models.core.rounding import SECONDS_PER_AMOUNT, Rounding
from exactrisk.models.core.supports import extreme
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ZERO, Scalar, brief, is_symbolic, to_parameter
from exactrisk.numbers.provenance import note_routes
from exactrisk.numbers.real import Real


class Discrete(Model):
    """Finitely many amounts with their probabilities, as {amount: probability}.

    Amounts are any rationals. Probabilities that miss 1 by less than 1e-9 are rescaled with a
    warning; by more, it is an error unless `normalize=True`.

    >>> Discrete({0: 0.6, 1: 0.375, 5: 0.025}).tvar(0.95)
    Value(3)
    """

    def __init__(self, masses: Any, *, normalize: bool = False) -> None:
        table: dict[Scalar, Scalar] = {}
        for key, mass in pairs(masses, "the table", "{amount: probability}"):
            amount = to_parameter(key, "an amount")
            table[amount] = table.get(amount, ZERO) + nonnegative(mass, f"the probability of {brief(amount)}")
        if not table:
            raise InputError("the table of amounts and probabilities is empty")
        amounts = [amount for amount, mass in table.items() if mass != 0]
        self._amounts = amounts if any(map(is_symbolic, amounts)) else sorted(amounts)
        self._masses = summing_to_one([table[a] for a in self._amounts], "probabilities", normalize)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (dict(zip(self._amounts, self._masses, strict=True)),), {}

    @cached_property
    def _symbols(self) -> frozenset[Any]:
        # Quicker than going through the arguments, whose rational keys hash slowly.
        return frozenset(filter(is_symbolic, [*self._amounts, *self._masses]))

    def _ends(self) -> Support:
        if self._symbols:
            return Support(extreme(-1, self._amounts), extreme(1, self._amounts))
        return Support(self._amounts[0], self._amounts[-1])

    def _centre_of_symmetry(self) -> fmpq | None:
        both_ends = self._amounts[0] + self._amounts[-1]
        is_mirrored = all(a + b == both_ends for a, b in zip(self._amounts, self._amounts[::-1], strict=True))
        return both_ends / 2 if is_mirrored and self._masses == self._masses[::-1] else None

    def _lattice_atoms(self, first: fmpq, last: fmpq) -> list[fmpq]:
        return self._amounts[bisect.bisect_left(self._amounts, first) : bisect.bisect(self._amounts, last)]

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return self._amounts

    def _tails(self) -> Tails:
        return BOTH_LIGHT

    def _pieces(self, start: End, end: End) -> list[Atom]:
        return [atom for atom in map(Atom, self._masses, self._amounts) if is_within(atom.amount, start, end)]

    def _rounded(self, rounding: Rounding, round_part: object) -> "Discrete":
        current_effort().spend(SECONDS_PER_AMOUNT * len(self._amounts))
        return Discrete(list(zip(map(rounding.amount, self._amounts), self._masses, strict=True)))

    def _transform(self, argument: Argument) -> Scalar:
        return argument.average(self._amounts, self._masses)

    def _find_lattice(self) -> Lattice | None:
        if any(map(is_symbolic, self._amounts)):
            return None
        origin = self._amounts[0]
        return Lattice(origin, common_span(amount - origin for amount in self._amounts))

    def _make_node(self) -> Node:
        origin, span = lattice_of(self)
        return Table([int((amount - origin) / span) for amount in self._amounts], self._masses)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if effort.method == "windows":
            return None
        note_routes("exact")
        return sum_atoms(kind, self._amounts, self._masses, points)

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        def weight(amount: Scalar, x: Scalar) -> Scalar:
            if kind == "pmf":
                return int(equal(amount, x))
            if holds(amount > x) != (SIDE[kind] > 0):
                return 0
            return 1 if kind in ("cdf", "sf") else SIDE[kind] * (amount - x)

        table = list(zip(self._amounts, self._masses, strict=True))
        return [add([mass * weight(amount, x) for amount, mass in table]) for x in points]

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return [amount for amount in self._amounts if amount <= top]

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        note_routes("exact")
        cumulative = list(itertools.accumulate(self._masses))
        return [self._amounts[bisect.bisect_left(cumulative, level)] for level in levels]
