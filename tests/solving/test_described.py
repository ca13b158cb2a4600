"""Answers and verdicts for the plant as described, where its model differs."""

import pytest
from support import ROOT, path, reference

import lpagv
from lpagv.plant.times import Time
from lpagv.policies.rules import rule

pytestmark = pytest.mark.usefixtures("brief_runs")
CASES, FLOWS = ROOT / "tests" / "cases", ROOT / "tests" / "flows"


def steady(plant):
    for s in plant.stations:
        work, out, back = (Time.gamma(time.mean, 0, max_phases=1) for time in s.times)
        plant = plant.with_station(s.name, processing_time=work, delivery_time=out, return_time=back)
    return plant


def test_both_answers():
    model = lpagv.solve(reference("cell-2-agvs"))
    solution = lpagv.solve(plant := steady(reference("cell-2-agvs")))
    described = solution.to_dict()["as_described"]
    assert model.as_described is None is lpagv.solve(plant, gain_only=True).as_described
    assert (solution.status, solution.gain) == ("optimal", pytest.approx(model.gain))
    assert (
        model.gain
        < described["gain_interval"][0]
        <= described["upper_bound"]
        == lpagv.check(plant).flow_bound
    )
    assert lpagv.simulate(plant, "described", seed=5).gain == pytest.approx(described["gain"], rel=0.01)


def test_the_text_leads_with_the_plant_as_described(cli):
    said = cli("solve", FLOWS / "battery.toml").out
    assert 0 < said.index("As described") < said.index("In the model") < said.index("(optimal, method lp)")


@pytest.mark.parametrize("name", ["steady-cell", "takt"])
def test_targets_that_only_the_model_misses(cli, name):
    ran = cli("solve", CASES / f"{name}.toml", "--json")
    assert (ran.code, ran.json["status"], ran.json["gain_kind"]) == (0, "bounded", "simulated")
    assert ran.json["targets_met"] and ran.json["as_described"]["targets_met"]
    assert "infeasible" not in cli("structure", CASES / f"{name}.toml").out


def test_infeasible_needs_the_flow_lp(cli):
    ran = cli("solve", CASES / "takt.toml", "--agvs", 3, "--json")
    assert (ran.code, ran.json["status"], ran.json["reachable_fraction"]) == (
        3,
        "infeasible",
        pytest.approx(3 / 3.46667, rel=1e-5),
    )
    assert "it needs 3.467 AGVs, and has 3" in ran.err


def test_a_small_target_on_a_station_that_loses_money_is_not_overshot():
    plant = reference("cell-2-agvs").with_station("W2", reward=-20, min_throughput=0.01)
    solution = lpagv.solve(plant, method="relaxation")
    assert solution.targets_met and solution.stations.throughput[1] == pytest.approx(0.01, rel=0.05)


def test_a_chart_past_the_exact_methods(cli, tmp_path):
    result = cli("solve", CASES / "five-stations.toml", "--json", "--out", tmp_path).json
    assert (result["method"], result["status"], result["gain_kind"]) == ("relaxation", "bounded", "simulated")
    assert result["gain"] == result["as_described"]["gain"] and result["mean_wait"] < 4.4 * 1.05
    assert all(row["wait_95"] > row["mean_wait"] for row in result["flows"])
    saved = ["--policy", tmp_path / "policy.json", "--json"]
    assert cli("simulate", CASES / "five-stations.toml", *saved).json["mean_wait"] == pytest.approx(
        result["mean_wait"], rel=0.05
    )
    asked = ["decide", CASES / "five-stations.toml", "--waiting", "S1>S3=2", "--oldest-wait", "S1>S3=4.5"]
    for order in (cli(*asked, *saved).json, cli(*asked, "--json").json):
        assert (order["order"], order["from"], order["to"]) == ("carry", "S1", "S3")


def test_the_policy_as_described_is_saved_too(tmp_path):
    solution = lpagv.solve(steady(reference("cell-2-agvs")).with_station("W2", min_throughput=0.17))
    names = [file.name for file in lpagv.save(solution, tmp_path)]
    assert solution.as_described.name == "priced"
    assert names == ["result.json", "policy.csv", "dispatch.csv", "described.json"]
    saved = lpagv.load_policy(tmp_path / "described.json")
    assert saved.decide(stock=[1, 0, 1]) == solution.as_described.policy.decide(stock=[1, 0, 1])


@pytest.mark.slow
def test_compare_says_which_rules_deadlock(cli):
    result = cli("compare", FLOWS / "shop-20-cycles.toml", "--json").json
    rules, ours = {row["name"]: row for row in result["rules"]}, result["as_described"]["policy"]
    assert list(rules) == [
        "nearest",
        "longest-queue",
        "fullest-output",
        "oldest",
        "pull",
        "fifo",
        "first-idle",
    ]
    assert rules["nearest"]["deadlocks"] is True and ours["deadlocks"] is False
    assert rules["nearest"]["loss_interval"][0] > 0


@pytest.mark.slow
def test_a_rule_of_ones_own_on_flows():
    def eager(seen):
        return next((order for order in seen.orders if order and order[0] == "carry"), seen.orders[-1])

    rules = lpagv.compare(
        lpagv.load(CASES / "loop.toml", agvs=5, idle="Load"), {"eager": eager}
    ).rules.set_index("name")
    assert rules.mean_wait["eager"] == pytest.approx(rules.mean_wait["nearest"], rel=0.3)


def test_a_rule_of_ones_own_may_have_the_name_of_our_policy():
    plant = lpagv.load(FLOWS / "rework.toml").with_station(
        "A", processing_time=Time.gamma(4, 0, max_phases=1)
    )
    worst = rule(plant, "oldest")
    gains = lpagv.compare(plant, {"optimal": worst, "mine": worst}).rules.set_index("name").gain
    assert gains["optimal"] == gains["mine"]


def test_sensitivity_checks_its_advice_as_described():
    result = lpagv.sensitivity(steady(reference("cell-1-agv")))
    assert (result.about, len(result.checks)) == ("model", 3)
    assert all(row["gain_change_interval"][1] >= 0 for row in result.to_dict()["checks"])
    assert lpagv.sensitivity(lpagv.load(path("twins")), steps=False).about == "plant as described"


def test_sensitivity_of_the_workload():
    plant = lpagv.load(CASES / "five-stations.toml")
    result = lpagv.sensitivity(plant)
    rows = {
        (row["parameter"], row.get("from"), row.get("to")): row["workload_derivative"]
        for row in result.to_dict()["derivatives"]
    }
    rows["route"] = rows["rate", "S1", "S2"] + rows["rate", "S2", "S5"]
    changed = {
        ("handling_time", None, None): plant.with_travel(handling_time=1.001),
        ("distances", "S5", "S1"): plant.with_trip("S5", "S1", 30.001),
        "route": plant.with_flow("S1", "S2", rate=0.151).with_flow("S2", "S5", rate=0.151),
    }
    for key, other in changed.items():
        assert (lpagv.check(other).workload - lpagv.check(plant).workload) / 0.001 == pytest.approx(
            rows[key], rel=1e-5
        )
    assert result.steps.query("parameter == 'agvs' and change == 1").wait_change.item() < 0


@pytest.mark.slow
def test_products_in_a_batch(tmp_path):
    row = lpagv.batch(CASES / "test-and-repair.toml", tmp_path, jobs=1, time_limit=5).results.iloc[0]
    assert (row.status, row.method, row.described_gain) == ("bounded", "relaxation", row.gain)
    assert row.gain_high == pytest.approx(3 / 60) and row.carried > 0.9
