"""What all kinds of floor plan have in common: a directed graph, and named places on it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, product
from typing import NamedTuple

from lpagv.errors import InputError, shown, suggest, warn, warn_no_effect
from lpagv.plant import fields
from lpagv.plant.floor import LIFT, Block, Course, Point as Point, shafts
from lpagv.plant.parts import OPENTCS, SAFE
from lpagv.readers.tables.cells import Notation

_SHORT_SHARE, _SHORT_METRES = 0.75, 0.1  # a way is too short only by both measures
_LARGEST = 1e15
_MOST_LIFT_STOPS = 150

_KINDS = {  # the first that matches
    "neither": r"charg|park|^nop$|^move$|wait|batter",
    "unloading": r"un\W?load|off\W?load|drop|deliver|deposit|\bput|^place|entlad|ablad|abgeb|abgabe|absetz|卸|放",
    "loading": r"load|pick|fetch|collect|belad|aufnehm|aufnahme|装|取",
}


class Edge(NamedTuple):
    name: str
    start: str
    end: str
    metres: float = 0.0
    top_speed: float | None = None  # in m/s
    seconds: float | None = None  # where the file gives the time itself
    loaded: bool = True
    empty: bool = True
    load_sets: tuple[str, ...] = ()  # the only loads allowed, if any are named
    pace: float = 1.0  # the share of its top speed that a vehicle may drive at
    cost: float | None = None  # what the plan's own router goes by, in place of its length
    delay: float = 0.0  # this and the rest are as in `PlanEdge`
    device: str = ""
    is_double: bool = False
    course: Course | None = None  # where its ends and its length do not tell
    barred: tuple[str, ...] = ()
    is_ride: bool = False

    @classmethod
    def ride(cls, start: str, end: str) -> "Edge":
        """In a lift, which takes the plant's `lift_time`."""
        return cls(f"{start} to {end}", start, end, device=LIFT, is_ride=True)

    @property
    def weight(self) -> float:
        return self.cost or self.metres

    def reversed(self) -> "Edge":
        course = self.course and self.course.reversed()
        return self._replace(start=self.end, end=self.start, course=course, barred=())


def check_lift_stops(count: int) -> None:
    fields.check_count("stops of one lift", count, _MOST_LIFT_STOPS, "Check which nodes lie on which floor.")


def with_through_rides(edges: list[Edge], nodes: Iterable[str]) -> list[Edge]:
    """A ride past several floors takes the `lift_time` once. It has the name of its first part, and so its block."""
    rides = {(edge.start, edge.end): edge for edge in edges if edge.device == LIFT and edge.top_speed != 0}
    known, listed = {(edge.start, edge.end) for edge in edges}, len(rides)
    for stops in shafts(rides, nodes):
        check_lift_stops(len(stops))
        for via, start, end in product(stops, repeat=3):
            if start != end and (start, end) not in rides and {(start, via), (via, end)} <= rides.keys():
                first, last = rides[start, via], rides[via, end]
                rides[start, end] = Edge.ride(start, end)._replace(
                    name=first.name,
                    loaded=first.loaded and last.loaded,
                    empty=first.empty and last.empty,
                    load_sets=first.load_sets or last.load_sets,
                )
    return edges + [ride for ends, ride in list(rides.items())[listed:] if ends not in known]


class Place(NamedTuple):
    name: str
    nodes: tuple[str, ...]
    alias: str | None = None
    operations: tuple[tuple[str, ...], ...] = ()  # per node, the only ones allowed, if any are named


def _joined(namesakes: list[Place]) -> Place:
    if len(namesakes) == 1:
        return namesakes[0]
    allowed: dict[str, tuple[str, ...]] = {}
    for place in namesakes:
        allowed |= zip(place.nodes, place.operations or [()] * len(place.nodes), strict=True)
    operations = tuple(allowed.values()) if any(allowed.values()) else ()
    return namesakes[0]._replace(nodes=tuple(allowed), operations=operations)


class Body(NamedTuple):
    """The room that a vehicle takes up."""

    length: float  # in metres
    overlaps: tuple[Block, ...]  # the pairs of edges and nodes on which two such vehicles would touch


