"""Two steps that the theory takes with numbers and with symbols alike."""

from exactrisk.errors import InputError
from exactrisk.models.core.model import Model
from exactrisk.numbers.cases import assume, holds
from exactrisk.numbers.exact import Scalar, is_symbolic


def floor(x: Scalar) -> Scalar:
    if not is_symbolic(x):
        return x.floor()
    import sympy

    return sympy.floor(x)


def require_nonnegative(model: Model, message: str) -> None:
    """Refuse a model unless it is proven to have no negative values. With symbols, that is one case."""
    assume(*model._conditions)
    low = model._support.low
    if low is None or not holds(low >= 0):
        raise InputError(message)
