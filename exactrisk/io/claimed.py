"""`check`, and the files of numbers that other programs write."""

import os
from typing import Any, Unpack

from exactrisk.audit.checking import Claimed, examine, gather, grid, read_tolerance
from exactrisk.audit.claims import Claim, printed_claim, special_claim, to_claim
from exactrisk.audit.report import Report
from exactrisk.errors import ExactRiskError, InputError, InputWarning
from exactrisk.io import frames
from exactrisk.io.number_format import BadCell, Cell, bare, plain_texts
from exactrisk.io.sheet import FileOptions, Sheet, open_sheet, plain_name
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import QUERIES, query_name
from exactrisk.numbers.effort import DEFAULT_BUDGET, Options
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn

_POINT_NAMES = {
    "amount": ("at", "x", "k", "n", "loss", "amount", "t", "retention", "point"),
    "level": ("at", "level", "alpha", "p", "q", "prob", "probability", "x"),
    "tail": ("at", "tail", "p", "q", "prob", "probability", "x"),
    "order": ("at", "k", "n", "order"),
    "argument": ("at", "s", "t", "z", "x"),
    "nothing": (),
}
_VALUE_NAMES = {
    "pmf": ("p", "ptotal", "prob", "probability", "mass", "fs"),
    "pdf": ("density",),
    "cdf": ("F", "distribution"),
    "sf": ("S", "tail", "survival", "ccdf"),
    "quantile": ("var", "ppf"),
}


def _value_column(sheet: Sheet, what: str, others: list[int]) -> int:
    for name in (plain_name(what), *_VALUE_NAMES.get(what, ()), "value"):
        if found := [i for i in others if name in (sheet.header[i], plain_name(sheet.header[i]))]:
            return sheet.single(found, f"the {what}")
    if len(others) == 1 and plain_name(sheet.header[others[0]]) not in map(plain_name, QUERIES):
        return others[0]
    raise InputError(
        f"{sheet.name}: say which column holds the {what}, with --column; the columns are {sheet.columns()}"
    )


def _point_column(sheet: Sheet, what: str, taken: int | None) -> int | None:
    names = _POINT_NAMES[QUERIES[what]]
    for name in (*names, frames.INDEX) if names and sheet.table.has_header else names:
        if found := [i for i, own in enumerate(sheet.header) if plain_name(own) == name and i != taken]:
            return sheet.single(found, "the points")
    return None


def _claims(sheet: Sheet, column: int, cells: list[Cell]) -> list[Claim]:
    found = {
        cell: special_claim(bare(cell)) if isinstance(cell, str) else to_claim(cell) for cell in set(cells)
    }
    with sheet.placing(column):
        spelled = [cell for cell in dict.fromkeys(cells) if found[cell] is None]
        texts = plain_texts(spelled, sheet.decimal, lambda: sheet.settled_mark(spelled, is_from_program=True))
        for cell, text in texts.items():
            try:
                found[cell] = printed_claim(text)
            except ExactRiskError as error:
                raise BadCell(cell, str(error)) from None
    return [claim for cell in cells if (claim := found[cell])]


def _only_numbers_rows(sheet: Sheet, rows: list[tuple[int, list[Cell]]]) -> bool:
    """Whether the first column is pandas' 0, 1, 2, … or R's quoted "1", "2", "3", …"""
    start = 1 if sheet.header_row and sheet.table.starts_quoted(rows[0][0]) else 0
    counts = all(str(row[0]).strip().removesuffix(".0") == str(k) for k, (_, row) in enumerate(rows, start))
    return bool(sheet.header_row) and not sheet.header[0] and counts


