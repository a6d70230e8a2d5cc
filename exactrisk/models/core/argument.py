"""The argument of a transform, so that one formula gives both E z^X and E exp(t·X)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from exactrisk.numbers.elementary import add, exp, log, power
from exactrisk.numbers.exact import ONE, ZERO, Scalar
from exactrisk.numbers.real import is_zero
from exactrisk.numbers.series import Series, constant_term


@dataclass(frozen=True)
class Argument:
    """z, or t = log z. It is kept as it was given, which keeps rational results rational."""

    value: Scalar
    is_exponent: bool
    # The argument is value^factor. Kept apart, a span of 1/2 never asks for a series' square root.
    factor: Scalar = ONE

    @classmethod
    def of_pgf(cls, z: Scalar) -> "Argument":
        return cls(z, False)

    @classmethod
    def of_mgf(cls, t: Scalar) -> "Argument":
        return cls(t, True)

    @property
    def t(self) -> Scalar:
        return (self.value if self.is_exponent else log(self.value)) * self.factor

    def power(self, amount: Scalar) -> Scalar:
        """z^amount."""
        if amount == 0:
            return ONE
        return exp(self.t * amount) if self.is_exponent else power(self.value, self.factor * amount)

    def scaled(self, factor: Scalar) -> "Argument":
        """The argument for X, when this one is for factor·X."""
        return Argument(self.value, self.is_exponent, self.factor * factor)

    @property
    def at_zero(self) -> bool:
        """Whether this is z = 0, or a series around it, whose coefficients are the masses."""
        return not self.is_exponent and is_zero(constant_term(self.value))

    @property
    def at_origin(self) -> bool:
        """Whether this is z = 1, or a series around it; there every transform is exactly 1."""
        centre = constant_term(self.value)
        return isinstance(centre, fmpq) and centre == (ZERO if self.is_exponent else ONE)

    @property
    def terms(self) -> int:
        return len(self.value) if isinstance(self.value, Series) else 1

    def average(self, amounts: Sequence[Scalar], masses: Sequence[Scalar]) -> Scalar:
        """Σ mass·z^amount."""
        if not (self.at_origin and isinstance(self.value, Series)):
            return add([self.power(amount) * mass for amount, mass in zip(amounts, masses, strict=True)])
        moments, weighted = [], list(masses)
        for _ in range(self.terms):
            moments.append(add(weighted))
            weighted = [weight * amount for weight, amount in zip(weighted, amounts, strict=True)]
        return self.from_moments(moments)

    def from_moments(self, moments: Sequence[Scalar]) -> Scalar:
        """The transform at a series around the origin, from the moments of orders 0, 1, 2, …"""
        return self.t.substitute_into([moment / math.factorial(k) for k, moment in enumerate(moments)])
