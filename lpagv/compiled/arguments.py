"""Teaches Numba to read arguments from a frame, and to hand a named tuple on as its address there.

Numba itself hands a tuple on item by item. With the simulator's, that is hundreds of values in every call, which take
most of the time to compile.
"""

from functools import cache
from itertools import count
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model
from numba.np.arrayobj import populate_array

from lpagv.compiled.frames import ArrayForm, Form, TupleForm, position_of
from lpagv.compiled.record_types import WORD, Records, records_of, word_at

_NUMBERS: dict[Form, Any] = {bool: types.boolean, int: types.int64, float: types.float64, None: types.none}
_numbers = count()


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, form: TupleForm) -> None:
        self.form, self.fields = form, form.kind._fields  # type: ignore[attr-defined]
        super().__init__(f"{form.kind.__name__}{next(_numbers)}")


register_model(_Reference)(models.OpaqueModel)


@cache
def type_of(form: Form, by_reference: bool) -> Any:
    """Numba's, for a value of this form."""
    if isinstance(form, ArrayForm) and form.dtype.names:
        return records_of(form.dtype)
    if isinstance(form, ArrayForm):
        return types.Array(numba.from_dtype(form.dtype), form.dimensions, "A" if form.has_gaps else "C")
    if not isinstance(form, TupleForm):
        return _NUMBERS[form]
    if by_reference and form.kind is not tuple:
        return _Reference(form)
    return types.BaseTuple.from_types([type_of(item, by_reference) for item in form.items], form.kind)


def _array_at(context: Any, builder: Any, frame: Any, position: int, form: ArrayForm) -> Any:
    array, item_size = context.make_array(type_of(form, False))(context, builder), WORD(form.dtype.itemsize)
    shape = [word_at(builder, frame, position + 1 + axis) for axis in range(form.dimensions)]
    if form.has_gaps:
        strides = [word_at(builder, frame, position + 1 + len(shape) + axis) for axis in range(len(shape))]
    else:
        strides = [item_size]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
    data = word_at(builder, frame, position, array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()  # noqa: SLF001 (as Numba's guide to extensions does)


def value_at(context: Any, builder: Any, frame: Any, position: int, form: Form, by_reference: bool) -> Any:
    """Emit the code that reads a value of this form, from that word of the frame on."""
    numba_type = type_of(form, by_reference)
    if isinstance(numba_type, _Reference | Records):
        return builder.bitcast(builder.gep(frame, [WORD(position)]), context.get_value_type(numba_type))
    if isinstance(form, ArrayForm):
        return _array_at(context, builder, frame, position, form)
    if isinstance(form, TupleForm):
        items = [
            value_at(context, builder, frame, position + position_of(form, number), item, by_reference)
            for number, item in enumerate(form.items)
        ]
        return context.make_tuple(builder, numba_type, items)
    if form is None:
        return context.get_dummy_value()
    if form is float:
        return word_at(builder, frame, position, ir.DoubleType())
    return context.cast(builder, word_at(builder, frame, position), types.int64, numba_type)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        if name not in reference.fields:
            return None
        return type_of(reference.form.items[reference.fields.index(name)], True)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    form, number = reference.form, reference.fields.index(name)
    frame = builder.bitcast(address, WORD.as_pointer())
    return value_at(context, builder, frame, position_of(form, number), form.items[number], True)
