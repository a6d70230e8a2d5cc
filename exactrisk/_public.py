"""The names that `exactrisk` exports. `import x as x` tells type checkers that x is meant for export."""

import typing as _typing

from exactrisk import symbolic as symbolic
from exactrisk import theory as theory
from exactrisk.audit.report import Report as Report
from exactrisk.audit.scipy_models import from_scipy as from_scipy
from exactrisk.errors import ExactRiskError as ExactRiskError
from exactrisk.errors import InputError as InputError
from exactrisk.errors import InputWarning as InputWarning
from exactrisk.errors import LimitError as LimitError
from exactrisk.errors import NotRationalError as NotRationalError
from exactrisk.errors import PrecisionWarning as PrecisionWarning
from exactrisk.errors import UndefinedError as UndefinedError
from exactrisk.errors import UnsupportedError as UnsupportedError
from exactrisk.io.claimed import check as check
from exactrisk.io.loading import parse_model as parse_model
from exactrisk.io.readers import read_distribution as read_distribution
from exactrisk.io.readers import read_events as read_events
from exactrisk.io.readers import read_losses as read_losses
from exactrisk.io.readers import read_portfolio as read_portfolio
from exactrisk.models.combinators.affine import Affine as Affine
from exactrisk.models.combinators.compound import Compound as Compound
from exactrisk.models.combinators.discretize import Discretize as Discretize
from exactrisk.models.combinators.examples import example as example
from exactrisk.models.combinators.layer import Layer as Layer
from exactrisk.models.combinators.mixture import Mixture as Mixture
from exactrisk.models.combinators.portfolio import ClaimCount as ClaimCount
from exactrisk.models.combinators.portfolio import Portfolio as Portfolio
from exactrisk.models.combinators.sum import Sum as Sum
from exactrisk.models.combinators.zero_modified import ZeroModified as ZeroModified
from exactrisk.models.combinators.zero_modified import ZeroTruncated as ZeroTruncated
from exactrisk.models.core.model import Model as Model
from exactrisk.models.families.exported import *  # noqa: F403
from exactrisk.numbers.array import Values as Values
from exactrisk.numbers.value import Value as Value
from exactrisk.theory.approximations import DePril as DePril
from exactrisk.theory.approximations import Hipp as Hipp
from exactrisk.theory.approximations import Kornya as Kornya
from exactrisk.theory.asymptotics import Asymptotic as Asymptotic
from exactrisk.theory.de_pril import de_pril_transform as de_pril_transform
from exactrisk.theory.large_deviations import chernoff_bound as chernoff_bound
from exactrisk.theory.large_deviations import rate_function as rate_function
from exactrisk.theory.moment_approximations import NormalApproximation as NormalApproximation
from exactrisk.theory.moment_approximations import NormalPower as NormalPower
from exactrisk.theory.moment_approximations import TranslatedGamma as TranslatedGamma
from exactrisk.theory.ruin import MaximalLoss as MaximalLoss
from exactrisk.theory.sundt_dhaene import stop_loss_difference as stop_loss_difference
from exactrisk.theory.twisted import Twisted as Twisted

if not _typing.TYPE_CHECKING:
    __all__ = sorted(name for name in globals() if not name.startswith("_"))
