"""A format never shows an unproven digit, and never refuses proven ones. The reference is exact fractions."""

from decimal import Decimal
from fractions import Fraction

import pytest
from flint import arb
from helpers import ends, fraction, mp, rational
from hypothesis import given, settings
from hypothesis import strategies as st

import exactrisk as er
from exactrisk.numbers.context import working

seeded = settings(max_examples=600, deadline=None, derandomize=True, database=None)

# Short decimals make ties and carries common; a small nudge makes double rounding show.
centres = st.builds(
    lambda figures, nudge, divisor, power: (figures + nudge) / divisor * Fraction(10) ** power,
    st.sampled_from([0, 1, 5, 15, 25, 95, 995, 9999, -1, -25]) | st.integers(-(10**7), 10**7),
    st.sampled_from([Fraction(0), Fraction(1, 10**30), Fraction(-1, 10**30), Fraction(1, 1000)]),
    st.sampled_from([1, 1, 3, 1024]),
    st.integers(-12, 6),
)
radii = st.builds(lambda size, power: size * Fraction(2) ** power, st.integers(1, 9), st.integers(-90, 5))
asked = st.sampled_from([1, 2, 5, 12, 40])
places = st.integers(0, 12) | st.integers(0, 60)


def ball(centre, radius):
    with working(300):
        return arb(rational(centre)) + arb(0, rational(radius))


def read(text):
    """The number that a text shows, and one unit in its last place."""
    number, scale = Decimal(text.rstrip("%").replace(",", "")), Fraction(1, 100 if "%" in text else 1)
    return Fraction(number) * scale, Fraction(10) ** number.as_tuple().exponent * scale


def decade(number):
    power = len(str(abs(number.numerator))) - len(str(number.denominator))
    return power - (abs(number) < Fraction(10) ** power)


def unit_of(number, count, kind):
    power = {
        "f": -count,
        "%": -count - 2,
        "e": decade(number) - count,
        "g": decade(number) - max(count, 1) + 1,
    }
    return Fraction(10) ** power[kind]


@seeded
@given(centres, asked, places, st.sampled_from("fe%"))
def test_an_exact_result_is_rounded_once_to_any_length(centre, digits, count, kind):
    shown, _ = read(format(er.Value(rational(centre), digits), f".{count}{kind}"))
    unit = unit_of(centre, count, kind)
    assert shown == round(centre / unit) * unit


@seeded
@given(centres, radii, asked, places, st.sampled_from("fe%g"), st.sampled_from(["", "+", ",", "030"]))
def test_a_ball_shows_the_proven_digits_and_no_others(centre, radius, digits, count, kind, layout):
    value = er.Value(real := ball(centre, radius), digits)
    try:
        shown, unit = read(format(value, f"{layout}.{count}{kind}"))
    except er.UndefinedError as error:
        assert "not proven" in str(error)
        lower, upper = fraction(value.lower), fraction(value.upper)
        unit = unit_of((lower + upper) / 2, count, kind)
        near = [(lower // unit + step) * unit for step in (0, 1)]
        assert not any(upper - unit < number < lower + unit for number in near)
    else:
        assert all(abs(end - shown) < unit for end in ends(real))


@seeded
@given(centres, st.none() | radii, asked, st.sampled_from(["f", "e", "g", "%", ",", "+", "025", "=25", ",f"]))
def test_a_format_without_a_precision_is_true(centre, radius, digits, spec):
    real = rational(centre) if radius is None else ball(centre, radius)
    value = er.Value(real, digits)
    try:
        shown, unit = read(format(value, spec).replace(" ", ""))
    except er.UndefinedError as error:
        # Only a fixed point can force places to be shown: those of the whole number.
        assert "not proven" in str(error) and spec[-1] in "f%"
        assert value.upper - value.lower >= unit_of(centre, 0, spec[-1])
    else:
        assert all(abs(end - shown) < unit for end in ends(real))


def test_a_wide_result_is_shown_or_refused_for_what_it_is():
    wide = er.Value(ball(Fraction("0.1235"), Fraction("0.00004")))
    assert f"{wide:.2f} {wide:.4f}" == "0.12 0.1235"
    with pytest.raises(er.UndefinedError, match="not proven"):
        f"{wide:.5f}"


def test_zeros_pad_on_the_left():
    seven = er.Poisson(7).mean()
    assert f"{seven:05}|{seven:+}|{seven:3}|{seven * 1000:,}" == "00007|+7|7  |7,000"


def test_extreme_exponents():
    tiny, tinier = (er.Poisson(mean).pmf(0, digits=12) for mean in (5 * 10**15, 10**30))
    assert f"{tiny:.4f} {tinier:.1%} {-tiny:.1f}" == "0.0000 0.0% -0.0"
    assert f"{tiny:.3e}" == mp.nstr(mp.exp(-5 * 10**15), 4, strip_zeros=False)
    for value, spec in ((tiny, "f"), (1 / tiny, ".2f"), (tinier, ".3e"), (tiny, ".999999999f")):
        with pytest.raises(er.LimitError):
            format(value, spec)


@pytest.mark.parametrize("spec", ["d", "x", ".f", "*<010.2f"])
def test_other_formats_are_bad_input(spec):
    with pytest.raises(er.InputError, match="not a format"):
        format(er.Poisson(1).sf(0), spec)
