"""What each AGV does over a stretch of one run."""

from typing import NamedTuple

from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.policies.routines.board import TASKS
from lpagv.simulation.design import Design
from lpagv.simulation.run import Run, Simulator
from lpagv.simulation.state.agenda import FINAL
from lpagv.simulation.traffic.records import QUEUES


class Span(NamedTuple):
    agv: int
    begin: float
    end: float
    activity: str  # "idle", "loaded", "empty", "blocked" or "charging"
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
            if run.floor and run.floor.drivers[a].stage == QUEUES:
                activity = "blocked"
            span = Span(a, now, next_event, activity, names[agv.origin], names[agv.destination])
            if spans and spans[-1]._replace(begin=now, end=next_event) == span:  # it goes on with the same
                span = spans.pop()._replace(end=next_event)
            spans.append(span)
        now = next_event
    return [span for spans in by_agv for span in spans]
