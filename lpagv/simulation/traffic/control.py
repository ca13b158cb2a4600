"""What the event loop asks of the floor.

An AGV needs its node or a dock before it handles a load, so loading and unloading are stays of their own here, also
with one load a trip. Waiting for that looks to the plant like a stay. The time for which an AGV is out of service is
spent before each drive, and under safe control in a bay.
"""

from lpagv.policies.routines.board import DROP_OFF, PICK_UP
from lpagv.records import NONE
from lpagv.simulation.events.trips import count_drive, plan_drive, plan_loaded_trip, start_stay, stretch_of
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, schedule
from lpagv.simulation.state.records import Plant, Stop
from lpagv.simulation.traffic import opentcs, track
from lpagv.simulation.traffic.holding import (
    book_wait,
    book_waits_behind,
    claim_step,
    halt,
    hold,
    join_queue,
    leave_dock,
    leave_queue,
)
from lpagv.simulation.traffic.records import (
    DELIVER,
    FETCH,
    FETCH_LOADED,
    MOVES,
    NEEDS_ROUTE,
    NO_AGVS,
    QUEUES,
    RESTS,
    STANDS,
    Floor,
)


def _is_at(floor: Floor, a: int, place: int, kind: int) -> bool:
    """Whether the AGV's node is one of that goal's."""
    return bool(floor.costs[floor.goals[place, kind], floor.drivers[a].node] == 0)


def _takes_route_first(plant: Plant, floor: Floor, stop: Stop) -> bool:
    """Whether an AGV loads only once its way on is safe, so that it need not take the load into a bay."""
    control = floor.control[0]
    return (
        stop.action == PICK_UP
        and control.availability == 1
        and not (plant.status[0].has_tours or control.is_opentcs)
    )


def _is_in_place(plant: Plant, floor: Floor, a: int, stop: Stop) -> bool:
    """Whether the AGV holds what it needs for a stop at the place where it is."""
    driver = floor.drivers[a]
    if plant.agvs[a].is_away:
        return False
    if stop.action not in (PICK_UP, DROP_OFF) and not stop.stay:
        return True
    if not floor.control[0].has_track:
        return driver.is_on_track or floor.stands[stop.place].dock_zone == NONE
    if not driver.is_on_track:
        return False
    if _takes_route_first(plant, floor, stop):
        return driver.stays_put and driver.is_loaded
    if stop.action == PICK_UP:
        return _is_at(floor, a, stop.place, FETCH)
    return stop.action != DROP_OFF or _is_at(floor, a, stop.place, DELIVER)


def _kind_of_goal(plant: Plant, a: int, stop: Stop) -> int:
    """An AGV that has loads aboard for a place drives to where it can unload them."""
    if not plant.agvs[a].aboard:
        return FETCH
    s = plant.agvs[a].first_stop
    is_there = stop.place == plant.agvs[a].origin
    while s != NONE and not (is_there and stop.action == PICK_UP):
        other = plant.stops[s]
        if other.action == DROP_OFF and other.is_aboard and other.place == stop.place:
            return DELIVER
        s = other.next
    return FETCH_LOADED


def _is_under_way(floor: Floor, a: int) -> bool:
    return floor.drivers[a].stage in (MOVES, QUEUES)


def _ask_for_route(plant: Plant, floor: Floor, a: int) -> None:
    control, actor = floor.control[0], plant.status[0].first_agv + a
    if control.is_opentcs:
        opentcs.free_behind(plant, floor, a)
        if not opentcs.take_route(plant, floor, a):
            schedule(plant, actor, 0.0)
    elif _is_under_way(floor, a):
        floor.drivers[a].must_turn = True
    else:
        floor.drivers[a].stage = NEEDS_ROUTE
        control.is_due = control.has_news = True
        schedule(plant, actor, NEVER)


def _get_in_place(plant: Plant, floor: Floor, a: int, stop: Stop) -> None:
    """The AGV's next event comes when it has its dock, or a node at which it can make this stop."""
    driver, agv = floor.drivers[a], plant.agvs[a]
    agv.free_at = plant.status[0].now + stop.stay
    if not floor.control[0].has_track:
        halt(plant, floor, a)
        join_queue(floor, a, floor.stands[stop.place].dock_zone, False)
        return
    place, kind, driver.stretch = stop.place, _kind_of_goal(plant, a, stop), 1.0
    driver.stays_put = not agv.is_away and (
        stop.action not in (PICK_UP, DROP_OFF) or _is_at(floor, a, place, kind)
    )
    if driver.stays_put and _takes_route_first(plant, floor, stop):
        place, kind = plant.flows[stop.flow].destination, DELIVER
    elif driver.stays_put:
        kind = DELIVER if _is_at(floor, a, place, DELIVER) else FETCH
    driver.goal, driver.is_loaded = floor.goals[place, kind], agv.aboard > 0 or place != stop.place
    _ask_for_route(plant, floor, a)


def _start_drive(plant: Plant, floor: Floor, a: int, stop: Stop) -> None:
    control, driver, agv = floor.control[0], floor.drivers[a], plant.agvs[a]
    if agv.aboard and not plant.status[0].has_tours:  # its trip was planned when it loaded
        drive = plant.loaded_drives[agv.origin, agv.destination]
    else:
        plan_drive(plant, agv)
        drive, driver.stretch = agv.trip_mean, stretch_of(plant, agv)
    rest = max(driver.owed + driver.stretch * agv.trip_mean * (1 - control.availability), 0.0)
    driver.owed, agv.free_at = 0.0, plant.status[0].now + drive
    actor, in_service = plant.status[0].first_agv + a, driver.stretch * drive * control.availability
    if not control.has_track:
        if driver.is_on_track:
            leave_dock(plant, floor, a)
        count_drive(plant, agv, stop.place)
        tracing.note_drive(plant, a, stop, 0.0)
        schedule(plant, actor, rest + in_service)
        return

    has_route, kind = driver.step < driver.end_step, _kind_of_goal(plant, a, stop)
    driver.goal, driver.is_loaded, driver.stays_put = floor.goals[stop.place, kind], agv.aboard > 0, False
    if _is_at(floor, a, stop.place, kind):  # two places on one node are still a moment apart
        rest += in_service
    if _is_under_way(floor, a):  # to park
        driver.owed = rest
        _ask_for_route(plant, floor, a)
    elif has_route:
        track.go_on(plant, floor, a)
    elif rest:
        driver.stage = RESTS
        control.is_due = control.has_news = True
        schedule(plant, actor, rest)
    else:
        _ask_for_route(plant, floor, a)


