"""The report's sentences and tables as a workbook."""

import io
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter

from lpagv.output.files.ownership import workbook_seal
from lpagv.output.sheets import BOLD, put
from lpagv.output.table import Table
from lpagv.output.text.words import percent, percent_rounded_down

_UNSEALED = "unsealed"
_WRAPPED = Alignment(wrap_text=True)
_SUMMARY_WIDTH, _MOST_WIDTH, _MARGIN = 120, 50, 3  # characters


def _write_summary(sheet: Any, texts: dict[str, list[str]]) -> None:
    sheet.title, sheet.column_dimensions["A"].width = "Summary", _SUMMARY_WIDTH
    title_row = 1
    for title, lines in texts.items():
        for row, line in enumerate([title, *lines], title_row):
            put(sheet, row, 1, line).alignment = _WRAPPED
        sheet.cell(title_row, 1).font = BOLD
        title_row += len(lines) + 2


def _write_table(sheet: Any, table: Table) -> None:
    sheet.freeze_panes = "A2"
    for number, column in enumerate(table.columns, 1):
        put(sheet, 1, number, column.title).font = BOLD
        for row, value in enumerate(column.values, 2):
            cell = put(sheet, row, number, value)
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
    book.properties.identifier = _UNSEALED
    book.save(unsealed := io.BytesIO())
    seal = workbook_seal(unsealed).encode()
    with zipfile.ZipFile(unsealed) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as sealed:
        for name in parts.namelist():
            part = parts.read(name)
            sealed.writestr(name, part if name.startswith("xl/") else part.replace(_UNSEALED.encode(), seal))
