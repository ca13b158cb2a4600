"""Plays a fleet's own orders to a plant once, and tells what its AGVs did, as their controller's log would."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant.missions import Missions
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import rule
from lpagv.records import NONE, column
from lpagv.simulation.design import Design
from lpagv.simulation.run import Run, Simulator
from lpagv.simulation.state.records import TRACE
from lpagv.simulation.state.tracing import LOAD, PLUG, UNLOAD, UNPLUG

_AT_ONCE = 200  # orders. The trace is emptied after each such piece, so it never fills
LOADS = 10_000  # to simulate by default. A short log is replayed several times
_MOST_REPLAYS = 8
_PATIENCE = 50  # usual missions. A fleet that delivers nothing for that long has stopped for good


def _events(run: Run, orders: Missions, patience: float) -> Iterator[tuple[Floats, Ints, Ints, Ints]]:
    """Piece by piece: the time, the event, the AGV and the load, where one is taken or left, or a charger is."""
    ends, delivered, until = iter(orders.ready[_AT_ONCE::_AT_ONCE].tolist()), 0, 0.0
    run.plant.status[0].tracing = True
    while delivered < len(orders):
        is_last = until >= orders.ready[-1]
        until = next(ends, max(until, orders.ready[-1]) + patience)
        run.run_to(until)
        noted = run.plant.trace[: run.plant.pools[TRACE].used]
        run.plant.pools[TRACE].used = 0
        events = column(noted, "event")
        kept = np.isin(events, (LOAD, UNLOAD, PLUG, UNPLUG))
        yield (
            column(noted, "time")[kept],
            events[kept],
            column(noted, "agv")[kept],
            column(noted, "load")[kept],
        )
        delivered += (more := int((events == UNLOAD).sum()))
        if is_last and not more:
            return


def _replay(simulator: Simulator, number: int, plant: Scenario, orders: Missions) -> Missions:
    run, battery = Run(simulator, number, once=(orders.ready, orders.flows)), plant.network.battery
    patience = _PATIENCE * orders.usual + (battery.charge_time if battery else 0)
    noted = list(map(np.concatenate, zip(*_events(run, orders, patience), strict=True)))
    by_agv = np.argsort(noted[2], kind="stable")
    times, events, agvs, loads = (values[by_agv] for values in noted)
    # An AGV gets its mission as soon as it is free and the load is ready.
    is_first = np.diff(agvs, prepend=NONE) != 0
    free = np.where(is_first, -inf, np.roll(times, 1))
    assigned, loading, finished = np.full((3, len(orders)), np.nan)
    takes, leaves, by = events == LOAD, events == UNLOAD, np.full(len(orders), NONE)
    taken = loads[takes] - 1
    assigned[taken] = np.maximum(free[takes], orders.ready[taken])
    loading[taken], finished[loads[leaves] - 1], by[taken] = times[takes], times[leaves], agvs[takes]
    missions = replace(orders, agvs=by, assigned=assigned, loading=loading, finished=finished)
    if not battery:
        return missions
    plugs = np.flatnonzero((events[:-1] == PLUG) & ~is_first[1:])
    drive = np.nan_to_num(plant.network.empty_times[:, battery.place], posinf=0).max()
    return missions.with_charges(agvs[plugs], np.maximum(free[plugs], times[plugs] - drive), times[plugs + 1])


def replays(plant: Scenario, orders: Missions, loads: int = LOADS) -> list[Missions]:
    """Under the plant's rule, and as many as it takes to see about that many loads. An order may stay undelivered."""
    count = min(ceil(loads / len(orders)), _MOST_REPLAYS)
    design = Design(orders.ready[-1], 0, replications=count, times="described")
    simulator = Simulator(plant, rule(plant, str(plant.policy)), design)
    return [_replay(simulator, number, plant, orders) for number in range(count)]
