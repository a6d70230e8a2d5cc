"""Forty proven digits against binary64 and other programs, each from plain data to the answer."""

import shutil
import subprocess
from fractions import Fraction

import numpy as np
from harness import best_time, correct_digits, distinct_probabilities, is_installed, report

from exactrisk import Compound, Discrete, Poisson, Portfolio, example

_ACTUAR = """
suppressMessages(library(actuar))
run <- function() aggregateDist("recursive", model.freq = "poisson", model.sev = c(0, rep(1/1000, 1000)),
                                lambda = 100, tol = 0, maxit = 150000)
seconds <- system.time(cdf <- suppressWarnings(run()))[["elapsed"]]
cat(seconds, sprintf("%.17g", 1 - cdf(150000)))
"""


def digits_note(number, proven):
    return f"peer's correct digits: {correct_digits(number, proven)}"


def uniform_claims():
    return Compound(Poisson(100), Discrete(dict.fromkeys(range(1, 1001), Fraction(1, 1000))))


def panjer(length):
    weights = (100 * np.arange(1, 1001) / 1000)[::-1].copy()
    masses = np.zeros(1000 + length)
    masses[1000] = np.exp(-100)
    for k in range(1, length):
        masses[1000 + k] = weights.dot(masses[k : k + 1000]) / k
    return masses[1000:]


def checked_tail(make, x):
    """The time of the default route, whose answer must be that of windows."""
    seconds, tail = best_time(lambda: make().sf(x), 5)
    other = make().sf(x, method="windows")
    assert tail.digits == 40 and tail.lower <= other.upper and other.lower <= tail.upper
    return seconds, tail


def portfolios():
    if is_installed("scipy", row := "10,000 distinct policies, over `scipy.stats.poisson_binom.sf` (s)"):
        from scipy.stats import poisson_binom

        few = distinct_probabilities(10_000)
        ours, tail = checked_tail(lambda: Portfolio(few), 486)
        theirs, found = best_time(lambda: poisson_binom.sf(486, few), 5)
        yield report(row, ours, theirs, 2, digits_note(found, tail))
    if is_installed("fast_poibin", row := '100,000 distinct policies, over fast-poibin `mode="dp"` (s)'):
        from fast_poibin import PoiBin

        many = distinct_probabilities(100_000)
        ours, tail = checked_tail(lambda: Portfolio(many), 3236)
        theirs, found = best_time(lambda: PoiBin(many, mode="dp").pmf[3237:].sum())
        yield report(row, ours, theirs, 1, digits_note(found, tail))


def compounds():
    ours, tail = checked_tail(uniform_claims, 150_000)
    theirs, found = best_time(lambda: 1 - panjer(150_001).sum())
    yield report(
        "`sf(150000)` of the compound, over Panjer in NumPy (s)", ours, theirs, 0.5, digits_note(found, tail)
    )
    if shutil.which("Rscript"):
        call = subprocess.run(["Rscript", "-e", _ACTUAR], capture_output=True, text=True, check=False)
        if call.returncode == 0:
            theirs, found = call.stdout.split()
            yield report(
                "the same, over actuar's recursion (s)", ours, float(theirs), note=digits_note(found, tail)
            )
        else:
            print("| the same, over actuar | | | | | not run: R could not run actuar |")
    ours, masses = best_time(lambda: uniform_claims().pmf(range(65_536)), 2)
    theirs, found = best_time(lambda: panjer(65_536))
    sample = range(0, 65_536, 257)
    least = min(correct_digits(found[k], masses[k]) for k in sample)
    assert least >= 12 and all(masses[k].digits == 40 for k in sample)
    yield report(
        "its first 65,536 masses, over Panjer in NumPy (s)",
        ours,
        theirs,
        12,
        f"peer's correct digits: {least}",
    )


def gerber():
    import sympy
    from sympy.core.cache import clear_cache

    z, rows = (
        sympy.Symbol("z"),
        [(sympy.Rational(str(q)), int(a), n) for q, a, n in example("gerber")._rows()],
    )

    def series():
        clear_cache()
        whole = sympy.prod((1 - q + q * z**amount) ** count for q, amount, count in rows)
        # Unexpanded, the series does not finish in minutes.
        cut = sympy.series(sympy.expand(whole), z, 0, 21).removeO()
        return [cut.coeff(z, k) for k in range(21)]

    columns = [[str(cell) for cell in column] for column in zip(*rows, strict=True)]
    ours, masses = best_time(lambda: [v.exact for v in Portfolio(*columns).pmf(range(21), exact=True)])
    theirs, found = best_time(series, 1)
    assert list(map(str, masses)) == list(map(str, found))
    yield report("Gerber's first 21 exact masses, over SymPy's `series` (s)", ours, theirs, note="both exact")


def run():
    yield from portfolios()
    yield from compounds()
    yield from gerber()
