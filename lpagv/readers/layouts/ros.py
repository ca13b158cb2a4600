"""Open-RMF navigation graphs and Nav2 route graphs. Both are in metres, with straight one-way edges."""

import math
from collections import defaultdict
from itertools import chain, permutations
from typing import Any

from lpagv.errors import InputError, shown
from lpagv.plant.floor import DOOR, Block
from lpagv.readers.layouts.lif import identifier, member, members
from lpagv.readers.layouts.track import (
    Edge,
    Place,
    Point,
    Track,
    check_lift_stops,
    first_of,
    first_of_each,
    measure,
)
from lpagv.readers.tables.cells import text_of

_Object = dict[str, Any]
_TWO_WAY_KEYS = ("bidirectional", "is_bidirectional")
_YES = ("true", "yes", "on", "y", "1")
_LIFT_ALIGNMENT = 0.1  # metres; Open-RMF refuses a lift whose waypoints are further apart
_MOST_DEGREES = 0.1  # across a plan. No site is 10 km wide, and no floor is 10 cm
_DEGREE = 111_195  # metres, on a sphere as large as the earth
_CRAWL = 0.05  # of the top speed; a limit below this is more likely meant in m/s


def _triple(entry: object, key: str) -> tuple[str, str, dict[str, str]]:
    """Vertices are [x, y, options], and lanes [from, to, options]."""
    match entry:
        case [first, second]:
            return _triple([first, second, {}], key)
        case [first, second, dict(options), *_] if _is_plain(first) and not isinstance(second, list | dict):
            return (
                text_of(first),
                text_of(second),
                {name: text_of(value) for name, value in options.items() if _is_plain(value)},
            )
    raise InputError(
        f"its {key} are not those of a navigation graph. From a .building.yaml, make one with "
        "building_map_generator nav."
    )


def _is_plain(value: object) -> bool:
    return not isinstance(value, list | dict | None)


def _triples(level: object, key: str) -> list[tuple[str, str, dict[str, str]]]:
    if not isinstance(level, dict) or not level.get(key):
        return []
    entries = level[key] if isinstance(level[key], list) else [None]
    return [_triple(entry, key) for entry in entries]


def _lift_rides(
    lifts: dict[str, list[str]], points: dict[str, Point], floors: dict[str, str]
) -> tuple[list[Edge], tuple[str, ...]]:
    """Returns doubts too."""
    rides, misplaced = [], []
    for lift, nodes in lifts.items():
        check_lift_stops(len(nodes))
        rides += [Edge.ride(a, b) for a, b in permutations(nodes, 2) if floors[a] != floors[b]]
        spread = max((math.dist(points[a], points[b]) for a, b in permutations(nodes, 2)), default=0)
        if spread > _LIFT_ALIGNMENT:
            misplaced.append(
                f"the waypoints of lift {shown(lift)} are up to {spread:.3g} m apart, which Open-RMF refuses. "
                "They count as one lift. Align the levels, or give each lift its own name."
            )
    return rides, first_of(misplaced)


def _lane(
    start: str, end: str, options: dict[str, str], points: dict[str, Point], in_lifts: set[str]
) -> Edge:
    """The doors of a lift are part of its ride."""
    if start not in points or end not in points:
        raise InputError(f"the lane from {start} to {end} names a vertex that is not in the file.")
    limit = measure(options.get("speed_limit", 0), f"lane {start} to {end}: speed_limit")
    has_door = options.get("door_name") and in_lifts.isdisjoint((start, end))
    metres = math.dist(points[start], points[end])
    return Edge(
        f"{start} to {end}", start, end, metres, limit if limit > 0 else None, device=DOOR * bool(has_door)
    )


def read_rmf(document: _Object) -> Track:
    points: dict[str, Point] = {}
    places, edges, parking, floors = [], [], [], {}
    lifts, mutex_nodes, mutex_lanes = (defaultdict[str, list[str]](list) for _ in range(3))
    if not isinstance(levels := document.get("levels"), dict):
        raise InputError("it has no levels, so it is not an Open-RMF navigation graph. Export it as one.")
    for floor, level in levels.items():
        for number, (x, y, options) in enumerate(_triples(level, "vertices")):
            node = f"{floor}:{number}"
            points[node] = measure(x, f"vertex {node}: x"), measure(y, f"vertex {node}: y")
            floors[node] = text_of(floor)
            if options.get("name"):
                places.append(Place(options["name"], (node,)))
            for key, groups in (("lift", lifts), ("mutex", mutex_nodes)):
                if options.get(key):
                    groups[options[key]].append(node)
            if options.get("is_parking_spot", "").casefold() in _YES:
                parking.append(node)
        in_lifts = set(chain(*lifts.values()))
        for start, end, options in _triples(level, "lanes"):
            edges.append(lane := _lane(f"{floor}:{start}", f"{floor}:{end}", options, points, in_lifts))
            if any(options.get(key, "").casefold() in _YES for key in _TWO_WAY_KEYS):
                edges.append(lane.reversed())
            mutex_lanes[options.get("mutex", "")].append(lane.name)
    if not points:
        raise InputError("it has no vertices. Export the navigation graph again.")
    rides, doubts = _lift_rides(lifts, points, floors)
    # Open-RMF holds a car for one AGV, from before it enters until it has left.
    cars = tuple(Block(lift, (), tuple(nodes)) for lift, nodes in lifts.items())
    mutexes = tuple(
        Block(group, tuple(mutex_lanes[group]), tuple(mutex_nodes[group]))
        for group in mutex_lanes | mutex_nodes
        if group
    )
    return Track(
        tuple(points),
        tuple(places),
        {"": edges + rides},
        doubts=doubts,
        points=points,
        floors=floors,
        blocks=mutexes + cars,
        parking=tuple(parking),
    )


