"""Finds the stations in a spreadsheet: the sheet, the columns, and the rows that are not notes or totals."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.plant import fields
from lpagv.plant.scenario import TIMES, check_station_count
from lpagv.readers.cells import text_of
from lpagv.readers.sheet import HEADER_ROWS, Heading, Limits, Table, cell_name, is_blank, read_sheets

_LIMITS = Limits(rows=10_000, megabytes=16)
_Rows = list[tuple[int, list[object]]]
_TOTAL_WORD = re.compile(r"total|\bsum\b|summe|[合小]計", re.IGNORECASE)
REQUIRED = (*TIMES, "buffer")
SHAPES = {
    f"{time.removesuffix('_time')}_{shape}": (time, shape) for time in TIMES for shape in ("phases", "cv")
}
_COLUMNS = ("name", *TIMES, *SHAPES, *fields.STATION_NUMBERS)
_SPELLINGS = {
    **{column.replace("_", ""): column for column in _COLUMNS},
    **{(time + shape).replace("_", ""): column for column, (time, shape) in SHAPES.items()},
    **{time.removesuffix("_time"): time for time in TIMES},
    **dict.fromkeys(("station", "stationname"), "name"),
    "buffersize": "buffer",
    "minimumthroughput": "min_throughput",
}


def _column_of(heading: Heading) -> str | None:
    """Only a note of "cv" or "phases" changes which column it is."""
    return _SPELLINGS.get(heading.key + heading.note.casefold()) or _SPELLINGS.get(heading.key)


def _find_table(path: Path) -> Table:
    sheets = read_sheets(path, _LIMITS)

    def with_known(least: int) -> list[Table]:
        found = (
            sheet.table(lambda row: len(set(map(_column_of, row)) - {None}) >= least) for sheet in sheets
        )
        return [table for table in found if table]

    tables = with_known(3) or with_known(2)  # the second cannot be read, but shows which columns to rename
    if not tables:
        raise InputError(
            f"{path}: no header was found in the first {HEADER_ROWS} rows. It needs the columns "
            f"{', '.join(REQUIRED)}: lpagv init writes a template."
        )
    if len(tables) > 1:
        warn(
            f"{tables[0].place}this is the first of {len(tables)} sheets with a station table, and the only one read."
        )
    return tables[0]


def _columns(table: Table, faults: fields.Faults) -> dict[str, int]:
    columns: dict[str, int] = {}
    for number, heading in enumerate(table.headings):
        column = _column_of(heading)
        if column in columns:
            faults.add(f"{table.place}two columns hold {column}. Keep one of them.")
        elif column:
            columns[column] = number
        elif heading.text or any(not is_blank(cells[number]) for _, cells in table.rows):
            hint = suggest(heading.text.replace(" ", "_"), _COLUMNS)
            name = shown(heading.text) if heading.text else cell_name(0, number)[5:-1]
            warn(
                f"{table.place}the column {name} is ignored. {hint if hint.startswith('Did') else ''}".rstrip()
            )
    for column in REQUIRED:
        if column not in columns:
            faults.add(
                f"{table.place}the column {column} is missing. Add it, or rename the one that holds it."
            )
    return columns


def _station_rows(table: Table, columns: dict[str, int]) -> _Rows:
    """Without the notes that people put under a table."""
    rows = list(table.rows)
    while rows:
        number, cells = rows[-1]
        filled = [text_of(cell) for cell in cells if not is_blank(cell)]
        figures = [cell for key in REQUIRED if not is_blank(cell := cells[columns[key]])]
        is_note = len(filled) <= 2 and not any(text_of(cell)[0].isdigit() for cell in figures)
        if not is_note:
            break
        warn(f"{table.place}row {number} ({shown(filled[0])}) is not a station, and is ignored.")
        rows.pop()
    return rows


def _without_totals(table: Table, columns: dict[str, int], rows: _Rows) -> _Rows:
    """A total has no name or is named as one, and its figures are the sums of the rows just above it."""

    def name(cells: list[object]) -> str:
        return "" if is_blank(cell := cells[columns["name"]]) else text_of(cell)

    if "name" not in columns or not any(name(cells) for _, cells in rows):
        return rows
    kept: _Rows = []
    figures: list[list[float]] = []
    for number, cells in rows:
        own = [math.nan] * 2
        with suppress(InputError):
            own = [table.notation.time(cells[columns[key]])[0] for key in ("processing_time", "buffer")]
        suspect = not name(cells) or _TOTAL_WORD.search(name(cells))
        if (
            suspect
            and len(figures) > 1
            and np.isclose(np.cumsum(figures[::-1], axis=0)[1:], own).all(axis=1).any()
        ):
            warn(f"{table.place}row {number} sums the others up, and is ignored.")
            continue
        if not name(cells):
            warn(f"{table.place}row {number} has no name, and is read as the station W{len(kept) + 1}.")
        kept.append((number, cells))
        figures.append(own)
    return kept


def find_stations(path: Path) -> tuple[Table, dict[str, int], _Rows]:
    """The table, the number of each known column, and the stations' rows."""
    table, faults = _find_table(path), fields.Faults()
    columns = _columns(table, faults)
    faults.raise_any()
    rows = _station_rows(table, columns)
    with faults.at(table.place):
        if not rows:
            raise InputError("there is no station under the header. Add a row for each.")
        check_station_count(len(rows))
    faults.raise_any()
    return table, columns, _without_totals(table, columns, rows)
