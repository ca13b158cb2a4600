"""The floor that the AGVs share: its plan as it was read, and in numbers, with its long edges split.

The *zones* are its nodes, then its blocks for a single AGV, and last its blocks for one direction.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from math import atan2, ceil, dist, floor, inf, pi, radians, remainder, sqrt, tau
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant import fields
from lpagv.plant.parts import SAFE

Point = tuple[float, float]  # in metres
Lane = frozenset[str]  # the two ends of an edge, which stand for both its directions
DOOR, LIFT = "door", "lift"
CORNER = radians(30)  # a turn must be sharper to be one

_LEAST_SIZE = 0.001  # metres or seconds of an edge, since a move that takes no time could stop the clock
_LEAST_WITH_A_WAIT = 1e-12  # in its place where AGVs wait, which moves the clock on
_CURVED = 1.02  # times the straight line. Less is a length that was rounded
_NEARLY = 0.99  # of the spacing, which is enough. Points are placed by eye, and chords are shorter than arcs
USUAL_SPACING = 3.0  # metres, where the plan does not say how long its vehicles are


class Course(NamedTuple):
    """The directions in which an edge begins and ends, in radians."""

    leaves: float
    arrives: float
    slack: float = 0.0  # by which either may be off, on a curve whose shape is not known

    @classmethod
    def between(cls, start: Point | None, end: Point | None, metres: float) -> "Course | None":
        """An edge that is longer than the straight line counts as an arc, to either side."""
        if start is None or end is None or not (metres and (straight := dist(start, end))):
            return None
        heading = atan2(end[1] - start[1], end[0] - start[0])
        return cls(
            heading, heading, sqrt(6 * (1 - straight / metres)) if metres > _CURVED * straight else 0.0
        )

    def reversed(self) -> "Course":
        return Course(self.arrives + pi, self.leaves + pi, self.slack)

    def turn_to(self, onward: "Course") -> float:
        """The least angle that it can be."""
        return abs(remainder(onward.leaves - self.arrives, tau)) - self.slack - onward.slack


class PlanEdge(NamedTuple):
    """The best way from one node straight to another. Its sizes are distances or times, as the plant's trips are."""

    name: str
    start: str
    end: str
    metres: float
    weight: float  # what the shortest way goes by: its length, or a cost that the plan fixes
    loaded: float  # infinite where that is forbidden
    empty: float
    limit: float = inf  # in m/s, where the sizes do not count it yet
    delay: float = 0.0  # the seconds for which an AGV stands before it
    device: str = ""  # DOOR or LIFT, whose time the plant gives
    is_double: bool = False  # AGVs that come the other way have a lane of their own
    course: Course | None = None
    barred: tuple[str, ...] = ()  # the nodes that an AGV may not turn towards at its end
    is_ride: bool = False  # in a lift, whether its time is its own or the plant's

    @property
    def lane(self) -> Lane:
        return frozenset((self.start, self.end))

    @property
    def has_wait(self) -> bool:
        return bool(self.delay or self.device)


def is_corner(came: PlanEdge, goes: PlanEdge) -> bool:
    if goes.end == came.start:
        return True
    return bool(came.course and goes.course and came.course.turn_to(goes.course) > CORNER * (1 + 1e-9))


def joined(groups: Iterable[Iterable[int]]) -> list[set[int]]:
    """Those that have a member in common become one."""
    from scipy.cluster.hierarchy import DisjointSet

    sets = DisjointSet()
    for first, *others in groups:
        for member in (first, *others):
            sets.add(member)
            sets.merge(first, member)
    return sorted(sets.subsets(), key=min)


def shafts(rides: Iterable[tuple[str, str]], nodes: Iterable[str]) -> list[tuple[str, ...]]:
    """The stops of each lift, in the order of these nodes. Rides that meet are of one lift."""
    names = list(dict.fromkeys(nodes))
    number = {name: node for node, name in enumerate(names)}
    lifts = joined(map(number.__getitem__, ends) for ends in rides)
    return [tuple(names[node] for node in sorted(stops)) for stops in lifts]


