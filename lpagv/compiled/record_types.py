"""Teaches Numba a quicker way to reach the records of an array that stands in a frame.

Its own way takes far more LLVM code, and does not say that a store to one field leaves all others as they are.
A negative number does not count from the end here.
"""

import operator
from functools import cache
from itertools import count
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from lpagv.compiled.cache import checks_indices

WORD = ir.IntType(64)
_BYTES = ir.IntType(8).as_pointer()
_numbers = count()


def word_at(builder: Any, frame: Any, position: int, kind: Any = WORD) -> Any:
    """Emit the code that reads one word of a frame, as a value of that kind."""
    address = builder.gep(builder.bitcast(frame, WORD.as_pointer()), [WORD(position)], inbounds=True)
    word = builder.load(builder.bitcast(address, kind.as_pointer()))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store makes LLVM read it again
    return word


class _Record(types.Type):  # type: ignore[misc]
    """Its value is the record's address."""

    def __init__(self, dtype: "np.dtype[np.void]") -> None:
        self.size, self.fields = dtype.itemsize, dict(dtype.fields or {})
        super().__init__(f"Record{next(_numbers)}")


class Records(types.Type):  # type: ignore[misc]
    """Its value is the address of the array's words in the frame."""

    def __init__(self, record: _Record) -> None:
        self.record = record
        super().__init__(f"{record.name}s")


register_model(_Record)(models.OpaqueModel)
register_model(Records)(models.OpaqueModel)


@cache
def records_of(dtype: "np.dtype[np.void]") -> Records:
    return Records(_Record(dtype))


@infer_global(len)
class _Length(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: tuple[Any, ...], _: object) -> Any:
        if isinstance(arguments[0], Records):
            return types.int64(*arguments)
        return None


@lower_builtin(len, Records)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return word_at(builder, arguments[0], 1)


@infer_global(operator.getitem)
class _Item(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: tuple[Any, ...], _: object) -> Any:
        records, number = arguments
        if isinstance(records, Records) and isinstance(number, types.Integer):
            return records.record(records, types.int64)
        return None


@lower_builtin(operator.getitem, Records, types.Integer)  # type: ignore[untyped-decorator]
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    records, number = arguments
    if checks_indices():
        with builder.if_then(builder.icmp_unsigned(">=", number, word_at(builder, records, 1)), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("There is no record of that number.",))
    offset = builder.mul(number, WORD(signature.return_type.size), flags=["nsw"])
    return builder.gep(word_at(builder, records, 0, _BYTES), [offset], inbounds=True)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        if name not in record.fields:
            return None
        return numba.from_dtype(record.fields[name][0])


def _field(context: Any, builder: Any, record: _Record, address: Any, name: str) -> tuple[Any, Any]:
    """Its type and its address."""
    dtype, offset = record.fields[name][:2]
    numba_type, start = numba.from_dtype(dtype), builder.gep(address, [WORD(offset)], inbounds=True)
    return numba_type, builder.bitcast(start, context.get_data_type(numba_type).as_pointer())


def _keep_apart(access: Any, record: _Record, name: str) -> None:
    """Tell LLVM that a load or a store touches this field of this kind of record, and no other."""
    node, start = access.module.add_metadata, WORD(0)
    field = node([f"{record.name}.{name}", node(["fields of records"]), start])
    access.set_metadata("tbaa", node([field, field, start]))


@lower_getattr_generic(_Record)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, record: _Record, address: Any, name: str) -> Any:
    numba_type, field = _field(context, builder, record, address, name)
    stored = builder.load(field)
    _keep_apart(stored, record, name)
    return context.data_model_manager[numba_type].from_data(builder, stored)


@lower_setattr_generic(_Record)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (record, given_type), (address, given) = signature.args, arguments
    numba_type, field = _field(context, builder, record, address, name)
    value = context.cast(builder, given, given_type, numba_type)
    _keep_apart(builder.store(context.get_value_as_data(builder, numba_type, value), field), record, name)
