"""Small workbooks in each format, written from the formats' specifications.

A sheet is a dict from (row, column), both from 0, to text, a number, `Formatted` or `ERROR`.
"""

import io
import struct
import zipfile
from itertools import groupby
from typing import NamedTuple
from xml.sax.saxutils import escape

ERROR, EMPTY_FORMULA = object(), object()
FORMATS = ["General", "0.0%", '0.0"%"']


class Formatted(NamedTuple):
    value: float
    style: int = 1


def grid(*rows):
    return {(r, c): cell for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None}


def _by_row(cells):
    rows = groupby(sorted(cells.items()), lambda item: item[0][0])
    return [(row, [(column, cell) for (_, column), cell in own]) for row, own in rows]


def _number(cell):
    return cell if isinstance(cell, Formatted) else Formatted(cell, 0)


def zipped(parts):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _links(*targets):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    links = (
        f'<Relationship Id="r{i}" Type="{kind}{own}" Target="{to}"/>' for i, (own, to) in enumerate(targets)
    )
    return f"<Relationships>{''.join(links)}</Relationships>"


def _package(ending, book, styles, sheets):
    names = [f"worksheets/sheet{i}.{ending}" for i in range(len(sheets))]
    parts = {
        "_rels/.rels": _links(("officeDocument", f"xl/workbook.{ending}")),
        f"xl/workbook.{ending}": book,
        f"xl/styles.{ending}": styles,
        f"xl/_rels/workbook.{ending}.rels": _links(*(("worksheet", name) for name in names)),
    }
    return zipped(parts | {f"xl/{name}": sheet for name, sheet in zip(names, sheets, strict=True)})


