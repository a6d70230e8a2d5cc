"""A model that is another model under a name of its own."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.models.argument import Argument
from exactrisk.models.base import Model
from exactrisk.models.law import Lattice, Support
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.real import Real


class Delegating(Model):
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

    def _transform(self, argument: Argument) -> Scalar:
        return self._inner._transform(argument)

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._inner._log_transform(argument)

    def _inside(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return self._inner._inside(kind, points, effort)

    def _formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return self._inner._formula(kind, points)

    def _density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return self._inner._density(points, effort)

    def _atoms(self, top: fmpq) -> list[fmpq]:
        return self._inner._atoms(top)

    def _inner_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return self._inner._inner_quantiles(levels, effort)
