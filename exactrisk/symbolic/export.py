"""A formula as text, LaTeX, a function in Python, R or C, or a spreadsheet formula; each with its conditions."""

import keyword
import re
from typing import Any

import sympy

from exactrisk.errors import LimitError
from exactrisk.symbolic import printing
from exactrisk.symbolic.conditions import readable
from exactrisk.symbolic.printing import Dialect, Printer
from exactrisk.symbolic.record import Record

_LONGEST_EXCEL_FORMULA = 8192
_RESERVED = {
    *keyword.kwlist,
    *"auto case char const default do double enum extern float goto inline int long register restrict short".split(),
    *"signed sizeof static struct switch typedef union unsigned void volatile asm bool true false typeof".split(),
    *"exp log sqrt atan erf erfc floor ceil ceiling pow tgamma fabs fmax fmin acos linux unix INFINITY NAN".split(),
    *"function repeat next TRUE FALSE NULL NA Inf NaN mp abs max min".split(),
}
_LATEX_ESCAPES = str.maketrans(
    {c: f"\\{c}" for c in "{}_%$&#"} | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
)
_LATEX_RELATIONS = {"≤": r"\le", "≥": r"\ge", "∼": r"\sim", "≈": r"\approx", "=": "="}
_LATEX_WORDS = {
    **_LATEX_RELATIONS,
    "≠": r"\ne",
    "−": "-",
    "·": r"\cdot",
    "₊": "_+",
    "∞": r"\infty",
    "Σ": r"\sum",
    "√": r"\surd",
    "…": r"\dots",
}
_LATEX_WORDS |= {
    "α": r"\alpha",
    "β": r"\beta",
    "κ": r"\kappa",
    "ν": r"\nu",
    "θ": r"\theta",
    "Φ": r"\Phi",
    "ψ": r"\psi",
    "⁺": "^+",
    "⁻": "^-",
}


def _plain(expression: Any) -> str:
    """On one line, and unable to end a comment."""
    text = f"{expression.lhs} = {expression.rhs}" if isinstance(expression, sympy.Eq) else str(expression)
    return " ".join(text.split()).replace("*/", "* /")


def remarks(formula: Record) -> list[str]:
    """What must travel with the formula, wherever it is pasted."""
    lines = [f"Model: {formula.model}"] * bool(formula.model)
    lines += [f"{symbol}: {meaning}" for symbol, meaning in formula.symbols.items() if meaning]
    lines += [f"Defined by: {_plain(equation)}" for equation in formula.definitions]
    lines += [f"Condition: {_plain(condition)}" for condition in readable(formula.conditions)]
    return [_plain(line) for line in [*lines, f"Source: {formula.source}"]]


def as_text(formula: Record) -> str:
    return (
        "\n".join(
            [
                f"{formula.name}: {formula.title} ({formula.kind})",
                "",
                f"    {formula.statement}",
                "",
                *remarks(formula),
            ]
        )
        + "\n"
    )


def _latex(expression: Any) -> str:
    """SymPy would set the name lam__x as a power, and drop the underscore of x_."""
    names = {
        symbol: rf"\mathit{{{symbol.name.translate(_LATEX_ESCAPES)}}}"
        for symbol in sympy.sympify(expression, strict=True).atoms(sympy.Symbol)
        if re.search(r"__|^_|_$|\^", symbol.name)
    }
    return str(sympy.latex(expression, symbol_names=names))


def _latex_text(text: str) -> str:
    escaped = _plain(text).translate(_LATEX_ESCAPES)
    return "".join(
        f"${_LATEX_WORDS.get(c, c)}$" if c in "<>|" or (c in _LATEX_WORDS and c != "=") else c
        for c in escaped
    )


def latex_statement(formula: Record) -> str:
    words = re.sub(r"[A-Za-z]{2,}(?: [a-z]{2,})*", lambda found: rf"\text{{{found[0]}}}\,", formula.left)
    left = "".join(f"{_LATEX_WORDS[c]} " if c in _LATEX_WORDS else c for c in words)
    return f"{left} {_LATEX_RELATIONS[formula.relation]} {_latex(formula.expression)}"


