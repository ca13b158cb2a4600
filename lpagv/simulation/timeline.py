"""What each AGV does over a stretch of one run, and with traffic, where it is on the floor."""

from typing import NamedTuple

import numpy as np

from lpagv.arrays import Ints
from lpagv.plant.scenario import Scenario
from lpagv.plant.units import SECONDS
from lpagv.policies.policy import Policy
from lpagv.policies.routines.board import TASKS
from lpagv.records import NONE, column
from lpagv.simulation.design import Design
from lpagv.simulation.run import Run, Simulator
from lpagv.simulation.state.agenda import FINAL, key_of
from lpagv.simulation.traffic.locks import Lock
from lpagv.simulation.traffic.records import MOVES, QUEUES

_MINUTES = 10
_BEFORE_A_LOCK = 0.4  # of those
_TRIPS = 10  # in their place, where the plant has no unit of time


class Span(NamedTuple):
    agv: int
    begin: float
    end: float
    activity: str  # "idle", "loaded", "empty", "blocked", "charging" or "queueing"
    origin: str
    destination: str


def timeline(scenario: Scenario, policy: Policy, design: Design, start: float, length: float) -> list[Span]:
    """The spans of a part of the design's first run, by AGV and time."""
    run, names = Run(Simulator(scenario, policy, design), 0), scenario.network.places
    by_agv: list[list[Span]] = [[] for _ in range(scenario.agvs)]
    now, end = float(start), float(start + length)
    while now < end:
        run.run_to(now)
        next_event = min(run.plant.agenda[FINAL].key, end)
        for a, (spans, agv) in enumerate(zip(by_agv, run.plant.agvs, strict=True)):
            activity = "charging" if agv.plugged else TASKS[agv.task]
            if agv.has_run_out and activity == "idle":
                activity = "queueing"
            if run.floor and run.floor.drivers[a].stage == QUEUES:
                activity = "blocked"
            span = Span(a, now, next_event, activity, names[agv.origin], names[agv.destination])
            if spans and spans[-1]._replace(begin=now, end=next_event) == span:  # it goes on with the same
                span = spans.pop()._replace(end=next_event)
            spans.append(span)
        now = next_event
    return [span for spans in by_agv for span in spans]


class Shot(NamedTuple):
    """What an AGV does from this time until its next shot."""

    time: float  # since the film began
    start: int  # it drives from this node to the next, or stands where both are the same
    end: int
    loads: int
    is_blocked: int
    is_in_bay: int
    arrives: float  # at `end`


class Film(NamedTuple):
    begins: float  # on the run's clock
    length: float
    shots: list[list[Shot]]  # per AGV


def _states(run: Run) -> Ints:
    """[AGV, the whole numbers of a shot]."""
    assert run.floor
    nodes, edges, stages = (column(run.floor.drivers, name) for name in ("node", "edge", "stage"))
    starts, drives = nodes.copy(), (stages == MOVES) & (edges != NONE)
    starts[drives] = column(run.floor.edges, "start")[edges[drives]]
    in_bay = ~column(run.floor.drivers, "is_on_track") & (column(run.floor.drivers, "bay") != NONE)
    return np.column_stack([starts, nodes, column(run.plant.agvs, "aboard"), stages == QUEUES, in_bay])


def film_of(scenario: Scenario, policy: Policy, design: Design, lock: Lock | None = None) -> Film:
    """Ten minutes of a plant with traffic: around a lock, or else of the first run from the end of its warm-up."""
    length = _TRIPS * max(flow.loaded_time for flow in scenario.network.flows)
    if scenario.time_unit:
        length = _MINUTES * SECONDS["min"] / SECONDS[scenario.time_unit]
    now = max(lock.time - _BEFORE_A_LOCK * length, 0.0) if lock else design.warm_up
    run, before = Run(Simulator(scenario, policy, design), lock.run if lock else 0), None
    film = Film(now, length, [[] for _ in range(scenario.agvs)])
    while now < film.begins + length:
        run.run_to(now)
        states, agenda = _states(run), run.plant.agenda
        changed = np.ones(len(states), bool) if before is None else (states != before).any(axis=1)
        for a in np.flatnonzero(changed).tolist():
            start, end, loads, is_blocked, is_in_bay = states[a].tolist()
            arrives = key_of(agenda, run.plant.status[0].first_agv + a) if start != end else now
            shot = Shot(now - film.begins, start, end, loads, is_blocked, is_in_bay, arrives - film.begins)
            film.shots[a].append(shot)
        now, before = agenda[FINAL].key, states
    return film
