"""Simple rules, users' own rules, the dispatch table and the conjectures."""

import subprocess
import sys

import literal_model
import pytest
from hypothesis import given
from support import EXPECTED, ROOT, having, path, plants, reference

import lpagv
from lpagv.model.shape import PlantShape
from lpagv.output.files import folder
from lpagv.policies.rules import FIRST_STAR_RULES, rule
from lpagv.policies.state import State


def by_counts(plant, policy):
    """The policy as the literal model asks for it."""
    shape = PlantShape.of(plant)

    def odds(state):
        seen = State.from_flat(shape, state)
        return policy.decide(stock=seen.stock, inbound=seen.inbound, returning=seen.returning).probabilities

    return odds


@pytest.mark.parametrize("method", ["lp", "iterative"])
@pytest.mark.parametrize("name", having("rules"))
def test_reference_rules(cli, name, method):
    rows = cli("compare", path(name), "--method", method, "--json").json["rules"]
    gains = {row["name"]: row["gain"] for row in rows}
    assert gains.pop("pull") <= EXPECTED[name]["gain"] + 1e-9  # it has no reference value
    assert gains == pytest.approx(EXPECTED[name]["rules"], rel=1e-8)
    assert all(row["share_of_optimum"] == pytest.approx(row["gain"] / EXPECTED[name]["gain"]) for row in rows)


@pytest.mark.parametrize("name", FIRST_STAR_RULES)
def test_a_rule_decides_as_it_is_evaluated(name):
    plant = reference("cell-1-agv")
    gain, _ = literal_model.evaluate(plant, by_counts(plant, rule(plant, name)))
    assert gain == pytest.approx(EXPECTED["cell-1-agv"]["rules"][name], rel=1e-8)


def test_what_compare_says(cli):
    assert "within 0.1% of the optimum" in cli("compare", path("example-1")).out
    assert "within 0.1%" not in cli("compare", path("cell-2-agvs")).out
    assert "misses the target of W2" in cli("compare", path("target-2-agvs")).out
    assert lpagv.compare(reference("loss")).rules.share_of_optimum.isna().all()


def test_a_rule_of_ones_own():
    own = {
        "mine": lambda seen: max(seen.room, key=seen.room.get),
        "dice": lambda seen: {name: places / sum(seen.room.values()) for name, places in seen.room.items()},
    }
    gains = lpagv.compare(reference("erlang"), own).rules.set_index("name").gain
    assert [gains["mine"], gains["dice"]] == pytest.approx(
        [gains["most-free"], gains["random-free"]], rel=1e-12
    )


@pytest.mark.parametrize("answer", [None, "W1", "nowhere", 1, {"W1": 0.5}])
def test_an_impossible_answer_of_a_rule_is_named(answer):
    with pytest.raises(lpagv.InputError, match="The rule answers"):
        lpagv.compare(reference("twins"), {"mine": lambda seen: answer})


def test_rules_in_a_study(tmp_path):
    (tmp_path / "study.toml").write_text(f"scenarios = ['{path('erlang')}']\nrules = true")
    row = lpagv.batch(tmp_path / "study.toml", tmp_path).results.iloc[0]
    assert {name: row[f"gain_{name}"] for name in FIRST_STAR_RULES} == pytest.approx(
        EXPECTED["erlang"]["rules"]
    )


@given(plants(most_states=250))
@pytest.mark.slow
def test_the_dispatch_table_earns_what_is_reported(plant):
    solution = lpagv.solve(plant)
    table = solution.dispatch_table
    gain, _ = literal_model.evaluate(plant, by_counts(plant, table.policy))
    assert [gain, solution.gain - table.loss] == pytest.approx([table.gain] * 2, rel=1e-8, abs=1e-10)
    assert PlantShape.of(plant).has_phases or table.policy is solution.policy


