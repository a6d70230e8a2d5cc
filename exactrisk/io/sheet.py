"""`Sheet`: the one reader of tables. It finds the header, and accounts for every row below it."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from operator import itemgetter
from typing import Any, TypedDict, Unpack

from exactrisk.errors import InputError, InputWarning
from exactrisk.io import cell_tables
from exactrisk.io.cell_tables import CellTable, Row, filled
from exactrisk.io.decoding import read_bytes, to_utf8
from exactrisk.io.number_format import (
    BadCell,
    Cell,
    bare,
    exact_column,
    is_blank,
    looks_numeric,
    marks_shown,
)
from exactrisk.io.totals import adds_up, is_labelled_total, may_be_total, may_hold_total
from exactrisk.numbers.collector import collector_paused
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Rationals
from exactrisk.suggest import did_you_mean

# What stands in place of a number that is missing or mistyped, and so is no heading.
_SPOILT = re.compile(
    r"n/?a|nan|null|none|[-+]?inf|-|\?+|#[A-Z/0_]{3,}[!?]?|[-+]?[0-9][0-9.,]*[a-z?*]{1,2}[0-9.,]*",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
# So many rows are looked at together.
_BATCH = 2000


class FileOptions(TypedDict, total=False):
    """How to read a file, where it does not tell."""

    sheet: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None


def plain_name(name: str) -> str:
    """A heading without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, bare(name).casefold()))


def stem(name: str) -> str:
    """The same without a unit, as in "Amount (EUR)" or "qx in %"."""
    without = re.sub(
        r"[\s_](in[\s_])?(%|‰|pct|percent|per[\s_]?(cent|mille|1000)|eur|usd|gbp|chf)\s*$",
        "",
        _BRACKETS.sub("", name).casefold(),
    )
    return plain_name(without)


