"""Models from files: policy lists, event loss tables, observed losses and probability tables."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from exactrisk.errors import InputError, InputWarning
from exactrisk.io import columns, events, roles
from exactrisk.io.accounting import account
from exactrisk.io.layout import Layout, option_hint, recogniser
from exactrisk.io.life_table import LIFE_OPTIONS, look_up, read_life_table
from exactrisk.io.reading import Reading, finish
from exactrisk.io.selection import Selection
from exactrisk.io.sheet import FileOptions, open_sheet
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.policies import group_policies
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.model import Model
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.poisson import Poisson
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Integers, Rationals

Names = str | Sequence[str] | None
"""A column, or several."""
Where = Mapping[str, Any] | str | None
"""The value that a row must have in each of some columns."""

_COLUMN_OPTIONS = ("probability", "amount", "count", "age", "rate", "loss")


def _present(*found: int | None) -> list[int]:
    return [column for column in found if column is not None]


def _reading(
    rows: Selection, kind: str, amounts: Rationals, may_count: bool = False, **facts: Any
) -> Reading:
    """Also says what of the file is not in the model."""
    rows.question_last(amounts)
    account(rows.layout, {"count": []} | rows.roles if may_count else rows.roles, rows.by_column)
    return Reading(kind, rows, amounts, facts)


def _shares(rows: Selection, role: str, check: columns.Check) -> Rationals:
    try:
        return rows.numbers(role, check, True)
    except InputError as error:
        if not rows.layout.format.advice:
            raise
        raise InputError(f"{error}. In {rows.layout.format.title}, {rows.layout.format.advice}") from None


def _policy_rows(layout: Layout, used: dict[str, list[int]], event: int | None) -> tuple[Selection, Integers]:
    """The rows and their counts. A count or a recovery rate that was only guessed is left out if it cannot be read."""
    amount, count = roles.policy_amount(layout), roles.count(layout, is_of_policies=True)
    rows = Selection(
        layout, used | {"amount": amount.columns, "count": count}, amount.complements, _present(event)
    )
    guessed = [] if "amount" in layout.names else amount.complements
    try:
        for column in guessed:
            columns.read_numbers(
                layout.sheet, column, rows.by_column[column], columns.is_recovery, is_factor=True
            )
        guessed = [] if layout.has("count") else count
        return rows, rows.counts()
    except InputError as error:
        if not guessed:
            raise
        warn(
            f"{error}. So the column {layout.sheet.label(guessed[0])} is not used in any row; mend it, "
            f"or give {option_hint('ignore', layout.reference(guessed[0]))}",
            InputWarning,
        )
    return _policy_rows(layout.without(guessed[0]), used, event)


def _portfolio(layout: Layout, options: FileOptions) -> tuple[Model, Reading]:
    names = layout.names
    table = read_life_table(names, options, layout.ignores_headings) if "life_table" in names else None
    if (table is None and "age" in names) or (table is not None and "probability" in names):
        raise InputError(
            "probabilities come either from a column, or from a life table by a column of ages; "
            "a life table's own column is named with --life-column (in Python, life_column=)"
        )
    if table is None:
        for option in (option for option in LIFE_OPTIONS if option in names):
            raise InputError(f"--{option.replace('_', '-')} needs --life-table (in Python, life_table=)")
        used = {"probability": [layout.find("probability", "probability")]}
    else:
        used = {"age": [layout.find("age", "age")]}
        if table.is_by_sex:
            if (sex := layout.usual("sex")) is None:
                raise InputError(
                    f"the life table goes by sex, but {layout.sheet.name} has no column named sex; add one, "
                    "or take one column of the table with --life-column (in Python, life_column=)"
                )
            used["sex"] = [sex]
    event = events.event_column(layout)
    rows, counts = _policy_rows(layout, used, event)
    probabilities = look_up(rows, table) if table else _shares(rows, "probability", columns.is_probability)
    amounts = rows.numbers("amount", columns.is_nonnegative)
    events.question_repeats(rows, event)
    events.question_holders(rows)
    facts = {"policies": sum(counts.tolist()), "total_exposure": amounts.weighted(counts).total()}
    model = Portfolio._of(group_policies(probabilities, amounts, counts))
    return model, _reading(rows, "policy list", amounts, True, **facts)


def _events(layout: Layout, options: FileOptions) -> tuple[Model, Reading]:
    rate, loss = layout.find("rate", "rate"), roles.loss(layout)
    period = None if "rate" in layout.names else layout.usual("period")
    event = events.event_column(layout, has_rates=True)
    used = {"period": _present(period), "rate": [rate], "loss": loss.columns}
    rows = Selection(layout, used, loss.complements, _present(event, layout.usual("part")))
    losses, rates = (
        rows.numbers("loss", columns.is_nonnegative),
        _shares(rows, "rate", columns.is_nonnegative),
    )
    if period is not None:
        masses, totals = events.by_period(rows, rates, losses)
        reading = _reading(rows, "period loss table", losses, largest_loss=totals.greatest())
        return Discrete._of(totals, masses, normalize=False), reading
    event_rates, event_losses = events.by_event(rows, event, rates, losses)
    whole = event_rates.total()
    severity = Discrete._of(event_losses, event_rates, normalize=True) if whole else Discrete({0: 1})
    return Compound(Poisson(whole), severity), _reading(
        rows,
        "event loss table",
        losses,
        total_rate=whole,
        total_exposure=losses.weighted(rows.repeats).total(),
        largest_loss=event_losses.greatest(),
    )


def _losses(layout: Layout, options: FileOptions) -> tuple[Model, Reading]:
    sheet = layout.sheet
    alone = None if "loss" in layout.names else layout.lone_column()
    loss = roles.loss(layout, keyword="column") if alone is None else roles.Product([alone])
    if alone is not None and not sheet.score and (sheet.titles or sheet.sample[:1] == [["0"]]):
        start = (
            f"below row {sheet.header_row}"
            if sheet.header_row
            else "at the 0, which pandas writes as a heading"
        )
        warn(
            f"{sheet.name}: the losses are taken to start {start}; head them 'loss' to be sure", InputWarning
        )
    event = events.event_column(layout)
    used = {"loss": loss.columns, "count": roles.count(layout, is_of_policies=False)}
    rows = Selection(layout, used, loss.complements, _present(event))
    losses, counts = rows.numbers("loss", columns.is_nonnegative), rows.counts()
    model = Discrete._of(losses, Rationals(counts), normalize=True)
    events.question_repeats(rows, event)
    facts = {"total_loss": losses.weighted(counts).total(), "largest_loss": losses.greatest()}
    return model, _reading(rows, "observed losses", losses, True, **facts)


def _distribution(layout: Layout, options: FileOptions) -> tuple[Model, Reading]:
    sheet, names = layout.sheet, layout.names
    if not sheet.header_row and len(sheet.header) == 2 and not {"amount", "probability"} & names.keys():
        amount, mass = roles.Product([0]), 1
    else:
        amount = roles.product(layout, "amount", "value", "amount", "loss")
        mass = layout.find("probability", "mass", "probability")
    event = events.event_column(layout)
    used = {"amount": amount.columns, "probability": [mass]}
    rows = Selection(layout, used, amount.complements, _present(event))
    normalize = names.get("normalize") is True
    masses = rows.numbers(
        "probability", columns.is_nonnegative if normalize else columns.is_probability, True
    )
    amounts = rows.numbers("amount")
    try:
        model = Discrete._of(amounts, masses.weighted(rows.repeats), normalize=normalize)
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    events.question_repeats(rows, event)
    return model, _reading(rows, "probability table", amounts)


READERS = {"portfolio": _portfolio, "events": _events, "losses": _losses, "distribution": _distribution}


def open_layout(source: Any, names: dict[str, Any], options: FileOptions, kind: str | None) -> Layout:
    """A table that is no model is refused, unless the user has said how to read it."""
    given = [names[option] for option in _COLUMN_OPTIONS if names.get(option) is not None]
    layout = Layout(open_sheet(source, recogniser(given), **options), names)
    if reason := layout.format.no_model:
        message = f"{layout.sheet.name} is {layout.format.title}: {reason}. Its columns are {layout.sheet.columns()}"
        if not (given or kind == "losses" or layout.format.is_of_use):
            raise InputError(message)
        warn(message, InputWarning)
    return layout


def _read(
    kind: str, source: Any, names: dict[str, Any], unit: Any, rounding: Any, options: FileOptions
) -> Model:
    return finish(*READERS[kind](open_layout(source, names, options, kind), options), unit, rounding)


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
    life_column: Names = None,
    life_sheet: str | None = None,
    life_year: int | str | None = None,
    ignore: Names = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Model:
    """A portfolio from a list of policies: a CSV or xlsx file, "-" for standard input, or a data frame.

    Arguments name columns, which are otherwise found by their usual names; a list of columns is
    their product. With a `unit`, amounts are rounded "down", "up", to the "nearest", or both ways
    so as to "enclose" the results for the file as written, which is the default.

    A column that may matter and is not used gets a warning, unless it is among those to `ignore`.
    `where={"Status": "active"}` takes only some rows.
    """
    names = {
        "probability": probability,
        "amount": amount,
        "count": count,
        "life_table": life_table,
        "age": age,
        "life_column": life_column,
        "life_sheet": life_sheet,
        "life_year": life_year,
        "ignore": ignore,
        "where": where,
    }
    return _read("portfolio", path, names, unit, rounding, options)


def read_events(
    path: Any,
    rate: str | None = None,
    loss: Names = None,
    *,
    unit: Any = None,
    rounding: str | None = None,
    ignore: Names = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Model:
    """The compound Poisson total of an event loss table, in which each event has a yearly rate and a loss."""
    names = {"rate": rate, "loss": loss, "ignore": ignore, "where": where}
    return _read("events", path, names, unit, rounding, options)


def read_losses(
    path: Any,
    column: Names = None,
    *,
    count: str | None = None,
    unit: Any = None,
    rounding: str | None = None,
    ignore: Names = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Model:
    """The law of one loss, with equal weight on each that was observed. Use it as the severity of a `Compound`."""
    names = {"loss": column, "count": count, "ignore": ignore, "where": where}
    return _read("losses", path, names, unit, rounding, options)


def read_distribution(
    path: Any,
    *,
    amount: Names = None,
    probability: str | None = None,
    normalize: bool = False,
    unit: Any = None,
    rounding: str | None = None,
    ignore: Names = None,
    where: Where = None,
    **options: Unpack[FileOptions],
) -> Model:
    """A table of amounts with probabilities that sum to 1."""
    names = {
        "amount": amount,
        "probability": probability,
        "normalize": normalize,
        "ignore": ignore,
        "where": where,
    }
    return _read("distribution", path, names, unit, rounding, options)
