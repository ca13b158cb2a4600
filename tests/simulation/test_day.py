"""A demand that changes over the day."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT

import lpagv
from lpagv.analysis.batch.case import Case
from lpagv.policies.rules import rule
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

pytestmark = pytest.mark.filterwarnings("ignore:.*is fitted as:lpagv.LpagvWarning")
DAY = ROOT / "tests" / "cases" / "five-stations-day.toml"


def stored(name, folder="flows"):
    return lpagv.load(ROOT / "tests" / folder / f"{name}.toml")


def shuttle(day, **flow):
    travel = lpagv.Travel(times={"A": {"B": 0.1}, "B": {"A": 0.1}})
    return lpagv.Scenario(agvs=2, flows=[lpagv.Flow("A", "B", rate=1, **flow)], travel=travel, day=day)


def ready_times(plant, horizon):
    trace = lpagv.simulate(plant, "nearest", horizon=horizon, warm_up=0, replications=2, trace=True).trace
    return trace.time[trace.event == "ready"].to_numpy()


@pytest.mark.parametrize("factor", [1, 0.8])
@pytest.mark.parametrize("name", ["chart", "rework", "shop-3", "repair-shop"])
def test_a_flat_day_is_no_day(name, factor):
    """With random trips, so that no two events tie and rounding decides nothing."""
    plant = stored(name).with_travel(cv=0.3)
    with_day = replace(plant, day=lpagv.Day(50, [factor] * 4))
    flat, without = (
        lpagv.simulate(one, "nearest", horizon=2000, times="described", replications=3)
        for one in (with_day, replace(plant, demand_factor=factor))
    )
    assert flat.events == without.events
    assert (flat.gain, flat.mean_wait, flat.lead_time) == pytest.approx(
        (without.gain, without.mean_wait, without.lead_time), rel=1e-9
    )


@pytest.mark.usefixtures("brief_runs")
def test_a_flat_day_takes_the_same_fleets():
    plant = stored("five-stations", "cases")
    flat, without = (lpagv.size(one) for one in (replace(plant, day=lpagv.Day(60, [1] * 8)), plant))
    assert (flat.agvs, flat.recommended_agvs) == (without.agvs, without.recommended_agvs)
    assert flat.by_rule.agvs.tolist() == without.by_rule.agvs.tolist()
    assert flat.peak_workload == pytest.approx(without.workload)


def test_a_poisson_stream_stays_poisson():
    factors = [0.5, 0, 3, 1.5]
    times = ready_times(shuttle(lpagv.Day(4, factors)), 16 * 4000)
    counts = np.bincount((times // 4).astype(int), minlength=4 * 4000).reshape(-1, 4)
    assert counts.mean(axis=0) == pytest.approx(4 * np.array(factors), rel=0.03)
    assert counts.var(axis=0) == pytest.approx(4 * np.array(factors), rel=0.08)


def test_a_takt_stays_a_takt():
    times = ready_times(shuttle(lpagv.Day(10, [2, 0, 0.5]), cv=0), 300)
    periods, gaps = times // 10, np.diff(times)
    within = periods[1:] == periods[:-1]
    assert set(zip((periods[1:] % 3)[within], gaps[within].round(9), strict=True)) == {(0, 0.5), (2, 2)}
    assert len(times) == 10 * 25


def test_a_gap_may_last_many_days():
    times = ready_times(shuttle(lpagv.Day(0.01, [0, 2]), cv=0), 100)
    assert np.diff(times) == pytest.approx(1, abs=1e-6) and ((times // 0.01) % 2 == 1).all()


def test_the_periods_are_those_of_the_trace():
    plant = lpagv.load(DAY)
    runs = replicate(plant, rule(plant, "nearest"), Design(4800, 0, 1, times="described", traced=True))
    trace, rows = runs.trace.frame(), runs.measures.period_rows(plant)
    loads = trace[trace.event == "ready"].merge(trace[trace.event == "load"], on="load")
    waits = (loads.time_y - loads.time_x).groupby(loads.time_x // 60 % 8).mean()
    assert [row.mean_wait for row in rows] == pytest.approx(waits.tolist())
    assert np.mean([row.busy for row in rows]) == pytest.approx(runs.measures.fleet(plant.agvs).busy)


def test_charging_counts_as_busy():
    plant = replace(stored("battery"), day=lpagv.Day(100, [0.5, 1]))
    result = lpagv.simulate(plant, "nearest", horizon=4000)
    assert result.fleet.charging > 0.05 and result.periods.busy.mean() == pytest.approx(result.fleet.busy)


def test_the_case(cli):
    checked = cli("check", DAY, "--json").json
    assert (checked["workload"], checked["peak_workload"]) == pytest.approx((2.6148, 4.1837), abs=1e-4)
    assert checked["method"] == "relaxation"
    result = cli("simulate", DAY, "--policy", "nearest", "--agvs", 5, "--json").json
    waits = [1.32, 5.28, 6.98, 2.82, 1.38, 5.41, 4.22, 1.48]
    assert [row["mean_wait"] for row in result["periods"]] == pytest.approx(waits, rel=0.05)
    assert [(row["start"], row["demand"]) for row in result["periods"]][:2] == [(0, 0.4), (60, 1.6)]
    assert result["horizon"] % 480 == 0
    assert "The worst hour is 2:00 to 3:00 into the day" in cli("simulate", DAY, "--policy", "nearest").out


def test_runs_last_whole_days():
    with pytest.warns(lpagv.LpagvWarning, match="raised from 500 to 960"):
        assert lpagv.simulate(lpagv.load(DAY), "nearest", horizon=500).design.horizon == 960


def test_the_workload_is_that_of_the_mean_factor_and_targets_stay():
    plant = shuttle(lpagv.Day(10, [1, 3]))
    plan = lpagv.check(plant)
    assert (plan.workload, plan.peak_workload) == pytest.approx((0.4, 0.6))
    assert plant.with_flow("A", "B", min_throughput=1.5).network.flows[0].min_throughput == 1.5


def test_a_machine_may_be_overloaded_at_the_peak():
    plant = replace(shuttle(lpagv.Day(10, [0.2, 1.8])), stations=[lpagv.Station("B", processing_time=0.8)])
    assert lpagv.check(plant).peak_workload == pytest.approx(0.36)


@pytest.mark.parametrize("method", ["lp", "policy-iteration", "iterative"])
def test_an_exact_method_refuses_it_by_name(method):
    with pytest.raises(lpagv.LimitError, match="changes over the day"):
        lpagv.solve(shuttle(lpagv.Day(10, [1, 2])), method=method)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('period = "1 h"\ndemand = [1, -0.5]', "period 2 is -0.5, but a factor cannot be negative. Write 0"),
        ('period = "1 h"\ndemand = [0, 0]', "every factor of demand is 0.* Write 1"),
        ('period = "1 h"\ndemand = []', "must be a list such as"),
        ('period = "1 h"\ndemand = [1, "x"]', "period 2 must be a finite number"),
        ("period = 0\ndemand = [1]", "period must be a finite number above 0"),
        ("demand = [1]", 'period is missing. Add it, such as period = "60 min"'),
        ('period = "1 h"\ndemand = [1]\ndue = 5', "due belongs to the whole plant"),
    ],
)
def test_a_bad_day(tmp_path, keys, said):
    (file := tmp_path / "plant.toml").write_text(DAY.read_text().partition("[day]")[0] + f"[day]\n{keys}")
    with pytest.raises(lpagv.InputError, match=said):
        lpagv.load(file)


def test_a_day_with_nothing_to_scale():
    with pytest.warns(lpagv.LpagvWarning, match="day has no effect"):
        replace(stored("pull"), day=lpagv.Day(10, [1, 2]))


def test_a_batch_tells_days_apart():
    plants = [
        shuttle(day) for day in (None, lpagv.Day(10, [1, 2]), lpagv.Day(10, [2, 1]), lpagv.Day(5, [1, 2]))
    ]
    assert len({Case(pickle.loads(pickle.dumps(plant))).key for plant in plants}) == 4
