"""Counts whose probability of zero is set apart."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.kernels.combinators import Mixed, Positive
from exactrisk.kernels.direct import possible_indices
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.kernels.table import Table
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import (
    INTEGERS,
    common_span,
    lattice_of,
    lattice_points,
    node_on,
    points_between_ends,
    require_count,
    tabulate,
)
from exactrisk.models.core.law import ConstructorArguments, Lattice, Law, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import probability
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.context import ROUGH_BITS
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.proof import decide
from exactrisk.numbers.real import Real, RealOrFormula, is_zero

# A count with a longer table is asked point by point, so that the table need not be built.
_LONGEST_TABLE = 100_000


class ZeroModified(Model):
    """A count that is 0 with probability p0, and otherwise has the law of `count` above 0.

    >>> from exactrisk import Poisson
    >>> ZeroModified(Poisson(2), p0=0.6).sf(0)
    Value(0.4)
    """

    def __init__(self, count: Model, *, p0: Any) -> None:
        self._count: Model = self._adopt(count, "the count")
        self._p0 = probability(p0, "the probability of zero p0")
        require_count(count, "the count")
        if not count._symbols and count._support.high == 0:
            raise InputError(f"{count._name} is always 0, so it has no law above 0")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._count,), {"p0": self._p0}

    def _own_zero(self) -> RealOrFormula:
        """P(count = 0)."""
        if self._count._symbols:
            return self._count._transform(Argument.of_pgf(ZERO))
        return self._count._at("pmf", ZERO, current_effort())

    @cached_property
    def _first(self) -> fmpq:
        """The least positive value."""
        count = self._count
        if low := count._support.low:
            return low
        origin, span = lattice_of(count)

        def has_mass(k: int) -> bool:
            found = decide(lambda effort: count._at("pmf", origin + span * k, effort), Effort(ROUGH_BITS))
            if found is None:
                raise UnsupportedError(f"the least positive value of {count._name} could not be proven")
            return found > 0

        if isinstance(count, Discrete):
            return fmpq(count._amounts[1])
        has_node = count._table_length <= _LONGEST_TABLE
        indices = possible_indices(count._node) if has_node else itertools.count()
        return origin + span * next(k for k in indices if k * span + origin > 0 and has_mass(k))

    def _ends(self) -> Support:
        low = ZERO if self._symbols or self._p0 else self._first
        return Support(low, ZERO if self._p0 == 1 else self._count._support.high)

    def _parts(self) -> Sequence[Model]:
        return [] if self._p0 == 1 else [self._count]

    def _presence(self, part: Law) -> RealOrFormula:
        return 1 - self._p0

    def _tails(self) -> Tails:
        return self._count._tails() if self._heavy_parts() else BOTH_LIGHT

    def _transform(self, argument: Argument) -> Scalar:
        if self._p0 == 1:
            return ONE
        if is_zero(argument.power(ONE)):
            return self._p0
        at_zero = self._own_zero()
        return (self._transform_of_part(self._count, argument) - at_zero) * (
            (1 - self._p0) / (1 - at_zero)
        ) + self._p0

    def _find_lattice(self) -> Lattice:
        return Lattice(ZERO, common_span(lattice_of(self._count)))

    @property
    def _is_tabulated(self) -> bool:
        """The kernels read P(count = 0) off a power series, which a count with negative parts does not have."""
        count = self._count
        if count._table_length > _LONGEST_TABLE:
            return True
        return count._support.low == 0 and not node_on(count, INTEGERS).nonnegative

    @property
    def _table_length(self) -> float:
        return points_between_ends(self) if self._is_tabulated else self._count._table_length

    @property
    def _has_endless_table(self) -> bool:
        return self._support.high is None and self._is_tabulated

    def _make_node(self) -> Node:
        lattice = lattice_of(self)
        if self._is_tabulated:
            low, high = self._support
            assert low is not None and high is not None
            return tabulate(self, lattice_points(self, low, high))
        above = node_on(self._count, lattice)
        if self._count._support.low == 0:
            above = Positive(above, int(self._first / lattice.span))
        return Mixed([(self._p0, Table([0], [ONE])), (1 - self._p0, above)]) if self._p0 else above

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        count, p0, first = self._count, self._p0, self._first
        early: dict[Kind, Real] = {"cdf": p0, "sf": 1 - p0}
        if kind == "pmf":
            results = [p0 if x == 0 else ZERO for x in points]
        elif kind == "stop_loss":
            results = [self._mean() - x * (1 - p0) if x < first else ZERO for x in points]
        else:
            results = [x * p0 if kind == "shortfall" else early[kind] for x in points]
        late = [i for i, x in enumerate(points) if x >= first]
        if late:
            at_zero, factor = count._at("pmf", ZERO, effort), (1 - p0) / count._at("sf", ZERO, effort)
            for i, value in zip(late, count._measure(kind, [points[i] for i in late], effort), strict=True):
                # Only the quantities that look to the left see the atom at zero.
                weight_of_zero = {"cdf": ONE, "shortfall": points[i]}.get(kind, ZERO)
                results[i] = (
                    factor * (value - weight_of_zero * at_zero) + weight_of_zero * p0
                    if weight_of_zero
                    else factor * value
                )
        return results


class ZeroTruncated(ZeroModified):
    """A count given that it is not 0."""

    def __init__(self, count: Model) -> None:
        super().__init__(count, p0=0)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._count,), {}
