"""A model whose amounts are too fine for a lattice, held between its roundings down and up."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import fmpq

from exactrisk.errors import NotRationalError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.affine import Affine
from exactrisk.models.argument import Argument
from exactrisk.models.base import Model
from exactrisk.models.compound import Compound
from exactrisk.models.discrete import Discrete
from exactrisk.models.law import Arguments, Support
from exactrisk.models.layer import Layer
from exactrisk.models.parts import with_parts
from exactrisk.models.policies import Block, blocks_of
from exactrisk.models.portfolio import Portfolio
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import HALF, ONE, ZERO, Scalar, brief
from exactrisk.numbers.real import Real, between, up_to

ROUNDINGS: dict[str, Callable[[fmpq], object]] = {
    "down": lambda place: place.floor(),
    "up": lambda place: place.ceil(),
    "nearest": lambda place: (place + HALF).floor(),
}

# The rounding, and not the arithmetic, limits these results.
_BITS = 48


def rounded_amount(amount: fmpq, unit: fmpq, rounding: str) -> fmpq:
    moved: fmpq = unit * ROUNDINGS[rounding](amount / unit)  # type: ignore[operator]
    return moved


def rounded(model: Model, unit: fmpq, rounding: str) -> Model:
    """A table, a portfolio of fixed amounts or a compound of a table, with its amounts on multiples of the unit."""

    def move(amount: fmpq) -> fmpq:
        return rounded_amount(amount, unit, rounding)

    if isinstance(model, Compound):
        return Compound(model._count, rounded(model._severity, unit, rounding))
    if isinstance(model, Discrete):
        return Discrete(list(zip(map(move, model._amounts), model._masses, strict=True)))
    assert isinstance(model, Portfolio)
    groups: dict[fmpq, list[Block]] = {}
    for block in model._all_blocks:
        groups.setdefault(move(block.amount), []).append(block)
    merged = (
        blocks_of(amount, (g for _, rates in own for g in rates.items())) for amount, own in groups.items()
    )
    return Portfolio._from_blocks([block for blocks in merged for block in blocks])


class Enclosed(Model):
    """What the readers give for rounding="enclose". Every result holds for the unrounded amounts."""

    def __init__(self, model: Model, unit: fmpq) -> None:
        self._true: Model = self._adopt(model, "the model")
        self._unit = unit

    def _arguments(self) -> Arguments:
        return (self._true, self._unit), {}

    def __repr__(self) -> str:
        return f"<{self._true._name}, rounded both ways to {brief(self._unit)}>"

    @cached_property
    def _sides(self) -> tuple[Model, Model]:
        return rounded(self._true, self._unit, "down"), rounded(self._true, self._unit, "up")

    def _ends(self) -> Support:
        return self._true._support

    def _transform(self, argument: Argument) -> Scalar:
        return self._true._transform(argument)

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._true._log_transform(argument)

    def _atoms(self, top: fmpq) -> list[fmpq]:
        return self._true._atoms(top)

    def _density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return [ZERO] * len(points)

    def _inside(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        # A table by itself needs no lattice.
        return (
            self._true._inside(kind, points, effort)
            if isinstance(self._true, Discrete)
            else measure(self, kind, points, effort)
        )

    def _inner_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return (
            self._true._quantiles(levels, effort)
            if isinstance(self._true, Discrete)
            else quantiles(self, levels, effort)
        )

    def _tail_values(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if isinstance(self._true, Discrete):
            return self._true._tail_values(levels, effort)
        # TVaR rises with every amount, which gives a narrower interval than one built on the VaR's.
        sides = [own._tail_values(levels, attempt) for own, attempt in _both(self, effort)]
        ends = {ZERO: self._true._mean(), ONE: self._true._quantiles([ONE], effort)[0]}
        return [ends[p] if p in ends else between(*pair) for p, *pair in zip(levels, *sides, strict=True)]


def _side(model: Model, side: int) -> Model:
    """The model with every enclosed part rounded so that the total is lower, for side 0, or higher, for 1."""
    if isinstance(model, Enclosed):
        return model._sides[side]
    if not has_enclosure(model):
        return model
    if isinstance(model, Affine):
        return Affine(
            _side(model._model, side if model._scale > 0 else 1 - side),
            scale=model._scale,
            shift=model._shift,
        )
    if isinstance(model, Layer):
        return Layer(_side(model._model, side), attachment=model._attachment, limit=model._limit)
    return with_parts(model, lambda part: _side(part, side)) or model


def has_enclosure(model: object) -> bool:
    if isinstance(model, Layer):
        return has_enclosure(model._model)
    return isinstance(model, Enclosed) or (
        isinstance(model, Model) and any(map(has_enclosure, model._parts()))
    )


def _both(model: Model, effort: Effort) -> list[tuple[Model, Effort]]:
    if effort.exact:
        raise NotRationalError('rounding="enclose" gives an interval; an exact result needs another rounding')
    if "rounded sides" not in model._memo:
        model._memo["rounded sides"] = [_side(model, side) for side in (0, 1)]
    inner = effort.at(min(effort.bits, _BITS))
    effort.settle(
        "the amounts were rounded both ways to the unit; a finer unit gives more digits, and another rounding all"
    )
    return list(zip(model._memo["rounded sides"], (inner.part(0.5), inner), strict=True))


def measure(model: Model, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
    lower, higher = _both(model, effort)
    return measure_between(lower, higher, kind, points)


def measure_between(
    lower: tuple[Model, Effort], higher: tuple[Model, Effort], kind: Kind, points: Sequence[fmpq]
) -> list[Real]:
    """For any total that lies between those of the two models."""
    (down, first), (up, second) = lower, higher
    if kind != "pmf":
        return list(map(between, down._measure(kind, points, first), up._measure(kind, points, second)))
    # S = x needs the lower total at or below x, and the higher one at or above it.
    at_least = zip(up._measure("sf", points, second), up._measure("pmf", points, second), strict=True)
    return [
        up_to(tail + atom - lower)
        for (tail, atom), lower in zip(at_least, down._measure("sf", points, first), strict=True)
    ]


def quantiles(model: Model, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
    return list(map(between, *(own._quantiles(levels, attempt) for own, attempt in _both(model, effort))))
