"""A long list of policies with fixed amounts and decimal probabilities, worked on by whole columns."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property
from operator import mul

import numpy as np
from flint import fmpq, fmpz
from numpy.typing import NDArray

from exactrisk.kernels.rates import Rates
from exactrisk.models.core.law import Support
from exactrisk.numbers.collector import collector_paused
from exactrisk.numbers.exact import ZERO
from exactrisk.numbers.rationals import Integers, Rationals, rising_order, run_starts, run_sums, times


@dataclass(frozen=True, eq=False)
class PolicyColumns:
    """Distinct rows with positive counts, by rising amount and then probability. All tops are integral."""

    probabilities: Rationals
    amounts: Rationals
    counts: Integers
    _known_cumulants: list[fmpq] = field(default_factory=list, init=False)

    @staticmethod
    def grouped(probabilities: Rationals, amounts: Rationals, counts: Integers) -> "PolicyColumns":
        """From rows in any order."""
        order = rising_order(probabilities.tops, is_stable=False)
        order = order[rising_order(amounts.tops[order])]
        order = order[counts[order] > 0]
        starts = run_starts(amounts.tops[order], probabilities.tops[order])
        firsts = order[starts]
        return PolicyColumns(probabilities[firsts], amounts[firsts], run_sums(counts[order], starts))

    def __len__(self) -> int:
        return len(self.counts)

    def with_amounts(self, amounts: Rationals) -> "PolicyColumns":
        return PolicyColumns.grouped(self.probabilities, amounts, self.counts)

    def paying(self) -> "PolicyColumns":
        """Without the policies that cannot claim, or whose amount is 0."""
        rows = (self.probabilities.tops != 0) & (self.amounts.tops != 0)
        return (
            self
            if rows.all()
            else PolicyColumns(self.probabilities[rows], self.amounts[rows], self.counts[rows])
        )

    @cached_property
    def _starts(self) -> NDArray[np.intp]:
        return run_starts(self.amounts.tops)

    @cached_property
    def distinct_amounts(self) -> Rationals:
        return self.amounts[self._starts]

    def rates(self) -> list[Rates]:
        """The policies of each distinct amount, over their least denominator."""
        if not len(self):
            return []
        tops, bottom = self.probabilities.tops, self.probabilities.bottom
        # Both columns get a type that can hold the denominator.
        bottoms = times(np.ones(len(self._starts), dtype=np.int64), bottom)
        common = np.gcd(np.gcd.reduceat(tops, self._starts), bottoms)
        edges = [*self._starts.tolist(), len(self)]
        numerators = tuple((tops // np.repeat(common, np.diff(edges))).tolist())
        counts = tuple(self.counts.tolist())
        with collector_paused():
            return [
                Rates(numerators[a:b], denominator, counts[a:b])
                for (a, b), denominator in zip(
                    itertools.pairwise(edges), (bottoms // common).tolist(), strict=True
                )
            ]

    def ends(self) -> Support:
        paid, tops = self.amounts.weighted(self.counts), self.probabilities.tops
        possible, certain, is_loss = tops != 0, tops == self.probabilities.bottom, self.amounts.tops > 0
        return Support(
            paid[np.where(is_loss, certain, possible)].total(),
            paid[np.where(is_loss, possible, certain)].total(),
        )

    def cumulants(self, order: int) -> list[fmpq]:
        """Those of the orders 0, …, `order`. Each search for a quantile asks again, so they are kept."""
        if len(self._known_cumulants) <= order:
            self._known_cumulants[:] = self._find_cumulants(order)
        return self._known_cumulants[: order + 1]

    def _find_cumulants(self, order: int) -> list[fmpq]:
        """The log mgf of a policy is log(1 + q·(exp(a·t) − 1)), and (exp(x) − 1)^k/k! = Σₙ S(n, k)·xⁿ/n! with
        Stirling's numbers of the second kind. So its n-th cumulant is aⁿ·Σₖ (−1)^(k−1)·(k − 1)!·S(n, k)·q^k.
        """
        amounts, found = self.distinct_amounts, [ZERO]
        # For each distinct amount: its n-th power, and the sums of count·q^k for k up to n, all as tops.
        raised, weighted, sums = np.ones(len(amounts), dtype=np.int64), self.counts, []
        for n in range(1, order + 1):
            raised, weighted = times(raised, amounts.tops), times(weighted, self.probabilities.tops)
            sums.append(run_sums(weighted, self._starts).tolist())
            powers, whole = raised.tolist(), ZERO
            for k, own in enumerate(sums, 1):
                factor = (-1) ** (k - 1) * math.factorial(k - 1) * fmpz.stirling_s2(n, k)
                whole += fmpq(factor * sum(map(mul, powers, own)), self.probabilities.bottom**k)
            found.append(whole / amounts.bottom**n)
        return found
