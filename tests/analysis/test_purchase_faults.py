"""Plants on which a hopeful verdict would buy too few AGVs, or hide who waits."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT

import lpagv

FAULTS = ROOT / "tests" / "faults" / "verdicts"
TRIPS = ("--travel", FAULTS / "dist.csv", "--speed", "1 m/s", "--handling", "60 s")


def log_of(folder, seconds):
    """Orders from the kiln to the yard, so long after a Monday's 6:00."""
    moments = np.datetime64("2031-03-03T06:00:00") + np.sort(np.ravel(seconds)).astype("timedelta64[s]")
    file = folder / "orders.csv"
    file.write_text("\n".join(["Created,From,To", *(f"{moment},Kiln,Yard" for moment in moments)]))
    return file


def loaded(file, **options):
    return lpagv.load(file, agvs=5, travel=FAULTS / "dist.csv", speed="1 m/s", handling="60 s", **options)


def shifts(days, hours=8):
    rng = np.random.default_rng(days)
    return [86400 * day + rng.uniform(0, 3600 * hours, 60 * hours) for day in range(days)]


@pytest.mark.parametrize(("options", "buy"), [("", 5), ("--margin 50%", 7), ("--max-utilisation 85%", 6)])
def test_a_week_of_shifts(cli, options, buy):
    result = cli("size", FAULTS / "week.csv", *TRIPS, *shlex.split(options), "--json").json
    assert result["recommended_agvs"] == buy and 4.33 <= round(result["workload"], 2) <= 4.35
    assert result["working_time"] == pytest.approx(40 * 60, rel=0.01)
    assert result["proven_least_agvs"] == (6 if "utilisation" in options else 2)


def test_the_answer_gives_the_working_hours_and_the_worst_one(cli):
    text = cli("size", FAULTS / "week.csv", *TRIPS).out
    assert "working time is 39.85 h" in text and "The worst hour begins at 2031-03-07 13:00" in text


