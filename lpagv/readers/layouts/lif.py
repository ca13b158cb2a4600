"""VDMA's Layout Interchange Format: version 1.0, and the 2.0 draft with its renamed keys."""

import json
import math
import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from lpagv.errors import InputError, shown
from lpagv.plant.floor import DOOR, Course
from lpagv.readers.layouts.rotation import Rotation, with_turns_barred
from lpagv.readers.layouts.track import Edge, Place, Track, first_of_each, measure, too_short
from lpagv.readers.tables.cells import folded, text_of

_Object = dict[str, Any]
_HANDLING = frozenset(("pick", "drop"))  # the actions of VDA 5050
# LIF has no doors of its own. An integrator gives them as actions, and chooses their names.
_DOOR_ACTION = re.compile(r"(?!.*clos).*(door|shutter|barrier|waitfortrigger|(?<!navi)gate)")
_MOST_DEGREE = 20
_POINTS_PER_CONTROL = 256  # by which a curve is measured
_STEP_SHARE = 1e-6  # of the mean. A shorter step along it has no direction
# Between a curve's end and its node: in metres, and of the straight line.
_LEAST_SLACK, _SLACK_SHARE = 0.1, 0.02


class _Loads(NamedTuple):
    loaded: bool = True
    empty: bool = True
    sets: tuple[str, ...] = ()


class _Node(NamedTuple):
    point: tuple[float, float]
    loads: dict[str, _Loads]  # by folded vehicle type, with "" for an entry that names none
    handling: frozenset[str]  # those of `_HANDLING` that it offers
    doors: frozenset[str]  # the folded vehicle types that wait for one here, as in `loads`
    floor: str


def parse_json(text: str) -> _Object:
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"this is not valid JSON ({error}). Export the layout again.") from error
    return document if isinstance(document, dict) else {}


def members(parent: _Object, *keys: str) -> list[_Object]:
    """The list under the first key present. An absent list is an empty one."""
    found: object = next((parent[key] for key in keys if parent.get(key) is not None), [])
    if not isinstance(found, list) or not all(isinstance(item, dict) for item in found):
        raise InputError(f"{keys[0]} must be a list of objects, not {shown(found)}.")
    return found


def member(parent: _Object, key: str) -> _Object:
    found = parent.get(key) or {}
    if not isinstance(found, dict):
        raise InputError(f"{key} must be an object, not {shown(found)}.")
    return found


def _names(parent: _Object, key: str) -> tuple[str, ...]:
    found = parent.get(key) or []
    return tuple(map(text_of, found if isinstance(found, list) else [found]))


def identifier(parent: _Object, key: str) -> str:
    if not isinstance(parent.get(key), str | int | float) or not text_of(parent[key]):
        raise InputError(f"{key} is missing in {shown(parent)}. Add it.")
    return text_of(parent[key])


def _word(parent: _Object, key: str) -> str:
    """In capitals. It is empty where there is none."""
    return "" if parent.get(key) is None else str(parent[key]).strip().upper()


def _flag(parent: _Object, key: str) -> bool:
    value = str(parent.get(key, True)).strip().casefold()
    if value not in ("true", "false", "1", "0"):
        raise InputError(f"{key} must be true or false, not {shown(parent[key])}.")
    return value in ("true", "1")


def _vehicles(properties: _Object) -> list[str]:
    series = [
        f"{kind.get('manufacturer')}.{kind.get('seriesName')}"
        for kind in members(properties, "mobileRobotTypes")
    ]
    keys = ("vehicleTypeId", "vehicleTypeIds", "mobileRobotTypeId", "mobileRobotTypeIds")
    return [*series, *(name for key in keys for name in _names(properties, key))]


def _loads(properties: _Object) -> _Loads:
    restriction = member(properties, "loadRestriction")
    return _Loads(
        _flag(restriction, "loaded"), _flag(restriction, "unloaded"), _names(restriction, "loadSetNames")
    )


def _restricted(edge: Edge, vehicle: str, nodes: dict[str, _Node]) -> Edge:
    """An edge allows only the loads that both its nodes allow too. A door at its start counts as its own."""
    if (doors := nodes[edge.start].doors) and (not vehicle or doors & {folded(vehicle), ""}):
        edge = edge._replace(device=edge.device or DOOR)
    for node in (nodes[edge.start], nodes[edge.end]):
        if (allowed := node.loads.get(folded(vehicle)) or node.loads.get("", _Loads())) != _Loads():
            both = tuple(name for name in edge.load_sets if name in allowed.sets)
            sets = both if edge.load_sets and allowed.sets else edge.load_sets or allowed.sets
            loaded = edge.loaded and allowed.loaded and bool(sets or not allowed.sets)
            edge = edge._replace(loaded=loaded, empty=edge.empty and allowed.empty, load_sets=sets)
    return edge


