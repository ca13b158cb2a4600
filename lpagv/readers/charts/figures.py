"""What a chart's cells come to: flows with their rates, or trips in metres or seconds."""

import re
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from lpagv.errors import InputError, shown, warn, warn_no_effect
from lpagv.plant import fields, units
from lpagv.readers.charts.from_to import Chart, Entry
from lpagv.readers.charts.lists import FLOW_COLUMNS, ROLES
from lpagv.readers.charts.quantity import Quantity, of_unit, stated
from lpagv.readers.keys import Record
from lpagv.readers.layouts.track import Edge, Place, Track
from lpagv.readers.options import Reading
from lpagv.readers.tables.cells import FORINTS, Labelled, Rescaled, is_missing, is_nothing
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.grid import MergedCounts
from lpagv.readers.tables.records import Records
from lpagv.readers.tables.sources import note_source

Pair = tuple[str, str]
_MANY = 1 / 3  # of the listed trips. So many places hardly stand side by side.
_FAR_SHORTER = 0.5


def _shortest_shortcut(trips: Mapping[Pair, float], zeros: Sequence[Pair]) -> float:
    """How far a way through one of the zeros cuts a listed trip down, as a share of it. With no shortcut it is 1."""
    number = {name: i for i, name in enumerate({name for pair in trips for name in pair})}
    listed = np.full((len(number), len(number)), np.inf)
    for (start, end), length in trips.items():
        listed[number[start], number[end]] = length
    least = 1.0
    for start, end in zeros:
        a, b = number[start], number[end]
        for direct, through_zero in ((listed[a], listed[b]), (listed[:, b], listed[:, a])):
            is_trip = (direct > 0) & np.isfinite(direct)
            least = min(least, (through_zero[is_trip] / direct[is_trip]).min(initial=1.0))
        if not least:
            break
    return least


def _has_blanks(trips: Mapping[Pair, float]) -> bool:
    origins, destinations = {start for start, _ in trips}, {end for _, end in trips}
    return len(trips) < len(origins) * len(destinations) - len(origins & destinations)


def _are_gaps(trips: Mapping[Pair, float], zeros: Sequence[Pair]) -> bool:
    """Places that stand side by side are few, and about as far from any other place."""
    shortcut, are_many = _shortest_shortcut(trips, zeros), len(zeros) >= _MANY * len(trips)
    if _has_blanks(trips):  # so it has another way to mark its gaps
        return are_many and not shortcut
    if shortcut == 1 and all(trips.get((end, start)) == 0 for start, end in zeros):
        return False
    # Where all other trips are the same both ways, a 0 opposite a long trip is one that was left out.
    usual = median(trips.values())
    one_sided = [pair for pair, length in trips.items() if trips.get(pair[::-1], length) != length and length]
    is_left_out = len(one_sided) == len(zeros) and all(
        not trips[pair[::-1]] and trips[pair] >= usual for pair in one_sided
    )
    return are_many or shortcut < _FAR_SHORTER or is_left_out


def _one_triangle(trips: Mapping[Pair, float], names: Sequence[str]) -> dict[Pair, float] | None:
    """Its trips both ways, where one triangle is whole, and the other has blanks or zeros."""
    order = {name: i for i, name in enumerate(names)}
    sides = {order[start] < order[end] for (start, end), length in trips.items() if length}
    half = {
        (start, end): length for (start, end), length in trips.items() if (order[start] < order[end]) in sides
    }
    if len(sides) != 1 or 2 * len(half) != len(names) * (len(names) - 1):
        return None
    return half | {(end, start): length for (start, end), length in half.items()}


def matrix_trips(
    trips: Mapping[Pair, float], names: Sequence[str], place: str, *, two_way: bool
) -> dict[Pair, float]:
    """The trips that a matrix means by those that it lists."""
    if mirrored := _one_triangle(trips, names):
        zeros = [pair for pair, length in mirrored.items() if not length]
        if not zeros or len(trips) < len(mirrored) or not _are_gaps(mirrored, zeros):
            if not two_way:
                warn(f"{place}only one triangle is filled, so each trip is taken to be the same both ways.")
            trips = mirrored
    if not (zeros := [pair for pair, length in trips.items() if not length]):
        return dict(trips)
    example = f"as from {shown(zeros[0][0])} to {shown(zeros[0][1])}"
    if _are_gaps(trips, zeros):
        warn(
            f"{place}the matrix uses 0 for its gaps, so a 0, {example}, is read as no direct trip. "
            "For places side by side, give a small figure, or list the trips in rows of from, to and distance."
        )
        return {pair: length for pair, length in trips.items() if length}
    if not _has_blanks(trips):
        warn(
            f"{place}a 0, {example}, is read as places side by side. If it marks a gap, leave the cell blank."
        )
    return dict(trips)


