"""`exactrisk reproduce`."""

from typing import TYPE_CHECKING, Annotated

import typer

from exactrisk.audit.papers import PAPERS
from exactrisk.cli.options import Digits, Format, FormatChoice, Output
from exactrisk.cli.terminal import emit
from exactrisk.errors import InputError
from exactrisk.io.output import csv_table, json_document, text_table
from exactrisk.numbers.exact import shorten, to_integer
from exactrisk.suggest import did_you_mean

if TYPE_CHECKING:
    from exactrisk.audit.papers.section import Section

EXAMPLES = """Examples:

\b
  exactrisk reproduce
  exactrisk reproduce vernic-dhaene-sundt-2009 --format csv
"""


def _sections(paper: str, digits: int) -> "list[Section]":
    # Imported here, as no other command should wait for the papers.
    from exactrisk.audit.papers import (
        kaas_goovaerts_1986,
        sundt_1982,
        sundt_dhaene_1995,
        vernic_dhaene_sundt_2009,
        zazanis_2005,
    )

    recompute = {
        "kaas-goovaerts-1986": kaas_goovaerts_1986.sections,
        "sundt-1982": sundt_1982.sections,
        "sundt-dhaene-1995": sundt_dhaene_1995.sections,
        "vernic-dhaene-sundt-2009": vernic_dhaene_sundt_2009.sections,
        "zazanis-2005": zazanis_2005.sections,
    }
    return recompute[paper](digits)


def reproduce(
    paper: Annotated[str | None, typer.Argument(help="Without it, the papers are listed.")] = None,
    digits: Digits = "12",
    output_format: FormatChoice = Format.text,
    output: Output = None,
) -> None:
    """Recompute a paper's tables beside the printed values, and mark each disagreement."""
    if paper is None:
        emit(
            text_table([{"name": name, "about": about} for name, about in PAPERS.items()], heading=False),
            output,
        )
        return
    if paper not in PAPERS:
        raise InputError(f"there is no paper {shorten(paper)!r}{did_you_mean(paper, PAPERS)}")
    sections = _sections(paper, to_integer(digits, "digits", 1, 1000))
    rows = [{"table": section.title.partition(":")[0], **row} for section in sections for row in section.rows]
    if output_format is Format.json:
        notes = {section.title: f"{section.tally} {section.note}".strip() for section in sections}
        emit(json_document({"paper": paper, "tables": notes, "rows": rows}), output)
    elif output_format is Format.csv:
        emit(csv_table(rows), output)
    else:
        parts = [
            [s.title + "\n", text_table(s.rows), *(f"{line}\n" for line in (s.tally, s.note) if line)]
            for s in sections
        ]
        emit("\n".join("".join(part) for part in parts), output)
