"""What a user's file adds to a draft. Its tables are copied as they are, so the same readers judge them later."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from lpagv.errors import InputError, LimitError, listed, shown, warn
from lpagv.files import check_inside, check_writable, scratch_name
from lpagv.output.drafts.grids import copy_of, without_tables
from lpagv.output.drafts.settings import LOG, PLAN, texts_in
from lpagv.output.files.plant_workbook import write_plant_workbook
from lpagv.readers.linking.book import Book
from lpagv.readers.linking.settings import is_settings
from lpagv.readers.load import load_plant
from lpagv.readers.reading import Reading
from lpagv.readers.tables import PLAN_ENDINGS
from lpagv.readers.tables.cells import is_word
from lpagv.readers.tables.files import read_sheets
from lpagv.readers.tables.grid import Grid
from lpagv.readers.tables.sheet import Sheet

MOST_CELLS = 300_000  # of a draft, which is written whole at each change
_MOST_COPIED = 30_000  # cells of a log or a table of trips. A larger one stays in its file
_UNTITLED = re.compile(r"(?i)(sheet|tabelle|feuil(le)?|hoja|blad|foglio|シート)? ?\d*")


class Taken(NamedTuple):
    settings: dict[str, str]
    sheets: list[Grid]


def count_cells(sheets: Sequence[Grid | Sheet]) -> int:
    return sum(len(row) for sheet in sheets for row in sheet.rows)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """The name for a workbook that is written only to be taken in. It names files as one in `folder` does."""
    check_writable(scratch := scratch_name(folder, ".xlsx"))
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


def book_of(grids: Sequence[Grid], reading: Reading) -> Book:
    return Book(reading.path, reading, [Sheet(reading, reading.path, grid.rows, grid) for grid in grids])


def _book(path: Path, reading: Reading, sheets: list[Sheet]) -> Book | None:
    """None where it has a fault that shows again in the copy, at its cell."""
    try:
        book = Book(path, reading, sheets)
        if sheets[0].delimiter and not book.has_tables:
            # Only a text file shows that a row has more cells than its header.
            sheets[0].table(lambda headings: sum(is_word(heading.text) for heading in headings) > 1)
    except InputError as error:
        if "more cells than the header" in str(error):
            raise
        return None
    return book


def _as_a_link(book: Book | None) -> str | None:
    """The setting that could name the whole file."""
    if not book or book.tables["settings"] or book.tables["products"]:
        return None
    if book.logs or not book.has_tables:
        return LOG
    return None if any(chart.kind in ("loads", None) for chart in book.charts) else PLAN


def _settings_apart(sheets: Sequence[Grid], path: Path) -> Taken:
    reading = Reading(path)
    found = (Sheet(reading, path, grid.rows, grid).table(is_settings) for grid in sheets)
    tables = [table for table in found if table]
    if len(titles := [shown(table.sheet.title) for table in tables if table.rows]) > 1:
        raise InputError(f"{path}: the sheets {listed(titles)} all hold settings. Keep one.")
    settings = {label: text for table in tables for label, text in texts_in(table).items()}
    return Taken(settings, without_tables(sheets, tables))


def _from_tables(path: Path, name: str, title: str) -> Taken:
    reading = Reading(path)
    sheets = read_sheets(path, reading)
    if hidden := [shown(sheet.title) for sheet in sheets if sheet.grid.is_hidden]:
        warn(f"{path}: these sheets are hidden, and are left out: {listed(hidden)}.")
    if not (filled := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path}: it is empty. Choose a file with a table.")
    book, cells = _book(path, reading, filled), count_cells(filled)
    if cells > _MOST_COPIED and (label := _as_a_link(book)):
        return Taken({label: name}, [])
    if cells > MOST_CELLS:
        raise LimitError(
            f"{path}: its {cells:,} cells are past the limit of {MOST_CELLS:,}. Save a log in a file of its own."
        )
    is_untitled = len(filled) == 1 and _UNTITLED.fullmatch(filled[0].title)
    return _settings_apart([copy_of(sheet, title if is_untitled else sheet.title) for sheet in filled], path)


def taken_from(path: Path, folder: Path, title: str) -> Taken:
    """`folder` is where the draft will be. `title` is for a table that has none."""
    check_inside(path)
    name = Path(os.path.relpath(path, folder)).as_posix()
    if path.suffix.lower() in PLAN_ENDINGS:
        return Taken({PLAN: name}, [])
    if path.suffix.lower() != ".toml":
        return _from_tables(path, name, title)
    scenario, has_fleet, *_ = load_plant(path, needs_fleet=False)
    with scratch_in(folder) as scratch:
        write_plant_workbook(scenario, scratch)
        taken = _from_tables(scratch, name, title)
    if not has_fleet:
        del taken.settings["AGVs"]
    return taken
