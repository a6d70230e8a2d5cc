"""Families that declare what is false. The battery must catch each, and a silent one must not be built."""

import math
from dataclasses import replace

import pytest
from flint import fmpq
from models.families import declarations as check
from models.families.new_counts import PoissonInverseGaussian, PoissonPairs, Sibuya, Stable

import exactrisk as er
from exactrisk import theory
from exactrisk.models.core.law import Support
from exactrisk.models.core.pieces import Atom
from exactrisk.models.core.tails import BOTH_LIGHT, LIGHT, SUBEXPONENTIAL, Tails, power_tail
from exactrisk.models.families.continuous import OFF_THE_CUT, Continuous
from exactrisk.models.families.count import Count, Pole
from exactrisk.models.families.sector import WIDEST_ANGLE
from exactrisk.numbers.elementary import exp, power
from exactrisk.numbers.exact import ONE, ZERO

BURR = er.Burr(shape1=0.3, shape2=2)
STEEP_BURR = er.Burr(shape1=0.5, shape2=6)
# Its density has poles with no residue.
LOGLOGISTIC = er.Burr(shape1=1, shape2=6)
GAMMA = er.Gamma(shape=2.5, rate=1)
WEIBULL = er.Weibull(shape=0.95, scale=1)
LIGHT_COUNT = PoissonInverseGaussian(3, 1)


def altered(model, **hooks):
    """The same parameters in a family with other hooks."""
    positional, keywords = model._constructor_arguments()
    return type("Altered", (type(model),), hooks)(*positional, **keywords)


def stating(model, hook, answer):
    return altered(model, **{hook: lambda *_: answer})


def with_tail(model, tail):
    return stating(model, "_tails", Tails(LIGHT, tail))


def with_sector(model, **changes):
    return stating(model, "_sector", replace(model._sector(), **changes))


def winding_pgf(_, z):
    """exp(5·(z − 1)) on the real axis, but the square root's argument winds around zero."""
    return power(exp((z - 1) * 10), fmpq(1, 2))


