"""Has Numba compile a kernel, and keep it in its cache."""

import hashlib
from functools import cache, partial
from pathlib import Path
from typing import Any, get_type_hints

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from lpagv import progress
from lpagv.compiled.references import CHECKS_INDICES, OPTIONS
from lpagv.compiled.sources import (
    Function,
    Functions,
    called_once,
    calling,
    digest_of,
    functions_of,
    liberties_of,
    name_of,
)

_THIS_CODE = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]


class _Telling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        progress.report(progress.COMPILING)

    on_end = on_start


def _options(function: Function, inlined: Functions) -> dict[str, Any]:
    """Left to itself, LLVM inlines too little, and the event loop takes half as long again."""
    return {**OPTIONS, "fastmath": liberties_of(function) or False, "forceinline": function in inlined}


def _named(function: Function, *depends_on: object) -> Function:
    """Numba knows machine code by its function's name and file, and would miss a change in what that calls."""
    digest = hashlib.sha256(repr(depends_on).encode()).hexdigest()[:20]
    function.__qualname__ = f"{function.__name__.strip('<>')}_{digest}"
    return function


def _copy(function: Function, left_out: Functions, inlined: Functions, *depends_on: object) -> Function:
    # Only what a function calls makes a difference to it, so kernels can share its machine code.
    copy = calling(
        function, lambda called: _stand_in(called, left_out.intersection(functions_of(called)), inlined)
    )
    return _named(copy, digest_of(function), sorted(map(name_of, left_out)), *depends_on)


@register_jitable(**OPTIONS)  # type: ignore[untyped-decorator]
def _fail() -> None:
    raise RuntimeError("A function was called that was left out of the compiled code.")


def _error_for(function: Function) -> Function:
    """It returns the type of the function's annotation: None, a whole number, or a named tuple of numbers."""
    kind = get_type_hints(function)["return"]
    nothing = np.int64(0) if kind is int else kind(*(item() for item in get_type_hints(kind).values()))

    def error(*arguments: Any) -> Any:
        _fail()
        return nothing

    return _named(error, name_of(function))


@cache
def _stand_in(function: Function, left_out: Functions, inlined: Functions) -> Function:
    """What compiled code calls in the function's place."""

    def stand_in() -> None: ...

    body = cache(lambda: _error_for(function) if function in left_out else _copy(function, left_out, inlined))
    overload(stand_in, jit_options=_options(function, inlined), strict=False)(lambda *_: body())
    return stand_in


def _checksum(folder: Path, name: str) -> bytes:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob(f"*{name}*.nb[ic]"))))).digest()


def _through_the_cache(entry: Function, signature: tuple[Any, ...], jit: Function) -> Function:
    """Numba would run whatever it finds there, so a checksum beside its files vouches for them."""
    uncompiled = jit(cache=True)(entry)
    folder, name = Path(uncompiled.stats.cache_path), entry.__qualname__
    seal = folder / f"{name}.sha256"
    sealed = seal.exists() and seal.read_bytes()
    if sealed != _checksum(folder, name):
        uncompiled.recompile()  # which makes it forget them
    compiled: Function = jit([signature], cache=True)(entry)
    if sealed != (checksum := _checksum(folder, name)):
        seal.write_bytes(checksum)
    return compiled


@cache
def jitted(kernel: Function, left_out: Functions, signature: tuple[Any, ...]) -> Function:
    """Each signature has files of its own, so processes that compile at once cannot mix them up."""
    inlined = called_once(kernel)
    entry = _copy(kernel, left_out, inlined, _THIS_CODE, CHECKS_INDICES, list(map(str, signature)))
    jit: Function = partial(numba.njit, nogil=True, **_options(kernel, inlined))
    with event.install_listener("numba:compile", _Telling()):
        try:
            return _through_the_cache(entry, signature, jit)
        except (OSError, RuntimeError):  # the disk is full, or no folder may be written to
            compiled: Function = jit([signature])(entry)
            return compiled
