"""The base of the counts whose masses obey Panjer's recursion. Their formulas make them quick at any size."""

from abc import abstractmethod

from flint import arb, fmpq

from exactrisk.kernels.family import Family
from exactrisk.kernels.node import Node
from exactrisk.kernels.window import Frame, Window
from exactrisk.models.families.count import Count
from exactrisk.numbers.exact import Scalar
from exactrisk.numbers.real import Real, RealOrFormula


class PanjerCount(Count):
    @abstractmethod
    def _recursion(self) -> tuple[fmpq, fmpq]:
        """a and b of f(k) = (a + b/k)·f(k − 1)."""

    @abstractmethod
    def _log_mass(self, k: int) -> arb: ...

    @abstractmethod
    def _both_tails_at(self, k: int) -> tuple[Real, Real]:
        """P(N ≤ k) and P(N > k), each with relative accuracy, for k in the support and below its top."""

    @abstractmethod
    def _random_sum(self, frame: Frame, tilt: arb, term: Window) -> Window:
        """The window of a sum of N terms, N having the tilted law."""

    def _radius(self) -> RealOrFormula | None:
        # The ratio of neighbouring masses tends to a.
        a, _ = self._recursion()
        return 1 / a if a > 0 else None

    def _convergent(self, z: Scalar) -> Scalar:
        """The class is just four laws. Those with a radius diverge at it, so they say so with `within_radius`."""
        return z

    def _make_node(self) -> Node:
        return Family(self, *self._index_ends)
