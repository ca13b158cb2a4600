"""A model is fitted to a fleet's log, and tested on what it has not seen."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from kernel_runs import FOLDER, calibrated, kernel_logs
from own_logs import EXAMPLE, TIMES, example_log, known_plant, log_of, saved

import lpagv

LOG, DISTANCES = EXAMPLE / "missions.csv", EXAMPLE / "distances.csv"
DEMO = Path(os.environ.get("LPAGV_KERNEL_RUNS", "no such folder"))


@cache
def example():
    return lpagv.calibrate(LOG, travel=DISTANCES)


def own(seed, folder, change=None, missions=2500, has_trips=True, **keys):
    """A plant of ours, and its calibration on its own log."""
    known = known_plant(seed, folder, **keys)
    log = log_of(known.plant, missions)
    file = saved(change(log) if change else log, folder)
    return known, lpagv.calibrate(file, time_unit="s", travel=known.travel if has_trips else None)


def test_the_example_leads_to_one_more_agv(cli, tmp_path):
    """Its own simulation has 88.8% on time with 5 AGVs at that demand, and 99.5% with 6."""
    ran = cli("calibrate", LOG, "--travel", DISTANCES, "--out", out := tmp_path / "fleet.toml")
    assert (ran.code, ran.err) == (0, "") and ran.out.startswith(
        "The model matches your fleet.\nThe model has 5 AGVs"
    )
    assert "a much larger fleet would meet more" in ran.out
    plant = lpagv.load(out)
    assert (plant.agvs, plant.owned, plant.policy) == (5, 5, "fifo")
    answer = cli("size", out, "--demand-factor", 1.3, "--due", "15 min", "--margin", 0)
    assert answer.out.startswith("Add 1 AGV to your 5")
    busier = replace(plant, demand_factor=1.3, due=15)
    on_time = [lpagv.simulate(busier.with_agvs(agvs)).on_time for agvs in (5, 6)]
    assert on_time == pytest.approx([0.888, 0.995], abs=0.02)
    assert 1 < cli("headroom", out, "--due", "15 min", "--json").json["demand_factor"] < 1.3


def test_the_measured_figures_are_those_of_the_second_half():
    log = example_log().query("State == 'Done' and `Mission type` == 'Transport'")
    half = log.iloc[len(log) // 2 :]
    waits, lead_times = ((half[end] - half.Created).dt.total_seconds() / 60 for end in TIMES[2:])
    result = example().to_dict()
    assert result["measured"] == pytest.approx(
        {"mean_wait": waits.mean(), "lead_time": lead_times.mean(), "lead_time_95": lead_times.quantile(0.95)}
        | {"busy": (half.Finished - half.Started).sum() / (5 * 5 * pd.Timedelta(hours=16))},
        rel=0.005,
    )
    assert example().places.set_index("name").measured_wait.to_dict() == pytest.approx(
        waits.groupby(half.Source).mean().to_dict()
    )
    by_hour = waits.groupby(half.Created.dt.strftime("%H:00")).mean()
    assert example().hours.set_index("name").measured_wait.to_dict() == pytest.approx(by_hour.to_dict())
    assert result["policy_fit"]["fifo"] > 0.99 > 0.5 > result["policy_fit"]["nearest"]
    assert result["missions"] == len(log) and not any(result["left_out"].values())


def test_charging_missions_become_a_battery():
    log, battery = example_log().query("State == 'Done'"), example().scenario.battery
    times = (log.Finished - log.Started).groupby(log["Mission type"]).sum()
    assert battery.place == "CHG" and battery.chargers == example().scenario.owned_chargers
    assert (
        0.8 < battery.charge_time / battery.runtime / (times.Charge / times.Transport) < 1
    )  # less the drive
    shares = example().to_dict()["time_use"]
    assert shares["simulated"] == pytest.approx(shares["measured"], abs=0.015)


@pytest.mark.parametrize("travel", [None, DISTANCES])
@pytest.mark.parametrize("dropped", [[], ["Arrived at source"]])
def test_the_example_matches_with_less(tmp_path, travel, dropped):
    result = lpagv.calibrate(saved(example_log().drop(columns=dropped), tmp_path), travel=travel)
    assert (result.agvs, result.policy, result.matches) == (5, "fifo", True)
    assert result.measured.mean_wait == pytest.approx(example().measured.mean_wait, rel=0.05)
    assert result.to_dict()["wait_is_estimated"] == bool(dropped)


@pytest.mark.parametrize("name", ["fleet.toml", "fleet.xlsx"])
@pytest.mark.parametrize("travel", [None, FOLDER / "loop.xml"])
def test_the_file_is_the_fitted_plant(tmp_path, name, travel):
    result = lpagv.calibrate(FOLDER / "runs" / "loop-nearest-4-60.csv", travel=travel, out=tmp_path / name)
    runs = (
        lpagv.simulate(plant, horizon=600, replications=2)
        for plant in (result.scenario, lpagv.load(tmp_path / name))
    )
    assert next(runs).mean_wait == pytest.approx(next(runs).mean_wait)


@pytest.mark.parametrize(
    "folder",
    [
        FOLDER,
        pytest.param(
            DEMO, marks=pytest.mark.skipif(not DEMO.is_dir(), reason="the demo plant is not shipped")
        ),
    ],
)
def test_the_logs_of_a_real_kernel(folder):
    logs = kernel_logs(folder)
    planned, bare = ([calibrated(log, with_plan=with_plan) for log in logs] for with_plan in (True, False))
    for log, with_plan, without in zip(logs, planned, bare, strict=True):
        assert (with_plan.agvs, with_plan.policy) == (without.agvs, without.policy) == (log.agvs, log.policy)
        assert with_plan.scenario.idle == ("stay" if log.policy == "first-idle" else "park")
        assert (with_plan.fitted["speed"], with_plan.fitted["handling_time"]) == pytest.approx(
            (60, 0.5), rel=0.05
        )
    assert sum(not result.matches for result in planned) <= 1
    assert sum(not result.matches for result in bare) <= 2


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 3)) for seed in range(30)]
)
def test_our_own_traces_give_their_plant_back(tmp_path, seed):
    known, result = own(seed, tmp_path, missions=6000)
    assert (result.fitted["speed"], result.fitted["handling_time"]) == pytest.approx(known[2:], rel=0.05)
    assert result.fitted.get("cv", 0) == pytest.approx(known.plant.travel.cv, abs=0.04)
    assert result.agvs == known.plant.agvs and bool(result.scenario.battery) == bool(known.plant.battery)
    if known.plant.idle:  # where all idle AGVs stand at one place, first-idle is fifo
        assert result.scenario.idle == known.plant.idle
    else:
        assert result.policy == known.plant.policy


def changed_halfway(plant, later):
    first, second = log_of(plant, 1000), log_of(later, 1000, seed=1)
    second[first.columns[first.columns.str.endswith("(s)")]] += first["Finished (s)"].max()
    return pd.concat([first, second])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda plant: plant.with_agvs(5), "The first half of the log has 7 AGVs at work, and the second 5."),
        (lambda plant: plant.with_travel(speed=0.8 * plant.travel.speed), "shorter than yours"),
        (lambda plant: plant.with_travel(handling_time=5), "longer than yours"),
    ],
)
def test_a_fleet_that_changed_halfway_does_not_match(cli, tmp_path, change, words):
    known = known_plant(3, tmp_path)
    file, out = saved(changed_halfway(known.plant, change(known.plant)), tmp_path), tmp_path / "fleet.toml"
    ran = cli("calibrate", file, "--travel", known.travel, "--out", out)
    assert ran.code == 0 and ran.out.startswith("The model does not match your fleet")
    assert words in ran.out and "for loads from P" in ran.out and "in the hours from" in ran.out
    later = cli("check", out)
    assert later.code == 0 and "Warning: This model did not match its fleet" in later.err
    assert f"owned = {change(known.plant).agvs}" in out.read_text()


@pytest.mark.parametrize(("seed", "has_trips"), [(0, True), (0, False), (5, True)])
def test_nothing_that_is_tested_has_seen_the_second_half(tmp_path, seed, has_trips):
    def with_another_end(log):
        """Slower, by other vehicles, the other way, and with no charging."""
        orders = log.index[log.Type == "Transport"]
        later, middle = log.index > orders[len(orders) // 2], log["Created (s)"][orders[len(orders) // 2]]
        times = log.columns[log.columns.str.endswith("(s)")]
        log.loc[later, times] = middle + 3 * (log.loc[later, times] - middle)
        log.loc[later, "Vehicle"] += 100
        log.loc[later, ["From", "To"]] = log.loc[later, ["To", "From"]].to_numpy()
        return log[~later | (log.Type == "Transport")]

    plain, other = (own(seed, tmp_path, change, 1000, has_trips)[1] for change in (None, with_another_end))
    assert plain.matches and not other.matches
    assert plain.tested == other.tested and plain.fitted != other.fitted


def with_long_delays(log):
    """One mission in fifty ends as late as its AGV's next one allows, which may be hours."""
    following = log.sort_values("Assigned (s)").groupby("Vehicle")["Assigned (s)"].shift(-1)
    is_late = np.random.default_rng(0).random(len(log)) < 0.02
    log["Finished (s)"] = log["Finished (s)"].mask(is_late, following.fillna(log["Finished (s)"] + 1e5))
    log.loc[log.index[-1], "Finished (s)"] += 1e6
    return log


