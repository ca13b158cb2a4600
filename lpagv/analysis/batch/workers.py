"""Worker processes that can be lost or killed one at a time, without harm to the others.

Local runs and Dask workers use the same pool, so a case that crashes or hangs never takes a Dask worker down.
The standard library's pool would not do: one death breaks all of it, and it cannot stop a single task.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from lpagv.analysis.batch.case import Case, failure
from lpagv.tables import Json

GRACE_SECONDS = 60.0  # past the time limit, for imports, compiling and a solver's last step
_ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"


def _end_with(parent: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(0)


def serve(parent: int) -> None:
    """A worker's main loop. It ends when its parent does, even in the middle of a case.

    Standard input is read only between cases. On Windows, loading a native library can hang for as long as
    another thread is reading it.
    """
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a library's stray output cannot corrupt the results
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    try:
        while True:
            function, argument = pickle.load(sys.stdin.buffer)
            pickle.dump(function(argument), results)
            results.flush()
    except (EOFError, pickle.UnpicklingError, BrokenPipeError):  # the parent has gone
        os._exit(0)


class _Worker:
    def __init__(self) -> None:
        self.timed_out = False
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )

    def _expire(self) -> None:
        self.timed_out = True
        self.process.kill()

    def call(self, function: Callable[[Case], Json], case: Case, seconds: float) -> Json | None:
        """None where the process died."""
        assert self.process.stdin and self.process.stdout
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._expire)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump((function, case), self.process.stdin)
            self.process.stdin.flush()
            return dict(pickle.load(self.process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        finally:
            timer.cancel()

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:
            pass


class WorkerPool:
    """Runs cases from any number of threads, as many at a time as fit in `budget` bytes."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._reserved, self._closed = 0, False
        self._queue, self._changed = threading.Lock(), threading.Condition()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()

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

    def run(self, function: Callable[[Case], Json], case: Case, size: int) -> Json:
        seconds = 3 * (case.time_limit or float("inf")) + GRACE_SECONDS
        with self._room_for(size):
            for attempt in range(2):  # the first death may not be this case's doing
                with self._changed:
                    if self._closed:
                        return failure("The run was stopped.")
                    worker = self._idle.pop() if self._idle and not attempt else _Worker()
                    self._busy.add(worker)
                result = worker.call(function, case, seconds)
                with self._changed:
                    self._busy.remove(worker)
                    if result is not None and not self._closed:
                        self._idle.append(worker)
                        return result
                worker.end()
                if worker.timed_out:
                    return failure(f"It ran far past the time limit, and was stopped after {seconds:g} s.")
        return failure(
            f"It killed its worker twice (exit status {worker.process.returncode}). Memory may have run out."
        )

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().end()
