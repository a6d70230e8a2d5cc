"""From the policies as they are given to sorted columns, or to blocks that share an amount and a denominator."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from exactrisk.errors import InputError, LimitError
from exactrisk.kernels.rates import Rates
from exactrisk.models.combinators.policy_columns import PolicyColumns
from exactrisk.models.core.law import Law
from exactrisk.models.core.parameters import as_list, is_sequence, probability, whole
from exactrisk.numbers.exact import ONE, Scalar, quick_key, to_integer, to_parameter
from exactrisk.numbers.rationals import LONG_COLUMN, Integers, Rationals, read_in_bulk

MOST_POLICIES = 100_000_000
MOST_COPIES = 10**30
_SHARED_DENOMINATOR = 10**40


class Block(NamedTuple):
    amount: Any
    rates: Rates


Policies = PolicyColumns | Sequence[Block]
Coded = tuple[list[int], list[Any]]
Group = tuple[Scalar, Scalar]
"""A probability, and how many policies have it."""


def _rates(denominator: int, counts: dict[int, int]) -> Rates:
    numerators = sorted(counts)
    return Rates(numerators, denominator, [counts[n] for n in numerators])


def blocks_of(amount: Any, groups: Iterable[Group]) -> list[Block]:
    """The policies of one amount. Decimals share one denominator, and other fractions keep theirs."""
    fractions: defaultdict[int, Counter[int]] = defaultdict(Counter)
    blocks = []
    for q, count in groups:
        if not (isinstance(q, fmpq) and isinstance(count, int | fmpq)):
            blocks.append(Block(amount, Rates([q], 1, [count])))
        elif count:
            fractions[int(q.q)][int(q.p)] += int(count)
    decimal = [denominator for denominator in fractions if _SHARED_DENOMINATOR % denominator == 0]
    if decimal:
        shared = math.lcm(*decimal)
        merged = {n * (shared // d): count for d in decimal for n, count in fractions.pop(d).items()}
        fractions[shared] = Counter(merged)
    return [Block(amount, _rates(d, counts)) for d, counts in sorted(fractions.items())] + blocks


def _coded(values: list[Any], name: str, read: Callable[[Any, str], Any]) -> Coded:
    """Each distinct value is read once: a code for each row, and what the codes stand for."""
    # 0.1 and Fraction(0.1) are equal but are read differently, so mixed types are kept apart.
    keys = values if len(set(map(type, values))) == 1 else [(type(value), value) for value in values]
    try:
        codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    except TypeError:
        raise InputError(f"{name} must be a flat list of numbers") from None
    rows = list(map(codes.__getitem__, keys))
    first = dict(zip(reversed(rows), reversed(range(len(rows))), strict=True))
    return rows, [read(values[first[code]], f"{name}[{first[code]}]") for code in range(len(codes))]


def _amount(value: Any, name: str) -> Any:
    return value if isinstance(value, Law) else to_parameter(value, name)


def _count(value: Any, name: str) -> Scalar:
    count = whole(value, name)
    return to_integer(count, name, 0, MOST_COPIES) if isinstance(count, fmpq) else count


def _columns(given: dict[str, Any]) -> tuple[list[list[Any]], int]:
    """The columns and their length. A single value stays a list of one."""
    columns = {name: as_list(v, name, MOST_POLICIES) for name, v in given.items() if is_sequence(v)}
    lengths = {len(column) for column in columns.values()} or {1}
    if len(lengths) > 1:
        found = ", ".join(f"{name} has {len(column):,}" for name, column in columns.items())
        raise InputError(f"the columns of a portfolio must have one length, but {found}")
    if lengths == {0}:
        raise InputError("the portfolio has no policies")
    return [columns.get(name) or [value] for name, value in given.items()], max(lengths)


def _blocks(probabilities: Sequence[Scalar], amounts: Sequence[Any], counts: Sequence[Scalar]) -> list[Block]:
    """The plain way, for policies of any kind. Amounts keep the order in which they first come."""
    books: dict[Any, tuple[Any, dict[Any, Group]]] = {}
    for q, amount, count in zip(probabilities, amounts, counts, strict=True):
        _, groups = books.setdefault(quick_key(amount), (amount, {}))
        _, before = groups.get(key := quick_key(q), (q, 0))
        groups[key] = q, before + count
    return [block for amount, groups in books.values() for block in blocks_of(amount, groups.values())]


def group_policies(probabilities: Rationals, amounts: Rationals, counts: Integers) -> Policies:
    """From numbers that have been checked."""
    is_decimal = probabilities.is_integral and _SHARED_DENOMINATOR % probabilities.bottom == 0
    if len(counts) > LONG_COLUMN and is_decimal and amounts.is_integral:
        return PolicyColumns.grouped(probabilities, amounts, counts)
    return _blocks(probabilities.listed(), amounts.listed(), counts.tolist())


def _checked(
    values: list[Any], length: int, name: str, read: Callable[[Any, str], Any]
) -> Rationals | list[Any]:
    """A column of numbers, or a list if it is short or holds anything else."""
    is_long = length > LONG_COLUMN
    if is_long and len(values) == length and (column := read_in_bulk(values)) is not None:
        # If one of these fails, reading the values one by one finds the first that does.
        with suppress(InputError, LimitError):
            for value in column.telling_values():
                read(value, name)
            return column
    rows, distinct = _coded(values, name, read)
    if is_long and all(isinstance(value, int | fmpq) for value in distinct):
        return Rationals.of(distinct)[np.broadcast_to(rows, length)]
    return [distinct[row] for row in rows] * (length // len(rows))


def read_columns(probabilities: Any, amounts: Any, counts: Any) -> Policies:
    """Check and group the constructor's arguments; a single value stands for a whole column."""
    columns, length = _columns({"probability": probabilities, "amount": amounts, "count": counts})
    rates = _checked(columns[0], length, "probability", probability)
    sizes, copies = (
        _checked(columns[1], length, "amount", _amount),
        _checked(columns[2], length, "count", _count),
    )
    if isinstance(rates, Rationals) and isinstance(sizes, Rationals) and isinstance(copies, Rationals):
        return group_policies(rates, sizes, copies.floors(ONE))
    return _blocks(
        rates.listed() if isinstance(rates, Rationals) else rates,
        sizes.listed() if isinstance(sizes, Rationals) else sizes,
        copies.floors(ONE).tolist() if isinstance(copies, Rationals) else copies,
    )


def merge_rates(parts: Iterable[Rates]) -> list[Rates]:
    """The same probabilities in as few blocks as their denominators allow."""
    return [block.rates for block in blocks_of(None, (group for rates in parts for group in rates.items()))]
