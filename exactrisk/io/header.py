"""Finding the header among the first rows, and telling a title from a table above it."""

import re
from collections.abc import Callable, Sequence

from exactrisk.io.cell_tables import CellTable, Row, filled
from exactrisk.io.number_format import Cell, bare, is_blank, looks_numeric
from exactrisk.io.totals import label_of

Known = Callable[[str], bool]
"""Tells the headings that the caller would recognise."""

# What stands in place of a number that is missing or mistyped, and so is no heading.
_SPOILT = re.compile(
    r"n/?a|nan|null|none|[-+]?inf|-|\?+|#[A-Z/0_]{3,}[!?]?|#\S+[!?]|#[^\W\d]{1,2}/?[^\W\d]|Err:[0-9]+|[-+]?[0-9][0-9.,]*[a-z?*]{1,2}[0-9.,]*",
    re.IGNORECASE,
)
# 2023, 2023/24, 202312 or 20231231.
_PERIOD = re.compile(r"(19[5-9]|20[0-9])[0-9](/[0-9]{2,4}|(0[1-9]|1[0-2])([0-3][0-9])?)?")


def heading_text(cell: Cell) -> str:
    return bare(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


def is_period(cell: Cell) -> bool:
    return _PERIOD.fullmatch(heading_text(cell)) is not None


def shape(row: Row) -> tuple[bool | None, ...]:
    """For each cell, whether it is a number; None if it is blank."""
    return tuple(None if is_blank(cell) else looks_numeric(cell) for cell in row[: filled(row)])


def _heads_numbers(row: Row, below: Row, known: Known) -> bool:
    return any(
        not looks_numeric(cell) and known(cell) and looks_numeric(under)
        for cell, under in zip(row, below, strict=False)
    )


def header_position(rows: Sequence[Row], known: Known) -> int | None:
    """The row of words with the most known names; else the last one above the numbers."""
    numeric = [any(map(looks_numeric, row)) for row in rows]
    scores = [
        0 if numbers else sum(known(str(cell)) for cell in row)
        for row, numbers in zip(rows, numeric, strict=True)
    ]
    if max(scores):
        best = scores.index(max(scores))
        while best + 1 < len(rows) and scores[best + 1] == max(scores):
            best += 1
        return best
    for position, (row, below) in enumerate(zip(rows, [*rows[1:], []], strict=True)):
        if not numeric[position]:
            continue
        # pandas writes ",0" above an unnamed series.
        if is_blank(row[0]) and below and not is_blank(below[0]):
            return position
        if filled(row) >= filled(rows[len(rows) // 2]):
            if _heads_numbers(row, below, known):
                # Some of its headings are numbers, as in "qx, amount, 2023".
                return position
            while position and all(_SPOILT.fullmatch(str(cell).strip()) for cell in rows[position - 1]):
                position -= 1
            return position - 1 if position else None
    return 0


def has_row_names(table: CellTable, header: Sequence[str], sample: Sequence[Row], first_row: int) -> bool:
    """R's write.table has no heading above its row names."""
    rows = [row for row in sample if not label_of(row)] or sample
    if not rows or not all(filled(row) == len(row) == len(header) + 1 for row in rows):
        return False
    if table.starts_quoted(first_row):
        return True
    if [str(row[0]).strip() for row in rows] != [str(n) for n in range(1, len(rows) + 1)]:
        return False
    return table.delimiter != "," or (
        not any(map(looks_numeric, header)) and any("." in cell for cell in rows[0])
    )


def data_above(titles: Sequence[tuple[int, Row]], first_data: Row, known: Known) -> list[int]:
    """The rows above the header that are more like data than like a title or a line of "name: value"."""
    found = []
    previous: Row = []
    for number, row in titles:
        own = shape(row)
        is_named_value = str(row[0]).rstrip().endswith(":") or str(row[0]).startswith("#")
        is_under_headings = filled(previous) == len(own) > 1 and True not in shape(previous)
        is_like_others = own in (shape(first_data), shape(previous))
        is_lone_period = own == (True,) and is_period(row[0])
        if (True in own and not is_named_value) and (
            is_under_headings
            or (is_like_others and not is_lone_period)
            or _heads_numbers(previous, row, known)
        ):
            found.append(number)
        previous = row
    return found
