"""A verdict is about the plant as described: no limit that nobody wrote, and no figure of a queue that still grows."""

from dataclasses import replace
from math import floor

import numpy as np
import pytest
from support import ROOT

import lpagv
from lpagv import Flow
from lpagv.analysis.batch.case import Case
from lpagv.analysis.sensitivity import keeps_up
from lpagv.output.text.checks import simulation_lines
from lpagv.plant.parts import Battery, Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time
from lpagv.plant.travel import Travel
from lpagv.simulation.state import pools
from lpagv.solving import evaluation
from lpagv.solving.solver import Solver

pytestmark = pytest.mark.usefixtures("brief_runs")
CASES = ROOT / "tests" / "cases"
FULL_LOAD = lpagv.load(CASES / "full-load.toml")
JOB_SHOP = CASES / "job-shop.toml"


def loop(rate, out=1.0, back=1.0, agvs=1, trip_cv=None, **flow):
    travel = Travel(times={"A": {"B": out}, "B": {"A": back}}, cv=trip_cv)
    return Scenario(agvs=agvs, flows=[Flow("A", "B", rate=rate, **flow)], travel=travel, idle="A")


def line(rate, agvs=2, battery=None, **station):
    """In > Saw > Out, with trips of 1."""
    times = {"In": {"Saw": 1}, "Saw": {"Out": 1, "In": 1}, "Out": {"In": 1, "Saw": 1}}
    return Scenario(
        agvs=agvs,
        stations=[Station("Saw", **{"processing_time": Time.gamma(2, 0)} | station)],
        flows=[Flow("In", "Saw", rate=rate), Flow("Saw", "Out")],
        travel=Travel(times=times),
        battery=battery,
    )


def test_a_fleet_at_exactly_its_workload_is_too_small(cli):
    result = cli("size", CASES / "full-load.toml", "--json").json
    rows = {row["agvs"]: row for row in result["curve"]}
    assert (result["agvs"], result["proven_least_agvs"], result["workload"]) == (5, 5, pytest.approx(4))
    assert (rows[4]["enough"], rows[4]["falls_behind"], rows[4]["mean_wait"]) == (False, True, None)
    assert "with 4 the queue grows without end" in cli("size", CASES / "full-load.toml").out


def test_unless_nothing_varies():
    takt = FULL_LOAD.with_flow("Press", "Store", cv=0)
    assert lpagv.size(takt).agvs == 4
    assert lpagv.size(takt.with_travel(cv=0.01)).agvs == 5
    assert lpagv.simulate(takt.with_travel(cv=0.001), "nearest").falls_behind


def test_takts_settle_although_each_run_has_its_own_phases():
    places = [f"P{number}" for number in range(30)]
    plant = Scenario(
        agvs=1,
        flows=[Flow("Store", place, rate=1 / 60, cv=0) for place in places],
        travel=Travel(times={"Store": dict.fromkeys(places, 1)} | {place: {"Store": 1} for place in places}),
    )
    result = lpagv.simulate(plant, "oldest")
    assert result.settled and result.fleet.utilisation == pytest.approx(1, abs=1e-3)
    assert result.events < 20_000_000  # longer runs would not narrow the interval


@pytest.mark.full_runs
def test_a_stated_queue_may_lose_a_hundredth_and_the_text_says_how_many(cli, tmp_path):
    file = tmp_path / "plant.toml"
    file.write_text((CASES / "full-load.toml").read_text().replace('"20/h"', '"20/h", queue = 50'))
    said = cli("size", file, "--margin", 0, "--max-wait", "10 h", "--idle", "Press").out
    assert "A close call. With 4, the least share carried" in said
    said = cli("simulate", file, "--policy", "nearest", "--idle", "Press", "--horizon", 488_000).out
    assert "0.20 loads an hour find no place and are lost" in said


@pytest.mark.slow
def test_a_large_fleet_at_exactly_its_workload():
    assert lpagv.size(loop(8, 3.5, 2.5)).agvs == 49


