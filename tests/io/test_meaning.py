"""Everything in a file is used, or plainly harmless, or named; and each hint leads somewhere."""

import ast
import io
import json
import re
import shlex
import warnings
from fractions import Fraction

import pytest

import exactrisk as er
from exactrisk import InputError, InputWarning


def read(reader, content, **options):
    """The model, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = reader(io.BytesIO(content.encode()), **options)
    assert all(own.category is InputWarning for own in caught)
    return model, "\n".join(str(own.message) for own in caught)


@pytest.fixture
def run(cli, tmp_path):
    """The mean, or None after an error, and all that was said."""

    def mean(content, *flags, life=None):
        (tmp_path / "a.csv").write_text(content, encoding="utf-8")
        if life is not None:
            (tmp_path / "life").write_bytes(life.encode() if isinstance(life, str) else life)
            flags = ("--life-table", tmp_path / "life", *flags)
        done = cli("table", tmp_path / "a.csv", *flags, "--what", "mean", "--format", "json")
        found = None if done.code else Fraction(json.loads(done.out)["rows"][0]["mean"]["value"])
        return found, done.err.replace(str(tmp_path), "")

    return mean


def hints(said):
    return [
        word
        for hint in re.findall(r"(--[a-z-]+ (?:'[^']*'|\S+)) \(in Python", said)
        for word in shlex.split(hint)
    ]


def beside(heading, first, second):
    return f"qx,amount,{heading}\n0.1,100,{first}\n0.2,200,{second}\n"


@pytest.mark.parametrize(
    "column",
    [
        ("Policy No.", 77, 12),
        ("policy", 5, 9),
        ("CustomerID", 5, 9),
        ("Age at entry", 40, 40),
        ("Issue year", 2019, 2019),
        ("Post code", 1010, 8000),
        ("Number", 1, 2),
        ("", 0, 1),
        ("Occupation", "clerk", "driver"),
        ("Status", "active", "Active"),
        ("Smoker", "Y", "N"),
        ("Year of birth", 1970, 1980),
        ("Spare", "", ""),
    ],
)
def test_an_identifier_or_a_description_is_quiet(column):
    assert read(er.read_portfolio, beside(*column)) == (er.Portfolio([0.1, 0.2], [100, 200]), "")


@pytest.mark.parametrize(
    "column",
    [
        ("Anzahl", 3, 4),
        ("Number", 30, 7),
        ("N", 1, 2),
        ("Number of claims", 1, 2),
        ("Share retained", "50%", "25%"),
        ("Deductible", 10, "none"),
        ("Limit", "250k", "1m"),
        ("Selbstbehalt", 1, 2),
        ("Years", 10, 20),
        ("Lives in group", 30, 7),
        ("Paid to date", 30, 7),
        ("Loan", 30, 7),
        ("Number of lives", "", ""),
        ("Recovery rate", "n/a", ""),
        ("Age loading", 1.5, 2),
        ("Cover", "3 lives", "2 lives"),
        ("Reinsured", "yes", "no"),
        ("Cur", "USD", "JPY"),
        ("Year", 1, 2),
        ("Recovery", 0.4, 0.5),
        ("Default", "Poisson", "Poisson"),
        ("Status", "active", "lapsed"),
        ("Unit", "thousands", "thousands"),
        ("View", "gross", "net"),
        ("Obligor", "Acme", "Acme"),
        ("Event", "a", "a"),
        ('"Cap, net"', 10, 20),
        ("", 10, 20),
    ],
)
def test_any_other_column_is_named_until_it_is_ignored(column, run):
    content = beside(*column)
    mean, said = run(content)
    assert mean == 50
    assert (column[0].strip('"') or "#3") in said
    assert run(content, *hints(said)[-2:]) == (50, "")
    ignore = ast.literal_eval(re.search(r"ignore=('.*?')", said)[1])
    assert read(er.read_portfolio, content, ignore=ignore)[1] == ""


def test_a_column_is_noticed_where_the_first_rows_hide_it():
    start = "qx,amount,Extra,Status\n" + "0.1,1,,open\n" * 400
    assert "columns Extra, Status are not used" in read(er.read_portfolio, start + "0.1,1,5,shut\n")[1]
    assert read(er.read_portfolio, start)[1] == ""


def test_naming_the_columns_quiets_all_but_a_count(run):
    named = "--probability", "qx", "--amount", "amount"
    assert run(beside("Premium", 3, 4), *named) == (50, "")
    assert "--count 'Anzahl'" in run(beside("Anzahl", 3, 4), *named)[1]
    assert run(beside("Anzahl", 3, 4), "--count", "Anzahl") == (190, "")
    assert run(beside("Status", "on", "off"), "--where", "status=OFF") == (40, "")
    assert "there are on, off" in run(beside("Status", "on", "off"), "--where", "status=x")[1]
    assert "COLUMN=VALUE" in run(beside("Status", "on", "off"), "--where", "status")[1]


@pytest.mark.parametrize(
    "heading", ["Number of lives", "No. of members", "# policies", "Headcount", "LivesInsured"]
)
def test_a_count(heading, run):
    assert run(beside(heading, 3, 4)) == (190, "")
    assert run(beside(heading, 3, 4), "--ignore", heading) == (50, "")


def test_a_count_in_thousands(run):
    assert run(beside("Lives (000s)", 0.003, 0.004)) == (190, "")
    assert "row 2, column Lives (000s): a count must be a whole" in run(beside("Lives (000s)", 0.0035, 1))[1]


def test_recoveries_and_rival_columns(run):
    assert run("PD,Exposure,Recovery rate\n0.5,100,0.7\n") == (15, "")
    assert run("PD,EAD,Recovery (%)\n0.5,100,70\n") == (15, "")
    assert "Recovery is not used" in run("PD,EAD,Recovery\n0.5,100,70\n")[1]
    assert "--amount 'amount,1-Recovery'" in run(beside("Recovery", 0.4, 0.5))[1]
    assert run(beside("Recovery", 0.4, 0.5), "--amount", "amount,1-Recovery") == (26, "")
    mean, said = run("Event,Probability,Loss,Exposure\na,0.5,10,9000\n")
    assert (mean, "Exposure is not used" in said) == (5, True)
    mean, said = run("Claims,Claim amount\n3,100\n1,300\n")
    assert (mean, "Claim amount is taken as the loss" in said) == (200, True)


@pytest.mark.parametrize(
    ("heading", "divisor"),
    [
        ("qx (per 100k)", 10**5),
        ("qx per 1,000", 1000),
        ("qx per 10 000 lives", 10**4),
        ("Mortality per hundred thousand", 10**5),
        ("qx_per_1000", 1000),
        ("qx (per 1m)", 10**6),
        ("qx (per 10 million)", 10**7),
        ("qx per mille", 1000),
        ("qx per million", 10**6),
        ("qx (per 250)", 250),
        ("1000qx", 1000),
        ("qx x 1000", 1000),
        ("PD in bps", 10**4),
        ("Annual PD (%)", 100),
        ("PD (12m, 2024) %", 100),
        ("PD (1-year)", 1),
        ("PD per 12 months", 1),
    ],
)
def test_a_unit_is_applied(heading, divisor, run):
    assert run(f'"{heading}",amount\n0.5,8\n') == (Fraction(4, divisor), "")


@pytest.mark.parametrize(
    ("probability", "amount", "word"),
    [
        ("qx (85% of table)", "amount", "85%"),
        ("qx 120 %", "amount", "120 %"),
        ("qx per 10^5", "amount", "10^5"),
        ("qx per myriad", "amount", "myriad"),
        ("qx (monthly)", "amount", "monthly"),
        ("5-year PD", "amount", "5-year"),
        ("PD (per 6 months)", "amount", "6 months"),
        ("PD per 5 years", "amount", "5 years"),
        ("Semi-annual PD", "amount", "semi-annual"),
        ("Survival probability", "amount", "survival"),
        ("qx", "Amount (000s)", "000s"),
        ("qx", "Amount in thousands", "thousands"),
        ("qx", "Amount £m", "'m'"),
        ("qx", "Amount $'000", "000"),
        ("qx", "Amount kEUR", "k eur"),
        ("qx", "Amount (Mio. EUR)", "mio"),
        ("qx", "Amount (%)", "%"),
        ("qx", "Amount (man-yen)", "man yen"),
    ],
)
def test_a_word_that_is_not_applied_is_named(probability, amount, word):
    model, said = read(
        er.read_portfolio, f"{probability},{amount}\n0.5,8\n", probability=probability, amount=amount
    )
    assert model == er.Portfolio(0.5, 8)
    assert word in re.split(" (?:says|has) ", said)[1]


def test_two_units_are_refused():
    with pytest.raises(InputError, match="two units"):
        read(er.read_portfolio, "qx (% per 1000),amount\n0.5,8\n")


@pytest.mark.parametrize(
    "title",
    [
        "Amounts in thousands",
        "All in £m",
        "Rates per 100k",
        "Quota share 40%",
        "Scaled by 250",
        "Values in cents",
        "Monthly rates",
    ],
)
def test_a_unit_or_a_number_in_a_title_is_named(title, run):
    mean, said = run(content := f"{title}\nqx,amount\n0.5,8\n")
    assert (mean, title in said) == (4, True)
    assert run(content, *hints(said)) == (4, "")


@pytest.mark.parametrize(
    "title", ["Book as at 31.12.2024", "Table 3: Q4 2023/24", "M. Ray 3 June 2021", "Rates in %"]
)
def test_a_title_of_names_is_quiet(title, run):
    assert run(f"{title}\nqx (%),amount\n50,8\n") == (4, "")


def events(table):
    return er.Compound(er.Poisson(sum(table.values())), er.Discrete(table, normalize=True))


@pytest.mark.parametrize("heading", ["EventId", "Event no", "Storm", "ID"])
def test_the_rows_of_an_event_hit_together(heading):
    content = f"{heading},rate,loss\n1,2,10\n2,1,5\n1,2.0,30\n2,1,5\n,1,7\n,1,7\n"
    model, said = read(er.read_events, content)
    assert (model, f"{heading} 1 is repeated" in said) == (events({40: 2, 10: 1, 7: 2}), True)
    assert read(er.read_events, content, ignore=heading) == (events({10: 2, 5: 2, 30: 2, 7: 2}), "")


@pytest.mark.parametrize(
    "content", ["Event,rate,loss\na,1,10\na,2,30\nb,1,30\n", "Peril,rate,loss\na,1,10\na,1,30\nb,2,30\n"]
)
def test_a_repeat_that_cannot_be_joined_is_named(content):
    model, said = read(er.read_events, content)
    assert (model, "taken as independent" in said) == (events({10: 1, 30: 3}), True)


MELT = "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss\n" + "".join(
    f"{event},{part},{sample},{event},0,{100 * event + 10 * part + sample},3,999\n"
    for event in (1, 2)
    for part in (1, 2)
    for sample in (2, 1)
)


def test_a_moment_event_loss_table(run):
    model, said = read(er.read_events, MELT)
    assert model == events({232: 1, 432: 2})
    assert re.search(
        r"(?s)SampleType 1 \(analytical\) are taken.*SummaryId 1, 2 are added.*SDLoss: a spread", said
    )
    assert run(MELT, *hints(said)) == (112 + 2 * 212, "")
    where = {"SampleType": 2, "SummaryId": 2}
    assert read(er.read_events, MELT, where=where, ignore=["SDLoss"]) == (events({122: 1, 222: 2}), "")
    assert re.search("row 2, column EventRate.*MPLT", run(MELT.replace("1,1,2,1,", "1,1,1,nan,"))[1])


def test_a_period_loss_table(run):
    content = "Period,PeriodWeight,EventId,SummaryId,MeanLoss\n1,0.25,7,1,10\n1,0.25,8,1,20\n3,0.25,7,1,10\n"
    assert read(er.read_events, content) == (er.Discrete({0: 0.5, 10: 0.25, 30: 0.25}), "")
    assert run(content) == (10, "")
    assert "more than 1" in run(content.replace("0.25", "0.75"))[1]
    said = run("Year,Event,Loss\n1,7,10\n1,8,20\n3,9,10\n")[1]
    assert "year loss table" in said
    assert run("Period,Event,Loss,PeriodWeight\n1,7,10,1/4\n1,8,20,1/4\n3,9,10,1/4\n") == (10, "")


def test_poisson_defaults(run):
    content = "Number,EAD,LGD,PD,Default,A,B\n1,100,0.5,0.2,Poisson,0.5,0.5\n"
    mean, said = run(content)
    assert (mean, "sector weights" in said, "--rate 'PD' --loss 'EAD,LGD'" in said) == (10, True, True)
    assert "--rate PD --loss EAD,LGD" in run(pool := content.replace("0.2", "3"))[1]
    assert run(pool, "--rate", "PD", "--loss", "EAD,LGD") == (150, "")


@pytest.mark.parametrize(
    "content",
    ["Year,Loss,EP\n2020,5,9\n", "Loss,Exceedance\n5,2\n", "Return period,Probability,Loss\n1,1,5\n"],
)
def test_what_may_be_no_curve_is_read_with_a_warning(content, run):
    mean, said = run(content)
    assert (mean, "is not used" in said) == (5, True)


def test_rms_and_climada_tables(run):
    content = "EVENTID,PERSPCODE,RATE,PERSPVALUE,STDDEVI,EXPVALUE\n1,GU,0.5,100,1,900\n1,GR,0.5,60,1,900\n"
    mean, said = run(content)
    assert (mean, "GR (gross) are taken" in said) == (30, True)
    assert run(content, *hints(said)) == (50, "")
    content = "unit,tot_value,event_id,event_frequency,frequency_unit,at_event\nUSD,900,1,0.5,1/year,10\n,,2,0.25,,4\n"
    assert run(content) == (6, "")
    assert "month" in run(content.replace("year", "month"))[1]


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,1,1,10,5\n", "exceedance probability table"),
        ("Return period (years),Loss\n10,5\n", "curve by return period"),
        ("Exceedance probability,Loss\n0.1,5\n", "exceedance curve"),
        ("EventId,SampleId,Loss\n1,-1,5\n", "sample loss table"),
        ("EventId,SummaryId,Quantile,Loss\n1,1,0.5,5\n", "quantile loss table"),
    ],
)
def test_a_table_of_results_is_told_for_what_it_is(content, what, run):
    mean, said = run(content)
    assert (mean, what in said) == (None, True)
    model, said = read(er.read_losses, content)
    assert (model, what in said) == (er.Discrete({5: 1}), True)


MAN = "age,sex,amount\n41,M,1000\n"
SELECT = (
    "Table Name:,Made up\nScaling Factor:,0\n\nTable # ,1\nRow\\Column,1,2\n40,0.001,0.002\n41,0.003,\n\n"
    "Table # ,2\nRow\\Column,1,\n41,0.005,\n42,0.006,\n"
)
HMD = "Erewhon, Life tables (period 1x1), Males\n\n Year Age mx qx lx Lx\n" + "".join(
    f" {year} 41 0.5 {q} 1000 990\n {year} 110+ 0.7 1.0 3 2\n" for year, q in ((2019, 0.002), (2020, 0.004))
)


def test_a_select_table(run):
    mean, said = run(MAN, life=SELECT)
    assert (mean, "ultimate is taken" in said) == (5, True)
    assert run(MAN, *hints(said), life=SELECT) == (3, "")
    # In the second year, a life of 41 was selected at 40.
    assert run(MAN, "--life-column", 2, life=SELECT) == (2, "")
    assert "Scaling Factor: 3" in run(MAN, life=SELECT.replace("Factor:,0", "Factor:,3"))[1]
    assert "row 11" in run(MAN, life=SELECT.replace("0.005", "5"))[1]


def test_tables_of_the_human_mortality_database(run):
    mean, said = run(MAN, life=HMD)
    assert (mean, "2019 to 2020" in said) == (4, True)
    assert run(MAN, *hints(said), life=HMD) == (2, "")
    assert read(er.read_portfolio, MAN, life_table=io.StringIO(HMD), life_year=2019) == (
        er.Portfolio(0.002, 1000),
        "",
    )
    assert "110+" in run(MAN.replace("41", "112"), life=HMD)[1]
    mean, said = run(woman := MAN.replace("M", "F"), "--life-year", 2019, life=HMD)
    assert (mean, "is for males" in said) == (2, True)
    assert run(woman, "--life-year", 2019, *hints(said), life=HMD) == (2, "")
    for life in (
        "Erewhon, Death rates\n Year Age Female Male Total\n 2020 41 0.1 0.2 0.15\n",
        "age,mx\n41,0.2\n",
    ):
        mean, said = run(MAN, life=life)
        assert (mean, "are not probabilities" in said) == (None, True)


def test_the_options_of_a_life_table(run):
    life = "age,base,loaded\n41,0.002,0.003\n"
    assert "--life-column" in run(MAN, life=life)[1]
    assert run(MAN, "--life-column", "loaded", life=life) == (3, "")
    mean, said = run(MAN, life=life.replace("base", "qx"))
    assert (mean, "loaded is not used" in said) == (2, True)
    assert run(MAN, *hints(said), life=life.replace("base", "qx")) == (2, "")
    assert "needs --life-table" in run(MAN, "--life-year", 2020)[1]
    book = pytest.importorskip("openpyxl").Workbook()
    for title, q in (("Old", 0.002), ("New", 0.003)):
        sheet = book.create_sheet(title)
        sheet.append(["age", "qx"])
        sheet.append([41, q])
    book.save(saved := io.BytesIO())
    assert "--life-sheet" in run(MAN, life=saved.getvalue())[1]
    assert run(MAN, "--life-sheet", "new", life=saved.getvalue()) == (3, "")


@pytest.mark.parametrize(
    "column",
    [
        ("Share", "half", "all"),
        ("Share", "half", "half"),
        ("Share", "third", "third"),
        ("State", "lapsed", "in force"),
        ("Status", "lapsed", "lapsed"),
        ("Type", "gross", "ceded"),
        ("Zustand", "storniert", "aktiv"),
        ("Cover", "single", "joint"),
        ("Amount type", "thousands", "units"),
    ],
)
def test_words_that_are_no_plain_description_are_named(run, column):
    mean, said = run(beside(*column))
    assert mean == 50 and f"the column {column[0]} is not used" in said
    assert run(beside(*column), "--ignore", column[0]) == (50, "")


def test_the_hint_for_mixed_rows_keeps_those_that_count(run):
    content = beside("State", "lapsed", "in force")
    assert run(content, *hints(run(content)[1])[:2]) == (40, "")


@pytest.mark.parametrize(
    "column",
    [
        ("Insured", "Ann", "Bo"),
        ("State", "FL", "TX"),
        ("Line of business", "a", "a"),
        ("Akte", "A-1", "A-2"),
        ("Country (ISO)", "DE", "FR"),
        ("Inception", "2020-01-01", "2020-01-01"),
    ],
)
def test_plain_descriptions_in_words_pass(run, column):
    assert run(beside(*column)) == (50, "")


@pytest.mark.parametrize(
    ("heading", "early", "late"),
    [
        ("Share", "n/a", "0.5"),
        ("Share", "-", "third"),
        ("", "", "0.5"),
        ("Money", "EUR", "JPY"),
        ("State", "in force", "lapsed"),
    ],
)
def test_a_column_that_starts_empty_or_constant_is_read_to_its_end(heading, early, late):
    content = f"qx,amount,{heading}\n" + f"0.5,2,{early}\n" * 400 + f"0.5,2,{late}\n"
    assert f"the column {heading or '#3'} is not used" in read(er.read_portfolio, content)[1]


@pytest.mark.parametrize(
    ("heading", "first", "second"), [("Members", 3, ""), ("Number of lives", 3, 2.5), ("Recovery", 0.4, 1.5)]
)
def test_a_guessed_column_with_an_unfit_cell_is_left_out(run, heading, first, second):
    content = f"PD,EAD,{heading}\n0.1,100,{first}\n0.2,200,{second}\n0,1,{first}\n"
    mean, said = run(content)
    assert mean == 50 and f"row 3, column {heading}" in said and said.count("warning") == 1
    assert run(content, *hints(said)) == (50, "")


def test_a_named_or_usual_count_with_an_unfit_cell_is_an_error(run):
    assert run(beside("Members", 3, 2.5), "--count", "Members")[0] is None
    assert run(beside("Count", 3, 2.5))[0] is None


@pytest.mark.parametrize(
    ("content", "life"),
    [("qx,Amount (000s)\n0.1,100\n", None), ("age,amount\n40,100\n", "age,qx (85% of table)\n40,0.1\n")],
)
def test_a_warning_of_a_heading_can_be_quieted(run, content, life):
    mean, said = run(content, life=life)
    assert mean == 10 and hints(said) == ["--ignore", "headings"]
    assert run(content, *hints(said), life=life) == (10, "")


def test_a_standard_table_is_still_known_when_its_deviations_are_ignored(run):
    content = "id,rate,mean,sdevi,sdevc,exp\n1,0.1,1000,1,1,9000\n2,0.01,5000,1,1,9000\n"
    assert run(content, *hints(run(content)[1])) == (150, "")


def test_an_older_oasis_table_gives_one_type_of_estimate(run):
    content = "summary_id,type,event_id,event_rate,mean\n1,1,1,0.1,1000\n1,2,1,0.1,1100\n"
    mean, said = run(content)
    assert mean == 100 and run(content, *hints(said)) == (110, "")


def test_the_hint_for_a_recovery_in_bare_percentages_works(run):
    content = "PD,EAD,Recovery\n0.02,1000,40\n0.01,2000,60\n"
    assert "put % in its heading, and give --amount 'EAD,1-Recovery'" in run(content)[1]
    assert run(content.replace("Recovery", "Recovery %"), "--amount", "EAD,1-Recovery") == (20, "")


@pytest.mark.parametrize(
    "pair", ["qx_m,qx_f", "qx (male),qx (female)", "Male mortality rate,Female mortality rate"]
)
def test_a_life_table_with_a_column_for_each_sex_uses_both(run, pair):
    assert run("age,sex,amount\n40,M,100\n40,F,1000\n", life=f"age,{pair}\n40,0.2,0.1\n") == (120, "")
