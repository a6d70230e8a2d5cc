"""The leading term of a compound's tail: Sundt (1982) for light claims, and the subexponential form for heavy ones.

Sundt's p is the ratio of the count's masses, which is our 1 − p. The lattice forms for a size other than 1,
and the next-order factor, come from expanding the generating function at its singularity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

from flint import fmpq

from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.delegating import Delegating
from exactrisk.models.combinators.enclosed import has_enclosure
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.combinators.zero_modified import ZeroModified
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import number_or_formula
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.rewrite import all_parts
from exactrisk.models.core.tails import LIGHT, Tails
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.count import Count, Pole
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.cases import assume, equal, holds
from exactrisk.numbers.effort import Effort, Options, current_effort
from exactrisk.numbers.elementary import exp, expm1, gamma, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real
from exactrisk.numbers.series import Series, coefficients
from exactrisk.numbers.value import ASYMPTOTIC, Value
from exactrisk.theory.exponents import mgf_root
from exactrisk.theory.heavy_tails import is_heavy, is_subexponential
from exactrisk.theory.spans import has_continuous_part, true_span
from exactrisk.theory.symbols import floor, require_nonnegative


@dataclass(frozen=True)
class Constants:
    """The size α, the probability of success p, κ, ν and ν₂ = (1 − p)·E(X²·exp(κX)). A span of 0 is no lattice."""

    size: Scalar
    p: Scalar
    kappa: Scalar
    nu: Scalar
    second: Scalar
    span: Scalar

    def term(self, sums: int, s: Scalar, next_order: bool = False) -> Scalar:
        """The density or mass for `sums` = 0, the tail for 1, and the stop-loss premium for 2."""
        alpha, kappa, d = self.size, self.kappa, self.span
        leading = power(self.p / self.nu, alpha) * power(s, alpha - 1) * exp(-kappa * s) / gamma(alpha)
        if d == 0:
            factor, lag = power(kappa, -sums), sums / kappa
        else:
            growth = expm1(kappa * d)
            factor = [d, d / growth, d * d * (growth + 1) / (growth * growth)][sums]
            lag = [ZERO, d + d / growth, d + 2 * d / growth][sums]
        if not next_order or alpha == 1:
            return factor * leading
        return factor * leading * (1 + (alpha - 1) * (alpha * self.second / (2 * self.nu) + lag) / s)


def _pole_of(count: Model) -> Pole | None:
    return count._pole() if isinstance(count, Count) else None


class Asymptotic(Model):
    """What the tail, the stop-loss premium and the density or mass tend to far out: the truth over this tends to 1.

    It is neither a bound nor a distribution. `next_order=True` adds the factor of order 1/x for a
    negative binomial count. `hypotheses` says what was checked and what is assumed.

    >>> from exactrisk import Exponential, Geometric
    >>> Asymptotic(Compound(Geometric(0.25), Exponential(rate=2))).kappa()
    Value(0.5)
    """

    _is_distribution = False
    _kind = ASYMPTOTIC

    def __init__(self, model: Model, *, next_order: bool = False) -> None:
        self._model: Model = self._adopt(model, "the model")
        if not isinstance(next_order, bool):
            raise InputError("next_order must be True or False")
        self._next_order = next_order
        inner = model._inner if isinstance(model, Delegating) else model
        if isinstance(inner, Sum) and len(inner._terms) == 1:
            inner = Compound(Discrete({inner._copies: 1}), inner._terms[0])
        elif isinstance(inner, ZeroModified) or _pole_of(inner) is not None:
            inner = Compound(inner, Discrete({1: 1}))
        elif is_heavy(inner) and not isinstance(inner, Compound):
            inner = Compound(Discrete({1: 1}), inner)
        if not isinstance(inner, Compound):
            raise UndefinedError(f"no asymptotic theory here applies to {model._name}: it is not a compound")
        self._count, self._claims = inner._count, inner._severity
        self._is_heavy = is_heavy(self._claims)
        if problem := self._failed_hypothesis():
            raise UndefinedError(f"no asymptotic theory here applies to {self._model._name}: {problem}")

    def _failed_hypothesis(self) -> str | None:
        low, high = Support(ZERO, None) if self._claims._symbols else self._claims._support
        if low is None or low < 0 or high == 0:
            return "the claims must not be negative, and not always 0"
        if has_enclosure(self._claims):
            return "the form depends on the claims' span, so they must be rounded one way"
        return self._failed_for_heavy() if self._is_heavy else self._failed_for_light()

    def _failed_for_heavy(self) -> str | None:
        if not is_subexponential(self._claims):
            return "the claims are heavy-tailed, but are not known to be subexponential"
        if is_heavy(self._count):
            return "the count is heavy-tailed too"
        return "the next-order factor is for light tails" if self._next_order else None

    def _failed_for_light(self) -> str | None:
        if (pole := _pole_of(self._family)) is None or pole.p == 1:
            return "the claims are light-tailed, and the count is not geometric or negative binomial"
        if self._claims._symbols or self._claims._lattice or has_continuous_part(self._claims):
            return None
        return (
            "the form depends on the claims' span, and their atoms may hold all the mass; "
            "write them as a model on a lattice, with Discrete or Discretize"
        )

    @property
    def _family(self) -> Any:
        return self._count._count if isinstance(self._count, ZeroModified) else self._count

    @property
    def _pole(self) -> Pole:
        """For light claims, whose hypotheses see to it that there is one."""
        pole = _pole_of(self._family)
        assert pole is not None
        return pole

    @property
    def hypotheses(self) -> str:
        if self._is_heavy:
            return "Checked: the claims are subexponential, and the count has an exponential moment."
        checked = "Checked: the count is negative binomial, and the claims have the exponent κ."
        if self._claims._lattice is not None or isinstance(self._claims, Discrete):
            return checked
        assumed = ["for the density, that the claims' density is regular"]
        if self._pole.size != 1:
            assumed.append("that exp(κx)·P(S > x) is monotone from some point on")
        return f"{checked} Assumed: {'; '.join(assumed)}."

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model,), {"next_order": True} if self._next_order else {}

    def _ends(self) -> Support:
        return Support(None, None)

    def _tails(self) -> Tails:
        return Tails(LIGHT, self._model._tails().right)

    def _find_lattice(self) -> Lattice | None:
        return self._model._lattice

    def _landmarks(self, tails: Sequence[fmpq]) -> list[fmpq]:
        return [x for x in self._model._landmarks(tails) if x > 0]

    @cached_property
    def _numeric_span(self) -> Scalar:
        return true_span(self._claims)

    @property
    def _span(self) -> Scalar:
        # With symbols it depends on the case in hand, so it is not kept.
        return true_span(self._claims) if self._claims._symbols else self._numeric_span

    def _check_symbols(self) -> None:
        """The hypotheses that symbols left open when the form was made."""
        if not self._symbols:
            return
        assume(*self._conditions)
        require_nonnegative(self._claims, "the claims must not be negative")
        if is_heavy(self._claims) != self._is_heavy:
            raise UndefinedError("the symbols decide whether the claims are heavy-tailed; fix them")
        if self._is_heavy:
            mixtures = [part for part in all_parts(self._claims) if isinstance(part, Mixture)]
            weights = [weight for part in mixtures for weight, own in part._components if is_heavy(own)]
            if not all(holds(weight > 0) for weight in weights):
                raise UndefinedError("the heavy-tailed part of the claims must have a positive weight")
        elif not holds(self._pole.p < 1):
            raise UndefinedError("the count must not be always 0")

    def _exponent(self, effort: Effort) -> Scalar:
        if self._is_heavy:
            raise UndefinedError("heavy-tailed claims have no exponent κ")
        self._check_symbols()
        return mgf_root(self._claims, 1 / (1 - self._pole.p), effort)

    def _constants(self, effort: Effort, kappa: Scalar = None) -> Constants:
        kappa = self._exponent(effort) if kappa is None else kappa
        p = self._pole.p
        _, slope, half = coefficients(self._claims._transform(Argument.of_mgf(Series.variable(kappa, 3))), 3)
        return Constants(self._pole.size, p, kappa, (1 - p) * slope, 2 * (1 - p) * half, self._span)

    def kappa(self, **options: Unpack[Options]) -> Value:
        """The κ with (1 − p)·E exp(κX) = 1: (3)."""
        return number_or_formula(bool(self._symbols), self._exponent, options)

    def nu(self, **options: Unpack[Options]) -> Value:
        """ν = (1 − p)·E(X·exp(κX)): (4)."""
        return number_or_formula(bool(self._symbols), lambda effort: self._constants(effort).nu, options)

    def _light(self, constants: Constants, sums: int, x: Scalar, is_multiple: bool = False) -> Scalar:
        """`is_multiple` says that x is known to be a multiple of the span."""
        d = constants.span
        below = x if d == 0 or is_multiple else d * floor(x / d)
        if holds(x < 0) or (below == 0 and constants.size != 1):
            raise UndefinedError("an asymptotic form is for points far above 0")
        value = constants.term(sums, below, self._next_order) if sums or equal(below, x) else ZERO
        if sums == 2 and below != x:
            value = value - (x - below) * constants.term(1, below, self._next_order)
        if isinstance(self._count, ZeroModified):
            value = value * (1 - self._count._p0) / (1 - power(constants.p, constants.size))
        return value

    def _forms(self, sums: int, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        if not self._is_heavy:
            constants = self._constants(effort)
            return [self._light(constants, sums, x) for x in points]
        self._check_symbols()
        if sums:
            own = self._claims._measure("sf" if sums == 1 else "stop_loss", points, effort)
        elif isinstance(self._claims, Continuous) and self._claims._density_is_subexponential:
            own = self._claims._density(points, effort)
        else:
            raise UnsupportedError(
                "for heavy tails, the form of the density is known here only for the plain families"
            )
        return [self._count._mean() * value for value in own]

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind == "shortfall":
            raise UnsupportedError(
                "an asymptotic form gives the tail, the stop-loss premium, and the density or mass"
            )
        if kind == "pmf" and self._claims._lattice is None and (not self._claims._symbols or self._span == 0):
            return [ZERO] * len(points)
        values = self._forms({"pmf": 0, "stop_loss": 2}.get(kind, 1), points, effort)
        return [ONE - value for value in values] if kind == "cdf" else values

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return self._own_measure(kind, points, current_effort())

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return self._forms(0, points, effort)

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        raise UnsupportedError("an asymptotic form is not a distribution, and has no quantiles")

    def _transform(self, argument: Argument) -> Scalar:
        raise UnsupportedError("an asymptotic form is not a distribution, and has no moments")
