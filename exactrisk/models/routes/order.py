"""Every route, in the order in which the planner asks them."""

from exactrisk.models.core.planner import Route
from exactrisk.models.routes.closed_sums import ClosedSum
from exactrisk.models.routes.enclosure import Enclosure
from exactrisk.models.routes.geometric_sums import GeometricRoute
from exactrisk.models.routes.grids import GridRoute
from exactrisk.models.routes.lattice_shifts import ShiftRoute
from exactrisk.models.routes.on_lattice import LatticeRoute
from exactrisk.models.routes.own_formulas import OwnFormulas
from exactrisk.models.routes.random_series import SeriesRoute
from exactrisk.models.routes.root_search import RootSearch

ROUTES: list[type[Route]] = [
    OwnFormulas,
    LatticeRoute,
    Enclosure,
    RootSearch,
    ClosedSum,
    GeometricRoute,
    SeriesRoute,
    ShiftRoute,
    GridRoute,
]
