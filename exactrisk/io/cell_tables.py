"""Rows of cells from delimited text or from lists. Nothing here knows of headers."""

import importlib.util
import io
import itertools
import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from exactrisk.errors import InputError
from exactrisk.io.number_format import Cell, is_blank, looks_numeric

Row = list[Cell]

SAMPLE_ROWS = 300
# The most that the csv module takes on every platform.
_LONGEST_CELL = 2**31 - 1
_LINES_TRIED = 50_000
_QUOTED = re.compile(r'(?<![^\n\t;|, ])"((?:[^"]++|"")*+)"(?![^\n\t;|, ])')
_HINT = re.compile(rb'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)


def _own_csv() -> Any:
    """A second instance of the csv module, since its limit on a cell's length holds for all who share it."""
    spec = importlib.util.find_spec("_csv")
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(_LONGEST_CELL)
    return module


csv = _own_csv()


def _finder(words: Iterable[str], text: str) -> Callable[[str], Any] | None:
    """A search for those of the words that the text has. Most tables have none, and need no search by row."""
    text = text.lower()
    present = [word for word in words if word in text]
    return re.compile(f"(?:{'|'.join(present)})(?![a-z])", re.IGNORECASE).search if present else None


class CellTable(ABC):
    name: str
    delimiter: str | None = None
    # A data frame has one, even if its headings are numbers.
    has_header = False
    # Columns that have numbers stored as text in a percent format, which does not act on text.
    text_shares: Collection[int] = ()
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, Row]]:
        """Every row with its number, as an editor or a spreadsheet counts them."""

    def repeated_rows(self, after: int, end: int) -> Iterable[tuple[Row, int]]:
        """The rows after one row number and up to another. Equal ones may come once, with their number of repeats."""
        return ((row, 1) for number, row in self.rows() if after < number <= end)

    @abstractmethod
    def rows_backward(self) -> Iterator[tuple[int, Row]]:
        """The rows that are not blank, from the last."""

    @abstractmethod
    def rows_with(self, words: Iterable[str], after: int) -> Iterator[tuple[int, Row]]:
        """The rows below a row number that have one of these words in them, in any case."""

    def starts_quoted(self, number: int) -> bool:
        return False


class Cells(CellTable):
    """Rows that are held as lists. `numbers` are theirs, where empty ones were left out."""

    def __init__(
        self, name: str, rows: Sequence[Sequence[Any]], numbers: Sequence[int] | None = None
    ) -> None:
        self.name, self._rows, self._numbers = name, rows, numbers or range(1, len(rows) + 1)

    def rows(self) -> Iterator[tuple[int, Row]]:
        return zip(self._numbers, (list(map(typed, row)) for row in self._rows), strict=True)

    def rows_backward(self) -> Iterator[tuple[int, Row]]:
        rows = (list(map(typed, row)) for row in reversed(self._rows))
        return (own for own in zip(reversed(self._numbers), rows, strict=True) if filled(own[1]))

    def rows_with(self, words: Iterable[str], after: int) -> Iterator[tuple[int, Row]]:
        start = bisect_right(self._numbers, after)
        texts = {cell for row in self._rows[start:] for cell in row if isinstance(cell, str)}
        if (find := _finder(words, "\n".join(texts))) and (found := set(filter(find, texts))):
            for number, row in zip(self._numbers[start:], self._rows[start:], strict=True):
                if any(isinstance(cell, str) and cell in found for cell in row):
                    yield number, list(map(typed, row))


