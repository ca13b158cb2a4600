"""Records that compiled code and plain Python read alike.

A record is declared as a dataclass with one typed field a line. `packed` turns a list of them into a NumPy array with
the same fields, which Numba can read. The rows of that array have the fields as attributes too. So a routine such as
`places[i].stock += 1` runs unchanged on the list, on the array in Python, and on the array in compiled code.
"""

from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Record = TypeVar("Record")

NONE = -1  # stands for the number of a record where there is none, as at the end of a linked list

_FORMATS: dict[object, str] = {int: "i8", float: "f8", bool: "?", np.uint64: "u8"}


def _attribute(name: str, kind: Any) -> property:
    def read(row: np.void) -> object:
        return kind(row[name])

    def write(row: np.void, value: Any) -> None:
        row[name] = value

    return property(read, write)


def _row_in_words(row: np.void) -> str:
    values = ", ".join(f"{name}={getattr(row, name)}" for name in row.dtype.names or ())
    return f"{type(row).__name__}({values})"


@cache
def _dtype(declared: Any) -> "np.dtype[np.void]":
    members: dict[str, object] = {
        field.name: _attribute(field.name, field.type) for field in fields(declared)
    }
    row_type = type(declared.__name__, (np.void,), members | {"__repr__": _row_in_words})
    # The widest fields come first, so that no space is lost between them.
    layout = [(field.name, _FORMATS[field.type]) for field in fields(declared)]
    layout.sort(key=lambda entry: -np.dtype(entry[1]).itemsize)
    return np.dtype((row_type, np.dtype(layout, align=True)))


def packed(declared: type[Record], records: Sequence[Record]) -> Sequence[Record]:
    """The records as one array."""
    dtype = _dtype(cast(Any, declared))
    values = attrgetter(*dtype.names or ())
    return cast(Sequence[Record], np.array([values(record) for record in records], dtype))


def zeroed(declared: type[Record], count: int) -> Sequence[Record]:
    """An array of records whose fields are all 0."""
    return cast(Sequence[Record], np.zeros(count, _dtype(cast(Any, declared))))


def copied(records: Sequence[Record], length: int | None = None) -> Sequence[Record]:
    """A copy of an array. With a greater `length`, the new records are all 0."""
    array = cast(NDArray[np.void], records)
    copy = np.zeros(length or len(array), array.dtype)
    copy[: len(array)].view(np.uint8)[:] = array.view(np.uint8)  # many times quicker than field by field
    return cast(Sequence[Record], copy)


def column(records: Sequence[object], name: str) -> NDArray[Any]:
    """One field of all records of an array. Writing to it changes them."""
    return cast(NDArray[Any], records)[name]
