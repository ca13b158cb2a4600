"""Finds the matrices on a sheet that have names along both sides, and the charts that they hold."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

from lpagv.errors import InputError, shown
from lpagv.readers.charts.from_to import FIGURE_ROLES, Chart, Entry, classified, with_title_roles
from lpagv.readers.charts.quantity import kind_of, of_unit
from lpagv.readers.tables.cells import (
    cell_at,
    folded,
    is_blank,
    is_figure,
    is_missing,
    is_nothing,
    is_word,
    text_of,
)
from lpagv.readers.tables.grid import Merge
from lpagv.readers.tables.headings import Heading, holds_units
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet, SheetTable
from lpagv.readers.tables.totals import totals

_Cells = Sequence[object]
_LOOK_AHEAD = 40  # rows that must bear a header out
_DIRECTION = re.compile(r"^(?:from|to|von|nach)[ :_]+(?=\S)", re.IGNORECASE)
_FROM, _TO = "(?:from|von|origins?|sources?|quellen?)", "(?:to|nach|destinations?|sinks?|ziele?|senken?)"
_TURNED = re.compile(rf"(?i){_TO} ?\\ ?{_FROM}")
# "To/From" is also how a corner with a diagonal is typed, whose To stands above.
_UNCLEAR = re.compile(rf"(?i){_TO}(?:\W+{_FROM})?\W*|.*{_FROM} ?[→>].*{_TO} ?↓.*")
_NAMES_TESTED = 9  # cells of a row, to tell that it is a header

# Textbooks put both figures in a cell, as in 9/50, and mark loaded and empty moves.
_HALF = r"[\d.,]+|[-\u2013\u2014x]+|n/a|n\.?a\.?|inf|∞"
_BOTH = re.compile(rf"(?i:({_HALF}|)) ?([LE]?) ?/ ?(?i:({_HALF}|)) ?([LE]?)")
_FEWEST_WITH_A_TOTAL = 4  # rows or columns; with fewer, the last may be the sum of the others by chance


def label(cell: object) -> str:
    return "" if is_blank(cell) else _DIRECTION.sub("", text_of(cell))


def place_key(cell: object) -> str:
    """What two labels of one place have in common."""
    return folded(label(cell))


def names_a_chart(corner: str) -> bool:
    return bool(kind_of([corner]) or re.search(r"(?i)\w ?[/\\] ?\w|^(?:from|von)$", corner))


def filled(row: _Cells) -> list[int]:
    """The columns that hold something."""
    return [column for column, cell in enumerate(row) if not is_blank(cell)]


def _with_corner(header: _Cells, body: list[_Cells]) -> list[object]:
    """A header that has no cell for the corner stands one column too far left."""
    first, *_, last = filled(header)
    is_short = max(filled(row)[-1] for row in body) > last or len(body[0]) == len(header) + 1
    if is_short and place_key(header[first]) == place_key(cell_at(body[0], first)):
        return [*header[:first], None, *header[first:]]
    return list(header)


def _may_be_numbered(corner: object, down: list[str], across: list[str], common: set[str]) -> bool:
    """Figures may come again by chance, but hardly in the same, rising order."""
    if is_word(corner):
        return True
    first_down = [key for key in down if is_figure(key)][: len(common)]
    order = list(dict.fromkeys(key for key in across if key in common))
    return is_blank(corner) and first_down == order == sorted(order, key=lambda key: (len(key), key))


def _holds_figures(body: list[_Cells], down: list[str], across: list[str], common: set[str]) -> bool:
    """Whether the cells between the names are more often figures than words, as those of a routing are not."""
    rows = [row for row, key in zip(body, down, strict=True) if key in common][: len(common)]
    cells = [cell_at(row, column) for row in rows for column, key in enumerate(across) if key in common]
    return sum(map(is_word, cells)) < max(sum(map(is_figure, cells)), 1)


def _label_columns(header: _Cells, body: list[_Cells]) -> list[int]:
    """The columns down which the header's names come again, with figures under those names."""
    across, found = list(map(place_key, header)), []
    for column, corner in enumerate(header):
        if is_figure(corner):
            continue
        down = [place_key(cell_at(row, column)) for row in body]
        common = {key for key in set(down) & set(across) if key != across[column] and not is_missing(key)}
        if len(common) < 2:
            continue
        if is_figure(next(filter(None, down))) and not any(map(is_figure, common)):
            continue  # those names belong to a matrix further down
        if not _holds_figures(body, down, across, common):
            continue
        if not all(map(is_figure, common)) or _may_be_numbered(corner, down, across, common):
            found.append(column)
    return found


def _is_stranger(key: str, rest: list[object], names: set[str]) -> bool:
    """Whether a row has several cells, and is not that of one of the matrix's places."""
    if len(rest) < 2:
        return False
    return (
        key not in names
        or sum(is_word(cell) and place_key(cell) in names for cell in rest[:_NAMES_TESTED]) > 1
    )


