"""A random choice between models."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.combinators import Mixed
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Node
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.atoms import atoms_between, most_atoms
from exactrisk.models.core.combinator import Change, Combination
from exactrisk.models.core.lattice import common_span, lattice_of, lattices_of, lengths_of, node_on
from exactrisk.models.core.law import ConstructorArguments, Describer, Lattice, Law, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import nonnegative, pairs, summing_to_one
from exactrisk.models.core.pieces import Atom, End, Piece, moved, pieces
from exactrisk.models.core.supports import extreme, pick_end
from exactrisk.models.core.tails import LIGHT, Tail, Tails, heaviest
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, total


class Mixture(Combination):
    """One of several models, chosen by weight: [(weight, model), …]. Weights follow the rule of `Discrete`.

    >>> from exactrisk import Poisson
    >>> Mixture([(0.9, Poisson(1)), (0.1, Poisson(11))]).variance()
    Value(11)
    """

    _adds = False

    def __init__(self, components: Any, *, normalize: bool = False) -> None:
        entries = pairs(components, "a mixture", "a list of (weight, model)")
        if not entries:
            raise InputError("a mixture needs at least one (weight, model)")
        weights = [nonnegative(weight, f"weight {i}") for i, (weight, _) in enumerate(entries, 1)]
        models = [self._adopt(model, f"component {i}") for i, (_, model) in enumerate(entries, 1)]
        both = zip(summing_to_one(weights, "weights", normalize), models, strict=True)
        self._components: list[tuple[Scalar, Model]] = [
            (weight, model) for weight, model in both if weight != 0
        ]
        self._models = [model for _, model in self._components]

    def _constructor_arguments(self) -> ConstructorArguments:
        return (list(self._components),), {}

    def _ends(self) -> Support:
        lows, highs = zip(*(model._support for model in self._models), strict=True)
        return Support(pick_end(partial(extreme, -1), lows), pick_end(partial(extreme, 1), highs))

    def _centre_of_symmetry(self) -> fmpq | None:
        centres = {model._centre_of_symmetry() for model in self._models}
        return centres.pop() if len(centres) == 1 else None

    def _lattice_atoms(self, first: fmpq, last: fmpq) -> list[fmpq]:
        return sorted({atom for model in self._models for atom in atoms_between(model, first, last)})

    def _most_atoms(self) -> float:
        return sum(map(most_atoms, self._models))

    def _parts(self) -> Sequence[Model]:
        return self._models

    def _presence(self, part: Law) -> Scalar:
        return add([weight for weight, model in self._components if model == part])

    def _symbolic_lengths(self) -> list[Scalar] | None:
        return lengths_of(self._models)

    def _with_parts(self, change: Change) -> "Mixture":
        return Mixture([(weight, change(part)) for weight, part in self._components])

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        return top

    def _tails(self) -> Tails:
        heavy = dict.fromkeys(self._heavy_parts())

        def side(index: int) -> Tail:
            """Subexponential laws need not mix to one, but regularly varying laws do."""
            own = [tail for part in heavy if (tail := part._tails()[index]) != LIGHT]
            is_tame = len(own) == 1 or all(tail.index is not None for tail in own)
            is_subexponential = bool(own) and is_tame and all(tail.is_subexponential for tail in own)
            return replace(heaviest(own), is_subexponential=is_subexponential)

        return Tails(side(0), side(1))

    def _pieces(self, start: End, end: End) -> Iterator[Piece | Atom]:
        for weight, part in self._components:
            yield from (moved(own, weight, ONE, ZERO) for own in pieces(part, start, end))

    def _describe(self, describer: Describer[T]) -> T:
        return describer.chosen(self._components)

    def _transform(self, argument: Argument) -> Scalar:
        return add([self._transform_of_part(model, argument) * weight for weight, model in self._components])

    def _find_lattice(self) -> Lattice | None:
        if (lattices := lattices_of(self._models)) is None:
            return None
        origin = min(own.origin for own in lattices)
        return Lattice(
            origin, common_span(length for own in lattices for length in (own.origin - origin, own.span))
        )

    def _make_node(self) -> Node:
        return Mixed([(weight, node_on(model, lattice_of(self))) for weight, model in self._components])

    def _weighted(self, compute: Callable[[Model, Effort], list[Scalar]], effort: Effort) -> list[Scalar]:
        rows = [
            [weight * value for value in compute(model, effort.part(1 / (len(self._models) - i)))]
            for i, (weight, model) in enumerate(self._components)
        ]
        return [total(column) for column in zip(*rows, strict=True)]

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return self._weighted(lambda model, own: model._measure(kind, points, own), effort)

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        # Where one part ends and another starts, their sum would be the density on neither side.
        starts = [model._support.low for model in self._models if model._lattice is None]

        def from_the_right(model: Model, own: Effort) -> list[Scalar]:
            values, end = model._density(points, own), model._support.high
            if end is None or end not in starts:
                return values
            return [ZERO if x == end else value for x, value in zip(points, values, strict=True)]

        return self._weighted(from_the_right, effort)

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return sorted({atom for model in self._models for atom in model._atoms(top)})

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return self._own_measure(kind, points, current_effort())
