"""One printer for the programming languages. Every operand is bracketed, so no precedence rule matters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy

from exactrisk.errors import UnsupportedError
from exactrisk.numbers.exact import to_rational
from exactrisk.numbers.value import Value

_LARGEST_DOUBLE_BITS = 1000
# More than a double holds.
_DIGITS = 20


@dataclass(frozen=True)
class Dialect:
    """Templates for each SymPy operation by name. `integer` is for a whole number of either kind of part."""

    name: str
    templates: Mapping[str, str]
    integer: str = "{0}"
    has_long_numbers: bool = False
    relations: Mapping[str, str] = field(default_factory=dict)


PYTHON = Dialect(
    "Python",
    {
        **{
            name: f"mp.{name}({{0}})"
            for name in ("exp", "log", "sqrt", "atan", "erfc", "gamma", "floor", "sign")
        },
        "Pow": "mp.power({0}, {1})",
        "Abs": "abs({0})",
        "Max": "max({0}, {1})",
        "Min": "min({0}, {1})",
        "uppergamma": "mp.gammainc({0}, {1})",
        "lowergamma": "mp.gammainc({0}, 0, {1})",
        # 1 − y would lose a small y at the working precision.
        "erfcinv": "mp.extraprec(20 - min(mp.mag({0}), 0))(lambda y: mp.erfinv(1 - y))({0})",
        "Integral": "mp.quad(lambda {1}: {0}, [{2}, {3}])",
        "If": "({1} if {0} else {2})",
        "And": "({0} and {1})",
        "Or": "({0} or {1})",
        "Pi": "mp.pi",
        "Infinity": "mp.inf",
        "NaN": "mp.nan",
        "erf": "mp.erf({0})",
        "ceiling": "mp.ceil({0})",
        "expint": "mp.expint({0}, {1})",
        "betainc": "mp.betainc({0}, {1}, {2}, {3})",
    },
    "mp.mpf({0})",
    has_long_numbers=True,
)
C = Dialect(
    "C",
    {
        **{name: f"{name}({{0}})" for name in ("exp", "log", "sqrt", "atan", "erfc", "floor")},
        "Pow": "pow({0}, {1})",
        "gamma": "tgamma({0})",
        "Abs": "fabs({0})",
        "sign": "(({0}) > 0.0 ? 1.0 : ({0}) < 0.0 ? -1.0 : 0.0)",
        "Max": "fmax({0}, {1})",
        "Min": "fmin({0}, {1})",
        "If": "({0} ? {1} : {2})",
        "And": "({0} && {1})",
        "Or": "({0} || {1})",
        "Pi": "acos(-1.0)",
        "Infinity": "INFINITY",
        "NaN": "NAN",
        "erf": "erf({0})",
        "ceiling": "ceil({0})",
    },
    "{0}.0",
)
R = Dialect(
    "R",
    {
        **{name: f"{name}({{0}})" for name in ("exp", "log", "sqrt", "atan", "gamma", "floor", "sign")},
        "Pow": "(({0})^({1}))",
        "erfc": "(2*pnorm(sqrt(2)*({0}), lower.tail = FALSE))",
        "erfcinv": "(qnorm(({0})/2, lower.tail = FALSE)/sqrt(2))",
        "uppergamma": "(gamma({0})*pgamma({1}, {0}, lower.tail = FALSE))",
        "lowergamma": "(gamma({0})*pgamma({1}, {0}))",
        "Abs": "abs({0})",
        "Max": "pmax({0}, {1})",
        "Min": "pmin({0}, {1})",
        "Integral": "integrate(function({1}) {0}, {2}, {3})$value",
        "If": "ifelse({0}, {1}, {2})",
        "And": "({0} & {1})",
        "Or": "({0} | {1})",
        "Pi": "base::pi",
        "Infinity": "Inf",
        "NaN": "NaN",
        "erf": "(2*pnorm(sqrt(2)*({0})) - 1)",
        "ceiling": "ceiling({0})",
    },
)
EXCEL = Dialect(
    "Excel",
    {
        **{
            name: f"{name.upper()}({{0}})" for name in ("exp", "sqrt", "atan", "erfc", "gamma", "sign", "Abs")
        },
        **{name: f"{name.upper()}({{0}}, {{1}})" for name in ("Max", "Min", "And", "Or")},
        "log": "LN({0})",
        "floor": "INT({0})",
        "Pow": "POWER({0}, {1})",
        "erfcinv": "(-NORMSINV(({0})/2)/SQRT(2))",
        "uppergamma": "(GAMMA({0})*(1 - GAMMADIST({1}, {0}, 1, TRUE)))",
        "lowergamma": "(GAMMA({0})*GAMMADIST({1}, {0}, 1, TRUE))",
        "If": "IF({0}, {1}, {2})",
        "Pi": "PI()",
        "NaN": "NA()",
        "erf": "ERF({0})",
        "ceiling": "(-INT(-({0})))",
    },
    relations={"==": "=", "!=": "<>"},
)


class Printer:
    """`notes` collects what the reader of the code should be told."""

    def __init__(self, dialect: Dialect, names: Mapping[Any, str]) -> None:
        self.dialect, self.notes = dialect, list[str]()
        self.names: dict[Any, str] = dict(names)

    def _apply(self, operation: str, *operands: str) -> str:
        if operation not in self.dialect.templates:
            raise UnsupportedError(
                f"{self.dialect.name} has no function for {operation}, which this formula needs"
            )
        return self.dialect.templates[operation].format(*operands)

    def _rational(self, number: Any) -> str:
        integer = self.dialect.integer.format
        if (
            not self.dialect.has_long_numbers
            and max(abs(number.p), number.q).bit_length() > _LARGEST_DOUBLE_BITS
        ):
            self.notes.append(f"A constant too long for a double is written as its first {_DIGITS} digits.")
            return f"({Value(to_rational(number), _DIGITS)})"
        return integer(number.p) if number.q == 1 else f"({integer(number.p)}/{integer(number.q)})"

    def _product(self, term: Any) -> str:
        factor, rest = term.as_coeff_Mul()
        above, below = list[str](), list[str]()
        for part in sympy.Mul.make_args(rest):
            is_divisor = part.is_Pow and part.exp.is_Rational and part.exp < 0
            (below if is_divisor else above).append(
                self.write(sympy.Pow(part.base, -part.exp) if is_divisor else part)
            )
        above = [self.write(factor)] * (factor != 1 or not above) + above
        return "(" + "/".join(["*".join(above), *below]) + ")"

    def _sum(self, terms: list[Any]) -> str:
        later = (
            f" - {self.write(-term)}" if term.as_coeff_Mul()[0] < 0 else f" + {self.write(term)}"
            for term in terms[1:]
        )
        return f"({self.write(terms[0])}{''.join(later)})"

    def _piecewise(self, branches: Any) -> str:
        if not branches:
            return self._apply("NaN")
        (value, condition), *rest = branches
        if condition is sympy.true:
            return self.write(value)
        return self._apply("If", self.write(condition), self.write(value), self._piecewise(rest))

    def write(self, node: Any) -> str:
        if node.is_Symbol:
            return self.names[node]
        if node.is_Number and node < 0:
            return f"(-{self.write(-node)})"
        if node.is_Rational:
            return self._rational(node)
        if node is sympy.E:
            return self._apply("exp", self.write(sympy.S.One))
        if node.is_Add:
            return self._sum(sorted(node.args, key=lambda term: bool(term.as_coeff_Mul()[0] < 0)))
        if node.is_Mul or (node.is_Pow and node.exp.is_Rational and node.exp < 0):
            return self._product(node)
        if node.is_Pow and node.exp is sympy.S.Half:
            return self._apply("sqrt", self.write(node.base))
        if isinstance(node, sympy.erfinv):
            # In floats the complement keeps a small probability's digits.
            return self._apply("erfcinv", self.write(1 - node.args[0]))
        if node.is_Piecewise:
            return self._piecewise(node.args)
        if isinstance(node, sympy.Not | sympy.ITE):
            return self.write(sympy.to_nnf(node, simplify=False))
        if node.is_Relational:
            relation = self.dialect.relations.get(node.rel_op, node.rel_op)
            return f"({self.write(node.lhs)} {relation} {self.write(node.rhs)})"
        if isinstance(node, sympy.Integral):
            self.names[node.limits[0][0]] = f"v{len(self.names)}_"
            return self._apply("Integral", *map(self.write, (node.function, *node.limits[0])))
        operation, operands = type(node).__name__, [self.write(argument) for argument in node.args]
        if operation == "uppergamma" and self.dialect is EXCEL:
            self.notes.append(
                "Excel has no upper incomplete gamma function; as 1 - GAMMADIST it fails below about 1e-9."
            )
        while operation in ("Max", "Min", "And", "Or") and len(operands) > 2:
            operands[:2] = [self._apply(operation, *operands[:2])]
        return self._apply(operation, *operands)
