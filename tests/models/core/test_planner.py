"""Which route answers, what a result says of it, and the warning for a method that does not apply."""

import io
import pickle
import warnings
from fractions import Fraction

import pytest
from helpers import assert_agree, assert_proves, fraction, mp

import exactrisk as er
from exactrisk.errors import OverBudget
from exactrisk.models.routes.inversion import InversionRoute
from exactrisk.models.routes.random_series import SeriesRoute
from exactrisk.numbers import effort

EXPONENTIAL = er.Exponential(rate=1)
LOGNORMAL = er.Lognormal(mu=0, sigma=0.5)
COIN = er.Discrete({1: 0.5, 2: 0.5})
ROUGH = {"digits": 2, "budget": 0.2}


def rounded_book():
    return er.read_portfolio(io.StringIO("q,amount\n0.5,1234.56\n0.1,100\n"), unit=1)


# A model keeps its routes' work, so each test builds its own: the route, the model and a point.
CASES = {
    "table": ("exact", lambda: er.Discrete({1: 0.5, 2: 0.45, 3: 0.05}), 1.5),
    "portfolio": ("exact", lambda: er.example("gerber"), 5),
    "count": ("formula", lambda: er.Poisson(3), 4),
    "continuous family": ("formula", lambda: er.Gamma(shape=2, rate=1), 3),
    "closed sum": ("formula", lambda: er.Sum(er.Uniform(0, 1), copies=2), 0.5),
    "geometric sum": (
        "formula",
        lambda: er.Compound(er.Geometric(0.5), er.Sum(EXPONENTIAL, er.Exponential(rate=2))),
        2,
    ),
    "large compound": ("contour", lambda: er.Compound(er.Poisson(10**6), COIN), 1_505_000),
    "small compound": ("windows", lambda: er.Compound(er.Poisson(3), COIN), 4),
    "random sum": ("series", lambda: er.Compound(er.Poisson(3), EXPONENTIAL), 4),
    "lattice plus continuous": ("shifts", lambda: er.Sum(er.Poisson(3), LOGNORMAL), 4),
    "layers on sums": ("grid", lambda: er.Sum(er.Layer(er.Sum(LOGNORMAL, copies=2), limit=3), copies=2), 4),
    "no closed form": (
        "inversion",
        lambda: er.Sum(LOGNORMAL, er.Uniform(0, 1), er.Weibull(shape=0.5, scale=1)),
        3,
    ),
    "rounded file": ("enclosure", rounded_book, 150),
}


def build(name):
    return CASES[name][1]()


@pytest.mark.parametrize("name", CASES)
def test_tails_and_quantiles_report_the_same_route(name):
    route, make, x = CASES[name]
    for query, at in (("sf", x), ("stop_loss", x), ("logcdf", x), ("quantile", 0.7), ("tvar", 0.7)):
        assert getattr(make(), query)(at, **ROUGH).routes == (route,), query


def test_a_point_that_chernoffs_bound_settles():
    model = er.Compound(er.Poisson(100), COIN)
    assert model.cdf(10**6).routes == ("bounds",)
    assert model.cdf([150, 10**6], method="windows").routes == ("bounds", "windows")


def test_no_route_is_needed_outside_the_support_or_for_a_mean():
    model = build("random sum")
    assert model.sf(-1).routes == model.sf("inf").routes == model.mean().routes == model.sf([]).routes == ()


@pytest.mark.parametrize("name", ["small compound", "random sum", "rounded file"])
def test_work_that_was_kept_reports_its_route_again(name):
    route, make, x = CASES[name]
    model = make()
    assert [model.sf(x, **ROUGH).routes for _ in range(2)] == [(route,)] * 2


def test_a_mixture_reports_the_routes_of_its_parts():
    model = er.Mixture([(0.5, EXPONENTIAL), (0.25, COIN), (0.25, build("random sum"))])
    assert model.sf(1.5).routes == model.quantile(0.4, digits=5).routes == ("exact", "formula", "series")


@pytest.mark.parametrize("cover", [lambda x: er.Layer(x, attachment=1), lambda x: er.Affine(x, scale=2)])
def test_a_layer_or_a_scale_reports_the_route_of_the_whole(cover):
    assert cover(build("lattice plus continuous")).sf(3).routes == ("shifts",)


def test_ingredients_are_not_reported():
    count = er.Compound(er.Poisson(2), COIN)
    assert (count.pmf(3).routes, EXPONENTIAL.sf(3).routes) == (("windows",), ("formula",))
    assert er.Sum(count, LOGNORMAL).sf(3, digits=5).routes == ("shifts",)
    assert er.Compound(count, EXPONENTIAL).sf(3, digits=5).routes == ("series",)
    assert er.Compound(count, er.Discretize(EXPONENTIAL, step=1, method="down")).sf(3).routes == ("windows",)


def test_arithmetic_joins_the_routes():
    formula, exact = build("count").sf(4), build("portfolio").sf(5)
    for joined in (formula + exact, exact - formula, formula * exact, formula / exact):
        assert joined.routes == ("exact", "formula")
    for alone in (1 - formula, 2 * formula, 1 / formula, -formula, abs(formula)):
        assert alone.routes == ("formula",)


