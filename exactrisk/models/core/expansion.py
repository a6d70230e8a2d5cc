"""Masses read off the power series of the generating function, with exact constants and symbols."""

from collections.abc import Sequence

from flint import fmpq

from exactrisk.errors import InputError, LimitError, UndefinedError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import common_span, lattice_of
from exactrisk.models.core.law import Law
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ONE, ZERO, Parameter, is_symbolic
from exactrisk.numbers.real import RealOrFormula
from exactrisk.numbers.series import Series, coefficients

# The recurrences are quadratic, and SymPy is slow.
MOST_TERMS = 5_000
MOST_SYMBOLIC_TERMS = 200


def step_of(law: Law) -> fmpq:
    """The step of a sequence f(0), f(1), …: 1 for a model on the integers, and else its span."""
    span = common_span(lattice_of(law))
    return ONE if span.q == 1 else span


def series_argument(terms: int, step: fmpq) -> Argument:
    """The argument at which a transform's coefficients belong to 0, step, 2·step, …"""
    return Argument.of_pgf(Series.variable(ZERO, terms)).scaled(1 / step)


def masses(law: Law, terms: int, step: fmpq) -> list[RealOrFormula]:
    most = MOST_SYMBOLIC_TERMS if law._symbols else MOST_TERMS
    if terms > most:
        raise LimitError(
            f"an exact expression here needs {terms:,} terms of a series, and the limit is {most:,}"
        )
    try:
        return coefficients(law._transform(series_argument(terms, step)), terms)
    except UndefinedError:
        raise UnsupportedError(f"{law._name} has no generating function in powers 0, 1, 2, …") from None


def _collected(terms: Sequence[RealOrFormula]) -> RealOrFormula:
    """A sum, with the factor that its terms share, such as exp(−λ), taken out."""
    result = add(terms)
    if is_symbolic(result) and result.free_symbols:
        import sympy

        return sympy.factor_terms(result)
    return result


def measure_by_series(law: Law, kind: Kind, points: Sequence[Parameter]) -> list[RealOrFormula]:
    if law._lattice is None:
        raise UnsupportedError(f"{law._name} has no closed form here")
    if any(map(is_symbolic, points)):
        raise InputError("on a lattice the point must be a rational number, as it fixes the number of terms")
    step = common_span(law._lattice) or ONE
    found = masses(law, max((int((x / step).floor()) for x in [ZERO, *points]), default=0) + 1, step)
    results = []
    for x in points:
        below = [(k * step, mass) for k, mass in enumerate(found) if k * step <= x]
        if kind == "pmf":
            results.append(_collected([mass for amount, mass in below if amount == x]))
            continue
        left = _collected([mass if kind in ("cdf", "sf") else (x - amount) * mass for amount, mass in below])
        if SIDE[kind] < 0:
            results.append(left)
        else:
            results.append(1 - left if kind == "sf" else law._mean() - x * law._total_mass() + left)
    return results