def xlsx(sheets, hidden=(), hidden_rows=(), hidden_columns=(), edit=lambda xml: xml):
    def cell(row, column, own):
        letters = "XFD" if column == 16383 else chr(64 + column // 26) * (column > 25) + chr(65 + column % 26)
        start = f'<c r="{letters}{row + 1}"'
        if own is ERROR:
            return f'{start} t="e"><f>NA()</f><v>#N/A</v></c>'
        if own is EMPTY_FORMULA:
            return f'{start} t="str"><f>T(1)</f><v></v></c>'
        if isinstance(own, str):
            return f'{start} t="inlineStr"><is><t>{escape(own)}</t></is></c>'
        return '{} s="{}"><v>{}</v></c>'.format(start, *reversed(_number(own)))

    def sheet(cells):
        columns = "".join(f'<col min="{c + 1}" max="{c + 1}" hidden="1"/>' for c in hidden_columns)
        rows = "".join(
            f'<row r="{r + 1}" hidden="{int(r in hidden_rows)}">{"".join(cell(r, *own) for own in row)}</row>'
            for r, row in _by_row(cells)
        )
        return edit(f"<worksheet><cols>{columns}</cols><sheetData>{rows}</sheetData></worksheet>")

    listed = "".join(
        f'<sheet name="{title}" state="{"hidden" if title in hidden else "visible"}" r:id="r{i}"/>'
        for i, title in enumerate(sheets)
    )
    codes = "".join(f"<numFmt numFmtId=\"{164 + i}\" formatCode='{code}'/>" for i, code in enumerate(FORMATS))
    styles = "".join(f'<xf numFmtId="{164 + i}"/>' for i in range(len(FORMATS)))
    return _package(
        "xml",
        '<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">'
        f"<sheets>{listed}</sheets></workbook>",
        f"<styleSheet><numFmts>{codes}</numFmts><cellXfs>{styles}</cellXfs></styleSheet>",
        list(map(sheet, sheets.values())),
    )


def xlsb(sheets, hidden=(), hidden_rows=(), hidden_columns=()):
    def short(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    def record(kind, layout="", *values, tail=b""):
        content = struct.pack("<" + layout, *values) + tail
        return short(kind) + short(len(content)) + content

    def text(own):
        return struct.pack("<I", len(own)) + own.encode("utf-16-le")

    def cell(column, own):
        if own is ERROR:
            return record(3, "IIB", column, 0, 42)
        if own is EMPTY_FORMULA:
            return record(8, "II", column, 0, tail=text("") + bytes(10))
        if isinstance(own, str):
            return record(6, "II", column, 0, tail=text(own))
        return record(5, "IId", column, *reversed(_number(own)))

    def sheet(cells):
        parts = [record(129), record(148, "4I", 0, 0, 0, 0)]
        parts += [record(60, "4IH", c, c, 2000, 0, 1) for c in hidden_columns] + [record(145)]
        for r, row in _by_row(cells):
            parts += [
                record(0, "IIHBBBI", r, 0, 300, 0, 16 * (r in hidden_rows), 0, 0),
                *(cell(*own) for own in row),
            ]
        return b"".join([*parts, record(146), record(130)])

    book = [
        record(156, "II", title in hidden, i, tail=text(f"r{i}") + text(title))
        for i, title in enumerate(sheets)
    ]
    styles = [
        record(615, "I", 3),
        *(record(44, "H", 164 + i, tail=text(own)) for i, own in enumerate(FORMATS)),
    ]
    styles += [record(617, "I", 3), *(record(47, "HH12x", 0, 164 + i) for i in range(3)), record(618)]
    book = b"".join([record(131), *book, record(144), record(157, "26x"), record(132)])
    return _package("bin", book, b"".join(styles), list(map(sheet, sheets.values())))


def _compound_file(stream, is_small):
    """One sector each for the table, the directory and the table of small sectors; then the stream."""
    end, free = 0xFFFFFFFE, 0xFFFFFFFF
    stream = stream.ljust(-(-len(stream) // 512) * 512 if is_small else 4096, b"\0")

    def table(*numbers):
        return struct.pack("<128I", *numbers, *[free] * (128 - len(numbers)))

    def entry(name, kind, child, start, size):
        name = name.encode("utf-16-le")
        return struct.pack("<64sHBB3I36xIQ", name, len(name) + 2, kind, 1, free, free, child, start, size)

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    head += struct.pack("<9I109I", 0, 1, 1, 0, 4096, 2, 1, end, 0, 0, *[free] * 108)
    entries = entry("Root Entry", 5, 1, 3, len(stream)) + entry(
        "Workbook", 2, free, 0 if is_small else 3, len(stream)
    )
    sectors = table(0xFFFFFFFD, end, end, *range(4, 3 + len(stream) // 512), end)
    return head + sectors + entries.ljust(512, b"\0") + table(*range(1, len(stream) // 64), end) + stream


def xls(sheets, hidden=(), hidden_rows=(), hidden_columns=(), is_small=False):
    def record(kind, layout="", *values, tail=b""):
        content = struct.pack("<" + layout, *values) + tail
        return struct.pack("<HH", kind, len(content)) + content

    def text(own, length="H"):
        return struct.pack(f"<{length}B", len(own), 1) + own.encode("utf-16-le")

    def cell(place, own):
        if own is ERROR:
            return record(0x205, "3HBB", *place, 0, 42, 1)
        if own is EMPTY_FORMULA:
            return record(6, "3HB5xH6xH3s", *place, 0, 3, 0xFFFF, 3, b"\x17\0\0")
        if isinstance(own, str):
            return record(0x204, "3H", *place, 0, tail=text(own))
        if isinstance(own, int):
            return record(0xBD, "3HIH", *place, 0, own << 2 | 2, place[1])
        return record(0x203, "3Hd", *place, *reversed(_number(own)))

    def part(kind, records):
        return record(0x809, "HH12x", 0x600, kind) + b"".join(records) + record(0xA)

    hiding = [record(0x208, "H10xI", r, 0x20) for r in hidden_rows]
    hiding += [record(0x7D, "6H", c, c, 2000, 0, 1, 0) for c in hidden_columns]
    parts = [part(0x10, hiding + [cell(*own) for own in sorted(cells.items())]) for cells in sheets.values()]

    def book(size):
        records = [
            record(0x42, "H", 1200),
            *(record(0x41E, "H", 164 + i, tail=text(c)) for i, c in enumerate(FORMATS)),
        ]
        records += [record(0xE0, "HH16x", 0, 164 + i) for i in range(3)]
        for i, title in enumerate(sheets):
            records.append(
                record(
                    0x85, "IBB", size + sum(map(len, parts[:i])), title in hidden, 0, tail=text(title, "B")
                )
            )
        return part(5, records)

    return _compound_file(book(len(book(0))) + b"".join(parts), is_small)


def small_xls(*args, **options):
    return xls(*args, **options, is_small=True)


def ods(sheets, hidden=(), hidden_rows=(), hidden_columns=()):
    def cell(own):
        if own is ERROR or own is EMPTY_FORMULA:
            shown = "#N/A" * (own is ERROR)
            return f'table:formula="x" office:value-type="string" office:string-value=""><text:p>{shown}</text:p>'
        if isinstance(own, str):
            return f'office:value-type="string"><text:p>{escape(own)}</text:p>'
        value, style = _number(own)
        return f'office:value-type="{"percentage" if style == 1 else "float"}" office:value="{value}">'

    def spaced(items, tag, what):
        pieces, previous = [], -1
        for place, xml in items:
            pieces += [f'<table:{tag} table:number-{what}-repeated="{place - previous - 1}"/>'] * (
                place > previous + 1
            )
            pieces.append(f"<table:{tag} {xml}</table:{tag}>")
            previous = place
        return "".join(pieces)

    def row(r, cells):
        start = 'table:visibility="filter"' * (r in hidden_rows) + ">"
        return r, start + spaced([(c, cell(own)) for c, own in cells], "table-cell", "columns")

    columns = spaced([(c, 'table:visibility="collapse">') for c in hidden_columns], "table-column", "columns")
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{"off" if title in hidden else "on"}">{columns}'
        f"{spaced([row(*own) for own in _by_row(cells)], 'table-row', 'rows')}</table:table>"
        for title, cells in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    style = '<style:style style:name="off"><style:table-properties table:display="false"/></style:style>'
    content = f"<office:document-content {spaces}>{style}{tables}</office:document-content>"
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})
