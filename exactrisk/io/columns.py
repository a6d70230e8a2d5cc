"""The numbers of a column, in the unit of its heading, and what they must satisfy."""

from collections.abc import Callable, Sequence

from flint import fmpq

from exactrisk.errors import InputError, InputWarning
from exactrisk.io.headings import wording
from exactrisk.io.number_format import BadCell, Cell, shows_unit
from exactrisk.io.sheet import Sheet
from exactrisk.numbers.exact import brief, shorten
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Rationals, integers

Check = Callable[[fmpq], str | None]
"""Says what is wrong with a number, if anything. It asks for an interval, or for the whole numbers in one."""


def is_probability(number: fmpq) -> str | None:
    hint = "; percentages need a % sign, in each cell or in the heading" * (1 < number <= 100)
    return None if 0 <= number <= 1 else f"a probability must be from 0 to 1, not {brief(number)}{hint}"


def is_nonnegative(number: fmpq) -> str | None:
    return None if number >= 0 else f"the value must not be negative, but it is {brief(number)}"


def is_loss_share(number: fmpq) -> str | None:
    """Costs of recovery can take it somewhat past 1."""
    too_large = f"a loss given default of {brief(number)} needs a % sign, in each cell or in the heading"
    return too_large if number > 2 else is_nonnegative(number)


def is_recovery(number: fmpq) -> str | None:
    too_large = f"a recovery rate of {brief(number)} needs a % sign, in each cell or in the heading"
    return too_large if number > 1 else is_nonnegative(number)


def is_whole(number: fmpq) -> str | None:
    return (
        None
        if 0 <= number <= 10**30 and number.q == 1
        else f"a count must be a whole number, not {brief(number)}"
    )


def _heading_share(sheet: Sheet, column: int, is_share: bool) -> int:
    """100 for a heading such as "qx (%)", and 1 for a plain one."""
    found = wording(sheet.header[column])
    if len(divisors := set(found.shares.values())) > 1:
        raise InputError(
            f"{sheet.name}: the column {sheet.label(column)} has two units, "
            f"{shorten(' and '.join(found.shares))}; keep one in its heading"
        )
    if is_share and not (divisors or found.percentages) and (unknown := found.bracketed()):
        raise InputError(
            f"{sheet.name}: the unit {shorten(' '.join(unknown))!r} of the column {sheet.label(column)} "
            "is not known; rename the column"
        )
    return max(divisors, default=1)


def read_numbers(
    sheet: Sheet,
    column: int,
    cells: Sequence[Cell],
    check: Check | None = None,
    is_share: bool = False,
    is_factor: bool = False,
) -> Rationals:
    """The value of each cell. The heading of a share or a factor may give a unit, such as %."""
    divisor = _heading_share(sheet, column, is_share) if is_share or is_factor else 1
    # A probability cannot be in the thousands, so there 1.000 is 1.
    numbers = sheet.numbers(
        column, cells, (lambda: ".") if check is is_probability and divisor == 1 else None
    )
    if divisor != 1:
        if column in sheet.table.text_shares:
            warn(
                f"{sheet.name}: the column {sheet.label(column)} has text in cells formatted as percentages, "
                f"which is divided by {divisor} as the heading says; convert it to numbers, or take the format off",
                InputWarning,
            )
        is_bare = [not shows_unit(cell) for cell in cells]
        numbers *= Rationals(integers([1 if bare else divisor for bare in is_bare]), divisor)
    if check and any(map(check, numbers.telling_values())):
        with sheet.placing(column):
            for cell, number in zip(cells, numbers.listed(), strict=True):
                if problem := check(number):
                    raise BadCell(cell, problem)
    return numbers
