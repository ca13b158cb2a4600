"""What `size` and the report say of a floor, by the defaults of its kind of plan."""

import json
import re
from itertools import pairwise, product

import pytest
from kernel_runs import FOLDER
from random_floors import Hall, plant_on, ring
from support import ROOT

import lpagv
from lpagv.analysis.fleets.curing import with_blocks
from lpagv.output.text.sizing import sizing_lines

OPTIONS = ["--time-unit", "s", "--speed", "1 m/s", "--handling", "30 s"]
PARKS = "defaultdispatcher.parkIdleVehicles = true"
NEAREST = [
    f"defaultdispatcher.{what}CandidatePriorities = BY_INITIAL_ROUTING_COSTS" for what in ("vehicle", "order")
]


def on_the(plan, log="loop-108.csv"):
    return [FOLDER / log, "--travel", FOLDER / f"{plan}.xml", *OPTIONS]


def loop(plan="loop", log=FOLDER / "loop-108.csv", **options):
    known = {"time_unit": "s", "speed": "1 m/s", "handling": "30 s", "agvs": 4}
    return lpagv.load(log, travel=FOLDER / f"{plan}.xml", **known | options)


@pytest.mark.slow
def test_size_is_for_the_kernel_as_shipped_and_tells_the_settings_that_save_agvs(cli):
    sized = cli("size", *on_the("loop"), "--json").json
    shipped, fifo, nearest = sized["by_rule"]
    assert [(row["policy"], row["idle"], row["kernel_settings"]) for row in sized["by_rule"]] == [
        ("first-idle", "stay", []),
        ("fifo", "park", [PARKS, NEAREST[0]]),
        ("nearest", "park", [PARKS, *NEAREST]),
    ]
    assert sized["recommended_agvs"] == shipped["agvs"] >= fifo["agvs"] > nearest["agvs"] == 4
    assert "\n    ".join(["properties:", PARKS, *NEAREST]) in cli("size", *on_the("loop")).out


def test_four_agvs_keep_up_only_with_those_settings():
    assert lpagv.simulate(loop(), "first-idle").falls_behind
    assert lpagv.simulate(loop(idle="park"), "nearest").settled


@pytest.mark.slow
def test_a_plan_that_locks_gets_the_block_that_cures_it(cli):
    ran, guarded = (cli("size", *on_the(plan), "--json") for plan in ("loop-no-block", "loop"))
    assert (ran.code, ran.json["enough"], ran.json["missing_blocks"]) == (3, False, [["L12", "S1", "S2"]])
    assert (guarded.code, guarded.json["missing_blocks"]) == (0, [])
    assert ran.json["recommended_agvs"] == guarded.json["recommended_agvs"]
    assert cli("size", *on_the("loop-no-block")).out.startswith("As the plan is, no fleet is enough")


@pytest.mark.parametrize(("policy", "idle"), [("first-idle", "stay"), ("fifo", "park"), ("nearest", "park")])
@pytest.mark.parametrize("agvs", [2, 4, 8])
def test_with_that_block_no_run_locks(agvs, policy, idle):
    plant = loop("loop-no-block", agvs=agvs, idle=idle)
    (stretch,) = lpagv.check(plant).unguarded
    locks = [
        lpagv.simulate(one, policy, horizon="48 h", replications=4).deadlocks
        for one in (plant, with_blocks(plant, (stretch,)))
    ]
    assert locks == [4, 0]