def may_make(plant: Plant, floor: Floor, a: int, stop: Stop) -> bool:
    """Whether the AGV can make this stop now. If it loads, chance then stretches its whole trip, as without zones."""
    if not _is_in_place(plant, floor, a, stop):
        return False
    if stop.action == PICK_UP and not plant.status[0].has_tours:
        plan_loaded_trip(plant, plant.agvs[a], stop.flow)
        floor.drivers[a].stretch = stretch_of(plant, plant.agvs[a])
    return True


def set_out(plant: Plant, floor: Floor, a: int, stop: Stop) -> None:
    """Begin what the AGV must do for this stop next: drive to its place, get in place there, or stay."""
    driver, now = floor.drivers[a], plant.status[0].now
    if driver.idle_since < now and floor.control[0].is_opentcs and not _is_under_way(floor, a):
        book_waits_behind(floor, a, now)
    book_wait(plant, floor, a, now)
    driver.idle_since, driver.is_parking = NEVER, False
    if stop.place != plant.agvs[a].origin:
        _start_drive(plant, floor, a, stop)
    elif not _is_in_place(plant, floor, a, stop):
        _get_in_place(plant, floor, a, stop)
    else:
        if plant.status[0].has_tours:
            driver.owed += stop.stay * (1 / floor.control[0].availability - 1)
        else:
            stop.stay *= driver.stretch
        start_stay(plant, a, stop)


def take_places(plant: Plant, floor: Floor) -> None:
    """At the start of a run."""
    for a in range(len(floor.drivers)):
        driver = floor.drivers[a]
        plant.agvs[a].is_away = driver.is_on_track or driver.is_parking
        if driver.is_on_track:
            claim_step(plant, floor, a, driver.node, NONE)
    floor.control[0].has_idle = True


def fall_idle(plant: Plant, floor: Floor, a: int) -> None:
    """It stays where it is until this moment is over, as it may yet get an order."""
    floor.control[0].has_idle, floor.drivers[a].idle_since = True, plant.status[0].now
    if floor.control[0].is_opentcs:
        opentcs.free_behind(plant, floor, a)


def drive_goes_on(plant: Plant, floor: Floor, a: int) -> bool:
    """At an AGV's event: whether that is no news for the plant."""
    driver, is_opentcs = floor.drivers[a], floor.control[0].is_opentcs
    if driver.stage == RESTS:
        _ask_for_route(plant, floor, a)
        return True
    if driver.stage == MOVES:
        if opentcs.end_step(plant, floor, a) if is_opentcs else track.end_step(plant, floor, a):
            return True
    elif is_opentcs:  # its stay is over
        opentcs.free_behind(plant, floor, a)
    plant.agvs[a].is_away = driver.is_parking
    if driver.is_parking:
        schedule(plant, plant.status[0].first_agv + a, NEVER)
        if not is_opentcs:
            track.leave_track(plant, floor, a)
    return driver.is_parking


def _follow_news(plant: Plant, floor: Floor, a: int) -> None:
    driver = floor.drivers[a]
    if driver.stage == RESTS and driver.is_on_track and floor.control[0].availability < 1:
        track.leave_track(plant, floor, a)
    elif driver.stage == NEEDS_ROUTE:
        track.take_route(plant, floor, a)
        if not track.go_on(plant, floor, a):
            schedule(plant, plant.status[0].first_agv + a, 0.0)


def _take_dock(plant: Plant, floor: Floor, a: int) -> None:
    driver = floor.drivers[a]
    book_wait(plant, floor, a, plant.status[0].now)
    driver.stage, driver.node, driver.is_on_track = STANDS, driver.waits_for, True
    hold(plant, floor, a, driver.node, 1)
    schedule(plant, plant.status[0].first_agv + a, 0.0)


def _may_go(plant: Plant, floor: Floor, a: int) -> bool:
    if floor.control[0].is_opentcs:
        return opentcs.may_step(plant, floor, a)
    if floor.control[0].has_track:
        return track.may_step(plant, floor, a)
    dock = floor.zones[floor.drivers[a].waits_for]
    return dock.holders < dock.room


def serve_queue(plant: Plant, floor: Floor) -> None:
    """After the events of one moment, and after each order: let each AGV go that can, in the order of the queue."""
    control = floor.control[0]
    if control.has_news and not control.is_opentcs:
        for a in range(len(floor.drivers)):
            _follow_news(plant, floor, a)
    control.servings += 1
    before, a = NONE, control.first_queueing
    while a != NONE:
        if _may_go(plant, floor, a):
            leave_queue(floor, a, before)
            if control.is_opentcs:
                opentcs.take_step(plant, floor, a)
            elif control.has_track:
                track.take_step(plant, floor, a)
            else:
                _take_dock(plant, floor, a)
        else:
            before = a
        a = control.first_queueing if before == NONE else floor.drivers[before].next_queueing
    control.is_due, control.has_news, control.stirred = False, False, NO_AGVS
