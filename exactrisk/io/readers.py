"""Models from files: policy lists, event loss tables, observed losses and probability tables."""

from collections.abc import Sequence
from functools import reduce
from operator import itemgetter, mul
from typing import Any, Unpack

import numpy as np
from flint import fmpq

from exactrisk.errors import InputError, InputWarning
from exactrisk.io import columns
from exactrisk.io.life_table import read_life_table, sex_of
from exactrisk.io.number_format import BadCell, Cell
from exactrisk.io.reading import Reading, finish
from exactrisk.io.sheet import FileOptions, Sheet, open_sheet, plain_name, stem
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.policies import group_policies
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.poisson import Poisson
from exactrisk.numbers.exact import ONE, brief
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Integers, Rationals, integers, times

Names = str | Sequence[str] | None
"""A column, or several whose product is meant."""


class _Rows:
    """The distinct rows of some columns, with how often each occurs."""

    def __init__(self, sheet: Sheet, roles: dict[str, list[int]]) -> None:
        self.sheet, self.roles = sheet, {role: own for role, own in roles.items() if own}
        used = [column for own in self.roles.values() for column in own]
        if len(set(used)) < len(used):
            twice = next(column for column in used if used.count(column) > 1)
            raise InputError(f"{sheet.name}: the column {sheet.label(twice)} is used for two things")
        for i, heading in enumerate(sheet.header):
            if (
                plain_name(heading) in ("currency", "ccy")
                and len({plain_name(str(c)) for (c,) in sheet.tally([i])}) > 1
            ):
                warn(
                    f"{sheet.name} names several currencies, and its amounts are added as they stand",
                    InputWarning,
                )
        tally = sheet.tally(used)
        self.repeats = integers(list(tally.values()))
        self._cells = {column: list(map(itemgetter(i), tally)) for i, column in enumerate(used)}

    def cells(self, role: str) -> Sequence[Cell]:
        return self._cells[self.roles[role][0]]

    def numbers(self, role: str, check: columns.Check | None = None, is_share: bool = False) -> Rationals:
        """Each row's number, or the product of its numbers in several columns."""
        factors: list[Rationals] = []
        for column in self.roles[role]:
            is_lgd = len(self.roles[role]) > 1 and stem(self.sheet.header[column]) in columns.USUAL["lgd"]
            own_check, is_factor = columns.is_loss_share if is_lgd else check, is_lgd or bool(factors)
            factors.append(
                columns.read_numbers(self.sheet, column, self._cells[column], own_check, is_share, is_factor)
            )
        return reduce(mul, factors)

    def counts(self) -> Integers:
        """How many policies or losses each row stands for, with its repeats."""
        if "count" not in self.roles:
            return self.repeats
        return times(self.numbers("count", columns.is_whole).floors(ONE), self.repeats)

    def question_last(self, amounts: Rationals) -> None:
        """Warn if the last amount looks like the total of the others."""
        if len(amounts) > 3 and 0 < 2 * amounts.at(-1) == amounts.weighted(self.repeats).total():
            warn(
                f"{self.sheet.name}: the last amount is the sum of the others; if it is a total, label or delete it",
                InputWarning,
            )

    def reading(self, kind: str, amounts: Rationals, **facts: Any) -> Reading:
        return Reading(kind, self.sheet, self.roles, amounts, self.repeats, facts)


def _product_columns(
    sheet: Sheet, given: Names, option: str, *roles: str, keyword: str | None = None
) -> list[int]:
    if isinstance(given, list | tuple):
        if not given:
            raise InputError(f"the list of columns for the {option} is empty")
        return [sheet.named(name) for name in given]
    found = columns.find(sheet, given, option, *roles, keyword=keyword)
    share = columns.usual(sheet, "lgd")
    is_credit = given is None and share is not None and stem(sheet.header[found]) in ("ead", "exposure")
    if given is None and share is not None and not is_credit and option == "amount":
        warn(
            f"{sheet.name}: the column {sheet.label(share)} is not used; to multiply by it, name both as the amount",
            InputWarning,
        )
    return [found, share] if is_credit and share is not None else [found]


