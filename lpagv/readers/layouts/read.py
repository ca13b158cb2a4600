"""The function `layout`: the trips between one home and the stations of a floor plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lpagv.errors import InputError, shown, warn, warn_no_effect
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.motion import Motion
from lpagv.plant.parts import check_names
from lpagv.plant.scenario import KEYS
from lpagv.readers.absurd import absurd_figure
from lpagv.readers.charts.trips import Vehicle
from lpagv.readers.keys import value_of
from lpagv.readers.layouts.opening import read_track, with_its_defaults
from lpagv.readers.layouts.routes import Router, ask_for_load_set, find_place
from lpagv.readers.layouts.track import Place, Track, narrowed
from lpagv.readers.linking.not_found import check_choices
from lpagv.readers.options import Options
from lpagv.readers.reading import Reading, warn_of_unused_options
from lpagv.tables import JSON_FORMAT, Json, Result, Row, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class PlaceRow(Row):
    """A place that the floor plan names."""

    name: str
    alias: str | None
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class TripRow(Row):
    """The seconds from home to a station, and back."""

    name: str
    delivery_time: float
    return_time: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(Result):
    """What `layout` returns."""

    source: Path
    home: str | None
    vehicles: tuple[str, ...]
    place_rows: list[PlaceRow] = field(repr=False)
    station_rows: list[TripRow] = field(repr=False)
    track: Track = field(repr=False)  # the plan as it was read

    @property
    def places(self) -> "DataFrame":
        """All that the plan names as stations."""
        return frame(self.place_rows, ("name", "alias", "nodes"))

    @property
    def stations(self) -> "DataFrame":
        """Travel times in seconds."""
        return frame(self.station_rows, ("name", "delivery_time", "return_time"))

    def to_dict(self) -> Json:
        """What `layout --json` prints."""
        return {
            "format": JSON_FORMAT,
            "home": self.home,
            "time_unit": "s",
            "stations": plain(self.station_rows),
            "places": plain(self.place_rows),
            "vehicles": list(self.vehicles),
        }


def _why_unreachable(track: Track, home: Place, station: Place, *, has_way_out: bool) -> str:
    if not station.nodes:
        return "it is locked or has no link"
    if not narrowed(station, "unloading").nodes:
        return "none of its links allows unloading. Name a point to go there anyway"
    way = "empty way back to" if has_way_out else "loaded way from"
    remedy = "Add that trip" if track.direct else "Check one-way edges, locks, loads and vehicle types"
    return f"there is no {way} {shown(home.name)}. {remedy}, or pass --two-way if each way is listed once"


def _trip_rows(router: Router, home: Place, wanted: list[Place], vehicle: str | None) -> list[TripRow]:
    """A station that was not asked for by name is left out if it cannot be reached."""
    stations = wanted or [place for place in router.track.places if place.nodes != home.nodes]
    check_names(station.name for station in wanted)
    if not stations:
        raise InputError("it names no other station. Give nodes with --station.")
    start = narrowed(home, "loading")
    if home.nodes and not start.nodes:
        raise InputError(
            f"no link of {shown(home.name)} allows loading. Choose another --home, or name a point."
        )
    trips = router.trips(start, [narrowed(station, "unloading") for station in stations], vehicle)
    faults, rows = fields.Faults(), []
    for station, (out, back) in zip(stations, trips.tolist(), strict=True):
        if np.isfinite(out + back):
            rows.append(TripRow(station.name, out, back))
            continue
        cause = _why_unreachable(router.track, home, station, has_way_out=out < np.inf)
        message = f"station {shown(station.name)} is unreachable: {cause}."
        if wanted or not np.isfinite(trips.sum(axis=1)).any():
            faults.add(message)
        else:
            warn(f"{message} It is left out.")
    faults.raise_any()
    return rows


def _measured(
    router: Router, file: Path, names: Sequence[str], vehicle: str | None
) -> tuple[str, list[TripRow]]:
    """The home as the plan spells it, and the trips. The first of `names` is the home."""
    if router.track.direct:
        warn_no_effect("a table's trips are taken as they are", f"{file}: ", route=router.route)
        router = replace(router, route=None)
    faults, places = fields.Faults(), []
    for name in names:
        with faults.at(f"{file}: "):
            places.append(find_place(router.track, name))
    faults.raise_any()
    with faults.at(f"{file}: "):
        rows = _trip_rows(router, places[0], places[1:], vehicle)
    faults.raise_any()
    return places[0].name, rows


def _top_speed(speed: float | str | None) -> float | None:
    """In m/s."""
    if speed is None:
        return None
    if isinstance(speed, str):
        speed = units.speed_in(None, "s", "--speed", speed)
    return fields.number("--speed", speed, positive=True)


def _handling_seconds(handling: float | str) -> float:
    if isinstance(handling, str):
        handling = units.time_in("s", "--handling", handling)
    return fields.number("--handling", handling, least=0)


def _slowdown(slowdown: float | None, traffic_factor: float) -> float:
    if traffic_factor > 1:
        raise InputError(
            f"--traffic-factor divides times, and is at most 1. Pass --slowdown {traffic_factor:g}."
        )
    factor = 1.0 if slowdown is None else fields.number("--slowdown", slowdown, positive=True)
    if factor < 1:
        warn(
            f"--slowdown {factor:g} makes the AGVs faster. To divide their times by it, pass --traffic-factor."
        )
    return factor / fields.fraction("--traffic-factor", traffic_factor, positive=True)


def _delayed(row: TripRow, slowdown: float, handling: float, file: Path) -> TripRow:
    row = TripRow(row.name, row.delivery_time * slowdown + handling, row.return_time * slowdown)
    if not (row.delivery_time and row.return_time):
        warn(f"{file}: station {shown(row.name)} is where home is, and a scenario needs times above 0.")
    return row


def layout(
    path: PathLike,
    home: str | None = None,
    stations: Sequence[str] = (),
    *,
    speed: float | str | None = None,
    handling: float | str = 0.0,
    traffic_factor: float = 1.0,
    vehicle: str | None = None,
    load_set: str | None = None,
    time_unit: str | None = None,
    variant: str | None = None,
    slowdown: float | None = None,
    route: str | None = None,
    encoding: str | None = None,
    two_way: bool = False,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    distance_unit: str | None = None,
    decimal: str | None = None,
    zeros: str | None = None,
    origins: str | None = None,
    points: PathLike | None = None,
    acceleration: float | str | None = None,
    turn_time: float | str | None = None,
    lift_time: float | str | None = None,
    door_time: float | str | None = None,
) -> Layout:
    """Travel times from a floor plan.

    Args:
        path: LIF, an openTCS model, an Open-RMF or Nav2 graph, a table of lanes, or a from-to table.
        home: Where trips start. Without it, only the places are listed.
        stations: The places to serve. By default, all others.
        speed: The vehicles' top speed, in m/s or as "50 m/min".
        handling: Seconds that are added to each trip out.
        slowdown: Multiplies travel times.
        traffic_factor: Divides them, as in `load`.
        route: "quickest" or "shortest".
        vehicle: The vehicle type, where that matters.
        load_set: The LIF load set that is carried.
        time_unit: Of the bare times in a from-to table.
        variant: Which "layout" of a from-to table to keep.
        sheet: The sheet of a workbook that holds the trips.
        encoding: As for `load`.
        two_way: As for `load`.
        columns: As for `load`.
        distance_unit: As for `load`.
        decimal: As for `load`.
        zeros: As for `load`.
        origins: As for `load`.
        points: As for `load`.
        acceleration: As for `load`.
        turn_time: As for `load`.
        lift_time: As for `load`.
        door_time: As for `load`.

    Returns:
        The trips out and back, in seconds.

    Raises:
        InputError: The file cannot be read, or a place is unknown or cannot be reached.
        LimitError: The file is too large.

    Example:
        >>> len(lpagv.layout("scenarios/data/hall.lif.json").places)
        4
    """
    given_speed = speed
    file, speed, factor = Path(path), _top_speed(speed), _slowdown(slowdown, traffic_factor)
    answers = {"distance_unit": distance_unit, "decimal": decimal, "zeros": zeros, "origins": origins}
    timing: dict[str, Any] = {
        "acceleration": acceleration,
        "turn_time": turn_time,
        "lift_time": lift_time,
        "door_time": door_time,
    }
    options = Options.of(
        time_unit=time_unit, encoding=encoding, travel_sheet=sheet, columns=columns, **answers, **timing
    )
    added = _handling_seconds(handling)
    if home is None and stations:
        raise InputError("--station needs --home, the place where every trip starts.")
    # Bare times stay as they are, unless a handling time is added to them.
    reading = Reading(file, options, time_unit="s", bare_unit=options.time_unit or (None if added else "s"))
    for name, value, unit in (("speed", given_speed, "m/s"), ("handling_time", handling, "s")):
        options.questions += filter(
            None, [absurd_figure(name, value, unit, f"--{name.removesuffix('_time')}")]
        )
    with reading.asking():
        check_choices(reading, [], file)
        told = Vehicle(speed, options.keys.get("distance_unit"), two_way)
        track = read_track(file, reading, told, variant, Path(points) if points else None)
        track = with_its_defaults(track, file, reading, None, None)
        if home is not None and not load_set:
            ask_for_load_set(track, vehicle, reading, file)
    in_seconds = {key: value_of(KEYS[key], options.keys[key], "s") for key in timing.keys() & options.keys}
    router = Router(track, speed, load_set, route, Motion(**in_seconds))
    if "time_unit" not in reading.used:
        warn_no_effect("the file has no bare times", f"{file}: ", time_unit=time_unit)
    elif not time_unit:
        warn(
            f"{file}: its times have no unit, so they are given as they stand. --time-unit converts them to seconds."
        )
    warn_of_unused_options(options, f"{file}: ")
    rows: list[TripRow] = []
    if home is None:
        warn_no_effect(
            "without --home, the places are only listed",
            speed=speed,
            handling=added or None,
            vehicle=vehicle,
            load_set=load_set,
            route=route,
            slowdown=slowdown,
            **timing,
            traffic_factor=None if traffic_factor == 1 else traffic_factor,
        )
    else:
        names = [stations] if isinstance(stations, str) else stations
        home, rows = _measured(router, file, [home, *names], vehicle)
    return Layout(
        source=file,
        home=home,
        vehicles=tuple(filter(None, track.edges)),
        track=track,
        place_rows=[PlaceRow(place.name, place.alias, place.nodes) for place in track.places],
        station_rows=[_delayed(row, factor, added, file) for row in rows],
    )
