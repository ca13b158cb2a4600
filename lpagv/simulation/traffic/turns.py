"""Why no AGV deadlocks, and none starves.

Every step of every route has a *turn*. If the AGVs made their steps one at a time in that order, and each went into a
bay at the end of its route, no step would find its node taken. So the earliest step can always be made.

- A route that begins in a bay gets the last turns.
- An AGV whose turn is the earliest at its next node may go there.
- Any other AGV may go if a *rehearsal* shows that it could still reach its bay, as could all that must make way for
  it, while the rest stand still. Their steps then get the first turns, in the order of that rehearsal.

Only a rehearsal lets one AGV overtake another, and none overtakes an AGV at the node that is kept for it.
"""

import numpy as np

from lpagv.records import NONE
from lpagv.simulation.traffic.records import NO_AGVS, Floor


def bit_of(a: int) -> np.uint64:
    return np.uint64(1) << np.uint64(a % 64)


def take_last_turns(floor: Floor, a: int) -> None:
    control, driver = floor.control[0], floor.drivers[a]
    for s in range(driver.step, driver.end_step):
        control.last_turn += 1
        floor.steps[s].turn = control.last_turn


def has_its_turn(floor: Floor, a: int) -> bool:
    """Whether its next step is the earliest of all that lead to that node."""
    step = floor.steps[floor.drivers[a].step]
    s = floor.zones[step.node].first_step
    while s != NONE:
        if floor.steps[s].turn < step.turn:
            return False
        s = floor.steps[s].next_here
    return True


def _give_part(floor: Floor, a: int) -> None:
    control, driver = floor.control[0], floor.drivers[a]
    if not driver.has_part:
        driver.has_part, driver.is_off, driver.rehearsed_step = True, False, driver.step
        driver.rehearsed_node = driver.node if driver.is_on_track else NONE
        floor.cast[control.cast] = a
        control.cast += 1


def _in_the_way(floor: Floor, a: int, node: int) -> int:
    """The AGV that stands on the node, or for which it is kept and that has not come by. NONE if there is none."""
    zone = floor.zones[node]
    if zone.occupant != NONE or zone.kept_for in (NONE, a):
        return zone.occupant
    keeper = floor.drivers[zone.kept_for]
    if keeper.has_part and keeper.rehearsed_step > keeper.step:
        return NONE
    return zone.kept_for


def _first_blocked_step(floor: Floor, a: int) -> int:
    """Or the end of the route, where that is clear."""
    driver = floor.drivers[a]
    s = driver.rehearsed_step
    while s < driver.end_step and _in_the_way(floor, a, floor.steps[s].node) == NONE:
        s += 1
    return s


def _rehearse_steps(floor: Floor, a: int, end_step: int) -> None:
    """Move the AGV on, and into its bay where that ends its route."""
    control, driver = floor.control[0], floor.drivers[a]
    for s in range(driver.rehearsed_step, end_step):
        control.rehearsed_moves += 1
        floor.steps[s].rehearsed_turn = control.rehearsed_moves
    if driver.rehearsed_node != NONE:
        floor.zones[driver.rehearsed_node].occupant = NONE
    driver.rehearsed_step, driver.rehearsed_node, driver.is_off = end_step, NONE, end_step == driver.end_step
    if not driver.is_off:
        driver.rehearsed_node = floor.steps[end_step - 1].node
        floor.zones[driver.rehearsed_node].occupant = a


def meets_nobody(floor: Floor, s: int) -> bool:
    """Whether no route comes the other way along the edge of this step."""
    e = floor.steps[s].edge
    return e == NONE or floor.edges[e].reverse == NONE or floor.edges[floor.edges[e].reverse].routes == 0


def _close_up(floor: Floor, a: int) -> bool:
    """Move the AGV as far as it gets, but not to where it would stand in the way of oncoming ones."""
    for end_step in range(_first_blocked_step(floor, a), floor.drivers[a].rehearsed_step, -1):
        if end_step == floor.drivers[a].end_step or (
            meets_nobody(floor, end_step - 1) and meets_nobody(floor, end_step)
        ):
            _rehearse_steps(floor, a, end_step)
            return True
    return False


def _clear_off(floor: Floor, first: int) -> bool:
    """Get an AGV to its bay, after those that are in its way. AGVs that wait in a circle close up, if they can."""
    chain, length = floor.chain, 1
    chain[0], floor.drivers[first].is_waiting = first, True
    while length:
        a = chain[length - 1]
        driver, s = floor.drivers[a], _first_blocked_step(floor, a)
        if s == driver.end_step:
            _rehearse_steps(floor, a, s)
            driver.is_waiting, length = False, length - 1
            continue
        other = _in_the_way(floor, a, floor.steps[s].node)
        if not floor.drivers[other].is_waiting:
            _give_part(floor, other)
            chain[length], floor.drivers[other].is_waiting, length = other, True, length + 1
            continue
        has_moved = _close_up(floor, a)
        while a != other:
            floor.drivers[a].is_waiting, length = False, length - 1
            a = chain[length - 1]
            has_moved |= _close_up(floor, a)
        if not has_moved:
            return False
    return True


def _end_rehearsal(floor: Floor, has_succeeded: bool) -> np.uint64:
    """Put the AGVs back where they are, with new turns if it has succeeded. Returns which they are."""
    control, agvs = floor.control[0], NO_AGVS
    if has_succeeded:
        control.first_turn -= control.rehearsed_moves + 1
    for part in range(control.cast):
        driver = floor.drivers[floor.cast[part]]
        if driver.rehearsed_node != NONE:
            floor.zones[driver.rehearsed_node].occupant = NONE
    for part in range(control.cast):
        a = floor.cast[part]
        driver, agvs = floor.drivers[a], agvs | bit_of(a)
        driver.has_part = driver.is_waiting = False
        if driver.is_on_track:
            floor.zones[driver.node].occupant = a
        if has_succeeded:
            for s in range(driver.step, driver.end_step):
                floor.steps[s].turn = control.first_turn + floor.steps[s].rehearsed_turn
    return agvs


def rehearse(floor: Floor, a: int, steps_first: bool) -> bool:
    """Whether the AGV can go first: from where it stands, or after its next step, whose node must be free."""
    control, driver = floor.control[0], floor.drivers[a]
    control.cast = control.rehearsed_moves = 0
    _give_part(floor, a)
    if steps_first:
        _rehearse_steps(floor, a, driver.step + 1)
    part, has_succeeded = 0, True
    while has_succeeded and part < control.cast:
        if not floor.drivers[floor.cast[part]].is_off:
            has_succeeded = _clear_off(floor, floor.cast[part])
        part += 1
    agvs = _end_rehearsal(floor, has_succeeded)
    driver.held_back_by = NO_AGVS if has_succeeded else agvs
    return has_succeeded
