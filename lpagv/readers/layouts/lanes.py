"""A floor plan as tables: one of lanes, and perhaps one of points."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lpagv.errors import InputError, shown, suggest, warn
from lpagv.plant import fields, units
from lpagv.plant.floor import LIFT, Block, Point, shafts
from lpagv.readers.absurd import absurd_distances, absurd_figure
from lpagv.readers.charts import lists
from lpagv.readers.keys import TIME_UNITS
from lpagv.readers.layouts.track import Edge, Place, Track, first_of, too_short, with_through_rides
from lpagv.readers.tables.cells import cell_name, folded, is_blank, is_missing, name_in, text_of
from lpagv.readers.tables.filters import kept_rows
from lpagv.readers.tables.headings import Heading
from lpagv.readers.tables.sheet import SheetTable, two_columns
from lpagv.readers.tables.sources import TRIPS, note_source

ONE_WAY, TWO_WAY, DOUBLE = "one-way", "two-way", "double"
_WAYS = {
    ONE_WAY: "(one|1)way|unidirectional",
    TWO_WAY: "(two|2|both)ways?|both|bidirectional|singletrack",
    DOUBLE: "(double|dual)(lanes?|track)?|(two|2)lanes?",
}
_OF_LANES = {
    "way": "ways?",
    "length": "(lane)?length|distance|länge",
    "speed": "(max(imum)?|top)?speed(limit)?",
    "delay": "delay(time)?",
    "block": "block(name)?",
}
_OF_POINTS = {
    "point": "(point|node)s?(name|id)?",
    **{axis: f"{axis}(coord(inate)?|pos(ition)?)?|pos(ition)?{axis}" for axis in "xy"},
    "floor": "floor|level|storey",
    "place": "place|station",
    "parking": "park(ing)?(point|spot)?",
    "block": "block(name)?",
}
ROLES = tuple(_OF_LANES | _OF_POINTS)  # that --column may give
_UNIT_LAST = re.compile(r"(.+?)[ _,]+(?:in[ _])?([^\W\d_]+(?:/[^\W\d_]+)?)")  # as in "Length m" or "x_mm"
_YES, _NO = {"yes", "y", "x", "true", "1", "ja", "wahr", "✓"}, {"no", "n", "false", "0", "nein", "falsch"}
_LIFT = re.compile("(?i)lift|elevator|hoist|aufzug")
_WIDEST_SHAFT = 5  # metres
_MOST_ROWS, _MOST_FAULTS = 100_000, 10


def _without_unit(heading: Heading) -> Heading:
    split = _UNIT_LAST.fullmatch(heading.text)
    if split and units.metres_in(split[2].partition("/")[0]):
        return heading._replace(key=Heading.of(split[1]).key, note=split[2])
    return heading


def _roles(headings: Sequence[Heading], spellings: Mapping[str, str]) -> list[str | None]:
    chosen = [heading.role_among({role: role for role in spellings}) for heading in headings]
    keys, free = (_without_unit(heading).key for heading in headings), spellings.keys() - set(chosen)
    return [
        own or next((role for role in free if re.fullmatch(spellings[role], key)), None)
        for own, key in zip(chosen, keys, strict=True)
    ]


def is_lanes(headings: list[Heading]) -> bool:
    return (
        "way" in _roles(headings, _OF_LANES)
        and lists.is_list(headings)
        and "loads" not in lists.header_roles(headings)
    )


def _way(cell: object) -> str | None:
    word = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text_of(cell)).casefold())
    return next((way for way, words in _WAYS.items() if re.fullmatch(words, word)), None)


def ask_if_lanes(table: SheetTable) -> None:
    """Of a list that is about to be read as whole trips."""
    for column, heading in enumerate(table.headings):
        if heading.text and (cells := table.sample(column)) and all(map(_way, cells)):
            table.reading.ask(
                f"{table.place}the column {shown(heading.text)} gives ways, as a table of lanes does. Head it Way, or "
                f"pass --column way={shown(heading.text)}. If the rows are whole trips, delete that column.",
                "columns.way",
                [heading.text],
                old=f"the rows of {table.sheet.path.name} are whole trips",
            )


def is_points(headings: list[Heading]) -> bool:
    roles = set(_roles(headings, _OF_POINTS)) - {None}
    return "point" in roles and len(roles) > 1


@dataclass(frozen=True)
class _Row:
    """Its figures come in metres and seconds. A method gives None for an empty cell, and a fault names its cell."""

    table: SheetTable
    number: int
    cells: list[object]
    columns: Mapping[str, int]
    distance_unit: str | None

    @property
    def place(self) -> str:
        return f"{self.table.place}row {self.number}: "

    @property
    def name_in_file(self) -> str:
        title = self.table.sheet.title
        return f"sheet {shown(title)}: row {self.number}" if title else f"row {self.number}"

    def _cell(self, role: str) -> object:
        return self.cells[self.columns[role]] if role in self.columns else None

    def _at(self, role: str) -> str:
        return f"{self.table.place}row {self.number}, {cell_name(self.number, self.columns[role])}: "

    def _note(self, role: str) -> str:
        return _without_unit(self.table.headings[self.columns[role]]).note

    def name(self, role: str) -> str:
        if is_blank(cell := self._cell(role)) or text_of(cell) == "-":
            return ""
        with fields.located(self._at(role)):
            return name_in(cell)

    def metres(self, role: str) -> float | None:
        if is_missing(cell := self._cell(role)):
            return None
        with fields.located(self._at(role)):
            figure, unit = self.table.notation.split(cell)
            figure = fields.number(role, figure, least=0 if role == "length" else -math.inf)
            unit = unit or self._note(role) or self.distance_unit or ""
            return units.distance_in(None, role, f"{figure!r} {unit or 'm'}")

    def is_bare(self, role: str) -> bool:
        """Whether it has a length with no unit at all."""
        if is_missing(cell := self._cell(role)):
            return False
        return not (self.table.notation.split(cell)[1] or self._note(role) or self.distance_unit)

    def _check_bare(self, role: str, figure: float, unit: str) -> None:
        heading = self.table.headings[self.columns[role]].text
        if absurd_figure(role, figure, unit, ""):
            example = f"{heading} ({'m/min' if role == 'speed' else 's'})"
            raise InputError(
                f"{figure:g} would be {figure:g} {unit}, which hardly fits an AGV. "
                f"Write the unit in the header, as {shown(example)}."
            )

    def speed(self) -> float | None:
        if is_missing(cell := self._cell("speed")):
            return None
        with fields.located(self._at("speed")):
            figure, unit = self.table.notation.split(cell)
            if figure <= 0:
                raise InputError("a speed limit must be above 0. For no limit, leave the cell empty.")
            if not (unit := unit or self._note("speed")):
                self._check_bare("speed", figure, "m/s")
            return units.speed_in(None, "s", "speed", f"{figure!r} {unit or 'm/s'}")

    def delay(self) -> float | None:
        if is_missing(cell := self._cell("delay")):
            return None
        reading = self.table.reading
        with fields.located(self._at("delay")):
            figure, unit = self.table.notation.time(cell, self._note("delay"))
            if not (figure := fields.number("a delay", figure, least=0)):
                return 0.0
            if unit := unit or self._note("delay"):
                return units.time_in("s", "a delay", f"{figure!r} {unit}")
            reading.used.add("time_unit")
            if reading.bare_unit:
                self._check_bare("delay", figure, reading.bare_unit)
            else:
                reading.ask(
                    f"{self.table.place}its delays have no unit, and could be seconds or minutes. "
                    'Write the unit in the header, as "Delay (s)", or pass --time-unit.',
                    "time_unit",
                    TIME_UNITS,
                )
            return figure * units.SECONDS[reading.bare_unit or "s"]

    def way(self) -> str:
        if way := _way(word := self.name("way")):
            return way
        raise InputError(
            f"{self._at('way')}the way must be {ONE_WAY}, {TWO_WAY} for a single track, or {DOUBLE} where AGVs pass "
            f"one another, not {shown(word) if word else 'empty'}."
        )

    def is_parking(self) -> bool:
        if (word := text_of(self._cell("parking") or "no").casefold()) not in {*_YES, *_NO, "", "-"}:
            raise InputError(f"{self._at('parking')}parking must be yes or no, not {shown(word)}.")
        return word in _YES


class _Spot(NamedTuple):
    at: Point | None
    floor: str


class _Lane(NamedTuple):
    row: _Row
    edge: Edge
    way: str
    block: str


@dataclass
class _Floor:
    """What has been read so far."""

    distance_unit: str | None
    has_points: bool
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

    def rows(self, tables: Sequence[SheetTable], what: str) -> Iterator[_Row]:
        for table in tables:
            fields.check_count(f"rows of {what}", len(table.rows), _MOST_ROWS)
            roles = _roles(table.headings, _OF_POINTS if what == "points" else _OF_LANES)
            if what != "points":
                ends = lists.header_roles(table.headings)
                roles = [
                    role or (end if end in ("from", "to") else None)
                    for role, end in zip(roles, ends, strict=True)
                ]
            columns = {role: column for column, role in enumerate(roles) if role}
            table = table.with_totals_as_rows(columns["point" if what == "points" else "way"])
            for column, (role, heading) in enumerate(zip(roles, table.headings, strict=True)):
                if role and columns[role] != column:
                    raise two_columns(table, role, [heading.text, table.headings[columns[role]].text])
                if not role and table.sample(column):
                    table.leave_out(column)
            note_source(what, table, columns, ("from", "to", *ROLES))
            for number, cells in kept_rows([table], table.distinct_rows(columns.values())):
                if (
                    sum(not is_blank(cell) for cell in cells) > 1 or what == "points"
                ):  # or it is a heading or a note
                    yield _Row(table, number, cells, columns, self.distance_unit)

    def _name(self, row: _Row, role: str) -> str:
        """Letter case does not tell two floors, places or blocks apart."""
        name = row.name(role)
        return self.alike.setdefault((role, folded(name)), name)

    def add_point(self, row: _Row) -> None:
        """A point may have a row for each of its places."""
        if not (name := row.name("point")):
            raise InputError(f"{row.place}the point has no name. Give it one, or delete the row.")
        name, x, y = self.spelt.setdefault(folded(name), name), row.metres("x"), row.metres("y")
        if (x is None) != (y is None):
            raise InputError(f"{row.place}{shown(name)} has only one of X and Y. Give both, or neither.")
        self.has_bare_points |= row.is_bare("x")
        spot = _Spot(None if x is None or y is None else (x, y), self._name(row, "floor"))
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

    def _end(self, row: _Row, role: str) -> str:
        if not (name := row.name(role)):
            raise InputError(f"{row.place}the lane has no {role.capitalize()}. Name a point there.")
        if self.has_points and folded(name) not in self.spelt:
            raise InputError(
                f"{row.place}the table of points lacks {shown(name)}. {suggest(name, self.spelt.values())} "
                "Add it there, or correct the name."
            )
        name = self.spelt.setdefault(folded(name), name)
        self.spots.setdefault(name, _Spot(None, ""))
        return name

    def _is_ride(self, row: _Row, start: _Spot, end: _Spot) -> bool:
        """With no floors named, a lift is a block with a delay, and with no length or a lift's name."""
        metres, delay, block = row.metres("length"), row.delay(), row.name("block")
        apart = math.dist(start.at, end.at) if start.at and end.at else 0.0
        if not (start.floor and end.floor):
            return bool(delay and block and (_LIFT.search(block) or not (metres or apart)))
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

    def _edge(self, row: _Row, start: str, end: str) -> Edge:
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

    def add_lane(self, row: _Row) -> None:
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

    def _edges(self) -> Iterator[tuple[Edge, _Row]]:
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
    floor = _Floor(distance_unit, has_points=any(table.rows for table in points))
    for tables, what, add in ((points, "points", floor.add_point), (lanes, TRIPS, floor.add_lane)):
        faults = fields.Faults()
        for row in floor.rows(tables, what):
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
