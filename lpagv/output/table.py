"""The one model of a table. The terminal, the page and the workbook all show these."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rich.cells import cell_len

from lpagv.output.printable import printable

_GAP = "  "  # between columns on the terminal


class Column(NamedTuple):
    title: str
    values: Sequence[Any]  # None where one is not known
    show: Callable[[Any], str] = str
    is_text: bool = False  # text stands on the left, and figures on the right

    @classmethod
    def of_text(cls, title: str, values: Iterable[str | None]) -> "Column":
        return cls(title, list(values), is_text=True)

    @property
    def texts(self) -> list[str]:
        return ["-" if value is None else self.show(value) for value in self.values]

    def scaled(self, factor: float) -> "Column":
        """In another unit."""
        return self._replace(values=[value and value * factor for value in self.values])

    def unless_blank(self) -> "Column | None":
        if all(value in (None, "") for value in self.values):
            return None
        return self

    def unless_zero(self) -> "Column | None":
        if not any(self.values):
            return None
        return self

    def padded(self) -> list[str]:
        """The title and the cells, all of one width on the terminal."""
        cells = [printable(cell) for cell in (self.title, *self.texts)]
        width = max(map(cell_len, cells))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        if self.is_text:
            return [cell + gap for cell, gap in zip(cells, gaps, strict=True)]
        return [gap + cell for cell, gap in zip(cells, gaps, strict=True)]


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    title: str = ""

    @classmethod
    def of(cls, *columns: Column | None, title: str = "") -> "Table":
        """None stands for a column that is left out."""
        return cls([column for column in columns if column], title)

    def __len__(self) -> int:
        """The number of rows."""
        return max((len(column.values) for column in self.columns), default=0)

    def first(self, count: int) -> "Table":
        return replace(
            self, columns=[column._replace(values=column.values[:count]) for column in self.columns]
        )

    def without_blank_columns(self) -> "Table":
        return Table.of(*(column.unless_blank() for column in self.columns), title=self.title)

    @property
    def texts(self) -> list[tuple[str, ...]]:
        """Row by row."""
        return list(zip(*(column.texts for column in self.columns), strict=True))

    def lines(self) -> list[str]:
        """For the terminal."""
        rows = zip(*(column.padded() for column in self.columns), strict=True)
        return [_GAP.join(cells).rstrip() for cells in rows]

    def paragraph(self) -> list[str]:
        """Its lines after a blank one, and nothing where it has no rows."""
        if not self:
            return []
        return ["", *self.lines()]
