"""Lead times and the share on time: against a closed form, and against the trace."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest
from support import ROOT

import lpagv
from lpagv.model.targets import Targets
from lpagv.policies.rules import rule
from lpagv.policies.saved.priced_file import from_text, to_text
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.standard import Service
from lpagv.solving.tuning.search import Contest

FIVE = ROOT / "tests" / "cases" / "five-stations.toml"


def shuttle(rate, due, travel_cv=0, **flow):
    """One AGV that is back at once, so that it is the server of a plain queue."""
    travel = lpagv.Travel(times={"A": {"B": 1}, "B": {"A": 0}}, cv=travel_cv)
    flows = [lpagv.Flow("A", "B", rate=rate, **flow)]
    return lpagv.Scenario(agvs=1, flows=flows, travel=travel, due=due, idle="A")


def test_an_exponential_server_gives_exponential_lead_times():
    result = lpagv.simulate(shuttle(0.5, due=4, travel_cv=1), "fifo")
    assert result.lead_time == pytest.approx(2, rel=0.02)
    assert result.lead_time_95 == pytest.approx(2 * log(20), rel=0.02)
    assert result.on_time == pytest.approx(1 - exp(-2), abs=0.005)


def test_a_lost_load_is_late():
    result = lpagv.simulate(shuttle(0.9, due=1000, queue=1), "fifo")
    assert result.on_time == pytest.approx(result.flows.carried[0], abs=1e-3) and result.on_time < 0.8


def test_a_load_that_takes_just_its_due_is_on_time():
    result = lpagv.simulate(shuttle(0.3, due=1, cv=0), "fifo")
    assert (result.on_time, result.lead_time_95) == (1, pytest.approx(1))


def test_loads_that_are_never_fetched_are_late():
    result = lpagv.simulate(shuttle(2, due=1e9), "nearest", horizon=500)
    assert result.on_time == pytest.approx(0.5, abs=0.02)


def test_the_figures_are_those_of_the_trace():
    plant = replace(lpagv.load(FIVE), due=15).with_flow("S1", "S2", due=6)
    runs = replicate(plant, rule(plant, "nearest"), Design(20_000, 0, 1, times="described", traced=True))
    trace = runs.trace.frame()
    loads = trace[trace.event == "ready"].merge(trace[trace.event == "unload"], on="load")
    lead_times = loads.time_y - loads.time_x
    dues = np.where((loads.at_x == "S1") & (loads.to_x == "S2"), 6, 15)
    found = runs.measures.timing.deliveries()
    assert (found.lead_time, found.on_time) == pytest.approx((lead_times.mean(), (lead_times <= dues).mean()))
    assert found.lead_time_95 == pytest.approx(lead_times.quantile(0.95), rel=0.01)
    first = runs.measures.flow_rows(plant)[0].deliveries
    assert (first.lead_time, first.on_time) == pytest.approx(
        (lead_times[dues == 6].mean(), (lead_times[dues == 6] <= 6).mean())
    )


def test_the_cases(cli):
    nearest = cli("simulate", FIVE, "--policy", "nearest", "--json").json
    assert (nearest["lead_time"], nearest["lead_time_95"]) == pytest.approx((7.75, 15.1), rel=0.03)
    assert nearest["on_time"] is None and nearest["flows"][0]["on_time"] is None
    fifo = cli("simulate", FIVE, "--policy", "fifo", "--agvs", 5, "--due", "15 min", "--json").json
    assert fifo["on_time"] == pytest.approx(0.930, rel=0.02)


def test_a_plant_that_falls_behind_has_none():
    result = lpagv.simulate(lpagv.load(FIVE, due=15), "fifo")
    assert result.falls_behind and (result.lead_time, result.lead_time_95, result.on_time) == (
        None,
        None,
        None,
    )


def test_solve_simulates_a_plant_that_only_its_due_tells_from_its_model():
    plant = shuttle(0.5, due=4, travel_cv=1, queue=5).with_trip("B", "A", 0.2)
    assert lpagv.solve(replace(plant, due=None)).as_described is None
    assert 0.5 < lpagv.solve(plant).to_dict()["as_described"]["on_time"] < 0.9


def test_a_due_shorter_than_the_trip():
    with pytest.raises(
        lpagv.InputError, match=r'"S1" to "S4": its due of 5 min is shorter .* 5.667 .* Raise due'
    ):
        lpagv.load(FIVE, due=5)


def test_our_policy_is_tuned_for_the_dues_and_keeps_them_in_its_file():
    plant = replace(lpagv.load(FIVE), due=40).with_flow("S1", "S2", due=8).with_flow("S3", "S5", due=12)
    for_waits, for_dues = (
        Contest(plant, Targets.of(plant), service=service).winner() for service in (Service(), None)
    )
    assert 1 - for_dues.runs.on_time.mean() < (1 - for_waits.runs.on_time.mean()) / 2
    saved = from_text(text := to_text(for_dues.policy), ROOT / "policy.json")
    assert '"format": 4' in text
    assert (replicate(plant, saved, for_dues.design).on_time == for_dues.runs.on_time).all()
