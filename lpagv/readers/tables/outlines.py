"""A sheet's merged and hidden cells, which calamine leaves out, and openpyxl too when it streams a sheet.

Without streaming, openpyxl makes an object for every cell up to the last one that has a format.
"""

from collections.abc import Iterator
from typing import IO, Any

from defusedxml.ElementTree import iterparse
from openpyxl.utils import range_boundaries

from lpagv.readers.tables.grid import MOST_COLUMNS, Grid, Merge, check_size

_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def outline_xlsx(sheet: IO[bytes], grid: Grid) -> bool:
    """Returns whether the sheet has formulas."""
    row, has_formulas = 0, False
    for _, element in iterparse(sheet):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            row = int(element.get("r", row + 1))
            if element.get("hidden") in ("1", "true"):
                grid.hidden_rows.add(row)
            element.clear()
        elif tag == "f":
            has_formulas = True
        elif tag == "col" and element.get("hidden") in ("1", "true"):
            last = min(int(element.get("max")), MOST_COLUMNS)
            grid.hidden_columns.update(range(int(element.get("min")) - 1, last))
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            grid.merges.append(Merge(top, left - 1, bottom, right - 1))
    return has_formulas


def _count(element: Any, what: str) -> int:
    return int(element.get(f"{_ODS}number-{what}", 1))


def _merges_in(row: Any, number: int, grid: Grid) -> int:
    """Returns how many cells the row has up to its last value."""
    column = filled = 0
    for cell in row:
        down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
        if down or across:
            grid.merges.append(Merge(number, column, number + down, column + across))
        column += _count(cell, "columns-repeated")
        if len(cell) or any(key.endswith("}value-type") for key in cell.attrib):
            filled = column
    return filled


def ods_outlines(content: IO[bytes]) -> Iterator[Grid]:
    """It refuses a sheet past the limits, as calamine would spell out every repeat of a row or a cell."""
    grid, rows, columns, widest = Grid(""), 0, 0, 0
    for _, element in iterparse(content):
        is_hidden = element.get(f"{_ODS}visibility") in ("collapse", "filter")
        if element.tag == f"{_ODS}table-column":
            first, columns = columns, columns + _count(element, "columns-repeated")
            grid.hidden_columns.update(range(first, min(columns, MOST_COLUMNS)) if is_hidden else ())
        elif element.tag == f"{_ODS}table-row":
            first, rows = rows + 1, rows + _count(element, "rows-repeated")
            if filled := _merges_in(element, first, grid):
                widest = max(widest, filled)
                check_size(rows, widest, rows * widest)
                grid.hidden_rows.update(range(first, rows + 1) if is_hidden else ())
            element.clear()
        elif element.tag == f"{_ODS}table":
            grid.title = element.get(f"{_ODS}name", "")
            yield grid
            grid, rows, columns, widest = Grid(""), 0, 0, 0
