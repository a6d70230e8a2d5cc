"""The marks of an xlsb sheet. The records are those of Microsoft's specification [MS-XLSB]."""

import posixpath
from collections.abc import Iterator
from struct import pack_into, unpack_from

from exactrisk.io.workbooks.marks import ERROR_CODES, Marks, share_styles
from exactrisk.io.workbooks.package import Package

_ROW, _FORMAT, _STYLE, _COLUMNS, _SHEET, _CELL_STYLES = 0, 44, 47, 60, 156, 617
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_HIDDEN_ROW_BIT, _STYLE_BITS, _LAST_COLUMN = 0x10, 0xFFFFFF, 2**14


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, for as long as the eighth is set. Also gives the position after it."""
    number = shift = 0
    while data[at] & 0x80:
        number, shift, at = number | (data[at] & 0x7F) << shift, shift + 7, at + 1
    return number | data[at] << shift, at + 1


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each, and the position of its content."""
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, at
        at += size


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + 2 * unpack_from("<I", data, at)[0]].decode("utf-16-le", "replace")


class Xlsb:
    def __init__(self, package: Package, data: bytes) -> None:
        self._package, self.listing = package, data
        main = package.main_part()
        book, targets = package.read(main), package.targets(main)
        self._parts = {}
        for at in (at for kind, at in _records(book) if kind == _SHEET):
            if (link := _text(book, at + 8)) in targets:
                self._parts[_text(book, at + 12 + 2 * len(link))] = targets[link]
        styles = package.read(posixpath.join(posixpath.dirname(main), "styles.bin"))
        codes, formats = dict[int, str](), list[int]()
        for kind, at in _records(styles):
            if kind == _FORMAT:
                codes.setdefault(unpack_from("<H", styles, at)[0], _text(styles, at + 2))
            elif kind == _CELL_STYLES:
                # The styles so far were the named ones, which cells do not refer to.
                formats.clear()
            elif kind == _STYLE:
                formats.append(unpack_from("<H", styles, at + 2)[0])
        self._shares = share_styles(formats, codes)

    def prepared(self, title: str, position: int, only_start: bool) -> tuple[bytes, Marks]:
        data, marks = self._package.read(self._parts[title]), Marks()
        row, rows, columns = 0, set[int](), set[int]()
        for kind, at in _records(data):
            if kind == _ROW:
                row = unpack_from("<I", data, at)[0]
                if data[at + 11] & _HIDDEN_ROW_BIT:
                    marks.hidden_rows.add(row)
            elif kind == _COLUMNS and data[at + 16] & 1:
                first, last = unpack_from("<II", data, at)
                marks.hidden_columns.update(range(first, min(last + 1, _LAST_COLUMN)))
            elif kind in _FILLED_CELLS:
                column, style = unpack_from("<II", data, at)
                rows.add(row)
                columns.add(column)
                if kind in _ERROR_CELLS:
                    marks.errors[row, column] = ERROR_CODES.get(data[at + 8], "#N/A")
                elif divisor := self._shares.get(style & _STYLE_BITS):
                    marks.shares[row, column] = divisor
        if not marks.draw_together(rows, columns):
            return self.listing, marks
        moved = bytearray(data)
        for kind, at in _records(data):
            if kind == _ROW or kind in _FILLED_CELLS:
                places = marks.rows if kind == _ROW else marks.columns
                pack_into("<I", moved, at, places.get(unpack_from("<I", data, at)[0], 0))
        return self._package.with_only(self._parts[title], bytes(moved)), marks
