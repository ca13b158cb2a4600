"""Opens a CSV file or a workbook as sheets of cells."""

import copy
import io
import sys
import warnings
from itertools import islice
from pathlib import Path

from lpagv.errors import InputError, LimitError, shown, suggest
from lpagv.plant import fields
from lpagv.readers.options import Reading
from lpagv.readers.tables import TRIAL_BYTES
from lpagv.readers.tables.cells import folded, text_of
from lpagv.readers.tables.limits import FileLimits, RowCollector, check_text_size
from lpagv.readers.tables.rows import find_delimiter, split_rows
from lpagv.readers.tables.sheet import Sheet
from lpagv.readers.tables.workbooks.grid import Grid
from lpagv.readers.tables.workbooks.read import is_workbook, read_workbook
from lpagv.readers.text import MEGABYTE, decode, read_bytes

_TRIAL_ROWS = fields.MAX_FLOWS + 2000
_TRIAL_SEPARATORS = 80_000


def _first_rows(data: bytes) -> bytes:
    """Enough of a text file to hold more flows, products or places than a plant may have."""
    lines, separators = [], 0
    for line in islice(io.BytesIO(data), _TRIAL_ROWS):
        lines.append(line)
        separators += max(map(line.count, b",;|\t "))
        if separators > _TRIAL_SEPARATORS:
            break
    return b"".join(lines)


def _parsed(data: bytes, path: Path, limits: FileLimits, reading: Reading) -> list[Sheet]:
    faults, place = fields.Faults(), f"{path}: "
    is_trial = reading.is_trial and len(data) > TRIAL_BYTES
    if is_workbook(data):
        if is_trial:
            limits = limits._replace(trial_rows=_TRIAL_ROWS)
        with faults.at(place):
            grids = read_workbook(data, limits)
        faults.raise_any()
        if is_trial:
            reading.used.add("trial")
        return [Sheet(path, grid.rows, grid) for grid in grids]
    with faults.at(place):
        check_text_size(data, limits)
    faults.raise_any()
    if is_trial and b"\0" not in data[:TRIAL_BYTES]:  # UTF-16 cannot be cut by its bytes
        data = _first_rows(data)
        reading.used.add("trial")
    text = decode(data, path, reading)
    delimiter = find_delimiter(text)
    try:
        rows = RowCollector(limits).collect((list(row), 1) for row in split_rows(text, path, delimiter))
    except LimitError as error:
        raise LimitError(f"{place}{error}") from None
    return [Sheet(path, rows, Grid(""), delimiter or "")]


def sheets_in(data: bytes, path: Path, limits: FileLimits, reading: Reading) -> list[Sheet]:
    """A file that serves several keys is parsed once."""
    if (path, limits) not in reading.sheets:
        reading.sheets[path, limits] = _parsed(data, path, limits, reading)
    sheets: list[Sheet] = reading.sheets[path, limits]
    return sheets


def read_sheets(path: Path, limits: FileLimits, reading: Reading) -> list[Sheet]:
    data = b"" if (path, limits) in reading.sheets else read_bytes(path, limits.megabytes * MEGABYTE)
    return sheets_in(data, path, limits, reading)


def first_rows_of(path: Path, limits: FileLimits, reading: Reading) -> list[Sheet]:
    """For a look at a file with too many rows. A text file may have any size."""
    with path.open("rb") as file:
        data = file.read(MEGABYTE)
    if is_workbook(data):
        data = read_bytes(path, limits.megabytes * MEGABYTE)
    elif b"\0" not in data:
        data = _first_rows(data[: data.rfind(b"\n") + 1])
    trial = copy.copy(reading)
    trial.is_trial, trial.used = True, set()
    with warnings.catch_warnings(action="ignore"):  # they come again in the real reading
        return _parsed(data, path, limits._replace(header_rows=sys.maxsize // 2), trial)


def is_titled(sheet: Sheet, title: str | None) -> bool:
    return title is not None and folded(text_of(sheet.title)) == folded(text_of(title))


def check_sheet_exists(sheets: list[Sheet], title: str | None) -> None:
    """Text files have no sheets. For those, the caller warns that the choice has no effect."""
    titled = [sheet for sheet in sheets if sheet.title]
    visible = [sheet for sheet in titled if not sheet.grid.is_hidden]
    if title is None or not titled or any(is_titled(sheet, title) for sheet in visible):
        return
    files = " and ".join(dict.fromkeys(str(sheet.path) for sheet in titled))
    if any(is_titled(sheet, title) for sheet in titled):
        raise InputError(f"{files}: the sheet {shown(title)} is hidden, and so it is not read. Unhide it.")
    raise InputError(
        f"{files}: there is no sheet {shown(title)}. {suggest('', [shown(sheet.title) for sheet in visible])}"
    )
