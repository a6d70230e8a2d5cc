"""Data frames, series and arrays as tables. An index is data, unless it only numbers the rows."""

from typing import Any

from exactrisk.errors import InputWarning
from exactrisk.io.cell_tables import Cells, typed
from exactrisk.io.header import Known
from exactrisk.io.totals import label_of
from exactrisk.models.combinators.policies import MOST_POLICIES
from exactrisk.models.core.parameters import as_list, only_numbers_rows
from exactrisk.numbers.proof import warn

INDEX = "index"
"""The heading of an index that has no name."""

_UNNAMED_VALUES = "loss"
# pandas gives this name to the result of `value_counts`, which has the values in its index.
_SHARES = "proportion"


def is_frame(source: Any) -> bool:
    return hasattr(type(source), "columns")


def is_column(source: Any) -> bool:
    """A series, an array or a list."""
    return isinstance(source, list | tuple | range) or hasattr(source, "__array__")


def _listed(column: Any) -> list[Any]:
    """Narrow floats keep their type, and with it their own shortest decimal."""
    is_float = str(getattr(column, "dtype", "")).lower().startswith("float")
    is_plain = hasattr(column, "to_list") and not is_float
    return list(column.to_list()) if is_plain else as_list(column, "a column", MOST_POLICIES)


def _heading(name: Any) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _levels(index: Any, headings: list[str], known: Known, holds_points: bool) -> list[tuple[str, list[Any]]]:
    found = []
    for place, name in enumerate(index.names):
        level = index.get_level_values(place)
        if name is not None:
            found.append((_heading(name), _listed(level)))
            continue
        heading = INDEX if index.nlevels == 1 else f"level_{place}"
        # A lone column needs no known name, and must stay alone for that.
        is_lone = len(headings) == 1 and not known(headings[0])
        has_total = level.dtype.kind == "O" and any(label_of([own, 0]) for own in level.unique())
        if holds_points or has_total or not is_lone:
            found.append((heading, _listed(level)))
        # Whole numbers are most often the row numbers that filtering and sorting leave.
        if not (holds_points or known(heading)) and (level.dtype.kind == "f" or headings == [_SHARES]):
            warn(
                "the data frame has an index without a name, which is not used; "
                "name it with rename_axis, or drop it with reset_index(drop=True)",
                InputWarning,
            )
    return found


def from_frame(source: Any, known: Known, index_holds_points: bool = False) -> Cells:
    """From pandas, Polars, NumPy or a list. The header counts as row 1."""
    source = source.collect() if hasattr(source, "collect") else source
    if not is_frame(source):
        name = getattr(source, "name", None)
        heading = name if isinstance(name, str) and (known(name) or name == _SHARES) else _UNNAMED_VALUES
        title, columns = "the sequence", [(heading, _listed(source))]
    else:
        is_pandas = hasattr(source, "iloc")
        series = [own for _, own in source.items()] if is_pandas else source.get_columns()
        title, columns = "the data frame", [(_heading(own.name), _listed(own)) for own in series]
    if hasattr(source, "iloc") and not only_numbers_rows(source.index):
        levels = _levels(source.index, [heading for heading, _ in columns], known, index_holds_points)
        # One named index comes first, as pandas shows it. Any other comes last, so that '#2' is the second column.
        columns = [*columns, *levels] if source.index.name is None else [*levels, *columns]
    # A row of missing values is a row all the same, so it is marked and cannot pass for a blank line.
    rows = [
        row if any(typed(cell) != "" for cell in row) else ["NA"] * len(row)
        for row in zip(*(cells for _, cells in columns), strict=True)
    ]
    table = Cells(title, [[heading for heading, _ in columns], *rows])
    table.has_header = True
    return table
