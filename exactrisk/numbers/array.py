"""`Values`: the results of one query at many points."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from flint import arb
from numpy.typing import NDArray

from exactrisk import _restore, display
from exactrisk.numbers.real import Packed, Real, pack, unpack
from exactrisk.numbers.value import ANY, TRUE_VALUE, Range, Routes, Value

_MOST_SHOWN_IN_FULL = 8
# With this many bits, a ball's middle serves as the double.
_AMPLE_BITS = 64


def restore_values(
    packed: list[Packed], digits: int, known_range: Range, kind: str, routes: Routes = ()
) -> "Values":
    """Stored pickles name this function, so its place and arguments are fixed."""
    return Values([unpack(item) for item in packed], digits, known_range, kind, routes)


class Values(Sequence[Value]):
    """A sequence of `Value`s, each made only when it is looked at.

    >>> from exactrisk import Binomial
    >>> Binomial(2, "1/2").pmf([0, 1, 2]).to_numpy()
    array([0.25, 0.5 , 0.25])
    """

    def __init__(
        self,
        reals: Sequence[Real],
        digits: int,
        known: Range = ANY,
        kind: str = TRUE_VALUE,
        routes: Routes = (),
    ) -> None:
        self._reals, self._asked, self._known_range, self._kind = reals, digits, known, kind
        self._routes = routes

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (
            "restore_values",
            (
                [pack(real) for real in self._reals],
                self._asked,
                self._known_range,
                self._kind,
                self._routes,
            ),
            {},
        )

    @property
    def routes(self) -> Routes:
        """The methods that gave these results."""
        return self._routes

    def _labelled(self, kind: str) -> "Values":
        return Values(self._reals, self._asked, self._known_range, kind, self._routes)

    def __len__(self) -> int:
        return len(self._reals)

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> "Values": ...
    def __getitem__(self, index: int | slice) -> "Value | Values":
        if isinstance(index, slice):
            return Values(self._reals[index], self._asked, self._known_range, self._kind, self._routes)
        return Value(self._reals[index], self._asked, self._known_range, self._kind, self._routes)

    def __iter__(self) -> Iterator[Value]:
        return (Value(real, self._asked, self._known_range, self._kind, self._routes) for real in self._reals)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Values | list | tuple) else NotImplemented

    def __repr__(self) -> str:
        shown = (
            [*map(str, self[:3]), "…", *map(str, self[-3:])]
            if len(self) > _MOST_SHOWN_IN_FULL
            else map(str, self)
        )
        return f"Values([{', '.join(shown)}])"

    def _repr_html_(self) -> str:
        return display.table(
            ("", self._kind, "digits"), [(i, self[i], self[i].digits) for i in display.spread(len(self))]
        )

    def to_numpy(self) -> NDArray[np.float64]:
        """The middles as doubles. What is below 5e-324 becomes 0; the log queries avoid that."""
        return np.array(
            [
                float(
                    real if isinstance(real, arb) and real.rel_accuracy_bits() > _AMPLE_BITS else self[index]
                )
                for index, real in enumerate(self._reals)
            ],
            dtype=np.float64,
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype=dtype)

    def to_mpmath(self) -> list[Any]:
        """The middles as a list of `mpmath.mpf`."""
        return [value.to_mpmath() for value in self]
