"""What the words of a heading or a title say: a name, units, and whatever is left over."""

import re
from dataclasses import dataclass
from functools import lru_cache

from exactrisk.io.number_format import bare
from exactrisk.io.sheet import plain_name, stem

_NAMES = {
    "probability": """probability, q, qx, pd, prob, p, claim probability, probability of claim, death probability,
        probability of death, default probability, probability of default, mortality, mortality rate""",
    "amount": """amount, sum assured, sum insured, sum at risk, net amount at risk, face amount, benefit,
        death benefit, claim amount, exposure, ead, sa""",
    "count": "count, policy count, policies, number of policies, no of policies, n policies, lives",
    "rate": "rate, annual rate, event rate, frequency, freq, lambda",
    "loss": "loss, losses, mean loss, event loss, loss amount, claim, claims, claim size, severity",
    "mass": "pmf, mass, probability mass",
    "value": "x, k, value, outcome",
    "age": "age, attained age, current age, exact age",
    "sex": "sex, gender",
    "lgd": "lgd, loss given default",
    "recovery": "recovery, recovery rate, recovery ratio, rate of recovery, expected recovery, rr",
}
USUAL = {role: tuple(map(plain_name, names.split(","))) for role, names in _NAMES.items()}

_CURRENCY = "eur|usd|gbp|chf|jpy|cny|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|inr|brl|mxn|zar|hkd|sgd|krw"
_MULTIPLES = {
    "hundreds?": 100,
    "k|thousands?|thsd|ths|tsd|tausend|milliers": 1000,
    "lakhs?": 10**5,
    "m|mm|mn|mio|mln|mill|millions?|millionen": 10**6,
    "crores?": 10**7,
    "bn|bln|mrd|billions?": 10**9,
}
_MULTIPLE = "|".join(_MULTIPLES)
_FIGURE = r"[1-9][0-9]*(?:[,. ']000)*"
_TEN_POWER = r"10(?:[,. ']?0)+"
# A number goes on if a power, a decimal or a further figure follows.
_ENDS = r"(?![0-9^?*]|[.,][0-9]|e[-+]?[0-9])"


def _whole_words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])")


# In "85% of table" the sign belongs to a number, and says nothing of the cells.
_PERCENTAGE = re.compile(r"(?<![\w.,])[0-9]{1,3}(?:[.,][0-9]+)? ?(?:%|‰|per ?cent|pct|bps?\b)")
_PER = re.compile(
    rf"(?:(?<![a-z])(?:per|pro|pour|je) ?(?P<figure>{_FIGURE}{_ENDS}|one|ten|a hundred|hundred)?"
    rf"|(?:(?<![a-z])x|×|/|\*) ?(?P<power>{_TEN_POWER}{_ENDS}))"
    rf"(?: ?(?P<multiple>{_MULTIPLE})(?![a-z]))?"
    r"(?: (?:lives|persons|people|population|insureds?|policies|years)\b)?"
)
_SPELLED = {"one": 1, "ten": 10, "hundred": 100, "a hundred": 100}
_SHARES = (
    (re.compile("‱"), 10_000),
    (_whole_words("ppm"), 10**6),
    (re.compile(r"‰|[o0]/[o0]{2}|%o\b|per ?mill?e?\b|promille|1[,. ]?000 ?(?=q)"), 1000),
    (re.compile(r"%|per ?cent(age)?|(?<![a-z])pct(?![a-z])|prozent"), 100),
    (_whole_words("bps?|basis points?"), 10_000),
)
_SCALE = _whole_words(
    rf"(?<![0-9])(?<![0-9][,. '])(?:1[,. ']?)?000(?:[,. ']?000)*(?:'?s)?(?![0-9])"
    rf"|(?:[kmt] ?(?:{_CURRENCY}|[€$£]))|(?:{_CURRENCY})[km]|(?<![0-9'])(?:{_MULTIPLE})"
)
_YEARLY = _whole_words(
    r"annual(?:i[sz]ed|ly)?|yearly|per (?:year|annum)|p\.? ?a\.?|(?:per )?(?<![0-9])(?:1|one)[- ]?y(?:ea)?r?"
    r"|(?:per )?(?<![0-9])12[- ]?m(?:onths?)?|1 ?/ ?y(?:ea)?r"
)
_PERIOD = _whole_words(
    r"(?:per |/ ?|(?:per )?[0-9]+[- ]?)(?:months?|quarters?|weeks?|days?|decades?|century)"
    r"|monthly|quarterly|weekly|daily"
    r"|(?:semi|half)[- ]?(?:annual|year)(?:ly)?|lifetime|p\.m\.|monatlich|mensuel(?:le)?"
    r"|(?:per )?(?<![0-9])(?:[2-9]|[1-9][0-9]|two|three|five|ten)[- ]?y(?:(?:ea)?rs?)?"
)
_MONEY = _whole_words(rf"{_CURRENCY}|euros?|dollars?|pounds?|us(?=\$)")
_EACH = _whole_words("per (?:claim|event|policy|life|person|member|head|loan|risk)")
_CALENDAR_YEAR = r"(?:1[89]|2[01])[0-9]{2}"
# Words that leave the numbers of a column as they are.
_HARMLESS = re.compile(
    rf"in|of|the|decimal|fraction|life|insureds?|persons?|people|policy|each|gross|net|(fe)?males?|{_CALENDAR_YEAR}"
)
_NAME_WORDS = set(re.findall("[a-z]+", " ".join(_NAMES.values())))
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# Numbers in a title that name something: dates, times, and such as "Table 3", "Q4" or "1x1".
_NAMING_NUMBER = re.compile(
    r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}|[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?"
    rf"|[0-9]{{1,2}}(?:st|nd|rd|th|\.)?[- ]{_MONTH}|\b{_MONTH} [0-9]{{1,2}}\b"
    rf"|(?<![0-9.,])(?:[0-9]{{1,2}}[./])?{_CALENDAR_YEAR}(?:[-/][0-9]{{2}})?(?![0-9]|[.,][0-9])"
    r"|\b(?:table|page|version|sheet|part|section|appendix|exhibit|schedule|run|book|portfolio|ifrs|no\.?|id)"
    r"[ :#]*[0-9][0-9.]*|\b(?!x[0-9])[a-z]+[0-9][0-9.]*|\b[0-9]{1,2}x[0-9]{1,2}\b"
)
_NUMBER = r"[0-9]+(?:[.,][0-9]+)*"
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]?")


