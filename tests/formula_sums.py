"""Sums of continuous claims whose laws have a formula, for the tests of the inversion.

Each transform is a sum of terms weight·exp(−s·delay)·(s + 1)^−shape·s^−poles, and each term inverts by Kummer's
function. Nothing here is shared with the library.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache

import mpmath
from helpers import ends, fraction

from exactrisk import (
    Affine,
    Bernoulli,
    Binomial,
    Compound,
    Exponential,
    Gamma,
    Layer,
    Logarithmic,
    Mixture,
    NegativeBinomial,
    Poisson,
    Sum,
    Uniform,
)
from exactrisk.models.routes.recipes import Describer
from exactrisk.theory.ruin import MaximalLoss

mp = mpmath.mp.clone()
mp.dps = 60
# The counts below are cut where the rest is smaller than this.
KNOWN = Fraction(1, 10**32)
HALF = Fraction(1, 2)


def real(number):
    number = fraction(number)
    return mp.mpf(number.numerator) / number.denominator


def mixed(*weighted):
    found = defaultdict(mp.mpf)
    for weight, terms in weighted:
        for key, own in terms.items():
            found[key] += weight * own
    return found


def times(first, second, top=mp.inf):
    found = defaultdict(mp.mpf)
    for (delay, shape, poles), weight in first.items():
        for (later, more, others), own in second.items():
            if delay + later <= top:
                found[delay + later, shape + more, poles + others] += weight * own
    return found


def compounded(mass, most, claim, top):
    weighted, raised = [], atom(0)
    for n in range(most + 1):
        weighted.append((mass(n), raised))
        raised = times(raised, claim, top)
    return mixed(*weighted)


def poisson(mean, claim, top, most=40):
    return compounded(lambda n: mp.exp(-mean) * mp.mpf(mean) ** n / mp.factorial(n), most, claim, top)


def ruin(claim, mean, top):
    """With a loading of 9."""
    depth = times(mixed((1, atom(0)), (-1, claim)), {(0, 0, 1): 1 / mean})
    return compounded(lambda n: 9 / mp.mpf(10) ** (n + 1), 36, depth, top)


def atom(delay):
    return {(delay, 0, 0): 1}


def gamma(shape, delay=0):
    return {(delay, shape, 0): 1}


UNIFORM = {(0, 0, 1): 1, (1, 0, 1): -1}
LIMITED = {(0, 1, 0): 1, (1, 1, 0): -1 / mp.e, (1, 0, 0): 1 / mp.e}
_exponential = Exponential(rate=1)
_limited = Layer(_exponential, limit=1)

# Each starts at 0. The second entry gives the terms with delays up to a top.
LAWS = {
    "gammas": (
        Sum(Gamma(shape="3/2", rate=1), _exponential),
        lambda top: gamma(5 * HALF),
    ),
    "poles": (Compound(Poisson(2), Gamma(shape="1/2", rate=1)), lambda top: poisson(2, gamma(HALF), top)),
    "many": (Compound(Poisson(40), _exponential), lambda top: poisson(40, gamma(1), top, 150)),
    "negative binomial": (
        Compound(NegativeBinomial("1/2", "9/10"), _limited),
        lambda top: compounded(
            lambda n: mp.binomial(n - 0.5, n) * mp.sqrt(real("0.9")) / 10**n, 36, LIMITED, top
        ),
    ),
    "logarithmic": (
        Compound(Logarithmic("1/10"), Uniform(0, 1)),
        lambda top: compounded(lambda n: n and -1 / (mp.log(real("0.9")) * n * 10**n), 36, UNIFORM, top),
    ),
    "binomial": (
        Compound(Binomial(3, "1/2"), Uniform(0, 1)),
        lambda top: compounded(lambda n: mp.binomial(3, n) / 8, 3, UNIFORM, top),
    ),
    "limited": (Compound(Poisson(2), _limited), lambda top: poisson(2, LIMITED, top)),
    "shifted": (
        Compound(Poisson(2), Affine(_exponential, shift=1)),
        lambda top: poisson(2, gamma(1, 1), top),
    ),
    "lattice": (Sum(Poisson(2), _exponential), lambda top: times(poisson(2, atom(1), top), gamma(1))),
    "bare atoms": (
        Mixture([("1/2", Bernoulli("1/4")), ("1/2", Affine(_exponential, shift="1/2"))]),
        lambda top: mixed((0.375, atom(0)), (0.125, atom(1)), (0.5, gamma(1, HALF))),
    ),
    "ruin": (
        MaximalLoss(_exponential, loading=9),
        lambda top: compounded(lambda n: 9 / mp.mpf(10) ** (n + 1), 36, gamma(1), top),
    ),
    "limited ruin": (
        MaximalLoss(_limited, loading=9),
        # (1 − φ)/s = (1 − exp(−1 − s))/(s + 1).
        lambda top: compounded(
            lambda n: 9 / mp.mpf(10) ** (n + 1),
            36,
            mixed((1 / (1 - 1 / mp.e), gamma(1)), (-1 / (mp.e - 1), gamma(1, 1))),
            top,
        ),
    ),
    "uniform ruin": (MaximalLoss(Uniform(0, 1), loading=9), lambda top: ruin(UNIFORM, mp.mpf(0.5), top)),
}


@cache
def terms_of(name, top):
    return LAWS[name][1](top)


@cache
def _inverse(shape, poles, y):
    if not (degree := shape + poles) or y < 0:
        return 0
    return (
        real(y) ** real(degree - 1) * mp.hyp1f1(real(shape), real(degree), -real(y)) / mp.gamma(real(degree))
    )


def truth(name, order, x):
    """The inverse of the transform over s^order, as the limit from the right."""
    x = fraction(x)
    terms = terms_of(name, max(int(x), 4)).items()
    return mp.fsum(
        weight * _inverse(shape, poles + order, x - delay) for (delay, shape, poles), weight in terms
    )


def describe(model, top):
    return lambda: Describer(top, 100).of(model).part


def assert_encloses(found, true, width):
    (low, high), true = ends(found), fraction(mp.mpf(true))
    assert low - KNOWN <= true <= high + KNOWN, f"{found} misses {float(true)}"
    assert high - low <= width, f"{found} is wide"