FALSE = [
    (with_tail(BURR, LIGHT), check.tails, "weight"),
    (with_tail(BURR, SUBEXPONENTIAL), check.tails, "index is missing"),
    (with_tail(BURR, power_tail(fmpq(2))), check.tails, "index is wrong"),
    (with_tail(BURR, power_tail(fmpq(3, 10))), check.tails, "index is wrong"),
    (with_tail(WEIBULL, LIGHT), check.tails, "weight"),
    (with_tail(er.Lognormal(mu=0, sigma=0.1), LIGHT), check.tails, "weight"),
    (with_tail(er.Lognormal(mu=0, sigma=3), power_tail(fmpq(5))), check.tails, "index is wrong"),
    (with_tail(GAMMA, SUBEXPONENTIAL), check.tails, "weight"),
    (with_tail(er.Cauchy(0, 1), power_tail(ONE)), check.tails, "weight"),
    (stating(GAMMA, "_ends", Support(ONE, None)), check.ends_and_atoms, "mass between"),
    (stating(GAMMA, "_ends", Support(ZERO, fmpq(10))), check.ends_and_atoms, "mass between"),
    (
        stating(er.LeastDangerous(mean=2, variance=0.5, maximum=3), "_point_masses", []),
        check.ends_and_atoms,
        "mass",
    ),
    (stating(GAMMA, "_point_masses", [Atom(fmpq(1, 10), ONE)]), check.ends_and_atoms, "mass"),
    (stating(STEEP_BURR, "_raw_moment", ONE), check.moments, "a moment"),
    (stating(er.Uniform(0, 1), "_partial_moment", fmpq(1, 2)), check.moments, "partial moment"),
    (altered(GAMMA, _mgf=lambda _, t: power(abs(1 - t), fmpq(-5, 2))), check.mgf, "past its radius"),
    (stating(er.Weibull(shape=2, scale=1), "_mgf_tail_bound", ZERO), check.mgf, "mgf"),
    (
        stating(STEEP_BURR, "_analytic_pieces", STEEP_BURR._one_piece(OFF_THE_CUT)),
        check.analytic_pieces,
        "angle",
    ),
    (stating(STEEP_BURR, "_disc_factor", ONE), check.disc_factor, "too low"),
    (with_sector(GAMMA, envelope=lambda _: (fmpq(100), ONE)), check.sector, "envelope"),
    (
        with_sector(STEEP_BURR, angle=WIDEST_ANGLE, envelope=lambda _: (fmpq(10**5), ONE)),
        check.sector,
        "sector",
    ),
    (with_sector(LOGLOGISTIC, angle=ONE, envelope=lambda _: (fmpq(10**5), ONE)), check.sector, "sector"),
    (with_sector(BURR, peak=fmpq(1, 10)), check.sector, "peak"),
    (with_sector(BURR, radius=fmpq(2)), check.sector, "radius"),
    (with_sector(er.Burr(shape1=1, shape2=1.5), radius=ONE), check.sector, "radius"),
    (altered(GAMMA, _laplace=lambda _, s: 1 / (1 + s)), check.laplace, "is wrong"),
    (altered(GAMMA, _laplace=lambda _, s: ((1 + s) ** -5).sqrt()), check.laplace, "wrong"),
    (stating(GAMMA, "_constant_density", ONE), check.shape_of_the_density, "constant"),
    (stating(BURR, "_steepest_power", fmpq(1, 2)), check.shape_of_the_density, "steeper"),
    (stating(WEIBULL, "_steepest_power", fmpq(100)), check.shape_of_the_density, "steeper"),
    (stating(Stable(0.5, 0.5), "_tails", BOTH_LIGHT), check.tail_and_radius_of_a_count, "weight"),
    (with_tail(Sibuya(0.5), SUBEXPONENTIAL), check.tail_and_radius_of_a_count, "index is missing"),
    (with_tail(Sibuya(0.5), power_tail(fmpq(3, 2))), check.tail_and_radius_of_a_count, "index is wrong"),
    (stating(LIGHT_COUNT, "_radius", None), check.tail_and_radius_of_a_count, "radius"),
    (stating(LIGHT_COUNT, "_radius", fmpq(2)), check.tail_and_radius_of_a_count, "radius"),
    (stating(LIGHT_COUNT, "_ends", Support(ONE, None)), check.ends_of_a_count, "lowest"),
    (stating(LIGHT_COUNT, "_ends", Support(ZERO, fmpq(50))), check.ends_of_a_count, "highest"),
    (stating(LIGHT_COUNT, "_pole", Pole(fmpq(3), fmpq(1, 2))), check.forms_of_a_count, "negative binomial"),
    (altered(PoissonPairs(1), _pgf=winding_pgf), check.pgf_off_the_axis, "branch"),
]


@pytest.mark.parametrize(("model", "own", "complaint"), FALSE)
def test_the_battery_catches_it(model, own, complaint):
    assert own in check.checks_for(model)
    with pytest.raises(AssertionError, match=complaint):
        check.run(own, model)


def test_what_must_be_declared():
    assert {"_ends", "_tails", "_point_masses", "_analytic_pieces"} <= Continuous.__abstractmethods__
    assert {"_ends", "_tails", "_radius"} <= Count.__abstractmethods__


def test_what_is_not_declared_is_not_used():
    plain = altered(BURR, _steepest_power=Continuous._steepest_power, _density_is_subexponential=False)
    assert plain.mean() == math.inf
    with pytest.raises(er.UnsupportedError, match="Kesten"):
        theory.kesten_constant(plain, 1)
    with pytest.raises(er.UnsupportedError, match="density"):
        er.Asymptotic(er.Compound(er.Poisson(1), plain)).pdf(10)
    with pytest.raises(er.UnsupportedError, match="mgf"):
        altered(GAMMA, _mgf=Continuous._mgf).mgf(2)
    with pytest.raises(er.UndefinedError, match="negative binomial"):
        er.Asymptotic(er.Compound(LIGHT_COUNT, GAMMA))
