"""Saying what of a file is not in the model: columns, words of headings, and numbers in titles.

The lists of words here only tell what may pass in silence, or add a reason. What they miss is named in a warning.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from exactrisk.errors import InputWarning
from exactrisk.io.cell_tables import SAMPLE_ROWS
from exactrisk.io.formats import EVENT, PERIOD, is_named
from exactrisk.io.headings import has_role, is_currency, title_remarks, wording, words
from exactrisk.io.layout import HEADINGS, TITLE, Layout, cell_text, option_hint
from exactrisk.io.number_format import Cell, is_blank, looks_numeric
from exactrisk.io.sheet import Sheet, plain_name
from exactrisk.numbers.exact import shorten
from exactrisk.numbers.proof import warn

Roles = Mapping[str, Sequence[int]]
"""The columns of each role."""

_NUMBERED = (
    "policy|pol|contract|certificate|customer|client|obligor|borrower|counterparty|location|row|record|serial"
)
# Alone, these may head a count or an amount as well.
_PERHAPS_NUMBERED = "member|insured|life|person|employee|account|risk|loan|facility|claim|event|item|case"
# Patterns for the words of a heading, with spaces between them.
_DESCRIBES = re.compile(
    r"(.* )?(id|identifier|code|key|ref|name|label|date|time|timestamp|dob|zip|postcode|address|phone|lat|latitude|"
    r"lon|longitude|sex|gender|age|smoker|region|zone|class|category|group|band|grade|tariff?|notes?|comments?|"
    rf"description)|({_NUMBERED}|{_PERHAPS_NUMBERED}|loss|phone) ?(id|no|nr|num|number|#)"
    r"|unnamed 0|index|month|day|quarter"
)
_DESCRIBES_TOO = re.compile(r"(id|date|year) of .*|age (at|last|next|nearest|in) .*|id \w+")
# These describe a row only if they head words.
_DESCRIBES_IN_WORDS = re.compile(
    rf"(.* )?({_NUMBERED}|{_PERHAPS_NUMBERED}|policyholder|claimant|agent|underwriter|"
    r"employer|owner|company|cedant|issuer|broker|surname|title|"
    r"occupation|job|department|team|product|plan|scheme|portfolio|book|type|segment|branch|business|line|lob|"
    r"sector|industry|rating|country|state|province|county|city|town|territory|area|site|peril|hazard|cause|"
    r"basin|model|vendor|source|construction|occupancy|channel|smoking|remarks?|desc|text|memo|"
    r"beruf|geschlecht|gruppe|land|produkt|sparte|bezeichnung|beschreibung|kommentar|datum|"
    r"nom|sexe|pays|produit|profession|libellé|sexo|país|producto)|line of business|cause of (loss|death|claim)"
)
_CODE = re.compile(r"[^\W\d]+[-_/ ]?[0-9][\w/-]*")
_DATE = re.compile(r"[0-9]{1,4}([-/. ])\w+\1[0-9]{2,4}([ t][0-9:.+z]+)?")
_SCALE = re.compile(r"(in )?(thousand|million|billion)s?")
# Under any heading, these say that a row does not count in full.
_DISCOUNTS = re.compile(
    r"lapsed|cancell?ed|inactive|not in force|terminated|surrendered|expired|matured|deceased|dead|repaid|"
    r"written off|excluded?|deleted|void|duplicate|ceded|half"
)
# "Lives in group" and "Paid to date" only end like descriptions.
_MEASURES = re.compile(r"(.* )?(of|per|by|in|to|for) .*")
_COUNTS = re.compile(
    r"(.* )?(n|no|nr|nb|nbr|num|number|#|counts?|cnt|headcount|quantity|qty|weights?|anzahl|nombre|lives|policies|"
    r"members|insureds|employees|staff|people|persons|heads|contracts|loans|risks|units|frequency|freq)( .*)?"
)
_QUALIFIES = re.compile(
    r"(.* )?(status|active|force|inforce|lapsed|cancelled|included?|excluded?|valid|deleted|scenario|basis|"
    r"perspective|version|currency|ccy|units?|scale|horizon|period|measure|metric|distribution|default(ed)?)( .*)?"
)
_DEVIATION = re.compile(
    r"(.* )?(sd|sdloss|std|stdev|stddev[ic]?|sdev[ic]?|deviation|sigma|variance|cv|cov)( .*)?"
)
_NOT_YEARLY_PROBABILITY = re.compile(r"surviv.*|cum|cumulative|cdf|exceed.*|odds|log|ln|logit|px|mx|central")
_MISSING = re.compile(r"n/?a|nan|null|none|-|\.|#.*", re.IGNORECASE)
_SHARE_ROLES = ("probability", "rate")
# So many rows numbered in order are no accident, whatever the heading.
_EVIDENT_RUN = 5
_MOST_SHOWN = 12
_OPPOSITES = (
    {"gross", "net"},
    {"gu", "gr"},
    {"yes", "no"},
    {"y", "n"},
    {"true", "false"},
    {"active", "lapsed"},
)
_POISSON = "it says Poisson, but each row is read as at most one claim"


class Doubt(NamedTuple):
    """About an unused column. A lasting one is not settled by naming the needed columns."""

    remark: str = ""
    is_lasting: bool = False


def _is_long(sheet: Sheet) -> bool:
    return len(sheet.sample) + len(sheet.titles) + 1 >= SAMPLE_ROWS


def _qualifies(heading: str) -> bool:
    return _QUALIFIES.fullmatch(" ".join(words(heading))) is not None


def _known_cells(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not _MISSING.fullmatch(cell_text(cell))]


def _telling_cells(layout: Layout, columns: Sequence[int]) -> dict[int, list[Cell]]:
    """The filled cells of the first rows; for columns that these leave in doubt, of all rows, in one more pass."""
    sheet, found = layout.sheet, {column: layout.sample(column) for column in columns}

    def is_open(heading: str, cells: list[Cell]) -> bool:
        if any(map(looks_numeric, cells)):
            return False
        # Other columns pass by their heading, or are in doubt already.
        is_uniform = len(set(map(cell_text, _known_cells(cells)))) <= 1
        return _qualifies(heading) or (is_uniform and not _describes(heading))

    if _is_long(sheet) and (wanted := [i for i in columns if is_open(sheet.header[i], found[i])]):
        for column, cells in zip(wanted, zip(*sheet.tally(wanted), strict=True), strict=True):
            found[column] = [cell for cell in dict.fromkeys(cells) if not is_blank(cell)]
    return found


def _is_figure(cell: Cell) -> bool:
    """A number, or a number and a word, such as "250k" or "3 lives"."""
    return looks_numeric(cell) or bool(re.fullmatch(r"\W?[0-9][0-9.,]* ?[^\W\d]+", cell.strip()))


def _unbracketed(heading: str) -> str:
    return " ".join(words(re.sub(r"\(.*\)", "", heading)))


def _describes(heading: str) -> bool:
    spaced = _unbracketed(heading)
    ends_so = _DESCRIBES.fullmatch(spaced) and not _MEASURES.fullmatch(spaced)
    return bool(ends_so or _DESCRIBES_TOO.fullmatch(spaced)) or is_named(heading, EVENT)


def _identifies(heading: str, cells: Sequence[Cell]) -> bool:
    """Whether a column of numbers is plainly an identifier or a description."""
    if _describes(heading):
        return True
    spaced, texts = " ".join(words(heading)), list(map(cell_text, cells))
    if not all(re.fullmatch("[0-9]{1,30}", text) for text in texts):
        return False
    if "year" in spaced.split() and all(re.fullmatch("(1[6-9]|2[01])[0-9]{2}", text) for text in texts):
        return True
    if re.fullmatch(_NUMBERED, spaced):
        return len(set(texts)) == len(texts)
    if not any(list(map(int, texts)) == list(range(start, start + len(texts))) for start in (0, 1)):
        return False
    if re.fullmatch(f"|no|nr|number|#|{_PERHAPS_NUMBERED}", spaced):
        return True
    is_meaningful = (
        _COUNTS.fullmatch(spaced) or is_named(heading, PERIOD) or has_role(heading, "amount", "loss")
    )
    return len(texts) >= _EVIDENT_RUN and not is_meaningful


def _is_description(heading: str, column: int, texts: Collection[str], rows: int) -> bool:
    """Whether a column of so many rows, with these distinct words, plainly says only what each row is."""
    if (
        _describes(heading)
        or _DESCRIBES_IN_WORDS.fullmatch(_unbracketed(heading))
        or all(map(_DATE.fullmatch, texts))
    ):
        return True
    if len(texts) == 1 and (_qualifies(heading) or all(map(is_currency, texts))):
        return True
    # R and pandas write the names of rows first, with no heading.
    is_of_row_names = column == 0 and not heading
    return len(texts) == rows and (is_of_row_names or all(map(_CODE.fullmatch, texts)))


def _doubt_of_text(layout: Layout, column: int, cells: Sequence[Cell], roles: Roles) -> Doubt | None:
    """Words that say how or whether a row counts are a lasting doubt."""
    heading = layout.sheet.header[column]
    qualifies = _qualifies(heading)
    texts = dict.fromkeys(cell_text(cell).casefold() for cell in cells)
    if "poisson" in texts and (qualifies or texts.keys() <= {"poisson", "bernoulli"}):
        if "rate" in roles and len(texts) == 1:
            return None
        if "probability" not in roles:
            return Doubt()
        rate, loss = (",".join(map(layout.reference, roles[role])) for role in ("probability", "amount"))
        return Doubt(f"{_POISSON}; for Poisson counts give --rate '{rate}' --loss '{loss}'")
    if len(texts) > 1 and (plain_name(heading) in ("currency", "ccy") or all(map(is_currency, texts))):
        return Doubt("it names several currencies, and the amounts are added as they stand", is_lasting=True)
    is_mixed = any(pair <= texts.keys() for pair in _OPPOSITES) and not _describes(heading)
    kept = [text for text in texts if not _DISCOUNTS.fullmatch(text)]
    if not kept:
        return Doubt(
            f"it says {shorten(', '.join(texts))!r}, but every row is taken in full", is_lasting=True
        )
    if is_mixed or len(kept) < len(texts) or (qualifies and len(texts) > 1):
        hint = option_hint("where", f"{layout.reference(column)}={shorten(kept[0])}")
        return Doubt(
            f"rows with {shorten(', '.join(texts))} are all taken; choose with {hint}", is_lasting=True
        )
    if units := title_remarks(" ".join(texts if qualifies else filter(_SCALE.fullmatch, texts))):
        return Doubt(f"it says {shorten(units[0])!r}, which is not applied", is_lasting=True)
    return None if _is_description(heading, column, texts, len(cells)) else Doubt()


def _reason(layout: Layout, column: int, roles: Roles) -> str:
    """What a column of numbers may mean, and how to use it."""
    heading, name = layout.sheet.header[column], layout.reference(column)
    spaced = " ".join(words(heading))
    role = "loss" if "loss" in roles else "amount"
    product = ",".join(map(layout.reference, roles.get(role, ())))
    if _DEVIATION.fullmatch(spaced):
        return "a spread is left out: each loss is fixed at its mean, which understates the tail"
    if has_role(heading, "lgd") and len(roles.get(role, ())) == 1:
        return f"multiply by it with --{role} '{product},{name}'"
    if has_role(heading, "recovery") and len(roles.get(role, ())) == 1:
        if not (layout.may_hold_shares(column) or wording(heading).shares):
            return f"if it holds percentages, put % in its heading, and give --{role} '{product},1-{name}'"
        return f"if it is a share, take it off with --{role} '{product},1-{name}'"
    if is_named(heading, PERIOD) and "loss" in roles:
        return "in a year loss table, each row is read as one loss, and years without a row are left out"
    if _may_count(layout, column, roles):
        return f"if it counts rows, give --count '{name}'"
    if role in roles and has_role(heading, "amount", "loss"):
        return f"{product} is taken as the {role}, which --{role} '{name}' would change"
    return ""


def _may_count(layout: Layout, column: int, roles: Roles) -> bool:
    """`roles` has an empty count where the model could take one."""
    is_whole = not layout.may_hold_shares(column) and all(map(looks_numeric, layout.sample(column)))
    spaced = " ".join(words(layout.sheet.header[column]))
    return roles.get("count") == [] and is_whole and bool(_COUNTS.fullmatch(spaced))


def _doubt(layout: Layout, column: int, cells: Sequence[Cell], roles: Roles) -> Doubt | None:
    """None for a column that may pass in silence."""
    heading = layout.sheet.header[column]
    if not (cells := _known_cells(cells)):
        is_missed = _may_count(layout, column, roles) or has_role(heading, "lgd", "recovery")
        return Doubt("it has no values") if is_missed and not _describes(heading) else None
    # Among codes, a few may look like "3A".
    if not any(map(looks_numeric, cells)) and not all(map(_is_figure, cells)):
        return _doubt_of_text(layout, column, cells, roles)
    if _identifies(heading, cells):
        return None
    return Doubt(_reason(layout, column, roles), is_lasting=_may_count(layout, column, roles))


def unused_columns(layout: Layout, roles: Roles, seen: Collection[int]) -> dict[int, Doubt]:
    """Those that may bear on the model."""
    used = {
        *seen,
        *layout.like(layout.format.described),
        *(column for own in roles.values() for column in own),
    }
    unused = [i for i in layout.headings if i not in used]
    doubts = {i: _doubt(layout, i, cells, roles) for i, cells in _telling_cells(layout, unused).items()}
    return {column: doubt for column, doubt in doubts.items() if doubt is not None}


def list_columns(sheet: Sheet, columns: Sequence[int]) -> str:
    more = len(columns) - _MOST_SHOWN
    labels = ", ".join(map(sheet.label, columns[:_MOST_SHOWN])) + f" and {more:,} more" * (more > 0)
    return f"the column {labels} is" if len(columns) == 1 else f"the columns {labels} are"


def question_columns(layout: Layout, roles: Roles, seen: Collection[int]) -> None:
    """One warning for the unused columns. To name every needed column is to say that the rest are not meant."""
    sheet, doubts = layout.sheet, unused_columns(layout, roles, seen)
    if all(role in layout.names for role in roles if role not in ("count", "sex", "period")):
        doubts = {column: doubt for column, doubt in doubts.items() if doubt.is_lasting}
    if not doubts:
        return
    remarks: dict[str, list[str]] = {}
    for column, doubt in doubts.items():
        remarks.setdefault(doubt.remark, []).append(sheet.label(column))
    if any(remark.startswith(_POISSON) for remark in remarks) and "" in remarks:
        remarks["if these are sector weights, the dependence between loans is left out"] = remarks[""]
    said = "".join(f" {shorten(', '.join(own), 200)}: {doubt}." for doubt, own in remarks.items() if doubt)
    ignored = ",".join(map(layout.reference, sorted({*layout.ignored, *doubts})))
    warn(
        f"{sheet.name}: {list_columns(sheet, list(doubts))} not used.{said} "
        f"If that is right, give {option_hint('ignore', ignored)}",
        InputWarning,
    )


def _heading_remarks(heading: str, role: str, is_factor: bool, has_count: bool) -> Iterator[str]:
    found = wording(heading)
    # A heading that is only a number, like pandas' 0, is a name.
    unknown = [] if heading.isdigit() else found.left_over()
    if role in _SHARE_ROLES:
        unknown += [word for word in words(found.rest) if _NOT_YEARLY_PROBABILITY.fullmatch(word)]
    elif not is_factor:
        unknown += found.shares
    if found.scale and role in ("amount", "loss"):
        yield f"says {found.scale!r}; amounts are not converted, so the results are in that unit too"
    elif found.scale and role != "count":
        unknown.append(found.scale)
    if found.period:
        yield f"says {found.period!r}; its numbers are not converted to a year"
    if has_count and role in ("amount", "loss") and {"total", "aggregate"} & set(words(heading)):
        yield "names a total, but it is taken as the amount of each one that the row counts"
    if unknown:
        yield f"has {shorten(' '.join(dict.fromkeys(unknown)))!r}, which is not understood and not applied"


def question_headings(sheet: Sheet, roles: Roles, known: Collection[str] = ()) -> None:
    """`known` holds further words that the caller has understood."""
    for role, own in roles.items():
        for place, column in enumerate(own):
            heading = re.sub(
                r"[^\W\d_]+",
                lambda word: "" if word[0].casefold() in known else word[0],
                sheet.header[column],
            )
            is_factor = len(own) > 1 and (place > 0 or has_role(heading, "lgd", "recovery"))
            for remark in _heading_remarks(heading, role, is_factor, bool(roles.get("count"))):
                warn(
                    f"{sheet.name}: the heading {sheet.header[column][:200]!r} {remark}. "
                    f"If that is right, give {option_hint('ignore', HEADINGS)}",
                    InputWarning,
                )


def title_of(sheet: Sheet) -> str:
    return "; ".join(" ".join(cell_text(c) for c in row if not is_blank(c)) for row in sheet.titles)


def unexplained_title(sheet: Sheet, roles: Roles) -> str | None:
    """The units and numbers of the title, apart from units that a used heading has too."""
    shares = {
        divisor
        for own in roles.values()
        for column in own
        for divisor in wording(sheet.header[column]).shares.values()
    }
    remarks = [
        remark
        for line in title_of(sheet).split("; ")
        for remark in title_remarks(line)
        if wording(remark).shares.get(remark) not in shares
    ]
    if not remarks:
        return None
    said = ", ".join(map(repr, list(dict.fromkeys(map(shorten, remarks)))[:_MOST_SHOWN]))
    return (
        f"{sheet.name}: the title says {said}, which is not applied ({shorten(title_of(sheet), 200)!r}); "
        "a unit belongs in the heading of its column"
    )


def account(layout: Layout, roles: Roles, seen: Collection[int]) -> None:
    """`seen` holds the columns that were heeded, though they have no role."""
    question_columns(layout, roles, seen)
    if not layout.ignores_headings:
        question_headings(layout.sheet, roles)
    if not layout.ignores_title and (doubt := unexplained_title(layout.sheet, roles)):
        warn(f"{doubt}. If it changes nothing, give {option_hint('ignore', TITLE)}", InputWarning)
