"""Who holds which zone, who queues for one, who stands in a bay, and the totals of all that.

An AGV claims a step as a whole: the node, and the blocks of that node and of the edge to it. It frees its steps in the
same order, once it is past them by its own length.
"""

from math import inf, sqrt

from lpagv.plant.motion import time_lost
from lpagv.records import NONE
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, schedule
from lpagv.simulation.state.records import Plant
from lpagv.simulation.state.totals import count_slowing
from lpagv.simulation.traffic.records import MOVES, NO_AGVS, QUEUES, Driver, Floor, HeldStep, Move, Zone

_NO_WAIT = 1e-6  # of a move. Less is the rounding of the clock, as where one AGV follows another


def _book_zone(zone: Zone, now: float) -> None:
    zone.held_time += (now - zone.booked_at) * min(zone.holders, zone.room) / zone.room
    zone.booked_at = now


def hold(plant: Plant, floor: Floor, a: int, z: int, change: int) -> None:
    """The AGV claims a zone, or with -1 frees it."""
    control, zone = floor.control[0], floor.zones[z]
    _book_zone(zone, plant.status[0].now)
    zone.holders += change
    if change < 0:
        control.is_due = True
    else:
        zone.owner = a
    if plant.status[0].tracing and not control.has_track:
        tracing.note_zones(plant, tracing.DOCK + (change < 0), a, z, NONE)
    elif plant.status[0].tracing and not zone.is_shared and zone.holders == (change > 0):  # it changes hands
        tracing.note_zones(plant, tracing.CLAIM + (change < 0), a, z, NONE)


def passages_of(floor: Floor, node: int, e: int) -> tuple[int, int]:
    """Those of a step: the first, and the one after the last."""
    if e == NONE:
        return floor.zones[node].first_passage, floor.zones[node].end_passage
    return floor.edges[e].first_passage, floor.edges[e].end_passage


def leads_into(floor: Floor, node: int, e: int, block: int) -> bool:
    """Whether that step claims this block."""
    p, end = passages_of(floor, node, e)
    while p < end and floor.passages[p].zone != block:
        p += 1
    return p < end


def held_step(floor: Floor, a: int, number: int) -> HeldStep:
    room = floor.control[0].held_room
    return floor.held[a * room + (number & (room - 1))]


def hold_blocks(plant: Plant, floor: Floor, a: int, step: HeldStep, change: int, shared: bool) -> None:
    """Those of a step that are for one direction, or else those for a single AGV."""
    first, end = passages_of(floor, step.node, step.edge)
    for p in range(first, end):
        passage = floor.passages[p]
        block = floor.zones[passage.zone]
        if block.is_shared == shared:
            if not block.holders:
                block.way = passage.way
            hold(plant, floor, a, passage.zone, change)


def _hold_step(plant: Plant, floor: Floor, a: int, step: HeldStep, change: int) -> None:
    hold(plant, floor, a, step.node, change)
    if len(floor.passages):
        hold_blocks(plant, floor, a, step, change, False)
        if floor.control[0].is_opentcs:  # safe control holds those only while it drives
            hold_blocks(plant, floor, a, step, change, True)


def edge_of(floor: Floor, m: int) -> int:
    return NONE if m == NONE else floor.moves[m].edge


def state_of(floor: Floor, a: int) -> int:
    """In the graph of the AGV's goal, and at the end of the steps that it holds. It must be on the track."""
    driver = floor.drivers[a]
    step = held_step(floor, a, driver.end_held - 1)
    if step.move == NONE or floor.moves[step.move].graph != floor.graphs[driver.goal]:
        return step.node
    return floor.moves[step.move].end


def claim_step(plant: Plant, floor: Floor, a: int, node: int, m: int) -> None:
    driver = floor.drivers[a]
    step = held_step(floor, a, driver.end_held)
    step.node, step.edge, step.move = node, edge_of(floor, m), m
    driver.end_held += 1
    _hold_step(plant, floor, a, step, 1)


def metres_of(floor: Floor, e: int) -> float:
    return 0.0 if e == NONE else floor.edges[e].metres


def first_under(floor: Floor, a: int, last: int) -> int:
    """The first of the held steps that the AGV covers, when it stands at the end of that one."""
    control, first = floor.control[0], last
    covered = metres_of(floor, held_step(floor, a, first).edge)
    while covered < control.reach and first > max(floor.drivers[a].first_held, last + 1 - control.most_under):
        first -= 1
        covered += metres_of(floor, held_step(floor, a, first).edge)
    return first


