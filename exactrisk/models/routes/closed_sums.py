"""Sums of independent continuous laws that have a formula: normals, uniforms, and gammas."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from flint import fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.families.normal import Normal
from exactrisk.models.families.uniform import Uniform
from exactrisk.models.families.weibull import Weibull
from exactrisk.models.routes.pointwise import Pointwise, Quantity
from exactrisk.numbers.cases import equal, holds, is_proven
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add, normal_quantile, power, product, sqrt
from exactrisk.numbers.exact import ONE, ZERO, Parameter, Scalar, is_symbolic
from exactrisk.numbers.real import Real, RealOrFormula
from exactrisk.numbers.series import Series, coefficients

Terms = tuple[tuple[Parameter, Parameter], ...]

_MOST_CORNERS = 20_000
_MOST_STAGES = 200
_MOST_SCALES_THAT_MAY_COINCIDE = 3
_INTEGRATIONS_OF_CDF = {"pdf": -1, "cdf": 0, "sf": 0, "shortfall": 1, "stop_loss": 1}
_SECONDS_PER_GAMMA = 2e-4
_SECONDS_PER_CORNER = 1e-6
# A corner's power takes this times degree^1.5.
_SECONDS_PER_POWER = 1e-9


def _merged(*lists: Terms) -> Terms:
    counts: dict[Parameter, Parameter] = {}
    for key, count in (term for terms in lists for term in terms):
        counts[key] = counts.get(key, 0) + count
    return tuple(counts.items())


@dataclass(frozen=True)
class Form(ABC):
    """shift + a sum of independent terms of one family, as (scale, how many) pairs."""

    shift: Parameter
    terms: Terms

    def times(self, copies: Parameter) -> Self:
        return replace(
            self, shift=self.shift * copies, terms=tuple((scale, n * copies) for scale, n in self.terms)
        )

    def moved(self, scale: Parameter, shift: Parameter) -> Self | None:
        terms = tuple((own * scale, n) for own, n in self.terms)
        return replace(self, shift=self.shift * scale + shift, terms=terms) if is_proven(scale > 0) else None

    @property
    @abstractmethod
    def mean(self) -> Parameter: ...

    @abstractmethod
    def value(self, kind: Quantity, x: RealOrFormula) -> RealOrFormula:
        """Any quantity but a mass, at any point."""

    @property
    def has_formula(self) -> bool:
        return True

    def empty_side(self, kind: Quantity, x: RealOrFormula, side: int) -> RealOrFormula:
        """The value where the law has no mass on that side of x."""
        if kind == "pdf" or SIDE[kind] == side:
            return ZERO
        return ONE if kind in ("cdf", "sf") else side * (x - self.mean)


class NormalForm(Form):
    @property
    def mean(self) -> Parameter:
        return self.shift

    def moved(self, scale: Parameter, shift: Parameter) -> Self:
        return replace(
            self, shift=self.shift * scale + shift, terms=tuple((own * scale, n) for own, n in self.terms)
        )

    @property
    def variance(self) -> Parameter:
        return add([scale * scale * n for scale, n in self.terms])

    def value(self, kind: Quantity, x: RealOrFormula) -> RealOrFormula:
        normal = Normal._of(self.shift, self.variance, sqrt(self.variance))
        return normal._pdf(x) if kind == "pdf" else normal._value(kind, x)


def uniform_sum(y: Parameter, degree: int, terms: Terms) -> Parameter:
    """Σ ±(y − corner)₊^degree/(degree!·Π widths) over the corners of the box.

    For n terms, degree n − 1 gives the density, n the cdf, and n + 1 the integral of the cdf.
    """
    corners: dict[Parameter, int] = {ZERO: 1}
    for width, copies in terms:
        reach = int(copies) if is_symbolic(y / width) else min(int(copies), int((y / width).floor()))
        if len(corners) * (reach + 1) > _MOST_CORNERS:
            raise LimitError(f"the formula for this sum of uniforms has more than {_MOST_CORNERS:,} terms")
        before, corners, ways = corners, {}, 1
        for k in range(reach + 1):
            for corner, weight in before.items():
                corners[corner + k * width] = corners.get(corner + k * width, 0) + ways * weight
            ways = -ways * (int(copies) - k) // (k + 1)
    current_effort().spend(len(corners) * (_SECONDS_PER_CORNER + degree**1.5 * _SECONDS_PER_POWER))
    volume = math.factorial(degree) * math.prod(width ** int(copies) for width, copies in terms)
    if any(is_symbolic(y - corner) for corner in corners):
        import sympy

        ramps = [(weight, sympy.Max(y - corner, 0)) for corner, weight in corners.items()]
        return (
            add([weight * (ramp**degree if degree else sympy.sign(ramp)) for weight, ramp in ramps]) / volume
        )
    # Over one denominator the terms are integers, which spares a gcd for each.
    scale = math.lcm(int(y.q), *(int(width.q) for width, _ in terms))
    whole = sum(
        weight * ((y - corner) * scale).p ** degree for corner, weight in corners.items() if y >= corner
    )
    return whole / (fmpq(scale) ** degree * volume)


class UniformForm(Form):
    @property
    def width(self) -> Parameter:
        return add([width * n for width, n in self.terms])

    @property
    def mean(self) -> Parameter:
        return self.shift + self.width / 2

    @property
    def has_formula(self) -> bool:
        return not any(is_symbolic(n) for _, n in self.terms)

    def moved(self, scale: Parameter, shift: Parameter) -> Self | None:
        if is_proven(scale < 0):
            return replace(self, shift=-self.shift - self.width).moved(-scale, shift)
        return super().moved(scale, shift)

    def value(self, kind: Quantity, x: RealOrFormula) -> RealOrFormula:
        # The law is symmetric, so the shorter sum serves either side.
        side = 1 if is_proven(x > self.mean) else -1
        distance = self.shift + self.width - x if side > 0 else x - self.shift
        if is_proven(distance < 0):
            return self.empty_side(kind, x, side)
        integrations = _INTEGRATIONS_OF_CDF[kind]
        near = uniform_sum(distance, int(add([n for _, n in self.terms])) + integrations, self.terms)
        if kind == "pdf" or SIDE[kind] == side:
            return near
        return 1 - near if integrations == 0 else near + side * (x - self.mean)


class GammaForm(Form):
    """Here "how many" is the shape, which need not be whole."""

    @property
    def mean(self) -> Parameter:
        return self.shift + add([scale * shape for scale, shape in self.terms])

    @property
    def has_formula(self) -> bool:
        shapes = [shape for _, shape in self.terms]
        return len(shapes) == 1 or (
            all(isinstance(a, fmpq) and a.q == 1 for a in shapes) and sum(shapes) <= _MOST_STAGES
        )

    @cached_property
    def components(self) -> list[tuple[RealOrFormula, Gamma]]:
        """The partial fractions of Π(1 − scale·t)^−shape: a mixture of gammas with weights of either sign."""
        if len(self.terms) == 1:
            return [(ONE, Gamma(shape=self.terms[0][1], scale=self.terms[0][0]))]
        found = []
        for scale, shape in self.terms:
            u = Series.variable(ZERO, int(shape))
            others = [power((u - 1) * (other / scale) + 1, -n) for other, n in self.terms if other != scale]
            weights = coefficients(product(others), int(shape))
            found += [(weight, Gamma(shape=shape - j, scale=scale)) for j, weight in enumerate(weights)]
        return found

    def _with_equal_scales_merged(self) -> Self | None:
        """The partial fractions divide by the differences of the scales, which symbols may make zero."""
        scales = [scale for scale, _ in self.terms]
        for first, second in itertools.combinations(scales if any(map(is_symbolic, scales)) else [], 2):
            if equal(first, second):
                if len(scales) > _MOST_SCALES_THAT_MAY_COINCIDE:
                    raise UnsupportedError("with this many symbolic rates, the formula needs them unequal")
                renamed = tuple((first if scale == second else scale, n) for scale, n in self.terms)
                return replace(self, terms=_merged(renamed))
        return None

    def value(self, kind: Quantity, x: RealOrFormula) -> RealOrFormula:
        y = x - self.shift
        if holds(y < 0) or (y == 0 and (kind != "pdf" or len(self.terms) > 1)):
            return self.empty_side(kind, x, -1)
        if (coinciding := self._with_equal_scales_merged()) is not None:
            return coinciding.value(kind, x)
        current_effort().spend(_SECONDS_PER_GAMMA * len(self.components))
        values = [gamma._pdf(y) if kind == "pdf" else gamma._value(kind, y) for _, gamma in self.components]
        return (
            values[0]
            if len(values) == 1
            else add([w * v for (w, _), v in zip(self.components, values, strict=True)])
        )


def form_of(model: Model) -> Form | None:
    """The model as a sum of terms of one family, if it is one."""
    if isinstance(model, Normal):
        return NormalForm(model._centre, ((model._sd, ONE),))
    if isinstance(model, Uniform):
        return UniformForm(model._low, ((model._width, ONE),))
    if isinstance(model, Gamma):
        return GammaForm(ZERO, ((1 / model._rate, model._shape),))
    if isinstance(model, Weibull) and model._shape == 1:
        return GammaForm(ZERO, ((model._scale, ONE),))
    if isinstance(model, Affine) and model._scale != 0:
        return (inner := form_of(model._model)) and inner.moved(model._scale, model._shift)
    if not isinstance(model, Sum):
        return None
    constants = [term._lattice.origin for term in model._terms if term._lattice and term._lattice.span == 0]
    forms = [form_of(term) for term in model._terms if not (term._lattice and term._lattice.span == 0)]
    found = [form for form in forms if form is not None]
    if len(found) < len(forms) or len({type(form) for form in found}) != 1:
        return None
    shift = add([*constants, *(form.shift for form in found)])
    return type(found[0])(shift, _merged(*(form.terms for form in found))).times(model._copies)


def single_gamma(model: Model) -> tuple[Scalar, Scalar] | None:
    """The scale and the shape, if the model is one gamma law from zero, however it is written."""
    form = form_of(model)
    return form.terms[0] if isinstance(form, GammaForm) and form.shift == 0 and len(form.terms) == 1 else None


@dataclass
class ClosedSum(Pointwise):
    form: Form
    name = "formula"

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        form = form_of(model)
        return cls(model, form) if form is not None and form.has_formula else None

    def values(
        self, kind: Quantity, points: Sequence[Parameter], effort: Effort | None = None
    ) -> list[RealOrFormula]:
        return [ZERO if kind == "pmf" else self.form.value(kind, x) for x in points]

    def density(self, points: Sequence[Parameter], effort: Effort) -> list[RealOrFormula]:
        return self.values("pdf", points)

    def formula(self, kind: Kind, points: Sequence[Parameter]) -> list[RealOrFormula]:
        return self.values(kind, points)

    def atoms(self, top: fmpq) -> list[fmpq]:
        return []

    def quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if not isinstance(form := self.form, NormalForm):
            return [continuous_quantile(self.model, level, effort, is_strict=True) for level in levels]
        return [
            form.shift if 2 * p == 1 else form.shift + sqrt(form.variance) * normal_quantile(p)
            for p in levels
        ]
