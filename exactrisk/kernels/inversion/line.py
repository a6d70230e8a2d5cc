"""The inversion integral along a vertical line, for so many claims that the transform soon becomes negligible.

With s_k = σ + 2πik/T, the sum of exp(s_k·x)·Φ(s_k)·s_k^−n/T over all k is Σ_m Q(x + mT)·exp(−σ·m·T), where Q ≥ 0 is
order n. The term with m = 0 is the answer.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from flint import acb, arb, fmpq

from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Part
from exactrisk.kernels.inversion.inverse import PLANNING_BITS, Inverse, seconds_per_product, with_error
from exactrisk.kernels.inversion.quadrature import Rule, Transform
from exactrisk.kernels.inversion.whole import AtPoints
from exactrisk.kernels.polynomial import Polynomial
from exactrisk.numbers.context import working
from exactrisk.numbers.real import INFINITY, Real, total


@dataclass(frozen=True)
class Roughness:
    """What a density needs besides. `share` is any ε from 0 to 1."""

    share: arb
    # Φ(σ) with ε in place of each claim's continuous part.
    at_share: arb
    # No continuous part has a density above this, or a transform above steepness/ω.
    steepness: arb
    # Φ(0) and Φ(2σ), with ε added to each claim's continuous part.
    raised_at_zero: arb
    raised_at_twice: arb


@dataclass(frozen=True)
class LineRule:
    top: fmpq
    rate: arb
    period: arb
    # The nodes k = 0, …, nodes − 1 are evaluated, and |Φ| is at most `skipped` from the last of them on.
    nodes: int
    skipped: arb
    # A bound on Φ(2σ).
    at_twice: arb
    # The width of a uniform term that is added to make the series converge.
    blur: arb
    roughness: Roughness
    precision: int


class Line(Inverse):
    def __init__(self, describe: Callable[[], Part], rule: LineRule, quadratures: Mapping[Ray, Rule]) -> None:
        self.top, self._rule = rule.top, rule
        with working(rule.precision):
            self._spacing = 2 * arb.pi() / rule.period
            self._points = [acb(rule.rate, k * self._spacing) for k in range(rule.nodes)]
            transforms = {ray: Transform(own).at for ray, own in quadratures.items()}
            self._values = AtPoints(self._points, transforms).of(describe())
        self._sums: dict[int, tuple[Polynomial, arb]] = {}

    def _sum(self, order: int) -> tuple[Polynomial, arb]:
        """The terms as a polynomial in exp(2πix/T), and Σ |s·term|. Node −k is conjugate to node k."""
        if order not in self._sums:
            with working(self._rule.precision):
                terms = [
                    value / s**order * (2 if k else 1) / self._rule.period
                    for k, (s, value) in enumerate(zip(self._points, self._values, strict=True))
                ]
                slope = sum((abs(s * term) for s, term in zip(self._points, terms, strict=True)), arb(0))
                self._sums[order] = Polynomial(enumerate(terms)), slope
        return self._sums[order]

    def _aliased(self, order: int, x: arb) -> arb:
        """Q(v) ≤ exp(r·v)·Φ(r)·r^(1−n) for any r > 0: a small r bounds the terms with m > 0, and 2σ the others."""
        rule = self._rule
        slow, fast = 1 / arb(self.top), 2 * rule.rate
        if not rule.rate > slow:
            return INFINITY
        later = (slow * x).exp() / ((rule.rate - slow) * rule.period).expm1()
        earlier = (fast * x).exp() / (rule.rate * rule.period).expm1()
        if order:
            return later * slow ** (1 - order) + earlier * rule.at_twice * fast ** (1 - order)
        # A tilted convolution is at most one factor's peak times the masses of the others. With ε added to
        # each mass, that one factor's is at least ε.
        rough = rule.roughness
        return (
            (later * rough.raised_at_zero + earlier * rough.raised_at_twice) * rough.steepness / rough.share
        )

    def _density_errors(self, x: fmpq) -> dict[str, arb]:
        """The terms with two continuous claims or more fall like (steepness/ω)². The others are small."""
        rule, rough = self._rule, self._rule.roughness
        growth, few = (rule.rate * x).exp(), rough.at_share / rough.share
        knee = rough.steepness / rough.share + self._spacing
        skipped = (rule.skipped + few + rough.at_share) * (knee + self._spacing) / arb.pi()
        return {
            "aliasing": self._aliased(0, arb(x)),
            "skipped nodes": growth * skipped,
            "few claims": growth * few * (rough.steepness + rule.nodes * self._spacing / arb.pi()),
        }

    def errors(self, order: int, x: fmpq) -> dict[str, arb]:
        if order == 0:
            return self._density_errors(x)
        # With a uniform term U up to `blur`, Q is between that of S + U at x and at x + blur. U's transform is at
        # most min(1, 2/|s·blur|), and within |s|·blur of 1.
        rule = self._rule
        last, growth = (rule.nodes - 1) * self._spacing, (rule.rate * (x + rule.blur)).exp()
        harmonic = 1 + (2 / (rule.blur * last)).max(1).log()
        return {
            "aliasing": self._aliased(order, x + rule.blur),
            "skipped nodes": growth * rule.skipped * harmonic * last ** (1 - order) / arb.pi(),
            "blur": growth * 2 * rule.blur * self._sum(order)[1],
        }

    def read(self, order: int, points: Sequence[fmpq]) -> list[Real]:
        rule = self._rule
        with working(rule.precision):
            terms = self._sum(order)[0]
            values = [terms(acb(0, self._spacing * x).exp()).real * (rule.rate * x).exp() for x in points]
        with working(PLANNING_BITS):
            errors = [total(self.errors(order, x).values()) for x in points]
        with working(rule.precision):
            return list(map(with_error, values, errors))

    def atoms(self) -> list[tuple[fmpq, Real]]:
        return []

    def seconds_to_read(self, points: int) -> float:
        return points * (self._rule.nodes + 200) * seconds_per_product(self._rule.precision)
