"""Each row is data, or is reported; and only the cells that are used settle anything."""

import csv
import io
import re
from fractions import Fraction

import numpy as np
import pytest

import exactrisk as er
from exactrisk import InputError, InputWarning
from exactrisk.io.output import csv_table

# What is said of columns and titles is tested elsewhere.
pytestmark = pytest.mark.filterwarnings(r"ignore:(?!.*, row \d)(?!.*index):exactrisk.InputWarning")


def table(text):
    return io.StringIO(text.replace("/", "\n") + "\n")


def mean_loss(text, **options):
    return er.read_losses(table(text), **options).mean().exact


def mean(text, **options):
    return er.read_portfolio(table(text), **options).mean().exact


@pytest.mark.parametrize(
    "text",
    [
        "area,name,loss/N,a,10/N,b,20/N,Total,30/S,c,50/S,Total,50/S,d,40/S,Total,40",
        "area,name,loss/N,a,10/N,b,20/N,Subtotal,30/S,c,50/S,d,40/S,Subtotal,90/Grand total,,120",
        "area;name;loss/N;Summe;30,0/N;a;10,0/N;b;20,0/S;Summe;90,0/S;c;50,0/S;d;40,0",
        "area,name,loss/N,a,10/N,b,20/N Ergebnis,,30/S,c,50/S,d,40/S Ergebnis,,90/Gesamtergebnis,,120",
        'id,area,name,loss/x,N,"a",10/y,N,b,20/z,N,Sous-total,30/u,S,c,50/v,S,d,40/w,S,Sous-total,90',
        "area,name,loss/北,a,10/北,b,20/北,小计,30/南,c,50/南,d,40/南,小计,90",
        "area,name,loss/N,a,10/,b,20/,Total,30/S,c,50/,d,40/,Total,90",
        "loss,name/10,a/20,b/50,c/40,d/120,Total",
        "name,loss/a,10/b,20/c,50/d,40/All,120",
        "name,year,loss/a,2020,10/b,2020,20/x Total,2020,30/c,2021,50/d,2021,40/y Total,2021,90",
        "name,loss/a,10/b,20/c,50/d,40/Total,120//Source: our books,",
    ],
)
def test_totals_in_any_column_are_left_out(text):
    with pytest.warns(InputWarning, match="left out"):
        assert mean_loss(text) == 30


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("id,name,loss/x,a,10/y,Total,50/z,b,30", 30, "row 3: labelled like a total"),
        ("name,loss/a,10/b,20/Average,15", 15, "row 4: labelled like a total"),
        ("name,loss/a,10/b,20/,30/c,1/d,2/,3", 11, "row 4 and 1 more: the sum of other rows"),
        ("name,loss/a,10/b,20//c,30", 20, "row 5: .*after an empty row"),
        (
            "area,name,loss/N,a,1/N,b,2/N,Jumlah,3/S,c,5/S,d,7/S,Jumlah,12",
            5,
            "row 4 and 1 more: the sum of other",
        ),
        ("id,loss,name/w,10,a/x,20,b/y,39,Subtotal/z,11,c", 20, "row 4: labelled like a total"),
        ("name,loss/,2023/a,1/b,1", 675, "row 2: 2023 is read as data"),
        ("loss,note/1,250/9,x", 5, "row 2: 1,250 is read as two cells"),
        ("loss/10/20//2024/2", 514, "row 5: .*after an empty row"),
        ("Block A/name,loss/a,1/b,2/name,loss,count/c,3,1", 3, "row 3 and 1 more: left out.*second table"),
        (
            "Ort,Schaden,Art,Ursache/a,1,u,v//name,loss,note,comment/c,3,u,v",
            3,
            "row 2: left out.*second table",
        ),
        ("1/2/loss/3", 3, "row 1 and 1 more: left out"),
        ("name,loss,,/a,1,,/b,2,,loss/c,3,,9", 2, "row 3: a second table may start in column #4"),
        ("name,loss,note/a,9,/b,1,250,", 5, "row 3: (1,250|it has more cells)"),
        ("name;loss;note/a;9;/b;1;250;", 5, "row 3: it has more cells"),
        ("name,loss,/a,9,/b,1,25", 5, "row 3: 1,25 is read as two cells"),
        ("name,loss,note/a,9,000/b,1,500", 5, "row 2: 9,000 is read as two cells"),
        ("name,loss/a,10/b,20/c,", 15, "row 4: left out"),
    ],
)
def test_a_doubtful_row_is_named(text, expected, message):
    with pytest.warns(InputWarning) as caught:
        assert mean_loss(text) == expected
    assert any(re.search(message, str(own.message)) for own in caught)


