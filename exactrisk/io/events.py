"""Rows that belong together: the parts of one event, and the events of one period."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from exactrisk.errors import InputError, InputWarning
from exactrisk.io.formats import EVENT, PERIOD
from exactrisk.io.layout import Layout, cell_text, option_hint
from exactrisk.io.number_format import Cell
from exactrisk.io.selection import Selection
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Rationals, summed_by

_HOLDER = (
    r"(policy|life|member|insured|person|loan|customer|client|obligor|borrower|counterparty)(id|no|nr|number)"
    r"|obligor|borrower|counterparty"
)


def event_column(layout: Layout, has_rates: bool = False) -> int | None:
    """The column that names each event. Beside a column of rates, it needs no telling heading."""
    patterns = [r"(event|evt)(id|no|nr|num|number)", EVENT]
    patterns += ["id|no|nr|number|name|key|ref|scenario(id|no|name)?"] if has_rates else []
    found = [column for pattern in patterns for column in layout.like(pattern)]
    return found[0] if found else None


def _keys(cells: Sequence[Cell]) -> list[Cell]:
    """A row with no id stands alone, and 007 is 7."""
    texts = map(cell_text, cells)
    return [text.casefold().lstrip("0") if text else (row,) for row, text in enumerate(texts)]


def _repeated(rows: Selection, column: int) -> str | None:
    """Words for the first id that is in several rows."""
    keys = _keys(rows.by_column[column])
    if len(set(keys)) == len(keys) and rows.repeats.max() == 1:
        return None
    counts = Counter(keys)
    for key, cell, repeats in zip(keys, rows.by_column[column], rows.repeats.tolist(), strict=True):
        if isinstance(key, str) and counts[key] + repeats > 2:
            return f"{rows.sheet.name}: {rows.sheet.label(column)} {shorten(cell_text(cell))} is repeated"
    return None


def _ignoring(rows: Selection, column: int) -> str:
    layout = rows.layout
    return option_hint("ignore", ",".join(map(layout.reference, sorted({*layout.ignored, column}))))


def _warn_independent(rows: Selection, column: int, repeated: str) -> None:
    warn(
        f"{repeated}, but its rows are taken as independent. If they hit together, add them up into one row; "
        f"if not, give {_ignoring(rows, column)}",
        InputWarning,
    )


def question_repeats(rows: Selection, column: int | None) -> None:
    """For a model that takes each row by itself."""
    if column is not None and (repeated := _repeated(rows, column)):
        _warn_independent(rows, column, repeated)


def question_holders(rows: Selection) -> None:
    """Two policies on one life claim together. Only the first rows are looked at, as ids make a long file slow."""
    sheet = rows.sheet
    sample = [
        row
        for row in sheet.sample
        if len(row) >= len(sheet.header)
        and all(cell_text(row[i]).casefold() == value.casefold() for i, value in rows.chosen.items())
    ]
    for column in (i for i in rows.layout.like(_HOLDER) if i not in rows.by_column):
        counts = Counter(text for row in sample if (text := cell_text(row[column])))
        if repeated := [text for text, count in counts.items() if count > 1]:
            _warn_independent(
                rows, column, f"{sheet.name}: {sheet.label(column)} {shorten(repeated[0])} is repeated"
            )


def _joined(
    rows: Selection, column: int, rates: Rationals, losses: Rationals
) -> tuple[Rationals, Rationals] | None:
    """One rate and the sum of the losses for each id; None if the rows of some id differ in their rates."""
    places: dict[Cell, int] = {}
    codes = np.array([places.setdefault(key, len(places)) for key in _keys(rows.by_column[column])])
    shared = rates[np.unique(codes, return_index=True)[1]]
    if (shared.tops[codes] != rates.tops).any():
        return None
    # Equal rows with no id are so many events, and not parts of one.
    is_alone = np.array([not isinstance(key, str) for key in places])
    events = np.where(is_alone[codes], rows.repeats, 1)
    sums = summed_by(Rationals(codes), losses.weighted(rows.repeats // events))[1]
    return shared.weighted(events[np.unique(codes, return_index=True)[1]]), sums


def _question_parts(rows: Selection) -> bool:
    """Whether the table has a column of parts with several values, which is then said."""
    part = rows.layout.usual("part")
    if part is None or len(values := dict.fromkeys(map(cell_text, rows.by_column[part]))) == 1:
        return False
    hint = option_hint("where", f"{rows.layout.reference(part)}={shorten(next(iter(values)))}")
    warn(
        f"{rows.sheet.name}: the losses of {rows.sheet.label(part)} {shorten(', '.join(values))} are added up, "
        f"as parts of one book that each event hits together; take one with {hint}",
        InputWarning,
    )
    return True


def _question_unnamed_events(rows: Selection) -> None:
    """With no known column of events, one whose repeated cells keep their rate may be it."""
    rate, sheet = rows.roles["rate"][0], rows.sheet
    used = {*rows.by_column, *rows.layout.ignored}
    sample = [row for row in sheet.sample if len(row) >= len(sheet.header)]
    for column in (i for i in range(len(sheet.header)) if i not in used):
        pairs = [(row[column], row[rate]) for row in sample if cell_text(row[column])]
        ids = {own for own, _ in pairs}
        if len(pairs) > len(set(pairs)) == len(ids) == len({own for _, own in pairs}):
            warn(
                f"{sheet.name}: {sheet.label(column)} is repeated with the same rate, but the rows are taken as "
                f"independent events. If it names events, head it EventId; if not, give {_ignoring(rows, column)}",
                InputWarning,
            )
            return


def by_event(
    rows: Selection, column: int | None, rates: Rationals, losses: Rationals
) -> tuple[Rationals, Rationals]:
    """The rate and the loss of each event."""
    apart = rates.weighted(rows.repeats), losses
    if column is None:
        _question_unnamed_events(rows)
    if column is None or not (repeated := _repeated(rows, column)):
        return apart
    # An event may come back in another period, and an id with another rate is not the same event.
    joined = None if rows.layout.like(PERIOD) else _joined(rows, column, rates, losses)
    if joined is None:
        question_repeats(rows, column)
        return apart
    if not _question_parts(rows) or _repeats_a_part(rows, column):
        warn(
            f"{repeated}; the rows of an event are taken to hit together, and their losses are added up. "
            f"If they are independent events, give {_ignoring(rows, column)}",
            InputWarning,
        )
    return joined


def _repeats_a_part(rows: Selection, column: int) -> bool:
    part = rows.layout.usual("part")
    pairs = set(zip(rows.by_column[column], rows.by_column[column if part is None else part], strict=True))
    return len(pairs) < int(rows.repeats.sum())


def by_period(rows: Selection, weights: Rationals, losses: Rationals) -> tuple[Rationals, Rationals]:
    """The probability and the total loss of each period, and of those with no rows, which come last."""
    sheet, column = rows.sheet, rows.roles["period"][0]
    if not all(map(cell_text, rows.cells("period"))):
        raise InputError(f"{sheet.name}: a row has no {sheet.label(column)}")
    if (joined := _joined(rows, column, weights, losses)) is None:
        raise InputError(f"{sheet.name}: the rows of one {sheet.label(column)} differ in their weights")
    if (rest := 1 - joined[0].total()) < 0:
        raise InputError(
            f"{sheet.name}: the weights of the periods add up to more than 1; "
            "if they were rounded, write them in full, or as fractions such as 1/3000"
        )
    _question_parts(rows)
    return Rationals.of([*joined[0].listed(), rest]), Rationals.of([*joined[1].listed(), 0])
