"""openTCS plant models. Lengths are in mm and speeds in mm/s, and a speed of 0 forbids that direction."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.plant.floor import DOOR, Block, Course
from lpagv.readers.layouts.track import Body, Edge, Place, Point, Track, first_of, measure, too_short
from lpagv.readers.tables.cells import text_of

_SPEEDS = ("maxVelocity", "maxReverseVelocity")
_SAME_DIRECTION = "SAME_DIRECTION_ONLY"  # a block of any other type, or of none, is for a single vehicle
_PARKING = "PARK_POSITION"
_ENDS = ("sourcePoint", "destinationPoint")
_MM = 1000  # in a metre
_USUAL_LENGTH = 1000  # of a vehicle, as openTCS takes it
_LEAST_STOREY = 2  # metres
_CURVE_SLACK = math.pi / 4  # as on a quarter of a circle
_LEAST_CORNERS = 4  # of an envelope, whose last is its first


def _parse(text: str) -> Any:
    try:
        model = fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError("it declares XML entities, which are never expanded. Remove its DOCTYPE.") from error
    except ParseError as error:
        raise InputError(f"this is not valid XML ({error}). Save the model again.") from error
    for element in model.iter():
        element.tag = element.tag.rpartition("}")[2]
    if model.tag != "model":
        raise InputError(
            f"its root is {shown(model.tag)}, so it is not an openTCS plant model. Save it as one."
        )
    return model


def _name(element: Any) -> str:
    return text_of(element.get("name", ""))


def _is_set(element: Any, key: str) -> bool:
    return element.get(key, "").strip().casefold() in ("true", "1")


def _speeds(element: Any) -> list[float | None]:
    """Forward and in reverse, in m/s."""
    what = f"{element.tag} {shown(element.get('name'))}"
    return [
        measure(element.get(key), f"{what}: {key}", least=0) / _MM if key in element.attrib else None
        for key in _SPEEDS
    ]


def _along(
    path: Any, ends: list[str], metres: float, at: dict[str, Point], heights: dict[str, float]
) -> Edge:
    """A vehicle waits for a device only if that must complete its operation. A path straight up is a lift."""
    waits = any(_is_set(operation, "completionRequired") for operation in path.findall("peripheralOperation"))
    start, end = map(at.get, ends)
    rise = abs(heights[ends[0]] - heights[ends[1]])
    if rise >= _LEAST_STOREY and (waits or (start and end and math.dist(start, end) < rise)):
        return Edge.ride(*ends)._replace(name=_name(path))
    drawn = {layout.get("connectionType", "") for layout in path.findall("pathLayout")}
    if (course := Course.between(start, end, metres)) and drawn - {"DIRECT", ""}:
        course = course._replace(slack=max(course.slack, _CURVE_SLACK))
    return Edge(_name(path), ends[0], ends[1], metres, device=DOOR * waits, course=course)


def _edges(model: Any, at: dict[str, Point], heights: dict[str, float]) -> Iterator[tuple[Edge, int]]:
    """Each usable direction of each path, with 0 for forward and 1 for reverse."""
    for path in model.findall("path"):
        name = _name(path)
        ends = [text_of(path.get(key, "")) for key in _ENDS]
        if unknown := [end for end in ends if end not in heights]:
            raise InputError(
                f"path {shown(name)} names the point {shown(unknown[0])}, which is not in the file."
            )
        metres = measure(path.get("length"), f"path {shown(name)}: length", least=0) / _MM
        forward, reverse = _speeds(path)
        if not _is_set(path, "locked"):
            edge = _along(path, ends, metres, at, heights)
            yield edge._replace(top_speed=forward), 0
            yield edge.reversed()._replace(top_speed=reverse or 0.0), 1


def _heights(model: Any) -> dict[str, float]:
    heights = {}
    for point in model.findall("point"):
        heights[_name(point)] = 0.0
        with suppress(InputError):
            heights[_name(point)] = measure(point.get("positionZ", point.get("zPosition")), "z") / _MM
    return heights


def _positions(model: Any) -> dict[str, Point]:
    """Of the points that have one."""
    at = {}
    for point in model.findall("point"):
        with suppress(InputError):
            x, y = (measure(point.get(f"position{k.upper()}", point.get(f"{k}Position")), k) for k in "xy")
            at[_name(point)] = x / _MM, y / _MM
    return at


def _short_paths(at: dict[str, Point], edges: list[Edge]) -> list[str]:
    return [
        doubt
        for edge in edges
        if edge.start in at and edge.end in at and not edge.is_ride
        for doubt in too_short(
            f"path {shown(edge.name)}", edge.metres, math.dist(at[edge.start], at[edge.end])
        )
    ]


def _operations(element: Any) -> tuple[str, ...]:
    return tuple(_name(operation) for operation in element.findall("allowedOperation"))


def _places(model: Any, points: set[str]) -> Iterator[Place]:
    by_type = {kind.get("name"): _operations(kind) for kind in model.findall("locationType")}
    for location in model.findall("location"):
        linked = ((text_of(link.get("point", "")), _operations(link)) for link in location.findall("link"))
        links = {
            point: operations
            for point, operations in linked
            if point in points and not _is_set(location, "locked")
        }
        # A link that lists no operations allows those of its location's type.
        allowed = tuple(operations or by_type.get(location.get("type"), ()) for operations in links.values())
        yield Place(_name(location), tuple(links), None, allowed if any(links.values()) else ())


def _blocks(model: Any, points: set[str], places: tuple[Place, ...]) -> Iterator[Block]:
    """A member may be a path, a point or a location. A location stands for its points."""
    points_of = {place.name: place.nodes for place in places} | {point: (point,) for point in points}
    for block in model.findall("block"):
        members = list(map(_name, block.findall("member")))
        yield Block(
            _name(block),
            edges=tuple(member for member in members if member not in points_of),
            nodes=tuple(point for member in members for point in points_of.get(member, ())),
            is_single=block.get("type", "").strip().upper() != _SAME_DIRECTION,
        )


def _areas(model: Any, key: str) -> Iterator[tuple[Any, list[Point]]]:
    """The points and paths that have an envelope for this key, with its corners on the plan."""
    for element in (*model.findall("point"), *model.findall("path")):
        for envelope in element.findall("vehicleEnvelope"):
            what = f"{element.tag} {shown(_name(element))}: a corner of its envelope"
            corners = [
                (measure(v.get("x"), what), measure(v.get("y"), what)) for v in envelope.findall("vertex")
            ]
            if envelope.get("key") == key and len(corners) >= _LEAST_CORNERS:
                yield element, corners


def _overlaps(model: Any, key: str | None) -> tuple[Block, ...]:
    """A block for each two envelopes that touch, at the same height."""
    if not (areas := list(_areas(model, key)) if key else []):
        return ()
    from shapely import Polygon, STRtree

    height = _heights(model)
    elements, shapes = [element for element, _ in areas], [Polygon(corners) for _, corners in areas]
    levels = [
        {height.get(text_of(element.get(end, _name(element)))) for end in _ENDS} for element in elements
    ]
    tree, blocks = STRtree(shapes), []
    for first, shape in enumerate(shapes):
        for second in sorted(tree.query(shape, predicate="intersects")):
            if first < second and levels[first] & levels[second]:
                pair = elements[first], elements[second]
                paths, points = (
                    tuple(_name(one) for one in pair if one.tag == tag) for tag in ("path", "point")
                )
                blocks.append(Block(" beside ".join(map(_name, pair)), paths, points))
        fields.check_count("overlaps of envelopes", len(blocks), fields.MAX_ZONES)
    return tuple(blocks)


def _bodies(model: Any) -> dict[str, Body]:
    vehicles, bodies = model.findall("vehicle"), {}
    overlaps = {key: _overlaps(model, key) for key in {vehicle.get("envelopeKey") for vehicle in vehicles}}
    for vehicle in vehicles:
        box = vehicle.find("boundingBox")
        length = (vehicle if box is None else box).get("length", _USUAL_LENGTH)
        metres = measure(length, f"vehicle {shown(_name(vehicle))}: length", least=1) / _MM
        bodies[_name(vehicle)] = Body(metres, overlaps[vehicle.get("envelopeKey")])
    return bodies or {"": Body(_USUAL_LENGTH / _MM, ())}


def read_opentcs(text: str) -> Track:
    model = _parse(text)
    points = tuple(_name(point) for point in model.findall("point"))
    at, heights = _positions(model), _heights(model)
    directions = list(_edges(model, at, heights))
    # Each vehicle has top speeds of its own. Those that agree share one list of edges.
    tops = {_name(vehicle): tuple(_speeds(vehicle)) for vehicle in model.findall("vehicle")}
    capped = {
        top: [
            edge._replace(
                top_speed=min(
                    (speed for speed in (edge.top_speed, top[way]) if speed is not None), default=None
                )
            )
            for edge, way in directions
        ]
        for top in set(tops.values())
    }
    places, edges = tuple(_places(model, set(points))), [edge for edge, _ in directions]
    has_lifts = any(edge.is_ride for edge in edges)
    return (
        Track(
            points,
            places,
            {name: capped[top] for name, top in tops.items()} or {"": edges},
            doubts=first_of(_short_paths(at, edges)),
            points=at,
            blocks=tuple(_blocks(model, set(points), places)),
            parking=tuple(
                _name(point)
                for point in model.findall("point")
                if point.get("type", "").strip().upper() == _PARKING
            ),
            bodies=_bodies(model),
            floors={point: f"{heights[point]:g} m" for point in points if has_lifts},
        )
        .with_lifts()
        .for_opentcs()
    )
