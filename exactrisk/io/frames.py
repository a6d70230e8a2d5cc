"""Data frames, series and arrays as tables. An index is data, unless it only numbers the rows."""

from typing import Any

from exactrisk.errors import InputWarning
from exactrisk.io.cell_tables import Cells, typed
from exactrisk.io.header import Known
from exactrisk.io.totals import label_of
from exactrisk.models.combinators.policies import MOST_POLICIES
from exactrisk.models.core.parameters import as_list
from exactrisk.numbers.proof import warn

INDEX = "index"
"""The heading of an index that has no name."""

_UNNAMED_VALUES = "loss"
# pandas gives these names to the result of `value_counts`, which has the values in its index.
_COUNTED = ("count", "proportion")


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


def _levels(index: Any, headings: list[str], takes_unnamed: bool) -> list[tuple[str, list[Any]]]:
    found = []
    for place, name in enumerate(index.names):
        level = index.get_level_values(place)
        if name is not None:
            found.append((_heading(name), _listed(level)))
        elif takes_unnamed:
            found.append((INDEX if index.nlevels == 1 else f"level_{place}", _listed(level)))
        elif level.dtype.kind == "O" and any(label_of([own, 0]) for own in level.unique()):
            found.append((INDEX, _listed(level)))
        elif level.dtype.kind == "f" or index.nlevels > 1 or (len(headings) == 1 and headings[0] in _COUNTED):
            # Other unnamed indexes hold labels, or the row numbers that filtering and sorting leave.
            warn(
                "the data frame has an index without a name, which is not used; "
                "name it with rename_axis, or drop it with reset_index(drop=True)",
                InputWarning,
            )
    return found


def from_frame(source: Any, known: Known, takes_unnamed_index: bool = False) -> Cells:
    """From pandas, Polars, NumPy or a list. The header counts as row 1. A named index is always a column."""
    source = source.collect() if hasattr(source, "collect") else source
    if not is_frame(source):
        name = getattr(source, "name", None)
        heading = name if isinstance(name, str) and (known(name) or name in _COUNTED) else _UNNAMED_VALUES
        title, columns = "the values", [(heading, _listed(source))]
    else:
        is_pandas = hasattr(source, "iloc")
        series = [own for _, own in source.items()] if is_pandas else source.get_columns()
        title, columns = "the data frame", [(_heading(own.name), _listed(own)) for own in series]
    if hasattr(source, "iloc"):
        levels = _levels(source.index, [heading for heading, _ in columns], takes_unnamed_index)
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
