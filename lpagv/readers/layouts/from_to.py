"""From-to tables of travel times: a list with the columns from, to and time, or a square matrix."""

import unicodedata
from collections.abc import Iterator
from pathlib import Path

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.plant import fields, units
from lpagv.readers.cells import text_of, time_unit_of
from lpagv.readers.layouts.track import Edge, Place, Track
from lpagv.readers.sheet import Heading, Limits, Sheet, Table, cell_name, is_blank, sheets_in

LIMITS = Limits(rows=500_000, megabytes=64)
_ROLES = {
    **dict.fromkeys(("from", "origin", "source"), "from"),
    **dict.fromkeys(("to", "destination"), "to"),
    **dict.fromkeys(("time", "traveltime", "duration", "seconds", "minutes"), "time"),
    "layout": "layout",
}
_Trip = tuple[str, str, int, int, object]  # from, to, and the row, column and content of its cell


def _is_list(headings: list[Heading]) -> bool:
    return {"from", "to", "time"} <= {_ROLES.get(heading.key) for heading in headings}


def _listed(table: Table, variant: str | None) -> tuple[list[_Trip], Heading]:
    columns: dict[str, int] = {}
    for number, heading in enumerate(table.headings):
        if (role := _ROLES.get(heading.key)) in columns:
            raise InputError(f"{table.place}two columns hold {shown(role)}. Keep one of them.")
        if role:
            columns[role] = number
        elif heading.text:
            warn(f"{table.place}the column {shown(heading.text)} is ignored.")
    rows = [
        (row, cells)
        for row, cells in table.rows
        if not (is_blank(cells[columns["to"]]) and is_blank(cells[columns["time"]]))
    ]
    if "layout" in columns:
        variants = list(dict.fromkeys(text_of(cells[columns["layout"]]) for _, cells in rows))
        if variant not in variants and (variant or len(variants) > 1):
            raise InputError(
                f"{table.place}it holds several layouts, so --layout must name one. {suggest('', variants)}"
            )
        rows = [(row, cells) for row, cells in rows if variant in (None, text_of(cells[columns["layout"]]))]
    start, end, time = (columns[role] for role in ("from", "to", "time"))
    for row, cells in rows:
        if blank := [column for column in (start, end) if is_blank(cells[column])]:
            raise InputError(f"{table.place}{cell_name(row, blank[0])} is empty. Name a place there.")
    return [
        (text_of(cells[start]), text_of(cells[end]), row, time, cells[time]) for row, cells in rows
    ], table.headings[time]


def _matrix(sheet: Sheet) -> tuple[Table, list[_Trip], Heading] | None:
    """Its header is the row whose names come again down the first column."""
    first = min(
        (column for row in sheet.rows for column, cell in enumerate(row) if not is_blank(cell)), default=0
    )
    labels = {
        Heading.of(text_of(row[first])).text
        for row in sheet.rows
        if len(row) > first and not is_blank(row[first])
    }
    table = sheet.table(
        lambda headings: sum(heading.text in labels for heading in headings[first + 1 :]) >= 2
    )
    if table is None:
        return None
    trips = [
        (Heading.of(text_of(cells[first])).text, heading.text, row, column, cells[column])
        for row, cells in table.rows
        for column, heading in enumerate(table.headings)
        if column > first and heading.text and not is_blank(cells[first])
    ]
    return table, trips, table.headings[first]


def _edges(table: Table, trips: list[_Trip], unit: str | None, note: str) -> Iterator[Edge]:
    faults, bare = fields.Faults(), False
    seen: dict[tuple[str, str], float] = {}
    for start, end, row, column, cell in trips:
        if start != end and not is_blank(cell) and text_of(cell) != "-":
            with faults.at(f"{table.place}{cell_name(row, column)}: "):
                value, own = table.notation.time(cell, note)
                bare |= not (own or unit)
                seconds = fields.number("a time", value, least=0) * units.SECONDS[own or unit or "s"]
                if seen.setdefault((start, end), seconds) != seconds:
                    raise InputError(
                        f"the trip from {shown(start)} to {shown(end)} has another time above. Keep one."
                    )
                yield Edge(f"{start} to {end}", start, end, seconds=seconds)
    faults.raise_any()
    if bare:
        warn(
            f"{table.place}the times have no unit, so they are read as seconds. Pass --time-unit for another."
        )


def read_from_to(data: bytes, path: Path, time_unit: str | None, variant: str | None) -> Track:
    for sheet in sheets_in(data, path, LIMITS):
        table = sheet.table(_is_list)
        if found := (table, *_listed(table, variant)) if table else _matrix(sheet):
            break
    else:
        raise InputError(
            f"{path}: this is no floor plan that lpagv reads. Give it LIF (JSON), an openTCS model (XML), or a table "
            "with the columns from, to and time."
        )
    table, trips, heading = found
    faults = fields.Faults()
    with faults.at(f"{table.place}column {shown(heading.text)}: "):
        unit = units.find_unit(heading.text) or time_unit_of(heading.note) or time_unit
    faults.raise_any()
    if not trips:
        raise InputError(f"{table.place}there is no trip under the header. Add a row for each.")
    spellings: dict[str, str] = {}

    def first_spelling(name: str) -> str:
        return spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)

    trips = [
        (first_spelling(start), first_spelling(end), row, column, cell)
        for start, end, row, column, cell in trips
    ]
    names = tuple(spellings.values())
    return Track(
        names,
        tuple(Place(name, (name,)) for name in names),
        {"": list(_edges(table, trips, unit, heading.note))},
        direct=True,
    )
