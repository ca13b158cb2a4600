"""The trips of a chart, in metres or seconds."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from lpagv.errors import InputError, shown, warn_no_effect
from lpagv.plant import fields, units
from lpagv.readers.absurd import absurd_distances
from lpagv.readers.charts.from_to import Chart, Entry
from lpagv.readers.charts.lists import FLOW_COLUMNS, ROLES
from lpagv.readers.charts.quantity import Quantity, of_unit, stated
from lpagv.readers.keys import TIME_UNITS
from lpagv.readers.layouts.track import Edge, Place, Track
from lpagv.readers.tables.cells import FORINTS, Labelled, Rescaled, is_missing
from lpagv.readers.tables.faults import CellFaults
from lpagv.readers.tables.records import ask_if_converted
from lpagv.readers.tables.sources import TRIPS, note_source

Pair = tuple[str, str]
_MANY = 1 / 3  # of the listed trips. So many places hardly stand side by side.
_FAR_SHORTER, _HARDLY_SHORTER = 0.5, 0.9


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


def _are_gaps(trips: Mapping[Pair, float], zeros: Sequence[Pair]) -> bool | None:
    """Places side by side are few, and about as far from any other place. None where the figures leave it open."""
    shortcut, are_many = _shortest_shortcut(trips, zeros), len(zeros) >= _MANY * len(trips)
    if _has_blanks(trips):  # so it has another way to mark its gaps
        return are_many and not shortcut
    if shortcut < _FAR_SHORTER:
        return True
    holds_both_ways = all(trips.get((end, start)) == 0 for start, end in zeros)
    if holds_both_ways and shortcut == 1:
        return False
    return None if are_many or shortcut < _HARDLY_SHORTER or _are_left_out(trips, zeros) else False


def _are_left_out(trips: Mapping[Pair, float], zeros: Sequence[Pair]) -> bool:
    """All other trips are the same both ways, and each 0 stands opposite a long one."""
    usual = median(trips.values())
    one_sided = [pair for pair, length in trips.items() if trips.get(pair[::-1], length) != length and length]
    return len(one_sided) == len(zeros) and all(
        not trips[pair[::-1]] and trips[pair] >= usual for pair in one_sided
    )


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


def _zeros_in(trips: Mapping[Pair, float]) -> list[Pair]:
    return [pair for pair, length in trips.items() if not length]


def _matrix_trips(chart: Chart, trips: dict[Pair, float], names: Sequence[str]) -> dict[Pair, float]:
    """The trips that a matrix means by those that it lists."""
    reading, place = chart.table.reading, chart.table.place
    if mirrored := _one_triangle(trips, names):
        zeros = _zeros_in(mirrored)
        if not zeros or len(trips) < len(mirrored) or not _are_gaps(mirrored, zeros):
            reading.note(f"{place}one triangle is filled, so each trip is the same both ways.")
            trips = mirrored
    if not (zeros := _zeros_in(trips)):
        return trips
    example = f"a 0, as from {shown(zeros[0][0])} to {shown(zeros[0][1])},"
    are_gaps = _are_gaps(trips, zeros) if not (choice := reading.choice("zeros")) else choice == "gaps"
    if are_gaps is None:
        are_gaps = len(zeros) >= _MANY * len(trips) or _are_left_out(trips, zeros)
        reading.ask(
            f"{place}{example} may mean no direct trip, or places side by side. Pass --zeros gaps or --zeros adjacent.",
            "zeros",
            ("gaps", "adjacent"),
            old=f"a 0 in {chart.table.sheet.path.name} is {'a gap' if are_gaps else 'a trip'}",
        )
    reading.note(f"{place}{example} is {'no direct trip' if are_gaps else 'for places side by side'}.")
    return {pair: length for pair, length in trips.items() if length or not are_gaps}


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


class Vehicle(NamedTuple):
    """What the user says of the AGVs, as far as it decides how trips are read."""

    speed: object = None
    distance_unit: str | None = None
    two_way: bool = False


class _Trip(NamedTuple):
    """As its cell has it."""

    pair: Pair
    entry: Entry
    value: float
    quantity: Quantity


def _bare_times(chart: Chart) -> str:
    """Their unit. Where nothing in the plant has one, they stay as they are."""
    table, reading = chart.table, chart.table.reading
    reading.used.add("time_unit")
    if reading.time_unit and not reading.bare_unit:
        reading.ask(
            f"{table.place}the times in {chart.label} have no unit, and could be seconds or minutes. "
            'Write the unit in the header, as "Time (s)", or pass --time-unit.',
            "time_unit",
            TIME_UNITS,
            old=f"the times of {table.sheet.path.name} are seconds",
        )
    return reading.bare_unit or "s"


def _bare_distances(chart: Chart, trips: list[_Trip], vehicle: Vehicle) -> str:
    """Their unit."""
    if vehicle.distance_unit:
        return vehicle.distance_unit
    table, unit = chart.table, "ft" if re.search("(?i)ft|feet|fpm", str(vehicle.speed)) else "m"
    if unit == "m" and any(units.metres_in(trip.quantity.unit or "m") != 1 for trip in trips if trip.value):
        raise InputError(
            f'{table.place}some distances have no unit. Put one in the header, such as "Distance (ft)".',
            "distance_unit",
            ("m", "ft", "mm", "km"),
        )
    metres = (trip.value * (units.metres_in(unit) or 1) for trip in trips if not trip.quantity.unit)
    if table.reading.time_unit and (doubt := absurd_distances(metres, table.place)):
        table.reading.put(doubt, old=f"the distances of {table.sheet.path.name} are in {unit}")
    table.reading.note(f"{table.place}its distances name no unit, so they are in {unit}.")
    return unit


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
    lengths: dict[Pair, list[float]] = defaultdict(list)
    for pair, entry, value, quantity in trips:
        (of_pair := lengths[pair]).append(value * sizes[quantity.unit or bare.unit or ""])
        if of_pair[0] != of_pair[-1] and not chart.is_measured:
            cause = (
                f"the trip from {shown(pair[0])} to {shown(pair[1])} has another {bare.kind} above. Keep one."
            )
            faults.add_at(chart.place_of(entry), InputError(cause))
    faults.raise_any()
    return {pair: median(of_pair) for pair, of_pair in lengths.items()}


def _edge(start: str, end: str, length: float, kind: str | None) -> Edge:
    if kind == "distance":
        return Edge(f"{start} to {end}", start, end, metres=length)
    return Edge(f"{start} to {end}", start, end, seconds=length)


def _with_reverses(trips: dict[Pair, float]) -> dict[Pair, float]:
    reverses = {(end, start): length for (start, end), length in trips.items() if (end, start) not in trips}
    if not reverses:
        warn_no_effect("every trip has its reverse already", two_way=True)
    return trips | reverses


def track_in(chart: Chart, vehicle: Vehicle) -> Track:
    """A chart that names neither times nor distances holds distances if it comes with a speed."""
    place, (said, written) = chart.table.place, _written_trips(chart)
    ask_if_converted(chart.table, chart.heading, "trip")
    in_cells = {trip.quantity for trip in written if trip.value}  # a 0 is the same in any unit
    if not in_cells:
        raise InputError(f"{place}there is no trip under the header, or all are 0. Add a row for each.")
    kind, unit = _kind_of_figures(said, in_cells, place, vehicle.speed is not None), said.unit
    if Quantity() in in_cells and not unit:
        unit = _bare_times(chart) if kind == "time" else _bare_distances(chart, written, vehicle)
    trips = listed = _lengths(chart, written, Quantity(kind, unit))
    names = tuple(dict.fromkeys(chart.spellings.values()))
    if chart.names:
        trips = _matrix_trips(chart, listed, names)
    is_mirrored = any(length and not listed.get(pair) for pair, length in trips.items())
    if vehicle.two_way and not is_mirrored:
        trips = _with_reverses(trips)
    columns = {key: column for key, column in chart.columns.items() if key not in FLOW_COLUMNS}
    note_source(TRIPS, chart.table, columns | {kind: chart.column}, ROLES, is_matrix=not chart.columns)
    edges = [_edge(start, end, length, kind) for (start, end), length in trips.items()]
    return Track(names, tuple(Place(name, (name,)) for name in names), {"": edges}, direct=True)
