"""A policy as the event loop follows it: arrays, and a routine for each kind."""

from math import inf
from typing import NamedTuple

from lpagv.arrays import Floats, Ints
from lpagv.policies.routines import choosing, scoring, touring
from lpagv.policies.routines.board import CARRY, IDLE, NO_ORDER, Choice
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.surveying import would_lock
from lpagv.records import NONE
from lpagv.simulation.deciders.tables import Lookup, by_table
from lpagv.simulation.events.draws import luck_of_decision
from lpagv.simulation.state.agenda import FINAL, NEVER, key_of, set_key
from lpagv.simulation.state.records import Plant, board_of

BY_TABLE, BY_INDEX, BY_RULE, BY_PRICE, BY_TOURS, BY_ROUND, BY_ASKING = range(7)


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


class Decider(NamedTuple):
    """Every kind of policy fills the same types, so that the simulator compiles once. It uses only its own fields."""

    kind: int
    review: float  # after a wait, decide again this much later at the latest; 0 for never
    plans_charging: bool
    lookup: Lookup  # BY_TABLE
    indices: Indices  # BY_INDEX
    rule: choosing.RuleTerms  # BY_RULE
    prices: Prices  # BY_PRICE and BY_TOURS
    # BY_ASKING: the fields of the `Choice` that Python gave. The first is NONE once that is used.
    answer: Ints


def needs_answer(decider: Decider) -> bool:
    """Whether Python must be asked before `decide` can go on."""
    return decider.kind == BY_ASKING and decider.answer[0] == NONE


def decide(plant: Plant, decider: Decider) -> Choice:
    plant.status[0].decisions += 1
    if decider.kind == BY_TABLE:
        return by_table(plant, decider.lookup)
    if decider.kind == BY_INDEX:
        return by_index(plant, decider.indices)
    if decider.kind == BY_RULE:
        return choosing.by_rule(board_of(plant), decider.rule)
    if decider.kind == BY_PRICE:
        return scoring.by_price(board_of(plant), decider.prices)
    if decider.kind == BY_TOURS:  # the loads are planned already
        return touring.charging_order(board_of(plant), decider.prices)
    if decider.kind == BY_ROUND:
        return NO_ORDER
    answer = decider.answer
    order = Choice(answer[0], answer[1], answer[2], answer[3], NONE)
    answer[0] = NONE
    if decider.rule.guarded and order.kind == CARRY and would_lock(board_of(plant), answer[1], answer[2]):
        return NO_ORDER
    return order
