"""Probabilities by age, and by sex where the table has it."""

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.io import columns
from exactrisk.io.number_format import Cell
from exactrisk.io.sheet import FileOptions, open_sheet, plain_name, stem
from exactrisk.models.core.parameters import probability
from exactrisk.numbers.exact import brief, to_rational

Key = tuple[fmpq, str | None]

_SEXES = {
    **dict.fromkeys(("m", "male", "males", "man", "men"), "m"),
    **dict.fromkeys(("f", "female", "females", "woman", "women"), "f"),
}


def sex_of(cell: Cell) -> str:
    text = plain_name(str(int(cell) if isinstance(cell, float) else cell))
    return _SEXES.get(text, text)


def _sex_in(heading: str) -> str | None:
    """For a column such as "male" or "qx_f"."""
    name = stem(heading)
    return next(
        (
            _SEXES[own]
            for own in (name, name.removeprefix("qx"), name.removesuffix("qx"), name.removeprefix("q"))
            if own in _SEXES
        ),
        None,
    )


def read_life_table(source: Any, options: FileOptions) -> dict[Key, fmpq]:
    """From a mapping of ages to probabilities, or from a table with a column of them or one for each sex."""
    if isinstance(source, Mapping):
        return {
            (to_rational(age, "an age"), None): probability(to_rational(q), f"the probability at age {age}")
            for age, q in source.items()
        }
    known = columns.recogniser([])
    sheet = open_sheet(
        source, lambda heading: known(heading) or _sex_in(heading) is not None, decimal=options.get("decimal")
    )
    age, sex = columns.find(sheet, None, "age", "age", "value"), columns.usual(sheet, "sex")
    by_sex = {i: own for i, heading in enumerate(sheet.header) if (own := _sex_in(heading))}
    single = columns.usual(sheet, "probability", "rate")
    sources: Mapping[int, str | None] = (
        by_sex
        if single is None and by_sex
        else {columns.find(sheet, None, "probability", "probability", "rate"): None}
    )
    table: dict[Key, fmpq] = {}
    for column, own_sex in sources.items():
        rows = sheet.tally([age, column, age if sex is None else sex])
        age_cells, rate_cells, sex_cells = zip(*rows, strict=True)
        ages = columns.read_numbers(sheet, age, age_cells, columns.is_nonnegative)
        rates = columns.read_numbers(sheet, column, rate_cells, columns.is_probability, True)
        for own_age, rate, sex_cell in zip(ages.listed(), rates.listed(), sex_cells, strict=True):
            key = own_age, own_sex or (None if sex is None else sex_of(sex_cell))
            if table.setdefault(key, rate) != rate:
                raise InputError(f"{sheet.name} has two probabilities for age {brief(key[0])}")
    return table