def test_items_slices_and_pickles_keep_the_routes():
    tails = build("random sum").sf([1, 2, 3], digits=5)
    for part in (tails, tails[0], tails[1:], *tails):
        assert part.routes == pickle.loads(pickle.dumps(part)).routes == ("series",)


@pytest.mark.parametrize("method", ["exact", "contour", "windows"])
def test_a_method_on_a_lattice_is_obeyed_without_a_warning(method):
    model = build("portfolio")
    with warnings.catch_warnings(action="error"):
        tail, var = model.sf(5, method=method), model.quantile(0.99, method=method)
    assert tail.routes == var.routes == (method,)
    assert_proves(tail, build("portfolio").sf(5, exact=True).exact)
    assert var.exact == 16


def test_a_forced_method_does_not_read_the_work_of_another():
    model = build("portfolio")
    methods = ["windows", "contour", "windows", "exact", "contour"]
    assert [model.sf(20, method=method).routes for method in methods] == [(method,) for method in methods]


@pytest.mark.parametrize("name", ["closed sum", "geometric sum", "random sum", "lattice plus continuous"])
def test_a_grid_can_be_forced_as_a_second_route(name):
    route, make, x = CASES[name]
    for query, at in (("sf", x), ("quantile", 0.7)):
        with warnings.catch_warnings(action="error"):
            usual, forced = (getattr(make(), query)(at, method=own, **ROUGH) for own in ("auto", "grid"))
        assert (usual.routes, forced.routes) == ((route,), ("grid",))
        assert_agree(usual, forced, 2)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("continuous family", "exact"),
        ("continuous family", "grid"),
        ("closed sum", "windows"),
        ("random sum", "contour"),
        ("portfolio", "grid"),
        ("no closed form", "windows"),
    ],
)
def test_a_method_that_does_not_apply_warns_once_and_keeps_working(name, method):
    route, make, x = CASES[name]
    for query, points in (("sf", [x, x + 1]), ("quantile", [0.7, 0.8])):
        with pytest.warns(er.InputWarning, match=f"method='{method}' does not apply.*'{route}'") as caught:
            found = getattr(make(), query)(points, method=method, **ROUGH)
        assert [warning.filename for warning in caught] == [__file__] and found.routes == (route,)
        for value, usual in zip(found, getattr(make(), query)(points, **ROUGH), strict=True):
            assert_agree(value, usual, 2)


def test_no_warning_if_the_method_serves_one_part_or_no_route_is_needed():
    model = er.Mixture([(0.5, EXPONENTIAL), (0.5, build("portfolio"))])
    with warnings.catch_warnings(action="error"):
        assert model.sf(5, method="contour").routes == ("contour", "formula")
        assert model.sf(-1, method="grid").routes == model.mean(method="grid").routes == ()


@pytest.fixture
def failing_series(monkeypatch):
    def give_up(*_):
        raise OverBudget("the series gave up")

    for route in (SeriesRoute, InversionRoute):
        monkeypatch.setattr(route, "measure", give_up)
        monkeypatch.setattr(route, "quantiles", give_up)


def test_a_route_that_gives_up_hands_over_to_a_grid(request):
    truths = build("random sum").sf(4), build("random sum").quantile(0.7)
    request.getfixturevalue("failing_series")
    found = build("random sum").sf(4, **ROUGH), build("random sum").quantile(0.7, **ROUGH)
    for truth, value in zip(truths, found, strict=True):
        assert (truth.routes, value.routes) == (("series",), ("grid",))
        assert_agree(truth, value, 2)


def test_a_hand_over_that_costs_digits_says_so(failing_series):
    with pytest.warns(er.PrecisionWarning, match="rounded both ways"):
        assert build("random sum").sf(4, budget=0.05).routes == ("grid",)


def test_no_grid_is_tried_for_an_exact_result(failing_series):
    with pytest.raises(er.LimitError, match="the series gave up"):
        build("random sum").sf(4, exact=True)


def test_a_lattice_that_is_too_fine_hands_over_to_a_grid(monkeypatch):
    monkeypatch.setattr(effort, "DEFAULT_BUDGET", 0.1)
    small, large, x = 1_234_567, 7_654_321, 20_000_000
    model = er.Compound(er.Poisson(2), er.Discrete({small: 0.5, large: 0.5}))
    with pytest.warns(er.PrecisionWarning, match="too fine"):
        found = model.stop_loss(x, budget=0.1)
    # The numbers of small and of large claims are independent, and Poisson with mean 1.
    truth = mp.fsum(
        max(i * small + j * large - x, 0) * mp.exp(-2) / mp.factorial(i) / mp.factorial(j)
        for i in range(50)
        for j in range(50)
    )
    assert found.routes == ("grid",) and found.digits >= 1
    assert (
        fraction(found.lower) <= fraction(truth) <= fraction(found.upper) < fraction(truth) * Fraction(11, 10)
    )
