"""The class `Draft`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

import openpyxl
from openpyxl.packaging.custom import StringProperty

from lpagv.errors import InputError, LimitError, listed, warn
from lpagv.files import PathLike, written_whole
from lpagv.output.drafts import grids
from lpagv.output.drafts.floor import Floor
from lpagv.output.drafts.grids import SETTINGS_SHEET, Position, as_cell, as_text
from lpagv.output.drafts.settings import FIELDS, LOG, PLAN, Field
from lpagv.output.drafts.taking import (
    MOST_CELLS,
    book_of,
    count_cells,
    scratch_in,
    taken_from,
)
from lpagv.output.files.ownership import DRAFT, holds_anything, is_sealed, refuse_to_lose
from lpagv.output.files.plant_workbook import blank_pages
from lpagv.output.files.starter import write_starter
from lpagv.output.printable import printable
from lpagv.output.sheets import Page, add_page, save_sealed
from lpagv.readers.options import Options
from lpagv.readers.reading import Reading
from lpagv.readers.tables import ENDINGS, PLAN_ENDINGS
from lpagv.readers.tables.files import read_sheets
from lpagv.readers.tables.grid import MOST_MEGABYTES, Grid
from lpagv.readers.text import MEGABYTE

_BLANK = blank_pages()
_BLANK["Loads"] = Page("A row for each flow.", [_BLANK["Loads"].rows[0][:3]])  # the rest is seldom used
_SOURCE = "file of "  # begins the note of a table, with the name that it was dropped under
_NOTE = "lpagv "  # begins the name of each of our properties in a workbook


def _notes_in(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        properties = openpyxl.load_workbook(file, read_only=True).custom_doc_props
    return {one.name.removeprefix(_NOTE): str(one.value) for one in properties if one.name.startswith(_NOTE)}


@dataclass(frozen=True)
class Draft:
    """A plant's workbook as it was typed, right or wrong. Each change gives a copy, and `review` judges a saved one.

    `settings` has a text for each label of `FIELDS` that is set. `notes` are for a program, and change no result.
    Rows and columns count from 0.
    """

    settings: Mapping[str, str] = field(default_factory=dict)
    sheets: tuple[Grid, ...] = ()
    notes: Mapping[str, str] = field(default_factory=dict)
    FIELDS: ClassVar[Mapping[str, Field]] = FIELDS
    TABLES: ClassVar[Mapping[str, str]] = {title: page.explanation for title, page in _BLANK.items()}
    ENDINGS: ClassVar[tuple[str, ...]] = (*ENDINGS, *PLAN_ENDINGS, ".toml")
    MOST_BYTES: ClassVar[int] = MOST_MEGABYTES * MEGABYTE

    def __post_init__(self) -> None:
        if (cells := count_cells(self.sheets)) > MOST_CELLS:
            raise LimitError(f"the tables' {cells:,} cells are past the limit of {MOST_CELLS:,}. Remove one.")

    @staticmethod
    def is_at(path: PathLike, *, or_was: bool = False) -> bool:
        """Whether this file is as `save` wrote it. Once another program has changed it, it is the user's own."""
        return is_sealed(Path(path), DRAFT, or_was=or_was)

    @classmethod
    def open(cls, path: PathLike) -> "Draft":
        """One that was saved here."""
        file = Path(path)
        first, *sheets = (sheet.grid for sheet in read_sheets(file, Reading(file)))
        settings: dict[str, str] = {}
        for label, text in ((as_text(row[0]), as_text(row[1])) for row in first.rows[1:] if row[1:]):
            settings[label] = f"{settings[label]}\n{text}" if label in settings else text
        return cls(settings, tuple(sheets), _notes_in(file))

    @classmethod
    def starter(cls, folder: PathLike, *, flows: bool) -> "Draft":
        """The plant of `init`. `folder` is where the draft will be, here and below."""
        with scratch_in(Path(folder)) as scratch:
            write_starter(scratch, flows=flows)
            return cls().with_file(scratch, folder)

    def setting_rows(self) -> list[tuple[str, str]]:
        """Each label with a value, as they stand under the header."""
        return [
            (label, line)
            for label, text in self.settings.items()
            for line in text.split("\n")
            if line.strip()
        ]

    def save(self, path: PathLike) -> None:
        """As an .xlsx that every command reads. It replaces a draft, and no other file."""
        file, book = Path(path), openpyxl.Workbook()
        book.remove(book.active)
        rows = [
            (label, as_cell(text), FIELDS[label].sentence if label in FIELDS else None)
            for label, text in self.setting_rows()
        ]
        add_page(book, SETTINGS_SHEET, Page("", [("Setting", "Value", "Meaning"), *rows]))
        for sheet in self.sheets:
            grids.add_grid(book, sheet)
        for name, text in self.notes.items():
            book.custom_doc_props.append(StringProperty(printable(_NOTE + name), printable(text)))
        with written_whole(file) as scratch:
            save_sealed(book, scratch, DRAFT)
            if holds_anything(file) and not self.is_at(file):
                refuse_to_lose([file], "this is no draft, or another program has changed it")

    def with_settings(self, texts: Mapping[str, str]) -> "Draft":
        """By label. An empty text drops one."""
        settings = {label: text for label, text in {**self.settings, **texts}.items() if text.strip()}
        return replace(self, settings=settings)

    def with_note(self, name: str, text: str) -> "Draft":
        """With one of its `notes` set."""
        return replace(self, notes={**self.notes, name: text})

    def with_file(self, path: PathLike, folder: PathLike, name: str | None = None) -> "Draft":
        """With a file's tables and settings. A floor plan, a long log or a large table of trips is only named.

        With a `name` for the file, its tables replace those of an earlier file of that name.
        """
        file = Path(path)
        settings, sheets = taken_from(file, Path(folder), Path(name or file).stem)
        is_edited_draft = self.is_at(file, or_was=True)
        draft = replace(self, notes={**(_notes_in(file) if is_edited_draft else {}), **self.notes})
        if old := [title for title in self.titles if name and self.notes.get(_SOURCE + title) == name]:
            warn(
                f"{name} replaces the tables that came from it before: {listed(old)}. Undo brings those back."
            )
            draft = replace(draft, sheets=tuple(sheet for sheet in self.sheets if sheet.title not in old))
        changed = [label for label, text in settings.items() if self.settings.get(label, text) != text]
        if name and changed:
            warn(f"{name} replaces these settings: {listed(changed)}. Undo brings them back.")
        draft = replace(draft, sheets=grids.joined(draft.sheets, sheets)).with_settings(settings)
        added = draft.titles[len(draft.titles) - len(sheets) :] if name and not is_edited_draft else ()
        return replace(draft, notes={**draft.notes, **{_SOURCE + title: str(name) for title in added}})

    def with_plan_as_tables(self, folder: PathLike) -> "Draft":
        """With lanes and points in place of the floor plan that it names."""
        from lpagv.output.files.plan_workbook import write_plan_workbook
        from lpagv.readers.layouts.read import layout

        chosen = [self.settings.get(label) for label in ("Vehicle", "Load set", "Route", "Door time")]
        with scratch_in(Path(folder)) as scratch:
            write_plan_workbook(layout(Path(folder, self.settings[PLAN])), scratch, *chosen)
            unpacked = self.with_file(scratch, folder)
        return unpacked.with_settings({**self.settings, **dict.fromkeys((PLAN, "Vehicle", "Load set"), "")})

    def apart_from(self, path: PathLike) -> "Draft":
        """With copies of the log and the lanes that it takes from the draft at `path`, in the same folder."""
        other, file = Draft.open(path), Path(path)
        book = book_of(
            other.sheets, Reading(file, Options.of(columns=other.settings.get("Columns", "").splitlines()))
        )
        tables = {LOG: [log.table for log in book.logs], PLAN: book.tables["lanes"] + book.tables["points"]}
        labels = [label for label in tables if self.settings.get(label) == file.name]
        titles = {table.sheet.title for label in labels for table in tables[label]}
        sheets = grids.joined(self.sheets, (sheet for sheet in other.sheets if sheet.title in titles))
        return Draft(self.settings, sheets, other.notes).with_settings(dict.fromkeys(labels, ""))

    @property
    def titles(self) -> list[str]:
        """Of its sheets, other than the settings."""
        return [sheet.title for sheet in self.sheets]

    def _sheet(self, title: str) -> Grid:
        if title not in self.titles:
            raise InputError(f'there is no table "{title}".')
        return self.sheets[self.titles.index(title)]

    def _with_sheet(self, changed: Grid) -> "Draft":
        return replace(
            self, sheets=tuple(changed if own.title == changed.title else own for own in self.sheets)
        )

    def texts(self, title: str) -> list[list[str]]:
        """The cells of a sheet, row by row."""
        return [list(map(as_text, row)) for row in self._sheet(title).rows]

    def with_table(self, title: str) -> "Draft":
        """With a further sheet. One of `TABLES` has its header, and any other is blank."""
        rows = list(map(list, _BLANK[title].rows)) if title in _BLANK else []
        return replace(self, sheets=grids.joined(self.sheets, [Grid(title, rows=rows)]))

    def without_table(self, title: str) -> "Draft":
        """Without that sheet."""
        notes = {name: text for name, text in self.notes.items() if name != _SOURCE + title}
        return Draft(self.settings, tuple(sheet for sheet in self.sheets if sheet.title != title), notes)

    def with_cells(self, title: str, texts: Mapping[Position, str]) -> "Draft":
        """By row and column."""
        cells = {position: as_cell(text) for position, text in texts.items()}
        return self._with_sheet(grids.with_cells(self._sheet(title), cells))

    def without_row(self, title: str, row: int) -> "Draft":
        """The later ones move up."""
        return self._with_sheet(grids.without_row(self._sheet(title), row))

    def floor(self) -> Floor:
        """Its lanes and points. Raises `InputError` where a row of them cannot be read."""
        options = Options.of(decimal=self.settings.get("Decimal"), time_unit=self.settings.get("Time unit"))
        reading = Reading(Path("tables"), options)
        reading.begin({})
        with reading.asking():
            tables = book_of(self.sheets, reading).tables
            if len(titles := list(dict.fromkeys(table.sheet.title for table in tables["lanes"]))) > 1:
                raise InputError(f"there are lanes in {listed(titles)}. Keep one of these tables to draw on.")
            return Floor.of(tables["points"], tables["lanes"], self.settings.get("Distance unit"))

    def with_floor(self, floor: Floor) -> "Draft":
        """With these lanes and points in place of its own."""
        tables = book_of(self.sheets, Reading(Path("tables"))).tables
        rest = grids.without_tables(self.sheets, tables["lanes"] + tables["points"])
        drawn = [
            Grid(title, rows=rows) for title, rows in floor.tables().items() if floor.points or floor.lanes
        ]
        return replace(self, sheets=grids.joined(rest, drawn))