def _count_column(sheet: Sheet, given: str | None) -> list[int]:
    if (found := columns.usual(sheet, "count") if given is None else sheet.named(given)) is not None:
        return [found]
    for i, heading in enumerate(sheet.header):
        if (
            plain_name(heading) in ("n", "no", "number", "num", "quantity", "weight")
            and max(sheet.tally([i]).values()) > 1
        ):
            warn(
                f"{sheet.name}: the column {heading} is not used; if it counts rows, name it with --count",
                InputWarning,
            )
    return []


def _from_life_table(rows: _Rows, table: dict[tuple[fmpq, str | None], fmpq]) -> Rationals:
    ages = rows.numbers("age", columns.is_nonnegative)
    sexes = rows.cells("sex") if "sex" in rows.roles else [None] * len(ages)
    # Each distinct pair of cells is looked up once, at its first row.
    places: dict[tuple[Cell, Cell], int] = {}
    codes = [places.setdefault(life, len(places)) for life in zip(rows.cells("age"), sexes, strict=True)]
    found = []
    for first in np.unique(codes, return_index=True)[1].tolist():
        age, sex = ages.at(first), None if sexes[first] is None else sex_of(sexes[first])
        if (age, sex) not in table:
            role = "sex" if any(own == age for own, _ in table) else "age"
            with rows.sheet.placing(rows.roles[role][0]):
                cell = rows.cells(role)[first]
                raise BadCell(
                    cell,
                    f"the life table has no probability for {role} {brief(age if role == 'age' else repr(cell))}",
                )
        found.append(table[age, sex])
    return Rationals.of(found)[codes]


def _portfolio(sheet: Sheet, names: dict[str, Any], options: FileOptions) -> tuple[Model, Reading]:
    table = None if names.get("life_table") is None else read_life_table(names["life_table"], options)
    if (table is None and names.get("age") is not None) or (
        table is not None and names.get("probability") is not None
    ):
        raise InputError("probabilities come either from a column, or from a life table by a column of ages")
    if table is None:
        roles = {"probability": [columns.find(sheet, names.get("probability"), "probability", "probability")]}
    else:
        roles = {"age": [columns.find(sheet, names.get("age"), "age", "age")]}
        if any(sex for _, sex in table):
            if (sex := columns.usual(sheet, "sex")) is None:
                raise InputError(f"the life table goes by sex, but {sheet.name} has no column named sex")
            roles["sex"] = [sex]
    roles["amount"] = _product_columns(sheet, names.get("amount"), "amount", "amount", "loss")
    rows = _Rows(sheet, roles | {"count": _count_column(sheet, names.get("count"))})
    probabilities = (
        rows.numbers("probability", columns.is_probability, True)
        if table is None
        else _from_life_table(rows, table)
    )
    amounts = rows.numbers("amount", columns.is_nonnegative)
    counts = rows.counts()
    rows.question_last(amounts)
    return Portfolio._of(group_policies(probabilities, amounts, counts)), rows.reading(
        "policy list", amounts, policies=sum(counts.tolist()), total_exposure=amounts.weighted(counts).total()
    )


def _events(sheet: Sheet, names: dict[str, Any], options: FileOptions) -> tuple[Model, Reading]:
    rate = [columns.find(sheet, names.get("rate"), "rate", "rate")]
    rows = _Rows(
        sheet, {"rate": rate, "loss": _product_columns(sheet, names.get("loss"), "loss", "loss", "amount")}
    )
    losses, rates = (
        rows.numbers("loss", columns.is_nonnegative),
        rows.numbers("rate", columns.is_nonnegative, True),
    )
    rates = rates.weighted(rows.repeats)
    whole = rates.total()
    rows.question_last(losses)
    severity = Discrete._of(losses, rates, normalize=True) if whole else Discrete({0: 1})
    return Compound(Poisson(whole), severity), rows.reading(
        "event loss table",
        losses,
        total_rate=whole,
        total_exposure=losses.weighted(rows.repeats).total(),
        largest_loss=losses.greatest(),
    )


