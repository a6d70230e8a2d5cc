"""The marks of an xlsx sheet. Its XML is searched, which is many times faster than parsing it."""

import posixpath
import re
from functools import cache
from html import escape
from xml.parsers import expat

from exactrisk.io.workbooks.marks import NO_SAVED_VALUE, Marks, Place, share_styles
from exactrisk.io.workbooks.package import Package, elements

_START_BYTES = 2**19
_LAST_COLUMN = 2**14
_LETTERS = 26
# Nearly all programs write a cell's address first, and nothing but the address, style and type.
_UNUSUAL = re.compile(rb'<c(?! r="[A-Z]+[0-9]+")[\s>/]|<c [^>]*\'')
_FILLED = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c r="(\w+)"[^>]* t="e"[^>]*(?<!/)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>|\s)*(?:<v>([^<]+))?')
_UNSAVED = re.compile(
    rb'<c r="(\w+)"(?![^>]* t="str")[^>]*>\s*(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>'
)
_HIDDEN = re.compile(rb"""<(row|col)\s([^>]*\bhidden=["'](?:1|true)[^>]*)>""")


@cache
def _column(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * _LETTERS + letter - ord("A") + 1
    return number - 1


def _address(row: int, column: int) -> bytes:
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, _LETTERS)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}".encode()


def _place(address: bytes) -> Place:
    letters = address.rstrip(b"0123456789")
    return int(address[len(letters) :]) - 1, _column(letters)


def _in_usual_form(xml: bytes) -> bytes:
    """Without prefixes, and with an address first in each cell. The standard lets a writer leave those out."""
    pieces: list[str] = []
    row = column = -1

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        name = name.rpartition(":")[2]
        if name == "row":
            row, column = int(attributes.pop("r", row + 2)) - 1, -1
            attributes = {"r": str(row + 1), **attributes}
        elif name == "c":
            row, column = _place(attributes.pop("r").encode()) if "r" in attributes else (row, column + 1)
            attributes = {"r": _address(row, column).decode(), **attributes}
        pieces.append(
            f"<{name}" + "".join(f' {key}="{escape(own)}"' for key, own in attributes.items()) + ">"
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: pieces.append(f"</{name.rpartition(':')[2]}>")
    parser.CharacterDataHandler = lambda text: pieces.append(escape(text))
    parser.Parse(xml, True)
    return "".join(pieces).encode()


def _note_hidden(xml: bytes, marks: Marks) -> None:
    for tag, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        numbers = {key: int(own) for key, own in re.findall(rb"""(\w+)=["']([0-9]+)["']""", attributes)}
        if tag == b"col":
            marks.hidden_columns.update(range(numbers[b"min"] - 1, min(numbers[b"max"], _LAST_COLUMN)))
        elif b"r" in numbers:
            marks.hidden_rows.add(numbers[b"r"] - 1)


def _drawn_together(xml: bytes, marks: Marks) -> bytes:
    def moved(cell: re.Match[bytes]) -> bytes:
        row, column = _place(cell[1])
        return b'<c r="' + _address(marks.rows[row], marks.columns[column])

    return re.sub(rb'<c r="(\w+)', moved, re.sub(rb"<c [^>]*/>|<dimension [^>]*/>", b"", xml))


class Xlsx:
    def __init__(self, package: Package, data: bytes) -> None:
        self._package, self.listing = package, data
        main = package.main_part()
        targets = package.targets(main)
        self._parts = {
            sheet.get("name"): next(targets[own] for key, own in sheet.items() if key.endswith("}id"))
            for sheet in elements(package.read(main), "sheet")
            if any(key.endswith("}id") and own in targets for key, own in sheet.items())
        }
        self._shares: dict[int, int] = {}
        if styles := package.read(posixpath.join(posixpath.dirname(main), "styles.xml")):
            self._shares = share_styles(
                (int(style.get("numFmtId", 0)) for style in elements(styles, "cellXfs/{*}xf")),
                {
                    int(own.get("numFmtId", 0)): own.get("formatCode", "")
                    for own in elements(styles, "numFmts/{*}numFmt")
                },
            )

    def _start(self, part: str) -> bytes:
        """The first rows, as a whole sheet."""
        xml = self._package.read(part, _START_BYTES)
        if len(xml) < _START_BYTES:
            return xml
        whole, end, _ = xml.rpartition(b"</row>")
        return whole + end + b"</sheetData></worksheet>" if end else self._package.read(part)

    def _note_shares(self, xml: bytes, marks: Marks) -> None:
        for divisor in set(self._shares.values()):
            styles = [style for style, own in self._shares.items() if own == divisor]
            # A cell that names no style has the first.
            unstyled = rb'|(?![^>]* s=")' * (0 in styles)
            pattern = rb'<c r="(\w+)"(?:[^>]* s="(?:%b)"%b)' % (
                b"|".join(b"%d" % own for own in styles),
                unstyled,
            )
            marks.shares |= dict.fromkeys(map(_place, re.findall(pattern, xml)), divisor)

    def prepared(self, title: str, position: int, only_start: bool) -> tuple[bytes, Marks]:
        part, marks = self._parts[title], Marks()
        xml = self._start(part) if only_start else self._package.read(part)
        if b"<sheetData" not in xml or _UNUSUAL.search(xml):
            xml = _in_usual_form(xml)
        if b"<f" in xml:
            marks.errors |= dict.fromkeys(map(_place, _UNSAVED.findall(xml)), NO_SAVED_VALUE)
        if b't="e"' in xml:
            marks.errors |= {
                _place(address): text.decode() or "#N/A" for address, text in _ERROR.findall(xml)
            }
            # Calamine refuses a sheet with a kind of error that it does not know, such as #SPILL!.
            xml = xml.replace(b' t="e"', b' t="str"')
        self._note_shares(xml, marks)
        _note_hidden(xml, marks)
        letters, rows = set[bytes](), set[bytes]()
        for cell in _FILLED.finditer(xml):
            letters.add(cell[1])
            rows.add(cell[2])
        if marks.draw_together({int(row) - 1 for row in rows}, set(map(_column, letters))):
            xml = _drawn_together(xml, marks)
        return self._package.with_only(part, xml), marks
