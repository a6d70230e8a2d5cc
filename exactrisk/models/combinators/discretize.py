"""A law moved onto a lattice, with no cut-off."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Literal, get_args

from flint import arb, fmpq, fmpq_poly

from exactrisk.errors import InputError, LimitError, UnsupportedError
from exactrisk.kernels.kinds import SIDE, Kind
from exactrisk.kernels.node import Diverges, Node
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.combinators.tail_sums import chernoff_pair, one_sided, rough_mgf, tail_sum
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.atoms import atoms_between
from exactrisk.models.core.lattice import (
    common_span,
    lattice_of,
    lattice_points,
    measure_by_index,
    measure_on_lattice,
    points_between_ends,
    tabulate,
)
from exactrisk.models.core.law import EVERYWHERE, ConstructorArguments, Lattice, Support
from exactrisk.models.core.model import Model
from exactrisk.models.core.moments import diverging_sides, require_finite
from exactrisk.models.core.parameters import positive
from exactrisk.models.core.rounding import Rounding
from exactrisk.models.core.tails import Tails
from exactrisk.numbers.cases import is_proven
from exactrisk.numbers.context import wants_formulas
from exactrisk.numbers.effort import Effort, current_effort
from exactrisk.numbers.elementary import add, exp, power
from exactrisk.numbers.exact import HALF, ONE, ZERO, Parameter, Scalar, is_symbolic, shorten
from exactrisk.numbers.real import (
    UNKNOWN,
    Imprecise,
    Real,
    RealOrFormula,
    accuracy,
    ball,
    is_zero,
    total,
    up_to,
    upper_end,
)
from exactrisk.numbers.series import Series, coefficients, constant_term, from_derivatives

Method = Literal["down", "up", "nearest", "mean"]

# X goes above index k once it passes (k + offset)·step.
_OFFSETS = {"down": ONE, "up": ZERO, "nearest": HALF, "mean": ZERO}
_MOST_TERMS = 1 << 16
# Across a longer gap, a new infinite sum is cheaper than the tails in between.
_LONGEST_RUN = 256
# Up to this many masses are added one by one, which gives all digits whatever the law is.
_LONGEST_TABLE = 300_000
_FIRST_TERMS = 64


class Discretize(Model):
    """Each value moved to a multiple of `step`: "down", "up", to the "nearest" (halves go up), or
    split between its two neighbours so as to keep the "mean".

    >>> from exactrisk import Lognormal
    >>> print(Discretize(Lognormal(mu=0, sigma=2), step=1, method="nearest").mean(digits=20))
    7.3485432712703160434
    """

    def __init__(self, model: Model, *, step: Any, method: Method) -> None:
        self._model: Model = self._adopt(model, "the model")
        self._step, self._method = positive(step, "the step"), method
        if method not in get_args(Method):
            raise InputError(
                f"the method must be one of {', '.join(get_args(Method))}, not {shorten(repr(method))}"
            )
        self._closed = method in ("down", "nearest")

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._model,), {"step": self._step, "method": self._method}

    def _ends(self) -> Support:
        def end(x: fmpq | None, side: int) -> fmpq | None:
            if x is None or is_symbolic(x) or is_symbolic(self._step):
                return ZERO if x is not None and is_proven(side * x <= 0) else None
            place = x / self._step + (HALF if self._method == "nearest" else 0)
            is_up = self._method == "up" or (self._method == "mean" and side > 0)
            index = place.ceil() if is_up else place.floor()
            # An end without an atom is never reached, so it is not rounded away from the rest.
            if not self._symbols and place.q == 1 and self._method != "mean" and is_up == (side < 0):
                index -= side * is_zero(self._model._at("pmf", x, current_effort()))
            return fmpq(index * self._step)

        return Support(end(self._model._support.low, -1), end(self._model._support.high, 1))

    def _tails(self) -> Tails:
        return self._model._tails()

    def _find_lattice(self) -> Lattice | None:
        return Lattice(ZERO, self._step) if isinstance(self._step, fmpq) else None

    def _centre_of_symmetry(self) -> fmpq | None:
        """Mirroring in a multiple of half a step maps the edges of the cells onto each other."""
        own = self._model._centre_of_symmetry()
        if own is None or (2 * own / self._step).q != 1:
            return None
        if self._method == "mean":
            return own
        # An atom on an edge goes one way only.
        if self._may_have_atoms():
            return None
        return fmpq(own + (HALF - _OFFSETS[self._method]) * self._step)

    def _may_have_atoms(self) -> bool:
        try:
            return self._model._lattice is not None or bool(self._model._atoms(EVERYWHERE))
        except (LimitError, UnsupportedError):
            return True

    @property
    def _has_endless_table(self) -> bool:
        return None in self._support

    @property
    def _table_length(self) -> float:
        return points_between_ends(self)

    def _make_node(self) -> Node:
        low, high = self._support
        assert low is not None and high is not None
        return tabulate(self, lattice_points(self, low, high))

    def _tails_at(self, side: int, indices: Sequence[int], effort: Effort) -> list[Real]:
        """P(Y > k·step) or P(Y ≤ k·step)."""
        step = self._step
        if self._method != "mean":
            return one_sided(
                self._model,
                side,
                [(k + _OFFSETS[self._method]) * step for k in indices],
                self._closed,
                effort,
            )
        # The split keeps the stop-loss premium at the lattice points, so tails are its slopes.
        diverging = diverging_sides(self._model, 1)
        own = -side if diverging.on(side) else side
        if diverging.on(own):
            raise UnsupportedError('the method "mean" needs a law with a finite mean on one side at least')
        needed = sorted({k + i for k in indices for i in (0, 1)})
        found = self._model._measure(
            "stop_loss" if own > 0 else "shortfall", [k * step for k in needed], effort
        )
        areas = dict(zip(needed, found, strict=True))
        slopes = [own * (areas[k] - areas[k + 1]) / step for k in indices]
        return slopes if own == side else [1 - slope for slope in slopes]

    def _masses(self, indices: Sequence[int], effort: Effort) -> list[Real]:
        """Each from the smaller of the two tails beside it."""
        needed = sorted({k - i for k in indices for i in (0, 1)})
        right = dict(zip(needed, self._tails_at(1, needed, effort), strict=True))
        early = {k for k in indices if is_proven(right[k] > HALF)}
        needed = sorted({k - i for k in early for i in (0, 1)})
        left = dict(zip(needed, self._tails_at(-1, needed, effort), strict=True))
        masses = [left[k] - left[k - 1] if k in early else right[k - 1] - right[k] for k in indices]
        return [
            ZERO if isinstance(mass, arb) and mass.contains(0) and self._is_empty_cell(k, effort) else mass
            for k, mass in zip(indices, masses, strict=True)
        ]

    def _is_empty_cell(self, index: int, effort: Effort) -> bool:
        """A difference of two equal tails cannot show that it is zero, but the atoms of a lattice law can."""
        lattice, step = self._model._lattice, self._step
        if lattice is None or step > _LONGEST_RUN * lattice.span > 0:
            return False
        first = (index - 1 + _OFFSETS[self._method]) * step
        last = first + (2 * step if self._method == "mean" else step)
        excluded = {"mean": (first, last), "up": (first,)}.get(self._method, (last,))
        atoms = [x for x in atoms_between(self._model, first, last) if x not in excluded]
        return all(map(is_zero, self._model._measure("pmf", atoms, effort)))

    def _mirrored(self) -> "Discretize":
        """The law of −Y; "nearest" mirrors itself only where no atom sits on a half."""
        if self._method == "nearest" and self._may_have_atoms():
            raise UnsupportedError(f"{self._name} has no lowest value, and atoms that a tie may move")
        other: Any = {"down": "up", "up": "down"}.get(self._method, self._method)
        return Discretize(Affine(self._model, scale=-1), step=self._step, method=other)

    def _excess_moment(self, k: int, index: int, effort: Effort) -> Real:
        """E(Y/step − index)₊^k for k ≥ 1, summed by parts."""
        j, step, model = fmpq_poly([0, 1]), self._step, self._model
        if self._method == "mean":
            first = model._at("stop_loss", index * step, effort)
            curve = (j + 2) ** k - 2 * (j + 1) ** k + j**k
            return (
                first if k == 1 else first + tail_sum(model, 1, curve, (index + 1) * step, step, effort)
            ) / fmpq(step)
        start, weight = (index + _OFFSETS[self._method]) * step, (j + 1) ** k - j**k
        if not self._closed:
            return tail_sum(model, 0, weight, start, step, effort)
        if model._lattice is not None:
            # On a lattice P(X ≥ edge) is the tail a little before the edge.
            return tail_sum(
                model, 0, weight, start - common_span([*model._lattice, step / 2]) / 2, step, effort
            )
        return tail_sum(model, 0, weight, start, step, effort, closed=True)

    def _right_areas(self, indices: Sequence[int], effort: Effort) -> list[Real]:
        """Each is the next one up plus the tails in between, so a run of indices takes one infinite sum."""
        if self._method == "mean":
            premiums = self._model._measure("stop_loss", [k * self._step for k in indices], effort)
            return [premium / self._step for premium in premiums]
        falling = sorted(set(indices), reverse=True)
        runs = {k: range(k, above) for above, k in itertools.pairwise(falling) if above - k <= _LONGEST_RUN}
        needed = [j for run in runs.values() for j in run]
        tails = dict(zip(needed, self._tails_at(1, needed, effort), strict=True))
        areas: dict[int, Real] = {}
        for k in falling:
            if k in runs:
                areas[k] = areas[runs[k].stop] + total(tails[j] for j in runs[k])
            else:
                areas[k] = self._excess_moment(1, k, effort)
        return [areas[k] for k in indices]

    def _left_areas(self, indices: Sequence[int], effort: Effort) -> list[Real]:
        if self._method == "mean":
            return [
                area / self._step
                for area in self._model._measure("shortfall", [k * self._step for k in indices], effort)
            ]
        if (low := self._support.low) is None:
            if wants_formulas():
                raise UnsupportedError(f"the limited mean of {self._name} is an infinite sum")
            return self._mirrored()._right_areas([-k for k in indices], effort)
        first = int(low / self._step)
        points = lattice_points(self, low, max(indices) * self._step)
        areas = [ZERO, *itertools.accumulate(self._tails_at(-1, range(first, first + len(points)), effort))]
        return [areas[max(k - first, 0)] for k in indices]

    def _by_index(self, kind: Kind, indices: list[int], effort: Effort) -> list[Real]:
        if not indices or kind == "pmf":
            return self._masses(indices, effort)
        if kind in ("cdf", "sf"):
            return self._tails_at(SIDE[kind], indices, effort)
        if kind == "shortfall":
            return self._left_areas(indices, effort)
        return self._right_areas(indices, effort)

    def _own_measure(self, kind: Kind, points: Sequence[fmpq], effort: Effort) -> list[Real]:
        if kind in ("stop_loss", "shortfall") and self._table_length <= _LONGEST_TABLE:
            return measure_on_lattice(self, kind, points, effort)
        return measure_by_index(
            Lattice(ZERO, self._step), lambda own, ks: self._by_index(own, ks, effort), kind, points
        )

    def _own_formula(self, kind: Kind, points: Sequence[Parameter]) -> list[RealOrFormula]:
        if kind == "stop_loss" and self._method != "mean" and (self._symbols or self._has_endless_table):
            raise UnsupportedError(f"the stop-loss premium of {self._name} is an infinite sum")
        lattice_of(self)
        if any(map(is_symbolic, points)):
            raise InputError("on a lattice the point must be a rational number")
        return measure_by_index(
            Lattice(ZERO, self._step), lambda own, ks: self._by_index(own, ks, current_effort()), kind, points
        )

    def _raw_moment(self, k: int) -> RealOrFormula:
        effort, low = current_effort(), self._support.low
        if k == 1 and self._method == "mean":
            return self._model._mean()
        if k % 2 and (centre := self._centre_of_symmetry()) is not None and (k == 1 or centre == 0):
            return centre
        negative = ZERO if low is not None and low >= 0 else self._mirrored()._excess_moment(k, 0, effort)
        return (self._excess_moment(k, 0, effort) + (-1) ** k * negative) * self._step**k

    def _rest(self, t: Real, k: int, last: fmpq, is_final: bool) -> Real | None:
        """A bound on E(Y^k·exp(t·Y); Y > last), if `last` is far enough out for one."""
        if last <= 0:
            return None
        # From here on y^k·exp(t·y) falls.
        if t * last < -k:
            return ball(power(last, k) * exp(t * last) * self._at("sf", last, current_effort()))
        if not t > 0:
            return None
        # Y < X + step, and past `last` y^k·exp((t − s)·y) falls if s ≥ t + k/last.
        least = upper_end(t) + k / last
        if (pair := chernoff_pair(self._model, least, last, current_effort().bits)) is not None:
            quick: Real = ball(power(last, k) * exp(t * last + pair[0] * self._step) * pair[1])
            if not is_final:
                return quick
        elif not is_final and self._has_room(t):
            return None
        # This takes a quadrature, and needs the transform at t only. Y > last needs X > last.
        argument = Argument.of_mgf(Series.variable(t, k + 1))
        excess = Layer(self._model, attachment=last)._transform(argument) - self._model._at(
            "cdf", last, current_effort()
        )
        bound: Real = coefficients(excess * argument.power(last + self._step), k + 1)[k] * math.factorial(k)
        return bound if pair is None or bound < quick else quick

    def _has_room(self, t: Real) -> bool:
        """Whether the transform is finite far enough past t for Chernoff's bound to serve a longer sum."""
        try:
            return bool(rough_mgf(self._model, upper_end(t) + 1 / (_MOST_TERMS * self._step)).is_finite())
        except (Diverges, Imprecise):
            return False

    def _mgf_derivative(self, t: Real, k: int) -> Real:
        low, effort = self._support.low, current_effort()
        if low is None:
            raise UnsupportedError(f"the transform of {self._name} needs a lowest value")
        terms = _FIRST_TERMS
        while True:
            points = lattice_points(self, low, low + terms * self._step)
            masses = self._measure("pmf", points, effort)
            head = add([mass * power(y, k) * exp(t * y) for y, mass in zip(points, masses, strict=True)])
            rest = self._rest(t, k, points[-1], terms >= _MOST_TERMS)
            whole: Real = UNKNOWN if rest is None else head + up_to(abs(ball(rest)))
            if accuracy(whole) >= effort.bits or (
                rest is not None and (not rest > 0 or rest < ball(head).rad())
            ):
                return whole
            if (terms := 4 * terms) > _MOST_TERMS:
                effort.stop_refining(f"the masses of {self._name} fall too slowly to be summed further")
                return whole

    def _symbolic_lengths(self) -> list[Parameter] | None:
        return [self._step]

    def _rounded(self, rounding: Rounding, round_part: object) -> "Discretize | None":
        # This rounding only guides a search, and one table is quicker than two.
        is_a_guide = rounding.direction == "nearest"
        return Discretize(self._model, step=rounding.step, method="nearest") if is_a_guide else None

    def _transform(self, argument: Argument) -> Scalar:
        low, high = self._support
        if argument.at_zero:
            high = (argument.terms - 1) / argument.factor
        is_listed = (
            argument.at_zero or wants_formulas() or self._symbols or self._table_length <= _LONGEST_TABLE
        )
        if low is not None and high is not None and is_listed:
            points = lattice_points(self, low, high)
            return argument.average(points, self._measure("pmf", points, current_effort()))
        if wants_formulas() and not (argument.at_origin and argument.terms == 2 and self._method == "mean"):
            raise UnsupportedError(f"the transform of {self._name} is an infinite sum")
        if argument.at_origin:
            require_finite(self, argument.terms - 1)
            return argument.from_moments([ONE, *map(self._raw_moment, range(1, argument.terms))])
        if self._tails().right.is_heavy and constant_term(argument.t) > 0:
            raise Diverges
        return from_derivatives(argument.t, self._mgf_derivative)
