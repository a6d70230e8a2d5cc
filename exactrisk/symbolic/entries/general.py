"""Exact expressions for any model."""

from exactrisk.errors import InputError
from exactrisk.models.core import expansion
from exactrisk.models.families.poisson import Poisson
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import add, power
from exactrisk.numbers.exact import ONE, Scalar, is_symbolic, to_integer
from exactrisk.symbolic import exact_forms
from exactrisk.symbolic.request import Request, entry

LEFT = {
    "pmf": "P(S = x)",
    "pdf": "f(x)",
    "cdf": "P(S ≤ x)",
    "sf": "P(S > x)",
    "stop_loss": "E(S − x)₊",
    "limited_mean": "E min(S, x)",
}


def poisson(ask: Request) -> Poisson:
    return Poisson(ask.symbol("lam", "the mean count"))


@entry(
    "closed-form",
    "A probability or a premium as an exact expression",
    "P(S > x)",
    "=",
    "the model's generating function",
)
def _(ask: Request) -> Scalar:
    is_example, what = ask.option("model") is None, ask.option("what") or "sf"
    model, x = ask.model(default=lambda: poisson(ask), any_kind=True), ask.point()
    if is_symbolic(x) and model._lattice is not None:
        if not is_example:
            raise InputError("on a lattice the point must be a number: give --at, or x= in Python")
        x = 2 * ONE
    found = exact_forms.quantities(model, what, [x], current_effort())[0]
    ask.left = LEFT[what] if is_symbolic(x) else LEFT[what].replace("x", str(x))
    return found


@entry(
    "tail-series",
    "The first terms of the tails' generating function",
    "Σ P(S > k)·s^k",
    "=",
    "Vernic, Dhaene and Sundt (2009), (15)",
)
def _(ask: Request) -> Scalar:
    model, s = ask.model(default=lambda: poisson(ask), any_kind=True), ask.point("s", "the series' variable")
    terms = to_integer(ask.option("terms") or 3, "terms", 1, expansion.MOST_SYMBOLIC_TERMS)
    step = expansion.step_of(model)
    ask.require(f"the sum runs over k = 0 to {terms - 1}" + f", in steps of {step}" * (step != 1))
    return add([tail * power(s, k) for k, tail in enumerate(exact_forms.tails(model, terms))])
