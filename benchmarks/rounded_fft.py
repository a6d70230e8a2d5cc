"""What a NumPy user would write: read a file, round its amounts, and take one FFT of 2^24 points.

usage: python benchmarks/rounded_fft.py FILE [POINT]

FILE is a list of policies or an event loss table. Prints the 99.5% VaR and the tail past POINT.
"""

import csv
import math
import sys

import numpy as np

POINTS = 2**24
LEVEL = 0.995
# For probabilities below 0.01, so many terms of log(1 + odds·z) reach the precision of a double.
TERMS = 8


def read(path):
    """Whether the rows are events, their rates or probabilities, and their amounts."""
    with open(path, newline="") as file:
        rows = csv.reader(file, delimiter=";" if ";" in file.readline() else ",")
        file.seek(0)
        header = [name.lower() for name in next(rows)]
        is_events = "rate" in header
        rate, amount = map(header.index, ("rate", "loss") if is_events else ("probability", "amount"))
        rates, amounts = np.array([(float(row[rate]), float(row[amount])) for row in rows]).T
    return is_events, rates, amounts


def main(path, point=0):
    is_events, rates, amounts = read(path)
    top = rates @ amounts + 15 * math.sqrt(rates @ amounts**2) + 4 * amounts.max()
    unit = top / POINTS
    steps = np.rint(amounts / unit).astype(np.int64)
    if is_events:
        logarithm = np.bincount(steps, rates, POINTS)
    else:
        odds, orders = rates / (1 - rates), np.arange(1, TERMS + 1)[:, None]
        terms = -np.cumprod(np.tile(-odds, (TERMS, 1)), axis=0) / orders
        logarithm = np.bincount((orders * steps % POINTS).ravel(), terms.ravel(), POINTS)
    logarithm[0] -= logarithm.sum()
    masses = np.fft.irfft(np.exp(np.fft.rfft(logarithm)))
    value_at_risk = unit * np.searchsorted(np.cumsum(masses), LEVEL)
    print(value_at_risk, masses[int(float(point) / unit) + 1 :].sum())


if __name__ == "__main__":
    main(*sys.argv[1:])