def note_chart(reading: Reading, what: str, chart: Chart, role: str) -> None:
    """`role` is what its figures were taken for."""
    columns = {
        key: column for key, column in chart.columns.items() if what == "loads" or key not in FLOW_COLUMNS
    }
    if chart.column not in columns.values():
        columns[role] = chart.column
    note_source(reading, what, chart.table, columns, ROLES, is_matrix=not chart.columns)


def _entries_with_loads(chart: Chart) -> list[Entry]:
    """Those that give a rate or a share between two places."""
    table, share = chart.table, chart.columns.get("share")
    with_share = {row for row, cells in table.rows if share is not None and not is_nothing(cells[share])}
    entries = [entry for entry in chart.entries if not is_nothing(entry.cell) or entry.row in with_share]
    if staying := [entry for entry in entries if entry.stays]:
        warn(f"{chart.place_of(staying[0])}loads from a place to itself need no AGV, and are ignored.")
    merged = MergedCounts(table.place, table.merged)
    return [
        entry
        for entry in entries
        if not entry.stays and not merged.is_repeat(entry.row, entry.column, entry[:2], "loads")
    ]


def _added_up(listed: list[Record], place: str) -> list[Record]:
    """Rows between the same two places are one flow, if they differ in nothing but the rate."""
    flows: dict[tuple[str, str], Record] = {}
    for flow in listed:
        first = flows.setdefault((flow["from"], flow["to"]), flow)
        if first is flow:
            continue
        if "rate" not in first or "rate" not in flow or first | {"rate": 0} != flow | {"rate": 0}:
            raise InputError(
                f"{place}two rows differ on {shown(flow['from'])} to {shown(flow['to'])}. Keep one."
            )
        first["rate"] += flow["rate"]
    if len(flows) < len(listed):
        warn(
            f"{place}{len(listed) - len(flows):,} rows name the same two places as an earlier one, "
            "and their loads are added to it."
        )
    return list(flows.values())


def flows_in(chart: Chart, reading: Reading, time_unit: str | None, plant_unit: str | None) -> list[Record]:
    """`time_unit` is that of bare rates, and `plant_unit` that of the result."""
    table, spelt, entries = chart.table, chart.spellings, _entries_with_loads(chart)
    with fields.located(table.place):
        fields.check_count("flows", len({entry[:2] for entry in entries}), fields.MAX_FLOWS)
    if not entries:
        raise InputError(f"{table.place}the chart has no loads. Fill some in.")
    note_chart(reading, "loads", chart, "loads")
    extras = {key: column for key, column in chart.columns.items() if key in FLOW_COLUMNS}
    records, rows, listed = Records(table, extras, reading, time_unit), dict(table.rows), []
    records.read_unit("rate", chart.heading)
    records.faults.raise_any()
    for entry in entries:
        flow = records.record(
            entry.row, rows[entry.row], {"from": spelt[entry.origin], "to": spelt[entry.destination]}
        )
        listed.append(flow)
        if not is_nothing(entry.cell):
            with records.faults.at(place := chart.place_of(entry)):
                records.read_cell(flow, "rate", entry.cell, place)
    records.settle(plant_unit)
    return _added_up(listed, table.place)


def _kind_of_figures(said: Quantity, in_cells: set[Quantity], place: str, has_speed: bool) -> str:
    """Whether they are a "time" or a "distance"."""
    kinds = {quantity.kind for quantity in in_cells if quantity.kind}
    header_is_sure = said.kind and (said.unit or said.kind == "time")
    if len(kinds) > 1 or (header_is_sure and kinds - {said.kind}):
        raise InputError(f"{place}it mixes times and distances. Keep to one, and write minutes as min.")
    if kinds:
        return kinds.pop()
    if said.kind:
        return said.kind
    return "distance" if has_speed else "time"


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
    kind = _kind_of_figures(said, in_cells, place, has_speed)
    if Quantity() not in in_cells or said.unit:
        return Quantity(kind, said.unit)
    if bare[kind]:
        return Quantity(kind, bare.pop(kind))
    if kind == "time":
        warn(f"{place}the times have no unit, so they are read as seconds. Pass --time-unit for another.")
        return Quantity(kind, "s")
    if any(quantity.unit and units.metres_in(quantity.unit) != 1 for quantity in in_cells):
        raise InputError(
            f'{place}some distances have no unit. Put one in the header, such as "Distance (ft)".'
        )
    if has_speed:
        warn(
            f"{place}the figures have no unit, so they are read as metres. "
            'A header such as "Distance (ft)" names another.'
        )
    return Quantity(kind, "m")


