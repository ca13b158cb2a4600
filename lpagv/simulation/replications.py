"""Runs the simulator on a policy: replications for estimates, or one run for its timeline."""

import random
from collections import deque
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from typing import NamedTuple

import numpy as np

from lpagv import progress
from lpagv.arrays import Flags, Floats, Ints
from lpagv.compiled import CORES
from lpagv.deadline import check_time
from lpagv.errors import LimitError
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.board import TASKS
from lpagv.policies.policy import Policy
from lpagv.simulation import records
from lpagv.simulation.adapter import answer, decider_of, is_asked
from lpagv.simulation.design import MOST_EVENTS, most_events
from lpagv.simulation.design import Design as Design
from lpagv.simulation.estimates import Runs as Runs
from lpagv.simulation.estimates import Totals, estimates, percentile_95
from lpagv.simulation.estimates import interval as interval
from lpagv.simulation.event_loop import ARRIVED, NEEDS_PARTS, advance
from lpagv.simulation.records import Plant
from lpagv.simulation.setup import TIMES as TIMES
from lpagv.simulation.setup import empty_plant, fresh, with_more_parts

_TOTALS = {
    "places": records.PLACE_TOTALS.split(),
    "flows": records.FLOW_TOTALS.split(),
    "products": records.PRODUCT_TOTALS.split(),
    "clock": ["charging_time"],
}
_THREADED_EVENTS = 50_000  # for less, starting threads costs more than it saves


class _Run(NamedTuple):
    totals: list[Floats]  # for each of `_TOTALS`: [name, half of the run, owner]
    events: int
    locked: Flags  # per place


class _Simulator:
    def __init__(self, scenario: Scenario, policy: Policy, design: Design, deadline: float) -> None:
        self.policy, self.design, self.deadline = policy, design, deadline
        self.shape = PlantShape.of(scenario).observable if is_asked(policy) else policy.shape
        self.decider = decider_of(policy, controller=design.controller)
        self.empty = empty_plant(scenario.network, design.times, controller=design.controller)
        self.seeds = np.random.SeedSequence(design.seed).generate_state(design.replications, np.uint64)

    def run_to(self, plant: Plant, until: float, rng: random.Random) -> Plant:
        while (stop := advance(plant, self.decider, float(until))) != ARRIVED:
            check_time(self.deadline, "The simulation")
            if stop == NEEDS_PARTS:
                plant = with_more_parts(plant)
            else:
                answer(plant, self.shape, self.policy, rng)
        return plant

    def run(self, seed: np.uint64) -> tuple[_Run, Ints]:
        """One replication from the empty plant, and its counts of waits."""
        plant, rng, marks = fresh(self.empty, seed), random.Random(int(seed)), []
        warm_up = self.design.warm_up
        if self.design.times == "described":  # or all runs of a steady plant would round their counts alike
            warm_up *= 1 + int(seed) % 1009 / 10_090
        for share in (0, 0.5, 1):
            plant = self.run_to(plant, warm_up + share * self.design.horizon, rng)
            marks.append(
                [np.array([getattr(plant, part)[name] for name in own]) for part, own in _TOTALS.items()]
            )
            if not share:
                plant.waits[plant.flows["taken"] > 0] = 0
        totals = [np.array([b - a, c - b]).swapaxes(0, 1) for a, b, c in zip(*marks, strict=True)]
        return _Run(totals, int(plant.clock["events"][0]), plant.places["locked"] > 0), plant.waits

    def runs(self, *, threaded: bool) -> Generator[tuple[_Run, Ints], None, None]:
        if not threaded:
            for seed in progress.counting("Simulating", list(self.seeds)):
                check_time(self.deadline, "The simulation")
                yield self.run(seed)
            return
        threads = ThreadPoolExecutor(CORES)
        try:
            started = deque(threads.submit(self.run, seed) for seed in self.seeds)
            for _ in progress.counting("Simulating", range(len(started))):
                check_time(self.deadline, "The simulation")
                while not wait([started[0]], timeout=0.05).done:
                    check_time(self.deadline, "The simulation")
                yield started.popleft().result()
        finally:
            self.empty.stop[0] = True
            threads.shutdown(cancel_futures=True)


def replicate(scenario: Scenario, policy: Policy, design: Design, deadline: float = np.inf) -> Runs:
    events = most_events(scenario.network) * (design.horizon + design.warm_up) * design.replications
    if events > MOST_EVENTS:
        raise LimitError(
            f"This run could take {events:.2g} events, and the limit is {MOST_EVENTS:,}. "
            "Lower --horizon or --replications."
        )
    simulator, runs = _Simulator(scenario, policy, design, deadline), []
    waits = np.zeros(simulator.empty.waits.shape, dtype=np.int64)
    threaded = events > _THREADED_EVENTS and design.replications > 1 and not is_asked(policy)
    with closing(simulator.runs(threaded=threaded)) as finished:
        for run, own in finished:
            runs.append(run)
            waits += own
    places, flows, products, clock = (
        dict(zip(names, np.stack([run.totals[part] for run in runs], axis=1) / design.horizon, strict=True))
        for part, names in enumerate(_TOTALS.values())
    )
    totals = Totals(
        places,
        flows,
        products if len(simulator.empty.steps) else {name: own[:, :, :0] for name, own in products.items()},
        charging=float(clock["charging_time"].sum()) / len(runs),
        wait_95=percentile_95(waits, simulator.empty.clock["least_wait"][0]),
        events=sum(run.events for run in runs),
        locked=np.array([run.locked for run in runs]),
        horizon=design.horizon,
    )
    return estimates(scenario, totals)


class Span(NamedTuple):
    agv: int
    begin: float
    end: float
    activity: str  # "idle", "loaded", "empty" or "charging"
    origin: str
    destination: str


def timeline(scenario: Scenario, policy: Policy, design: Design, start: float, length: float) -> list[Span]:
    """What each AGV does during a part of the design's first run, by AGV and time."""
    simulator, names = _Simulator(scenario, policy, design, np.inf), scenario.network.places
    plant, rng = fresh(simulator.empty, simulator.seeds[0]), random.Random(int(simulator.seeds[0]))
    spans: list[list[Span]] = [[] for _ in plant.agvs]
    now, end = float(start), float(start + length)
    while now < end:
        plant = simulator.run_to(plant, now, rng)
        following = min(float(plant.agenda["key"][1]), end)
        for a, (own, agv) in enumerate(zip(spans, plant.agvs, strict=True)):
            activity = "charging" if agv["plugged"] else TASKS[agv["task"]]
            span = Span(a, now, following, activity, names[agv["origin"]], names[agv["destination"]])
            if own and own[-1][3:] == span[3:]:
                span = own.pop()._replace(end=following)
            own.append(span)
        now = following
    return [span for own in spans for span in own]
