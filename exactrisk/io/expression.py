"""Model expressions, spelled as in Python. They are parsed and never executed."""

import ast
import inspect
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

from exactrisk import limits
from exactrisk.errors import ExactRiskError, InputError, LimitError
from exactrisk.models.combinators.examples import EXAMPLES, example
from exactrisk.numbers.exact import brief, is_symbolic, parse_rational, shorten
from exactrisk.suggest import did_you_mean

LONGEST = 1_000_000  # characters
_LARGEST_NUMBER_BITS = 2_000_000
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_STRINGS = re.compile(r"'[^']*'|\"[^\"]*\"")

Names = Mapping[str, Callable[..., Any]]
Unknown = Callable[[str], Any]
"""Gives the meaning of a name that is not a constructor, or None."""


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise LimitError(f"the expression is longer than {LONGEST:,} characters")
    depth = 0
    for bracket in re.findall(r"[][(){}]", _STRINGS.sub("", text)):
        depth += 1 if bracket in "([{" else -1
        if depth > 3 * limits.NESTING:
            raise LimitError(f"the expression is nested more than {3 * limits.NESTING} brackets deep")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text, mode="eval").body
    except SyntaxError as error:
        place = f" at character {error.offset}" if error.offset else ""
        raise InputError(f"the expression {shorten(text)!r} cannot be read{place}: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise LimitError("the expression is nested too deeply") from None
    except ValueError:
        raise InputError("the expression holds a character that is not text") from None


class _Reader:
    def __init__(self, text: str, names: Names, unknown: Unknown | None) -> None:
        self.source, self.names, self.unknown = text.encode(), names, unknown

    def text_of(self, node: ast.expr) -> str:
        return self.source[node.col_offset : node.end_col_offset].decode()

    def read(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=bool() | str() | None):
                return node.value
            case ast.Constant(value=int() | float()):
                # From the text, as Python would already have rounded it.
                return parse_rational(self.text_of(node).replace("_", ""))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self.number(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self.arithmetic(node)
            case ast.List() | ast.Tuple():
                items = [self.read(item) for item in node.elts]
                return items if isinstance(node, ast.List) else tuple(items)
            case ast.Dict():
                return self.table(node)
            case ast.Name():
                return self.name(node.id)
            case ast.Call(func=ast.Name(id=name)):
                return self.call(name, node)
        raise InputError(
            f"{shorten(self.text_of(node))!r} is not allowed in an expression, which may hold "
            "models, numbers, strings, lists, dicts and + - * / on numbers"
        )

    def number(self, node: ast.expr) -> Any:
        if not (isinstance(value := self.read(node), fmpq) or is_symbolic(value)):
            raise InputError(
                f"{shorten(self.text_of(node))} is not a number; models are added with Sum(a, b)"
            )
        return value

    def arithmetic(self, node: ast.BinOp) -> Any:
        left, right = self.number(node.left), self.number(node.right)
        if isinstance(node.op, ast.Div) and right == 0:
            raise InputError(f"{shorten(self.text_of(node))} divides by zero")
        result = _OPERATORS[type(node.op)](left, right)
        if isinstance(result, fmpq) and result.height_bits() > _LARGEST_NUMBER_BITS:
            raise LimitError(f"{shorten(self.text_of(node))} is too long a number")
        return result

    def table(self, node: ast.Dict) -> dict[Any, Any]:
        table = {}
        for key_node, value_node in zip(node.keys, node.values, strict=True):
            if key_node is None or isinstance(key := self.read(key_node), list | tuple | dict):
                raise InputError(f"the keys of {shorten(self.text_of(node))} must be numbers")
            if key in table:
                raise InputError(f"the key {brief(key)} is listed twice in {shorten(self.text_of(node))}")
            table[key] = self.read(value_node)
        return table

    def name(self, name: str) -> Any:
        if name in EXAMPLES:
            return example(name)
        if name in self.names:
            raise InputError(f"{name} needs its arguments, as in {name}(…)")
        if self.unknown and (meaning := self.unknown(name)) is not None:
            return meaning
        raise InputError(f"unknown name {shorten(name)}{did_you_mean(name, [*EXAMPLES, *self.names])}")

    def call(self, name: str, node: ast.Call) -> Any:
        if name not in self.names:
            raise InputError(f"unknown model {shorten(name)}{did_you_mean(name, self.names)}")
        keywords = {str(keyword.arg): self.read(keyword.value) for keyword in node.keywords}
        if len(keywords) < len(node.keywords):
            raise InputError(f"{name}: an argument is given twice")
        positional = [self.read(argument) for argument in node.args]
        signature = inspect.signature(self.names[name])
        try:
            signature.bind(*positional, **keywords)
        except TypeError as error:
            bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
            raise InputError(f"{name}: {error}; it is called as {name}{inspect.Signature(bare)}") from None
        try:
            return self.names[name](*positional, **keywords)
        except ExactRiskError as error:
            raise type(error)(f"{name}: {error}") from None


def evaluate(text: str, names: Names, unknown: Unknown | None = None) -> Any:
    """The value of an expression that may call only the given names."""
    # On one line, a node's columns are its place in the whole text.
    line = re.sub(r"[\r\n\f]", " ", text).strip()
    tree = _syntax_tree(line)
    try:
        return _Reader(line, names, unknown).read(tree)
    except RecursionError:
        raise LimitError("the expression is nested too deeply") from None
