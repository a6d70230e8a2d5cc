"""Each format of workbook gives its cells as they show."""

import io
import re
from fractions import Fraction

import pytest
from spreadsheets import EMPTY_FORMULA, ERROR, Formatted, grid, ods, small_xls, xls, xlsb, xlsx

import exactrisk as er
from exactrisk import InputError, InputWarning, LimitError
from exactrisk.io.sheet import open_table

ROWS = [["qx", "amount"], [0.25, 100], [0.5, 30]]
BOOK = er.Portfolio(["0.25", "0.5"], [100, 30])
each_format = pytest.mark.parametrize("write", [xlsx, xlsb, xls, small_xls, ods])


def book(content, **options):
    return er.read_portfolio(io.BytesIO(content), **options)


def far_corner(write):
    return (65535, 255) if write in (xls, small_xls) else (1048575, 16383)


@each_format
@pytest.mark.parametrize("row", [2, 4])
def test_an_error_cell_is_no_empty_row(write, row):
    cells = grid(["loss"], [5], [6], [7]) | {(row, 0): ERROR}
    with pytest.raises(InputError, match=f"row {row + 1}, column loss: '#N/A' is not a number"):
        er.read_losses(io.BytesIO(write({"A": cells})))


@each_format
def test_errors_elsewhere_and_empty_formulas_do_no_harm(write):
    rows = [["qx", "amount", "note"], [0.25, 100, ERROR], [EMPTY_FORMULA], [0.5, 30], [None, EMPTY_FORMULA]]
    assert book(write({"A": grid(*rows), "B": grid([ERROR])})) == BOOK


@each_format
@pytest.mark.parametrize(
    ("cells", "mean"),
    [((0.5, 0.25), "0.75"), ((Formatted(0.5), Formatted(0.25)), "75"), ((Formatted(0.5), 0.5), "50.5")],
)
def test_a_percent_format_holds_for_its_own_cell(write, cells, mean):
    sheets = {"A": grid(["qx (%)", "amount"], *([cell, 100] for cell in cells)), "B": grid([Formatted(0.1)])}
    assert book(write(sheets), sheet="A").mean().exact == Fraction(mean)


@pytest.mark.parametrize("write", [xlsx, xlsb, xls])
@pytest.mark.parametrize("heading", ["qx", "qx (%)"])
def test_a_format_that_only_appends_a_percent_sign(write, heading):
    assert book(write({"A": grid([heading, "amount"], [Formatted(0.7, 2), 1000])})).mean().exact == 7


def test_text_in_a_percent_format_is_in_doubt():
    def with_format(xml):
        return xml.replace('r="A2"', 'r="A2" s="1"')

    with pytest.warns(InputWarning, match="text in cells formatted as percentages"):
        assert book(xlsx({"A": grid(["qx (%)", "amount"], ["0.5", 200])}, edit=with_format)).mean().exact == 1


@each_format
def test_a_hidden_sheet_never_wins(write):
    content = write({"Old": grid(["loss"], [1]), "New": grid(["Schaden"], [2])}, hidden=["Old"])
    with pytest.warns(InputWarning, match=r"New is read, and not Old \(hidden\).*--sheet"):
        assert er.read_losses(io.BytesIO(content)).mean().exact == 2
    assert [er.read_losses(io.BytesIO(content), sheet=own).mean().exact for own in ("Old", "New")] == [1, 2]
    with pytest.warns(InputWarning, match=r"Data \(hidden\) is read"):
        assert book(write({"Cover": grid(["Read me"]), "Data": grid(*ROWS)}, hidden=["Data"])) == BOOK


def test_the_hint_for_a_life_table_names_its_own_option():
    tables = xlsx({title: grid(["age", "qx"], [30, q]) for title, q in [("Old", 1), ("New", 0.5)]}, ["Old"])
    policies = xlsx({"A": grid(["age", "amount"], [30, 8])})
    with pytest.warns(InputWarning, match="--life-sheet.*life_sheet="):
        book(policies, life_table=io.BytesIO(tables))
    assert book(policies, life_table=io.BytesIO(tables), life_sheet="New").mean().exact == 4


@each_format
def test_hidden_rows_and_columns_are_read_and_named(write):
    with pytest.warns(InputWarning, match="row 3: hidden or filtered"):
        assert book(write({"A": grid(*ROWS)}, hidden_rows=[2, 7], hidden_columns=[4])) == BOOK
    with pytest.warns(InputWarning, match="amount is hidden"):
        assert book(write({"A": grid(*ROWS)}, hidden_columns=[1])) == BOOK


@each_format
def test_a_far_cell_costs_nothing(write):
    cells = grid(*ROWS) | {far_corner(write): " "}
    table = open_table(io.BytesIO(write({"A": cells})), bool)
    assert 6 <= sum(len(row) for _, row in table.rows()) <= 16
    assert book(write({"A": cells, "B": {(0, 0): "x", far_corner(write): "y"}})) == BOOK


@each_format
def test_cells_that_are_drawn_together_keep_their_rows_and_formats(write):
    row, column = far_corner(write)
    cells = grid(["qx (%)", "amount"], [25, 100]) | {(row - 9, 0): Formatted(0.5), (row - 9, 1): 30}
    assert book(write({"A": cells | {(row, column): " "}})) == BOOK
    with pytest.raises(InputError, match=f"row {row + 1}, column amount: '#N/A'"):
        book(write({"A": cells | {(row, 0): 1, (row, 1): ERROR}}))


def test_a_sheet_that_is_too_large_is_refused_before_it_is_loaded(monkeypatch):
    monkeypatch.setattr("exactrisk.io.workbooks.marks.MOST_CELLS", 1000)
    with pytest.raises(LimitError, match="1,000 cells"):
        book(xlsx({"A": {(1000 * i, i): 1 for i in range(50)}}))


@pytest.mark.parametrize(
    "edit",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: xml.replace('"', "'"),
        lambda xml: re.sub(r'(<c)( r="\w+")( \w="\w+")', r"\1\3\2", xml),
        lambda xml: re.sub("<(/?)", r"<\1x:", xml).replace("<x:worksheet", '<x:worksheet xmlns:x="urn:x"'),
        lambda xml: xml.replace("><c", ">\n  <c").replace("><v", ">\n <v").replace("#N/A", "#SPILL!"),
    ],
)
def test_other_ways_to_write_the_same_xml(edit):
    rows = [["qx (%)", "amount"], [Formatted(0.25), 100], [50, 30]]
    assert book(xlsx({"A": grid(*rows)}, edit=edit)) == BOOK
    with pytest.raises(InputError, match=r"row 4, column amount: '#(N/A|SPILL!)'"):
        book(xlsx({"A": grid(*rows, [1, ERROR])}, edit=edit))


def test_a_long_sheet_is_chosen_by_its_start_and_read_whole():
    content = xlsx({"Notes": grid(["Read me"]), "A": grid(["loss"], *([i] for i in range(10_001)))})
    assert er.read_losses(io.BytesIO(content)).mean().exact == 5000


@each_format
def test_a_damaged_workbook_is_refused(write):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        book(write({"A": grid(*ROWS)})[:600])
