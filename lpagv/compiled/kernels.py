"""A kernel is compiled when it is first needed, once for each type of its arguments. Numba is imported only then.

A kernel and the functions that it calls keep to numbers, arrays, tuples and loops, and allocate nothing.
"""

import os
import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from lpagv.compiled.frames import Frame
from lpagv.compiled.sources import Function

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_RUNS_AS_PYTHON = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")
_compiling = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit half a compilation
    os.register_at_fork(
        before=_compiling.acquire, after_in_parent=_compiling.release, after_in_child=_compiling.release
    )


def _kind_of(argument: Any) -> object:
    """What decides an argument's type. Asking Numba at every call would slow a large solve."""
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags["C"], argument.flags["F"], argument.flags["W"]
    if isinstance(argument, tuple):
        return type(argument), *map(_kind_of, argument)
    return argument.form if isinstance(argument, Frame) else type(argument)


class Kernel(Generic[_Arguments, _Result]):
    def __init__(self, function: Callable[_Arguments, _Result], left_out: Collection[Function] = ()) -> None:
        """The functions in `left_out` are not compiled, and must not be called."""
        self._function: Function = function
        self._left_out = frozenset(left_out)
        self._code: dict[object, Function] = {}

    def _code_for(self, arguments: tuple[Any, ...]) -> Function:
        if _RUNS_AS_PYTHON:
            return self._function
        if (kinds := _kind_of(arguments)) not in self._code:
            from lpagv.compiled.jitting import jitted
            from lpagv.compiled.references import type_of

            with _compiling:
                self._code[kinds] = jitted(self._function, self._left_out, tuple(map(type_of, arguments)))
        return self._code[kinds]

    def by_reference(self, *tuples: tuple[Any, ...] | None) -> Callable[[], _Result]:
        """A call that is ready to make, as often as wanted and on any thread. Any compiling happens here.

        Each named tuple is handed on as one address, however large it is. The compiled functions can then read its
        fields by name, but not unpack it.
        """
        if _RUNS_AS_PYTHON:
            return partial(self._function, *tuples)
        frames = tuple(value and Frame(value) for value in tuples)
        return partial(self._code_for(frames), *frames)

    def __call__(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        assert not named, "a kernel takes its arguments by position"
        result: _Result = self._code_for(arguments)(*arguments)
        return result
