"""Opens a floor plan of any supported kind, and measures its trips."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import InputError, shown, warn
from lpagv.files import PathLike
from lpagv.plant import fields, units
from lpagv.plant.station import check_names
from lpagv.readers.book import TRAVEL_LIMITS, Book
from lpagv.readers.charts.figures import note_chart, track_in
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.choices import Choices
from lpagv.readers.layouts.lif import parse_json, read_lif
from lpagv.readers.layouts.opentcs import read_opentcs
from lpagv.readers.layouts.operations import narrowed
from lpagv.readers.layouts.ros import read_nav2, read_rmf
from lpagv.readers.layouts.routes import Router, find_place
from lpagv.readers.layouts.screening import check_size, refuse_other_maps
from lpagv.readers.layouts.track import Place, Track
from lpagv.readers.options import Reading, warn_no_effect
from lpagv.readers.tables.files import read_sheets, sheets_in
from lpagv.readers.tables.sheet import ENDINGS
from lpagv.readers.tables.sources import TRIPS, Source
from lpagv.readers.text import MEGABYTE, decode, read_bytes
from lpagv.tables import JSON_FORMAT, Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(Result):
    source: Path
    home: str | None
    vehicles: tuple[str, ...]
    place_rows: list[Json] = field(repr=False)
    station_rows: list[Json] = field(repr=False)

    @property
    def places(self) -> "DataFrame":
        """All that the plan names as stations."""
        return frame(self.place_rows, ("name", "alias", "nodes"))

    @property
    def stations(self) -> "DataFrame":
        """Travel times in seconds."""
        return frame(self.station_rows, ("name", "delivery_time", "return_time"))

    def to_dict(self) -> Json:
        head = {"format": JSON_FORMAT, "home": self.home, "time_unit": "s", "stations": self.station_rows}
        return head | {"places": self.place_rows, "vehicles": list(self.vehicles)}


def chart_track(
    book: Book,
    reading: Reading,
    loads: Chart | None,
    variant: str | None,
    bare: dict[str, str | None],
    *,
    has_speed: bool,
    two_way: bool,
) -> Track:
    if not (chart := book.trips(beside=loads if loads in book.charts else None)):
        book.check_first_rows()
        problem = "this is no floor plan that lpagv reads"
        if book.choices.travel_sheet and any(sheet.title for sheet in book.sheets):
            problem = f"the sheet {shown(book.choices.travel_sheet)} has no distances or times"
        elif book.charts or book.tables["list"]:
            problem = "it has no distances or times"
        raise InputError(
            f"{book.path}: {problem}. Give it LIF, an openTCS model, an Open-RMF or Nav2 graph, a matrix, or a table "
            "with the columns from, to, and time or distance. Name other headers as in --column distance=HEADER."
        )
    chart.check_readable()
    track = track_in(chart.in_layout(variant), bare, has_speed=has_speed, two_way=two_way)
    note_chart(reading, TRIPS, chart, "distance" if track.edges[""][0].seconds is None else "time")
    return track


def _plan(text: str, *, is_yaml: bool) -> Track:
    if text.lstrip().startswith("<"):
        return read_opentcs(text)
    if is_yaml:
        from lpagv.readers.layouts.plain_yaml import parse_yaml

        return read_rmf(parse_yaml(text) if "levels" in text else {})
    document = parse_json(text)
    if "levels" in document and "layouts" not in document:
        return read_rmf(document)
    return read_nav2(document) if "features" in document else read_lif(document)


def read_track(
    path: Path,
    reading: Reading,
    choices: Choices,
    variant: str | None,
    bare: dict[str, str | None],
    *,
    has_speed: bool,
    two_way: bool,
) -> Track:
    """`bare` is as for `track_in`."""
    data = read_bytes(path, TRAVEL_LIMITS.megabytes * MEGABYTE)
    plain = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    refuse_other_maps(plain, path)
    has_levels = plain.startswith(b"levels:") or b"\nlevels:" in plain or b"\rlevels:" in plain
    is_yaml = path.suffix.lower() in (".yaml", ".yml") or has_levels
    is_json = path.suffix.lower() in (".json", ".geojson")
    if not (is_yaml or is_json or re.match(rb"[{<]|\[\s*[\[{]", plain)):
        book = Book.of(path, sheets_in(data, path, TRAVEL_LIMITS, reading), choices)
        return chart_track(book, reading, None, variant, bare, has_speed=has_speed, two_way=two_way)
    check_size(plain, path, is_yaml=is_yaml)
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", plain)
    text, faults = decode(data, path, reading, declared[1].decode() if declared else None), fields.Faults()
    with faults.at(f"{path}: "):
        track = _plan(text, is_yaml=is_yaml).with_namesakes_joined()
    faults.raise_any()
    for doubt in track.doubts:
        warn(f"{path}: {doubt}")
    warn_no_effect("this is no from-to table", f"{path}: ", layout=variant)
    reading.sources.append(Source(TRIPS, path, "floor plan"))
    if not track.places:
        track = replace(track, places=tuple(Place(node, (node,)) for node in track.nodes))
    return track.two_way() if two_way else track


def _trip_rows(router: Router, home: Place, wanted: list[Place], vehicle: str | None) -> list[Json]:
    faults = fields.Faults()
    others = [place for place in router.track.places if place.nodes != home.nodes]
    stations, rows = wanted or others, []
    check_names(station.name for station in wanted)
    if not stations:
        raise InputError("it names no other station. Give nodes with --station.")
    start, ends = narrowed(home, "loading"), [narrowed(station, "unloading") for station in stations]
    if home.nodes and not start.nodes:
        raise InputError(
            f"no link of {shown(home.name)} allows loading. Choose another --home, or name a point."
        )
    trips = router.trips(start, ends, vehicle)
    for station, end, (out, back) in zip(stations, ends, trips.tolist(), strict=True):
        if np.isfinite(out + back):
            rows.append({"name": station.name, "delivery_time": out, "return_time": back})
            continue
        way = (
            f"loaded way from {shown(home.name)}"
            if out == np.inf
            else f"empty way back to {shown(home.name)}"
        )
        remedy = (
            "Add that trip" if router.track.direct else "Check one-way edges, locks, loads and vehicle types"
        )
        cause = f"there is no {way}. {remedy}, or pass --two-way if each way is listed once"
        cause = cause if end.nodes else "none of its links allows unloading. Name a point to go there anyway"
        cause = cause if station.nodes else "it is locked or has no link"
        message = f"station {shown(station.name)} is unreachable: {cause}."
        if wanted or not np.isfinite(trips.sum(axis=1)).any():
            faults.add(message)
        else:
            warn(f"{message} It is left out.")
    faults.raise_any()
    return rows


def _slowdown(slowdown: float | None, traffic_factor: float) -> float:
    if slowdown is not None and traffic_factor != 1:
        raise InputError("--slowdown and --traffic-factor are two names of one option. Keep --slowdown.")
    option, given = ("--traffic-factor", traffic_factor) if slowdown is None else ("--slowdown", slowdown)
    factor = fields.number(option, given, positive=True)
    if factor < 1:
        warn(
            f"{option} multiplies travel times, so {factor:g} makes the AGVs faster. The textbooks' traffic factor "
            f"divides them: for that, pass --slowdown {1 / factor:.4g}."
        )
    return factor


def _add_delays(rows: list[Json], slowdown: float, handling: float, file: Path) -> None:
    for row in rows:
        row["delivery_time"] = row["delivery_time"] * slowdown + handling
        row["return_time"] *= slowdown
        if not (row["delivery_time"] and row["return_time"]):
            warn(
                f"{file}: station {shown(row['name'])} is where home is, and a scenario needs times above 0."
            )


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
) -> Layout:
    """Travel times from a floor plan.

    Args:
        path: LIF, an openTCS model, an Open-RMF or Nav2 graph, or a from-to table.
        home: Where trips start. Without it, only the places are listed.
        stations: The places to serve. By default, all others.
        speed: The vehicles' top speed, in m/s or as "50 m/min".
        handling: Seconds that are added to each trip out.
        slowdown: Multiplies travel times. `traffic_factor` is its older name.
        route: "quickest" or "shortest".
        vehicle, load_set: The vehicle type and the LIF load set, where they matter.
        time_unit, variant: Of a from-to table: the unit of its bare times, and its "layout" to keep.
        sheet: The sheet of a workbook that holds the trips.
        encoding, two_way, columns: As for `load`.

    Returns:
        The trips out and back, in seconds.

    Example:
        >>> len(lpagv.layout("scenarios/data/hall.lif.json").places)
        4
    """
    file = Path(path)
    speed = units.speed_in(None, "s", "--speed", speed) if isinstance(speed, str) else speed
    speed = None if speed is None else fields.number("--speed", speed, positive=True)
    factor, reading = (
        _slowdown(slowdown, traffic_factor),
        Reading(time_unit, encoding, travel_sheet=sheet, columns=columns),
    )
    added = fields.number(
        "--handling",
        units.time_in("s", "--handling", handling) if isinstance(handling, str) else handling,
        least=0,
    )
    if home is None and stations:
        raise InputError("--station needs --home, the place where every trip starts.")
    bare = {"time": reading.time_unit, "distance": None}
    choices = Choices.of_options(reading)
    if choices.columns and file.suffix.lower() in ENDINGS:
        choices.check_headers_exist(read_sheets(file, TRAVEL_LIMITS, reading))
    track = read_track(file, reading, choices, variant, bare, has_speed=speed is not None, two_way=two_way)
    router = Router(track, speed, load_set, route)
    warn_no_effect("the file has no bare times", f"{file}: ", time_unit=bare.get("time"))
    reading.warn_unused(f"{file}: ")
    choices.warn_unused(choices.followed(reading.sources), f"{file}: ")
    if home is None:
        given = {
            "speed": speed,
            "handling": added or None,
            "vehicle": vehicle,
            "load_set": load_set,
            "route": route,
        }
        given |= {"slowdown": slowdown, "traffic_factor": None if traffic_factor == 1 else traffic_factor}
        warn_no_effect("without --home, the places are only listed", "", **given)
    elif track.direct:
        warn_no_effect("a table's trips are taken as they are", f"{file}: ", route=route)
    faults, found, rows = fields.Faults(), [], []
    for name in () if home is None else (home, *([stations] if isinstance(stations, str) else stations)):
        with faults.at(f"{file}: "):
            found.append(find_place(track, name))
    faults.raise_any()
    with faults.at(f"{file}: "):
        if found:
            rows = _trip_rows(
                replace(router, route=None) if track.direct else router, found[0], found[1:], vehicle
            )
    faults.raise_any()
    _add_delays(rows, factor, added, file)
    return Layout(
        source=file,
        home=found[0].name if found else None,
        vehicles=tuple(filter(None, track.edges)),
        place_rows=[
            {"name": place.name, "alias": place.alias, "nodes": list(place.nodes)} for place in track.places
        ],
        station_rows=rows,
    )
