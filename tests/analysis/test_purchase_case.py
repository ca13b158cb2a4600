"""Chargers, spares, money, one AGV down, the headroom and the cycle."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
from random_floors import random_floor
from random_tours import random_tours
from support import ROOT, case

import lpagv
from lpagv.analysis.cycle import measured_cycle
from lpagv.analysis.fleets.money import Bill
from lpagv.analysis.fleets.smallest import fewest_chargers
from lpagv.output.text.sizing import sizing_lines

pytestmark = pytest.mark.usefixtures("brief_runs")
FILE, SHOP = ROOT / "tests" / "cases" / "forklifts.toml", ROOT / "scenarios" / "data" / "shop.toml"
FORKLIFTS = lpagv.load(FILE, agvs=5)
# With so short a runtime, five AGVs need more chargers than six.
THIRSTY = replace(FORKLIFTS, spare=0).with_battery(runtime=60, charge_time=20)


@pytest.mark.full_runs
def test_the_forklifts(cli):
    result = cli("size", FILE, "--json").json
    assert [result[f"recommended_{key}"] for key in ("agvs", "chargers")] == [5, 1]
    assert result["proven_least_chargers"] == 1 and result["one_down"]["agvs"] == 5
    assert result["purchase"] == {
        "agvs": 6,
        "investment": 445_000,
        "net_per_year": 216_000,
        "payback_years": pytest.approx(2.0602, abs=5e-5),
        "net_present_value": pytest.approx(796_274, abs=0.5),
    }
    said = cli("size", FILE).out
    assert said.startswith("Buy 6 AGVs and 1 charger") and "445,000 EUR" in said and "2.1 years" in said


@pytest.mark.parametrize(
    ("keys", "opening", "agvs", "down"),
    [
        ({"owned": 5}, "Add 1 AGV to your 5, or none if", 1, "loads pile up"),
        ({"owned": 5, "spare": 1}, "Add 2 AGVs to your 5, or 1 if", 2, "takes its place"),
        ({"owned": 6}, "Add no AGV to your 6.", 0, "loads pile up"),
        ({"owned": 9}, "Add no AGV to your 9.", 0, "takes its place"),
    ],
)
def test_what_is_owned_is_not_bought(keys, opening, agvs, down):
    result = lpagv.size(lpagv.load(SHOP, **keys))
    lines = sizing_lines(result)
    assert result.recommended_agvs == 6 and result.purchase == {"agvs": agvs} and lines[0].startswith(opening)
    assert any(line.startswith("With one AGV down") and down in line for line in lines)


def test_one_agv_down_has_the_wait_of_the_table():
    result = lpagv.size(replace(FORKLIFTS, spare=0))
    row = result.curve.set_index("agvs").loc[4]
    assert (
        result.one_down["agvs"] == 4 and result.one_down["mean_wait"] == row.mean_wait and row.chargers == 1
    )


@pytest.mark.parametrize(
    ("keys", "costs", "expected"),
    [
        ({"owned": 6, "owned_chargers": 2}, {}, [0, 80_000, 240_000, None]),
        ({"owned": 6, "owned_chargers": 1}, {"fixed": 0}, [0, 5_000, 240_000, 5 / 240]),
        ({}, {"saving_per_year": 34_000}, [6, 450_000, 0, None]),
    ],
)
def test_there_is_no_payback_where_it_never_pays_or_nothing_is_bought(keys, costs, expected):
    plant = replace(FORKLIFTS, costs=replace(FORKLIFTS.costs, **costs), **keys)
    assert list(Bill(plant, 5, 2).to_dict().values())[:4] == expected


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (("agv = 60000", "agv = -1"), "costs: agv must be a finite number of at least 0"),
        (("agv = 60000", ""), "costs: agv is missing"),
        (('interest = "8%"', "interest = 8"), "Write 8% as 0.08"),
        (("spare = 1", "spare = -1"), "spare must be a whole number of at least 0"),
    ],
)
def test_a_slip_in_the_purchase_is_refused(cli, tmp_path, line, fault):
    (tmp_path / "plant.toml").write_text(FILE.read_text().replace(*line))
    ran = cli("size", tmp_path / "plant.toml")
    assert ran.code == 2 and fault in ran.err


@pytest.mark.parametrize(
    "enough", [{2}, {3, 4}, {7, 8, 9}, {9}, {13, 14, 15, 16, 17}, {30}, set(range(11, 31))]
)
def test_the_search_for_chargers_does_not_take_more_for_better(enough):
    def trial(chargers):
        distance = min(abs(chargers - one) for one in enough)
        return SimpleNamespace(enough=not distance, verdict=SimpleNamespace(shortfall=distance), outcome=None)

    assert fewest_chargers(trial, 2, 30) == min(enough)


def is_enough(plant, agvs, chargers, **limits):
    given = replace(plant, costs=None).with_battery(chargers=chargers)
    try:
        return lpagv.size(given, policy="fifo", **limits).recommended_agvs <= agvs
    except lpagv.InfeasibleError:
        return False


def test_the_smallest_fleet_gets_the_fewest_chargers_and_costs_may_choose_another_pair():
    limits = {"max_wait": 1.4}
    free = lpagv.size(replace(THIRSTY, costs=None), policy="fifo", **limits)
    assert (free.recommended_agvs, free.recommended_chargers, free.proven_least_chargers) == (5, 3, 1)
    assert is_enough(THIRSTY, 5, 3, **limits) and not is_enough(THIRSTY, 5, 2, **limits)
    dear = lpagv.size(replace(THIRSTY, costs=lpagv.Costs(agv=10, charger=50)), policy="fifo", **limits)
    assert (dear.recommended_agvs, dear.recommended_chargers, dear.purchase["investment"]) == (6, 2, 160)
    assert "5 would be enough with 3 chargers, but that costs more." in dear.notes


def test_the_least_chargers_and_their_price_come_from_the_flow_lp():
    plant = FORKLIFTS.with_agvs(12).with_battery(runtime=60, charge_time=60)
    assert lpagv.check(plant).proven_least_chargers == 3  # the driving takes 2.3 AGVs
    bounds = [
        lpagv.check(plant.with_battery(chargers=1, charge_time=time)).flow_bound for time in (60, 60 / 1.01)
    ]
    price = lpagv.sensitivity(plant.with_battery(chargers=1), steps=False, time_limit=5).charger_price
    assert price == pytest.approx((bounds[1] - bounds[0]) / 0.01) and price > 0


@pytest.mark.full_runs
def test_the_headroom_of_five_stations(cli):
    result = cli("headroom", ROOT / "tests" / "cases" / "five-stations.toml", "--agvs", 6, "--json").json
    assert 1.27 <= result["demand_factor"] <= 1.33 and result["proven_most"] == pytest.approx(
        2.2946, abs=1e-4
    )
    assert result["loads_per_hour"] == pytest.approx(42 * result["demand_factor"], rel=0.01)
    sized = (
        lpagv.size(replace(case("five-stations"), demand_factor=result["demand_factor"] * factor), margin=0)
        for factor in (1, 1.03)
    )
    assert [one.recommended_agvs for one in sized] == [6, 7]


def test_the_headroom_of_what_is_owned(cli):
    result = cli("headroom", FILE, "--owned", 5, "--owned-chargers", 1, "--json").json
    assert (result["agvs"], result["chargers"], result["proven_most"]) == (5, 1, pytest.approx(1 / 0.575))
    assert "Pass --agvs" in cli("headroom", FILE).err


def test_the_headroom_keeps_to_every_limit():
    plant = lpagv.load(SHOP, agvs=8)
    free, workload = lpagv.headroom(plant), lpagv.check(plant).workload
    assert 0.98 < lpagv.headroom(plant, max_utilisation=0.5).demand_factor / (4 / workload) <= 1
    assert lpagv.headroom(plant, due="6 min").demand_factor < free.demand_factor
    assert lpagv.headroom(plant, policy="nearest").demand_factor > free.demand_factor


def test_a_plant_that_no_fleet_could_serve_has_a_headroom_under_1():
    travel = lpagv.Travel(times={"In": {"Saw": 1}, "Saw": {"In": 1}})
    stations, flows = [lpagv.Station("Saw", processing_time=4)], [lpagv.Flow("In", "Saw", rate=0.5)]
    result = lpagv.headroom(lpagv.Scenario(agvs=3, stations=stations, flows=flows, travel=travel))
    assert result.proven_most == pytest.approx(0.5) and 0.4 < result.demand_factor < 0.5


def test_a_fleet_that_is_never_enough_and_a_plant_with_no_rates(cli):
    ran = cli("headroom", SHOP, "--agvs", 6, "--policy", "fifo", "--max-wait", "1 s")
    assert ran.code == 3 and "not enough at any demand tried" in ran.out
    ran = cli("headroom", ROOT / "scenarios" / "example-1.toml")
    assert ran.code == 2 and "no loads come at a given rate" in ran.err


def test_the_cycle_of_the_forklifts_by_hand():
    """A mean load goes 60 m at 1.2 m/s. Only the 16 an hour at Shipping need an empty trip, of 60 m at 1.6 m/s."""
    parts = {"loaded": 50, "empty": 60 / 1.6 / 4, "handling": 70}
    driving = sum(parts.values())
    parts |= {"traffic": driving / 0.8 - driving, "losses": driving / 0.8 / 9, "charging": driving / 0.72 / 4}
    cycle = lpagv.check(replace(FORKLIFTS, traffic_factor=0.8, availability=0.9)).cycle
    assert dict(zip(cycle.part, cycle.time * 60, strict=True)) == pytest.approx(parts)


@pytest.mark.parametrize("seed", range(24))
def test_the_parts_add_up_to_the_workload_and_to_the_busy_time(seed, tmp_path):
    plant = random_floor(seed, tmp_path)[1] if seed % 2 else random_tours(seed, on_a_round=seed % 4 == 0)
    plan = lpagv.check(plant)
    assert plan.cycle.agvs.sum() == pytest.approx(plan.workload if len(plan.cycle) else 0)
    result = lpagv.simulate(plant, "round" if plant.round else "nearest", horizon=3000, replications=2)
    if rows := measured_cycle(plant, result.figures.measures, result.figures.measures):
        assert sum(row.agvs for row in rows) == pytest.approx(result.fleet.busy * plant.agvs, rel=1e-3)


@pytest.mark.slow
def test_a_batch_compares_offers(cli, tmp_path):
    (tmp_path / "plant.toml").write_text(FILE.read_text())
    vary = '"costs.agv" = [50000, 60000]\n"battery.charge_time" = ["90 min", "4 h"]\nmargin = [0.1]'
    (tmp_path / "study.toml").write_text(f'scenarios = "plant.toml"\n[vary]\n{vary}\n')
    command = ("batch", tmp_path / "study.toml", "--size", "--out", tmp_path / "out", "--json")
    ran = cli(*command)
    assert (ran.json["statuses"], ran.err) == ({"sized": 4}, "") and cli(*command).json["reused"] == 4
    rows = pd.read_csv(tmp_path / "out" / "results.csv")
    assert (
        rows.investment.tolist()
        == (rows.purchase_agvs * rows["costs.agv"] + rows.recommended_chargers * 5000 + 80_000).tolist()
    )
    assert (
        rows.investment[2] == 445_000 and rows.recommended_chargers[3] > 1 and set(rows.currency) == {"EUR"}
    )