@pytest.mark.parametrize(
    "text",
    [
        "id,cause,loss/a,Total loss,10/b,Partial loss,25/c,Total loss,55",
        "id,name,loss/a,Lump sum,10/b,All,25/c,Allen,55",
        "As of:,2024/name,loss/a,10//b,25//c,55",
        "id,loss,note,/a,10,x,/b,25,,/c,55,y,",
        "event id,loss,latitude/1,10,5.5/2,25,5.5/3,55,5.5/,,5.5/,,6.5",
        'loss,note/10,"one/""two"" three/four"/25,4/55,x',
    ],
)
def test_plain_rows_are_quiet(text):
    assert mean_loss(text) == 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,loss,city/1,10,x/,,y/2,20,z", "row 3, column loss: the cell is empty"),
        ("id,loss/1,/2,", "row 2, column loss: the cell is empty"),
        ("name,loss/a,1/name,loss/b,2", "row 3.*second table"),
    ],
)
def test_a_gap_or_a_header_among_the_data_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        mean_loss(text)


@pytest.mark.parametrize("year", ["2023", "202312"])
def test_a_heading_that_is_a_number(year, cli, tmp_path):
    with pytest.warns(InputWarning, match=f"row 1: {year} is read as data.*--loss {year}"):
        assert mean_loss(f"{year}/100/300") == Fraction(int(year) + 400, 3)
    assert mean_loss(f"loss/{year}/1") == Fraction(int(year) + 1, 2)
    assert (
        mean_loss(f"{year}/100/300", column=year) == mean_loss(f"id,{year}/a,100/b,300", column=year) == 200
    )
    assert mean(f"qx,{year}/0.5,100", amount=year) == 50
    (path := tmp_path / "losses.csv").write_text(f"{year}\n100\n300\n")
    result = cli("table", path, "--loss", year, "--what", "mean")
    assert (result.out.split()[-1], result.err) == ("200", "")


def test_only_used_cells_settle_the_decimal_mark():
    coded = "tariff;qx;amount/2.1;1%;50.000"
    with pytest.raises(InputError, match="--decimal"):
        mean(coded)
    assert mean(coded, decimal=",") == mean("tariff;qx;amount/2.1;0,01;50.000") == 500
    assert mean('qx,amount/0.01,"50,000"') == 500
    for text in ('qx,amount/1%,"50,000"', "qx;amount/0.01;50,000", 'qx,amount/"0,01",50.000'):
        with pytest.raises(InputError, match="--decimal"):
            mean(text)


def test_check_takes_the_decimal_mark_of_points_from_the_values():
    model = er.Discrete({1: "1/2", 1000: "1/4", 2000: "1/4"})
    assert er.check(model, "sf", table("x;sf/1.000;0,25")).verdict == "pass"
    assert er.check(model, "sf", table("x;sf/1.000;0.5")).verdict == "pass"


def test_a_long_cell():
    limit = csv.field_size_limit()
    assert mean_loss(f'note,loss/"{"x" * 200_000}",1/{"y" * 200_000},3') == 2
    assert csv.field_size_limit() == limit


