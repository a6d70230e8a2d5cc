"""How the command behaves around its results: files, pipes, signals and terminals."""

import csv
import io
import os
import signal
import subprocess
import sys
import threading

import pytest

import exactrisk as er
from exactrisk import progress
from exactrisk.numbers.effort import Effort

COMMAND = [sys.executable, "-m", "exactrisk"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")


def test_output_is_whole_or_nothing(cli, tmp_path, monkeypatch):
    path = tmp_path / "out.txt"
    assert cli("table", "gerber", "--at", 5, "-o", path) == (0, "", "")
    assert (before := path.read_text()) == cli("table", "gerber", "--at", 5).out
    assert cli("table", "Poisson(-1)", "-o", path).code == 2

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert "No space" in cli("table", "gerber", "--at", 6, "-o", path).err
    assert path.read_text() == before and os.listdir(tmp_path) == ["out.txt"]


def test_output_is_refused_where_it_cannot_go(cli, tmp_path):
    (path := tmp_path / "book.csv").write_text("q,amount\n0.1,5\n")
    assert "is a folder" in cli("summary", path, "-o", tmp_path).err
    assert "does not exist" in cli("summary", path, "-o", tmp_path / "no" / "out").err


@posix
def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*COMMAND, "table", "gerber"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, b"")


@posix
def test_ctrl_c_stops_without_a_traceback(tmp_path):
    os.mkfifo(path := tmp_path / "book.csv")
    # A test run in the background would pass on an ignored signal.
    start = "import signal as s; s.signal(s.SIGINT, s.default_int_handler); import exactrisk.cli.main as m; m.main()"
    command = [sys.executable, "-c", start, "summary", path]
    # Opening the pipe waits until the command is reading it.
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process, open(path, "w"):
        process.send_signal(signal.SIGINT)
        assert (process.wait(10), process.stderr.read()) == (-signal.SIGINT, b"")


def test_a_narrow_terminal_keeps_every_digit(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    assert str(er.Poisson(1).sf(3)) in cli("table", "Poisson(1)", "--at", 3).out


def test_user_text_stays_text(cli, tmp_path):
    (path := tmp_path / "book.csv").write_text("=1+1,[bold]x\x1b[2J,q,amount\na,b,0.1,5\n")
    rows = csv.DictReader(cli("summary", path, "--format", "csv").out.splitlines())
    assert {row["quantity"]: row["value"] for row in rows}["not_used"].startswith("'=1+1")
    assert r"=1+1, [bold]x\x1b[2J" in cli("summary", path).out
    enclosure = er.read_portfolio(io.StringIO("q,amount\n0.1,5\n"), unit=2)
    assert enclosure._repr_html_().startswith("<code>&lt;Portfolio")


def test_the_bar_shows_its_label_as_text(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    with progress.showing(True, "[/bold]"):
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.join(10)
    out, err = capsys.readouterr()
    assert out == "" and "[/bold]" in err


def test_the_bar_shows_a_percentage_of_known_work(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    counter = [10]
    with progress.tracking(lambda: counter[0], 8), progress.tracking(lambda: counter[0], 4):
        counter[0] += 2
        with progress.showing(True):
            for thread in threading.enumerate():
                if isinstance(thread, threading.Timer):
                    thread.join(10)
    assert "25%" in capsys.readouterr().err and progress.percent_done() is None


def test_a_window_tells_how_far_it_is(monkeypatch):
    seen = []
    spend = Effort.spend
    monkeypatch.setattr(Effort, "spend", lambda *call: (spend(*call), seen.append(progress.percent_done())))
    claims = er.Discrete(dict.fromkeys(range(1, 201), "1/200"))
    er.Compound(er.Poisson(10), claims).pmf(range(4000), method="windows")
    known = [percent for percent in seen if percent is not None]
    assert known == sorted(known) and known[0] < 20 and known[len(known) // 2] < 70 < known[-1] <= 99


@pytest.mark.parametrize("command", ["summary", "table", "check", "compare"])
def test_help_and_a_missing_model(cli, command):
    """Both crash where Typer is too old for Click."""
    assert "--life-table" in cli(command, "--help").out
    run = cli(command)
    assert run.code == 2 and "Missing argument" in run.err
