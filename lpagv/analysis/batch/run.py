"""Solves the cases of a study that the store does not have yet, holding only a few in memory at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, ExitStack

from lpagv import progress
from lpagv.analysis.batch.case import Case, failure
from lpagv.analysis.batch.places import Place
from lpagv.analysis.batch.store import Store
from lpagv.errors import SolverError
from lpagv.tables import Row


def _result(future: "Future[Row]") -> Row:
    if future.cancelled():
        raise SolverError("The cluster was lost. Finished cases are stored, so run the same command again.")
    error = future.exception()
    return failure(f"{type(error).__name__}: {error}") if error else future.result()


def run_missing(
    cases: Iterator[Case], total: int, store: Store, open_place: Callable[[], AbstractContextManager[Place]]
) -> int:
    """Returns how many cases it solved."""
    running: dict[Future[Row], tuple[str, Case]] = {}
    solved = reused = 0

    def collect(leave: int) -> None:
        nonlocal solved
        while len(running) > leave:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, case = running.pop(future)
                store.put(key, case.stamped(_result(future)))
                solved += 1
            progress.report(f"{solved + reused:,} of {total:,} cases", solved, total - reused)

    with ExitStack() as stack:
        place = None
        for case in cases:
            key = case.key
            if any(key == other for other, _ in running.values()) or case.is_answered_by(store.get(key)):
                reused += 1
                continue
            place = place or stack.enter_context(open_place())
            running[place.submit(case)] = key, case
            collect(leave=place.slots - 1)
        collect(leave=0)
    return solved
