"""Sundt (1982), and the forms for heavy tails and for ruin."""

from functools import partial

from exactrisk.errors import InputError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.core import moments
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.model import Model
from exactrisk.models.families.exponential import Exponential
from exactrisk.models.families.lomax import Lomax
from exactrisk.models.families.negative_binomial import NegativeBinomial
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import exp
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic
from exactrisk.numbers.real import is_infinite
from exactrisk.symbolic.conditions import is_whole
from exactrisk.symbolic.entries.general import poisson
from exactrisk.symbolic.request import Request, entry
from exactrisk.theory import heavy_tails
from exactrisk.theory.asymptotics import Asymptotic, Constants
from exactrisk.theory.exponents import solved_mgf_root
from exactrisk.theory.ruin import MaximalLoss
from exactrisk.theory.symbols import require_nonnegative

_SOURCE = "Sundt (1982)"


def _exponent(ask: Request, claims: Model, target: Scalar, name: str) -> Scalar:
    """Solved where it can be, and else a symbol with its equation."""
    if (solved := solved_mgf_root(claims, target)) is not None:
        return solved
    root = ask.symbol(name, "the one positive root of its equation at which the mgf is finite")
    # Claims are not negative and not always 0, so their mgf rises strictly. Where it diverges is a failed case.
    ask.define(name, root, claims._transform(Argument.of_mgf(root)), target, ONE)
    return root


def _exponential_claims(ask: Request) -> Exponential:
    return Exponential(rate=ask.symbol("b", "the rate of the claims"))


def _count(ask: Request) -> NegativeBinomial:
    return NegativeBinomial(
        ask.symbol("a", "the size of the count"), ask.symbol("p", "its probability of success")
    )


def _specialised(ask: Request, model: Model) -> tuple[Asymptotic, Scalar]:
    """The form, and its exponent."""
    form = Asymptotic(model)
    if form._is_heavy:
        raise InputError("these claims are heavy-tailed; the formula for them is heavy-tail")
    form._check_symbols()
    return form, _exponent(ask, form._claims, 1 / (1 - form._pole.p), "kappa")


def _form(sums: int, on_lattice: bool, ask: Request) -> Scalar:
    model, x = ask.model(), ask.symbol("x", "the point, far out")
    if model is None:
        count = _count(ask)
        ask.require(count._p < 1, "the count is negative binomial, and the claims are not negative")
        kappa = ask.symbol("kappa", "the root of (1 − p)·E exp(κX) = 1")
        nu = ask.symbol("nu", "(1 − p)·E(X·exp(κX))")
        constants = Constants(
            count._size,
            count._p,
            kappa,
            nu,
            None,
            ask.symbol("d", "the span of the claims") if on_lattice else ZERO,
        )
        value = constants.term(sums, x)
    else:
        form, kappa = _specialised(ask, model)
        constants = form._constants(current_effort(), kappa)
        value = form._light(constants, sums, x, is_multiple=is_symbolic(x))
    if constants.span != 0:
        if model is None or is_symbolic(x):
            ask.require(is_whole(x / constants.span))
        ask.left = "P(S = x)" if sums == 0 else None
    else:
        ask.require(*["the claims have a regular density"] * (sums == 0))
        ask.require(*["exp(κx)·P(S > x) is monotone from some point on"] * (constants.size != 1))
        ask.left = "f(x)" if sums == 0 else None
    return value


for _sums, (_name, _lattice_name, _left, _place) in enumerate(
    (
        ("density", "mass", "f(x)", "Theorems 2 and 6"),
        ("tail", "tail", "P(S > x)", "(11)"),
        ("stop-loss", "stop-loss", "E(S − x)₊", "(14)"),
    )
):
    entry(
        f"asymptotic-{_name}",
        f"The {_name} of a compound negative binomial, far out",
        _left,
        "∼",
        f"{_SOURCE}, {_place}",
    )(partial(_form, _sums, False))
    entry(
        f"lattice-asymptotic-{_lattice_name}",
        "The same for claims on a lattice",
        _left if _sums else "P(S = x)",
        "∼",
        f"{_SOURCE}, Theorem 3, corrected and extended to any size",
    )(partial(_form, _sums, True))


@entry("asymptotic-exponent", "The exponent of those forms", "κ", "=", f"{_SOURCE}, (3)")
def _(ask: Request) -> Scalar:
    return _specialised(ask, ask.model(default=lambda: Compound(_count(ask), _exponential_claims(ask))))[1]


def _power_tailed(ask: Request) -> Model:
    return Compound(
        poisson(ask),
        Lomax(shape=ask.symbol("a", "the shape of the claims"), scale=ask.symbol("c", "their scale")),
    )


@entry(
    "heavy-tail",
    "The tail of a sum of subexponential claims, far out",
    "P(S > x)",
    "∼",
    "Zazanis (2005), Proposition 2",
)
def _(ask: Request) -> Scalar:
    form = Asymptotic(ask.model(default=lambda: _power_tailed(ask)))
    if not form._is_heavy:
        raise InputError("these claims are light-tailed; the formula for them is asymptotic-tail")
    return form._forms(1, [ask.symbol("x", "the point, far out")], current_effort())[0]


@entry(
    "kesten",
    "Kesten's bound for Pareto or Lomax claims",
    "P(S > x)",
    "≤",
    "Zazanis (2005), Lemma 1, with a constant from the manual",
)
def _(ask: Request) -> Scalar:
    model = ask.model(default=lambda: _power_tailed(ask))
    if not isinstance(model, Compound):
        raise InputError("Kesten's bound needs a Compound as the model")
    epsilon, x = (
        ask.symbol("epsilon", "any number for which E(1 + epsilon)^N is finite"),
        ask.symbol("x", "the point"),
    )
    if is_infinite(factor := heavy_tails.kesten_factor(model._count, model._severity, epsilon)):
        return factor
    return moments.tidy(factor) * model._severity._at("sf", x, current_effort())


@entry(
    "lundberg",
    "Lundberg's bound on the probability of ruin from capital u",
    "ψ(u)",
    "≤",
    "the compound geometric form of the maximal loss",
)
def _(ask: Request) -> Scalar:
    model = ask.model(default=lambda: _exponential_claims(ask))
    if not isinstance(model, MaximalLoss):
        model = MaximalLoss(model, loading=ask.symbol("theta", "the loading"))
    model._require_exponent()
    ask.admit(model)
    ask.require(model._loading > 0)
    require_nonnegative(model._claims, "the claims must not be negative")
    exponent = _exponent(ask, model._depth_law, 1 + model._loading, "R")
    return exp(-exponent * ask.symbol("u", "the capital", nonnegative=True))
