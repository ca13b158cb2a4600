"""Which way an AGV takes, by A* search. On empty aisles, it is the plant's usual way.

An edge costs more for each route that comes the other way along it, and much more where the two AGVs would meet there.
It costs a little more for each route through the node at its end. A dock costs its handling for each AGV ahead there.
The weights are those that gave the shortest waits on a two-way grid and on a one-way plant.
"""

from math import inf
from typing import NamedTuple

from lpagv.records import NONE
from lpagv.simulation.traffic.holding import time_on
from lpagv.simulation.traffic.records import Edge, Floor
from lpagv.simulation.traffic.routes import begin_new_route, put_step_first

_ONCOMING, _MEETING, _CROWDING = 0.3, 2.5, 0.1  # of an edge's cost, for each such route
_TOWARDS_THE_GOAL = 1 + 1e-9  # of equally good ways, the search follows one to its end
_CLEARLY_BETTER = 1 - 1e-6  # of a route's cost, which is more than rounding and that factor


def push(floor: Floor, node: int, estimate: float) -> None:
    heap, hole = floor.frontier, floor.control[0].frontier
    floor.control[0].frontier += 1
    while hole and heap[(hole - 1) // 2].key > estimate:
        parent = (hole - 1) // 2
        heap[hole].entrant, heap[hole].key = heap[parent].entrant, heap[parent].key
        hole = parent
    heap[hole].entrant, heap[hole].key = node, estimate


def pop(floor: Floor) -> int:
    """The first node."""
    floor.control[0].frontier -= 1
    heap, size = floor.frontier, floor.control[0].frontier
    first, last, hole = heap[0].entrant, heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += heap[child + 1].key < heap[child].key
        if heap[child].key >= last.key:
            break
        heap[hole].entrant, heap[hole].key = heap[child].entrant, heap[child].key
        hole = child
    heap[hole].entrant, heap[hole].key = last.entrant, last.key
    return first


class Outset(NamedTuple):
    """Of the way that an AGV looks for."""

    now: float
    leaves_at: float
    handling: float  # at its goal


def _meetings(floor: Floor, edge: Edge, time: float, now: float) -> float:
    """With the AGVs that come the other way, for one that is there at that time. Each counts as it is likely."""
    meetings, s = 0.0, floor.zones[edge.start].first_step
    while s != NONE:
        step = floor.steps[s]
        if step.edge == edge.reverse:
            other = floor.drivers[step.agv]
            arrival = max(other.arrives_at, now + floor.steps[other.step].time_left)
            meetings += max(1 - abs(arrival - step.time_left - time) / floor.control[0].foresight, 0.0)
        s = step.next_here
    return meetings


def _cost_of(floor: Floor, edge: Edge, is_loaded: bool, time: float, now: float) -> float:
    factor = 1 + _CROWDING * floor.zones[edge.end].routes
    if edge.reverse != NONE and floor.edges[edge.reverse].routes:
        factor += _ONCOMING * floor.edges[edge.reverse].routes + _MEETING * _meetings(floor, edge, time, now)
    return factor * (edge.loaded_cost if is_loaded else edge.empty_cost)


def cost_to_beat(floor: Floor, a: int, outset: Outset) -> float:
    """For another way to be worth the change. The AGV's route must have steps, and be withdrawn."""
    driver, cost, time = floor.drivers[a], 0.0, outset.leaves_at
    for s in range(driver.step, driver.end_step):
        edge = floor.edges[floor.steps[s].edge]
        cost += _cost_of(floor, edge, driver.is_loaded, time, outset.now)
        time += time_on(edge, driver.is_loaded)
    return _CLEARLY_BETTER * (
        cost + outset.handling * floor.zones[floor.steps[driver.end_step - 1].node].ending
    )


def _reach(floor: Floor, node: int, e: int, cost: float, time: float, ahead: float) -> None:
    """Note a way to this node, if it is the best so far. `ahead` is the estimate for the rest of the way."""
    zone, search = floor.zones[node], floor.control[0].searches
    if zone.found_in != search or cost < zone.cost:
        zone.found_in, zone.found_by, zone.cost, zone.time = search, e, cost, time
        push(floor, node, cost + ahead)


def _search(floor: Floor, a: int, outset: Outset, least: float) -> int:
    """The last node of the best way that costs less than that, or NONE. `found_by` leads back from there."""
    control, driver, best = floor.control[0], floor.drivers[a], NONE
    control.searches, control.frontier = control.searches + 1, 0
    _reach(floor, driver.node, NONE, 0.0, outset.leaves_at, 0.0)
    while control.frontier and floor.frontier[0].key < least:
        node = pop(floor)
        zone = floor.zones[node]
        if zone.settled_in == control.searches:
            continue
        zone.settled_in = control.searches
        if floor.costs[driver.goal, node] == 0:
            at_the_dock = 0.0 if node == driver.node else outset.handling * zone.ending
            if zone.cost + at_the_dock < least:
                best, least = node, zone.cost + at_the_dock
        for e in range(zone.first_edge, zone.end_edge):
            edge = floor.edges[e]
            there = floor.zones[edge.end]
            if there.settled_in != control.searches and not (
                there.is_for_parking and floor.costs[driver.goal, edge.end]
            ):
                cost = zone.cost + _cost_of(floor, edge, driver.is_loaded, zone.time, outset.now)
                ahead = _TOWARDS_THE_GOAL * floor.costs[driver.goal, edge.end]
                if cost + ahead < least:
                    _reach(floor, edge.end, e, cost, zone.time + time_on(edge, driver.is_loaded), ahead)
    return best


def find_route(floor: Floor, a: int, outset: Outset, most: float) -> float:
    """Give the AGV a new route to its goal, which is not yet announced, and return its time.

    That is infinite where no way costs less than `most`. The AGV then keeps the route that it has.
    """
    driver, node, time = floor.drivers[a], _search(floor, a, outset, most), 0.0
    if node == NONE:
        return inf
    begin_new_route(floor, a)
    while node != driver.node:
        e = floor.zones[node].found_by
        time += time_on(floor.edges[e], driver.is_loaded)
        put_step_first(floor, a, node, e, time)
        node = floor.edges[e].start
    return time
