import os
from typing import NamedTuple

import pytest

from exactrisk.cli.main import main

# The workers inherit this. They fill the cores already, and NumPy's threads would only wait on each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run
