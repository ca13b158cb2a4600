"""A table with one row per station: a star's, or the machine list of a plant with flows."""

import re
from collections.abc import Collection

from lpagv.errors import InputError, LimitError, shown, warn
from lpagv.plant import fields
from lpagv.plant.station import check_station_count
from lpagv.readers.options import Reading
from lpagv.readers.stations.columns import REQUIRED, ROLES, find_columns, is_star
from lpagv.readers.tables.cells import is_blank, is_nothing, text_of
from lpagv.readers.tables.error_values import is_error_value
from lpagv.readers.tables.faults import abridged
from lpagv.readers.tables.merges import MergedCounts
from lpagv.readers.tables.records import Record, Records
from lpagv.readers.tables.sheet import Table
from lpagv.readers.tables.sources import note_source

_MOST_ROWS = 10_000
_COUNTS = ("arrivals", "min_throughput")


def _station_rows(table: Table, columns: dict[str, int]) -> list[tuple[int, list[object]]]:
    """Without the notes that people put under a table."""
    rows = list(table.distinct_rows(columns.values()))
    keys = [key for key in (REQUIRED if is_star(table.headings) else columns) if key != "name"]
    notes = []
    while rows:
        number, cells = rows[-1]
        filled = [text_of(cell) for cell in cells if not is_blank(cell)]
        figures = [cell for key in keys if not is_blank(cell := cells[columns[key]])]
        if not keys or len(filled) > 2 or any(re.match(r"[\d=]", text_of(cell)) for cell in figures):
            break
        if any(is_error_value(cells[column]) for column in columns.values()):
            break
        notes.append(f"{number} ({shown(filled[0])})")
        rows.pop()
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
        check_station_count(len(rows))
    faults.raise_any()
    return rows


def read_stations(
    table: Table, reading: Reading, bare_unit: str | None, places: Collection[str] = ()
) -> tuple[list[Record], Records]:
    """The stations, and their reader, which has yet to settle them. `places` are those that the plant uses."""
    table, columns = find_columns(table, places)
    rows = _station_rows(table, columns)
    if "name" in columns and not is_star(table.headings) and not table.sample(columns["name"]):
        raise InputError(
            f"{table.place}the column {shown(table.headings[columns['name']].text)} is empty. Name each machine."
        )
    note_source(reading, "stations", table, columns, ROLES)
    name, merged = columns.pop("name", None), MergedCounts(table.place, table.merged)
    records = Records(table, columns, reading, bare_unit, REQUIRED if is_star(table.headings) else ())
    stations: list[Record] = []
    for row, cells in rows:
        for key in columns.keys() & _COUNTS:
            if not is_nothing(cells[columns[key]]):
                merged.is_repeat(row, columns[key], row, key)
        own = ""
        with records.faults.at(""):
            own = "" if name is None else table.name_at(row, name, cells[name])
        if name is not None and not own and any(not is_blank(cells[name]) for _, cells in rows):
            warn(f"{table.place}row {row} has no name, and is read as the station W{len(stations) + 1}.")
        names, owner = ({"name": own}, f"station {shown(own)}, ") if own else ({}, "")
        stations.append(records.record(row, cells, names, owner))
    return stations, records
