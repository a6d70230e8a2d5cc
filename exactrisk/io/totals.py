"""Telling a row of totals from a row of data, such as a loan to Total Energies."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import Enum, auto

from exactrisk.io.cell_tables import Row
from exactrisk.io.number_format import Cell, bare, is_blank, looks_numeric, spelling

_TOTALS = (
    "total totals totaal totale totali totaux totalt sum summe somme suma summa somma soma gesamt insgesamt "
    "ergebnis razem ogółem celkem összesen yhteensä toplam итог итого всего "
    "合計 合计 小計 小计 総計 总计 總計 합계 소계"
).split()
_STATISTICS = (
    "average mean median minimum maximum count mittelwert durchschnitt moyenne promedio gemiddelde".split()
)
_EVERYTHING = ["all", "alle", "tous", "todos", "overall"]
WORDS = (*_TOTALS, "i alt", *_STATISTICS, *_EVERYTHING)
"""Every label that is noticed here has one of these in it."""

_WORD = (
    r"(grand |sub-? ?|sous[- ]|portfolio |overall |zwischen|gesamt|teil|end|eind|del|ara |genel )?"
    rf"({'|'.join(_TOTALS)}|i alt)"
)
_PLAIN = re.compile(
    rf"\W*{_WORD}( (général|general|geral|generale|portfolio|amount|exposure))?\W*(\(.*\)\W*)?", re.IGNORECASE
)
_POSSIBLE = re.compile(rf"\W*{_WORD}\b(?![-_ ]?\d+$)|.* (?<!lump ){_WORD}\W*$", re.IGNORECASE)
_STATISTIC = re.compile(rf"\W*({'|'.join(_STATISTICS)})\W*", re.IGNORECASE)
# A total may be shown rounded.
_TOLERANCE = 1e-3
# A total of subtotals may reach back over so many of them.
_MOST_GROUPS = 100
_LEFT_OVER = 4


class Label(Enum):
    """How firmly a row says that it is no data."""

    PLAIN = auto()
    """It says only "Total", and at most a row name stands before that."""
    LIKELY = auto()
    """It starts with "Total North", or has "Total" as a later label."""
    FAINT = auto()
    """It has "All", a later label like "Total loss", or "Total" as a note. Only its numbers can tell."""
    STATISTIC = auto()


def label_of(row: Row, notes: Collection[int] = ()) -> tuple[Label, str] | None:
    """`notes` are the columns of free remarks."""
    texts = [(i, bare(c)) for i, c in enumerate(row) if isinstance(c, str) and any(map(str.isalpha, c))]
    if not texts:
        return None
    place, first = texts[0]
    if _PLAIN.fullmatch(first) and all(map(is_blank, row[1:place])):
        return Label.PLAIN, first
    if _POSSIBLE.match(first) and any(map(looks_numeric, row[place:])):
        return Label.LIKELY, first
    for place, text in texts:
        if _PLAIN.fullmatch(text) and (place not in notes or any(map(is_blank, row))):
            return Label.LIKELY, text
    if _STATISTIC.fullmatch(first):
        return Label.STATISTIC, first
    faint = (text for _, text in texts if _POSSIBLE.match(text) or text.casefold() in _EVERYTHING)
    return next(((Label.FAINT, text) for text in faint), None)


def _rough(cell: Cell, mark: str) -> float:
    """Zero, if it is no number."""
    if isinstance(cell, str):
        figures = cell.replace("," if mark == "." else ".", "").replace(",", ".")
        if not figures.replace(".", "").isdigit():
            figures = found.readings.get(mark, "0") if (found := spelling(cell)) else "0"
        cell = figures
    try:
        return float(cell)
    except (ValueError, OverflowError):
        return 0.0


def _terms(own: float, place: int, running: Sequence[tuple[float, int]]) -> int:
    """`running` has the sum and count of the data at the start, at each suspect and at the end."""
    groups = [(start, place) for start in (0, *range(max(place - _MOST_GROUPS, 1), place))]
    # A total may also stand above its rows.
    groups += [(place, place + 1), (0, len(running) - 1)]
    return max(
        (
            running[end][1] - running[start][1]
            for start, end in groups
            if math.isclose(running[end][0] - running[start][0], own, rel_tol=_TOLERANCE)
        ),
        default=0,
    )


def terms_added(
    suspects: Mapping[int, Row], rows: Iterable[tuple[int, Row]], columns: Collection[int]
) -> dict[int, int]:
    """For each suspect, of how many rows beside it its largest number in these columns is the sum; else 0."""
    largest = {
        (number, mark): max(((_rough(row[i], mark), i) for i in columns if i < len(row)), default=(0.0, 0))
        for number, row in suspects.items()
        for mark in ".,"
    }
    sums = {(mark, column): (0.0, 0) for (_, mark), (_, column) in largest.items()}
    running = {key: [start] for key, start in sums.items()}
    for number, row in rows:
        for key, (total, count) in sums.items():
            if number in suspects:
                running[key].append((total, count))
            elif key[1] < len(row) and (term := _rough(row[key[1]], key[0])):
                sums[key] = total + term, count + 1
    for key, end in sums.items():
        running[key].append(end)
    terms = dict.fromkeys(suspects, 0)
    for place, number in enumerate(sorted(suspects), 1):
        for mark in ".,":
            own, column = largest[number, mark]
            terms[number] = max(terms[number], _terms(own, place, running[mark, column]))
    return terms


def closing_sums(rows: Mapping[int, Row], columns: Collection[int]) -> list[int]:
    """The rows that are each the sum of those since the one before, if that goes on through the table."""
    for mark in ".,":
        amounts = max(([_rough(row[i], mark) for row in rows.values()] for i in columns), key=sum, default=[])
        closing: dict[int, float] = {}
        total, count = 0.0, 0
        for number, amount in zip(rows, amounts, strict=False):
            if count > 1 and amount > 0 and math.isclose(amount, total):
                closing[number], total, count = amount, 0.0, 0
            else:
                total, count = total + amount, count + 1
        # What is left over may be a grand total, or a group that is cut off where the sample ends.
        if count <= max(1, len(rows) // _LEFT_OVER) and len(set(closing.values())) > 1:
            return list(closing)
    return []
