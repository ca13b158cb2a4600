"""The floor of a plant with traffic, once it is sure that no AGV can get stranded on it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.errors import InputError, shown
from lpagv.plant.floor import FloorPlan, Zones, zones_of
from lpagv.plant.motion import Motion, Moves, moves_on
from lpagv.plant.network import EMPTY, LOADED, Network, ResolvedFloor
from lpagv.plant.parts import SAFE, Traffic

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

STAY, PARK = "stay", "park"  # may stand for the place of idle AGVs
_ROUNDING = 1e-9  # of a way's length
_LOADING, _UNLOADING = range(2)
_Side = tuple[int, int]  # a place, and whether its nodes for loading or those for unloading are meant
_Nodes = dict[_Side, tuple[int, ...]]


class _Trip(NamedTuple):
    """One that an AGV may be sent on. It must have a way from each node of its start."""

    start: _Side
    goal: _Side
    is_loaded: bool


def _trips(network: Network) -> Iterator[_Trip]:
    sides = (_LOADING, _UNLOADING)
    if network.round:
        for (at, onward), side, goal_side in product(network.round.legs, sides, sides):
            for is_loaded, goal in product((False, True), (at, onward)):
                yield _Trip((at, side), (goal, goal_side), is_loaded)
        return
    destinations = sorted({flow.destination for flow in network.flows})
    loading = [(goal, _LOADING) for goal in network.goals]
    unloading = [(destination, _UNLOADING) for destination in destinations]
    yield from (_Trip(start, goal, False) for start, goal in product(loading + unloading, loading))
    if network.has_tours:
        yield from (_Trip(start, goal, True) for start, goal in product(loading + unloading, repeat=2))
    else:
        for flow in network.flows:
            yield _Trip((flow.origin, _LOADING), (flow.destination, _UNLOADING), True)


def _refusal(zones: Zones, places: tuple[str, ...], trip: _Trip, nodes: tuple[int, ...]) -> InputError:
    start, goal = (shown(places[side[0]]) for side in (trip.start, trip.goal))
    return InputError(
        f"traffic: an AGV would be stranded at {start}. From its node {shown(zones.names[nodes[0]])}, there is no "
        f"{'loaded' if trip.is_loaded else 'empty'} way to {goal}. Check one-way edges, locks, loads and vehicle "
        "types. If each aisle is listed once, pass --two-way. Or pass --no-traffic."
    )


def _named_nodes(zones: Zones, places: tuple[str, ...]) -> _Nodes:
    """As the plan has them."""
    return {
        (place, side): tuple(zones.plan.numbers[node] for node in names)
        for place, name in enumerate(places)
        for side, names in enumerate(zones.plan.docks.get(name, ((), ())))
    }


@lru_cache(maxsize=4)  # every variant of a plant asks
def _moves(zones: Zones, motion: Motion, speeds: tuple[float, float], has_tours: bool) -> tuple[Moves, ...]:
    """As `ResolvedFloor.moves`. The speeds are those without a load and with one."""
    plan, times = zones.plan, [zones.empty / speeds[EMPTY], zones.loaded / speeds[LOADED]]
    stops = {*plan.dock_numbers, *(plan.numbers[name] for name in plan.parking)}
    empty = moves_on(zones, times[EMPTY], motion, stops)
    are_alike = np.array_equal(times[EMPTY], times[LOADED])
    moves = [empty, empty if are_alike else moves_on(zones, times[LOADED], motion, stops)]
    if has_tours:
        moves.append(empty if are_alike else moves_on(zones, np.minimum(*times), motion, stops))
        moves.append(moves_on(zones, times[LOADED], motion, stops, via=plan.dock_numbers))
    return tuple(moves)


@lru_cache(maxsize=4)  # as above
def _usable_nodes(
    moves: tuple[Moves, ...], zones: Zones, places: tuple[str, ...], trips: tuple[_Trip, ...]
) -> _Nodes:
    """Without the nodes from which some trip has no way. Raises `InputError` where that leaves a place none."""
    nodes = _named_nodes(zones, places)
    by_goal: dict[tuple[_Side, bool], list[_Trip]] = defaultdict(list)
    for trip in trips:
        by_goal[trip.goal, trip.is_loaded].append(trip)
    before = None
    while nodes != before:  # a node that is dropped may have been the only way to its place
        before = dict(nodes)
        for (goal, is_loaded), to_goal in by_goal.items():
            has_way = np.isfinite(moves[is_loaded].to_nodes(moves[is_loaded].times, nodes[goal]))
            for trip in to_goal:
                kept = tuple(node for node in nodes[trip.start] if has_way[node])
                if not kept:
                    raise _refusal(zones, places, trip, nodes[trip.start])
                nodes[trip.start] = kept
    # AGVs never come to a side that starts no trip, such as that for unloading where only loads leave.
    used = {trip.start for trip in trips}
    return {side: nodes[side] if side in used else () for side in nodes}


def _on_a_best_way(moves: Moves, docks: list[int], parking: list[int]) -> set[int]:
    """Those parking points that lie on one between two docks."""
    from scipy.sparse.csgraph import dijkstra

    states = np.flatnonzero(np.isin(moves.nodes, parking))
    out = dijkstra(moves.graph(moves.costs), indices=docks)[:, states]
    back = np.array([moves.to_nodes(moves.costs, [dock])[[*docks, *states]] for dock in docks])
    best, back = back[:, : len(docks)].T * (1 + _ROUNDING), back[:, len(docks) :]
    return {
        int(moves.nodes[state])
        for s, state in enumerate(states)
        if (np.isfinite(best) & (out[:, [s]] + back[:, s] <= best)).any()
    }


@lru_cache(maxsize=4)  # as above
def _usable_parking(
    moves: tuple[Moves, ...], sides: tuple[tuple[_Side, tuple[int, ...]], ...], control: str
) -> tuple[int, ...]:
    """The parking points that have a way from every dock, and to every place that loads.

    Safe control keeps other AGVs off them. So there, none may lie on a best way between docks, or behind another.
    """
    from scipy.sparse.csgraph import dijkstra

    empty, plan = moves[EMPTY], moves[EMPTY].lanes.plan
    parking = [plan.numbers[name] for name in plan.parking]
    docks = sorted({node for _, nodes in sides for node in nodes})
    if parking and control == SAFE:
        crossed = _on_a_best_way(empty, docks, parking) | _on_a_best_way(moves[LOADED], docks, parking)
        parking = [p for p in parking if p not in crossed]
    if not parking:
        return ()
    is_closed = np.isin(empty.nodes, parking if control == SAFE else [])
    out = dijkstra(empty.graph(np.where(is_closed[empty.starts], np.inf, empty.times)), indices=docks)
    weights = np.where(is_closed[empty.ends], np.inf, empty.times)
    back = [empty.to_nodes(weights, nodes) for (_, side), nodes in sides if nodes and side == _LOADING]
    return tuple(
        p
        for p in parking
        if np.isfinite(out[:, empty.stops_at([p])]).any(axis=1).all() and all(way[p] < np.inf for way in back)
    )


def idle_word(plant: "Scenario") -> str | None:
    """STAY or PARK, where `idle` is one of them and names no place."""
    is_a_place = plant.travel and plant.idle in plant.travel.trips.names
    word = (plant.idle or "").casefold()
    return word if word in (STAY, PARK) and not is_a_place else None


def has_traffic(plant: "Scenario") -> bool:
    """A floor plan brings it, unless a traffic factor stands in for it."""
    if plant.traffic is None:
        return plant.floor_plan is not None and plant.traffic_factor == 1
    return bool(plant.traffic)


def _parks(plant: "Scenario", network: Network, plan: FloorPlan, parking: tuple[int, ...]) -> bool:
    if plant.idle is None:
        return bool(parking) and plan.parks and not plant.round and network.idle is None
    return bool(parking) and idle_word(plant) == PARK


def on_its_floor(plant: "Scenario", network: Network) -> Network:
    """The network, with its AGVs on the zones of the plant's floor plan."""
    assert plant.travel
    if (plan := plant.floor_plan) is None:
        raise InputError(
            "traffic: this needs a floor plan, and the plant has only a table of trips. "
            'Name a plan under [travel], as in file = "hall.lif.json", or drop [traffic].'
        )
    traffic = plant.traffic or Traffic()
    zones, speeds = zones_of(plan, traffic.spacing), plant.travel.speeds(plant.pace)
    control = traffic.control or plan.control
    moves = _moves(zones, motion := plant.travel.motion.at_pace(plant.pace), speeds, network.has_tours)
    nodes = _usable_nodes(moves, zones, network.places, tuple(_trips(network)))
    parking = _usable_parking(moves, tuple(nodes.items()), control)
    floor = ResolvedFloor(
        zones=zones,
        motion=motion,
        moves=moves,
        is_faster_loaded=zones.loaded / speeds[LOADED] <= zones.empty / speeds[EMPTY],
        loading=tuple(nodes[place, _LOADING] for place in range(len(network.places))),
        unloading=tuple(nodes[place, _UNLOADING] for place in range(len(network.places))),
        control=control,
        parking=parking,
        parks=_parks(plant, network, plan, parking),
    )
    return replace(network, floor=floor, docks=())


def traffic_cautions(plant: "Scenario", network: Network) -> Iterator[str]:
    floor = network.floor
    if idle_word(plant) == PARK and not (floor and floor.parking):
        yield "idle: park has no effect without traffic, and parking points that AGVs can reach and leave."
    if not floor:
        return
    if plant.traffic_factor < 1:
        yield (
            f"traffic_factor is {plant.traffic_factor:g}, and [traffic] finds the congestion itself, so that is "
            "counted twice. Drop traffic_factor."
        )
    if any(place.docks for place in plant.places):
        yield "docks has no effect with traffic. For more docks, give the place more nodes in the floor plan."
    plan = floor.zones.plan
    for name, *sides in zip(network.places, floor.loading, floor.unloading, strict=True):
        for usable, named in zip(sides, plan.docks.get(name, ()), strict=False):
            if usable and (unused := sorted(set(named) - {plan.nodes[node] for node in usable})):
                yield f"traffic: the node {shown(unused[0])} of {shown(name)} is not used: AGVs would strand there."
