"""From points and claimed values to a report."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from exactrisk.audit.causes import diagnose
from exactrisk.audit.claims import Claim, to_claim
from exactrisk.audit.evidence import Evidence
from exactrisk.audit.judge import Tolerance, judge
from exactrisk.audit.report import Report
from exactrisk.errors import InputError
from exactrisk.models.core.lattice import common_span
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import as_list, is_sequence, only_numbers_rows
from exactrisk.models.core.queries import QUERIES, default_points
from exactrisk.numbers.effort import Options
from exactrisk.numbers.exact import ZERO, brief, infinite_sign, to_rational

Claimed = tuple[list[Any], list[Claim]]

_WHOLE_LATTICE = 2000


def read_tolerance(rtol: Any, atol: Any, as_printed: bool) -> Tolerance:
    """With `as_printed`, the relative tolerance defaults to 0; else to 1e-9."""
    if rtol is None:
        rtol = 0 if as_printed else "1e-9"
    relative = to_rational(rtol, "rtol")
    tolerance = Tolerance(relative, to_rational(atol, "atol"), as_printed)
    if tolerance.rtol < 0 or tolerance.atol < 0:
        raise InputError("rtol and atol must not be negative")
    return tolerance


def grid(model: Model, what: str, size: int) -> list[Any]:
    """The points of values that come without any: row k is k spans."""
    if QUERIES[what] == "nothing":
        return [None] * size
    if QUERIES[what] != "amount" or (lattice := model._lattice) is None:
        raise InputError(f"these values of {what} come without their points; give the points too")
    step = common_span(lattice) or fmpq(1)
    return [k * step for k in range(size)]


def _usual_points(model: Model, what: str) -> list[Any]:
    points, lattice = default_points(model, QUERIES[what]), model._lattice
    if QUERIES[what] == "amount" and lattice and lattice.span:
        steps = int((points[-1] - lattice.origin) / lattice.span)
        if 0 <= steps < _WHOLE_LATTICE and model._support.low is not None:
            return [lattice.origin + k * lattice.span for k in range(steps + 1)]
    return points


def _claims_of_function(function: Callable[..., Any], points: list[Any], is_usual: bool) -> Claimed:
    asked, claims = [], []
    for point in points:
        argument = point
        if isinstance(point, fmpq):
            argument = int(point) if point.q == 1 else float(point)
        # A level such as 1 − 1e-20 reaches the function as 1.0, which is another question.
        if is_usual and isinstance(argument, float) and to_rational(argument) != point:
            continue
        asked.append(point)
        claims.append(to_claim(function() if point is None else function(argument)))
    return asked, claims


def _read_point(point: Any) -> Any:
    if side := infinite_sign(point):
        return "inf" if side > 0 else "-inf"
    return to_rational(point, "a point")


def _listed(at: Any) -> list[Any]:
    return as_list(at, "at") if is_sequence(at) else [at]


def gather(model: Model, what: str, values: Any, at: Any) -> Claimed:
    """From a mapping, a series, a sequence, one number or a function."""
    points = None if at is None else [_read_point(x) for x in _listed(at)]
    if callable(values):
        return _claims_of_function(
            values, _usual_points(model, what) if points is None else points, points is None
        )
    if hasattr(values, "items"):
        index = getattr(values, "index", None)
        numbered = only_numbers_rows(index)
        if points is None and not (numbered and model._lattice is not None):
            points = [_read_point(key) for key in values.keys()]  # noqa: SIM118
        values = list(values.values()) if index is None else values
    claims = [
        to_claim(value) for value in (as_list(values, "the values") if is_sequence(values) else [values])
    ]
    return grid(model, what, len(claims)) if points is None else points, claims


def _sort_key(point: Any) -> tuple[int, fmpq]:
    if isinstance(point, fmpq):
        return 0, point
    return infinite_sign(point) if point else 0, ZERO


def examine(
    model: Model,
    what: str,
    claimed: Claimed,
    tolerance: Tolerance,
    options: Options,
    algorithm: str | None = None,
) -> Report:
    points: Sequence[Any]
    claims: Sequence[Claim]
    if len(claimed[0]) != len(claimed[1]):
        raise InputError(f"there are {len(claimed[0]):,} points and {len(claimed[1]):,} values")
    if not claimed[0]:
        raise InputError("there are no values to check")
    # A tail probability falls as the point moves out.
    ordered = sorted(zip(*claimed, strict=True), key=lambda pair: _sort_key(pair[0]), reverse=what == "isf")
    points, claims = zip(*ordered, strict=True)
    rows = judge(model, what, points, claims, tolerance, options)
    stated = f"rtol {brief(tolerance.rtol)}, atol {brief(tolerance.atol)}"
    if tolerance.as_printed:
        stated += ", as printed"
    report = Report(model._name, what, stated, tuple(rows))
    if report.verdict != "fail":
        return report
    usable = [i for i, point in enumerate(points) if not isinstance(point, str)] or [0]
    with np.errstate(all="ignore"):
        seen = Evidence(model, what, *zip(*((points[i], claims[i], rows[i]) for i in usable), strict=True))
        return dataclasses.replace(report, causes=tuple(diagnose(seen, algorithm)))
