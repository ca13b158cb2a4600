"""The router and the scheduler of an openTCS kernel. Nothing here prevents a deadlock.

An AGV takes the best way on empty aisles, so `Floor.ways` is all its route. It asks for one step at a time, also while
it drives, and holds up to two that it has not finished.

The kernel tries the refused requests again after whatever frees a zone. The next request of the AGV that freed it is
made by then, and so comes before them all.
"""

from math import inf

from lpagv.records import NONE
from lpagv.simulation.state.records import Plant
from lpagv.simulation.traffic.holding import (
    book_wait,
    claim_step,
    closed_zone,
    drive_step,
    edge_of,
    first_under,
    free_steps,
    give_up_parking,
    halt,
    held_step,
    join_queue,
    note_detour,
    state_of,
    wait_for,
)
from lpagv.simulation.traffic.records import MOVES, QUEUES, STANDS, Floor

_MOST_AHEAD = 2


def _state_for_new_goal(floor: Floor, a: int) -> int:
    """After a stop, an AGV may leave any way. One that is under way stops and turns, where it cannot drive on."""
    driver = floor.drivers[a]
    if driver.stage not in (MOVES, QUEUES) or not driver.is_on_track:
        return driver.node
    state = state_of(floor, a)
    return state if floor.costs[driver.goal, state] < inf else held_step(floor, a, driver.end_held - 1).node


def _next_step(floor: Floor, a: int) -> tuple[int, int]:
    """Its node and its move. The node is NONE where the AGV holds the whole of its route."""
    driver = floor.drivers[a]
    if not driver.is_on_track:
        return driver.node, NONE
    m = floor.ways[driver.goal, driver.state]
    return NONE if m == NONE else floor.moves[m].node, m


def _ask(floor: Floor, a: int, goes_first: bool) -> None:
    driver, node = floor.drivers[a], _next_step(floor, a)[0]
    if node != NONE and driver.ahead < _MOST_AHEAD and not driver.is_asking:
        join_queue(floor, a, node, goes_first)


def _go_on(plant: Plant, floor: Floor, a: int, has_freed: bool) -> bool:
    """For an AGV that stands. Returns False where that is at its goal."""
    driver = floor.drivers[a]
    if driver.ahead:
        drive_step(plant, floor, a, held_step(floor, a, driver.end_held - driver.ahead))
    elif _next_step(floor, a)[0] == NONE:
        book_wait(plant, floor, a, plant.status[0].now)
        driver.stage = STANDS
        return False
    elif driver.stage != QUEUES:
        halt(plant, floor, a)
    _ask(floor, a, has_freed)
    return True


def take_route(plant: Plant, floor: Floor, a: int) -> bool:
    """To the AGV's goal, after the steps that it holds. Returns False where it stands there."""
    driver = floor.drivers[a]
    state = driver.state = _state_for_new_goal(floor, a)
    detour = -floor.quickest[driver.goal, state]
    while floor.ways[driver.goal, state] != NONE:
        move = floor.moves[floor.ways[driver.goal, state]]
        detour += move.time
        state = move.end
    note_detour(floor, a, detour)
    if driver.parking != NONE and not driver.is_parking:
        point = floor.zones[driver.parking]
        if not (point.holders and point.owner == a):
            give_up_parking(floor, a)
    floor.control[0].is_due = True  # what it has asked for may have changed
    if driver.stage != MOVES:
        return _go_on(plant, floor, a, False)
    _ask(floor, a, False)
    return True


def may_step(plant: Plant, floor: Floor, a: int) -> bool:
    """Of an AGV in the queue. One that has got another route meanwhile may need no further step."""
    node, m = _next_step(floor, a)
    refused = NONE if node == NONE else closed_zone(floor, a, node, edge_of(floor, m))
    if refused != NONE:
        wait_for(plant, floor, a, refused)
    return refused == NONE


def take_step(plant: Plant, floor: Floor, a: int) -> None:
    driver = floor.drivers[a]
    node, m = _next_step(floor, a)
    if node != NONE:
        claim_step(plant, floor, a, node, m)
        driver.ahead, driver.state = driver.ahead + 1, node if m == NONE else floor.moves[m].end
        if driver.stage != MOVES:
            drive_step(plant, floor, a, held_step(floor, a, driver.end_held - 1))
        _ask(floor, a, False)


def free_behind(plant: Plant, floor: Floor, a: int) -> None:
    """All that the AGV does not cover, at the last node that it has reached."""
    driver = floor.drivers[a]
    reached = driver.end_held - driver.ahead - 1
    if reached > driver.first_held:
        free_steps(plant, floor, a, first_under(floor, a, reached))


def end_step(plant: Plant, floor: Floor, a: int) -> bool:
    """Returns whether the AGV goes on. At a dock, the step before stays held until its work there is done."""
    driver = floor.drivers[a]
    driver.ahead -= 1
    if driver.ahead or driver.is_parking or _next_step(floor, a)[0] != NONE:
        free_behind(plant, floor, a)
    return _go_on(plant, floor, a, True)
