"""From a network to the floor that a run starts with, and from that to its totals."""

from functools import lru_cache

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.network import Network, ResolvedFloor
from lpagv.records import NONE, column, copied, packed, zeroed
from lpagv.simulation.state.records import Match
from lpagv.simulation.traffic.records import (
    DELIVER,
    FETCH,
    FETCH_LOADED,
    GOAL_KINDS,
    Control,
    Driver,
    Edge,
    Floor,
    Passage,
    Stand,
    Step,
    Zone,
)

_PATIENCE = 8  # in the plant's longest loaded trips. With much less, a crowded floor carries less
_FORESIGHT = 0.3  # in its mean loaded trips
_TIE_BREAK = 1e-9  # so that of equally short ways the quickest is taken
LOST_TIMES = ("blocked_loaded", "blocked_empty", "detours")


def _costs(floor: ResolvedFloor, times: Floats) -> Floats:
    """Per edge, as a time. Where AGVs take the shortest way, it is the length at their mean speed."""
    usable, metres = np.isfinite(times), floor.zones.metres
    if not (floor.zones.plan.by_distance and usable.any()):
        return times
    return np.asarray(metres * (times[usable].sum() / metres[usable].sum()) + _TIE_BREAK * times)


def _edges(floor: ResolvedFloor, loaded: Floats, empty: Floats) -> list[Edge]:
    zones, numbers = floor.zones, floor.zones.edge_numbers()
    passages = np.searchsorted([passage.edge for passage in zones.passages], np.arange(len(numbers) + 1))
    loaded_costs, empty_costs = _costs(floor, loaded), _costs(floor, empty)
    return [
        Edge(
            start=start,
            end=end,
            reverse=numbers.get((end, start), NONE),
            loaded_time=loaded[e],
            empty_time=empty[e],
            loaded_cost=loaded_costs[e],
            empty_cost=empty_costs[e],
            first_passage=passages[e],
            end_passage=passages[e + 1],
        )
        for (start, end), e in numbers.items()
    ]


def _zones(floor: ResolvedFloor) -> list[Zone]:
    zones = floor.zones
    edges = np.searchsorted(zones.starts, np.arange(len(zones.names) + 1))
    return [
        Zone(first_edge=edges[z], end_edge=edges[z + 1], is_shared=z >= zones.exclusive)
        for z in range(len(zones.names))
    ]


def _goals(
    network: Network, floor: ResolvedFloor, loaded: Floats, empty: Floats
) -> tuple[Ints, Floats, Floats]:
    """As in `Floor`, with its costs and its quickest times. Goals that are alike share a row."""
    goals = np.zeros((len(network.places), len(GOAL_KINDS)), dtype=np.int64)
    rows: dict[tuple[tuple[int, ...], bool], int] = {}  # by the nodes, and whether the AGV is loaded
    for place, (loading, unloading) in enumerate(zip(floor.loading, floor.unloading, strict=True)):
        kinds = {
            FETCH: (loading or unloading, False),
            FETCH_LOADED: (loading or unloading, network.has_tours),
            DELIVER: (unloading or loading, True),
        }
        for kind, goal in kinds.items():
            goals[place, kind] = rows.setdefault(goal, len(rows))

    def to_goals(with_load: Floats, without: Floats) -> Floats:
        return np.array(
            [floor.zones.to_nodes(with_load if is_loaded else without, at) for at, is_loaded in rows]
        )

    quickest = to_goals(loaded, empty)
    if floor.zones.plan.by_distance:
        return goals, to_goals(_costs(floor, loaded), _costs(floor, empty)), quickest
    return goals, quickest, quickest


@lru_cache(maxsize=1)  # as for the plant
def empty_floor(network: Network) -> Floor | None:
    """Before the first event, with all AGVs in bays. None where AGVs never wait for one another."""
    if not network.has_zones:
        return None
    stands, agvs = [Stand() for _ in network.places], network.agvs
    trips = [flow.loaded_time for flow in network.flows]
    control = Control(
        has_track=bool(network.floor),
        availability=network.availability,
        patience=_PATIENCE * max(trips),
        foresight=_FORESIGHT * float(np.mean(trips)),
    )
    if floor := network.floor:
        loaded, empty = floor.loaded_times * network.availability, floor.empty_times * network.availability
        zones, edges, nodes = _zones(floor), _edges(floor, loaded, empty), floor.zones.nodes
        passages = [Passage(zone=passage.zone, way=passage.way) for passage in floor.zones.passages]
        goals, costs, quickest = _goals(network, floor, loaded, empty)
        first_nodes, stands[network.start].in_bays = floor.loading[network.start], agvs
    else:
        zones, edges, nodes, passages = [Zone(room=docks) for _, docks in network.docks], [], 0, []
        goals, costs, quickest, first_nodes = (
            np.zeros((0, 0), np.int64),
            np.zeros((0, 0)),
            np.zeros((0, 0)),
            (NONE,),
        )
        for z, (place, _) in enumerate(network.docks):
            stands[place].dock_zone = z
    drivers = [Driver(node=first_nodes[a % len(first_nodes)], bay=network.start) for a in range(agvs)]
    return Floor(
        control=packed(Control, [control]),
        zones=packed(Zone, zones),
        edges=packed(Edge, edges),
        drivers=packed(Driver, drivers),
        steps=zeroed(Step, 2 * agvs * nodes),
        stands=packed(Stand, stands),
        bay_times=np.zeros((len(stands), agvs + 1)),
        frontier=zeroed(Match, len(edges) + 1),
        cast=np.zeros(agvs, np.int64),
        chain=np.zeros(agvs, np.int64),
        passages=packed(Passage, passages),
        goals=goals,
        costs=costs,
        quickest=quickest,
    )


def fresh_floor(empty: Floor) -> Floor:
    """A copy for one run. Its steps cost nothing until they are written."""
    return empty._replace(
        control=copied(empty.control),
        zones=copied(empty.zones),
        edges=copied(empty.edges),
        drivers=copied(empty.drivers),
        steps=zeroed(Step, len(empty.steps)),
        stands=copied(empty.stands),
        bay_times=empty.bay_times.copy(),
        frontier=copied(empty.frontier),
        cast=empty.cast.copy(),
        chain=empty.chain.copy(),
    )


def floor_totals(floor: Floor | None) -> dict[str, Floats]:
    """So far, by the names in `Congestion`."""
    if floor is None:
        return {}
    return {
        "use": column(floor.zones, "held_time").copy(),
        "blocking": column(floor.zones, "blocking_time").copy(),
        "in_bays": floor.bay_times.copy(),
        **{name: column(floor.control, name)[0] for name in LOST_TIMES},
    }
