"""The base of the claim counts. A family states its generating function, where that converges, its ends and tails."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from flint import arb, fmpq

from exactrisk.kernels.generated import Generated, HeavyGenerated
from exactrisk.kernels.kinds import Kind
from exactrisk.kernels.node import Diverges, Node
from exactrisk.kernels.one_sided import series_from_below
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import INTEGERS, measure_on_lattice
from exactrisk.models.core.law import Lattice
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import require_finite
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.numbers.cases import holds
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import exp, log
from exactrisk.numbers.exact import ONE, Parameter, Scalar, is_symbolic
from exactrisk.numbers.real import Imprecise, Real, RealOrFormula
from exactrisk.numbers.series import Series, constant_term


def within_radius(rest: Scalar) -> Scalar:
    """1 − z/radius, for a transform that is infinite from its radius of convergence on."""
    centre = constant_term(rest)
    if (isinstance(centre, fmpq | arb) or is_symbolic(centre)) and holds(centre <= 0):
        raise Diverges
    return rest


class Pole(NamedTuple):
    """The generating function is (p/(1 − (1 − p)·z))^size, as Sundt's asymptotic forms need."""

    size: Parameter
    p: Parameter


class Count(Model):
    """A family states its generating function once, as `_pgf` or as `_log_pgf`.

    That formula is evaluated on rationals, balls, series and symbols alike. At complex points inside the
    radius, the principal branches of its powers and logarithms must give the function itself.
    """

    _in_scipy: ClassVar[Counterpart | None] = None

    def _pgf(self, z: Scalar) -> Scalar:
        if type(self)._log_pgf is Count._log_pgf:
            raise NotImplementedError(f"{type(self).__name__} must state _pgf or _log_pgf")
        return exp(self._log_pgf(z))

    def _log_pgf(self, z: Scalar) -> Scalar:
        return log(self._pgf(z))

    @abstractmethod
    def _radius(self) -> RealOrFormula | None:
        """Past this the generating function diverges, whatever its formula gives. None if it never does.

        It is 1 for a heavy tail. A function that is infinite at the radius itself also uses `within_radius`.
        """

    def _pole(self) -> Pole | None:
        """For a count that is known to be negative binomial."""
        return None

    def _convergent(self, z: Scalar) -> Scalar:
        """z, unless it is a real number, or a series around one, that may be past the radius."""
        centre, radius = constant_term(z), self._radius()
        if radius is None or not (isinstance(centre, fmpq | arb) or is_symbolic(centre)):
            return z
        if holds(abs(centre) > radius):
            raise Diverges
        is_ball = isinstance(centre, arb) or isinstance(radius, arb)
        if is_ball and not abs(centre) <= radius:
            raise Imprecise
        return z

    @property
    def _is_heavy(self) -> bool:
        return self._tails().right.is_heavy

    def _transform(self, argument: Argument) -> Scalar:
        z = argument.power(ONE)
        if not (argument.at_origin and self._is_heavy):
            return self._pgf(self._convergent(z))
        require_finite(self, argument.terms - 1)
        return series_from_below(self._pgf, z) if isinstance(z, Series) and len(z) > 1 else ONE

    def _log_transform(self, argument: Argument) -> Scalar:
        if argument.at_origin and self._is_heavy:
            return log(self._transform_at(argument))
        return self._log_pgf(self._convergent(argument.power(ONE)))

    def _find_lattice(self) -> Lattice:
        return INTEGERS

    @property
    def _index_ends(self) -> tuple[int, int | None]:
        low, high = self._support
        return int(low or 0), None if high is None else int(high)

    def _make_node(self) -> Node:
        return (HeavyGenerated if self._is_heavy else Generated)(self, *self._index_ends)

    # No tilt can be aimed at a heavy tail. The routes take such a count for an endless table, which they cut.

    @property
    def _has_endless_table(self) -> bool:
        return self._is_heavy

    @property
    def _table_length(self) -> float:
        return math.inf if self._is_heavy else 0

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        if not self._is_heavy:
            return None
        return measure_on_lattice(self, kind, points, effort.at(effort.bits, method="auto"))
