"""The FFT method in NumPy's single or double precision, with or without exponential tilting."""

from typing import Any

import numpy as np

from exactrisk.audit.claims import BINARY32, BINARY64, Binary
from exactrisk.audit.recursions import given
from exactrisk.errors import UnsupportedError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.carrier import Carrier
from exactrisk.numbers.exact import Scalar


class Spectrum(Carrier):
    """A transform at all the roots of unity, to be put into a generating function."""

    def __init__(self, values: Any) -> None:
        self.values = values

    def __add__(self, other: Scalar) -> "Spectrum":
        return Spectrum(self.values + (other.values if isinstance(other, Spectrum) else float(other)))

    def __mul__(self, other: Scalar) -> "Spectrum":
        return Spectrum(self.values * (other.values if isinstance(other, Spectrum) else float(other)))

    def __pow__(self, exponent: Scalar) -> "Spectrum":
        return Spectrum(self.values ** (int(exponent) if exponent.q == 1 else float(exponent)))

    def exp(self) -> "Spectrum":
        return Spectrum(np.exp(self.values))

    def log(self) -> "Spectrum":
        return Spectrum(np.log(self.values))


def fft_masses(model: Model, step: Any, size: int, own: Binary, tilted: bool) -> list[Any]:
    """Masses on a grid of `size` points. The tilt damps the grid's end by exp(−20), or exp(−10) in singles."""
    if own not in (BINARY32, BINARY64):
        raise UnsupportedError("the FFT runs in binary32 and binary64 only")
    kind: Any = np.float32 if own == BINARY32 else np.float64
    nats = 10 if own == BINARY32 else 20
    decay = np.exp(np.arange(size, dtype=kind) * kind(-nats / size if tilted else 0))
    outer, inner = (
        (model._count, model._severity) if isinstance(model, Compound) else (model, Discrete({step: 1}))
    )
    claims = np.zeros(size, dtype=kind)
    masses = given(inner, step, size)
    claims[: len(masses)] = list(map(float, masses))
    argument = Argument.of_pgf(Spectrum(np.fft.rfft(claims * decay)))
    with np.errstate(all="ignore"):
        spectrum = argument.value * 0 + outer._transform(
            argument if outer is not model else argument.scaled(1 / step)
        )
        return list(map(float, np.fft.irfft(spectrum.values, size).astype(kind) / decay))
