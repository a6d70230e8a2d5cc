"""Each thing that a family declares, held against the family's own density or generating function.

These are spot checks in floats, and prove nothing. They are there to catch a declaration that is wrong.
"""

import cmath
import itertools
import math
import random
from contextlib import suppress
from functools import cache

from flint import acb, arb, fmpq
from pytest import approx
from scipy.integrate import quad

import exactrisk as er
from exactrisk.models.core.tails import LIGHT
from exactrisk.models.families.continuous import DISC_SHARE, Continuous
from exactrisk.models.families.count import Count
from exactrisk.models.families.panjer import PanjerCount
from exactrisk.models.families.sector import WIDEST_ANGLE
from exactrisk.numbers.context import working
from exactrisk.numbers.real import ball
from exactrisk.numbers.series import Series, coefficients

BITS, FAR_BITS = 128, 4000
# Where a tail is looked at.
FAR, FURTHER = 10**20, 10**200
# A half-line is integrated in log y, between these cuts.
LOG_CUTS = (-400, -100, -30, -10, -3, 0, 2, 4, 6, 10, 30, 100, 400)
MASSES = 400
SLACK = 1 + fmpq(1, 10**9)


def close(number, scale=0):
    return approx(number, rel=1e-7, abs=1e-7 * scale)


def integral(function, cuts):
    """Of a function from floats to balls."""
    value = cache(lambda u: complex(acb(function(u)).mid()))
    parts = [
        unit * quad(lambda u, unit=unit: (value(u) / unit).real, a, b, epsabs=1e-12, full_output=True)[0]
        for a, b in itertools.pairwise(cuts)
        for unit in (1, 1j)
    ]
    return sum(parts)


def along_ray(function, start, direction=1):
    """From a point to infinity."""

    def in_logarithm(u):
        step = acb(direction) * arb(u).exp()
        return function(start + step) * step

    return integral(in_logarithm, LOG_CUTS)


def between(function, low, high):
    if low is None and high is None:
        return between(function, None, 0) + between(function, 0, None)
    if high is None:
        return along_ray(function, ball(low))
    if low is None:
        return -along_ray(function, ball(high), -1)
    return integral(lambda x: function(acb(x)), [float(ball(low)), float(ball(high))])


def expectation(model, function, start=None, end=None):
    """E(function(X); start < X ≤ end), from the pieces and the atoms."""
    found = 0
    for mass, x in model._point_masses():
        if (start is None or x > start) and (end is None or x <= end):
            found += complex(acb(mass * function(acb(x))))
    for low, high, density, _ in model._analytic_pieces():
        first = max((x for x in (low, start) if x is not None), default=None)
        last = min((x for x in (high, end) if x is not None), default=None)
        if first is None or last is None or first < last:
            found += between(lambda x, density=density: function(x) * density(x), first, last)
    return found


def point(model, level):
    """A short rational near a quantile."""
    return fmpq(*float(model.quantile(level, digits=6)).as_integer_ratio())


def size(model, z):
    return abs(acb(model._pdf(z)))


def depth(model, x):
    """−log pdf(x), far out."""
    with working(FAR_BITS):
        return -ball(model._pdf(arb(x))).log()


def ends_and_atoms(model):
    low, high = model._support
    assert expectation(model, lambda x: 1) == close(1), "the mass between the ends is not 1"
    for end, inward in ((low, 1), (high, -1)):
        if end is not None:
            near = end + inward * fmpq(1, 1000)
            assert size(model, arb(near)) > 0 or model.pmf(end) > 0, "there is no mass near an end"
    for mass, x in model._point_masses():
        jump = float(model.cdf(x)) - float(model.cdf(x - fmpq(1, 10**12)))
        assert float(model.pmf(x)) == close(float(mass)) and jump == close(float(mass)), "an atom is wrong"


