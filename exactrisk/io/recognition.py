"""Telling from its columns what kind of table a file is. Where they leave it open, the user is asked."""

from typing import Any

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.io import columns
from exactrisk.io.formats import is_named
from exactrisk.io.headings import USUAL, has_role, names_of
from exactrisk.io.layout import Layout
from exactrisk.io.life_table import LIFE_OPTIONS
from exactrisk.io.readers import READERS, open_layout
from exactrisk.io.reading import finish
from exactrisk.io.sheet import FileOptions, Sheet
from exactrisk.models.core.model import Model
from exactrisk.numbers.exact import shorten
from exactrisk.suggest import did_you_mean

_USES = {
    "portfolio": {"probability", "amount", "count", "life_table", "age", *LIFE_OPTIONS},
    "events": {"rate", "loss"},
    "losses": {"loss", "count"},
    "distribution": {"probability", "amount"},
}
_GENERIC = {"probability", "prob", "p", "amount", "claimamount", *USUAL["loss"]}


def _sums_to_one(sheet: Sheet, probability: int, amount: int) -> bool:
    rows = sheet.tally([probability, amount])
    if max(rows.values()) > 1 or len({cell for _, cell in rows}) < len(rows):
        return False
    masses = columns.read_numbers(sheet, probability, [cell for cell, _ in rows], None, True)
    return bool(abs(masses.total() - 1) < fmpq(1, 10**4))


def _portfolio_or_distribution(layout: Layout) -> str:
    """For a table with probabilities. Only two columns with general names can be a distribution."""
    sheet, names = layout.sheet, layout.names
    if layout.has("count") or sum(map(bool, layout.headings.values())) > 2:
        return "portfolio"
    if not (layout.has("amount") or layout.has("loss")) or len(layout.split(names.get("amount"))) > 1:
        return "portfolio"
    probability, amount = layout.find("probability", "probability"), layout.find("amount", "amount", "loss")
    is_generic = all(_GENERIC & set(names_of(sheet.header[i])) for i in (probability, amount))
    if not (is_generic and _sums_to_one(sheet, probability, amount)):
        return "portfolio"
    if not layout.has("amount"):
        return "distribution"
    raise InputError(
        f"{sheet.name} has probabilities that sum to 1, so it could be a portfolio or a distribution; "
        f"say which with --kind. Its columns are {sheet.columns()}"
    )


def _kind(layout: Layout) -> str:
    sheet, names, has = layout.sheet, layout.names, layout.has
    if names.keys() & {"life_table", *LIFE_OPTIONS}:
        return "portfolio"
    if layout.format.kind and not names.keys() & {"probability", "amount", "count"}:
        return layout.format.kind
    if "rate" in names or (has("rate") and has("loss") and not has("probability") and "amount" not in names):
        return "events"
    if "probability" not in names and (
        has("mass") or (has("probability") and has("value") and not has("amount"))
    ):
        return "distribution"
    if has("probability") and "loss" not in names:
        return _portfolio_or_distribution(layout)
    losses = [
        i for i, own in layout.headings.items() if has_role(own, "loss") or is_named(own, "claimamount")
    ]
    if "loss" in names or layout.lone_column() is not None:
        return "losses"
    # Claim amounts beside ages are policies that await their life table.
    is_of_losses = has("loss") or (losses and not has("age") and "amount" not in names)
    if is_of_losses and not any(layout.may_hold_shares(i) for i in layout.headings if i not in losses):
        return "losses"
    if has("age") and has("amount"):
        raise InputError(
            f"{sheet.name} has ages but no probabilities; give --life-table, or name them with --probability"
        )
    raise InputError(
        f"{sheet.name} is not a kind of table that is known by its columns, which are {sheet.columns()}; name them "
        "with --probability and --amount, or --rate and --loss, or --loss alone for observed losses"
    )


def read_any(
    path: str, kind: str | None, unit: Any, rounding: Any, names: dict[str, Any], options: FileOptions
) -> Model:
    """`names` holds the columns that the user named, by role."""
    if kind is not None and kind not in READERS:
        raise InputError(f"there is no kind {shorten(kind)!r}{did_you_mean(kind, READERS)}")
    layout = open_layout(path, names, options, kind)
    sheet, kind = layout.sheet, kind or _kind(layout)
    for role in sorted(names.keys() - _USES[kind] - {"ignore", "where"}):
        raise InputError(f"{sheet.name} is read as {kind}, which has no use for --{role.replace('_', '-')}")
    return finish(*READERS[kind](layout, options), unit, rounding)
