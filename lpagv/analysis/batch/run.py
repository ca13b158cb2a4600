"""Solves the cases that the store lacks, a few at a time: on this machine, or on a Dask cluster.

On both, each runs in a `Worker`, so a case that crashes or hangs takes no other with it.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from math import inf
from typing import Any, NamedTuple

from lpagv import memory, progress
from lpagv.analysis.batch.case import Case, failure, solve_case
from lpagv.analysis.batch.store import Store
from lpagv.compiled.threads import CORES
from lpagv.errors import InputError, LimitError, SolverError
from lpagv.plant.variants import on_empty_aisles
from lpagv.solving.plan import Settings
from lpagv.tables import Json
from lpagv.worker import Worker

GRACE_SECONDS = 60.0  # past the time limit, for imports, compiling and a solver's last step
CONNECT_SECONDS = 30  # at the start, for the scheduler and then for a first worker
RETURN_SECONDS = 120  # in mid-run, for a worker to come back
_WATCH_SECONDS = 1.0
_ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
_one_thread_first = threading.Lock()


class Venue(NamedTuple):
    submit: Callable[[Case], "Future[Json]"]
    slots: int  # cases to have under way at a time
    watch: Callable[[], None] = lambda: None  # called while no case finishes; raises to end the run


class Workers:
    """Runs cases from any number of threads, as many at a time as fit in `budget` bytes."""

    def __init__(self, budget: int) -> None:
        self.budget, self._reserved, self._is_closed = budget, 0, False
        self._queue, self._changed = threading.Lock(), threading.Condition()
        self._by_thread: dict[int, Worker] = {}

    @contextmanager
    def _room_for(self, size: int) -> Iterator[None]:
        # Holding the queue while waiting keeps small cases from overtaking a large one for ever.
        with self._queue, self._changed:
            self._changed.wait_for(lambda: not self._reserved or self._reserved + size <= self.budget)
            self._reserved += size
        try:
            yield
        finally:
            with self._changed:
                self._reserved -= size
                self._changed.notify_all()

    def _call(self, work: Callable[[], Json], seconds: float) -> Json:
        thread = threading.get_ident()
        with self._changed:
            if self._is_closed:
                return failure("The run was stopped.")
            worker = self._by_thread[thread] = self._by_thread.get(thread) or Worker(_ONE_THREAD)
        try:
            return worker.call(work, seconds)
        except (TimeoutError, BrokenExecutor):
            with self._changed:
                self._by_thread.pop(thread).close()
            raise

    def run(self, work: Callable[[], Json], size: int, seconds: float = inf) -> Json:
        with self._room_for(size):
            for _ in range(2):  # the first death may not be this case's doing
                try:
                    return self._call(work, seconds)
                except TimeoutError:
                    return failure(f"It ran far past the time limit, and was stopped after {seconds:g} s.")
                except BrokenExecutor:
                    continue
        return failure("It killed its worker twice. Memory may have run out.")

    def solve(self, case: Case) -> Json:
        case = replace(case, max_memory=case.max_memory or self.budget)
        try:
            plan = Settings(case.method, case.time_limit, case.max_memory).plan(
                on_empty_aisles(case.scenario)
            )
        except LimitError as error:
            return failure(str(error))
        seconds = 3 * (case.time_limit or inf) + GRACE_SECONDS
        return self.run(partial(solve_case, case), plan.memory_bytes, seconds)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for worker in self._by_thread.values():
                worker.close()


@contextmanager
def on_this_machine(jobs: int | None, max_memory: int | None) -> Iterator[Venue]:
    workers, threads = Workers(memory.budget(max_memory)), ThreadPoolExecutor(jobs or CORES)
    try:
        yield Venue(lambda case: threads.submit(workers.solve, case), 2 * (jobs or CORES))
    finally:
        workers.close()
        threads.shutdown(cancel_futures=True)


@cache
def _workers_of_dask() -> Workers:
    """The threads of a Dask worker share them, and keep them between runs."""
    from distributed import get_worker

    return Workers(get_worker().memory_manager.memory_limit or memory.available())


def _solve_on_dask(case: Case) -> Json:
    with _one_thread_first:
        workers = _workers_of_dask()
    return workers.solve(case)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In a clone of lpagv, run: pip install ".[cluster]"'
        ) from error
    progress.report(f"Waiting up to {CONNECT_SECONDS} s for the scheduler")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}). Start one with: dask scheduler. With TLS, begin its "
            "address with tls://, and name the certificates under distributed.comm.tls in Dask's configuration."
        ) from error


@contextmanager
def on_cluster(address: str, jobs: int | None) -> Iterator[Venue]:
    def threads(within: float) -> int:
        try:
            if not client.nthreads():
                progress.report(f"Waiting up to {within:g} s for a worker")
                client.wait_for_workers(1, timeout=within)
            return int(sum(client.nthreads().values()))
        except Exception as error:  # Dask has many for a scheduler that is gone
            raise SolverError(
                f"The cluster at {address} has no worker, or does not answer. Start one with: dask worker {address}\n"
                "Finished cases are stored. Run the same command again to solve the rest."
            ) from error

    def watch() -> None:
        threads(RETURN_SECONDS)

    def submit(case: Case) -> "Future[Json]":
        if client.status != "running":
            watch()
        future: Future[Json] = executor.submit(_solve_on_dask, case)
        return future

    with _client(address) as client:
        executor = client.get_executor(pure=False)
        slots = 4 * threads(CONNECT_SECONDS)
        yield Venue(submit, jobs or slots, watch)


def _result(future: "Future[Json]") -> Json:
    error = CancelledError() if future.cancelled() else future.exception()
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
