"""What was understood of a file, and the rounding of its amounts."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, get_args

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.models.combinators.enclosed import Enclosed, rounded
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.rounding import Direction, Rounding
from exactrisk.numbers.exact import rational_text, shorten, to_rational
from exactrisk.numbers.rationals import Rationals
from exactrisk.numbers.value import Value

if TYPE_CHECKING:
    from exactrisk.io.selection import Selection


@dataclass
class Reading:
    """There is one of the `amounts` for each of the distinct `rows`; `facts` are for a summary."""

    kind: str
    rows: "Selection"
    amounts: Rationals
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Origin:
    """A fact that takes work is a function, so that only a summary pays for it."""

    facts: dict[str, Any] = field(default_factory=dict)


def understood(model: Model) -> dict[str, Any]:
    """Nothing, unless the model comes straight from a file."""
    return {name: fact() if callable(fact) else fact for name, fact in model._cache(_Origin).facts.items()}


def _rounding(unit: Any, rounding: Any) -> tuple[fmpq | None, Direction | Literal["enclose"]]:
    if unit is None:
        if rounding is not None:
            raise InputError("a rounding needs a unit to round to")
        return None, "enclose"
    if rounding not in (None, "enclose", *get_args(Direction)):
        raise InputError(f"the rounding must be down, up, nearest or enclose, not {shorten(repr(rounding))}")
    return positive(to_rational(unit, "the unit"), "the unit"), rounding or "enclose"


def finish(model: Model, reading: Reading, unit: Any, rounding: Any) -> Model:
    """Round the amounts, and attach what was understood."""
    rows, sheet, (step, rule) = reading.rows, reading.rows.sheet, _rounding(unit, rounding)
    used = {*rows.chosen, *(column for own in rows.roles.values() for column in own)}

    def factor(column: int) -> str:
        return f"(1 − {sheet.label(column)})" if column in rows.complements else sheet.label(column)

    facts = {
        "file": sheet.name,
        "read_as": reading.kind,
        "columns": "; ".join(f"{role}: {' × '.join(map(factor, own))}" for role, own in rows.roles.items()),
        "rows_with": "; ".join(f"{sheet.label(i)} {shorten(value)}" for i, value in rows.chosen.items()),
        "not_used": shorten(
            ", ".join(name for i, name in enumerate(sheet.header) if name and i not in used), 200
        ),
        "title_rows": len(sheet.titles) or "",
        "rows": int(rows.repeats.sum()),
        **reading.facts,
        "expected_loss": model.mean,
    }
    result = model
    if step is not None:
        is_moved = reading.amounts.floors(step) != -reading.amounts.floors(-step)
        moved = rows.repeats[is_moved]
        one_way = Rounding(step, "down" if rule == "enclose" else rule)
        vanishing = moved[one_way.amounts(reading.amounts[is_moved]).tops == 0]
        facts["rounding"] = f"{'both ways' if rule == 'enclose' else rule} to a unit of {rational_text(step)}"
        facts |= {"rows_rounded": int(moved.sum()), "rounded_to_zero": int(vanishing.sum())}
        if len(moved):
            result = Enclosed(model, step) if rule == "enclose" else rounded(model, one_way)
    shown = {
        name: Value(fact) if isinstance(fact, fmpq) else fact for name, fact in facts.items() if fact != ""
    }
    result._cache(_Origin).facts = shown
    return result
