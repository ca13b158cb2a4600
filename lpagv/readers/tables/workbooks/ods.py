"""The sheets of an OpenDocument workbook. Each cell holds its value and the text that it shows."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml.ElementTree import fromstring, iterparse

from lpagv.readers.tables.cells import Uncalculated
from lpagv.readers.tables.error_values import is_error_value
from lpagv.readers.tables.limits import MOST_COLUMNS, Cells, FileLimits, RowCollector
from lpagv.readers.tables.merges import Merge
from lpagv.readers.tables.workbooks.archive import chunks_of, read_part
from lpagv.readers.tables.workbooks.grid import Grid
from lpagv.readers.tables.workbooks.number_formats import as_shown, is_calendar
from lpagv.readers.tables.workbooks.ods_styles import OFFICE, TABLE, TEXT, Styles
from lpagv.readers.tables.workbooks.ods_survey import check_size

CONTENT, _SHARED_STYLES = "content.xml", "styles.xml"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_FIGURES = re.compile(r"^[-+\d.,\s]*(?:(?<=\d)(?:/\d+|[eE][-+]\d+))?")
_SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
_Events = Iterator[tuple[str, Any]]


def _text(element: Any) -> str:
    parts = ((" " if child.tag in _SPACES else _text(child)) + (child.tail or "") for child in element)
    return str(element.text or "") + "".join(parts)


def _duration(stored: str, text: str, number_format: str | None) -> object:
    if not (found := _DURATION.fullmatch(stored)):
        return stored
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
    length = datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
    if not (number_format and is_calendar(number_format)):  # then only its text tells how it is shown
        clock = re.fullmatch(r"(\d+):(\d\d)", text)
        shows_hours = clock and length == datetime.timedelta(hours=int(clock[1]), minutes=int(clock[2]))
        number_format = "[h]:mm" if shows_hours else "[h]:mm:ss"
    elif length.days == 1 and "h" in number_format and "[" not in number_format:
        number_format = number_format.replace("h", "[h]", 1)  # it is stored as a duration, so it is no date
    sign = -1 if found[1] else 1
    return as_shown(sign * length / datetime.timedelta(days=1), number_format)


def _number(cell: Any, stored: float, text: str, number_format: str | None) -> object:
    if cell.get(f"{TABLE}formula") and not text and not stored:
        return Uncalculated("=...")
    if cell.get(f"{OFFICE}value-type") == "percentage":
        number_format = "0%"
    return as_shown(stored, number_format or f'0"{_FIGURES.sub("", text)}"')


def _value(cell: Any, number_format: str | None) -> object:
    kind, text = cell.get(f"{OFFICE}value-type"), " ".join(map(_text, cell.findall(f"{TEXT}p")))
    formula = cell.get(f"{TABLE}formula")
    if formula and is_error_value(text) and not text.startswith("###"):
        return text
    if kind in ("float", "currency", "percentage") and (stored := cell.get(f"{OFFICE}value")):
        return _number(cell, float(stored), text, number_format)
    if kind == "time":
        return _duration(cell.get(f"{OFFICE}time-value", text), text, number_format)
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.get(f"{OFFICE}date-value"))
    if formula and not text and kind != "string" and cell.find(f"{TEXT}p") is None:
        return Uncalculated("=...")
    return text or cell.get(f"{OFFICE}string-value") or None


def _count(element: Any, what: str) -> int:
    return max(int(element.get(f"{TABLE}number-{what}", 1)), 1)


def _is_hidden(row_or_column: Any) -> bool:
    return row_or_column.get(f"{TABLE}visibility") in ("collapse", "filter")


def _finished_parts(events: _Events) -> Iterator[Any]:
    """The columns and rows of the sheet that has just begun. Each is dropped after its use, to save memory."""
    depth = 1  # of tables, as a drawing in a cell may hold one
    for event, element in events:
        if element.tag == f"{TABLE}table":
            depth += 1 if event == "start" else -1
            if not depth:
                return
        elif event == "end" and depth == 1 and element.tag in (f"{TABLE}table-column", f"{TABLE}table-row"):
            yield element
            element.clear()


@dataclass
class _SheetReader:
    grid: Grid
    styles: Styles
    limits: FileLimits
    column_styles: list[str | None] = field(default_factory=list)

    def _add_column(self, column: Any) -> None:
        first = len(self.column_styles)
        count = min(_count(column, "columns-repeated"), MOST_COLUMNS - first)
        self.column_styles += [column.get(f"{TABLE}default-cell-style-name")] * count
        if _is_hidden(column):
            self.grid.hidden_columns.update(range(first, first + count))

    def _number_format(self, cell: Any, row: Any, column: int) -> str | None:
        style = cell.get(f"{TABLE}style-name") or row.get(f"{TABLE}default-cell-style-name")
        if not style and column < len(self.column_styles):
            style = self.column_styles[column]
        return self.styles.number_format(style)

    def _cells(self, row: Any, number: int) -> tuple[Cells, list[Merge]]:
        cells: Cells = []
        merges, end = [], 0
        for cell in row:
            start, end = end, end + _count(cell, "columns-repeated")
            if cell.tag != f"{TABLE}table-cell":  # a covered cell may keep an old value, which nobody sees
                continue
            if (value := _value(cell, self._number_format(cell, row, start))) is None:
                continue
            self.limits.check_cells(end)
            cells += [None] * (start - len(cells)) + [value] * (end - start)
            down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
            if down or across:
                merges += [Merge(number, left, number + down, left + across) for left in range(start, end)]
        return cells, merges

    def rows(self, parts: Iterator[Any]) -> Iterator[tuple[Cells, int]]:
        """Each with how often it is repeated."""
        number = 1
        for part in parts:
            if part.tag == f"{TABLE}table-column":
                self._add_column(part)
                continue
            (cells, merges), repeats = self._cells(part, number), _count(part, "rows-repeated")
            yield cells, repeats  # first, since that refuses a count past the limit
            if any(str(cell).strip() for cell in cells if cell is not None):
                if _is_hidden(part):
                    self.grid.hidden_rows.update(range(number, number + repeats))
                self.grid.merges += (
                    merge._replace(top=merge.top + step, bottom=merge.bottom + step)
                    for merge in merges
                    for step in range(repeats)
                )
            number += repeats


def read_grids(archive: zipfile.ZipFile, limits: FileLimits) -> list[Grid]:
    if check_size(chunks_of(archive, CONTENT), limits) > 1:
        # The only way to a later sheet is through all rows before it.
        limits = limits._replace(trial_rows=None)
    styles, collector, grids = Styles(), RowCollector(limits), []
    if _SHARED_STYLES in archive.namelist():
        styles.add(fromstring(read_part(archive, _SHARED_STYLES)))
    with archive.open(CONTENT) as stream:
        events: _Events = iterparse(stream, ("start", "end"))
        for event, element in events:
            if event == "end" and element.tag == f"{OFFICE}automatic-styles":
                styles.add(element)
            elif event == "start" and element.tag == f"{TABLE}dde-links":
                break  # these follow the sheets, and their tables are copies of other files
            elif event == "start" and element.tag == f"{TABLE}table":
                is_hidden = element.get(f"{TABLE}style-name") in styles.hidden_sheets
                grids.append(grid := Grid(element.get(f"{TABLE}name", ""), is_hidden))
                parts = (part for part in _finished_parts(events) if not is_hidden)
                grid.rows = collector.collect(_SheetReader(grid, styles, limits).rows(parts))
                if limits.trial_rows:
                    break
    return grids
