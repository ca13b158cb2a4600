"""The threads that run kernels.

Kernels release the interpreter's lock and run on plain threads. Numba's own parallel runtime would hang a
forked child, abort when two threads solve at once, and spin while idle.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

_SHARED_STATES = 50_000  # for less, waking a thread costs more than it saves
_TURNS = 15  # the spans that each further thread adds


def _cores() -> int:
    """As many as NUMBA_NUM_THREADS says, or else as this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    if asked.isdecimal():
        return max(int(asked), 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


CORES = _cores()


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(max(CORES - 1, 1), "lpagv")


_pool: ThreadPoolExecutor
_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)  # a child has none of its parent's threads


def threads_for(states: int) -> int:
    return CORES if states > _SHARED_STATES else 1


def spans(count: int, parts: int) -> list[tuple[int, int]]:
    """`range(count)` in nearly equal parts."""
    cuts = np.linspace(0, count, parts + 1).astype(int).tolist()
    return list(pairwise(cuts))


def short_spans(states: int) -> list[tuple[int, int]]:
    """Several for each thread, since some states take far longer than others."""
    return spans(states, 1 + _TURNS * (threads_for(states) - 1))


def side_by_side(work: Callable[..., object], jobs: Sequence[Sequence[object]]) -> None:
    """Call `work` with each job's arguments. The caller works too, so it never waits for a thread to start."""
    waiting = iter(jobs)

    def drain() -> None:
        for job in waiting:
            work(*job)

    helpers = [_pool.submit(drain) for _ in range(min(CORES, len(jobs)) - 1)]
    try:
        drain()
    finally:
        list(waiting)  # after an error or Ctrl-C, nothing more is begun
        started = [helper for helper in helpers if not helper.cancel()]
        for helper in started:
            helper.exception()  # which waits for it
    for helper in started:
        helper.result()
