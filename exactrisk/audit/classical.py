"""Running a classical algorithm in floats, and judging what it gives."""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import gmpy2
from flint import fmpq

from exactrisk.audit import fourier, recursions, rounding
from exactrisk.audit.checking import Claimed, examine, grid, read_tolerance
from exactrisk.audit.claims import Binary, Claim
from exactrisk.audit.judge import judge
from exactrisk.audit.report import Report
from exactrisk.errors import InputError, LimitError, UnsupportedError
from exactrisk.models.core.asking import listed
from exactrisk.models.core.lattice import lattice_of
from exactrisk.models.core.model import Model
from exactrisk.models.core.quantiles import first_true
from exactrisk.models.core.queries import landmarks, query_name
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import dyadic, shorten, to_integer, to_rational
from exactrisk.numbers.proof import quietly
from exactrisk.suggest import did_you_mean

_RECURSIONS: dict[str, Callable[[Model, Any, int], list[Any]]] = {
    "panjer": recursions.panjer,
    "de-pril-1": recursions.de_pril_first,
    "de-pril-2": recursions.de_pril_second,
    "cumulative-11": recursions.cumulative_11,
    "cumulative-22": recursions.cumulative_22,
    "convolution": recursions.convolution,
}
ALGORITHMS = (*_RECURSIONS, "fft", "fft-tilted")

_WIDEST = 16_384
_MOST_POINTS = 2_000_000
_MOST_FIGURES_SHOWN = 24
# The mass past the grid is this many bits below the last place of a tail.
_TAIL_SPARE_BITS = 12
_LAST_TAIL = fmpq(1, 10**40)
# Formats are tried in steps of this many bits.
_WORD_BITS = 32


def float_format(name: Any) -> Binary:
    """From "binary64", or a width such as 200."""
    width = re.fullmatch(r"(?:binary)?([0-9]{1,9})", str(name).strip().lower())
    if not width:
        raise InputError(
            f"a float format is binary32, binary64, binary128 or another width, not {shorten(str(name))!r}"
        )
    return Binary.of_width(to_integer(width[1], "the width of a float", 16, _WIDEST))


def _claim(number: Any, own: Binary) -> Claim:
    if not gmpy2.is_finite(number):
        return Claim(float(number), str(float(number)), format=own)
    mantissa, exponent = gmpy2.mpfr(number, own.precision).as_mantissa_exp()
    figures = min(math.ceil(own.precision * math.log10(2)), _MOST_FIGURES_SHOWN)
    return Claim(
        dyadic(int(mantissa), int(exponent)) if number else fmpq(0), f"{number:.{figures}e}", format=own
    )


def _from_masses(masses: list[Any], what: str, step: fmpq) -> list[Any]:
    """Tails are summed from the right, which is the fair way."""
    if what in ("pmf", "cdf"):
        return masses if what == "pmf" else list(itertools.accumulate(masses))
    tails = list(itertools.accumulate(masses[:0:-1], initial=gmpy2.mpfr(0)))
    return (tails if what == "sf" else [float(step) * area for area in itertools.accumulate(tails)])[::-1]


def _grid_length(model: Model, what: str, last: fmpq, step: fmpq, own: Binary) -> int:
    """Far enough that a tail summed from the right misses nothing that the format could show."""
    true = model if model._is_distribution else model._portfolio  # type: ignore[attr-defined]
    if what in ("sf", "stop_loss"):
        with quietly():
            tail = true.sf(last, digits=3)
        last = (
            max(last, landmarks(true, [to_rational(tail.upper) / 2 ** (own.precision + _TAIL_SPARE_BITS)])[0])
            if tail
            else last
        )
    if (length := int(last / step) + 1) > _MOST_POINTS:
        raise LimitError(f"the algorithm would need {length:,} points, and the limit is {_MOST_POINTS:,}")
    return length


