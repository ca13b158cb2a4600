"""Safe control. An AGV claims a step just before it drives it, and frees what it has left when it arrives."""

from math import inf

from lpagv.policies.routines.board import PICK_UP
from lpagv.records import NONE
from lpagv.simulation.state.records import Plant
from lpagv.simulation.traffic.holding import (
    claim_step,
    closed_zone,
    drive_step,
    first_under,
    free_steps,
    give_up_parking,
    halt,
    held_step,
    hold_blocks,
    join_queue,
    note_detour,
    state_of,
    step_aside,
    wait_for,
)
from lpagv.simulation.traffic.records import NO_AGVS, STANDS, Floor
from lpagv.simulation.traffic.routes import (
    announce_route,
    end_at,
    start_from_bay,
    strike_step,
    withdraw_route,
)
from lpagv.simulation.traffic.routing import Outset, cost_to_beat, find_route
from lpagv.simulation.traffic.turns import (
    bit_of,
    has_its_turn,
    in_the_way,
    is_in_the_way,
    keep_step,
    meets_nobody,
    occupy_held,
    rehearse,
    stays_in_a_kept_zone,
    take_last_turns,
)

_MOST_CHANGES = 4  # of one trip's route, so that no AGV wanders for ever


def _go_into_bay(plant: Plant, floor: Floor, a: int) -> None:
    occupy_held(floor, a, NONE)
    step_aside(plant, floor, a)
    floor.control[0].stirred |= bit_of(a)


def _outset(plant: Plant, floor: Floor, a: int) -> Outset:
    agv, now = plant.agvs[a], plant.status[0].now
    if floor.drivers[a].is_parking:
        return Outset(now, now, 0.0)
    stop = plant.stops[agv.first_stop]
    if floor.drivers[a].stays_put and stop.action == PICK_UP:
        there = plant.places[plant.flows[stop.flow].destination]
        return Outset(now, now + plant.places[agv.origin].load_time, there.unload_time)
    there = plant.places[agv.destination]
    return Outset(now, now, max(there.load_time, there.unload_time) + there.stop_time)


def take_route(plant: Plant, floor: Floor, a: int) -> None:
    """To the AGV's goal. It keeps its node if that is safe, and else begins from the bay."""
    driver, outset = floor.drivers[a], _outset(plant, floor, a)
    end_at(floor, a, NONE)
    time = find_route(floor, a, driver.node, outset, inf)
    if time == inf:
        raise IndexError("An AGV was sent where it has no way to.")
    announce_route(floor, a)
    note_detour(floor, a, time - floor.quickest[driver.goal, driver.node])
    driver.arrives_at, driver.changes = outset.leaves_at + time, 0
    floor.control[0].stirred |= bit_of(a)
    if is_in_the_way(floor, a):
        if not stays_in_a_kept_zone(floor, a) and rehearse(floor, a, False):
            return
        _go_into_bay(plant, floor, a)
    if not driver.is_on_track:
        start_from_bay(floor, a)
    take_last_turns(floor, a)


def _is_at_a_fork(floor: Floor, a: int) -> bool:
    """Whether the AGV could go on by another edge, besides the one that it came by."""
    driver = floor.drivers[a]
    zone = floor.zones[driver.node]
    could_turn_back = driver.edge != NONE and floor.edges[driver.edge].reverse != NONE
    return zone.end_edge - zone.first_edge > 1 + could_turn_back


def _meets_others(floor: Floor, a: int) -> bool:
    """Whether a route comes the other way along the AGV's own, before its last edge."""
    s, last = floor.drivers[a].step, floor.drivers[a].end_step - 1
    while s < last and meets_nobody(floor, s):
        s += 1
    return s < last


