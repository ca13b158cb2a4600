"""One sheet's cells, in the form that all kinds of file are read into: how many there may be, and which are merged."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from lpagv.errors import InputError, LimitError
from lpagv.readers.tables.cells import cell_at, column_letters, is_blank, is_word

NumberedRow = tuple[int, list[object]]

MOST_MEGABYTES = 256
MOST_ROWS = 1_048_576  # as in a spreadsheet
MOST_COLUMNS = 1000
MOST_CELLS = 50_000_000

Cells = list[object]


class Merge(NamedTuple):
    """Rows count from 1, as people count them, and columns from 0. Both ends are included."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def name(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"


def clear_covered(rows: list[list[object]], merges: Iterable[Merge]) -> None:
    """A file may keep old values under a merged cell, where nobody sees them."""
    for merge in merges:
        for number, row in enumerate(rows[merge.top - 1 : merge.bottom], merge.top):
            first = merge.left + 1 if number == merge.top else merge.left
            for column in range(first, min(merge.right + 1, len(row))):
                row[column] = None


def spread(
    rows: Sequence[NumberedRow], merges: Iterable[Merge], headed: Collection[int]
) -> dict[tuple[int, int], Merge]:
    """Fill in what each merged cell covers in a table's rows, and return the merge of each such row and column.

    Sideways it fills only the `headed` columns, since cells are also merged just to make a column wider.
    """
    numbers = [number for number, _ in rows]
    merged: dict[tuple[int, int], Merge] = {}
    for merge in merges:
        covered = rows[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]
        if not covered or covered[0][0] != merge.top or (merge.top, merge.left) in merged:
            continue
        first_row = covered[0][1]
        value = cell_at(first_row, merge.left)
        is_note = is_word(value) and sum(not is_blank(cell) for cell in first_row) == 1
        if is_blank(value) or (is_note and merge.right > merge.left):
            continue
        beside = [column for column in headed if merge.left < column <= merge.right]
        for number, cells in covered:
            for column in (merge.left, *beside):
                cells[column] = value
                merged[number, column] = merge
    return merged


class MergedCounts:
    """A count that is merged over several flows, products or stations may be that of each, or their total."""

    def __init__(self, place: str, merged: dict[tuple[int, int], Merge]) -> None:
        self._place, self._merged = place, merged
        self._owners: dict[Merge, object] = {}

    def is_repeat(self, row: int, column: int, owner: object, what: str) -> bool:
        """Whether this cell's count was met before, for the same `owner`. For another one, it is refused."""
        merge = self._merged.get((row, column))
        if merge is None:
            return False
        if merge not in self._owners:
            self._owners[merge] = owner
            return False
        if self._owners[merge] != owner:
            raise InputError(
                f"{self._place}cells {merge.name} are merged. Is their figure the {what} of each, or the total? "
                "Unmerge them, and give each its own."
            )
        return True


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
