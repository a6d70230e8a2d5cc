"""Every route, in the order in which the planner asks them."""

from typing import Self

from exactrisk.models.core.model import Model
from exactrisk.models.core.planner import Route
from exactrisk.models.routes.closed_sums import ClosedSum, UniformForm
from exactrisk.models.routes.enclosure import Enclosure
from exactrisk.models.routes.geometric_sums import GeometricRoute
from exactrisk.models.routes.grids import GridRoute
from exactrisk.models.routes.inversion import InversionRoute
from exactrisk.models.routes.lattice_shifts import ShiftRoute
from exactrisk.models.routes.on_lattice import LatticeRoute
from exactrisk.models.routes.own_formulas import OwnFormulas
from exactrisk.models.routes.parts import is_claim
from exactrisk.models.routes.random_series import SeriesRoute
from exactrisk.models.routes.root_search import RootSearch
from exactrisk.numbers.context import working

# Up to so many expected terms, a series is quicker than an inversion. A term for uniforms is itself a long sum.
_FEW_TERMS, _FEW_UNIFORM_TERMS = 400, 40


class ShortSeries(SeriesRoute):
    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        if (route := super().for_model(model)) is None:
            return None
        index, unit = route.series.index, route.series.unit
        # The mean of a table with no last value is costly, and such a series is the surer route.
        if index._has_endless_table or not route.series.rises:
            return route
        with working(64):
            is_short = index._mean() < (_FEW_UNIFORM_TERMS if isinstance(unit, UniformForm) else _FEW_TERMS)
        return route if is_short else None


class ShiftOfAClaim(ShiftRoute):
    """Where each term is one formula."""

    @classmethod
    def for_model(cls, model: Model) -> Self | None:
        route = super().for_model(model)
        return route if route is not None and is_claim(route.shift.smooth) else None


ROUTES: list[type[Route]] = [
    OwnFormulas,
    LatticeRoute,
    Enclosure,
    RootSearch,
    ClosedSum,
    GeometricRoute,
    ShortSeries,
    ShiftOfAClaim,
    InversionRoute,
    SeriesRoute,
    ShiftRoute,
    GridRoute,
]