class Block(NamedTuple):
    """Edges and nodes that only one AGV may hold at a time, or only AGVs that go the same way."""

    name: str
    edges: tuple[str, ...]  # their names
    nodes: tuple[str, ...]
    is_single: bool = True


class Docks(NamedTuple):
    """The nodes of one place."""

    loading: tuple[str, ...]
    unloading: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class FloorPlan:
    """As the plant's type of vehicle may drive it."""

    nodes: tuple[str, ...]
    points: Mapping[str, Point]  # of the nodes that have one
    edges: tuple[PlanEdge, ...]
    blocks: tuple[Block, ...] = ()
    docks: Mapping[str, Docks] = field(default_factory=dict)  # by place
    by_distance: bool  # AGVs take the shortest way, and not the quickest
    parking: tuple[str, ...] = ()  # nodes
    vehicle_length: float | None = None  # in metres
    top_speed: float = inf  # in m/s. No lane allows more
    is_opentcs: bool = False  # its paths are never split, and its usual rule is that controller's
    control: str = SAFE  # this and the next hold unless the plant says otherwise
    parks: bool = True  # where it has parking points
    floors: Mapping[str, str] = field(default_factory=dict)  # by node, where there are several
    unit: float = 1.0  # the metres or seconds in one unit of the plant's trips
    seconds: float = 1.0  # in one unit of the plant's time
    file: Path | None = None
    keys: tuple[tuple[str, object], ...] = ()  # of [travel], with which that file gives this plan again

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Of its nodes, by name. They are those of their zones too."""
        return {name: node for node, name in enumerate(self.nodes)}

    @property
    def positions(self) -> dict[str, Point]:
        """Of the places that have one: that of their first node. Floors that lie above one another give none."""
        nodes = {place: (*docks.loading, *docks.unloading) for place, docks in self.docks.items()}
        points = {} if self.floors else self.points
        return {place: points[at[0]] for place, at in nodes.items() if at and at[0] in points}

    @cached_property
    def dock_numbers(self) -> set[int]:
        return {self.numbers[node] for docks in self.docks.values() for side in docks for node in side}

    @cached_property
    def lifts(self) -> dict[str, str]:
        """By each of their stops: the name of their block, which also stands for itself."""
        stops_of, names = defaultdict[str, set[str]](set), dict[str, str]()
        for ride in (edge for edge in self.edges if edge.is_ride):
            stops_of[ride.name] |= {ride.start, ride.end}
        stops = set[str]().union(*stops_of.values())
        for block in self.blocks if stops else ():
            own = stops.intersection(block.nodes).union(*(stops_of[name] for name in block.edges))
            names |= dict.fromkeys((*own, block.name) if own else (), block.name)
        return names

    @cached_property
    def is_plain(self) -> bool:
        """Whether the sizes of its edges say all about their times."""
        return not any(edge.has_wait or edge.barred or edge.limit < inf for edge in self.edges)

    @cached_property
    def lanes(self) -> "Lanes":
        """With no edge split."""
        number = self.numbers
        edges = sorted((number[edge.start], number[edge.end], e) for e, edge in enumerate(self.edges))
        return Lanes(plan=self, nodes=len(self.nodes), **_sizes(self, edges, least=0.0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Lanes:
    """A plan in numbers. Its own nodes come first."""

    plan: FloorPlan
    nodes: int
    # These are per edge, in the order of the nodes that they start at.
    starts: Ints
    ends: Ints
    plan_edges: Ints  # the edge of the plan that it is a piece of
    lengths: Floats  # in metres
    weights: Floats
    loaded: Floats  # in the unit of the plant's trips, and infinite where that is forbidden
    empty: Floats

    def plan_edge(self, e: int) -> PlanEdge:
        return self.plan.edges[int(self.plan_edges[e])]

    @cached_property
    def is_first(self) -> Flags:
        """Per edge: whether it is the first piece."""
        return self.starts < len(self.plan.nodes)


def _sizes(plan: FloorPlan, edges: Sequence[tuple[int, int, int]], least: float) -> dict[str, Any]:
    """The arrays of `Lanes`. Each of `edges` is its start, its end and the plan's edge."""
    starts, ends, plan_edges = np.array(edges, dtype=np.int64).reshape(-1, 3).T
    whole = np.array([(e.metres, e.weight, e.loaded, e.empty) for e in plan.edges]).reshape(-1, 4)
    floors = [(0, least, *[min(least, _LEAST_WITH_A_WAIT) if e.has_wait else least] * 2) for e in plan.edges]
    lengths, weights, loaded, empty = (
        np.maximum(whole, np.reshape(floors, (-1, 4)))[plan_edges].T / np.bincount(plan_edges)[plan_edges]
    )
    sizes = {"lengths": lengths, "weights": weights, "loaded": loaded / plan.unit, "empty": empty / plan.unit}
    return {"starts": starts, "ends": ends, "plan_edges": plan_edges, **sizes}


