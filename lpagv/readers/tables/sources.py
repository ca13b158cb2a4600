"""Which file, sheet and columns each part of the plant was taken from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lpagv.readers.tables.files import is_titled
from lpagv.readers.tables.sheet import SheetTable

TRIPS, SAMPLES = "trips", "samples"


@dataclass(frozen=True)
class Citation:
    what: str  # loads, orders, areas, day, trips, stations, places, routing, demand, settings or samples
    file: Path
    form: str  # list, matrix or floor plan
    sheet: str | None = None
    header_row: int | None = None
    columns: tuple[tuple[str, str], ...] = ()  # each role with its header

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"file": str(self.file), "columns": dict(self.columns)}


def note_source(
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
    reading, sheet, headings = table.reading, table.sheet, table.headings
    named = tuple((role, headings[number].text) for role, number in columns.items() if headings[number].text)
    source = Citation(
        what, sheet.path, "matrix" if is_matrix else "list", sheet.title or None, table.header_row, named
    )
    reading.cite(source)
    chosen = {role for number in columns.values() for role in headings[number].roles if role in roles}
    reading.used |= {f"columns {role}" for role in chosen}
    key = "travel_sheet" if what == TRIPS else "sheet"
    if what != SAMPLES and is_titled(sheet, reading.given(key)):
        reading.used.add(key)
    while table.once_used:
        table.once_used.pop(0)()
