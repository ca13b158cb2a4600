"""A floor plan as tables: one of lanes, and perhaps one of points."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.plant import fields
from lpagv.plant.floor import LIFT, Block, Point, shafts
from lpagv.readers.absurd import absurd_distances
from lpagv.readers.layouts.lane_rows import DOUBLE, ONE_WAY, POINTS, Row, rows_of
from lpagv.readers.layouts.track import Edge, Place, Track, first_of, too_short, with_through_rides
from lpagv.readers.tables.cells import folded
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import TRIPS

_LIFT = re.compile("(?i)lift|elevator|hoist|aufzug")
_WIDEST_SHAFT = 5  # metres
_MOST_FAULTS = 10


class _Spot(NamedTuple):
    at: Point | None
    floor: str


class _Lane(NamedTuple):
    row: Row
    edge: Edge
    way: str
    block: str


@dataclass
class _Floor:
    """What has been read so far."""

    has_points: bool
    has_floors: bool = False
    has_bare_points: bool = False  # their coordinates have no unit
    spelt: dict[str, str] = field(default_factory=dict)  # the points, by their folded names
    alike: dict[tuple[str, str], str] = field(default_factory=dict)  # the other names, by role too
    spots: dict[str, _Spot] = field(default_factory=dict)
    places: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    parking: dict[str, None] = field(default_factory=dict)
    lanes: dict[tuple[str, str], _Lane] = field(default_factory=dict)
    blocks: dict[str, tuple[list[str], list[str]]] = field(
        default_factory=lambda: defaultdict(lambda: ([], []))
    )
    bare_lengths: list[float] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def _name(self, row: Row, role: str) -> str:
        """Letter case does not tell two floors, places or blocks apart."""
        name = row.name(role)
        return self.alike.setdefault((role, folded(name)), name)

    def add_point(self, row: Row) -> None:
        """A point may have a row for each of its places."""
        if not (name := row.name("point")):
            raise InputError(f"{row.place}the point has no name. Give it one, or delete the row.")
        name, x, y = self.spelt.setdefault(folded(name), name), row.metres("x"), row.metres("y")
        if (x is None) != (y is None):
            raise InputError(f"{row.place}{shown(name)} has only one of X and Y. Give both, or neither.")
        self.has_bare_points |= row.is_bare("x")
        spot = _Spot(None if x is None or y is None else (x, y), self._name(row, "floor"))
        self.has_floors |= bool(spot.floor)
        if self.spots.setdefault(name, spot) != spot:
            raise InputError(
                f"{row.place}there is another point {shown(name)} above. Give each its own name."
            )
        if place := self._name(row, "place"):
            self.places[place].append(name)
        if block := self._name(row, "block"):
            self.blocks[block][1].append(name)
        if row.is_parking():
            self.parking[name] = None

    def _end(self, row: Row, role: str) -> str:
        if not (name := row.name(role)):
            raise InputError(f"{row.place}the lane has no {role.capitalize()}. Name a point there.")
        if self.has_points and folded(name) not in self.spelt:
            raise InputError(
                f"{row.place}the table of points lacks {shown(name)}. {suggest(name, self.spelt.values())} "
                "Add it there, or correct the name."
            )
        name = self.spelt.setdefault(folded(name), name)
        if not self.spots.setdefault(name, _Spot(None, "")).floor and self.has_floors:
            raise InputError(
                f"{row.place}the point {shown(name)} has no Floor, but others have. Give each its own."
            )
        return name

    def _is_ride(self, row: Row, start: _Spot, end: _Spot) -> bool:
        """With no floors named, a lift is a block with two of these: a delay, no length, and a lift's name."""
        metres, delay, block = row.metres("length"), row.delay(), row.name("block")
        apart = math.dist(start.at, end.at) if start.at and end.at else 0.0
        if not (start.floor and end.floor):
            signs = bool(delay), not (metres or apart), bool(_LIFT.search(block))
            return bool(block) and sum(signs) > 1
        if start.floor == end.floor or (metres and not delay):  # the latter is a ramp
            return False
        floors = f"{row.place}this lane leads from the floor {shown(start.floor)} to {shown(end.floor)}"
        if delay == 0:
            raise InputError(f"{floors} in no time. Give a lift its Delay, or a ramp its Length.")
        if metres is None and not (delay or block) and apart > _WIDEST_SHAFT:
            raise InputError(
                f"{floors}, but its ends are {apart:.4g} m apart. Correct a Floor, or give its Length: 0 for a lift."
            )
        return True

    def _edge(self, row: Row, start: str, end: str) -> Edge:
        first, last = self.spots[start], self.spots[end]
        metres, delay, is_ride = row.metres("length"), row.delay(), self._is_ride(row, first, last)
        is_on_one_floor = first.floor == last.floor or not (first.floor and last.floor)
        if first.at and last.at and is_on_one_floor and not is_ride:
            straight = math.dist(first.at, last.at)
            metres = straight if metres is None else metres
            self.doubts += too_short(f"{row.place}the lane", metres, straight)
            self.bare_lengths += [straight] * self.has_bare_points
        self.bare_lengths += [metres or 0.0] * row.is_bare("length")
        if metres is None and not is_ride:
            raise InputError(
                f"{row.place}the lane from {shown(start)} to {shown(end)} has no length. Give one, which may be 0, "
                "or give both points their X and Y."
            )
        edge = Edge(f"{start} to {end}", start, end, metres or 0.0, row.speed(), delay=delay or 0.0)
        return edge._replace(is_ride=is_ride, device=LIFT * (is_ride and not delay))

    def add_lane(self, row: Row) -> None:
        start, end, way = self._end(row, "from"), self._end(row, "to"), row.way()
        if start == end:
            raise InputError(f"{row.place}the lane leads from {shown(start)} to itself. Name two points.")
        lane = _Lane(row, self._edge(row, start, end), way, self._name(row, "block"))
        same, back = self.lanes.setdefault((start, end), lane), self.lanes.get((end, start), lane)
        if other := (same if same[1:] != lane[1:] else back if back.way != way else None):
            raise InputError(
                f"{row.place}row {other.row.number} has another lane between {shown(start)} and {shown(end)}. "
                "Keep one, or give each lane, and each lift, points of its own."
            )
        if back.edge.is_ride != lane.edge.is_ride:
            raise InputError(
                f"{row.place}this lane and its way back in row {back.row.number} are a lift only one way. "
                "Give both their Delay and Block, or delete one."
            )
        if lane.block:
            self.blocks[lane.block][0].append(lane.edge.name)

    def _edges(self) -> Iterator[tuple[Edge, Row]]:
        """A row holds for the way back too, unless that has its own. Two one-way lanes lie side by side."""
        for (start, end), (row, edge, way, _) in self.lanes.items():
            has_own_way_back = (end, start) in self.lanes
            is_double = bool(edge.metres) and (way == DOUBLE or (way == ONE_WAY and has_own_way_back))
            yield edge._replace(is_double=is_double), row
            if way != ONE_WAY and not has_own_way_back:
                yield edge.reversed()._replace(is_double=is_double), row

    def _cars(self) -> Iterator[Block]:
        """Of the lifts that no row gives a block."""
        named = {name for members in self.blocks.values() for of_kind in members for name in of_kind}
        rides = [
            edge for edge, _ in self._edges() if edge.is_ride and named.isdisjoint((edge.name, edge.end))
        ]
        for stops in shafts(((ride.start, ride.end) for ride in rides), self.spots):
            yield Block(f"Lift at {stops[0]}", tuple(ride.name for ride in rides if ride.start in stops), ())

    def track(self) -> Track:
        """A point is a dock of the place of its name, unless it is given to others. One with no use is left out."""
        given = {point for points in self.places.values() for point in points}
        places, on_lanes = [], set[str]().union(*self.lanes)
        for name, points in self.places.items():
            namesake = self.spelt.get(folded(name), "")
            own = [namesake] if namesake in on_lanes and namesake not in given else []
            places.append(Place(name, tuple(dict.fromkeys(own + points))))
        blocks = (Block(name, tuple(edges), tuple(nodes)) for name, (edges, nodes) in self.blocks.items())
        used = given.union(on_lanes, self.parking, *(nodes for _, nodes in self.blocks.values()))
        self.spots = {name: spot for name, spot in self.spots.items() if name in used}
        return Track(
            tuple(self.spots),
            tuple(places),
            {"": with_through_rides([edge for edge, _ in self._edges()], self.spots)},
            points={name: spot.at for name, spot in self.spots.items() if spot.at},
            blocks=(*blocks, *self._cars()),
            parking=tuple(self.parking),
            floors={name: spot.floor for name, spot in self.spots.items()},
            rows={(edge.start, edge.end): row.name_in_file for edge, row in self._edges()},
        )


def read_lanes(lanes: Sequence[SheetTable], points: Sequence[SheetTable], distance_unit: str | None) -> Track:
    floor = _Floor(has_points=any(table.rows for table in points))
    for tables, what, add in ((points, POINTS, floor.add_point), (lanes, TRIPS, floor.add_lane)):
        faults = fields.Faults()
        for row in rows_of(tables, what, distance_unit):
            with faults.at(""):
                add(row)
            if len(faults.messages) >= _MOST_FAULTS:
                faults.add("Later rows may have more faults.")
                break
        faults.raise_any()
    table = lanes[0]
    if not floor.lanes:
        raise InputError(f"{table.place}there is no lane under the header. Add a row for each.")
    if question := absurd_distances(floor.bare_lengths, table.place):
        raise question
    for doubt in first_of(floor.doubts):
        warn(doubt)
    return floor.track()