def _losses(sheet: Sheet, names: dict[str, Any], options: FileOptions) -> tuple[Model, Reading]:
    given = names.get("loss")
    alone = columns.lone_column(sheet) if given is None else None
    loss = (
        _product_columns(sheet, given, "loss", "loss", "amount", keyword="column")
        if alone is None
        else [alone]
    )
    if alone is not None and not sheet.score and (sheet.titles or sheet.sample[:1] == [["0"]]):
        start = (
            f"below row {sheet.header_row}"
            if sheet.header_row
            else "at the 0, which pandas writes as a heading"
        )
        warn(
            f"{sheet.name}: the losses are taken to start {start}; head them 'loss' to be sure", InputWarning
        )
    rows = _Rows(sheet, {"loss": loss, "count": _count_column(sheet, names.get("count"))})
    losses = rows.numbers("loss", columns.is_nonnegative)
    counts = rows.counts()
    model = Discrete._of(losses, Rationals(counts), normalize=True)
    rows.question_last(losses)
    return model, rows.reading(
        "observed losses", losses, total_loss=losses.weighted(counts).total(), largest_loss=losses.greatest()
    )


def _distribution(sheet: Sheet, names: dict[str, Any], options: FileOptions) -> tuple[Model, Reading]:
    is_bare = (
        not sheet.header_row
        and len(sheet.header) == 2
        and names.get("amount") is names.get("probability") is None
    )
    amount = (
        [0] if is_bare else _product_columns(sheet, names.get("amount"), "amount", "value", "amount", "loss")
    )
    mass = [
        1 if is_bare else columns.find(sheet, names.get("probability"), "probability", "mass", "probability")
    ]
    rows = _Rows(sheet, {"amount": amount, "probability": mass})
    normalize = names.get("normalize") is True
    masses = rows.numbers(
        "probability", columns.is_nonnegative if normalize else columns.is_probability, True
    )
    amounts = rows.numbers("amount")
    try:
        model = Discrete._of(amounts, masses.weighted(rows.repeats), normalize=normalize)
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    return model, rows.reading("probability table", amounts)


READERS = {"portfolio": _portfolio, "events": _events, "losses": _losses, "distribution": _distribution}


def open_for(source: Any, names: dict[str, Any], options: FileOptions) -> Sheet:
    given = [name for role, name in names.items() if role not in ("life_table", "normalize")]
    return open_sheet(source, columns.recogniser(given), **options)


def _read(
    kind: str, source: Any, names: dict[str, Any], unit: Any, rounding: Any, options: FileOptions
) -> Model:
    return finish(*READERS[kind](open_for(source, names, options), names, options), unit, rounding)


def read_portfolio(
    path: Any,
    probability: str | None = None,
    amount: Names = None,
    count: str | None = None,
    *,
    unit: Any = None,
    rounding: str | None = None,
    life_table: Any = None,
    age: str | None = None,
    **options: Unpack[FileOptions],
) -> Model:
    """A portfolio from a list of policies: a CSV or xlsx file, "-" for standard input, or a data frame.

    Arguments name columns, which are otherwise found by their usual names; a list of columns is
    their product. With a `unit`, amounts are rounded "down", "up", to the "nearest", or both ways
    so as to "enclose" the results for the file as written, which is the default.
    """
    names = {
        "probability": probability,
        "amount": amount,
        "count": count,
        "life_table": life_table,
        "age": age,
    }
    return _read("portfolio", path, names, unit, rounding, options)


def read_events(
    path: Any,
    rate: str | None = None,
    loss: Names = None,
    *,
    unit: Any = None,
    rounding: str | None = None,
    **options: Unpack[FileOptions],
) -> Model:
    """The compound Poisson total of an event loss table, in which each event has a yearly rate and a loss."""
    return _read("events", path, {"rate": rate, "loss": loss}, unit, rounding, options)


def read_losses(
    path: Any,
    column: Names = None,
    *,
    count: str | None = None,
    unit: Any = None,
    rounding: str | None = None,
    **options: Unpack[FileOptions],
) -> Model:
    """The law of one loss, with equal weight on each that was observed. Use it as the severity of a `Compound`."""
    return _read("losses", path, {"loss": column, "count": count}, unit, rounding, options)


def read_distribution(
    path: Any,
    *,
    amount: Names = None,
    probability: str | None = None,
    normalize: bool = False,
    unit: Any = None,
    rounding: str | None = None,
    **options: Unpack[FileOptions],
) -> Model:
    """A table of amounts with probabilities that sum to 1."""
    return _read(
        "distribution",
        path,
        {"amount": amount, "probability": probability, "normalize": normalize},
        unit,
        rounding,
        options,
    )
