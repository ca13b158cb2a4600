"""Who holds which zone, who queues for one, who stands in a bay, and the totals of all that."""

from lpagv.records import NONE
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, schedule
from lpagv.simulation.state.records import Plant
from lpagv.simulation.traffic.records import NO_AGVS, QUEUES, Floor, Zone


def _book_zone(zone: Zone, now: float) -> None:
    zone.held_time += (now - zone.booked_at) * min(zone.holders, zone.room) / zone.room
    zone.booked_at = now


def hold(plant: Plant, floor: Floor, a: int, z: int, change: int) -> None:
    """The AGV claims a zone, or with -1 frees it."""
    zone = floor.zones[z]
    _book_zone(zone, plant.status[0].now)
    zone.holders += change
    if change < 0:
        floor.control[0].is_due = True
    if plant.status[0].tracing and not zone.is_shared:
        event = tracing.CLAIM if floor.control[0].has_track else tracing.DOCK
        tracing.note_zones(plant, event + (change < 0), a, z, NONE)


def _book_bays(floor: Floor, i: int, now: float) -> None:
    stand = floor.stands[i]
    floor.bay_times[i, stand.in_bays] += now - stand.booked_at
    stand.booked_at = now


def count_in_bay(floor: Floor, i: int, now: float, change: int) -> None:
    _book_bays(floor, i, now)
    floor.stands[i].in_bays += change


def book_wait(plant: Plant, floor: Floor, a: int, now: float) -> None:
    """Of an AGV that queues. It is in service meanwhile, and so earns time out of service."""
    control, driver = floor.control[0], floor.drivers[a]
    span = now - driver.booked_at
    driver.booked_at = now
    floor.zones[driver.waits_for].blocking_time += span
    driver.owed += span * (1 / control.availability - 1)
    if plant.agvs[a].aboard:
        control.blocked_loaded += span
    else:
        control.blocked_empty += span


def book_floor(plant: Plant, floor: Floor, now: float) -> None:
    """Bring all its totals up to date."""
    for z in range(len(floor.zones)):
        _book_zone(floor.zones[z], now)
    for i in range(len(floor.stands)):
        _book_bays(floor, i, now)
    for a in range(len(floor.drivers)):
        if floor.drivers[a].stage == QUEUES:
            book_wait(plant, floor, a, now)


def join_queue(plant: Plant, floor: Floor, a: int, z: int) -> None:
    """There is one queue for all zones, so the AGV that has waited longest is always served first."""
    control, driver = floor.control[0], floor.drivers[a]
    driver.stage, driver.waits_for, driver.held_back_by, driver.next_queueing = QUEUES, z, NO_AGVS, NONE
    driver.queueing_since = driver.booked_at = plant.status[0].now
    if control.first_queueing == NONE:
        control.first_queueing = a
    else:
        floor.drivers[control.last_queueing].next_queueing = a
    control.last_queueing, control.is_due = a, True
    schedule(plant, plant.status[0].first_agv + a, NEVER)


def leave_queue(plant: Plant, floor: Floor, a: int, before: int) -> None:
    """`before` is the AGV ahead of it in the queue, or NONE."""
    control, following = floor.control[0], floor.drivers[a].next_queueing
    book_wait(plant, floor, a, plant.status[0].now)
    if before == NONE:
        control.first_queueing = following
    else:
        floor.drivers[before].next_queueing = following
    if following == NONE:
        control.last_queueing = before
