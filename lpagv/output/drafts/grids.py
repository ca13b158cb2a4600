"""The sheets of a draft: their cells as text, changed copies of them, and how they are written."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from openpyxl.utils import get_column_letter

from lpagv.output.sheets import Page, add_page
from lpagv.readers.tables.cells import (
    EITHER_WAY,
    Formatted,
    Labelled,
    Rescaled,
    Uncalculated,
    is_blank,
    is_figure,
)
from lpagv.readers.tables.grid import Grid, collected
from lpagv.readers.tables.sheet import Sheet, SheetTable

Position = tuple[int, int]  # a row and a column, both from 0
SETTINGS_SHEET = "Settings"
_PLAIN = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{0,9}[1-9])?")
_LONGEST_TITLE = 27  # with room for a number, within a spreadsheet's 31


def as_text(cell: object) -> str:
    """It means the same when it is typed again."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    digits = f"{float(cell)!r}".removesuffix(".0")
    digits += "0" * bool(EITHER_WAY.fullmatch(digits))
    return f"{digits} {getattr(cell, 'unit', '') or getattr(cell, 'label', '')}".strip()


def as_cell(text: str, *, has_points: bool = False) -> object:
    """A number where nothing is lost by that, as it would be of the name 007. `has_points` settles 1.234."""
    if not _PLAIN.fullmatch(text := " ".join(text.split())) or (
        EITHER_WAY.fullmatch(text) and not has_points
    ):
        return text or None
    number = float(text) if "." in text else int(text)
    return number if str(number) == text and len(text) < 16 else text


def copy_of(sheet: Sheet, title: str) -> Grid:
    """Of a sheet or a text file. A formula with no result stays a fault, but is no formula any more."""

    def kept(cell: object) -> object:
        if isinstance(cell, Uncalculated):
            return "#FORMULA!"
        if not isinstance(cell, str):
            return cell
        if sheet.delimiter is None:
            return " ".join(cell.split()) or None
        return as_cell(cell, has_points=sheet.delimiter == ",")

    return replace(sheet.grid, title=title, rows=[list(map(kept, row)) for row in sheet.rows])


def _free_title(wanted: str, sheets: Iterable[Grid]) -> str:
    """One that a spreadsheet takes, and that none of these has."""
    taken = {title.casefold() for title in (SETTINGS_SHEET, *(sheet.title for sheet in sheets))}
    stem = (
        " ".join(re.sub(r"""[\[\]:*?/\\"'\x00-\x1f]""", " ", wanted).split())[:_LONGEST_TITLE].strip()
        or "Table"
    )
    titles = (stem, *(f"{stem} {number}" for number in range(2, len(taken) + 2)))
    return next(title for title in titles if title.casefold() not in taken)


def joined(sheets: Iterable[Grid], added: Iterable[Grid]) -> tuple[Grid, ...]:
    """Those come last. Each takes the place of a table of its title that is yet to be filled in."""
    old, new = list(sheets), list[Grid]()
    for sheet in added:
        old = [own for own in old if len(own.rows) > 1 or own.title.casefold() != sheet.title.casefold()]
        new.append(replace(sheet, title=_free_title(sheet.title, old + new)))
    return (*old, *new)


def with_cells(sheet: Grid, cells: Mapping[Position, object]) -> Grid:
    """A merged cell comes apart where one that it covers is filled."""
    rows = [list(row) for row in sheet.rows]
    for (row, column), cell in cells.items():
        rows += ([] for _ in range(row + 1 - len(rows)))
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    merges = [
        merge
        for merge in sheet.merges
        if not any(
            (row + 1, column) != merge[:2] and merge.top <= row + 1 <= merge.bottom
            for row, column in cells
            if merge.left <= column <= merge.right
        )
    ]
    return replace(sheet, rows=collected(rows), merges=merges)


def without_row(sheet: Grid, row: int) -> Grid:
    number = row + 1
    merges = [
        merge._replace(top=merge.top - (merge.top > number), bottom=merge.bottom - (merge.bottom >= number))
        for merge in sheet.merges
    ]
    return replace(
        sheet,
        rows=sheet.rows[:row] + sheet.rows[row + 1 :],
        merges=[merge for merge in merges if merge.top <= merge.bottom],
        hidden_rows={other - (other > number) for other in sheet.hidden_rows - {number}},
    )


def without_tables(sheets: Sequence[Grid], tables: Sequence[SheetTable]) -> list[Grid]:
    """A sheet goes too, where no more than a title is left on it."""
    kept = []
    for sheet in sheets:
        cleared = {
            (number - 1, column): None
            for table in tables
            if table.sheet.title == sheet.title
            for number in (table.header_row or 1, *(number for number, _ in table.rows + table.totals))
            for column, heading in enumerate(table.headings)
            if heading.text
        }
        rest = with_cells(sheet, cleared) if cleared else sheet
        filled = [row for row in rest.rows if not all(map(is_blank, row))]
        if not cleared or len(filled) > 2 or any(is_figure(cell) for row in filled for cell in row):
            kept.append(rest)
    return kept


def _number_format(cell: Formatted | Labelled) -> str:
    """One that gives the same cell when it is read again."""
    text = '" {}"'.format((cell.unit if isinstance(cell, Formatted) else cell.label).replace('"', ""))
    if isinstance(cell, Rescaled):
        return ('0"."0' if cell.displayed is None else "0,") + text
    return f"General{text}"


def add_grid(book: Any, grid: Grid) -> None:
    sheet = add_page(book, grid.title, Page("", grid.rows))
    for number, row in enumerate(grid.rows, 1):
        for column, cell in enumerate(row, 1):
            if isinstance(cell, Formatted | Labelled):
                sheet.cell(number, column).number_format = _number_format(cell)
    for merge in grid.merges:
        sheet.merge_cells(merge.name)
    for number in grid.hidden_rows:
        sheet.row_dimensions[number].hidden = True
    for column in grid.hidden_columns:
        sheet.column_dimensions[get_column_letter(column + 1)].hidden = True
