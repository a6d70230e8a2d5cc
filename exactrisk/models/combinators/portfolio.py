"""The individual model: independent policies, each with at most one claim."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from exactrisk.errors import InputError
from exactrisk.kernels.combinators import Composed, Convolved, moved
from exactrisk.kernels.node import Node
from exactrisk.kernels.rates import Rates
from exactrisk.kernels.table import Table
from exactrisk.kernels.trials import Trials
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.policies import Block, Policies, merge_rates, read_columns
from exactrisk.models.combinators.policy_columns import PolicyColumns
from exactrisk.models.core.argument import Argument
from exactrisk.models.core.combinator import Change, Combination, RoundPart, require_claims_from_zero
from exactrisk.models.core.lattice import common_span, lattice_of, lattices_of, lengths_of, node_on
from exactrisk.models.core.law import ConstructorArguments, Describer, Lattice, Law, Support, T
from exactrisk.models.core.model import Model
from exactrisk.models.core.rounding import SECONDS_PER_AMOUNT, SECONDS_PER_LONE_AMOUNT, Rounding
from exactrisk.models.core.supports import add_ends, random_sum_support
from exactrisk.models.families.discrete import Discrete
from exactrisk.numbers.collector import collector_paused
from exactrisk.numbers.effort import current_effort
from exactrisk.numbers.elementary import add, exp, log, product
from exactrisk.numbers.exact import ONE, ZERO, Scalar, is_symbolic, quick_key, shorten
from exactrisk.numbers.rationals import Rationals
from exactrisk.numbers.series import Series, sum_of_series

# With more amounts than this, moments come from whole columns. With fewer, each block's power sums are quicker.
_FEW_AMOUNTS = 128
_MOST_GROUPS_SHOWN = 500


def _possible(rates: Rates) -> Rates:
    """Without the policies that cannot claim."""
    return (
        Rates(rates.numerators[1:], rates.denominator, rates.counts[1:])
        if rates.numerators[0] == 0
        else rates
    )


def _in_blocks(policies: Policies) -> Sequence[Block]:
    if not isinstance(policies, PolicyColumns):
        return policies
    with collector_paused():
        return list(map(Block, policies.distinct_amounts.listed(), policies.rates()))


class Portfolio(Combination):
    """`count[i]` policies that each pay `amount[i]` with `probability[i]`, all independent.

    An amount is a number or a model. A single value stands for a whole column.

    >>> book = Portfolio(probability=[0.01, 0.02], amount=[1000, 2500], count=[300, 100])
    >>> book.mean(), book.quantile(0.995)
    (Value(8000), Value(20000))
    """

    _adds = True

    def __init__(self, probability: Any, amount: Any = 1, count: Any = 1) -> None:
        self._set_policies(read_columns(probability, amount, count))

    def _set_policies(self, policies: Policies) -> None:
        """A long list of plain policies stays in columns, and its blocks are made only if they are asked for."""
        self._policies = policies
        self._paying: PolicyColumns | None = None
        self._random: list[Model] = []
        if isinstance(policies, PolicyColumns):
            self._paying = policies.paying()
            return
        for amount, _ in policies:
            if isinstance(amount, Model):
                self._adopt(amount, "an amount")
        self._random = [amount for amount, _ in self._blocks if isinstance(amount, Model)]

    @staticmethod
    def _of(policies: Policies) -> "Portfolio":
        portfolio = Portfolio.__new__(Portfolio)
        portfolio._set_policies(policies)
        return portfolio

    @cached_property
    def _all_blocks(self) -> Sequence[Block]:
        return _in_blocks(self._policies)

    @cached_property
    def _blocks(self) -> Sequence[Block]:
        """Only the policies that can pay something."""
        if self._paying is not None:
            return _in_blocks(self._paying)
        possible = [Block(amount, _possible(rates)) for amount, rates in self._all_blocks]
        return [block for block in possible if len(block.rates) and block.amount != 0]

    def _rows(self) -> list[tuple[Scalar, Any, Scalar]]:
        if isinstance(own := self._policies, PolicyColumns):
            return list(
                zip(own.probabilities.listed(), own.amounts.listed(), own.counts.tolist(), strict=True)
            )
        return [(q, amount, count) for amount, rates in own for q, count in rates.items()]

    def _constructor_arguments(self) -> ConstructorArguments:
        with collector_paused():
            columns = zip(*(self._rows() or [(ZERO, ONE, 0)]), strict=True)
            return (), dict(zip(("probability", "amount", "count"), map(list, columns), strict=True))

    @cached_property
    def _key(self) -> Any:
        """The same for the same policies, in columns or in blocks."""
        if not isinstance(own := self._policies, PolicyColumns):
            return frozenset((*quick_key(q), *quick_key(amount), count) for q, amount, count in self._rows())
        parts = *own.probabilities.lowest_terms(), *own.amounts.lowest_terms(), own.counts.tolist()
        with collector_paused():
            return frozenset(zip(*parts, strict=True))

    def __repr__(self) -> str:
        if isinstance(own := self._policies, PolicyColumns):
            groups, size = len(own), sum(own.counts.tolist())
        else:
            groups, size = sum(len(rates) for _, rates in own), sum(rates.size for _, rates in own)
        return (
            Model.__repr__(self)
            if groups <= _MOST_GROUPS_SHOWN
            else f"<{type(self).__name__} of {size} policies>"
        )

    @cached_property
    def _symbols(self) -> frozenset[Any]:
        if self._paying is not None:
            return frozenset()
        # Symbolic probabilities and counts are in blocks of their own.
        values = [
            v for amount, rates in self._all_blocks for v in (amount, rates.numerators[0], rates.counts[0])
        ]
        inner = [symbol for value in values if isinstance(value, Model) for symbol in value._symbols]
        return frozenset([*filter(is_symbolic, values), *inner])

    def _ends(self) -> Support:
        if self._paying is not None:
            return self._paying.ends()
        parts = []
        for amount, rates in self._blocks:
            certain = rates.counts[-1] if rates.numerators[-1] == rates.denominator else 0
            claim = amount._support if isinstance(amount, Model) else Support(amount, amount)
            parts.append(random_sum_support(Support(ZERO + certain, ZERO + rates.size), claim))
        return Support(add_ends(low for low, _ in parts), add_ends(high for _, high in parts))

    def _parts(self) -> Sequence[Model]:
        return self._random

    def _claims(self, argument: Argument) -> list[tuple[Scalar, Rates]]:
        """Each block with the transform of its claim."""
        return [
            (
                self._transform_of_part(amount, argument)
                if isinstance(amount, Model)
                else argument.power(amount),
                rates,
            )
            for amount, rates in self._blocks
        ]

    def _presence(self, part: Law) -> Scalar:
        return add([q * count for q, amount, count in self._rows() if amount == part])

    def _symbolic_lengths(self) -> list[Scalar] | None:
        if self._paying is not None:
            return [self._paying.amounts.span()]
        return lengths_of(
            self._random, *(amount for amount, _ in self._blocks if not isinstance(amount, Model))
        )

    def _with_parts(self, change: Change) -> "Portfolio":
        def as_model(amount: Any) -> Model:
            return amount if isinstance(amount, Model) else Discrete({amount: 1})

        return Portfolio._of([Block(change(as_model(amount)), rates) for amount, rates in self._blocks])

    def _rounded(self, rounding: Rounding, round_part: RoundPart) -> Model:
        if self._random:
            return super()._rounded(rounding, round_part)
        if isinstance(own := self._policies, PolicyColumns):
            current_effort().spend(SECONDS_PER_AMOUNT * len(own))
            return Portfolio._of(own.with_amounts(rounding.amounts(own.amounts)))
        current_effort().spend(SECONDS_PER_LONE_AMOUNT * sum(len(rates) for _, rates in self._blocks))
        groups: dict[fmpq, list[Rates]] = {}
        for amount, rates in self._all_blocks:
            # A claim that cannot happen keeps its place in the count of policies, whatever its amount.
            groups.setdefault(ZERO if isinstance(amount, Model) else rounding.amount(amount), []).append(
                rates
            )
        return Portfolio._of(
            [Block(amount, rates) for amount, own in groups.items() for rates in merge_rates(own)]
        )

    def _top_for(self, part: Model, top: fmpq) -> fmpq:
        require_claims_from_zero(part)
        return top

    def _describe(self, describer: Describer[T]) -> T:
        fixed = [block for block in self._blocks if not isinstance(block.amount, Model)]
        random = [
            Compound(Portfolio._of([Block(ONE, rates)]), amount)
            for amount, rates in self._blocks
            if isinstance(amount, Model)
        ]
        return describer.added([Portfolio._of(fixed), *random], 1)

    def _transform(self, argument: Argument) -> Scalar:
        if argument.at_origin and argument.terms > 1:
            return exp(self._log_transform(argument))
        return product([rates.pgf(claim) for claim, rates in self._claims(argument)])

    def _log_transform(self, argument: Argument) -> Scalar:
        has_many_amounts = self._paying is not None and len(self._paying.distinct_amounts) > _FEW_AMOUNTS
        if self._paying is not None and has_many_amounts and argument.at_origin and argument.terms > 1:
            # Cumulants are to the logarithm of the transform what moments are to the transform.
            return argument.from_moments(self._paying.cumulants(argument.terms - 1))
        terms = []
        for claim, rates in self._claims(argument):
            if argument.at_origin and isinstance(claim, Series):
                terms.append(claim.substitute_into(rates.log_coefficients(len(claim) - 1)))
            elif isinstance(claim, Series) and argument.at_zero:
                at_zero = claim.coefficients[0]
                _, *rest = rates.odds_coefficients(claim.reach(), at_zero)
                terms.append(claim.substitute_into([log(rates.pgf(at_zero)), *rest]))
            else:
                terms += [log(claim * q + (1 - q)) * count for q, count in rates.items()]
        return sum_of_series(terms)

    def _find_lattice(self) -> Lattice | None:
        if self._paying is not None:
            return Lattice(ZERO, self._paying.distinct_amounts.span())
        if (lattices := lattices_of(self._random)) is None:
            return None
        fixed = [amount for amount, _ in self._blocks if not isinstance(amount, Model)]
        if any(map(is_symbolic, fixed)):
            return None
        return Lattice(ZERO, common_span([*fixed, *(length for own in lattices for length in own)]))

    def _make_node(self) -> Node:
        origin, span = lattice_of(self)
        if (own := self._paying) is not None and len(own) and own.amounts.least() > 0:
            with collector_paused():
                trials = Trials(
                    list(zip(own.distinct_amounts.floors(span).tolist(), own.rates(), strict=True))
                )
            return moved(trials, 1, int(-origin / span))
        lattice, fixed = Lattice(ZERO, span), []
        parts: list[Node] = []
        for amount, rates in self._blocks:
            if isinstance(amount, Model):
                parts.append(Composed(Trials([(1, rates)]), node_on(amount, lattice)))
            elif amount < 0:
                parts.append(Composed(Trials([(1, rates)]), Table([int(amount / lattice.span)], [ONE])))
            else:
                fixed.append((int(amount / lattice.span), rates))
        parts += [Trials(sorted(fixed, key=lambda block: block[0]))] if fixed else []
        from_zero = parts[0] if len(parts) == 1 else Convolved([(part, 1) for part in parts])
        return moved(from_zero, 1, int(-origin / span))


class ClaimCount(Portfolio):
    """The number of policies with a claim, whatever its amount.

    >>> from exactrisk import example
    >>> ClaimCount(example("gerber")).mean()
    Value(1.4)
    """

    def __init__(self, portfolio: Model) -> None:
        # The number of claims does not depend on how a file's amounts were rounded.
        portfolio = getattr(portfolio, "_true", portfolio)
        if not isinstance(portfolio, Portfolio):
            raise InputError(f"ClaimCount needs a portfolio, not {shorten(repr(portfolio))}")
        self._portfolio: Portfolio = self._adopt(portfolio, "the portfolio")
        if isinstance(own := portfolio._policies, PolicyColumns):
            self._set_policies(own.with_amounts(Rationals(np.ones(len(own), dtype=np.int64))))
        else:
            self._set_policies([Block(ONE, rates) for rates in merge_rates(rates for _, rates in own)])

    def _constructor_arguments(self) -> ConstructorArguments:
        return (self._portfolio,), {}
