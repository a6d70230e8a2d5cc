"""The marks of an xls sheet. The layouts are those of Microsoft's specifications [MS-CFB] and [MS-XLS]."""

from collections.abc import Iterator, Sequence
from struct import iter_unpack, pack_into, unpack_from

from exactrisk.io.workbooks.marks import ERROR_CODES, Marks, share_styles

_FORMULA, _END, _PASSWORD, _COLUMNS, _SHEET, _NUMBERS, _STYLE = 0x6, 0xA, 0x2F, 0x7D, 0x85, 0xBD, 0xE0
_EXTENT, _FLAG_OR_ERROR, _ROW, _FORMAT, _BEGIN = 0x200, 0x205, 0x208, 0x41E, 0x809
_FILLED_CELLS = {_FORMULA, _NUMBERS, _FLAG_OR_ERROR, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_UNKNOWN_RECORD, _EXCEL_97, _HIDDEN_ROW_BIT = 0x7FFF, 0x600, 0x20
_NO_SECTOR, _ENTRY_BYTES, _SMALL_SECTOR, _SMALL_STREAM = 0xFFFFFFFA, 128, 64, 4096


def _chain(table: Sequence[int], sector: int) -> list[int]:
    sectors: list[int] = []
    while sector < _NO_SECTOR:
        if len(sectors) > len(table):
            raise ValueError("its sectors run in a circle")
        sectors.append(sector)
        sector = table[sector]
    return sectors


def _stream_pieces(data: bytes) -> list[slice]:
    """Where the workbook lies in the file, which is a small file system."""
    size = 1 << unpack_from("<H", data, 30)[0]
    directory, _, _, small_table, _, more_tables, more_count = unpack_from("<7I", data, 48)

    def joined(sectors: Sequence[int]) -> bytes:
        return b"".join(data[(own + 1) * size : (own + 2) * size] for own in sectors)

    def numbers(sectors: Sequence[int]) -> list[int]:
        content = joined(sectors)
        return [number for (number,) in iter_unpack("<I", content[: len(content) // 4 * 4])]

    table_sectors = list(unpack_from("<109I", data, 76))
    for _ in range(min(more_count, len(data) // size)):
        *more, more_tables = numbers([more_tables])
        table_sectors += more
    table = numbers([own for own in table_sectors[: len(data) // size] if own < _NO_SECTOR])
    entries = joined(_chain(table, directory))
    streams: dict[str, tuple[int, int]] = {}
    for at in range(0, len(entries) - _ENTRY_BYTES + 1, _ENTRY_BYTES):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name.lower(), unpack_from("<II", entries, at + 116))
    if not (stream := streams.get("workbook") or streams.get("book")):
        raise ValueError("it has a password, or is another kind of document")
    if stream[1] >= _SMALL_STREAM:
        return [slice((own + 1) * size, (own + 2) * size) for own in _chain(table, stream[0])]
    holder = _chain(table, unpack_from("<I", entries, 116)[0])
    places = (
        divmod(own * _SMALL_SECTOR, size) for own in _chain(numbers(_chain(table, small_table)), stream[0])
    )
    starts = [(holder[sector] + 1) * size + offset for sector, offset in places]
    return [slice(start, start + _SMALL_SECTOR) for start in starts]


class Xls:
    def __init__(self, data: bytes) -> None:
        self._data, self._pieces = data, _stream_pieces(data)
        self._stream = stream = b"".join(data[piece] for piece in self._pieces)
        self._starts: list[int] = []
        codes, formats = dict[int, str](), list[int]()
        for kind, at, size in self._records(0):
            if kind == _PASSWORD:
                raise ValueError("it has a password")
            if kind == _SHEET:
                self._starts.append(unpack_from("<I", stream, at)[0])
            elif kind == _STYLE:
                formats.append(unpack_from("<H", stream, at + 2)[0])
            elif kind == _FORMAT:
                codes[unpack_from("<H", stream, at)[0]] = self._format_code(stream[at + 2 : at + size])
        self._shares = share_styles(formats, codes)
        self.listing = self._with_only(None, bytearray(stream))

    def _format_code(self, text: bytes) -> str:
        if unpack_from("<H", self._stream, 4)[0] < _EXCEL_97:
            return text[1:].decode("cp1252", "replace")
        return text[3:].decode("utf-16-le" if text[2] & 1 else "latin-1", "replace")

    def _records(self, at: int) -> Iterator[tuple[int, int, int]]:
        """The kind, position and size of each one in a sheet, apart from those of charts on it."""
        depth = 0
        while at + 4 <= len(self._stream):
            kind, size = unpack_from("<HH", self._stream, at)
            depth += (kind == _BEGIN) - (kind == _END)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, at + 4, size
            at += 4 + size

    def _with_only(self, position: int | None, stream: bytearray) -> bytes:
        """Calamine loads every sheet of an xls file, so the others are made to end where they begin."""
        for start in (start for own, start in enumerate(self._starts) if own != position):
            pack_into("<H", stream, start, _END)
        data, at = bytearray(self._data), 0
        for piece in self._pieces:
            size = len(data[piece])
            data[piece], at = stream[at : at + size], at + size
        return bytes(data)

    def _error(self, kind: int, at: int) -> str | None:
        value = self._stream[at + 6 : at + 14]
        if kind == _FLAG_OR_ERROR and value[1]:
            return ERROR_CODES.get(value[0], "#N/A")
        if kind == _FORMULA and value[0] == 2 and value[6:] == b"\xff\xff":
            return ERROR_CODES.get(value[2], "#N/A")
        return None

    def prepared(self, title: str, position: int, only_start: bool) -> tuple[bytes, Marks]:
        stream, marks = bytearray(self._stream), Marks()
        rows, columns = set[int](), set[int]()
        for kind, at, size in self._records(self._starts[position]):
            if kind in _FILLED_CELLS:
                row, first = unpack_from("<HH", stream, at)
                rows.add(row)
                # A run of numbers has six bytes for each, which start with its style.
                for i in range(size // 6 - 1 if kind == _NUMBERS else 1):
                    columns.add(first + i)
                    if divisor := self._shares.get(unpack_from("<H", stream, at + 4 + 6 * i)[0]):
                        marks.shares[row, first + i] = divisor
                if error := self._error(kind, at):
                    marks.errors[row, first] = error
            elif kind == _ROW and stream[at + 12] & _HIDDEN_ROW_BIT:
                marks.hidden_rows.add(unpack_from("<H", stream, at)[0])
            elif kind == _COLUMNS and stream[at + 8] & 1:
                first, last = unpack_from("<HH", stream, at)
                marks.hidden_columns.update(range(first, last + 1))
            elif kind == _EXTENT:
                # Calamine would set memory aside for all of it.
                pack_into("<H", stream, at - 4, _UNKNOWN_RECORD)
        if marks.draw_together(rows, columns):
            for kind, at, size in self._records(self._starts[position]):
                if kind in _FILLED_CELLS:
                    row, first = unpack_from("<HH", stream, at)
                    pack_into("<HH", stream, at, marks.rows[row], marks.columns[first])
                if kind == _NUMBERS:
                    pack_into("<H", stream, at + size - 2, marks.columns[first] + size // 6 - 2)
        return self._with_only(position, stream), marks