def _point(position: _Object, what: str) -> tuple[float, float]:
    return measure(position.get("x"), f"{what}: x"), measure(position.get("y"), f"{what}: y")


def _waits_for_a_door(properties: _Object) -> bool:
    """By an action that must always be sent, and that allows no driving."""
    actions = members(properties, "requiredActions") + [
        action for action in members(properties, "actions") if _word(action, "requirementType") == "REQUIRED"
    ]
    return any(
        _word(action, "blockingType") in ("SOFT", "HARD")
        and _DOOR_ACTION.match(re.sub(r"[\W_]", "", _word(action, "actionType").casefold()))
        for action in actions
    )


def _rotation(properties: _Object, edge: str) -> Rotation:
    orientations = _names(properties, "mobileRobotOrientations")
    orientations += tuple(filter(None, [_word(properties, "vehicleOrientation")]))
    return Rotation(
        at_start=_word(properties, "rotationAtStartNodeAllowed") or "BOTH",
        at_end=_word(properties, "rotationAtEndNodeAllowed") or "BOTH",
        on_the_way=_word(properties, "rotationAllowed") == "TRUE"
        or _word(properties, "reachOrientationBeforeEntering") == "FALSE",
        orientations=tuple(measure(angle, f"edge {shown(edge)}: its orientation") for angle in orientations),
        is_global=_word(properties, "orientationType") == "GLOBAL",
    )


def _curve(trajectory: _Object, start: _Node, end: _Node) -> tuple[float, Course]:
    """The length and the course of a NURBS curve. Raises `ValueError` where it is broken."""
    from scipy.interpolate import BSpline

    controls = members(trajectory, "controlPoints")
    degree = int(measure(trajectory.get("degree", 1), "degree", least=1))
    knots = [measure(knot, "a knot") for knot in _names(trajectory, "knotVector")]
    if len(knots) != len(controls) + degree + 1 or degree > _MOST_DEGREE:
        raise ValueError("its knots, control points and degree do not fit together")
    weighted = [
        measure(1 if control.get("weight") is None else control["weight"], "weight", least=0)
        * np.array([*_point(control, "a control point"), 1])
        for control in controls
    ]
    curve = BSpline(knots, weighted, degree)(
        np.linspace(knots[degree], knots[-degree - 1], _POINTS_PER_CONTROL * len(controls))
    )
    if not (curve[:, 2] > 0).all():
        raise ValueError("its weights vanish")
    points = curve[:, :2] / curve[:, 2:]
    slack = max(_LEAST_SLACK, _SLACK_SHARE * math.dist(start.point, end.point))
    if max(math.dist(points[0], start.point), math.dist(points[-1], end.point)) > slack:
        raise ValueError("its ends do not meet its nodes")
    steps = np.diff(points, axis=0)
    lengths, headings = np.linalg.norm(steps, axis=1), np.arctan2(steps[:, 1], steps[:, 0])
    leaves, arrives = headings[lengths >= _STEP_SHARE * lengths.mean()][[0, -1]].tolist()
    return float(lengths.sum()), Course(leaves, arrives)


def _shape(
    name: str, properties: _Object, start: _Node, end: _Node, doubts: dict[str, list[str]]
) -> tuple[float, Course | None]:
    """An edge's length and course."""
    metres = straight = math.dist(start.point, end.point)
    if properties.get("trajectory"):
        try:
            return _curve(member(properties, "trajectory"), start, end)
        except ValueError as error:
            cause = f"the trajectory of edge {shown(name)} is broken: {str(error).rstrip('.')}"
            doubts["broken"].append(f"{cause}, so the straight line is used.")
    elif (length := member(properties, "physicalLineGuidedProperty").get("length")) is not None:
        metres = measure(length, f"edge {shown(name)}: length", least=0)
        doubts["short"] += too_short(f"edge {shown(name)}", metres, straight)
    return metres, Course.between(start.point, end.point, metres)


def _top_speed(written: object, edge: str) -> float | None:
    """Exporters write -1 for no limit. A limit of 0 closes the edge."""
    if written is None:
        return None
    speed = measure(written, f"edge {shown(edge)}: its top speed")
    return None if speed < 0 else speed


