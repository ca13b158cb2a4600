"""The floor that the AGVs share: its plan as it was read, and in numbers, with its long edges split.

The *zones* are its nodes, then its blocks for a single AGV, and last its blocks for one direction.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from math import ceil, floor, nan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant import fields

if TYPE_CHECKING:
    from scipy import sparse

Point = tuple[float, float]  # in metres

_LEAST_SIZE = 0.001  # metres or seconds of an edge, since a move that takes no time could stop the clock
_NEARLY = 0.99  # of the spacing, which is enough. Points are placed by eye, and chords are shorter than arcs
_USUAL_SPACING = 3.0  # metres, where the plan does not say how long its vehicles are
_TIE_BREAK = 1e-9  # so that of equally short ways the quickest is taken
_NOWHERE = (nan, nan)


class PlanEdge(NamedTuple):
    """The best way from one node straight to another. Its sizes are distances or times, as the plant's trips are."""

    name: str
    start: str
    end: str
    metres: float
    weight: float  # what the shortest way goes by: its length, or a cost that the plan fixes
    loaded: float  # infinite where that is forbidden
    empty: float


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
    blocks: tuple[Block, ...]
    docks: Mapping[str, Docks]  # by place
    by_distance: bool  # AGVs take the shortest way, and not the quickest
    parking: tuple[str, ...] = ()  # nodes
    vehicle_length: float | None = None  # in metres
    is_opentcs: bool = False  # its paths are never split, and its defaults are those of that controller
    unit: float = 1.0  # the metres or seconds in one unit of the plant's trips
    file: Path | None = None
    keys: tuple[tuple[str, object], ...] = ()  # of [travel], with which that file gives this plan again

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Of its nodes, by name. They are those of their zones too."""
        return {name: node for node, name in enumerate(self.nodes)}

    @property
    def positions(self) -> dict[str, Point]:
        """Of the places that have one: that of their first node."""
        nodes = {place: (*docks.loading, *docks.unloading) for place, docks in self.docks.items()}
        return {place: self.points[at[0]] for place, at in nodes.items() if at and at[0] in self.points}


class Passage(NamedTuple):
    """An edge, or the node at its end, lies in a block."""

    edge: int
    zone: int
    way: int  # edges of one block have the same where they lead the same way


@dataclass(frozen=True, eq=False, kw_only=True)
class Zones:
    plan: FloorPlan
    spacing: float  # the metres of track that one AGV takes up
    names: tuple[str, ...]
    nodes: int  # how many of the zones are nodes
    exclusive: int  # and how many hold one AGV at most
    points: Floats  # [node, x or y]; NaN where the plan has none
    # These are per edge, in the order of the nodes that they start at.
    starts: Ints
    ends: Ints
    plan_edges: Ints  # the edge of the plan that it is a piece of
    metres: Floats
    weights: Floats
    loaded: Floats  # in the unit of the plant's trips, and infinite where that is forbidden
    empty: Floats
    passages: tuple[Passage, ...]
    # Per node that has any: the blocks for a single AGV that name it, or that hold every edge to it.
    blocks_at: Mapping[int, tuple[int, ...]]

    @property
    def reach(self) -> float:
        """An AGV holds as many of its last edges as are together this long, each with the node at its end."""
        return _NEARLY * self.spacing

    @property
    def most_under(self) -> int:
        """The edges that one AGV can cover."""
        return min(ceil(self.reach / self.metres.min(initial=self.reach)), self.nodes)

    def costs(self, times: Floats) -> Floats:
        """Per edge, what routes go by, as a time. For the shortest way, that is the weight at the mean speed."""
        usable = np.isfinite(times)
        if not (self.plan.by_distance and usable.any()):
            return times
        return np.asarray(
            self.weights * (times[usable].sum() / self.weights[usable].sum()) + _TIE_BREAK * times
        )

    def graph(self, weights: Floats) -> "sparse.csr_array":
        """[from, to], for SciPy's searches. It lacks the edges whose weight is infinite."""
        from scipy import sparse

        usable = np.isfinite(weights)
        ends = self.starts[usable].astype(np.int32), self.ends[usable].astype(np.int32)
        return sparse.csr_array((weights[usable], ends), shape=(self.nodes, self.nodes))

    def to_nodes(self, weights: Floats, goals: Sequence[int]) -> Floats:
        """Per node: the least sum of weights on a way to any of the goals."""
        from scipy.sparse.csgraph import dijkstra

        return np.asarray(dijkstra(self.graph(weights).T, indices=goals, min_only=True))

    @cached_property
    def is_two_way(self) -> Flags:
        """Per edge: whether another one leads back."""
        return np.isin(self.ends * self.nodes + self.starts, self.starts * self.nodes + self.ends)

    def edge_numbers(self) -> dict[tuple[int, int], int]:
        """By the nodes at their ends."""
        return {
            ends: edge for edge, ends in enumerate(zip(self.starts.tolist(), self.ends.tolist(), strict=True))
        }


def _pieces(plan: FloorPlan, spacing: float) -> dict[tuple[str, str], int]:
    """By the two nodes of an aisle, in sorted order. Both its directions have the same zones, each for a whole AGV."""
    pieces: dict[tuple[str, str], int] = {}
    for edge in plan.edges:
        aisle = min(edge.start, edge.end), max(edge.start, edge.end)
        count = 1 if plan.is_opentcs else max(floor(edge.metres / (_NEARLY * spacing)), 1)
        pieces[aisle] = min(pieces.get(aisle, count), count)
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
    spacing = spacing or plan.vehicle_length or _USUAL_SPACING
    pieces = _pieces(plan, spacing)
    added = sum(pieces.values()) - len(pieces)
    remedy = f"{'Raise spacing' if added else 'Leave out parts of the plan'}, or pass --no-traffic."
    fields.check_count("zones", len(plan.nodes) + added + len(plan.blocks), fields.MAX_ZONES, remedy)

    names, number = list(plan.nodes), plan.numbers
    points = [plan.points.get(name, _NOWHERE) for name in names]
    chains: dict[tuple[str, str], list[int]] = {}
    for (first, last), count in pieces.items():
        chain = [number[first], *range(len(names), len(names) + count - 1), number[last]]
        chains[first, last], chains[last, first] = chain, chain[::-1]
        if count > 1:
            names += [f"{first} to {last}, {piece}/{count}" for piece in range(1, count)]
            points += np.linspace(points[chain[0]], points[chain[-1]], count + 1)[1:-1].tolist()

    edges = sorted(
        (start, end, plan_edge)
        for plan_edge, edge in enumerate(plan.edges)
        for start, end in pairwise(chains[edge.start, edge.end])
    )
    starts, ends, plan_edges = np.array(edges, dtype=np.int64).reshape(-1, 3).T
    whole = np.array([(e.metres, e.weight, e.loaded, e.empty) for e in plan.edges]).reshape(-1, 4)
    metres, weights, loaded, empty = (
        np.maximum(whole, _LEAST_SIZE)[plan_edges].T / np.bincount(plan_edges)[plan_edges]
    )
    blocks, passages, blocks_at = _blocks(plan, len(names), edges)
    return Zones(
        plan=plan,
        spacing=spacing,
        names=(*names, *blocks),
        nodes=len(names),
        exclusive=len(names) + sum(block.is_single for block in plan.blocks),
        points=np.array(points, dtype=float),
        starts=starts,
        ends=ends,
        plan_edges=plan_edges,
        metres=metres,
        weights=weights,
        loaded=loaded / plan.unit,
        empty=empty / plan.unit,
        passages=tuple(passages),
        blocks_at=blocks_at,
    )