def typed(cell: Any) -> Cell:
    """Numbers stay numbers, a missing value is empty, and all else is text."""
    if isinstance(cell, str) or type(cell) is int:
        return cell
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, float):
        return "" if cell != cell else cell
    # Other kinds of number go by their text: equal values of two types can have different decimals.
    text = str(cell)
    if re.fullmatch(r"-?[0-9]+\.[0-9]{3}", text):
        # With three decimals, the point could be taken for a mark of thousands.
        return text + "0"
    return "" if text == "nan" else text


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Text(CellTable):
    """Delimited text in UTF-8. A delimiter of None means one cell on each line."""

    def __init__(self, data: bytes, name: str, delimiter: str | None = None) -> None:
        self.name = name
        if hint := _HINT.match(data):
            data, delimiter = data[hint.end() - 1 :], delimiter or hint[1].decode("latin-1")
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
            raise InputError(f"the delimiter must be one character, not {delimiter!r}")
        self._data = data
        self._sample = list(itertools.islice(self._lines(), SAMPLE_ROWS))
        self.delimiter = delimiter or self._find_delimiter()

    def _lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self._data), encoding="utf-8", newline="\n")

    @staticmethod
    def _split(lines: Iterable[str], delimiter: str | None, strict: bool = True) -> Any:
        if delimiter == " ":
            lines = (line.strip() for line in lines)
        return csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True, strict=strict)

    def _whole_rows(self) -> list[str]:
        """The first lines, with the line breaks and doubled quotes inside quoted cells taken out."""
        text = _QUOTED.sub(lambda cell: '"' + re.sub('["\n]', "_", cell[1]) + '"', "".join(self._sample))
        return text.split("\n")

    def _find_delimiter(self) -> str | None:
        """The first that splits nearly all lines of data. A comma comes late, as it may sit inside numbers."""
        lines = [
            line for line in self._whole_rows() if re.search(r"[0-9]", line) and not line.startswith("#")
        ]
        body = lines[len(lines) // 2 :] or self._sample[:1]
        for delimiter in "\t;|, ":
            try:
                widths = [len(row) for row in self._split(body, delimiter, strict=False)]
            except csv.Error:
                continue
            if 2 * sum(width > 1 for width in widths) >= max(len(widths), 1):
                return None if delimiter in ", " and self._is_one_column(delimiter) else delimiter
        return None

    def _is_one_column(self, delimiter: str) -> bool:
        """Whether the commas or spaces are inside the numbers of a single column."""
        lines = [line.strip() for line in self._whole_rows() if line.strip()]
        first = next((i for i, line in enumerate(lines) if looks_numeric(line.strip('"'))), len(lines))
        numbers = [line for line in lines[first:] if looks_numeric(line.strip('"'))]
        if 2 * len(numbers) <= len(lines) - first:
            return False
        if first:
            return (
                delimiter == " "
                or len(next(self._split(lines[first - 1 : first], delimiter, strict=False))) == 1
            )
        starts = [line.partition(delimiter)[0] for line in numbers]
        return len(set(starts)) < len(starts) or not all(delimiter in line for line in numbers)

    def rows(self) -> Iterator[tuple[int, Row]]:
        reader, number = self._split(self._lines(), self.delimiter), 1
        try:
            for row in reader:
                # A lone "" is how a missing value is written in a single column; it is no blank line.
                yield number, ["NA"] if row == [""] and self.starts_quoted(number) else row
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.name}, row {number}: the quotes or the cell are malformed ({error})"
            ) from None

    def _are_lines_rows(self, after: int) -> bool:
        """Without quotes no row can span two lines."""
        return self._data.count(b'"') <= "".join(self._sample[:after]).count('"')

    def repeated_rows(self, after: int, end: int) -> Iterable[tuple[Row, int]]:
        if not self._are_lines_rows(after):
            return super().repeated_rows(after, end)
        start = list(itertools.islice(self._lines(), after, after + _LINES_TRIED))
        lines = itertools.islice(self._lines(), after, end)
        return self._line_by_line(lines, do_lines_repeat=2 * len(set(start)) <= len(start))

    def _line_by_line(self, lines: Iterable[str], do_lines_repeat: bool) -> Iterator[tuple[Row, int]]:
        repeats: Iterable[int] = itertools.repeat(1)
        if do_lines_repeat:
            # Counting whole lines first is then several times faster.
            lines = counts = Counter(lines)
            repeats = counts.values()
        try:
            yield from zip(self._split(lines, self.delimiter), repeats, strict=False)
        except csv.Error:
            # Walking the rows raises the error, with its place.
            deque(self.rows(), maxlen=0)
            raise

    def rows_backward(self) -> Iterator[tuple[int, Row]]:
        end = len(self._data)
        number = self._data.count(b"\n", 0, end - 1) + 1
        while end > 0:
            start = self._data.rfind(b"\n", 0, end - 1) + 1
            line = self._data[start:end].decode()
            if line.count('"') % 2:
                # The end of a cell that spans lines.
                yield from reversed([own for own in self.rows() if own[0] <= number and filled(own[1])])
                return
            row: Row = next(self._split([line], self.delimiter, strict=False), [])
            if filled(row := ["NA"] if line.strip() == '""' else row):
                yield number, row
            end, number = start, number - 1

    def rows_with(self, words: Iterable[str], after: int) -> Iterator[tuple[int, Row]]:
        start = len("".join(itertools.islice(self._lines(), after)).encode())
        if not (find := _finder(words, self._data[start:].translate(None, b"0123456789.").decode())):
            return
        if not self._are_lines_rows(after):
            yield from (own for own in self.rows() if own[0] > after and find(" ".join(own[1])))
            return
        for number, line in itertools.islice(enumerate(self._lines(), 1), after, None):
            if find(line):
                yield number, next(self._split([line], self.delimiter, strict=False))

    def starts_quoted(self, number: int) -> bool:
        lines = self._sample if number <= len(self._sample) else self._lines()
        return next(itertools.islice(lines, number - 1, None), "").startswith('"')


def filled(row: Row) -> int:
    """The width of a row without the empty cells at its end."""
    width = len(row)
    while width and is_blank(row[width - 1]):
        width -= 1
    return width
