"""One sheet of a workbook, in the form that all kinds of workbook are read into."""

from dataclasses import dataclass, field
from functools import cached_property

from lpagv.readers.tables.limits import Cells
from lpagv.readers.tables.merges import Merge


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
