"""Turns a policy into the arrays of a `Decider`, or else asks it in Python for the order that a run waits for."""

import random
from collections import Counter

import numpy as np

from lpagv.arrays import Ints
from lpagv.errors import InputError
from lpagv.model.shape import WAIT, Agv, Order, PlantShape, Slot
from lpagv.model.space import StateSpace
from lpagv.policies.index import IndexPolicy
from lpagv.policies.on_board import FlowRule, PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.policies.routines.board import IDLE, ORDER_KINDS, TASKS, Choice
from lpagv.policies.routines.choosing import RuleTerms
from lpagv.policies.routines.prices import FlowTerms, Link, PlaceTerms, Prices, TargetTerms, Weights
from lpagv.policies.state import State
from lpagv.policies.table import TablePolicy
from lpagv.records import NONE, column, packed
from lpagv.simulation.deciders.decider import (
    BY_ASKING,
    BY_INDEX,
    BY_PRICE,
    BY_ROUND,
    BY_RULE,
    BY_TABLE,
    BY_TOURS,
    Decider,
    Indices,
)
from lpagv.simulation.deciders.tables import Lookup, StateAxis
from lpagv.simulation.state.records import Plant


def choice_of(order: Order) -> Choice:
    return Choice(ORDER_KINDS.index(order.kind), order.origin, order.destination, order.level, NONE)


def _packed_prices(prices: Prices) -> Prices:
    return prices._replace(
        weights=packed(Weights, prices.weights),
        places=packed(PlaceTerms, prices.places),
        flows=packed(FlowTerms, prices.flows),
        targets=packed(TargetTerms, prices.targets),
        links=packed(Link, prices.links),
        drives=np.ascontiguousarray(prices.drives),
    )


# Empty arrays of the right types, for the fields that a kind of policy does not use.
_INTS, _FLOATS = np.zeros(0, dtype=np.int64), np.zeros(0)
_BLANK = Decider(
    kind=BY_ASKING,
    review=0.0,
    plans_charging=False,
    lookup=Lookup(
        sees_phases=False,
        agv_weights=_INTS.reshape(0, 0, 0, 0),
        flow_weights=_INTS,
        axes=packed(StateAxis, []),
        keys=_INTS,
        entries=_INTS,
        strides=_INTS[None],
        actions=_INTS.astype(np.int32),
        orders=_INTS[None],
        mixed=_INTS,
        odds=_FLOATS[None],
    ),
    indices=Indices(_FLOATS, _INTS, _INTS, _FLOATS, proportional=False),
    rule=RuleTerms(0, guarded=False, drives=_FLOATS[None]),
    prices=_packed_prices(Prices([], [], [], [], [], _FLOATS[None], unit=1.0)),
    answer=_INTS,
)


def _agv_weights(space: StateSpace) -> Ints:
    shape = space.shape
    places, levels = len(shape.places), len(shape.levels)
    most_phases = max(agv.left for agv in shape.agv_states)
    weights = np.zeros((len(TASKS), places, places, (most_phases + 1) * levels), dtype=np.int64)
    for agv, number in space.fleet.column.items():
        cell = TASKS.index(agv.task), agv.origin, agv.destination, agv.left * levels + agv.level
        weights[cell] = space.fleet.states.weights[number]
    return weights


def _lookup(policy: TablePolicy) -> Lookup:
    table, shape = policy.table, policy.shape
    space, fleet = table.space, table.space.fleet.states
    keys, entries, axes = [fleet.sorted_keys], [space.start[fleet.order]], []
    flow_weights = np.zeros(len(shape.flows), dtype=np.int64)
    for i, (station, of_model) in enumerate(zip(shape.stations, space.axes, strict=False)):
        weights = dict(zip(of_model.slots, of_model.states.weights.tolist(), strict=True))
        axes.append(
            StateAxis(
                places=station.buffer,
                output_places=station.output_buffer,
                phases=station.phases,
                work_weight=weights.pop(Slot("work", i)),
                down_weight=weights.pop(Slot("down", i), 0),
                first_key=sum(map(len, keys)),
                keys=len(of_model) if len(of_model.slots) > 1 else 0,
            )
        )
        flow_weights[[slot.owner for slot in weights]] = list(weights.values())
        keys.append(of_model.states.sorted_keys)
        entries.append(of_model.states.order)
    for of_model in space.axes[len(shape.stations) :]:
        flow = of_model.slots[0].owner
        axes.append(StateAxis(flow=flow, places=shape.flows[flow].queue))
    orders = [*shape.orders, Order(WAIT)]  # the last is for a dropped state
    return Lookup(
        sees_phases=shape.has_phases,
        agv_weights=_agv_weights(space),
        flow_weights=flow_weights,
        axes=packed(StateAxis, axes),
        keys=np.concatenate(keys, dtype=np.int64),
        entries=np.concatenate(entries, dtype=np.int64),
        strides=np.ascontiguousarray(space.strides[space.grid[fleet.order]], dtype=np.int64),
        actions=table.actions.astype(np.int32),
        orders=np.array([choice_of(order) for order in orders], dtype=np.int64),
        mixed=table.mixed.astype(np.int64),
        odds=np.array(table.odds, dtype=float, order="C"),
    )


