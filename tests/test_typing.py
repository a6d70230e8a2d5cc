"""What a user's type checker sees, and that the running code agrees with it."""

import inspect
import os
from pathlib import Path

import pytest

import exactrisk
from exactrisk import Model, Value, Values
from exactrisk.models.core.queries import QUERIES

ROOT = Path(exactrisk.__file__).parent.parent

POINT_NAMES = {
    **dict.fromkeys(("pmf", "pdf", "cdf", "sf", "logpmf", "logcdf", "logsf"), "x"),
    **dict.fromkeys(("stop_loss", "limited_mean", "mgf"), "t"),
    **dict.fromkeys(("quantile", "tvar", "cte"), "level"),
    **dict.fromkeys(("moment", "factorial_moment", "cumulant"), "k"),
    "isf": "tail",
    "pgf": "s",
}

# Strict mypy reports an ignore that is not needed, so each one below asserts an error.
SAMPLE = """
from decimal import Decimal
from fractions import Fraction
from typing import assert_type

import numpy as np

from exactrisk import DePril, Poisson, Portfolio, Value, Values, theory
from exactrisk.numbers.public_types import Rational

model = Poisson(2)
assert_type(model.sf("1/2", digits=5, exact=False, method="auto", budget=1.5), Value)
assert_type(model.sf(0.5), Value)
assert_type(model.sf(Fraction(1, 2)), Value)
assert_type(model.sf(Decimal(2)), Value)
assert_type(model.sf(np.int64(2)), Value)
assert_type(model.sf(np.float32(2)), Value)
assert_type(model.sf(model.quantile(0.9)), Value)
assert_type(model.sf(model.quantile(0.9).lower), Value)
assert_type(model.sf(model.quantile([0.9])), Values)
assert_type(model.sf((1, "2", 3.5)), Values)
assert_type(model.sf(range(3)), Values)
assert_type(model.sf(k for k in range(3)), Values)
assert_type(model.sf(np.arange(3)), Values)
assert_type(model.sf(np.linspace(0, 1, 3)), Values)
assert_type(model.sf([1, 2])[0], Value)

tail = model.sf(2)
assert_type(tail.lower, Rational | float)
assert_type(tail.upper, Rational | float)
assert_type(tail.exact, Rational | None)
assert_type(model.span, Rational | None)
assert 0 < tail.upper - tail.lower < 1e-30 < float(tail.lower) and Fraction(tail.lower) < 1
if (mean := model.mean().exact) is not None:
    assert_type(1 - mean / 3 + mean * mean, Rational)
    assert int(mean) == mean.numerator and mean**2 >= abs(-mean)

assert_type(theory.rate_function(model, 3), Value)
assert_type(theory.chernoff_bound(model, [3, 4]), Values)
assert_type(theory.normal_tail_bounds([3, 4]), tuple[Values, Values])
assert_type(theory.cdf_bounds(2, mean=2, variance=2, maximum=4), tuple[Value, Value])
assert_type(theory.stop_loss_difference(model, model, model, 2), tuple[Value, Value])
assert_type(theory.cumulative_rule(theory.de_pril_transform(model, 3)), Values)
assert_type(theory.exponential_premium(model, "0.1"), Value)
assert_type(DePril(Portfolio("0.1", 1, 5), order=2).error_bound(), Value)


def mistakes() -> None:
    model.sf(None)  # type: ignore[call-overload]
    model.sf([None])  # type: ignore[list-item]
    model.sf(level=2)  # type: ignore[call-overload]
    model.sf(2, digits="many")  # type: ignore[call-overload]
    model.mean(2)  # type: ignore[call-arg]
    model.mean(digts=5)  # type: ignore[call-arg]
    tail.exact.numerator  # type: ignore[union-attr]
    tail.lower.digits  # type: ignore[union-attr]
"""


def lines_for(query):
    if query not in POINT_NAMES:
        return f"assert_type(model.{query}(digits=5), Value)\n"
    return f"""
assert_type(model.{query}(2), Value)
assert_type(model.{query}({POINT_NAMES[query]}=2), Value)
assert_type(model.{query}([1, 2]), Values)
assert_type(model.{query}({POINT_NAMES[query]}=np.array([1, 2])), Values)
model.{query}()  # type: ignore[call-overload]
model.{query}(2, digts=5)  # type: ignore[call-overload]
"""


def test_mypy_gives_each_query_its_type_and_refuses_wrong_calls(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    sample = tmp_path / "typing_sample.py"
    sample.write_text(SAMPLE + "".join(map(lines_for, QUERIES)))
    # From the root, mypy has the project's settings and shares its cache.
    monkeypatch.chdir(ROOT)
    cache = [] if os.access(ROOT, os.W_OK) else ["--cache-dir", str(tmp_path / "cache")]
    report, errors, status = api.run(["--strict", *cache, str(sample)])
    # The package's own annotations are a separate check.
    assert status in (0, 1) and not errors, report + errors
    assert [line for line in report.splitlines() if sample.name in line] == []


def test_the_sample_runs():
    exec(SAMPLE, {})


@pytest.mark.parametrize("query", QUERIES)
def test_a_query_runs_as_it_is_typed(query):
    method = getattr(exactrisk.Exponential(rate=3), query)
    point = [POINT_NAMES[query]] if QUERIES[query] != "nothing" else []
    assert list(inspect.signature(method).parameters) == [*point, "options"]
    assert getattr(Model, query).__doc__
    argument = 1 if QUERIES[query] == "order" else "1/2"
    assert type(method(**dict.fromkeys(point, argument), digits=5)) is Value
    if point:
        assert type(method([argument], digits=5)) is Values
