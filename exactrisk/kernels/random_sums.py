"""Windows of Y₁ + … + Y_N from the window of Y, by series whose terms are all positive.

A term that is left out only adds to the missing mass, so a cut series needs no further bound.
"""

import math

from flint import arb, fmpq, fmpz

from exactrisk import limits
from exactrisk.errors import LimitError
from exactrisk.kernels import recursion
from exactrisk.kernels.window import Frame, Window, check_size, polynomial
from exactrisk.numbers.real import Imprecise, ceil_scaled, rough_log, unscaled


def general_sum(frame: Frame, count: Window, term: Window) -> Window:
    """For any count, from its own window without a cap."""
    weights = [int(cell) for cell in count.cells.coeffs()]
    if math.isqrt(len(weights)) * term.cells.length() * frame.bits > 4 * limits.WINDOW_BITS:
        raise LimitError(f"a sum over {len(weights):,} possible counts of such terms is too much work")
    return frame.multiply(frame.power(term, count.offset), polynomial(frame, frame.one, weights, term))


def _halvings(mean: arb, largest: float) -> int:
    return math.ceil(max((rough_log(mean) - math.log(largest)) / math.log(2), 0))


def poisson_sum(frame: Frame, mean: arb, term: Window) -> Window:
    """For a Poisson count: by the recursion where the window is long, and else by the series."""
    if not mean.is_finite():
        raise Imprecise
    # The recursion writes its terms out from 0, which is in vain where none is left, however far the offset.
    adds_nothing = term.cells.is_zero() or not frame.floor(mean)
    if adds_nothing or term.offset < 0 or term.offset + term.cells.length() < recursion.FEWEST_TERMS:
        return poisson_by_series(frame, mean, term)
    halvings = _halvings(mean, recursion.largest_norm(frame.bits))
    log = _poisson_log(frame, mean / 2**halvings, term)
    root = recursion.law_by_recursion(frame, log)
    # One term past the cap puts the sum past it.
    far_terms = mean / 2**halvings * unscaled(term.beyond, frame.bits)
    root.beyond = max(root.beyond, frame.floor(-(-far_terms).expm1()))
    return frame.power(root, 2**halvings)


def _poisson_log(frame: Frame, mean: arb, term: Window) -> recursion.LogOfLaw:
    """mean·(h − 1), with mean·h rounded down. Below the cap, h has at most the mass that is not beyond it."""
    check_size(term.offset + term.cells.length(), frame.bits)
    cells = (term.cells * frame.floor(mean) // frame.divisor).left_shift(term.offset)
    at_zero, stored = unscaled(int(cells[0]), frame.bits), unscaled(int(cells(1)), frame.bits)
    slack = mean * unscaled(frame.one - term.beyond, frame.bits) - stored
    return recursion.LogOfLaw(at_zero - mean, cells - cells[0], frame.bits, stored - at_zero, slack, True)


def poisson_by_series(frame: Frame, mean: arb, term: Window) -> Window:
    """The Taylor series at mean/2^k, then k squarings."""
    halvings = _halvings(mean, 2)
    small = mean / 2**halvings
    weights, mass = [], (-small).exp()
    while weight := frame.floor(mass):
        weights.append(weight)
        mass = mass * small / len(weights)
    return frame.power(polynomial(frame, frame.one, weights, term), 2**halvings)


def geometric_sum(frame: Frame, ratio: arb, term: Window) -> Window:
    """For P(N = n) = (1 − r)·rⁿ, whose binary digits are independent with odds r, r², r⁴, …"""
    if not ratio < 1:
        raise Imprecise
    result = nothing = frame.point(0)
    while frame.floor(ratio):
        digit = frame.mix([(frame.floor(1 / (1 + ratio)), nothing), (frame.floor(ratio / (1 + ratio)), term)])
        result = frame.multiply(result, digit)
        ratio = ratio * ratio
        if frame.floor(ratio):
            term = frame.multiply(term, term)
    # The higher digits are all zero with probability 1 − ratio.
    return frame.mix([(frame.floor(1 - ratio), result)])


def logarithmic_sum(frame: Frame, ratio: arb, term: Window) -> Window:
    """For P(N = n) ∝ rⁿ/n.

    With h the law of a term and g that of the geometric sum, differentiating −log(1 − r·h)
    gives f(k) = c·Σ_j (j/k)·h(j)·g(k − j) for k ≥ 1, where c = r/((1 − r)·(−log(1 − r))).
    That needs stored terms on 0, 1, 2, …; the identity then bounds the part made of those.
    """
    if term.offset < 0:
        return general_sum(frame, logarithmic_sum(frame, ratio, frame.point(1)), term)
    geometric = geometric_sum(frame, ratio, term)
    norm = -(-ratio).log1p()
    factor = ratio / ((1 - ratio) * norm)
    offset = term.offset + geometric.offset
    sized = term.cells.derivative().left_shift(1) + term.cells * term.offset
    exact = frame.convolve(sized, geometric.cells, offset) * frame.floor(factor)
    cells = [
        cell // k if k else fmpz(0) for k, cell in enumerate((exact // frame.divisor**2).coeffs(), offset)
    ]
    at_zero = unscaled(int(term.cells[0]) if term.offset == 0 else 0, frame.bits)
    first = frame.floor(-(-ratio * at_zero).log1p() / norm)
    bounds = [(0, first), *((k, int(cell)) for k, cell in enumerate(cells, offset) if k)]
    result = frame.from_bounds(bounds)
    if frame.cap is not None:
        # What is not below the cap is beyond it, so bound the true mass below the cap from above.
        # As j/k ≤ 1, the mass missing from h and g adds at most c times itself to the cells from
        # 1 on; f(0) rises with h(0) at a rate of at most c; each cell was rounded down once.
        missing = 2 * frame.one - term.stored - geometric.stored
        slack = ceil_scaled(factor, frame.bits) - frame.floor(factor)
        at_zero_slack = ceil_scaled(-(-ratio * at_zero).log1p() / norm, frame.bits) - first
        error = ceil_scaled(2 * missing * factor, 0) + slack + at_zero_slack + exact.length()
        result.beyond = max(frame.one - result.stored - error, 0)
    return result


def negative_binomial_sum(frame: Frame, size: fmpq, ratio: arb, term: Window) -> Window:
    """A sum of geometric counts for a whole size, and else a Poisson number of logarithmic ones."""
    if size.q == 1:
        return frame.power(geometric_sum(frame, ratio, term), int(size.p))
    return poisson_sum(frame, -size * (-ratio).log1p(), logarithmic_sum(frame, ratio, term))
