"""What a chart's cells come to: flows with their rates, or trips in metres or seconds."""

import re
from typing import Any

from lpagv.errors import InputError, shown, warn
from lpagv.plant import fields, units
from lpagv.plant.transport import FLOW_NUMBERS
from lpagv.readers.charts.from_to import Chart, Entry
from lpagv.readers.charts.lists import ROLES
from lpagv.readers.charts.quantity import Quantity, of_unit, stated
from lpagv.readers.charts.zeros import Pair, matrix_trips
from lpagv.readers.layouts.track import Edge, Place, Track
from lpagv.readers.options import Reading, warn_no_effect
from lpagv.readers.tables.cells import FORINTS, Labelled, Rescaled, folded, is_missing, is_nothing
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.merges import MergedCounts
from lpagv.readers.tables.records import Records
from lpagv.readers.tables.sources import note_source


def note_chart(reading: Reading, what: str, chart: Chart, role: str) -> None:
    """`role` is what its figures were taken for."""
    columns = {
        key: column for key, column in chart.columns.items() if what == "loads" or key not in FLOW_NUMBERS
    }
    if chart.column not in columns.values():
        columns[role] = chart.column
    note_source(reading, what, chart.table, columns, ROLES, is_matrix=not chart.columns)


def flows_in(
    chart: Chart, reading: Reading, time_unit: str | None, plant_unit: str | None
) -> list[dict[str, Any]]:
    """`time_unit` is that of bare rates, and `plant_unit` that of the result."""
    table, spelt = chart.table, chart.spellings
    extras = {key: column for key, column in chart.columns.items() if key in FLOW_NUMBERS}
    rows = dict(table.rows)
    has_share = {row for row in rows if "share" in extras and not is_nothing(rows[row][extras["share"]])}
    entries = [entry for entry in chart.entries if not is_nothing(entry.cell) or entry.row in has_share]
    if staying := [entry for entry in entries if folded(entry.origin) == folded(entry.destination)]:
        warn(f"{chart.place_of(staying[0])}loads from a place to itself need no AGV, and are ignored.")
        entries = [entry for entry in entries if folded(entry.origin) != folded(entry.destination)]
    merged = MergedCounts(table.place, table.merged)
    entries = [
        entry for entry in entries if not merged.is_repeat(entry.row, entry.column, entry[:2], "loads")
    ]
    faults = fields.Faults()
    with faults.at(table.place):
        fields.check_count("flows", len({entry[:2] for entry in entries}), fields.MAX_FLOWS)
    faults.raise_any()
    if not entries:
        raise InputError(f"{table.place}the chart has no loads. Fill some in.")
    note_chart(reading, "loads", chart, "loads")
    records, listed = Records(table, extras, reading, time_unit), []
    records.read_unit("rate", chart.heading)
    records.faults.raise_any()
    for entry in entries:
        flow = {"from": spelt[entry.origin], "to": spelt[entry.destination]}
        listed.append(own := records.record(entry.row, rows[entry.row], flow))
        if not is_nothing(entry.cell):
            with records.faults.at(place := chart.place_of(entry)):
                records.read_cell(own, "rate", entry.cell, place)
    records.settle(plant_unit)
    flows: dict[tuple[str, str], dict[str, Any]] = {}
    for own in listed:
        first = flows.setdefault((own["from"], own["to"]), own)
        if first is not own:
            if "rate" not in first or first | {"rate": 0} != own | {"rate": 0} or "rate" not in own:
                raise InputError(
                    f"{table.place}two rows differ on {shown(own['from'])} to {shown(own['to'])}. Keep one."
                )
            first["rate"] += own["rate"]
    if len(flows) < len(listed):
        warn(
            f"{table.place}{len(listed) - len(flows):,} rows name the same two places as an earlier one, "
            "and their loads are added to it."
        )
    return list(flows.values())


def _amount(chart: Chart, cell: object, said: Quantity) -> tuple[float, Quantity]:
    """A cell's figure, and the unit that the cell itself gives. `said` is that of the header."""
    if (
        isinstance(cell, Rescaled)
        and cell.displayed
        and units.metres_in(said.unit or "") == units.metres_in("km")
    ):
        return cell.displayed, Quantity()  # metres, shown as the header's kilometres
    if isinstance(cell, Labelled) and cell.label == FORINTS and not said.unit:
        raise InputError(
            'its number format shows "Ft", which stands for forints. For feet, head the figures "Distance (ft)".'
        )
    notation = chart.table.notation
    if isinstance(cell, float) or (isinstance(cell, str) and ":" not in cell):
        value, rest = notation.split(cell)
        if not rest or units.metres_in(rest):
            return value, of_unit(rest) if rest else Quantity()
    value, unit = notation.time(cell, chart.heading.note)
    return value, of_unit(unit) if unit else Quantity()


