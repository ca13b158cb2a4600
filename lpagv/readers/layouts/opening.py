"""Opens a floor plan of any supported kind, or a from-to table, as a track. It refuses maps that hold no routes."""

import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LimitError, listed, shown, warn, warn_no_effect
from lpagv.plant import fields
from lpagv.plant.parts import OPENTCS, Traffic
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.scenario import KEYS
from lpagv.readers.charts.trips import Vehicle, track_in
from lpagv.readers.keys import Record, value_of
from lpagv.readers.layouts.lane_rows import ask_if_lanes
from lpagv.readers.layouts.lanes import read_lanes
from lpagv.readers.layouts.lif import parse_json, read_lif
from lpagv.readers.layouts.opentcs import read_opentcs
from lpagv.readers.layouts.ros import read_nav2, read_rmf
from lpagv.readers.layouts.routes import check_route
from lpagv.readers.layouts.track import Body, Place, Track
from lpagv.readers.linking.book import book_in
from lpagv.readers.linking.settings import settings_in
from lpagv.readers.reading import Reading
from lpagv.readers.tables.files import read_sheets
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import TRIPS, Citation
from lpagv.readers.text import MEGABYTE, decode, read_bytes

MOST_ELEMENTS = 500_000  # nodes and edges together
_HEAD = 65_536  # bytes; each kind of map shows itself in these
_ROUTES = (
    "Give lpagv the routes: as LIF, an openTCS model, an Open-RMF or Nav2 graph, or a table of distances."
)
_GRID = f"this is a grid map. It shows which cells are free, but has no routes. {_ROUTES}"
_SITE = (
    "this is an Open-RMF site{}, not its navigation graph. "
    "Export the navigation graph as YAML, as with building_map_generator nav."
)

_MOST_MEGABYTES, _MOST_NESTING = 64, 100


def _key(name: str) -> bytes:
    """A pattern for a key of YAML or of JSON."""
    return rf"""(?:^|[\s{{,])["']?(?:{name})["']?\s*:""".encode()


# Each kind of map: the patterns that must all be found, and what to say.
_OTHER_MAPS = (
    (
        (_key("image"), _key("resolution"), _key("origin")),
        f"this is a ROS occupancy map. It shows where the floor is free, but has no routes. {_ROUTES}",
    ),
    ((rb"\Atype +\w+\s+height +\d+\s+width +\d+",), _GRID),
    ((_key("dimensions"), _key("obstacles")), _GRID),
    ((_key("resolution"), _key("width"), _key("height"), _key("data")), _GRID),
    ((rb"\A(P[25]\s+(#.*\s+)*\d+\s+\d+\s|\x89PNG)",), f"this is a picture, which has no routes. {_ROUTES}"),
    ((rb'"feature_type"\s*:\s*"(rmf_|nav_vertex|nav_lane)',), _SITE.format(" in GeoJSON")),
    ((_key("site_name"), _key("preferred_crs")), _SITE.format(" in GeoJSON")),
    ((_key("format_version"), _key("levels"), _key("anchors")), _SITE.format("")),
)
# Where one of these is found, the file is a plan whatever else it holds.
_OF_A_PLAN = re.compile(b"|".join([_key("layouts|startid|lanes"), rb"<model\b"]))


def refuse_other_maps(data: bytes, path: Path) -> None:
    head = data[:_HEAD]
    if _OF_A_PLAN.search(head) and b"format_version" not in head:
        return
    for patterns, message in _OTHER_MAPS:
        if all(re.search(pattern, head) for pattern in patterns):
            raise InputError(f"{path}: {message}")


def check_size(data: bytes, path: Path, *, is_yaml: bool) -> None:
    """Counts what starts a node or an edge, which takes a moment where parsing would take a minute."""
    if is_yaml:
        marks = [b"- [", b"- -", b"], [", b"],["]
    else:
        marks = [b'"Feature"', b'"nodeId"', b'"startNodeId"', b"<point ", b"<path "]
    if (count := sum(map(data.count, marks))) > MOST_ELEMENTS:
        raise LimitError(
            f"{path}: its {count:,} nodes and edges are past the limit of {MOST_ELEMENTS:,}. "
            "Export only the part that the AGVs use."
        )


def _parse_yaml(text: str) -> dict[str, Any]:
    """The file's dictionary. All scalars stay text, so a waypoint named 007 or No stays that."""
    import yaml

    text = text.replace("\xa0", " ")
    try:
        steps = (
            isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            for event in yaml.parse(text, yaml.CBaseLoader)
        )
        if any(depth > _MOST_NESTING for depth in accumulate(steps)):  # the loader would overflow the stack
            raise RecursionError
        documents = list(filter(None, yaml.load_all(text, yaml.CBaseLoader)))
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"this is not valid YAML ({' '.join(str(error).split())[:200]}).") from error
    if len(documents) > 1:
        raise InputError(f"it holds {len(documents)} YAML documents. Keep the one with the graph.")
    return documents[0] if documents and isinstance(documents[0], dict) else {}


