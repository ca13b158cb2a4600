"""Which way an AGV takes, by A* search. On empty aisles, it is the plant's usual way.

An edge costs more for each route that comes the other way along it, and much more where the two AGVs would meet there.
It costs a little more for each route through the node at its end. A dock costs its handling for each AGV ahead there.
The weights are those that gave the shortest waits on a two-way grid and on a one-way plant.
Tolls from the zone LP's duals shortened no wait, so there are none.
"""

from math import inf
from typing import NamedTuple

from lpagv.records import NONE
from lpagv.simulation.traffic.records import Edge, Floor, Move
from lpagv.simulation.traffic.routes import begin_new_route, put_step_first

_ONCOMING, _MEETING, _CROWDING = 0.3, 2.5, 0.1  # of an edge's cost, for each such route
_TOWARDS_THE_GOAL = 1 + 1e-9  # of equally good ways, the search follows one to its end
_CLEARLY_BETTER = 1 - 1e-6  # of a route's cost, which is more than rounding and that factor


def push(floor: Floor, state: int, estimate: float) -> None:
    heap, hole = floor.frontier, floor.control[0].frontier
    floor.control[0].frontier += 1
    while hole and heap[(hole - 1) // 2].key > estimate:
        parent = (hole - 1) // 2
        heap[hole].entrant, heap[hole].key = heap[parent].entrant, heap[parent].key
        hole = parent
    heap[hole].entrant, heap[hole].key = state, estimate


def pop(floor: Floor) -> int:
    """The first state."""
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


def _cost_of(floor: Floor, move: Move, time: float, now: float) -> float:
    edge = floor.edges[move.edge]
    factor = 1 + _CROWDING * floor.zones[edge.end].routes
    if edge.reverse != NONE and floor.edges[edge.reverse].routes:
        factor += _ONCOMING * floor.edges[edge.reverse].routes + _MEETING * _meetings(floor, edge, time, now)
    return factor * move.cost


def cost_to_beat(floor: Floor, a: int, outset: Outset) -> float:
    """For another way to be worth the change. The AGV's route must have steps, and be withdrawn."""
    driver, cost, time = floor.drivers[a], 0.0, outset.leaves_at
    for s in range(driver.step, driver.end_step):
        move = floor.moves[floor.steps[s].move]
        cost += _cost_of(floor, move, time, outset.now)
        time += move.time
    return _CLEARLY_BETTER * (
        cost + outset.handling * floor.zones[floor.steps[driver.end_step - 1].node].ending
    )


def _reach(floor: Floor, graph: int, s: int, m: int, cost: float, time: float, ahead: float) -> None:
    """Note a way to this state, if it is the best so far. `ahead` is the estimate for the rest of the way."""
    state, search = floor.states[graph + s], floor.control[0].searches
    if state.found_in != search or cost < state.cost:
        state.found_in, state.found_by, state.cost, state.time = search, m, cost, time
        push(floor, s, cost + ahead)


def _search(floor: Floor, a: int, first: int, outset: Outset, least: float) -> int:
    """The last state of the best way that costs less than that, or NONE. `found_by` leads back from there."""
    control, driver, best = floor.control[0], floor.drivers[a], NONE
    control.searches, control.frontier, graph = control.searches + 1, 0, floor.graphs[driver.goal]
    _reach(floor, graph, first, NONE, 0.0, outset.leaves_at, 0.0)
    while control.frontier and floor.frontier[0].key < least:
        s = pop(floor)
        state = floor.states[graph + s]
        if state.settled_in == control.searches:
            continue
        state.settled_in = control.searches
        if floor.costs[driver.goal, s] == 0:
            at_the_dock = 0.0 if s == first else outset.handling * floor.zones[state.node].ending
            if state.cost + at_the_dock < least:
                best, least = s, state.cost + at_the_dock
        for m in range(state.first_move, state.end_move):
            move = floor.moves[m]
            there = floor.states[graph + move.end]
            if there.settled_in != control.searches and not (
                floor.zones[there.node].is_for_parking and floor.costs[driver.goal, there.node]
            ):
                cost = state.cost + _cost_of(floor, move, state.time, outset.now)
                ahead = _TOWARDS_THE_GOAL * floor.costs[driver.goal, move.end]
                if cost + ahead < least:
                    _reach(floor, graph, move.end, m, cost, state.time + move.time, ahead)
    return best


def find_route(floor: Floor, a: int, first: int, outset: Outset, most: float) -> float:
    """Give the AGV a new route from that state to its goal, which is not yet announced, and return its time.

    That is infinite where no way costs less than `most`. The AGV then keeps the route that it has.
    """
    graph, s, time = floor.graphs[floor.drivers[a].goal], _search(floor, a, first, outset, most), 0.0
    if s == NONE:
        return inf
    begin_new_route(floor, a)
    while s != first:
        state = floor.states[graph + s]
        time += floor.moves[state.found_by].time
        put_step_first(floor, a, state.node, state.found_by, time)
        s = floor.moves[state.found_by].start
    return time
