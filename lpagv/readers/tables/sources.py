"""Which file, sheet and columns each part of the plant was taken from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lpagv.errors import listed, warn
from lpagv.readers.options import Reading
from lpagv.readers.tables.cells import column_letters
from lpagv.readers.tables.sheet import SheetTable

TRIPS, SAMPLES = "trips", "samples"


@dataclass(frozen=True)
class Citation:
    what: str  # loads, orders, day, trips, stations, routing, demand, settings or samples
    file: Path
    form: str  # list, matrix or floor plan
    sheet: str | None = None
    header_row: int | None = None
    columns: tuple[tuple[str, str], ...] = ()  # each role with its header
    chosen_roles: frozenset[str] = frozenset()  # those of --column that it followed

    def to_dict(self) -> dict[str, Any]:
        return {
            "what": self.what,
            "file": str(self.file),
            "form": self.form,
            "sheet": self.sheet,
            "header_row": self.header_row,
            "columns": dict(self.columns),
        }


def _warn_of_hidden(table: SheetTable, what: str, names: list[str]) -> None:
    if names:
        warn(
            f"{table.place}hidden or filtered {what} count like the others: {listed(names)}. "
            "Delete those that should not."
        )


def note_source(
    reading: Reading,
    what: str,
    table: SheetTable,
    columns: Mapping[str, int],
    roles: Collection[str] = (),
    *,
    is_matrix: bool = False,
) -> None:
    """Call it for each table that is used. `columns` are those taken, by role: of a matrix, only its corner.

    `roles` are the words of --column that this kind of table understands.
    """
    sheet, headings = table.sheet, table.headings
    source = Citation(
        what,
        sheet.path,
        "matrix" if is_matrix else "list",
        sheet.title or None,
        table.header_row,
        tuple((role, headings[number].text) for role, number in columns.items() if headings[number].text),
        frozenset(role for number in columns.values() for role in headings[number].roles if role in roles),
    )
    while table.remarks:
        warn(table.remarks.pop(0))
    if source in reading.sources:
        return
    reading.sources.append(source)
    used = range(len(headings)) if is_matrix else sorted(set(columns.values()))
    _warn_of_hidden(table, "rows", [str(row) for row, _ in table.rows if row in sheet.grid.hidden_rows])
    _warn_of_hidden(table, "columns", [column_letters(n) for n in used if n in sheet.grid.hidden_columns])