@pytest.mark.slow
def test_the_report_marks_the_lock_and_plays_it(browser, cli, tmp_path):
    cli("report", *on_the("loop-no-block"), "--out", file := tmp_path / "report.html")
    page = browser(file)
    assert page.inner_text("h2").startswith("Add 1 block to the plan. Buy")
    assert "with the points L12, S1, S2" in page.inner_text("body")
    marks = page.eval_on_selector_all("#zone-map .lock", "all => all.map(one => one.cx.baseVal.value)")
    page.eval_on_selector("#time", "bar => { bar.value = bar.max; bar.dispatchEvent(new Event('input')) }")
    centres = "all => all.map(one => [one.cx.baseVal.value, one.cy.baseVal.value].map(Math.round).join())"
    circles, blocked = (
        page.eval_on_selector_all(f"#player {kind}", centres) for kind in (".lock", ".blocked")
    )
    assert len(marks) == 2 and set(circles) <= set(blocked)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("max_wait", "why"), [(None, "no fleet tried"), ("1 h", "strand a shift's last loads")]
)
def test_where_idle_agvs_hold_up_the_last_loads_of_a_shift_the_kernel_must_park_them(max_wait, why):
    plant = loop(log=FOLDER / "loop-60.csv")
    rates = [
        lpagv.Flow(plant.network.places[f.origin], plant.network.places[f.destination], rate=f.rate)
        for f in plant.network.flows
    ]
    plant = lpagv.Scenario(
        agvs=4, time_unit="s", flows=rates, travel=plant.travel, day=lpagv.Day(8 * 3600, [1, 0, 0])
    )
    sized = lpagv.size(plant, max_wait=max_wait)
    first = sized.by_rule.iloc[0]
    assert (first.policy, first.idle, first.agvs) == ("fifo", "park", sized.recommended_agvs)
    assert re.match(rf"Buy \d AGVs, and set the kernel so that it parks .* {why}", sizing_lines(sized)[0])


def test_the_defaults_follow_the_kind_of_plan(tmp_path):
    corners = [
        [0, 0, {"name": "A"}],
        [12, 0],
        [12, 12, {"name": "B"}],
        [0, 12],
        [15, 15, {"is_parking_spot": True}],
    ]
    lanes = [[0, 1], [1, 2], [2, 3], [3, 0], [2, 4], [4, 3]]
    (plan := tmp_path / "hall.yaml").write_text(
        json.dumps({"levels": {"hall": {"vertices": corners, "lanes": lanes}}})
    )
    (chart := tmp_path / "chart.csv").write_text("From,To,Loads per hour\nA,B,120")
    hall = lpagv.load(chart, travel=plan, agvs=2, speed="1 m/s", handling="20 s")
    floors = [plant.network.floor for plant in (loop(), hall)]
    assert [(floor.control, floor.parks, floor.zones.spacing) for floor in floors] == [
        ("opentcs", False, 1),
        ("safe", True, 3),
    ]
    sized = lpagv.size(hall)
    assert (sized.recommended_policy, sized.by_rule.idle[0]) == ("fifo", "park")
    assert sized.recommended_agvs > 1 and sized.bays, "One parking point is too few"


def test_exact_methods_and_their_tables_work_on_empty_aisles_unless_traffic_is_written(tmp_path):
    document = (
        'time_unit = "s"\nagvs = 2\nflows = [{ from = "Store", to = "Line", rate = 0.01, queue = 3 }]\n'
    )
    document += f"travel.file = '{ROOT / 'tests' / 'stored' / 'format-3' / 'traffic.xml'}'\n"
    (file := tmp_path / "yard.toml").write_text(document)
    with pytest.warns(lpagv.LpagvWarning, match="leave out the traffic"):
        solution = lpagv.solve(plant := lpagv.load(file))
    assert solution.status == "optimal" and solution.gain == lpagv.solve(lpagv.load(file, traffic=False)).gain
    lpagv.save(solution, tmp_path / "saved")
    brief = {"horizon": 2000, "replications": 2}
    assert lpagv.simulate(plant, tmp_path / "saved" / "dispatch.csv", **brief).zones.empty
    assert not lpagv.simulate(plant, "fifo", **brief).zones.empty
    with pytest.raises(lpagv.LpagvError, match="cannot hold traffic"):
        lpagv.solve(lpagv.load(file, traffic=True), method="lp")


