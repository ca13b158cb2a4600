"""Gets a kernel its object files: from the cache, or from the compiler, here and in a second process."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from lpagv.compiled import cache
from lpagv.compiled.threads import CORES
from lpagv.compiled.units import Unit

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Compiling makes millions of objects that it keeps, and searching them for garbage takes time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # These two steps make all objects old, or the next search would come at once.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_collecting:
            gc.enable()


def _compiled_here(unit: Unit) -> bytes:
    from lpagv.compiled.translation import translate

    with _without_collecting():
        code = translate(unit)
    cache.write(unit.file_name, code)
    return code


def serve() -> None:
    """The second process. It leaves its result in the cache."""
    _compiled_here(pickle.load(sys.stdin.buffer))
    os._exit(0)  # taking Numba apart would only keep the first process waiting


def _compile_elsewhere(unit: Unit) -> None:
    """If that fails, the cache has nothing, and the unit is compiled here after all."""
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-c", _START, *sys.path], input=pickle.dumps(unit), capture_output=True
        )


def _object_file(unit: Unit) -> bytes:
    return cache.read(unit.file_name) or _compiled_here(unit)


def object_files(unit: Unit) -> list[bytes]:
    """Of a kernel's first unit, and of its second if it has one."""
    if not unit.apart:
        return [_object_file(unit)]
    second = unit.second()
    with ThreadPoolExecutor(1) as beside:
        if CORES > 1 and not (cache.read(unit.file_name) or cache.read(second.file_name)):
            beside.submit(_compile_elsewhere, second)
        first = _object_file(unit)
    return [first, _object_file(second)]
