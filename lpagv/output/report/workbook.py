"""The report's sentences and tables as a workbook."""

import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from lpagv.output.files.ownership import workbook_seal
from lpagv.output.printable import printable
from lpagv.output.table import Table
from lpagv.output.text.words import percent, percent_rounded_down

_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True)
_SUMMARY_WIDTH, _MOST_WIDTH, _MARGIN = 120, 50, 3  # characters
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet would show _x0041_ as A


def _put(sheet: Any, row: int, column: int, value: object) -> Any:
    """By position, since asking openpyxl for the last row makes it look at every cell."""
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    cell = sheet.cell(row, column, _LIKE_AN_ESCAPE.sub("_x005F_", printable(value)))
    cell.data_type = "s"  # or a name that starts with = would be a formula
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell


def _write_summary(sheet: Any, texts: dict[str, list[str]]) -> None:
    sheet.title, sheet.column_dimensions["A"].width = "Summary", _SUMMARY_WIDTH
    title_row = 1
    for title, lines in texts.items():
        for row, line in enumerate([title, *lines], title_row):
            _put(sheet, row, 1, line).alignment = _WRAPPED
        sheet.cell(title_row, 1).font = _BOLD
        title_row += len(lines) + 2


def _write_table(sheet: Any, table: Table) -> None:
    sheet.freeze_panes = "A2"
    for number, column in enumerate(table.columns, 1):
        _put(sheet, 1, number, column.title).font = _BOLD
        for row, value in enumerate(column.values, 2):
            cell = _put(sheet, row, number, value)
            if column.show in (percent, percent_rounded_down):
                cell.number_format = "0.0%"
        longest = max(map(len, [column.title, *column.texts]))
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + _MARGIN, _MOST_WIDTH)


def write_workbook(path: Path, texts: dict[str, list[str]], tables: Iterable[Table]) -> None:
    book = Workbook()
    book.properties.creator = "lpagv"
    _write_summary(book.active, texts)
    for table in tables:
        if table:
            _write_table(book.create_sheet(table.title), table)
    book.save(unsealed := io.BytesIO())
    book.properties.identifier = workbook_seal(unsealed)
    book.save(path)
