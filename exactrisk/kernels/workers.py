"""Independent windows on the caller's executor. Only integers and pickled laws travel."""

import pickle
from collections.abc import Iterator, Sequence

from flint import fmpz_poly

from exactrisk.kernels.node import Node
from exactrisk.kernels.view import Plan, compute_window
from exactrisk.kernels.window import Window
from exactrisk.numbers.context import waiting
from exactrisk.numbers.effort import Effort, Ledger, attempting
from exactrisk.numbers.real import Imprecise

# A smaller window is done sooner than it is sent.
_WORTH_SENDING = 200_000

Sent = tuple[list[int], int, int, float]


def _attempt(node: Node, plan: Plan, effort: Effort) -> Window | None:
    try:
        return compute_window(node, plan, effort)
    except Imprecise:
        return None


def _in_worker(law: bytes, plan: Plan, bits: int) -> Sent | None:
    with attempting(effort := Effort(bits, ledger=Ledger(is_binding=False))):
        window = _attempt(pickle.loads(law), plan, effort)
    if window is None:
        return None
    return list(map(int, window.cells.coeffs())), window.offset, window.beyond, effort.ledger.seconds


def _pickled(node: Node) -> bytes | None:
    """None for the laws that grids make, whose masses live in this process."""
    try:
        return pickle.dumps(node)
    except (TypeError, AttributeError, pickle.PicklingError):
        return None


def compute_windows(node: Node, plans: Sequence[Plan], effort: Effort) -> Iterator[Window | None]:
    """Each plan's window, or None where a ball was too wide. Where it is computed changes no bit of it."""
    executor, is_large = effort.executor, sum(plan.cost > _WORTH_SENDING for plan in plans) > 1
    if executor is None or not is_large or (law := _pickled(node)) is None:
        yield from (_attempt(node, plan, effort) for plan in plans)
        return
    futures = {
        i: executor.submit(_in_worker, law, plans[i], effort.bits)
        for i in sorted(range(len(plans)), key=lambda i: -plans[i].cost)
    }
    try:
        for i in range(len(plans)):
            with waiting():
                sent = futures.pop(i).result()
            effort.spend(sent[3] if sent else 0)
            yield Window(fmpz_poly(sent[0]), sent[1], sent[2]) if sent else None
    finally:
        for future in futures.values():
            future.cancel()