def _positive(metadata: _Object, key: str, edge: str) -> float | None:
    """Nav2 takes a figure of 0 or less as not given."""
    value = measure(metadata.get(key) or 0, f"edge {shown(edge)}: {key}")
    return value if value > 0 else None


def _pace(speed_limit: float | None, edge: str, doubts: dict[str, list[str]]) -> float:
    """Nav2's controller takes `speed_limit` in percent, but its scorer and its sample graphs as a fraction."""
    if speed_limit is None:
        return 1.0
    if speed_limit <= 1:
        pace, doubt = speed_limit, "fraction"
    else:
        pace, doubt = min(speed_limit / 100, 1.0), "crawl"
    if doubt == "fraction" or pace < _CRAWL:
        doubts[doubt].append(
            f"edge {shown(edge)} has a speed_limit of {speed_limit:g}, which is read as {100 * pace:g}% of the "
            "top speed. A limit in m/s is called abs_speed_limit."
        )
    return pace


def _nav2_edge(properties: _Object, points: dict[str, Point], doubts: dict[str, list[str]]) -> Edge:
    start, end = identifier(properties, "startid"), identifier(properties, "endid")
    name, metadata = text_of(properties.get("id", f"{start} to {end}")), member(properties, "metadata")
    if unknown := [node for node in (start, end) if node not in points]:
        raise InputError(f"edge {shown(name)} names the node {shown(unknown[0])}, which is not in the file.")
    is_fixed = text_of(properties.get("overridable", True)).casefold() not in _YES  # or Nav2 scores it anew
    return Edge(
        name,
        start,
        end,
        math.dist(points[start], points[end]),
        top_speed=_positive(metadata, "abs_speed_limit", name),
        seconds=_positive(metadata, "abs_time_taken", name),
        pace=_pace(_positive(metadata, "speed_limit", name), name, doubts),
        cost=_positive(properties, "cost", name) if is_fixed else None,
    )


def _in_metres(points: dict[str, Point]) -> dict[str, Point]:
    """GeoJSON may have longitudes and latitudes. Its `crs` does not tell, as editors write that for metres too."""
    xs, ys = zip(*points.values(), strict=True)
    west, south, size = min(xs), min(ys), max(max(xs) - min(xs), max(ys) - min(ys))
    if size > _MOST_DEGREES or abs(south) > 90:
        return points
    shrink = math.cos(math.radians(south))
    return {node: ((x - west) * shrink * _DEGREE, (y - south) * _DEGREE) for node, (x, y) in points.items()}


def read_nav2(document: _Object) -> Track:
    points: dict[str, Point] = {}
    places, lines = [], []
    for feature in members(document, "features"):
        geometry, properties = member(feature, "geometry"), member(feature, "properties")
        if geometry.get("type") == "Point":
            node, at = identifier(properties, "id"), geometry.get("coordinates")
            x, y, *_ = (*at, None, None) if isinstance(at, list) else (None, None)
            point = measure(x, f"node {node}: x"), measure(y, f"node {node}: y")
            if points.setdefault(node, point) != point:
                raise InputError(f"two different nodes have the id {node}. Give each its own.")
            alias = properties.get("name") or member(properties, "metadata").get("name")
            places.append(Place(node, (node,), text_of(alias) if alias else None))
        elif geometry.get("type") in ("LineString", "MultiLineString"):
            lines.append(properties)
    if not points or not lines:
        raise InputError("it lacks nodes or edges, so it is not a Nav2 route graph. Export it as one.")
    doubts: dict[str, list[str]] = defaultdict(list)
    points = _in_metres(points)
    edges = [_nav2_edge(line, points, doubts) for line in lines]
    return Track(
        tuple(points),
        tuple(places),
        {"": edges},
        doubts=first_of_each(doubts),
        points=points,
        route="shortest" if any(edge.cost for edge in edges) else "quickest",
    )