def give_up_parking(floor: Floor, a: int) -> None:
    """If the AGV still has a claim to a parking point."""
    if floor.drivers[a].parking != NONE:
        floor.zones[floor.drivers[a].parking].parked = NONE
        floor.drivers[a].parking, floor.control[0].has_idle = NONE, True


def free_steps(plant: Plant, floor: Floor, a: int, end: int) -> None:
    """The held steps before that one."""
    driver = floor.drivers[a]
    while driver.first_held < end:
        step = held_step(floor, a, driver.first_held)
        driver.first_held += 1
        _hold_step(plant, floor, a, step, -1)
        if step.node == driver.parking and not driver.is_parking:
            give_up_parking(floor, a)


def closed_zone(floor: Floor, a: int, node: int, e: int) -> int:
    """One of a step's zones that is closed to the AGV now, or NONE. None jumps the queue by going the same way."""
    control = floor.control[0]
    if floor.zones[node].holders and floor.zones[node].owner != a:
        return node
    first, end = passages_of(floor, node, e)
    for p in range(first, end):
        passage = floor.passages[p]
        block = floor.zones[passage.zone]
        if block.is_shared:
            last = held_step(floor, a, floor.drivers[a].end_held - 1)
            is_inside = control.is_opentcs and leads_into(floor, last.node, last.edge, passage.zone)
            may_enter = is_inside or (block.way == passage.way and block.refused_in != control.servings)
        else:
            may_enter = block.owner == a
        if block.holders and not may_enter:
            block.refused_in = control.servings
            return passage.zone
    return NONE


def _time_to_catch_up(floor: Floor, driver: Driver, move: Move, waited: float) -> float:
    """What a move takes longer than planned, for an AGV that has had to stop, now or just before.

    It brakes while it waits, so it pays for that only where the wait is short.
    """
    acceleration, speed, braking = floor.control[0].acceleration, driver.speed, 0.0
    if waited > _NO_WAIT * move.time:
        speed, braking = 0.0, max(driver.stretch * speed / (2 * acceleration) - waited, 0.0) / driver.stretch
    driver.speed = move.last_speed
    if speed >= move.first_speed:
        return 0.0
    driver.speed = min(move.last_speed, sqrt(speed**2 + 2 * acceleration * move.metres))
    lost = time_lost(move.metres, move.top_speed, speed, driver.speed, acceleration)
    return (
        braking
        + lost
        - time_lost(move.metres, move.top_speed, move.first_speed, move.last_speed, acceleration)
    )


def _time_of_move(plant: Plant, floor: Floor, a: int, move: Move) -> float:
    driver, more = floor.drivers[a], 0.0
    if floor.control[0].acceleration < inf:
        waited = plant.status[0].now - driver.queueing_since if driver.stage == QUEUES else 0.0
        more = _time_to_catch_up(floor, driver, move, waited)
        note_detour(floor, a, more)
    if (more or move.starting or move.waiting) and not driver.is_parking:
        scale = driver.stretch / floor.control[0].availability
        count_slowing(plant.status[0], plant.agvs[a], scale * (move.starting + more), scale * move.waiting)
    return driver.stretch * (move.time + more)


def drive_step(plant: Plant, floor: Floor, a: int, step: HeldStep) -> None:
    """Leaving a bay takes no time."""
    status, driver, time = plant.status[0], floor.drivers[a], 0.0
    book_wait(plant, floor, a, status.now)
    if step.edge != NONE:
        time = _time_of_move(plant, floor, a, floor.moves[step.move])
        tracing.note_zones(plant, tracing.SET_OUT, a, driver.node, step.node)
    elif driver.bay != NONE:
        count_in_bay(floor, driver.bay, status.now, -1)
    if driver.is_parking and status.levels:  # the plant takes it for idle
        plant.agvs[a].charge -= time / status.runtime
    driver.stage, driver.node, driver.edge, driver.is_on_track = MOVES, step.node, step.edge, True
    schedule(plant, status.first_agv + a, time)


def note_detour(floor: Floor, a: int, time: float) -> None:
    control, driver = floor.control[0], floor.drivers[a]
    if not driver.is_parking:
        control.detours += driver.stretch * time
        driver.owed += driver.stretch * time * (1 / control.availability - 1)


def _book_bays(floor: Floor, i: int, now: float) -> None:
    stand = floor.stands[i]
    floor.bay_times[i, stand.in_bays] += now - stand.booked_at
    stand.booked_at = now


