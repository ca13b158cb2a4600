"""Runs the replications of a design, on all cores where that pays, and collects their totals."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from lpagv import progress
from lpagv.arrays import Flags, Floats
from lpagv.compiled.threads import CORES
from lpagv.deadline import check_time
from lpagv.errors import LimitError
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy
from lpagv.records import column
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import MOST_EVENTS, Design
from lpagv.simulation.estimates import Totals, estimates
from lpagv.simulation.pace import most_events
from lpagv.simulation.run import Run, Simulator
from lpagv.simulation.runs import Runs
from lpagv.simulation.state.records import (
    FlowTotals,
    PeriodTotals,
    PlaceTotals,
    Plant,
    ProductTotals,
    StatusTotals,
)
from lpagv.simulation.timing import Counted
from lpagv.simulation.trace import Trace
from lpagv.simulation.traffic.locks import Lock, lock_of
from lpagv.simulation.traffic.setup import floor_totals

_THREADED_EVENTS = 50_000  # for less, starting threads costs more than it saves
_WARM_UP_STEPS = 1009  # a prime, so that the lengths of the warm-up share no rhythm with a takt
_POLL_SECONDS = 0.05  # how soon a time limit or Ctrl-C is noticed
# The totals that are kept in each of these arrays of a `Plant`.
_TOTALS: dict[str, Any] = {
    "places": PlaceTotals,
    "flows": FlowTotals,
    "products": ProductTotals,
    "periods": PeriodTotals,
    "status": StatusTotals,
}
_NAMES = {array: [total.name for total in fields(declared)] for array, declared in _TOTALS.items()}
# Per array: which of its totals also count in closed time. Loads and parts do, but no share of time does.
_COUNTS = {
    array: np.array([name == "flow_time" or not (name.endswith("_time") or name == "legs") for name in names])
    for array, names in _NAMES.items()
}


class _Finished(NamedTuple):
    """Of one replication."""

    totals: dict[str, Floats]  # for each array of `_TOTALS`: [total, half of the run, record]
    floor: dict[str, Floats]  # as `floor_totals` gives them, for the whole run
    working_time: float
    events: int
    locked: Flags  # per place
    lock: Lock | None  # on the floor
    trace: Trace | None


def _totals_so_far(plant: Plant) -> dict[str, Floats]:
    return {
        array: np.array([column(getattr(plant, array), name) for name in names])
        for array, names in _NAMES.items()
    }


def _warm_up(design: Design, seed: np.uint64) -> float:
    """As described, it is up to a tenth longer, or all runs of a steady plant would round their counts alike."""
    if design.times != "described":
        return design.warm_up
    return design.warm_up * (1 + int(seed) % _WARM_UP_STEPS / (10 * _WARM_UP_STEPS))


def _forget_counts(plant: Plant) -> None:
    """Rows that were never written are left alone, and so take no memory."""
    plant.waits[column(plant.flows, "taken") > 0] = 0
    plant.lead_times[column(plant.flows, "moved") > 0] = 0
    column(plant.flows, "longest_lead")[:] = 0


class _Tally(NamedTuple):
    """What a run has added to its totals over some time."""

    totals: dict[str, Floats]  # [total, record]
    floor: dict[str, Floats]
    working_time: float


def _tally(run: Run, now: float, end: float) -> _Tally:
    totals, floor = _totals_so_far(run.plant), floor_totals(run.floor)
    added, on_floor = ({name: 0 * total for name, total in part.items()} for part in (totals, floor))
    working_time = 0.0
    for until, is_open in run.shifts(now, end):
        run.run_to(until)
        before, floor_before = totals, floor
        totals, floor = _totals_so_far(run.plant), floor_totals(run.floor)
        for array in added:
            added[array] += (totals[array] - before[array]) * (_COUNTS[array] | is_open)[:, None]
        for name in on_floor:
            on_floor[name] += (floor[name] - floor_before[name]) * is_open
        now, working_time = until, working_time + (until - now) * is_open
    return _Tally(added, on_floor, working_time)


def _replication(simulator: Simulator, number: int) -> tuple[_Finished, Counted]:
    """With its counts of waits and lead times, which are too large to keep for each."""
    run, horizon = Run(simulator, number), simulator.design.horizon
    traced = run.plant.status[0].tracing = simulator.design.traced and number == 0
    warm_up = _warm_up(simulator.design, run.seed)
    run.run_to(warm_up)
    _forget_counts(run.plant)
    middle, end = warm_up + horizon / 2, warm_up + horizon
    first, second, plant = _tally(run, warm_up, middle), _tally(run, middle, end), run.plant
    outcome = _Finished(
        totals={array: np.stack([first.totals[array], second.totals[array]], axis=1) for array in _NAMES},
        floor={name: total + second.floor[name] for name, total in first.floor.items()},
        working_time=first.working_time + second.working_time,
        events=plant.status[0].events,
        locked=column(plant.places, "locked").copy(),
        lock=lock_of(run.floor, number, middle),
        trace=Trace.of(plant, simulator.names, warm_up, end) if traced else None,
    )
    longest_leads = column(plant.flows, "longest_lead").copy()
    return outcome, Counted(plant.waits, plant.lead_times, longest_leads, plant.status[0].least_time)


def _one_by_one(simulator: Simulator) -> Generator[tuple[_Finished, Counted], None, None]:
    for number in progress.counting("Simulating", range(simulator.design.replications)):
        check_time(simulator.deadline, "The simulation")
        yield _replication(simulator, number)


def _on_threads(simulator: Simulator) -> Generator[tuple[_Finished, Counted], None, None]:
    threads, numbers = ThreadPoolExecutor(CORES), range(simulator.design.replications)
    try:
        started = deque(threads.submit(_replication, simulator, number) for number in numbers)
        for _ in progress.counting("Simulating", numbers):
            check_time(simulator.deadline, "The simulation")
            while not wait([started[0]], timeout=_POLL_SECONDS).done:
                check_time(simulator.deadline, "The simulation")
            yield started.popleft().result()
    finally:
        simulator.cancel()
        threads.shutdown(cancel_futures=True)


def _totals(simulator: Simulator, outcomes: Sequence[_Finished], counted: Counted) -> Totals:
    horizon = simulator.design.horizon
    if simulator.replay and simulator.replay.log.closed:
        horizon = float(np.mean([outcome.working_time for outcome in outcomes])) or horizon

    def per_unit_time(array: str) -> dict[str, Floats]:
        stacked = np.stack([outcome.totals[array] for outcome in outcomes], axis=1)
        return dict(zip(_NAMES[array], stacked / horizon, strict=True))

    products = per_unit_time("products")
    if not len(simulator.empty.steps):  # the model's times merged them
        products = {name: total[:, :, :0] for name, total in products.items()}
    return Totals(
        places=per_unit_time("places"),
        flows=per_unit_time("flows"),
        products=products,
        periods=per_unit_time("periods"),
        fleet={name: float(total.sum()) / len(outcomes) for name, total in per_unit_time("status").items()},
        floor={
            name: np.mean([run.floor[name] for run in outcomes], axis=0) / horizon
            for name in outcomes[0].floor
        },
        counted=counted,
        events=sum(outcome.events for outcome in outcomes),
        locked=np.array([outcome.locked for outcome in outcomes]),
        locks=[outcome.lock for outcome in outcomes],
        horizon=horizon,
    )


def replicate(scenario: Scenario, policy: Policy, design: Design, deadline: float = np.inf) -> Runs:
    """Raises `LimitError` past the deadline, or where the runs would be too long."""
    events = most_events(scenario.network) * (design.horizon + design.warm_up) * design.replications
    if events > MOST_EVENTS:
        raise LimitError(
            f"This run could take {events:.2g} events, and the limit is {MOST_EVENTS:,}. "
            "Lower --horizon or --replications."
        )
    simulator, outcomes = Simulator(scenario, policy, design, deadline), []
    in_all: Counted | None = None
    threaded = events > _THREADED_EVENTS and design.replications > 1 and not is_asked(policy)
    with closing(_on_threads(simulator) if threaded else _one_by_one(simulator)) as finished:
        for outcome, counted in finished:
            outcomes.append(outcome)
            if in_all:
                in_all.add(counted)
            in_all = in_all or counted
    assert in_all
    return replace(estimates(scenario, _totals(simulator, outcomes, in_all)), trace=outcomes[0].trace)
