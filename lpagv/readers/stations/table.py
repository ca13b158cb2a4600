"""A table with one row per station: a star's, or the machine list of a plant with flows."""

import re
from collections.abc import Collection

from lpagv.errors import InputError, LimitError, shown, warn
from lpagv.plant import fields
from lpagv.readers.keys import Record
from lpagv.readers.options import Reading
from lpagv.readers.stations.columns import REQUIRED, ROLES, find_columns, has_star_columns
from lpagv.readers.tables.cells import is_blank, is_nothing, text_of
from lpagv.readers.tables.error_values import is_error_value
from lpagv.readers.tables.faults import abridged
from lpagv.readers.tables.merges import MergedCounts
from lpagv.readers.tables.records import Records
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import note_source

_MOST_ROWS = 10_000
_COUNTS = ("arrivals", "min_throughput")
_MOST_CELLS_OF_A_NOTE = 2


def _is_note(table: SheetTable, columns: dict[str, int], cells: list[object]) -> bool:
    """A few words, and no figure where a station would have one."""
    keys = REQUIRED if has_star_columns(table.headings) else columns.keys() - {"name"}
    if not keys or sum(not is_blank(cell) for cell in cells) > _MOST_CELLS_OF_A_NOTE:
        return False
    if any(re.match(r"[\d=]", text_of(cells[columns[key]])) for key in keys):
        return False
    return not any(is_error_value(cells[column]) for column in columns.values())


def _station_rows(table: SheetTable, columns: dict[str, int]) -> list[tuple[int, list[object]]]:
    """Without the notes that people put under a table."""
    rows, notes = list(table.distinct_rows(columns.values())), []
    while rows and _is_note(table, columns, rows[-1][1]):
        number, cells = rows.pop()
        first = next(text_of(cell) for cell in cells if not is_blank(cell))
        notes.append(f"{number} ({shown(first)})")
    if len(notes) == 1:
        warn(f"{table.place}row {notes[0]} is not a station, and is ignored.")
    elif notes:
        warn(f"{table.place}rows {abridged(notes[::-1])} are not stations, and are ignored.")
    faults = fields.Faults()
    with faults.at(table.place):
        if len(rows) > _MOST_ROWS:
            raise LimitError(f"it is past the limit of {_MOST_ROWS:,} rows. Keep only what is needed.")
        if not rows:
            raise InputError("there is no station under the header. Add a row for each.")
        fields.check_count("stations", len(rows), fields.MAX_STATIONS)
    faults.raise_any()
    return rows


def read_stations(
    table: SheetTable, reading: Reading, bare_unit: str | None, places: Collection[str] = ()
) -> tuple[list[Record], Records]:
    """The stations, and their reader, which has yet to settle them. `places` are those that the plant uses."""
    table, columns = find_columns(table, places)
    rows = _station_rows(table, columns)
    if "name" in columns and not has_star_columns(table.headings) and not table.sample(columns["name"]):
        raise InputError(
            f"{table.place}the column {shown(table.headings[columns['name']].text)} is empty. Name each machine."
        )
    note_source(reading, "stations", table, columns, ROLES)
    name, merged = columns.pop("name", None), MergedCounts(table.place, table.merged)
    records = Records(
        table, columns, reading, bare_unit, REQUIRED if has_star_columns(table.headings) else ()
    )
    stations: list[Record] = []
    for row, cells in rows:
        for key in columns.keys() & _COUNTS:
            if not is_nothing(cells[columns[key]]):
                merged.is_repeat(row, columns[key], row, key)
        written = ""
        if name is not None:
            with records.faults.at(""):
                written = table.name_at(row, name, cells[name])
            if not written and any(not is_blank(others[name]) for _, others in rows):
                warn(f"{table.place}row {row} has no name, and is read as the station W{len(stations) + 1}.")
        if written:
            stations.append(records.record(row, cells, {"name": written}, f"station {shown(written)}, "))
        else:
            stations.append(records.record(row, cells, {}))
    return stations, records
