"""Ruin in the classical risk process: Poisson claims, and premiums of (1 + loading) times the expected claims."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Unpack, overload

from flint import fmpq

from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind, from_opposite
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.delegating import Delegating
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.asking import at_points, number_or_formula
from exactrisk.models.core.law import ConstructorArguments, Describer, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.tails import LIGHT, Tails, power_tail
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.families.geometric import Geometric
from exactrisk.models.families.lomax import Lomax
from exactrisk.models.routes.closed_sums import single_gamma
from exactrisk.numbers.array import Values
from exactrisk.numbers.cases import holds, is_proven, is_refused
from exactrisk.numbers.effort import Effort, Options
from exactrisk.numbers.elementary import exp, log, power
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import ONE, ZERO, Scalar, to_parameter
from exactrisk.numbers.public_types import Point, Points
from exactrisk.numbers.real import INFINITY, Real, ball, between
from exactrisk.numbers.value import NONNEGATIVE, UPPER_BOUND, Value, labelled
from exactrisk.theory.exponents import mgf_root

_MOST_STAGES = 1000
# Below this, neither the rays nor a grid can do better than the bounds from the overshoot.
_SMALL_LOADING = fmpq(1, 100_000)


class Equilibrium(Model):
    """The law with density P(X > x)/E X: the depth by which the surplus falls below its last low."""

    def __init__(self, claims: Model) -> None:
        self._claims: Model = self._adopt(claims, "the claims")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._claims,), {}

    def _ends(self) -> Support:
        return Support(ZERO, self._claims._support.high)

    def _tails(self) -> Tails:
        own = self._claims._tails().right
        return Tails(LIGHT, own if own.index is None else replace(own, index=own.index - 1))

    @property
    def _has_premiums(self) -> bool:
        return False

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return []

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind == "pmf":
            return [ZERO] * len(points)
        if kind not in ("cdf", "sf"):
            raise UnsupportedError("the depths of ruin have no stop-loss premiums of their own here")
        mean, premiums = self._claims._mean(), self._claims._measure("stop_loss", points, effort)
        return [premium / mean if kind == "sf" else 1 - premium / mean for premium in premiums]

    def _describe(self, describer: Describer[T]) -> T:
        return describer.depth(self._claims)

    def _transform(self, argument: Argument) -> Scalar:
        if not argument.at_origin:
            return (self._claims._transform(argument) - 1) / (argument.t * self._claims._mean())
        own = moments.all_of(self._claims, "moment", argument.terms)
        return argument.from_moments([own[k + 1] / ((k + 1) * own[1]) for k in range(argument.terms)])


def equilibrium(claims: Model) -> Model:
    """As a named family where it is one, which keeps the closed forms."""
    if (gamma := single_gamma(claims)) is not None:
        scale, shape = gamma
        if isinstance(shape, fmpq) and shape.q == 1 and shape <= _MOST_STAGES:
            stages = [Gamma(shape=k, scale=scale) for k in range(1, int(shape) + 1)]
            return stages[0] if shape == 1 else Mixture([(1 / shape, stage) for stage in stages])
    if isinstance(claims, Lomax):
        return Lomax(shape=claims._shape - 1, scale=claims._scale)
    if isinstance(claims, Affine) and claims._shift == 0 and is_proven(claims._scale > 0):
        return Affine(equilibrium(claims._model), scale=claims._scale)
    if isinstance(claims, Mixture) and all(isinstance(part, Gamma) for part in claims._models):
        return Mixture(
            [(w * part._mean(), equilibrium(part)) for w, part in claims._components], normalize=True
        )
    return Equilibrium(claims)


class MaximalLoss(Delegating):
    """The largest excess of claims over premiums at any time: `sf(u)` is the probability of ruin from capital u.

    It is a geometric sum of depths (Pollaczek and Khinchine). With a loading of zero or less it is
    infinite: ruin is certain.

    >>> from exactrisk import Exponential
    >>> print(MaximalLoss(Exponential(rate=5), loading="2/3").sf(50, digits=10))
    2.232045586e-44
    """

    def __new__(cls, claims: Model, *, loading: Any) -> "MaximalLoss":
        return super().__new__(
            _CertainRuin if is_proven(to_parameter(loading, "the loading") <= 0) else MaximalLoss
        )

    def __init__(self, claims: Model, *, loading: Any) -> None:
        self._claims: Model = self._adopt(claims, "the claims")
        self._loading = to_parameter(loading, "the loading")
        low, high = claims._support
        if (not claims._symbols if low is None else is_refused(low < 0)) or high == 0:
            raise InputError("the claims must not be negative, and not always 0")
        if moments.diverging_sides(claims, 1)[1]:
            raise InputError("the claims have an infinite mean, so no premium has a loading on it")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._claims,), {"loading": self._loading}

    @cached_property
    def _depth_law(self) -> Model:
        return equilibrium(self._claims)

    def _build(self) -> Model:
        return Compound(Geometric(self._loading / (1 + self._loading)), self._depth_law)

    def _by_overshoot(self, effort: Effort) -> tuple[Real, Real] | None:
        """R and a range for c(u) in ψ(u) = c(u)·exp(−R·u), if the claims are one gamma law.

        1/c(u) is the mean of exp(R·deficit) at ruin, and a deficit is what a claim has left past some point.
        A gamma's failure rate is monotone, so that lies between the claim itself and its limit, an exponential.
        """
        if (gamma := single_gamma(self._claims)) is None:
            return None
        (scale, shape), rate = gamma, self._exponent(effort.at(effort.bits, exact=False))
        return rate, between(1 - rate * scale, power(1 - rate * scale, shape))

    def _narrowed(
        self, compute: Callable[[], list[Real]], bounds: Callable[[Real, Real], list[Real]], effort: Effort
    ) -> list[Real]:
        """With a small loading, the bounds from the overshoot are narrower than any grid."""
        is_free = not effort.exact and effort.method != "grid" and single_gamma(self._claims) is not None
        skips_grid = is_free and self._loading <= _SMALL_LOADING and isinstance(self._depth_law, Equilibrium)
        found = [] if skips_grid else compute()
        if not is_free or not (skips_grid or effort.ledger.obstacle):
            return found
        overshoot = self._by_overshoot(effort)
        assert overshoot is not None
        if skips_grid:
            effort.stop_refining("with so small a loading, ruin is known only between two exponential bounds")
        own = bounds(*overshoot)
        return list(map(common, found or own, own))

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        compute = partial(super()._own_measure, kind, points, effort)

        def bounds(rate: Real, factor: Real) -> list[Real]:
            right = [factor * exp(-rate * u) / (ONE if kind in ("cdf", "sf") else rate) for u in points]
            return right if SIDE[kind] > 0 else from_opposite(self._mean, kind, points, right)

        return compute() if kind == "pmf" or not any(points) else self._narrowed(compute, bounds, effort)

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        def bounds(rate: Real, factor: Real) -> list[Real]:
            at_zero = self._loading / (1 + self._loading)
            return [ZERO if p <= at_zero else ball(log(factor / (1 - p)) / rate).max(0) for p in levels]

        return self._narrowed(partial(super()._own_quantiles, levels, effort), bounds, effort)

    def _transform(self, argument: Argument) -> Scalar:
        self._require_case()
        return super()._transform(argument)

    def _log_transform(self, argument: Argument) -> Scalar:
        self._require_case()
        return super()._log_transform(argument)

    def _require_case(self) -> None:
        low = self._claims._support.low
        if not holds(self._loading > 0) or low is None or not holds(low >= 0):
            raise UndefinedError("a formula needs a positive loading, and claims that are not negative")

    def _require_exponent(self) -> None:
        if self._claims._tails().right.is_heavy:
            raise UndefinedError(
                f"{self._claims._name} has a heavy tail: there is no adjustment coefficient, and no Lundberg bound"
            )

    def _exponent(self, effort: Effort) -> Scalar:
        self._require_exponent()
        self._require_case()
        return mgf_root(self._depth_law, 1 + self._loading, effort)

    def adjustment_coefficient(self, **options: Unpack[Options]) -> Value:
        """The R > 0 with E exp(R·X) = 1 + (1 + loading)·R·E X."""
        return number_or_formula(bool(self._symbols), self._exponent, options)

    @overload
    def lundberg_bound(self, capital: Point, **options: Unpack[Options]) -> Value: ...
    @overload
    def lundberg_bound(self, capital: Points, **options: Unpack[Options]) -> Values: ...
    def lundberg_bound(self, capital: Point | Points, **options: Unpack[Options]) -> Any:
        """exp(−R·capital), which is above the probability of ruin."""
        self._require_numbers()

        def compute(points: Sequence[fmpq], effort: Effort) -> list[Real]:
            exponent = self._exponent(effort)
            return [exp(-exponent * u) if u > 0 else ONE for u in points]

        return labelled(at_points(capital, compute, options, NONNEGATIVE), UPPER_BOUND)


class _CertainRuin(MaximalLoss):
    """All the mass is at +∞."""

    _is_distribution = False

    def __reduce__(self) -> tuple[Any, ...]:
        restore, (_, *arguments) = super().__reduce__()
        return restore, ("MaximalLoss", *arguments)

    def __repr__(self) -> str:
        return super().__repr__().replace(type(self).__name__, "MaximalLoss", 1)

    def _parts(self) -> Sequence[Model]:
        return ()

    def _ends(self) -> Support:
        return Support(None, None)

    def _find_lattice(self) -> None:
        return None

    def _tails(self) -> Tails:
        return Tails(LIGHT, power_tail(ZERO))

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        return [ONE if kind == "sf" else ZERO] * len(points)

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        return self._own_measure(kind, points, Effort(0))

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        return [ZERO] * len(points)

    def _quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real]:
        if not all(0 <= level <= 1 for level in levels):
            raise InputError("a level must be from 0 to 1")
        return [INFINITY] * len(levels)

    def _landmarks(self, tails: Sequence[fmpq]) -> list[fmpq]:
        return [ZERO, fmpq(10), fmpq(1000)]

    def _transform(self, argument: Argument) -> Scalar:
        raise UndefinedError("ruin is certain, so the maximal loss is infinite and has no transform")

    _log_transform = _transform

    def _require_exponent(self) -> None:
        raise UndefinedError(
            "with a loading of zero or less ruin is certain, and there is no adjustment coefficient"
        )
