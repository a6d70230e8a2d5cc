"""Arguments that several commands share, and how they are read."""

from enum import StrEnum
from typing import Annotated, Any

import typer
from flint import fmpq

from exactrisk import limits
from exactrisk.errors import InputError, LimitError
from exactrisk.io.files import reserve_output
from exactrisk.models.core.model import Model
from exactrisk.numbers.exact import ONE, infinite_sign, parse_rational, rational_text, shorten


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"


ModelText = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help='A file, the example gerber, or an expression such as "Compound(Poisson(10), Geometric(0.5))".',
    ),
]
Digits = Annotated[str, typer.Option(metavar="N", help="Significant digits to prove.")]
Budget = Annotated[str, typer.Option(metavar="SECONDS", help="Work that a grid may take in each query.")]
FormatChoice = Annotated[
    Format, typer.Option("--format", help="CSV and JSON also give each interval's ends.")
]
At = Annotated[
    str | None,
    typer.Option(metavar="POINTS", help="A list such as 1,2.5,1e3, or FROM:TO:STEP with both ends included."),
]


def _plot_path(path: str | None) -> str | None:
    if path is not None:
        from exactrisk.io.plots import require_plot

        require_plot(path)
        reserve_output(path, "--plot")
    return path


Plot = Annotated[
    str | None, typer.Option(metavar="FILE", callback=_plot_path, help="Also draw a .png or .svg picture.")
]


def _writable(path: str | None) -> str | None:
    if path is not None:
        reserve_output(path, "--output")
    return path


Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE", callback=_writable, help="Write here, whole or not at all."
    ),
]


def _range(text: str, step: fmpq) -> tuple[fmpq, fmpq, int]:
    parts = [parse_rational(part, "each part of a range") for part in text.split(":")]
    if len(parts) > 3:
        raise InputError(f"a range is FROM:TO or FROM:TO:STEP, not {shorten(text)!r}")
    start, stop, step = [*parts, step][:3]
    if step == 0 or (stop - start) / step < 0:
        raise InputError(
            f"the range {shorten(text)} is empty: its step does not lead from its start to its end"
        )
    return start, step, int(((stop - start) / step).floor()) + 1


def read_points(text: str, model: Model | None = None) -> list[Any]:
    """The points of --at. A range without a step moves by the model's span."""
    lattice = model._lattice if model is not None and not model._symbols else None
    points: list[Any] = []
    for part in text.split(","):
        if ":" not in part:
            points.append(part.strip() if infinite_sign(part) else parse_rational(part, "each point"))
            continue
        start, step, size = _range(part, lattice.span if lattice and lattice.span else ONE)
        if len(points) + size > limits.POINTS:
            raise LimitError(f"{shorten(part)} has more than {limits.POINTS:,} points, which is the limit")
        points += [start + i * step for i in range(size)]
    return points


def point_text(point: Any) -> str | None:
    if point is None:
        return None
    return rational_text(point) if isinstance(point, fmpq) else str(point)
