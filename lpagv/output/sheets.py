"""Cells of the workbooks that lpagv writes, with users' text kept as text."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from lpagv.output.files.ownership import workbook_seal
from lpagv.output.printable import printable

BOLD = Font(bold=True)
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet would show _x0041_ as A
_LEAST_WIDTH, _MOST_WIDTH, _MARGIN = 10, 80, 3  # characters
_MEASURED_ROWS = 200
_UNSEALED = "unsealed"


def put(sheet: Any, row: int, column: int, value: object) -> Any:
    """By position, since asking openpyxl for the last row makes it look at every cell."""
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    cell = sheet.cell(row, column, _LIKE_AN_ESCAPE.sub("_x005F_", printable(value)))
    cell.data_type = "s"  # or a name that starts with = would be a formula
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell


class Page(NamedTuple):
    """A sheet to fill in: a line that explains it, and a table whose first row is its header."""

    explanation: str
    rows: Sequence[Sequence[object]]


def add_page(book: Any, title: str, page: Page) -> Any:
    sheet, top, rows = book.create_sheet(title), 2 if page.explanation else 1, page.rows
    put(sheet, 1, 1, page.explanation or None).font = Font(italic=True)
    sheet.freeze_panes = f"B{top + 1}"
    for number, row in enumerate(rows, top):
        for column, value in enumerate(row, 1):
            if value is not None:
                put(sheet, number, column, value)
    for column in range(len(rows[0]) if rows else 0):
        sheet.cell(top, column + 1).font = BOLD
        longest = max(len(str(row[column] or "")) for row in rows[:_MEASURED_ROWS] if column < len(row))
        width = min(max(longest + _MARGIN, _LEAST_WIDTH), _MOST_WIDTH)
        sheet.column_dimensions[get_column_letter(column + 1)].width = width
    return sheet


def write_pages(path: Path, pages: Mapping[str, Page]) -> None:
    book = Workbook()
    book.remove(book.active)
    for title, page in pages.items():
        add_page(book, title, page)
    book.save(path)


def save_sealed(book: Any, path: Path, kind: str) -> None:
    book.properties.identifier = _UNSEALED
    book.save(unsealed := io.BytesIO())
    seal = workbook_seal(unsealed, kind).encode()
    with zipfile.ZipFile(unsealed) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as sealed:
        for name in parts.namelist():
            part = parts.read(name)
            sealed.writestr(
                name, part.replace(_UNSEALED.encode(), seal) if name == "docProps/core.xml" else part
            )
