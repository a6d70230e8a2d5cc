"""A geometric number of claims that are exponential, or mixtures of gammas of whole shapes.

The claims' mgf is N/D for polynomials N and D, so the sum's is p·D/Q with Q = D − (1 − p)·N. If the roots r of Q
are simple, that is p + Σ c/(r − t) with c = −p·D(r)/Q′(r): a mass p at 0, and the density Σ c·exp(−r·x).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from flint import acb, acb_poly, fmpq, fmpq_poly

from exactrisk.kernels.kinds import OPPOSITE, SIDE, from_opposite
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.core.model import Model
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.models.routes.closed_sums import GammaForm, form_of
from exactrisk.models.routes.pointwise import Pointwise, Quantity, is_continuous_sum
from exactrisk.numbers.context import precision, working
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import ONE, ZERO
from exactrisk.numbers.real import Real

_MOST_STAGES = 100
# For the budget: the operations that the roots take, for each pair of them.
_ROOT_OPERATIONS = 100

Ratio = tuple[fmpq_poly, fmpq_poly]


def _mgf(claim: Model, scale: fmpq) -> Ratio | None:
    """Of scale·claim, in lowest terms."""
    if isinstance(form := form_of(claim), GammaForm):
        shapes = [shape for _, shape in form.terms]
        if form.shift != 0 or any(shape.q != 1 for shape in shapes) or sum(shapes) > _MOST_STAGES:
            return None
        factors = (fmpq_poly([1, -scale * own]) ** int(shape) for own, shape in form.terms)
        return fmpq_poly([1]), math.prod(factors, start=fmpq_poly([1]))
    if isinstance(claim, Affine) and claim._shift == 0 and claim._scale > 0:
        return _mgf(claim._model, scale * claim._scale)
    if not isinstance(claim, Mixture):
        return None
    above, below = fmpq_poly(), fmpq_poly([1])
    for weight, part in claim._components:
        if (own := _mgf(part, scale)) is None:
            return None
        above, below = above * own[1] + weight * own[0] * below, below * own[1]
        common = above.gcd(below)
        above, below = above // common, below // common
        if below.degree() > _MOST_STAGES:
            return None
    return above, below


@dataclass
class GeometricSum:
    """The law with the mgf p·D/Q."""

    p: fmpq
    claims_denominator: fmpq_poly
    denominator: fmpq_poly
    mean: fmpq
    _bits: int = 0
    _terms: list[tuple[acb, acb]] = field(default_factory=list)

    def _roots_and_weights(self, effort: Effort) -> list[tuple[acb, acb]]:
        if self._bits < precision():
            effort.spend_operations(_ROOT_OPERATIONS * self.denominator.degree() ** 2)
            # The polynomials' terms cancel at a root, by up to the bits of their coefficients.
            with working(precision() + 2 * self.denominator.numer().height_bits()):
                above, slope = acb_poly(self.claims_denominator), acb_poly(self.denominator.derivative())
                # The stubs of python-flint give these the wrong types.
                roots: Any = self.denominator.complex_roots()
                self._terms = [(r, -above(acb(r)) / slope(acb(r)) * self.p) for r, _ in roots]
            self._bits = precision()
        return self._terms

    def value(self, kind: Quantity, x: fmpq, effort: Effort) -> Real:
        """At a point from 0 on."""
        if kind == "pmf":
            return self.p if x == 0 else ZERO
        if kind != "pdf" and SIDE[kind] < 0:
            return from_opposite(lambda: self.mean, kind, [x], [self.value(OPPOSITE[kind], x, effort)])[0]
        if x == 0 and kind != "pdf":
            return 1 - self.p if kind == "sf" else self.mean
        if x < 0:
            return ZERO
        if x == 0:
            # The mgf is p + density/(−t) + … for large t.
            rest, degree = self.claims_denominator - self.denominator, self.denominator.degree()
            return fmpq(-self.p * rest[degree - 1] / self.denominator[degree])
        # The tail is the density integrated once, and the premium twice; each time divides by r.
        integrals = ("pdf", "sf", "stop_loss").index(kind)
        terms = (weight * (-r * x).exp() / r**integrals for r, weight in self._roots_and_weights(effort))
        return sum(terms, acb(0)).real


def geometric_sum_of(model: Model) -> GeometricSum | None:
    """None for any other model, and where Q has a repeated root."""
    if not (isinstance(model, Compound) and isinstance(count := model._count, NegativeBinomial)):
        return None
    if count._size != 1 or (ratio := _mgf(model._severity, ONE)) is None:
        return None
    above, below = ratio
    denominator = below - (1 - count._p) * above
    if denominator.gcd(denominator.derivative()).degree() > 0:
        return None
    return GeometricSum(count._p, below, denominator, model._mean())


@dataclass
class GeometricRoute(Pointwise):
    law: GeometricSum
    name = "formula"

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        law = geometric_sum_of(model) if is_continuous_sum(model) else None
        return None if law is None else cls(model, law)

    def values(self, kind: Quantity, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [self.law.value(kind, x, effort) for x in points]

    def atoms(self, top: fmpq) -> list[fmpq]:
        return [ZERO] if top >= 0 else []