@dataclass(frozen=True)
class Track:
    nodes: tuple[str, ...]
    places: tuple[Place, ...]
    edges: dict[str, list[Edge]]  # by vehicle type
    direct: bool = False  # edges are whole trips, to be taken as they are
    doubts: tuple[str, ...] = ()  # about the file, for the user
    points: dict[str, Point] = field(default_factory=dict)  # by node
    blocks: tuple[Block, ...] = ()
    parking: tuple[str, ...] = ()  # nodes
    bodies: dict[str, Body] = field(default_factory=dict)  # by vehicle type
    route: str = "quickest"  # as its own controller chooses
    is_opentcs: bool = False
    control: str = SAFE  # this and the next two are as in `FloorPlan`
    parks: bool = True
    floors: dict[str, str] = field(default_factory=dict)
    rows: dict[tuple[str, str], str] = field(default_factory=dict)  # of a table's lanes, as "row 7"

    def for_opentcs(self) -> "Track":
        """With the defaults of that controller."""
        return replace(self, is_opentcs=True, route="shortest", control=OPENTCS, parks=False)

    def edges_of(self, vehicle: str | None) -> dict[str, list[Edge]]:
        """Only the type that was asked for, if any was."""
        if vehicle is None:
            return self.edges
        if vehicle not in self.edges:
            raise InputError(f"there is no vehicle type {shown(vehicle)}. {suggest(vehicle, self.edges)}")
        return {vehicle: self.edges[vehicle]}

    def bodies_of(self, vehicle: str | None) -> list[Body]:
        """With no type named, the AGVs need the room of any."""
        return [self.bodies[vehicle]] if vehicle in self.bodies else list(self.bodies.values())

    def with_lifts(self) -> "Track":
        """From its rides between floors. Each lift has one car."""
        if not (rides := [edge for edge in chain(*self.edges.values()) if edge.is_ride]):
            return self
        lifts = shafts(((ride.start, ride.end) for ride in rides), self.nodes)
        longer = {id(edges): with_through_rides(edges, self.nodes) for edges in self.edges.values()}
        return replace(
            self,
            edges={vehicle: longer[id(edges)] for vehicle, edges in self.edges.items()},
            blocks=(*self.blocks, *(Block(f"Lift at {stops[0]}", (), stops) for stops in lifts)),
        )

    def with_namesakes_joined(self) -> "Track":
        """Places of one name become one place with several nodes, of which each trip takes the best."""
        by_name: dict[str, list[Place]] = {}
        for place in self.places:
            by_name.setdefault(place.name, []).append(place)
        places = tuple(map(_joined, by_name.values()))
        doubts = [
            f"{len(same)} places are named {shown(name)}. They count as one, and each trip takes the nearest."
            for name, same in by_name.items()
            if len({place.nodes for place in same}) > 1
        ]
        return replace(self, places=places, doubts=self.doubts + first_of(doubts))

    def two_way(self) -> "Track":
        """With the reverse of each edge that has none."""
        both: dict[int, list[Edge]] = {}  # vehicle types may share a list
        for edges in self.edges.values():
            usable = [edge for edge in edges if edge.top_speed != 0]
            pairs = {(edge.start, edge.end) for edge in usable}
            more = [edge.reversed() for edge in usable if (edge.end, edge.start) not in pairs]
            pairs = {(edge.start, edge.end) for edge in more}
            both[id(edges)] = [edge for edge in edges if (edge.start, edge.end) not in pairs] + more
        result = replace(self, edges={vehicle: both[id(edges)] for vehicle, edges in self.edges.items()})
        if result.edges == self.edges:
            warn_no_effect("every trip has its reverse already", two_way=True)
        return result


def first_of(doubts: list[str]) -> tuple[str, ...]:
    """Many doubts of one kind as one."""
    distinct = tuple(dict.fromkeys(doubts))
    if len(distinct) <= 1:
        return distinct
    return (f"{distinct[0]} The same goes for {len(distinct) - 1} more.",)


def first_of_each(doubts: dict[str, list[str]]) -> tuple[str, ...]:
    """One doubt for each kind."""
    return tuple(doubt for of_kind in doubts.values() for doubt in first_of(of_kind))


def too_short(what: str, metres: float, straight: float) -> list[str]:
    """No way is shorter than the straight line. The slack is for points that were placed by eye."""
    if not metres < min(_SHORT_SHARE * straight, straight - _SHORT_METRES):
        return []
    return [
        f"{what} is {metres:.4g} m long, much shorter than the straight line of {straight:.4g} m between its "
        "ends. Its length is used as it stands, so check it."
    ]


def _has_point(digits: str) -> bool:
    if "," in digits:
        raise InputError("it is ambiguous")
    return True


def measure(value: object, what: str, *, least: float = -math.inf) -> float:
    """A number, which exporters often write as text, and some with a decimal comma."""
    try:
        number = Notation(_has_point).number(value)
    except InputError:
        number = math.nan
    if not (abs(number) < _LARGEST and number >= least):
        rule = "a number" if least == -math.inf else f"a number of at least {least:g}"
        raise InputError(f"{what} must be {rule}, not {'missing' if value is None else shown(value)}.")
    return number


def _kinds(operation: str) -> set[str | None]:
    name = operation.casefold().replace("_", " ")
    if re.search(r"(?<!un)load.*unload|unload.*load|pick.*drop", name):
        return {"loading", "unloading"}
    return {next((kind for kind, pattern in _KINDS.items() if re.search(pattern, name)), None)}


def narrowed(place: Place, wanted: str) -> Place:
    """The place with only those nodes that allow "loading", or "unloading"."""
    if not place.operations:
        return place
    links = [
        (node, set().union(*map(_kinds, names)) if names else {wanted})
        for node, names in zip(place.nodes, place.operations, strict=True)
    ]
    nodes = tuple(node for node, kinds in links if wanted in kinds)
    if not nodes and (nodes := tuple(node for node, kinds in links if None in kinds)) and len(links) > 1:
        names = ", ".join(sorted({name for names in place.operations for name in names})[:9])
        warn(
            f"It is not clear which operation at {shown(place.name)} is {wanted} ({names}), so the best of "
            f"{', '.join(nodes[:9])} is used. Name a point in its place to settle it."
        )
    return place._replace(nodes=nodes)
