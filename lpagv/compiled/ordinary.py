"""Compiles a kernel in Numba's ordinary way, through its public names alone. It is for when `translation` fails."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from lpagv.compiled.sources import Function, calling, digest_of, liberties_of

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def _options(function: Function) -> dict[str, Any]:
    return _OPTIONS | {"fastmath": liberties_of(function)}


@cache
def _called(function: Function) -> Any:
    return numba.njit(**_options(function))(calling(function, _called))


@cache
def jitted(kernel: Function) -> Callable[..., Any]:
    copy = calling(kernel, _called)
    # Numba's cache looks at the kernel's name and file alone, and would miss a change in what it calls.
    copy.__qualname__ += f"_{digest_of(kernel)}"
    compiled: Callable[..., Any]
    try:
        compiled = numba.njit(cache=True, **_options(kernel))(copy)
    except RuntimeError:  # it has no folder to write to
        compiled = numba.njit(**_options(kernel))(copy)
    return compiled
