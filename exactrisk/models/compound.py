"""The collective model: a random number of independent claims."""

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.kernels.combinators import Composed, moved
from exactrisk.kernels.node import Node
from exactrisk.models.argument import Argument
from exactrisk.models.base import Model
from exactrisk.models.combined import Orders, random_sum_support
from exactrisk.models.lattice import INTEGERS, common_span, lattice_of, lengths_of, node_on, require_count
from exactrisk.models.law import Arguments, Lattice, Law, Support, least_order
from exactrisk.numbers.cases import known
from exactrisk.numbers.exact import ONE, ZERO, Scalar


class Compound(Model):
    """X₁ + … + X_N, where N follows `count` and the independent Xᵢ follow `severity`.

    The count is any model on 0, 1, 2, …, another compound included.

    >>> from exactrisk import Discrete, Poisson
    >>> print(Compound(Poisson(10), Discrete({1: "1/3", 2: "2/3"})).sf(150, digits=10))
    1.499657894e-48
    """

    def __init__(self, count: Model, severity: Model) -> None:
        self._count: Model = self._adopt(count, "the count")
        self._severity: Model = self._adopt(severity, "the severity")
        require_count(count, "the count")

    def _arguments(self) -> Arguments:
        return (self._count, self._severity), {}

    @property
    def _is_empty(self) -> bool:
        return not self._count._symbols and self._count._support.high == 0

    def _ends(self) -> Support:
        return random_sum_support(self._count._support, self._severity._support)

    def _parts(self) -> list[Model]:
        return [] if self._is_empty else [self._severity]

    def _tail_orders(self) -> Orders:
        left, right = super()._tail_orders()
        if (own := self._count._tail_orders()[1]) is None:
            return left, right
        low, high = self._severity._support
        if low is not None and known(low >= 0):
            return left, right if high == 0 else least_order([right, own])
        if high is not None and known(high <= 0):
            return least_order([left, own]), right
        raise UnsupportedError("a heavy-tailed count needs claims that are known to have one sign")

    def _centre_of_symmetry(self) -> fmpq | None:
        return ZERO if self._severity._centre_of_symmetry() == 0 else None

    def _for_count(self, argument: Argument) -> Argument:
        return Argument.of_pgf(self._transform_of_part(self._severity, argument))

    def _presence(self, part: Law) -> Scalar:
        return 1 - self._count._transform(Argument.of_pgf(ZERO))

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of([self._severity])

    def _transform(self, argument: Argument) -> Scalar:
        return ONE if self._is_empty else self._count._transform_at(self._for_count(argument))

    def _log_transform(self, argument: Argument) -> Scalar:
        return ZERO if self._is_empty else self._count._log_transform(self._for_count(argument))

    def _find_lattice(self) -> Lattice | None:
        claims = self._severity._lattice
        return None if claims is None else Lattice(ZERO, common_span(claims))

    @property
    def _is_open(self) -> bool:
        return not self._is_empty and (self._count._is_open or self._severity._is_open)

    @property
    def _table_length(self) -> float:
        return max(self._count._table_length, self._severity._table_length)

    def _make_node(self) -> Node:
        origin, span = lattice_of(self)
        from_zero = Composed(node_on(self._count, INTEGERS), node_on(self._severity, Lattice(ZERO, span)))
        return moved(from_zero, 1, int(-origin / span))