def tails(model):
    for side, end, tail in zip((-1, 1), model._support, model._tails(), strict=True):
        if end is not None:
            assert tail == LIGHT, "a tail that ends is light"
            continue
        near, far = depth(model, side * FAR), depth(model, side * FURTHER)
        # The density is about x^−slope there.
        slopes = [(depth(model, 2 * side * x) - depth(model, side * x)) / math.log(2) for x in (FAR, FURTHER)]
        is_light = far / FURTHER > near / FAR / 2
        assert tail.is_heavy != is_light, "the tail's weight is wrong"
        if tail.index is None:
            assert slopes[1] > 2 * slopes[0], "the tail's index is missing: some moments are infinite"
        else:
            assert float(slopes[1] - 1) == approx(float(tail.index), rel=1e-3), "the tail's index is wrong"
            # The moment of that order is infinite unless the density has a factor below 1/log x.
            fall = far - near - (tail.index + 1) * arb(FURTHER // FAR).log()
            assert fall < math.log(math.log(FURTHER) / math.log(FAR)) + 1e-6, "the index's moment is finite"
        if tail.is_subexponential and tail.is_heavy:
            assert 2 * depth(model, side * FURTHER // 2) - far > 10, "the tail is not subexponential"


def moments(model):
    middle = point(model, 0.7)
    left, right = model._tails()
    for k in range(4):
        below, above = (
            None if tail.diverges(k) else expectation(model, lambda x, k=k: x**k, *ends)
            for tail, ends in ((left, (None, middle)), (right, (middle, None)))
        )
        for side, part in ((-1, below), (1, above)):
            if part is not None:
                assert float(model._partial_moment(k, middle, side)) == close(part), (
                    "a partial moment is wrong"
                )
        if below is not None:
            whole = math.inf if above is None else close(below + above, abs(above))
            assert float(model.moment(k, digits=12)) == whole, "a moment is wrong"


def mgf(model):
    """Inside its radius it is the integral, and past it it is not finite."""
    low, high = model._support
    if model._tails().right.is_heavy:
        assert model.mgf("1e-9") == math.inf
        return
    rate = math.inf if high is not None else float(depth(model, FURTHER) / FURTHER)
    t = fmpq(*min(rate / 2, 0.5).as_integer_ratio())
    with suppress(er.UnsupportedError):
        truth = expectation(model, lambda x: (x * t).exp())
        assert float(model.mgf(t, digits=12)) == close(truth), "the mgf is wrong"
    with suppress(er.UnsupportedError):
        assert rate > FAR or model.mgf(1.01 * rate) == math.inf, "the mgf is finite past its radius"
    with suppress(er.UnsupportedError):
        end = point(model, 0.999)
        if high is None and low is not None and (bound := model._mgf_tail_bound(t, 1, end)) is not None:
            rest = expectation(model, lambda x: x * (x * t).exp(), end)
            assert rest.real <= float(bound * SLACK), "the bound on the mgf's tail is too low"


def analytic_pieces(model):
    """Cauchy's theorem, around a part of the declared angle that quadrature may reach."""
    for _, _, density, angle in model._analytic_pieces():
        if angle is not None:
            inner, outer = (math.log(point(model, level)) for level in (0.1, 0.9))
            turn = 1j * min(float(angle), 1)
            corners = [inner - turn, outer - turn, outer + turn, inner + turn, inner - turn]

            def side(a, b, density=density):
                return integral(lambda u: density(x := acb(a + u * (b - a)).exp()) * x * (b - a), [0, 1])

            sides = list(itertools.starmap(side, itertools.pairwise(corners)))
            assert sum(sides) == close(0, max(map(abs, sides))), "the density is not analytic in its angle"


def disc_factor(model):
    rng = random.Random(1)
    for start in (fmpq(1, 10), fmpq(3), fmpq(30), fmpq(10**4)):
        if (factor := model._disc_factor(start)) is None:
            continue
        for x in (start, 2 * start, 1000 * start):
            for turn in (0, 1, 2 / 3, *(rng.uniform(-1, 1) for _ in range(20))):
                z = acb(x) * (1 + acb(turn).exp_pi_i() / 2)
                bound = factor * size(model, arb(x * DISC_SHARE))
                assert size(model, z) <= bound * SLACK, "the disc factor is too low"


def sector(model):
    if (own := model._sector()) is None:
        return
    rng, low = random.Random(2), model._support.low
    assert 0 < own.angle <= WIDEST_ANGLE
    for angle in (own.angle, own.angle / 2, own.angle / 10):
        factor, shrink = own.envelope(angle)
        assert 0 < shrink <= 1
        for share in (1, -1, *(rng.uniform(-1, 1) for _ in range(20))):
            direction = acb(0, arb(angle) * share).exp()
            for r in (arb(rng.gauss(0, 3)).exp() for _ in range(10)):
                bound = factor * shrink * size(model, low + shrink * r)
                assert size(model, low + r * direction) <= bound * SLACK, "the envelope is too low"

    def weighted(x):
        return model._pdf(x) / (1 + x - low)

    # A pole or a wrong branch between the axis and a ray changes the integral along it.
    # A pole of the cdf leaves the density no residue, so it takes a weight to show that.
    for function, truth in ((model._pdf, 1), (weighted, along_ray(weighted, low))):
        for angle in (own.angle, -own.angle / 2):
            found, scale = along_ray(function, low, acb(0, angle).exp()), float(own.envelope(abs(angle))[0])
            assert found == close(truth, scale), "the density is not analytic in its sector"
    if own.peak is not None:
        heights = (size(model, low + arb(k / 20).exp()) for k in range(-400, 200))
        assert all(height <= own.peak * SLACK for height in heights), "the peak is too low"
    if own.radius:
        # The mean of y^k·f(y) around a circle is f(0) for k = 0, and else 0.
        circle = [acb(fmpq(2 * j + 1, 1024)).exp_pi_i() * own.radius * 0.95 for j in range(1024)]
        values = [(complex(y), complex(acb(model._pdf(low + y)))) for y in circle]
        largest = max(abs(value) for _, value in values)
        for k, truth in enumerate([float(model._pdf(low)), 0, 0, 0]):
            mean = sum((y / abs(y)) ** k * value for y, value in values) / len(values)
            assert mean == close(truth, largest), "the density is not analytic within its radius"


def laplace(model):
    low, own = model._support.low, model._sector()
    if model._laplace(acb(1)) is None:
        return
    for s in (acb(1), acb(0.5, 2)):
        truth = expectation(model, lambda x, s=s: (s * (low - x)).exp())
        assert complex(model._laplace(s)) == close(truth), "the Laplace transform is wrong"
    if own is not None:
        # Turning the ray continues it past the imaginary axis.
        turn = 0.8 * float(own.angle)
        s = acb(cmath.rect(3, math.pi / 2 + turn / 2))
        truth = along_ray(lambda x: (s * (low - x)).exp() * model._pdf(x), low, cmath.exp(-1j * turn))
        assert complex(model._laplace(s)) == close(truth), "the Laplace transform has the wrong branch"


def shape_of_the_density(model):
    points = [point(model, level) for level in (0.001, 0.2, 0.6, 0.9, 0.999)]
    if (constant := model._constant_density()) is not None:
        assert all(float(model.pdf(x)) == close(float(constant)) for x in points), (
            "the density is not constant"
        )
    if (centre := model._centre_of_symmetry()) is not None:
        for x in points:
            assert float(model.pdf(x)) == close(float(model.pdf(2 * centre - x))), "the law is not symmetric"
    if (steepest := model._steepest_power()) is not None:
        assert model._support.low >= 0 and model._is_atomless
        for x in (*points, fmpq(FAR)):
            bound = steepest * ball(model._partial_moment(0, x, 1))
            assert x * size(model, x) <= bound * SLACK, "the tail is steeper than its steepest power"
    if model._density_is_subexponential and model._tails().right.is_heavy:
        # A usual claim hardly moves it, and two of half the size are far less likely than one.
        far = depth(model, FURTHER)
        assert abs(depth(model, FURTHER - 1000) - far) < 1e-3, "the density is not subexponential"
        assert 2 * depth(model, FURTHER // 2) - far > math.log(FURTHER), "the density is not subexponential"


@cache
def series_masses(model):
    """From the power series of the generating function, which none of a count's routes uses."""
    with working(FAR_BITS // 2):
        return [ball(c) for c in coefficients(model._pgf(Series.variable(fmpq(0), MASSES)), MASSES)]


def ends_of_a_count(model):
    masses, (low, high) = series_masses(model), model._support
    present = [k for k, mass in enumerate(masses) if mass > 0]
    assert not any(mass < 0 for mass in masses) and float(model._pgf(fmpq(1))) == close(1)
    assert present[0] == low, "the lowest value is wrong"
    assert present[-1] > MASSES // 2 if high is None else present[-1] == high, "the highest value is wrong"


def tail_and_radius_of_a_count(model):
    (left, tail), radius = model._tails(), model._radius()
    assert left == LIGHT
    if model._support.high is not None:
        assert tail == LIGHT and radius is None, "a tail that ends is light"
        return
    masses = series_masses(model)
    present = [k for k, mass in enumerate(masses) if mass > 0]

    def fall(place):
        """A point k, and −log of the ratio of the masses there. For k^−slope·radius^−k it is log radius + slope/k."""
        a, b = present[place - 1], present[place]
        return (a + b) / 2, float((masses[a] / masses[b]).log()) / (b - a)

    (near, first), (far, last) = fall(len(present) // 2), fall(len(present) - 1)
    slope = (first - last) / (1 / near - 1 / far)
    log_radius = last - slope / far
    if radius is None:
        assert last > first + 0.1, "the radius is finite"
    else:
        assert log_radius == approx(math.log(radius), abs=1e-3), "the radius is wrong"
        assert model.pgf(1.01 * float(radius)) == math.inf, "the pgf is finite past its radius"
    assert tail.is_heavy == (radius == 1), "the tail's weight is wrong"
    if tail.index is not None:
        assert last * far - 1 == approx(float(tail.index), rel=0.05), "the tail's index is wrong"
    elif tail.is_heavy:
        assert last * far > 1.1 * first * near, "the tail's index is missing: some moments are infinite"


def pgf_off_the_axis(model):
    """Principal branches must give the function itself. If they jump, a mean around a circle is not the mass."""
    radius, masses = min(float(model._radius() or 4), 4) * 0.95, series_masses(model)
    circle = [acb(fmpq(2 * j + 1, 1024)).exp_pi_i() * radius for j in range(1024)]
    values = [acb(model._pgf(z)) for z in circle]
    for k in (0, 1, 2, 10):
        mean = sum(value / z**k for z, value in zip(circle, values, strict=True)) / len(circle)
        assert abs(mean - masses[k]) < 1e-15 * abs(values[0]), "the pgf has the wrong branch off the axis"


def forms_of_a_count(model):
    masses = series_masses(model)
    if (pole := model._pole()) is not None:
        truth = er.NegativeBinomial(*pole).pmf(range(5))
        assert [float(mass) for mass in masses[:5]] == close(list(map(float, truth))), (
            "it is not negative binomial"
        )
    if isinstance(model, PanjerCount):
        (a, b), (low, high) = model._recursion(), model._support
        for k in range(int(low) + 1, int(min(high or 30, 30)) + 1):
            assert float(masses[k] / masses[k - 1]) == close(float(a + b / k)), "the recursion is wrong"
            assert float(model._log_mass(k).exp() / masses[k]) == close(1), "the formula for a mass is wrong"


def ends_of_a_table(model):
    low, high = model._support
    assert model.pmf(low) > 0 and model.pmf(high) > 0 and set(model._tails()) == {LIGHT}


def checks_for(model):
    if isinstance(model, Continuous):
        bounds = [disc_factor, sector, laplace, shape_of_the_density]
        return [ends_and_atoms, tails, moments, mgf, analytic_pieces, *bounds]
    if isinstance(model, Count):
        return [ends_of_a_count, tail_and_radius_of_a_count, pgf_off_the_axis, forms_of_a_count]
    return [ends_of_a_table]


def run(check, model):
    with working(BITS):
        check(model)
