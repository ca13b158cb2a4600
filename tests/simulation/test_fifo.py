"""First come, first served: against its closed form, a literal simulator, and the cases."""

import heapq
from pathlib import Path

import numpy as np
import pytest
from closed_forms import fifo_time_per_load
from support import ROOT, case

import lpagv
from lpagv.policies.rules import rule
from lpagv.policies.saved.priced_file import from_text, to_text
from lpagv.solving.evaluation import Saturation

pytestmark = pytest.mark.filterwarnings("ignore::lpagv.LpagvWarning")


@pytest.mark.parametrize(("name", "agvs"), [("five-stations", 2), ("twelve-places", 6)])
def test_in_saturation_it_carries_what_the_closed_form_says(name, agvs):
    plant = case(name).with_agvs(agvs)
    result = lpagv.simulate(plant, "fifo", horizon=20_000)
    assert result.falls_behind
    assert result.flows.throughput.sum() == pytest.approx(agvs / fifo_time_per_load(plant), rel=0.004)


def test_the_fleet_that_saturation_takes():
    network = case("twelve-places").network
    saturation = Saturation.of(network, np.array([flow.rate for flow in network.flows]))
    assert saturation == (pytest.approx(10.504, abs=5e-4), True)
    assert saturation.fleet == 11


def literal_fifo(plant, loads):
    """From (ready, origin, destination) in order of time, to when each load is loaded and delivered."""
    network = plant.network
    number = {name: i for i, name in enumerate(network.places)}
    trips = {(flow.origin, flow.destination): flow.loaded_time for flow in network.flows}
    busy = [(0.0, network.start)] * plant.agvs  # when each is free, and where
    idle, now, times = [], 0.0, []
    for ready, origin, destination in loads:
        origin, destination, now = number[origin], number[destination], max(now, ready)
        if not idle:
            now = max(now, busy[0][0])
        while busy and busy[0][0] <= now:
            idle.append(heapq.heappop(busy)[1])
        at = min(idle, key=lambda place: (network.empty_times[place, origin], place))
        idle.remove(at)
        loaded = now + network.empty_times[at, origin]
        delivered = loaded + trips[origin, destination]
        heapq.heappush(busy, (delivered, destination))
        times.append((loaded, delivered))
    return times


@pytest.mark.parametrize(
    ("name", "agvs"), [("five-stations", 5), ("twelve-places", 11), ("five-stations-day", 5)]
)
def test_every_load_goes_as_in_a_literal_simulator(name, agvs):
    plant = case(name).with_agvs(agvs)
    # In the cases many trips add up to the same time, and rounding would decide which AGV is free first.
    rng = np.random.default_rng(0)
    trips = {
        a: {b: trip * rng.uniform(1, 1.01) for b, trip in row.items()}
        for a, row in plant.travel.trips.items()
    }
    plant = plant.with_travel(**{plant.travel.kind: trips})
    trace = lpagv.simulate(plant, "fifo", horizon=2400, replications=2, trace=True).trace
    ready = trace[trace.event == "ready"]
    literal = dict(
        zip(ready.load, literal_fifo(plant, zip(ready.time, ready["at"], ready.to, strict=True)), strict=True)
    )
    for position, event in enumerate(("load", "unload")):
        rows = trace[trace.event == event]
        assert len(rows) > 1500
        assert rows.time.tolist() == pytest.approx([literal[load][position] for load in rows.load], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "policy", "waits"),
    [
        ("five-stations", "nearest", {3: 15.6, 4: 4.34, 5: 2.52, 6: 1.76}),
        ("five-stations", "fifo", {5: 4.59, 6: 2.30}),
        ("twelve-places", "nearest", {8: 8.3, 9: 3.73, 10: 2.53}),
        ("twelve-places", "fifo", {11: 6.66, 12: 2.69, 13: 1.83}),
        ("five-stations-day", "nearest", {4: 10.4, 5: 4.61, 6: 2.76}),
    ],
)
@pytest.mark.slow
def test_the_waits_of_the_cases(name, policy, waits):
    found = {agvs: lpagv.simulate(case(name).with_agvs(agvs), policy).mean_wait for agvs in waits}
    assert found == pytest.approx(waits, rel=0.05)


