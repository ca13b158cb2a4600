"""Opens a CSV file or a workbook as sheets of cells."""

from collections.abc import Sequence
from pathlib import Path

from lpagv.errors import InputError, shown, suggest
from lpagv.plant import fields
from lpagv.readers.keys import refuse_plan
from lpagv.readers.reading import Reading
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
            return [Sheet(reading, path, grid.rows, grid) for grid in read_workbook(data)]
    text = decode(data, path, reading.options)
    delimiter = find_delimiter(text)
    with fields.located(f"{path}: "):
        filled = text.rstrip(' \t\n,;|"')
        check_size(rows=filled.count("\n"), cells=filled.count((delimiter or "").strip(" ") or "\n"))
        return [Sheet(reading, path, collected(split_rows(text, delimiter)), Grid(""), delimiter or "")]


def read_sheets(path: Path, reading: Reading, data: bytes | None = None) -> list[Sheet]:
    """A file that serves several keys is parsed once. `data` is its content, where that was read already."""
    if path not in reading.sheets:
        if data is None:
            refuse_plan(path)
        reading.sheets[path] = _parsed(data or read_bytes(path, MOST_MEGABYTES * MEGABYTE), path, reading)
    return reading.sheets[path]


def is_titled(sheet: Sheet, titles: Sequence[str] | None) -> bool:
    return folded(text_of(sheet.title)) in map(folded, titles or ())


def check_sheets_exist(sheets: list[Sheet], titles: Sequence[str] | None, key: str) -> None:
    """Text files have no sheets. For those, the choice has no effect."""
    titled = [sheet for sheet in sheets if sheet.title]
    visible = [sheet for sheet in titled if not sheet.grid.is_hidden]
    for title in titles if titles and titled else ():
        if any(is_titled(sheet, [title]) for sheet in visible):
            continue
        files = " and ".join(dict.fromkeys(str(sheet.path) for sheet in titled))
        if any(is_titled(sheet, [title]) for sheet in titled):
            raise InputError(
                f"{files}: the sheet {shown(title)} is hidden, and so it is not read. Unhide it."
            )
        known = [sheet.title for sheet in visible]
        raise InputError(
            f"{files}: there is no sheet {shown(title)}. {suggest('', map(shown, known))}", key, known
        )
