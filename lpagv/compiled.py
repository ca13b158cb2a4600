"""Numba kernels, their cache, and the threads that run them.

Kernels release the interpreter's lock and run on plain threads. Numba's own parallel runtime would hang a
forked child, abort when two threads solve at once, and spin while idle.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from inspect import getmembers, isfunction
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

CORES = int(numba.config.NUMBA_NUM_THREADS)
_SHARED_STATES = 50_000  # for less, waking a thread costs more than it saves


def _sources_digest(name: str) -> str:
    """Of a module, and of all that it takes from the package, directly or not."""
    found, pending = set(), {name}
    while pending:
        module = pending.pop()
        found.add(module)
        for value in list(vars(sys.modules[module]).values()):
            source = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
            if str(source).startswith("lpagv.") and source not in found:
                pending.add(source)
    files = (Path(str(sys.modules[module].__file__)) for module in sorted(found))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """A damaged cache or a full disk costs a compilation, and no more."""

    def _index_key(self, *arguments: object) -> object:
        """Numba looks at the kernel's own file alone, and would miss a change in what it calls."""
        return super()._index_key(*arguments), _sources_digest(self._py_func.__module__)

    def load_overload(self, signature: object, context: object) -> Any:
        """Numba would first import all that it needs to compile, which costs a sixth of a large solve."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling fails in many ways
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(**options: object) -> Callable[[_Function], _Function]:
    def compile_(function: _Function) -> _Function:
        compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        with suppress(RuntimeError):  # a read-only install, and no writable home either
            compiled._cache = _Cache(function)  # noqa: SLF001 (Numba has no option for the cache's class)
        return cast(_Function, compiled)

    return compile_


def inner(function: _Function) -> _Function:
    """Lets kernels call a function that allocates nothing. From Python it still runs as it is."""
    # A wrapper for calls from C would hold a second copy of the code, and take as long again to compile.
    register_jitable(_nrt=False, error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)
    return function


def outlined(function: _Function) -> _Function:
    """As `inner`, for a large function that is called seldom. Its code is not copied into each caller."""
    register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function)
    return function


def inner_functions_of(*modules: ModuleType) -> None:
    """Mark every function that these modules define as `inner`."""
    for module in modules:
        for _, function in getmembers(module, isfunction):
            if function.__module__ == module.__name__:
                inner(function)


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
        wait(started)
    for helper in started:
        helper.result()