def _header_position(rows: Sequence[Row], known: Callable[[str], bool]) -> int | None:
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
    for position, row in enumerate(rows):
        # pandas writes ",0" above an unnamed series.
        if (
            numeric[position]
            and is_blank(row[0])
            and position + 1 < len(rows)
            and not is_blank(rows[position + 1][0])
        ):
            return position
        if numeric[position] and filled(row) >= filled(rows[len(rows) // 2]):
            while position and all(_SPOILT.fullmatch(str(cell).strip()) for cell in rows[position - 1]):
                position -= 1
            return position - 1 if position else None
    return 0


class Sheet:
    """A table with its header found. `known` tells the headings that the caller would recognise."""

    def __init__(self, table: CellTable, known: Callable[[str], bool], decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f'the decimal mark must be "." or ",", not {shorten(repr(decimal))}')
        self.table, self.name, self.decimal = table, table.name, decimal
        self._tallies: dict[tuple[int, ...], Counter[tuple[Cell, ...]]] = {}
        sample = list(
            itertools.islice(((n, row) for n, row in table.rows() if filled(row)), cell_tables.SAMPLE_ROWS)
        )
        if not sample:
            raise InputError(f"{self.name} is empty")
        position = _header_position([row for _, row in sample], known)
        self.titles = [row for _, row in sample[: position or 0]]
        self.header_row = 0 if position is None else sample[position][0]
        self.sample = [row for number, row in sample if number > self.header_row]
        self._first_row = next((number for number, _ in sample if number > self.header_row), 0)
        if position is None:
            self.header = [""] * max(map(filled, self.sample))
        else:
            self.header = [bare(str(int(c) if isinstance(c, float) else c)) for c in sample[position][1]]
            if table.delimiter == " " and self.header[0] == "#":
                # NumPy writes its header as a comment.
                del self.header[0]
            self._align_row_names()
        self.score = sum(map(known, self.header))
        if self.sample and len(self.header) == 1 and sum(map(known, re.split("[,;|\t]", self.header[0]))) > 1:
            raise InputError(
                f"{self.name}, row {self._first_row}: the header names several columns, and this row has one cell"
            )
        for number, row in sample[: position or 0]:
            if (
                sum(map(looks_numeric, row)) > max(len(self.header) - 2, 1)
                and sum(map(looks_numeric, row)) > 1
            ):
                raise InputError(
                    f"{self.name}, row {number}: there are numbers above the header in row {self.header_row}"
                )

    def _align_row_names(self) -> None:
        """R's write.table has no heading above its row names."""
        rows = [row for row in self.sample if not may_be_total(row)]
        if rows and all(filled(row) == len(row) == len(self.header) + 1 for row in rows):
            counted = [str(row[0]).strip() for row in rows] == [str(n) for n in range(1, len(rows) + 1)]
            if (
                self.table.starts_quoted(self._first_row)
                or (counted and self.table.delimiter != ",")
                or (
                    counted
                    and not any(map(looks_numeric, self.header))
                    and any("." in cell for cell in rows[0])
                )
            ):
                self.header = ["", *self.header]

    def label(self, column: int) -> str:
        return shorten(self.header[column]) or f"#{column + 1}"

    def columns(self) -> str:
        return shorten(", ".join(map(self.label, range(len(self.header)))), 300)

    def named(self, name: str) -> int:
        """The column that a user names: by its heading, or as #3 for the third."""
        name = str(name)
        for key in (str.strip, plain_name, stem):
            if key(name) and (found := [i for i, own in enumerate(self.header) if key(own) == key(name)]):
                return self.single(found, name)
        if (place := re.fullmatch(r"#([0-9]{1,9})", name)) and 1 <= int(place[1]) <= len(self.header):
            return int(place[1]) - 1
        labels = [self.label(i) for i in range(min(len(self.header), 40))]
        raise InputError(f"{self.name} has no column {shorten(name)!r}{did_you_mean(name, labels)}")

    def single(self, found: Sequence[int], what: str) -> int:
        """One of several matching columns, which must then hold the same cells."""
        if len(found) > 1 and any(len(set(cells)) > 1 for cells in self.tally(found)):
            choices = " and ".join(f"#{i + 1} ({self.label(i)})" for i in found)
            raise InputError(
                f"{self.name}: {what} could be column {choices}; name one, or give its place as '#{found[0] + 1}'"
            )
        return found[0]

    def _fitted(self, row: Row) -> Row | None:
        """The row at the header's width; None if its cells cannot be matched to the headings."""
        width = len(self.header)
        if len(row) > width:
            return row[:width] if filled(row) <= width else None
        return None if len(row) < filled(self.header) else row + [""] * (width - len(row))

    @cached_property
    def _closing_total(self) -> tuple[int, Row] | None:
        last = self.table.last_row()
        if last is None or last[0] <= self.header_row or not may_be_total(last[1]):
            return None
        above = (row for number, row in self.table.rows() if self.header_row < number < last[0])
        if not is_labelled_total(last[1]) and not adds_up(last[1], above):
            return None
        warn(
            f"{self.name}, row {last[0]}: the closing row is labelled as a total, and is left out",
            InputWarning,
        )
        return last

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The rows of data with their numbers. Only blank rows and a closing total are passed over."""
        end = self._closing_total
        for number, row in self.table.rows():
            if number <= self.header_row or not filled(row) or (end and number == end[0]):
                continue
            if (fitted := self._fitted(row)) is None:
                raise InputError(
                    f"{self.name}, row {number}: the header has {len(self.header)} cells and this row has {len(row)}"
                    + (
                        "; numbers with a comma need quotes"
                        if self.table.delimiter == "," and len(row) > len(self.header)
                        else ""
                    )
                )
            yield number, fitted

    def _question_totals(self) -> None:
        """A total among the data would count its rows twice."""
        found = [(number, row) for number, row in self.rows() if may_be_total(row)]
        for number in (number for number, row in found if is_labelled_total(row)):
            raise InputError(
                f"{self.name}, row {number}: a total that is not the closing row would be counted twice; "
                "delete it, or relabel it if it is data"
            )
        if found:
            more = f" and {len(found) - 1:,} more" * (len(found) > 1)
            warn(
                f"{self.name}, row {found[0][0]}{more}: labelled like a total, but read as data", InputWarning
            )

    def tally(self, columns: Sequence[int]) -> Counter[tuple[Cell, ...]]:
        """How often each combination of these columns' cells occurs."""
        if (key := tuple(columns)) not in self._tallies:
            with collector_paused():
                self._tallies[key] = self._count(columns)
        return self._tallies[key]

    def _are_ordinary(self, rows: Sequence[Row]) -> bool:
        """Whether each has the header's width, and starts with a cell that shows it to be a row of data."""
        if set(map(len, rows)) != {len(self.header)}:
            return False
        if self._closing_total is not None and self._closing_total[1] in rows:
            return False
        labels = [row[0] for row in rows if isinstance(row[0], str)]
        if not labels or (min(labels)[:1] > " " and max(labels)[:1] <= "9"):
            return True
        return not any(map(is_blank, labels)) and not may_hold_total(labels)

    def _count_ordinary(
        self, columns: Sequence[int], found: Counter[tuple[Cell, ...]]
    ) -> Iterator[tuple[Row, int]]:
        """Counts whole batches of ordinary rows, and hands on the rows of the others, all in the file's order."""
        source = iter(self.table.repeated_rows(self.header_row))
        while batch := list(itertools.islice(source, _BATCH)):
            rows, repeats = zip(*batch, strict=True)
            if max(repeats) == 1 and self._are_ordinary(rows):
                found.update(zip(*(map(itemgetter(column), rows) for column in columns), strict=True))
            else:
                yield from batch

    def _count(self, columns: Sequence[int]) -> Counter[tuple[Cell, ...]]:
        pick, width = itemgetter(*columns, columns[0]), len(self.header)
        total, found = self._closing_total, Counter[tuple[Cell, ...]]()
        totals = 0
        for row, repeats in self._count_ordinary(columns, found):
            if total and row == total[1]:
                total, repeats = None, repeats - 1
            if (
                len(row) != width
                or not (first := row[0])
                or (type(first) is str and not " " < first[0] <= "9")
            ):
                if not filled(row):
                    continue
                totals += bool(repeats) and may_be_total(row[:1] if row[0] else row)
                if (fitted := self._fitted(row)) is None and repeats:
                    # Walking the rows raises the error, with its place.
                    deque(self.rows(), maxlen=0)
                row = fitted or row
            if repeats:
                key = pick(row)[:-1]
                found[key] = found.get(key, 0) + repeats
        if totals:
            self._question_totals()
        if not found:
            raise InputError(f"{self.name} is empty below its header")
        return found

    @contextmanager
    def placing(self, column: int) -> Iterator[None]:
        """Add the row and the column to a complaint about a cell."""
        try:
            yield
        except BadCell as error:
            number = next(number for number, row in self.rows() if row[column] == error.cell)
            raise InputError(f"{self.name}, row {number}, column {self.label(column)}: {error}") from None

    def settled_mark(self) -> str | None:
        """ "." if the file as a whole shows that its decimal mark is the point."""
        shown = marks_shown(cell for row in self.sample for cell in row)
        return "." if shown == {"."} or (not shown and self.table.delimiter == ",") else None

    def numbers(
        self, column: int, cells: Sequence[Cell], settle: Callable[[], str | None] | None = None
    ) -> Rationals:
        with self.placing(column):
            return exact_column(cells, self.decimal, settle or self.settled_mark)


def open_table(source: Any, known: Callable[[str], bool], **options: Unpack[FileOptions]) -> CellTable:
    """From a path, "-", an open file, or a pandas or Polars frame."""
    for keyword in options.keys() - FileOptions.__annotations__.keys():
        raise InputError(f"unknown option {keyword}{did_you_mean(keyword, FileOptions.__annotations__)}")
    for keyword, value in options.items():
        if value is not None and not isinstance(value, str):
            raise InputError(f"{keyword} must be text, not {shorten(repr(value))}")
    if hasattr(type(source), "columns"):
        return cell_tables.from_frame(source)
    data, name = read_bytes(source)
    if cell_tables.is_workbook(data):
        from exactrisk.io.workbooks.book import from_workbook

        table: CellTable = from_workbook(data, name, known, options.get("sheet"))
    elif options.get("sheet") is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets")
    else:
        delimiter = options.get("delimiter")
        table = cell_tables.Text(
            to_utf8(data, name, options.get("encoding")),
            name,
            "\t" if delimiter in ("tab", "\\t") else delimiter,
        )
    return table


def open_sheet(source: Any, known: Callable[[str], bool], **options: Unpack[FileOptions]) -> Sheet:
    return Sheet(open_table(source, known, **options), known, options.get("decimal"))
