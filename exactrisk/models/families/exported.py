"""One line for each family. The package's names, the parser, `from_scipy` and the battery all follow from it."""

from exactrisk.models.families.bernoulli import Bernoulli as Bernoulli
from exactrisk.models.families.binomial import Binomial as Binomial
from exactrisk.models.families.burr import Burr as Burr
from exactrisk.models.families.cauchy import Cauchy as Cauchy
from exactrisk.models.families.discrete import Discrete as Discrete
from exactrisk.models.families.exponential import Exponential as Exponential
from exactrisk.models.families.gamma import Gamma as Gamma
from exactrisk.models.families.geometric import Geometric as Geometric
from exactrisk.models.families.least_dangerous import LeastDangerous as LeastDangerous
from exactrisk.models.families.logarithmic import Logarithmic as Logarithmic
from exactrisk.models.families.lognormal import Lognormal as Lognormal
from exactrisk.models.families.lomax import Lomax as Lomax
from exactrisk.models.families.most_dangerous import MostDangerous as MostDangerous
from exactrisk.models.families.negative_binomial import NegativeBinomial as NegativeBinomial
from exactrisk.models.families.normal import Normal as Normal
from exactrisk.models.families.pareto import Pareto as Pareto
from exactrisk.models.families.poisson import Poisson as Poisson
from exactrisk.models.families.uniform import Uniform as Uniform
from exactrisk.models.families.weibull import Weibull as Weibull
