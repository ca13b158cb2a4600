"""A kernel is compiled when it is first needed, once for each type of its arguments. Numba is imported only then.

A kernel and the functions that it calls keep to numbers, arrays, tuples and loops, and allocate nothing.
"""

import os
import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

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


def _types_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    from lpagv.compiled.references import type_of

    return tuple(map(type_of, arguments))


class Kernel(Generic[_Arguments, _Result]):
    def __init__(self, function: Callable[_Arguments, _Result], left_out: Collection[Function] = ()) -> None:
        """The functions in `left_out` are not compiled, and must not be called."""
        self._function: Function = function
        self._left_out = frozenset(left_out)
        self._code: dict[tuple[Any, ...], Function] = {}

    def _code_for(self, signature: tuple[Any, ...]) -> Function:
        if signature not in self._code:
            from lpagv.compiled.jitting import jitted

            with _compiling:
                self._code[signature] = jitted(self._function, self._left_out, signature)
        return self._code[signature]

    def by_reference(self, *tuples: tuple[Any, ...] | None) -> Callable[[], _Result]:
        """A call that is ready to make, as often as wanted and on any thread. Any compiling happens here.

        Each named tuple is handed on as one address, however large it is. The compiled functions can then read its
        fields by name, but not unpack it.
        """
        if _RUNS_AS_PYTHON:
            return partial(self._function, *tuples)
        frames = tuple(value and Frame(value) for value in tuples)
        return partial(self._code_for(_types_of(frames)), *frames)

    def given(self, *first: Any) -> Callable[..., _Result]:
        """As `functools.partial`, but the types of these arguments are found only once."""
        if _RUNS_AS_PYTHON:
            return partial(self._function, *first)
        known = _types_of(first)
        return lambda *rest: self._code_for(known + _types_of(rest))(*first, *rest)

    def __call__(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        assert not named, "a kernel takes its arguments by position"
        return self.given(*arguments)()
