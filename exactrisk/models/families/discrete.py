"""A law given by a table."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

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
from exactrisk.models.core.rounding import SECONDS_PER_AMOUNT, SECONDS_PER_LONE_AMOUNT, Rounding
from exactrisk.models.core.supports import extreme
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.numbers.cases import equal, holds
from exactrisk.numbers.collector import collector_paused
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ZERO, Scalar, brief, is_symbolic, quick_key, to_parameter
from exactrisk.numbers.provenance import note_routes
from exactrisk.numbers.rationals import (
    LONG_COLUMN,
    Rationals,
    plus,
    read_in_bulk,
    summed_by,
    weighted_power_sums,
)
from exactrisk.numbers.real import Real


class _Columns(NamedTuple):
    """Rising amounts, and positive masses that sum to 1. The tops of both are integral."""

    amounts: Rationals
    masses: Rationals


@dataclass
class _MomentCache:
    """Each search for a quantile asks for the first moments again."""

    moments: list[fmpq] = field(default_factory=list)


def _in_columns(amounts: Rationals, weights: Rationals, normalize: bool) -> _Columns | None:
    """None unless the table is long and plain."""
    if (
        len(amounts) <= LONG_COLUMN
        or not (amounts.is_integral and weights.is_integral)
        or weights.least() < 0
    ):
        return None
    amounts, weights = summed_by(amounts, weights)
    whole, has_mass = weights.total(), weights.tops != 0
    # This refuses a wrong sum, or warns of it.
    summing_to_one([whole], "probabilities", normalize)
    return _Columns(amounts[has_mass], Rationals(weights.tops[has_mass], int(whole * weights.bottom)))


def _in_lists(entries: Iterable[tuple[Any, Any]], normalize: bool) -> tuple[list[Scalar], list[Scalar]]:
    """The amounts and their masses, for a table of any kind."""
    table: dict[Any, tuple[Scalar, Scalar]] = {}
    for given, mass in entries:
        key = quick_key(amount := to_parameter(given, "an amount"))
        _, before = table.get(key, (amount, ZERO))
        table[key] = amount, before + nonnegative(mass, f"the probability of {brief(amount)}")
    if not table:
        raise InputError("the table of amounts and probabilities is empty")
    atoms = [(amount, mass) for amount, mass in table.values() if mass != 0]
    if not any(is_symbolic(amount) for amount, _ in atoms):
        atoms.sort(key=lambda atom: atom[0])
    return [amount for amount, _ in atoms], summing_to_one(
        [mass for _, mass in atoms], "probabilities", normalize
    )


class Discrete(Model):
    """Finitely many amounts with their probabilities, as {amount: probability}.

    Amounts are any rationals. Probabilities that miss 1 by less than 1e-9 are rescaled with a
    warning; by more, it is an error unless `normalize=True`.

    >>> Discrete({0: 0.6, 1: 0.375, 5: 0.025}).tvar(0.95)
    Value(3)
    """

    def __init__(self, masses: Any, *, normalize: bool = False) -> None:
        entries = pairs(masses, "the table", "{amount: probability}")
        self._columns: _Columns | None = None
        if len(entries) > LONG_COLUMN:
            amounts, weights = (read_in_bulk([entry[i] for entry in entries]) for i in (0, 1))
            if amounts is not None and weights is not None:
                self._columns = _in_columns(amounts, weights, normalize)
        if self._columns is None:
            self._amounts, self._masses = _in_lists(entries, normalize)

    @staticmethod
    def _of(amounts: Rationals, weights: Rationals, *, normalize: bool = False) -> "Discrete":
        """From columns, in which an amount may come several times."""
        table = Discrete.__new__(Discrete)
        table._columns = _in_columns(amounts, weights, normalize)
        if table._columns is None:
            amounts, weights = summed_by(amounts, weights)
            table._amounts, table._masses = _in_lists(
                zip(amounts.listed(), weights.listed(), strict=True), normalize
            )
        return table

    # A table in columns makes these two lists only if they are asked for. Any other has them from the start.

    @cached_property
    def _amounts(self) -> list[Scalar]:
        assert self._columns is not None
        return self._columns.amounts.listed()

    @cached_property
    def _masses(self) -> list[Scalar]:
        assert self._columns is not None
        return self._columns.masses.listed()

    @cached_property
    def _key(self) -> Any:
        """The same for the same table, in columns or in lists."""
        if self._columns is None:
            atoms = zip(self._amounts, self._masses, strict=True)
            return frozenset((*quick_key(amount), *quick_key(mass)) for amount, mass in atoms)
        amounts, masses = self._columns
        with collector_paused():
            return frozenset(zip(*amounts.lowest_terms(), *masses.lowest_terms(), strict=True))

    def __repr__(self) -> str:
        if self._columns is not None and (length := len(self._columns.amounts)) > LONG_COLUMN:
            return f"{type(self).__name__}(<{length:,} entries>)"
        return super().__repr__()

    def _constructor_arguments(self) -> ConstructorArguments:
        return (dict(zip(self._amounts, self._masses, strict=True)),), {}

    @cached_property
    def _symbols(self) -> frozenset[Any]:
        if self._columns is not None:
            return frozenset()
        # Quicker than going through the arguments, whose rational keys hash slowly.
        return frozenset(filter(is_symbolic, [*self._amounts, *self._masses]))

    def _ends(self) -> Support:
        if self._columns is not None:
            return Support(self._columns.amounts.at(0), self._columns.amounts.at(-1))
        if self._symbols:
            return Support(extreme(-1, self._amounts), extreme(1, self._amounts))
        return Support(self._amounts[0], self._amounts[-1])

    def _centre_of_symmetry(self) -> fmpq | None:
        if self._columns is not None and (self._columns.masses.tops != self._columns.masses.tops[::-1]).any():
            return None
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
        if self._columns is not None:
            amounts, masses = self._columns
            current_effort().spend(SECONDS_PER_AMOUNT * len(amounts))
            return Discrete._of(rounding.amounts(amounts), masses)
        current_effort().spend(SECONDS_PER_LONE_AMOUNT * len(self._amounts))
        return Discrete(list(zip(map(rounding.amount, self._amounts), self._masses, strict=True)))

    def _transform(self, argument: Argument) -> Scalar:
        if self._columns is not None and argument.at_origin and argument.terms > 1:
            return argument.from_moments(self._moments(self._columns, argument.terms))
        return argument.average(self._amounts, self._masses)

    def _moments(self, columns: _Columns, terms: int) -> list[fmpq]:
        cache = self._cache(_MomentCache)
        if len(cache.moments) < terms:
            cache.moments = weighted_power_sums(columns.amounts, columns.masses, terms)
        return cache.moments[:terms]

    def _find_lattice(self) -> Lattice | None:
        if self._columns is not None:
            amounts = self._columns.amounts
            gaps = Rationals(plus(amounts.tops, -int(amounts.tops[0])), amounts.bottom)
            return Lattice(amounts.at(0), gaps.span())
        if any(map(is_symbolic, self._amounts)):
            return None
        origin = self._amounts[0]
        return Lattice(origin, common_span(amount - origin for amount in self._amounts))

    def _make_node(self) -> Node:
        origin, span = lattice_of(self)
        if self._columns is not None:
            return Table(self._columns.amounts.floors(span, -origin / span).tolist(), self._masses)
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
