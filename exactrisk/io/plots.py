"""Pictures. Heights are logarithms that are taken before any float, so tails below 1e-308 show too."""

import importlib.util
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from exactrisk.audit.report import Report
from exactrisk.errors import InputError
from exactrisk.io.output import printable
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.real import rough, rough_log
from exactrisk.numbers.value import Value
from exactrisk.theory.comparison import Comparison

_VERDICT_STYLES = {"pass": ("tab:blue", "o"), "fail": ("tab:red", "x"), "undecided": ("tab:gray", "s")}

_DECADES_OF_FLOATS = 300


def require_plot(path: str) -> None:
    if not path.lower().endswith((".png", ".svg")):
        raise InputError(f"a plot's file name must end in .png or .svg, unlike {path}")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError('plots need Matplotlib: install the extra, with pip install ".[plot]"')


def _figure(title: str, panels: int = 1) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 2 + 2.8 * panels), layout="constrained")
    figure.suptitle(printable(shorten(title, 90)), parse_math=False, fontsize=11)
    axes = figure.subplots(panels, 1, sharex=True, squeeze=False)[:, 0]
    for each in axes:
        each.grid(alpha=0.3)
    return figure, axes


def _picture(figure: Any, path: str) -> bytes:
    """In the format that the path's ending names."""
    picture = io.BytesIO()
    figure.savefig(picture, format=path[-3:].lower(), dpi=120)
    return picture.getvalue()


def _positions(points: Sequence[Any], is_level: bool) -> tuple[list[float], str]:
    with working(64):
        places = [rough(x) if isinstance(x, fmpq) else math.nan for x in points]
        if is_level:
            return [-rough_log(1 - x) / math.log(10) for x in points], "nines in the level"
    return places, "x"


def _tick_label(logarithm: float, decades_shown: float) -> str:
    if decades_shown > 2:
        return f"1e{logarithm:.0f}"
    if abs(logarithm) < _DECADES_OF_FLOATS:
        return f"{10**logarithm:.3g}"
    return f"1e{logarithm:.2f}"


def _line_style(kind: str) -> str:
    if "bound" in kind:
        return "--"
    return ":" if "asymptotic" in kind else "-"


def _draw_logarithms(
    axes: Any, places: Sequence[float], columns: Mapping[str, Sequence[Value | None]]
) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    with working(64):
        for name, values in columns.items():
            positive = [value is not None and not value.is_infinite and value._real > 0 for value in values]
            heights = [
                rough_log(v._real) / math.log(10) if v and shown else math.nan
                for v, shown in zip(values, positive, strict=True)
            ]
            label = name + " (gaps: not positive)" * (any(positive) and not all(positive))
            axes.plot(places, heights, marker="." if len(places) < 80 else "", label=label)
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _tick_label(y, high - low)))


def plot_table(
    path: str, title: str, points: Sequence[Any], columns: Mapping[str, Sequence[Value]], is_level: bool
) -> bytes:
    """Positive quantities on a log scale; logarithms and amounts on a plain one."""
    plain = {
        name: values
        for name, values in columns.items()
        if name.startswith("log") or is_level or name == "isf"
    }
    logged = {name: values for name, values in columns.items() if name not in plain}
    figure, axes = _figure(title, bool(plain) + bool(logged))
    places, label = _positions(points, is_level)
    _draw_logarithms(axes[0], places, logged) if logged else None
    for name, values in plain.items():
        axes[-1].plot(places, [float(value) for value in values], marker=".", label=name)
    for each in axes:
        each.legend()
    axes[-1].set_xlabel(label)
    return _picture(figure, path)


def plot_check(path: str, report: Report) -> bytes:
    figure, (digits, truth) = _figure(f"{report.what} of {report.model}", 2)
    places = [float(row.at) if row.at is not None else 0 for row in report.rows]
    for verdict, (colour, marker) in _VERDICT_STYLES.items():
        chosen = [
            (x, row.correct_digits)
            for x, row in zip(places, report.rows, strict=True)
            if row.verdict == verdict
        ]
        if chosen:
            digits.scatter(*zip(*chosen, strict=True), s=12, color=colour, marker=marker, label=verdict)
    digits.set(ylabel="correct digits", ylim=(-1, None))
    digits.yaxis.get_major_locator().set_params(integer=True)
    digits.legend(title=report.tolerance)
    sizes = {"true value": [abs(row.truth) if not row.truth.is_infinite else None for row in report.rows]}
    _draw_logarithms(truth, places, sizes | {"absolute error": [row.absolute_error for row in report.rows]})
    truth.legend()
    truth.set_xlabel("x")
    return _picture(figure, path)


def plot_comparison(path: str, title: str, found: Comparison) -> bytes:
    """Lines are solid for approximations, dashed for bounds and dotted for asymptotic forms."""
    figure, (values, ratios) = _figure(title, 2)
    names = {entry.method: entry.kind for entry in found.entries}
    entries = {name: [entry for entry in found.entries if entry.method == name] for name in names}
    places = [float(entry.at) for entry in entries["true"]]
    _draw_logarithms(values, places, {name: [entry.value for entry in own] for name, own in entries.items()})
    _draw_logarithms(ratios, places, {name: [entry.ratio for entry in own] for name, own in entries.items()})
    ratios.axhline(0, color="black", linewidth=2)
    for axes in (values, ratios):
        for line, kind in zip(axes.lines, names.values(), strict=False):
            line.set_linestyle(_line_style(kind))
    values.lines[0].set(color="black", linewidth=2.5)
    heights = [y for y in values.lines[0].get_ydata() if math.isfinite(y)]
    if heights:
        # A normal tail may fall hundreds of decades below the rest, and would flatten them.
        low, high = ratios.get_ylim()
        values.set_ylim(max(values.get_ylim()[0], min(heights) - 8), max(heights) + 2)
        ratios.set_ylim(max(low, -6), min(high, 6))
    values.set_ylabel(found.what)
    ratios.set(xlabel="x", ylabel="over the truth")
    figure.legend(handles=values.lines, loc="outside right center", fontsize=8)
    return _picture(figure, path)
