"""Each kind of file, in the forms that people save."""

import io
import json
import sys
from fractions import Fraction

import pytest

import exactrisk as er
from exactrisk import InputError, InputWarning

BOOK = er.Portfolio(["0.0125", "0.03"], ["1250.5", 2_000_000])
CLEAN = "name,qx,sum_assured\nZoë,0.0125,1250.5\nLee,0.03,2000000\n"


def stream(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def book(content, **options):
    return er.read_portfolio(stream(content), **options)


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return write


KINDS = {
    "policy list": (er.read_portfolio, "q,amount,count\n0.1,5,2\n0.5,7,1\n", "Portfolio([0.1, 0.5], [5, 7], [2, 1])"),
    "event loss table": (
        er.read_events,
        "id,rate,loss\n1,0.5,10\n2,1.25,30\n3,0.25,10\n",
        "Compound(Poisson(2), Discrete({10: 3/8, 30: 5/8}))",
    ),
    "observed losses": (er.read_losses, "id,loss\na,2.5\nb,4\nc,4\n", "Discrete({2.5: 1/3, 4: 2/3})"),
    "probability table": (er.read_distribution, "x,pmf\n-1,0.25\n3,0.75\n", "Discrete({-1: 0.25, 3: 0.75})"),
}  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read_and_recognised(kind, cli, file):
    reader, content, expression = KINDS[kind]
    european = "A title\n\n" + content.upper().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    for form in (content, european.encode("utf-16")):
        assert reader(stream(form)) == er.parse_model(expression)
    read = json.loads(cli("summary", file(content), "--format", "json", "--digits", 5).out)["read"]
    assert (read["read_as"], read["rows"]) == (kind, content.count("\n") - 1)
    assert read["expected_loss"] == er.parse_model(expression).mean(digits=5).as_dict()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "cyrillic": CLEAN.replace("Zoë", "Иванов").encode("cp1251"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal commas": "qx;amount\n0,0125;1.250,50\n0,03;2.000.000,00\n",
    "spaces": "qx;amount\n1,25 %;1\xa0250,5 €\n3 %;2\xa0000\xa0000 €\n".encode("cp1252"),
    "dollars": 'qx,amount\n1.25%,"$1,250.50"\n3%,"$2,000,000"\n',
    "Swiss": "qx;amount\n12.5‰;CHF 1'250.5\n30‰;CHF 2'000'000\n",
    "Indian": 'qx,amount\n1.25E-2,"1,250.5"\n.03,"20,00,000"\n',
    "headings": " QX , Sum  Assured (EUR)\n0.0125,1250.5\n0.03,2e6\n",
    "percent heading": "qx (%),amount\n1.25,1250.5\n3%,2000000\n",
    "per mille heading": "qx per 1000,amount\n12.5,1250.5\n30,2000000\n",
    "per 100,000": 'amount,"qx (per 100,000)"\n1250.5,1250\n2000000,3000\n',
    "titles": "Term life,,\nAs of 2024,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "a row of white space": CLEAN + "\t,\xa0,\n",
    "write.csv": '"","qx","amount"\n"1",0.0125,1250.5\n"2",0.03,2e+06\n',
    "write.table": '"qx" "amount"\n"1" 0.0125 1250.5\n"2" 0.03 2e+06\n',
    "doubles in full": "qx,amount\n0.012500000000000001,1250.5\n0.029999999999999999,2000000\n",
    "two lines in a cell": CLEAN.replace("Lee", '"Lee,\nJo"'),
    "a note on the last row": "id,qx,amount,note\n1,0.0125,1250.5,\n2,0.03,2000000,Total\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert book(FORMS[form]) == BOOK


def test_a_double_keeps_its_shortest_decimal():
    assert book("q,amount\n0.030000000000000002,1\n").mean().exact == Fraction("0.030000000000000002")


@pytest.mark.parametrize(
    "content", ["5\n7\n", '"","x"\n"1",5\n"2",7\n', ",0\n0,5\n1,7\n", "Schaden\n5,0\n7,0\n"]
)
def test_a_lone_column_needs_no_known_name(content):
    assert er.read_losses(stream(content)) == er.Discrete({5: 0.5, 7: 0.5})


@pytest.mark.parametrize("row", ["Total,,2001250.5", "GRAND TOTAL:,0.0425,1", "Total of the book,,2001251"])
def test_a_closing_total_is_left_out_with_a_warning(row):
    with pytest.warns(InputWarning, match="row 4.*left out"):
        assert book(f"{CLEAN}{row}\n\n") == BOOK


def test_a_name_that_starts_like_a_total_is_data():
    with pytest.warns(InputWarning, match="row 3.*read as data"):
        assert book(CLEAN.replace("Lee", "Total Energies")) == BOOK


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("q,amount\n0.1,1\n0.1,2\n0.1,4\n0.3,7\n", "sum of the others"),
        ("Rates per mille\nq,amount\n0.1,1\n", "the title says"),
        ("q,amount,currency\n0.1,1,USD\n0.1,2,JPY\n", "several currencies"),
        ("pd,amount,lgd\n0.1,100,0.4\n", "lgd is not used"),
    ],
)
def test_a_doubt_is_a_warning(content, message):
    with pytest.warns(InputWarning, match=message):
        book(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("q,amount\n0.1,5\n\n0.2,\n", "row 4, column amount: the cell is empty"),
        ("q,amount\n0.1,5\n#DIV/0!,6\n", "row 3, column q"),
        ("q,amount\n3,5\n", "percentages need a % sign"),
        ("q,amount\n0.1,(5)\n", "negative"),
        ("q,amount\n0.1,1,250\n", "row 2.*need quotes"),
        ("q;amount\n0.1;1,5\n0.1;2.5\n", "different decimal marks"),
        ("q,amount\n0.1,$5\n0.1,€6\n", "mixes the currencies"),
        ("q,amount,count\n0.1,5,1.5\n", "whole number"),
        ("q,amount,amount\n0.1,5,6\n", "could be column #2"),
        ("q (odds),amount\n0.1,5\n", "not known"),
        ("pd,ead,lgd\n0.1,100,45\n", "row 2, column lgd.*% sign"),
        ("id,q,amount\na,0.1,5\nSubtotal,0.1,5\nb,0.2,6\n", "row 3.*counted twice"),
        ("risk,size\n0.1,5\n", "--probability"),
        ("q,amount\n", "empty"),
    ],
)
def test_a_fault_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        book(content)


