"""Keeps the totals that become a run's figures. A count must be booked up to now before it changes."""

import math

from lpagv.compiled import inner
from lpagv.simulation.state.records import Flow, Place, Plant

# Waits are counted in bins, each of which is wider than the last by the same factor.
WAIT_BINS, BINS_PER_DOUBLING = 400, 16


@inner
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


@inner
def book_flow(flow: Flow, now: float) -> None:
    span = now - flow.booked_at
    flow.booked_at = now
    flow.waiting_time += span * flow.waiting
    flow.loaded_time += span * flow.loaded


@inner
def changing_place(plant: Plant, i: int) -> Place:
    """The place, ready for a change of its counts: its totals are booked, and its index is marked as out of date."""
    status, place = plant.status[0], plant.places[i]
    book_place(place, status.now)
    if not place.changed:
        place.changed = True
        place.next_changed = status.first_changed
        status.first_changed = i
    return place


@inner
def changing_flow(plant: Plant, f: int) -> Flow:
    """The flow, ready for a change of its counts."""
    flow = plant.flows[f]
    book_flow(flow, plant.status[0].now)
    return flow


@inner
def count_wait(plant: Plant, f: int, wait: float) -> None:
    plant.flows[f].taken += 1
    plant.flows[f].waited += wait
    least, wait_bin = plant.status[0].least_wait, 0
    if wait >= least:
        wait_bin = min(int(1 + BINS_PER_DOUBLING * math.log2(wait / least)), WAIT_BINS - 1)
    plant.waits[f, wait_bin] += 1
