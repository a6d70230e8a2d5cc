"""The collective model: a random number of independent claims."""

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.combinators import Composed, moved
from exactrisk.kernels.node import Node
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.combinator import Change, Combination, require_claims_from_zero
from exactrisk.models.core.lattice import (
    INTEGERS,
    common_span,
    lattice_of,
    lengths_of,
    node_on,
    require_count,
)
from exactrisk.models.core.law import ConstructorArguments, Describer, Lattice, Law, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.supports import random_sum_support
from exactrisk.models.core.tails import BOTH_LIGHT, LIGHT, Tails, heaviest
from exactrisk.numbers.cases import is_proven
from exactrisk.numbers.exact import ONE, ZERO, Scalar


class Compound(Combination):
    """X₁ + … + X_N, where N follows `count` and the independent Xᵢ follow `severity`.

    The count is any model on 0, 1, 2, …, another compound included.

    >>> from exactrisk import Discrete, Poisson
    >>> print(Compound(Poisson(10), Discrete({1: "1/3", 2: "2/3"})).sf(150, digits=10))
    1.499657894e-48
    """

    _adds = True

    def __init__(self, count: Model, severity: Model) -> None:
        self._count: Model = self._adopt(count, "the count")
        self._severity: Model = self._adopt(severity, "the severity")
        require_count(count, "the count")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._count, self._severity), {}

    @property
    def _is_empty(self) -> bool:
        return not self._count._symbols and self._count._support.high == 0

    def _ends(self) -> Support:
        return random_sum_support(self._count._support, self._severity._support)

    def _parts(self) -> list[Model]:
        return [] if self._is_empty else [self._severity]

    def _tails(self) -> Tails:
        claims = self._severity._tails() if self._heavy_parts() else BOTH_LIGHT
        if (count := self._count._tails().right) == LIGHT:
            # A light count keeps the kind of the claims' tail (Kesten's lemma).
            return claims
        low, high = self._severity._support
        if low is not None and is_proven(low >= 0):
            return claims if high == 0 else Tails(claims.left, heaviest([claims.right, count]))
        if high is not None and is_proven(high <= 0):
            return Tails(heaviest([claims.left, count]), claims.right)
        raise UnsupportedError("a heavy-tailed count needs claims that are known to have one sign")

    def _centre_of_symmetry(self) -> fmpq | None:
        return ZERO if self._severity._centre_of_symmetry() == 0 else None

    def _for_count(self, argument: Argument) -> Argument:
        return Argument.of_pgf(self._transform_of_part(self._severity, argument))

    def _presence(self, part: Law) -> Scalar:
        return 1 - self._count._transform(Argument.of_pgf(ZERO))

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of([self._severity])

    def _with_parts(self, change: Change) -> "Compound":
        return Compound(self._count, change(self._severity))

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        require_claims_from_zero(part)
        return top

    def _describe(self, describer: Describer[T]) -> T:
        return describer.repeated(self._count, self._severity)

    def _transform(self, argument: Argument) -> Scalar:
        return ONE if self._is_empty else self._count._transform_at(self._for_count(argument))

    def _log_transform(self, argument: Argument) -> Scalar:
        return ZERO if self._is_empty else self._count._log_transform(self._for_count(argument))

    def _find_lattice(self) -> Lattice | None:
        claims = self._severity._lattice
        return None if claims is None else Lattice(ZERO, common_span(claims))

    @property
    def _has_endless_table(self) -> bool:
        return not self._is_empty and (self._count._has_endless_table or self._severity._has_endless_table)

    @property
    def _table_length(self) -> float:
        return 0 if self._is_empty else max(self._count._table_length, self._severity._table_length)

    def _make_node(self) -> Node:
        origin, span = lattice_of(self)
        from_zero = Composed(node_on(self._count, INTEGERS), node_on(self._severity, Lattice(ZERO, span)))
        return moved(from_zero, 1, int(-origin / span))
