"""Opens a CSV file or a workbook as sheets of cells."""

from pathlib import Path

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields
from lpagv.readers.options import Reading
from lpagv.readers.tables.cells import folded, text_of
from lpagv.readers.tables.grid import MOST_MEGABYTES, Grid, check_size, collected
from lpagv.readers.tables.rows import find_delimiter, split_rows
from lpagv.readers.tables.sheet import Sheet
from lpagv.readers.text import MEGABYTE, decode, read_bytes

_WORKBOOK_STARTS = (b"\xd0\xcf\x11\xe0", b"PK\x03", b"PK\x05")


def _parsed(data: bytes, path: Path, reading: Reading) -> list[Sheet]:
    if data.startswith(_WORKBOOK_STARTS):
        from lpagv.readers.tables.workbooks import read_workbook

        with fields.located(f"{path}: "):
            return [Sheet(path, grid.rows, grid) for grid in read_workbook(data)]
    text = decode(data, path, reading)
    delimiter = find_delimiter(text)
    with fields.located(f"{path}: "):
        filled = text.rstrip(' \t\n,;|"')
        check_size(rows=filled.count("\n"), cells=filled.count((delimiter or "").strip(" ") or "\n"))
        return [Sheet(path, collected(split_rows(text, delimiter)), Grid(""), delimiter or "")]


def read_sheets(path: Path, reading: Reading, data: bytes | None = None) -> list[Sheet]:
    """A file that serves several keys is parsed once. `data` is its content, where that was read already."""
    if path not in reading.sheets:
        reading.sheets[path] = _parsed(data or read_bytes(path, MOST_MEGABYTES * MEGABYTE), path, reading)
    sheets: list[Sheet] = reading.sheets[path]
    return sheets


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
