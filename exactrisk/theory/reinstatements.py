"""The net premium of an excess-of-loss layer with paid reinstatements."""

from typing import Any, Unpack

from exactrisk.errors import InputError
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.core.model import Model
from exactrisk.models.core.parameters import as_list, is_sequence, nonnegative, positive
from exactrisk.numbers.effort import Effort, Options, read_options
from exactrisk.numbers.elementary import add
from exactrisk.numbers.exact import to_integer, to_rational
from exactrisk.numbers.proof import prove
from exactrisk.numbers.real import Real
from exactrisk.numbers.value import NONNEGATIVE, Value

_MOST_REINSTATEMENTS = 10_000


def reinstatement_premium(
    count: Model,
    severity: Model,
    *,
    limit: Any,
    attachment: Any = 0,
    aggregate_deductible: Any = 0,
    reinstatements: Any,
    rate: Any = 1,
    **options: Unpack[Options],
) -> Value:
    """The initial premium P at which all expected premiums equal the expected payments.

    Each claim pays its part in the layer. Above the aggregate deductible the cover is
    (reinstatements + 1)·limit. Using up the i-th limit costs rate[i]·P, pro rata to the amount;
    `rate` is one number for all, or a list.
    """
    width = positive(to_rational(limit, "the limit"), "the limit")
    start = nonnegative(
        to_rational(aggregate_deductible, "the aggregate deductible"), "the aggregate deductible"
    )
    times = to_integer(reinstatements, "the number of reinstatements", 0, _MOST_REINSTATEMENTS)
    rates = [
        nonnegative(to_rational(r, "a rate"), "a rate")
        for r in (as_list(rate, "rate") if is_sequence(rate) else [rate] * times)
    ]
    if len(rates) != times:
        raise InputError(f"there are {times} reinstatements and {len(rates)} rates")
    losses = Compound(count, Layer(severity, attachment=attachment, limit=width))
    losses._require_numbers()

    def compute(effort: Effort) -> Real:
        above = losses._measure("stop_loss", [start + i * width for i in range(times + 2)], effort)
        used = add([own * (above[i] - above[i + 1]) for i, own in enumerate(rates)])
        premium: Real = (above[0] - above[-1]) / (1 + used / width)
        return premium

    return prove(compute, read_options(options), NONNEGATIVE)
