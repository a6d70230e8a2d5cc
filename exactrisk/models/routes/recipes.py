"""From a model to the recipe for its Laplace transform."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.continuations import Continuation
from exactrisk.kernels.inversion.densities import SectorLaw
from exactrisk.kernels.inversion.description import (
    Added,
    Chosen,
    Claim,
    Depth,
    OnLattice,
    Part,
    Repeated,
    Stretch,
)
from exactrisk.kernels.inversion.expansion import unit_of
from exactrisk.kernels.node import Node
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.core.atoms import atoms_between
from exactrisk.models.core.combinator import lowest_value, require_claims_from_zero
from exactrisk.models.core.lattice import INTEGERS, LONG_TABLE, lattice_of, node_on
from exactrisk.models.core.model import Model
from exactrisk.models.core.pieces import Atom, Piece, is_within, pieces
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.sector import Sector
from exactrisk.models.families.stand_in import StandIn
from exactrisk.numbers.effort import current_effort, full_effort
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Real, ball, is_zero, total

_MOST_ATOMS = 20_000
_FEWEST_CLAIMS, _MOST_CLAIMS = 16, 4096
# The chance that a cut count shows is needed to few bits only.
_CHANCE_BITS = 20
# A stand-in is finer than the result by this much, which costs little: each claim adds its slack.
_STAND_IN_NATS = 24
# The rays' work goes with claims × kinks / angle. Past this, stand-ins are out of reach of the default budget.
_MOST_STAND_IN_WORK = 4000


@dataclass(frozen=True)
class FamilyLaw(SectorLaw):
    """A family less its lowest value, as the kernels see it."""

    family: Continuous

    @property
    def _sector(self) -> Sector:
        if (sector := self.family._sector()) is None:
            raise UnsupportedError(f"{self.family._name} states no sector in which its density is analytic")
        return sector

    @cached_property
    def _low(self) -> fmpq:
        return lowest_value(self.family)

    def _own(self, y: Any) -> Any:
        return y + self._low if self._low else y

    def angle(self) -> fmpq:
        return self._sector.angle

    def radius(self) -> fmpq:
        return self._sector.radius

    def envelope(self, angle: fmpq) -> tuple[arb, arb]:
        factor, shrink = self._sector.envelope(angle)
        return ball(factor), ball(shrink)

    def density(self, y: Any) -> Any:
        return self.family._pdf(self._own(y))

    def below(self, y: arb) -> arb:
        return ball(self.family._partial_moment(0, self._own(y), -1))

    def above(self, y: arb) -> arb:
        return ball(self.family._partial_moment(0, self._own(y), 1))

    def limited_mean(self, y: arb) -> arb:
        lower_part = self.family._partial_moment(1, self._own(y), -1) - lowest_value(
            self.family
        ) * self.below(y)
        return ball(lower_part + y * self.above(y))

    def mean(self) -> Real | None:
        is_infinite = self.family._tails().right.diverges(1)
        return None if is_infinite else self.family._mean() - self._low

    def peak(self) -> Real | None:
        return self._sector.peak

    def transform(self, s: acb) -> acb | None:
        return self.family._laplace(s)


class Recipe(NamedTuple):
    """The law of base + part, but for an event whose chance is at most `slack`."""

    part: Part
    base: fmpq
    slack: Real = ZERO

    def from_base(self, base: fmpq) -> Part:
        return self.part if base == self.base else Added([self.part], 1, self.base - base)


def _atoms_of(piece: Piece) -> list[Atom]:
    return [
        Atom(piece.weight * mass, piece.scale * amount + piece.shift)
        for mass, amount in piece.family._point_masses()
        if is_within(amount, piece.start, piece.end)
    ]


def _is_better_on_grids(part: Part) -> bool:
    """A guess, for a recipe with stand-ins. A failed inversion would leave the grids less of the budget."""
    angles = [own.law.angle() for own in part.stretches() if isinstance(own.law, Continuation)]
    if not angles:
        return False
    if (claims := part.expected_claims()) > _MOST_STAND_IN_WORK:
        return True
    is_random = any(isinstance(step, Repeated) for step in part.walk())
    many = math.ceil(claims + (3 * math.sqrt(claims) if is_random else 0))
    lengths = {length for step in part.walk() for length in step.lengths() if length}
    kinks = min(fmpq(math.comb(many + len(lengths), many)), many * max(lengths) / unit_of(part))
    return kinks * math.ceil(claims) > _MOST_STAND_IN_WORK * min(angles)


@dataclass(frozen=True)
class Describer:
    """Describes scale·X, as far as `reach` past the base of the whole model. Combinators call the methods."""

    reach: fmpq
    # A count is cut where that shows with a chance of about exp(−nats).
    nats: float
    scale: fmpq = ONE
    # So that the recipe is the same at every precision.
    cut_counts: dict[tuple[Model, Model, fmpq], tuple[Node, Real]] = field(default_factory=dict)

    def of(self, model: Model) -> Recipe:
        if model._lattice is not None:
            return self._on_lattice(model)
        own: Recipe | None = model._describe(self)
        recipe = own or self._claim(model)
        # With no reach yet, the question is whether to take this route at all.
        if not self.reach and _is_better_on_grids(recipe.part):
            raise LimitError(f"{model._name} has too many kinks")
        return recipe

    def _on_lattice(self, model: Model) -> Recipe:
        (origin, span), low = lattice_of(model), lowest_value(model)
        if span and origin == low and model._table_length <= LONG_TABLE and model._node.nonnegative:
            return Recipe(OnLattice(model._node, self.scale * span), self.scale * low)
        past = low + (span or ONE) * ((self.reach / (self.scale * (span or ONE))).floor() + 1)
        amounts = [x for x in atoms_between(model, low, past) if x < past]
        if len(amounts) > _MOST_ATOMS:
            raise LimitError(f"{model._name} has too many values below the point to be listed")
        masses = model._measure("pmf", amounts, full_effort())
        # The rest is put just past the reach, where it changes nothing.
        listed = zip([*amounts, past], [*masses, 1 - total(masses)], strict=True)
        atoms = [(self.scale * (x - low), mass) for x, mass in listed if not is_zero(mass)]
        return Recipe(Claim(atoms, []), self.scale * low)

    def _claim(self, model: Model) -> Recipe:
        base = self.scale * lowest_value(model)
        listed: list[Atom] = []
        stretches: list[Stretch | None] = []
        slack: Real = ZERO
        for own in pieces(model, None, None):
            if isinstance(own, Atom):
                listed.append(own)
            elif (stand_in := own.family._stand_in(self.nats + _STAND_IN_NATS)) is None:
                stretches.append(self._stretch(own, base))
            else:
                listed += _atoms_of(own)
                stretches += self._sections(own, stand_in, base)
                slack += own.weight * stand_in.slack
        atoms = [
            (self.scale * atom.amount - base, atom.weight) for atom in listed if not is_zero(atom.weight)
        ]
        continuous = [own for own in stretches if own is not None]
        return Recipe(Claim(atoms, continuous, is_lowered=not is_zero(slack)), base, slack)

    def _sections(self, piece: Piece, stand_in: StandIn, base: fmpq) -> Iterator[Stretch]:
        if piece.scale < 0:
            raise UnsupportedError(f"the density of {piece.family._name} is not analytic in a sector here")
        scale, shift = self.scale * piece.scale, self.scale * piece.shift - base
        for weight, low, high, law, origin in stand_in.sections:
            start = low if piece.start is None else max(low, piece.start)
            end = high if piece.end is None else min(high, piece.end)
            if start < end:
                first, last = scale * start + shift, scale * end + shift
                yield Stretch(piece.weight * weight, first, last, law, start - origin, scale)

    def _stretch(self, piece: Piece, base: fmpq) -> Stretch | None:
        """None if the piece is empty."""
        family, scale = piece.family, self.scale * piece.scale
        low, high = family._support
        start = max((x for x in (piece.start, low) if x is not None), default=None)
        end = min((x for x in (piece.end, high) if x is not None), default=None)
        if start is not None and end is not None and start >= end:
            return None
        first, last = (
            None if x is None else scale * x + self.scale * piece.shift - base for x in (start, end)
        )
        if (height := family._constant_density()) is not None and first is not None and last is not None:
            return Stretch(
                piece.weight * height / abs(scale), min(first, last), max(first, last), None, ZERO, ONE
            )
        if first is None or low is None or high is not None or scale < 0 or family._sector() is None:
            raise UnsupportedError(f"the density of {family._name} is not analytic in a sector here")
        return Stretch(piece.weight, first, last, FamilyLaw(family), start - low, scale)

    def moved(self, model: Model, scale: fmpq, shift: fmpq) -> Recipe:
        inner = replace(self, scale=self.scale * scale).of(model)
        return inner._replace(base=inner.base + self.scale * shift)

    def added(self, terms: Sequence[Model], copies: int) -> Recipe:
        inner = [self.of(term) for term in terms]
        base, slack = sum((own.base for own in inner), ZERO), total(own.slack for own in inner)
        return Recipe(Added([own.part for own in inner], copies, ZERO), copies * base, copies * slack)

    def chosen(self, components: Sequence[tuple[fmpq, Model]]) -> Recipe:
        inner = [(weight, self.of(model)) for weight, model in components]
        base, slack = min(own.base for _, own in inner), total(weight * own.slack for weight, own in inner)
        return Recipe(Chosen([(weight, own.from_base(base)) for weight, own in inner]), base, slack)

    def repeated(self, count: Model, claim: Model) -> Recipe:
        require_claims_from_zero(claim)
        inner, (node, chance) = self.of(claim), self._count(count, claim)
        slack = chance if is_zero(inner.slack) else chance + node.mean() * inner.slack
        return Recipe(Repeated(node, inner.from_base(ZERO)), ZERO, slack)

    def depth(self, claims: Model) -> Recipe:
        if not is_zero((inner := self.of(claims)).slack):
            raise UnsupportedError(
                "the depths of ruin need claims with all their mass: no cut count and no stand-in"
            )
        return Recipe(Depth(inner.from_base(ZERO), self.scale * claims._mean()), ZERO)

    def _count(self, count: Model, claim: Model) -> tuple[Node, Real]:
        """A count with no generating function to hand becomes min(N, n), with the chance that this shows."""
        if count._table_length <= LONG_TABLE and (node := node_on(count, INTEGERS)).nonnegative:
            return node, ZERO
        if (key := (count, claim, self.scale)) not in self.cut_counts:
            most = _FEWEST_CLAIMS
            while (
                not (chance := self._chance(count, claim, most)) < arb(-self.nats).exp()
                and most < _MOST_CLAIMS
            ):
                most += most // 2
            self.cut_counts[key] = node_on(Layer(count, limit=most), INTEGERS), chance
        return self.cut_counts[key]

    def _chance(self, count: Model, claim: Model, most: int) -> Real:
        """A cut shows only if the count is above it while so many claims stay within the reach.

        Then at most a quarter of them pass 4·reach/most, which Hoeffding's inequality makes unlikely. One more is
        allowed for, so that the bound also holds for a density, given all claims but one.
        """
        effort = current_effort().at(_CHANCE_BITS, exact=False, searching=False, method="auto")
        chance = count._at("sf", fmpq(most), effort)
        passing = claim._at("sf", 4 * self.reach / (most * self.scale), effort)
        margin = ball(passing - fmpq(1, 4) - fmpq(1, most)).lower()
        return chance * (-2 * most * margin * margin).exp() if margin > 0 else chance
