"""One cause gets one message, however many cells or names have it."""

import re
from collections.abc import Sequence

from lpagv.errors import InputError, LimitError, listed
from lpagv.plant import fields

_CELL = re.compile(r": cell ([A-Z]+\d+)\b")
_VALUES = re.compile(r'"[^"]*"|-?\d[\d.e+-]*')
_NAME = re.compile(r'"[^"]*"')
_LEAST_MERGED = 4  # fewer messages are read more easily one by one


def merge_alike(messages: Sequence[str]) -> list[str]:
    """Many messages that differ only in the names that they quote, as one. One that offers a spelling stays."""
    groups: dict[str, list[str]] = {}
    for message in messages:
        groups.setdefault(message if "Did you mean" in message else _NAME.sub("", message), []).append(
            message
        )
    merged = []
    for first, *others in groups.values():
        if len(others) + 1 < _LEAST_MERGED:
            merged += [first, *others]
            continue
        known = set(_NAME.findall(first))
        names = dict.fromkeys(
            name for message in others for name in _NAME.findall(message) if name not in known
        )
        merged.append(f"{first} The same goes for {listed(list(names))}." if names else first)
    return merged


class CellFaults(fields.Faults):
    def __init__(self) -> None:
        super().__init__()
        self._first_message: dict[str, int] = {}  # by cause
        self._further_cells: dict[str, dict[str, None]] = {}

    def add_at(self, place: str, error: InputError | LimitError) -> None:
        cell = _CELL.search(place)
        cause = _VALUES.sub("", str(error)) if cell else f"{place}{error}"
        if cause not in self._first_message:
            self._first_message[cause] = len(self.messages)
            super().add_at(place, error)
        elif cell:
            self._further_cells.setdefault(cause, {})[cell[1]] = None

    def raise_any(self) -> None:
        for cause, cells in self._further_cells.items():
            noun = "cell" if len(cells) == 1 else "cells"
            self.messages[self._first_message[cause]] += f" The same goes for {noun} {listed(list(cells))}."
        self._further_cells.clear()
        super().raise_any()
