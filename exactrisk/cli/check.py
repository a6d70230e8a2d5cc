"""`exactrisk check`."""

import sys
from typing import Annotated, Any

import typer

from exactrisk import display
from exactrisk.cli.model_file import Reading, file_options, load_model, reads_files
from exactrisk.cli.options import At, Budget, Format, FormatChoice, ModelText, Output, Plot, read_points
from exactrisk.cli.terminal import emit, save
from exactrisk.errors import InputError
from exactrisk.io.output import Row, csv_table, json_document, routes_of, text_table

EXAMPLES = """Examples:

\b
  exactrisk check gerber tails.csv --what sf --rtol 1e-6
  exactrisk check "Poisson(10)" printed.txt --what pmf --as-printed
  exactrisk check "Compound(Binomial(100, 0.95), Geometric(0.5))" --method panjer --float binary64
  exactrisk check gerber --method de-pril-2 --find-precision
"""

_EXIT_CODES = {"pass": 0, "fail": 1, "undecided": 3}
_ALGORITHMS = "panjer, de-pril-1, de-pril-2, cumulative-11, cumulative-22, convolution, fft or fft-tilted"


def _write(
    report: Any,
    model_text: str,
    output_format: Format,
    every_row: bool,
    found: str | None,
    output: str | None,
) -> None:
    from exactrisk.audit.report import place

    rows: list[Row] = [vars(row) | {"at": None if row.at is None else place(row.at)} for row in report.rows]
    if output_format is Format.json:
        head = {
            "model": model_text,
            "what": report.what,
            "routes": {report.what: routes_of(row.truth for row in report.rows)},
            "verdict": report.verdict,
            "first_failure": place(report.first_failure) if report.failures else None,
            "worst": place(report.worst.at),
            "trusted": report.trusted and list(map(place, report.trusted)),
            "causes": list(map(str, report.causes)),
        }
        emit(json_document(head | ({"enough_precision": found} if found else {}) | {"rows": rows}), output)
    elif output_format is Format.csv:
        print(report, file=sys.stderr)
        emit(
            csv_table(
                [{"claimed" if name == "value" else name: cell for name, cell in row.items()} for row in rows]
            ),
            output,
        )
    else:
        notable = [report.rows.index(row) for row in (report.worst, *report.failures[:1])]
        spread = range(len(rows)) if every_row else display.spread(len(rows))
        columns = ("at", "value", "truth", "relative_error", "ulps", "correct_digits", "verdict")
        shown = [{name: rows[i][name] for name in columns} for i in sorted({*spread, *notable})]
        shown = [row | {"truth": row["truth"]._with_digits(18)} for row in shown]
        rest = f"({len(shown)} of {len(rows):,} rows; --all shows every one)\n" * (len(shown) < len(rows))
        emit(f"{found} is enough.\n" * bool(found) + f"{report}\n\n{text_table(shown)}{rest}", output)


@reads_files
def check(
    reading: Reading,
    model_text: ModelText,
    file: Annotated[str | None, typer.Argument(help='The values to judge; "-" is standard input.')] = None,
    what: Annotated[
        str | None,
        typer.Option(metavar="QUERY", help="Default: sf for a file, and what an algorithm computes."),
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of values, or #3 for the third.")
    ] = None,
    at_column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of points.")] = None,
    at: At = None,
    rtol: Annotated[
        str | None, typer.Option(metavar="X", help="Default: 1e-9, or 0 with --as-printed.")
    ] = None,
    atol: Annotated[
        str, typer.Option(metavar="X", help="A value fails if its error exceeds atol + rtol*|truth|.")
    ] = "0",
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Allow half a unit of the last digit shown.")
    ] = False,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Judge an algorithm: {_ALGORITHMS}.")
    ] = None,
    float_type: Annotated[
        str, typer.Option("--float", metavar="FORMAT", help="binary32, binary64, binary128 or another width.")
    ] = "binary64",
    size: Annotated[str | None, typer.Option(metavar="N", help="Points of the FFT's grid.")] = None,
    find_precision: Annotated[
        bool, typer.Option("--find-precision", help="Find a width at which the algorithm passes.")
    ] = False,
    every_row: Annotated[bool, typer.Option("--all", help="Show every row.")] = False,
    budget: Budget = "10",
    plot: Plot = None,
    output_format: FormatChoice = Format.text,
    output: Output = None,
) -> None:
    """Judge a file of floats, or a classical algorithm run in floats, and say why it fails."""
    if (file is None) == (method is None):
        raise InputError("check needs either a file of values or --method, and not both")
    if method is None and (find_precision or size or float_type != "binary64"):
        raise InputError("--float, --size and --find-precision go with --method")
    # The options on the form of a file go to the values, if there are any, and the rest to the model.
    form, found = {} if file is None else file_options(reading), None
    model = load_model(model_text, {name: value for name, value in reading.items() if name not in form})
    common: dict[str, Any] = {
        "at": None if at is None else read_points(at, model),
        "rtol": rtol,
        "atol": atol,
    }
    if method is None:
        from exactrisk.io.claimed import check as check_values

        common |= {"as_printed": as_printed, "column": column, "at_column": at_column, **form}
        report = check_values(model, what or "sf", file, budget=budget, **common)
    else:
        from exactrisk.audit.classical import check_algorithm, enough_precision

        found = enough_precision(model, method, what=what, **common) if find_precision else None
        report = check_algorithm(model, method, found or float_type, what=what, size=size, **common)
    if plot:
        from exactrisk.io.plots import plot_check

        save(plot, plot_check(plot, report))
    _write(report, model_text, output_format, every_row, found, output)
    raise typer.Exit(_EXIT_CODES[report.verdict])
