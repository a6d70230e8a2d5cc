"""`Sheet`: the one reader of tables. It has the header, and gives the cells and numbers below it."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from typing import Any, TypedDict, Unpack

from exactrisk.errors import InputError, InputWarning
from exactrisk.io import cell_tables, frames
from exactrisk.io.body import Body, rows_named
from exactrisk.io.cell_tables import CellTable, Row, filled
from exactrisk.io.decoding import read_bytes, to_utf8
from exactrisk.io.doubts import doubts
from exactrisk.io.header import Known, data_above, has_row_names, header_position, heading_text
from exactrisk.io.number_format import (
    BadCell,
    Cell,
    bare,
    exact_column,
    is_blank,
    looks_numeric,
    marks_shown,
)
from exactrisk.numbers.collector import collector_paused
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Rationals
from exactrisk.suggest import did_you_mean

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
# So many rows are looked at together.
_BATCH = 2000

Tally = Counter[tuple[Cell, ...]]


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


class Sheet:
    """A table with its header found. Say with `use` which columns count, and then take their `tally`."""

    def __init__(self, table: CellTable, known: Known, decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f'the decimal mark must be "." or ",", not {shorten(repr(decimal))}')
        self.table, self.name, self.decimal, self._known = table, table.name, decimal, known
        self._reported: set[str] = set()
        self._start = list(
            itertools.islice(((n, row) for n, row in table.rows() if filled(row)), cell_tables.SAMPLE_ROWS)
        )
        if not self._start:
            raise InputError(f"{self.name} is empty")
        position = header_position([row for _, row in self._start], known)
        # A frame that was read from a file with a title has its real header further down.
        if table.has_header and (position is None or all(map(known, self._start[0][1]))):
            position = 0
        self._take_header(position)
        if self.sample and len(self.header) == 1 and sum(map(known, re.split("[,;|\t]", self.header[0]))) > 1:
            raise InputError(
                f"{self.name}, row {self._first_row}: the header names several columns, and this row has one cell"
            )
        for number, row in self._start[: len(self.titles)]:
            if sum(map(looks_numeric, row)) > max(len(self.header) - 2, 1):
                raise InputError(
                    f"{self.name}, row {number}: there are numbers above the header in row {self.header_row}"
                )

    def _take_header(self, position: int | None) -> None:
        self.titles = [row for _, row in self._start[: position or 0]]
        self.header_row = 0 if position is None else self._start[position][0]
        self.sample = [row for number, row in self._start if number > self.header_row]
        self._first_row = next((number for number, _ in self._start if number > self.header_row), 0)
        if position is None:
            self.header = [""] * max(map(filled, self.sample))
        else:
            self.header = list(map(heading_text, self._start[position][1]))
            if self.table.delimiter == " " and self.header[0] == "#":
                # NumPy writes its header as a comment.
                del self.header[0]
            if has_row_names(self.table, self.header, self.sample, self._first_row):
                self.header = ["", *self.header]
        self.score = sum(map(self._known, self.header))
        self._take_body(())

    def _take_body(self, used: Sequence[int]) -> None:
        self._body = Body(self.table, self.header, self.header_row, used, self._report)
        self._tallies: dict[tuple[int, ...], Tally] = {}

    def _report(self, rows: Collection[int], remark: str) -> None:
        if (message := f"{self.name}, {rows_named(rows)}: {remark}") not in self._reported:
            self._reported.add(message)
            warn(message, InputWarning)

    def use(self, columns: Sequence[int], may_be_padded: bool = True) -> None:
        """These columns make the result. They tell where the data end, and settle a decimal mark."""
        self._take_body(tuple(columns))
        self._body.may_be_padded = may_be_padded
        for rows, remark in doubts(self._body, self._start, self._known):
            self._report(rows, remark)
        self._question_hidden()

    def question_titles(self) -> None:
        titles = self._start[: len(self.titles)]
        if self.sample and (above := data_above(titles, self.sample[0], self._known)):
            self._report(
                above, f"left out, though it may be a second table above the header in row {self.header_row}"
            )

    def _question_hidden(self) -> None:
        if (hidden := self.table.hidden_rows) and (rows := [n for n, _ in self.rows() if n in hidden]):
            self._report(rows, "hidden or filtered, but read as data; to leave it out, delete it")
        for column in (column for column in self._body.used if column in self.table.hidden_columns):
            self._report([self.header_row or 1], f"the column {self.label(column)} is hidden, but it is used")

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
        if (
            not self.score
            and self.sample
            and name in map(heading_text, self.sample[0])
            and looks_numeric(name)
        ):
            # A heading that is a number, like 2023 or pandas' 0, passes for data until it is named.
            self._take_header(len(self._start) - len(self.sample))
            self.score = 1
            return self.named(name)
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

    def rows(self) -> Iterator[tuple[int, Row]]:
        """The rows of data with their numbers."""
        return self._body.rows()

    def tally(self, columns: Sequence[int]) -> Tally:
        """How often each combination of these columns' cells occurs."""
        if (key := tuple(columns)) not in self._tallies:
            with collector_paused():
                self._tallies[key] = self._count(columns)
        return self._tallies[key]

    def _are_ordinary(self, rows: Sequence[Row]) -> bool:
        """Whether each has the header's width, and starts with a cell that shows it not to be blank."""
        if set(map(len, rows)) != {len(self.header)}:
            return False
        labels = [row[0] for row in rows if isinstance(row[0], str)]
        return (
            not labels or (min(labels)[:1] > " " and max(labels)[:1] <= "~") or not any(map(is_blank, labels))
        )

    def _count_ordinary(self, columns: Sequence[int], found: Tally) -> Iterator[tuple[Row, int]]:
        """Counts whole batches of ordinary rows, and hands on the rows of the others, all in the file's order."""
        source = iter(self._body.repeated_rows())
        while batch := list(itertools.islice(source, _BATCH)):
            rows, repeats = zip(*batch, strict=True)
            if max(repeats) == 1 and self._are_ordinary(rows):
                found.update(zip(*(map(itemgetter(column), rows) for column in columns), strict=True))
            else:
                yield from batch

    def _count(self, columns: Sequence[int]) -> Tally:
        pick, width, found = itemgetter(*columns, columns[0]), len(self.header), Tally()
        has_gaps = has_long_rows = False
        for row, repeats in self._count_ordinary(columns, found):
            if len(row) != width or is_blank(row[0]):
                if not filled(row):
                    has_gaps = True
                    continue
                has_long_rows |= len(row) > width
                if (fitted := self._body.fitted(row)) is None:
                    # Walking the rows raises the error, with its place.
                    deque(self.rows(), maxlen=0)
                row = fitted or row
            key = pick(row)[:-1]
            found[key] = found.get(key, 0) + repeats
        if not found:
            raise InputError(f"{self.name} is empty below its header")
        if has_gaps:
            self._body.question_gaps()
        if has_long_rows:
            self._body.question_long_rows(self.sample)
        return found

    @contextmanager
    def placing(self, column: int) -> Iterator[None]:
        """Add the row and the column to a complaint about a cell."""
        try:
            yield
        except BadCell as error:
            number, row = next(own for own in self.rows() if own[1][column] == error.cell)
            is_header = not any(map(looks_numeric, row)) and any(map(self._known, row))
            hint = "; if a second table starts here, give each its own file or sheet" * is_header
            raise InputError(
                f"{self.name}, row {number}, column {self.label(column)}: {error}{hint}"
            ) from None

    def settled_mark(self, cells: Sequence[Cell], is_from_program: bool = False) -> str | None:
        """The decimal mark for cells that all could have either, if the used columns and the delimiter agree on one.

        A program does not group thousands, so its 1.250 has a decimal point unless the file shows otherwise.
        """
        delimiter, has_commas = (
            self.table.delimiter,
            any("," in cell for cell in cells if isinstance(cell, str)),
        )
        shown = marks_shown(row[i] for row in self.sample for i in self._body.used if i < len(row))
        if shown == {"."}:
            # Semicolons go with decimal commas.
            return None if has_commas and delimiter == ";" else "."
        if shown == {","}:
            return None if delimiter == "," and not has_commas else ","
        if shown or has_commas:
            return None
        # Cells that are not used may raise a doubt, though they settle none.
        is_doubtful = "," in marks_shown(cell for row in self.sample for cell in row)
        return "." if (is_from_program or delimiter == ",") and not is_doubtful else None

    def numbers(
        self, column: int, cells: Sequence[Cell], settle: Callable[[], str | None] | None = None
    ) -> Rationals:
        """`settle` may name the decimal mark of a column that has only values like 1.250."""

        def mark() -> str | None:
            has_commas = any("," in cell for cell in cells if isinstance(cell, str))
            return settle() if settle and not has_commas else self.settled_mark(cells)

        with self.placing(column):
            return exact_column(cells, self.decimal, mark)


