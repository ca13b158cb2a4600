"""A kernel finds its machine code in the cache or has it compiled, once for each form of its arguments.

Numba is imported only to compile, since that import takes longer than many a whole command. A kernel and the
functions that it calls keep to numbers, arrays, tuples and loops, and allocate nothing.
"""

import os
import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

from lpagv.compiled.building import object_files
from lpagv.compiled.frames import TupleForm, add_all_to_frame
from lpagv.compiled.machine_code import MachineCode
from lpagv.compiled.sources import Function
from lpagv.compiled.units import Unit
from lpagv.errors import warn

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_RUNS_AS_PYTHON = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")
_compiling = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit half a compilation
    os.register_at_fork(
        before=_compiling.acquire, after_in_parent=_compiling.release, after_in_child=_compiling.release
    )


class Kernel(Generic[_Arguments, _Result]):
    def __init__(
        self,
        function: Callable[_Arguments, _Result],
        *,
        by_reference: bool = False,
        left_out: Collection[Function] = (),
        apart: Function | None = None,
    ) -> None:
        """Nothing is compiled until it is needed.

        With `by_reference`, a named tuple among the arguments is handed on as one address, however large it is. The
        compiled functions can then read its fields by name, but not unpack it. The functions in `left_out` are not
        compiled, and must not be called. The function `apart` is compiled on another core, with all that it calls.
        """
        self._function, self._by_reference = function, by_reference
        self._left_out = frozenset(left_out)
        self._apart = apart
        self._code: dict[TupleForm, MachineCode | None] = {}  # None where Numba's ordinary way must do

    def _code_for(self, form: TupleForm) -> MachineCode | None:
        with _compiling:
            if form not in self._code:
                unit = Unit(self._function, form, self._by_reference, self._left_out, self._apart)
                try:
                    self._code[form] = MachineCode(object_files(unit))
                except Exception as error:  # Numba's private names can change in any way
                    self._code[form] = None
                    warn(
                        f"lpagv cannot compile its quick way here ({type(error).__name__}), so it starts more "
                        "slowly. The results are the same. A newer lpagv, or an older Numba, may mend this."
                    )
        return self._code[form]

    def _bound(self, arguments: tuple[Any, ...], frame: list[int], form: TupleForm) -> Callable[[], _Result]:
        if _RUNS_AS_PYTHON:
            return partial(self._function, *arguments)
        if code := self._code.get(form) or self._code_for(form):
            return code.bound(frame, keeping=arguments)
        from lpagv.compiled.ordinary import jitted

        return partial(jitted(self._function), *arguments)

    def bound(self, *arguments: Any) -> Callable[[], _Result]:
        """A call that is ready to make, as often as wanted and on any thread. Any compiling happens here."""
        frame: list[int] = []
        return self._bound(arguments, frame, TupleForm(tuple, add_all_to_frame(arguments, frame)))

    def given(self, *first: Any) -> Callable[..., _Result]:
        """As `functools.partial`, but these arguments are put in a frame only once."""
        start: list[int] = []
        forms = add_all_to_frame(first, start)

        def call(*rest: Any) -> _Result:
            frame = start.copy()
            return self._bound(first + rest, frame, TupleForm(tuple, forms + add_all_to_frame(rest, frame)))()

        return call

    def __call__(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        assert not named, "a kernel takes its arguments by position"
        return self.bound(*arguments)()
