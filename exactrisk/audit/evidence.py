"""A failed check as arrays of doubles, for testing hypotheses on. Nothing here bears on a verdict."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactrisk.audit.claims import Claim
from exactrisk.audit.judge import Judgement
from exactrisk.audit.report import place
from exactrisk.errors import ExactRiskError
from exactrisk.models.core.model import Model
from exactrisk.models.core.queries import ask
from exactrisk.numbers.context import working
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.real import rough, rough_log

Floats = NDArray[np.float64]

_SAMPLE = 12
# Enough that an error keeps its digits when the truth is taken from a claim.
_ERROR_BITS = 256
# An error this many times the noise is telling, and another quantity must explain all but this part of it.
_TELLING = 100
_UNEXPLAINED = 0.01
# The relative difference at which two values match.
_MATCH = 1e-6


class Evidence:
    def __init__(
        self,
        model: Model,
        what: str,
        points: Sequence[Any],
        claims: Sequence[Claim],
        rows: Sequence[Judgement],
    ) -> None:
        self.model, self.what, self.points, self.claims, self.rows = model, what, points, claims, rows
        self.values = np.array([claim.as_float for claim in claims])
        self.failed = np.array([row.verdict == "fail" for row in rows])
        with working(_ERROR_BITS):
            truths = [row.truth._real for row in rows]
            self.truths = np.array([rough(truth) for truth in truths])
            self.log2_truths = np.array([rough_log(truth) for truth in truths]) / math.log(2)
            pairs = zip(claims, truths, strict=True)
            self.errors = np.array(
                [rough(c.number - t) if isinstance(c.number, fmpq) else math.nan for c, t in pairs]
            )
        self.units = np.array(
            [rough(claim.unit) if claim.unit and claim.is_printed else 0 for claim in claims]
        )
        self.relative = self.errors / np.abs(self.truths)
        self.format = min((claim.format for claim in claims), key=lambda own: own.precision)
        # The rounding error that a sum of probabilities picks up in this format.
        self.noise = 2.0 ** (10 - min(self.format.precision, 1000))
        lattice = model._lattice
        self.span = lattice.span if lattice and lattice.span else None

    def at(self, index: Any) -> str:
        return place(self.rows[int(index)].at)

    @staticmethod
    def first(mask: NDArray[np.bool_]) -> int:
        return int(np.argmax(mask))

    def ask(self, what: str, points: Sequence[Any], model: Model | None = None) -> Floats:
        with quietly():
            return np.array(
                [float(value) for value in ask(model or self.model, what, points, digits=14, budget=1)]
            )

    def explained_by(self, other: Callable[[list[Any]], Floats]) -> str | None:
        """Evidence that the failing values are those of another quantity, if they are."""
        slack = self.noise * np.maximum(np.abs(self.values), 1) + self.units
        telling = np.flatnonzero(self.failed & (np.abs(self.errors) > _TELLING * slack))
        if not len(telling):
            return None
        # The body of the distribution says most, and is the cheapest to compute.
        telling = np.sort(telling[np.argsort(-np.abs(self.errors[telling]), kind="stable")[: 40 * _SAMPLE]])
        passing = np.flatnonzero(~self.failed & (np.abs(self.values) > 1e-6))[:1]
        chosen = np.union1d(telling[np.linspace(0, len(telling) - 1, _SAMPLE).astype(int)], passing)
        try:
            misses = np.abs(other([self.points[i] for i in chosen]) - self.values[chosen])
        except ExactRiskError:
            return None
        close = misses <= _MATCH * np.abs(self.values[chosen]) + slack[chosen]
        closer = (misses <= _UNEXPLAINED * np.abs(self.errors[chosen])) | ~self.failed[chosen]
        if (close & closer).all():
            return (
                f"all {len(chosen)} values that were tried match" if len(chosen) > 1 else "the value matches"
            )
        return None
