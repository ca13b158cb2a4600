"""The route of a trip. It is chosen once, when the trip begins, by A* search.

On empty aisles it is the plant's usual way. An edge costs more for each route that comes the other way along it, and
for each route that leads through the node at its end. A dock costs its handling for each AGV that is ahead there.
"""

from math import inf

from lpagv.compiled import inner, outlined
from lpagv.records import NONE
from lpagv.simulation.state.agenda import FINAL, set_key
from lpagv.simulation.traffic.records import Edge, Floor

_ONCOMING = 1.0  # of an edge's cost, for each such route
_CROWDING = 0.0
_PASSING_A_DOCK = 0.0
_TOWARDS_THE_GOAL = 1 + 1e-9  # of equally good ways, the search follows one to its end


@inner
def time_on(edge: Edge, is_loaded: bool) -> float:
    return edge.loaded_time if is_loaded else edge.empty_time


@inner
def _cost_of(floor: Floor, edge: Edge, is_loaded: bool, handling: float) -> float:
    oncoming = 0
    if edge.reverse != NONE:
        oncoming = floor.edges[edge.reverse].routes
    zone = floor.zones[edge.end]
    cost = edge.loaded_cost if is_loaded else edge.empty_cost
    return (
        cost * (1 + _ONCOMING * oncoming + _CROWDING * zone.routes) + _PASSING_A_DOCK * handling * zone.ending
    )


@inner
def _reach(floor: Floor, goal: int, node: int, cost: float, e: int) -> None:
    """Note a way to this node, if it is the best so far."""
    zone, search = floor.zones[node], floor.control[0].searches
    estimate = cost + _TOWARDS_THE_GOAL * floor.costs[goal, node]
    if estimate < inf and (zone.found_in != search or cost < zone.cost):
        zone.found_in, zone.cost, zone.found_by = search, cost, e
        set_key(floor.frontier, node, estimate)


@inner
def _search(floor: Floor, a: int, handling: float) -> int:
    """The node of the goal that the best way ends at. `found_by` leads back from there."""
    driver, frontier = floor.drivers[a], floor.frontier
    floor.control[0].searches += 1
    _reach(floor, driver.goal, driver.node, 0.0, NONE)
    best, least = NONE, inf
    while frontier[FINAL].key < inf:
        node, estimate = frontier[FINAL].entrant, frontier[FINAL].key
        set_key(frontier, node, inf)
        if estimate >= least:  # it is only emptied for the next search
            continue
        zone = floor.zones[node]
        if floor.costs[driver.goal, node] == 0:
            if node == driver.node:
                return node
            if zone.cost + handling * zone.ending < least:
                best, least = node, zone.cost + handling * zone.ending
        for e in range(zone.first_edge, zone.end_edge):
            edge = floor.edges[e]
            _reach(
                floor, driver.goal, edge.end, zone.cost + _cost_of(floor, edge, driver.is_loaded, handling), e
            )
    if best == NONE:
        raise IndexError("An AGV was sent where it has no way to.")
    return best


@inner
def _add_step(floor: Floor, a: int, node: int, e: int) -> None:
    """At the front of the AGV's route."""
    driver, zone = floor.drivers[a], floor.zones[node]
    driver.step -= 1
    step = floor.steps[driver.step]
    step.agv, step.node, step.edge, step.next_here = a, node, e, zone.first_step
    zone.first_step = driver.step
    zone.routes += 1
    if e != NONE:
        floor.edges[e].routes += 1


@inner
def start_from_bay(floor: Floor, a: int) -> None:
    """The AGV's route then begins with the step onto its node."""
    _add_step(floor, a, floor.drivers[a].node, NONE)


@inner
def strike_step(floor: Floor, a: int) -> None:
    """The AGV's next step is one to come no more."""
    driver = floor.drivers[a]
    step = floor.steps[driver.step]
    zone = floor.zones[step.node]
    if zone.first_step == driver.step:
        zone.first_step = step.next_here
    else:
        before = zone.first_step
        while floor.steps[before].next_here != driver.step:
            before = floor.steps[before].next_here
        floor.steps[before].next_here = step.next_here
    zone.routes -= 1
    if step.edge != NONE:
        floor.edges[step.edge].routes -= 1
    driver.step += 1


@inner
def end_at(floor: Floor, a: int, node: int) -> None:
    """Note where the AGV will stand in the way, or with NONE that it no longer does."""
    driver = floor.drivers[a]
    if driver.last_node != NONE:
        floor.zones[driver.last_node].ending -= 1
    driver.last_node = node
    if node != NONE:
        floor.zones[node].ending += 1


@outlined
def choose_route(floor: Floor, a: int, handling: float) -> float:
    """From the AGV's node to its goal. Returns by how much that is slower than the quickest way."""
    driver = floor.drivers[a]
    end_at(floor, a, NONE)
    node, time = _search(floor, a, handling), 0.0
    end_at(floor, a, node)
    driver.step = driver.end_step
    while node != driver.node:
        e = floor.zones[node].found_by
        _add_step(floor, a, node, e)
        time += time_on(floor.edges[e], driver.is_loaded)
        node = floor.edges[e].start
    return float(time - floor.quickest[driver.goal, driver.node])
