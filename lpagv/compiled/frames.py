"""How Python hands its arguments to machine code: as one *frame* of 64-bit words.

A number takes one word. An array takes its address and its shape, and its strides too if it has gaps. A tuple takes the
words of its items, and None takes no word. An argument's *form* is all that the machine code must know beforehand.
"""

import struct
from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_FLOAT, _WORD = struct.Struct("d"), struct.Struct("q")


class ArrayForm(NamedTuple):
    dtype: "np.dtype[Any]"
    dimensions: int
    has_gaps: bool

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the class that `lpagv.records` makes for the rows, which cannot be pickled."""
        return ArrayForm, (_plain(self.dtype), self.dimensions, self.has_gaps)

    def __repr__(self) -> str:
        return repr(self.__reduce__()[1])


def _plain(dtype: "np.dtype[Any]") -> "np.dtype[Any]":
    if dtype.fields is None:
        return dtype
    formats, offsets = zip(*dtype.fields.values(), strict=True)
    layout: Any = {"names": dtype.names, "formats": formats, "offsets": offsets, "itemsize": dtype.itemsize}
    plain: np.dtype[Any] = np.dtype(layout)
    return plain


class TupleForm(NamedTuple):
    kind: type  # `tuple`, or a class of named tuples
    items: tuple["Form", ...]


Form = Hashable  # one of those two, `bool`, `int`, `float` or None


_array_form = cache(ArrayForm)


def _add_to_frame(value: Any, frame: list[int]) -> Form:
    if isinstance(value, np.ndarray):
        has_gaps = not value.flags.c_contiguous
        frame.append(value.ctypes.data if value.size else 0)  # which is slow, and many arrays are empty
        frame += value.shape
        if has_gaps:
            frame += value.strides
        return _array_form(value.dtype, value.ndim, has_gaps)
    if isinstance(value, tuple):
        return TupleForm(type(value), add_all_to_frame(value, frame))
    if value is None:
        return None
    if isinstance(value, (float, np.floating)):
        frame += _WORD.unpack(_FLOAT.pack(value))
        return float
    if isinstance(value, (bool, np.bool_)):
        frame.append(int(value))
        return bool
    if isinstance(value, (int, np.integer)):
        frame.append(int(value))
        return int
    raise TypeError(f"A kernel takes numbers, arrays, tuples and None, and no {type(value).__name__}.")


def add_all_to_frame(values: tuple[Any, ...], frame: list[int]) -> tuple[Form, ...]:
    """Append their words, and return their forms."""
    return tuple([_add_to_frame(value, frame) for value in values])


def words_of(form: Form) -> int:
    if isinstance(form, ArrayForm):
        if form.has_gaps:
            return 1 + 2 * form.dimensions
        return 1 + form.dimensions
    if isinstance(form, TupleForm):
        return sum(map(words_of, form.items))
    return int(form is not None)


def position_of(form: TupleForm, item: int) -> int:
    """Of an item's first word, among those of its tuple."""
    return sum(map(words_of, form.items[:item]))