@dataclass(frozen=True)
class Wording:
    """`shares` holds what each unit such as % divides by. `scale` and `period` are the words as written."""

    shares: dict[str, int]
    scale: str
    period: str
    percentages: list[str]
    rest: str

    @property
    def name(self) -> str:
        return "".join(word for word in words(_BRACKETS.sub(" ", self.rest)) if word != "in")

    @property
    def multiple(self) -> int:
        """What the scale stands for."""
        if zeros := self.scale.count("0"):
            return int(10**zeros)
        letters = re.sub(rf"{_CURRENCY}|[€$£ ]", "", self.scale)
        return _multiple("k" if letters == "t" else letters)

    def bracketed(self) -> list[str]:
        """The words in brackets that are neither a name nor a unit."""
        found = re.findall(rf"{_NUMBER}|[^\W\d]+", " ".join(_BRACKETS.findall(self.rest)))
        return [word for word in found if word not in _NAME_WORDS and not _HARMLESS.fullmatch(word)]

    def left_over(self) -> list[str]:
        """Those, and outside brackets whatever has the form of a unit, and is none that is known."""
        outside = re.findall(
            rf"(?<![\w.,]){_NUMBER}\S*|(?<=\bper )\S+|(?<=\bin )\S+|[×*^/]\S+|\bx ?[0-9]\S*",
            _BRACKETS.sub(" ", self.rest),
        )
        unknown = [word for word in outside if word != "force" and not _HARMLESS.fullmatch(word)]
        return [*self.percentages, *unknown, *self.bracketed()]


def _spaced(text: str) -> str:
    """In lower case, with the words of "SumAssured" and "sum_assured" apart."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", bare(text))
    return re.sub(r"[\s_]+", " ", text.casefold())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d]+|[0-9]+|#", _spaced(text))


def _multiple(word: str | None) -> int:
    return next((size for names, size in _MULTIPLES.items() if re.fullmatch(names, word or "")), 1)


def _per(found: re.Match[str]) -> int:
    figure = found["figure"] or found["power"] or "one"
    return (_SPELLED.get(figure) or int(re.sub("[^0-9]", "", figure))) * _multiple(found["multiple"])


# No heading or title needs more, and the patterns stay quick.
_LONGEST = 1000


@lru_cache(maxsize=1024)
def wording(text: str) -> Wording:
    rest = _spaced(text[:_LONGEST])

    def take(pattern: re.Pattern[str]) -> list[str]:
        nonlocal rest
        found, rest = [each[0].strip() for each in pattern.finditer(rest)], pattern.sub("  ", rest)
        return found

    percentages = take(_PERCENTAGE)
    # "Semi-annual" is not annual, and "12 months" is.
    periods = [own for own in take(_PERIOD) if not _YEARLY.fullmatch(own)]
    take(_YEARLY)
    take(_EACH)
    shares = {unit: divisor for pattern, divisor in _SHARES for unit in take(pattern)}
    for found in list(_PER.finditer(rest)):
        if (divisor := _per(found)) > 1:
            shares[found[0].strip()], rest = divisor, rest.replace(found[0], "  ", 1)
    # Alone, "k" is a name.
    scales = take(_SCALE) if len(rest.strip()) > 1 else []
    take(_MONEY)
    return Wording(shares, " ".join(scales), " ".join(periods), percentages, rest)


def names_of(heading: str) -> tuple[str, str]:
    """Without the commonest units, and without any."""
    return stem(heading), wording(heading).name


def has_role(heading: str, *roles: str) -> bool:
    return any(name in USUAL[role] for name in names_of(heading) for role in roles)


def is_currency(text: str) -> bool:
    return text in ("€", "$", "£") or _MONEY.fullmatch(text) is not None


def title_remarks(title: str) -> list[str]:
    """The units in a title, and its numbers that name nothing."""
    # In a sentence, a lone letter is a scale only beside a currency or in brackets.
    text = re.sub(r"(?<![€$£(\w])(?<![A-Z]{3} )(?<!in )[kKmM](?![€$£\w])", " ", title[:_LONGEST])
    found = wording(text)
    numbers = re.findall(rf"{_NUMBER}", _NAMING_NUMBER.sub(" ", found.rest))
    unknown = re.findall(r"\b(?:amounts|values|figures|all) (?:are )?(in (?!force)[^\W\d]+)", found.rest)
    units = (*found.shares, found.scale, found.period, *found.percentages, *unknown)
    return [own for own in (*units, *numbers) if own]
