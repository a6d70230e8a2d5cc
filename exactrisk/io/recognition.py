"""Telling from its columns what kind of table a file is. Where they leave it open, the user is asked."""

from typing import Any

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.io import columns
from exactrisk.io.number_format import looks_numeric, spelling
from exactrisk.io.readers import READERS, open_for
from exactrisk.io.reading import finish
from exactrisk.io.sheet import FileOptions, Sheet, stem
from exactrisk.models.core.model import Model
from exactrisk.numbers.exact import shorten
from exactrisk.suggest import did_you_mean

_USES = {
    "portfolio": {"probability", "amount", "count", "life_table", "age"},
    "events": {"rate", "loss"},
    "losses": {"loss", "count"},
    "distribution": {"probability", "amount"},
}
_GENERIC = {"probability", "prob", "p", "amount", "claimamount"}


def _sums_to_one(sheet: Sheet, probability: int, amount: int) -> bool:
    rows = sheet.tally([probability, amount])
    if max(rows.values()) > 1 or len({cell for _, cell in rows}) < len(rows):
        return False
    masses = columns.read_numbers(sheet, probability, [cell for cell, _ in rows], None, True)
    return bool(abs(masses.total() - 1) < fmpq(1, 10**4))


def _may_hold_shares(sheet: Sheet, column: int) -> bool:
    """Whether a column that was not recognised could be of probabilities or rates."""
    cells = [row[column] for row in sheet.sample if column < len(row)]
    texts = [
        min(found.readings.values()) if isinstance(c, str) and (found := spelling(c)) else str(c)
        for c in cells
        if looks_numeric(c)
    ]
    return 2 * sum(
        text.lstrip("+").startswith(("0.", ".")) or text.endswith(("%", "‰")) or "e-" in text.lower()
        for text in texts
    ) > len(cells)


def _kind(sheet: Sheet, names: dict[str, Any]) -> str:
    def column(role: str) -> int | None:
        given = names.get(role)
        if given is None:
            return columns.usual(sheet, role)
        return sheet.named(given[0] if isinstance(given, list) else given)

    def has(role: str) -> bool:
        return role in names or any(stem(heading) in columns.USUAL[role] for heading in sheet.header)

    def doubt(choices: str) -> InputError:
        return InputError(f"{sheet.name} {choices}; say which with --kind. Its columns are {sheet.columns()}")

    if "life_table" in names:
        return "portfolio"
    if "rate" in names or (has("rate") and has("loss") and not has("probability") and "amount" not in names):
        return "events"
    if "probability" not in names and (
        has("mass") or (has("probability") and has("value") and not has("amount"))
    ):
        return "distribution"
    if has("probability") and "loss" not in names:
        probability, amount = column("probability"), column("amount") if has("amount") else column("loss")
        if probability is None or amount is None or has("count") or sum(map(bool, sheet.header)) > 2:
            return "portfolio"
        is_generic = {stem(sheet.header[i]) for i in (probability, amount)} <= {
            *_GENERIC,
            *columns.USUAL["loss"],
        }
        if is_generic and _sums_to_one(sheet, probability, amount):
            if not has("amount"):
                return "distribution"
            raise doubt("has probabilities that sum to 1, so it could be a portfolio or a distribution")
        return "portfolio"
    others = [i for i, heading in enumerate(sheet.header) if stem(heading) not in columns.USUAL["loss"]]
    if (
        "loss" in names
        or columns.lone_column(sheet) is not None
        or (has("loss") and not any(_may_hold_shares(sheet, i) for i in others))
    ):
        return "losses"
    if has("age") and has("amount"):
        raise InputError(
            f"{sheet.name} has ages but no probabilities; give --life-table, or name them with --probability"
        )
    raise InputError(
        f"{sheet.name} is not a kind of table that is known by its columns, which are {sheet.columns()}; name them "
        "with --probability and --amount, or --rate and --loss, or give --kind"
    )


def read_any(
    path: str, kind: str | None, unit: Any, rounding: Any, names: dict[str, Any], options: FileOptions
) -> Model:
    """`names` holds the columns that the user named, by role."""
    if kind is not None and kind not in READERS:
        raise InputError(f"there is no kind {shorten(kind)!r}{did_you_mean(kind, READERS)}")
    sheet = open_for(path, names, options)
    kind = kind or _kind(sheet, names)
    for role in sorted(names.keys() - _USES[kind]):
        raise InputError(f"{sheet.name} is read as {kind}, which has no use for --{role.replace('_', '-')}")
    return finish(*READERS[kind](sheet, names, options), unit, rounding)
