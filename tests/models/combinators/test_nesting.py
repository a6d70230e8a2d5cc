"""Every combinator, nested at random inside the others, against plain convolution.

The oracle's tables hold floats. Their sums have no negative term, so each is right to about 13 digits;
a law with no last value is cut where less than 1e-30 is left.
"""

import inspect
import math
import random
import warnings
from fractions import Fraction

import plain
import pytest

import exactrisk as er

NEGLIGIBLE = 1e-30
MOST_ATOMS = 500
DIGITS = 12
HALF = Fraction(1, 2)


class TooLarge(Exception):
    """The oracle would be slow on this draw."""


def trimmed(table):
    kept = {Fraction(x): float(p) for x, p in table.items() if p > NEGLIGIBLE**2}
    if len(kept) > MOST_ATOMS:
        raise TooLarge
    return kept


def mapped(table, move):
    return plain.mix([(p, {move(x): 1}) for x, p in table.items()])


def compound(count, claims):
    if max(count) ** 2 * len(claims) ** 2 > 300_000:
        raise TooLarge
    parts, power = [], {0: 1}
    for n in range(int(max(count)) + 1):
        parts.append((count.get(n, 0), power))
        power = trimmed(plain.convolve(power, claims)) if n < max(count) else None
    return plain.mix(parts)


def leaf(rng):
    choice = rng.randrange(5)
    if choice == 0:
        return er.Geometric("0.99"), {k: 0.99 * 0.01**k for k in range(16)}
    if choice == 1:
        return er.Poisson("0.1"), {k: math.exp(-0.1) * 0.1**k / math.factorial(k) for k in range(17)}
    if choice == 2:
        return plain.random_count(rng, 0)
    table = plain.random_table(rng, [0, 1, 2, 3, 5, 8, 20, HALF, -1, -4])
    return er.Discrete(table), table


def count(rng, depth):
    """Any model, moved onto 0, 1, 2, … if it is not there."""
    model, table = draw(rng, depth)
    low = model.support()[0].exact
    if low is None:
        model, table = er.Layer(model), mapped(table, lambda x: max(x, 0))
    elif low < 0:
        model, table = er.Affine(model, shift=-low), mapped(table, lambda x: x - min(table))
    if any(x.denominator > 1 for x in map(Fraction, [*table, str(model.span)])):
        model, table = er.Discretize(model, step=1, method="up"), mapped(table, math.ceil)
    return model, table


def above_zero(rng, depth):
    model, table = count(rng, depth)
    rest = sum(p for x, p in table.items() if x)
    if rest < 1e-4:
        raise TooLarge
    return model, {x: p / rest for x, p in table.items() if x}


def affine(rng, depth):
    model, table = draw(rng, depth)
    scale, shift = rng.choice([-2, -1, -1, 0, HALF, 1, 3]), rng.choice([0, 5, -3, Fraction(-1, 3)])
    return er.Affine(model, scale=scale, shift=shift), mapped(table, lambda x: scale * x + shift)


def layer(rng, depth):
    model, table = draw(rng, depth)
    attachment, limit = rng.choice([0, 1, 1, HALF, -2]), rng.choice([None, None, 0, 2, 7, 10**9])

    def paid(x):
        return min(max(x - attachment, 0), math.inf if limit is None else limit)

    return er.Layer(model, attachment=attachment, limit=limit), mapped(table, paid)


def discretize(rng, depth):
    model, table = draw(rng, depth)
    step, method = rng.choice([1, 2, Fraction(3, 2)]), rng.choice(["down", "up", "nearest", "mean"])

    def cells(place):
        down = math.floor(place)
        up = {"down": 0, "up": place > down, "nearest": place - down >= HALF, "mean": place - down}[method]
        return {down * step: 1 - up, (down + 1) * step: up}

    rounded = plain.mix([(p, cells(Fraction(x) / step)) for x, p in table.items()])
    return er.Discretize(model, step=step, method=method), rounded


def independent_sum(rng, depth):
    (first, one), (second, other), copies = draw(rng, depth), draw(rng, depth), rng.choice([0, 1, 1, 1, 2])
    return er.Sum(first, second, copies=copies), compound({copies: 1}, trimmed(plain.convolve(one, other)))


