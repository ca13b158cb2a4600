"""Between a policy and the event loop: a policy as arrays, or asked in Python at each decision."""

import random
from collections import Counter

import numpy as np

from lpagv.errors import InputError
from lpagv.model.shape import CARRY, DRIVE, WAIT, Agv, Order, PlantShape, Slot
from lpagv.policies import scoring
from lpagv.policies.board import IDLE, NONE, TASKS
from lpagv.policies.choosing import FLOW_RULES
from lpagv.policies.policy import Policy
from lpagv.policies.priced import PricedPolicy
from lpagv.policies.rules import FlowRule, IndexPolicy
from lpagv.policies.state import State
from lpagv.policies.table import TablePolicy
from lpagv.simulation import deciding
from lpagv.simulation.deciding import Decider, Indices, Table
from lpagv.simulation.records import Plant

_KINDS = (WAIT, CARRY, DRIVE)
_INTS, _FLOATS = np.zeros(0, dtype=np.int64), np.zeros(0)
_ASKING = Decider(
    kind=deciding.BY_ASKING,
    table=Table(
        agv_weights=_INTS.reshape(0, 0, 0, 0),
        flow_weights=_INTS,
        axes=np.zeros(0, deciding.AXIS),
        keys=_INTS,
        entries=_INTS,
        strides=_INTS[None],
        actions=_INTS.astype(np.int32),
        orders=np.zeros(0, deciding.ORDER),
        mixed=_INTS,
        odds=_FLOATS[None],
    ),
    sees_phases=False,
    indices=Indices(_FLOATS, _INTS[None], _FLOATS),
    rule=0,
    guarded=False,
    drives=_FLOATS[None],
    prices=scoring.Prices(
        weights=np.zeros(0, scoring.WEIGHTS),
        places=np.zeros(0, scoring.PLACE_TERMS),
        flows=np.zeros(0, scoring.FLOW_TERMS),
        targets=np.zeros(0, scoring.TARGET),
        links=np.zeros(0, scoring.LINK),
        drives=_FLOATS[None],
        unit=1.0,
    ),
    review=0.0,
)


def _table(policy: TablePolicy) -> Table:
    table, shape = policy.table, policy.shape
    space, fleet, levels = table.space, table.space.fleet.states, len(shape.levels)
    depth = (max(agv.left for agv in shape.agv_states) + 1) * levels
    agv_weights = np.zeros((len(TASKS), len(shape.places), len(shape.places), depth), dtype=np.int64)
    for agv, column in space.fleet.column.items():
        cell = TASKS.index(agv.task), agv.origin, agv.destination, agv.left * levels + agv.level
        agv_weights[cell] = fleet.weights[column]
    keys, entries, axes = [fleet.sorted_keys], [space.start[fleet.order]], []
    flow_weights = np.zeros(len(shape.flows), dtype=np.int64)
    for i, axis in enumerate(space.axes):
        if i >= len(shape.stations):
            flow = axis.slots[0].owner
            axes.append((flow, shape.flows[flow].queue, 0, 0, 0, 0, 0, 0))
            continue
        weights = dict(zip(axis.slots, axis.states.weights.tolist(), strict=True))
        own = weights.pop(Slot("work", i)), weights.pop(Slot("down", i), 0)
        flow_weights[[slot.owner for slot in weights]] = list(weights.values())
        station, count = shape.stations[i], len(axis) if len(axis.slots) > 1 else 0
        axes.append(
            (NONE, station.buffer, station.output_buffer, station.phases, *own, sum(map(len, keys)), count)
        )
        keys.append(axis.states.sorted_keys)
        entries.append(axis.states.order)
    orders = [*shape.orders, Order(WAIT)]  # the last is for a dropped state
    return Table(
        agv_weights,
        flow_weights,
        np.array(axes, deciding.AXIS),
        np.concatenate(keys, dtype=np.int64),
        np.concatenate(entries, dtype=np.int64),
        np.ascontiguousarray(space.strides[space.grid[fleet.order]], dtype=np.int64),
        table.actions.astype(np.int32),
        np.array([(_KINDS.index(kind), *rest) for kind, *rest in orders], deciding.ORDER),
        table.mixed.astype(np.int64),
        np.array(table.odds, dtype=float, order="C"),
    )


def decider_of(policy: Policy, *, controller: bool) -> Decider:
    if controller and policy.shape.has_phases:
        raise InputError(
            "This policy depends on Erlang phases, which a controller cannot see. Use the dispatch table."
        )
    if isinstance(policy, TablePolicy):
        return _ASKING._replace(
            kind=deciding.BY_TABLE, table=_table(policy), sees_phases=policy.shape.has_phases
        )
    if isinstance(policy, IndexPolicy):
        starts = np.cumsum([0, *(table.size for table in policy.indices)])
        indices = Indices(
            np.concatenate([table.ravel() for table in policy.indices], dtype=float),
            np.array(
                [(start, t.shape[1]) for start, t in zip(starts, policy.indices, strict=False)], np.int64
            ),
            np.array(policy.thresholds, dtype=float),
        )
        kind = deciding.BY_PROPORTION if policy.proportional else deciding.BY_INDEX
        return _ASKING._replace(kind=kind, indices=indices)
    if isinstance(policy, FlowRule):
        number = FLOW_RULES.index(policy.name)
        return _ASKING._replace(
            kind=deciding.BY_RULE, rule=number, guarded=policy.guarded, drives=policy.drives
        )
    if isinstance(policy, PricedPolicy):
        return _ASKING._replace(kind=deciding.BY_PRICE, prices=policy.prices, review=policy.review)
    return _ASKING._replace(review=getattr(policy, "review", 0.0))


def is_asked(policy: Policy) -> bool:
    """Whether it runs in Python, and so about a hundred times slower."""
    return not isinstance(policy, TablePolicy | IndexPolicy | FlowRule | PricedPolicy)


def _seen(plant: Plant, shape: PlantShape) -> State:
    stations, flows, now = plant.places[: len(shape.stations)], plant.flows, float(plant.clock["now"][0])
    columns = (plant.agvs[name].tolist() for name in ("task", "origin", "destination", "level"))
    agvs = Counter(
        Agv(TASKS[task], origin, destination, int(task != IDLE), level)
        for task, origin, destination, level in zip(*columns, strict=True)
    )
    return State(
        shape,
        stations["stock"].tolist(),
        stations["down"].tolist(),
        flows["waiting"].tolist(),
        agvs,
        np.where(flows["waiting"] > 0, now - flows["oldest"], 0).tolist(),
        flows["delivered"].tolist(),
        now,
    )


def answer(plant: Plant, shape: PlantShape, policy: Policy, rng: random.Random) -> None:
    """Ask the policy for the order that the run waits for. `shape` is that of the plant that runs."""
    state = _seen(plant, shape)
    odds = policy.odds(state)
    order = rng.choices(list(odds), list(odds.values()))[0]
    if order.kind != WAIT and order not in state.possible_orders():
        raise InputError(
            f"The policy gives an order that is not possible here: {state.in_words()}. Correct it."
        )
    clock = plant.clock[0]
    clock["answered"], clock["kind"] = 1, _KINDS.index(order.kind)
    clock["origin"], clock["destination"], clock["level"] = order[1:]
