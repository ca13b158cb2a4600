"""Why no AGV deadlocks, and none starves.

Every step of every route has a *turn*. If the AGVs made their steps one at a time in that order, and each went into a
bay at the end of its route, no step would find its zones taken. So the earliest step can always be made.

- A route that begins in a bay gets the last turns.
- An AGV whose turn is the earliest at each zone of its next step may go there.
- Any other AGV may go if a *rehearsal* shows that it could still reach its bay, as could all that must make way for
  it, while the rest stand still. Their steps then get the first turns, in the order of that rehearsal.

Only a rehearsal lets one AGV overtake another, and none overtakes an AGV at a zone that is kept for it.
"""

import numpy as np

from lpagv.records import NONE
from lpagv.simulation.traffic.holding import held_step, leads_into, metres_of, passages_of
from lpagv.simulation.traffic.records import NO_AGVS, Floor

_NEVER = 1 << 62  # a turn after all others


def bit_of(a: int) -> np.uint64:
    return np.uint64(1) << np.uint64(a % 64)


def take_last_turns(floor: Floor, a: int) -> None:
    control, driver = floor.control[0], floor.drivers[a]
    for s in range(driver.step, driver.end_step):
        control.last_turn += 1
        floor.steps[s].turn = control.last_turn


def _first_turn_in(floor: Floor, a: int, block: int) -> int:
    """Of the steps of other AGVs."""
    first = _NEVER
    for member in range(floor.zones[block].first_member, floor.zones[block].end_member):
        s = floor.zones[floor.members[member]].first_step
        while s != NONE:
            step = floor.steps[s]
            if step.agv != a and step.turn < first and leads_into(floor, step.node, step.edge, block):
                first = step.turn
            s = step.next_here
    return first


def _first_turn(floor: Floor, a: int, node: int, e: int) -> int:
    """Of the steps of other AGVs that need one of this step's zones."""
    first, s = _NEVER, floor.zones[node].first_step
    while s != NONE:
        if floor.steps[s].agv != a:
            first = min(first, floor.steps[s].turn)
        s = floor.steps[s].next_here
    first_passage, end_passage = passages_of(floor, node, e)
    for p in range(first_passage, end_passage):
        first = min(first, _first_turn_in(floor, a, floor.passages[p].zone))
    return first


def has_its_turn(floor: Floor, a: int) -> bool:
    step = floor.steps[floor.drivers[a].step]
    return step.turn < _first_turn(floor, a, step.node, step.edge)


def is_in_the_way(floor: Floor, a: int) -> bool:
    """Whether another AGV's route needs a zone that this one holds."""
    found = False
    for number in range(floor.drivers[a].first_held, floor.drivers[a].end_held):
        step = held_step(floor, a, number)
        found |= _first_turn(floor, a, step.node, step.edge) < _NEVER
    return found


def keep_step(floor: Floor, a: int, keeps: bool) -> None:
    """Keep the zones of its next step for the AGV, as far as no other has them. Or else give those up."""
    step = floor.steps[floor.drivers[a].step]
    first, end = passages_of(floor, step.node, step.edge)
    for p in range(first - 1, end):
        zone = floor.zones[step.node if p < first else floor.passages[p].zone]
        if zone.kept_for in (NONE, a) and not zone.is_shared:
            zone.kept_for = a if keeps else NONE


def _holds_a_kept_zone(floor: Floor, a: int, node: int, e: int) -> bool:
    """Of those of this step, and kept for another AGV."""
    found, (first, end) = False, passages_of(floor, node, e)
    for p in range(first - 1, end):
        zone = floor.zones[node if p < first else floor.passages[p].zone]
        found |= zone.occupant == a and zone.kept_for not in (NONE, a)
    return found


def stays_in_a_kept_zone(floor: Floor, a: int) -> bool:
    """Whether its new route goes on using a zone that is kept for another. On trips that short, it never frees it."""
    driver = floor.drivers[a]
    found = driver.step == driver.end_step and _holds_a_kept_zone(floor, a, driver.node, NONE)
    for s in range(driver.step, driver.end_step):
        found |= _holds_a_kept_zone(floor, a, floor.steps[s].node, floor.steps[s].edge)
    return found