def test_outliers_spoil_nothing(tmp_path):
    known, result = own(6, tmp_path, with_long_delays)
    assert (result.fitted["speed"], result.fitted["handling_time"]) == pytest.approx(known[2:], rel=0.02)
    assert result.fitted["cv"] == pytest.approx(0.1, abs=0.02) and result.fitted["availability"] > 0.95
    assert result.matches and result.left_out["stuck"] >= 1


def test_trips_that_are_seldom_or_never_driven(tmp_path):
    def with_a_wild_one(log):
        """The only load of its flow, and the last."""
        last = log.iloc[[-1]].assign(From=log.To.iloc[0], To="New", Vehicle=log.Vehicle.iloc[0])
        times = log.columns[log.columns.str.endswith("(s)")]
        last[times] = log["Finished (s)"].max() + np.array([0, 0, 60, 4000])
        return pd.concat([log, last])

    known, result = own(7, tmp_path, with_a_wild_one, missions=1000, has_trips=False)
    network, times, log = known.plant.network, result.fitted["times"], pd.read_csv(tmp_path / "log.csv")
    true = {
        (a, b): network.empty_times[i, j]
        for i, a in enumerate(network.places)
        for j, b in enumerate(network.places)
    }
    driven = pd.concat(
        [log.From + ">" + log.To, log.groupby("Vehicle").To.shift() + ">" + log.From]
    ).value_counts()
    errors = pd.Series({f"{a}>{b}": abs(times[a][b] / time - 1) for (a, b), time in true.items() if a != b})
    counts = driven.reindex(errors.index, fill_value=0)
    assert errors[counts >= 10].median() < 0.05 and errors[counts.between(1, 2)].median() < 0.15
    of_the_mean = pd.Series(
        {f"{a}>{b}": abs(np.mean([*true.values()]) / time - 1) for (a, b), time in true.items() if a != b}
    )
    assert (counts == 0).sum() > 20 and errors[counts == 0].median() < of_the_mean[counts == 0].median()
    assert times[log.From.iloc[-1]]["New"] < max(true.values())
    assert result.matches and result.fitted["handling_time"] == pytest.approx(known.handling, rel=0.1)