def _end(rows: list[list[object]], top: int, header: _Cells, column: int) -> int:
    """After the last row of the matrix whose header is at `top`."""
    in_order = [key for key in map(place_key, header) if key not in ("", place_key(header[column]))]
    names = set(in_order)
    seen: set[str] = set()
    end, after_header = top + 1, False
    for number in range(top + 1, len(rows)):
        row = rows[number]
        key, rest = place_key(cell_at(row, column)), [row[other] for other in filled(row) if other != column]
        if _is_stranger(key, rest, names) and (seen or not holds_units(row)):
            if row == rows[top]:  # again on a new page, or that of the next chart
                after_header = True
                continue
            if _is_another_header(rest, in_order if seen else []):
                break
        if after_header and key in seen:
            break
        if key in names or any(map(is_figure, rest)):
            seen.add(key)
            end, after_header = number + 1, False
    return end


def _is_another_header(cells: list[object], names: list[str]) -> bool:
    return all(map(is_word, cells)) or list(map(place_key, cells)) == names


@dataclass
class _Headers:
    """Tells the rows that may be a header: the first few, and later only one without figures after a gap."""

    tried: int = 0
    after_gap: bool = True
    is_under_a_table: bool = False  # such as a routing, in whose rows names come again too

    def may_be(self, row: _Cells) -> bool:
        is_late = self.tried > HEADER_ROWS
        if is_late and not self.after_gap and len(row) > 1 and all(row[:2]):
            return False  # quickly, since most rows of a long list end here
        size, was_after_gap = len(filled(row)), self.after_gap
        self.after_gap = size < 2
        if size:
            self.tried += 1
        if size < 2:
            return False
        if self.is_under_a_table and any(map(is_figure, row)):
            corner = row[filled(row)[0]]
            return was_after_gap and (is_figure(corner) or names_a_chart(text_of(corner))) and not is_late
        return self.tried <= HEADER_ROWS or (was_after_gap and not any(map(is_figure, row)))


def _side_by_side(
    sheet: Sheet, first: int, top: int, end: int, columns: list[int]
) -> Iterator[tuple[SheetTable, int]]:
    """The matrices under one header row, each with its column of names. Their captions begin at `first`."""
    for column, edges in zip(columns, pairwise((0, *columns[1:], None)), strict=True):
        if len(filled(sheet.rows[top][slice(*edges)])) > 1:
            part = sheet.part(first, end, slice(*edges) if len(columns) > 1 else None)
            yield part.under(top - first, one_row=True), column


def labelled(
    sheet: Sheet, is_header: Callable[[list[Heading]], object]
) -> tuple[list[tuple[SheetTable, int]], Sheet]:
    """Each matrix with names along both sides, with its column of names. And the rest of the sheet.

    `is_header` tells that of another kind of table.
    """
    rows, rest, headers, start = list(sheet.rows), list(sheet.rows), _Headers(), 0
    found: list[tuple[SheetTable, int]] = []
    for top, row in enumerate(sheet.rows):
        if top < start or not headers.may_be(row):
            continue
        body: list[_Cells] = list(islice(filter(filled, rows[top + 1 : top + 3 * _LOOK_AHEAD]), _LOOK_AHEAD))
        if not body or not (columns := _label_columns(header := _with_corner(row, body), body)):
            headers.is_under_a_table = headers.is_under_a_table or bool(is_header(sheet.headings_at(top)))
            continue
        end = _end(rows, top, header, columns[0])
        rows[top] = header
        if all(len(filled(later)) < 2 for later in rows[end:]):
            end = len(rows)  # with the notes under it
        first = top
        while first > start and not any(map(is_figure, rows[first - 1][1:])):
            first -= 1
        found += _side_by_side(replace(sheet, rows=rows), first, top, end, columns)
        rest[first:end] = [[]] * (end - first)
        start, headers = end, _Headers(after_gap=False)
    return found, replace(sheet, rows=rest)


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
            cause = f"row {row} has figures but no place. Name its place, or delete it."
            table.doubt(cause, "flows.from", old=f"row {row} of {table.sheet.path.name} is left out")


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
    turned = [entry._replace(origin=entry.destination, destination=entry.origin) for entry in entries]
    beside = [text_of(cell) for origin in origins[:1] for cell in origin.cells if is_word(cell)]
    if _TURNED.match(corner.text) or (len(beside) > 1 and re.fullmatch(_TO, beside[0].casefold())):
        table.remark("its labels say that the origins are along the top.")
        return turned
    labels = [corner.text, *(text for text in table.captions if re.fullmatch(_FROM, text.casefold()))]
    unclear = next((text for text in labels if _UNCLEAR.fullmatch(text) or text != corner.text), None)
    if not unclear or {(*e[:2], e.cell) for e in entries} == {(*e[:2], e.cell) for e in turned}:
        return entries
    if not (choice := table.reading.choice("origins")):
        table.doubt(
            f"{shown(unclear)} leaves open where the origins are. Pass --origins side or --origins top, or write "
            "From\\To or To\\From in the corner.",
            "origins",
            ("side", "top"),
            old=f"the origins of {table.sheet.path.name} are down the side",
        )
    return turned if choice == "top" else entries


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
