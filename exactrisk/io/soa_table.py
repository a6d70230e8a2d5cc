"""The export of a Society of Actuaries table: lines of metadata, then blocks under "Row\\Column"."""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any

from exactrisk.errors import InputError, InputWarning
from exactrisk.io.cell_tables import SAMPLE_ROWS, Cells, CellTable, Row, filled
from exactrisk.io.formats import SOA_CORNER, SOA_METADATA
from exactrisk.io.layout import cell_text, option_hint
from exactrisk.io.number_format import is_blank, looks_numeric
from exactrisk.io.sheet import plain_name
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn

_ULTIMATE = "ultimate"


@dataclass
class _Block:
    labels: list[str]
    rows: dict[int, Row] = field(default_factory=dict)


def is_soa_table(table: CellTable) -> bool:
    rows = itertools.islice(table.rows(), SAMPLE_ROWS)
    return any(row and plain_name(str(row[0])) == SOA_CORNER for _, row in rows)


def _blocks(table: CellTable) -> list[_Block]:
    blocks: list[_Block] = []
    is_inside = False
    for number, row in table.rows():
        if not filled(row):
            continue
        key = plain_name(str(row[0]))
        if key == SOA_CORNER:
            blocks.append(_Block(list(map(cell_text, row[1 : filled(row)]))))
            is_inside = True
        elif is_inside and key != "table":
            if filled(row) > len(blocks[-1].labels) + 1:
                raise InputError(f"{table.name}, row {number}: the row has more cells than its header")
            blocks[-1].rows[number] = row
        else:
            is_inside = False
            value = cell_text(row[1]) if len(row) > 1 else ""
            if value and not re.fullmatch(SOA_METADATA.get(key, "(?s).*"), value, re.IGNORECASE):
                warn(
                    f"{table.name}, row {number}: {shorten(str(row[0]))} {shorten(value)} is not heeded; "
                    "the numbers are taken as they stand, as probabilities by age",
                    InputWarning,
                )
    return [block for block in blocks if block.rows]


def _columns(blocks: list[_Block]) -> dict[str, tuple[_Block, int]]:
    """Each column by its name: a duration, "ultimate", or in a file of other tables "2:1" for the second's first."""
    widths = [len(block.labels) for block in blocks]
    if len(blocks) == 1:
        return {label: (blocks[0], i) for i, label in enumerate(blocks[0].labels)}
    if widths[0] > 1 and widths[1:] == [1]:
        return {_ULTIMATE: (blocks[1], 0), **_columns(blocks[:1])}
    return {
        f"{number}:{label}": (block, i)
        for number, block in enumerate(blocks, 1)
        for i, label in enumerate(block.labels)
    }


def soa_column(table: CellTable, wanted: Any) -> tuple[CellTable, int]:
    """One column as a table of ages and qx, and the years from each of its ages to the attained age."""
    if not (blocks := _blocks(table)) or not (columns := _columns(blocks)):
        raise InputError(f"{table.name} is empty below its header")
    name = next(iter(columns)) if wanted is None else cell_text(wanted).casefold()
    names = shorten(", ".join(columns), 200)
    if name not in columns:
        raise InputError(f"{table.name} has no column {shorten(name)!r}; its columns are {names}")
    if wanted is None and len(columns) > 1:
        warn(
            f"{table.name} is a select table, or holds several: of its columns {names}, {name} is taken; "
            f"choose with {option_hint('life_column', list(columns)[1])}",
            InputWarning,
        )
    block, place = columns[name]
    # Rows keep their numbers, for the sake of errors. A select table is empty where no life can be.
    rows: list[Row] = [["age", "qx"], *([] for _ in range(max(block.rows) - 1))]
    for number, row in block.rows.items():
        if not looks_numeric(row[0]) or (place + 1 < len(row) and not is_blank(row[place + 1])):
            rows[number - 1] = [*row, *[""] * (place + 1)][0 : place + 2 : place + 1]
    # The rows of a select table are ages at issue. Columns of calendar years have no such shift.
    is_by_duration = all(re.fullmatch("[0-9]{1,3}", label) for label in block.labels)
    years = int(block.labels[place]) - min(int(block.labels[0]), 1) if is_by_duration else 0
    return Cells(table.name, rows), years if len(block.labels) > 1 else 0
