"""Exact input, `Value`, and independence from global state."""

import decimal
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from helpers import assert_proves, fraction, mp, rational
from hypothesis import given, settings
from hypothesis import strategies as st

import exactrisk as er
from exactrisk.numbers.context import working
from exactrisk.numbers.exact import parse_rational, rational_text, to_rational
from exactrisk.numbers.real import between

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)


@pytest.mark.parametrize(
    "number",
    [
        *("0.03", "3/100", "3e-2", "3%", " +.03 ", "30‰", 0.03, Fraction(3, 100), Decimal("0.030")),
        *(gmpy2.mpq(3, 100), sympy.Rational(3, 100), np.float64(0.03), np.float32(0.03), np.array(0.03)),
    ],
    ids=repr,
)
def test_every_spelling_is_read_exactly(number):
    assert to_rational(number) == flint.fmpq(3, 100)


def test_binary_numbers_keep_their_binary_value():
    for number in (Fraction(0.03), mpmath.mpf(0.03), sympy.Float(0.03), gmpy2.mpfr(0.03)):
        assert fraction(to_rational(number)) == Fraction(0.03)


@pytest.mark.parametrize(
    "bad", ["", "abc", "1/0", "1e", "nan", "1,5", "٣", float("inf"), True, None, 1j, mpmath.nan]
)
def test_what_is_no_number_is_refused(bad):
    with pytest.raises(er.InputError):
        to_rational(bad)


def test_an_absurd_exponent_is_refused():
    with pytest.raises(er.LimitError, match="exponent"):
        to_rational("1e999999999")


@seeded
@given(st.fractions(), st.integers(-40, 40))
def test_text_of_a_rational_reads_back(value, exponent):
    number = rational(value * Fraction(10) ** exponent)
    assert parse_rational(rational_text(number)) == number


@seeded
@given(
    st.one_of(st.fractions(), st.sampled_from([Fraction(1), Fraction(99999, 10000), Fraction(-1, 10)])),
    st.integers(0, 30),
    st.integers(-60, 60),
    st.integers(1, 25),
    st.booleans(),
)
def test_no_printed_digit_is_false(low, closeness, exponent, digits, downward):
    low *= Fraction(10) ** exponent
    low, high = sorted((low, low + (-1) ** downward * Fraction(10) ** (exponent - closeness)))
    with working(400):
        value = er.Value(between(rational(low), rational(high)), digits)
    cell = value.as_dict()
    shown = Decimal(cell["value"])
    assert max(abs(Fraction(shown) - end) for end in (low, high)) < Fraction(10) ** shown.as_tuple().exponent
    assert fraction(cell["lower"]) <= value.lower <= low and high <= value.upper <= fraction(cell["upper"])
    assert value.digits in (0, len(shown.as_tuple().digits))
    if abs(low) >= Fraction(10) ** exponent:
        assert value.digits >= min(digits, closeness - 1)


def test_conversions():
    value = er.Poisson(1).sf(0)
    truth = 1 - mp.exp(-1)
    assert float(value) == float(truth)
    assert abs(mp.mpf(value.to_mpmath()._mpf_) - truth) < 1e-42
    assert abs(value.to_sympy() - (1 - sympy.exp(-1))).evalf(60) < 1e-39
    assert er.Bernoulli("1/3").mean().to_sympy() == sympy.Rational(1, 3)
    assert er.Poisson(1).sf(0, digits=5).as_dict() == {
        "value": "0.63212",
        "lower": "0.63212",
        "upper": "0.63213",
        "digits": 5,
    }


def test_formats_show_only_proven_digits():
    value = er.Poisson(1).sf(0, digits=5)
    assert f"{value:.2%} {value:.3e} {value:>9}" == "63.21% 6.321e-1   0.63212"
    assert f"{er.Poisson(1).sf(30):.3} {er.Poisson(123456).mean():*>9,f}" == "4.62e-35 **123,456"
    with pytest.raises(er.UndefinedError, match="not proven"):
        f"{value:.12f}"


def test_numbers_too_small_to_write_out():
    tiny = er.Poisson(5 * 10**15).pmf(0, digits=12)
    assert str(tiny) == mp.nstr(mp.exp(-5 * 10**15), 12, strip_zeros=False)
    assert float(tiny) == 0 and tiny > 0 and tiny.to_mpmath() > 0
    with pytest.raises(er.LimitError):
        _ = tiny.lower


def test_comparisons_and_arithmetic_are_proven():
    third, tail = er.Bernoulli("1/3").mean(), er.Poisson(1).sf(0)
    assert third == Fraction(1, 3) and third <= "1/3" and third < tail < 0.7 < float("inf")
    assert tail != float(tail) and tail < float("inf")
    assert_proves(2 / (1 - tail) + 1, 2 * mp.e + 1, digits=39)
    with pytest.raises(er.UndefinedError, match="too close"):
        _ = tail < tail


def test_values_convert_and_pickle():
    values = er.Poisson(1).pmf(np.arange(200))
    assert np.asarray(values)[2] == float(mp.exp(-1) / 2) and values.to_mpmath()[199] > 0
    copy = pickle.loads(pickle.dumps(values))
    assert [str(value) for value in copy] == [str(value) for value in values]
    assert pickle.loads(pickle.dumps(values[3])).lower == values[3].lower
    assert len(values[10:20]) == 10 and len(er.Poisson(1).pmf([])) == 0


def fresh_tail(digits):
    return er.Compound(er.Poisson(10), er.Discrete({1: "1/3", 2: "2/3"})).sf(120, digits=digits).as_dict()


def test_global_settings_neither_matter_nor_change():
    expected = fresh_tail(40)
    before = flint.ctx.prec, flint.ctx.cap
    flint.ctx.prec, flint.ctx.cap = 5, 1
    try:
        with mpmath.workprec(3), gmpy2.context(precision=3), decimal.localcontext(prec=2):
            assert fresh_tail(40) == expected
        assert (flint.ctx.prec, flint.ctx.cap) == (5, 1)
    finally:
        flint.ctx.prec, flint.ctx.cap = before


def test_threads_get_their_own_digits():
    asked = [5, 300, 40, 150] * 6
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(fresh_tail, asked)) == [fresh_tail(digits) for digits in asked[:4]] * 6
