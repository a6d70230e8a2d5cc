"""A law on [0, ∞) as a recipe for its Laplace transform.

The recipe is followed with different ingredients: values at nodes, atoms alone, or bounds. Apart from
`Depth`, each step is a power series with no negative coefficient, so bounds on the ingredients give a
bound on the result.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq

from exactrisk.kernels.inversion.densities import Ray, SectorLaw
from exactrisk.kernels.node import Node
from exactrisk.numbers.elementary import add, power, product
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.real import Real, rough


class Ingredients(ABC):
    @abstractmethod
    def delay(self, amount: fmpq) -> Scalar:
        """For exp(−s·amount), the transform of a unit mass there."""

    @abstractmethod
    def stretch(self, stretch: "Stretch") -> Scalar:
        """For the transform of a stretch, without its weight."""

    @abstractmethod
    def depth(self, depth: "Depth") -> Scalar:
        """For (1 − the transform of the claims)/(s·mean)."""

    def claim(self, claim: "Claim") -> Scalar:
        return self.atoms(claim) + add([self.stretch(own) * own.weight for own in claim.continuous])

    def atoms(self, claim: "Claim") -> Scalar:
        return add([self.delay(amount) * mass for amount, mass in claim.atoms])


class Part(ABC):
    @abstractmethod
    def read(self, ingredients: Ingredients) -> Scalar: ...

    def inner(self) -> Sequence["Part"]:
        return ()

    def lengths(self) -> Sequence[fmpq]:
        """The amounts that this step delays by."""
        return ()

    def expected_claims(self) -> float:
        """A guess of how much the recipe magnifies an error in an ingredient."""
        return max((part.expected_claims() for part in self.inner()), default=1)

    def walk(self) -> Iterator["Part"]:
        yield self
        for part in self.inner():
            yield from part.walk()

    def claims(self) -> list["Claim"]:
        return [part for part in self.walk() if isinstance(part, Claim)]

    def stretches(self) -> list["Stretch"]:
        return [stretch for claim in self.claims() for stretch in claim.continuous]


@dataclass(frozen=True, eq=False)
class Stretch:
    """weight × a density on the amounts from `first` to `last`: the law's from `start` on, or else 1.

    It is the ray from `first` less the ray from `last`, so each of its ends is a kink.
    """

    weight: Real
    first: fmpq
    last: fmpq | None
    law: SectorLaw | None
    start: fmpq
    scale: fmpq

    def kinks(self) -> list[tuple[fmpq, int, Ray | None]]:
        """Each end with its sign and its ray. None is the constant 1, whose transform is 1/s."""
        ends = [(self.first, 1)] if self.last is None else [(self.first, 1), (self.last, -1)]
        return [(amount, sign, self._ray_from(amount)) for amount, sign in ends]

    def _ray_from(self, amount: fmpq) -> Ray | None:
        return (
            None
            if self.law is None
            else Ray(self.law, self.start + (amount - self.first) / self.scale, self.scale)
        )


@dataclass(frozen=True, eq=False)
class Claim(Part):
    """Finitely many atoms, as (amount, mass), and stretches. Mass past every point of interest may be left out."""

    atoms: Sequence[tuple[fmpq, Real]]
    continuous: Sequence[Stretch]
    # The stretches lie under the true density and lack a little of its mass, so they say nothing of its height.
    is_lowered: bool = False

    def read(self, ingredients: Ingredients) -> Scalar:
        return ingredients.claim(self)

    def lengths(self) -> Sequence[fmpq]:
        return [
            *(amount for amount, _ in self.atoms),
            *(k[0] for own in self.continuous for k in own.kinks()),
        ]


@dataclass(frozen=True, eq=False)
class OnLattice(Part):
    """span × a law on 0, 1, 2, …"""

    node: Node
    span: fmpq

    def read(self, ingredients: Ingredients) -> Scalar:
        return self.node.pgf(ingredients.delay(self.span))

    def lengths(self) -> Sequence[fmpq]:
        return [self.span]


@dataclass(frozen=True, eq=False)
class Added(Part):
    """The sum of `copies` independent copies of the sum of the terms, plus a shift."""

    terms: Sequence[Part]
    copies: int
    shift: fmpq

    def read(self, ingredients: Ingredients) -> Scalar:
        once = product([term.read(ingredients) for term in self.terms])
        whole = once if self.copies == 1 else power(once, self.copies)
        return whole * ingredients.delay(self.shift) if self.shift else whole

    def inner(self) -> Sequence[Part]:
        return self.terms

    def lengths(self) -> Sequence[fmpq]:
        return [self.shift]

    def expected_claims(self) -> float:
        return min(self.copies, 1e300) * sum(term.expected_claims() for term in self.terms)


@dataclass(frozen=True, eq=False)
class Chosen(Part):
    """A mixture, as (weight, part)."""

    components: Sequence[tuple[fmpq, Part]]

    def read(self, ingredients: Ingredients) -> Scalar:
        return add([part.read(ingredients) * weight for weight, part in self.components])

    def inner(self) -> Sequence[Part]:
        return [part for _, part in self.components]


@dataclass(frozen=True, eq=False)
class Repeated(Part):
    """A random sum."""

    count: Node
    term: Part

    def read(self, ingredients: Ingredients) -> Scalar:
        return self.count.pgf(self.term.read(ingredients))

    def inner(self) -> Sequence[Part]:
        return [self.term]

    def expected_claims(self) -> float:
        return (1 + rough(self.count.mean())) * self.term.expected_claims()


@dataclass(frozen=True, eq=False)
class Depth(Part):
    """The law with density P(X > x)/mean, for claims X that have all their mass listed."""

    claim: Part
    mean: Real

    def read(self, ingredients: Ingredients) -> Scalar:
        return ingredients.depth(self)

    def inner(self) -> Sequence[Part]:
        return [self.claim]
