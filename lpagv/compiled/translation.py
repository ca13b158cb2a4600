"""Compiles a kernel to an object file, in a fraction of the time that Numba's ordinary way takes.

That way optimises each function with all that it calls, and makes machine code of it, and then does so again for each
of its callers. Here Numba only translates each function, and LLVM optimises the whole kernel once.

This module and the types that it uses lean on names that Numba does not promise to keep. Where they fail, `ordinary`
takes over.
"""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler, cpu, targetconfig, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from lpagv import progress
from lpagv.compiled import machine_code
from lpagv.compiled.arguments import type_of, value_at
from lpagv.compiled.frames import TupleForm, position_of
from lpagv.compiled.record_types import WORD
from lpagv.compiled.sources import Function, Functions, calling, functions_of, liberties_of
from lpagv.compiled.units import Unit

_COMPILING = "Compiling for this computer, on the first run only"
_APART = "lpagv_apart"  # the name by which a kernel's first unit calls its second
# Numba's usual ones, less those for closures, `with`, array expressions and the like, which no kernel has.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Absent(NamedTuple):
    """The functions that are called, but are not in this unit."""

    left_out: Functions
    apart: Functions


class _Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("lpagv")
        for one in _PASSES:
            passes.add_pass(one)
        passes.finalize()
        return [passes]


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one function as Numba wrote it, and the parts that it calls."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.modules: list[Any] = []
        self.called: list[Any] = []

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(llvm.parse_assembly(str(module)))

    def add_linking_library(self, library: Any) -> None:
        self.called.append(library)

    def finalize(self) -> None:
        """There is nothing to do until the kernel is whole."""


def _lesser(first: Any, second: Any) -> Any:
    return second if second < first else first


def _greater(first: Any, second: Any) -> Any:
    return second if second > first else first


def _flags(function: Function) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    flags.fastmath = cpu.FastMathOptions(liberties_of(function))
    return flags


@cache
def _translated(function: Function, argument_types: tuple[Any, ...], absent: _Absent) -> Any:
    progress.report(_COMPILING)
    contexts = cpu_target.typing_context, cpu_target.target_context
    copy, flags = calling(function, partial(_stand_in, absent=absent)), _flags(function)
    # Numba would compile its own versions of these four in its ordinary way, once for each type.
    copy.__globals__.update(min=_stand_in(_lesser, absent), max=_stand_in(_greater, absent))
    copy.__globals__.update(int=np.int64, float=np.float64)
    with targetconfig.ConfigStack().enter(flags.copy()):
        return compiler.compile_extra(
            *contexts, copy, argument_types, None, flags, {}, _Part(function.__name__), _Compiler
        )


def _intrinsic_like(function: Function, typed: Callable[..., Any]) -> Any:
    """`typed` takes the types of a call's arguments, and returns its signature and what emits its code."""

    def definition(_: object, *argument_types: Any) -> Any:
        return typed(argument_types)

    names = ("_context", *inspect.signature(function).parameters)
    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(definition)["__signature__"] = inspect.Signature(parameters)
    definition.__name__ = function.__name__
    return intrinsic(definition)


@cache
def _call_of(function: Function, absent: _Absent) -> Any:
    def typed(argument_types: tuple[Any, ...]) -> Any:
        called = _translated(function, argument_types, absent)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            context.add_linking_libs([called.library])
            return context.call_internal(builder, called.fndesc, signature, arguments)

        return called.signature, emit

    return _intrinsic_like(function, typed)


def _returned_by(function: Function) -> Any:
    """By its annotation, which is None, a number, or a named tuple of numbers."""
    form = get_type_hints(function)["return"]
    if form is type(None):
        return types.none
    if issubclass(form, tuple):
        form = TupleForm(form, tuple(get_type_hints(form).values()))
    return type_of(form, False)


@cache
def _error_for(function: Function) -> Any:
    message = f"`{function.__name__}` was called, but was left out of the compiled code."

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.call_conv.return_user_exc(builder, RuntimeError, (message,))
        builder.position_at_end(builder.append_basic_block("never"))
        return context.get_constant_null(signature.return_type)

    return _intrinsic_like(function, lambda argument_types: (_returned_by(function)(*argument_types), emit))


