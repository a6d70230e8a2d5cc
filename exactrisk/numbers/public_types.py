"""What users pass and get back, as a type checker sees it. Nothing here checks a value at run time."""

import numbers
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from flint import fmpq, fmpz


class Expression(Protocol):
    """A SymPy expression, described so that SymPy need not be imported."""

    @property
    def free_symbols(self) -> Any: ...


class _BinaryFloat(Protocol):
    """An `mpmath.mpf` or a `gmpy2.mpfr`."""

    @property
    def _mpf_(self) -> Any: ...


class _Result(Protocol):
    """A `Value`, which can be passed on if it is exact."""

    def _as_rational(self, name: str) -> fmpq: ...


_Plain: TypeAlias = str | float | Decimal | numbers.Rational | np.integer | np.floating | fmpq | fmpz

Point: TypeAlias = _Plain | _BinaryFloat | _Result | Expression
"""One number, in any spelling that `to_rational` reads, or a SymPy expression."""


class _Collection(Protocol):
    """A list, tuple, range or `Values`. Text is not one, as its `in` takes only text."""

    def __iter__(self) -> Iterator[Point]: ...
    def __contains__(self, item: object, /) -> bool: ...


class _Array(Protocol):
    """A NumPy array, or a column of pandas or polars."""

    def __array__(self) -> Any: ...
    def __len__(self) -> int: ...


Points: TypeAlias = _Collection | _Array | Iterator[Point]
"""Many numbers, in order."""

if TYPE_CHECKING:
    from typing import overload

    _Exact: TypeAlias = int | numbers.Rational

    class Rational(numbers.Rational):
        """A `gmpy2.mpq`, for which gmpy2 ships no types. With a float it gives an `mpfr`, which is `Any`."""

        @overload
        def __add__(self, other: _Exact) -> "Rational": ...
        @overload
        def __add__(self, other: Any) -> Any: ...
        def __add__(self, other: Any) -> Any: ...

        __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __add__

        def __pow__(self, exponent: Any) -> Any: ...
        def __neg__(self) -> "Rational": ...
        def __abs__(self) -> "Rational": ...
        def __int__(self) -> int: ...
        def __gt__(self, other: Any) -> bool: ...
        def __ge__(self, other: Any) -> bool: ...

else:
    Rational = numbers.Rational