def _settled(
    said: Quantity, in_cells: set[Quantity], place: str, bare: dict[str, str | None], has_speed: bool
) -> Quantity:
    """What the bare figures are."""
    kinds = {quantity.kind for quantity in in_cells if quantity.kind}
    if len(kinds) > 1 or (said.kind and kinds - {said.kind} and (said.unit or said.kind == "time")):
        raise InputError(f"{place}it mixes times and distances. Keep to one, and write minutes as min.")
    kind = next(iter(kinds), None) or said.kind or ("distance" if has_speed else "time")
    if Quantity() not in in_cells or said.unit:
        return Quantity(kind, said.unit)
    if bare[kind]:
        return Quantity(kind, bare.pop(kind))
    if kind == "time":
        warn(f"{place}the times have no unit, so they are read as seconds. Pass --time-unit for another.")
        return Quantity(kind, "s")
    if any(own.unit and units.metres_in(own.unit) != 1 for own in in_cells):
        raise InputError(
            f'{place}some distances have no unit. Put one in the header, such as "Distance (ft)".'
        )
    if has_speed:
        warn(
            f"{place}the figures have no unit, so they are read as metres. "
            'A header such as "Distance (ft)" names another.'
        )
    return Quantity(kind, "m")


def _with_reverses(trips: dict[Pair, float]) -> dict[Pair, float]:
    reverses = {(end, start): length for (start, end), length in trips.items() if (end, start) not in trips}
    if not reverses:
        warn_no_effect("every trip has its reverse already", two_way=True)
    return trips | reverses


def track_in(chart: Chart, bare: dict[str, str | None], *, has_speed: bool, two_way: bool) -> Track:
    """A chart that names neither times nor distances holds distances if it comes with a speed.

    `bare` has the unit of a bare "time" and "distance", and loses the one that finds a use.
    """
    table, spelt, faults, said = chart.table, chart.spellings, CellFaults(), Quantity()
    with faults.at(f"{table.place}column {shown(chart.heading.text)}: "):
        said = stated(chart.heading, table.captions, shared=chart.kind == "trips")
        if chart.is_chosen and said.kind != chart.kind:
            if said.unit:
                raise InputError(
                    f"it is chosen for the {chart.kind}, but its unit is {said.unit}. Choose another."
                )
            said = Quantity(chart.kind)
    amounts: list[tuple[Pair, Entry, float, Quantity]] = []
    for entry in chart.entries:
        pair = spelt[entry.origin], spelt[entry.destination]
        if pair[0] != pair[1] and not is_missing(entry.cell):
            try:
                value, unit = _amount(chart, entry.cell, said)
                amounts.append((pair, entry, fields.number("a trip", value, least=0), unit))
            except InputError as error:
                if not re.fullmatch(r"(?i)inf(inity)?|∞", str(entry.cell).strip()):
                    faults.add_at(chart.place_of(entry), error)
    faults.raise_any()
    if not any(value for _, _, value, _ in amounts):
        raise InputError(f"{table.place}there is no trip under the header, or all are 0. Add a row for each.")
    # A 0 is the same in any unit.
    in_cells = {unit for _, _, value, unit in amounts if value}
    settled = _settled(said, in_cells, table.place, bare, has_speed)
    sizes = {
        unit: units.metres_in(unit or "") or units.SECONDS.get(unit or "", 1)
        for unit in {settled.unit, *(quantity.unit for *_, quantity in amounts)}
    }
    trips: dict[Pair, float] = {}
    for pair, entry, value, quantity in amounts:
        length = value * sizes[quantity.unit or settled.unit]
        if trips.setdefault(pair, length) != length:
            cause = f"the trip from {shown(pair[0])} to {shown(pair[1])} has another {settled.kind} above. Keep one."
            faults.add_at(chart.place_of(entry), InputError(cause))
    faults.raise_any()
    names, listed = tuple(dict.fromkeys(spelt.values())), trips
    if chart.names:
        trips = matrix_trips(trips, names, table.place, two_way=two_way)
    is_mirrored = any(length and not listed.get(pair) for pair, length in trips.items())
    if two_way and not is_mirrored:
        trips = _with_reverses(trips)
    edges = [
        Edge(f"{start} to {end}", start, end, length)
        if settled.kind == "distance"
        else Edge(f"{start} to {end}", start, end, seconds=length)
        for (start, end), length in trips.items()
    ]
    return Track(names, tuple(Place(name, (name,)) for name in names), {"": edges}, direct=True)
