"""Grids enclose sums of continuous claims, and say what they reached."""

import random
from fractions import Fraction

import plain
import pytest
from flint import fmpq
from helpers import assert_agree, assert_proves, ends, mp, one_attempt, rational

import exactrisk as er
from exactrisk.models.routes import grids
from exactrisk.numbers.context import working
from exactrisk.numbers.effort import Effort

EXPONENTIAL = er.Exponential(rate=1)
GAMMA = er.Gamma(shape=2, rate=1)
CLOSED = [
    er.Compound(er.Poisson(3), GAMMA),
    er.Compound(er.NegativeBinomial(0.5, 0.3), er.Uniform(1, 3)),
    er.Portfolio([0.3, 0.6], [EXPONENTIAL, er.Exponential(rate=2)], [4, 2]),
    er.Affine(er.Sum(er.Uniform(0, 1), er.Uniform(1, 3), copies=3), scale=0.75, shift=-1),
    er.Compound(er.Binomial(3, 0.5), er.Compound(er.Geometric(0.5), EXPONENTIAL)),
]


@pytest.mark.parametrize("model", CLOSED, ids=range(len(CLOSED)))
@pytest.mark.parametrize("kind", ["cdf", "sf", "stop_loss", "shortfall"])
def test_grids_enclose_the_closed_forms_and_narrow_at_their_order(model, kind):
    points = [rational("2.3"), rational(7)]
    truths, widths = one_attempt(model, kind, points, 120), []
    for cells in (3, 40, 320):
        with working(100):
            found = [ends(real) for real in grids._enclosures(model, kind, points, cells, Effort(60))]
        assert all(
            low <= truth[1] and truth[0] <= high for (low, high), truth in zip(found, truths, strict=True)
        )
        widths.append(found[1][1] - found[1][0])
    assert widths[2] < widths[1] / (4 if kind in ("cdf", "sf") else 25)


@pytest.mark.parametrize("seed", range(25))
def test_rounding_atoms_off_the_grid_keeps_the_order(seed):
    rng = random.Random(seed)
    table = plain.random_table(
        rng, [0, Fraction(1, 3), Fraction(1, 2), 1, Fraction(9, 7), Fraction(17, 10), 3]
    )
    samples = grids.Samples(
        er.Mixture([(0.5, er.Discrete(table)), (0.5, er.Uniform(0.25, 2))]), fmpq(1, rng.randint(1, 3))
    )
    points = [Fraction(k, 12) for k in range(-1, 40)]
    true = one_attempt(samples.claim, "stop_loss", points, 80)
    chain = [
        one_attempt(samples.rounded(rule), "stop_loss", points, 80)
        for rule in ("down", "pool", "split", "up")
    ]
    for down, pool, split, up, (truth, _) in zip(*chain, true, strict=True):
        assert max(down[0], pool[0]) <= truth <= min(split[1], up[1]) and pool[1] - pool[0] < 1e-15


def test_a_grid_says_what_it_reached():
    model = er.Compound(er.Poisson(2), er.Lognormal(mu=0, sigma=1))
    with pytest.warns(er.PrecisionWarning, match="of 40 digits are proven.*budget of 0.2"):
        rough = model.sf(10, budget=0.2, method="grid")
    assert 1 <= rough.digits < 6 and model.sf(10, digits=2, method="grid").digits == 2
    assert_proves(model.cdf(0, method="grid"), mp.exp(-2))
    assert model.quantile(0.1, method="grid") == 0
    with pytest.raises(er.UnsupportedError, match="densities"):
        model.pdf(1, method="grid")


@pytest.mark.parametrize("what", ["quantile", "tvar"])
def test_risk_measures_on_a_grid(what):
    found = getattr(CLOSED[0], what)(0.99, method="grid", digits=2)
    assert_agree(found, getattr(CLOSED[0], what)(0.99), digits=2)


def test_check_is_undecided_where_the_interval_is_too_wide(cli, tmp_path):
    # Only a grid reaches a sum of layers on sums.
    model = er.Sum(er.Layer(er.Sum(er.Lognormal(mu=0, sigma=1), copies=2), limit=2), copies=2)
    near = float(model.sf(3, digits=2))
    verdicts = [er.check(model, "sf", {3: near}, rtol=rtol, budget=0.1).verdict for rtol in (0.1, 1e-12)]
    assert (
        verdicts == ["pass", "undecided"]
        and er.check(model, "sf", {3: 2 * near}, budget=0.1).verdict == "fail"
    )
    (path := tmp_path / "tails.csv").write_text(f"x,sf\n3,{near}\n")
    assert cli("check", repr(model), path, "--budget", 0.1).code == 3
