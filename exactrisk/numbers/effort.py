"""What a caller asks of a query, and the account of the work done on it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

from exactrisk import limits
from exactrisk.errors import InputError, OverBudget
from exactrisk.numbers.context import precision
from exactrisk.numbers.exact import to_integer, to_rational

if TYPE_CHECKING:
    from concurrent.futures import Executor

Method = Literal["auto", "exact", "contour", "windows", "inversion", "grid"]

DEFAULT_DIGITS = 40
DEFAULT_BUDGET = 10
SPARE_BITS = 16

# Routes that give all digits may pass the budget by this factor, as what follows them is far coarser.
_OVERDRAFT = 1.1
# A step this short is never refused, so that a query can always be brought to its end.
_TRIFLE_SECONDS = 0.005
# A coarser route works up to this part of the budget, and gets the second part even if all has been spent.
_FALLBACK = 0.8
_RESERVE = 0.15
_SECONDS_PER_OPERATION = 5e-7
# At about this precision the arithmetic of one operation costs as much as calling it.
_COSTLY_BITS = 2048


class Options(TypedDict, total=False):
    """The keywords that every query takes."""

    digits: int
    exact: bool
    method: Method
    budget: float
    progress: bool
    executor: "Executor | None"


@dataclass
class Ledger:
    """Shared by all attempts at one query."""

    # Estimated from the sizes of the operations and never from a clock, so results repeat.
    seconds: float = 0.0
    # Why more precision cannot help, once a method knows that.
    obstacle: str | None = None
    # The seconds that routes with all digits may take. Long tables and many digits get more.
    allowance: float = DEFAULT_BUDGET * _OVERDRAFT
    # False if the caller forced a route, which then runs whatever it costs.
    is_binding: bool = True


@dataclass(frozen=True)
class Effort:
    """One attempt: aim at `bits` of relative accuracy. Any true enclosure is a valid answer."""

    bits: int
    digits: int = DEFAULT_DIGITS
    exact: bool = False
    method: Method = "auto"
    # Seconds of estimated work for the whole query, and the share of the rest that this step's grids may take.
    budget: float = DEFAULT_BUDGET
    share: float = 1
    # A search will ask for nearby points next, so it pays to compute a little further.
    searching: bool = False
    # False where the caller has a better answer to a lack of budget than a coarser grid for this step.
    may_coarsen: bool = True
    # For the masses of a part of a lattice model, which is better rounded as a whole than one mass at a time.
    is_for_a_table: bool = False
    progress: bool = False
    executor: "Executor | None" = None
    ledger: Ledger = field(default_factory=Ledger)

    def at(self, bits: int, **changes: Any) -> "Effort":
        return replace(self, bits=bits, **changes)

    def part(self, share: float) -> "Effort":
        """For a step that must leave work for later ones."""
        return replace(self, share=self.share * share)

    def spend(self, seconds: float) -> None:
        self.ledger.seconds += seconds

    def spend_operations(self, count: float) -> None:
        """For so many products of balls at the working precision."""
        self.spend(count * _SECONDS_PER_OPERATION * (1 + (precision() / _COSTLY_BITS) ** 1.5))

    @property
    def seconds_left(self) -> float:
        ledger = self.ledger
        return max(ledger.allowance - ledger.seconds, 0) if ledger.is_binding else math.inf

    @property
    def over_budget(self) -> str:
        """The reason to give for a result that more work would improve."""
        return f"more digits need more than the budget of {self.budget:g} seconds of work; raise the budget"

    def can_afford(self, seconds: float) -> bool:
        return seconds <= max(self.seconds_left, _TRIFLE_SECONDS)

    def require(self, seconds: float) -> None:
        """Refuse a step of this length before it starts, if the query cannot afford it."""
        if not self.can_afford(seconds):
            raise OverBudget(self.over_budget)

    def keep_reserve(self) -> None:
        """For the last step of a query, without which the work before it would be lost."""
        ledger = self.ledger
        ledger.allowance = max(ledger.allowance, ledger.seconds + self.budget * _RESERVE)

    @contextmanager
    def falling_back(self) -> Iterator["Effort"]:
        """For a coarser route, after a better one proved too costly. It has an account of its own."""
        seconds = max(self.budget * _FALLBACK - self.ledger.seconds, self.budget * _RESERVE) * self.share
        allowance = max(seconds, DEFAULT_BUDGET * _RESERVE) / _FALLBACK
        own = replace(self, budget=seconds, share=1, ledger=Ledger(allowance=allowance))
        try:
            with attempting(own):
                yield own
        finally:
            self.spend(own.ledger.seconds)

    def stop_refining(self, obstacle: str) -> None:
        """Tell the precision loop to stop here, and why."""
        self.ledger.obstacle = obstacle


def bits_for(digits: int) -> int:
    """Relative accuracy at which the radius is under an eighth of the last digit's unit."""
    return math.ceil(digits * math.log2(10)) + 4


def read_options(options: Options) -> Effort:
    """Check a caller's keywords, and make the first attempt from them."""
    for keyword in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword {keyword!r}; a query takes {', '.join(Options.__annotations__)}")
    digits = to_integer(options.get("digits", DEFAULT_DIGITS), "digits", 1, limits.DIGITS)
    method = options.get("method", "auto")
    if method not in get_args(Method):
        raise InputError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}")
    budget = to_rational(options.get("budget", DEFAULT_BUDGET), "the budget")
    if not 0 < budget <= 10**6:
        raise InputError("the budget must be above 0 and at most 1,000,000 seconds")
    executor = options.get("executor")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not of type {type(executor).__name__}"
        )
    exact = bool(options.get("exact"))
    # A small budget is a wish for quick grids, and takes no digits from the other routes.
    allowance = max(float(budget), DEFAULT_BUDGET) * _OVERDRAFT * max(digits / DEFAULT_DIGITS, 1) ** 2
    return Effort(
        bits_for(digits) + SPARE_BITS,
        digits,
        exact,
        method,
        float(budget),
        progress=bool(options.get("progress")),
        executor=executor,
        ledger=Ledger(allowance=allowance, is_binding=not exact and method in ("auto", "inversion", "grid")),
    )


_current: ContextVar[Effort | None] = ContextVar("effort", default=None)


@contextmanager
def attempting(effort: Effort) -> Iterator[None]:
    token = _current.set(effort)
    try:
        yield
    finally:
        _current.reset(token)


def current_effort() -> Effort:
    """The attempt in progress, for a formula that needs another query's result as an ingredient."""
    return _current.get() or Effort(precision())


def full_effort() -> Effort:
    """The same at the working precision, which is what a table of masses needs."""
    return current_effort().at(precision(), exact=False, searching=False, method="auto")
