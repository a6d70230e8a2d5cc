"""From columns of policies to blocks that share an amount and a denominator."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from exactrisk.errors import InputError
from exactrisk.kernels.rates import Rates
from exactrisk.models.core.law import Law
from exactrisk.models.core.parameters import as_list, is_sequence, probability, whole
from exactrisk.numbers.exact import Scalar, to_integer, to_parameter

MOST_POLICIES = 100_000_000
MOST_COPIES = 10**30
_SHARED_DENOMINATOR = 10**40
# The most policies, each with a count below this, add up within 64 bits.
_SUMMABLE_COUNT = 2**32
_SHORT_DENOMINATOR = 10**15


class Block(NamedTuple):
    amount: Any
    rates: Rates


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


def _short_decimals(values: list[Any]) -> tuple[NDArray[np.int64], int] | None:
    """Floats from 0 to 1 as integers over 10^k, if none needs more than 15 decimals.

    Two decimals of 15 digits never round to the same double, and the division below is correctly
    rounded. So a decimal that gives the float back is its shortest decimal.
    """
    if set(map(type, values)) != {float}:
        return None
    array = np.array(values)
    if not ((array >= 0) & (array <= 1)).all():
        return None
    scaled = np.rint(array * float(_SHORT_DENOMINATOR))
    if not (scaled / float(_SHORT_DENOMINATOR) == array).all():
        return None
    integers = scaled.astype(np.int64)
    common = math.gcd(int(np.gcd.reduce(integers)), _SHORT_DENOMINATOR)
    return integers // common, _SHORT_DENOMINATOR // common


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


def _columns(given: dict[str, Any]) -> list[list[Any]]:
    columns = {name: as_list(v, name, MOST_POLICIES) for name, v in given.items() if is_sequence(v)}
    lengths = {len(column) for column in columns.values()} or {1}
    if len(lengths) > 1:
        found = ", ".join(f"{name} has {len(column):,}" for name, column in columns.items())
        raise InputError(f"the columns of a portfolio must have one length, but {found}")
    if lengths == {0}:
        raise InputError("the portfolio has no policies")
    return [columns.get(name) or [value] * max(lengths) for name, value in given.items()]


def _decimal_blocks(
    numerators: NDArray[np.int64], denominator: int, amounts: Coded, counts: Coded
) -> list[Block]:
    """The usual large book, grouped by one sort."""
    places: dict[Any, int] = {}
    blocks = np.array([places.setdefault(amount, len(places)) for amount in amounts[1]])[amounts[0]]
    order = np.lexsort((numerators, blocks))
    blocks, numerators = blocks[order], numerators[order]
    starts = np.flatnonzero(np.diff(blocks, prepend=-1) | np.diff(numerators, prepend=-1))
    totals = np.add.reduceat(np.array(counts[1], dtype=np.int64)[counts[0]][order], starts)
    edges = np.searchsorted(blocks[starts], range(len(places) + 1))
    return [
        Block(amount, Rates(numerators[starts[a:b]].tolist(), denominator, totals[a:b].tolist()))
        for amount, (a, b) in zip(places, itertools.pairwise(edges), strict=True)
    ]


def read_columns(probabilities: Any, amounts: Any, counts: Any) -> list[Block]:
    """Check and group the constructor's arguments; a single value stands for a whole column."""
    columns = _columns({"probability": probabilities, "amount": amounts, "count": counts})
    decimals = _short_decimals(columns[0])
    rates = None if decimals else _coded(columns[0], "probability", probability)
    sizes, copies = _coded(columns[1], "amount", _amount), _coded(columns[2], "count", _count)
    if decimals and all(isinstance(count, int) and 0 < count < _SUMMABLE_COUNT for count in copies[1]):
        return _decimal_blocks(*decimals, sizes, copies)
    rates = rates or _coded(columns[0], "probability", probability)
    tallies: defaultdict[Any, dict[int, Any]] = defaultdict(dict)
    tally_of = [tallies[amount] for amount in sizes[1]]
    for key, amount, count in zip(rates[0], sizes[0], copies[0], strict=True):
        tally = tally_of[amount]
        tally[key] = tally.get(key, 0) + copies[1][count]
    return [
        block
        for amount, tally in tallies.items()
        for block in blocks_of(amount, ((rates[1][key], count) for key, count in tally.items()))
    ]


def merge_rates(parts: Iterable[Rates]) -> list[Rates]:
    """The same probabilities in as few blocks as their denominators allow."""
    return [block.rates for block in blocks_of(None, (group for rates in parts for group in rates.items()))]
