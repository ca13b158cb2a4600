"""Opens a floor plan of any supported kind, or a from-to table, as a track. It refuses maps that hold no routes."""

import re
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from lpagv.errors import InputError, LimitError, shown, warn, warn_no_effect
from lpagv.plant import fields
from lpagv.readers.charts.figures import note_chart, track_in
from lpagv.readers.charts.from_to import Chart
from lpagv.readers.layouts.lif import parse_json, read_lif
from lpagv.readers.layouts.opentcs import read_opentcs
from lpagv.readers.layouts.ros import read_nav2, read_rmf
from lpagv.readers.layouts.track import Place, Track
from lpagv.readers.linking.book import Book
from lpagv.readers.linking.choices import Choices
from lpagv.readers.options import Reading
from lpagv.readers.tables.files import read_sheets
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
    data = read_bytes(path, _MOST_MEGABYTES * MEGABYTE)
    plain = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    refuse_other_maps(plain, path)
    has_levels = plain.startswith(b"levels:") or b"\nlevels:" in plain or b"\rlevels:" in plain
    is_yaml = path.suffix.lower() in (".yaml", ".yml") or has_levels
    is_json = path.suffix.lower() in (".json", ".geojson")
    if not (is_yaml or is_json or re.match(rb"[{<]|\[\s*[\[{]", plain)):
        book = Book.of(path, read_sheets(path, reading, data), choices)
        return chart_track(book, reading, None, variant, bare, has_speed=has_speed, two_way=two_way)
    check_size(plain, path, is_yaml=is_yaml)
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", plain)
    text = decode(data, path, reading, declared[1].decode() if declared else None)
    try:
        with fields.located(f"{path}: "):
            track = _plan(text, is_yaml=is_yaml).with_namesakes_joined()
    except RecursionError:
        raise LimitError(f"{path}: it is nested too deeply. Flatten it.") from None
    for doubt in track.doubts:
        warn(f"{path}: {doubt}")
    warn_no_effect("this is no from-to table", f"{path}: ", layout=variant)
    reading.sources.append(Citation(TRIPS, path, "floor plan"))
    if not track.places:
        track = replace(track, places=tuple(Place(node, (node,)) for node in track.nodes))
    if two_way:
        return track.two_way()
    return track