class Passage(NamedTuple):
    """An edge, or the node at its end, lies in a block."""

    edge: int
    zone: int
    way: int  # edges of one block have the same where they lead the same way


@dataclass(frozen=True, eq=False, kw_only=True)
class Zones(Lanes):
    spacing: float  # the metres of track that one AGV takes up
    names: tuple[str, ...]
    exclusive: int  # how many of the zones hold one AGV at most
    passages: tuple[Passage, ...]
    # Per node that has any: the blocks for a single AGV that name it, or that hold every edge to it.
    blocks_at: Mapping[int, tuple[int, ...]]

    @cached_property
    def metres(self) -> Floats:
        """Per edge: what it has room for."""
        return np.maximum(self.lengths, _LEAST_SIZE)

    @property
    def reach(self) -> float:
        """An AGV holds as many of its last edges as are together this long, each with the node at its end."""
        return _NEARLY * self.spacing

    @cached_property
    def most_under(self) -> int:
        """The edges that one AGV can cover. Those with a wait and no length, such as rides, count as one."""
        is_a_stop = np.array([edge.has_wait and not edge.metres for edge in self.plan.edges], bool)[
            self.plan_edges
        ]
        shortest = self.metres[~is_a_stop].min(initial=self.reach)
        return min(ceil(self.reach / shortest) + int(is_a_stop.any()), self.nodes)

    @cached_property
    def is_two_way(self) -> Flags:
        """Per edge: whether another one leads back."""
        return np.isin(self.ends * self.nodes + self.starts, self.starts * self.nodes + self.ends)

    def edge_numbers(self) -> dict[tuple[int, int], int]:
        """By the nodes at their ends."""
        return {
            ends: edge for edge, ends in enumerate(zip(self.starts.tolist(), self.ends.tolist(), strict=True))
        }


def _aisle(edge: PlanEdge) -> tuple[str, str]:
    """Both directions of a single track have the same zones."""
    if edge.is_double or edge.start < edge.end:
        return edge.start, edge.end
    return edge.end, edge.start


def _pieces(plan: FloorPlan, spacing: float) -> dict[tuple[str, str], int]:
    """By aisle. Each is for a whole AGV. To pass another, an AGV needs a zone between the two ends."""
    pieces: dict[tuple[str, str], int] = {}
    for edge in plan.edges:
        count = 1 if plan.is_opentcs else floor(edge.metres / (_NEARLY * spacing))
        count = max(count, 1 + edge.is_double)
        pieces[_aisle(edge)] = min(pieces.get(_aisle(edge), count), count)
    return pieces