def test_a_table_of_times_is_stretched(tmp_path):
    known = known_plant(3, tmp_path)
    table = pd.read_csv(known.travel).rename(columns={"Distance (m)": "Time (s)"})
    file, travel = saved(log_of(known.plant), tmp_path), saved(table, tmp_path, "times.csv")
    result, (start, end, metres) = lpagv.calibrate(file, travel=travel, time_unit="s"), table.iloc[0]
    assert result.scenario.travel.times[start][end] == pytest.approx(metres / known.speed, rel=0.03)
    assert result.matches


def test_a_vehicle_that_replaces_another_counts_once(tmp_path):
    def swapped(log):
        return log.assign(Vehicle=log.Vehicle.mask((log.Vehicle == 1) & (log.index > len(log) / 3), 9))

    known, result = own(3, tmp_path, swapped, 1000)
    assert result.agvs == known.plant.agvs and result.matches


def test_a_name_that_seldom_works_is_no_agv(cli, tmp_path):
    log = example_log()
    by_hand = log.query("State == 'Done' and `Mission type` == 'Transport'").index[::70]
    ran = cli(
        "calibrate", saved(log.assign(Robot=log.Robot.mask(log.index.isin(by_hand), "MANUAL")), tmp_path)
    )
    assert (
        "The model has 5 AGVs" in ran.out
        and f"6 vehicles, with these missions: MANUAL ({len(by_hand)})" in ran.out
    )


