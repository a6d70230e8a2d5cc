"""Amounts as they are, with no unit: whole commands beside a script that rounds them and takes one FFT.

The event table is made up to resemble one of 32,000 hurricanes.
To use a real table, set EXACTRISK_EVENTS to its path.
"""

import json
import os
import random
import tempfile
from fractions import Fraction
from pathlib import Path

from harness import command, report

LEVEL = "0.995"
# The script's rounding moves its VaR and its tail by less than these shares.
_SCRIPT_VAR_ERROR = 1e-5
_SCRIPT_TAIL_ERROR = 1e-3
# Five and a half standard deviations above the mean of 100,000 policies.
_FAR_POINT = "555000.01"
_MOST_MEGABYTES = 4000

_ONLY_READ = """
import csv, sys
with open(sys.argv[1], newline="") as file:
    for row in csv.DictReader(file):
        pass
"""


def write_policies(path, policies):
    """100,000 of them expect 400 claims. Returns the exact mean."""
    rng = random.Random(policies)
    rows = [(rng.randint(100_000, 7_900_000), round(rng.lognormvariate(11.2, 0.8))) for _ in range(policies)]
    with open(path, "w") as file:
        file.write("probability,amount\n")
        file.writelines(f"0.{q:09d},{cents // 100}.{cents % 100:02d}\n" for q, cents in rows)
    return Fraction(sum(q * cents for q, cents in rows), 10**11)


def write_events(path, events=32_000, total_rate=7, largest=24_000_000):
    """Most losses are small, and the large ones are rare."""
    rng = random.Random(events)
    losses = sorted([1, largest, *(1 + int(largest * rng.random() ** 8) for _ in range(events - 2))])
    weights = [rng.expovariate(1) / (1 + (loss / 5_000_000) ** 3) for loss in losses]
    scale = total_rate / sum(weights)
    with open(path, "w") as file:
        file.write("event,rate,loss\n")
        for event, (weight, loss) in enumerate(zip(weights, losses, strict=True), 1):
            file.write(f"{event},{weight * scale:.10f},{loss}\n")


def ask(path, what, *options, repeats=2):
    """Seconds, megabytes, the ends of the proven interval, and its digits."""
    arguments = "-m", "exactrisk", "table", path, "--what", what, *options, "--format", "json"
    seconds, megabytes, output = command(*arguments, repeats=repeats)
    value = json.loads(output)["rows"][0][what]
    return seconds, megabytes, (Fraction(value["lower"]), Fraction(value["upper"])), value["digits"]


def script(path, point=0, repeats=2):
    """Seconds, the VaR and the tail."""
    seconds, _, output = command(Path(__file__).with_name("rounded_fft.py"), path, point, repeats=repeats)
    return seconds, *map(float, output.split())


def check(ends, estimate, error, enclosure):
    """Against the script's estimate, to its accuracy, and against the amounts rounded both ways."""
    assert all(abs(end / estimate - 1) < error for end in ends), (ends, estimate)
    assert 0 < enclosure[0] <= ends[0] <= ends[1] <= enclosure[1], (ends, enclosure)


def both_ways(path, what, at, unit):
    return ask(path, what, "--at", at, "--unit", unit, "--rounding", "enclose", repeats=1)[2]


def exact_var(path, estimate, repeats):
    seconds, megabytes, ends, _ = ask(path, "quantile", "--at", LEVEL, repeats=repeats)
    assert ends[0] == ends[1] and (ends[0] * 100).denominator == 1, ends
    check(ends, estimate, _SCRIPT_VAR_ERROR, both_ways(path, "quantile", LEVEL, 10))
    return seconds, megabytes


def mean(path):
    truth = write_policies(path, 300_000)
    seconds, _, ends, _ = ask(path, "mean")
    assert ends == (truth, truth)
    other = command("-c", _ONLY_READ, path)[0]
    yield report("the mean of 300,000 policies in cents, over only `csv.DictReader` (s)", seconds, other, 8)


def policies(path):
    write_policies(path, 100_000)
    other, var, tail = script(path, _FAR_POINT)
    seconds, _ = exact_var(path, var, repeats=2)
    yield report("the exact VaR of 100,000 policies in cents, over a rounded FFT (s)", seconds, other, 10)
    tail_seconds, _, ends, digits = ask(path, "sf", "--at", _FAR_POINT)
    assert digits == 40
    check(ends, tail, _SCRIPT_TAIL_ERROR, both_ways(path, "sf", _FAR_POINT, 10))
    yield report("a tail of that book to 40 digits, over the same (s)", tail_seconds, other, 20)
    write_policies(path, 1_000_000)
    larger, megabytes = exact_var(path, script(path, repeats=1)[1], repeats=1)
    yield report("the exact VaR of a million policies in cents, over 100,000 (s)", larger, seconds, 12)
    yield report("the same, over the limit (MB)", megabytes, _MOST_MEGABYTES, 1)


def events(path):
    if real := os.environ.get("EXACTRISK_EVENTS"):
        path = Path(real)
    else:
        write_events(path)
    other, var, _ = script(path)
    seconds, _, ends, digits = ask(path, "quantile", "--at", LEVEL, "--digits", 5)
    assert digits >= 5
    # The ends are printed to 5 digits, so each may be a unit of the last one away.
    check(ends, var, 2e-4, both_ways(path, "quantile", LEVEL, 20_000))
    note = path.name if real else "made-up events"
    yield report(
        "the VaR of an event loss table to 5 digits, over a rounded FFT (s)", seconds, other, 5, note
    )


def run():
    with tempfile.TemporaryDirectory() as folder:
        for rows in (mean, events, policies):
            yield from rows(Path(folder, "table.csv"))
