"""Asks a policy in Python for the order that a run waits for."""

import random
from collections import Counter

import numpy as np

from lpagv.errors import InputError
from lpagv.model.shape import WAIT, Agv, PlantShape
from lpagv.policies.policy import Policy
from lpagv.policies.routines.board import IDLE, TASKS, Choice
from lpagv.policies.state import State
from lpagv.records import column
from lpagv.simulation.deciders.adapter import choice_of
from lpagv.simulation.state.records import Plant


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
