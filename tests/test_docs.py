"""Every example in the manual and the docstrings runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import exactrisk

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(exactrisk.__path__, "exactrisk.")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def test_the_pages_and_their_examples_are_found():
    """Else the tests below would be skipped."""
    assert len(pages_with("python")) >= 10 and len(pages_with("console")) >= 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_stands_where_it_would_not_run(page):
    for prompt, language in ((">>> ", "python"), ("$ ", "console")):
        pattern = re.compile(rf"^\s*{re.escape(prompt)}", re.MULTILINE)
        assert len(pattern.findall(page.read_text())) == len(pattern.findall("".join(blocks(page, language))))
        assert [block for block in blocks(page, language) if not block.startswith(prompt)] == []


@pytest.mark.parametrize("page", pages_with("python"), ids=lambda page: page.name)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "python")), {}, page.name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert result.failed == 0 and result.attempted > 0


@pytest.mark.parametrize("page", pages_with("console"), ids=lambda page: page.name)
def test_shell_examples(page, cli, tmp_path, monkeypatch):
    """`$ cat FILE` shows a file, and so creates it; a line of dots stands for any lines."""
    monkeypatch.chdir(tmp_path)
    for step in "".join(blocks(page, "console")).split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        program, *arguments = shlex.split(command)
        if program == "cat":
            Path(arguments[0]).write_text(shown)
        else:
            run = cli(*arguments)
            assert doctest.OutputChecker().check_output(shown, run.err + run.out, doctest.ELLIPSIS), run


def test_docstring_examples():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.failed for result in results) == 0 and sum(result.attempted for result in results) > 15


def test_links_lead_somewhere():
    links = [
        (page, target) for page in PAGES for target in re.findall(r"\]\(([\w./-]+\.md)", page.read_text())
    ]
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []
    assert len(links) > len(PAGES)
