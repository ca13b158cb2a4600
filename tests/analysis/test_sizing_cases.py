"""Fleet sizes for the plant as described, on planning cases with known answers."""

from math import ceil

import numpy as np
import pytest
from support import ROOT, steady_star

import lpagv
from lpagv import Flow
from lpagv.plant.parts import Battery, Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.travel import Travel

pytestmark = pytest.mark.usefixtures("brief_runs")
CASES = ROOT / "tests" / "cases"


@pytest.mark.parametrize(
    ("name", "agvs", "workload"),
    [
        ("steady-cell", 3, 2.633),
        ("takt", 4, 3.467),
        ("small-targets", 5, 4.8384),
    ],
)
@pytest.mark.full_runs
@pytest.mark.slow
def test_the_cases(cli, name, agvs, workload):
    result = cli("size", CASES / f"{name}.toml", "--json").json
    assert (result["agvs"], result["proven_least_agvs"]) == (agvs, agvs)
    assert result["workload"] == pytest.approx(workload, abs=5e-4)


@pytest.mark.slow
def test_a_limit_on_the_wait(cli):
    result = cli("size", CASES / "loop.toml", "--max-wait", "300 s", "--idle", "Load", "--json").json
    waits = {row["agvs"]: row["mean_wait"] for row in result["curve"]}
    assert (result["agvs"], result["proven_least_agvs"]) == (5, 4)
    assert (waits[5], waits[6]) == (pytest.approx(1.5, rel=0.1), pytest.approx(0.43, rel=0.1))


@pytest.mark.slow
def test_what_size_says(cli):
    said = cli("size", CASES / "loop.toml").out
    assert "No controller can do with fewer than 4" in said and "An idle AGV stays where it unloaded" in said
    assert "wait longest" in cli("size", CASES / "five-stations.toml").out


def test_availability_is_applied_once():
    plant = lpagv.load(CASES / "loop.toml")
    assert lpagv.size(plant, availability=1).workload == pytest.approx(3.9376 * 0.95, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_steady_stars_need_no_more_agvs_than_a_simple_rule(seed):
    plant = steady_star(np.random.default_rng(seed))
    sizing = lpagv.size(plant)
    assert sizing.enough and sizing.agvs >= ceil(sizing.workload - 1e-9)
    if sizing.agvs > sizing.proven_least_agvs:
        rules = lpagv.compare(plant.with_agvs(sizing.agvs - 1)).to_dict()["as_described"]["rules"]
        assert all(row["missed_targets"] for row in rules)


def line(*, rate=0.1, machines=1, buffer=None, queue=None, battery=None):
    return Scenario(
        agvs=1,
        stations=[Station("Saw", processing_time=Time.gamma(5, 0), machines=machines, buffer=buffer)],
        flows=[Flow("In", "Saw", rate=rate, queue=queue)],
        travel=Travel(times={"In": {"Saw": 4}, "Saw": {"In": 4}}),
        battery=battery,
    )


@pytest.mark.parametrize(
    ("plant", "cause", "needed"),
    [
        (line(rate=0.3), "machine", 1.5),
        (line(rate=0.15, buffer=1), "buffer", 1.35),
        (line(rate=0.15, battery=Battery(60, 60, chargers=1)), "chargers", 1.2),
    ],
)
def test_a_limit_other_than_the_fleet_is_proven_and_named(plant, cause, needed):
    with pytest.raises(lpagv.InfeasibleError, match="by any fleet") as found:
        lpagv.size(plant)
    assert found.value.causes[["cause", "needed"]].to_numpy().tolist() == [[cause, pytest.approx(needed)]]


def test_a_limit_that_only_simulation_shows_is_named_too():
    sizing = lpagv.size(line(buffer=1, queue=1, rate=0.08))
    assert not sizing.enough and sizing.agvs <= 2 and "queue of In to Saw" in sizing.notes[0]


@pytest.mark.slow
def test_where_places_cost_money_a_buffer_that_is_proven_too_small_grows():
    sizing = lpagv.size(line(rate=0.15, buffer=1), place_cost=0.001)
    assert sizing.enough and sizing.search == "local" and sizing.scenario.stations[0].buffer >= 2
    assert lpagv.simulate(sizing.scenario, "fifo", seed=1).settled


@pytest.mark.slow
def test_the_cost_of_an_agv_with_rates():
    plant = lpagv.load(CASES / "loop.toml")
    cheap, dear = (lpagv.size(plant, agv_cost=cost) for cost in (0.0002, 0.5))
    assert (cheap.goal, dear.agvs) == (
        "net gain",
        5,
    ) and cheap.agvs > 5  # 4 would earn more, but are not enough


def test_a_flow_that_only_the_fleet_limits():
    plant = Scenario(agvs=1, flows=[Flow("A", "B")], travel=Travel(times={"A": {"B": 2}, "B": {"A": 2}}))
    with pytest.raises(lpagv.InputError, match="no rate"):
        lpagv.size(plant)
    assert lpagv.size(plant, throughput=0.7).agvs == 3