@cache
def _call_to_second_unit(function: Function) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, shape = context.call_conv, (signature.return_type, signature.args)
        declared = cgutils.get_or_insert_function(
            builder.module, convention.get_function_type(*shape), _APART
        )
        status, value = convention.call_function(builder, declared, *shape, arguments)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return value

    return _intrinsic_like(function, lambda argument_types: (_returned_by(function)(*argument_types), emit))


def _stand_in(function: Function, absent: _Absent) -> Any:
    """What compiled code calls in the function's place."""
    if function in absent.left_out:
        return _error_for(function)
    if function in absent.apart:
        return _call_to_second_unit(function)
    # Only those that it calls make a difference to it, so units can share its translation.
    called = functions_of(function)
    return _call_of(
        function, _Absent(absent.left_out.intersection(called), absent.apart.intersection(called))
    )


def _emit_raised(builder: Any, exception: Any, outcome: Any) -> None:
    """Numba keeps what a `raise` says in a constant, which begins with the address and the length of a pickle."""
    constant = builder.load(exception)
    builder.store(builder.ptrtoint(builder.extract_value(constant, 0), WORD), outcome)
    builder.store(builder.zext(builder.extract_value(constant, 1), WORD), builder.gep(outcome, [WORD(1)]))
    builder.ret(WORD(machine_code.RAISED))


def _emit_returned(context: Any, builder: Any, value: Any, numba_type: Any, outcome: Any) -> None:
    if numba_type == types.none:
        builder.ret(WORD(machine_code.RETURNED_NONE))
    elif isinstance(numba_type, types.Float):
        builder.store(builder.bitcast(context.cast(builder, value, numba_type, types.float64), WORD), outcome)
        builder.ret(WORD(machine_code.RETURNED_FLOAT))
    else:
        builder.store(context.cast(builder, value, numba_type, types.int64), outcome)
        is_bool = isinstance(numba_type, types.Boolean)
        builder.ret(WORD(machine_code.RETURNED_BOOL if is_bool else machine_code.RETURNED_INT))


def _emit_entry(kernel: Any, form: TupleForm, by_reference: bool, module: Any) -> None:
    """The function that Python calls: see `machine_code.ENTRY`."""
    context = kernel.target_context
    function = ir.Function(module, ir.FunctionType(WORD, [WORD.as_pointer()] * 2), machine_code.ENTRY)
    builder, (frame, outcome) = ir.IRBuilder(function.append_basic_block()), function.args
    arguments = [
        value_at(context, builder, frame, position_of(form, number), item, by_reference)
        for number, item in enumerate(form.items)
    ]
    context.add_linking_libs([kernel.library])
    status, value = context.call_internal_no_propagate(builder, kernel.fndesc, kernel.signature, arguments)
    with builder.if_then(status.is_error, likely=False):
        _emit_raised(builder, status.excinfoptr, outcome)
    _emit_returned(context, builder, value, kernel.signature.return_type, outcome)


def _linked(first: _Part) -> Any:
    """One module with this part and all that it needs."""
    whole, parts = llvm.parse_assembly(str(first.create_ir_module("whole"))), [first]
    for part in parts:
        if isinstance(part, _Part):
            parts += [other for other in dict.fromkeys(part.called) if other not in parts]
            modules = part.modules
        else:  # one of Numba's own functions, such as `min`
            modules = [part._get_module_for_linking()]  # noqa: SLF001
        for module in modules:
            whole.link_in(module, preserve=True)
    return whole


def translate(unit: Unit) -> bytes:
    """The unit's object file."""
    argument_types = tuple(type_of(item, unit.by_reference) for item in unit.arguments.items)
    absent = _Absent(unit.left_out, frozenset([unit.apart] if unit.apart else []))
    with global_compiler_lock:
        translated = _translated(unit.function, argument_types, absent)
        if unit.function is unit.apart:
            assert translated.signature.return_type == _returned_by(unit.function)
            whole = _linked(translated.library)
            whole.get_function(translated.fndesc.mangled_name).name = _APART
            return machine_code.object_file(whole, _APART)
        entry = _Part(machine_code.ENTRY)
        module = entry.create_ir_module(machine_code.ENTRY)
        with translated.target_context.push_code_library(entry):
            _emit_entry(translated, unit.arguments, unit.by_reference, module)
        entry.add_ir_module(module)
        return machine_code.object_file(_linked(entry), machine_code.ENTRY)
