"""The tables of lanes and points, as something to draw on. Lengths are in metres, and times in seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

from lpagv.plant.motion import DOOR_SECONDS
from lpagv.readers.layouts.lane_rows import DOUBLE, ONE_WAY, POINTS, TWO_WAY, Row, rows_of
from lpagv.readers.tables.cells import folded, is_blank
from lpagv.readers.tables.sheet import SheetTable
from lpagv.readers.tables.sources import TRIPS

GROUND = "Ground"  # the floor of a point that names none
_Others = tuple[tuple[str, object], ...]  # cells in columns of the user's own, by header


class Point(NamedTuple):
    """A row of its table. A point has one for each of its places."""

    name: str
    x: float | None
    y: float | None
    floor: str
    place: str = ""
    parking: bool = False
    block: str = ""
    others: _Others = ()


class Lane(NamedTuple):
    start: str
    end: str
    way: str
    length: float | None = None
    speed: float | None = None
    delay: float | None = None
    block: str = ""
    others: _Others = ()


def _others(row: Row) -> _Others:
    cells = enumerate(zip(row.table.headings, row.cells, strict=True))
    return tuple(
        (heading.text or "Note", cell)
        for column, (heading, cell) in cells
        if column not in row.columns.values() and not is_blank(cell)
    )


def _straight(lanes: Sequence[Lane], points: Sequence[Point]) -> list[float | None]:
    """None for one that changes floors, or has an end with no coordinates."""
    spots = {p.name: (p.floor, (p.x, p.y)) for p in points if p.x is not None and p.y is not None}
    ends = ((spots.get(lane.start), spots.get(lane.end)) for lane in lanes)
    return [math.dist(a[1], b[1]) if a and b and a[0] == b[0] else None for a, b in ends]


def _table(header: Sequence[str], rows: Sequence[tuple[Sequence[object], _Others]]) -> list[list[object]]:
    own = list(dict.fromkeys(title for _, others in rows for title, _ in others))
    body = ([*cells, *map(dict(others).get, own)] for cells, others in rows)
    return [[*header, *own], *([None if cell == "" else cell for cell in row] for row in body)]


@dataclass(frozen=True)
class Floor:
    """Each change gives a copy. A point goes by its name, and a lane by its number."""

    points: tuple[Point, ...] = ()
    lanes: tuple[Lane, ...] = ()
    WAYS = (ONE_WAY, TWO_WAY, DOUBLE)
    DOOR_SECONDS = DOOR_SECONDS

    @classmethod
    def of(cls, points: Sequence[SheetTable], lanes: Sequence[SheetTable], unit: str | None) -> "Floor":
        spelt: dict[str, str] = {}

        def name(row: Row, role: str) -> str:
            """Letter case tells no two points apart, and no two floors."""
            return spelt.setdefault(f"{role == 'floor'} {folded(row.name(role))}", row.name(role))

        def point(row: Row) -> Point:
            spot = name(row, "point"), row.metres("x"), row.metres("y"), name(row, "floor") or GROUND
            return Point(*spot, row.name("place"), row.is_parking(), row.name("block"), _others(row))

        def lane(row: Row) -> Lane:
            ends, figures = (
                (name(row, "from"), name(row, "to")),
                (row.metres("length"), row.speed(), row.delay()),
            )
            return Lane(*ends, row.way(), *figures, row.name("block"), _others(row))

        return cls(
            tuple(map(point, rows_of(points, POINTS, unit))), tuple(map(lane, rows_of(lanes, TRIPS, unit)))
        )

    def tables(self) -> dict[str, list[list[object]]]:
        is_flat = self.levels == [GROUND]
        points = [
            ([*p[:3], None if is_flat else p.floor, p.place, "yes" * p.parking, p.block], p.others)
            for p in self.points
        ]
        return {
            "Lanes": _table(
                ("From", "To", "Way", "Length (m)", "Speed (m/s)", "Delay (s)", "Block"),
                [(lane[:-1], lane.others) for lane in self.lanes],
            ),
            "Points": _table(("Point", "X (m)", "Y (m)", "Floor", "Place", "Parking", "Block"), points),
        }

    @property
    def levels(self) -> list[str]:
        return list(dict.fromkeys(point.floor for point in self.points)) or [GROUND]

    def point(self, name: str) -> Point:
        return next(point for point in self.points if point.name == name)

    def with_new_point(self, x: float, y: float, floor: str) -> "Floor":
        """It comes last."""
        taken = {folded(name) for point in self.points for name in (point.name, point.place)}
        taken |= {folded(name) for lane in self.lanes for name in lane[:2]}
        name = next(name for number in count(1) if folded(name := f"P{number}") not in taken)
        return replace(self, points=(*self.points, Point(name, round(x, 2), round(y, 2), floor)))

    def with_point(self, name: str, **changes: Any) -> "Floor":
        """A place goes into its first row, and all else into each."""
        first, shared = self.point(name), {key: value for key, value in changes.items() if key != "place"}
        points = (
            p._replace(**changes if p is first else shared) if p.name == name else p for p in self.points
        )
        return replace(self, points=tuple(points))

    def _with_points(self, points: Sequence[Point]) -> "Floor":
        """A lane that states its length grows by as much as its straight line does."""
        lengths = zip(
            self.lanes, _straight(self.lanes, self.points), _straight(self.lanes, points), strict=True
        )
        lanes = (
            lane._replace(length=round(max(lane.length + new - old, 0), 3))
            if lane.length is not None and old is not None and new is not None and new != old
            else lane
            for lane, old, new in lengths
        )
        return Floor(tuple(points), tuple(lanes))

    def moved(self, name: str, x: float, y: float) -> "Floor":
        return self._with_points(self.with_point(name, x=round(x, 2), y=round(y, 2)).points)

    def scaled(self, floor: str, factor: float) -> "Floor":
        return self._with_points(
            [
                p._replace(x=round(p.x * factor, 2), y=round(p.y * factor, 2))
                if p.floor == floor and p.x is not None and p.y is not None
                else p
                for p in self.points
            ]
        )

    def without_point(self, name: str) -> "Floor":
        points = tuple(point for point in self.points if point.name != name)
        return Floor(points, tuple(lane for lane in self.lanes if name not in lane[:2]))

    def joined(self, start: str, end: str, way: str, length: float | None = None) -> "Floor":
        """Where a one-way lane comes the other way, the two lie side by side. Any other that is there stays."""
        others = [lane for lane in self.lanes if {lane.start, lane.end} == {start, end}]
        if start == end or any(lane.start == start or {lane.way, way} != {ONE_WAY} for lane in others):
            return self
        return replace(self, lanes=(*self.lanes, Lane(start, end, way, length)))

    def with_lift(self, name: str, floor: str) -> "Floor":
        """To a new point at the same spot of another floor."""
        _, x, y, *_ = self.point(name)
        longer = self.with_new_point(x or 0, y or 0, floor)
        return longer.joined(name, longer.points[-1].name, TWO_WAY, length=0)

    def _both_ways(self, number: int) -> list[int]:
        """The rows of a lane, as its way back may have its own."""
        return [n for n, lane in enumerate(self.lanes) if {*lane[:2]} == {*self.lanes[number][:2]}]

    def with_lane(self, number: int, **changes: Any) -> "Floor":
        """Its way back changes alike, or goes, where the lane becomes one-way."""
        rows = self._both_ways(number)
        gone = {*rows} - {number} if changes.get("way") == ONE_WAY else ()
        lanes = (
            lane._replace(**changes) if n in rows else lane
            for n, lane in enumerate(self.lanes)
            if n not in gone
        )
        return replace(self, lanes=tuple(lanes))

    def turned(self, number: int) -> "Floor":
        rows = self._both_ways(number)
        lanes = (
            lane._replace(start=lane.end, end=lane.start) if n in rows else lane
            for n, lane in enumerate(self.lanes)
        )
        return replace(self, lanes=tuple(lanes))

    def without_lane(self, number: int) -> "Floor":
        rows = self._both_ways(number)
        return replace(self, lanes=tuple(lane for n, lane in enumerate(self.lanes) if n not in rows))

    def split(self, number: int, x: float, y: float) -> "Floor":
        """At a new point. A delay stays with the first part, and the parts share a stated length."""
        longer = self.with_new_point(x, y, self.point(self.lanes[number].start).floor)
        middle, lanes = longer.points[-1].name, list(self.lanes)
        for row in self._both_ways(number):
            whole = lanes[row]
            parts = [whole._replace(end=middle), whole._replace(start=middle, delay=None)]
            if whole.length:
                first, second = (straight or 0.0 for straight in _straight(parts, longer.points))
                share = first / (first + second or 1)
                parts = [
                    part._replace(length=round(whole.length * its_share, 3))
                    for part, its_share in zip(parts, (share, 1 - share), strict=True)
                ]
            lanes[row] = parts[0]
            lanes.append(parts[1])
        return replace(longer, lanes=tuple(lanes))
