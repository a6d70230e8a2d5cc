"""Numbers as people and spreadsheets write them. One format is decided for a whole column."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from exactrisk.errors import ExactRiskError, InputError
from exactrisk.numbers.exact import parse_rational, shorten, to_rational
from exactrisk.numbers.rationals import Rationals, read_in_bulk

Cell = Any
"""Text, or a number from a workbook or a data frame."""

_CODES = (
    "EUR|USD|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|BRL|MXN|ZAR|HKD|SGD|KRW|TRY"
    r"|kr\.?|Kč|zł|Ft|S?Fr\.?|Rs\.?|[A-Z]{1,2}\$"
)
_CURRENCY = re.compile(rf"^([-+]?)\s*({_CODES}|[^\w\s.,'+\-(%‰])\s*|\s*({_CODES}|[^\w\s.,'+\-)%‰])$")
_SHAPE = re.compile(r"([-+]?)\s?([0-9.,][0-9.,' ]*?)([eE][-+]?[0-9]+)?\s?([%‰]?)(-?)")
_GROUPS = {
    mark: re.compile(
        rf"[1-9][0-9]{{0,2}}(?:([{others} '])[0-9]{{3}}(?:\1[0-9]{{3}})*|(?:,[0-9]{{2}})+,[0-9]{{3}})"
    )
    for mark, others in ((".", ","), (",", "."))
}
_FRACTION = re.compile(r"[-+]?[0-9]+ ?/ ?[0-9]+")
_PLAIN = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,15})?")
# Under each decimal mark: cells with nothing but figures, and a line that cannot be read under the other mark.
_CLEAN = {
    mark: re.compile(
        rf"-?[0-9]{{1,30}}(?:[{mark}][0-9]{{1,30}})?(?:[eE][-+]?[0-9]{{1,2}})?"
        rf"|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}}){{1,9}}(?:[{mark}][0-9]{{1,30}})?"
    )
    for mark, other in (".,", ",.")
}
_SHOWS_MARK = {
    mark: re.compile(
        rf"^-?(?:0[{mark}][0-9]+|[0-9{other}]+[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})"
        rf"|[0-9][{mark}][0-9]+[eE][-+]?[0-9]+)$",
        re.MULTILINE,
    )
    for mark, other in (".,", ",.")
}
# A double that is printed in full has at least so many figures.
_FULL_DOUBLE = 17
_SAME = str.maketrans({"−": "-", "–": "-", "’": "'", "ʼ": "'"})


class BadCell(InputError):
    """A cell that is not what its column needs. The sheet adds where it is."""

    def __init__(self, cell: Cell, problem: str) -> None:
        super().__init__(problem)
        self.cell = cell


class Share(float):
    """A number that a workbook shows with % or ‰, so that a unit in the heading must not divide it again."""

    __slots__ = ()
    __hash__ = float.__hash__

    def __eq__(self, other: object) -> bool:
        # Equal cells are read once, and a plain 0.5 under the heading "%" is another number.
        return isinstance(other, Share) and float(self) == float(other)


def shows_unit(cell: Cell) -> bool:
    return isinstance(cell, Share) or (isinstance(cell, str) and ("%" in cell or "‰" in cell))


class Spelling(NamedTuple):
    """A cell as plain text under each decimal mark that can explain it."""

    readings: dict[str, str]
    currency: str = ""


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip(" \t\n\xa0\u200b\ufeff")


def bare(text: str) -> str:
    """Without the wrapping that spreadsheets put around text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[²³¹⁰-₟¼-¾]", "?", text)).translate(_SAME)
        text = re.sub("[\u200b\u200e\u200f\ufeff]", "", text)
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.removeprefix("'").strip()


def _without_groups(figures: str, mark: str) -> str | None:
    whole, point, fraction = figures.partition(mark)
    if (fraction and not fraction.isdigit()) or not (whole or fraction):
        return None
    if whole and not whole.isdigit():
        if not _GROUPS[mark].fullmatch(whole):
            return None
        whole = "".join(filter(str.isdigit, whole))
    return f"{whole}.{fraction}" if point else whole


