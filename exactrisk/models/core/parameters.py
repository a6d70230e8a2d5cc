"""Checking the parameters of models. A check that symbols leave open becomes a condition of the model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from exactrisk import limits
from exactrisk.errors import InputError, InputWarning, LimitError
from exactrisk.numbers.cases import is_refused
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import Scalar, brief, is_symbolic, shorten, to_parameter
from exactrisk.numbers.proof import warn
from exactrisk.numbers.value import Value

_RESCALED_WITHIN = fmpq(1, 10**9)
_DIGITS_SHOWN = 25


def positive(value: Any, name: str) -> Scalar:
    if is_refused((number := to_parameter(value, name)) <= 0):
        raise InputError(f"{name} must be positive, not {brief(number)}")
    return number


def nonnegative(value: Any, name: str) -> Scalar:
    if is_refused((number := to_parameter(value, name)) < 0):
        raise InputError(f"{name} must not be negative, but it is {brief(number)}")
    return number


def probability(value: Any, name: str, *, zero: bool = True, one: bool = True) -> Scalar:
    number = to_parameter(value, name)
    if is_refused(number < 0 if zero else number <= 0) or is_refused(number > 1 if one else number >= 1):
        span = f"{'at least' if zero else 'above'} 0 and {'at most' if one else 'below'} 1"
        raise InputError(f"{name} must be {span}, not {brief(number)}")
    return number


def _is_fractional(number: Scalar) -> Any:
    if isinstance(number, fmpq):
        return number.q != 1
    import sympy

    return sympy.Ne(sympy.floor(number), number) if number.is_integer is None else not number.is_integer


def whole(value: Any, name: str) -> Scalar:
    number = nonnegative(value, name)
    if is_refused(_is_fractional(number)):
        raise InputError(f"{name} must be a whole number, not {brief(number)}")
    return number


def is_sequence(value: Any) -> bool:
    """Whether an argument stands for many numbers."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def only_numbers_rows(index: Any) -> bool:
    """Whether it is the 0, 1, 2, … that pandas gives when it is given no index."""
    return type(index).__name__ == "RangeIndex" and (index.start, index.step, index.name) == (0, 1, None)


def as_list(values: Any, name: str, most: int = limits.POINTS) -> list[Any]:
    """The items of any flat sequence, refused before they are listed if they are too many."""
    if getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be a flat sequence, but it has {values.ndim} dimensions")
    if isinstance(values, set | frozenset):
        raise InputError(f"{name} is a set, which has no order; give a list")
    too_many = LimitError(f"{name} has more than {most:,} items, which is the limit")
    if hasattr(values, "__len__"):
        if (isinstance(values, range) and values[most:]) or len(values) > most:
            raise too_many
        if hasattr(values, "to_numpy") and hasattr(values, "dtype"):
            values = values.to_numpy()
        # Single-precision floats keep their type, and with it their own shortest decimal.
        plain = isinstance(values, np.ndarray) and (values.dtype.kind != "f" or values.dtype == np.float64)
        return list(values.tolist() if plain else values)
    items = [item for _, item in zip(range(most + 1), values, strict=False)]
    if len(items) > most:
        raise too_many
    return items


def pairs(values: Any, name: str, shape: str) -> list[tuple[Any, Any]]:
    """The entries of a mapping, or of a sequence of pairs."""
    if hasattr(values, "items"):
        return list(values.items())
    entries = as_list(values, name) if is_sequence(values) else [values]
    for entry in entries:
        if not is_sequence(entry) or not hasattr(entry, "__len__") or len(entry) != 2:
            raise InputError(f"{name} must be {shape}, but it holds {shorten(repr(entry))}")
    return [(first, second) for first, second in entries]


def summing_to_one(weights: Sequence[Scalar], name: str, normalize: bool) -> list[Scalar]:
    """Weights that sum to exactly 1, rescaled only on request or with a warning."""
    whole_sum = add(weights)
    if is_symbolic(whole_sum):
        whole_sum = to_parameter(whole_sum.cancel(), name)
    if whole_sum == 0:
        raise InputError(f"the {name} sum to 0")
    if whole_sum == 1:
        return list(weights)
    if not normalize:
        shown = str(Value(whole_sum, _DIGITS_SHOWN)) if isinstance(whole_sum, fmpq) else str(whole_sum)
        if is_symbolic(whole_sum) or abs(whole_sum - 1) >= _RESCALED_WITHIN:
            raise InputError(f"the {name} sum to {shown}, not 1; normalize=True rescales them")
        warn(f"the {name} sum to {shown}, and were rescaled to sum to 1", InputWarning)
    return [weight / whole_sum for weight in weights]
