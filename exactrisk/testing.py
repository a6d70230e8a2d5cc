"""For test suites: assert that floating-point results are right."""

from typing import Any

from exactrisk.audit.classical import check_algorithm, enough_precision
from exactrisk.audit.report import Report
from exactrisk.audit.scipy_models import from_scipy
from exactrisk.io.claimed import check
from exactrisk.models.core.model import Model

__all__ = ["assert_accurate", "check_algorithm", "enough_precision", "from_scipy"]


def assert_accurate(
    model: Model, what: str, values: Any, rtol: Any = None, atol: Any = 0, **options: Any
) -> Report:
    """`check`, raising `AssertionError` with the report unless every value is proven to pass."""
    __tracebackhide__ = True
    report = check(model, what, values, rtol, atol, **options)
    if not report:
        raise AssertionError(f"{what} of {report.model}\n{report}")
    return report
