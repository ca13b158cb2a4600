"""What the commands say of a plant with traffic or docks."""

import re
from dataclasses import replace
from types import SimpleNamespace

import pytest
from random_floors import Hall, plant_on, ring
from support import ROOT

import lpagv
from lpagv.analysis.fleets import smallest
from lpagv.analysis.fleets.smallest import FleetRow
from lpagv.model.targets import Targets
from lpagv.policies.controller import Controller
from lpagv.solving.evaluation import evaluate
from lpagv.solving.standard import Service

pytestmark = pytest.mark.usefixtures("brief_runs")
YARD, GRID = (
    ROOT / "tests" / "stored" / "format-3" / "traffic.toml",
    ROOT / "tests" / "cases" / "grid-hall.toml",
)


def short_loop(tmp_path, rate):
    """Of 8 nodes. At most 0.5 loads a second get round it, with 4 AGVs. Any more leave too few nodes free."""
    hall = ring(8)
    hall.places = {"Store": ["n0"], "Line": ["n4"]}
    return plant_on(hall, {"agvs": 1, "flows": [{"from": "Store", "to": "Line", "rate": rate}]}, tmp_path)


def open_yard(tmp_path, rate="60/h"):
    """Without its gate, which leaves work for one AGV only, and under safe control."""
    plan = YARD.with_suffix(".xml").read_text()
    (tmp_path / "traffic.xml").write_text(re.sub("<block.*</block>", "", plan))
    text = YARD.read_text().replace("60/h", rate).replace("[traffic]", '[traffic]\ncontrol = "safe"')
    (file := tmp_path / "yard.toml").write_text(text)
    return file


def test_a_full_track_is_proven(cli, tmp_path):
    with pytest.raises(
        lpagv.InfeasibleError, match=r'proven\): "Gate" would have to be held 195.0%'
    ) as caught:
        lpagv.size(replace(lpagv.load(YARD), demand_factor=3))
    assert caught.value.to_dict()["track_limit"] == pytest.approx(20 / 39)


def test_too_few_docks_are_proven():
    plant = lpagv.load(YARD, traffic=False)
    with pytest.raises(lpagv.InfeasibleError, match=r'"Store" needs 1\.167 docks, and has 1'):
        lpagv.size(replace(plant, demand_factor=7, places=[lpagv.Place("Store", docks=1)]))


def test_a_search_that_would_begin_past_the_fleets_that_are_enough_finds_them(tmp_path):
    plant = replace(short_loop(tmp_path, 0.42), idle="Store")

    def trial(agvs):
        fleet = plant.with_agvs(agvs)
        return FleetRow.simulated(
            evaluate(fleet, Targets.of(fleet), Controller.of_rule("nearest")), Service()
        )

    assert not trial(7).enough and smallest.smallest(trial, 1, guess=7, is_crowded=True).agvs == 4


@pytest.mark.parametrize("enough", [9, 11, 12, 15, 18])
def test_a_search_finds_the_one_fleet_that_its_steps_skip(monkeypatch, enough):
    def trial(agvs):
        verdict = SimpleNamespace(shortfall=abs(agvs - enough))
        return FleetRow(agvs=agvs, status="bounded", enough=agvs == enough, verdict=verdict)

    monkeypatch.setattr(smallest, "_more_cannot_help", lambda rows, least: max(rows) > 25)
    assert smallest.smallest(trial, 1, is_crowded=True).agvs == enough


@pytest.mark.slow
def test_where_agvs_stop_helping_size_names_the_zones_and_claims_no_proof(cli, tmp_path):
    ran = cli("size", open_yard(tmp_path, "105/h"), "--policy", "nearest", "--max-wait", "5 s")
    assert ran.code == 3 and "no fleet tried was enough in simulation" in ran.out
    assert "More AGVs stop helping" in ran.out and "That is no proof" in ran.out
    assert "at most 1.039 times this demand (proven), bound by the zone C" in ran.out


@pytest.mark.slow
def test_size_solve_compare_and_sensitivity(cli, tmp_path):
    sized = cli("size", yard := open_yard(tmp_path), "--json").json
    assert (sized["proven_least_agvs"], sized["recommended_agvs"]) == (1, 2)
    assert sized["track_limit"] == pytest.approx(60 / 33)
    solved = cli("solve", yard, "--json").json
    assert solved["fleet"]["blocked"] > 0 and 0.7 < solved["traffic_factor"] < 1 and len(solved["zones"]) == 4
    assert "blocked" in cli("solve", yard).out and cli("compare", yard).code == 0
    text = cli("sensitivity", yard).out
    assert "1. C (at Line): a second dock for half of its handling adds 0.33" in text
    assert "B to C: 10% less time adds" in text


