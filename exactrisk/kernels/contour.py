"""The trapezoid rule for Cauchy's integral, with its errors. docs/proofs.md derives them.

A quantity Q ≥ 0 has Σ Q(k)·z^k = G(z)·W(z). The mean of G·W·z^−k over M equally spaced points of the
circle |z| = s is Σ_m Q(k + mM)·s^(mM), and its term for m = 0 is Q(k).
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, fmpq

from exactrisk.kernels.kinds import OPPOSITE, SIDE, Kind, from_opposite
from exactrisk.kernels.node import Node
from exactrisk.kernels.peaks import turn
from exactrisk.kernels.polynomial import Polynomial
from exactrisk.numbers.context import ROUGH_BITS, working
from exactrisk.numbers.elementary import power
from exactrisk.numbers.real import Imprecise, Real, ball, plus_minus, up_to


@dataclass(frozen=True)
class Rule:
    """An odd number of nodes on the circle of radius `tilt`, between two circles that bound the aliasing.

    At each node j ≤ size/2 that is not among `nodes`, |G| is proven to be at most exp(−goal)·G(tilt).
    """

    tilt: arb
    inner: arb
    outer: arb
    size: int
    nodes: Sequence[int]
    goal: int
    precision: int
    # Guesses of the tilted law's mean and standard deviation.
    centre: float
    deviation: float


def _weight(kind: Kind, z: Any) -> Any:
    """W(z): outside the unit circle for the quantities that look right, and inside it for the others."""
    if kind == "pmf":
        return 1
    return SIDE[kind] / (z - 1) if kind in ("cdf", "sf") else z / ((z - 1) * (z - 1))


def _norms(node: Node, rule: Rule) -> list[arb]:
    """G at the three radii, which also proves that it converges on the circle. Few bits usually do."""
    radii = rule.tilt, rule.inner, rule.outer
    with working(max(rule.precision - 3 * rule.goal // 2, ROUGH_BITS)), suppress(Imprecise):
        return [node.norm(radius) for radius in radii]
    with working(rule.precision):
        return [node.norm(radius) for radius in radii]


class Circle:
    """G at a rule's nodes, from which any quantity at any point can be read."""

    def __init__(self, node: Node, rule: Rule) -> None:
        if not (0 < rule.inner < rule.tilt < rule.outer and (rule.inner > 1 or rule.outer < 1)):
            raise Imprecise
        self.rule, self.side = rule, 1 if rule.inner > 1 else -1
        self._sums: dict[Kind, Polynomial] = {}
        with working(rule.precision):
            self._points = [turn(fmpq(j, rule.size)) * rule.tilt for j in rule.nodes]
            self._values = node.pgf_at_all(self._points)
        self._norms = _norms(node, rule)

    def _sum(self, kind: Kind) -> Polynomial:
        """Nodes j and size − j are conjugate, so each j > 0 counts twice in the real part."""
        if kind not in self._sums:
            self._sums[kind] = Polynomial(
                (j, value * _weight(kind, z) * acb(2 if j else 1) / self.rule.size)
                for j, z, value in zip(self.rule.nodes, self._points, self._values, strict=True)
            )
        return self._sums[kind]

    def _enclose(self, kind: Kind, points: Sequence[int]) -> list[Real]:
        rule, nodes = self.rule, self._sum(kind)
        s, inner, outer = radii = rule.tilt, rule.inner, rule.outer
        on_axis, on_inner, on_outer = (g * _weight(kind, r) for g, r in zip(self._norms, radii, strict=True))
        # W has no negative coefficient, so |W| ≤ W(s); the skipped nodes are fewer than `size`.
        share_skipped = 1 if len(rule.nodes) <= rule.size // 2 else 0
        skipped = plus_minus(on_axis * arb(-rule.goal).exp() * share_skipped)
        # For r > s, Σ_{m≥1} Q(k + mM)·s^(mM) ≤ (s/r)^M·G(r)·W(r)·r^−k; and likewise for m ≤ −1 with r < s.
        above, below = on_outer * power(s / outer, rule.size), on_inner * power(inner / s, rule.size)
        results: list[Real] = []
        for k in points:
            mean = nodes(turn(fmpq(-k % rule.size, rule.size))).real + skipped
            aliased = above * power(outer, -k) + below * power(inner, -k)
            results.append(mean * ball(power(s, -k)) - up_to(aliased))
        return results

    def read(self, node: Node, kind: Kind, points: Sequence[int]) -> list[Real]:
        """Enclosures, which are narrow at points near the tilted mean."""
        with working(self.rule.precision):
            if SIDE[kind] in (0, self.side):
                return self._enclose(kind, points)
            return from_opposite(node.mean, kind, points, self._enclose(OPPOSITE[kind], points))
