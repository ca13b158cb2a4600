"""Teaches Numba to hand on a named tuple, and each array in it, as the address of its words in a frame.

Numba itself hands a tuple on item by item, and counts the references to each array in it, in every call. That makes
the simulator several times slower, to compile and to run. An array here has `len`, `shape` and single items, and a
negative number does not count from the end of records.
"""

import hashlib
import operator
import os
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

from lpagv.compiled.frames import ArrayForm, Form, Frame, TupleForm, position_of

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
CHECKS_INDICES = os.environ.get("NUMBA_BOUNDSCHECK", "") not in ("", "0")  # slower, and meant for tests
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_NUMBERS: dict[Form, Any] = {bool: types.boolean, int: types.int64, float: types.float64}


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, form: Any) -> None:
        self.form = form
        super().__init__(name=f"Reference{hashlib.sha256(repr(form).encode()).hexdigest()[:16]}")


class _Array(_Reference):
    pass


@extending.register_model(_Reference)
@extending.register_model(_Array)
class _Model(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("words", types.CPointer(types.int64))])


@cache
def _type_for(form: Form) -> Any:
    if isinstance(form, ArrayForm):
        return _Array(form)
    if not isinstance(form, TupleForm):
        return _NUMBERS[form]
    for name in form.names:
        _teach_field(name)
    return _Reference(form)


@extending.typeof_impl.register(Frame)  # type: ignore[untyped-decorator]
def _type_of_frame(frame: Frame, _: object) -> Any:
    if "type" not in vars(frame):  # Numba asks at every call
        vars(frame)["type"] = _type_for(frame.form)
    return vars(frame)["type"]


type_of = numba.typeof  # which knows frames once this module is imported


@extending.unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, frame: Any, c: Any) -> Any:
    address = c.unbox(types.int64, frame)
    words = c.builder.inttoptr(address.value, _WORD.as_pointer())
    reference = c.builder.insert_value(c.context.get_value_type(kind)(None), words, 0)
    return extending.NativeValue(reference, is_error=address.is_error)


def _words(builder: Any, reference: Any, position: int) -> Any:
    return builder.gep(builder.extract_value(reference, 0), [_WORD(position)], inbounds=True)


def _word(builder: Any, reference: Any, position: int, kind: Any = _WORD) -> Any:
    word = builder.load(builder.bitcast(_words(builder, reference, position), kind.as_pointer()))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store makes LLVM read it again
    return word


