"""The transform as Σ exp(−s·c)·φ_c(s) over the kinks c. Each φ_c is analytic in a sector."""

from collections.abc import Callable
from functools import cached_property

from flint import acb, fmpq

from exactrisk.errors import UndefinedError
from exactrisk.kernels.inversion.carriers import AtNodes, Delayed, Reach, Tally
from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Depth, Ingredients, Part, Stretch
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, is_finite
from exactrisk.numbers.series import Series, coefficients


def unit_of(law: Part) -> fmpq:
    """A length that divides every kink."""
    unit = ZERO
    for part in law.walk():
        for length in part.lengths():
            unit = unit.gcd(length)
    return unit or ONE


class _ByKinks(Ingredients):
    def __init__(self, unit: fmpq, top: fmpq, transform: Callable[[Ray | None], Scalar]) -> None:
        self._unit, self._top, self._transform = unit, top, transform
        self._reach = Reach(int((top / unit).floor()))

    def delay(self, amount: fmpq) -> Delayed:
        return Delayed({int(amount / self._unit): ONE}, self._reach)

    def stretch(self, stretch: Stretch) -> Scalar:
        ends = [
            self.delay(amount) * (self._transform(ray) * sign)
            for amount, sign, ray in stretch.kinks()
            if amount <= self._top
        ]
        return add(ends)

    def depth(self, depth: Depth) -> Scalar:
        return (self.delay(ZERO) - depth.claim.read(self)) * (self._transform(None) * (1 / depth.mean))


def expand(law: Part, top: fmpq, transform: Callable[[Ray | None], Scalar]) -> dict[fmpq, Scalar]:
    """φ_c for the kinks up to `top`, given the transform of each ray, and of None, which is 1/s."""
    ingredients = _ByKinks(unit := unit_of(law), top, transform)
    terms = (ingredients.delay(ZERO) * law.read(ingredients)).terms
    return {k * unit: terms[k] for k in sorted(terms)}


class Outline:
    """What the transform at s = ∞ shows: the kinks up to `top`, their atoms, and the work for one node."""

    def __init__(self, law: Part, top: fmpq) -> None:
        self._law, self._top = law, top
        tally = Tally()

        terms = expand(law, top, lambda _: AtNodes([acb(0)], tally))
        self.operations = tally.operations
        # At the other kinks nothing but an atom begins.
        self.continuous = [kink for kink, term in terms.items() if isinstance(term, AtNodes)]
        self.atoms: dict[fmpq, Real] = {
            kink: term.values[0].real if isinstance(term, AtNodes) else term for kink, term in terms.items()
        }

    @cached_property
    def _jumps(self) -> dict[fmpq, Real]:
        """By how much the density rises at each kink: the coefficient of 1/s in φ_c. Not finite at a pole."""

        def to_first_order(ray: Ray | None) -> Series:
            return Series([ZERO, ONE if ray is None else ray.density(ZERO)])

        terms = expand(self._law, self._top, to_first_order)
        return {kink: coefficients(term, 2)[1] for kink, term in terms.items()}

    def jump_at(self, kink: fmpq) -> Real:
        if not is_finite(jump := self._jumps.get(kink, ZERO)):
            raise UndefinedError("the point is a kink at which a claim's density is unbounded")
        return jump
