"""The transform itself at a list of points, with its kinks not taken apart."""

from collections.abc import Callable, Mapping, Sequence

from flint import acb, fmpq

from exactrisk.kernels.inversion.carriers import AtNodes, Tally
from exactrisk.kernels.inversion.densities import Ray
from exactrisk.kernels.inversion.description import Depth, Ingredients, Part, Stretch
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import ONE, Scalar

Quadratures = Mapping[Ray, Callable[[Sequence[acb]], list[acb]]]
"""For each ray with no formula, what gives its transform at the points."""


class AtPoints(Ingredients):
    """Given a `top`, each delay past it counts as zero, as in a majorant. That changes nothing up to there."""

    def __init__(self, points: Sequence[acb], quadratures: Quadratures, top: fmpq | None = None) -> None:
        self._points, self._quadratures, self._top, self.tally = points, quadratures, top, Tally()
        self._rays: dict[Ray | None, AtNodes] = {}

    def _each(self, function: Callable[[acb], acb]) -> AtNodes:
        return AtNodes(list(map(function, self._points)), self.tally)

    def _is_within(self, amount: fmpq) -> bool:
        return self._top is None or amount <= self._top

    def delay(self, amount: fmpq) -> AtNodes:
        return (
            self._each(lambda s: -s * amount).exp()
            if self._is_within(amount)
            else self._each(lambda s: acb(0))
        )

    def ray(self, ray: Ray | None) -> AtNodes:
        """None is the constant 1."""
        if ray not in self._rays:
            if ray is not None and ray in self._quadratures:
                self._rays[ray] = AtNodes(self._quadratures[ray](self._points), self.tally)
            else:
                self._rays[ray] = self._each(ray.formula if ray else lambda s: 1 / s)
        return self._rays[ray]

    def stretch(self, stretch: Stretch) -> Scalar:
        kinks = [kink for kink in stretch.kinks() if self._is_within(kink[0])]
        return add([self.delay(amount) * self.ray(ray) * sign for amount, sign, ray in kinks])

    def depth(self, depth: Depth) -> Scalar:
        return self.ray(None) * (ONE - depth.claim.read(self)) * (1 / depth.mean)

    def of(self, law: Part) -> list[acb]:
        values: list[acb] = (self._each(lambda s: acb(1)) * law.read(self)).values
        return values
