"""The floor that the AGVs share: its plan as it was read, and in numbers, with its long edges split.

The *zones* are its nodes, then its blocks for a single AGV, and last its blocks for one direction.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from math import ceil, nan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant import fields

if TYPE_CHECKING:
    from scipy import sparse

Point = tuple[float, float]  # in metres

_LEAST_SIZE = 0.001  # metres or seconds of an edge, since a move that takes no time could stop the clock
_ROUNDING = 1e-9  # so that an edge as long as the spacing stays whole
_NOWHERE = (nan, nan)


class PlanEdge(NamedTuple):
    """The best way from one node straight to another. Its sizes are distances or times, as the plant's trips are."""

    name: str
    start: str
    end: str
    metres: float
    loaded: float  # infinite where that is forbidden
    empty: float


class Block(NamedTuple):
    """Edges that only one AGV may drive at a time, or only AGVs that go the same way."""

    name: str
    edges: tuple[str, ...]  # their names
    is_single: bool
    doubt: str | None = None  # about it, for a user who asks for traffic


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
    unit: float = 1.0  # the metres or seconds in one unit of the plant's trips
    file: Path | None = None
    keys: tuple[tuple[str, object], ...] = ()  # of [travel], with which that file gives this plan again

    @property
    def positions(self) -> dict[str, Point]:
        """Of the places that have one: that of their first node."""
        nodes = {place: (*docks.loading, *docks.unloading) for place, docks in self.docks.items()}
        return {place: self.points[at[0]] for place, at in nodes.items() if at and at[0] in self.points}


class Passage(NamedTuple):
    """An edge lies in a block."""

    edge: int
    zone: int
    way: int  # edges of one block have the same where they lead the same way


@dataclass(frozen=True, eq=False, kw_only=True)
class Zones:
    plan: FloorPlan
    names: tuple[str, ...]
    nodes: int  # how many of the zones are nodes
    exclusive: int  # and how many hold one AGV at most
    points: Floats  # [node, x or y]; NaN where the plan has none
    # These are per edge, in the order of the nodes that they start at.
    starts: Ints
    ends: Ints
    plan_edges: Ints  # the edge of the plan that it is a piece of
    metres: Floats
    loaded: Floats  # in the unit of the plant's trips, and infinite where that is forbidden
    empty: Floats
    passages: tuple[Passage, ...]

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


def _pieces(plan: FloorPlan, spacing: float | None) -> dict[tuple[str, str], int]:
    """By the two nodes of an aisle, in sorted order. Both its directions have the same zones."""
    pieces: dict[tuple[str, str], int] = defaultdict(int)
    for edge in plan.edges:
        aisle = min(edge.start, edge.end), max(edge.start, edge.end)
        count = ceil(edge.metres / spacing - _ROUNDING) if spacing else 1
        pieces[aisle] = max(pieces[aisle], count, 1)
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


def _passages(
    plan: FloorPlan, first_zone: int, edges: Sequence[tuple[int, int, int]]
) -> tuple[list[str], list[Passage]]:
    """With the names of the blocks. Each of `edges` is its start, its end and the plan's edge."""
    by_name: dict[str, list[int]] = defaultdict(list)
    for number, (_, _, plan_edge) in enumerate(edges):
        by_name[plan.edges[plan_edge].name].append(number)
    blocks, passages = sorted(plan.blocks, key=lambda block: not block.is_single), []
    for zone, block in enumerate(blocks, first_zone):
        members = [number for name in block.edges for number in by_name[name]]
        ways = _ways([edges[number][:2] for number in members])
        passages += [Passage(number, zone, way) for number, way in zip(members, ways, strict=True)]
    return [block.name for block in blocks], sorted(passages)


@lru_cache(maxsize=4)  # every variant of a plant asks
def zones_of(plan: FloorPlan, spacing: float | None) -> Zones:
    """Raises `LimitError` where there would be too many."""
    pieces = _pieces(plan, spacing)
    added = sum(pieces.values()) - len(pieces)
    remedy = "Raise spacing." if added else "Leave out parts of the plan, or size it without [traffic]."
    fields.check_count("zones", len(plan.nodes) + added + len(plan.blocks), fields.MAX_ZONES, remedy)

    names, number = list(plan.nodes), {name: node for node, name in enumerate(plan.nodes)}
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
    whole = np.array([(edge.metres, edge.loaded, edge.empty) for edge in plan.edges]).reshape(-1, 3)
    metres, loaded, empty = np.maximum(whole, _LEAST_SIZE)[plan_edges].T / np.bincount(plan_edges)[plan_edges]
    blocks, passages = _passages(plan, len(names), edges)
    return Zones(
        plan=plan,
        names=(*names, *blocks),
        nodes=len(names),
        exclusive=len(names) + sum(block.is_single for block in plan.blocks),
        points=np.array(points, dtype=float),
        starts=starts,
        ends=ends,
        plan_edges=plan_edges,
        metres=metres,
        loaded=loaded / plan.unit,
        empty=empty / plan.unit,
        passages=tuple(passages),
    )
