"""The names that `exactrisk` exports."""

from exactrisk import symbolic, theory
from exactrisk.audit.report import Report
from exactrisk.audit.scipy_models import from_scipy
from exactrisk.errors import (
    ExactRiskError,
    InputError,
    InputWarning,
    LimitError,
    NotRationalError,
    PrecisionWarning,
    UndefinedError,
    UnsupportedError,
)
from exactrisk.io.claimed import check
from exactrisk.io.loading import parse_model
from exactrisk.io.readers import read_distribution, read_events, read_losses, read_portfolio
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.discretize import Discretize
from exactrisk.models.combinators.examples import example
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.combinators.portfolio import ClaimCount, Portfolio
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.combinators.zero_modified import ZeroModified, ZeroTruncated
from exactrisk.models.core.model import Model
from exactrisk.models.families.binomial import Bernoulli, Binomial
from exactrisk.models.families.cauchy import Cauchy
from exactrisk.models.families.discrete import Discrete
from exactrisk.models.families.extremal import LeastDangerous, MostDangerous
from exactrisk.models.families.gamma import Exponential, Gamma
from exactrisk.models.families.logarithmic import Logarithmic
from exactrisk.models.families.lognormal import Lognormal
from exactrisk.models.families.negative_binomial import Geometric, NegativeBinomial
from exactrisk.models.families.normal import Normal
from exactrisk.models.families.pareto import Lomax, Pareto
from exactrisk.models.families.poisson import Poisson
from exactrisk.models.families.uniform import Uniform
from exactrisk.models.families.weibull import Weibull
from exactrisk.numbers.array import Values
from exactrisk.numbers.value import Value
from exactrisk.theory.approximations import DePril, Hipp, Kornya
from exactrisk.theory.asymptotics import Asymptotic
from exactrisk.theory.de_pril import de_pril_transform
from exactrisk.theory.large_deviations import chernoff_bound, rate_function
from exactrisk.theory.moment_approximations import NormalApproximation, NormalPower, TranslatedGamma
from exactrisk.theory.ruin import MaximalLoss
from exactrisk.theory.sundt_dhaene import stop_loss_difference
from exactrisk.theory.twisted import Twisted

__all__ = [
    "Affine",
    "Asymptotic",
    "Bernoulli",
    "Binomial",
    "Cauchy",
    "ClaimCount",
    "Compound",
    "DePril",
    "Discrete",
    "Discretize",
    "ExactRiskError",
    "Exponential",
    "Gamma",
    "Geometric",
    "Hipp",
    "InputError",
    "InputWarning",
    "Kornya",
    "Layer",
    "LeastDangerous",
    "LimitError",
    "Logarithmic",
    "Lognormal",
    "Lomax",
    "MaximalLoss",
    "Mixture",
    "Model",
    "MostDangerous",
    "NegativeBinomial",
    "Normal",
    "NormalApproximation",
    "NormalPower",
    "NotRationalError",
    "Pareto",
    "Poisson",
    "Portfolio",
    "PrecisionWarning",
    "Report",
    "Sum",
    "TranslatedGamma",
    "Twisted",
    "UndefinedError",
    "Uniform",
    "UnsupportedError",
    "Value",
    "Values",
    "Weibull",
    "ZeroModified",
    "ZeroTruncated",
    "check",
    "chernoff_bound",
    "de_pril_transform",
    "example",
    "from_scipy",
    "parse_model",
    "rate_function",
    "read_distribution",
    "read_events",
    "read_losses",
    "read_portfolio",
    "stop_loss_difference",
    "symbolic",
    "theory",
]
