"""What a plant keeps of its floor plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

Point = tuple[float, float]  # in metres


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
