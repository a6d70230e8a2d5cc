"""The twisted distribution, or Esscher transform: section 3.8 of Zazanis (2005)."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.kernels.direct import sum_atoms
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind, from_opposite
from exactrisk.kernels.node import Node
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.delegating import Delegating
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import lattice_points, points_between_ends, tabulate
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.pieces import expect
from exactrisk.models.core.quantiles import continuous_quantile
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.families.normal import Normal
from exactrisk.numbers.context import ROUGH_BITS
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp, power
from exactrisk.numbers.exact import ONE, Parameter, Scalar, brief, is_symbolic, to_parameter
from exactrisk.numbers.proof import decide
from exactrisk.numbers.real import Real, RealOrFormula, is_infinite

_SECONDS_PER_INTEGRAL = 0.005


class _Weighted(Model):
    """The law weighted by w^x, where w is exp(θ) or, for a compound's count, the claims' mgf at θ."""

    def __init__(self, model: Model, theta: RealOrFormula, claims: Model | None = None) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._theta, self._claims = theta, claims

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model, self._theta, self._claims), {}

    def _own(self) -> Argument:
        own = Argument.of_mgf(self._theta)
        return own if self._claims is None else Argument.of_pgf(self._claims._transform_at(own))

    def _ends(self) -> Support:
        return self._model._support

    def _find_lattice(self) -> Lattice | None:
        return self._model._lattice

    @property
    def _has_endless_table(self) -> bool:
        return self._lattice is not None and None in self._support

    @property
    def _table_length(self) -> float:
        return points_between_ends(self)

    def _make_node(self) -> Node:
        low, high = self._support
        assert low is not None and high is not None
        return tabulate(self, lattice_points(self, low, high))

    def _tails(self) -> Tails:
        # The weight damps the one heavy tail that it may meet.
        return BOTH_LIGHT

    def _own_atoms(self, top: fmpq) -> list[fmpq]:
        return self._model._atoms(top)

    def _transform(self, argument: Argument) -> Scalar:
        own = self._own()
        if argument.is_exponent or own.is_exponent:
            both = Argument.of_mgf(argument.t + own.t) if not argument.at_zero else None
            both = both or Argument.of_pgf(argument.value * own.power(1 / argument.factor)).scaled(
                argument.factor
            )
        else:
            both = Argument.of_pgf(argument.power(ONE) * own.power(ONE))
        return self._model._transform_at(both) / self._model._transform_at(own)

    def _weighted(self, points: Sequence[Parameter], values: Sequence[RealOrFormula]) -> list[RealOrFormula]:
        own = self._own()
        norm = self._model._transform_at(own)
        return [
            v if is_infinite(v) or v == 0 else v * own.power(x) / norm
            for x, v in zip(points, values, strict=True)
        ]

    def _own_density(self, points: Sequence[Parameter], effort: Effort) -> list[RealOrFormula]:
        return self._weighted(points, self._model._density(points, effort))

    def _left(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        model, low = self._model, self._support.low
        if low is None:
            raise UnsupportedError(f"twisting {model._name} needs a lowest value")
        if self._lattice is not None:
            atoms = lattice_points(model, low, max(points))
            return sum_atoms(kind, atoms, self._own_measure("pmf", atoms, effort), points)
        t, norm, order = self._own().t, model._transform_at(self._own()), 1 if kind == "shortfall" else 0
        effort.spend(_SECONDS_PER_INTEGRAL * len(points))

        def weight(x: fmpq, y: Scalar) -> Scalar:
            return power(x - y, order) * exp(y * t)

        return [expect(model, partial(weight, x), None, x) / norm for x in points]

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind == "pmf":
            return self._weighted(points, self._model._measure(kind, points, effort))
        if SIDE[kind] < 0:
            return self._left(kind, points, effort)
        return from_opposite(self._mean, kind, points, self._left(OPPOSITE[kind], points, effort))

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if self._lattice is not None:
            return None
        return [continuous_quantile(self, level, effort, is_strict=False) for level in levels]


def _twisted(model: Model, theta: RealOrFormula) -> Model:
    """Twisting passes through sums to their terms, and keeps some families."""
    if theta == 0:
        return model
    if isinstance(model, Delegating):
        return _twisted(model._inner, theta)
    if isinstance(model, Normal):
        return Normal(model._centre + theta * model._variance, model._sd)
    if isinstance(model, Gamma):
        return Gamma(shape=model._shape, rate=model._rate - theta)
    if isinstance(model, Affine):
        return Affine(_twisted(model._model, theta * model._scale), scale=model._scale, shift=model._shift)
    if isinstance(model, Sum) and model._lattice is None:
        return Sum(*(_twisted(term, theta) for term in model._given), copies=model._copies)
    if isinstance(model, Compound) and model._lattice is None:
        return Compound(_Weighted(model._count, theta, model._severity), _twisted(model._severity, theta))
    return _Weighted(model, theta)


class Twisted(Delegating):
    """The law with weights exp(theta·x)/E exp(theta·X). The mgf must be finite at theta.

    >>> from exactrisk import Poisson
    >>> print(Twisted(Poisson(2), theta=1).mean(digits=10))
    5.436563657
    """

    def __init__(self, model: Model, *, theta: Any) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._theta = to_parameter(theta, "theta")

        def is_finite(_: Effort) -> Real:
            value: Real = moments.transform(model, Argument.of_mgf(self._theta))
            return -ONE if is_infinite(value) else value

        if not (model._symbols or is_symbolic(self._theta)) and decide(is_finite, Effort(ROUGH_BITS)) != 1:
            raise InputError(f"the mgf of {model._name} is not finite at {brief(self._theta)}")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model,), {"theta": self._theta}

    def _build(self) -> Model:
        return _twisted(self._model, self._theta)