def _occupy(floor: Floor, node: int, e: int, occupant: int) -> None:
    floor.zones[node].occupant = occupant
    first, end = passages_of(floor, node, e)
    for p in range(first, end):
        block = floor.zones[floor.passages[p].zone]
        if not block.is_shared:
            block.occupant = occupant


def occupy_held(floor: Floor, a: int, occupant: int) -> None:
    """Note the AGV, or NONE, in the zones that it will still hold when its present move ends."""
    driver = floor.drivers[a]
    for number in range(max(driver.first_kept, driver.first_held), driver.end_held):
        step = held_step(floor, a, number)
        _occupy(floor, step.node, step.edge, occupant)


def _occupy_rehearsed(floor: Floor, a: int, occupant: int) -> None:
    """The same for where it is in the rehearsal. Until it is a length past them, it keeps all zones that it holds."""
    driver, covered = floor.drivers[a], 0.0
    if driver.is_off:
        return
    s = driver.rehearsed_step
    while s > driver.step and covered < floor.control[0].reach:
        s -= 1
        _occupy(floor, floor.steps[s].node, floor.steps[s].edge, occupant)
        covered += metres_of(floor, floor.steps[s].edge)
    if covered < floor.control[0].reach:
        occupy_held(floor, a, occupant)


def _give_part(floor: Floor, a: int) -> None:
    control, driver = floor.control[0], floor.drivers[a]
    if not driver.has_part:
        driver.has_part, driver.is_off, driver.rehearsed_step = True, False, driver.step
        floor.cast[control.cast] = a
        control.cast += 1


def _other_in(floor: Floor, a: int, z: int) -> int:
    """The AGV that occupies the zone, or for which it is kept and that has not come by. NONE if there is no other."""
    zone = floor.zones[z]
    if zone.occupant != NONE or zone.kept_for in (NONE, a):
        return NONE if zone.occupant == a else zone.occupant
    keeper = floor.drivers[zone.kept_for]
    if keeper.has_part and keeper.rehearsed_step > keeper.step:
        return NONE
    return zone.kept_for


def in_the_way(floor: Floor, a: int, s: int) -> int:
    """The same for any zone of a step."""
    step = floor.steps[s]
    other = _other_in(floor, a, step.node)
    if len(floor.passages):
        p, end = passages_of(floor, step.node, step.edge)
        while other == NONE and p < end:
            other, p = _other_in(floor, a, floor.passages[p].zone), p + 1
    return other


def _first_blocked_step(floor: Floor, a: int) -> int:
    """Or the end of the route, where that is clear."""
    driver = floor.drivers[a]
    s = driver.rehearsed_step
    while s < driver.end_step and in_the_way(floor, a, s) == NONE:
        s += 1
    return s


def _rehearse_steps(floor: Floor, a: int, end_step: int) -> None:
    """Move the AGV on, and into its bay where that ends its route."""
    control, driver = floor.control[0], floor.drivers[a]
    for s in range(driver.rehearsed_step, end_step):
        control.rehearsed_moves += 1
        floor.steps[s].rehearsed_turn = control.rehearsed_moves
    _occupy_rehearsed(floor, a, NONE)
    driver.rehearsed_step, driver.is_off = end_step, end_step == driver.end_step
    _occupy_rehearsed(floor, a, a)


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
        other = in_the_way(floor, a, s)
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
        _occupy_rehearsed(floor, floor.cast[part], NONE)
    for part in range(control.cast):
        a = floor.cast[part]
        driver, agvs = floor.drivers[a], agvs | bit_of(a)
        driver.has_part = driver.is_waiting = False
        occupy_held(floor, a, a)
        if has_succeeded:
            for s in range(driver.step, driver.end_step):
                floor.steps[s].turn = control.first_turn + floor.steps[s].rehearsed_turn
    return agvs


def rehearse(floor: Floor, a: int, steps_first: bool) -> bool:
    """Whether the AGV can go first: from where it stands, or after its next step, whose zones must be free."""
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
