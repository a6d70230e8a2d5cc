"""Every approximation and bound that applies to a model, beside the truth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from exactrisk import display
from exactrisk.errors import ExactRiskError, InputError, UndefinedError, UnsupportedError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.asking import listed
from exactrisk.models.core.model import Model, require_distribution
from exactrisk.models.core.queries import landmarks
from exactrisk.models.families.binomial import Binomial
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.routes.parts import has_full_precision
from exactrisk.numbers.effort import DEFAULT_BUDGET
from exactrisk.numbers.exact import plain_point, to_integer, to_rational
from exactrisk.numbers.proof import quietly
from exactrisk.numbers.value import LOWER_BOUND, UPPER_BOUND, Value, labelled
from exactrisk.theory import heavy_tails
from exactrisk.theory.approximations import MOST_ORDER, DePril, Hipp, Kornya
from exactrisk.theory.asymptotics import Asymptotic
from exactrisk.theory.large_deviations import chernoff_bound
from exactrisk.theory.moment_approximations import NormalApproximation, NormalPower, TranslatedGamma
from exactrisk.theory.moment_bounds import cdf_bounds, stop_loss_bounds
from exactrisk.theory.ruin import MaximalLoss

_USUAL_TAILS = [fmpq(1, 10**k) for k in (1, 3, 6, 12)]
_RATIO_DIGITS = 6


class Entry(NamedTuple):
    """One method at one point. `ratio` is its value over the truth, where the truth is known not to be 0."""

    at: Any
    method: str
    kind: str
    value: Value
    ratio: Value | None


@dataclass(frozen=True)
class Comparison:
    """`entries` starts each point with the truth; `omitted` maps what does not apply to the reason."""

    what: str
    entries: tuple[Entry, ...]
    omitted: dict[str, str]

    def __str__(self) -> str:
        rows = [(str(e.at), e.method, str(e.value), str(e.ratio or ""), e.kind) for e in self.entries]
        rows.insert(0, ("at", "method", self.what, "ratio", "kind"))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, *(f"Left out, {name}: {reason}" for name, reason in self.omitted.items())])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = [(e.at, e.method, e.value, e.ratio, e.kind) for e in self.entries]
        reasons = (f"Left out, {name}: {reason}" for name, reason in self.omitted.items())
        return display.table(("at", "method", self.what, "ratio", "kind"), rows) + display.lines(reasons)


Found = dict[str, Sequence[Value]]


class _Methods:
    def __init__(
        self, model: Model, what: str, points: list[fmpq], order: int, options: dict[str, Any]
    ) -> None:
        self.model, self.what, self.points, self.order, self.options = model, what, points, order, options

    def of(self, name: str, build: Callable[[Model], Model]) -> Found:
        return {name: getattr(build(self.model), self.what)(self.points, **self.options)}

    def truncations(self) -> Found:
        if not isinstance(self.model, Portfolio | Binomial):
            raise UnsupportedError("they are for portfolios on a lattice")
        found = self.of("compound Poisson (Hipp 1)", partial(Hipp, order=1))
        for name, kind in (("De Pril", DePril), ("Kornya", Kornya), ("Hipp", Hipp)):
            if kind is not Hipp or self.order > 1:
                found |= self.of(f"{name} {self.order}", partial(kind, order=self.order))
        return found

    def asymptotic(self) -> Found:
        form = Asymptotic(self.model)
        found = self.of("asymptotic", lambda _: form)
        has_next = not form._is_heavy and form._pole.size != 1
        return found | (
            self.of("asymptotic, next order", partial(Asymptotic, next_order=True)) if has_next else {}
        )

    def _for_tails(self) -> None:
        if self.what != "sf":
            raise UnsupportedError("it bounds probabilities, and not premiums")

    def chernoff(self) -> Found:
        self._for_tails()
        return {"Chernoff": chernoff_bound(self.model, self.points, **self.options)}

    def berry_esseen(self) -> Found:
        self._for_tails()
        normal = NormalApproximation(self.model)
        error = normal.error_bound(**self.options)
        return {
            "normal + Berry-Esseen": [
                labelled(v + error, UPPER_BOUND) for v in normal.sf(self.points, **self.options)
            ]
        }

    def lundberg(self) -> Found:
        self._for_tails()
        assert isinstance(self.model, MaximalLoss)
        return {"Lundberg": self.model.lundberg_bound(self.points, **self.options)}

    def _compound(self) -> tuple[Model, Model]:
        if (
            not isinstance(self.model, Compound)
            or (low := self.model._severity._support.low) is None
            or low < 0
        ):
            raise UnsupportedError("it is for compounds of claims that are not negative")
        return self.model._count, self.model._severity

    def largest_claim(self) -> Found:
        self._for_tails()
        tails = heavy_tails.largest_claim_tail(*self._compound(), self.points, **self.options)
        return {"largest claim": labelled(tails, LOWER_BOUND)}

    def kesten(self) -> Found:
        self._for_tails()
        return {"Kesten": heavy_tails.kesten_bound(*self._compound(), self.points, **self.options)}

    def moment_bounds(self) -> Found:
        is_random_sum = self.what == "stop_loss" and isinstance(self.model, Compound)
        count, claims = self._compound() if is_random_sum else (Discrete({1: 1}), self.model)
        low, high = claims._support
        if low is None or low < 0 or high is None:
            raise UnsupportedError("they need a law from 0 to a maximum, or for premiums a compound of one")
        given: Any = {"mean": claims.mean().exact, "variance": claims.variance().exact, "maximum": high}
        if None in given.values():
            raise UnsupportedError("they need a rational mean and variance")
        if self.what == "sf":
            pairs = [cdf_bounds(x, **given, **self.options) for x in self.points]
            lower, upper = (
                [labelled(1 - pair[i], kind) for pair in pairs]
                for i, kind in ((1, LOWER_BOUND), (0, UPPER_BOUND))
            )
            return {"moments, lower": lower, "moments, upper": upper}
        # Four compounds follow, and they share one budget.
        options: Any = self.options | {"budget": to_rational(self.options["budget"]) / 5}
        found: Found = {}
        for name, variance in (("mean and range", None), ("mean, variance and range", given["variance"])):
            pair = stop_loss_bounds(count, self.points, **given | {"variance": variance}, **options)
            found |= {f"{name}, lower": pair[0], f"{name}, upper": pair[1]}
        return found

    def all(self) -> Iterator[tuple[str, Callable[[], Found]]]:
        for name, kind in (
            ("normal", NormalApproximation),
            ("normal power", NormalPower),
            ("translated gamma", TranslatedGamma),
        ):
            yield name, partial(self.of, name, kind)
        yield "De Pril, Kornya and Hipp", self.truncations
        yield "asymptotic", self.asymptotic
        yield "Chernoff", self.chernoff
        yield (
            ("Lundberg", self.lundberg)
            if isinstance(self.model, MaximalLoss)
            else ("Berry-Esseen", self.berry_esseen)
        )
        yield "largest claim", self.largest_claim
        yield "Kesten", self.kesten
        yield "moment bounds", self.moment_bounds


def _ratio(value: Value, truth: Value) -> Value | None:
    try:
        return (value / truth)._with_digits(_RATIO_DIGITS)
    except UndefinedError:
        return None


def compare(
    model: Model,
    at: Any = None,
    *,
    what: str = "sf",
    order: Any = 2,
    digits: Any = 8,
    budget: Any = DEFAULT_BUDGET,
) -> Comparison:
    """The true tail or stop-loss premium, and all else that applies. `order` is for De Pril's family."""
    if what not in ("sf", "stop_loss"):
        raise InputError(f"compare is for sf and stop_loss, not {what!r}")
    require_distribution(model)._require_numbers()
    if at is None:
        points = [
            x
            for x in landmarks(model, _USUAL_TAILS[: 4 if has_full_precision(model) else 3])
            if x != model._support.low
        ]
    else:
        points = [to_rational(x, "a point") for x in listed(at)]
    options = {"digits": digits, "budget": budget}
    methods = _Methods(model, what, points, to_integer(order, "the order", 1, MOST_ORDER), options)
    found, omitted = methods.of("true", lambda same: same), {}
    for name, compute in methods.all():
        try:
            # Each value shows the digits that it has.
            with quietly():
                found |= compute()
        except ExactRiskError as error:
            omitted[name] = str(error).replace(f" here applies to {model._name}", " applies")
    entries = [
        Entry(
            plain_point(x),
            name,
            values[i].kind,
            values[i],
            None if name == "true" else _ratio(values[i], found["true"][i]),
        )
        for i, x in enumerate(points)
        for name, values in found.items()
    ]
    return Comparison(what, tuple(entries), omitted)
