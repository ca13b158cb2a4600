"""Keeps the totals that become a run's figures. A count must be booked up to now before it changes."""

import math

from lpagv.simulation.state.bins import BINS, BINS_PER_DOUBLING
from lpagv.simulation.state.records import Agv, Flow, Load, Place, Plant, Status

_CLOCK_ROUNDING = 1e-14  # of the time now. A load that takes just its due is on time


def book_place(place: Place, now: float) -> None:
    span = now - place.booked_at
    place.booked_at = now
    place.stock_time += span * place.stock
    place.busy_time += span * (place.started - place.down)
    place.down_time += span * place.down
    if place.holds_parts:
        place.blocked_time += span * place.waiting
    else:
        place.blocked_time += span * (min(place.stock, place.machines) - place.started)
    place.empty_time += span * place.leaving


def book_flow(flow: Flow, now: float) -> None:
    span = now - flow.booked_at
    flow.booked_at = now
    flow.waiting_time += span * flow.waiting
    flow.loaded_time += span * flow.loaded


def changing_place(plant: Plant, i: int) -> Place:
    """The place, ready for a change of its counts: its totals are booked, and its index is marked as out of date."""
    status, place = plant.status[0], plant.places[i]
    book_place(place, status.now)
    if not place.changed:
        place.changed = True
        place.next_changed = status.first_changed
        status.first_changed = i
    return place


def changing_flow(plant: Plant, f: int) -> Flow:
    """The flow, ready for a change of its counts."""
    flow = plant.flows[f]
    book_flow(flow, plant.status[0].now)
    return flow


def book_fleet(status: Status, now: float) -> None:
    span = now - status.fleet_booked_at
    status.fleet_booked_at = now
    status.carrying_time += span * status.carrying
    status.moving_time += span * status.moving
    status.riding_time += span * status.riding


def count_agv(plant: Plant, agv: Agv, change: int) -> None:
    """On tours: an AGV begins a drive or a stay, or with -1 it ends one."""
    status = plant.status[0]
    book_fleet(status, status.now)
    if agv.aboard:
        status.carrying += change
    if agv.origin != agv.destination:
        status.moving += change
        status.riding += change * agv.aboard


def count_slowing(status: Status, agv: Agv, starting: float, waiting: float) -> None:
    """These parts of a drive that the AGV begins."""
    if agv.aboard:
        status.loaded_starting += starting
        status.loaded_waiting += waiting
    else:
        status.empty_starting += starting
        status.empty_waiting += waiting


def book_periods(plant: Plant, now: float) -> None:
    """Share the AGVs' busy time since the last booking among the periods of the day."""
    status = plant.status[0]
    busy = len(plant.agvs) - status.idle + status.plugged + status.queueing
    while True:
        end = (status.period_number + 1) * status.period
        period = plant.periods[status.period_number % len(plant.periods)]
        period.busy_time += busy * (min(end, now) - status.period_booked_at)
        status.period_booked_at = min(end, now)
        if now < end:
            return
        status.period_number += 1


def _bin_of(plant: Plant, time: float) -> int:
    least = plant.status[0].least_time
    if time < least:
        return 0
    return min(int(1 + BINS_PER_DOUBLING * math.log2(time / least)), BINS - 1)


def count_wait(plant: Plant, f: int, load: Load) -> None:
    """An AGV takes it."""
    wait = plant.status[0].now - load.ready
    plant.flows[f].taken += 1
    plant.flows[f].waited += wait
    plant.waits[f, _bin_of(plant, wait)] += 1
    if len(plant.periods):
        period = plant.periods[load.period]
        period.taken += 1
        period.waited += wait


def count_delivery(plant: Plant, f: int, load: Load) -> None:
    flow, now = plant.flows[f], plant.status[0].now
    lead_time = now - load.ready
    flow.moved += 1
    flow.led += lead_time
    if load.due:
        flow.owed += 1
        flow.punctual += lead_time <= load.due + _CLOCK_ROUNDING * now
    flow.longest_lead = max(flow.longest_lead, lead_time)
    plant.lead_times[f, _bin_of(plant, lead_time)] += 1
