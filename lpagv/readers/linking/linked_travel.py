"""The keys of [travel], with the trips of the table or the floor plan that it names."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from lpagv.errors import InputError, listed, shown, warn_no_effect
from lpagv.plant import fields, units
from lpagv.plant.floor import DOOR, FloorPlan
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import KEYS
from lpagv.readers.charts.trips import Vehicle
from lpagv.readers.demand.areas import AREAS_REMEDY, inner_places
from lpagv.readers.keys import Record, needs_time_unit, value_of
from lpagv.readers.layouts.track import Track
from lpagv.readers.reading import Reading
from lpagv.readers.stations.joining import loaded_trips_in, places_in
from lpagv.readers.tables.cells import folded, text_of

if TYPE_CHECKING:
    from lpagv.readers.layouts.travel import Routed

PLAN_KEYS = ("vehicle", "load_set", "route", "layout", "made_for")
_SPEEDS = ("speed", "empty_speed")
_MOST_SLIPS = 5


def _distance_unit(travel: Record) -> str | None:
    return units.length_unit(travel["distance_unit"]) if "distance_unit" in travel else None


def _as_it_was_stored(track: Track, routed_on: Callable[[Track], "Routed"], reading: Reading) -> "Routed":
    """Up to format 3, plans had no doors, lifts or forbidden turns. A plant that would not open with them has none."""
    plain = {
        vehicle: [edge._replace(device="", barred=()) for edge in edges]
        for vehicle, edges in track.edges.items()
    }
    if plain == track.edges:
        return routed_on(track)
    before = routed_on(replace(track, edges=plain))
    if reading.time_unit and not reading.options.varies_trips:
        with suppress(InputError):
            if (routed := routed_on(track)).trips.keys() == before.trips.keys():
                return routed
    reading.ask("", "", old="doors and lifts take no time, and routes may take any turn")
    return before


def _routed(track: Track, travel: Record, document: Record, options: Record, reading: Reading) -> "Routed":
    """The trips on a floor plan, in metres or seconds."""
    from lpagv.readers.layouts.routes import Router, find_place
    from lpagv.readers.layouts.travel import routed_trips

    length, places = _distance_unit(travel), places_in(document)
    scale = (units.metres_in(length or "m") or 1) / units.SECONDS[reading.time_unit or "s"]
    speeds = {
        key: value_of(KEYS[key], travel[key], reading.time_unit, length) * scale
        for key in _SPEEDS
        if key in travel
    }
    inner = [
        find_place(track, area)._replace(name=name, alias=None) for name, area in inner_places(places).items()
    ]
    track = replace(track, places=(*track.places, *inner))
    router = Router(track, speeds.get("speed"), options.get("load_set"), options.get("route"))
    carried = loaded_trips_in(document, may_have_tours=reading.options.may_have_tours)
    has_motion = bool(travel.get("acceleration") or travel.get("turn_time"))

    def routed_on(one: Track) -> "Routed":
        vehicle, empty_speed = options.get("vehicle"), speeds.get("empty_speed")
        return routed_trips(replace(router, track=one), places, carried, vehicle, empty_speed, has_motion)

    routed = _as_it_was_stored(track, routed_on, reading) if reading.is_old else routed_on(track)
    is_in_seconds = any(edge.delay or edge.device == DOOR or edge.limit < inf for edge in routed.plan.edges)
    if (routed.kind == "times" or is_in_seconds) and not reading.time_unit:
        raise needs_time_unit("its trips take seconds, which is a unit")
    return routed


def _check_places_are_known(track: Track, document: Record, reading: Reading) -> None:
    """A log often names single bins, where the trips are between areas. A few unknown names are more likely slips."""
    if "orders" not in document:
        return
    names = [*track.nodes, *(name for place in track.places for name in (place.name, place.alias or ""))]
    known, places = set(map(folded, names)), places_in(document)
    unknown = [
        shown(name) for name in places if folded(name) not in known and name not in inner_places([name])
    ]
    if len(unknown) > _MOST_SLIPS:
        remedy = "Or add rows to the areas: none fits them." if reading.given("areas") else AREAS_REMEDY
        raise InputError(
            f"it lacks {len(unknown):,} places of the log: {listed(unknown, 3)}. Add their trips. {remedy}",
            "areas",
        )


def _with_trips(
    file: Path, track: Track, travel: Record, document: Record, options: Record, reading: Reading
) -> tuple[Record, FloorPlan | None]:
    from lpagv.readers.layouts.routes import lift_question
    from lpagv.readers.layouts.travel import listed_trips

    _check_places_are_known(track, document, reading)
    plan, unit = None, units.metres_in(_distance_unit(travel) or "m") or 1
    if track.direct:
        warn_no_effect("a table's trips are taken as they are", **options)
        kind, trips = listed_trips(track, places_in(document))
    else:
        kind, trips, plan, needs_lift_time = _routed(track, travel, document, options, reading)
        if needs_lift_time and "lift_time" not in travel:
            reading.put(lift_question(track, f"{file}: "), old="a ride in a lift takes no time")
            travel["lift_time"] = 0
    seconds = units.SECONDS[reading.time_unit or "s"]
    if kind == "times":
        if track.direct:
            warn_no_effect("the table holds times, not distances", speed=travel.get("speed"))
        spent = _SPEEDS if "acceleration" in travel else (*_SPEEDS, "distance_unit")
        travel, unit = {key: value for key, value in travel.items() if key not in spent}, seconds
    table = travel.setdefault(kind, {})
    for (origin, destination), value in trips.items():
        table.setdefault(origin, {})[destination] = float(f"{value / unit:.15g}")
    return travel, plan and replace(plan, unit=unit, seconds=seconds)


def _ask_for_speed_and_handling(
    file: Path, track: Track, travel: Record, document: Record, reading: Reading
) -> None:
    """Distances tell only of the driving."""
    if track.direct and track.edges[""][0].seconds is not None:
        return
    if track.direct and "speed" not in travel:
        reading.ask(
            f'{file}: it holds distances. Give the AGVs\' speed, such as --speed "50 m/min".',
            "speed",
            ("1 m/s", "1.5 m/s"),
        )
        travel["speed"] = 1
    places = document.get("places")
    tables = [travel, *(places.values() if isinstance(places, dict) else ())]
    is_stated = any(
        key in table for table in tables if isinstance(table, dict) for key in ("handling_time", *STOP_TIMES)
    )
    if is_stated or not (track.direct or reading.is_table):
        return
    question = InputError(
        f"{reading.path}: the trips are only the driving, and a fleet needs time to load and unload too. "
        'Give that for one load, such as --handling "1 min". It may be 0.',
        "handling",
        ("30 s", "1 min", "0 s"),
    )
    if reading.is_for_buying or reading.is_old:
        reading.put(question, old="loading and unloading take no time")
    else:
        reading.before_buying = question


def _file(key: str, name: object, reading: Reading) -> Path | None:
    if not isinstance(name, str | Path | None):
        raise InputError(
            f'{reading.path}: travel: {key} must be a name such as "hall.csv", not {shown(name)}.'
        )
    return None if name is None else reading.file(name)


def _from_file(given: Record, document: Record | None, reading: Reading) -> tuple[Record, FloorPlan | None]:
    from lpagv.readers.layouts.opening import read_track, with_its_defaults
    from lpagv.readers.layouts.routes import ask_for_load_set

    travel = dict(given)
    file, points = (_file(key, travel.pop(key, None), reading) for key in ("file", "points"))
    assert file
    if "times" in travel or "distances" in travel:
        raise InputError(f"{reading.path}: travel: a file and a list both give the trips. Keep one of them.")
    deciding = (*PLAN_KEYS, "two_way", "distance_unit", *_SPEEDS)
    if document is None and file in reading.books:  # its faults may be those of the loads
        return travel, None
    keys = {key: value for key, value in travel.items() if key in deciding} | (
        {"points": points} if points else {}
    )
    options = {key: text_of(travel.pop(key)) for key in PLAN_KEYS if key in travel}
    vehicle = Vehicle(travel.get("speed"), _distance_unit(travel), travel.pop("two_way", False))
    track = read_track(file, reading, vehicle, options.pop("layout", None), points)
    track = with_its_defaults(track, file, reading, options.pop("made_for", None), given)
    _ask_for_speed_and_handling(file, track, travel, document or {}, reading)
    if "load_set" not in options:
        ask_for_load_set(track, options.get("vehicle"), reading, file)
    if document is None:
        return travel, None
    with fields.located(f"{file}: "):
        travel, plan = _with_trips(file, track, travel, document, options, reading)
    for key in keys.keys() & _SPEEDS if plan else ():
        keys[key] = value_of(KEYS[key], keys[key], reading.time_unit, vehicle.distance_unit)
    return travel, plan and replace(plan, file=file, keys=tuple(keys.items()))


def _both_ways(table: dict[str, Record]) -> dict[str, Record]:
    both = {origin: dict(row) for origin, row in table.items()}
    for origin, row in table.items():
        for destination, value in row.items():
            both.setdefault(destination, {}).setdefault(origin, value)
    return both


def linked_travel(
    given: Record, document: Record | None, reading: Reading
) -> tuple[Record, FloorPlan | None]:
    """With no `document`, since the loads could not be read, it only finds the faults of the file."""
    if not isinstance(two_way := given.get("two_way", False), bool):
        raise InputError(f"{reading.path}: travel: two_way must be true or false.")
    travel, plan = {key: value for key, value in given.items() if key != "two_way"}, None
    if "file" in given:
        travel, plan = _from_file(given, document, reading)
    for kind in ("times", "distances") if not plan else ():
        table = travel.get(kind)
        if isinstance(table, dict) and all(isinstance(row, dict) for row in table.values()):
            travel[kind] = table = _both_ways(table) if two_way and "file" not in given else table
            for name, area in inner_places(places_in(document or {})).items():
                table[name], table[area] = {area: 0}, table.get(area, {}) | {name: 0}
    return travel, plan
