"""Imports point only downward."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import exactrisk

HEIGHT = {"cli": 7, "io": 6, "audit": 5, "symbolic": 5, "theory": 4, "models": 3, "kernels": 2, "numbers": 1}
PACKAGE = Path(exactrisk.__file__).parent


def test_no_folder_imports_from_a_higher_one():
    upward, seen = [], 0
    for path in PACKAGE.glob("*/**/*.py"):
        own = HEIGHT[path.relative_to(PACKAGE).parts[0]]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("exactrisk."):
                seen += 1
                if HEIGHT.get(node.module.split(".")[1], 0) > own:
                    upward.append((path.name, node.module))
    assert upward == [] and seen > 100


@pytest.mark.parametrize(
    "module", ["kernels.workers", "models.combinators.layer", "theory", "audit.judge", "testing"]
)
def test_a_module_can_be_the_first_import(module):
    code = f"import exactrisk.{module}; from exactrisk import *; print(Poisson(2).mean(), theory.__name__)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == "2 exactrisk.theory\n"


def test_the_package_lists_its_names():
    assert {"Poisson", "symbolic", "__version__"} <= set(dir(exactrisk)) and not hasattr(exactrisk, "Poison")