def _plan(text: str, *, is_yaml: bool) -> Track:
    if text.lstrip().startswith("<"):
        return read_opentcs(text)
    if is_yaml:
        return read_rmf(_parse_yaml(text) if "levels" in text else {})
    document = parse_json(text)
    if "levels" in document and "layouts" not in document:
        return read_rmf(document)
    if "features" in document:
        return read_nav2(document)
    return read_lif(document)


def _plan_in(path: Path, reading: Reading) -> Track | None:
    """None for a table, whose sheets are then read."""
    data = read_bytes(path, _MOST_MEGABYTES * MEGABYTE)
    plain = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    refuse_other_maps(plain, path)
    has_levels = plain.startswith(b"levels:") or b"\nlevels:" in plain or b"\rlevels:" in plain
    is_yaml = path.suffix.lower() in (".yaml", ".yml") or has_levels
    is_json = path.suffix.lower() in (".json", ".geojson")
    if not (is_yaml or is_json or re.match(rb"[{<]|\[\s*[\[{]", plain)):
        read_sheets(path, reading, data)
        return None
    check_size(plain, path, is_yaml=is_yaml)
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", plain)
    text = decode(data, path, reading.options, declared[1].decode() if declared else None)
    try:
        with fields.located(f"{path}: "):
            track = _plan(text, is_yaml=is_yaml).with_namesakes_joined()
    except RecursionError:
        raise LimitError(f"{path}: it is nested too deeply. Flatten it.") from None
    for doubt in track.doubts:
        warn(f"{path}: {doubt}")
    reading.cite(Citation(TRIPS, path, "floor plan"))
    return track


def _points_in(path: Path, reading: Reading) -> list[SheetTable]:
    if not (tables := book_in(path, reading).tables["points"]):
        raise InputError(
            f"{path}: it has no table of points. That has the column Point, and X, Y, Floor or Place."
        )
    return tables


def read_track(
    path: Path, reading: Reading, vehicle: Vehicle, variant: str | None, points: Path | None = None
) -> Track:
    """`points` goes with a table of lanes, in place of any in the same file."""
    track = None if path in reading.sheets else _plan_in(path, reading)
    if not track and (lanes := book_in(path, reading).lanes()):
        tables = _points_in(points, reading) if points else book_in(path, reading).tables["points"]
        track = read_lanes(lanes, tables, vehicle.distance_unit)
    else:
        warn_no_effect("it has no table of lanes, which has a column Way", f"{path}: ", points=points)
    if not track:
        chart = book_in(path, reading).trips(has_speed=vehicle.speed is not None)
        if chart.columns:
            ask_if_lanes(chart.table)
        return track_in(chart.in_layout(variant), vehicle)
    warn_no_effect("this is no from-to table", f"{path}: ", layout=variant)
    if not track.places:
        track = replace(track, places=tuple(Place(node, (node,)) for node in track.nodes))
    return track.two_way() if vehicle.two_way else track


def with_its_defaults(
    track: Track, path: Path, reading: Reading, made_for: str | None, given: Record | None
) -> Track:
    """Those that the settings of a workbook of lanes state. `given` has the keys of [travel], if there is a plant."""
    is_the_plant = given is not None and path == reading.path
    tables = book_in(path, reading).tables["settings"] if track.rows and not is_the_plant else []
    settings = settings_in(tables) if tables else {}
    travel, idle = settings.get("travel", {}), settings.get("idle", "")
    if unread := [key for key in travel if key not in (*(given or ()), "route", "made_for")]:
        warn(f"{path}: it is read as a floor plan, so these settings are not: {listed(unread)}.")
    if others := [key for key in settings if key not in ("travel", "traffic", "idle")]:
        reading.note(f"{path}: as a floor plan, it does not give these settings: {listed(others)}.")
    with fields.located(f"{path}: "):
        keys = settings["traffic"] if isinstance(settings.get("traffic"), dict) else {}
        traffic = Traffic(**{key: value_of(KEYS[key], value, None) for key, value in keys.items()})
        if (made_for := made_for or travel.get("made_for")) and made_for.casefold() != OPENTCS:
            raise InputError(f"made_for can only be {OPENTCS}, not {shown(made_for)}.")
        check_route(travel.get("route"))
    track = track.for_opentcs() if made_for else track
    return replace(
        track,
        route=travel.get("route", track.route),
        control=traffic.control or track.control,
        parks={STAY: False, PARK: True}.get(idle.casefold(), track.parks),
        bodies={"": Body(traffic.spacing, ())} if traffic.spacing else track.bodies,
    )