def test_four_agvs_fall_behind_on_five_stations():
    assert lpagv.simulate(case("five-stations"), "fifo").falls_behind


def two_docks(**station):
    times = {"A": {"B": 4, "M": 1}, "B": {"A": 4, "M": 1}, "M": {"A": 3, "B": 3}}
    flows = [lpagv.Flow("A", "M", rate=0.1), lpagv.Flow("B", "M", rate=0.1)]
    machine = lpagv.Station("M", processing_time=2, **station)
    return lpagv.Scenario(agvs=3, stations=[machine], flows=flows, travel=lpagv.Travel(times=times))


def test_it_passes_a_load_on_the_spot_for_an_older_one():
    plant = two_docks().with_agvs(1)
    seen = {"idle": {"A": 1}, "waiting": {("A", "M"): 1, ("B", "M"): 1}, "oldest_wait": {("B", "M"): 5}}
    assert rule(plant, "oldest").decide(**seen).order == "carry"
    decision = rule(plant, "fifo").decide(**seen)
    assert (decision.order, decision.destination) == ("drive", "B")
    assert decision.notes == (
        "This AGV is to fetch the oldest load from B to M that has no AGV yet, and no other.",
    )


def test_an_agv_on_its_way_has_the_oldest_load_and_its_place():
    seen = {"idle": {"A": 1}, "empty": {("M", "B"): 1}, "waiting": {("A", "M"): 1, ("B", "M"): 1}}
    seen["oldest_wait"] = {("B", "M"): 5}
    assert rule(two_docks().with_agvs(2), "fifo").decide(**seen).order == "carry"
    assert rule(two_docks(buffer=1).with_agvs(2), "fifo").decide(**seen).order == "wait"


def test_a_booked_place_is_never_given_away():
    """Not to another AGV, and not to a part that comes by itself."""
    plant = two_docks(buffer=1, arrivals=0.2)
    result = lpagv.simulate(plant, "fifo", horizon=3000)
    assert 0 < result.stations.mean_stock[0] < 1 and result.stations.carried[0] < 0.9
    trace = lpagv.simulate(plant.with_station("M", arrivals=None), "fifo", horizon=3000, trace=True).trace
    aboard = ((trace.event == "load").astype(int) - (trace.event == "unload")).cumsum()
    assert aboard.max() == 1


@pytest.mark.usefixtures("brief_runs")
def test_the_other_commands_know_it(cli, tmp_path):
    file = ROOT / "tests" / "cases" / "five-stations.toml"
    rows = {
        row["name"]: row for row in cli("compare", file, "--agvs", 5, "--due", 15, "--json").json["rules"]
    }
    assert rows["fifo"]["on_time"] == pytest.approx(0.930, rel=0.02)
    assert rows["fifo"]["lead_time_95"] > rows["fifo"]["lead_time"] > rows["nearest"]["lead_time"]
    decided = cli("decide", file, "--policy", "fifo", "--idle", "S1=4", "--waiting", "S4>S5=1", "--json").json
    assert (decided["order"], decided["to"], len(decided["notes"])) == ("drive", "S4", 1)
    (tmp_path / "study.toml").write_text(f"scenarios = [{str(file)!r}]\nrules = true\n[vary]\nagvs = [5]")
    assert lpagv.batch(tmp_path / "study.toml", tmp_path / "out", jobs=1).results.gain_fifo[0] > 0


def test_it_is_saved():
    assert from_text(to_text(rule(case("five-stations"), "fifo")), Path("policy.json")).name == "fifo"


def test_no_rule_of_a_user_takes_its_name():
    plant = case("five-stations").with_agvs(5)
    with pytest.raises(lpagv.InputError, match="built-in"):
        lpagv.compare(plant, {"fifo": rule(plant, "nearest")})
