"""Follows a policy that has an action for every state of the model: finds the state's number, and looks it up.

The model numbers its states by blocks, one for each state of the fleet, and within a block by *axes*, one for each
station and each queue. A state of the fleet or of an axis is found by its *key*, a sum of its counts times weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lpagv.arrays import Floats, Ints
from lpagv.policies.routines.board import IDLE, Choice
from lpagv.records import NONE
from lpagv.simulation.events.draws import luck_of_decision
from lpagv.simulation.state.records import Place, Plant


@dataclass(kw_only=True)
class StateAxis:
    flow: int = NONE  # whose queue it is. With NONE, axis i is station i
    places: int  # of its queue or its buffer, in the model
    output_places: int = 0  # in the model
    phases: int = 0  # of a job
    work_weight: int = 0
    down_weight: int = 0
    first_key: int = 0
    keys: int = 0  # how many. An axis with a single count has none, since that count is its state


class Lookup(NamedTuple):
    sees_phases: bool
    agv_weights: Ints  # [task, origin, destination, phases left x levels + level]
    flow_weights: Ints
    axes: Sequence[StateAxis]
    keys: Ints  # the fleet's and then each axis's, each sorted
    entries: Ints  # per key: the first state of its block, or its state on the axis
    strides: Ints  # [the fleet's key, axis]
    actions: Ints  # per state
    orders: Ints  # [action, field of a `Choice`]
    mixed: Ints  # the states where the policy is random, sorted
    odds: Floats  # [such state, action]


def _position(keys: Ints, first: int, count: int, key: int) -> int:
    """Among `count` sorted keys from `first` on: that of the last that is not greater, or else of the first."""
    while count > 1:
        half = count // 2
        first += half * int(keys[first + half] <= key)  # a branch here would be slow
        count -= half
    return first


def _output_key(plant: Plant, lookup: Lookup, place: Place, output_places: int) -> int:
    """Of a station's finished parts. Where the model has too few places for them, it sees one of each flow first."""
    key, free, f = 0, output_places, place.first_flow
    while f != NONE:
        if plant.flows[f].waiting and free:
            key += lookup.flow_weights[f]
            free -= 1
        f = plant.flows[f].next_flow
    f = place.first_flow
    while f != NONE:
        more = max(min(plant.flows[f].waiting - 1, free), 0)
        key += more * lookup.flow_weights[f]
        free -= more
        f = plant.flows[f].next_flow
    return int(key)


def _station_state(plant: Plant, lookup: Lookup, i: int) -> int:
    """A station's state in the model, with its counts cut down to the model's places as in `State.clipped`."""
    axis, place = lookup.axes[i], plant.places[i]
    stock = may_start = min(place.stock, axis.places - place.inbound)
    if axis.output_places:
        may_start = min(stock, max(axis.output_places - place.waiting, 0))
    work = stock * axis.phases
    if axis.phases > 1 and place.started and may_start:
        work -= axis.phases - plant.machines[place.first_machine].phases_left
    if not axis.keys:
        return work
    key = work * axis.work_weight + min(place.down, may_start) * axis.down_weight
    key += _output_key(plant, lookup, place, axis.output_places)
    return int(lookup.entries[_position(lookup.keys, axis.first_key, axis.keys, key)])


def _fleet_key(plant: Plant, lookup: Lookup) -> int:
    key, levels = 0, plant.status[0].levels + 1
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        phases_left = agv.phases_left if lookup.sees_phases else int(agv.task != IDLE)
        key += lookup.agv_weights[agv.task, agv.origin, agv.destination, phases_left * levels + agv.level]
    return int(key)


def _state_number(plant: Plant, lookup: Lookup) -> int:
    fleet_key = _fleet_key(plant, lookup)
    block = _position(lookup.keys, 0, len(lookup.strides), fleet_key)
    if lookup.keys[block] != fleet_key:
        raise IndexError("An AGV is in a state that the model lacks, so a table has no order for it.")
    number = int(lookup.entries[block])
    for i in range(len(lookup.axes)):
        axis = lookup.axes[i]
        if axis.flow == NONE:
            number += _station_state(plant, lookup, i) * lookup.strides[block, i]
        else:
            number += min(plant.flows[axis.flow].waiting, axis.places) * lookup.strides[block, i]
    return number


def _action(plant: Plant, lookup: Lookup, state: int) -> int:
    row = _position(lookup.mixed, 0, len(lookup.mixed), state)
    if len(lookup.mixed) and lookup.mixed[row] == state:
        luck = luck_of_decision(plant)
        for action in range(lookup.odds.shape[1]):
            luck -= lookup.odds[row, action]
            if luck < 0:
                return action
    return int(lookup.actions[state])


def by_table(plant: Plant, lookup: Lookup) -> Choice:
    action, orders = _action(plant, lookup, _state_number(plant, lookup)), lookup.orders
    return Choice(orders[action, 0], orders[action, 1], orders[action, 2], orders[action, 3], NONE)