def spelling(cell: str) -> Spelling | None:
    """None if the text is no number in any format."""
    text, currency = bare(cell), ""
    if len(text) > 1000:
        return Spelling({".": text}) if re.fullmatch(r"[-+0-9.eE/]+", text) else None
    if _FRACTION.fullmatch(text):
        return Spelling(dict.fromkeys(".,", text))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if found := _CURRENCY.search(text):
        currency = found[2] or found[3]
        if len(currency) == 1 and unicodedata.category(currency) != "Sc":
            return None
        text = (found[1] or "") + text[: found.start()] + text[found.end() :]
    shape = _SHAPE.fullmatch(re.sub(r"(?<=[0-9][.,])-+$", "", text))
    if not shape or (shape[1] and shape[5]):
        return None
    sign, figures, exponent, share, late_sign = shape.groups("")
    plain = {mark: _without_groups(figures.strip(), mark) for mark in ".,"}
    if exponent and re.fullmatch("[0-9][.,][0-9]+", figures):
        # No one groups the thousands of a mantissa.
        plain = {figures[1]: plain[figures[1]]}
    readings = {
        mark: f"{sign}{late_sign}{text}{exponent}{share}" for mark, text in plain.items() if text is not None
    }
    return Spelling(readings, currency) if readings else None


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or spelling(cell) is not None


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some of these cells cannot do without."""
    found = (spelling(cell) for cell in cells if isinstance(cell, str))
    return {mark for each in found if each and len(each.readings) == 1 for mark in each.readings}


def shortest_double(text: str) -> str:
    """A double that was printed in full, such as 0.029999999999999999, stands for its shortest decimal."""
    if not _FULL_DOUBLE <= len(text) < 100 or not re.fullmatch(
        r"[-+]?[0-9]*\.[0-9]+([eE][-+]?[0-9]{1,3})?", text
    ):
        return text
    if repr(float(text)) == text:
        return text
    written = Decimal(text)
    figures = len(written.as_tuple().digits)
    return (
        repr(float(text))
        if figures >= _FULL_DOUBLE and Decimal(f"{float(text):.{figures - 1}e}") == written
        else text
    )


def plain_texts(
    cells: Collection[str], decimal: str | None, settle: Callable[[], str | None]
) -> dict[str, str]:
    """Each cell with a decimal point and no groups or currency.

    `settle` may name the mark from elsewhere in the file, if the column has only values like 1.250.
    """
    spelled: dict[str, Spelling] = {}
    needs: dict[str, str] = {}
    currencies: dict[str, str] = {}
    doubtful: list[str] = []
    for cell in cells:
        if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
            found: Spelling | None = Spelling({".": cell} if "." in cell else {".": cell, ",": cell})
        else:
            found = spelling(cell)
        if found is None:
            raise BadCell(
                cell, "the cell is empty" if is_blank(cell) else f"{shorten(cell)!r} is not a number"
            )
        spelled[cell] = found
        if found.currency and currencies.setdefault(found.currency, cell) and len(currencies) > 1:
            raise BadCell(cell, f"the column mixes the currencies {' and '.join(currencies)}")
        if len(found.readings) == 1:
            mark = next(iter(found.readings))
            if decimal not in (None, mark):
                raise BadCell(cell, f"{shorten(cell)!r} is not a number with the decimal mark {decimal!r}")
            if needs.setdefault(mark, cell) and len(needs) > 1:
                other = next(iter(needs.values()))
                raise BadCell(cell, f"{shorten(cell)!r} and {shorten(other)!r} use different decimal marks")
        elif found.readings["."] != found.readings[","]:
            doubtful.append(cell)
    chosen = decimal or next(iter(needs), None)
    if chosen is None and doubtful and (chosen := settle()) is None:
        first, second = spelled[doubtful[0]].readings.values()
        raise BadCell(
            doubtful[0],
            f"{doubtful[0].strip()} could mean {first} or {second}; say which mark is the decimal one, "
            'with --decimal . or --decimal , (in Python, decimal="." or decimal=",")',
        )
    return {cell: found.readings[chosen or "."] for cell, found in spelled.items()}


def exact_numbers(
    cells: Collection[Cell], decimal: str | None, settle: Callable[[], str | None]
) -> dict[Cell, fmpq]:
    """The exact value of each distinct cell of a column."""
    texts = plain_texts([cell for cell in cells if isinstance(cell, str)], decimal, settle)
    numbers = {}
    for cell in cells:
        try:
            text = texts.get(cell)
            numbers[cell] = (
                to_rational(cell, "the cell")
                if text is None
                else parse_rational(shortest_double(text), "the cell")
            )
        except ExactRiskError as error:
            raise BadCell(cell, str(error)) from None
    return numbers


def _evident_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark that a clean cell demands, or either if no cell has a mark."""
    lines = "\n".join(cells)
    if lines.isascii() and "." not in lines and "," not in lines:
        return "."
    if lines.count("\n") >= len(cells):
        return None
    for mark in ".,":
        if mark in lines and any(
            _CLEAN[mark].fullmatch(found[0]) for found in _SHOWS_MARK[mark].finditer(lines)
        ):
            return mark
    return None


def _with_mark(cells: Sequence[str], mark: str) -> Rationals:
    """Clean cells are read all at once, and any others one by one."""
    is_clean = np.fromiter(map(bool, map(_CLEAN[mark].fullmatch, cells)), dtype=bool)
    others = {row: cells[row] for row in np.flatnonzero(~is_clean).tolist()}
    clean = ["0" if row in others else cell for row, cell in enumerate(cells)] if others else cells
    texts = " ".join(clean).replace("," if mark == "." else ".", "").replace(mark, ".").split()
    if max(map(len, texts)) >= _FULL_DOUBLE:
        texts = list(map(shortest_double, texts))
    column = Rationals.of_decimals(texts)
    if not others:
        return column
    numbers, values = exact_numbers(dict.fromkeys(others.values()), mark, lambda: None), column.listed()
    for row, cell in others.items():
        values[row] = numbers[cell]
    return Rationals.of(values)


def exact_column(cells: Sequence[Cell], decimal: str | None, settle: Callable[[], str | None]) -> Rationals:
    """What `exact_numbers` gives for each cell in turn, and quickly for the usual kinds of column."""
    kinds = set(map(type, cells))
    if Share in kinds and kinds <= {Share, float}:
        if (column := read_in_bulk(list(map(float, cells)))) is not None:
            return column
    elif kinds == {str} and (mark := decimal or _evident_mark(cells)):
        # The plain way finds the first bad cell, and has the words for it.
        with suppress(BadCell):
            return _with_mark(cells, mark)
    elif kinds <= {int, float} and (column := read_in_bulk(cells)) is not None:
        return column
    numbers = exact_numbers(dict.fromkeys(cells), decimal, settle)
    return Rationals.of([numbers[cell] for cell in cells])
