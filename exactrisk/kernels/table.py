"""Laws with finitely many listed masses."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, arb, arb_poly
from numpy.typing import NDArray

from exactrisk.kernels import bands
from exactrisk.kernels.carriers import Sparse, Truncated
from exactrisk.kernels.node import Guess, Node, gathered
from exactrisk.kernels.polynomial import Polynomial
from exactrisk.kernels.window import Frame, Window
from exactrisk.numbers.context import precision, wants_formulas, working
from exactrisk.numbers.elementary import add, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Real, ball, is_zero, rough, rough_log, total

_SPARE_BITS = 160
_SHORT_TABLE = 2_000
BANDS_FROM = 100
_OPERATIONS_PER_MASS = 10
_MOST_PAIRS = 20_000
# Safely within the range of a double.
_FLOAT_BITS = 1000
# With fewer indices than this to each mass, a table is treated as a dense polynomial.
_DENSE_GAP = 8
_SECONDS_PER_MASS = 4e-6


def mixture_guess(
    log_weights: NDArray[np.float64], means: NDArray[np.float64], variances: NDArray[np.float64] | float
) -> Guess:
    """The guess for a mixture whose parts have these tilted weights, not yet normalised."""
    with np.errstate(all="ignore"):
        top = log_weights.max()
        weights = np.exp(log_weights - top)
        whole = weights.sum()
        mean = (weights * means).sum() / whole
        variance = (weights * (variances + (means - mean) ** 2)).sum() / whole
        return Guess(float(top + np.log(whole)), float(mean), float(variance))


def to_float(index: int) -> float:
    if abs(index).bit_length() < _FLOAT_BITS:
        return float(index)
    return math.inf if index > 0 else -math.inf


def powers(z: Scalar, indices: Sequence[int]) -> Iterator[Scalar]:
    """z^k for rising indices k."""
    steps: dict[int, Scalar] = {}
    value, previous = ONE, 0
    for index in indices:
        if (gap := index - previous) not in steps:
            steps[gap] = power(z, gap)
        value, previous = value * steps[gap], index
        yield value


@dataclass
class _TableCache:
    """Balls are kept with the precision that they have, and made again when more is in force."""

    masses: Sequence[Real] = ()
    mass_bits: int = 0
    poly: arb_poly | None = None
    poly_bits: int = 0
    # The logarithms of the masses, and the indices.
    floats: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None


class Table(Node):
    """Masses at rising indices. A function in place of the masses gives them at the precision in force."""

    def __init__(self, indices: Sequence[int], masses: Sequence[Real] | Callable[[], Sequence[Real]]) -> None:
        self.indices, self._source = indices, masses
        self.low, self.high = indices[0], indices[-1]
        self.nonnegative = indices[0] >= 0

    def masses(self) -> Sequence[Real]:
        if not callable(self._source):
            return self._source
        if wants_formulas():
            return self._source()
        cache = self.cache(_TableCache)
        if cache.mass_bits < precision():
            # The first call comes from a guess; with bits to spare it serves the window too.
            with working(precision() + (0 if cache.mass_bits else _SPARE_BITS)):
                cache.masses = self._source()
                cache.mass_bits = precision()
        return cache.masses

    def _cells(self, masses: Sequence[Real]) -> list[Real]:
        """A mass for every index from the first to the last."""
        cells: list[Real] = [ZERO] * (self.indices[-1] - self.indices[0] + 1)
        for index, mass in zip(self.indices, masses, strict=True):
            cells[index - self.indices[0]] = mass
        return cells

    def _poly(self) -> arb_poly:
        cache = self.cache(_TableCache)
        if cache.poly is None or cache.poly_bits < precision():
            cache.poly, cache.poly_bits = arb_poly(self._cells(self.masses())), precision()
        return cache.poly

    def pgf(self, z: Scalar) -> Scalar:
        first, last = self.indices[0], self.indices[-1]
        if isinstance(z, arb | acb) and last - first < _DENSE_GAP * len(self.indices):
            return self._poly()(z) * power(z, first)
        if isinstance(z, Truncated) and (degree := z.monomial_degree()) is not None:
            return z.from_terms([index * degree for index in self.indices], self.masses())
        if isinstance(z, Sparse) and z.terms == {1: 1}:
            return Sparse(dict(zip(self.indices, self.masses(), strict=True)), z.room)
        if z is ONE:
            return ONE
        return add(
            [m * p for m, p in zip(self.masses(), powers(z, self.indices), strict=True) if not is_zero(m)]
        )

    def mean(self) -> Real:
        return total(index * mass for index, mass in zip(self.indices, self.masses(), strict=True))

    def guess(self, t: float) -> Guess:
        cache = self.cache(_TableCache)
        if cache.floats is None:
            logs = np.array([rough_log(mass) for mass in self.masses()])
            cache.floats = logs, np.array([to_float(index) for index in self.indices])
        logs, indices = cache.floats
        with np.errstate(all="ignore"):
            return mixture_guess(logs + t * indices, indices, 0.0)

    def tilted(self, tilt: arb) -> Sequence[Real]:
        """The masses of the tilted law."""
        if tilt == 1:
            return self.masses()
        weights = [
            mass * raised for mass, raised in zip(self.masses(), powers(tilt, self.indices), strict=True)
        ]
        scale = 1 / ball(total(weights))
        return [weight * scale for weight in weights]

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        reach = rough(bands.log_reach([z.log() for z in points]))
        if points and self._banded_operations(reach) < self._plain_operations:
            return bands.weighted_powers(self.indices, self.masses(), points)
        return list(map(Polynomial(zip(self.indices, self.masses(), strict=True)), points))

    @property
    def _plain_operations(self) -> float:
        length = self.indices[-1] - self.indices[0] + 1
        # A mass by itself takes a power of the point.
        return min(length, (_OPERATIONS_PER_MASS + length.bit_length()) * len(self.indices))

    def _banded_operations(self, reach: float) -> float:
        if len(self.indices) < BANDS_FROM or not math.isfinite(reach):
            return math.inf
        # The moments take some tens of products for each mass, and serve about as many points.
        return len(self.indices) / 2 + bands.operations(self.indices, reach, _OPERATIONS_PER_MASS)

    def operations(self, t: float, angle: float) -> float:
        return min(self._plain_operations, self._banded_operations(math.hypot(t, angle)))

    def length(self, t: float, bits: int, cells: float) -> float:
        return min(cells, self.indices[-1] - self.indices[0] + 1)

    def work(self, t: float, bits: int, cells: float) -> float:
        return 0

    def window_operations(self, t: float) -> float:
        # A window reads each mass once, where a circle reads it at every node.
        return min(self.operations(t, 0), _SHORT_TABLE)

    def listed(self, tilt: arb) -> list[tuple[int, Real]]:
        return list(zip(self.indices, self.tilted(tilt), strict=True))

    def decay(self, tilt: arb) -> dict[int, Real]:
        # |φ|² = 1 − 2·Σ_{i<j} g_i·g_j·(1 − cos (j − i)θ), and any of the pairs may be left out.
        atoms = self.listed(tilt)
        if len(atoms) ** 2 > 2 * _MOST_PAIRS and self.indices[-1] - self.indices[0] < _DENSE_GAP * len(atoms):
            cells = self._cells([mass for _, mass in atoms])
            lags = (arb_poly(cells) * arb_poly(cells[::-1])).coeffs()[len(cells) :]
            return dict(enumerate(lags, 1))
        heaviest = sorted(atoms, key=lambda atom: -rough(atom[1]))[: math.isqrt(2 * _MOST_PAIRS)]
        return gathered((i - j, g * h) for (i, g), (j, h) in itertools.combinations(heaviest, 2))

    def window(self, frame: Frame, tilt: arb) -> Window:
        frame.effort.spend(_SECONDS_PER_MASS * len(self.indices))
        return frame.from_bounds(zip(self.indices, map(frame.floor, self.tilted(tilt)), strict=True))
