"""Looking into a model for its claims, and building it again with others in their place."""

from collections.abc import Callable

from flint import fmpq

from exactrisk.errors import UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.core.combinator import Combination, Combinator, lowest_value
from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import routes_of
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.real import Real

Replace = Callable[[Model, fmpq], Model]
"""Takes a claim, and the amount above which its value no longer matters."""


def is_claim(model: Model) -> bool:
    """Whether the model's own values are cheap and narrow, so that it can be rounded as a whole."""
    if model._lattice is not None or not isinstance(model, Combinator):
        return True
    return not model._adds and all(map(is_claim, model._parts()))


def has_full_precision(model: Model) -> bool:
    """Whether the first route for the model, or for each of its parts, gives all digits."""
    if not model._is_distribution:
        return True
    if isinstance(model, Combinator) and not model._adds:
        return all(map(has_full_precision, model._parts()))
    verdicts = (route.gives_all_digits for route in routes_of(model))
    return next((verdict for verdict in verdicts if verdict is not None), True)


def expected_sum(model: Combination, of_part: Callable[[Model], fmpq]) -> Real:
    """The expected sum of a number that each part adds whenever it is drawn."""
    mean: Real = model._with_parts(lambda part: Discrete({of_part(part): 1}))._mean()
    return mean


def scaled(model: Model, scale: fmpq, is_claim: Callable[[Model], bool]) -> Model:
    """The model times a positive scale, which is applied to each claim."""
    if scale == 1:
        return model
    if is_claim(model) or not isinstance(model, Combinator):
        return Affine(model, scale=scale)
    return model._scaled(scale, lambda part: scaled(part, scale, is_claim))


def replace_claims(model: Model, is_claim: Callable[[Model], bool], replace: Replace, top: fmpq) -> Model:
    """Replace the largest parts that are claims. The total rises with each of them.

    If a claim reaches the amount that `replace` is given, the total reaches `top`, or else that claim is not paid.
    """
    if is_claim(model):
        return replace(model, top)
    if not (isinstance(model, Combinator) and model._rises_with_parts()):
        raise UnsupportedError(f"no proven method covers {model._name} as a part of a sum")
    whole = model
    if isinstance(model, Affine):
        # The scale goes down to the claims, so that one grid fits them all.
        whole = Affine(scaled(model._model, model._scale, is_claim), shift=model._shift)
    return whole._with_parts(lambda part: replace_claims(part, is_claim, replace, whole._top_for(part, top)))


def capped(claim: Model, top: fmpq) -> Model:
    """min(claim, top)."""
    low, high = lowest_value(claim), claim._support.high
    if high is not None and high <= top:
        return claim
    if top <= low:
        return Discrete({low: 1})
    if low >= 0:
        return Layer(claim, limit=top)
    return Affine(Layer(claim, attachment=low, limit=top - low), shift=low)