def _ways(edges: Sequence[tuple[int, int]]) -> list[int]:
    """For the edges of one block. One leads the same way as the next, unless the block branches between them."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for start, end in edges:
        neighbours[start].add(end)
        neighbours[end].add(start)
    way_of: dict[tuple[int, int], int] = {}
    for way, first in enumerate(edges):
        pending = [first]
        while pending:
            start, end = edge = pending.pop()
            if edge in way_of:
                continue
            way_of[edge] = way
            if len(neighbours[end]) == 2:
                pending += [(end, onward) for onward in neighbours[end] - {start}]
            if len(neighbours[start]) == 2:
                pending += [(before, start) for before in neighbours[start] - {end}]
    return [way_of[edge] for edge in edges]


def _members(
    plan: FloorPlan, blocks: Sequence[Block], edges: Sequence[tuple[int, int, int]]
) -> Iterator[tuple[set[int], set[int]]]:
    """Per block: the edges on which an AGV claims it, and the nodes to which there are no others.

    Each of `edges` is its start, its end and the plan's edge.
    """
    by_name, into, by_aisle = defaultdict(set), defaultdict(set), defaultdict(set)
    for e, (_, end, plan_edge) in enumerate(edges):
        edge = plan.edges[plan_edge]
        by_name[edge.name].add(e)
        by_aisle[edge.start].add((edge.end, e))
        into[end].add(e)
    for block in blocks:
        named = set(block.nodes)
        members = {e for name in block.edges for e in by_name[name]}
        members |= {e for name in named for e in into[plan.numbers[name]]}
        members |= {e for name in named for end, e in by_aisle[name] if end in named}  # a split edge whole
        yield members, {end for end in {edges[e][1] for e in members} if into[end] <= members}


def _blocks(
    plan: FloorPlan, first_zone: int, edges: Sequence[tuple[int, int, int]]
) -> tuple[list[str], list[Passage], dict[int, tuple[int, ...]]]:
    """Their names, and `Zones.passages` and `Zones.blocks_at`."""
    blocks, passages = sorted(plan.blocks, key=lambda block: not block.is_single), []
    blocks_at: dict[int, tuple[int, ...]] = {}
    for zone, (block, (members, nodes)) in enumerate(
        zip(blocks, _members(plan, blocks, edges), strict=True), first_zone
    ):
        ways = _ways([edges[e][:2] for e in sorted(members)])
        passages += [Passage(e, zone, way) for e, way in zip(sorted(members), ways, strict=True)]
        for node in nodes if block.is_single else ():
            blocks_at[node] = (*blocks_at.get(node, ()), zone)
    return [block.name for block in blocks], sorted(passages), blocks_at


@lru_cache(maxsize=4)  # every variant of a plant asks
def zones_of(plan: FloorPlan, spacing: float | None) -> Zones:
    """Raises `LimitError` where there would be too many."""
    spacing = spacing or plan.vehicle_length or USUAL_SPACING
    pieces = _pieces(plan, spacing)
    added = sum(pieces.values()) - len(pieces)
    remedy = f"{'Raise spacing' if added else 'Leave out parts of the plan'}, or pass --no-traffic."
    fields.check_count("zones", len(plan.nodes) + added + len(plan.blocks), fields.MAX_ZONES, remedy)

    names, number = list(plan.nodes), plan.numbers
    chains: dict[tuple[str, str], list[int]] = {}
    for (first, last), count in pieces.items():
        chain = [number[first], *range(len(names), len(names) + count - 1), number[last]]
        chains[first, last] = chain
        chains.setdefault((last, first), chain[::-1])
        names += [f"{first} to {last}, {piece}/{count}" for piece in range(1, count)]

    edges = sorted(
        (start, end, plan_edge)
        for plan_edge, edge in enumerate(plan.edges)
        for start, end in pairwise(chains[edge.start, edge.end])
    )
    blocks, passages, blocks_at = _blocks(plan, len(names), edges)
    return Zones(
        plan=plan,
        spacing=spacing,
        names=(*names, *blocks),
        nodes=len(names),
        exclusive=len(names) + sum(block.is_single for block in plan.blocks),
        passages=tuple(passages),
        blocks_at=blocks_at,
        **_sizes(plan, edges, _LEAST_SIZE),
    )
