"""A progress bar on stderr that shows itself only once work has gone on for a while."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_DELAY_SECONDS = 1.5
# The work of a step is an estimate, so a step that is still running never reads as complete.
_MOST_PERCENT = 99

# The steps of known work that are running, outermost first. Each tells the share that it has done.
_steps: list[Callable[[], float]] = []


@contextmanager
def tracking(counter: Callable[[], float], work: float) -> Iterator[None]:
    """For a step during which the counter will rise by about `work`."""
    start = counter()

    def share() -> float:
        return (counter() - start) / work

    if is_known := 0 < work < math.inf:
        _steps.append(share)
    try:
        yield
    finally:
        if is_known:
            _steps.remove(share)


def percent_done() -> float | None:
    """Of the outermost step of known work, if one is running."""
    return next((min(100 * share(), _MOST_PERCENT) for share in _steps[:1]), None)


class Bar:
    """It shows the time, and the percentage of a step whose work is known. Between such steps it pulses."""

    def __init__(self, label: str) -> None:
        self._label, self._shown, self._lock = label, list[Any](), threading.Lock()
        self._timer = threading.Timer(_DELAY_SECONDS, self._show)
        self._timer.daemon = True
        self._timer.start()

    def _show(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        class Polling(Progress):
            def get_renderables(self) -> Iterable[Any]:
                percent = percent_done()
                for task in self.tasks:
                    task.total, task.completed = (None, 0) if percent is None else (100, percent)
                return super().get_renderables()

        with self._lock:
            if self._timer.finished.is_set():
                return
            label = TextColumn("{task.description}", markup=False)
            columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            bar = Polling(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(self._label, total=None)
            bar.start()
            # Ctrl-C may end the process at once, with no chance to bring the cursor back.
            bar.console.show_cursor(True)
            self._shown.append(bar)

    def close(self) -> None:
        with self._lock:
            self._timer.cancel()
            while self._shown:
                self._shown.pop().stop()


@contextmanager
def showing(wanted: bool, label: str = "proving digits") -> Iterator[None]:
    bar = Bar(label) if wanted else None
    try:
        yield
    finally:
        if bar is not None:
            bar.close()