class _Trip(NamedTuple):
    """As its cell has it."""

    pair: Pair
    entry: Entry
    value: float
    quantity: Quantity


def _in_the_header(chart: Chart) -> Quantity:
    said = stated(chart.heading, chart.table.captions, shared=chart.kind == "trips")
    if not chart.is_chosen or said.kind == chart.kind:
        return said
    if said.unit:
        raise InputError(f"it is chosen for the {chart.kind}, but its unit is {said.unit}. Choose another.")
    return Quantity(chart.kind)


def _written_trips(chart: Chart) -> tuple[Quantity, list[_Trip]]:
    """What the header says of them, and the trips. An infinite one is no trip."""
    spelt, faults, said, trips = chart.spellings, CellFaults(), Quantity(), []
    with faults.at(f"{chart.table.place}column {shown(chart.heading.text)}: "):
        said = _in_the_header(chart)
    for entry in chart.entries:
        pair = spelt[entry.origin], spelt[entry.destination]
        if pair[0] == pair[1] or is_missing(entry.cell):
            continue
        try:
            value, quantity = _amount(chart, entry.cell, said)
            trips.append(_Trip(pair, entry, fields.number("a trip", value, least=0), quantity))
        except InputError as error:
            if not re.fullmatch(r"(?i)inf(inity)?|∞", str(entry.cell).strip()):
                faults.add_at(chart.place_of(entry), error)
    faults.raise_any()
    return said, trips


def _lengths(chart: Chart, trips: list[_Trip], bare: Quantity) -> dict[Pair, float]:
    """In metres or seconds."""
    used = {trip.quantity.unit or bare.unit or "" for trip in trips}
    sizes = {unit: units.metres_in(unit) or units.SECONDS.get(unit, 1) for unit in used}
    faults = CellFaults()
    lengths: dict[Pair, float] = {}
    for pair, entry, value, quantity in trips:
        length = value * sizes[quantity.unit or bare.unit or ""]
        if lengths.setdefault(pair, length) != length:
            cause = (
                f"the trip from {shown(pair[0])} to {shown(pair[1])} has another {bare.kind} above. Keep one."
            )
            faults.add_at(chart.place_of(entry), InputError(cause))
    faults.raise_any()
    return lengths


def _edge(start: str, end: str, length: float, kind: str | None) -> Edge:
    if kind == "distance":
        return Edge(f"{start} to {end}", start, end, metres=length)
    return Edge(f"{start} to {end}", start, end, seconds=length)


def _with_reverses(trips: dict[Pair, float]) -> dict[Pair, float]:
    reverses = {(end, start): length for (start, end), length in trips.items() if (end, start) not in trips}
    if not reverses:
        warn_no_effect("every trip has its reverse already", two_way=True)
    return trips | reverses


def track_in(chart: Chart, bare: dict[str, str | None], *, has_speed: bool, two_way: bool) -> Track:
    """A chart that names neither times nor distances holds distances if it comes with a speed.

    `bare` has the unit of a bare "time" and "distance", and loses the one that finds a use.
    """
    place, (said, written) = chart.table.place, _written_trips(chart)
    in_cells = {trip.quantity for trip in written if trip.value}  # a 0 is the same in any unit
    if not in_cells:
        raise InputError(f"{place}there is no trip under the header, or all are 0. Add a row for each.")
    settled = _settled(said, in_cells, place, bare, has_speed)
    trips = listed = _lengths(chart, written, settled)
    names = tuple(dict.fromkeys(chart.spellings.values()))
    if chart.names:
        trips = matrix_trips(listed, names, place, two_way=two_way)
    is_mirrored = any(length and not listed.get(pair) for pair, length in trips.items())
    if two_way and not is_mirrored:
        trips = _with_reverses(trips)
    edges = [_edge(start, end, length, settled.kind) for (start, end), length in trips.items()]
    return Track(names, tuple(Place(name, (name,)) for name in names), {"": edges}, direct=True)
