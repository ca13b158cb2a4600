"""From a network to the floor that a run starts with, and from that to its totals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, cycle, groupby, islice
from math import inf
from typing import TypeVar

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.motion import STARTING, WAITING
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
    Move,
    Passage,
    Stand,
    State,
    Step,
    Zone,
)

_Record = TypeVar("_Record")
_PATIENCE = 8  # in the plant's longest loaded trips. With much less, a crowded floor carries less
_FORESIGHT = 0.3  # in its mean loaded trips
_TOTALS = ("blocked_loaded", "blocked_empty", "detours", "behind_idle", "strandings")
_MORE_HELD = 4  # than the steps under an AGV: two ahead, one behind at a dock, and one that it is leaving


def _edges(floor: ResolvedFloor) -> list[Edge]:
    zones, numbers = floor.zones, floor.zones.edge_numbers()
    passages = np.searchsorted([passage.edge for passage in zones.passages], np.arange(len(numbers) + 1))
    return [
        Edge(
            start=start,
            end=end,
            reverse=numbers.get((end, start), NONE),
            metres=zones.metres[e],
            first_passage=passages[e],
            end_passage=passages[e + 1],
        )
        for (start, end), e in numbers.items()
    ]


def _filled(kind: type[_Record], graphs: Sequence[Mapping[str, Floats | Ints]]) -> Sequence[_Record]:
    """The records of both graphs, from their columns."""
    columns = {name: np.concatenate([graph[name] for graph in graphs]) for name in graphs[0]}
    records = zeroed(kind, len(next(iter(columns.values()))))
    for name, values in columns.items():
        column(records, name)[:] = values
    return records


def _with_graphs(floor: Floor, goals: Goals) -> Floor:
    """That for AGVs with no load, and then that for the others."""
    scale, states, moves = goals.network.availability, [], []
    graphs = goals.floor.moves[:2]
    first_states, first_moves = np.array([0, len(graphs[0].nodes)]), np.array([0, len(graphs[0].times)])
    for graph, first_state, first_move in zip(graphs, first_states, first_moves, strict=True):
        bounds = first_move + np.searchsorted(graph.starts, np.arange(len(graph.nodes) + 1))
        states.append({"node": graph.nodes, "first_move": bounds[:-1], "end_move": bounds[1:]})
        moves.append(
            {
                "graph": np.full(len(graph.times), first_state),
                "start": graph.starts,
                "end": graph.ends,
                "edge": graph.edges,
                "node": graph.nodes[graph.ends],
                "time": graph.times * scale,
                "cost": graph.costs * scale,
                "starting": graph.parts[:, STARTING] * scale,
                "waiting": graph.parts[:, WAITING] * scale,
                "metres": graph.lanes.lengths[graph.edges],
                "first_speed": graph.speeds[graph.starts] / scale,
                "last_speed": graph.speeds[graph.ends] / scale,
                "top_speed": graph.tops / scale,
            }
        )
    ways = goals.ways + first_moves[goals.is_loaded[: len(goals.ways)], None]
    return floor._replace(
        states=_filled(State, states),
        moves=_filled(Move, moves),
        frontier=zeroed(Match, max(len(graph.times) for graph in graphs) + 1),
        parking_goals=goals.of_parking,
        goals=goals.of_places,
        graphs=first_states[goals.is_loaded],
        costs=goals.costs,
        quickest=goals.quickest,
        ways=np.where(goals.ways == NONE, NONE, ways),
    )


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
        states=zeroed(State, 0),
        drivers=packed(Driver, [Driver() for _ in range(network.agvs)]),
        steps=zeroed(Step, 0),
        held=zeroed(HeldStep, 0),
        stands=packed(Stand, stands),
        bay_times=np.zeros((len(stands), network.agvs + 1)),
        frontier=zeroed(Match, 0),
        cast=np.zeros(network.agvs, np.int64),
        chain=np.zeros(network.agvs, np.int64),
        moves=zeroed(Move, 0),
        passages=zeroed(Passage, 0),
        members=no_numbers,
        parking=no_numbers,
        parking_goals=no_numbers,
        goals=no_table.astype(np.int64),
        graphs=no_numbers,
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
        acceleration=floor.motion.acceleration / network.availability**2,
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
    return _with_graphs(plain, goals)._replace(
        control=packed(Control, [control]),
        zones=packed(Zone, zones),
        edges=packed(Edge, _edges(floor)),
        drivers=packed(Driver, drivers),
        steps=zeroed(Step, 0 if floor.is_opentcs else 2 * agvs * goals.costs.shape[1]),
        held=zeroed(HeldStep, agvs * control.held_room),
        passages=packed(Passage, passages),
        members=np.array(members, np.int64),
        parking=np.array(floor.parking, np.int64),
    )


def fresh_floor(empty: Floor) -> Floor:
    """A copy for one run. Its steps cost nothing until they are written."""
    return empty._replace(
        control=copied(empty.control),
        zones=copied(empty.zones),
        edges=copied(empty.edges),
        states=copied(empty.states),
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
