"""Models at the edges of what each method covers: atoms at the ends, infinite means, and tables with no last value."""

import io
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_poly
from helpers import assert_agree, assert_proves, fraction, mp, mpf, one_attempt

from exactrisk import (
    Affine,
    Asymptotic,
    Compound,
    Discrete,
    Discretize,
    Exponential,
    Gamma,
    Geometric,
    InputError,
    Layer,
    LimitError,
    Lognormal,
    Lomax,
    Mixture,
    Normal,
    Pareto,
    Poisson,
    Portfolio,
    Sum,
    Twisted,
    UndefinedError,
    Uniform,
    UnsupportedError,
    read_events,
    read_portfolio,
)
from exactrisk.models.combinators import tail_sums
from exactrisk.models.routes import rounded_claims
from exactrisk.numbers.effort import Effort
from exactrisk.numbers.proof import quietly
from exactrisk.theory import (
    cut_count_bounds,
    kesten_bound,
    rate_function,
    stop_loss_difference,
    stop_loss_gap,
)


def floored(model, step=1):
    return Discretize(model, step=step, method="down")


GEOMETRIC = floored(Exponential(rate=1))  # P(N ≥ k) = exp(−k)
HEAVY_COUNT = floored(Pareto(shape=0.5, minimum=1))  # P(N ≥ k) = 1/√k


def heavy_sum(term, last=150):
    return mp.fsum((1 / mp.sqrt(k) - 1 / mp.sqrt(k + 1)) * term(k) for k in range(1, last))


def uniforms_cdf(k, x):
    corners = range(min(int(x), k) + 1)
    return mp.fsum((-1) ** i * mp.binomial(k, i) * mpf(x - i) ** k for i in corners) / mp.factorial(k)


def assert_within(ends, truth, width):
    lower, upper = map(fraction, ends)
    assert lower <= fraction(truth) <= upper
    assert upper - lower <= fraction(width) * abs(fraction(truth))


class TestAtoms:
    def test_a_sum_of_claims_with_a_positive_lowest_value(self):
        model = Compound(Poisson(1), Sum(Pareto(shape=3, minimum=10), copies=2))
        assert_proves(model.cdf(0), mp.exp(-1))
        assert model.pmf(18).exact == 0
        found = model.quantile(0.99, digits=2)
        assert 125 < found.lower <= 133 and 131 <= found.upper < 140

    def test_a_quantile_at_an_atom_at_zero(self):
        assert Compound(Poisson(1), Normal(1, 1)).quantile(0.3).exact == 0
        layer = Layer(Lognormal(mu=0, sigma=0.5), attachment=1, limit=2.5)
        assert Affine(layer, scale=-2).quantile(0.61).exact == 0

    @pytest.mark.parametrize(
        "claims",
        [
            Layer(Mixture([(0.5, Discrete({1: 1})), (0.5, Uniform(5, 6))]), limit=2),
            Layer(Mixture([(0.5, Poisson(3)), (0.5, Uniform(0, 1))]), attachment=1),
            Affine(
                Layer(Mixture([(0.5, Discrete({1: 1})), (0.5, Pareto(shape=2, minimum=5))]), limit=2), scale=3
            ),
        ],
    )
    def test_no_continuous_asymptotic_form_where_atoms_hold_all_the_mass(self, claims):
        with pytest.raises(UndefinedError, match="atoms may hold all the mass"):
            Asymptotic(Compound(Geometric(0.5), claims))

    def test_some_continuous_mass_is_enough_for_that_form(self):
        claims = Layer(Mixture([(0.5, Discrete({1: 1})), (0.5, Uniform(1, 3))]), limit=2)
        kappa = mp.findroot(
            lambda t: mp.exp(t) / 2 + mp.exp(2 * t) / 4 + mp.exp(t) * mp.expm1(t) / (4 * t) - 2, 0.5
        )
        assert_proves(Asymptotic(Compound(Geometric(0.5), claims)).kappa(digits=10), kappa, 10)
        assert (
            "Assumed"
            in Asymptotic(Compound(Geometric(0.5), Layer(Exponential(rate=1), attachment=3000))).hypotheses
        )


class TestHypothesesOfBounds:
    def test_the_stop_loss_bounds_need_a_count_with_a_finite_mean(self):
        count = Discretize(Pareto(shape=0.5, minimum=1), step=1, method="mean")
        claims = Discrete({1: 0.5, 2: 0.5})
        for function in (stop_loss_difference, stop_loss_gap):
            for counts in ((count, Poisson(1)), (Poisson(1), count)):
                with pytest.raises(UndefinedError):
                    function(*counts, claims, 2)
        with pytest.raises(UndefinedError):
            cut_count_bounds(count, claims, 2, order=2)

    def test_kestens_bound_below_zero(self):
        assert kesten_bound(Poisson(0.01), Lomax(shape=1, scale=1), -1).exact == 1


