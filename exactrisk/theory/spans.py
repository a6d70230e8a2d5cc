"""Whether claims lie on a lattice, and on which. The asymptotic forms depend on it."""

from collections.abc import Sequence
from contextlib import suppress

from flint import fmpq

from exactrisk.errors import TooManyPoints, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.core.combinator import Combinator
from exactrisk.models.core.lattice import common_span, lattice_points
from exactrisk.models.core.model import Model
from exactrisk.models.families.continuous import Continuous
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.cases import holds
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort, attempting, current_effort
from exactrisk.numbers.exact import ZERO, Parameter, is_symbolic, to_parameter
from exactrisk.numbers.proof import signs
from exactrisk.numbers.real import Imprecise, Real, total
from exactrisk.theory.ruin import Equilibrium

_SPAN_SEARCH = 1 << 16
_SYMBOLIC_SPAN_SEARCH = 32
_MOST_ATOMS = 1 << 10
# The search for a span starts with so many points, and grows by this factor.
_FIRST_POINTS = 16
_GROWTH = 8
_SIGN_BITS = 64
# Mass off the atoms is sought at these precisions, in ranges of these widths.
_SPREAD_BITS = (128, 2048)
_WIDTHS = [4**k for k in range(40)]


def true_span(claims: Model) -> Parameter:
    """The largest step whose multiples hold all the mass; a model's own lattice may be finer. 0 off a lattice."""
    if claims._symbols:
        return _symbolic_span(claims)
    if (lattice := claims._lattice) is None:
        return ZERO
    finest = common_span(lattice)
    if isinstance(claims, Discrete) or lattice.span == 0:
        return finest
    (low, high), found, length = claims._support, ZERO, _FIRST_POINTS
    assert low is not None
    while found != finest and length <= _SPAN_SEARCH:
        top = low + length * lattice.span
        points = lattice_points(claims, low, top if high is None else min(top, high))

        def masses(positions: Sequence[int], effort: Effort, points: list[fmpq] = points) -> list[Real]:
            return claims._measure("pmf", [points[i] for i in positions], effort)

        known_signs = dict(zip(points, signs(masses, len(points), Effort(_SIGN_BITS)), strict=True))
        found, length = common_span(x for x in points if known_signs[x] == 1), _GROWTH * length
        if high is not None and top >= high and None not in known_signs.values():
            return found
    if found != finest:
        raise UnsupportedError(f"the span of {claims._name} could not be proven")
    return found


def _linear_parts(claims: Model) -> Sequence[Model]:
    """The parts that keep their continuous mass in the whole."""
    return claims._parts() if isinstance(claims, Combinator) and claims._is_linear else ()


def has_continuous_part(claims: Model) -> bool:
    """Whether some mass is proven to lie off the atoms. A layer can cut all of it away."""
    if claims._lattice is not None:
        return False
    if parts := _linear_parts(claims):
        return any(map(has_continuous_part, parts))
    return any(
        _exceeds_atoms(claims, Effort(bits, digits=2, budget=0.5, share=0.25)) for bits in _SPREAD_BITS
    )


def _exceeds_atoms(claims: Model, effort: Effort) -> bool:
    """Whether a range above the lowest value is found with more mass than its atoms have."""
    low, high = claims._support
    assert low is not None
    with working(effort.bits), attempting(effort), suppress(Imprecise, TooManyPoints):
        for top in [low + width for width in _WIDTHS] if high is None else [high]:
            atoms = [x for x in claims._atoms(top) if x > low]
            first, last = claims._measure("sf", [low, top], effort)
            if first - last > total(claims._measure("pmf", atoms, effort)):
                return True
            if len(atoms) > _MOST_ATOMS:
                break
    return False


def _unknown_span(claims: Model) -> UnsupportedError:
    return UnsupportedError(
        f"the form depends on the span of {claims._name}, which its symbols leave open; fix some of them"
    )


def _symbolic_span(claims: Model) -> Parameter:
    if isinstance(claims, Discrete):
        return _table_span(claims)
    if isinstance(claims, Affine) and claims._shift == 0 and holds(claims._scale > 0):
        if claims._model._symbols or claims._model._lattice or has_continuous_part(claims._model):
            return true_span(claims._model) * claims._scale
    elif claims._lattice is not None:
        return _span_by_masses(claims, common_span(claims._lattice))
    if _is_spread(claims):
        return ZERO
    raise _unknown_span(claims)


def _table_span(claims: Discrete) -> Parameter:
    """Symbolic amounts have a known span only if they are rational multiples of one of them."""
    table = zip(claims._amounts, claims._masses, strict=True)
    amounts = [amount for amount, mass in table if holds(amount > 0) and holds(mass > 0)]
    if not amounts:
        raise _unknown_span(claims)
    ratios = [amount / amounts[0] for amount in amounts]
    ratios = [to_parameter(ratio.cancel(), "a ratio") if is_symbolic(ratio) else ratio for ratio in ratios]
    if any(map(is_symbolic, ratios)):
        raise _unknown_span(claims)
    return amounts[0] * common_span(ratios)


def _span_by_masses(claims: Model, finest: fmpq) -> fmpq:
    """The lattice's own span, in the case that the first masses which show it are positive."""
    law, found = claims, ZERO
    anchor: fmpq | None = ZERO
    if isinstance(claims, Sum) and is_symbolic(claims._copies) and holds(claims._copies > 0):
        # The differences between the values of one copy are differences between values of any number of them.
        law, anchor = Sum(*claims._terms), None
    for k in range(_SYMBOLIC_SPAN_SEARCH):
        if (point := k * finest) == anchor or (mass := law._at("pmf", point, current_effort())) == 0:
            continue
        if not holds(mass > 0):
            break
        anchor = point if anchor is None else anchor
        if (found := found.gcd(point - anchor)) == finest:
            return finest
    raise _unknown_span(claims)


def _is_spread(claims: Model) -> bool:
    """`has_continuous_part`, for claims that may have symbols."""
    if not claims._symbols:
        return has_continuous_part(claims)
    if isinstance(claims, Mixture):
        return any(_is_spread(part) and holds(weight > 0) for weight, part in claims._components)
    if isinstance(claims, Sum):
        return any(map(_is_spread, claims._terms)) and holds(claims._copies > 0)
    if isinstance(claims, Affine):
        return _is_spread(claims._model) and holds(abs(claims._scale) > 0)
    if isinstance(claims, Continuous | Equilibrium):
        return True
    # A compound or a portfolio of such claims is spread unless nothing is ever claimed.
    parts = _linear_parts(claims)
    return bool(parts) and all(map(_is_spread, parts)) and holds(claims._mean() > 0)
