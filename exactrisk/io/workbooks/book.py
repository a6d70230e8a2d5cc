"""Choosing a sheet of a workbook, and loading its cells as they show."""

import io
import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from exactrisk.errors import ExactRiskError, InputError, InputWarning, LimitError
from exactrisk.io.cell_tables import SAMPLE_ROWS, Cells, filled
from exactrisk.io.decoding import LARGEST_FILE
from exactrisk.io.number_format import Share, looks_numeric, shows_unit
from exactrisk.io.workbooks.marks import Marks
from exactrisk.io.workbooks.ods import Ods
from exactrisk.io.workbooks.package import Package
from exactrisk.io.workbooks.xls import Xls
from exactrisk.io.workbooks.xlsb import Xlsb
from exactrisk.io.workbooks.xlsx import Xlsx
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn
from exactrisk.suggest import did_you_mean


def _marked(name: str, rows: list[list[Any]], marks: Marks) -> Cells:
    """Calamine gives an error as an empty cell, and 45% as a plain number."""
    for (row, column), error in marks.errors.items():
        row, column = marks.rows.get(row, row), marks.columns.get(column, column)
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    width = max(map(len, rows), default=0)
    for cells in rows if marks.errors else ():
        cells += [""] * (width - len(cells))
    text_shares = set()
    for (row, column), divisor in marks.shares.items():
        if marks.rows:
            row, column = marks.rows.get(row, len(rows)), marks.columns.get(column, width)
        cell = rows[row][column] if row < len(rows) and column < width else ""
        if type(cell) in (int, float):
            rows[row][column] = Share(cell if divisor == 1 else Decimal(repr(cell)) / divisor)
        elif cell and isinstance(cell, str) and looks_numeric(cell) and not shows_unit(cell):
            text_shares.add(column)
    table = Cells(name, rows, [row + 1 for row in marks.rows][: len(rows)] or None)
    table.text_shares = text_shares
    table.hidden_rows = {row + 1 for row in marks.hidden_rows}
    table.hidden_columns = marks.hidden_columns
    if marks.columns:
        table.hidden_columns = {place for own, place in marks.columns.items() if own in marks.hidden_columns}
    return table


class _Excel:
    """Calamine reads the values, from a copy that the format has prepared so that it holds only one sheet.

    `sheets` tells for each title whether the sheet is visible.
    """

    def __init__(self, form: Xls | Xlsb | Xlsx) -> None:
        self._form = form
        listed = CalamineWorkbook.from_filelike(io.BytesIO(form.listing)).sheets_metadata
        self._titles = [sheet.name for sheet in listed]
        self.sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in listed
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def load(self, title: str, name: str, only_start: bool = False) -> Cells:
        data, marks = self._form.prepared(title, self._titles.index(title), only_start)
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(title)
        return _marked(name, sheet.to_python(skip_empty_area=False), marks)


def _open(data: bytes) -> _Excel | Ods:
    if not data.startswith(b"PK"):
        return _Excel(Xls(data))
    archive = ZipFile(io.BytesIO(data))
    if sum(item.file_size for item in archive.infolist()) > LARGEST_FILE:
        raise LimitError(f"it unpacks to more than {LARGEST_FILE:,} bytes, which is the limit")
    if "content.xml" in archive.namelist():
        return Ods(archive)
    package = Package(archive)
    return _Excel(Xlsb(package, data) if package.main_part().endswith(".bin") else Xlsx(package, data))


@contextmanager
def _naming_failures(name: str) -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        raise LimitError(f"{name}: {error}") from None
    except (ExactRiskError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read as a workbook: {error}") from None


def _choose(book: _Excel | Ods, name: str, known: Callable[[str], bool], option: str) -> str:
    """By the first rows of each sheet. Hidden sheets are looked at only if no visible one has a number."""
    if len(book.sheets) == 1:
        return next(iter(book.sheets))
    cells: dict[str, list[Any]] = {}
    for is_visible in (True, False):
        for title in (title for title, own in book.sheets.items() if own == is_visible):
            rows = (row for _, row in book.load(title, name, only_start=True).rows() if filled(row))
            if start := [cell for row in itertools.islice(rows, SAMPLE_ROWS) for cell in row]:
                cells[title] = start
        if numeric := [title for title, start in cells.items() if any(map(looks_numeric, start))]:
            break
    if not cells:
        raise InputError(f"{name} is empty")

    def listed(titles: list[str]) -> str:
        return shorten(", ".join(title + " (hidden)" * (not book.sheets[title]) for title in titles), 300)

    hidden = [title for title, is_visible in book.sheets.items() if not is_visible and title not in cells]
    headed = [title for title in numeric if any(known(str(cell)) for cell in cells[title])]
    chosen = headed or numeric or list(cells)
    if len(chosen) > 1:
        raise InputError(f"{name} has the sheets {listed([*cells, *hidden])}; choose one with {option}")
    others = [title for title in (*numeric, *hidden) if title not in chosen]
    if others or not book.sheets[chosen[0]]:
        passed_over = f", and not {listed(others)}" * bool(others)
        warn(
            f"{name}: the sheet {listed(chosen)} is read{passed_over}; to be sure, name one with {option}",
            InputWarning,
        )
    return chosen[0]


def from_workbook(
    data: bytes, name: str, known: Callable[[str], bool], wanted: str | None, keyword: str
) -> Cells:
    """`keyword` is the argument by which the user can name a sheet."""
    with _naming_failures(name):
        book = _open(data)
        if wanted is None:
            title = _choose(book, name, known, f"--{keyword.replace('_', '-')} (in Python, {keyword}=)")
        elif found := [own for own in book.sheets if own.strip().casefold() == wanted.strip().casefold()]:
            title = found[0]
        else:
            raise InputError(f"{name} has no sheet {shorten(wanted)!r}{did_you_mean(wanted, book.sheets)}")
        return book.load(title, f"{name}, sheet {title}")
