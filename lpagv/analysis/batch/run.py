"""Solves the cases of a study that the store does not have yet, holding only a few in memory at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, ExitStack

from lpagv import progress
from lpagv.analysis.batch.case import Case, failure
from lpagv.analysis.batch.places import Venue
from lpagv.analysis.batch.store import Store
from lpagv.tables import Json

_WATCH_SECONDS = 1.0


def _result(future: "Future[Json]") -> Json:
    error = future.exception()
    return failure(f"{type(error).__name__}: {error}") if error else future.result()


def run_missing(
    cases: Iterator[Case], total: int, store: Store, open_place: Callable[[], AbstractContextManager[Venue]]
) -> int:
    """Returns how many cases it solved."""
    running: dict[Future[Json], tuple[str, Case]] = {}
    solved = reused = 0

    def collect(place: Venue, leave: int) -> None:
        nonlocal solved
        while len(running) > leave:
            finished = wait(running, _WATCH_SECONDS, FIRST_COMPLETED).done
            for future in finished:
                key, case = running.pop(future)
                store.put(key, case.stamped(_result(future)))
                solved += 1
            progress.report(f"{solved + reused:,} of {total:,} cases", solved, total - reused)
            if not finished:
                place.watch()

    with ExitStack() as stack:
        place = None
        for case in cases:
            key = case.key
            if any(key == other for other, _ in running.values()) or case.is_answered_by(store.get(key)):
                reused += 1
                continue
            place = place or stack.enter_context(open_place())
            running[place.submit(case)] = key, case
            collect(place, leave=place.slots - 1)
        if place:
            collect(place, leave=0)
    return solved
