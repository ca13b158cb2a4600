"""A process of its own, for work that may crash, or may have to be stopped in the middle of a library's call."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import psutil
from loky import ProcessPoolExecutor

_Result = TypeVar("_Result")


def _start(parent: int) -> None:
    """Ctrl-C is for the parent to handle. If that is killed, this process ends too."""

    def end_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


class Worker:
    """A pool of just one, since a process that dies breaks all of its pool."""

    def __init__(self, environment: dict[str, str] | None = None) -> None:
        multiprocessing.current_process().daemon = False  # as a pool's or Dask's is, which could start none
        self._pool = ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),), env=environment)

    def call(self, work: Callable[[], _Result], seconds: float) -> _Result:
        """Raises what the work raises, `TimeoutError`, or `BrokenExecutor` if the process dies."""
        result: _Result = self._pool.submit(work).result(min(seconds, threading.TIMEOUT_MAX))
        return result

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
