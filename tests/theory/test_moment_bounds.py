"""The extremal laws and bounds of Kaas and Goovaerts."""

import random
from fractions import Fraction

import pytest
from helpers import assert_agree, fraction

import exactrisk as er
from exactrisk import theory

PAPER = {"mean": 2, "variance": "1/3", "maximum": 3}


def test_the_extremal_laws_of_the_paper():
    most, least = er.MostDangerous(**PAPER), er.LeastDangerous(**PAPER)
    assert [str(x) for x in most.switch_points(digits=10)] == ["1.262381143", "2.451904571"]
    assert [str(law.variance(digits=10)) for law in (most, least)] == ["1.168508646", "0.003372588465"]
    assert most.pmf([0, 3]) == [Fraction(1, 13), Fraction(1, 4)] and least.pmf(2) == Fraction(5, 6)
    for law in (most, least):
        assert_agree(er.Layer(law, limit=5).moment(2), law.moment(2))
        for x in (0.5, 1.8, 2.1, 2.7):
            assert_agree(er.Layer(law, attachment=x).cumulant([1, 2])[0] + 1, law.stop_loss(x) + 1, digits=39)
        for level in (0.01, 0.1, 0.2, 0.6, 0.99):
            found = law.quantile(level)
            assert (
                law.cdf(found.lower - Fraction(1, 10**30))
                < level
                <= law.cdf(found.upper + Fraction(1, 10**30))
            )


def test_moments_on_and_past_the_boundary():
    for kind in (er.MostDangerous, er.LeastDangerous):
        assert kind(mean=2, variance=2, maximum=3) == er.Discrete({0: "1/3", 3: "2/3"})
        assert kind(mean=2, variance=0, maximum=3) == er.Discrete({2: 1})
        with pytest.raises(er.InputError, match="the largest is 2"):
            kind(mean=2, variance=2.1, maximum=3)
    assert (
        er.MostDangerous(mean=2, maximum=3).pmf(3) == Fraction(2, 3)
        and er.LeastDangerous(mean=2, maximum=3).pmf(2) == 1
    )


@pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")
@pytest.mark.parametrize("seed", range(12))
def test_random_severities_fall_between_the_bounds(seed):
    rng = random.Random(seed)
    claims = er.Discrete({Fraction(k, 2): rng.randint(1, 9) for k in rng.sample(range(9), 3)}, normalize=True)
    given = {"mean": claims.mean().exact, "variance": claims.variance().exact, "maximum": 4}
    for x in (Fraction(k, 4) for k in range(-1, 18)):
        low, high = theory.cdf_bounds(x, **given)
        assert low <= claims.cdf(x) <= high
        assert (
            er.LeastDangerous(**given).stop_loss(x).lower
            <= claims.stop_loss(x).exact
            <= er.MostDangerous(**given).stop_loss(x).upper
        )
    count, t = rng.choice([er.Poisson(2), er.Binomial(4, 0.5), er.Geometric(0.5)]), rng.randint(1, 9)
    low, high = theory.stop_loss_bounds(count, t, **given, digits=3, budget=0.2)
    widest = theory.stop_loss_bounds(count, t, mean=given["mean"], maximum=4)
    truth = fraction(er.Compound(count, claims).stop_loss(t).lower)
    assert widest[0].lower <= low.upper and low.lower <= truth <= high.upper and high.lower <= widest[1].upper
    assert high.digits >= 2