def _run(model: Model, method: str, what: str, at: Any, own: Binary, size: Any) -> Claimed:
    model._require_numbers()
    lattice_of(model)
    step = grid(model, "pmf", 2)[1]
    if at is None:
        length = _grid_length(model, "pmf", landmarks(model, [_LAST_TAIL])[0], step, own)
        points = grid(model, "pmf", length)
    else:
        points = [to_rational(x, "a point") for x in listed(at)]
        if not points or any(x < 0 or (x / step).q != 1 for x in points):
            raise InputError(f"the points must be among 0, {step}, {2 * step}, …")
    is_cumulative = method.startswith("cumulative")
    length = _grid_length(model, "cdf" if is_cumulative else what, max(points), step, own)
    with rounding.context(own), working(128):
        if method in _RECURSIONS:
            values = _RECURSIONS[method](model, step, length)
        else:
            length = (
                1 << max(length - 1, 1).bit_length()
                if size is None
                else to_integer(size, "the size", 2, _MOST_POINTS)
            )
            values = list(
                map(gmpy2.mpfr, fourier.fft_masses(model, step, length, own, method == "fft-tilted"))
            )
            points = [x for x in points if x < length * step]
        values += [gmpy2.mpfr(0)] * (length - len(values))
        if not is_cumulative:
            values = _from_masses(values, what, step)
        elif what != "cdf":
            steps = zip([0, *values], values, strict=False)
            values = [1 - now if what == "sf" else now - before for before, now in steps]
        return points, [_claim(values[int(x / step)], own) for x in points]


def _checked_query(method: str, what: str | None) -> str:
    if method not in ALGORITHMS:
        raise InputError(f"unknown algorithm {shorten(str(method))!r}{did_you_mean(str(method), ALGORITHMS)}")
    is_cumulative = method.startswith("cumulative")
    usual = "cdf" if is_cumulative else "pmf"
    what = usual if what is None else query_name(what)
    offered = ("pmf", "cdf", "sf") if is_cumulative else ("pmf", "cdf", "sf", "stop_loss")
    if what not in offered:
        raise UnsupportedError(f"{method} does not give {what}")
    return what


def _kind_of_algorithm(method: str) -> str:
    if method.startswith("fft"):
        return "fft"
    return "convolution" if method == "convolution" else "recursion"


def check_algorithm(
    model: Model,
    method: str,
    float_type: str | int = "binary64",
    *,
    what: str | None = None,
    at: Any = None,
    rtol: Any = None,
    atol: Any = 0,
    size: Any = None,
) -> Report:
    """Run a classical algorithm in floats and judge it, by default at every point out to a tail of 1e-40.

    >>> from exactrisk import Poisson
    >>> check_algorithm(Poisson(1000), "panjer").causes[0].name
    'underflow of P(S = 0)'
    """
    what, tolerance = _checked_query(method, what), read_tolerance(rtol, atol, False)
    claimed = _run(model, method, what, at, float_format(float_type), size)
    return examine(model, what, claimed, tolerance, {}, _kind_of_algorithm(method))


def enough_precision(
    model: Model, method: str, *, what: str | None = None, at: Any = None, rtol: Any = None, atol: Any = 0
) -> str:
    """A format in which the algorithm is proven to pass, and 32 bits less than which it does not."""
    what, tolerance = _checked_query(method, what), read_tolerance(rtol, atol, False)
    widest = 64 if method.startswith("fft") else _WIDEST

    def passes(words: int) -> bool:
        if words < 1:
            return False
        claimed = _run(model, method, what, at, Binary.of_width(min(_WORD_BITS * words, widest)), None)
        passed = all(row.verdict == "pass" for row in judge(model, what, *claimed, tolerance, {}))
        if not passed and _WORD_BITS * words >= widest:
            raise LimitError(f"{method} misses this tolerance in every format up to binary{widest}")
        return passed

    return f"binary{_WORD_BITS * first_true(passes, 1, 1)}"
