"""Telling a row of totals from a row of data, such as a loan to Total Energies."""

import re
from collections.abc import Iterable
from contextlib import suppress

from exactrisk.io.cell_tables import Row
from exactrisk.io.number_format import Cell, bare, is_blank, spelling

_WORD = (
    r"(grand |sub-? ?|portfolio |overall )?(totals?|totaal|totale|totaux|totalt|sum|"
    r"summe|somme|suma|gesamt(summe)?|insgesamt|i alt|razem|итого|合計|合计)"
)
_PLAIN = re.compile(
    rf"\W*{_WORD}( (général|general|portfolio|amount|exposure))?\W*(\(.*\)\W*)?", re.IGNORECASE
)
_POSSIBLE = re.compile(rf"\W*{_WORD}\b(?![-_ ]?\d+$)|.* (sub)?total\W*$", re.IGNORECASE)


def _label(row: Row) -> tuple[int, str]:
    words = ((i, c) for i, c in enumerate(row) if isinstance(c, str) and any(map(str.isalpha, c)))
    return next(words, (0, ""))


def may_be_total(row: Row) -> bool:
    return _POSSIBLE.match(_label(row)[1]) is not None


def may_hold_total(labels: Iterable[str]) -> bool:
    """False only if none of these cells, as the label of a row, could make it a total."""
    return any(map(_POSSIBLE.match, labels))


def is_labelled_total(row: Row) -> bool:
    """The label says nothing else, and at most a row name stands before it."""
    place, label = _label(row)
    return _PLAIN.fullmatch(bare(label)) is not None and all(map(is_blank, row[1:place]))


def _rough(cell: Cell, mark: str) -> float:
    if isinstance(cell, str):
        cell = found.readings.get(mark, "0") if (found := spelling(cell)) else "0"
    with suppress(ValueError, OverflowError):
        return float(cell)
    return 0.0


def adds_up(row: Row, above: Iterable[Row]) -> bool:
    """Whether the row's largest number is the sum of two or more above it, as far as a rounded display can tell."""
    wanted = {mark: max((_rough(cell, mark), i) for i, cell in enumerate(row)) for mark in ".,"}
    sums, terms = dict.fromkeys(wanted, 0.0), dict.fromkeys(wanted, 0)
    for other in above:
        for mark, (_, i) in wanted.items():
            if i < len(other) and (term := _rough(other[i], mark)):
                sums[mark] += term
                terms[mark] += 1
    return any(terms[mark] > 1 and abs(sums[mark] - own) <= own / 1000 for mark, (own, _) in wanted.items())
