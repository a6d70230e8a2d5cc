"""Sundt (1982), "Asymptotic behaviour of compound distributions and stop-loss premiums".

The paper has no tables, so its theorems are held against true values.
"""

from typing import Any

from exactrisk.audit.papers.section import Section
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.gamma import Gamma
from exactrisk.models.families.geometric import Geometric
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.theory.asymptotics import Asymptotic

_CLAIMS = Discrete({1: "1/2", 2: "1/2"})


def _ratios(model: Model, points: list[int], digits: int, next_order: bool = False) -> list[dict[str, Any]]:
    form, names = (
        Asymptotic(model, next_order=next_order),
        ("pmf" if model._lattice else "pdf", "sf", "stop_loss"),
    )

    def ratio(name: str, s: int) -> Any:
        return (
            getattr(model, name)(s, digits=digits + 5) / getattr(form, name)(s, digits=digits + 5)
        )._with_digits(digits)

    return [{"s": str(s), **{name: ratio(name, s) for name in names}} for s in points]


def _third_theorem(digits: int) -> Section:
    model = Compound(Geometric("1/2"), _CLAIMS)
    form, fine, rows = Asymptotic(model), digits + 5, []
    # The printed constant has one factor exp(κ) too many below the line, which is one step further out.
    for s in (2, 5, 20, 100):
        true = model.pmf(s, digits=fine)
        ratios = {
            name: true / form.pmf(s + step, digits=fine)
            for name, step in (("over_printed", 1), ("over_corrected", 0))
        }
        rows.append(
            {
                "s": str(s),
                "true_mass": true._with_digits(digits),
                **{n: r._with_digits(digits) for n, r in ratios.items()},
            }
        )
    note = (
        "Printed: (1 - p)/(nu*exp(kappa)) * exp(-kappa*s). Corrected: (1 - p)/nu * exp(-kappa*s).\n"
        f"The true mass over the printed form tends to exp(kappa), with kappa = {form.kappa(digits=digits)}."
    )
    return Section("Theorem 3(iii): geometric count, claims uniform on {1, 2}", rows, note)


def sections(digits: int) -> list[Section]:
    gamma, count = Gamma(shape=2, rate=1), NegativeBinomial("5/2", "1/2")
    lattice, far = Compound(count, Discrete({"1/2": "1/2", 1: "1/2"})), [20, 200, 2000]
    note = "Each column is the true value over the asymptotic form."
    return [
        Section(
            "Theorems 1 and 2: geometric count, gamma claims",
            _ratios(Compound(Geometric("1/2"), gamma), [1, 3, 10, 30], digits),
            note,
        ),
        Section(
            "Theorem 3: geometric count, claims uniform on {1, 2}",
            _ratios(Compound(Geometric("1/2"), _CLAIMS), [2, 5, 20, 100], digits),
            note,
        ),
        _third_theorem(digits),
        Section(
            "Theorems 4 to 6: size 5/2, gamma claims", _ratios(Compound(count, gamma), far, digits), note
        ),
        Section("Left open: size 5/2, claims uniform on {1/2, 1}", _ratios(lattice, far, digits), note),
        Section(
            "Next order: the same, with the factor of order 1/s", _ratios(lattice, far, digits, True), note
        ),
    ]
