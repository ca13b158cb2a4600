"""One sheet's cells, in the form that all kinds of file are read into, and how many there may be."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from lpagv.errors import LimitError
from lpagv.readers.tables.cells import is_blank
from lpagv.readers.tables.merges import Merge

MOST_MEGABYTES = 256
MOST_ROWS = 1_048_576  # as in a spreadsheet
MOST_COLUMNS = 1000
MOST_CELLS = 50_000_000

Cells = list[object]


@dataclass
class Grid:
    title: str
    is_hidden: bool = False  # then its cells are not read
    rows: list[Cells] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)  # by hand or by a filter; counted from 1
    hidden_columns: set[int] = field(default_factory=set)  # counted from 0

    @cached_property
    def merges_by_top(self) -> dict[int, list[Merge]]:
        by_top: dict[int, list[Merge]] = {}
        for merge in self.merges:
            by_top.setdefault(merge.top, []).append(merge)
        return by_top


def check_size(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or cells > MOST_CELLS:
        raise LimitError(
            f"it is past the limit of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells. "
            "Keep only what is needed."
        )


def collected(rows: Iterable[Cells]) -> list[Cells]:
    """Without the blank rows at the end. Blanks past the limits do not count."""
    kept: list[Cells] = []
    blank_rows = cells = 0
    for row in rows:
        if all(map(is_blank, row)):
            blank_rows += 1
            continue
        while len(row) > MOST_COLUMNS and is_blank(row[-1]):
            row.pop()
        cells += len(row)
        check_size(len(kept) + blank_rows + 1, len(row), cells)
        kept += [[]] * blank_rows + [row]
        blank_rows = 0
    return kept
