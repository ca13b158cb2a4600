"""Zone control. An AGV claims the next node before it leaves its own, and frees its own when it arrives."""

from math import inf

from lpagv.policies.routines.board import PICK_UP
from lpagv.records import NONE
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import schedule
from lpagv.simulation.state.records import Plant
from lpagv.simulation.traffic.holding import book_wait, count_in_bay, hold, join_queue
from lpagv.simulation.traffic.records import MOVES, NO_AGVS, STANDS, Floor
from lpagv.simulation.traffic.routes import (
    announce_route,
    end_at,
    start_from_bay,
    strike_step,
    withdraw_route,
)
from lpagv.simulation.traffic.routing import Outset, cost_to_beat, find_route, time_on
from lpagv.simulation.traffic.turns import bit_of, has_its_turn, meets_nobody, rehearse, take_last_turns

_MOST_CHANGES = 4  # of one trip's route, so that no AGV wanders for ever


def go_into_bay(plant: Plant, floor: Floor, a: int) -> None:
    """Beside the node that the AGV stands on."""
    driver = floor.drivers[a]
    hold(plant, floor, a, driver.node, -1)
    floor.zones[driver.node].occupant = NONE
    driver.is_on_track, driver.bay = False, plant.agvs[a].origin
    count_in_bay(floor, driver.bay, plant.status[0].now, 1)
    floor.control[0].stirred |= bit_of(a)


def _outset(plant: Plant, floor: Floor, a: int) -> Outset:
    agv, now = plant.agvs[a], plant.status[0].now
    stop = plant.stops[agv.first_stop]
    if floor.drivers[a].stays_put and stop.action == PICK_UP:
        there = plant.places[plant.flows[stop.flow].destination]
        return Outset(now, now + plant.places[agv.origin].load_time, there.unload_time)
    there = plant.places[agv.destination]
    return Outset(now, now, max(there.load_time, there.unload_time) + there.stop_time)


def _note_detour(floor: Floor, a: int, time: float) -> None:
    control, driver = floor.control[0], floor.drivers[a]
    control.detours += driver.stretch * time
    driver.owed += driver.stretch * time * (1 / control.availability - 1)


def take_route(plant: Plant, floor: Floor, a: int) -> None:
    """To the AGV's goal. It keeps its node if that is safe, and else begins from the bay."""
    driver, outset = floor.drivers[a], _outset(plant, floor, a)
    end_at(floor, a, NONE)
    time = find_route(floor, a, outset, inf)
    if time == inf:
        raise IndexError("An AGV was sent where it has no way to.")
    announce_route(floor, a)
    _note_detour(floor, a, time - floor.quickest[driver.goal, driver.node])
    driver.arrives_at, driver.changes = outset.leaves_at + time, 0
    floor.control[0].stirred |= bit_of(a)
    is_in_the_way = driver.is_on_track and floor.zones[driver.node].routes > 0
    if is_in_the_way and rehearse(floor, a, False):
        return
    if is_in_the_way:
        go_into_bay(plant, floor, a)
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


def think_again(plant: Plant, floor: Floor, a: int) -> None:
    """At a fork, an AGV that would meet others takes a way that has become better, if that is safe."""
    driver = floor.drivers[a]
    if driver.stays_put or driver.changes == _MOST_CHANGES:
        return
    if not (_is_at_a_fork(floor, a) and _meets_others(floor, a)):
        return
    step, end_step = driver.step, driver.end_step
    withdraw_route(floor, a)
    outset = _outset(plant, floor, a)
    time = find_route(floor, a, outset, cost_to_beat(floor, a, outset))
    if time < inf:
        announce_route(floor, a)
        if rehearse(floor, a, False):
            _note_detour(floor, a, time - floor.steps[step].time_left)
            driver.arrives_at, driver.changes = outset.now + time, driver.changes + 1
            return
        withdraw_route(floor, a)
    driver.step, driver.end_step = step, end_step
    announce_route(floor, a)


