"""What a formula consists of. `Formula`, in `statement.py`, adds what can be done with it."""

from dataclasses import dataclass
from typing import Any, Literal

from exactrisk.numbers.value import APPROXIMATION, ASYMPTOTIC, LOWER_BOUND, UPPER_BOUND

Relation = Literal["≤", "≥", "∼", "≈", "="]

IDENTITY = "identity"
_KINDS = {"≤": UPPER_BOUND, "≥": LOWER_BOUND, "∼": ASYMPTOTIC, "≈": APPROXIMATION, "=": IDENTITY}


@dataclass(frozen=True)
class Root:
    """A symbol that is the one root of an equation, in the range that the formula's conditions give it.

    That range is an interval which reaches to 0. On it `excess` is continuous and rises strictly, and
    it tends to `at_zero` at 0.
    """

    symbol: Any
    excess: Any
    at_zero: Any


@dataclass(frozen=True)
class Record:
    name: str
    title: str
    left: str
    relation: Relation
    expression: Any
    symbols: dict[Any, str]
    conditions: tuple[Any, ...]
    definitions: tuple[Any, ...]
    model: str
    source: str
    _roots: tuple[Root, ...] = ()
    # Every symbol of the model and of the derivation, also those that dropped out.
    _parameters: frozenset[Any] = frozenset()
    # For an identity about a model that is itself an approximation, the kind of that model's values.
    _value_kind: str | None = None
    # SymPy rounds whatever it computes from a Float, so the relation then holds only nearly.
    _is_rounded: bool = False
    # A pickle without the fields above holds only some of the conditions, and those in words.
    _lacks_conditions: bool = False

    @property
    def kind(self) -> str:
        return _KINDS[self.relation]

    @property
    def statement(self) -> str:
        return f"{self.left} {self.relation} {self.expression}"