def mixture(rng, depth):
    (first, one), (second, other), weight = draw(rng, depth), draw(rng, depth), plain.random_probability(rng)
    return er.Mixture([(weight, first), (1 - weight, second)]), plain.mix(
        [(weight, one), (1 - weight, other)]
    )


def random_sum(rng, depth):
    (number, numbers), (claim, claims) = count(rng, depth), draw(rng, depth)
    return er.Compound(number, claim), compound(numbers, claims)


def portfolio(rng, depth):
    claim = draw(rng, depth)
    if len(claim[1]) > 20:
        raise TooLarge
    return plain.random_portfolio(rng, claim)


def claim_count(rng, depth):
    q, n = plain.random_probability(rng), rng.randint(1, 4)
    return er.ClaimCount(er.Portfolio(q, draw(rng, depth)[0], n)), compound({n: 1}, {0: 1 - q, 1: q})


def zero_modified(rng, depth):
    (model, table), p0 = above_zero(rng, depth), plain.random_probability(rng)
    return er.ZeroModified(model, p0=p0), plain.mix([(p0, {0: 1}), (1 - p0, table)])


def zero_truncated(rng, depth):
    model, table = above_zero(rng, depth)
    return er.ZeroTruncated(model), table


def twisted(rng, depth):
    (model, table), theta = draw(rng, depth), rng.choice([Fraction(1, 50), Fraction(-1, 50)])
    weights = {x: p * math.exp(theta * x) for x, p in table.items()}
    return er.Twisted(model, theta=theta), {x: w / sum(weights.values()) for x, w in weights.items()}


def maximal_loss(rng, depth):
    """With exponential claims of rate 10 and a loading of 1, ruin from u has the probability exp(−5u)/2."""
    tails = [1, *(math.exp(-5 * u) / 2 for u in range(16))]
    model = er.Discretize(er.MaximalLoss(er.Exponential(rate=10), loading=1), step=1, method="up")
    return model, {k: tails[k] - tails[k + 1] for k in range(16)}


COMBINATORS = {
    er.Affine: affine,
    er.ClaimCount: claim_count,
    er.Compound: random_sum,
    er.Discretize: discretize,
    er.Layer: layer,
    er.MaximalLoss: maximal_loss,
    er.Mixture: mixture,
    er.Portfolio: portfolio,
    er.Sum: independent_sum,
    er.Twisted: twisted,
    er.ZeroModified: zero_modified,
    er.ZeroTruncated: zero_truncated,
}


def draw(rng, depth, combinator=None):
    """A model with its table."""
    if depth == 0 or (combinator is None and rng.random() < 0.25):
        model, table = leaf(rng)
    else:
        model, table = (combinator or rng.choice(list(COMBINATORS.values())))(rng, depth - 1)
    return model, trimmed(table)


def drawn(seed, combinator, depth):
    rng = random.Random(seed)
    while True:
        try:
            return rng, *draw(rng, depth, combinator)
        except (TooLarge, er.UnsupportedError):
            continue


def assert_close(value, truth, slack=1e-20):
    assert abs(float(value) - truth) <= 1e-9 * abs(truth) + slack, f"{value} is not {truth}"
    assert float(value.upper - value.lower) <= 1e-9 * abs(truth) + slack


def check(rng, model, table):
    """Returns False if the model is refused, which only one with no lowest value may be."""
    likely = sorted(x for x, p in table.items() if p > 1e-10)
    points = [likely[0] - 1, likely[0], likely[-1], *rng.choices(likely, k=2), rng.choice(likely) + HALF]
    level = Fraction(rng.randrange(1, 1009), 1009)
    mean = sum(p * x for x, p in table.items())
    try:
        for kind in ("pmf", "cdf", "sf", "stop_loss", "limited_mean"):
            for x, value in zip(points, getattr(model, kind)(points, digits=DIGITS), strict=True):
                cancelling = 1e-11 if kind == "limited_mean" else 1e-20
                assert_close(value, plain.quantity(table, kind, x), cancelling)
        assert_close(model.mean(digits=DIGITS), mean, 1e-11)
        assert_close(model.variance(digits=DIGITS), sum(p * (x - mean) ** 2 for x, p in table.items()))
        assert model.quantile(level).exact == plain.quantile(table, level)
    except er.UnsupportedError:
        if not has_a_part_with_no_lowest_value(model):
            raise
        return False
    low, high = model.support()
    assert low == min(table) or low.is_infinite
    assert high >= max(table)
    return True