class TestNegativePgf:
    @pytest.mark.parametrize("z", [-0.5, -0.99, -1, -2])
    def test_laws_with_no_last_value(self, z):
        s, q = mpf(z), mp.exp(-1)
        assert_proves(Layer(Poisson(2), attachment=1).pgf(z), (mp.exp(2 * s - 2) - q**2) / s + q**2)
        assert_proves(Twisted(Poisson(2), theta=1).pgf(z), mp.exp(2 * mp.e * (s - 1)))
        assert_proves(GEOMETRIC.pgf(z), (1 - q) / (1 - q * s))

    def test_a_law_with_no_lowest_value(self):
        q = mp.exp(-1)
        assert_proves(Affine(GEOMETRIC, scale=-1).pgf(-0.5), (1 - q) / (1 + 2 * q))

    def test_an_infinite_mean(self):
        assert_proves(HEAVY_COUNT.pgf(-0.5), heavy_sum(lambda k: mpf(-0.5) ** k, 400))

    def test_past_the_radius(self):
        with pytest.raises(UndefinedError, match="converge"):
            GEOMETRIC.pgf(-3)


class TestDiscretisedTails:
    def test_an_mgf_whose_first_terms_are_all_tiny(self):
        rare = Fraction(1, 10**60)
        model = floored(Mixture([(1 - rare, Discrete({-200: 1})), ("1e-60", Exponential(rate=5))]))
        truth = mpf(1 - rare) * mp.exp(-200) + mpf(rare) * mp.expm1(-5) / mp.expm1(-4)
        assert_proves(model.mgf(1, digits=10), truth, 10)

    @pytest.mark.parametrize("t", [0.1, 0.9, 0.99])
    def test_an_mgf_up_to_near_its_pole(self, t):
        assert_proves(GEOMETRIC.mgf(t, digits=12), mp.expm1(-1) / mp.expm1(mpf(t) - 1), 12)

    def test_a_rate_function(self):
        q = mp.exp(-1)
        truth = 10 * mp.log(10 / (11 * q)) - mp.log(11 * (1 - q))
        assert_proves(rate_function(GEOMETRIC, 10, digits=5), truth, 5)

    @pytest.mark.parametrize("mean", [1, 70])
    def test_infinitely_many_atoms_on_the_edges(self, mean):
        model = floored(Mixture([(0.5, Uniform(0, 1)), (0.5, Poisson(mean))]))
        assert_proves(model.mean(), Fraction(mean, 2))
        assert_proves(model.moment(2), Fraction(mean + mean**2, 2))

    def test_an_atom_on_the_edge_where_the_first_terms_end(self):
        truth = mp.fsum(mp.exp(-mp.mpf(k) / 50) for k in range(1, 66))
        shifted = Mixture([(0.5, Layer(Exponential(scale=50), limit=65)), (0.5, Affine(GEOMETRIC, scale=-1))])
        assert_proves(floored(shifted).stop_loss(0), truth / 2)

    def test_a_compound_of_limited_claims(self):
        total = Compound(Poisson(1), Mixture([(0.5, Discrete({1: 1})), (0.5, Uniform(0, 1))]))
        parts = Sum(Poisson(0.5), floored(Compound(Poisson(0.5), Uniform(0, 1))))
        limited = Compound(Poisson(1), Layer(Uniform(0, 2), limit=1))
        with quietly():
            found = [floored(model).stop_loss(1, digits=2, budget=0.5) for model in (limited, total)]
        truth = parts.stop_loss(1, digits=10)
        for value in found:
            assert_within((value.lower, value.upper), truth.lower, 0.1)

    def test_many_premiums_share_one_infinite_sum(self):
        points = [0, 1, 2, 7, 7, 400, 401]
        for k, value in zip(points, GEOMETRIC.stop_loss(points), strict=True):
            assert_proves(value, mp.exp(-k) / mp.expm1(1))

    def test_a_discretised_claim_on_a_grid(self):
        model = Sum(Discretize(Lomax(shape=7, scale=5), step=0.5, method="up"), Lognormal(mu=0, sigma=0.5))

        def cdf(x):
            x = mpf(x)
            return mp.fsum(
                (mpf(Fraction(10, 9 + k)) ** 7 - mpf(Fraction(10, 10 + k)) ** 7)
                * mp.ncdf(2 * mp.log(x - k / 2))
                for k in range(1, int(mp.ceil(2 * x)))
            )

        with quietly():
            found = model.quantile(0.93, digits=2, budget=0.05)
        assert cdf(found.lower) <= 0.93 <= cdf(found.upper) and found.upper - found.lower < 0.2

    def test_moments_of_a_sum_with_no_formula_for_its_excess(self):
        model = Discretize(Sum(Gamma(shape=0.5, scale=2), Exponential(rate=1)), step=1, method="nearest")

        def sf(x):
            root = mp.sqrt(x / 2)
            return mp.erfc(root) + mp.exp(-x) * mp.erfi(root)

        tails = [sf(k + mp.mpf(0.5)) for k in range(120)]
        truth = mp.fsum((2 * k + 1) * tail for k, tail in enumerate(tails)) - mp.fsum(tails) ** 2
        assert_proves(model.variance(digits=2, budget=0.1), truth, 2, known=20)

    def test_chernoffs_rest_holds_the_sum(self):
        rest = tail_sums._by_chernoff(
            Exponential(rate=1), 0, fmpq_poly([1, 2]), fmpq(30), fmpq(1, 4), Effort(40)
        )
        truth = mp.nsum(lambda j: (1 + 2 * j) * mp.exp(-30 - j / 4), [0, mp.inf])
        assert float(truth) < rest.upper() < 1e5 * float(truth)


