"""Where AGVs drive to on a floor, and the best ways there on empty aisles."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.motion import Moves
from lpagv.plant.network import Network, ResolvedFloor
from lpagv.records import NONE
from lpagv.simulation.traffic.records import DELIVER, FETCH, FETCH_LOADED, GOAL_KINDS


def _first_moves(moves: Moves, move_costs: Floats, costs: Floats) -> Ints:
    """Per state: the move with which its best way to one goal begins. NONE at the goal, or with no way."""
    firsts = np.full(len(costs), NONE)
    order = np.lexsort((move_costs + costs[moves.ends], moves.starts))
    states, positions = np.unique(moves.starts[order], return_index=True)
    firsts[states] = order[positions]
    return np.where((costs > 0) & np.isfinite(costs), firsts, NONE)


def _padded(rows: Sequence[Floats | Ints], width: int, filler: float) -> Any:
    table = np.full((len(rows), width), filler)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


@dataclass(frozen=True, eq=False)
class Goals:
    """A goal is a row of the last four. Goals that are alike share one."""

    network: Network
    floor: ResolvedFloor
    of_places: Ints  # [place, kind of goal]
    of_parking: Ints  # per parking point, where AGVs park
    is_loaded: Ints  # which of the floor's moves lead there
    costs: Floats  # [goal, state]
    quickest: Floats
    ways: Ints  # those among them

    @classmethod
    def of(cls, network: Network, floor: ResolvedFloor) -> "Goals":
        of_places = np.zeros((len(network.places), len(GOAL_KINDS)), dtype=np.int64)
        rows: dict[tuple[tuple[int, ...], bool], int] = {}  # by the nodes, and whether the AGV is loaded
        for place, (loading, unloading) in enumerate(zip(floor.loading, floor.unloading, strict=True)):
            kinds = {
                FETCH: (loading or unloading, False),
                FETCH_LOADED: (loading or unloading, network.has_tours),
                DELIVER: (unloading or loading, True),
            }
            for kind, goal in kinds.items():
                of_places[place, kind] = rows.setdefault(goal, len(rows))
        of_parking = [rows.setdefault(((node,), False), len(rows)) for node in floor.parking if floor.parks]

        graphs = [(floor.moves[is_loaded], at) for at, is_loaded in rows]
        width, scale = max(len(moves.nodes) for moves in floor.moves[:2]), network.availability
        costs = quickest = [moves.to_nodes(moves.times * scale, at) for moves, at in graphs]
        if floor.zones.plan.by_distance:
            costs = [moves.to_nodes(moves.costs * scale, at) for moves, at in graphs]
        ways = [  # safe control searches for its own
            _first_moves(moves, moves.costs * scale, to_goal)
            for (moves, _), to_goal in zip(graphs, costs, strict=True)
            if floor.is_opentcs
        ]
        return cls(
            network,
            floor,
            of_places,
            np.array(of_parking, np.int64),
            np.array([is_loaded for _, is_loaded in rows], np.int64),
            _padded(costs, width, np.inf),
            _padded(quickest, width, np.inf),
            _padded(ways, width, NONE),
        )

    def edges_between(self, starts: Collection[int], goals: Iterable[int]) -> set[int]:
        """Those of the best ways from these nodes to each of these goals."""
        found = set[int]()
        for goal in set(goals):
            moves, taken = self.floor.moves[self.is_loaded[goal]], set[int]()
            for state in starts:
                while (m := int(self.ways[goal, state])) != NONE and m not in taken:
                    taken.add(m)
                    state = moves.ends[m]
            found |= set(moves.edges[list(taken)].tolist())
        return found

    @property
    def of_empty_agvs(self) -> list[int]:
        return [*self.of_places[list(self.network.goals), FETCH], *self.of_parking]

    @cached_property
    def used_edges(self) -> set[int]:
        """All that an AGV may drive along, where each takes the best way."""
        network, floor = self.network, self.floor
        if network.round:
            legs = [(floor.nodes_of(at), self.of_places[onward]) for at, onward in network.round.legs]
            return set().union(*(self.edges_between(starts, goals) for starts, goals in legs))
        to_park = self.edges_between(floor.all_docks, self.of_parking)
        # An order may reach an AGV anywhere on its way to park.
        starts = {*floor.all_docks, *floor.parking, *floor.zones.ends[list(to_park)]}
        used = to_park | self.edges_between(starts, self.of_places[list(network.goals), FETCH])
        if network.has_tours:
            return used | self.edges_between(floor.all_docks, self.of_places.ravel())
        for place, loading in enumerate(floor.loading):
            destinations = [flow.destination for flow in network.flows if flow.origin == place]
            used |= self.edges_between(loading, self.of_places[destinations, DELIVER])
        return used
