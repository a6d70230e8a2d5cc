"""The options that say how to read a file given as MODEL."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from exactrisk.errors import InputError
from exactrisk.io.expression import Unknown
from exactrisk.io.loading import names_a_file, read_expression
from exactrisk.models.core.model import Model

Reading = dict[str, str]
"""The file options that were given."""

_OPTIONS = {
    "kind": ("KIND", "portfolio, events, losses or distribution, where the columns do not tell."),
    "probability": ("COLUMN", "A file's column of probabilities; #3 is the third column."),
    "amount": ("COLUMNS", "Its column of amounts, or several to multiply: EAD,LGD."),
    "count": ("COLUMN", "Its column of the number of policies in a row."),
    "rate": ("COLUMN", "Its column of yearly rates of events."),
    "loss": ("COLUMNS", "Its column of losses."),
    "ignore": ("COLUMNS", "Columns that are rightly not used."),
    "where": ("COLUMN=VALUE", "Take only these rows: SampleType=2,SummaryId=1."),
    "life_table": ("FILE", "Take the probabilities from this table, by age."),
    "life_column": ("COLUMN", "The life table's column, or a select table's duration."),
    "life_sheet": ("NAME", "The life table's sheet."),
    "life_year": ("YEAR", "The life table's year, if it has several."),
    "age": ("COLUMN", "The column of ages."),
    "unit": ("AMOUNT", "Round the amounts to multiples of this."),
    "rounding": ("RULE", "down, up, nearest, or enclose (the default), which rounds both ways."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "decimal": ("MARK", "The file's decimal mark: . or ,"),
    "delimiter": ("CHAR", "The file's delimiter, or tab."),
    "encoding": ("NAME", "The file's encoding, such as cp1251."),
}
# These may be given several times, which is the same as with commas.
_LISTS = ("ignore", "where")


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command those options, gathered in its argument `reading`."""
    own = [
        parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"
    ]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                list[str] | None if name in _LISTS else str | None,
                typer.Option(f"--{name.replace('_', '-')}", metavar=shown, help=about),
            ],
        )
        for name, (shown, about) in _OPTIONS.items()
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        given |= {name: ",".join(given[name] or []) or None for name in _LISTS}
        command(reading={name: value for name, value in given.items() if value is not None}, **arguments)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return wrapper


def file_options(reading: Reading) -> Any:
    """Those that are about the form of a file, and not its meaning."""
    from exactrisk.io.sheet import FileOptions

    return {name: value for name, value in reading.items() if name in FileOptions.__annotations__}


def load_model(text: str, reading: Reading | None = None, unknown: Unknown | None = None) -> Model:
    given = dict(reading or {})
    if not names_a_file(text):
        for name in given:
            raise InputError(
                f"--{name.replace('_', '-')} is for a file; in an expression, give it to the reader"
            )
        return read_expression(text, unknown)
    # A command without a file starts sooner without the readers.
    from exactrisk.io.recognition import read_any

    kind, unit, rounding = (given.pop(name, None) for name in ("kind", "unit", "rounding"))
    names: dict[str, Any] = {name: value for name, value in given.items() if name not in file_options(given)}
    return read_any(text, kind, unit, rounding, names, file_options(given))