def test_with_agvs_to_spare_the_fleet_is_not_called_the_bottleneck():
    bound = lpagv.check(lpagv.load(GRID, agvs=20)).flow_optimum
    assert bound.fleet.use == pytest.approx(6.3387, abs=1e-2) and bound.bottleneck.kind == "fleet"


def test_where_no_fleet_reaches_the_bound_none_that_might_earn_more_is_skipped(tmp_path):
    hall = Hall(places={"Store": ["n0"], "Line": ["n3"]})
    for i in range(3):
        hall.join(f"n{i}", f"n{i + 1}", 1.0, two_way=True)
    plant = plant_on(hall, {"agvs": 1, "flows": [{"from": "Store", "to": "Line"}]}, tmp_path)
    sized = lpagv.size(plant)
    smaller = [row.gain or row.upper_bound for row in sized.found.curve if row.agvs < sized.agvs]
    assert len(smaller) == sized.agvs - 1 and max(smaller) < sized.gain < 0.99 * sized.gain_with_any_fleet


def test_a_dock_more_is_tried():
    plant = replace(
        lpagv.load(YARD, traffic=False), agvs=5, demand_factor=4, places=[lpagv.Place("Store", docks=1)]
    )
    (step,) = (row for row in lpagv.sensitivity(plant).step_rows if row.change.parameter == "docks")
    assert step.change.station == "Store" and step.effect.wait.interval[1] < 0


@pytest.mark.slow
def test_our_policy_keeps_agvs_from_one_dock_and_is_saved_with_that(tmp_path):
    plant = lpagv.load(GRID, agvs=9)
    solution = lpagv.solve(plant)
    assert solution.policy.weights.following > 0
    lpagv.save(solution, tmp_path)
    ours, saved, nearest = (
        lpagv.simulate(plant, policy, horizon=3e4, replications=4).mean_wait
        for policy in (solution.policy, tmp_path / "policy.json", "nearest")
    )
    assert ours == saved < 0.8 * nearest and '"format": 4' in (tmp_path / "policy.json").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("command", [["simulate", "--policy", "nearest", "--animate"], ["report", "--out"]])
def test_the_floor_plays_in_a_browser(browser, cli, tmp_path, command):
    name, file = "</script><b>Line", tmp_path / "floor.html"
    yard, plan = open_yard(tmp_path), tmp_path / "traffic.xml"
    plan.write_text(plan.read_text().replace('"Line"', '"&lt;/script>&lt;b>Line"'))
    yard.write_text(
        yard.read_text().replace('"Line"', f'"{name}"').replace("places.Line", f'places."{name}"')
    )
    for _ in range(2):  # it knows the file as its own
        assert cli(command[0], yard, *command[1:], file).code == 0
    page = browser(file)

    def positions():
        return page.eval_on_selector_all(
            ".agv", "all => all.map(one => one.cx.baseVal.value + ' ' + one.cy.baseVal.value)"
        )

    assert len(positions()) == 2 and page.locator("b").count() == 0
    assert name in page.locator("#player").text_content() and page.locator("#clock").inner_text() == "0:00"
    seen = set()
    for seconds in range(0, 600, 16):
        page.locator("#time").fill(str(seconds))
        seen.add(tuple(positions()))
    assert len(seen) > 5 and page.locator("#clock").inner_text() == "9:52"
    page.locator("#time").fill("0")
    page.locator("#speed").select_option("1")
    page.locator("#play").click()
    page.locator("#clock", has_text="0:01").wait_for()
    page.get_by_role("button", name="Pause").click()
    paused = page.locator("#time").input_value()
    page.wait_for_timeout(200)
    assert page.locator("#time").input_value() == paused
    page.locator("#speed").select_option("60")
    page.locator("#time").fill("570")
    page.get_by_role("button", name="Play").click()
    page.locator("#clock", has_text="10:00").wait_for(timeout=10_000)
    assert page.locator("#play").inner_text() == "Play"
    assert page.locator("#zone-map .zone").count() == (4 if command[0] == "report" else 0)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
