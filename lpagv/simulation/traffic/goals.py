"""Where AGVs drive to on a floor, and the best ways there on empty aisles."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.network import Network, ResolvedFloor
from lpagv.records import NONE
from lpagv.simulation.traffic.records import DELIVER, FETCH, FETCH_LOADED, GOAL_KINDS


def _first_edges(floor: ResolvedFloor, edge_costs: Floats, costs: Floats) -> Ints:
    """Per node: the edge with which its best way to one goal begins. NONE at the goal, or with no way."""
    zones, edges = floor.zones, np.full(len(costs), NONE)
    order = np.lexsort((edge_costs + costs[zones.ends], zones.starts))
    nodes, firsts = np.unique(zones.starts[order], return_index=True)
    edges[nodes] = order[firsts]
    return np.where((costs > 0) & np.isfinite(costs), edges, NONE)


@dataclass(frozen=True, eq=False)
class Goals:
    """A goal is a row of the last three. Goals that are alike share one."""

    network: Network
    floor: ResolvedFloor
    of_places: Ints  # [place, kind of goal]
    of_parking: Ints  # per parking point, where AGVs park
    costs: Floats  # [goal, node]
    quickest: Floats
    ways: Ints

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

        zones = floor.zones
        times = floor.empty_times * network.availability, floor.loaded_times * network.availability
        edge_costs = [zones.costs(of_edges) for of_edges in times]
        costs = quickest = np.array([zones.to_nodes(times[is_loaded], at) for at, is_loaded in rows])
        if zones.plan.by_distance:
            costs = np.array([zones.to_nodes(edge_costs[is_loaded], at) for at, is_loaded in rows])
        ways = [  # safe control searches for its own
            _first_edges(floor, edge_costs[is_loaded], costs[row])
            for (_, is_loaded), row in rows.items()
            if floor.is_opentcs
        ]
        return cls(
            network,
            floor,
            of_places,
            np.array(of_parking, np.int64),
            costs,
            quickest,
            np.array(ways, np.int64, ndmin=2),
        )

    def edges_between(self, starts: Collection[int], goals: Iterable[int]) -> set[int]:
        """Those of the best ways from these nodes to each of these goals."""
        ends, found = self.floor.zones.ends, set[int]()
        for goal in set(goals):
            edges = set[int]()
            for node in starts:
                while (e := int(self.ways[goal, node])) != NONE and e not in edges:
                    edges.add(e)
                    node = ends[e]
            found |= edges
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
