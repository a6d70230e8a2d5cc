"""What a model tells the engine about itself. `Model`, in `model.py`, builds the queries on this.

`Law` is the interface between the models and the rest of the package. Its names have a leading underscore because
models are exported, and whatever they show without one is promised to users for good. No default here claims
anything about a law: a hook is abstract, or answers None for "not known".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

from flint import fmpq, fmpz

from exactrisk import _restore, display, limits
from exactrisk.errors import InputError, LimitError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind, from_opposite
from exactrisk.kernels.node import Diverges, Node
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.tails import BOTH_LIGHT, Tails
from exactrisk.numbers.cases import equal, holds, is_open, noting_conditions
from exactrisk.numbers.context import numeric, wants_formulas
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.elementary import log
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic, rational_text, shorten
from exactrisk.numbers.provenance import noting_routes
from exactrisk.numbers.real import Real
from exactrisk.numbers.series import Series, coefficients
from exactrisk.stored import stored_name

ConstructorArguments = tuple[tuple[Any, ...], dict[str, Any]]

# A `top` that is past every number that can be written.
EVERYWHERE = fmpq(fmpz(1) << (1 << 22))

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_LONGEST_REPR = 500  # entries of a table


class Support(NamedTuple):
    """The least and greatest possible values; None where there is none.

    With symbols these are bounds that hold for all admissible values, and None where none is known.
    """

    low: fmpq | None
    high: fmpq | None


class Lattice(NamedTuple):
    """Values are origin + span·k for integers k, with k ≥ 0 if they have a lower end.

    `Law._lattice` sees to that, whatever origin a model proposes.
    A constant has span 0, which drops out of any greatest common divisor.
    """

    origin: fmpq
    span: fmpq


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return frozenset((key, _frozen(item)) for key, item in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _spelled(value: Any) -> str:
    if isinstance(value, Mapping | list) and len(value) > _LONGEST_REPR:
        return f"<{len(value):,} entries>"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_spelled(key)}: {_spelled(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(_spelled, value)))
    if not isinstance(value, fmpq):
        return repr(value)
    text = rational_text(value)
    # Python would round a long decimal to a float, where it reads text exactly.
    return text if len(text) <= 15 or (value.q == 1 and "e" not in text) else repr(text)


def restore_model(kind: type, positional: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """The pickles of release 9874dcb name this function, so its arguments are fixed."""
    return kind(*positional, **keywords)


class Describer(Protocol[T_co]):
    """The ways in which a model can say how it is made of others, as a recipe for its Laplace transform."""

    def added(self, terms: Sequence[Any], copies: int) -> T_co: ...
    def chosen(self, components: Sequence[tuple[fmpq, Any]]) -> T_co: ...
    def repeated(self, count: Any, claim: Any) -> T_co: ...
    def moved(self, model: Any, scale: fmpq, shift: fmpq) -> T_co: ...
    def depth(self, claims: Any) -> T_co: ...


class Law(ABC):
    # False for approximations, whose masses may be negative or miss 1.
    _is_distribution = True
    _depth = 1
    # Whether it adds independent parts up. If not, it has formulas wherever its parts do.
    _adds = False

    # What every model states.

    @abstractmethod
    def _constructor_arguments(self) -> ConstructorArguments:
        """The constructor's arguments, checked. They define equality, `repr` and pickling."""

    @abstractmethod
    def _ends(self) -> Support: ...

    @abstractmethod
    def _tails(self) -> Tails:
        """Which moments are finite. A formula for a moment is trusted only where this says so."""

    @abstractmethod
    def _transform(self, argument: Argument) -> Scalar:
        """E z^X. Raises `Diverges` where that is known to be infinite."""

    # What a model may work out by itself. With None, the planner goes on to the other routes.

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        """The quantity at points that the ends of the support do not settle."""
        return None

    def _own_quantiles(self, levels: Sequence[fmpq], effort: Effort) -> list[Real] | None:
        """For falling levels strictly between 0 and 1."""
        return None

    def _own_density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar] | None:
        return None

    def _own_formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar] | None:
        """The quantity as exact expressions, in a symbolic scope."""
        return None

    def _own_atoms(self, top: fmpq) -> list[fmpq] | None:
        return None

    def _centre_of_symmetry(self) -> fmpq | None:
        """A c for which X − c and c − X have one law, if one is known. It makes odd moments exact."""
        return None

    def _pieces(self, start: Scalar | None, end: Scalar | None) -> Iterable[Any] | None:
        """The law from past `start` up to `end`, as the `Piece`s and `Atom`s of `pieces.py`."""
        return None

    def _rounded(self, rounding: Rounding, round_part: Callable[[Any, Rounding], Any]) -> Any:
        """The model with its amounts moved, if it can be built from the same parameters."""
        return None

    def _describe(self, describer: Describer[T]) -> T | None:
        """Off a lattice, how it is made of its parts. With None, its `_pieces` describe it."""
        return None

    def _log_transform(self, argument: Argument) -> Scalar:
        return log(self._transform_at(argument))

    def _total_mass(self) -> Scalar:
        """Only an approximation may have another."""
        return ONE

    # What a model on a lattice states.

    def _find_lattice(self) -> Lattice | None:
        return None

    def _make_node(self) -> Node:
        """The law of k, where the value is origin + span·k."""
        raise UnsupportedError(f"{self._name} is not on a lattice")

    def _lattice_atoms(self, first: fmpq, last: fmpq) -> list[fmpq] | None:
        """For a lattice law that can do better than to list every point: rising points with all its mass there."""
        return None

    def _most_atoms(self) -> float | None:
        """With `_lattice_atoms`: at most how many points that lists."""
        return None

    def _symbolic_lengths(self) -> list[Scalar] | None:
        """Where symbols hide the lattice: numbers such that all values are whole if these are. None if unknown."""
        return None if self._lattice is None else list(self._lattice)

    # What a model with parts states, and what follows from them.

    def _parts(self) -> Sequence["Law"]:
        """The amounts that this law is built from. A compound's count is not among them."""
        return ()

    def _presence(self, part: "Law") -> Scalar:
        """A quantity that is zero just if the part has no effect, such as its weight."""
        return ONE

    def _lacks(self, part: "Law") -> bool:
        """`_parts` leaves out what numbers make absent. Symbols may do so too, which matters where a part diverges."""
        return bool(self._symbols) and wants_formulas() and equal(self._presence(part), ZERO)

    def _heavy_parts(self) -> list["Law"]:
        """Those that are present and may have a heavy tail."""
        return [part for part in self._parts() if part._tails() != BOTH_LIGHT and not self._lacks(part)]

    def _transform_of_part(self, part: "Law", argument: Argument) -> Scalar:
        try:
            return part._transform_at(argument)
        except Diverges:
            if self._lacks(part):
                return ONE
            raise

    def _log_transform_of_part(self, part: "Law", argument: Argument) -> Scalar:
        try:
            return part._log_transform(argument)
        except Diverges:
            if self._lacks(part):
                return ZERO
            raise

    @cached_property
    def _has_endless_table(self) -> bool:
        """Whether a part has infinitely many masses that come from a table, so that it must be cut first."""
        return any(part._has_endless_table for part in self._parts())

    @cached_property
    def _table_length(self) -> float:
        """On a lattice, the most masses that a part must compute one by one for the kernels; it may be infinite."""
        return max((part._table_length for part in self._parts()), default=0)

    @property
    def _comes_from_formulas(self) -> bool:
        """Whether no value takes a window or a sum of claims, whose work is shared between points."""
        if self._adds or self._depth == 1:
            return not self._adds
        inner = (value for value in _leaves(self._constructor_arguments()) if isinstance(value, Law))
        return all(law._comes_from_formulas for law in (*inner, *self._parts()))

    @property
    def _has_premiums(self) -> bool:
        """False where `_own_measure` has no stop-loss premiums to round a claim by."""
        return all(part._has_premiums for part in self._parts())

    # What the rest of the package asks. `Model` hands the abstract ones to the planner.

    @abstractmethod
    def _measure_within_support(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]: ...

    @abstractmethod
    def _formula(self, kind: Kind, points: Sequence[Scalar]) -> list[Scalar]:
        """The quantity as exact expressions, in a symbolic scope."""

    @abstractmethod
    def _density(self, points: Sequence[Scalar], effort: Effort) -> list[Scalar]:
        """The density of the continuous part."""

    @abstractmethod
    def _atoms(self, top: fmpq) -> list[fmpq]:
        """Rising points up to `top`, among which are all that have a mass."""

    @cached_property
    def _caches(self) -> dict[type, Any]:
        return {}

    def _cache(self, kind: type[T]) -> T:
        """What a route keeps for later queries on this model, in a class that it declares."""
        if kind not in self._caches:
            self._caches[kind] = kind()
        cache: T = self._caches[kind]
        return cache

    @cached_property
    def _support(self) -> Support:
        with noting_routes():
            return self._ends()

    @cached_property
    def _lattice(self) -> Lattice | None:
        low, high = Support(None, None) if self._symbols else self._support
        if low is not None and low == high:
            return Lattice(low, ZERO)
        found = self._find_lattice()
        return found._replace(origin=low) if found and low is not None and low < found.origin else found

    @cached_property
    def _node(self) -> Node:
        with noting_routes():
            node = self._make_node()
        if self._support.low is not None and (node.low is None or node.low < 0):
            raise AssertionError(f"the indices of {self._name} do not count from its lattice's origin")
        return node

    @cached_property
    def _symbols(self) -> frozenset[Any]:
        """The symbolic parameters, here and in the parts."""
        found: set[Any] = set()
        for value in _leaves(self._constructor_arguments()):
            if isinstance(value, Law):
                found |= value._symbols
            elif is_symbolic(value):
                found.add(value)
        return frozenset(found)

    @cached_property
    def _conditions(self) -> tuple[Any, ...]:
        """The constructors' checks that symbols left open, here and in the parts, as SymPy relations."""
        if not self._symbols:
            return ()
        from exactrisk.numbers.inequalities import tidied

        with noting_conditions() as noted, numeric():
            _restore(type(self), *self._constructor_arguments())
        inner = [value for value in _leaves(self._constructor_arguments()) if isinstance(value, Law)]
        found = [*(own for law in inner for own in law._conditions), *map(tidied, noted)]
        return tuple(dict.fromkeys(filter(is_open, found)))

    @property
    def _name(self) -> str:
        return shorten(repr(self), 80)

    def _adopt(self, part: Any, name: str) -> Any:
        """Check that a part is a distribution, and note how deep it is."""
        if not isinstance(part, Law):
            raise InputError(f"{name} must be a model, not {shorten(repr(part))}")
        if not part._is_distribution:
            raise InputError(f"{name} must be a distribution, and {part._name} is not one")
        self._depth = max(self._depth, part._depth + 1)
        if self._depth > limits.NESTING:
            raise LimitError(f"models are nested more than {limits.NESTING} deep")
        return part

    def _require_numbers(self) -> None:
        if self._symbols:
            names = ", ".join(sorted(map(str, self._symbols)))
            raise InputError(f"this needs rational parameters, but the model has {shorten(names)}")

    def _transform_at(self, argument: Argument) -> Scalar:
        """The transform, using that the masses sum to exactly 1."""
        if not (argument.at_origin and self._is_distribution):
            return self._transform(argument)
        if argument.terms == 1:
            return ONE
        return Series([ONE, *coefficients(self._transform(argument), argument.terms)[1:]])

    def _mean(self) -> Scalar:
        """The mean, which must be finite."""
        return coefficients(self._transform(Argument.of_mgf(Series.variable(ZERO, 2))), 2)[1]

    def _measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        """Enclosures of a quantity at any points; an expectation must be finite."""
        if wants_formulas() and (self._symbols or any(map(is_symbolic, points))):
            return self._formula(kind, points)
        low, high = self._support
        # A long table usually has no point that the ends settle.
        is_above_low = (
            low is None or low < (least := min(points, default=low)) or (kind, least) == ("pmf", low)
        )
        if points and is_above_low and (high is None or max(points) < high) and not wants_formulas():
            return self._measure_within_support(kind, points, effort)
        results: list[Real] = [ZERO] * len(points)
        inside, mirrored = [], []
        for i, x in enumerate(points):
            if low is not None and (x < low or (x == low and kind in ("shortfall", "stop_loss"))):
                empty_side = -1
            elif high is not None and (x > high or (x == high and (kind != "pmf" or low == high))):
                empty_side = 1
            else:
                inside.append(i)
                continue
            if SIDE[kind] == -empty_side:
                mirrored.append(i)
            elif kind == "pmf" and x == high:
                results[i] = ONE
        if mirrored:
            found = from_opposite(self._mean, kind, [points[i] for i in mirrored], [ZERO] * len(mirrored))
            for i, value in zip(mirrored, found, strict=True):
                results[i] = value
        if inside:
            asked = [points[i] for i in inside]
            if wants_formulas():
                found = self._formula(kind, asked)
            else:
                found = self._measure_within_support(kind, asked, effort)
            for i, value in zip(inside, found, strict=True):
                results[i] = value
        return results

    def _formula_between(
        self, ends: Support, kind: Kind, x: Scalar, inside: Callable[[Scalar], Scalar]
    ) -> Scalar:
        """The quantity at a point that may be a symbol, from a formula that holds from end to end."""
        if ends.low is not None and holds(x < ends.low):
            empty_side = -1
        elif ends.high is not None and holds(x > ends.high if kind == "pmf" else x >= ends.high):
            empty_side = 1
        else:
            return inside(x)
        return from_opposite(self._mean, kind, [x], [ZERO])[0] if SIDE[kind] == -empty_side else ZERO

    def _at(self, kind: Kind, point: fmpq, effort: Effort) -> Real:
        return self._measure(kind, [point], effort)[0]

    @cached_property
    def _key(self) -> Any:
        return _frozen(self._constructor_arguments())

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Law) and type(self) is type(other) and self._key == other._key
        )

    @cached_property
    def _hash(self) -> int:
        return hash((type(self).__name__, self._key))

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        positional, keywords = self._constructor_arguments()
        words = [
            *map(_spelled, positional),
            *(f"{name}={_spelled(value)}" for name, value in keywords.items()),
        ]
        return f"{type(self).__name__}({', '.join(words)})"

    def _repr_html_(self) -> str:
        return display.code(shorten(repr(self), 2000))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (stored_name(type(self)), *self._constructor_arguments())

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"models are immutable; make a new {type(self).__name__} instead")
        super().__setattr__(name, value)