class TestCountsWithNoLastValue:
    def test_a_series_with_a_count_of_infinite_mean(self):
        model = Compound(HEAVY_COUNT, Exponential(rate=1))
        assert_proves(model.sf(3), 1 - heavy_sum(lambda k: mp.gammainc(k, 0, 3, regularized=True)))
        assert_proves(model.pdf(3), heavy_sum(lambda k: mp.mpf(3) ** (k - 1) * mp.exp(-3) / mp.gamma(k)))
        assert_agree(Compound(HEAVY_COUNT, Gamma(shape=1, scale=2)).sf(6), model.sf(3))

    def test_premiums_of_negative_claims_need_a_finite_mean(self):
        with pytest.raises(UnsupportedError, match="finite mean"):
            Compound(HEAVY_COUNT, Uniform(-2, -1)).stop_loss(-3)

    def test_a_twisted_compound(self):
        # The density of k twisted claims at x has the weight exp(x), so by parts only the plain cdf is needed.
        def plain(x):
            return mp.fsum(2**k / mp.factorial(k) * uniforms_cdf(k, fraction(x)) for k in range(30))

        with mp.workdps(15):
            integral = mp.quad(lambda x: mp.exp(x) * plain(x), [0, 1, 2, 3], method="gauss-legendre")
            truth = 1 - (mp.exp(3) * plain(3) - integral) * mp.exp(-2 * (mp.e - 1))
        model = Twisted(Compound(Poisson(2), Uniform(0, 1)), theta=1)
        assert_proves(model.sf(3, digits=1), truth, 1, known=10)
        assert_proves(model.pmf(0), mp.exp(-2 * (mp.e - 1)))

    def test_a_grid_with_a_count_of_infinite_mean(self):
        found = Compound(HEAVY_COUNT, Uniform(0, 1)).cdf(2, digits=2, method="grid")
        assert_proves(found, heavy_sum(lambda k: uniforms_cdf(k, 2)), 2)

    def test_a_count_cut_too_early_widens_the_interval(self, monkeypatch):
        monkeypatch.setattr(rounded_claims, "_enough_claims", lambda *_: 4)
        truth = heavy_sum(lambda k: uniforms_cdf(k, 2))
        model = Compound(HEAVY_COUNT, Uniform(0, 1))
        (ends,) = one_attempt(model, "cdf", [2], 20, digits=1, method="grid", budget=0.01)
        assert_within(ends, truth, 0.6)
        # A claim of 1 or nothing, as far as atoms go: P(S = 1) = E N·0.4·0.4^(N − 1).
        claims = Mixture([(0.8, Discrete({0: 0.5, 1: 0.5})), (0.2, Uniform(0, 1))])
        (ends,) = one_attempt(Compound(HEAVY_COUNT, claims), "pmf", [1], 20)
        assert_within(ends, heavy_sum(lambda k: k * mpf(0.4) ** k), 0.4)


class TestEndsOfTheSupport:
    def test_a_cte_that_may_not_exist_is_refused(self):
        book = read_portfolio(io.StringIO("q,amount\n0.5,1234.56\n"), unit=1)
        with pytest.raises(LimitError, match="may be undefined"):
            book.cte(0.9, digits=3)
        assert_proves(book.cte(0.1, digits=2), "1234.56", 2)

    def test_a_cte_with_one_value_left_is_exact(self):
        gains = Affine(Poisson(3), scale=-1)
        last, earlier = gains.cte([0.9, 0.7])
        assert last.exact == 0
        assert_proves(earlier, Fraction(-3, 4))

    @pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")
    def test_an_enclosed_var_of_losses_is_not_negative(self):
        events = read_events(io.StringIO("rate,loss\n2.5,1200\n0.01,5000000\n"), unit=100_000)
        var = events.quantile(0.9, digits=3)
        assert var.lower == 0 and 6000 in var and var.upper < 600_000


def test_a_set_is_no_column():
    with pytest.raises(InputError, match="no order"):
        Portfolio({0.01, 0.02, 0.03}, [1, 10, 100])
