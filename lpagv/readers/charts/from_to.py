"""A from-to chart: the figures between pairs of places, and what they stand for."""

from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from lpagv.errors import InputError, shown, suggest, warn_no_effect
from lpagv.readers.charts.quantity import Rank, kind_of, names_its_kind, rank_in, shows_weight_or_cost
from lpagv.readers.tables.cells import (
    cell_name,
    column_letters,
    folded,
    is_nothing,
    spellings,
)
from lpagv.readers.tables.headings import Heading, with_roles
from lpagv.readers.tables.sheet import SheetTable

FIGURE_ROLES = {"loads": "loads", "rate": "loads", "distance": "distance", "time": "time"}  # of --column


class Entry(NamedTuple):
    origin: str
    destination: str
    row: int
    column: int
    cell: object

    @property
    def stays(self) -> bool:
        return folded(self.origin) == folded(self.destination)


@dataclass(frozen=True, eq=False)
class Chart:
    table: SheetTable
    heading: Heading  # of the column, or the matrix's corner
    column: int  # of that heading
    entries: list[Entry]
    kind: str | None  # "loads", "time", "distance", or "trips" for either of those two
    names: tuple[str, ...] = ()  # of a matrix, in order
    columns: dict[str, int] = field(default_factory=dict)  # of a list, by role; none of figures
    rank: Rank = Rank.VAGUE
    is_chosen: bool = False  # by --column
    is_measured: bool = False  # it is from a log, so the figures of one pair may differ
    fault: InputError | None = None  # why it has no entries. It matters only if the chart is used.

    @property
    def texts(self) -> list[str]:
        """That may say what it holds, nearest first."""
        return [self.heading.whole, *self.table.captions]

    @property
    def title(self) -> str:
        """The text above it that says most."""
        titles = [text for text in self.table.captions if text != self.table.sheet.title]
        return next((text for text in titles if kind_of([text])), titles[0] if titles else "")

    @property
    def name(self) -> str:
        """By which --column can choose it: its header, or else its title."""
        if self.columns or kind_of([self.heading.whole]):
            return self.heading.text
        return self.title or self.heading.text

    @property
    def label(self) -> str:
        """As a message names it."""
        sheet, first_row = self.table.sheet, self.table.header_row or self.table.rows[0][0]
        words = "the matrix"
        if self.columns:
            words = f"column {column_letters(self.column)} ({shown(self.name)})"
        elif self.name:
            words += f" {shown(self.name)}"
        if first_row > 1:
            words += f" at row {first_row}"
        if sheet.title:
            words += f" of sheet {shown(sheet.title)}"
        return words

    @property
    def spellings(self) -> dict[str, str]:
        return spellings(chain(self.names, (name for entry in self.entries for name in entry[:2])))

    def check_readable(self) -> None:
        if self.fault:
            raise self.fault

    def place_of(self, entry: Entry) -> str:
        return f"{self.table.place}{cell_name(entry.row, entry.column)}: "

    def in_layout(self, variant: str | None) -> "Chart":
        if "layout" not in self.columns:
            warn_no_effect('the table has no column "layout"', self.table.place, layout=variant)
            return self
        column = self.columns["layout"]
        layouts = {row: self.table.name_at(row, column, cells[column]) for row, cells in self.table.rows}
        known = list(dict.fromkeys(layouts[entry.row] for entry in self.entries))
        if variant not in known and (variant or len(known) > 1):
            raise InputError(
                f"{self.table.place}it holds several layouts, so --layout must name one, or layout under [travel]. "
                + suggest("", known),
                "travel.layout",
                known,
            )
        return replace(
            self, entries=[entry for entry in self.entries if variant in (None, layouts[entry.row])]
        )


def classified(chart: Chart) -> Chart:
    """With its rank among the charts of its kind."""
    if chart.heading.role_among(FIGURE_ROLES):
        return replace(chart, rank=Rank.PLAIN, is_chosen=True)
    if chart.kind in ("loads", None):
        first = next((entry.cell for entry in chart.entries if not is_nothing(entry.cell)), None)
        return replace(chart, rank=Rank.STRAY if shows_weight_or_cost(first) else rank_in(chart.texts))
    if rank_in(chart.texts[:1]) == Rank.STRAY:
        return replace(chart, rank=Rank.STRAY)
    is_plain = any(map(names_its_kind, chart.texts[:1] if chart.columns else chart.texts))
    return replace(chart, rank=Rank.PLAIN if is_plain else Rank.VAGUE)


def with_title_roles(table: SheetTable, column: int) -> SheetTable:
    """--column may name a chart by the title above it, as well as by the header of its `column`."""
    titles = [text for text in table.captions if text != table.sheet.title]
    names = with_roles([table.headings[column], *map(Heading.of, titles)], table.reading.pairs("columns"))
    headings = list(table.headings)
    headings[column] = headings[column]._replace(roles=tuple(role for name in names for role in name.roles))
    return replace(table, headings=headings)
