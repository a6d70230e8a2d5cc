"""Vernic, Dhaene and Sundt (2009)."""

from functools import partial
from typing import Any

import sympy

from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.argument import Argument
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.exact import HALF, Scalar, is_symbolic
from exactrisk.symbolic import exact_forms
from exactrisk.symbolic.entries.general import LEFT
from exactrisk.symbolic.request import Request, entry
from exactrisk.theory.approximations import (
    DePril,
    Hipp,
    Kornya,
    Truncation,
    as_portfolio,
    claim_probabilities,
)
from exactrisk.theory.orderings import MARGINS

_SOURCE = "Vernic, Dhaene and Sundt (2009)"


def _portfolio(ask: Request) -> Portfolio:
    def equal_policies() -> Portfolio:
        return Portfolio(
            ask.symbol("q", "each policy's probability of a claim"),
            1,
            ask.symbol("n", "the number of policies"),
        )

    book = as_portfolio(ask.model(default=equal_policies))
    ask.require(*(amount > 0 for amount, _ in book._blocks if is_symbolic(amount)))
    return book


def _approximation(kind: type[Truncation], ask: Request) -> Any:
    model = kind(_portfolio(ask), order=ask.order(2))
    ask.require(f"the order is {model._order}")
    return model


def _form(kind: type[Truncation], ask: Request) -> Scalar:
    model = _approximation(kind, ask)
    if is_symbolic(x := ask.point()) and ask.option("what") is None:
        return model._transform(Argument.of_pgf(ask.point("s", "the argument of the generating function")))
    what = ask.option("what") or "pmf"
    found = exact_forms.quantities(model, what, [x], current_effort())[0]
    ask.left = LEFT[what].replace("x", str(x))
    return found


def _error(kind: type[Truncation], ask: Request) -> Scalar:
    model = _approximation(kind, ask)
    ask.require(*(p < HALF for p, _ in claim_probabilities(model._portfolio) if is_symbolic(p)))
    return model._error_bound()


for _name, _owner, _kind, _place in (
    ("de-pril", "De Pril's", DePril, f"{_SOURCE}, (19) and (20)"),
    ("kornya", "Kornya's", Kornya, f"{_SOURCE}, (19) and (21)"),
    ("hipp", "Hipp's", Hipp, f"Hipp (1986), as cited by {_SOURCE}"),
):
    entry(_name, f"{_owner} approximation: its generating function, or a value at x", "E s^S", "≈", _place)(
        partial(_form, _kind)
    )
    entry(
        f"{_name}-error",
        f"The total error of {_owner} approximation",
        "Σ |approximate mass − true mass|",
        "≤",
        "the terms left out; see the manual's page on De Pril's theory",
    )(partial(_error, _kind))


@entry(
    "de-pril-mass",
    "The total mass of De Pril's approximation; the other two have mass 1",
    "F(∞)",
    "=",
    f"{_SOURCE}, (16)",
)
def _(ask: Request) -> Scalar:
    return _approximation(DePril, ask)._total_mass()


@entry("kornya-factor", "Kornya's approximation over De Pril's", "κ", "=", f"{_SOURCE}, section 7")
def _(ask: Request) -> Scalar:
    return 1 / _approximation(Kornya, ask)._de_pril_mass()


def _margin(number: int, ask: Request) -> Scalar:
    probabilities = claim_probabilities(_portfolio(ask))
    ask.require(*(p < 1 for p, _ in probabilities))
    odds = [(p / (1 - p), count) for p, count in probabilities]
    numbers = [alpha for alpha, _ in odds if not is_symbolic(alpha)]
    candidates = [alpha for alpha, _ in odds if is_symbolic(alpha)] + ([max(numbers)] if numbers else [])
    return MARGINS[number](
        odds, sympy.Max(*candidates, evaluate=False) if len(candidates) > 1 else sum(candidates)
    )


for _number, _use in (
    (30, "with (43) it gives the ordering (34)"),
    (39, "it gives the ordering (34)"),
    (43, "with (30) it gives the ordering (34)"),
):
    _title = f"Condition ({_number}) holds where this margin is not negative; {_use}"
    entry(f"ordering-condition-{_number}", _title, "margin", "=", f"{_SOURCE}, ({_number})")(
        partial(_margin, _number)
    )
