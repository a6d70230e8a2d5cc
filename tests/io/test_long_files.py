"""Reading by whole columns and batches of rows, against reading each cell and row by itself."""

import io
import random
import warnings

import pytest

import exactrisk as er
from exactrisk.io import sheet
from exactrisk.io.number_format import exact_column, exact_numbers
from exactrisk.io.reading import understood
from exactrisk.models.core import moments

CELLS = [
    *"0 007 12 1234 0.5 0.125 1.250 12.50 1234.567 00.125 1.2345 1.234.567 1.234,5 12.345,678 .5 5.".split(),
    *"0,5 0,125 1,250 12,50 1234,567 1,234,567 1,234.5 1,23,456 12,34.5 1,2345.6".split(),
    *"1e3 1.5e-05 1.234E5 12.345e3 1,5e3 1,234e5 1e300 0.029999999999999999 0,029999999999999999".split(),
    *"0.0006592372537298736 0.12345678901234567891 2.999999999999999889e-02 12345678901234567890".split(),
    *[
        "-3",
        "-0.50",
        "-1.250",
        "-1,25",
        "-1,234.5",
        "-2.5e3",
        "(4)",
        "1/3",
        "5%",
        "€5",
        "$6.50",
        "1 234",
        " 8",
        "1\n0.5",
        "１，２５０",
        "",
        "x",
        3,
        0.1,
    ],
]


def outcome(read, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read(*arguments), {str(warning.message) for warning in caught}
        except er.InputError as error:
            return str(error)


@pytest.mark.parametrize("decimal", [None, ".", ","])
@pytest.mark.parametrize("settled", [None, "."])
def test_a_column_is_read_like_its_cells(decimal, settled):
    def plainly(cells):
        return list(map(exact_numbers(dict.fromkeys(cells), decimal, lambda: settled).get, cells))

    def quickly(cells):
        return exact_column(cells, decimal, lambda: settled).listed()

    rng = random.Random(5)
    for cells in [[cell] for cell in CELLS] + [rng.choices(CELLS, k=rng.randint(2, 4)) for _ in range(800)]:
        assert outcome(quickly, cells) == outcome(plainly, cells), cells


ODD_ROWS = [
    "",
    ",,",
    "Total,0.5,7",
    "Total Energies,0.5,7",
    ",0.5,7",
    "P1,0.5",
    "P1,0.5,7,8",
    "P1,0.5,7,",
    "P1,2,7",
]


@pytest.mark.parametrize("odd", ODD_ROWS)
@pytest.mark.parametrize("place", [0, 9, 30])
@pytest.mark.parametrize("prefix", ["", "P"])
def test_batches_are_read_like_rows(odd, place, prefix, monkeypatch):
    rows = [f"{prefix}{i},0.0{i % 7},{i % 11}.50" for i in range(30)]
    rows.insert(place, odd)
    text = "\n".join(["policy,q,amount", *rows, ""])

    def read():
        book = er.read_portfolio(io.StringIO(text))
        return repr(book), understood(book)

    monkeypatch.setattr(sheet, "_BATCH", 4)
    in_batches = outcome(read)
    monkeypatch.setattr(sheet.Sheet, "_are_ordinary", lambda *_: False)
    assert in_batches == outcome(read)


def test_a_long_file_in_cents(monkeypatch):
    rng = random.Random(2)
    rows = [(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(3000)]
    text = "q,amount\n" + "".join(f"0.{q:06d},{cents // 100}.{cents % 100:02d}\n" for q, cents in rows)
    with monkeypatch.context() as patch:
        patch.setattr(moments, "moment", lambda *_: pytest.fail("nobody has asked for a moment"))
        book = er.read_portfolio(io.StringIO(text), unit=100)
    facts = understood(book)
    assert facts["expected_loss"].exact * 10**8 == sum(q * cents for q, cents in rows)
    assert facts["total_exposure"].exact * 100 == sum(cents for _, cents in rows)
    assert facts["rows_rounded"] == sum(cents % 10**4 > 0 for _, cents in rows)
    assert facts["rounded_to_zero"] == sum(0 < cents < 10**4 for _, cents in rows)