def test_csv_output_spells_out_control_characters():
    assert csv_table([{"a\x1b": "\x1b[2J\x9bé"}]) == "a\\x1b\n\\x1b[2J\\x9bé\n"


def test_losses_from_a_series_an_array_or_a_list():
    pandas, polars = pytest.importorskip("pandas"), pytest.importorskip("polars")
    values = [2023.0, 0.1, 0.1]
    series = pandas.Series(values, index=[7, 3, 9])
    for source in (
        *(
            values,
            tuple(values),
            np.array(values),
            np.array(values, "float32"),
            polars.Series("paid", values),
        ),
        *(series, series.rename("paid"), series.rename_axis("id"), series.to_frame(), series.to_frame(2022)),
        series.rename("loss").value_counts().to_frame(),
    ):
        assert er.read_losses(source) == er.Discrete({2023: "1/3", "0.1": "2/3"})
    assert er.read_losses(series.rename("loss").value_counts()) == er.read_losses(values)
    with pytest.raises(InputError, match="row 3"):
        er.read_losses([1, None, 2])
    with pytest.raises(InputError, match="row 2"):
        er.read_losses(["x", 1])
    with pytest.raises(InputError, match="flat"):
        er.read_losses(np.ones((2, 2)))


def test_the_index_of_a_frame_is_data():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"name": ["a", "b"], "count": [3, 4], "qx": [0.5, 0.25], "amount": [10, 20]})
    for index in (["name", "count"], ["count"], ["qx", "amount", "count"]):
        assert er.read_portfolio(frame.set_index(index)).mean().exact == 35
    with pytest.warns(InputWarning, match="left out"):
        assert er.read_losses(pandas.Series({"a": 1, "b": 3, "Total": 4})).mean().exact == 2
    assert er.read_losses(pandas.Series([5, 5, 8]).value_counts(), column="index").mean().exact == 6
    masses = pandas.DataFrame({"pmf": [0.5, 0.5]}, index=[1.5, 2.5])
    assert er.read_distribution(masses, amount="index").mean().exact == 2
    assert er.read_portfolio(frame[frame["count"] > 3]).mean().exact == 20
    with pytest.warns(InputWarning, match="index without a name"):
        er.read_losses(pandas.Series([5, 5, 7]).value_counts(normalize=True))


def test_check_takes_points_from_an_index():
    pandas = pytest.importorskip("pandas")
    model, tails = er.Discrete({10: "1/2", 20: "1/4", 30: "1/4"}), [0.25, 0.5]
    series = pandas.Series(tails, index=[20, 10], name="sf")
    levels = pandas.MultiIndex.from_tuples([("a", 20), ("a", 10)], names=["run", "x"])
    for values in (
        *(series, series.to_frame(), series.to_frame("mine"), series.to_frame().assign(cdf=0.1)),
        *(series.rename_axis("x").to_frame(), series.set_axis(levels), series.set_axis(levels).to_frame()),
        pandas.DataFrame({"x": [20, 10], "sf": tails}, index=[5, 8]),
        pandas.Series(tails, index=[20, 10]).to_frame(),
    ):
        report = er.check(model, "sf", values)
        assert (report.verdict, sorted(row.at for row in report.rows)) == ("pass", [10, 20])
    assert er.check(model, "sf", pandas.DataFrame({"sf": [1, 0.5]})).verdict == "pass"
    assert er.check(model, "sf", pandas.Series([1.0, 1.0]).rename_axis("x")).verdict == "pass"
    unnamed = series.set_axis(levels.set_names([None, None]))
    with pytest.raises(InputError, match="which column holds the points"):
        er.check(model, "sf", unnamed)
    assert er.check(model, "sf", unnamed, at_column="level_1").verdict == "pass"


def test_latex_keeps_a_name_with_two_underscores(cli):
    text = cli("formula", "chernoff", "--model", "Poisson(lam__x)", "--format", "latex").out
    assert r"\mathit{lam\_\_x}" in text and "lam^" not in text
