"""Imports point only downward, and never in a circle."""

import subprocess
import sys
from pathlib import Path

import pytest
from import_graph import Package, find_circle, upward_imports

import exactrisk

# From the lowest up. A module may import from its own line and from those before it.
LAYERS = [
    "exactrisk display errors limits progress stored suggest",
    "numbers",
    "kernels",
    "models.core",
    "models.families",
    "models.combinators",
    "models.routes",
    "models",
    "theory",
    "audit symbolic",
    "io",
    "_public testing",
    "cli",
    "__main__",
]

# The two exceptions. Both reach upward, but only when a user asks for a name or opens a pickle.
LOADING_BY_NAME = {
    "exactrisk": "loads the exported names at first use",
    "exactrisk.stored": "finds the classes that pickles name",
}


def full_name(name):
    return name if name == "exactrisk" else f"exactrisk.{name}"


@pytest.fixture(scope="module")
def package():
    return Package(Path(exactrisk.__file__).parent, lazy="exactrisk._public")


@pytest.fixture(scope="module")
def graph(package):
    found = package.graph()
    # The lazy loader's import for type checkers. Whoever takes a name through it counts as importing `_public`.
    found["exactrisk"].remove("exactrisk._public")
    assert sum(map(len, found.values())) > 1000
    return found


def test_no_module_imports_from_a_higher_layer(graph):
    assert upward_imports(graph, [map(full_name, line.split()) for line in LAYERS]) == []


def test_no_modules_import_each_other_in_a_circle(graph):
    circle = find_circle(graph)
    assert circle is None, " imports ".join(circle)


def test_every_import_names_a_module_that_exists(graph):
    assert set().union(*graph.values()) - graph.keys() == set()


def test_only_the_two_exceptions_load_modules_by_name(package):
    assert package.loading_by_name() == LOADING_BY_NAME.keys()


@pytest.mark.parametrize(
    "module", ["kernels.workers", "models.combinators.layer", "theory", "audit.judge", "testing"]
)
def test_a_module_can_be_the_first_import(module):
    code = f"import exactrisk.{module}; from exactrisk import *; print(Poisson(2).mean(), theory.__name__)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == "2 exactrisk.theory\n"


def test_the_package_lists_its_names():
    assert {"Poisson", "symbolic", "__version__"} <= set(dir(exactrisk)) and not hasattr(exactrisk, "Poison")