def _nodes(layouts: list[_Object]) -> dict[str, _Node]:
    """Where the layouts state their levels, those are the floors. Otherwise each map is one."""
    nodes: dict[str, _Node] = {}
    has_levels = len(layouts) > 1 and all(_word(layout, "layoutLevelId") for layout in layouts)
    for layout, node in ((one, node) for one in layouts for node in members(one, "nodes")):
        name = identifier(node, "nodeId")
        entries = members(node, "vehicleTypeNodeProperties", "mobileRobotTypeNodeProperties")
        point = _point(member(node, "nodePosition"), f"node {shown(name)}")
        read = _Node(
            point,
            {folded(vehicle): _loads(entry) for entry in entries for vehicle in _vehicles(entry) or [""]},
            _HANDLING
            & {
                folded(text_of(action.get("actionType") or ""))
                for entry in entries
                for action in members(entry, "actions")
            },
            frozenset(
                folded(vehicle)
                for entry in filter(_waits_for_a_door, entries)
                for vehicle in _vehicles(entry) or [""]
            ),
            text_of(layout["layoutLevelId"] if has_levels else node.get("mapId") or ""),
        )
        if nodes.setdefault(name, read)._replace(floor=read.floor) != read:
            raise InputError(f"two different nodes are named {shown(name)}. Give each its own nodeId.")
    return nodes


def _by_vehicle(
    edges: dict[str, list[tuple[Edge, Rotation]]], nodes: dict[str, _Node]
) -> dict[str, list[Edge]]:
    """Edges that name no vehicle type serve all. Where none names one, the nodes may still tell types apart."""
    for_all = edges.pop("", [])
    on_nodes = sorted(
        {
            vehicle
            for node in nodes.values()
            for vehicle, loads in node.loads.items()
            if vehicle and loads != _Loads()
        }
    )
    return {
        vehicle: [
            _restricted(edge, vehicle, nodes) for edge in with_turns_barred(edges.get(vehicle, []) + for_all)
        ]
        for vehicle in list(edges) or on_nodes or [""]
    }


def _known(node: str, owner: str, nodes: dict[str, _Node]) -> str:
    if node not in nodes:
        raise InputError(
            f"{owner} names the node {shown(node)}, which is not in the file. Add or correct it."
        )
    return node


def _admits(node: _Node, vehicle: str) -> bool:
    """A node that names vehicle types is closed to the others."""
    return not (vehicle and any(node.loads)) or folded(vehicle) in node.loads


def _edges(
    layouts: list[_Object], nodes: dict[str, _Node], doubts: dict[str, list[str]]
) -> dict[str, list[tuple[Edge, Rotation]]]:
    """By the vehicle type that they name. One between two floors is a ride in a lift."""
    edges: dict[str, list[tuple[Edge, Rotation]]] = {}
    for written in (edge for layout in layouts for edge in members(layout, "edges")):
        ends = identifier(written, "startNodeId"), identifier(written, "endNodeId")
        name = text_of(written.get("edgeId") or "-".join(ends))
        start, end = (nodes[_known(node, f"edge {shown(name)}", nodes)] for node in ends)
        for entry in members(written, "vehicleTypeEdgeProperties", "mobileRobotTypeEdgeProperties") or [{}]:
            speed, loads = entry.get("maxSpeed", entry.get("maximumSpeed")), _loads(entry)
            if start.floor and end.floor and start.floor != end.floor:
                edge = Edge.ride(*ends)._replace(name=name)
            else:
                metres, course = _shape(name, entry, start, end, doubts)
                edge = Edge(name, *ends, metres, course=course, device=DOOR * _waits_for_a_door(entry))
            edge = edge._replace(
                top_speed=_top_speed(speed, name),
                loaded=loads.loaded,
                empty=loads.empty,
                load_sets=loads.sets,
            )
            for vehicle in _vehicles(entry) or [""]:
                of_vehicle = edges.setdefault(vehicle, [])
                if _admits(start, vehicle) and _admits(end, vehicle):
                    of_vehicle.append((edge, _rotation(entry, name)))
    return edges


def _place(station: _Object, nodes: dict[str, _Node]) -> Place:
    name = identifier(station, "stationId")
    linked = tuple(
        _known(node, f"station {shown(name)}", nodes) for node in _names(station, "interactionNodeIds")
    )
    # A node that names neither action offers both, and all offer one that none of them names.
    named = [nodes[node].handling or _HANDLING for node in linked]
    operations = tuple(tuple(sorted(offered | _HANDLING.difference(*named))) for offered in named)
    return Place(name, linked, text_of(station.get("stationName") or "") or None, operations)


def read_lif(document: _Object) -> Track:
    layouts = [
        layout
        for origin in (document, *members(document, "origins"))
        for layout in members(origin, "layouts")
    ]
    nodes = _nodes(layouts)
    if not nodes:
        raise InputError("it has no layouts with nodes, so it is not a LIF file. Export the layout as LIF.")
    doubts: dict[str, list[str]] = defaultdict(list)
    edges = _by_vehicle(_edges(layouts, nodes, doubts), nodes)
    places = tuple(_place(station, nodes) for layout in layouts for station in members(layout, "stations"))
    points = {name: node.point for name, node in nodes.items()}
    floors = {name: node.floor for name, node in nodes.items()}
    return Track(
        tuple(nodes), places, edges, doubts=first_of_each(doubts), points=points, floors=floors
    ).with_lifts()
