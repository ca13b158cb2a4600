"""Finds the matrices on a sheet that have names along both sides, wherever they stand."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from lpagv.readers.tables.cells import (
    cell_at,
    folded,
    is_blank,
    is_figure,
    is_missing,
    is_word,
    text_of,
)
from lpagv.readers.tables.headings import holds_units
from lpagv.readers.tables.sheet import HEADER_ROWS, Sheet, SheetTable

_Cells = Sequence[object]
_LOOK_AHEAD = 40  # rows that must bear a header out
_DIRECTION = re.compile(r"^(?:from|to|von|nach)[ :_]+(?=\S)", re.IGNORECASE)
_NAMES_TESTED = 9  # cells of a row, to tell that it is a header


def label(cell: object) -> str:
    return "" if is_blank(cell) else _DIRECTION.sub("", text_of(cell))


def place_key(cell: object) -> str:
    """What two labels of one place have in common."""
    return folded(label(cell))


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
    """Whether fewer than half the cells between the names are words."""
    rows = [row for row, key in zip(body, down, strict=True) if key in common][: len(common)]
    cells = [cell_at(row, column) for row in rows for column, key in enumerate(across) if key in common]
    return 2 * sum(map(is_word, cells)) < len(cells)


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
        return self.tried <= HEADER_ROWS or (was_after_gap and not any(map(is_figure, row)))


def _side_by_side(
    sheet: Sheet, first: int, top: int, end: int, columns: list[int]
) -> Iterator[tuple[SheetTable, int]]:
    """The matrices under one header row, each with its column of names. Their captions begin at `first`."""
    for column, edges in zip(columns, pairwise((0, *columns[1:], None)), strict=True):
        if len(filled(sheet.rows[top][slice(*edges)])) > 1:
            part = sheet.part(first, end, slice(*edges) if len(columns) > 1 else None)
            yield part.under(top - first, one_row=True), column


def labelled(sheet: Sheet) -> tuple[list[tuple[SheetTable, int]], Sheet]:
    """Each matrix with names along both sides, with its column of names. And the rest of the sheet."""
    rows, rest, headers, start = list(sheet.rows), list(sheet.rows), _Headers(), 0
    found: list[tuple[SheetTable, int]] = []
    for top, row in enumerate(sheet.rows):
        if top < start or not headers.may_be(row):
            continue
        body: list[_Cells] = list(islice(filter(filled, rows[top + 1 : top + 3 * _LOOK_AHEAD]), _LOOK_AHEAD))
        if not body or not (columns := _label_columns(header := _with_corner(row, body), body)):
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
        start, headers.tried = end, 0
    return found, replace(sheet, rows=rest)
