"""`reproduce` recomputes the tables of the papers, and marks their wrong entries."""

import csv

import pytest


def test_the_worked_examples(cli):
    assert "1.5615528" in cli("reproduce", "sundt-1982", "--digits", 8).out
    assert "3  0.4375   0.4375  0.4375  0" in cli("reproduce", "sundt-dhaene-1995").out


@pytest.mark.parametrize(
    ("paper", "entries", "wrong"), [("kaas-goovaerts-1986", 145, 23), ("zazanis-2005", 42, 14)]
)
def test_wrong_entries_are_marked(cli, paper, entries, wrong):
    marks = [
        row["agrees"]
        for row in csv.DictReader(
            cli("reproduce", paper, "--digits", "5", "--format", "csv").out.splitlines()
        )
    ]
    assert (len(marks), marks.count("NO")) == (entries, wrong)
