"""Sundt and Dhaene (1995)."""

from collections.abc import Sequence
from functools import partial

from flint import fmpq

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.kernels.kinds import Kind
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.lattice import INTEGERS
from exactrisk.models.core.law import ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.tails import LIGHT, Tail, Tails
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.exact import ZERO, Scalar, is_symbolic
from exactrisk.numbers.series import Series
from exactrisk.symbolic.request import Request, entry
from exactrisk.theory.sundt_dhaene import Claims, checked

_SOURCE = "Sundt and Dhaene (1995)"
_DIFFERENCE = "E(S_p − x)₊ − E(S_q − x)₊"


class _AnyCount(Model):
    """A count of which the mean and the masses are symbols."""

    def __init__(self, ask: Request, letter: str) -> None:
        self._request, self._letter = ask, letter

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._letter, self._mean()), {}

    @property
    def _symbols(self) -> frozenset[str]:
        return frozenset(self._letter)

    def _tails(self) -> Tails:
        """Only the mean is known to be finite, and nothing here asks for more."""
        return Tails(LIGHT, Tail(heavy_if=True, index=fmpq(2), is_subexponential=False))

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _find_lattice(self) -> Lattice:
        return INTEGERS

    def _mean(self) -> Scalar:
        return self._request.symbol(f"mu_{self._letter}", f"the mean of the count {self._letter}")

    def _transform(self, argument: Argument) -> Scalar:
        meaning = f"P(N = {{}}) for the count {self._letter}"
        return Series(
            [
                self._request.symbol(f"{self._letter}_{n}", meaning.format(n), nonnegative=True)
                for n in range(argument.terms)
            ]
        )


class _AnyClaims(Model):
    """Claims of which the mean and the premiums at the one retention are symbols."""

    def __init__(self, ask: Request) -> None:
        self._request = ask

    def _constructor_arguments(self) -> ConstructorArguments:
        return (), {}

    def _tails(self) -> Tails:
        """Only the mean is known to be finite, and nothing here asks for more."""
        return Tails(LIGHT, Tail(heavy_if=True, index=fmpq(2), is_subexponential=False))

    def _ends(self) -> Support:
        return Support(ZERO, None)

    def _mean(self) -> Scalar:
        return self._request.symbol("mu_h", "the mean claim")

    def _transform(self, argument: Argument) -> Scalar:
        raise UnsupportedError("these claims are known by their premiums only")

    def _premium(self, claims: int) -> Scalar:
        return self._request.symbol(
            f"Pi_{claims}", f"E(X_1 + … + X_n − x)₊ for n = {claims}", nonnegative=True
        )

    def _measure(self, kind: Kind, points: Sequence[fmpq], effort: object) -> list[Scalar]:
        return [x - self._mean() + self._premium(1) for x in points]


class _AnyPremiums(Claims):
    def premium(self, claims: int) -> Scalar:
        assert isinstance(self.severity, _AnyClaims)
        return self.severity._premium(claims) if claims else ZERO


def _ingredients(ask: Request) -> tuple[Claims, Model, Model, int]:
    p, q = (ask.model(role) or _AnyCount(ask, letter) for role, letter in (("model", "p"), ("against", "q")))
    severity, x, order = (
        ask.model("claims"),
        ask.symbol("x", "the retention", nonnegative=True),
        ask.order(2, 12),
    )
    ask.require(
        f"S_p and S_q have the counts p and q and the same claims, which are not negative; the order is {order}"
    )
    checked([count for count in (p, q) if not isinstance(count, _AnyCount)], severity or p, x)
    if severity is None:
        return _AnyPremiums(_AnyClaims(ask), x, current_effort()), p, q, order
    if severity._lattice is not None and is_symbolic(x):
        raise InputError(
            "with claims on a lattice the retention must be a number: give --at, or x= in Python"
        )
    return Claims(severity, x, current_effort()), p, q, order


def _bound(side: int, ask: Request) -> Scalar:
    claims, p, q, order = _ingredients(ask)
    return claims.bounds(p, q, order)[side]


entry(
    "stop-loss-upper",
    "B_r, above the difference of two premiums",
    _DIFFERENCE,
    "≤",
    f"{_SOURCE}, (2) and Theorem 1",
)(partial(_bound, 1))
entry(
    "stop-loss-lower",
    "−B_r with the counts exchanged, below that difference",
    _DIFFERENCE,
    "≥",
    f"{_SOURCE}, Theorem 1",
)(partial(_bound, 0))


@entry("stop-loss-gap", "The distance between those two bounds", "D_r", "=", f"{_SOURCE}, (5)")
def _(ask: Request) -> Scalar:
    claims, p, q, order = _ingredients(ask)
    return claims.gap(p, q, order)
