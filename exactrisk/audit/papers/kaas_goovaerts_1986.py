"""Kaas and Goovaerts (1986), "Bounds on stop-loss premiums for compound distributions", ASTIN Bulletin 16:
the figures of Tables 2 to 4, for claims on [0, 3] with mean 2 and variance 1/3.
"""

from typing import Any

from exactrisk.audit.papers.section import Section, compared
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.families.poisson import Poisson
from exactrisk.models.families.uniform import Uniform
from exactrisk.numbers.proof import quietly
from exactrisk.theory.moment_bounds import stop_loss_bounds

_QUANTITIES = ("exact_uniform", "upper_4", "upper_15", "lower_15", "lower_4")
# λ, t, the premium for Uniform(1, 3) claims, and the four bounds as percentages of it.
_PRINTED = """
  1    0     2.000     100.0     100.0     100.0     100.0
  1    2  8.277e-1     124.1     113.5      89.3      88.9
  1    4  2.689e-1     147.2     124.2      78.4      77.1
  1    6  7.184e-2     149.4     134.8      67.3      65.0
  1    8  1.627e-2     288.4     182.9      56.7      53.5
  1   10  3.254e-3     364.0     227.3      46.2      42.3
  1   12  5.815e-4     365.6     261.1      36.7      32.6
  1   14  9.346e-5     921.3     356.9      28.7      24.6
  1   16  1.366e-5    1166.9     495.0      22.1      18.3
  1   18  1.840e-6    1154.0     597.4      16.8      13.3
  1   20  2.302e-7    3578.6     807.5      12.5       9.5
 10   15     5.757     105.4     103.0      99.0      99.0
 10   20     2.626     118.2     109.2      95.6      95.3
 10   25  9.321e-1     141.6     121.2      91.6      91.6
 10   30  2.563e-1     175.9     141.1      81.9      80.7
 10   35  5.507e-2     257.4     172.0      74.7      74.7
 10   40  9.383e-3     380.3     218.8      61.2      59.2
 10   45  1.289e-3     551.5     289.4      53.1      53.1
 10   50  1.449e-4    1028.0     396.5      40.2      37.9
 10   55  1.355e-5    1762.1     560.8      33.3      33.3
 10   60  1.067e-6    2829.9     816.8      23.5      21.5
 10   65  7.175e-8    6465.7    1226.1      18.6      18.6
100  180  2.177e-1     104.4     102.2      99.1      99.1
100  200     8.304     117.7     109.2      96.1      96.0
100  220     1.959     152.0     126.4      89.2      88.9
100  240  2.647e-1     230.0     161.6      78.1      77.6
100  260   1.992e2     420.9     229.6      64.2      63.5
100  280  8.395e-4     922.3     364.7      49.3      48.4
100  300  2.319e-5    2846.4     725.9      33.8      33.4
"""
_NOTE = "Bounds are percentages of the true premium. Those from (15) come from a grid, and have fewer digits."
# For (15). The first decides every printed figure. Up to the second, grids are quicker than the inversion.
_FEWEST_DIGITS, _MOST_DIGITS = 5, 7


def _table(mean: int, lines: list[list[str]], digits: int) -> list[dict[str, Any]]:
    count, points, fine = Poisson(mean), [line[1] for line in lines], max(digits, 20)
    exact = Compound(count, Uniform(1, 3)).stop_loss(points, digits=fine)
    lower_4, upper_4 = stop_loss_bounds(count, points, mean=2, maximum=3, digits=fine)
    coarse = min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)
    with quietly():
        lower_15, upper_15 = stop_loss_bounds(
            count, points, mean=2, variance="1/3", maximum=3, digits=coarse, budget=2.5, method="grid"
        )
    rows = []
    for i, (_, t, *printed) in enumerate(lines):
        values = [exact[i], *(100 * bound[i] / exact[i] for bound in (upper_4, upper_15, lower_15, lower_4))]
        rows += [
            {"t": t, "quantity": name, **compared(figure, value, digits)}
            for name, figure, value in zip(_QUANTITIES, printed, values, strict=True)
        ]
    return rows


def sections(digits: int) -> list[Section]:
    lines = [line.split() for line in _PRINTED.strip().splitlines()]
    return [
        Section(
            f"Table {number}: Poisson({mean}) claims",
            _table(mean, [own for own in lines if own[0] == str(mean)], digits),
            _NOTE,
        )
        for number, mean in ((2, 1), (3, 10), (4, 100))
    ]
