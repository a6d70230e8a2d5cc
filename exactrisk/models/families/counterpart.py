"""How a family states which of SciPy's distributions it is. `from_scipy` reads this; SciPy is never imported."""

from collections.abc import Callable
from typing import NamedTuple

from exactrisk.models.core.model import Model


class Counterpart(NamedTuple):
    """`scipy.stats.<name>`, at a location of 0 and a scale of 1, is `build(…)` plus `shift`."""

    name: str
    # It takes SciPy's shape parameters, in SciPy's order.
    build: Callable[..., Model]
    shift: int = 0
    other_names: tuple[str, ...] = ()
