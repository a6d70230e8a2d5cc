"""`Body`: which rows below a header are data. Every other one is blank, padding, or named in a warning."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property

from exactrisk.errors import InputError
from exactrisk.io import totals
from exactrisk.io.cell_tables import CellTable, Row, filled
from exactrisk.io.number_format import bare, is_blank
from exactrisk.io.totals import Label
from exactrisk.numbers.exact import shorten

_NOTES = re.compile(r"(note|comment|remark)s?", re.IGNORECASE)


def rows_named(numbers: Collection[int]) -> str:
    return f"row {min(numbers)}" + f" and {len(numbers) - 1:,} more" * (len(numbers) > 1)


class Body:
    """`used` are the columns that make the result, once they are known. `report` warns of some rows."""

    may_be_padded = True

    def __init__(
        self,
        table: CellTable,
        header: Sequence[str],
        header_row: int,
        used: Sequence[int],
        report: Callable[[Collection[int], str], None],
    ) -> None:
        self.table, self.header, self.header_row, self.used = table, header, header_row, used
        self._report = report

    def _has_nothing_used(self, row: Row) -> bool:
        return (
            self.may_be_padded
            and bool(self.used)
            and all(i >= len(row) or is_blank(row[i]) for i in self.used)
        )

    @cached_property
    def _last(self) -> int:
        """The last row before the padding, in which other columns go on after the used ones have ended."""
        padding: list[int] = []
        is_plain = True
        for number, row in self.table.rows_backward():
            if number <= self.header_row:
                break
            if self._has_nothing_used(row):
                padding.append(number)
                is_plain &= filled(row) <= filled(list(self.header)) and not filled(row[: max(self.used)])
                continue
            # Where the labels end with the used cells, no row has lost its numbers.
            has_labels = padding and any(
                not is_blank(cell) for i, cell in enumerate(row[: max(self.used)]) if i not in self.used
            )
            if padding and not (is_plain and has_labels):
                self._report(padding, "left out, as the table ends with nothing in the columns that are used")
            return number
        # With no data at all, the first empty cell is the thing to point out.
        return max(padding, default=self.header_row)

    def _filled_rows(self) -> Iterator[tuple[int, Row]]:
        for number, row in self.table.rows():
            if number > self._last:
                return
            if number > self.header_row and filled(row):
                yield number, row

    def _terms(self, suspects: dict[int, Row], without: Collection[int]) -> dict[int, int]:
        rows = (own for own in self._filled_rows() if own[0] not in without)
        return totals.terms_added(suspects, rows, self.used or range(len(self.header))) if suspects else {}

    @cached_property
    def totals(self) -> set[int]:
        """The rows that are left out, since they would count others twice."""
        rows = {n: row for n, row in self.table.rows_with(totals.WORDS, self.header_row) if n <= self._last}
        notes = [i for i, heading in enumerate(self.header) if _NOTES.fullmatch(heading)]
        labels = {number: label for number, row in rows.items() if (label := totals.label_of(row, notes))}
        kinds = {kind: [number for number, (own, _) in labels.items() if own is kind] for kind in Label}

        def quoted(numbers: Collection[int]) -> str:
            return repr(shorten(labels[min(numbers)][1]))

        inner = [number for number in kinds[Label.PLAIN] if number != self._last]
        found, doubtful = set(kinds[Label.PLAIN]) - set(inner), set(kinds[Label.STATISTIC])
        # Subtotals in a later column may prove themselves by adding up.
        likely = kinds[Label.LIKELY] + [
            number for number in inner if bare(str(rows[number][0])) != labels[number][1]
        ]
        faint = kinds[Label.FAINT]
        if 2 * len(faint) > self._last - self.header_row:
            # What most rows say marks no total.
            faint = []
        for suspects in ([*likely, *faint], likely) if likely and faint else ([*likely, *faint],):
            terms = self._terms({number: rows[number] for number in suspects}, found | doubtful)
            if all(terms.values()) and max(terms.values(), default=0) > 1:
                found.update(suspects)
                break
        else:
            sums = {number for number, count in terms.items() if count > 1}
            found |= sums & {self._last} & set(likely)
            doubtful |= (sums | set(likely)) - found
        for number in (number for number in inner if number not in found):
            raise InputError(
                f"{self.table.name}, row {number}: a total ({quoted([number])}) that is not the closing row "
                "would be counted twice; delete it, or relabel it if it is data"
            )
        if found:
            what = "the closing row is labelled" if found == {self._last} else "labelled"
            self._report(
                found, f"{what} as a total ({quoted(found)}), and {'is ' * (len(found) == 1)}left out"
            )
        if doubtful:
            self._report(doubtful, f"labelled like a total ({quoted(doubtful)}), but read as data")
        return found

    @property
    def end(self) -> int:
        """No row after this one is data."""
        return self._last - (self._last in self.totals)

    def fitted(self, row: Row) -> Row | None:
        """The row at the header's width; None if its cells cannot be matched to the headings."""
        width = len(self.header)
        if len(row) > width:
            return row[:width] if filled(row) <= width else None
        return None if len(row) < filled(list(self.header)) else row + [""] * (width - len(row))

    def rows(self) -> Iterator[tuple[int, Row]]:
        left_out = self.totals
        for number, row in self._filled_rows():
            if number in left_out:
                continue
            if (fitted := self.fitted(row)) is None:
                is_split = self.table.delimiter == "," and len(row) > len(self.header)
                raise InputError(
                    f"{self.table.name}, row {number}: the header has {len(self.header)} cells and this row has "
                    f"{len(row)}" + "; numbers with a comma need quotes" * is_split
                )
            yield number, fitted

    def repeated_rows(self) -> Iterable[tuple[Row, int]]:
        """The rows as the table has them, blank ones too, but for the totals and the padding."""
        if self.totals <= {self._last}:
            return self.table.repeated_rows(self.header_row, self.end)
        rows = (own for own in self.table.rows() if self.header_row < own[0] <= self.end)
        return ((row, 1) for number, row in rows if number not in self.totals)

    def question_gaps(self) -> None:
        """An empty row may end one table and start another, unless there is one after every row or a total."""
        previous = run = 0
        for number, _ in self._filled_rows():
            if number in self.totals:
                run = 0
            elif number == previous + 1:
                run += 1
            elif run > 1:
                self._report(
                    [number],
                    "read as data, though after an empty row it may start a second table; "
                    "if not, delete the empty row",
                )
                return
            else:
                run = 1
            previous = number

    def question_long_rows(self, sample: Sequence[Row]) -> None:
        """A cell that was split pushes the others along, which goes unseen if the last is often empty."""
        width = len(self.header)
        usual = min((len(row) for row in sample if len(row) >= width), default=width)
        if any(filled(row) < width for row in sample) and (
            long := [
                number for number, row in self._filled_rows() if len(row) > usual and filled(row) == width
            ]
        ):
            self._report(
                long, "it has more cells than the others, so one may be split; if so, put it in quotes"
            )
