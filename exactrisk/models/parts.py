"""Rebuilding a sum or a mixture with other claims in place of its own."""

from collections.abc import Callable

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.models.affine import Affine
from exactrisk.models.base import Model
from exactrisk.models.compound import Compound
from exactrisk.models.delegating import Delegating
from exactrisk.models.discrete import Discrete
from exactrisk.models.layer import Layer
from exactrisk.models.mixture import Mixture
from exactrisk.models.policies import Block
from exactrisk.models.portfolio import Portfolio
from exactrisk.models.sum import Sum
from exactrisk.numbers.exact import ZERO

Replace = Callable[[Model, fmpq], Model]
"""Takes a claim, and the amount above which its value no longer matters."""


def is_combination(model: Model) -> bool:
    """Whether `with_parts` rebuilds it."""
    return isinstance(model, Delegating | Compound | Sum | Mixture | Portfolio)


def with_parts(model: Model, change: Callable[[Model], Model]) -> Model | None:
    """A sum or a mixture with each of its amounts changed; None for any other model."""
    if isinstance(model, Delegating):
        return change(model._inner)
    if isinstance(model, Compound):
        return Compound(model._count, change(model._severity))
    if isinstance(model, Sum):
        return Sum(*map(change, model._given), copies=model._copies)
    if isinstance(model, Mixture):
        return Mixture([(weight, change(part)) for weight, part in model._components])
    if isinstance(model, Portfolio):
        amounts = [
            amount if isinstance(amount, Model) else Discrete({amount: 1}) for amount, _ in model._blocks
        ]
        changed = [
            Block(change(amount), rates) for amount, (_, rates) in zip(amounts, model._blocks, strict=True)
        ]
        return Portfolio._from_blocks(changed)
    return None


def _lowest(model: Model) -> fmpq:
    if (low := model._support.low) is None:
        raise UnsupportedError(
            f"a sum with {model._name} in it has no closed form, and no grid without a lowest value"
        )
    return low


def require_claims_from_zero(claim: Model) -> None:
    if _lowest(claim) < 0:
        raise UnsupportedError(
            f"a random sum of {claim._name} has no closed form, and a grid needs claims from 0 up"
        )


def scaled(model: Model, scale: fmpq, is_claim: Callable[[Model], bool]) -> Model:
    """The model times a positive scale, which is applied to each claim."""
    if scale == 1 or is_claim(model):
        return model if scale == 1 else Affine(model, scale=scale)
    if isinstance(model, Affine):
        return Affine(model._model, scale=scale * model._scale, shift=scale * model._shift)
    if isinstance(model, Layer):
        limit = None if model._limit is None else scale * model._limit
        return Layer(scaled(model._model, scale, is_claim), attachment=scale * model._attachment, limit=limit)
    return with_parts(model, lambda part: scaled(part, scale, is_claim)) or Affine(model, scale=scale)


def replace_claims(model: Model, is_claim: Callable[[Model], bool], replace: Replace, top: fmpq) -> Model:
    """Replace the largest parts that are claims. The total rises with each of them.

    If a claim reaches the amount that `replace` is given, the total reaches `top`, or else that claim is not paid.
    """

    def inner(part: Model, own_top: fmpq) -> Model:
        return replace_claims(part, is_claim, replace, own_top)

    if is_claim(model):
        return replace(model, top)
    if isinstance(model, Affine) and model._scale > 0:
        # The scale goes down to the claims, so that one grid fits them all.
        return Affine(
            inner(scaled(model._model, model._scale, is_claim), top - model._shift), shift=model._shift
        )
    if isinstance(model, Layer):
        reach = max(top, ZERO) if model._limit is None else min(max(top, ZERO), model._limit)
        return Layer(
            inner(model._model, model._attachment + reach), attachment=model._attachment, limit=model._limit
        )

    def change(part: Model) -> Model:
        if isinstance(model, Compound | Portfolio):
            require_claims_from_zero(part)
        # In a sum, the other terms add at least their lowest values.
        return inner(part, top - (_lowest(model) - _lowest(part) if isinstance(model, Sum) else ZERO))

    if (rebuilt := with_parts(model, change)) is None:
        raise UnsupportedError(f"no proven method covers {model._name} as a part of a sum")
    return rebuilt


def capped(claim: Model, top: fmpq) -> Model:
    """min(claim, top)."""
    low, high = _lowest(claim), claim._support.high
    if high is not None and high <= top:
        return claim
    if top <= low:
        return Discrete({low: 1})
    return (
        Layer(claim, limit=top)
        if low >= 0
        else Affine(Layer(claim, attachment=low, limit=top - low), shift=low)
    )
