"""The result of a check, in the order in which a person wants it."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from exactrisk import display
from exactrisk.audit.judge import Judgement, Verdict
from exactrisk.numbers.exact import rational_text, to_rational
from exactrisk.numbers.real import rough_log

_TRUTH_DIGITS_SHOWN = 18


class Cause(NamedTuple):
    """A hypothesis that the numbers bear out. It is a diagnosis, and unlike the verdict it is not proven."""

    name: str
    evidence: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.name}: {self.evidence}. Remedy: {self.remedy}."


def place(at: Any) -> str:
    return str(at) if at is None or isinstance(at, str) else rational_text(to_rational(at))


def _badness(row: Judgement) -> float:
    return float("inf") if row.relative_error is None else rough_log(row.relative_error._real)


@dataclass(frozen=True)
class Report:
    """`rows` has a `Judgement` for each point, from left to right. A report is true only if it passed."""

    model: str
    what: str
    tolerance: str
    rows: tuple[Judgement, ...]
    causes: tuple[Cause, ...] = ()

    @property
    def verdict(self) -> Verdict:
        verdicts = {row.verdict for row in self.rows}
        if "fail" in verdicts:
            return "fail"
        return "pass" if verdicts == {"pass"} else "undecided"

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    @property
    def failures(self) -> list[Judgement]:
        return [row for row in self.rows if row.verdict == "fail"]

    @property
    def first_failure(self) -> Any:
        """The first point that fails, or None."""
        return self.failures[0].at if self.failures else None

    @property
    def worst(self) -> Judgement:
        """The row with the largest relative error, among the failures if there are any."""
        return max(self.failures or self.rows, key=_badness)

    @property
    def trusted(self) -> tuple[Any, Any] | None:
        """The ends of the longest run of points that all pass."""
        runs = [
            list(run)
            for passes, run in itertools.groupby(self.rows, lambda row: row.verdict == "pass")
            if passes
        ]
        longest = max(runs, key=len, default=None)
        return None if longest is None else (longest[0].at, longest[-1].at)

    def _describe(self, row: Judgement) -> str:
        error = "" if row.relative_error is None else f", relative error {row.relative_error}"
        return f"at {place(row.at)}, {row.value} for a true {row.truth._with_digits(10)}{error}"

    def __str__(self) -> str:
        counts = Counter[str](row.verdict for row in self.rows)
        words = {"fail": "fail", "undecided": "are undecided", "pass": "pass"}
        tally = ", ".join(
            f"{counts[verdict]:,} {word}" for verdict, word in words.items() if verdict in counts
        )
        trusted = "no point" if self.trusted is None else "from {} to {}".format(*map(place, self.trusted))
        lines = [
            f"{self.verdict.upper()}: of {len(self.rows):,} values of {self.what}, {tally} ({self.tolerance})"
        ]
        lines.append(f"Trusted: {trusted}")
        if self.failures:
            lines.append(f"First failure: {self._describe(self.failures[0])}")
        lines.append(f"Worst: {self._describe(self.worst)}")
        for flag, count in Counter(row.flag for row in self.rows if row.flag).items():
            first = next(row.at for row in self.rows if row.flag == flag)
            lines.append(f"Flagged: {count:,} × {flag}, first at {place(first)}")
        if counts["undecided"]:
            lines.append("Undecided: the proven interval of the truth is too wide there to tell")
        if self.failures:
            lines += [f"Cause: {cause}" for cause in self.causes] or ["No known cause."]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        rows = [self.rows[i] for i in display.spread(len(self.rows))]
        cells = [
            (
                place(row.at),
                row.value,
                row.truth._with_digits(_TRUTH_DIGITS_SHOWN),
                row.relative_error,
                row.verdict,
            )
            for row in rows
        ]
        return display.lines(str(self).splitlines()) + display.table(
            ("at", "value", "truth", "relative error", "verdict"), cells
        )