def _change_route(plant: Plant, floor: Floor, a: int) -> bool:
    """If there is a safe one to the AGV's goal. Unless it must turn, that must be better than the one it has."""
    driver = floor.drivers[a]
    step, end_step = driver.step, driver.end_step
    withdraw_route(floor, a)
    outset, state = _outset(plant, floor, a), state_of(floor, a)
    time = find_route(floor, a, state, outset, inf if driver.must_turn else cost_to_beat(floor, a, outset))
    if time < inf:
        announce_route(floor, a)
        if rehearse(floor, a, False):
            usual = floor.quickest[driver.goal, state] if driver.must_turn else floor.steps[step].time_left
            note_detour(floor, a, time - usual)
            driver.arrives_at, driver.changes = outset.now + time, driver.changes + 1
            return True
        withdraw_route(floor, a)
    driver.step, driver.end_step = step, end_step
    announce_route(floor, a)
    return False


def _think_again(plant: Plant, floor: Floor, a: int) -> None:
    """At a fork, an AGV that would meet others takes a way that has become better.

    One that has got an order on its way to park turns as soon as that is safe, and at the latest there.
    """
    driver = floor.drivers[a]
    if driver.must_turn and driver.step == driver.end_step:
        driver.must_turn = False
        take_route(plant, floor, a)
    elif driver.must_turn:
        if _change_route(plant, floor, a):
            driver.must_turn = False
            give_up_parking(floor, a)
    elif (
        not driver.stays_put
        and driver.changes < _MOST_CHANGES
        and _is_at_a_fork(floor, a)
        and _meets_others(floor, a)
    ):
        _change_route(plant, floor, a)


def go_on(plant: Plant, floor: Floor, a: int) -> bool:
    """Let the AGV queue for its next step. Returns False where it stands on the node that it wants."""
    driver = floor.drivers[a]
    if driver.step == driver.end_step or (driver.stays_put and driver.is_on_track):
        driver.stage = STANDS
        return False
    halt(plant, floor, a)
    join_queue(floor, a, floor.steps[driver.step].node, False)
    return True


def may_step(plant: Plant, floor: Floor, a: int) -> bool:
    """Of an AGV in the queue."""
    control, driver = floor.control[0], floor.drivers[a]
    step = floor.steps[driver.step]
    if plant.status[0].now - driver.queueing_since > control.patience:
        keep_step(floor, a, True)
    if driver.held_back_by & control.stirred:
        driver.held_back_by = NO_AGVS
    refused = closed_zone(floor, a, step.node, step.edge)
    wait_for(plant, floor, a, step.node if refused == NONE else refused)
    if refused != NONE:
        return False
    if has_its_turn(floor, a):
        return True
    may_overtake = driver.held_back_by == NO_AGVS and in_the_way(floor, a, driver.step) == NONE
    return may_overtake and rehearse(floor, a, True)


def take_step(plant: Plant, floor: Floor, a: int) -> None:
    driver = floor.drivers[a]
    step, number = floor.steps[driver.step], driver.end_held
    occupy_held(floor, a, NONE)
    claim_step(plant, floor, a, step.node, step.move)
    hold_blocks(plant, floor, a, held_step(floor, a, number), 1, True)
    driver.first_kept = first_under(floor, a, number)
    occupy_held(floor, a, a)
    if plant.status[0].now - driver.queueing_since > floor.control[0].patience:
        keep_step(floor, a, False)
    strike_step(floor, driver.step)
    driver.step += 1
    drive_step(plant, floor, a, held_step(floor, a, number))


def end_step(plant: Plant, floor: Floor, a: int) -> bool:
    """Returns whether the AGV goes on."""
    driver = floor.drivers[a]
    floor.control[0].stirred |= bit_of(a)
    floor.control[0].is_due = True
    free_steps(plant, floor, a, driver.first_kept)
    hold_blocks(plant, floor, a, held_step(floor, a, driver.end_held - 1), -1, True)
    _think_again(plant, floor, a)
    return go_on(plant, floor, a)


def leave_track(plant: Plant, floor: Floor, a: int) -> None:
    """At the end of the AGV's route."""
    end_at(floor, a, NONE)
    _go_into_bay(plant, floor, a)