def latex_conditions(formula: Record) -> list[str]:
    items = [*formula.definitions, *readable(formula.conditions)]
    return [_latex_text(item) if isinstance(item, str) else f"${_latex(item)}$" for item in items]


def as_latex(formula: Record) -> str:
    meanings = [
        f"${_latex(symbol)}$: {_latex_text(text)}" for symbol, text in formula.symbols.items() if text
    ]
    lines = [
        f"% {_plain(formula.name)}: {formula.title}",
        *[f"% Model: {_plain(formula.model)}"] * bool(formula.model),
    ]
    lines += [r"\[", f"  {latex_statement(formula)}", r"\]"]
    lines += [f"Here {'; '.join(meanings)}."] * bool(meanings)
    lines += [f"Conditions: {'; '.join(conditions)}."] if (conditions := latex_conditions(formula)) else []
    return "\n".join([*lines, f"Source: {_latex_text(formula.source)}."]) + "\n"


def _identifiers(formula: Record) -> dict[Any, str]:
    names: dict[Any, str] = {}
    for symbol in formula.symbols:
        name = re.sub(r"[^A-Za-z0-9_]", "_", symbol.name)
        name = name if name[:1].isalpha() else f"v{name}"
        while name in _RESERVED or name in names.values():
            name += "_"
        names[symbol] = name
    return names


def _function(formula: Record, dialect: Dialect, comment: str) -> tuple[str, str, list[str], str]:
    """The comment, the function's name, its arguments, and its value."""
    names = _identifiers(formula)
    printer = Printer(dialect, names)
    body = printer.write(formula.expression)
    heading = f"{formula.title}: {formula.left} {formula.relation} the value returned"
    lines = dict.fromkeys([heading, *remarks(formula), *printer.notes])
    # In C a line comment goes on past a closing backslash.
    top = "".join(f"{comment} {line.rstrip(chr(92))}\n" for line in lines)
    return top, formula.name.replace("-", "_"), list(names.values()), body


def as_python(formula: Record) -> str:
    top, name, arguments, body = _function(formula, printing.PYTHON, "#")
    converted = "".join(f"    {argument} = mp.mpmathify({argument})\n" for argument in arguments)
    return (
        f"{top}from mpmath import mp\n\n\ndef {name}({', '.join(arguments)}):\n{converted}    return {body}\n"
    )


def as_r(formula: Record) -> str:
    top, name, arguments, body = _function(formula, printing.R, "#")
    return f"{top}{name} <- function({', '.join(arguments)}) {{\n  {body}\n}}\n"


def as_c(formula: Record) -> str:
    top, name, arguments, body = _function(formula, printing.C, "//")
    signature = ", ".join(f"double {argument}" for argument in arguments) or "void"
    return f"{top}#include <math.h>\n\ndouble {name}({signature})\n{{\n    return {body};\n}}\n"


def as_excel(formula: Record) -> str:
    """The first line is the formula. Symbols are cells of column B, as short names like r and c are not allowed."""
    cells = {symbol: f"B{row}" for row, symbol in enumerate(formula.symbols, 1)}
    printer = Printer(printing.EXCEL, cells)
    body = printer.write(formula.expression)
    if len(body) >= _LONGEST_EXCEL_FORMULA:
        raise LimitError(
            f"the formula has {len(body):,} characters, and Excel takes {_LONGEST_EXCEL_FORMULA:,}"
        )
    legend = [f"Cell {cell} holds {_plain(symbol)}" for symbol, cell in cells.items()]
    heading = f"{formula.title}: {formula.left} {formula.relation} this value"
    # Each line starts with a word, so that no other line can be taken for a formula.
    about = [f"Note: {line}" for line in [heading, *remarks(formula), *dict.fromkeys(printer.notes)]]
    return "\n".join([f"={body}", "", *legend, *about]) + "\n"


FORMATS = {"text": as_text, "latex": as_latex, "python": as_python, "r": as_r, "c": as_c, "excel": as_excel}
