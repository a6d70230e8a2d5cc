"""What a sheet shows beside its values, and how its cells are drawn together before they are loaded."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from exactrisk.errors import LimitError

Place = tuple[int, int]
"""A row and a column, both from 0."""

NO_SAVED_VALUE = "#FORMULA_WITH_NO_SAVED_VALUE"
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# Calamine takes 32 bytes for each cell of the rectangle around a sheet, and aborts if it cannot have them.
MOST_CELLS = 10**8
WIDEST_GAP = 30
_SMALL_SHEET = 10**5
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


@dataclass
class Marks:
    """`shares` has the cells that show % or ‰, with what their value must be divided by to be that share.

    `rows` and `columns` say where each one was moved to, if the sheet was drawn together.
    """

    errors: dict[Place, str] = field(default_factory=dict)
    shares: dict[Place, int] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    rows: dict[int, int] = field(default_factory=dict)
    columns: dict[int, int] = field(default_factory=dict)

    def draw_together(self, rows: Collection[int], columns: Collection[int]) -> bool:
        """Plans to close the gaps between the rows and columns in use, if that saves much."""
        area = (max(rows, default=0) + 1) * (max(columns, default=0) + 1)
        if area <= _SMALL_SHEET:
            return False
        places = column_places(columns)
        needed = len(rows) * (max(places.values()) + 1)
        require_few_cells(needed)
        if area <= min(2 * needed, MOST_CELLS):
            return False
        self.rows, self.columns = {row: place for place, row in enumerate(sorted(rows))}, places
        return True


def column_places(columns: Iterable[int]) -> dict[int, int]:
    """Narrow gaps stay, so that '#5' is still column E. A wide one shrinks to one column."""
    places, previous, place = {}, -1, -1
    for column in sorted(columns):
        place += column - previous if column - previous <= WIDEST_GAP else 2
        places[column], previous = place, column
    return places


def require_few_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise LimitError(f"a sheet spans more than {MOST_CELLS:,} cells, which is the limit; save it as CSV")


def share_styles(format_of_style: Iterable[int], codes: Mapping[int, str]) -> dict[int, int]:
    """The divisor of each style that shows a share. 0.45 shows as 45% under `0%`, and so does 45 under `0"%"`."""
    divisors = {}
    for style, number in enumerate(format_of_style):
        code = codes.get(number, _BUILT_IN_FORMATS.get(number, ""))
        shown = re.sub("[_*].", "", code).partition(";")[0]
        if "%" in _LITERAL.sub("", shown):
            divisors[style] = 1
        elif "%" in shown:
            divisors[style] = 100
        elif "‰" in shown:
            divisors[style] = 1000
    return divisors
