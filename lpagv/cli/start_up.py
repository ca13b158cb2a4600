"""Spares a command the work at its start and its end that it has no use for. The Python API does none of this."""

import atexit
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader

# PuLP 4 imports the first, to read the logs of solvers. Numba and openpyxl import the next two, and SciPy the others,
# mostly by asking NumPy for all names. Together they take a third of a small solve.
_SELDOM_USED = (
    "orloge",
    "yaml",
    "PIL.Image",
    "numpy.f2py",
    "numpy.testing",
    "numpy.polynomial",
    "numpy.fft",
    "pydoc",
)


class _Deferring:
    """Lets those modules be imported as ever, but runs their code only once one of their names is asked for."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _SELDOM_USED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def spare_the_libraries() -> None:
    """To be called before any of them is imported."""
    # The threads of OpenBLAS would spin while the other libraries load, and our matrices are too small to share.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.meta_path.insert(0, _Deferring())


class QuickExit:
    """Ends the process without taking all its objects apart, after the threads and all later exit handlers."""

    def __init__(self) -> None:
        self.code: int | None = None  # until the command has ended in order
        atexit.register(self._end)

    def _end(self) -> None:
        if self.code is not None:
            # Python itself deals with a stream that is gone.
            with suppress(AttributeError, OSError, ValueError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(self.code)
