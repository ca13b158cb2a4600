"""Tugger trains on a round."""

import re
from dataclasses import replace
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pytest
from support import ROOT
from trace_checker import events_of, replayed

import lpagv
from lpagv.output.text.plan import plan_lines
from lpagv.output.text.sizing import sizing_lines

CASES = ROOT / "tests" / "cases"
MILK_RUN, TUGGER = lpagv.load(CASES / "milk-run.toml"), lpagv.load(CASES / "tugger-round.toml")


def timed(plant, interval):
    return replace(plant, round=replace(plant.round, interval=interval))


def traced(plant, horizon=2000):
    events = events_of(lpagv.simulate(plant, horizon=horizon, warm_up=0, replications=2, trace=True).trace)
    replayed(plant, events)
    return events


def test_check_shows_the_laps_and_the_parts_of_one():
    plan = lpagv.check(MILK_RUN)
    result, text = plan.to_dict(), "\n".join(plan_lines(MILK_RUN, plan, with_model=False))
    assert result["laps"] * 3600 == pytest.approx(6) and result["workload"] == pytest.approx(0.5733, abs=1e-4)
    assert [result["round"][part] for part in ("driving", "stopping", "handling")] == pytest.approx(
        [124, 60, 160]
    )
    assert "A lap takes 184 s" in text and "The fullest leg, from Store to Line 1, needs 5.333" in text
    assert "Nearest to its limit is the timetable on the leg from Store to Line 1, at 89%" in text


@pytest.mark.parametrize(
    ("plant", "wait", "lead_time"),
    [(MILK_RUN, 1058, 1261), (TUGGER, 6.7, 11.8), (TUGGER.with_agvs(4), 5.35, 10.35)],
)
@pytest.mark.slow
def test_waits_and_lead_times(plant, wait, lead_time):
    result = lpagv.simulate(plant)
    assert result.policy == "round"
    assert (result.mean_wait, result.lead_time) == pytest.approx((wait, lead_time), rel=0.05)


def test_the_fill_is_that_of_the_legs():
    loads_times_metres = 16 * 30 + 12 * 20 + 8 * 24 + 4 * 20
    result = lpagv.simulate(MILK_RUN).to_dict()
    assert result["fill"] == pytest.approx(loads_times_metres / (6 * 3 * 124), rel=0.01)
    assert result["laps"] == pytest.approx(1 / 600, rel=1e-3)


def test_size_on_a_round():
    result = lpagv.size(TUGGER)
    assert (result.proven_least_agvs, result.agvs, result.recommended_agvs) == (3, 3, 3)
    assert (result.workload, result.to_dict()["laps"] * 60) == pytest.approx((2.305, 9))
    assert result.by_rule.policy.tolist() == ["round"] == [result.recommended_policy]
    assert "9 laps an hour, set by the leg from Weld to Paint" in "\n".join(sizing_lines(result))


@pytest.mark.parametrize("minutes", [12, 11.25])
def test_too_long_an_interval_is_proven_and_the_leg_is_named(minutes):
    plant = timed(MILK_RUN, minutes * 60)
    with pytest.raises(
        lpagv.InfeasibleError, match=r"Store to Line 1 needs an interval under 11\.25 min"
    ) as error:
        lpagv.size(plant)
    assert error.value.fraction == pytest.approx(11.25 / minutes) and "capacity to 4" in str(error.value)
    result = lpagv.simulate(plant)
    assert result.falls_behind and result.cause == {"kind": "timetable", "names": ["Store to Line 1"]}
    assert lpagv.check(plant).lap.fullest.fill == pytest.approx(minutes / 11.25)


@pytest.mark.usefixtures("brief_runs")
def test_the_timetable_cuts_the_margin_and_asks_for_agvs_of_its_own():
    assert lpagv.size(MILK_RUN, margin=0.3).margin == pytest.approx(0.98 * 18 / 16 - 1, abs=1e-3)
    result = lpagv.size(timed(TUGGER, 4))
    assert (result.workload, result.agvs) == (pytest.approx(15 / 60 * 10 + 0.805), 4)
    assert "The timetable cannot be kept with fewer than 4" in "\n".join(sizing_lines(result))
    assert lpagv.simulate(timed(TUGGER, 4)).settled  # three carry the loads all the same


def test_turns_at_the_first_stop_keep_the_interval():
    plant = replace(timed(TUGGER, 7).with_agvs(4), flows=[lpagv.Flow("Store", "Dock")])
    loadings = [event.time for event in traced(plant) if event.event == "load"]
    assert np.diff(loadings[:: plant.capacity]) == pytest.approx(7)


