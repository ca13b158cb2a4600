"""Where cases run: on this machine, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

from lpagv import memory
from lpagv.analysis.batch.case import Case, failure, solve_case
from lpagv.analysis.batch.cluster import Cluster
from lpagv.analysis.batch.workers import WorkerPool
from lpagv.errors import LimitError
from lpagv.solving.plan import check
from lpagv.tables import Json

_cluster_lock = threading.Lock()
_cluster_pools: list[WorkerPool] = []  # a Dask worker's one pool, shared by its threads and kept between runs


class Venue(NamedTuple):
    submit: Callable[[Case], "Future[Json]"]
    slots: int  # cases to have under way at a time
    watch: Callable[[], None] = lambda: None  # called while no case finishes; raises to end the run


def _run_in(pool: WorkerPool, case: Case) -> Json:
    case = replace(case, max_memory=case.max_memory or pool.budget)
    try:
        plan = check(
            case.scenario, method=case.method, time_limit=case.time_limit, max_memory=case.max_memory
        )
    except LimitError as error:
        return failure(str(error))
    return pool.run(solve_case, case, plan.memory_bytes)


@contextmanager
def this_machine(jobs: int | None, max_memory: int | None) -> Iterator[Venue]:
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
def cluster(address: str, jobs: int | None) -> Iterator[Venue]:
    with closing(Cluster(address, _run_on_dask_worker)) as dask:
        threads = dask.wait_for_threads()
        yield Venue(dask.submit, jobs or 4 * threads, dask.watch)
