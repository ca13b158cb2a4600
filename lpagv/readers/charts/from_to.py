"""A from-to chart, and the charts that a matrix holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from lpagv.errors import InputError, shown, suggest
from lpagv.readers.charts.counts import Rank, rank_in, shows_weight_or_cost
from lpagv.readers.charts.matrix import label
from lpagv.readers.charts.quantity import kind_of, names_its_kind, of_unit
from lpagv.readers.options import warn_no_effect
from lpagv.readers.tables.cells import (
    cell_name,
    column_letters,
    folded,
    is_blank,
    is_figure,
    is_missing,
    is_nothing,
    is_word,
    spellings,
    text_of,
)
from lpagv.readers.tables.headings import Heading, with_roles
from lpagv.readers.tables.sheet import Table
from lpagv.readers.tables.totals import totals

FIGURE_ROLES = {"loads": "loads", "rate": "loads", "distance": "distance", "time": "time"}  # of --column
# Textbooks put both figures in a cell, as in 9/50, and mark loaded and empty moves.
_HALF = r"[\d.,]+|[-\u2013\u2014x]+|n/a|n\.?a\.?|inf|∞"
_BOTH = re.compile(rf"(?i:({_HALF}|)) ?([LE]?) ?/ ?(?i:({_HALF}|)) ?([LE]?)")


class Entry(NamedTuple):
    origin: str
    destination: str
    row: int
    column: int
    cell: object


@dataclass(frozen=True, eq=False)
class Chart:
    table: Table
    heading: Heading  # of the column, or the matrix's corner
    column: int  # of that heading
    entries: list[Entry]
    kind: str | None  # "loads", "time", "distance", or "trips" for either of those two
    names: tuple[str, ...] = ()  # of a matrix, in order
    columns: dict[str, int] = field(default_factory=dict)  # of a list, by role; none of figures
    rank: Rank = Rank.VAGUE
    is_chosen: bool = False  # by --column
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
        if self.columns:
            what = f"column {column_letters(self.column)} ({shown(self.name)})"
        else:
            what = f"the matrix {shown(self.name)}" if self.name else "the matrix"
        where = f" at row {first_row}" if first_row > 1 else ""
        return f"{what}{where} of sheet {shown(sheet.title)}" if sheet.title else f"{what}{where}"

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
                + suggest("", known)
            )
        return replace(self, entries=[e for e in self.entries if variant in (None, layouts[e.row])])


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


def _destinations(table: Table, side: int, origins: set[str]) -> dict[int, str]:
    """By column. Those that no row is named after may be totals or remarks."""
    named = {n: label(h.text) for n, h in enumerate(table.headings) if n != side and h.text}
    if table.header_row:
        for n, name in named.items():
            table.name_at(table.header_row, n, name)  # which refuses an error value
    first = 0 if any(n < side and folded(name) in origins for n, name in named.items()) else side
    for n, name in list(named.items()):
        cells = [cells[n] for _, cells in table.rows if not is_blank(cells[n])]
        if folded(name) not in origins and (n < first or 2 * sum(map(is_word, cells)) > len(cells)):
            table.remark(f"the column {shown(named.pop(n))} is ignored.")
    columns = [[name, *(cells[n] for _, cells in table.rows)] for n, name in named.items()]
    stranger = len(named) > 3 and folded(str(columns[-1][0])) not in origins
    numbers = list(named)
    for position in totals(columns, table.notation, stranger=stranger):
        table.remark(f"the column {shown(named.pop(numbers[position]))} sums the others up, and is ignored.")
    return named


def _halves(cell: object) -> re.Match[str] | None:
    if not isinstance(cell, str) or "/" not in cell or is_missing(cell):
        return None
    return _BOTH.fullmatch(text_of(cell))


def _apart(chart: Chart) -> Iterator[Chart]:
    """The loads and the trips of a matrix whose cells hold both."""
    loads, trips = [], []
    for entry in chart.entries:
        if both := _halves(entry.cell):
            loads.append(entry._replace(cell=None if "E" in both[2] + both[4] else both[1]))
            trips.append(entry._replace(cell=both[3]))
        elif not is_nothing(entry.cell):
            chart.table.name_at(entry.row, entry.column, entry.cell)  # which refuses an error value
            raise InputError(
                f"{chart.place_of(entry)}{shown(entry.cell)} is not like the others, such as 9/50."
            )
    yield classified(replace(chart, entries=loads, kind="loads"))
    yield replace(chart, entries=trips, kind="trips")


def _check_rows_have_origins(table: Table, side: int, destinations: dict[int, str]) -> None:
    """Figures in a row with no name of its own would be lost, or counted twice."""
    for row, cells in table.rows:
        merge = table.merged.get((row, side))
        if not is_blank(cells[side]) and not (merge and merge.top < row):
            continue
        figures = [n for n in destinations if is_figure(cells[n]) and not is_nothing(cells[n])]
        if figures and not merge:
            table.remark(f"row {row} has figures but no place, and is ignored.")
        elif merge:
            first_row = next(above for number, above in table.rows if number == merge.top)
            if any((row, n) not in table.merged and not is_nothing(first_row[n]) for n in figures):
                raise InputError(
                    f"{table.place}cells {merge.name} are merged, so {shown(cells[side])} has several rows of "
                    "figures. Keep one row for each place."
                )


def with_title_roles(table: Table, column: int) -> Table:
    """--column may name a chart by the title above it, as well as by the header of its `column`."""
    titles = [text for text in table.captions if text != table.sheet.title]
    names = with_roles([table.headings[column], *map(Heading.of, titles)], table.sheet.chosen)
    headings = list(table.headings)
    headings[column] = headings[column]._replace(roles=tuple(role for name in names for role in name.roles))
    return replace(table, headings=headings)


def _read_matrix(table: Table, side: int) -> Iterator[Chart]:
    rows = [
        (label(table.name_at(row, side, cells[side])), row, cells)
        for row, cells in table.distinct_rows(range(len(table.headings)))
        if not is_blank(cells[side])
    ]
    named = _destinations(table, side, {folded(name) for name, _, _ in rows})
    _check_rows_have_origins(table, side, named)
    keys = set(map(folded, named.values()))
    notes = [
        name for name, _, cells in rows if folded(name) not in keys and all(is_blank(cells[n]) for n in named)
    ]
    rows = [row for row in rows if row[0] not in notes]
    if len(rows) > 3 and folded(rows[-1][0]) not in keys:
        figures = [[name, *(cells[n] for n in named)] for name, _, cells in rows]
        if totals(figures, table.notation, stranger=True):
            table.remark(f"row {rows.pop()[1]} sums the others up, and is ignored.")
    corner = table.headings[side]
    units = {table.headings[n].note for n in named}
    if not corner.note and len(units) == 1 and of_unit(note := units.pop()).kind:  # a row of units
        corner = corner._replace(note=note)
    entries = [
        Entry(origin, name, row, n, cells[n])
        for origin, row, cells in rows
        for n, name in named.items()
        if not is_blank(cells[n])
    ]
    if re.match(r"(?i)(to|nach) ?\\ ?(from|von)", corner.text):
        table.remark(f"the corner says {shown(corner.text)}, so the origins are read along the top.")
        entries = [entry._replace(origin=entry.destination, destination=entry.origin) for entry in entries]
    table = replace(table, captions=table.captions + [note for note in notes if " " in note])
    names = tuple({folded(name): name for name in (*named.values(), *(row[0] for row in rows))}.values())
    kind = corner.role_among(FIGURE_ROLES) or kind_of([corner.whole, *table.captions])
    chart = Chart(table, corner, side, entries, kind, names)
    shares_cells = any(halves and halves[3][:1].isdigit() for halves in (_halves(e.cell) for e in entries))
    yield from _apart(chart) if shares_cells else [classified(chart)]


def in_matrix(table: Table, side: int) -> list[Chart]:
    """`side` is the column of the origins."""
    table = with_title_roles(table, side)
    try:
        return list(_read_matrix(table, side))
    except InputError as fault:
        corner = table.headings[side]
        kind = corner.role_among(FIGURE_ROLES) or kind_of([corner.whole, *table.captions])
        return [classified(Chart(table, corner, side, [], kind, fault=fault))]