@pytest.mark.slow
@pytest.mark.full_runs
def test_the_wait_near_the_workload_is_the_long_run_one(cli):
    """Crommelin's series for M/D/4 gives 45.81."""
    options = (CASES / "loop.toml", "--idle", "Load", "--margin", 0, "--json")
    assert cli("size", *options, "--max-wait", "30 min").json["agvs"] == 5
    result = cli("size", *options, "--max-wait", "60 min").json
    (row,) = (row for row in result["curve"] if row["agvs"] == 4)
    assert (result["agvs"], row["enough"]) == (4, True)
    assert row["mean_wait"] == pytest.approx(45.81, rel=0.05)
    assert row["mean_wait_interval"][0] < 45.81 < row["mean_wait_interval"][1]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_no_fleet_at_or_under_the_workload_is_enough_for_poisson_loads(seed):
    rng = np.random.default_rng(seed)
    out, back = rng.uniform(0.5, 6, 2)
    workload = rng.integers(1, 7) + rng.choice([0, rng.uniform(0.05, 0.8)])
    sizing = lpagv.size(loop(workload / (out + back), out, back, trip_cv=rng.choice([0, 0.5, 1])))
    assert sizing.workload == pytest.approx(workload)
    assert sizing.agvs == sizing.proven_least_agvs == floor(workload) + 1
    assert not any(row.enough for row in sizing.found.curve if row.agvs <= workload)


@pytest.mark.parametrize(("seed", "busy"), list(enumerate([0.3, 0.5, 0.7, 0.8, 0.9, 0.95])))
@pytest.mark.full_runs
@pytest.mark.slow
def test_the_wait_of_one_agv_is_that_of_pollaczek_and_khinchine(seed, busy):
    rng = np.random.default_rng(seed)
    (out, back), cv = rng.uniform(0.5, 6, 2), rng.choice([0, 0.5, 1])
    rate, second_moment = busy / (out + back), (out + back) ** 2 + cv**2 * (out**2 + back**2)
    wait = rate * second_moment / (2 * (1 - busy))
    result = lpagv.simulate(loop(rate, out, back, trip_cv=cv), "nearest", seed=seed)
    low, high = result.mean_wait_interval
    assert result.settled and result.mean_wait == pytest.approx(wait, rel=0.05)
    assert abs(result.mean_wait - wait) < high - low  # four standard errors


def test_a_fleet_that_the_budget_cannot_settle_is_too_close_to_call(monkeypatch):
    monkeypatch.setattr(evaluation, "BUDGET", 3_000_000)
    sizing = lpagv.size(loop(0.499), margin=0, max_wait=1e6)
    assert (sizing.agvs, sizing.proven_least_agvs) == (2, 1)
    assert "With 1, it is too close to call" in sizing.notes[0]
    first = sizing.to_dict()["curve"][0]
    assert (first["enough"], first["settled"], first["falls_behind"], first["mean_wait"]) == (
        *[False] * 3,
        None,
    )


