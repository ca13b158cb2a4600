"""How Python hands a named tuple to machine code: as the address of one *frame* of 64-bit words.

A number takes one word, an array its address and its shape, and a tuple the words of its items.
A value's *form* is all that the machine code must know beforehand.
"""

import struct
from array import array
from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

_FLOAT, _WORD = struct.Struct("d"), struct.Struct("q")


class ArrayForm(NamedTuple):
    dtype: "np.dtype[Any]"
    dimensions: int


class TupleForm(NamedTuple):
    names: tuple[str, ...]
    items: tuple["Form", ...]


Form = Hashable  # one of those two, `bool`, `int` or `float`


@cache
def _array_form(dtype: "np.dtype[Any]", dimensions: int) -> ArrayForm:
    """Without the class that `lpagv.records` makes for the rows, which Numba's cache could not store."""
    if dtype.fields:
        dtype = np.dtype([(name, field[0]) for name, field in dtype.fields.items()], align=True)
    return ArrayForm(dtype, dimensions)


def _add(value: Any, words: "array[int]") -> Form:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("An array in a frame must be contiguous.")
        words.append(value.ctypes.data if value.size else 0)  # which is slow, and many arrays are empty
        words.extend(value.shape)
        return _array_form(value.dtype, value.ndim)
    if isinstance(value, tuple):
        return TupleForm(value._fields, tuple([_add(item, words) for item in value]))  # type: ignore[attr-defined]
    if isinstance(value, (float, np.floating)):
        words.extend(_WORD.unpack(_FLOAT.pack(value)))
        return float
    words.append(int(value))
    return bool if isinstance(value, (bool, np.bool_)) else int


class Frame(int):
    """The address of a named tuple's words. It keeps them and the tuple's arrays alive."""

    form: Form

    def __new__(cls, value: tuple[Any, ...]) -> Self:
        words = array("q")
        form = _add(value, words)
        frame = super().__new__(cls, words.buffer_info()[0])
        vars(frame).update(form=form, keeping=(words, value))
        return frame


def _words_of(form: Form) -> int:
    if isinstance(form, ArrayForm):
        return 1 + form.dimensions
    return sum(map(_words_of, form.items)) if isinstance(form, TupleForm) else 1


def position_of(form: TupleForm, item: int) -> int:
    """Of an item's first word, among those of its tuple."""
    return sum(map(_words_of, form.items[:item]))
