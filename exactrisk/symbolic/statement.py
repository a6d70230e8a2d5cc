"""`Formula`: an expression with what it says, and when."""

from typing import Any

from exactrisk.errors import InputError
from exactrisk.numbers.effort import DEFAULT_DIGITS
from exactrisk.numbers.value import Value
from exactrisk.suggest import did_you_mean
from exactrisk.symbolic.record import Record


class Formula(Record):
    """`left` `relation` `expression`, wherever all `conditions` hold.

    `symbols` maps the expression's symbols to their meaning, in the order of an exported function's
    arguments. A condition is a SymPy relation, or a sentence about something that has no symbol.
    `definitions` are the equations of symbols that have no closed form; the conditions give their range.
    """

    def evaluate(self, /, digits: int = DEFAULT_DIGITS, **numbers: Any) -> Value:
        """The expression's proven value at these numbers, which must meet the conditions.

        A symbol that has a definition is not given: it is found from its equation.

        >>> from exactrisk import symbolic
        >>> symbolic.formula("chernoff").evaluate(lam=1, b=1, x=9, digits=6)
        Value(0.0183156, proven upper bound)
        """
        from exactrisk.symbolic.evaluation import evaluate

        return evaluate(self, numbers, digits)

    def export(self, target: str = "text") -> str:
        """As "text", "latex", "python", "r", "c" or "excel"."""
        from exactrisk.symbolic.export import FORMATS

        if (name := str(target).lower()) not in FORMATS:
            raise InputError(f"unknown format {target!r}{did_you_mean(name, FORMATS)}")
        return FORMATS[name](self)

    def __str__(self) -> str:
        return self.export().rstrip()

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        from exactrisk.symbolic.export import latex_conditions, latex_statement

        conditions = latex_conditions(self)
        return f"$$ {latex_statement(self)} $$" + f"\n\nwhere {'; '.join(conditions)}" * bool(conditions)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from exactrisk.symbolic.conditions import with_signs_restored

        self.__dict__.update({"_lacks_conditions": "_roots" not in state} | state)
        self.__dict__["conditions"] = with_signs_restored(self)