def _indices(policy: IndexPolicy) -> Indices:
    return Indices(
        values=np.concatenate([table.ravel() for table in policy.indices], dtype=float),
        starts=np.cumsum([0, *(table.size for table in policy.indices[:-1])], dtype=np.int64),
        widths=np.array([table.shape[1] for table in policy.indices], dtype=np.int64),
        thresholds=np.array(policy.thresholds, dtype=float),
        proportional=policy.proportional,
    )


def decider_of(policy: Policy, *, controller: bool) -> Decider:
    if controller and policy.shape.has_phases:
        raise InputError(
            "This policy depends on Erlang phases, which a controller cannot see. Use the dispatch table."
        )
    blank = _BLANK._replace(
        review=float(policy.review),
        plans_charging=policy.plans_charging,
        rule=_BLANK.rule._replace(guarded=policy.guarded),
    )
    if isinstance(policy, TablePolicy):
        return blank._replace(kind=BY_TABLE, lookup=_lookup(policy))
    if isinstance(policy, IndexPolicy):
        return blank._replace(kind=BY_INDEX, indices=_indices(policy))
    if policy.shape.has_round:
        return blank._replace(kind=BY_ROUND)
    if isinstance(policy, FlowRule):
        rule = policy.terms._replace(drives=np.ascontiguousarray(policy.terms.drives))
        return blank._replace(kind=BY_RULE, rule=rule)
    if isinstance(policy, PricedPolicy):
        kind = BY_TOURS if policy.shape.has_tours else BY_PRICE
        return blank._replace(kind=kind, prices=_packed_prices(policy.prices))
    return blank._replace(answer=np.full(len(Choice._fields), NONE, dtype=np.int64))


def is_asked(policy: Policy) -> bool:
    """Whether it runs in Python, and so about a hundred times slower."""
    return not isinstance(policy, TablePolicy | IndexPolicy | FlowRule | PricedPolicy)


def _seen(plant: Plant, shape: PlantShape) -> State:
    """What a controller sees of the run. It takes every trip as just begun."""
    stations, now = plant.places[: len(shape.stations)], plant.status[0].now
    columns = (column(plant.agvs, name).tolist() for name in ("task", "origin", "destination", "level"))
    agvs = Counter(
        Agv(TASKS[task], origin, destination, int(task != IDLE), level)
        for task, origin, destination, level in zip(*columns, strict=True)
    )
    # A rule sees a booked load as one that is aboard already.
    waiting = (column(plant.flows, "waiting") - column(plant.flows, "booked")).clip(min=0)
    ready = column(plant.flows, "unbooked_ready")
    return State(
        shape,
        work=column(stations, "stock").tolist(),
        down=column(stations, "down").tolist(),
        waiting=waiting.tolist(),
        agvs=agvs,
        oldest_wait=np.where(waiting > 0, now - ready, 0).tolist(),
        delivered=column(plant.flows, "delivered").tolist(),
        elapsed=now,
        on_the_way=(column(stations, "inbound") + column(stations, "promised")).tolist(),
    )


def ask(plant: Plant, shape: PlantShape, policy: Policy, rng: random.Random) -> Choice:
    """`shape` is that of the plant that runs."""
    state = _seen(plant, shape)
    odds = policy.odds(state)
    order = rng.choices(list(odds), list(odds.values()))[0]
    if order.kind != WAIT and order not in state.possible_orders():
        raise InputError(
            f"The policy gives an order that is not possible here: {state.in_words()}. Correct it."
        )
    return choice_of(order)
