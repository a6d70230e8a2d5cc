"""`Node`: a law on the integers, as the algorithms see it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from flint import acb, arb

from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.random_sums import general_sum
from exactrisk.kernels.window import Frame, Window
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import Imprecise, Real, ball
from exactrisk.numbers.series import Series, coefficients

Cache = TypeVar("Cache")


class Guess(NamedTuple):
    """log E exp(t·K) and its first two derivatives, in floats. They steer; they never prove."""

    log_mgf: float
    mean: float
    variance: float

    @property
    def is_finite(self) -> bool:
        return all(map(math.isfinite, self))


DIVERGENT = Guess(math.inf, math.inf, math.inf)


class Diverges(Imprecise):
    """A generating function was evaluated where its series is known to diverge."""


def gathered(weights: Iterable[tuple[int, Real]]) -> dict[int, Real]:
    """Weights of 1 − cos aθ, added up by |a|."""
    found: dict[int, Real] = {}
    for a, weight in weights:
        if a:
            found[abs(a)] = found.get(abs(a), ZERO) + weight
    return found


class Node(ABC):
    """All mass lies from `low` to `high`; None means no end on that side.

    Tilting by s > 0 means the law f(k)·s^k / pgf(s). A tilt may be a ball; the result then
    holds for every s in it.
    """

    low: int | None
    high: int | None
    # Whether this law and all its parts live on 0, 1, 2, …, so that windows can have a cap.
    nonnegative: bool

    @abstractmethod
    def pgf(self, z: Scalar) -> Scalar:
        """E z^K, for a number, a ball or any carrier."""

    @abstractmethod
    def guess(self, t: float) -> Guess: ...

    @abstractmethod
    def window(self, frame: Frame, tilt: arb) -> Window:
        """Lower bounds on the tilted law."""

    def random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        """Lower bounds on the law of a sum of K terms, K having the tilted law."""
        return general_sum(frame, self.window(frame.with_cap(None), tilt), term)

    def pgf_at_all(self, points: Sequence[acb]) -> list[acb]:
        """G at complex points, all within a circle on which it converges."""
        return [acb(self.pgf(z)) for z in points]

    def operations(self, t: float, angle: float) -> float:
        """A guess of the work of `pgf_at_all` for each point exp(t + iθ), with θ up to `angle`."""
        return 10

    def length(self, t: float, bits: int, cells: float) -> float:
        """A low guess of the length of this law's window at the tilt exp(t), where none is over `cells`."""
        spread = 2 * math.sqrt(2 * bits * math.log(2) * max(self.guess(t).variance, 0)) + 1
        if self.low is not None and self.high is not None:
            cells = min(cells, self.high - self.low + 1)
        return min(cells, spread)

    def work(self, t: float, bits: int, cells: float) -> float:
        """A low guess of the summed lengths of the products that this window takes."""
        return self.length(t, bits, cells)

    def random_sum_work(self, t: float, bits: int, term: float, whole: float) -> float:
        """The same for `random_sum`, from the lengths of the term's window and of the result."""
        return 2 * whole

    def window_operations(self, t: float) -> float:
        """As many of `operations` as also slow a window down."""
        return self.operations(t, 0)

    def decay(self, tilt: arb) -> dict[int, Real]:
        """Weights w_a ≥ 0 with |G(s·e^iθ)| ≤ G(s)·exp(−Σ w_a·(1 − cos aθ)) for all θ. None at all is true."""
        return {1: self.damping(tilt)} if self.nonnegative else {}

    def damping(self, tilt: arb) -> Real:
        """For a count, a c ≥ 0 with |G(s·h)| ≤ G(s)·exp(−c·(1 − Re h)) for all |h| ≤ 1."""
        return ZERO

    def listed(self, tilt: arb) -> list[tuple[int, Real]]:
        """Any part of the tilted law, as (index, mass)."""
        return []

    def closed_form(self, kind: Kind, points: Sequence[int]) -> list[Real] | None:
        """The quantity at rising points inside the support, for a law that has a formula for it."""
        return None

    def mean(self) -> Real:
        mean: Real = coefficients(self.pgf(Series.variable(ONE, 2)), 2)[1]
        return mean

    def norm(self, tilt: arb) -> arb:
        """pgf(tilt), as a ball that is known to be positive."""
        value = ball(self.pgf(ONE if tilt == 1 else tilt))
        if not (value > 0 and value.is_finite()):
            raise Imprecise
        return value

    @cached_property
    def _caches(self) -> dict[type, Any]:
        return {}

    def cache(self, declared: type[Cache]) -> Cache:
        """This law's one instance of a dataclass, which holds work that later queries can use again.

        Each algorithm declares its own beside its code, with a default for every field. Caches are not pickled.
        """
        found: Cache | None = self._caches.get(declared)
        if found is None:
            found = self._caches.setdefault(declared, declared())
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_caches"}