@pytest.mark.parametrize(("rows", "name"), [(10**6, "dispatch.csv"), (10, "dispatch.npz")])
def test_a_saved_table_with_targets(cli, tmp_path, monkeypatch, rows, name):
    monkeypatch.setattr(folder, "SPREADSHEET_ROWS", rows)
    file = tmp_path / "plant.toml"
    file.write_text(path("target-1-agv").read_text().replace("= 6.0", "= { mean = 6, phases = 2 }"))
    reported = cli("solve", file, "--out", tmp_path, "--json").json["dispatch_table"]
    plant, policy = lpagv.load(file), lpagv.load_policy(tmp_path / name)
    gain, throughputs = literal_model.evaluate(plant, by_counts(plant, policy))
    assert len(policy.table.mixed) and gain == pytest.approx(reported["gain"], rel=1e-8)
    assert reported["missed_targets"] == ["W2"] * int(throughputs[1] < 0.04 * (1 - 1e-9))
    with pytest.raises(lpagv.InputError, match="buffer of 3"):
        policy.decide(stock={"W1": 4})
    asked = ["decide", file, "--stock", "W1=1", "--json"]
    assert cli(*asked, "--policy", tmp_path / name).json["action"] == cli(*asked).json["action"]


def test_a_saved_table_needs_no_solver():
    table = ROOT / "tests" / "stored" / "format-1" / "dispatch.csv"
    code = f"import sys, lpagv; lpagv.load_policy({str(table)!r}).decide(stock=[1, 0]); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"pulp", "highspy", "scipy", "numba", "pandas"} & set(modules)


@pytest.mark.parametrize("method", ["lp", "iterative"])
@pytest.mark.parametrize(
    ("number", "example"),
    [(1, ("1,1,0,0,0,0,2", 2, "1,0,0,0,0,0,2", 1)), (2, ("2,2,0,0,0,1,1", 1, "1,1,0,0,0,1,1", 2))],
)
def test_counterexamples(cli, number, example, method):
    file = ROOT / "scenarios" / f"property-{number}-fails.toml"
    row = cli("structure", file, "--method", method, "--json").json["properties"][number - 1]
    assert (row["applies"], row["holds"]) == (True, False)
    assert example in [
        (e["state"], e["action"], e["lower_state"], e["lower_action"]) for e in row["counterexamples"]
    ]
    assert example[0] in cli("structure", file).out


@pytest.mark.parametrize(
    ("name", "holds"), [("example-1", [True, None]), ("example-2", [True, True]), ("twins", [True, None])]
)
def test_where_the_conjectures_hold(cli, name, holds):
    rows = cli("structure", path(name), "--json").json["properties"]
    assert [row["holds"] for row in rows] == holds and not any(row["counterexamples"] for row in rows)


def carry_first(seen):
    """The example of the docs."""
    return next((order for order in seen.orders if order and order[0] == "carry"), seen.orders[-1])


@pytest.mark.parametrize("name", ["example-1", "wide-12"])
def test_a_rule_that_reads_its_orders_runs_on_any_star(name):
    plant = reference(name)

    def first_with_room(seen):
        return next(iter(seen.room))

    by_orders, by_name = (
        lpagv.simulate(plant, own, horizon=30, replications=2) for own in (carry_first, first_with_room)
    )
    assert by_orders.gains == by_name.gains and by_orders.gain > 0


@pytest.mark.slow
def test_compare_simulates_a_rule_of_ones_own_on_a_wide_star():
    rules = lpagv.compare(reference("wide-12"), {"mine": carry_first}).rules.set_index("name")
    assert rules.gain_kind["mine"] == "simulated" and rules.gain["mine"] > 0


def test_compare_says_which_nearest_ran(cli):
    star = cli("compare", ROOT / "scenarios" / "example-1.toml").out
    flows = cli("compare", ROOT / "tests" / "flows" / "example-1-as-flows.toml").out
    assert "nearest serves the station with the shortest delivery time" in star
    assert "nearest takes the load with the shortest empty drive" in flows


def test_decide_says_which_agvs_it_took_for_idle(cli):
    chart = ROOT / "tests" / "cases" / "five-stations.toml"
    arguments = ("decide", chart, "--policy", "nearest", "--waiting", "S2>S5=1", "--idle")
    note = "3 AGVs were not reported, and are taken as idle at S1."
    assert note in cli(*arguments, "S5=1").out and cli(*arguments, "S5=1", "--json").json["notes"] == [note]
    assert cli(*arguments, "S5=4", "--json").json["notes"] == []
    assert rule(lpagv.load(chart), "nearest").decide(idle={"S5": 1}).notes == (note,)
