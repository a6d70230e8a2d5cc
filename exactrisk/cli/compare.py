"""`exactrisk compare`."""

import sys
from typing import Annotated

import typer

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
from exactrisk.cli.terminal import emit, save
from exactrisk.io.output import Row, csv_table, json_document, printable, routes_of, text_table
from exactrisk.models.core.queries import query_name
from exactrisk.numbers.exact import to_rational

EXAMPLES = """Examples:

\b
  exactrisk compare gerber --at 10,20,40
  exactrisk compare "Compound(NegativeBinomial(2.5, 0.4), Exponential(rate=1))" --plot tails.png
  exactrisk compare "Compound(Poisson(10), Uniform(1, 3))" --what stop_loss --at 30:50:10
"""


@reads_files
def compare(
    reading: Reading,
    model_text: ModelText,
    at: At = None,
    what: Annotated[str, typer.Option(metavar="QUERY", help="sf or stop_loss.")] = "sf",
    order: Annotated[
        str, typer.Option(metavar="N", help="The order of De Pril's, Kornya's and Hipp's.")
    ] = "2",
    digits: Digits = "8",
    budget: Budget = "10",
    plot: Plot = None,
    output_format: FormatChoice = Format.text,
    output: Output = None,
) -> None:
    """Approximations, asymptotic forms and bounds beside the true tail or stop-loss premium."""
    model = load_model(model_text, reading)
    points = None if at is None else read_points(at, model)
    from exactrisk.theory import comparison

    found = comparison.compare(
        model, points, what=query_name(what), order=order, digits=digits, budget=budget
    )
    if plot:
        from exactrisk.io.plots import plot_comparison

        save(plot, plot_comparison(plot, model_text, found))
    rows: list[Row] = [
        {
            "at": point_text(to_rational(e.at)),
            "method": e.method,
            found.what: e.value,
            "ratio": e.ratio,
            "kind": e.kind,
        }
        for e in found.entries
    ]
    reasons = "".join(f"Left out, {name}: {printable(reason)}\n" for name, reason in found.omitted.items())
    if output_format is Format.json:
        routes = {found.what: routes_of(entry.value for entry in found.entries if entry.method == "true")}
        head = {"model": model_text, "what": found.what, "routes": routes, "omitted": found.omitted}
        emit(json_document(head | {"rows": rows}), output)
    elif output_format is Format.csv:
        print(reasons, end="", file=sys.stderr)
        emit(csv_table(rows), output)
    else:
        emit(text_table(rows) + "\n" * bool(reasons) + reasons, output)
