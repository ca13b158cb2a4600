"""From a network to the floor that a run starts with, and from that to its totals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain, cycle, groupby, islice
from math import inf

import numpy as np

from lpagv.arrays import Floats
from lpagv.plant.network import Network, ResolvedFloor
from lpagv.records import NONE, column, copied, packed, zeroed
from lpagv.simulation.state.records import Match
from lpagv.simulation.traffic.goals import Goals
from lpagv.simulation.traffic.records import (
    FETCH,
    Control,
    Driver,
    Edge,
    Floor,
    HeldStep,
    Passage,
    Stand,
    Step,
    Zone,
)

_PATIENCE = 8  # in the plant's longest loaded trips. With much less, a crowded floor carries less
_FORESIGHT = 0.3  # in its mean loaded trips
_TOTALS = ("blocked_loaded", "blocked_empty", "detours", "behind_idle", "strandings")
_MORE_HELD = 4  # than the steps under an AGV: two ahead, one behind at a dock, and one that it is leaving


def _edges(floor: ResolvedFloor, availability: float) -> list[Edge]:
    loaded, empty = floor.loaded_times * availability, floor.empty_times * availability
    zones, numbers = floor.zones, floor.zones.edge_numbers()
    passages = np.searchsorted([passage.edge for passage in zones.passages], np.arange(len(numbers) + 1))
    loaded_costs, empty_costs = zones.costs(loaded), zones.costs(empty)
    return [
        Edge(
            start=start,
            end=end,
            reverse=numbers.get((end, start), NONE),
            metres=zones.metres[e],
            loaded_time=loaded[e],
            empty_time=empty[e],
            loaded_cost=loaded_costs[e],
            empty_cost=empty_costs[e],
            first_passage=passages[e],
            end_passage=passages[e + 1],
        )
        for (start, end), e in numbers.items()
    ]


def _zones(floor: ResolvedFloor) -> tuple[list[Zone], list[Passage], list[int]]:
    """With `Floor.passages` and `Floor.members`."""
    zones, members = floor.zones, list[int]()
    edges = np.searchsorted(zones.starts, np.arange(len(zones.names) + 1))
    records = [
        Zone(first_edge=edges[z], end_edge=edges[z + 1], is_shared=z >= zones.exclusive)
        for z in range(len(zones.names))
    ]
    passages = [Passage(zone=passage.zone, way=passage.way) for passage in zones.passages]
    for node, blocks in zones.blocks_at.items():
        records[node].first_passage, records[node].end_passage = len(passages), len(passages) + len(blocks)
        passages += [Passage(zone=block, way=NONE) for block in blocks]
    nodes_of: dict[int, set[int]] = defaultdict(set)
    for passage in zones.passages:
        nodes_of[passage.zone].add(zones.ends[passage.edge])
    for block, nodes in nodes_of.items():
        if block < zones.exclusive:
            records[block].first_member, records[block].end_member = len(members), len(members) + len(nodes)
            members += sorted(nodes)
    for node in floor.parking:
        records[node].is_for_parking = floor.parks and not floor.is_opentcs
    return records, passages, members


def _other_starts(goals: Goals) -> Iterator[int]:
    """The docks, and then the nodes from which an AGV needs no way that is not driven anyway."""
    network, floor = goals.network, goals.floor
    yield from floor.all_docks if not network.round else floor.nodes_of(network.start)
    wanted = [goals.of_places[network.start, FETCH]] if network.round else goals.of_empty_agvs
    for node in np.unique(floor.zones.ends[list(goals.used_edges)]).tolist():
        has_ways = np.isfinite(goals.costs[wanted, node]).all()
        if has_ways and goals.edges_between([node], wanted) <= goals.used_edges:
            yield node


def _starts(goals: Goals) -> Iterator[Driver]:
    """AGVs on the parking points, and under openTCS control on other points that are free."""
    floor, taken = goals.floor, set[int]()
    if not floor.is_opentcs:
        yield from (Driver(node=node, is_parking=True, parking=node) for node in floor.parking if floor.parks)
        return
    for node in chain(floor.parking, _other_starts(goals)):
        if taken.isdisjoint(zones := (node, *floor.zones.blocks_at.get(node, ()))):
            taken.update(zones)
            is_parking = floor.parks and node in floor.parking
            yield Driver(
                node=node, is_on_track=True, is_parking=is_parking, parking=node if is_parking else NONE
            )


def _half_a_break(network: Network) -> float:
    """Of the shortest time in which no loads come."""
    breaks = [end - begin for begin, end in network.replay.log.closed] if network.replay else []
    if day := network.day:
        breaks += [day.period * len(list(same)) for is_open, same in groupby(day.paces, bool) if not is_open]
    return min(breaks, default=inf) / 2


def _docks_alone(network: Network, control: Control) -> Floor:
    stands, no_numbers, no_table = [Stand() for _ in network.places], np.zeros(0, np.int64), np.zeros((0, 0))
    for z, (place, _) in enumerate(network.docks):
        stands[place].dock_zone = z
    return Floor(
        control=packed(Control, [control]),
        zones=packed(Zone, [Zone(room=docks) for _, docks in network.docks]),
        edges=zeroed(Edge, 0),
        drivers=packed(Driver, [Driver() for _ in range(network.agvs)]),
        steps=zeroed(Step, 0),
        held=zeroed(HeldStep, 0),
        stands=packed(Stand, stands),
        bay_times=np.zeros((len(stands), network.agvs + 1)),
        frontier=zeroed(Match, 0),
        cast=np.zeros(network.agvs, np.int64),
        chain=np.zeros(network.agvs, np.int64),
        passages=zeroed(Passage, 0),
        members=no_numbers,
        parking=no_numbers,
        parking_goals=no_numbers,
        goals=no_table.astype(np.int64),
        costs=no_table,
        quickest=no_table,
        ways=no_table.astype(np.int64),
    )


@lru_cache(maxsize=1)  # as for the plant
def empty_floor(network: Network) -> Floor | None:
    """Before the first event. AGVs that have no point to start on are in bays. None where AGVs never wait."""
    if not network.has_zones:
        return None
    control, agvs = Control(availability=network.availability), network.agvs
    plain = _docks_alone(network, control)
    if not (floor := network.floor):
        return plain
    trips, goals = [flow.loaded_time for flow in network.flows], Goals.of(network, floor)
    control = replace(
        control,
        has_track=True,
        is_opentcs=floor.is_opentcs,
        dispatches=floor.is_opentcs or floor.parks,
        reach=floor.zones.reach,
        most_under=floor.zones.most_under,
        held_room=1 << (floor.zones.most_under + _MORE_HELD).bit_length(),
        half_a_break=_half_a_break(network),
        patience=_PATIENCE * max(trips),
        foresight=_FORESIGHT * float(np.mean(trips)),
    )
    (zones, passages, members), drivers = _zones(floor), list(islice(_starts(goals), agvs))
    for a, driver in enumerate(drivers):
        zones[driver.node].parked = a if driver.is_parking else NONE
    plain.stands[network.start].in_bays = agvs - len(drivers)
    in_bays = islice(cycle(floor.loading[network.start]), agvs - len(drivers))
    drivers += [Driver(node=node, bay=network.start) for node in in_bays]
    return plain._replace(
        control=packed(Control, [control]),
        zones=packed(Zone, zones),
        edges=packed(Edge, _edges(floor, network.availability)),
        drivers=packed(Driver, drivers),
        steps=zeroed(Step, 0 if floor.is_opentcs else 2 * agvs * floor.zones.nodes),
        held=zeroed(HeldStep, agvs * control.held_room),
        frontier=zeroed(Match, len(floor.zones.starts) + 1),
        passages=packed(Passage, passages),
        members=np.array(members, np.int64),
        parking=np.array(floor.parking, np.int64),
        parking_goals=goals.of_parking,
        goals=goals.of_places,
        costs=goals.costs,
        quickest=goals.quickest,
        ways=goals.ways,
    )


def fresh_floor(empty: Floor) -> Floor:
    """A copy for one run. Its steps cost nothing until they are written."""
    return empty._replace(
        control=copied(empty.control),
        zones=copied(empty.zones),
        edges=copied(empty.edges),
        drivers=copied(empty.drivers),
        steps=zeroed(Step, len(empty.steps)),
        held=copied(empty.held),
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
        **{name: column(floor.control, name)[0] for name in _TOTALS},
    }
