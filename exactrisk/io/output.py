"""Results as text, CSV and JSON. A table is never wrapped or cut, so every digit survives."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from exactrisk.numbers.value import Value

JSON_FORMAT = 1
Row = Mapping[str, Any]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d[\d.]*(e[-+]?\d+)?(/\d+)?|0x[0-9a-f.]+p[-+]\d+|inf|nan)?")


def printable(text: str) -> str:
    """Text from a user, with its control characters spelled out, so that a terminal cannot act on it."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _shown(cell: Any, exact: bool) -> str:
    if isinstance(cell, Value) and exact and cell.exact is not None:
        return str(cell.exact)
    return "" if cell is None else printable(str(cell))


def text_table(rows: Sequence[Row], exact: bool = False, heading: bool = True) -> str:
    """Aligned columns; a row's keys are the headings."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names] * heading + [[_shown(row.get(name), exact) for name in names] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def _encoded(cell: Value, exact: bool) -> dict[str, Any]:
    return cell.as_dict() | ({"exact": str(cell.exact)} if exact and cell.exact is not None else {})


def _inert(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless it starts with an apostrophe.

    A terminal acts on control characters, so they are spelled out.
    """
    if not isinstance(cell, str):
        return cell
    risky = cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) and not _PLAIN_NUMBER.fullmatch(
        cell
    )
    return "'" * risky + _CONTROL.sub(lambda found: printable(found[0]), cell)


def csv_table(rows: Iterable[Row], exact: bool = False) -> str:
    """A `Value` named x fills the columns x, x_lower, x_upper and x_digits."""
    flat = []
    for row in rows:
        cells: dict[str, Any] = {}
        for name, cell in row.items():
            parts = _encoded(cell, exact) if isinstance(cell, Value) else {"value": _inert(cell)}
            prefix = "" if name == "value" else f"{name}_"
            cells |= {name if part == "value" else prefix + part: text for part, text in parts.items()}
        flat.append(cells)
    buffer = io.StringIO()
    writer = csv.DictWriter(
        buffer, list(dict.fromkeys(name for row in flat for name in row)), lineterminator="\n"
    )
    writer.writerow({name: _inert(name) for name in writer.fieldnames})
    writer.writerows(flat)
    return buffer.getvalue()


def json_document(content: Mapping[str, Any], exact: bool = False) -> str:
    """One line for each row, and numbers as decimal text."""

    def dump(item: Any) -> str:
        return json.dumps(item, default=lambda value: _encoded(value, exact))

    def member(name: str, item: Any) -> str:
        if isinstance(item, list) and item and isinstance(item[0], Mapping):
            return f'"{name}": [\n  ' + ",\n  ".join(map(dump, item)) + "]"
        return f'"{name}": {dump(item)}'

    return "{" + ",\n ".join(member(*entry) for entry in {"format": JSON_FORMAT, **content}.items()) + "}\n"


def routes_of(cells: Iterable[Any]) -> list[str]:
    """The routes that gave any of the values among the cells."""
    return sorted({route for cell in cells if isinstance(cell, Value) for route in cell.routes})


def with_ends(rows: Sequence[Row]) -> list[Row]:
    """An enclosure has few proven digits, and its ends say more."""

    def ends(cell: Any) -> Any:
        is_wide = isinstance(cell, Value) and cell.digits < min(6, cell._asked)
        return "[{lower}, {upper}]".format(**cell.as_dict()) if is_wide else cell

    return [{name: ends(cell) for name, cell in row.items()} for row in rows]
