"""Which column is which, and the numbers in it."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

from flint import fmpq

from exactrisk.errors import InputError, InputWarning
from exactrisk.io.number_format import BadCell, Cell, shows_unit
from exactrisk.io.sheet import Sheet, plain_name, stem
from exactrisk.numbers.exact import brief, shorten
from exactrisk.numbers.proof import warn
from exactrisk.numbers.rationals import Rationals, integers

USUAL: dict[str, tuple[str, ...]] = {
    "probability": (
        *(
            "probability",
            "q",
            "qx",
            "pd",
            "prob",
            "p",
            "claimprobability",
            "probabilityofclaim",
            "deathprobability",
        ),
        *("probabilityofdeath", "defaultprobability", "probabilityofdefault", "mortality", "mortalityrate"),
    ),
    "amount": (
        *("amount", "sumassured", "suminsured", "sumatrisk", "netamountatrisk", "faceamount", "benefit"),
        *("deathbenefit", "claimamount", "exposure", "ead", "sa"),
    ),
    "count": ("count", "policycount", "policies", "numberofpolicies", "noofpolicies", "npolicies", "lives"),
    "rate": ("rate", "annualrate", "eventrate", "frequency", "freq", "lambda"),
    "loss": (
        "loss",
        "losses",
        "meanloss",
        "eventloss",
        "lossamount",
        "claim",
        "claims",
        "claimsize",
        "severity",
    ),
    "mass": ("pmf", "mass", "probabilitymass"),
    "value": ("x", "k", "value", "outcome"),
    "age": ("age", "attainedage", "currentage"),
    "sex": ("sex", "gender"),
    "lgd": ("lgd", "lossgivendefault"),
}
_ALL = {name for names in USUAL.values() for name in names}

_PER = re.compile(r"(?:per|(?<![a-z])x|×|/)[\s_]?(10(?:[,. ']?0)+)(?![0-9])", re.IGNORECASE)
_SHARES = (
    (re.compile(r"‱|per[\s_]?ten[\s_]?thousand", re.IGNORECASE), 10_000),
    (re.compile(r"per[\s_]?million|(?<![a-z])ppm(?![a-z])", re.IGNORECASE), 10**6),
    (
        re.compile(
            r"‰|[o0]/[o0]{2}|%o\b|per[\s_]?(mill?e?\b|thousand)|promille|1[,. ]?000\s?q", re.IGNORECASE
        ),
        1000,
    ),
    (re.compile(r"%|per[\s_]?cent|(?<![a-z])pct(?![a-z])|prozent", re.IGNORECASE), 100),
    (re.compile(r"(?<![a-z])(bps?|basis[\s_]points?)(?![a-z])", re.IGNORECASE), 10_000),
)
_IN_TITLE = re.compile(r"‰|\bin (%|per ?cent|basis points)|\bper (mille|thousand|1[,. ]?000)", re.IGNORECASE)
# Words in brackets that leave a probability or a rate as it is.
_HARMLESS = re.compile(
    r"annual|yearly|per year|p\.? ?a\.?|1 ?y(ea)?r?|one[- ]year|decimal|fraction|x|qx?|pd", re.IGNORECASE
)

Check = Callable[[fmpq], str | None]
"""Says what is wrong with a number, if anything. It asks for an interval, or for the whole numbers in one."""


def recogniser(given: Collection[Any]) -> Callable[[str], bool]:
    """Whether a heading is a usual one, or one that the caller named."""
    named = {
        plain_name(str(name))
        for own in given
        if own
        for name in (own if isinstance(own, list | tuple) else [own])
    }
    return lambda heading: stem(heading) in _ALL or plain_name(heading) in named - {""}


def usual(sheet: Sheet, *roles: str) -> int | None:
    """The column with a usual name for the first of these roles that has one."""
    for role in roles:
        if found := [i for i, heading in enumerate(sheet.header) if stem(heading) in USUAL[role]]:
            return sheet.single(found, f"the {role}")
    return None


def lone_column(sheet: Sheet) -> int | None:
    """The only column, apart from the row numbers that R and pandas write."""
    if len(sheet.header) == 2 and sheet.header_row and not sheet.header[0]:
        names = [str(row[0]).strip().removesuffix(".0") for row in sheet.sample]
        if any(names == [str(start + i) for i in range(len(names))] for start in (0, 1)):
            return 1
    return 0 if len(sheet.header) == 1 else None


def find(sheet: Sheet, given: Any, option: str, *roles: str, keyword: str | None = None) -> int:
    if (found := usual(sheet, *roles) if given is None else sheet.named(given)) is None:
        raise InputError(
            f"{sheet.name} has no column that is known to hold the {option}; name it with --{option} "
            f"(in Python, {keyword or option}=). The columns are {sheet.columns()}"
        )
    return found


def is_probability(number: fmpq) -> str | None:
    hint = "; percentages need a % sign, in each cell or in the heading" * (1 < number <= 100)
    return None if 0 <= number <= 1 else f"a probability must be from 0 to 1, not {brief(number)}{hint}"


def is_nonnegative(number: fmpq) -> str | None:
    return None if number >= 0 else f"the value must not be negative, but it is {brief(number)}"


def is_loss_share(number: fmpq) -> str | None:
    """Costs of recovery can take it somewhat past 1."""
    too_large = f"a loss given default of {brief(number)} needs a % sign, in each cell or in the heading"
    return too_large if number > 2 else is_nonnegative(number)


def is_whole(number: fmpq) -> str | None:
    return (
        None
        if 0 <= number <= 10**30 and number.q == 1
        else f"a count must be a whole number, not {brief(number)}"
    )


def _heading_share(sheet: Sheet, column: int, is_share: bool) -> int:
    """100 for a heading such as "qx (%)", and 1 for a plain one."""
    heading = sheet.header[column]
    if per := _PER.search(heading):
        return int(re.sub("[^0-9]", "", per[1]))
    if share := next((divisor for pattern, divisor in _SHARES if pattern.search(heading)), None):
        return share
    for inside in re.findall(r"[(\[](.*?)[)\]]", heading) if is_share else ():
        if not _HARMLESS.fullmatch(inside.strip()):
            raise InputError(
                f"{sheet.name}: the unit {shorten(inside)!r} of the column {sheet.label(column)} is not known; "
                "rename the column"
            )
    if is_share and (unit := _IN_TITLE.search(" ".join(str(cell) for row in sheet.titles for cell in row))):
        warn(
            f"{sheet.name}: the title says {unit[0]!r}, which is not applied; "
            f"if it is the unit of {sheet.label(column)}, put it in that heading",
            InputWarning,
        )
    return 1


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
        is_bare = [not shows_unit(cell) for cell in cells]
        numbers *= Rationals(integers([1 if bare else divisor for bare in is_bare]), divisor)
    if check and any(map(check, numbers.telling_values())):
        with sheet.placing(column):
            for cell, number in zip(cells, numbers.listed(), strict=True):
                if problem := check(number):
                    raise BadCell(cell, problem)
    return numbers
