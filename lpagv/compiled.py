"""Numba, with a cache where there is a place for one."""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

CORES = int(numba.config.NUMBA_NUM_THREADS)
prange: Callable[..., Iterable[int]] = numba.prange


def _skip_blas_probe() -> None:
    """Numba imports scipy.linalg just to choose how it would convolve, which costs a tenth of a large solve."""
    probe = "scipy.linalg.cython_blas"
    if probe not in sys.modules:
        sys.modules[probe] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                import_module("numba.np.arraymath")
        finally:
            del sys.modules[probe]


_skip_blas_probe()


def kernel(**options: object) -> Callable[[_Function], _Function]:
    def compile_(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, error_model="numpy", **options)(function))
        except RuntimeError:  # a read-only install, and no writable home either
            return cast(_Function, numba.njit(error_model="numpy", **options)(function))

    return compile_


def use_threads(states: int) -> int:
    """All cores for large work. For small work, waking a thread costs more than it saves."""
    count = CORES if states > 50_000 else 1
    numba.set_num_threads(count)
    return count
