"""Makes machine code of a kernel's LLVM code, loads it into this process, and calls it. None of that takes Numba."""

import ctypes
import itertools
import pickle
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm

ENTRY = "lpagv_entry"  # takes the addresses of a frame and of an `_Outcome`, and returns one of these:
RETURNED_NONE, RETURNED_BOOL, RETURNED_INT, RETURNED_FLOAT, RAISED = range(5)
_EFFORT = 3  # LLVM's highest level of optimisation
_libraries = itertools.count()


class _Value(ctypes.Union):
    _fields_ = (("whole", ctypes.c_int64), ("real", ctypes.c_double))


class _Outcome(ctypes.Structure):
    """What the kernel returned, or else the address and the length of a pickle of what it raised."""

    _fields_ = (("value", _Value), ("length", ctypes.c_int64))


_Entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.POINTER(_Outcome))


def processor() -> tuple[str, str, str]:
    """LLVM's words for the system, the processor and its features. Machine code runs only where it was made for."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def object_file(module: Any, exported: str) -> bytes:
    """Of a module in which only the function of that name is called from outside."""
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != exported:
            symbol.linkage = "internal"  # so that LLVM may inline it and drop it
    _linker()  # which sets LLVM up for this processor
    system, name, features = processor()
    target = llvm.Target.from_triple(system)
    # In the large model, code may lie at any distance from its constants and from the C library.
    machine = target.create_target_machine(name, features, opt=_EFFORT, reloc="pic", codemodel="large")
    options = llvm.create_pipeline_tuning_options(speed_level=_EFFORT)
    options.loop_vectorization = True
    options.loop_unrolling = False  # most of our loops go round just a few times
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return bytes(machine.emit_object(module))


@cache
def _linker() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(suppress_errors=True)


class MachineCode:
    def __init__(self, object_files: list[bytes]) -> None:
        """Raises `RuntimeError` if they need a function which this process lacks."""
        library = llvm.JITLibraryBuilder().add_current_process().export_symbol(ENTRY)
        for code in object_files:
            library.add_object_img(code)
        self._library = library.link(_linker(), f"kernel{next(_libraries)}")
        self._entry = _Entry(self._library[ENTRY])

    def bound(self, frame: list[int], keeping: object) -> Callable[[], Any]:
        """`keeping` owns the arrays whose addresses are in the frame."""
        kept = keeping, self._library  # LLVM unloads code that nobody holds
        return _Call(self._entry, array("q", frame), kept)


class _Call:
    def __init__(self, entry: Any, frame: "array[int]", keeping: object) -> None:
        self._entry, self._frame, self._keeping = entry, frame, keeping

    def __call__(self) -> Any:
        outcome = _Outcome()
        ending = self._entry(self._frame.buffer_info()[0], outcome)  # which releases the interpreter's lock
        if ending == RETURNED_NONE:
            return None
        if ending == RETURNED_BOOL:
            return bool(outcome.value.whole)
        if ending == RETURNED_INT:
            return outcome.value.whole
        if ending == RETURNED_FLOAT:
            return outcome.value.real
        kind, arguments, *_ = pickle.loads(ctypes.string_at(outcome.value.whole, outcome.length))
        raise kind(*arguments or ())
