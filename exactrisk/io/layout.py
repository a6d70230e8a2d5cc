"""`Layout`: which column of a sheet is which, by what the user named, by a known format, or by usual names."""

import re
import shlex
from collections.abc import Callable, Collection, Mapping
from typing import Any

from exactrisk.errors import InputError
from exactrisk.io.formats import Format, format_of, is_named, is_of_a_format
from exactrisk.io.headings import USUAL, has_role, names_of
from exactrisk.io.number_format import Cell, bare, is_blank, looks_numeric, spelling
from exactrisk.io.sheet import Sheet, plain_name, stem
from exactrisk.numbers.exact import shorten

# Stands for the rows above the header, among the columns to ignore.
TITLE = "title"
# Stands there for the words of used headings that are not applied.
HEADINGS = "headings"


def recogniser(given: Collection[Any]) -> Callable[[str], bool]:
    """Whether a heading is a usual one, or one that the caller named."""
    texts = [str(name) for own in given for name in _listed(own)]
    named = {plain_name(name) for text in texts for name in (text, *text.split(","))}
    return lambda heading: (
        has_role(heading, *USUAL) or is_of_a_format(heading) or plain_name(heading) in named - {""}
    )


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple | set) else [given]


def cell_text(cell: Cell) -> str:
    """The same for a code in a text file and in a workbook, where 1 is 1.0."""
    text = bare(str(cell))
    return text[:-2] if text.endswith(".0") else text


class Layout:
    """`names` holds what the user gave: columns by their role, `ignore`, and `where`."""

    def __init__(self, sheet: Sheet, names: Mapping[str, Any]) -> None:
        self.sheet = sheet
        self.names = {role: given for role, given in names.items() if given is not None}
        ignored = self.split(self.names.get("ignore"))
        self.ignores_title = TITLE in ignored
        self.ignores_headings = HEADINGS in ignored
        no_columns = {TITLE, HEADINGS} - set(map(plain_name, sheet.header))
        ignored = [name for name in ignored if name not in no_columns]
        self.ignored = set(map(sheet.named, ignored))
        self.headings = {i: heading for i, heading in enumerate(sheet.header) if i not in self.ignored}
        self.format = self._format()

    def _format(self) -> Format:
        """To ignore a column that only marks a standard table, such as its deviations, leaves it that table."""
        whole, rest = format_of(self.sheet.header), format_of(list(self.headings.values()))
        is_intact = whole.kind and not any(
            is_named(self.sheet.header[i], pattern) for i in self.ignored for pattern in whole.roles.values()
        )
        return whole if is_intact and not rest.kind else rest

    def split(self, given: Any) -> list[str]:
        """Names from a list, or from text with commas. A comma that is part of a heading stays."""
        if not isinstance(given, str):
            return list(map(str, _listed(given)))
        with_commas = [heading for heading in self.sheet.header if "," in heading]
        whole = {*map(plain_name, with_commas), *map(stem, with_commas)}
        most = 1 + max((heading.count(",") for heading in with_commas), default=0)
        names, pieces = [], given.split(",")
        while pieces:
            size = next((n for n in range(most, 1, -1) if plain_name("".join(pieces[:n])) in whole), 1)
            names.append(",".join(pieces[:size]).strip())
            del pieces[:size]
        return names

    def without(self, column: int) -> "Layout":
        ignored = [*self.split(self.names.get("ignore")), self.reference(column)]
        return Layout(self.sheet, {**self.names, "ignore": ignored})

    def like(self, pattern: str) -> list[int]:
        return [i for i, heading in self.headings.items() if is_named(heading, pattern)]

    def usual(self, *roles: str, without: Collection[str] = ()) -> int | None:
        """The column with a usual name for the first of these roles that has one. Plainer headings come first."""
        for role in roles:
            if found := self.like(self.format.roles.get(role, "")):
                return self.sheet.single(found, f"the {role}")
        for form in (0, 1):
            for role in roles:
                names = set(USUAL.get(role, ())) - set(without)
                if found := [i for i, heading in self.headings.items() if names_of(heading)[form] in names]:
                    return self.sheet.single(found, f"the {role}")
        return None

    def has(self, role: str) -> bool:
        return role in self.names or any(has_role(heading, role) for heading in self.headings.values())

    def find(self, option: str, *roles: str, keyword: str | None = None) -> int:
        given = self.names.get(option)
        if (found := self.usual(*roles) if given is None else self.sheet.named(given)) is None:
            raise InputError(
                f"{self.sheet.name} has no column that is known to hold the {option}; name it with --{option} "
                f"(in Python, {keyword or option}=). The columns are {self.sheet.columns()}"
            )
        return found

    def lone_column(self) -> int | None:
        """The only column, apart from the row numbers that R and pandas write."""
        sheet = self.sheet
        if len(self.headings) == 2 and self.headings.get(0) == "" and sheet.header_row:
            names = [cell_text(row[0]) for row in sheet.sample]
            if any(names == [str(start + i) for i in range(len(names))] for start in (0, 1)):
                return max(self.headings)
        return min(self.headings) if len(self.headings) == 1 else None

    def sample(self, column: int) -> list[Cell]:
        """The filled cells of a column in the first rows."""
        return [row[column] for row in self.sheet.sample if column < len(row) and not is_blank(row[column])]

    def may_hold_shares(self, column: int) -> bool:
        """Whether a column could be of probabilities or rates."""
        cells = self.sample(column)
        texts = [
            min(found.readings.values()) if isinstance(c, str) and (found := spelling(c)) else str(c)
            for c in cells
            if looks_numeric(c)
        ]
        return 2 * sum(
            text.lstrip("+").startswith(("0.", ".")) or text.endswith(("%", "‰")) or "e-" in text.lower()
            for text in texts
        ) > len(cells)

    def reference(self, column: int) -> str:
        """A name that leads to just this column in an option."""
        heading = self.sheet.header[column]
        is_plain = re.fullmatch(r"\w[^,=\n']*", heading) and shorten(heading) == heading
        return heading if is_plain and self.sheet.header.count(heading) == 1 else f"#{column + 1}"


def option_hint(option: str, value: str) -> str:
    """Ready to be copied, for the command line and for Python."""
    return f"--{option.replace('_', '-')} {shlex.quote(value)} (in Python, {option}={value!r})"
