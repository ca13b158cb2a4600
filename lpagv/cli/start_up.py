"""Spares a command the start-up work that its libraries do for other uses. The Python API leaves them alone."""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader

# PuLP 4 imports the first, to read the logs of solvers. SciPy imports the others, by asking NumPy for all its names.
# Together they take a third of a small solve.
NEVER_USED = ("orloge", "numpy.f2py", "numpy.testing", "numpy.polynomial")


class _Deferring:
    """Lets those modules be imported as ever, but runs their code only once one of their names is asked for."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in NEVER_USED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def spare_the_libraries() -> None:
    """To be called before any of them is imported."""
    # Its threads would spin while the other libraries load, and our matrices are too small to share.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.meta_path.insert(0, _Deferring())
