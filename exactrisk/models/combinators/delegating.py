"""A model that is another model under a name of its own."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.combinator import Change, Combination
from exactrisk.models.core.law import Describer, Lattice, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.tails import Tails
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real


class Delegating(Combination):
    _adds = False

    @abstractmethod
    def _build(self) -> Model: ...

    @cached_property
    def _inner(self) -> Model:
        return self._build()

    @cached_property
    def _conditions(self) -> tuple[Any, ...]:
        inner = self._inner._conditions if self._symbols and self._is_distribution else ()
        return tuple(dict.fromkeys([*super()._conditions, *inner]))

    def _parts(self) -> Sequence[Model]:
        return [self._inner]

    def _ends(self) -> Support:
        return self._inner._support

    def _find_lattice(self) -> Lattice | None:
        return self._inner._lattice

    def _make_node(self) -> Node:
        return self._inner._node

    def _with_parts(self, change: Change) -> Model:
        return change(self._inner)

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        return top

    def _tails(self) -> Tails:
        return self._inner._tails()

    def _describe(self, describer: Describer[T]) -> T:
        return describer.moved(self._inner, ONE, ZERO)

    def _transform(self, argument: Argument) -> Scalar:
        return self._inner._transform(argument)

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._inner._log_transform(argument)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return self._inner._measure(kind, points, effort)

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return self._inner._formula(kind, points)

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return self._inner._density(points, effort)

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return self._inner._atoms(top)

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return self._inner._quantiles(levels, effort)