@pytest.mark.slow
def test_a_cure_that_leaves_too_little_track_is_not_advised(tmp_path):
    """Two small loops, and one long aisle between them."""
    hall = Hall(places={"A": ["a1"], "B": ["b1"]})
    for side, (start, end) in product("ab", [(0, 1), (1, 2), (2, 0)]):
        hall.join(f"{side}{start}", f"{side}{end}", 2, two_way=False)
    for start, end in pairwise(["a0", *"klmnopq", "b0"]):
        hall.join(start, end, 5, two_way=True)
    flows = [{"from": "A", "to": "B", "rate": 0.02}]
    sized = lpagv.size(
        plant_on(hall, {"agvs": 1, "flows": flows, "traffic": {"control": "opentcs"}}, tmp_path)
    )
    assert (sized.enough, sized.recommended_agvs, len(sized.missing_blocks)) == (False, None, 1)
    assert "it is proven that the track then carries less" in sizing_lines(sized)[1]


def with_dead_ends(tmp_path, **keys):
    """Each parking point is at the end of a spur of two paths, where one AGV can meet another that leaves it."""
    hall = ring(16, metres=5.0)
    hall.places, hall.parking = {"A": ["n0"], "B": ["n5"], "C": ["n10"]}, [f"p{i}" for i in range(1, 16, 3)]
    for point in hall.parking:
        hall.join(f"n{point[1:]}", f"before {point}", 2, two_way=True)
        hall.join(f"before {point}", point, 2, two_way=True)
    flows = [{"from": a, "to": b, "rate": 0.004} for a, b in ("AB", "BC", "CA")]
    document = {"agvs": 2, "flows": flows, "traffic": {"control": "opentcs"}, "travel": {"load_time": 15}}
    return plant_on(hall, document | keys, tmp_path)


def test_agvs_that_meet_on_the_way_to_park_are_not_locked_for_good(tmp_path):
    """The next order turns one of them. Some of these runs end while two stand so."""
    result = lpagv.simulate(
        with_dead_ends(tmp_path, agvs=5, idle="park"), "first-idle", horizon=3000, replications=200
    )
    assert result.deadlocks == 0


@pytest.mark.slow
def test_a_lock_that_comes_once_in_months_is_found(tmp_path):
    """Two loads must come to the spur at about the same time, and there are three a day."""
    hall = ring(16, metres=5.0)
    hall.places = {"A": ["n0"], "B": ["n8"], "C": ["end"]}
    hall.join("n4", "spur", 5, two_way=True)
    hall.join("spur", "end", 5, two_way=True)
    hall.parking = ["p9", "p11", "p13"]
    for point in hall.parking:
        hall.join(f"n{point[1:]}", point, 3, two_way=False)
        hall.join(point, f"n{int(point[1:]) + 1}", 3, two_way=False)
    flows = [{"from": "A", "to": "B", "rate": 0.01}, {"from": "C", "to": "B", "rate": "3/d"}]
    document = {"agvs": 2, "flows": flows, "traffic": {"control": "opentcs"}, "idle": "park"}
    sized = lpagv.size(plant_on(hall, document | {"travel": {"load_time": 15}}, tmp_path))
    assert sized.missing_blocks == (("end", "n4", "spur"),)


@pytest.mark.slow
def test_a_study_varies_the_control_and_a_cure_names_only_points_of_the_plan(tmp_path):
    """Its lanes are split."""
    corners = [[0, 0, {"name": "A"}], [12, 0], [12, 12], [0, 12], [24, 0, {"name": "B"}]]
    lanes = [[0, 1], [1, 2], [2, 3], [3, 0], [1, 4, {"bidirectional": True}]]
    (tmp_path / "hall.yaml").write_text(
        json.dumps({"levels": {"hall": {"vertices": corners, "lanes": lanes}}})
    )
    (tmp_path / "hall.toml").write_text(
        'time_unit = "s"\nagvs = 2\nflows = [{ from = "A", to = "B", rate = "50/h" }]\n'
        'travel = { file = "hall.yaml", speed = "1 m/s", handling_time = 20 }'
    )
    (study := tmp_path / "study.toml").write_text(
        'scenarios = ["hall.toml"]\n[vary]\n"traffic.control" = ["safe", "opentcs"]'
    )
    results = lpagv.batch(study, tmp_path / "out", size=True, jobs=1).results
    assert results.status.tolist() == ["sized", "no fleet"] and results.missing_blocks[1] == "hall:1, hall:4"
