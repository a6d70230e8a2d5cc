"""`Selection`: the rows and columns of a sheet that make the model, and their numbers."""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import itemgetter, mul
from typing import Any

from exactrisk.errors import InputError, InputWarning
from exactrisk.io import columns
from exactrisk.io.formats import Choice
from exactrisk.io.headings import has_role, wording
from exactrisk.io.layout import Layout, cell_text, option_hint
from exactrisk.io.number_format import BadCell, Cell
from exactrisk.numbers.exact import ONE, shorten
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Integers, Rationals, integers, plus, times

Tally = Mapping[tuple[Cell, ...], int]


def _conditions(layout: Layout) -> dict[int, str]:
    """From a mapping, or from text such as "SampleType=2,SummaryId=1"."""
    given: Any = layout.names.get("where", {})
    if isinstance(given, str) and all("=" in part for part in given.split(",")):
        pairs = [part.split("=", 1) for part in given.split(",")]
    elif isinstance(given, Mapping):
        pairs = [list(pair) for pair in given.items()]
    else:
        raise InputError(f"rows are chosen by COLUMN=VALUE, and not by {shorten(repr(given))}")
    found = {layout.sheet.named(name): cell_text(value) for name, value in pairs}
    if len(found) < len(pairs):
        raise InputError("rows are chosen by one value for each column, and a column is given twice")
    return found


class Selection:
    """The distinct rows of some columns, with how often each occurs.

    Of a column among the `complements`, 1 less its number is taken. The cells of `labels` are kept as they are.
    """

    def __init__(
        self,
        layout: Layout,
        roles: dict[str, list[int]],
        complements: Collection[int] = (),
        labels: Sequence[int] = (),
    ) -> None:
        self.layout, self.sheet, self.complements = layout, layout.sheet, complements
        self.roles = {role: own for role, own in roles.items() if own}
        used = [column for own in self.roles.values() for column in own]
        if len(set(used)) < len(used):
            twice = next(column for column in used if used.count(column) > 1)
            raise InputError(
                f"{self.sheet.name}: the column {self.sheet.label(twice)} is used for two things"
            )
        self.chosen = _conditions(layout)
        choices = {i: own for own in layout.format.choices for i in layout.like(own.column) if i not in used}
        self._columns = list(dict.fromkeys([*used, *labels, *self.chosen, *choices]))
        self.sheet.use(used)
        if not layout.ignores_title:
            self.sheet.question_titles()
        tally: Tally = self.sheet.tally(self._columns)
        for column, value in self.chosen.items():
            tally = self._only(tally, column, value)
        for column in sorted(choices.keys() - self.chosen.keys()):
            self.chosen[column] = self._choose(tally, column, choices[column])
            tally = self._only(tally, column, self.chosen[column])
        self.repeats = integers(list(tally.values()))
        self.by_column = {column: list(map(itemgetter(i), tally)) for i, column in enumerate(self._columns)}

    def _values(self, tally: Tally, column: int) -> dict[Cell, str]:
        cells = dict.fromkeys(map(itemgetter(self._columns.index(column)), tally))
        return {cell: cell_text(cell) for cell in cells}

    def _only(self, tally: Tally, column: int, value: str) -> Tally:
        values, place = self._values(tally, column), self._columns.index(column)
        if not (cells := {cell for cell, text in values.items() if text.casefold() == value.casefold()}):
            raise InputError(
                f"{self.sheet.name} has no rows with {self.sheet.label(column)} {shorten(value)!r}; "
                f"there are {shorten(', '.join(values.values()), 200)}"
            )
        return {row: repeats for row, repeats in tally.items() if row[place] in cells}

    def _choose(self, tally: Tally, column: int, choice: Choice) -> str:
        values = {text.casefold(): text for text in self._values(tally, column).values()}
        taken = values.pop(
            next(own for own in (*map(str.casefold, choice.preferred), *values) if own in values)
        )
        if others := list(values.values()):
            shown = [
                f"{own} ({choice.meanings[own]})" if own in choice.meanings else own
                for own in (taken, *others)
            ]
            warn(
                f"{self.sheet.name}: the rows with {self.sheet.label(column)} {shorten(shown[0])} are taken, and not "
                f"those with {shorten(', '.join(shown[1:]), 200)}; choose with "
                f"{option_hint('where', f'{self.layout.reference(column)}={shorten(others[0])}')}",
                InputWarning,
            )
        return taken

    def cells(self, role: str) -> Sequence[Cell]:
        return self.by_column[self.roles[role][0]]

    def numbers(self, role: str, check: columns.Check | None = None, is_share: bool = False) -> Rationals:
        """Each row's number, or the product of its numbers in several columns."""
        factors: list[Rationals] = []
        for column in self.roles[role]:
            cells = self.by_column[column]
            if column in self.complements:
                share = columns.read_numbers(self.sheet, column, cells, columns.is_recovery, False, True)
                factors.append(Rationals(plus(-share.tops, share.bottom), share.bottom, share.is_integral))
                continue
            is_lgd = len(self.roles[role]) > 1 and has_role(self.sheet.header[column], "lgd")
            own_check, is_factor = columns.is_loss_share if is_lgd else check, is_lgd or bool(factors)
            factors.append(columns.read_numbers(self.sheet, column, cells, own_check, is_share, is_factor))
        return reduce(mul, factors)

    def counts(self) -> Integers:
        """How many policies or losses each row stands for, with its repeats."""
        if "count" not in self.roles:
            return self.repeats
        column = self.roles["count"][0]
        if (multiple := wording(self.sheet.header[column]).multiple) == 1:
            return times(self.numbers("count", columns.is_whole).floors(ONE), self.repeats)
        counts = self.numbers("count")
        with self.sheet.placing(column):
            for cell, count in zip(self.cells("count"), counts.listed(), strict=True):
                if problem := columns.is_whole(count * multiple):
                    raise BadCell(cell, problem)
        return times(counts.floors(ONE / multiple), self.repeats)

    def question_last(self, amounts: Rationals) -> None:
        """Warn if the last amount looks like the total of the others."""
        if len(amounts) > 3 and 0 < 2 * amounts.at(-1) == amounts.weighted(self.repeats).total():
            warn(
                f"{self.sheet.name}: the last amount is the sum of the others; if it is a total, label or delete it",
                InputWarning,
            )