def has_a_part_with_no_lowest_value(value):
    if isinstance(value, er.Model):
        return value.support()[0].is_infinite or has_a_part_with_no_lowest_value(value.__reduce__()[1][1:])
    if isinstance(value, dict):
        value = list(value.values())
    return isinstance(value, list | tuple) and any(map(has_a_part_with_no_lowest_value, value))


@pytest.mark.parametrize("combinator", COMBINATORS, ids=lambda kind: kind.__name__)
def test_random_nestings_agree_with_plain_convolution(combinator):
    answered = 0
    for seed in range(10):
        rng, model, table = drawn(f"{combinator.__name__} {seed}", COMBINATORS[combinator], 2 + seed % 2)
        print(model)
        with warnings.catch_warnings():
            # A value that is zero, but not provably so, comes as a narrow interval with no leading digit.
            warnings.simplefilter("ignore", er.PrecisionWarning)
            answered += check(rng, model, table)
    assert answered >= 8


def test_no_combinator_stays_out():
    """A model is a named law, whose arguments are numbers, or an approximation, or else it is nested here."""
    from exactrisk.models.families.continuous import Continuous
    from exactrisk.models.families.count import Count

    models = [
        own for own in map(er.__getattr__, er.__all__) if inspect.isclass(own) and issubclass(own, er.Model)
    ]
    combinators = {
        own
        for own in models
        if not issubclass(own, Count | Continuous | er.Discrete) and own._kind == "true value"
    }
    assert combinators - {er.Model} == set(COMBINATORS)


def test_gains_moved_onto_the_counts():
    model = er.ZeroTruncated(er.Affine(er.Portfolio("1/2", -1, 5), shift=5))
    assert model.pmf(1).exact == Fraction(5, 31)
    assert model.stop_loss(4).exact == Fraction(1, 31)
    assert er.Compound(model, er.Discrete({2: 1})).pmf(2).exact == Fraction(5, 31)


def test_an_unbounded_layer_beside_gains():
    gains = plain.compound({100: 1}, {0: Fraction(1, 10), -1: Fraction(9, 10)})
    # The layer exceeds k ≥ 0 with probability 0.9^(k + 2).
    truth = sum(p * (Fraction(9, 10) ** (-78 - x) if x <= -80 else 1) for x, p in gains.items())
    value = er.Sum(er.Layer(er.Geometric("1/10"), attachment=1), er.Portfolio(".9", -1, 100)).sf(-80)
    assert truth in value and value.digits == 40


@pytest.mark.parametrize("method", ["nearest", "mean"])
def test_symmetry_gives_exact_zeros(method):
    model = er.Discretize(er.Normal(0, 2), step=1, method=method)
    assert model.mean().exact == model.moment(3).exact == er.Compound(er.Poisson(3), model).mean().exact == 0


def test_rounding_moves_the_centre_of_symmetry():
    assert er.Discretize(er.Normal("1/2", 2), step=1, method="up").mean().exact == 1
    assert er.Discretize(er.Normal(3, 2), step=2, method="down").mean().exact == 2
    assert er.Discretize(er.Normal("1/3", "1/10"), step=1, method="nearest").mean() < "0.05"
    assert er.Discretize(er.Discrete({"-1/2": 0.5, "1/2": 0.5}), step=1, method="nearest").mean() == HALF


def test_a_layer_that_pays_a_certain_amount_has_exact_moments():
    nothing = er.Layer(er.Lognormal(mu=0, sigma=1), attachment=1, limit=0)
    full = er.Layer(er.Pareto(shape="1.5", minimum=7), attachment=1, limit=2)
    assert (nothing.mean().exact, nothing.variance().exact, full.mean().exact, full.variance().exact) == (
        0,
        0,
        2,
        0,
    )


def test_a_cell_that_no_atom_falls_in_has_no_mass():
    model = er.Discretize(er.Affine(er.Poisson(1), scale=3), step=1, method="up")
    assert model.pmf([1, 2, 4]) == [0, 0, 0] and er.ZeroTruncated(model).support()[0] == 3


def test_equal_counts_differ_by_exactly_nothing():
    count = er.Binomial(2, "1/2")
    pairs = er.theory.stop_loss_differences(count, count, er.Exponential(rate=1), 3, orders=4)
    assert [bound.exact for bound in pairs[-1]] == [0, 0]
