"""The transform as Σ exp(−s·c)·φ_c(s) over the kinks c. Each φ_c is analytic in a sector."""

from collections.abc import Callable
from functools import cached_property

from flint import acb, fmpq

from exactrisk.errors import UndefinedError
from exactrisk.kernels.inversion.carriers import MOST_PRODUCTS, AtNodes, Delayed, Reach, Tally
from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Depth, Ingredients, Part, Stretch
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real
from exactrisk.numbers.series import Series, coefficients


def unit_of(law: Part) -> fmpq:
    """A length that divides every kink."""
    unit = ZERO
    for part in law.walk():
        for length in part.lengths():
            unit = unit.gcd(length)
    return unit or ONE


class _ByKinks(Ingredients):
    def __init__(
        self, unit: fmpq, top: fmpq, transform: Callable[[Ray | None], Scalar], most_products: float
    ) -> None:
        self._unit, self._top, self._transform = unit, top, transform
        self._reach = Reach(int((top / unit).floor()), most_products)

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


def expand(
    law: Part, top: fmpq, transform: Callable[[Ray | None], Scalar], most_products: float = MOST_PRODUCTS
) -> dict[fmpq, Scalar]:
    """φ_c for the kinks up to `top`, given the transform of each ray, and of None, which is 1/s."""
    ingredients = _ByKinks(unit := unit_of(law), top, transform, most_products)
    terms = (ingredients.delay(ZERO) * law.read(ingredients)).terms
    return {k * unit: terms[k] for k in sorted(terms)}


class Outline:
    """What the transform at s = ∞ shows: the kinks up to `top`, their atoms, and the work for one node."""

    def __init__(self, law: Part, top: fmpq, most_products: float = MOST_PRODUCTS) -> None:
        self._law, self._top = law, top
        tally = Tally()

        terms = expand(law, top, lambda _: AtNodes([acb(0)], tally), most_products)
        self.operations = tally.operations
        # At the other kinks nothing but an atom begins.
        self.continuous = [kink for kink, term in terms.items() if isinstance(term, AtNodes)]
        self.atoms: dict[fmpq, Real] = {
            kink: term.values[0].real if isinstance(term, AtNodes) else term for kink, term in terms.items()
        }

    @cached_property
    def _poles(self) -> set[fmpq]:
        """The kinks with a term of nothing but atoms and unbounded densities, which may fall more slowly than 1/s."""

        def poles_alone(ray: Ray | None) -> Scalar:
            return AtNodes([acb(0)], Tally()) if ray and ray.has_pole else ZERO

        terms = expand(self._law, self._top, poles_alone)
        return {kink for kink, term in terms.items() if isinstance(term, AtNodes)}

    @cached_property
    def _jumps(self) -> dict[fmpq, Real]:
        """By how much the density rises at each kink: the coefficient of 1/s in φ_c."""

        def to_first_order(ray: Ray | None) -> Series:
            if ray is None:
                return Series([ZERO, ONE])
            # Away from `_poles`, a pole's transform only multiplies one that falls like 1/s, and leaves no jump.
            return Series([ZERO, ZERO if ray.has_pole else ray.density(ZERO)])

        terms = expand(self._law, self._top, to_first_order)
        return {kink: coefficients(term, 2)[1] for kink, term in terms.items()}

    def jump_at(self, kink: fmpq) -> Real:
        if kink in self._poles:
            raise UndefinedError("the point is a kink at which a claim's density is unbounded")
        return self._jumps.get(kink, ZERO)
