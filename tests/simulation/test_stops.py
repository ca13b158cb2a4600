"""A stop that takes time holds its AGV, under every kind of policy that can know of it."""

from dataclasses import replace

import pytest
from support import ROOT
from trace_checker import events_of, replayed

import lpagv
from lpagv.policies.routines.board import VISIT
from lpagv.policies.rules import rule
from lpagv.policies.user_rules import user_policy
from lpagv.records import column
from lpagv.simulation.design import Design
from lpagv.simulation.events.agvs import follow_stops
from lpagv.simulation.events.assignments import add_stop
from lpagv.simulation.run import Run, Simulator
from lpagv.simulation.trace import Trace

CHART = lpagv.load(ROOT / "tests" / "flows" / "chart.toml")
STAY = 40.0


def with_a_stay(plant, policy):
    """A run whose first AGV begins with a stay where it stands."""
    run = Run(Simulator(plant, policy, Design(100, 0, replications=1, times="described")), 0)
    run.plant.status[0].tracing = True
    add_stop(run.plant, 0, VISIT, plant.network.start).stay = STAY
    follow_stops(run.plant, None, 0)
    return run


def test_the_agv_takes_no_order_during_its_stay_and_counts_as_busy():
    plant = replace(CHART, agvs=1)
    run = with_a_stay(plant, rule(plant, "nearest"))
    run.run_to(STAY - 1)
    assert column(run.plant.places, "empty_time").sum() == STAY - 1
    run.run_to(100)
    events = events_of(Trace.of(run.plant, plant.network.places, 0, 100).frame())
    replayed(plant, events)
    assert min(event.time for event in events if event.agv) == STAY
    assert min(event.time for event in events if event.event == "ready") < STAY


def test_no_load_waits_for_a_stay_to_end_while_another_agv_is_idle():
    trips = lpagv.Travel(times={"A": {"B": 1}, "B": {"A": 1}})
    flows = [lpagv.Flow("A", "B", rate=0.2, cv=0), lpagv.Flow("B", "A", rate=1e-9)]
    plant = lpagv.Scenario(agvs=2, flows=flows, travel=trips)
    run = with_a_stay(plant, rule(plant, "nearest"))
    run.run_to(STAY)
    replay = replayed(plant, events_of(Trace.of(run.plant, plant.network.places, 0, STAY).frame()))
    assert max(replay.waits["A", "B"]) == pytest.approx(1)  # the other AGV's drive back


def test_a_rule_sees_a_trip_from_the_place_to_itself():
    seen_trips = []

    def watching(seen):
        seen_trips.append(seen.empty)
        return seen.orders[0]

    with_a_stay(CHART, user_policy(CHART, watching)).run_to(STAY - 1)
    start = CHART.network.places[CHART.network.start]
    assert seen_trips and all(trips[start, start] == 1 for trips in seen_trips)


def test_a_table_is_never_read_in_a_state_that_it_lacks():
    run = with_a_stay(CHART, lpagv.solve(CHART).dispatch_table.policy)
    with pytest.raises(IndexError, match="a state that the model lacks"):
        run.run_to(1)
