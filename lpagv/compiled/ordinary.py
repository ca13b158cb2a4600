"""Compiles a kernel in Numba's ordinary way, through what Numba documents. It is for when `translation` fails."""

from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from lpagv.compiled.sources import Function, calling, digest_of, liberties_of


@cache
def _without_allocation() -> dict[str, bool]:
    """The option that spares the counting of references to arrays, if Numba still knows it."""
    try:
        numba.njit("void()", _nrt=False)(lambda: None)
    except (KeyError, NameError, TypeError):
        return {}
    return {"_nrt": False}


def _options(function: Function) -> dict[str, Any]:
    return {"error_model": "numpy", "fastmath": liberties_of(function) or False, **_without_allocation()}


@cache
def _called(function: Function) -> Any:
    return register_jitable(**_options(function))(calling(function, _called))


@cache
def jitted(kernel: Function) -> Function:
    copy = calling(kernel, _called)
    # Numba's cache looks at the kernel's name and file alone, and would miss a change in what it calls.
    copy.__qualname__ += f"_{digest_of(kernel)}"
    compiled: Function
    try:
        compiled = numba.njit(nogil=True, cache=True, **_options(kernel))(copy)
    except RuntimeError:  # it has no folder to write to
        compiled = numba.njit(nogil=True, **_options(kernel))(copy)
    return compiled
