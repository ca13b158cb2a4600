"""The charts that a matrix holds, without its totals and remarks."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.readers.charts.from_to import FIGURE_ROLES, Chart, Entry, classified, with_title_roles
from lpagv.readers.charts.matrix import label
from lpagv.readers.charts.quantity import kind_of, of_unit
from lpagv.readers.tables.cells import (
    folded,
    is_blank,
    is_figure,
    is_missing,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.merges import Merge
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.totals import totals

# Textbooks put both figures in a cell, as in 9/50, and mark loaded and empty moves.
_HALF = r"[\d.,]+|[-\u2013\u2014x]+|n/a|n\.?a\.?|inf|∞"
_BOTH = re.compile(rf"(?i:({_HALF}|)) ?([LE]?) ?/ ?(?i:({_HALF}|)) ?([LE]?)")
_FEWEST_WITH_A_TOTAL = 4  # rows or columns; with fewer, the last may be the sum of the others by chance


def _named_columns(table: SheetTable, side: int) -> dict[int, str]:
    named = {
        column: label(heading.text)
        for column, heading in enumerate(table.headings)
        if column != side and heading.text
    }
    if table.header_row:
        for column, name in named.items():
            table.name_at(table.header_row, column, name)  # which refuses an error value
    return named


def _is_mostly_words(table: SheetTable, column: int) -> bool:
    cells = [cells[column] for _, cells in table.rows if not is_blank(cells[column])]
    return 2 * sum(map(is_word, cells)) > len(cells)


def _destinations(table: SheetTable, side: int, origins: set[str]) -> dict[int, str]:
    """By column. Those that no row is named after may be totals or remarks."""
    named = _named_columns(table, side)
    strangers = [column for column, name in named.items() if folded(name) not in origins]
    has_places_on_the_left = any(column < side for column in named.keys() - strangers)
    for column in strangers:
        if (column < side and not has_places_on_the_left) or _is_mostly_words(table, column):
            table.remark(f"the column {shown(named.pop(column))} is ignored.")
    numbers = list(named)
    columns = [[name, *(cells[column] for _, cells in table.rows)] for column, name in named.items()]
    last_may_be_total = len(numbers) >= _FEWEST_WITH_A_TOTAL and numbers[-1] in strangers
    for position in totals(columns, table.notation, stranger=last_may_be_total):
        table.remark(f"the column {shown(named.pop(numbers[position]))} sums the others up, and is ignored.")
    return named


def _check_one_row_of_figures(
    table: SheetTable, row: int, name: object, merge: Merge, figures: list[int]
) -> None:
    """For a later row of a place whose name is merged down several."""
    first_row = next(cells for number, cells in table.rows if number == merge.top)
    if any((row, column) not in table.merged and not is_nothing(first_row[column]) for column in figures):
        raise InputError(
            f"{table.place}cells {merge.name} are merged, so {shown(name)} has several rows of "
            "figures. Keep one row for each place."
        )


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


def _check_rows_have_origins(table: SheetTable, side: int, destinations: dict[int, str]) -> None:
    """Figures in a row with no name of its own would be lost, or counted twice."""
    for row, cells in table.rows:
        merge = table.merged.get((row, side))
        if not is_blank(cells[side]) and not (merge and merge.top < row):
            continue
        figures = [
            column for column in destinations if is_figure(cells[column]) and not is_nothing(cells[column])
        ]
        if merge:
            _check_one_row_of_figures(table, row, cells[side], merge, figures)
        elif figures:
            table.remark(f"row {row} has figures but no place, and is ignored.")


class _Origin(NamedTuple):
    name: str
    row: int
    cells: list[object]


def _without_notes_and_total(
    table: SheetTable, origins: list[_Origin], destinations: dict[int, str]
) -> tuple[list[_Origin], list[str]]:
    """The rows that are places, and the notes."""
    known = set(map(folded, destinations.values()))
    notes = [
        name
        for name, _, cells in origins
        if folded(name) not in known and all(is_blank(cells[column]) for column in destinations)
    ]
    origins = [origin for origin in origins if origin.name not in notes]
    if len(origins) >= _FEWEST_WITH_A_TOTAL and folded(origins[-1].name) not in known:
        figures = [[name, *(cells[column] for column in destinations)] for name, _, cells in origins]
        if totals(figures, table.notation, stranger=True):
            table.remark(f"row {origins.pop().row} sums the others up, and is ignored.")
    return origins, notes


def _corner(table: SheetTable, side: int, destinations: dict[int, str]) -> Heading:
    """With the unit that a row of units gives all columns."""
    corner, notes = table.headings[side], {table.headings[column].note for column in destinations}
    if not corner.note and len(notes) == 1 and of_unit(note := notes.pop()).kind:
        return corner._replace(note=note)
    return corner


def _entries(
    table: SheetTable, corner: Heading, origins: list[_Origin], destinations: dict[int, str]
) -> list[Entry]:
    entries = [
        Entry(origin, destination, row, column, cells[column])
        for origin, row, cells in origins
        for column, destination in destinations.items()
        if not is_blank(cells[column])
    ]
    if not re.match(r"(?i)(to|nach) ?\\ ?(from|von)", corner.text):
        return entries
    table.remark(f"the corner says {shown(corner.text)}, so the origins are read along the top.")
    return [entry._replace(origin=entry.destination, destination=entry.origin) for entry in entries]


def _holds_both(entry: Entry) -> bool:
    halves = _halves(entry.cell)
    return halves is not None and halves[3][:1].isdigit()


def _read_matrix(table: SheetTable, side: int) -> list[Chart]:
    origins = [
        _Origin(label(table.name_at(row, side, cells[side])), row, cells)
        for row, cells in table.distinct_rows(range(len(table.headings)))
        if not is_blank(cells[side])
    ]
    destinations = _destinations(table, side, {folded(origin.name) for origin in origins})
    _check_rows_have_origins(table, side, destinations)
    origins, notes = _without_notes_and_total(table, origins, destinations)
    corner = _corner(table, side, destinations)
    entries = _entries(table, corner, origins, destinations)
    table = replace(table, captions=table.captions + [note for note in notes if " " in note])
    names = {folded(name): name for name in (*destinations.values(), *(origin.name for origin in origins))}
    kind = corner.role_among(FIGURE_ROLES) or kind_of([corner.whole, *table.captions])
    chart = Chart(table, corner, side, entries, kind, tuple(names.values()))
    if any(map(_holds_both, entries)):
        return list(_apart(chart))
    return [classified(chart)]


def in_matrix(table: SheetTable, side: int) -> list[Chart]:
    """`side` is the column of the origins."""
    table = with_title_roles(table, side)
    try:
        return _read_matrix(table, side)
    except InputError as fault:
        corner = table.headings[side]
        kind = corner.role_among(FIGURE_ROLES) or kind_of([corner.whole, *table.captions])
        return [classified(Chart(table, corner, side, [], kind, fault=fault))]
