"""Solves the cases that the store does not have yet, a few at a time: on this machine, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

from lpagv import memory, progress
from lpagv.analysis.batch.case import Case, failure, solve_case
from lpagv.analysis.batch.cluster import Cluster
from lpagv.analysis.batch.store import Store
from lpagv.analysis.batch.workers import WorkerPool
from lpagv.errors import LimitError
from lpagv.solving.plan import Settings
from lpagv.tables import Json

_cluster_lock = threading.Lock()
_cluster_pools: list[WorkerPool] = []  # a Dask worker's one pool, shared by its threads and kept between runs

_WATCH_SECONDS = 1.0


class Venue(NamedTuple):
    submit: Callable[[Case], "Future[Json]"]
    slots: int  # cases to have under way at a time
    watch: Callable[[], None] = lambda: None  # called while no case finishes; raises to end the run


def _run_in(pool: WorkerPool, case: Case) -> Json:
    case = replace(case, max_memory=case.max_memory or pool.budget)
    try:
        plan = Settings(case.method, case.time_limit, case.max_memory).plan(case.scenario)
    except LimitError as error:
        return failure(str(error))
    return pool.run(solve_case, case, plan.memory_bytes)


@contextmanager
def on_this_machine(jobs: int | None, max_memory: int | None) -> Iterator[Venue]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool, threads = WorkerPool(memory.budget(max_memory)), ThreadPoolExecutor(jobs or cores)
    try:
        yield Venue(lambda case: threads.submit(_run_in, pool, case), 2 * (jobs or cores))
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


def _run_on_dask_worker(case: Case) -> Json:
    from distributed import get_worker

    with _cluster_lock:
        if not _cluster_pools:
            _cluster_pools.append(WorkerPool(get_worker().memory_manager.memory_limit or memory.available()))
    return _run_in(_cluster_pools[0], case)


@contextmanager
def on_cluster(address: str, jobs: int | None) -> Iterator[Venue]:
    with closing(Cluster(address, _run_on_dask_worker)) as dask:
        threads = dask.wait_for_threads()
        yield Venue(dask.submit, jobs or 4 * threads, dask.watch)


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
