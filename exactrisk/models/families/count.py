"""The base of the standard claim counts. A new family supplies the formulas that are abstract here."""

from abc import abstractmethod
from typing import ClassVar

from flint import arb, fmpq

from exactrisk.kernels.family import Family
from exactrisk.kernels.node import Diverges, Node
from exactrisk.kernels.window import Frame, Window
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import INTEGERS
from exactrisk.models.core.law import Lattice
from exactrisk.models.core.model import Model
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.numbers.cases import holds
from exactrisk.numbers.elementary import exp, log
from exactrisk.numbers.exact import ONE, Scalar, is_symbolic
from exactrisk.numbers.real import Real
from exactrisk.numbers.series import constant_term


def within_radius(rest: Scalar) -> Scalar:
    """1 − z/radius, refused where it shows z to be at or past the radius of convergence."""
    centre = constant_term(rest)
    if (isinstance(centre, fmpq | arb) or is_symbolic(centre)) and holds(centre <= 0):
        raise Diverges
    return rest


class Count(Model):
    """A family states its generating function once, as `_pgf` or as `_log_pgf`.

    That formula is evaluated on rationals, balls, series and symbols alike.
    """

    _in_scipy: ClassVar[Counterpart | None] = None

    def _pgf(self, z: Scalar) -> Scalar:
        return exp(self._log_pgf(z))

    def _log_pgf(self, z: Scalar) -> Scalar:
        return log(self._pgf(z))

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

    def _transform(self, argument: Argument) -> Scalar:
        return self._pgf(argument.power(ONE))

    def _log_transform(self, argument: Argument) -> Scalar:
        return self._log_pgf(argument.power(ONE))

    def _find_lattice(self) -> Lattice:
        return INTEGERS

    def _make_node(self) -> Node:
        low, high = self._support
        return Family(self, int(low or 0), None if high is None else int(high))