def test_a_load_boards_at_the_visit_with_the_shortest_ride():
    times = {"Store": {"A": 1, "B": 2}, "A": {"Store": 1}, "B": {"Store": 2}}
    flows = [
        lpagv.Flow("Store", "B", rate=0.2),
        lpagv.Flow("A", "B", rate=0.1),
        lpagv.Flow("B", "Store", rate=0.1),
    ]
    stops = lpagv.Round(["Store", "A", "Store", "B", "Store"])
    plant = lpagv.Scenario(agvs=1, flows=flows, travel=lpagv.Travel(times=times), capacity=3, round=stops)
    assert [leg.loads for leg in lpagv.check(plant).lap.legs] == pytest.approx([0, 0.1, 0.3, 0.1])
    events = traced(plant)
    loaded = {event.load: event for event in events if event.event == "load"}
    rides = {
        (loaded[event.load].at, round(event.time - loaded[event.load].time, 6))
        for event in events
        if event.event == "unload"
    }
    assert rides == {("Store", 2), ("A", 3), ("B", 2)}


def test_visits_with_equal_rides_get_a_warning():
    with pytest.warns(lpagv.LpagvWarning, match="board only at the first"):
        lpagv.load(CASES / "tugger-round.toml", round="Store,Weld,Paint,Dock,Store,Weld,Paint,Dock")


def test_a_train_that_has_run_out_charges_when_it_comes_by():
    plant = TUGGER.with_agvs(4).with_battery(runtime=120, charge_time=30, place="Dock")
    result = lpagv.simulate(plant, replications=4)
    assert result.settled and result.fleet.charging == pytest.approx(result.fleet.utilisation / 4, rel=0.01)
    assert lpagv.check(plant).workload == pytest.approx(2.305 * 1.25)


def test_a_slow_machine_is_named_though_the_trains_never_stand():
    plant = replace(TUGGER, flows=TUGGER.flows[:1], stations=[lpagv.Station("Weld", processing_time=4)])
    assert lpagv.simulate(plant).cause == {"kind": "machine", "names": ["Weld"]}


