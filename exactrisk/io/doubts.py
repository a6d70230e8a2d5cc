"""Signs in the first rows that a table is not what it is read as. Each gives the rows in question, with a remark."""

import re
from collections.abc import Collection, Iterator

from exactrisk.io import totals
from exactrisk.io.body import Body
from exactrisk.io.cell_tables import Row, filled
from exactrisk.io.header import Known, heading_text, is_period
from exactrisk.io.number_format import is_blank, looks_numeric

Doubts = Iterator[tuple[Collection[int], str]]
Sample = dict[int, Row]
"""Rows of data by their numbers, each at least as wide as the header."""

_THOUSANDS = re.compile(r"\D{0,4}[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")
_DECIMALS = re.compile(r"\D{0,4}[0-9.]+,[0-9]+ ?%?")


def _number_as_heading(body: Body, sample: Sample, known: Known) -> Doubts:
    (number, first), *rest = sample.items()
    is_unknown = not any(map(known, body.header)) and not body.table.has_header
    has_no_label = is_blank(first[0]) and not any(is_blank(row[0]) for _, row in rest)
    for column in body.used:
        heading, text = body.header[column], heading_text(first[column])
        if body.table.has_header and looks_numeric(heading) and not is_period(heading) and len(heading) > 1:
            yield [1], f"{heading} is taken as a heading; if it is data, read the file with header=None"
        if not is_period(text) or looks_numeric(heading) or all(is_period(row[column]) for _, row in rest):
            continue
        if is_unknown:
            yield (
                [number],
                f"{text} is read as data; if it is a heading, name the column by it, as with --loss {text} "
                "(in Python or for check, column); if not, head the column 'loss'",
            )
        elif has_no_label:
            yield [number], f"{text} is read as data; if it is part of the heading, delete its row"


def _table_beside(body: Body, sample: Sample, known: Known) -> Doubts:
    """One whose header is in another row has no headings here."""
    for number, row in sample.items() if body.header_row else ():
        for column, cell in enumerate(row):
            is_outside = column > 0 and not any(body.header[column - 1 : column + 1])
            if is_outside and isinstance(cell, str) and cell and known(cell):
                yield [number], f"a second table may start in column #{column + 1}; it is not read"
                return


def _split_numbers(body: Body, sample: Sample) -> Doubts:
    """In a file of commas, 1,250 without quotes is two cells."""
    for column in (own for own in body.used if own + 1 < len(body.header) and body.table.delimiter == ","):
        # Numbers are out of place in a column that has as many words or blanks.
        is_stray = 2 * sum(looks_numeric(row[column + 1]) for row in sample.values()) <= len(sample)
        is_unheaded = bool(body.header_row) and not body.header[column + 1]
        for number, row in sample.items():
            text = ",".join(row[column : column + 2])
            is_spare = column + 1 not in body.used and (is_stray or len(row) > len(body.header))
            if (is_stray and is_unheaded and _DECIMALS.fullmatch(text)) or (
                _THOUSANDS.fullmatch(text) and (is_spare or row[column + 1].startswith("000"))
            ):
                yield [number], f"{text} is read as two cells; if it is one number, put it in quotes"
                return


def _unlabelled_totals(body: Body, sample: Sample) -> Doubts:
    """Totals in any language show by their numbers: they close group after group, or they alone have no label."""
    remark = "the sum of other rows, but read as data; if it is a total, delete it"
    if len(closing := totals.closing_sums(sample, body.used)) > 1:
        yield closing, remark
        return
    for column in (own for own in range(len(body.header)) if own not in body.used):
        suspects = {number: row for number, row in sample.items() if is_blank(row[column])}
        if 0 < 2 * len(suspects) < len(sample):
            terms = totals.terms_added(suspects, sample.items(), body.used).values()
            if all(terms) and max(terms) > 1:
                yield suspects, remark
                return


def doubts(body: Body, start: list[tuple[int, Row]], known: Known) -> Doubts:
    """`start` has the first rows of the table that are not blank."""
    width = len(body.header)
    sample = {
        number: row + [""] * (width - len(row))
        for number, row in start
        if body.header_row < number <= body.end and number not in body.totals and filled(row) <= width
    }
    if sample:
        yield from _number_as_heading(body, sample, known)
        yield from _table_beside(body, sample, known)
        yield from _split_numbers(body, sample)
        yield from _unlabelled_totals(body, sample)
