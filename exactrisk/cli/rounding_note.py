"""What a command says of rounded amounts: one line with the units, and at most one warning."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from flint import fmpq

from exactrisk.errors import PrecisionWarning
from exactrisk.models.combinators.enclosed import has_enclosure
from exactrisk.models.core.model import Model
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.exact import brief, rational_text
from exactrisk.numbers.provenance import noting_units


@dataclass
class RoundingNote:
    model: Model
    # Those that the planner chose, and not the user.
    units: set[fmpq]

    @property
    def is_rounded(self) -> bool:
        return bool(self.units) or has_enclosure(self.model)

    @property
    def members(self) -> dict[str, list[str]]:
        """For a JSON document."""
        return {"rounded_to": list(map(rational_text, sorted(self.units)))} if self.units else {}

    @property
    def line(self) -> str:
        if not self.units:
            return ""
        finest, coarsest = brief(min(self.units)), brief(max(self.units))
        units = f"a unit of {finest}" if finest == coarsest else f"units of {finest} to {coarsest}"
        return f"The amounts were rounded to {units}; the results hold for the amounts as given.\n"

    def tell_on_the_side(self) -> None:
        """For a format that has no place for it."""
        print(self.line, end="", file=sys.stderr)

    def warning(self, asked: Effort) -> str:
        news = f"only the digits and ranges shown are proven, and not all {asked.digits} digits"
        if not self.units:
            return (
                f"{news}: the amounts were rounded both ways to the unit; a finer --unit gives more, "
                "and --rounding nearest gives all for the rounded amounts"
            )
        return (
            f"{news}: the amounts are too fine for the budget of {asked.budget:g} seconds of work; "
            "a larger --budget gives more, and fewer --digits come sooner"
        )


@contextmanager
def noting_rounding(model: Model, asked: Effort) -> Iterator[RoundingNote]:
    """The library would warn for each query apart, and in the words of Python's keywords."""
    caught: list[warnings.WarningMessage] = []
    with noting_units() as units:
        note = RoundingNote(model, units)
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield note
        finally:
            # A message that repeats is shown once.
            for own in caught:
                is_merged = note.is_rounded and issubclass(own.category, PrecisionWarning)
                warnings.warn(
                    note.warning(asked) if is_merged else str(own.message), own.category, stacklevel=1
                )