def chart_on(times, rng):
    names = list(times)
    flows = [lpagv.Flow(a, b, rate=rng.uniform(0.001, 0.01)) for a, b in pairwise(names)]
    return lpagv.Scenario(
        agvs=1, flows=flows, travel=lpagv.Travel(times=times), round=lpagv.Round("shortest")
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_shortest_round_is_that_of_trying_all(seed):
    rng = Random(seed)
    names = [f"P{i}" for i in range(rng.randint(2, 8))]
    times = {
        a: {b: rng.uniform(1, 3) + 5 * (i // 3 != j // 3) for j, b in enumerate(names) if i != j}
        for i, a in enumerate(names)
    }
    lap = lpagv.check(chart_on(times, rng)).lap
    shortest = min(
        sum(times[a][b] for a, b in pairwise([names[0], *rest, names[0]])) for rest in permutations(names[1:])
    )
    assert lap.driving == pytest.approx(shortest) and sorted(leg.origin for leg in lap.legs) == names


def on_a_circle(count):
    angles = Random(0).sample(range(count), count)
    return {
        f"P{i}": {f"P{j}": abs(np.sin(np.pi * (i - j) / count)) for j in angles if i != j} for i in angles
    }


def test_the_shortest_round_through_forty_places_and_no_more():
    assert lpagv.check(chart_on(on_a_circle(40), Random(0))).lap.driving == pytest.approx(
        40 * np.sin(np.pi / 40)
    )
    with pytest.raises(lpagv.LimitError, match="up to 40 places, and this plant has 41"):
        chart_on(on_a_circle(41), Random(0))


@pytest.mark.parametrize("way", [["S", "A", "B"], ["S", "B", "A"]])
def test_of_two_directions_that_are_as_short_it_takes_the_emptier(way):
    times = {a: {b: 1 for b in "SAB" if a != b} for a in "SAB"}
    flows = [lpagv.Flow(way[1], way[2], rate=0.1), lpagv.Flow("S", way[1], rate=0.2)]
    plant = lpagv.Scenario(
        agvs=1, flows=flows, travel=lpagv.Travel(times=times), round=lpagv.Round("shortest")
    )
    assert lpagv.check(plant).to_dict()["round"]["stops"] == way


def test_no_rule_runs_a_round(tmp_path):
    for refused in (
        lambda: lpagv.simulate(TUGGER, "nearest"),
        lambda: lpagv.size(TUGGER, policy=lambda seen: None),
        lambda: lpagv.compare(TUGGER, {"mine": lambda seen: None}),
        lambda: lpagv.solve(TUGGER).policy.decide(idle={"Store": 3}),
    ):
        with pytest.raises(lpagv.InputError, match="to decide"):
            refused()
    with pytest.raises(lpagv.InputError, match="needs a round"):
        lpagv.simulate(replace(TUGGER, round=None), "round")
    assert lpagv.compare(TUGGER).rules.empty
    saved = lpagv.save(lpagv.solve(TUGGER), tmp_path)[1]
    assert lpagv.simulate(TUGGER, saved).gains == lpagv.simulate(TUGGER).gains
    with pytest.raises(lpagv.InputError, match="only one of the two has a round"):
        lpagv.simulate(replace(TUGGER, round=None), saved)


def test_a_fleet_that_is_behind_the_timetable_is_told():
    result = lpagv.simulate(timed(TUGGER, 4))
    kept = result.to_dict()["timetable_kept"]
    assert kept == pytest.approx(
        (3 * result.fleet.utilisation - 0.805) / 10 * 4, rel=0.01
    )  # driving, in laps
    assert f"A fleet of 3 is behind the timetable: it makes {kept:.0%} of its laps." in result.notes


def test_a_peak_that_the_timetable_cannot_take_is_named():
    plant = replace(MILK_RUN, day=lpagv.Day(3600, [0.5, 1.5]))
    text = "\n".join(plan_lines(plant, lpagv.check(plant), with_model=False))
    assert "from Store to Line 1 then needs 8 laps an hour, and the timetable has 6" in text


def test_the_chargers_are_named_though_the_trains_are_full():
    plant = TUGGER.with_agvs(6).with_battery(runtime=60, charge_time=26, chargers=1, place="Dock")
    assert lpagv.simulate(replace(plant, demand_factor=1.1)).cause["kind"] == "chargers"


def test_trains_do_not_all_run_out_together():
    plant = (
        timed(TUGGER, 6.5).with_agvs(8).with_battery(runtime=240, charge_time=60, chargers=1, place="Dock")
    )
    result = lpagv.simulate(plant, replications=4)
    assert result.settled and result.cause is None and result.fleet.queueing < 0.01


def test_a_round_that_would_lock_is_sized_with_a_guard():
    stations = [
        lpagv.Station(name, processing_time=3, buffer=2, output_buffer=1) for name in ("Weld", "Paint")
    ]
    shafts = lpagv.Product("Shaft", ["Store", "Weld", "Paint", "Weld", "Dock"], rate=0.05)
    plant = replace(TUGGER, flows=(), stations=stations, products=[shafts])
    result = lpagv.size(plant)
    assert lpagv.simulate(plant.with_agvs(result.recommended_agvs)).deadlocks
    assert not result.to_buy.outcome.runs.deadlocks and "must have a guard" in "\n".join(sizing_lines(result))


def test_the_answer_tells_how_often_a_train_really_leaves():
    result = lpagv.size(TUGGER)
    seen = lpagv.simulate(timed(TUGGER, result.interval).with_agvs(result.recommended_agvs), seed=5)
    longer = float(re.search(r"the mean gap (\d+)% longer", "\n".join(sizing_lines(result)))[1]) / 100
    assert longer > 0 and result.interval * (1 + longer) == pytest.approx(1 / seen.laps, rel=0.01)


def test_trains_leave_no_work_for_closed_time(tmp_path):
    """A load every 2 min for 8 h a day. A lap with four takes 12 min, so one train would work into the night."""
    rows = [f"{day * 1440 + minute},A,B" for day in range(3) for minute in range(0, 480, 2)]
    (tmp_path / "log.csv").write_text("\n".join(["Time (min),From,To", *rows]))
    (tmp_path / "trips.csv").write_text("From,To,Time (min)\nA,B,6\nB,A,6")
    options = {"travel": tmp_path / "trips.csv", "capacity": 4, "round": "A,B", "agvs": 1}
    result = lpagv.size(lpagv.load(tmp_path / "log.csv", **options))
    assert (result.proven_least_agvs, result.agvs, result.recommended_agvs) == (1, 2, 2) and result.interval
    assert "1 cannot do the work in working time" in "\n".join(sizing_lines(result))