@pytest.mark.parametrize("start", ["N/A", "#REF!", "15OO", "Schaden\nn/a"])
def test_a_bad_first_value_is_not_taken_for_a_heading(start):
    with pytest.raises(InputError, match="not a number"):
        er.read_losses(stream(f"{start}\n25\n30\n"))


def test_an_ambiguous_column_is_refused_until_it_is_settled():
    content = "q;amount\n1;1,250\n"
    with pytest.raises(InputError, match=r"row 2, column amount: 1,250 could mean.*--decimal"):
        book(content)
    assert [book(content, decimal=mark).mean().exact for mark in ".,"] == [1250, 1.25]
    assert book(content + "1;0,5\n").mean().exact == 1.75


def test_columns_are_named_placed_and_multiplied():
    content = "PD,EAD,LGD (%),other\n0.5,100,40,8\n"
    named = book(content, probability="PD", amount=["ead", "LGD"])
    assert book(content, ignore="other") == named == er.Portfolio(0.5, 40)
    assert book(content, probability="PD", amount="#4") == er.Portfolio(0.5, 8)


def test_a_life_table():
    policies = "age,sex,amount\n30,Male,10\n40,f,20\n"
    expected = er.Portfolio(["0.002", "0.003"], [10, 20])
    for table in ("age,male,female\n30,.002,.001\n40,.004,.003\n", "age;sex;qx ‰\n30;M;2\n40;F;3\n"):
        assert book(policies, life_table=stream(table)) == expected
    assert book(policies, life_table={30: 0.002, 40: 0.003}) == expected
    with pytest.raises(InputError, match=r"row 3, column age.*age 40"):
        book(policies, life_table={30: 0.002})


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream(CLEAN.encode("utf-16"))))
    assert cli("table", "-", "--what", "mean").out.split()[-1] == str(BOOK.mean())


def test_check_uses_the_same_reader(cli, file):
    path = file("\ufeffTails\nX;SF\n0;87,5 %\n\n1;0,5\n")
    assert cli("check", "Binomial(3, 1/2)", path).code == 0


def workbook(percent=False, **sheets):
    made = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if percent:
            sheet["A2"].number_format = "0.00%"
    made.save(saved := io.BytesIO())
    return saved.getvalue()


def test_workbooks():
    rows = [["qx", "amount"], [0.0125, 1250.5], [], ["3%", 2000000]]
    assert book(workbook(Notes=[["Read me"]], Book=[["Title"], *rows])) == BOOK
    assert book(workbook(True, Book=rows)) == BOOK
    assert book(workbook(A=rows[:2], B=rows), sheet="b") == BOOK
    for content, message in [
        (workbook(A=rows, B=rows), "--sheet"),
        (workbook(A=[*rows[:2], [0.1, "=B2"]]), "row 3, column amount"),
        (workbook(A=rows)[:500], "workbook"),
    ]:
        with pytest.raises(InputError, match=message):
            book(content)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames(library):
    frame = pytest.importorskip(library).DataFrame
    single = pytest.importorskip("numpy").array([0.0125, 0.03], "float32")
    for rates in ([0.0125, 0.03], ["1.25%", "3%"], single):
        assert er.read_portfolio(frame({"qx": rates, "amount": [1250.5, 2e6]})) == BOOK
    with pytest.raises(InputError, match="row 3"):
        er.read_losses(frame({"loss": [1.0, None, 2.0]}))
