"""Policies as the event loop follows them: arrays, and a routine for each kind."""

import math
from inspect import getmembers, isfunction
from typing import NamedTuple

from lpagv.arrays import Floats, Ints
from lpagv.compiled import inner
from lpagv.policies import choosing, scoring
from lpagv.policies.board import CARRY, IDLE, NO_ORDER, NONE, Board, Choice, Record, Records, record
from lpagv.simulation import draws
from lpagv.simulation.records import Plant, enter

BY_TABLE, BY_INDEX, BY_PROPORTION, BY_RULE, BY_PRICE, BY_ASKING = range(6)

for _routine in {own for module in (choosing, scoring) for _, own in getmembers(module, isfunction)}:
    if _routine.__module__ in (choosing.__name__, scoring.__name__):
        inner(_routine)

# A table's states are found by keys, each a sum of counts times weights. An *axis* is a station or a queue.
# One with a single count has no keys. `places` and `output_places` are the model's.
AXIS = record("flow places output_places phases work_weight down_weight first count")
ORDER = record("kind origin destination level")


class Table(NamedTuple):
    agv_weights: Ints  # [task, origin, destination, phases left x levels + level]
    flow_weights: Ints
    axes: Records
    keys: Ints  # the fleet's and then each axis's, each sorted
    entries: Ints  # per key: the first state of its block, or its local state
    strides: Ints  # [the fleet's key, axis]
    actions: Ints
    orders: Records
    mixed: Ints
    odds: Floats


class Indices(NamedTuple):
    values: Floats  # every station's table, flat
    layout: Ints  # per station: its table's start and width
    thresholds: Floats


class Decider(NamedTuple):
    """Every kind of policy fills the same types, so that the simulator compiles once."""

    kind: int
    table: Table
    sees_phases: bool
    indices: Indices
    rule: int
    guarded: bool
    drives: Floats
    prices: scoring.Prices
    review: float  # after a wait, decide again this much later at the latest; 0 for never


@inner
def _luck(p: Plant) -> float:
    return draws.uniform(draws.hashed(p.clock[0].seed, 0), p.clock[0].decisions)


@inner
def _position(keys: Ints, low: int, count: int, key: int) -> int:
    """Of the last key that is not greater, or else of the first."""
    while count > 1:
        half = count // 2
        low += half * (keys[low + half] <= key)
        count -= half
    return low


@inner
def _output_key(p: Plant, table: Table, place: Record, output_places: int) -> int:
    """Of a station's finished parts. Where the model has too few places for them, it sees one of each flow first."""
    key, free, f = 0, output_places, place.first_flow
    while f != NONE:
        if p.flows[f].waiting and free:
            key += table.flow_weights[f]
            free -= 1
        f = p.flows[f].next_flow
    f = place.first_flow
    while f != NONE:
        more = max(min(p.flows[f].waiting - 1, free), 0)
        key += more * table.flow_weights[f]
        free -= more
        f = p.flows[f].next_flow
    return int(key)


@inner
def _station_state(p: Plant, table: Table, i: int) -> int:
    """A station's state in the model, with its counts cut down to the model's places as in `State.clipped`."""
    axis, place = table.axes[i], p.places[i]
    stock = may_start = min(place.stock, axis.places - place.inbound)
    if axis.output_places:
        may_start = min(stock, max(axis.output_places - place.finished, 0))
    work: int = stock * axis.phases
    if axis.phases > 1 and place.started and may_start:
        work += p.machines[place.first_machine].left - axis.phases
    if not axis.count:
        return work
    key = work * axis.work_weight + min(place.down, may_start) * axis.down_weight
    key += _output_key(p, table, place, axis.output_places)
    return int(table.entries[_position(table.keys, axis.first, axis.count, key)])


@inner
def _state_number(p: Plant, table: Table, sees_phases: bool) -> int:
    key, levels = 0, p.clock[0].levels + 1
    for a in range(len(p.agvs)):
        agv = p.agvs[a]
        left = agv.left if sees_phases else int(agv.task != IDLE)
        key += table.agv_weights[agv.task, agv.origin, agv.destination, left * levels + agv.level]
    block = _position(table.keys, 0, len(table.strides), key)
    number: int = table.entries[block]
    for i in range(len(table.axes)):
        axis = table.axes[i]
        if axis.flow == NONE:
            number += _station_state(p, table, i) * table.strides[block, i]
        else:
            number += min(p.flows[axis.flow].waiting, axis.places) * table.strides[block, i]
    return number


@inner
def _by_table(p: Plant, table: Table, sees_phases: bool) -> Choice:
    state = _state_number(p, table, sees_phases)
    action = int(table.actions[state])
    row = _position(table.mixed, 0, len(table.mixed), state)
    if len(table.mixed) and table.mixed[row] == state:
        luck = _luck(p)
        for own in range(table.odds.shape[1]):
            luck -= table.odds[row, own]
            if luck < 0:
                action = own
                break
    order = table.orders[action]
    return order.kind, order.origin, order.destination, order.level


@inner
def _drawn_station(p: Plant, stations: int) -> int:
    leaves, total, last = len(p.ranking) // 2, 0.0, 0
    for i in range(stations):
        total += max(-p.ranking[leaves + i].key, 0.0)
    total *= _luck(p)
    for i in range(stations):
        if p.ranking[leaves + i].key < 0 and total > 0:
            total, last = total + p.ranking[leaves + i].key, i
    return last


@inner
def _by_index(p: Plant, indices: Indices, proportional: bool) -> Choice:
    clock, stations = p.clock[0], len(indices.layout)
    while clock.first_changed != NONE:
        i, place = clock.first_changed, p.places[clock.first_changed]
        place.changed, clock.first_changed = 0, place.next_changed
        if i < stations:
            cell = indices.layout[i, 0] + place.stock * indices.layout[i, 1] + place.inbound
            enter(p.ranking, i, -indices.values[cell])
    ready, level, best = clock.idle, 0, -p.ranking[1].key
    for a in range(len(p.agvs) if clock.levels else 0):
        if p.agvs[a].task == IDLE:
            ready, level = ready - (p.agvs[a].level == 0), max(level, p.agvs[a].level)
    if not ready or best == -math.inf or (best <= indices.thresholds[ready] and p.agenda[1].key < math.inf):
        return NO_ORDER
    return CARRY, stations, _drawn_station(p, stations) if proportional else p.ranking[1].who, level


@inner
def decide(p: Plant, d: Decider) -> Choice:
    clock = p.clock[0]
    clock.decisions += 1
    if d.kind == BY_TABLE:
        return _by_table(p, d.table, d.sees_phases)
    if d.kind == BY_INDEX or d.kind == BY_PROPORTION:
        return _by_index(p, d.indices, d.kind == BY_PROPORTION)
    if d.kind == BY_RULE:
        return choosing.by_rule(Board(p.clock, p.places, p.flows, p.agvs), d.drives, d.rule, d.guarded)
    if d.kind == BY_PRICE:
        return scoring.by_price(Board(p.clock, p.places, p.flows, p.agvs), d.prices)
    clock.answered = 0
    return clock.kind, clock.origin, clock.destination, clock.level
