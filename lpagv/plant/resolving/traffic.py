"""The floor of a plant with [traffic], once it is sure that no AGV can get stranded on it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.errors import InputError, shown
from lpagv.plant.floor import Zones, zones_of
from lpagv.plant.network import Network, ResolvedFloor

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario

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
        "types. If each aisle is listed once, pass --two-way."
    )


def _named_nodes(zones: Zones, places: tuple[str, ...]) -> _Nodes:
    """As the plan has them."""
    number = {name: node for node, name in enumerate(zones.plan.nodes)}
    return {
        (place, side): tuple(number[node] for node in names)
        for place, name in enumerate(places)
        for side, names in enumerate(zones.plan.docks.get(name, ((), ())))
    }


@lru_cache(maxsize=4)  # every variant of a plant asks
def _usable_nodes(zones: Zones, places: tuple[str, ...], trips: tuple[_Trip, ...]) -> _Nodes:
    """Without the nodes from which some trip has no way. Raises `InputError` where that leaves a place none."""
    nodes = _named_nodes(zones, places)
    by_goal: dict[tuple[_Side, bool], list[_Trip]] = defaultdict(list)
    for trip in trips:
        by_goal[trip.goal, trip.is_loaded].append(trip)
    before = None
    while nodes != before:  # a node that is dropped may have been the only way to its place
        before = dict(nodes)
        for (goal, is_loaded), to_goal in by_goal.items():
            has_way = np.isfinite(zones.to_nodes(zones.loaded if is_loaded else zones.empty, nodes[goal]))
            for trip in to_goal:
                kept = tuple(node for node in nodes[trip.start] if has_way[node])
                if not kept:
                    raise _refusal(zones, places, trip, nodes[trip.start])
                nodes[trip.start] = kept
    # AGVs never come to a side that starts no trip, such as that for unloading where only loads leave.
    used = {trip.start for trip in trips}
    return {side: nodes[side] if side in used else () for side in nodes}


def on_its_floor(plant: "Scenario", network: Network) -> Network:
    """The network, with its AGVs on the zones of the plant's floor plan."""
    assert plant.traffic and plant.travel
    if (plan := plant.travel.trips.plan) is None:
        raise InputError(
            "traffic: this needs a floor plan, and the plant has only a table of trips. "
            'Name a plan under [travel], as in file = "hall.lif.json", or drop [traffic].'
        )
    zones = zones_of(plan, plant.traffic.spacing)
    nodes = _usable_nodes(zones, network.places, tuple(_trips(network)))
    speed = plant.travel.speed or 1
    floor = ResolvedFloor(
        zones=zones,
        loaded_times=zones.loaded / (speed * plant.pace),
        empty_times=zones.empty / ((plant.travel.empty_speed or speed) * plant.pace),
        loading=tuple(nodes[place, _LOADING] for place in range(len(network.places))),
        unloading=tuple(nodes[place, _UNLOADING] for place in range(len(network.places))),
    )
    return replace(network, floor=floor, docks=())


def traffic_cautions(plant: "Scenario", network: Network) -> Iterator[str]:
    if not (floor := network.floor):
        return
    if plant.traffic_factor < 1:
        yield (
            f"traffic_factor is {plant.traffic_factor:g}, and [traffic] finds the congestion itself, so that is "
            "counted twice. Drop traffic_factor."
        )
    if any(place.docks for place in plant.places):
        yield "docks has no effect with [traffic]. For more docks, give the place more nodes in the floor plan."
    plan = floor.zones.plan
    yield from (block.doubt for block in plan.blocks if block.doubt)
    for name, *sides in zip(network.places, floor.loading, floor.unloading, strict=True):
        for usable, named in zip(sides, plan.docks.get(name, ()), strict=False):
            if usable and (unused := sorted(set(named) - {plan.nodes[node] for node in usable})):
                yield f"traffic: the node {shown(unused[0])} of {shown(name)} is not used: AGVs would strand there."