def count_in_bay(floor: Floor, i: int, now: float, change: int) -> None:
    _book_bays(floor, i, now)
    floor.stands[i].in_bays += change


def step_aside(plant: Plant, floor: Floor, a: int) -> None:
    """Into a bay beside the node that the AGV stands on. Its own parking point is as good as one."""
    driver = floor.drivers[a]
    free_steps(plant, floor, a, driver.end_held)
    driver.is_on_track, driver.bay = False, NONE
    if not floor.zones[driver.node].is_for_parking:
        driver.bay = plant.agvs[a].origin
        count_in_bay(floor, driver.bay, plant.status[0].now, 1)


def leave_dock(plant: Plant, floor: Floor, a: int) -> None:
    """Where there are docks, but no track."""
    hold(plant, floor, a, floor.drivers[a].node, -1)
    floor.drivers[a].is_on_track = False


def book_wait(plant: Plant, floor: Floor, a: int, now: float) -> None:
    """Of an AGV that stands for want of a zone. It is in service meanwhile, and so earns time out of service."""
    control, driver = floor.control[0], floor.drivers[a]
    span = now - driver.booked_at
    driver.booked_at = now
    if driver.stage != QUEUES or driver.is_parking:
        return
    floor.zones[driver.waits_for].blocking_time += span
    driver.owed += span * (1 / control.availability - 1)
    if plant.agvs[a].aboard:
        control.blocked_loaded += span
    else:
        control.blocked_empty += span


def book_waits_behind(floor: Floor, a: int, now: float) -> None:
    """Of all that this idle AGV holds up, directly or through others."""
    control, idle, b = floor.control[0], floor.drivers[a], floor.control[0].first_queueing
    while b != NONE:
        driver, ahead = floor.drivers[b], b
        for _ in range(len(floor.drivers)):
            if floor.drivers[ahead].stage != QUEUES:
                break
            ahead = floor.zones[floor.drivers[ahead].waits_for].owner
        if ahead == a and b != a and not driver.is_parking:
            control.behind_idle += now - max(driver.queueing_since, idle.idle_since, control.booked_at)
            control.strandings += now - max(driver.queueing_since, idle.idle_since) > control.half_a_break
        b = driver.next_queueing


def book_floor(plant: Plant, floor: Floor, now: float) -> None:
    """Bring all its totals up to date."""
    for z in range(len(floor.zones)):
        _book_zone(floor.zones[z], now)
    for i in range(len(floor.stands)):
        _book_bays(floor, i, now)
    for a in range(len(floor.drivers)):
        book_wait(plant, floor, a, now)
        if floor.control[0].is_opentcs and floor.drivers[a].idle_since < now:
            book_waits_behind(floor, a, now)
    floor.control[0].booked_at = now


def wait_for(plant: Plant, floor: Floor, a: int, z: int) -> None:
    """An AGV in the queue is refused this zone."""
    if z != floor.drivers[a].waits_for:
        book_wait(plant, floor, a, plant.status[0].now)
        floor.drivers[a].waits_for = z


def halt(plant: Plant, floor: Floor, a: int) -> None:
    """Until the AGV gets what it queues for."""
    driver = floor.drivers[a]
    driver.stage, driver.held_back_by = QUEUES, NO_AGVS
    driver.queueing_since = driver.booked_at = plant.status[0].now
    schedule(plant, plant.status[0].first_agv + a, NEVER)


def join_queue(floor: Floor, a: int, z: int, goes_first: bool) -> None:
    """There is one queue for all zones."""
    control, driver = floor.control[0], floor.drivers[a]
    driver.is_asking, driver.waits_for, driver.next_queueing, control.is_due = True, z, NONE, True
    if control.first_queueing == NONE:
        control.first_queueing = control.last_queueing = a
    elif goes_first:
        driver.next_queueing, control.first_queueing = control.first_queueing, a
    else:
        floor.drivers[control.last_queueing].next_queueing = a
        control.last_queueing = a


def leave_queue(floor: Floor, a: int, before: int) -> None:
    """`before` is the AGV ahead of it in the queue, or NONE."""
    control, following = floor.control[0], floor.drivers[a].next_queueing
    floor.drivers[a].is_asking = False
    if before == NONE:
        control.first_queueing = following
    else:
        floor.drivers[before].next_queueing = following
    if following == NONE:
        control.last_queueing = before