def test_no_row_that_fails_the_limits_is_marked_as_the_answer(cli, tmp_path):
    """An AGV must first drive to the load, however many there are."""
    file = tmp_path / "plant.toml"
    file.write_text(
        'agvs = 1\nflows = [{ from = "A", to = "B", rate = 0.1, queue = 1 }]\n'
        'stations = [{ name = "B", processing_time = 5, buffer = 1 }]\n'
        "travel = { times = { A = { B = 2 }, B = { A = 2 } } }\n"
    )
    ran = cli("size", file)
    assert ran.code == 3 and "no fleet tried was enough" in ran.out and "<- answer" not in ran.out
    cli("report", file, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "comes nearest" in page and "ecommended" not in page


def test_the_textbook_job_shop(cli):
    result = cli("simulate", JOB_SHOP, "--policy", "nearest", "--json").json
    assert (result["deadlocks"], result["settled"], result["cause"]) == (0, True, None)
    assert sum(row["throughput"] for row in result["products"]) == pytest.approx(15, rel=0.01)
    assert result["fleet"]["utilisation"] == pytest.approx(0.705, abs=0.005)


def test_the_job_shop_with_one_truck(cli):
    arguments = ("simulate", JOB_SHOP, "--policy", "nearest", "--agvs", 1)
    result = cli(*arguments, "--horizon", 920, "--json").json
    assert sum(row["throughput"] for row in result["products"]) == pytest.approx(106.77 / 8, rel=0.01)
    assert (result["horizon"], result["falls_behind"], result["cause"]["kind"]) == (920, True, "agvs")
    stopped = cli(*arguments, "--json").json
    assert (
        stopped["falls_behind"] and stopped["events"] < result["events"] / 2 and stopped["mean_wait"] is None
    )
    assert "The AGVs limit it" in cli(*arguments).out


@pytest.mark.parametrize(
    ("plant", "kind", "names"),
    [
        (line(0.45, agvs=1), "agvs", []),
        (line(0.6, agvs=4), "machine", ["Saw"]),
        (line(0.5, agvs=4), "machine", ["Saw"]),  # at exactly 100%
        (line(0.4, agvs=4, buffer=1), "buffer", ["Saw"]),
        (line(0.4, agvs=4, output_buffer=0).with_trip("In", "Saw", 3).with_trip("Out", "Saw", 3), None, None),
        (line(0.4, agvs=5, battery=Battery(30, 45, chargers=1)), "chargers", []),
    ],
)
def test_a_run_that_falls_behind_names_the_cause(plant, kind, names):
    result = lpagv.simulate(plant, "nearest")
    assert result.falls_behind and result.mean_wait is None
    assert result.cause == {"kind": kind or "output_buffer", "names": ["Saw"] if names is None else names}


def test_a_run_that_locks_stops_early_and_names_the_stations():
    plant = lpagv.load(JOB_SHOP)
    plant = replace(plant, stations=[replace(s, buffer=s.machines) for s in plant.stations])
    result = lpagv.simulate(plant, "nearest")
    assert result.deadlocks and result.cause["kind"] == "deadlock" and len(result.cause["names"]) > 1
    assert ", ".join(result.cause["names"]) + " lock one another" in "\n".join(simulation_lines(result))
    assert result.design.horizon < lpagv.simulate(lpagv.load(JOB_SHOP), "nearest").design.horizon / 2


def test_a_machine_that_holds_its_part_starts_nothing_meanwhile():
    """Each machine works for 2, and holds its part for the 1 that an AGV needs to come from Out."""
    plant = Scenario(
        agvs=2,
        stations=[
            Station(
                "Saw", processing_time=Time.gamma(2, 0), machines=2, arrivals=5, buffer=9, output_buffer=0
            )
        ],
        flows=[Flow("Saw", "Out"), Flow("Out", "Saw", rate=1e-9)],
        travel=Travel(times={"Saw": {"Out": 0.5}, "Out": {"Saw": 1}}),
    )
    (saw,) = lpagv.simulate(plant, "nearest", horizon=3000).to_dict()["stations"]
    assert [saw["throughput"], saw["blocked"]] == pytest.approx([2 / 3, 1 / 3], rel=0.002)
    assert plant.network.stations[0].output_buffer == 1


def test_the_model_keeps_its_50_places_and_the_plant_has_none():
    """M/M/1, 94% busy: a queue of 50 would cut the wait by a seventh."""
    plant = loop(0.94, 1, 1e-3, trip_cv=1)
    solution = lpagv.solve(plant)
    assert solution.gain == pytest.approx(lpagv.solve(plant.with_flow("A", "B", queue=50)).gain, rel=1e-9)
    assert solution.as_described.mean_wait == pytest.approx(0.94 / 0.059, rel=0.05)
    assert solution.mean_wait < 0.9 * solution.as_described.mean_wait


def test_a_policy_of_the_model_sees_clipped_counts(tmp_path):
    solution = lpagv.solve(loop(0.3, agvs=2))
    lpagv.save(solution, tmp_path)
    for policy in (solution, lpagv.load_policy(tmp_path / "dispatch.csv")):
        assert policy.decide(waiting={("A", "B"): 400}).order == "carry"
    with pytest.raises(lpagv.InputError, match="its queue holds 50"):
        lpagv.solve(loop(0.3, agvs=2, queue=50)).decide(waiting={("A", "B"): 400})


def test_unlimited_may_be_written(cli, tmp_path):
    file = tmp_path / "plant.toml"
    file.write_text((CASES / "full-load.toml").read_text().replace('"20/h"', '"20/h", queue = "unlimited"'))
    assert "unlimited" in cli("check", file, "--out", tmp_path / "again.toml").out
    again = lpagv.load(tmp_path / "again.toml")
    assert again.network.limits == FULL_LOAD.network.limits


def test_an_unlimited_supply_keeps_50_places_and_check_says_so(cli, tmp_path):
    text = (
        'agvs = 1\nflows = [{ from = "In", to = "Saw" }, { from = "Saw", to = "In" }]\n'
        "travel = { times = { In = { Saw = 1 }, Saw = { In = 1 } } }\n"
        'stations = [{ name = "Saw", processing_time = 2, buffer = 2 }]\n'
    )
    (file := tmp_path / "plant.toml").write_text(text)
    assert lpagv.load(file).network.limits.outputs == (50,)
    assert "a buffer that is left out has 50 places: at Saw" in cli("check", file).out
    file.write_text(text.replace("buffer = 2", 'buffer = "unlimited"'))
    assert "buffer is unlimited, and the supply" in cli("check", file).err
    star = lpagv.load(ROOT / "scenarios" / "example-1.toml")
    with pytest.raises(lpagv.InputError, match="would fill an unlimited buffer"):
        star.with_station("W1", buffer="unlimited")


def test_no_default_buffer_is_proven_too_small():
    oven = line(1, agvs=5, processing_time=Time.gamma(80, 0), machines=100)
    assert lpagv.check(oven).workload == pytest.approx(3)
    assert lpagv.simulate(oven, "nearest").stations.throughput[0] == pytest.approx(1, rel=0.01)


def test_an_unlimited_buffer_has_no_step():
    steps = lpagv.sensitivity(line(0.2, output_buffer=2), method="relaxation").steps
    assert "buffer" not in set(steps.parameter) and "machines" in set(steps.parameter)


def test_a_backlog_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(pools, "MOST_LOADS", 8192)
    with pytest.raises(lpagv.LimitError, match="falls behind"):
        lpagv.simulate(loop(2), "nearest", horizon=10_000)


def test_a_batch_does_not_reuse_a_result_for_50_places():
    """These are the keys that format 2 gave the two plants."""
    assert Case(FULL_LOAD.with_flow("Press", "Store", queue=50)).key.startswith("505f965ff9276815")
    assert not Case(FULL_LOAD).key.startswith("7c485d2d05ca244e")


def test_a_flow_of_which_nothing_is_carried_does_not_keep_up():
    """The best policy never serves the far flow."""
    plant = Scenario(
        agvs=1,
        flows=[
            Flow("A", "B", rate=0.2, queue=6, reward=50, holding_cost=3),
            Flow("A", "C", rate=0.02, queue=1, holding_cost=0),
        ],
        travel=Travel(times={"A": {"B": 1, "C": 10}, "B": {"A": 1}, "C": {"A": 10}}, phases=1),
    )
    solved = Solver().first(plant)
    near, far = solved.measures.carried(plant)
    assert near > 0.99 and far == 0
    assert not keeps_up(plant, solved.measures)


def test_never_locking_is_claimed_only_as_far_as_it_was_shown(cli):
    rework = ROOT / "tests" / "flows" / "rework.toml"
    assert "In the model, this policy never does." in cli("solve", rework).out
    said = cli("solve", rework, "--method", "relaxation").out
    assert "the plant locked in none of" in said and "never" not in said
    assert "lock" not in cli("check", JOB_SHOP).out  # its buffers never fill


@pytest.mark.parametrize("seed", range(4))
def test_places_on_one_spot(seed):
    rng = np.random.default_rng(seed)
    spots = dict(zip("ABCD", (0, 0, 2, 2), strict=True))
    flows = [Flow(a, b, rate=rng.uniform(0.02, 0.08), queue=1) for a, b in ("AB", "BC", "DA")]
    times = {a: {b: abs(spots[a] - spots[b]) for b in spots} for a in spots}
    plant = Scenario(agvs=1 + seed % 2, flows=flows, travel=Travel(times=times, handling_time=seed // 2))
    solution = lpagv.solve(plant)
    rates = [flow.rate for flow in flows]
    driving = 4 * max(rates[1:])  # as many AGVs must come back as go
    assert lpagv.check(plant).workload == pytest.approx(driving + seed // 2 * sum(rates), rel=1e-5)
    assert solution.status == "optimal"
    assert solution.as_described.runs.events < 20_000_000  # it would be billions if hops took no time
