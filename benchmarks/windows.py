"""The general method by itself, to 40 digits: one tail near 1e-40, and long tables."""

import tempfile
from pathlib import Path

import mpmath
from harness import (
    MILLION_TAIL,
    best_time,
    book,
    command,
    correct_digits,
    distinct_probabilities,
    report,
    write_book,
)
from peers import panjer

from exactrisk import Portfolio

# The farthest tail of its summary, which the Taylor series and its squarings give too.
_TERM_BOOK_TAIL = "9.975932847751283628802852122201928683176e-41"


def mpmath_tail(probabilities, x):
    with mpmath.workdps(50):
        masses = [mpmath.mpf(1)]
        for q in map(mpmath.mpf, map(repr, probabilities)):
            rest = 1 - q
            masses = [rest * same + q * fewer for same, fewer in zip([*masses, 0], [0, *masses], strict=True)]
        return mpmath.nstr(mpmath.fsum(masses[x + 1 :]), 45)


def windowed_tail(policies, x):
    probabilities = distinct_probabilities(policies)
    seconds, tail = best_time(lambda: Portfolio(probabilities).sf(x, method="windows"))
    assert tail.digits == 40 and 1e-50 < tail < 1e-35
    return seconds, tail


def write_term_book(path):
    """Like a small life book: 10,000 policies, 6 expected claims, and 1,000 amounts in thousands."""
    rates, amounts = book(10_000, 1000, 80)
    with open(path, "w") as file:
        file.write("probability,amount\n")
        file.writelines(f"{q / 4.3e10!r},{1000 * a}\n" for q, a in zip(rates, amounts, strict=True))


def few_claims():
    peer, _ = best_time(lambda: panjer(65_536))
    with tempfile.TemporaryDirectory() as folder:
        write_term_book(path := Path(folder, "book.csv"))
        seconds, _, output = command("-m", "exactrisk", "summary", path)
    assert output.split()[-3:] == [_TERM_BOOK_TAIL, "routes", "windows"]
    yield report(
        "`summary` of a book with 6 expected claims, over Panjer's 65,536 masses (s)", seconds, peer, 50
    )


def run():
    ours, tail = windowed_tail(2000, 167)
    theirs, plain = best_time(lambda: mpmath_tail(distinct_probabilities(2000), 167), repeats=1)
    assert correct_digits(plain, tail) >= 39
    yield report("windows, 2,000 distinct policies, over mpmath convolution (s)", ours, theirs, 0.01)

    small, large = windowed_tail(10_000, 484)[0], windowed_tail(100_000, 3236)[0]
    yield report("windows, 100,000 over 10,000 distinct policies (s)", large, small, 15)

    yield from few_claims()

    with tempfile.TemporaryDirectory() as folder:
        write_book(path := Path(folder, "book.csv"), 1_000_000, 100, 80)
        arguments = ("-m", "exactrisk", "table", path, "--at", 1361647, "--method", "windows")
        seconds, megabytes, output = command(*arguments, repeats=1)
    assert output.split()[-1] == MILLION_TAIL
    yield report("windows, a million policies from a file, over a minute (s)", seconds, 60, 1)
    yield report("the same, over 2 GB (MB)", megabytes, 2000, 1)
