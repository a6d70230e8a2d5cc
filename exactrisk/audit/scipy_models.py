"""Our model for one of SciPy's frozen distributions. SciPy itself is never imported."""

from collections.abc import Callable
from typing import Any

from exactrisk.errors import InputError, UnsupportedError
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.portfolio import Portfolio
from exactrisk.models.core.model import Model
from exactrisk.models.families.binomial import Bernoulli, Binomial
from exactrisk.models.families.cauchy import Cauchy
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.gamma import Exponential, Gamma
from exactrisk.models.families.logarithmic import Logarithmic
from exactrisk.models.families.lognormal import Lognormal
from exactrisk.models.families.negative_binomial import Geometric, NegativeBinomial
from exactrisk.models.families.normal import Normal
from exactrisk.models.families.pareto import Lomax, Pareto
from exactrisk.models.families.poisson import Poisson
from exactrisk.models.families.uniform import Uniform
from exactrisk.models.families.weibull import Weibull
from exactrisk.numbers.exact import shorten, to_integer, to_rational


def _uniform_integers(low: Any, high: Any) -> Model:
    size = to_integer(to_rational(high) - to_rational(low), "the number of values", 1, 10**6)
    return Discrete({to_rational(low) + k: 1 for k in range(size)}, normalize=True)


# The arguments are SciPy's shape parameters, in its order, for a location of 0 and a scale of 1.
_STANDARD: dict[str, Callable[..., Model]] = {
    "bernoulli": Bernoulli,
    "binom": Binomial,
    "poisson": Poisson,
    "nbinom": NegativeBinomial,
    # SciPy counts trials, from 1.
    "geom": lambda p: Affine(Geometric(p), shift=1),
    "logser": Logarithmic,
    "poisson_binom": Portfolio,
    "randint": _uniform_integers,
    "expon": lambda: Exponential(rate=1),
    "gamma": lambda a: Gamma(shape=a, rate=1),
    "erlang": lambda a: Gamma(shape=a, rate=1),
    # SciPy's runs from loc to loc + scale.
    "uniform": lambda: Uniform(0, 1),
    "norm": lambda: Normal(0, 1),
    # SciPy's scale is exp(mu).
    "lognorm": lambda s: Lognormal(mu=0, sigma=s),
    "pareto": lambda b: Pareto(shape=b, minimum=1),
    "lomax": lambda c: Lomax(shape=c, scale=1),
    "weibull_min": lambda c: Weibull(shape=c, scale=1),
    "cauchy": lambda: Cauchy(0, 1),
}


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
    elif family.name in _STANDARD:
        model = _STANDARD[family.name](*(given[name] for name in shapes))
    else:
        raise UnsupportedError(
            f"there is no model for scipy.stats.{family.name}; there is for {', '.join(_STANDARD)}"
        )
    scale, shift = to_rational(given.get("scale", 1), "scale"), to_rational(given.get("loc", 0), "loc")
    return model if scale == 1 and shift == 0 else Affine(model, scale=scale, shift=shift)
