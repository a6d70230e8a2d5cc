"""How heavy a tail is. Every model declares this for both sides; there is no default."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from exactrisk.numbers.cases import holds, holds_or_is_refused, is_proven
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.exact import Parameter


@dataclass(frozen=True)
class Tail:
    """Use `LIGHT`, `SUBEXPONENTIAL` or `power_tail` to declare one."""

    # When no exponential moment is finite: True, False, or a comparison of symbols.
    heavy_if: Any
    # The moments are finite below this order and infinite from it on. None if all are finite.
    index: Parameter | None
    # Whether, where the tail is heavy, it and its integral are known to be subexponential.
    is_subexponential: bool

    @property
    def is_heavy(self) -> bool:
        """A constructor cannot make cases, so there an open answer is "no", and formulas must ask again."""
        return holds(self.heavy_if) if wants_formulas() else is_proven(self.heavy_if)

    def diverges(self, order: int) -> bool:
        """Whether the moment of this order is infinite."""
        return self.index is not None and holds_or_is_refused(self.index <= order)


class Tails(NamedTuple):
    left: Tail
    right: Tail


LIGHT = Tail(heavy_if=False, index=None, is_subexponential=False)
"""Some exponential moment is finite, as where the support ends."""

SUBEXPONENTIAL = Tail(heavy_if=True, index=None, is_subexponential=True)
"""Every moment is finite but no exponential one, as for the lognormal law."""

BOTH_LIGHT = Tails(LIGHT, LIGHT)


def power_tail(index: Parameter) -> Tail:
    """Regularly varying, like x^−index, with an infinite moment of that order."""
    return Tail(heavy_if=True, index=index, is_subexponential=True)


def heaviest(tails: Iterable[Tail]) -> Tail:
    """The tail of a sum or a mixture, which has a moment where all its parts do. It claims no more than that."""
    heavy_if: Any = False
    least = None
    for tail in tails:
        heavy_if = heavy_if | tail.heavy_if
        if tail.index is not None and (least is None or holds_or_is_refused(tail.index < least)):
            least = tail.index
    return Tail(heavy_if, least, is_subexponential=False)
