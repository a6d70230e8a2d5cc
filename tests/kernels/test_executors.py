"""Work on an executor gives the same bits as work in one process."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from operator import methodcaller

import pytest

import exactrisk as er

TEXT = "Compound(Poisson(900), Discrete({1: 1/3, 7: 2/3}))"
POINTS = range(0, 12_000, 2)


class Counting(ThreadPoolExecutor):
    sent = 0

    def submit(self, *arguments):
        self.sent += 1
        return super().submit(*arguments)


def intervals(values):
    return [(value.lower, value.upper) for value in values[::97]]


@pytest.fixture(scope="module")
def alone():
    return intervals(er.parse_model(TEXT).sf(POINTS))


def test_threads_take_the_tilts_and_do_not_deadlock(alone):
    with Counting(2) as threads:
        assert intervals(er.parse_model(TEXT).sf(POINTS, executor=threads)) == alone
    assert threads.sent > 1


def test_processes_take_tilts_and_batches_of_models(alone):
    models = [er.Compound(er.Poisson(mean), er.Geometric(0.5)) for mean in (5, 50)]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert intervals(er.parse_model(TEXT).sf(POINTS, executor=pool)) == alone
        tails = list(pool.map(methodcaller("sf", 300), models))
    assert list(map(str, tails)) == [str(model.sf(300)) for model in models]


def test_jobs_change_no_output():
    command = [sys.executable, "-m", "exactrisk", "table", TEXT, "--at", "0:12000:2", "--digits", "12"]
    one, two = (subprocess.run([*command, "--jobs", n], capture_output=True, check=True) for n in "12")
    assert one.stdout == two.stdout and len(one.stdout.splitlines()) > 6000 and not two.stderr


def test_something_else_is_refused():
    with pytest.raises(er.InputError, match="executor must be"):
        er.Poisson(1).sf(1, executor=2)
