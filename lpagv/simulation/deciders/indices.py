"""Follows an index policy on a star. Only the stations that have changed since the last decision are ranked anew."""

from math import inf
from typing import NamedTuple

from lpagv.arrays import Floats, Ints
from lpagv.policies.routines.board import CARRY, IDLE, NO_ORDER, Choice
from lpagv.records import NONE
from lpagv.simulation.events.draws import luck_of_decision
from lpagv.simulation.state.agenda import FINAL, NEVER, key_of, set_key
from lpagv.simulation.state.records import Plant


class Indices(NamedTuple):
    values: Floats  # each station's table by stock and inbound loads, all in one flat array
    starts: Ints  # per station: where its table starts
    widths: Ints  # and how long its rows are
    thresholds: Floats  # by the number of AGVs that are ready
    proportional: bool  # the station is drawn in proportion to its index


def _rank_changed_stations(plant: Plant, indices: Indices) -> None:
    status = plant.status[0]
    while status.first_changed != NONE:
        i = status.first_changed
        place = plant.places[i]
        place.changed = False
        status.first_changed = place.next_changed
        if place.machines:
            cell = indices.starts[i] + place.stock * indices.widths[i] + place.inbound
            set_key(plant.ranking, i, -indices.values[cell])


def _drawn_station(plant: Plant, stations: int) -> int:
    total = 0.0
    for i in range(stations):
        total += max(-key_of(plant.ranking, i), 0.0)
    left, drawn = total * luck_of_decision(plant), 0
    for i in range(stations):
        index = -key_of(plant.ranking, i)
        if index > 0 and left > 0:
            left, drawn = left - index, i
    return drawn


def _ready_agvs(plant: Plant) -> tuple[int, int]:
    """How many idle AGVs may take a load, and the fullest battery's level."""
    if not plant.status[0].levels:
        return plant.status[0].idle, 0
    ready, level = 0, 0
    for a in range(len(plant.agvs)):
        if plant.agvs[a].task == IDLE and plant.agvs[a].level > 0:
            ready, level = ready + 1, max(level, plant.agvs[a].level)
    return ready, level


def by_index(plant: Plant, indices: Indices) -> Choice:
    _rank_changed_stations(plant, indices)
    ready, level = _ready_agvs(plant)
    station, highest = plant.ranking[FINAL].entrant, -plant.ranking[FINAL].key
    may_wait = plant.agenda[FINAL].key < NEVER
    if not ready or highest == -inf or (highest <= indices.thresholds[ready] and may_wait):
        return NO_ORDER
    if indices.proportional:
        station = _drawn_station(plant, len(indices.starts))
    return Choice(CARRY, plant.status[0].only_goal, station, level, NONE)