def go_on(plant: Plant, floor: Floor, a: int) -> bool:
    """Let the AGV queue for its next step. Returns False where it stands on the node that it wants."""
    driver = floor.drivers[a]
    if driver.step == driver.end_step or (driver.stays_put and driver.is_on_track):
        driver.stage = STANDS
        return False
    join_queue(plant, floor, a, floor.steps[driver.step].node)
    return True


def _closed_block(floor: Floor, e: int) -> int:
    """One of the edge's blocks that admits no AGV now, or NONE. None jumps the queue by going the same way."""
    edge, serving = floor.edges[e], floor.control[0].servings
    for p in range(edge.first_passage, edge.end_passage):
        passage = floor.passages[p]
        block = floor.zones[passage.zone]
        if block.holders and not (
            block.is_shared and block.way == passage.way and block.refused_in != serving
        ):
            block.refused_in = serving
            return passage.zone
    return NONE


def may_step(plant: Plant, floor: Floor, a: int) -> bool:
    """Of an AGV in the queue."""
    control, driver, now = floor.control[0], floor.drivers[a], plant.status[0].now
    step = floor.steps[driver.step]
    zone, block = floor.zones[step.node], NONE
    if zone.kept_for == NONE and now - driver.queueing_since > control.patience:
        zone.kept_for = a
    if driver.held_back_by & control.stirred:
        driver.held_back_by = NO_AGVS
    if step.edge != NONE and not zone.holders:
        block = _closed_block(floor, step.edge)
    waits_for = step.node if block == NONE else block
    if waits_for != driver.waits_for:
        book_wait(plant, floor, a, now)
        driver.waits_for = waits_for
    if zone.holders or block != NONE:
        return False
    if has_its_turn(floor, a):
        return True
    return zone.kept_for in (NONE, a) and driver.held_back_by == NO_AGVS and rehearse(floor, a, True)


def _hold_blocks(plant: Plant, floor: Floor, a: int, change: int) -> None:
    edge = floor.edges[floor.drivers[a].edge]
    for p in range(edge.first_passage, edge.end_passage):
        passage = floor.passages[p]
        hold(plant, floor, a, passage.zone, change)
        floor.zones[passage.zone].way = passage.way


def begin_step(plant: Plant, floor: Floor, a: int) -> None:
    """The AGV claims its next node, and drives there. Leaving a bay takes no time."""
    driver, time = floor.drivers[a], 0.0
    step = floor.steps[driver.step]
    zone = floor.zones[step.node]
    hold(plant, floor, a, step.node, 1)
    driver.stage, driver.edge = MOVES, step.edge
    if step.edge == NONE:
        count_in_bay(floor, driver.bay, plant.status[0].now, -1)
    else:
        _hold_blocks(plant, floor, a, 1)
        floor.zones[driver.node].occupant = NONE
        time = driver.stretch * time_on(floor.edges[step.edge], driver.is_loaded)
        tracing.note_zones(plant, tracing.SET_OUT, a, driver.node, step.node)
    driver.node, driver.is_on_track, zone.occupant = step.node, True, a
    if zone.kept_for == a:
        zone.kept_for = NONE
    strike_step(floor, driver.step)
    driver.step += 1
    schedule(plant, plant.status[0].first_agv + a, time)


def end_step(plant: Plant, floor: Floor, a: int) -> None:
    driver = floor.drivers[a]
    floor.control[0].stirred |= bit_of(a)
    floor.control[0].is_due = True
    if driver.edge != NONE:
        hold(plant, floor, a, floor.edges[driver.edge].start, -1)
        _hold_blocks(plant, floor, a, -1)


def leave_track(plant: Plant, floor: Floor, a: int) -> None:
    """At the end of the AGV's route."""
    end_at(floor, a, NONE)
    go_into_bay(plant, floor, a)
