"""Each AGV's route as steps, and at each node and edge the routes that still lead there.

An AGV has room for two routes, so that it can go back to the old one where a new one is not safe.
"""

from lpagv.records import NONE
from lpagv.simulation.traffic.holding import edge_of
from lpagv.simulation.traffic.records import Floor


def _list_step(floor: Floor, s: int) -> None:
    step = floor.steps[s]
    zone = floor.zones[step.node]
    step.next_here, zone.first_step = zone.first_step, s
    zone.routes += 1
    if step.edge != NONE:
        floor.edges[step.edge].routes += 1


def strike_step(floor: Floor, s: int) -> None:
    """It is one to come no more."""
    step = floor.steps[s]
    zone = floor.zones[step.node]
    if zone.first_step == s:
        zone.first_step = step.next_here
    else:
        before = zone.first_step
        while floor.steps[before].next_here != s:
            before = floor.steps[before].next_here
        floor.steps[before].next_here = step.next_here
    zone.routes -= 1
    if step.edge != NONE:
        floor.edges[step.edge].routes -= 1


def end_at(floor: Floor, a: int, node: int) -> None:
    """Note where the AGV will stand in the way, or with NONE that it no longer does."""
    driver = floor.drivers[a]
    if driver.last_node != NONE:
        floor.zones[driver.last_node].ending -= 1
    driver.last_node = node
    if node != NONE:
        floor.zones[node].ending += 1


def announce_route(floor: Floor, a: int) -> None:
    """Let the other AGVs know of it."""
    driver = floor.drivers[a]
    for s in range(driver.step, driver.end_step):
        _list_step(floor, s)
    end_at(floor, a, floor.steps[driver.end_step - 1].node if driver.step < driver.end_step else driver.node)


def withdraw_route(floor: Floor, a: int) -> None:
    """Its steps stay as they are, with their turns."""
    driver = floor.drivers[a]
    for s in range(driver.step, driver.end_step):
        strike_step(floor, s)
    end_at(floor, a, NONE)


def begin_new_route(floor: Floor, a: int) -> None:
    """An empty one, in the room that the present one does not take."""
    driver, room = floor.drivers[a], len(floor.steps) // (2 * len(floor.drivers))
    driver.end_step = (2 * a + 1) * room if driver.end_step != (2 * a + 1) * room else (2 * a + 2) * room
    driver.step = driver.end_step


def put_step_first(floor: Floor, a: int, node: int, m: int, time_left: float) -> None:
    floor.drivers[a].step -= 1
    step = floor.steps[floor.drivers[a].step]
    step.agv, step.node, step.edge, step.move, step.time_left = a, node, edge_of(floor, m), m, time_left


def start_from_bay(floor: Floor, a: int) -> None:
    """The AGV's route, which is announced, then begins with the step onto its node."""
    driver = floor.drivers[a]
    time_left = floor.steps[driver.step].time_left if driver.step < driver.end_step else 0.0
    put_step_first(floor, a, driver.node, NONE, time_left)
    _list_step(floor, driver.step)