def test_a_logs_interval_comes_from_its_days():
    result = lpagv.simulate(loaded(FAULTS / "week.csv"), "fifo", trace=True, warm_up=0, horizon="5 d")
    ready, taken = (
        result.trace[result.trace.event == event].set_index("load").time for event in ("ready", "load")
    )
    waits = (taken - ready).dropna()
    of_days = waits.groupby((ready + 60) // 1440).mean().head(5)  # the log then begins again
    half = 2.776 * of_days.std() / 5**0.5
    low, high = result.mean_wait_interval
    assert (
        len(of_days) == 5
        and (high - low) / 2 == pytest.approx(half, rel=0.1)
        and result.gain_interval is None
    )


@pytest.mark.parametrize(("days", "has_interval"), [(1, False), (2, False), (3, True)])
def test_a_log_of_few_days_has_no_interval(tmp_path, days, has_interval):
    result = lpagv.size(loaded(log_of(tmp_path, shifts(days))))
    assert (result.mean_wait_interval is not None) == has_interval
    assert result.working_time == pytest.approx(days * 480, rel=0.01)


def test_days_that_are_all_alike_give_no_interval(tmp_path):
    (day,) = shifts(1)
    plant = loaded(log_of(tmp_path, [day.round() + 86400 * number for number in range(4)]))
    assert lpagv.simulate(plant, "fifo").mean_wait_interval is None


def test_rates_and_utilisation_are_over_the_working_time():
    plant = loaded(FAULTS / "week.csv")
    result = lpagv.simulate(plant.with_agvs(8), "fifo")
    assert result.flows.rate[0] * 60 == result.flows.throughput[0] * 60 == pytest.approx(60, rel=0.01)
    assert result.fleet.utilisation == pytest.approx(4.34 / 8, rel=0.01)
    overnight = lpagv.simulate(plant.with_agvs(2), "fifo")
    assert overnight.settled and 0.99 < overnight.fleet.utilisation <= 1 and overnight.mean_wait > 200


def test_only_the_whole_clock_proves_a_limit():
    """The machine needs twice the working time, and has the nights."""
    plant = replace(loaded(FAULTS / "week.csv"), stations=[lpagv.Station("Yard", processing_time=2)])
    assert lpagv.check(plant).workload == pytest.approx(4.35, abs=0.01)
    assert lpagv.check(plant.with_station("Yard", processing_time=3.1)).workload is None


def test_per_overrules_the_closed_time():
    plant = loaded(FAULTS / "week.csv", per="120 h")
    assert not plant.orders.closed and lpagv.check(plant).workload == pytest.approx(2400 * 260 / 3600 / 120)


def test_more_demand_makes_a_wave_larger(tmp_path):
    waves = [8 * 3600 * wave + 2 * np.arange(40) for wave in range(9)]
    plant = loaded(log_of(tmp_path, waves))
    plain, doubled = (lpagv.size(plant, margin=margin) for margin in (0, "100%"))
    assert 1.8 <= doubled.recommended_agvs / plain.recommended_agvs <= 2.2 and plain.recommended_agvs in (
        10,
        11,
    )
    assert not plant.orders.closed and plain.working_time == plant.orders.span


@pytest.mark.parametrize("factor", [0.3, 1.1, 2.5])
def test_the_loads_of_another_demand_keep_to_the_logs_clock(tmp_path, factor):
    log = loaded(log_of(tmp_path, shifts(5))).orders
    times, like = log.at_demand(factor, np.random.default_rng(0))
    assert len(times) == pytest.approx(factor * len(log), rel=0.08) and (np.diff(times) >= 0).all()
    assert (times // 1440 + (times % 1440 > 1000) == like // 480).all() and set(times) >= set(log.times[like])
    earliest, latest = (log.times[(like + step).clip(0, len(log) - 1)] for step in (-5, 5))
    assert ((earliest <= times) & (times <= latest)).all()


def test_an_urgent_flow_must_be_on_time_by_itself(cli):
    result = cli("size", FAULTS / "due1.toml", "--json").json
    worst = result["worst_flow"]
    assert result["recommended_agvs"] in (12, 13) and (worst["from"], worst["to"]) == ("Far", "A")
    plant = replace(lpagv.load(FAULTS / "due1.toml", agvs=1), demand_factor=1.1)
    on_time = [
        lpagv.simulate(plant.with_agvs(agvs), "fifo", horizon=20_000).flows.on_time[2] for agvs in (11, 12)
    ]
    assert on_time == pytest.approx([0.86, 0.96], abs=0.015) and worst["on_time"] > on_time[1]


def test_a_due_of_one_flow_leaves_the_default_limit():
    plant = replace(lpagv.load(FAULTS / "due1.toml", agvs=1), due=None).with_flow("Far", "A", due=600)
    assert lpagv.size(plant).found.service.max_wait == pytest.approx(2 * 6.967 * 60 / 202, rel=1e-3)


def test_a_starving_flow_is_named(cli):
    third = cli("size", FAULTS / "starve.toml", "--policy", "nearest").out.splitlines()[2]
    waits = re.fullmatch(
        r"At your demand, a load waits (\S+) min. Loads from Far to A wait longest: (\S+) min.", third
    )
    assert list(map(float, waits.groups())) == pytest.approx([0.969, 12], rel=0.1)


def test_a_peak_has_one_standard(cli):
    plain, fifo, nearest = (
        cli("size", FAULTS / "peak.toml", *options, "--json").json
        for options in ((), ("--policy", "fifo"), ("--policy", "nearest"))
    )
    assert plain["by_rule"] == fifo["by_rule"] == nearest["by_rule"][::-1]
    assert plain["recommended_agvs"] == fifo["recommended_agvs"] > nearest["recommended_agvs"]
    assert re.search("The worst hour is [89]:00", cli("size", FAULTS / "peak.toml").out.splitlines()[2])


def test_a_shop_that_can_lock_gets_a_guard(cli):
    first_lines = cli("size", FAULTS / "lock11.toml").out.partition("\n\n")[0]
    assert "must have a guard" in first_lines and "Mill > Wash > Mill" in first_lines


@pytest.mark.slow
def test_what_a_locked_run_leaves_is_not_carried():
    result = lpagv.simulate(lpagv.load(FAULTS / "lock11.toml", agvs=2), "fifo", horizon="365 d", seed=1)
    flow = result.flows.iloc[0]
    assert 0 < result.deadlocks < 10 and flow.carried == pytest.approx(flow.throughput / flow.rate, abs=0.003)
    assert flow.carried < 0.97


@pytest.mark.slow
def test_a_round_gets_a_timetable(cli):
    result = cli("size", FAULTS / "round-bunching.toml", "--max-wait", "2 min", "--json").json
    assert result["recommended_agvs"] <= 9
    plant = lpagv.load(
        FAULTS / "round-bunching.toml", agvs=result["recommended_agvs"], interval=result["interval"]
    )
    assert lpagv.simulate(plant, seed=1).mean_wait == pytest.approx(result["recommended_mean_wait"], rel=0.05)
    assert lpagv.simulate(lpagv.load(FAULTS / "round-bunching.toml", agvs=7, interval="80 s")).mean_wait < 2


@pytest.mark.parametrize("night", [0, 0.05])
def test_a_round_does_not_leave_the_work_of_a_shift_for_the_night(night):
    """One train carries the day's mean, with waits of over four hours. The shift alone takes three."""
    steady = lpagv.load(ROOT / "tests" / "cases" / "tugger-round.toml")
    sizing = lpagv.size(replace(steady, day=lpagv.Day(480, [night, 1, night])))
    assert sizing.workload < 1 and sizing.recommended_agvs == lpagv.size(steady).recommended_agvs == 3
    assert sizing.recommended_mean_wait < 5


@pytest.mark.parametrize("name", ["one-origin", "two-origins"])
@pytest.mark.parametrize(("options", "wait"), [((), 5.0), (("--idle", "Kiln"), 0.04)])
def test_idle_agvs_stay_however_many_origins_there_are(cli, name, options, wait):
    fleet = ("--travel", FAULTS / "trips.csv", "--agvs", 4, "--policy", "nearest")
    result = cli("simulate", FAULTS / f"{name}.csv", *fleet, *options, "--json").json
    assert result["mean_wait"] == pytest.approx(wait, abs=0.06 if wait > 1 else 0.015)


@pytest.mark.slow
@pytest.mark.usefixtures("brief_runs")
def test_with_chargers_one_fleet_has_one_wait(cli):
    result = cli("size", FAULTS / "chargers.toml", "--json").json
    rows = [row for row in result["curve"] if row["agvs"] == result["recommended_agvs"]] + result["by_rule"][
        :1
    ]
    assert [row["mean_wait"] for row in rows] == [result["recommended_mean_wait"]] * 2
