"""The formulas by name."""

from typing import TYPE_CHECKING, Any

from exactrisk.errors import InputError
from exactrisk.models.core.model import Model
from exactrisk.numbers.exact import shorten, to_parameter
from exactrisk.suggest import did_you_mean
from exactrisk.symbolic.statement import Formula

if TYPE_CHECKING:
    from exactrisk.symbolic.request import Entry


def _entries() -> dict[str, "Entry"]:
    # Importing them fills the table, and brings in SymPy.
    from exactrisk.symbolic import entries, request

    assert entries
    return request.ENTRIES


def formulas() -> dict[str, str]:
    """The name of each formula in the catalogue, with what it is."""
    return {name: entry.title for name, entry in _entries().items()}


def formula(
    name: str,
    model: Model | None = None,
    *,
    against: Model | None = None,
    claims: Model | None = None,
    order: Any = None,
    what: str | None = None,
    terms: Any = None,
    values: dict[str, Any] | None = None,
    **fixed: Any,
) -> Formula:
    """Derive a formula, for a model if one is given. Other keywords, or `values`, fix symbols by name.

    >>> print(formula("normal-tail-upper").statement)
    1 − Φ(x) ≤ sqrt(2)*exp(-x**2/2)/(2*sqrt(pi)*x)
    """
    from exactrisk.symbolic.derivation import derive

    key = str(name).strip().lower().replace("_", "-")
    if key not in _entries():
        raise InputError(f"there is no formula {shorten(str(name))!r}{did_you_mean(key, _entries())}")
    entry, fixed = (
        _entries()[key],
        {own: to_parameter(value, own) for own, value in ((values or {}) | fixed).items()},
    )
    options = {
        "model": model,
        "against": against,
        "claims": claims,
        "order": order,
        "what": what,
        "terms": terms,
    }
    return derive(entry, {option: value for option, value in options.items() if value is not None}, fixed)
