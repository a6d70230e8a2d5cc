"""Poisson–lognormal to 40 digits beside a float FFT, each from the parameters to the answer."""

import json

import numpy as np
from harness import best_time, command, correct_digits, report
from scipy.special import ndtr

from exactrisk import Compound, Lognormal, Poisson

MODEL = "Compound(Poisson(100), Lognormal(mu=0, sigma=2))"
# From a separate program that inverted the transform at two angles, with no bounds on its errors.
VAR = "5853.060117049743713674350787835904504939"
_POINTS, _STEP = 2**20, 1 / 16


def losses(mean=100):
    return Compound(Poisson(mean), Lognormal(mu=0, sigma=2))


def fft_quantile():
    claims = np.diff(ndtr(np.log((np.arange(_POINTS) + 0.5) * _STEP) / 2), prepend=0)
    masses = np.fft.irfft(np.exp(100 * (np.fft.rfft(claims) - 1)))
    return np.searchsorted(np.cumsum(masses), 0.999) * _STEP


def overlaps_the_grid(model, query, at, value):
    other = getattr(model, query)(at, digits=1, method="grid")
    return value.digits == 40 and other.lower <= value.lower and value.upper <= other.upper


def run():
    fft, found = best_time(fft_quantile, 5)
    ours, var = best_time(lambda: losses().quantile("0.999"), 5)
    assert str(var) == VAR
    note = f"peer's correct digits: {correct_digits(found, var)}"
    yield report("Poisson–lognormal's 99.9% VaR, over a NumPy FFT of 2^20 points (s)", ours, fft, 5, note)

    seconds, _, output = command("-m", "exactrisk", "summary", MODEL, "--format", "json")
    assert VAR in output and '"digits": 40' in json.dumps(json.loads(output))
    yield report("its `summary`, over that FFT (s)", seconds, fft, 15)

    one, tail = best_time(lambda: losses().sf(5850), 5)
    many, table = best_time(lambda: losses().sf(range(10, 10_001, 10)))
    assert str(table[584]) == str(tail) and min(value.digits for value in table) == 40
    assert overlaps_the_grid(losses(), "sf", 5850, tail)
    yield report("a table of 1,000 of its tails, over one tail (s)", many, one, 20)

    larger, var = best_time(lambda: losses(10_000).quantile("0.999"))
    assert var.digits == 40 and abs(losses(10_000).sf(var.lower, digits=45) - "0.001") < "1e-40"
    yield report("its VaR at a Poisson mean of 10,000, over a mean of 100 (s)", larger, ours, 10)
