"""Bundled example models."""

from exactrisk.errors import InputError
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.suggest import did_you_mean

# Gerber (1979), as in Table 1 of Vernic, Dhaene and Sundt (2009): policies with amounts 1 to 5.
_GERBER = {
    "0.03": (2, 3, 1, 2, 0),
    "0.04": (0, 1, 2, 2, 1),
    "0.05": (0, 2, 4, 2, 2),
    "0.06": (0, 2, 2, 2, 1),
}

EXAMPLES = ("gerber",)


def example(name: str) -> Portfolio:
    """A bundled model. "gerber" is Gerber's life portfolio of 31 policies.

    >>> example("gerber").mean()
    Value(4.49)
    """
    if not isinstance(name, str) or name.lower() not in EXAMPLES:
        raise InputError(f"there is no example {name!r}{did_you_mean(str(name), EXAMPLES)}")
    rows = [(q, amount, n) for q, counts in _GERBER.items() for amount, n in enumerate(counts, 1) if n]
    return Portfolio(*zip(*rows, strict=True))
