"""openTCS plant models. Lengths are in mm and speeds in mm/s, and a speed of 0 forbids that direction."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from lpagv.errors import InputError, shown
from lpagv.plant.floor import Block
from lpagv.readers.layouts.track import Edge, Place, Point, Track, first_of, measure, too_short
from lpagv.readers.tables.cells import text_of

_SPEEDS = ("maxVelocity", "maxReverseVelocity")
_SAME_DIRECTION = "SAME_DIRECTION_ONLY"  # a block of any other type, or of none, is for a single vehicle
_MM = 1000  # in a metre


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


def _locked(element: Any) -> bool:
    return element.get("locked", "").strip().casefold() in ("true", "1")


def _speeds(element: Any) -> list[float | None]:
    """Forward and in reverse, in m/s."""
    what = f"{element.tag} {shown(element.get('name'))}"
    return [
        measure(element.get(key), f"{what}: {key}", least=0) / _MM if key in element.attrib else None
        for key in _SPEEDS
    ]


def _edges(model: Any, points: set[str]) -> Iterator[tuple[Edge, int]]:
    """Each usable direction of each path, with 0 for forward and 1 for reverse."""
    for path in model.findall("path"):
        name = text_of(path.get("name", ""))
        ends = [text_of(path.get(key, "")) for key in ("sourcePoint", "destinationPoint")]
        if unknown := [end for end in ends if end not in points]:
            raise InputError(
                f"path {shown(name)} names the point {shown(unknown[0])}, which is not in the file."
            )
        metres = measure(path.get("length"), f"path {shown(name)}: length", least=0) / _MM
        forward, reverse = _speeds(path)
        if not _locked(path):
            yield Edge(name, ends[0], ends[1], metres, forward), 0
            yield Edge(name, ends[1], ends[0], metres, reverse or 0.0), 1


def _positions(model: Any) -> dict[str, Point]:
    """Of the points that have one."""
    at = {}
    for point in model.findall("point"):
        with suppress(InputError):
            x, y = (measure(point.get(f"position{k.upper()}", point.get(f"{k}Position")), k) for k in "xy")
            at[text_of(point.get("name", ""))] = x / _MM, y / _MM
    return at


def _short_paths(at: dict[str, Point], edges: list[Edge]) -> list[str]:
    return [
        doubt
        for edge in edges
        if edge.start in at and edge.end in at
        for doubt in too_short(
            f"path {shown(edge.name)}", edge.metres, math.dist(at[edge.start], at[edge.end])
        )
    ]


def _operations(element: Any) -> tuple[str, ...]:
    return tuple(text_of(operation.get("name", "")) for operation in element.findall("allowedOperation"))


def _places(model: Any, points: set[str]) -> Iterator[Place]:
    by_type = {kind.get("name"): _operations(kind) for kind in model.findall("locationType")}
    for location in model.findall("location"):
        linked = ((text_of(link.get("point", "")), _operations(link)) for link in location.findall("link"))
        links = {
            point: operations for point, operations in linked if point in points and not _locked(location)
        }
        # A link that lists no operations allows those of its location's type.
        allowed = tuple(operations or by_type.get(location.get("type"), ()) for operations in links.values())
        yield Place(
            text_of(location.get("name", "")), tuple(links), None, allowed if any(links.values()) else ()
        )


def _paths_by_point(edges: list[Edge]) -> dict[str, list[str]]:
    touching: dict[str, list[str]] = defaultdict(list)
    for edge in edges:
        for point in (edge.start, edge.end):
            touching[point].append(edge.name)
    return touching


def _blocks(model: Any, places: tuple[Place, ...], edges: list[Edge]) -> Iterator[Block]:
    """A member may be a path, a point or a location. The last two stand for the paths that touch them."""
    touching = _paths_by_point(edges)
    paths = {text_of(path.get("name", "")) for path in model.findall("path")}
    points_of = {place.name: place.nodes for place in places}
    for block in model.findall("block"):
        name = text_of(block.get("name", ""))
        members = [text_of(member.get("name", "")) for member in block.findall("member")]
        others = [member for member in members if member not in paths]
        points = [point for member in others for point in points_of.get(member, (member,))]
        named = [member for member in members if member in paths]
        named += [path for point in points for path in touching[point]]
        doubt = None
        if others:
            doubt = (
                f"traffic: block {shown(name)} has the member {shown(others[0])}, which is no path. The paths that "
                "touch it count in its place, so an AGV that stands there does not hold the block."
            )
        is_single = block.get("type", "").strip().upper() != _SAME_DIRECTION
        yield Block(name, tuple(dict.fromkeys(named)), is_single, doubt)


def read_opentcs(text: str) -> Track:
    model = _parse(text)
    points = tuple(text_of(point.get("name", "")) for point in model.findall("point"))
    directions, at = list(_edges(model, set(points))), _positions(model)
    # Each vehicle has top speeds of its own. Those that agree share one list of edges.
    tops = {text_of(vehicle.get("name", "")): tuple(_speeds(vehicle)) for vehicle in model.findall("vehicle")}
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
    return Track(
        points,
        places,
        {name: capped[top] for name, top in tops.items()} or {"": edges},
        doubts=first_of(_short_paths(at, edges)),
        points=at,
        blocks=tuple(_blocks(model, places, edges)),
    )
