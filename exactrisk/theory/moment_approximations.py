"""Approximations from a model's first moments. A value encloses the formula, and not the model's truth."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Unpack

from flint import fmpq

from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import number_or_formula, numbers_or_formulas
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.law import ConstructorArguments, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.count import within_radius
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.families.normal import Normal
from exactrisk.numbers.cases import equal, holds, is_proven
from exactrisk.numbers.context import ROUGH_BITS
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import exp, log, normal_density, normal_quantile, normal_tail, power, sqrt
from exactrisk.numbers.exact import HALF, ONE, ZERO, Parameter, Scalar, is_symbolic
from exactrisk.numbers.proof import decide
from exactrisk.numbers.real import Imprecise, Real, RealOrFormula, is_zero, sign
from exactrisk.numbers.value import APPROXIMATION, UPPER_BOUND, Value, labelled
from exactrisk.theory.berry_esseen import normal_error_bound
from exactrisk.theory.symbols import floor


def is_past(x: RealOrFormula, start: RealOrFormula) -> bool:
    """Whether x > start."""
    if is_symbolic(gap := x - start):
        return holds(gap > 0)
    if (found := sign(gap)) is None:
        raise Imprecise
    return found > 0


def is_at(x: RealOrFormula, start: RealOrFormula) -> bool:
    return equal(x, start) if is_symbolic(x - start) else is_zero(x - start)


class FromMoments(Model):
    _kind = APPROXIMATION
    _is_distribution = False
    _moments_used = 2

    def __init__(self, model: Model) -> None:
        self._model: Model = self._adopt(model, "the model")
        name, order = type(self).__name__, self._moments_used
        if any(moments.diverging_sides(model, order)):
            raise UndefinedError(f"{name} needs a finite {'variance' if order == 2 else 'third moment'}")
        if model._symbols:
            return
        if model._lattice is not None and model._lattice.span == 0:
            raise UndefinedError(f"{name} needs a positive variance")
        if order == 3 and decide(lambda _: self._cumulants()[2], Effort(ROUGH_BITS)) != 1:
            raise UndefinedError(f"{name} needs a positive skewness")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model,), {}

    def _cumulants(self) -> list[RealOrFormula]:
        moments.require_finite(self._model, self._moments_used)
        found = moments.all_of(self._model, "cumulant", self._moments_used)[1:]
        if self._moments_used == 3 and self._model._symbols and not holds(found[2] > 0):
            raise UndefinedError(f"{type(self).__name__} needs a positive skewness")
        return found

    def _ends(self) -> Support:
        return Support(None, None)

    def _tails(self) -> Tails:
        """Those of the normal and gamma laws, and of a square of a normal."""
        return BOTH_LIGHT

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return []

    def _landmarks(self, tails: Sequence[fmpq]) -> list[fmpq]:
        return self._model._landmarks(tails)

    @abstractmethod
    def _values(self, kind: Kind | None, points: Sequence[Parameter]) -> list[RealOrFormula]:
        """A kind of None is the density."""

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return self._values(kind, points)

    def _own_formula(self, kind: Kind, points: Sequence[Parameter]) -> list[RealOrFormula]:
        return self._values(kind, points)

    def _own_density(self, points: Sequence[Parameter], effort: Effort) -> list[RealOrFormula]:
        return self._values(None, points)


class NormalApproximation(FromMoments):
    """The normal law with the model's mean and variance.

    With `continuity_correction`, the cdf and the tail of a lattice model are read half a span above
    the lattice point at or below x, and a mass is the probability within half a span.
    """

    def __init__(self, model: Model, *, continuity_correction: bool = False) -> None:
        super().__init__(model)
        if not isinstance(continuity_correction, bool):
            raise InputError("continuity_correction must be True or False")
        self._corrected = continuity_correction and lattice_of(model)

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model,), {"continuity_correction": True} if self._corrected else {}

    def _normal(self) -> Normal:
        mean, variance = self._cumulants()
        return Normal._of(mean, variance, sqrt(variance))

    def _values(self, kind: Kind | None, points: Sequence[Parameter]) -> list[RealOrFormula]:
        normal = self._normal()
        if not self._corrected or kind not in ("pmf", "cdf", "sf"):
            return [normal._pdf(x) if kind is None else normal._value(kind, x) for x in points]
        origin, span = self._corrected
        edges = [origin + span * (floor((x - origin) / span) + HALF) for x in points]
        if kind != "pmf":
            return [normal._value(kind, edge) for edge in edges]
        # Either side gives the mass; the smaller tail keeps more digits.
        sides: list[Kind] = ["sf" if is_proven(x > normal._centre) else "cdf" for x in points]
        return [
            SIDE[side] * (normal._value(side, edge - span) - normal._value(side, edge))
            if equal(2 * (edge - x), span)
            else ZERO
            for x, edge, side in zip(points, edges, sides, strict=True)
        ]

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        found = [self._normal()._inverse(level, effort) for level in levels]
        if not self._corrected:
            return found
        origin, span = self._corrected
        places = [((x - origin) / span - HALF).ceil() for x in found]
        return [
            origin + span * (k if not hasattr(k, "unique_fmpz") else k.unique_fmpz() or k) for k in places
        ]

    def _transform(self, argument: Argument) -> Scalar:
        return exp(self._log_transform(argument))

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._normal()._log_transform(argument)

    def error_bound(self, **options: Unpack[Options]) -> Value:
        """Berry and Esseen's proven bound on the error of the cdf at every point, for a sum of independent terms."""
        return labelled(
            number_or_formula(bool(self._symbols), lambda _: normal_error_bound(self._model), options),
            UPPER_BOUND,
        )


