"""Our model for one of SciPy's frozen distributions. SciPy itself is never imported."""

from typing import Any

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.model import Model
from exactrisk.models.families.counterpart import Counterpart
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.listing import FAMILIES
from exactrisk.numbers.exact import shorten, to_integer, to_rational

_MOST_INTEGERS = 10**6


def _uniform_integers(low: Any, high: Any) -> Model:
    size = to_integer(to_rational(high) - to_rational(low), "the number of values", 1, _MOST_INTEGERS)
    return Discrete({to_rational(low) + k: 1 for k in range(size)}, normalize=True)


_DECLARED = [
    *filter(None, (getattr(family, "_in_scipy", None) for family in FAMILIES.values())),
    Counterpart("poisson_binom", Portfolio),
    Counterpart("randint", _uniform_integers),
]
_COUNTERPARTS = {name: own for own in _DECLARED for name in (own.name, *own.other_names)}


def _standard(counterpart: Counterpart, shapes: list[Any]) -> Model:
    model = counterpart.build(*shapes)
    return Affine(model, shift=counterpart.shift) if counterpart.shift else model


def from_scipy(frozen: Any) -> Model:
    """The model that a frozen distribution such as `scipy.stats.nbinom(2.5, 0.3)` stands for.

    Its float parameters are read as their shortest decimals.
    """
    family = getattr(frozen, "dist", None)
    if family is None or not hasattr(frozen, "kwds"):
        raise InputError(
            f"expected a frozen SciPy distribution, such as poisson(3), not {shorten(repr(frozen))}"
        )
    shapes = [name.strip() for name in (family.shapes or "").split(",") if name.strip()]
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if hasattr(family, "xk"):
        model: Model = Discrete(list(zip(family.xk, family.pk, strict=True)))
    elif family.name in _COUNTERPARTS:
        model = _standard(_COUNTERPARTS[family.name], [given[name] for name in shapes])
    else:
        raise UnsupportedError(
            f"there is no model for scipy.stats.{family.name}; there is for {', '.join(sorted(_COUNTERPARTS))}"
        )
    scale, shift = to_rational(given.get("scale", 1), "scale"), to_rational(given.get("loc", 0), "loc")
    return model if scale == 1 and shift == 0 else Affine(model, scale=scale, shift=shift)
