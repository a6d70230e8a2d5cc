"""Sundt and Dhaene (1995), "Improved error bounds for approximations to the stop loss transform of compound
distributions". The paper has no tables, so its bounds are held against true differences.
"""

from exactrisk.audit.papers.section import Section
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.core.model import Model
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.poisson import Poisson
from exactrisk.theory.sundt_dhaene import stop_loss_differences, stop_loss_gap

_CLAIMS = Discrete({1: "1/2", 2: "1/2"})


def _closing(title: str, p: Model, q: Model, x: int, orders: int, digits: int) -> Section:
    premiums = [Compound(count, _CLAIMS).stop_loss(x, digits=digits + 20) for count in (p, q)]
    truth = (premiums[0] - premiums[1])._with_digits(digits)
    rows = [
        {
            "r": str(r),
            "lower": low,
            "true": truth,
            "upper": high,
            "gap": stop_loss_gap(p, q, _CLAIMS, x, order=r, digits=digits),
        }
        for r, (low, high) in enumerate(
            stop_loss_differences(p, q, _CLAIMS, x, orders=orders, digits=digits), 1
        )
    ]
    return Section(
        title, rows, f"The premium at {x} with p = {p}, less that with q = {q}; claims are 1 or 2."
    )


def sections(digits: int) -> list[Section]:
    flat, falling = (
        Discrete(dict.fromkeys(range(4), "1/4")),
        Discrete({0: "1/2", 1: "1/4", 2: "1/8", 3: "1/8"}),
    )
    return [
        _closing("Theorem 1, finite counts: the bounds meet", flat, falling, 2, 3, digits),
        _closing(
            "Theorem 1, Poisson for binomial: the bounds close in",
            Poisson(2),
            Binomial(20, "1/10"),
            5,
            14,
            digits,
        ),
    ]
