"""OpenDocument sheets, read here because calamine loads all of them at once and fills in every gap."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from exactrisk.io.cell_tables import SAMPLE_ROWS, Cells
from exactrisk.io.number_format import Cell, Share, is_blank
from exactrisk.io.workbooks.marks import NO_SAVED_VALUE, column_places, require_few_cells

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_LAST_COLUMN, _LAST_ROW = 2**14, 2**24


def _text(element: Element) -> str:
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    inner = ((" " if child.tag in spaces else _text(child)) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)


def _value(cell: Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "currency", "percentage") and cell.get(f"{_CALC}value-type") != "error":
        number = float(cell.attrib[f"{_OFFICE}value"])
        return Share(number) if kind == "percentage" else number
    lines = cell.findall(f"{_TEXT}p")
    if kind is None and not lines and cell.get(f"{_TABLE}formula"):
        return NO_SAVED_VALUE
    saved = (cell.get(f"{_OFFICE}{name}-value") for name in ("date", "time", "boolean", "string"))
    return next(filter(None, saved), "\n".join(map(_text, lines)))


def _span(element: Element, start: int, what: str, end: int) -> range:
    return range(start, min(start + int(element.get(f"{_TABLE}number-{what}-repeated", 1)), end))


def _filled_cells(row: Element) -> dict[int, Cell]:
    cells, span = dict[int, Cell](), range(0)
    for cell in row:
        span = _span(cell, span.stop, "columns", _LAST_COLUMN)
        if not is_blank(value := _value(cell)):
            cells |= dict.fromkeys(span, value)
    return cells


class Ods:
    """`sheets` tells for each title whether the sheet is visible."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive, self.sheets = archive, dict[str, bool]()
        hidden_styles = set()
        for _, element in self._elements():
            if element.tag == f"{_STYLE}style" and element.find(f"*[@{_TABLE}display='false']") is not None:
                hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table" and (title := element.get(f"{_TABLE}name")):
                self.sheets[title] = element.get(f"{_TABLE}style-name") not in hidden_styles

    def _elements(self) -> Iterator[tuple[str | None, Element]]:
        """Each as it ends, with the title of its sheet."""
        title = None
        with self._archive.open("content.xml") as content:
            for event, element in iterparse(content, ("start", "end")):
                if event == "end":
                    yield title, element
                    if element.tag == f"{_TABLE}table-row":
                        element.clear()
                elif element.tag == f"{_TABLE}table":
                    title = element.get(f"{_TABLE}name")

    def load(self, title: str, name: str, only_start: bool = False) -> Cells:
        found: dict[int, dict[int, Cell]] = {}
        hidden_rows, hidden_columns, used = set[int](), set[int](), set[int]()
        rows = columns = range(0)
        for element in (element for own, element in self._elements() if own == title):
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_TABLE}table" or (only_start and len(found) > SAMPLE_ROWS):
                break
            if element.tag == f"{_TABLE}table-column":
                columns = _span(element, columns.stop, "columns", _LAST_COLUMN)
                hidden_columns.update(columns if is_hidden else ())
            elif element.tag == f"{_TABLE}table-row":
                rows = _span(element, rows.stop, "rows", _LAST_ROW)
                if cells := _filled_cells(element):
                    used.update(cells)
                    require_few_cells((len(found) + len(rows)) * len(used))
                    found |= {row + 1: cells for row in rows}
                    hidden_rows.update(row + 1 for row in rows if is_hidden)
        places = column_places(used)
        sources = {place: column for column, place in places.items()}
        order = [sources.get(place, -1) for place in range(max(sources, default=-1) + 1)]
        require_few_cells(len(found) * len(order))
        table = Cells(name, [[cells.get(own, "") for own in order] for cells in found.values()], list(found))
        table.hidden_rows, table.hidden_columns = hidden_rows, {places[own] for own in hidden_columns & used}
        return table