def open_table(
    source: Any, known: Known, sheet_keyword: str = "sheet", /, **options: Unpack[FileOptions]
) -> CellTable:
    """From a path, "-", an open file, a pandas or Polars frame, a series, an array or a list."""
    for keyword in options.keys() - FileOptions.__annotations__.keys():
        raise InputError(f"unknown option {keyword}{did_you_mean(keyword, FileOptions.__annotations__)}")
    for keyword, value in options.items():
        if value is not None and not isinstance(value, str):
            raise InputError(f"{keyword} must be text, not {shorten(repr(value))}")
    if isinstance(source, CellTable):
        return source
    if frames.is_frame(source) or frames.is_column(source):
        return frames.from_frame(source, known)
    data, name = read_bytes(source)
    if cell_tables.is_workbook(data):
        from exactrisk.io.workbooks.book import from_workbook

        return from_workbook(data, name, known, options.get("sheet"), sheet_keyword)
    if options.get("sheet") is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets")
    delimiter = "\t" if options.get("delimiter") in ("tab", "\\t") else options.get("delimiter")
    return cell_tables.Text(to_utf8(data, name, options.get("encoding")), name, delimiter)


def open_sheet(source: Any, known: Known, **options: Unpack[FileOptions]) -> Sheet:
    return Sheet(open_table(source, known, **options), known, options.get("decimal"))
