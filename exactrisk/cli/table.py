"""`exactrisk table`."""

import sys
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from exactrisk.cli.jobs import processes
from exactrisk.cli.method import MethodChoice, warn_if_unused, without_method_warnings
from exactrisk.cli.model_file import Reading, load_model, reads_files
from exactrisk.cli.options import (
    At,
    Budget,
    Digits,
    Format,
    FormatChoice,
    ModelText,
    Output,
    Plot,
    point_text,
    read_points,
)
from exactrisk.cli.rounding_note import noting_rounding
from exactrisk.cli.terminal import emit, save
from exactrisk.errors import InputError
from exactrisk.io.output import csv_table, json_document, routes_of, text_table, with_ends
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import QUERIES, ask, default_points, query_name
from exactrisk.numbers.effort import read_options
from exactrisk.numbers.exact import to_integer
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.value import Value

_MOST_JOBS = 256

EXAMPLES = """Examples:

\b
  exactrisk table gerber
  exactrisk table gerber --what sf,stop_loss --at 0:90:10 --digits 12
  exactrisk table "Binomial(10, 1/3)" --what pmf --at 0:10 --exact
  exactrisk table policies.csv --what quantile,tvar --at 0.995 --format json
"""


def _usual_points(model: Model, names: list[str]) -> list[Any]:
    domains = {QUERIES[name] for name in names} - {"nothing"}
    if len(domains) > 1:
        raise InputError(
            f"{', '.join(names)} take different kinds of point: ask for them apart, or give --at"
        )
    return default_points(model, domains.pop() if domains else "nothing")


def _confirm(model: Model, points: list[Any], columns: Mapping[str, Sequence[Value]]) -> None:
    from exactrisk.audit.second_opinion import Disagreement, confirm

    try:
        for name, values in columns.items():
            confirm(model, name, points, values)
    except Disagreement as error:
        print(f"SECOND OPINION DISAGREES: {error}. Trust neither, and please report it.", file=sys.stderr)
        raise typer.Exit(1) from None
    print("The second opinion agrees.", file=sys.stderr)


def _rounded(
    model: Model, names: list[str], points: list[Any], to: str, options: Any
) -> Mapping[str, Sequence[Any]]:
    """Each query as the shortest decimal that reads back as the float, and in hexadecimal."""
    from exactrisk.audit.rounding import nearest_floats

    cells: dict[str, list[str]] = {}
    for name in names:
        floats = nearest_floats(model, name, points, to, **options)
        cells |= {
            name: [str(number) for number in floats],
            f"{name}_hex": [float(number).hex() for number in floats],
        }
    return cells


def _routes_at_one_digit(
    model: Model, names: list[str], points: list[Any], options: Any
) -> dict[str, list[str]]:
    """Rounded floats do not carry their routes, so this finds out whether a forced method applies."""
    rough = options | {"digits": 1, "exact": False}
    with quietly():
        return {name: routes_of(ask(model, name, points, **rough)) for name in names}


@reads_files
def table(
    reading: Reading,
    model_text: ModelText,
    what: Annotated[str, typer.Option(metavar="QUERIES", help=f"Any of {', '.join(QUERIES)}.")] = "sf",
    at: At = None,
    digits: Digits = "40",
    exact: Annotated[bool, typer.Option("--exact", help="Demand exact fractions.")] = False,
    method: MethodChoice = "auto",
    round_to: Annotated[
        str | None,
        typer.Option("--round", metavar="FORMAT", help="Write correctly rounded binary64 or binary32."),
    ] = None,
    second_opinion: Annotated[
        bool,
        typer.Option(
            "--second-opinion", help="Recompute by a plain route in mpmath, and fail if it differs."
        ),
    ] = False,
    plot: Plot = None,
    budget: Budget = "10",
    jobs: Annotated[str, typer.Option(metavar="N", help="Processes for the parts of a long table.")] = "1",
    output_format: FormatChoice = Format.text,
    output: Output = None,
) -> None:
    """Tabulate queries. Without --at, the points run from the body out to a tail of 1e-40."""
    names = list(dict.fromkeys(query_name(name) for name in what.split(",")))
    options: Any = {"budget": budget, "digits": digits, "exact": exact, "method": method}
    effort = read_options(options)
    model = load_model(model_text, reading)
    points = _usual_points(model, names) if at is None else read_points(at, model)
    with (
        processes(to_integer(jobs, "--jobs", 1, _MOST_JOBS)) as executor,
        noting_rounding(model, effort) as note,
        without_method_warnings(),
    ):
        options["executor"] = executor
        asked = names if not round_to or plot or second_opinion else []
        columns = {name: ask(model, name, points, **options) for name in asked}
        cells = _rounded(model, names, points, round_to, options) if round_to else columns
        routes = {name: routes_of(column) for name, column in columns.items()}
        if not columns and method != "auto":
            routes = _routes_at_one_digit(model, names, points, options)
    warn_if_unused(method, routes)
    if second_opinion:
        _confirm(model, points, columns)
    if plot:
        from exactrisk.io.plots import plot_table

        save(plot, plot_table(plot, model_text, points, columns, QUERIES[names[0]] == "level"))
    rows = [
        {"at": point_text(point), **{name: column[i] for name, column in cells.items()}}
        for i, point in enumerate(points)
    ]
    if output_format is Format.json:
        provenance = {} if round_to else {"routes": routes}
        emit(json_document({"model": model_text, **provenance, **note.members, "rows": rows}, exact), output)
    elif output_format is Format.csv:
        note.tell_on_the_side()
        emit(csv_table(rows, exact), output)
    else:
        emit(text_table(with_ends(rows) if note.is_rounded else rows, exact) + note.line, output)
