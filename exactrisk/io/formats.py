"""The standard tables of the field, as data. Each name is a pattern for a heading in plain letters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from exactrisk.io.headings import USUAL, names_of


@dataclass(frozen=True)
class Choice:
    """A column whose values mark different accounts of the same events, so that only one may be taken."""

    column: str
    preferred: tuple[str, ...] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Format:
    title: str
    # It is known by having all of these columns, and none like `lacks`.
    has: tuple[str, ...]
    lacks: str = ""
    kind: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    choices: tuple[Choice, ...] = ()
    # Columns that change nothing in the model.
    described: str = ""
    # What to do where its rates or probabilities cannot be read.
    advice: str = ""
    # Why it is no model. It is then refused, unless it is of some use or the user says how to read it.
    no_model: str = ""
    is_of_use: bool = False


EVENT = (
    r"(event|evt|ev|storm|hurricane|earthquake|quake|cat|catastrophe|occurrence|ereignis)"
    r"(id|identifier|no|nr|num|number|name|code|key|ref|index)?|(id|no)(of)?event"
)
PERIOD = r"(sim|simulation|simulated)?(year|period|trial|iteration)(id|no|number)?|sim|simulation(id)?"
_RATE = "|".join(USUAL["rate"])
_RATE_OR_PROBABILITY = "|".join(USUAL["rate"] + USUAL["probability"])
_ORD_CHOICES = (Choice("sampletype", ("1", "2"), {"1": "analytical", "2": "sampled"}),)
_ORD_DESCRIBED = "chanceofloss|maxloss|footprintexposure|(mean|max)impactedexposure|month|day|hour|minute"
_CURVE = (
    "its rows are points of a result, and no losses, events or policies; give the event loss table "
    "that it came from, and set the curve beside that model's summary with --return-periods"
)
_RETURN_PERIOD = "returnperiods?(years?|yrs?)?|returntime|wiederkehrperiode|1(in)?[nx](years)?"
_RESULT = ".*loss.*|[ao]ep.*|t?var|pml|gross|net|amount|value|impact|damage|schaden"
_SAMPLES = "give the moment table (MELT or MPLT) of the same run"

FORMATS = (
    Format(
        "an exceedance probability table (Open Results Data EPT)", ("eptype", "returnperiod"), no_model=_CURVE
    ),
    Format(
        "a sample loss table (Open Results Data SELT or SPLT)",
        ("eventid", "sampleid|sidx", "loss"),
        no_model=f"each SampleId is one draw of an event's loss, and negative ones are statistics; {_SAMPLES}",
    ),
    Format(
        "a quantile loss table (Open Results Data QELT or QPLT)",
        ("eventid", "quantile", "loss"),
        no_model=f"its rows are quantiles of each event's loss; {_SAMPLES}",
    ),
    Format(
        "a period loss table (Open Results Data MPLT)",
        ("period", "periodweight", "meanloss|loss"),
        kind="events",
        roles={"period": "period", "rate": "periodweight", "loss": "meanloss|loss", "part": "summaryid"},
        choices=_ORD_CHOICES,
        described=f"{_ORD_DESCRIBED}|year",
    ),
    Format(
        "an event loss table (Open Results Data MELT)",
        ("eventid", "summaryid|sampletype", "eventrate", "meanloss"),
        kind="events",
        roles={"rate": "eventrate", "loss": "meanloss", "part": "summaryid"},
        choices=_ORD_CHOICES,
        described=_ORD_DESCRIBED,
        advice="where rates are nan, fill them in, or give the period table (MPLT) of the same run",
    ),
    Format(
        "an event loss table (Oasis eltcalc, with rates)",
        ("eventid", "summaryid", "type", _RATE, "mean"),
        kind="events",
        roles={"loss": "mean", "part": "summaryid"},
        choices=(replace(_ORD_CHOICES[0], column="type"),),
        described="exposurevalue",
    ),
    Format(
        "a table of mean losses without rates (Open Results Data)",
        ("summaryid", "sampletype|type", "meanloss|mean"),
        lacks=_RATE_OR_PROBABILITY,
        no_model="give the moment table with its EventRate (MELT) or its PeriodWeight (MPLT)",
    ),
    Format(
        "an event loss table (RMS style)",
        ("perspvalue|perspcode", _RATE),
        kind="events",
        roles={"loss": "perspvalue"},
        choices=(Choice("anlsid"), Choice("perspcode", ("GR", "GU"), {"GR": "gross", "GU": "ground up"})),
        described="expvalue",
    ),
    Format(
        "an event loss table (CLIMADA impact)",
        ("eventfrequency|frequency", "atevent"),
        kind="events",
        roles={"rate": "eventfrequency|frequency", "loss": "atevent"},
        described="totvalue|aaiagg|eaiexp|explat|explon|expcrs|eventdate",
    ),
    Format(
        "an event loss table (the R package eltr)",
        ("rate", "mean", "sdevi|sdevc|sdev"),
        kind="events",
        roles={"loss": "mean"},
        described="exp",
    ),
    Format(
        "a credit portfolio (the R package GCPM)",
        ("ead", "lgd", "pd", "default"),
        advice="if PD is an expected number of Poisson defaults, give --rate PD --loss EAD,LGD",
    ),
    Format(
        "an exceedance curve by return period",
        (_RETURN_PERIOD, _RESULT),
        lacks=f"{_RATE_OR_PROBABILITY}|{EVENT}|date|year",
        no_model=_CURVE,
    ),
    Format(
        "an exceedance curve",
        (r".*exceed.*(prob|rate|freq).*|.*(prob|rate|freq).*exceed.*|[ao]ep(prob|probability)?", _RESULT),
        lacks=f"{_RATE_OR_PROBABILITY}|{EVENT}|pmf|mass|date|year",
        no_model=_CURVE,
    ),
    Format(
        "perhaps an exceedance curve by return period, or a table of quantiles",
        (f"{_RETURN_PERIOD}|percentile|quantile|cumulativeprobability|cdf", ".*loss.*"),
        lacks=f"{_RATE}|{EVENT}|pmf|mass",
        no_model=f"if so, {_CURVE}",
        is_of_use=True,
    ),
    Format(
        "a year loss table",
        (PERIOD, EVENT, ".*loss.*"),
        lacks=_RATE_OR_PROBABILITY,
        no_model="its rows are read as single losses, and not as the totals of years; for those, head the years "
        "Period and the losses Loss, and add a column PeriodWeight of 1 over the number of years",
        is_of_use=True,
    ),
    Format(
        "an event loss table",
        (EVENT, _RATE),
        choices=(*_ORD_CHOICES, Choice("perspective|financialperspective", ("GR", "gross"))),
    ),
)
PLAIN = Format("", ())

# Life tables of the Society of Actuaries: lines of metadata, then blocks with this in their corner.
SOA_CORNER = "rowcolumn"
# For a line of metadata: the values with which the table is one of plain death probabilities by age.
SOA_METADATA = {
    "scalingfactor": "0",
    "rowcolumnifapplicableid": ".*age.*",
    "contenttype": ".*(mortality|cso|life table).*",
}
# Life tables of the Human Mortality Database: the functions beside qx, which follow from it.
HMD_DERIVED = r"n?[lLdeTtamp]x|total|openinterval"
# Its files of one function for both sexes, which only their title names.
HMD_BY_SEX = ("year", "age", "female", "male", "total")


def is_named(heading: str, pattern: str) -> bool:
    return any(name and re.fullmatch(pattern, name) for name in names_of(heading))


def format_of(header: Sequence[str]) -> Format:
    def has(pattern: str) -> bool:
        return any(is_named(heading, pattern) for heading in header)

    return next((own for own in FORMATS if all(map(has, own.has)) and not has(own.lacks)), PLAIN)


def is_of_a_format(heading: str) -> bool:
    """Whether the heading holds a role in some format, and so shows where the header is."""
    return any(is_named(heading, pattern) for own in FORMATS for pattern in own.roles.values())