def fleet_log(agvs=6, delay=0.0, slowing=0.0, evening=None):
    """Of a plain simulation apart from ours: the oldest order gets the AGV that is free first."""
    rng, rows = np.random.default_rng(0), []
    free, at = np.zeros(agvs), np.zeros(agvs, int)
    for created in np.cumsum(rng.exponential(70, 6000)):
        working = evening if evening and created % 86_400 > 19 * 3600 else agvs
        agv, (start, end) = free[:working].argmin(), rng.choice(5, 2, replace=False)
        assigned = max(free[agv], created + delay)
        pace = 1 + slowing * (free > assigned).sum()
        loading = assigned + 40 * abs(at[agv] - start) * pace
        free[agv], at[agv] = loading + (60 + 40 * abs(end - start)) * pace, end
        rows.append((created, f"P{start}", f"P{end}", agv, assigned, loading, free[agv]))
    times = ["Assigned (s)", "Loading begins (s)", "Finished (s)"]
    return pd.DataFrame(rows, columns=["Created (s)", "From", "To", "Vehicle", *times])


@pytest.mark.parametrize(
    ("differences", "words"),
    [
        ({}, None),
        ({"delay": 90}, "An order gets a free AGV only after 1.50 min."),
        ({"slowing": 0.1}, "longer when most AGVs are busy"),
        ({"evening": 3}, "fewer AGVs work while orders wait: 3 from 19:00, 3 from 20:00"),
    ],
)
def test_what_no_model_holds_is_said_now_and_later(cli, tmp_path, differences, words):
    ran = cli("calibrate", saved(fleet_log(**differences), tmp_path), "--out", out := tmp_path / "fleet.xlsx")
    later = cli("check", out).err
    assert "The model has 6 AGVs" in ran.out
    assert (words in ran.out.split("\n\n")[0] and words in later) if words else not later


def test_a_controller_that_sends_the_longest_idle_agv(tmp_path):
    result = lpagv.calibrate(saved(fleet_log(), tmp_path))
    assert (result.policy, result.matches) == ("first-idle", True) and result.scenario.availability > 0.95


def test_a_fleet_that_falls_behind_keeps_its_backlog(tmp_path):
    result = lpagv.calibrate(saved(fleet_log(agvs=2), tmp_path))
    assert result.matches and result.measured.mean_wait > 1000 and result.measured.busy == pytest.approx(1)


def test_a_log_with_no_queue_leaves_the_rule_open(cli, tmp_path):
    known = known_plant(3, tmp_path, policy="nearest")
    file = saved(log_of(known.plant.with_agvs(12), 400), tmp_path)
    ran = cli("calibrate", file, "--travel", known.travel)
    assert "That leaves the rule open, so fifo is taken" in ran.out


def test_what_the_user_knows_stands_and_what_is_fitted_does_not():
    with pytest.warns(lpagv.LpagvWarning, match="takes speed, handling_time from the log"):
        result = lpagv.calibrate(
            LOG, travel=DISTANCES, speed=1.3, handling=30, chargers=2, agvs=6, due="15 min"
        )
    plant = result.scenario
    assert (plant.agvs, plant.battery.chargers, plant.owned_chargers, plant.due) == (6, 2, 2, 15)
    assert result.fitted["speed"] == example().fitted["speed"]
    with pytest.raises(lpagv.InputError, match="not built for capacity"):
        lpagv.calibrate(LOG, capacity=2)


def test_a_plan_on_which_the_agvs_lock_does_not_match(cli):
    ran = cli("calibrate", FOLDER / "runs" / "loop-fifo-6-108.csv", "--travel", FOLDER / "loop-no-block.xml")
    assert ran.out.startswith("The model does not match") and "block one another for good" in ran.out


def test_no_file_of_the_users_is_lost(cli, tmp_path):
    for option, name in (("--out", "fleet.toml"), ("--report", "fleet.html")):
        (file := tmp_path / name).write_text("mine")
        assert cli("calibrate", LOG, option, file).code == 2 and file.read_text() == "mine"


@pytest.mark.slow
def test_the_page(browser, tmp_path):
    name, page = "<script>alert(1)</script>", tmp_path / "fleet.html"
    file = saved(example_log(2000).replace("PACK", name), tmp_path)
    for _ in range(2):  # it replaces its own
        result = lpagv.calibrate(file, report=page)
    shown = browser(page)
    assert shown.locator("h2").first.inner_text() == "The model matches your fleet."
    assert (
        f"{result.measured.mean_wait:.2f}\t{result.simulated.mean_wait:.2f}"
        in shown.locator("table").first.inner_text()
    )
    for picture in ("hours", "places", "time-use"):
        assert {"Measured", "Simulated"} <= set(shown.locator(f"#{picture} text").all_text_contents())
    assert name in shown.locator("td").all_text_contents() and not shown.locator("script").count()
