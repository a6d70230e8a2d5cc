"""Probabilities by age, and by sex where the table has it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from exactrisk.errors import InputError, InputWarning
from exactrisk.io import accounting, columns
from exactrisk.io.formats import HMD_BY_SEX, HMD_DERIVED, SOA_CORNER, is_named
from exactrisk.io.headings import has_role, wording, words
from exactrisk.io.layout import Layout, cell_text, option_hint, recogniser
from exactrisk.io.number_format import BadCell, Cell
from exactrisk.io.selection import Selection
from exactrisk.io.sheet import FileOptions, Sheet, open_table, plain_name, stem
from exactrisk.io.soa_table import is_soa_table, soa_column
from exactrisk.models.core.parameters import probability
from exactrisk.numbers.exact import brief, shorten, to_rational
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Rationals

LIFE_OPTIONS = ("life_column", "life_sheet", "life_year")

_SEXES = {
    **dict.fromkeys(("m", "male", "males", "man", "men"), "m"),
    **dict.fromkeys(("f", "female", "females", "woman", "women"), "f"),
}
_CENTRAL = re.compile(r"death ?rates?|central|\bn?m ?x\b|force of mortality|hazard", re.IGNORECASE)
_NOT_QX = "central death rates (mx) are not probabilities (qx)"


@dataclass
class LifeTable:
    name: str = "the life table"
    probabilities: dict[tuple[fmpq, str | None], fmpq] = field(default_factory=dict)
    # The 110 of a last row "110+".
    open_age: fmpq | None = None
    # Where the title or the heading says that the whole table is for one sex.
    only_sex: str | None = None

    @property
    def is_by_sex(self) -> bool:
        return any(sex for _, sex in self.probabilities)


def sex_of(cell: Cell) -> str:
    text = plain_name(cell_text(cell))
    return _SEXES.get(text, text)


def _sex_in(heading: str) -> str | None:
    """For a column such as "male" or "qx_f"."""
    name = stem(heading)
    forms = (name, name.removeprefix("qx"), name.removesuffix("qx"), name.removeprefix("q"))
    return next((_SEXES[own] for own in forms if own in _SEXES), None)


def _is_qx(heading: str) -> bool:
    without_sex = " ".join(word for word in words(wording(heading).rest) if word not in _SEXES)
    return has_role(heading, "probability") or has_role(without_sex, "probability")


def _sources(layout: Layout, given: Any) -> Mapping[int, str | None]:
    """The columns of probabilities, each with its sex if there is one for each."""
    sheet = layout.sheet
    if given is not None:
        named = [sheet.named(name) for name in layout.split(given)]
        if len(named) == 1:
            return {named[0]: None}
        sexes = [_sex_in(sheet.header[i]) or _only_sex(sheet.header[i]) for i in named]
        if sorted(map(str, sexes)) != ["f", "m"]:
            raise InputError(f"{sheet.name}: name one column, or two whose headings say male and female")
        return dict(zip(named, sexes, strict=True))
    # Beside "qx_f", the m of "qx_m" is a sex, and no unit of a column for all.
    pair = {i: _sex_in(own) or _only_sex(own) for i, own in layout.headings.items() if _is_qx(own)}
    if sorted(map(str, pair.values())) == ["f", "m"]:
        return pair
    try:
        single = layout.usual("probability", "rate")
    except InputError as error:
        raise InputError(f"{error}, with --life-column (in Python, life_column=)") from None
    if single is not None:
        return {single: None}
    if by_sex := {i: own for i, heading in enumerate(sheet.header) if (own := _sex_in(heading))}:
        return by_sex
    if any(map(_CENTRAL.search, sheet.header)):
        raise InputError(
            f"{sheet.name}: {_NOT_QX}; give a table with a column qx. The columns are {sheet.columns()}"
        )
    raise InputError(
        f"{sheet.name} has no column that is known to hold the probability; name it with --life-column "
        f"(in Python, life_column=). The columns are {sheet.columns()}"
    )


def _only_sex(text: str) -> str | None:
    sexes = {_SEXES[word] for word in words(text) if len(word) > 1 and word in _SEXES}
    return sexes.pop() if len(sexes) == 1 else None


def _year(layout: Layout, given: Any) -> dict[str, str]:
    """The condition on the rows of a table of several years. The latest is the default."""
    sheet = layout.sheet
    if not (found := layout.like("(calendar)?year|period")):
        if given is not None:
            raise InputError(f"{sheet.name} has no column of years; its columns are {sheet.columns()}")
        return {}
    if given is None:
        age = layout.usual("age", "value")
        pairs = sheet.tally([found[0], found[0] if age is None else age])
        years = sorted({cell_text(year) for year, _ in pairs}, key=lambda year: (len(year), year))
        # With one row for each age, the years only follow a cohort.
        if len(pairs) == len({own for _, own in pairs}):
            return {}
        given = years[-1]
        warn(
            f"{sheet.name} has the years {shorten(years[0])} to {shorten(given)}, and the last is taken; "
            f"choose with {option_hint('life_year', shorten(years[0]))}",
            InputWarning,
        )
    return {f"#{found[0] + 1}": given}


def _question_meaning(layout: Layout, roles: dict[str, list[int]], is_given: bool) -> None:
    sheet, sources = layout.sheet, roles["probability"]
    headings = " ".join(sheet.header[i] for i in sources)
    title = "" if "q" in headings.casefold() else accounting.title_of(sheet)
    if central := _CENTRAL.search(f"{headings} {title}"):
        warn(f"{sheet.name} says {central[0]!r}: {_NOT_QX}, but are taken as such", InputWarning)
    if doubt := accounting.unexplained_title(sheet, roles):
        warn(doubt, InputWarning)
    derived = [i for i, heading in enumerate(sheet.header) if is_named(heading, HMD_DERIVED)]
    if not is_given and (unused := list(accounting.unused_columns(layout, roles, derived))):
        hint = option_hint("life_column", ",".join(map(layout.reference, sources)))
        warn(
            f"{sheet.name}: {accounting.list_columns(sheet, unused)} not used. If that is right, give {hint}",
            InputWarning,
        )


def _refuse_death_rates(sheet: Sheet) -> None:
    """The Human Mortality Database tells what these columns hold only in its title."""
    is_hmd = tuple(map(plain_name, sheet.header)) == HMD_BY_SEX
    if is_hmd and (central := _CENTRAL.search(accounting.title_of(sheet))):
        raise InputError(
            f"{sheet.name} holds {central[0]!r}, and {_NOT_QX}; give the life table of the same population, "
            "which has a column qx"
        )


def _open(source: Any, names: Mapping[str, Any], options: FileOptions) -> tuple[Sheet, Any, int]:
    """The sheet, the column that was named in it, and the years to add to its ages."""
    column, title = names.get("life_column"), names.get("life_sheet")
    usual = recogniser([column])

    def known(heading: str) -> bool:
        return usual(heading) or _sex_in(heading) is not None or plain_name(heading) == SOA_CORNER

    table, years = open_table(source, known, "life_sheet", sheet=None if title is None else str(title)), 0
    if is_soa_table(table):
        (table, years), column = soa_column(table, column), None
    return Sheet(table, known, options.get("decimal")), column, years


def read_life_table(names: Mapping[str, Any], options: FileOptions, ignores_headings: bool) -> LifeTable:
    """From a mapping of ages to probabilities, or from a table with a column of them or one for each sex."""
    source, table = names["life_table"], LifeTable()
    if isinstance(source, Mapping):
        for option in (option for option in LIFE_OPTIONS if option in names):
            raise InputError(f"{option} is for a life table in a file or a frame, and not for a mapping")
        for age, q in source.items():
            table.probabilities[to_rational(age, "an age"), None] = probability(
                to_rational(q), f"the probability at age {age}"
            )
        return table
    sheet, given, years = _open(source, names, options)
    _refuse_death_rates(sheet)
    layout = Layout(sheet, {"where": _year(Layout(sheet, {}), names.get("life_year"))})
    if (age := layout.usual("age", "value")) is None:
        raise InputError(
            f"{sheet.name} has no column of ages; head it Age. The columns are {sheet.columns()}"
        )
    sex, sources = layout.usual("sex"), _sources(layout, given)
    roles = {"age": [age], "sex": [] if sex is None else [sex], "probability": list(sources)}
    rows = Selection(layout, roles)
    closed = [re.sub(r" ?(\+|and over)\s*$", "", c) if isinstance(c, str) else c for c in rows.cells("age")]
    ages = [own + years for own in columns.read_numbers(sheet, age, closed, columns.is_nonnegative).listed()]
    sexes = [None] * len(ages) if sex is None else list(map(sex_of, rows.cells("sex")))
    for column, own_sex in sources.items():
        rates = columns.read_numbers(sheet, column, rows.by_column[column], columns.is_probability, True)
        for own_age, rate, row_sex in zip(ages, rates.listed(), sexes, strict=True):
            if table.probabilities.setdefault((own_age, own_sex or row_sex), rate) != rate:
                raise InputError(f"{sheet.name} has two probabilities for age {brief(own_age)}")
    _question_meaning(layout, roles, given is not None)
    if not ignores_headings:
        accounting.question_headings(sheet, roles, _SEXES)
    table.name = sheet.name
    is_open = [cell != own for cell, own in zip(rows.cells("age"), closed, strict=True)]
    table.open_age = max(ages) if is_open[ages.index(max(ages))] else None
    if not table.is_by_sex:
        heading = sheet.header[roles["probability"][0]]
        table.only_sex = _sex_in(heading) or _only_sex(f"{heading} {accounting.title_of(sheet)}")
    return table


def _question_sexes(rows: Selection, table: LifeTable) -> None:
    if table.only_sex is None or (column := rows.layout.usual("sex")) is None:
        return
    if {sex_of(cell) for (cell,) in rows.sheet.tally([column])} != {
        table.only_sex
    } and column not in rows.chosen:
        warn(
            f"{table.name} is for {'males' if table.only_sex == 'm' else 'females'}, but is used whatever the "
            f"{rows.sheet.label(column)} in {rows.sheet.name}. If that is right, give "
            f"{option_hint('ignore', rows.layout.reference(column))}",
            InputWarning,
        )


def look_up(rows: Selection, table: LifeTable) -> Rationals:
    """The probability of each row of policies."""
    ages = rows.numbers("age", columns.is_nonnegative)
    sexes = rows.cells("sex") if "sex" in rows.roles else [None] * len(ages)
    # Each distinct pair of cells is looked up once, at its first row.
    places: dict[tuple[Cell, Cell], int] = {}
    codes = [places.setdefault(life, len(places)) for life in zip(rows.cells("age"), sexes, strict=True)]
    found = []
    for first in np.unique(codes, return_index=True)[1].tolist():
        age, sex = ages.at(first), None if sexes[first] is None else sex_of(sexes[first])
        age = age if table.open_age is None else min(age, table.open_age)
        if (age, sex) not in table.probabilities:
            role = "sex" if any(own == age for own, _ in table.probabilities) else "age"
            with rows.sheet.placing(rows.roles[role][0]):
                cell = rows.cells(role)[first]
                raise BadCell(
                    cell,
                    f"the life table has no probability for {role} {brief(age if role == 'age' else repr(cell))}",
                )
        found.append(table.probabilities[age, sex])
    if table.open_age is not None and ages.greatest() >= table.open_age:
        warn(
            f"{table.name}: the row {brief(table.open_age)}+ is for all of the remaining life, "
            "but is taken as one year's probability for those ages",
            InputWarning,
        )
    _question_sexes(rows, table)
    return Rationals.of(found)[codes]
