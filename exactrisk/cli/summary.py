"""`exactrisk summary`."""

from typing import Annotated, Any

import typer
from flint import fmpq

from exactrisk.cli.model_file import Reading, load_model, reads_files
from exactrisk.cli.options import (
    Budget,
    Digits,
    Format,
    FormatChoice,
    ModelText,
    Output,
    point_text,
    read_points,
)
from exactrisk.cli.rounding_note import noting_rounding
from exactrisk.cli.terminal import emit
from exactrisk.errors import InputError, UndefinedError, UnsupportedError
from exactrisk.io.output import Row, csv_table, json_document, routes_of, text_table, with_ends
from exactrisk.io.reading import understood
from exactrisk.models.combinators.enclosed import has_enclosure
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import LEVELS, landmarks
from exactrisk.models.routes.parts import has_full_precision
from exactrisk.numbers.effort import read_options
from exactrisk.numbers.exact import to_rational
from exactrisk.numbers.provenance import noting_units
from exactrisk.numbers.value import Value

EXAMPLES = """Examples:

\b
  exactrisk summary gerber
  exactrisk summary policies.csv --levels 0.99,0.995 --digits 15
  exactrisk summary events.xlsx --unit 10000 --rounding nearest --return-periods 10,100,250
  exactrisk summary "Compound(Poisson(1000), Discrete({1: 1/3, 2: 2/3}))" --format json
"""

_FAR_TAILS = [fmpq(1, 10**k) for k in (10, 20, 40)]
# Where the VaRs took the budget, the TVaRs and the far tails each get this share of another.
_SHARE_AFTER_ROUNDING = fmpq(1, 4)


def _moments(model: Model, options: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in ("mean", "variance", "skewness"):
        try:
            found[name] = getattr(model, name)(**options)
        except (UndefinedError, UnsupportedError) as error:
            found[name] = "undefined" if isinstance(error, UndefinedError) else "not available"
    return found


def _far_tails(model: Model, options: Any) -> list[Row]:
    if not has_full_precision(model) and not has_enclosure(model):
        # A grid that reaches so far is too coarse to say much.
        return []
    # Nothing is claimed of the points, so the units that found them are not reported.
    with noting_units():
        points = [x for x in landmarks(model, _FAR_TAILS) if x != model._support.high]
    return [
        {"at": point_text(x), "sf": tail} for x, tail in zip(points, model.sf(points, **options), strict=True)
    ]


def _levels(levels: str | None, periods: str | None) -> list[tuple[Any, str | None]]:
    """Each level, with its return period if it was given as one."""
    years = [] if periods is None else read_points(periods)
    if not all(isinstance(period, fmpq) and period > 1 for period in years):
        raise InputError("each return period must be a number above 1")
    usual = [] if years else LEVELS
    plain = usual if levels is None else read_points(levels)
    return [*((level, None) for level in plain), *((1 - 1 / period, point_text(period)) for period in years)]


def _routes(moments: dict[str, Any], rows: list[Row], tails: list[Row]) -> dict[str, list[str]]:
    return {
        **{name: routes_of([moment]) for name, moment in moments.items()},
        **{name: routes_of(row[name] for row in rows) for name in ("quantile", "tvar")},
        "sf": routes_of(row["sf"] for row in tails),
    }


def _routes_line(routes: dict[str, list[str]]) -> str:
    names = sorted({name for own in routes.values() for name in own})
    return f"\nroutes  {', '.join(names)}\n" if names else ""


def _as_text(facts: dict[str, Any], moments: dict[str, Any], rows: list[Row], tails: list[Row]) -> str:
    headings = {"return_period": "return period", "at": "level", "quantile": "VaR", "tvar": "TVaR"}
    blocks = [
        *(
            text_table([{"name": n.replace("_", " "), "value": v} for n, v in own.items()], heading=False)
            for own in (facts, moments)
        ),
        text_table(
            [{heading: row[name] for name, heading in headings.items() if name in row} for row in rows]
        ),
        text_table([{"x": row["at"], "P(S > x)": row["sf"]} for row in tails]),
    ]
    return "\n".join(block for block in blocks if block.strip())


def _as_csv(named: dict[str, Any], rows: list[Row]) -> str:
    long = [{"quantity": name, "at": None, "value": value} for name, value in named.items()]
    long += [
        {"quantity": name, "at": row["at"], "value": row[name]}
        for row in rows
        for name in row
        if name != "at"
    ]
    return csv_table(long)


@reads_files
def summary(
    reading: Reading,
    model_text: ModelText,
    levels: Annotated[str | None, typer.Option(metavar="LIST", help="Levels for VaR and TVaR.")] = None,
    return_periods: Annotated[
        str | None, typer.Option(metavar="LIST", help="Or years, such as 10,100,250.")
    ] = None,
    digits: Digits = "40",
    budget: Budget = "10",
    output_format: FormatChoice = Format.text,
    output: Output = None,
) -> None:
    """What was read, the moments, VaR and TVaR at the usual levels, and far tails."""
    options: Any = {"budget": budget, "digits": digits}
    asked = read_options(options)
    chosen = _levels(levels, return_periods)
    model = load_model(model_text, reading)
    facts = {
        name: Value(fact._real, asked.digits) if isinstance(fact, Value) else fact
        for name, fact in understood(model).items()
    }
    points = [level for level, _ in chosen]
    with noting_rounding(model, asked) as note:
        moments, quantiles = _moments(model, options), model.quantile(points, **options)
        if note.units:
            options["budget"] = to_rational(budget) * _SHARE_AFTER_ROUNDING
        measures = zip(chosen, quantiles, model.tvar(points, **options), strict=True)
        tails = _far_tails(model, options)
    rows: list[Row] = [
        {
            "at": point_text(level),
            **({"return_period": years} if years else {}),
            "quantile": var,
            "tvar": tvar,
        }
        for (level, years), var, tvar in measures
    ]
    routes = _routes(moments, rows, tails)
    if output_format is Format.json:
        emit(
            json_document(
                {
                    "model": model_text,
                    **({"read": facts} if facts else {}),
                    "routes": routes,
                    **note.members,
                    **moments,
                    "rows": rows,
                    "tails": tails,
                }
            ),
            output,
        )
    elif output_format is Format.csv:
        note.tell_on_the_side()
        emit(_as_csv(facts | moments, rows + tails), output)
    elif note.is_rounded:
        emit(
            _as_text(facts, moments, with_ends(rows), with_ends(tails)) + _routes_line(routes) + note.line,
            output,
        )
    else:
        emit(_as_text(facts, moments, rows, tails) + _routes_line(routes), output)