def _reader(position: int, kind: Any) -> Any:
    """A function that takes a reference, and gives the value that stands that many words further on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.get_value_type(kind)(None)
        if isinstance(kind, _Reference):
            return builder.insert_value(value, _words(builder, arguments[0], position), 0)
        if isinstance(kind, types.UniTuple):
            for item in range(len(kind)):
                value = builder.insert_value(value, _word(builder, arguments[0], position + item), item)
            return value
        if kind == types.boolean:
            return builder.trunc(_word(builder, arguments[0], position), value.type)
        return _word(builder, arguments[0], position, value.type)

    read = extending.intrinsic(lambda _, reference: (kind(reference), emit))
    return lambda reference: read(reference)


@cache
def _teach_field(name: str) -> None:
    def field(reference: Any) -> Any:
        item = reference.form.names.index(name)
        return _reader(position_of(reference.form, item), _type_for(reference.form.items[item]))

    extending.overload_attribute(_Reference, name, jit_options=OPTIONS, strict=False)(field)


@extending.overload_attribute(_Array, "shape", jit_options=OPTIONS, strict=False)  # type: ignore[untyped-decorator]
def _shape(reference: Any) -> Any:
    return _reader(1, types.UniTuple(types.int64, reference.form.dimensions))


@cache
def _item_type(dtype: "np.dtype[Any]") -> Any:
    item = numba.from_dtype(dtype)
    for name, (field, offset, *_) in (dtype.fields or {}).items():
        _teach_column(item, name, numba.from_dtype(field), offset)
    return item


def _teach_column(record: Any, name: str, kind: Any, offset: int) -> None:
    """Numba's own way to a record's field does not tell LLVM that a store to it leaves all others as they are."""

    def address(context: Any, builder: Any, row: Any) -> Any:
        start = builder.gep(builder.bitcast(row, _BYTE.as_pointer()), [_WORD(offset)], inbounds=True)
        stored = _BYTE if kind == types.boolean else context.get_value_type(kind)
        return builder.bitcast(start, stored.as_pointer())

    def kept_apart(access: Any) -> Any:
        node, start = access.module.add_metadata, _WORD(0)
        field = node([f"{name} at {offset}", node(["fields of records"]), start])
        access.set_metadata("tbaa", node([field, field, start]))
        return access

    def read(context: Any, builder: Any, _: Any, row: Any) -> Any:
        value = kept_apart(builder.load(address(context, builder, row)))
        return builder.trunc(value, ir.IntType(1)) if kind == types.boolean else value

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = context.cast(builder, arguments[1], signature.args[1], kind)
        stored = builder.zext(value, _BYTE) if kind == types.boolean else value
        kept_apart(builder.store(stored, address(context, builder, arguments[0])))

    extending.lower_getattr(record, name)(read)
    extending.lower_setattr(record, name)(write)


def _get(array: Any, index: Any) -> Any: ...
def _set(array: Any, index: Any, value: Any) -> None: ...


_GET, _SET = (_get, _set) if CHECKS_INDICES else (operator.getitem, operator.setitem)


def _signature_of_get(array: Any, index: Any) -> Any:
    if not isinstance(array, _Array):
        return None
    whole = types.UniTuple(types.int64, array.form.dimensions) if array.form.dimensions > 1 else types.int64
    return _item_type(array.form.dtype)(array, whole)


def _signature_of_set(array: Any, index: Any, value: Any) -> Any:
    get = _signature_of_get(array, index)
    return get and types.none(*get.args, get.return_type)


extending.type_callable(len)(lambda _: lambda array: types.int64 if isinstance(array, _Array) else None)
extending.type_callable(_GET)(lambda _: _signature_of_get)
extending.type_callable(_SET)(lambda _: _signature_of_set)
extending.lower_builtin(len, _Array)(lambda _, builder, signature, arguments: _word(builder, arguments[0], 1))


def _item_address(context: Any, builder: Any, form: ArrayForm, array: Any, index: Any) -> Any:
    number = _WORD(0)
    for axis in range(form.dimensions):
        along = builder.extract_value(index, axis) if form.dimensions > 1 else index
        length = _word(builder, array, 1 + axis)
        if not form.dtype.names:
            along = builder.select(
                builder.icmp_signed("<", along, _WORD(0)), builder.add(along, length), along
            )
        number = builder.add(builder.mul(number, length), along) if axis else along
    offset = builder.mul(number, _WORD(form.dtype.itemsize), flags=["nsw"])
    address = builder.gep(_word(builder, array, 0, _BYTE.as_pointer()), [offset], inbounds=True)
    item = context.get_value_type(_item_type(form.dtype))
    return builder.bitcast(address, item if form.dtype.names else item.as_pointer())


@extending.lower_builtin(_GET, _Array, types.Any)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    form = signature.args[0].form
    address = _item_address(context, builder, form, *arguments)
    if form.dtype == bool:  # a flag, which another thread may set
        flag = builder.load_atomic(builder.bitcast(address, _BYTE.as_pointer()), "monotonic", 1)
        return builder.trunc(flag, ir.IntType(1))
    return address if form.dtype.names else builder.load(address)


@extending.lower_builtin(_SET, _Array, types.Any, types.Number)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[2], _item_address(context, builder, signature.args[0].form, *arguments[:2]))


def _checked(array: Any, index: Any) -> Any:
    for axis, along in enumerate(index if isinstance(index, tuple) else (index,)):
        if not 0 <= along < array.shape[axis]:
            raise IndexError("There is no item of that number.")
    return index


def _checked_get(array: Any, index: Any) -> Any:
    return (lambda array, index: _get(array, _checked(array, index))) if isinstance(array, _Array) else None


def _checked_set(array: Any, index: Any, value: Any) -> Any:
    if not isinstance(array, _Array):
        return None
    return lambda array, index, value: _set(array, _checked(array, index), value)


if CHECKS_INDICES:
    extending.register_jitable(**OPTIONS)(_checked)
    extending.overload(operator.getitem, jit_options=OPTIONS, strict=False)(_checked_get)
    extending.overload(operator.setitem, jit_options=OPTIONS, strict=False)(_checked_set)