def gamma_parameters(
    mean: RealOrFormula, variance: RealOrFormula, third: RealOrFormula
) -> list[RealOrFormula]:
    """Shape, rate and shift from the first three cumulants: section 5.3 of Zazanis (2005), with the central moment."""
    rate = 2 * variance / third
    return [variance * rate * rate, rate, mean - variance * rate]


class TranslatedGamma(FromMoments):
    """shift + a gamma law, with the model's mean, variance and skewness, which must be positive."""

    _moments_used = 3

    def parameters(self, **options: Unpack[Options]) -> dict[str, Value]:
        """The `shape`, `rate` and `shift`."""
        found = numbers_or_formulas(
            bool(self._symbols), 3, lambda _: gamma_parameters(*self._cumulants()), options
        )
        return dict(zip(("shape", "rate", "shift"), found, strict=True))

    def _values(self, kind: Kind | None, points: Sequence[Parameter]) -> list[RealOrFormula]:
        cumulants, gamma = self._cumulants(), Gamma.__new__(Gamma)
        gamma._shape, gamma._rate, shift = gamma_parameters(*cumulants)

        def at(x: RealOrFormula) -> RealOrFormula:
            if is_past(x, shift) or (kind is None and is_at(x, shift)):
                return gamma._pdf(x - shift) if kind is None else gamma._value(kind, x - shift)
            if kind == "stop_loss":
                return cumulants[0] - x
            return ONE if kind == "sf" else ZERO

        return [at(x) for x in points]

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        shift = gamma_parameters(*self._cumulants())[2]
        return [
            shift if p == 0 else q for p, q in zip(levels, super()._quantiles(levels, effort), strict=True)
        ]

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [continuous_quantile(self, level, effort, is_strict=True) for level in levels]

    def _transform(self, argument: Argument) -> Scalar:
        return exp(self._log_transform(argument))

    def _log_transform(self, argument: Argument) -> Scalar:
        shape, rate, shift = gamma_parameters(*self._cumulants())
        return argument.t * shift - log(within_radius(1 - argument.t / rate)) * shape


class NormalPower(FromMoments):
    """The normal power approximation: mean + sd·(Z + γ·(Z² − 1)/6) for a normal Z and the skewness γ > 0.

    It is meant for points above the mean. That map turns at Z = −3/γ, so all lower Z count as that point.
    """

    _moments_used = 3

    def _shape(self) -> tuple[RealOrFormula, RealOrFormula, RealOrFormula]:
        mean, variance, third = self._cumulants()
        return mean, sqrt(variance), third / power(variance, fmpq(3, 2))

    def _values(self, kind: Kind | None, points: Sequence[Parameter]) -> list[RealOrFormula]:
        mean, sd, skew = self._shape()
        turn = -3 / skew
        lowest = mean + sd * (turn + skew * (turn * turn - 1) / 6)

        def premium(z: RealOrFormula, x: RealOrFormula) -> RealOrFormula:
            return sd * normal_density(z) * (1 + skew * z / 6) + (mean - x) * normal_tail(z)

        def at(x: RealOrFormula) -> RealOrFormula:
            is_inside = is_past(x, lowest) or is_at(x, lowest)
            z = turn + sqrt(6 * (x - lowest) / (sd * skew)) if is_inside else turn
            if kind == "pmf":
                return normal_tail(-turn) if is_at(x, lowest) else ZERO
            if kind is None:
                return normal_density(z) / (sd * (1 + skew * z / 3)) if is_past(x, lowest) else ZERO
            if kind in ("cdf", "sf"):
                below_support = ONE if kind == "sf" else ZERO
                return normal_tail(SIDE[kind] * z) if is_inside else below_support
            own_mean = lowest + premium(turn, lowest)
            if kind == "stop_loss":
                return premium(z, x) if is_inside else own_mean - x
            return premium(z, x) + x - own_mean if is_inside else ZERO

        return [at(x) for x in points]

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        found = super()._quantiles(levels, effort)
        return [
            self._point(-3 / self._shape()[2]) if p == 0 else q for p, q in zip(levels, found, strict=True)
        ]

    def _point(self, z: RealOrFormula) -> Real:
        mean, sd, skew = self._shape()
        point: Real = mean + sd * (z + skew * (z * z - 1) / 6)
        return point

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        turn = -3 / self._shape()[2]
        scores = [normal_quantile(level) for level in levels]
        return [self._point(z if is_past(z, turn) else turn) for z in scores]

    def _transform(self, argument: Argument) -> Scalar:
        raise UnsupportedError(
            "NormalPower gives probabilities, premiums and quantiles; ask its model for moments"
        )
