"""No output replaces an input, and neither an endless input nor a lack of memory ends in a crash."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import exactrisk as er
from exactrisk.io import decoding

COMMAND = [sys.executable, "-m", "exactrisk"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and devices")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")

BOOK = "q,amount\n0.1,5\n"
LIFE_TABLE = "age,qx\n40,0.002\n41,0.003\n"
ROUTES = {
    "model": (BOOK, ["summary", "in.svg"]),
    "expression": (BOOK, ["table", "Sum(Poisson(1), Layer(read_portfolio('in.svg'), limit=3))"]),
    "home": (BOOK, ["table", "read_portfolio('~/in.svg')"]),
    "compare": ("loss\n1\n2\n", ["compare", "Compound(Poisson(1), read_losses('in.svg'))", "--at", "2"]),
    "life table": (LIFE_TABLE, ["table", "lives.csv", "--life-table", "in.svg"]),
    "life table in an expression": (
        LIFE_TABLE,
        ["table", "read_portfolio('lives.csv', life_table='in.svg')"],
    ),
    "claimed": ("x,sf\n0,0.6321205588285577\n", ["check", "Poisson(1)", "in.svg"]),
    "formula": (BOOK, ["formula", "chernoff", "--model", "read_portfolio('in.svg')"]),
    "against": (
        BOOK,
        ["formula", "stop-loss-upper", "--model", "Poisson(1)", "--against", "read_portfolio('in.svg')"],
    ),
    "claims": (BOOK, ["formula", "stop-loss-upper", "--claims", "read_portfolio('in.svg')"]),
}


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A table with a name that --plot accepts too."""
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    Path("lives.csv").write_text("age,amount\n40,2\n41,3\n")
    (path := tmp_path / "in.svg").write_text(BOOK)
    return path


def assert_refused(run, option, source, content=BOOK):
    assert run.code == 2 and f"{option} would overwrite the input" in run.err
    assert source.read_text() == content


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_lets_an_output_replace_an_input(route, cli, source):
    content, arguments = ROUTES[route]
    source.write_text(content)
    draws = arguments[0] in ("table", "compare", "check")
    for option in ["--output", "--plot"] if draws else ["--output"]:
        assert_refused(cli(*arguments, option, "in.svg"), option, source, content)


@posix
def test_no_other_name_lets_it(cli, source):
    os.symlink("in.svg", "soft")
    os.link("in.svg", "hard")
    os.symlink(".", "here")
    names = [source, "./in.svg", "soft", "hard", "here/in.svg"]
    for read in names:
        for written in [*names, "none/../in.svg", "in.svg/"]:
            assert_refused(cli("table", f"read_portfolio('{read}')", "-o", written), "--output", source)


def test_redirected_standard_input_is_an_input(cli, source, monkeypatch):
    with source.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert_refused(cli("table", "-", "-o", source), "--output", source)


def test_two_outputs_need_two_files(cli, source):
    for name in ("new.svg", "in.svg"):
        run = cli("table", "gerber", "--plot", name, "-o", f"./{name}")
        assert run.code == 2 and "would both write" in run.err
    assert source.read_text() == BOOK and not Path("new.svg").exists()


def test_one_command_may_read_what_another_wrote(cli, source):
    for _ in range(2):
        assert cli("table", source, "--at", "0,5", "--format", "csv", "-o", "out.csv").code == 0
        assert cli("check", source, "out.csv", "--column", "sf").code == 0


@posix
def test_output_to_standard_output_keeps_a_log(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as file:
        subprocess.run([*COMMAND, "table", "Bernoulli(0.5)", "--at", "0", "-o", "/dev/stdout"], stdout=file)
    assert log.read_text() == "earlier\nat  sf\n0   0.5\n"


class Endless(io.RawIOBase):
    def readinto(self, buffer):
        return len(buffer)


def test_every_source_has_the_size_limit(cli, source, monkeypatch):
    monkeypatch.setattr(decoding, "LARGEST_FILE", len(BOOK))
    assert er.read_portfolio(source) == er.read_portfolio(io.StringIO(BOOK))
    source.write_text(BOOK + "\n")
    for large in (source, io.StringIO(BOOK + "\n"), Endless()):
        with pytest.raises(er.LimitError, match="larger than"):
            er.read_portfolio(large)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Endless()))
    run = cli("table", "-")
    assert run.code == 2 and "standard input is larger than" in run.err


def test_a_stream_is_read_to_its_end_or_not_at_all(monkeypatch):
    class Unready(io.BytesIO):
        def read(self, size):
            return super().read(size) or None

    monkeypatch.setattr(decoding, "_PIECE", 4)
    assert er.read_portfolio(io.BytesIO(BOOK.encode())) == er.Portfolio("0.1", 5)
    with pytest.raises(er.InputError, match="non-blocking"):
        er.read_portfolio(Unready(BOOK.encode()))


def in_little_memory(*arguments, piped=""):
    limited = ["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", *COMMAND, *arguments, "--at", "0"]
    run = subprocess.run(limited, input=piped, capture_output=True, text=True)
    return run.returncode, run.stdout + run.stderr


@linux
def test_reading_takes_no_more_memory_than_the_content(tmp_path):
    (empty := tmp_path / "empty.csv").touch()
    assert in_little_memory("table", empty) == (2, f"error: {empty} is empty\n")
    assert in_little_memory("table", "/dev/stdin", piped=BOOK) == (0, "at  sf\n0   0.1\n")
    assert in_little_memory("table", "/dev/zero") == (
        2,
        "error: out of memory: /dev/zero is too large to hold\n",
    )


def test_a_lack_of_memory_anywhere_is_a_limit(cli, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr(er.Model, "sf", exhaust)
    run = cli("table", "Poisson(1)", "--at", 0)
    assert run.code == 2 and run.err.startswith("error: out of memory")


def test_a_small_workbook_with_a_vast_sheet_is_loaded(tmp_path):
    """Older workbook readers allocate the whole rectangle, and abort the process."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["XFD1048576"] = "loss", 1
    book.save(path := tmp_path / "vast.xlsx")
    run = subprocess.run([*COMMAND, "table", path], capture_output=True, text=True)
    assert run.returncode == 2 and "row 1048576, column loss: the cell is empty" in run.stderr
