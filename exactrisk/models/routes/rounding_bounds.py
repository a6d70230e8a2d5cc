"""What a model's roundings to one unit prove of the model itself. docs/proofs.md derives the bounds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq

from exactrisk.errors import LimitError, UnsupportedError
from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind, from_opposite
from exactrisk.kernels.saddle import LOG_2
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import diverging_sides
from exactrisk.models.routes.level_search import Search, run_searches
from exactrisk.models.routes.moved_amounts import ErrorBounds, Moving
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.enclosures import common
from exactrisk.numbers.exact import HALF, ONE, ZERO
from exactrisk.numbers.real import Real, ball, between, is_finite, lower_end, rough_log, up_to, upper_end

PREMIUMS = ("stop_loss", "shortfall")

# The arithmetic is this many bits finer than what the rounding leaves of a result.
_SPARE_BITS = 4
_FEWEST_BITS = 10
# The usual size of an error is the one with a chance of exp(−3).
_USUAL_NATS = 3
# Windows are made to reach past a point by the error with a chance of exp(−40).
_MARGIN_NATS = 40
# For a value of zero, and the most for any.
_NATS_OF_NOTHING, _MOST_NATS = 200, 10**6
# A search stops at this share of the width that the rounding causes.
_RESOLUTION = fmpq(1, 64)
# Spreading is given up where its errors are this many times those of rounding to the nearest.
_WORST_SPREAD = 4


def measure_between(
    lower: tuple[Model, Effort], higher: tuple[Model, Effort], kind: Kind, points: Sequence[fmpq]
) -> list[Real]:
    """For any total that lies between those of the two models."""
    (down, first), (up, second) = lower, higher
    if kind != "pmf":
        return list(map(between, down._measure(kind, points, first), up._measure(kind, points, second)))
    # S = x needs the lower total at or below x, and the higher one at or above it.
    at_least = zip(up._measure("sf", points, second), up._measure("pmf", points, second), strict=True)
    return [
        up_to(tail + atom - lower)
        for (tail, atom), lower in zip(at_least, down._measure("sf", points, first), strict=True)
    ]


@dataclass
class StandIn(ABC):
    unit: fmpq
    # About the length of the distribution that matters. It sets the bits, which later queries then share.
    width: fmpq

    @property
    def order(self) -> int:
        """The width of a result falls like the unit to this power."""
        return 1

    @property
    def blur(self) -> fmpq:
        """About how far the rounding moves a total."""
        return self.unit

    @cached_property
    def _bits(self) -> int:
        """As many as the unit can repay."""
        left = self.order * math.ceil(rough_log(self.width / self.blur) / LOG_2)
        return max(left + _SPARE_BITS, _FEWEST_BITS)

    def _inner(self, effort: Effort, bits: int | None = None) -> Effort:
        """For a rounded model, which is not rounded again."""
        return effort.at(bits or self._bits, exact=False, method="auto", may_coarsen=False, searching=False)

    @abstractmethod
    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]: ...

    @abstractmethod
    def quantiles(self, levels: Sequence[fmpq], guesses: Sequence[Real], effort: Effort) -> list[Real]:
        """The guesses are ranges in which to look first."""


@dataclass
class BothWays(StandIn):
    """For any model: its total lies between those of its roundings down and up."""

    down: Model
    up: Model

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        inner = self._inner(effort)
        return measure_between((self.down, inner), (self.up, inner), kind, points)

    def quantiles(self, levels: Sequence[fmpq], guesses: Sequence[Real], effort: Effort) -> list[Real]:
        ranges = [(lower_end(guess) - self.unit, upper_end(guess) + self.unit) for guess in guesses]
        ends = []
        for side, model in ((1, self.up), (-1, self.down)):
            searches = [Search(p, side, *own) for p, own in zip(levels, ranges, strict=True)]
            ends.append(run_searches(model, searches, ZERO, self._inner(effort)))
        return list(map(between, *ends))


@dataclass
class Nearby(StandIn):
    """One rounded total S′, whose errors mostly cancel: S − S′ is outside a short range only with a tiny chance."""

    true: Model
    moving: Moving

    def __post_init__(self) -> None:
        self._errors = ErrorBounds(self.moving.errors(self.true), self.unit)
        # Raises here, and not in a query, if the errors cannot be bounded.
        self._blur = sum(self._distances(_USUAL_NATS), ZERO)

    @property
    def order(self) -> int:
        return 2 if self.moving.spreads else 1

    @property
    def blur(self) -> fmpq:
        return self._blur

    @cached_property
    def _model(self) -> Model:
        return self.moving.moved(self.true)

    def _distances(self, nats: int) -> tuple[fmpq, fmpq]:
        """P(S < S′ − first) and P(S > S′ + second) are each at most exp(−nats)."""
        return self._errors.reach(-1, nats).distance, self._errors.reach(1, nats).distance

    @cached_property
    def _margin(self) -> fmpq:
        return max(map(abs, self._distances(_MARGIN_NATS)))

    def _nats(self, size: Real, bits: int) -> int:
        """For a chance that is too small to spoil so many bits of a probability of this size."""
        depth = -rough_log(size) if is_finite(size) else 0
        depth = _NATS_OF_NOTHING if depth == math.inf else min(max(depth, 0), _MOST_NATS)
        return math.ceil(depth + (bits - _SPARE_BITS) * LOG_2)

    def _at(self, kind: Kind, columns: Sequence[Sequence[fmpq]], effort: Effort) -> list[list[Real]]:
        """Several points for each that was asked for, in one batch."""
        found = iter(self._model._measure(kind, [x for column in columns for x in column], effort))
        return [[next(found) for _ in column] for column in columns]

    def measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind == "pmf":
            raise UnsupportedError("a mass needs the roundings both ways")
        inner = self._inner(effort)
        # The second point makes the first window long enough for all that follows.
        pairs = self._at("sf" if SIDE[kind] > 0 else "cdf", [(x, x + self._margin) for x in points], inner)
        sizes = [ball(tail).min(1 - tail) for tail, _ in pairs]
        nats = [self._nats(size, inner.bits) for size in sizes]
        if self.moving.spreads and kind in PREMIUMS:
            return self._by_convex_order(kind, points, nats, inner)
        if kind in PREMIUMS:
            # Without a finite mean the other premium is infinite.
            has_mean = not any(diverging_sides(self.true, 1))
            is_large = [has_mean and tail > HALF for tail, _ in pairs]
            return self._premiums_by_shifts(kind, points, nats, is_large, inner)
        values, is_flat = self._by_shifts(kind, points, nats, inner)
        if is_flat and effort.bits > inner.bits:
            # No mass is seen near the points, so the unit may repay all the bits.
            with suppress(LimitError):
                nats = [self._nats(size, effort.bits) for size in sizes]
                finer, _ = self._by_shifts(kind, points, nats, self._inner(effort, effort.bits))
                return list(map(common, values, finer))
        return values

    def _premiums_by_shifts(
        self,
        kind: Kind,
        points: Sequence[fmpq],
        nats: Sequence[int],
        is_large: Sequence[bool],
        effort: Effort,
    ) -> list[Real]:
        """A shift blurs a premium in proportion to its tail, so a large one comes from the other and the true mean."""
        found: dict[int, Real] = {}
        for own in (kind, OPPOSITE[kind]):
            chosen = [i for i, large in enumerate(is_large) if large == (own != kind)]
            at = [points[i] for i in chosen]
            values, _ = self._by_shifts(own, at, [nats[i] for i in chosen], effort)
            if at and own != kind:
                values = from_opposite(self.true._mean, kind, at, values)
            found |= zip(chosen, values, strict=True)
        return [found[i] for i in range(len(points))]

    def _by_shifts(
        self, kind: Kind, points: Sequence[fmpq], nats: Sequence[int], effort: Effort
    ) -> tuple[list[Real], bool]:
        """The values, and whether those of S′ at both ends of some shift cannot be told apart.

        Except with a chance ε each, S ≥ S′ − a and S ≤ S′ + b. So a quantity of S at x lies between those of S′
        at x − b and x + a, give or take ε for a probability, and E(D − distance)₊ ≤ ε/rate for a premium.
        """
        reaches = [(self._errors.reach(-1, own), self._errors.reach(1, own)) for own in nats]
        shifted = [(x - b.distance, x + a.distance) for x, (a, b) in zip(points, reaches, strict=True)]
        values: list[Real] = []
        is_flat = False
        for own, (a, b), pair in zip(nats, reaches, self._at(kind, shifted, effort), strict=True):
            larger, smaller = pair[:: SIDE[kind]]
            slack = arb(-own).exp() / (min(a.rate, b.rate) if kind in PREMIUMS else ONE)
            values.append(between(ball(smaller - slack).lower().max(0), larger + slack))
            is_flat |= not larger > smaller
        return values, is_flat

    def _by_convex_order(
        self, kind: Kind, points: Sequence[fmpq], nats: Sequence[int], effort: Effort
    ) -> list[Real]:
        """As E(S′ given S) = S, a premium of S′ is the larger, by E(|S′ − x|; x lies between S and S′).

        That is at most r·P(x − r < S′ ≤ x + r) + E(|S − S′|; |S − S′| > r), and the last term is at most 2·r·ε:
        the errors have mean zero, so rate·r ≥ nats ≥ 1, and then D ≤ r·exp(rate·(D − r)).
        """
        radii = [max(self._distances(own)) for own in nats]
        around = [(x - r, x + r) for x, r in zip(points, radii, strict=True)]
        tails = self._at("sf" if SIDE[kind] > 0 else "cdf", around, effort)
        gaps = [
            r * (SIDE[kind] * (left - right) + 2 * arb(-own).exp())
            for r, own, (left, right) in zip(radii, nats, tails, strict=True)
        ]
        premiums = self._model._measure(kind, points, effort)
        return [between((top - gap).lower().max(0), top) for top, gap in zip(premiums, gaps, strict=True)]

    def quantiles(self, levels: Sequence[fmpq], guesses: Sequence[Real], effort: Effort) -> list[Real]:
        """With q′ the quantile of S′, and a, b and ε as for a tail: q′(p − ε) − a ≤ q(p) ≤ q′(p + ε) + b."""
        searches, shifts = [], []
        for level, guess in zip(levels, guesses, strict=True):
            nats = self._nats(min(level, 1 - level), self._bits)
            chance, (a, b) = upper_end(arb(-nats).exp()), self._distances(nats)
            if not 0 < level - chance < level + chance < 1:
                raise LimitError("the level is too near 0 or 1 for rounded amounts")
            # A TVaR reads the same window a margin past the result.
            low, high = lower_end(guess) - b, upper_end(guess) + a + self._margin
            searches += [Search(level + side * chance, side, low, high) for side in (-1, 1)]
            shifts += [-a, b]
        found = run_searches(self._model, searches, self.blur * _RESOLUTION, self._inner(effort))
        ends = [bound + shift for bound, shift in zip(found, shifts, strict=True)]
        return list(map(between, ends[::2], ends[1::2]))


def nearby(model: Model, unit: fmpq | None, scale: fmpq, width: fmpq, for_premiums: bool) -> Nearby | None:
    """The sharpest one that applies. Without a unit the enclosed parts have their own, of about `scale`."""
    try:
        nearest = Nearby(scale, width, model, Moving(unit, spreads=False))
    except UnsupportedError:
        return None
    with suppress(UnsupportedError):
        if for_premiums:
            spread = Nearby(scale, width, model, Moving(unit, spreads=True))
            # Amounts that are all but on the unit move far less to the nearest multiple.
            if spread.blur < _WORST_SPREAD * nearest.blur:
                return spread
    return nearest
