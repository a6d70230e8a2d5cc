"""Sums of independent risks."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.combinators import Convolved
from exactrisk.kernels.node import Node
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.combinator import Change, Combination, lowest_value
from exactrisk.models.core.lattice import common_span, lattice_of, lattices_of, lengths_of, node_on
from exactrisk.models.core.law import ConstructorArguments, Describer, Lattice, Law, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import whole
from exactrisk.models.core.supports import add_ends, random_sum_support
from exactrisk.numbers.elementary import add, power, product
from exactrisk.numbers.exact import ZERO, Scalar, is_symbolic


class Sum(Combination):
    """The sum of independent models; with `copies`, of that many independent copies of that sum.

    >>> from exactrisk import Discrete
    >>> Sum(Discrete({1: 0.5, 2: 0.5}), copies=3).pmf(4)
    Value(0.375)
    """

    _adds = True

    def __init__(self, *models: Model, copies: Any = 1) -> None:
        if not models:
            raise InputError("Sum needs at least one model")
        self._given = tuple(self._adopt(model, f"term {i} of the sum") for i, model in enumerate(models, 1))
        self._copies = whole(copies, "copies")
        self._terms: tuple[Model, ...] = () if self._copies == 0 else self._given

    def _constructor_arguments(self) -> ConstructorArguments:
        return self._given, {} if self._copies == 1 else {"copies": self._copies}

    def _ends(self) -> Support:
        once = Support(*(add_ends(term._support[side] for term in self._terms) for side in (0, 1)))
        return random_sum_support(Support(self._copies, self._copies), once)

    def _parts(self) -> Sequence[Model]:
        return self._terms

    def _centre_of_symmetry(self) -> fmpq | None:
        once = add_ends(term._centre_of_symmetry() for term in self._terms)
        return None if once is None else once * self._copies

    def _presence(self, part: Law) -> Scalar:
        return self._copies

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of(self._terms)

    def _with_parts(self, change: Change) -> "Sum":
        return Sum(*map(change, self._given), copies=self._copies)

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        # The other terms add at least their lowest values.
        return top - (lowest_value(self) - lowest_value(part))

    def _describe(self, describer: Describer[T]) -> T:
        return describer.added(self._terms, int(self._copies))

    def _transform(self, argument: Argument) -> Scalar:
        return power(product([self._transform_of_part(term, argument) for term in self._terms]), self._copies)

    def _log_transform(self, argument: Argument) -> Scalar:
        return add([self._log_transform_of_part(term, argument) for term in self._terms]) * self._copies

    def _find_lattice(self) -> Lattice | None:
        if (lattices := lattices_of(self._terms)) is None:
            return None
        origin, span = add([own.origin for own in lattices]), common_span(own.span for own in lattices)
        return (
            Lattice(ZERO, span.gcd(origin))
            if is_symbolic(self._copies)
            else Lattice(self._copies * origin, span)
        )

    def _make_node(self) -> Node:
        span = lattice_of(self).span
        nodes = [node_on(term, Lattice(lattice_of(term).origin, span)) for term in self._terms]
        once = nodes[0] if len(nodes) == 1 else Convolved([(node, 1) for node in nodes])
        return once if self._copies == 1 else Convolved([(once, int(self._copies))])
