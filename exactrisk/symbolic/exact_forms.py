"""Probabilities and premiums as exact SymPy expressions."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

from exactrisk import limits
from exactrisk.errors import InputError
from exactrisk.models.core import expansion, risk
from exactrisk.models.core.asking import listed, numbers_or_formulas
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import is_sequence
from exactrisk.numbers.cases import assume
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import Scalar, shorten, to_integer, to_parameter
from exactrisk.numbers.public_types import Point, Points
from exactrisk.suggest import did_you_mean

QUANTITIES = ("pmf", "pdf", "cdf", "sf", "stop_loss", "limited_mean")


def _model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {shorten(repr(model))}")
    return model


def quantities(model: Model, what: str, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
    """In one case of the symbols."""
    if what not in QUANTITIES:
        raise InputError(f"no closed form is called {what!r}{did_you_mean(str(what), QUANTITIES)}")
    assume(*_model(model)._conditions)
    if what == "pdf":
        return model._density(points, effort)
    if what in ("stop_loss", "limited_mean"):
        return (risk.stop_loss if what == "stop_loss" else risk.limited_mean)(model, points, effort)
    kind: Any = what
    return model._measure(kind, points, effort)


def tails(model: Model, count: int) -> list[Scalar]:
    """In one case of the symbols. Dividing a series by 1 − s sums its coefficients."""
    assume(*model._conditions)
    masses = expansion.masses(model, count, expansion.step_of(model))
    return [1 - below for below in itertools.accumulate(masses)]


def closed_form(model: Model, what: str, x: Point | Points) -> Any:
    """A mass, cdf, tail, stop-loss premium or limited mean as an exact expression.

    >>> from exactrisk import Poisson
    >>> closed_form(Poisson(1), "sf", 2)
    1 - 5*exp(-1)/2
    """
    points = [to_parameter(point, "the point") for point in listed(x)]
    found = numbers_or_formulas(True, len(points), partial(quantities, model, what, points), {})
    return found if is_sequence(x) else found[0]


def tail_series(model: Model, terms: Point) -> list[Any]:
    """The first coefficients of (1 − pgf(s))/(1 − s), which are the tails 1 − F(0), 1 − F(1), …

    This is (15) of Vernic, Dhaene and Sundt (2009). For a model off the integers, s counts spans.

    >>> from exactrisk import Poisson
    >>> tail_series(Poisson(1), 3)
    [1 - exp(-1), 1 - 2*exp(-1), 1 - 5*exp(-1)/2]
    """
    count = to_integer(terms, "terms", 0, limits.SERIES_TERMS)
    lattice_of(_model(model))
    return list(numbers_or_formulas(True, count, lambda _: tails(model, count), {})) if count else []