def read_claimed(
    source: Any,
    model: Model,
    what: str,
    column: str | None,
    at_column: str | None,
    has_points: bool,
    **options: Unpack[FileOptions],
) -> Claimed:
    names = {*_POINT_NAMES[QUERIES[what]], *_VALUE_NAMES.get(what, ()), *map(plain_name, QUERIES), "value"}
    names |= {plain_name(name) for name in (column, at_column) if name}

    def known(name: str) -> bool:
        return plain_name(name) in names

    if frames.is_frame(source):
        if has_points and hasattr(source, "iloc") and not any(source.index.names):
            source = source.reset_index(drop=True)
        source = frames.from_frame(source, known, index_holds_points=True)
    sheet = open_sheet(source, known, **options)
    values = None if column is None else sheet.named(column)
    if not (rows := list(sheet.rows())):
        raise InputError(f"{sheet.name} has no values to check")
    points = _point_column(sheet, what, values) if at_column is None else sheet.named(at_column)
    used = [
        i for i in range(len(sheet.header)) if sheet.header[i] or any(row[i] != "" for _, row in rows[:50])
    ]
    is_numbered = len(used) > 1 and _only_numbers_rows(sheet, rows)
    if at_column is None and len(used) - is_numbered == 1:
        # R calls a lone vector "x", whatever it holds.
        points = None
    if (
        points is None
        and len(used) > 1
        and not is_numbered
        and values != used[0]
        and QUERIES[what] != "nothing"
    ):
        # An unnamed first column holds the points; a first column with an unknown name might hold anything.
        if not sheet.header[used[0]] or (len(used) == 2 and plain_name(sheet.header[used[0]]) not in names):
            points = used[0]
        elif plain_name(sheet.header[used[0]]) not in names:
            raise InputError(
                f"{sheet.name}: say which column holds the points, with --at-column; the columns are {sheet.columns()}"
            )
    if values is None:
        same = [
            i
            for i in used
            if (points is not None and (i == points or sheet.header[i] == sheet.header[points] != ""))
            or (sheet.table.has_header and sheet.header[i] == frames.INDEX)
        ]
        values = _value_column(sheet, what, [i for i in used[is_numbered:] if i not in same])
    if points is None and QUERIES[what] != "nothing" and not has_points and "level_0" in sheet.header:
        raise InputError(
            f"{sheet.name}: say which column holds the points, with at_column=; the columns are {sheet.columns()}"
        )
    sheet.question_titles()
    if points is not None:
        sheet.use([points, values])
        rows = list(sheet.rows())
    else:
        # Without points, an empty value at the end is a claim of NaN and no padding.
        sheet.use([values], may_be_padded=False)
    claims = _claims(sheet, values, [row[values] for _, row in rows])
    if points is None:
        if rows[-1][0] - rows[0][0] not in (len(rows) - 1, 2 * len(rows) - 2):
            warn(
                f"{sheet.name} has empty rows among its values; they are not counted as points", InputWarning
            )
        return grid(model, what, len(claims)), claims
    point_cells = [row[points] for _, row in rows]
    numbers = sheet.numbers(
        points, point_cells, lambda: sheet.settled_mark(point_cells, is_from_program=True)
    )
    return numbers.listed(), claims


def check(
    model: Model,
    what: str,
    values: Any,
    rtol: Any = None,
    atol: Any = 0,
    *,
    at: Any = None,
    as_printed: bool = False,
    column: str | None = None,
    at_column: str | None = None,
    budget: Any = DEFAULT_BUDGET,
    **options: Unpack[FileOptions],
) -> Report:
    """Judge another program's values of a query. One fails if |value − truth| > atol + rtol·|truth|.

    `values` is a mapping or a pandas Series of points to values, a sequence, a function, a data frame
    or a file. Without points, item k is at k spans. `rtol` defaults to 1e-9. `as_printed` allows half
    a unit in the last decimal place shown, and rtol then defaults to 0.

    >>> from exactrisk import Poisson
    >>> check(Poisson(1), "pmf", [0.36787944117144233, 0.36787944117144233, 0.18394]).first_failure
    2
    """
    if not isinstance(model, Model):
        raise InputError(f"check needs a model first, not {shorten(repr(model))}")
    what, tolerance = query_name(what), read_tolerance(rtol, atol, as_printed)
    model._require_numbers()
    if getattr(getattr(values, "index", None), "nlevels", 1) > 1 and not frames.is_frame(values):
        values = values.to_frame(column or what)
    if isinstance(values, str | os.PathLike) or hasattr(values, "read") or frames.is_frame(values):
        claimed = read_claimed(values, model, what, column, at_column, at is not None, **options)
        claimed = claimed if at is None else (gather(model, what, [], at)[0], claimed[1])
    else:
        for keyword in [*options, *["column"] * (column is not None)]:
            raise InputError(f"{keyword} is an option for files, and these values are not one")
        claimed = gather(model, what, values, at)
    return examine(model, what, claimed, tolerance, Options(budget=budget))
