"""The commands on plants with flows."""

import highspy
import pytest
from support import ROOT

import lpagv
from lpagv.output.files import folder

pytestmark = pytest.mark.usefixtures("brief_runs")
FLOWS, STORED = ROOT / "tests" / "flows", ROOT / "tests" / "stored" / "format-2"


def test_check_shows_what_was_read(cli):
    said = cli("check", FLOWS / "rework.toml").out
    assert all(
        words in said for words in ("Parts enter at In.", "They leave at Out.", "372 states", "A > B > A")
    )


def test_solve_names_the_cycle_and_reports_flows(cli):
    assert "can lock the cycle A > B > A" in cli("solve", FLOWS / "rework.toml").out
    result = cli("solve", FLOWS / "repair-shop.toml", "--json").json
    station, (flow,) = result["stations"][0], result["flows"]
    assert station["carried"] == pytest.approx(station["throughput"] / 0.18)
    assert station["down"] == pytest.approx(station["utilisation"] * 20 / 200) and station["blocked"] > 0
    assert (flow["from"], flow["to"], flow["mean_wait"]) == ("A", "B", pytest.approx(result["mean_wait"]))


def test_decide_in_plain_words(cli):
    asked = ["decide", FLOWS / "battery-away.toml", "--stock", "Lathe=1", "--waiting", "Lathe>Store=1"]
    result = cli(*asked, "--idle", "Lathe@2=1", "--json").json
    assert [result[key] for key in ("order", "from", "to", "level", "action")] == [
        "carry",
        "Lathe",
        "Store",
        2,
        None,
    ]
    assert result["alternatives"][0]["loss"] == 0 < result["alternatives"][1]["loss"]
    assert "drive empty from Lathe to Dock (battery level 0)" in cli(*asked, "--idle", "Lathe@0=1").out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--waiting", "Lathe>Store=2"], "2 loads wait in 1 places"),
        (["--waiting", "Store>Lathe=1"], "unlimited"),
        (["--waiting", "Lathe>Mill=1"], "there is no flow"),
        (["--waiting", "Lathe=1"], "by name"),
        (["--idle", "Lath=1"], 'Did you mean "Lathe"?'),
        (["--idle", "Lathe@9=1"], "from 0 to 3"),
        (["--loaded", "Store>Lathe=2"], "add up to 2"),
        (["--down", "Lathe=1"], "no mtbf"),
        (["--inbound", "Lathe=1"], "one home"),
    ],
)
def test_impossible_states(cli, arguments, said):
    ran = cli("decide", FLOWS / "battery-away.toml", *arguments)
    assert ran.code == 2 and said in ran.err


def test_structure_has_no_meaning(cli):
    ran = cli("structure", FLOWS / "pull.toml")
    assert ran.code == 2 and "no meaning" in ran.err


def test_steps_include_machines_output_places_and_chargers():
    plant = lpagv.load(FLOWS / "battery-away.toml").with_battery(levels=1)
    steps = lpagv.sensitivity(plant).steps.query("change == 1").set_index(["parameter", "station"]).gain
    assert {"agvs", "buffer", "machines", "output_buffer", "chargers"} == set(steps.index.levels[0])
    assert steps["machines", "Mill"] == pytest.approx(
        lpagv.solve(plant.with_station("Mill", machines=2), gain_only=True).gain
    )


def test_export(cli, tmp_path):
    assert cli("export", FLOWS / "rework.toml", tmp_path / "plant.mps").code == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "plant.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(0.5193435215, rel=1e-7)


def test_a_study_of_flows(tmp_path):
    (tmp_path / "study.toml").write_text(
        f"scenarios = ['{FLOWS / 'repair-shop.toml'}']\nderivatives = true\n[vary]\n'flows.A.B.share' = [0.3, 0.6]"
    )
    result = lpagv.batch(tmp_path / "study.toml", tmp_path, jobs=1)
    assert result.results.gain[1] == pytest.approx(0.6688508967)
    assert result.stations.d_mttr[0] < 0 < result.results.mean_wait[0]


@pytest.mark.parametrize("name", ["policy.csv", "policy.npz", "dispatch.csv"])
def test_stored_policies_of_format_2_open_whole(tmp_path, name):
    solution, stored = (
        lpagv.solve(lpagv.load(STORED / "rework.toml"), gain_only=True),
        lpagv.load_policy(STORED / name),
    )
    fresh = solution.dispatch_table.policy if name == "dispatch.csv" else solution.policy
    assert stored.shape == fresh.shape and stored.table.dropped.tolist() == fresh.table.dropped.tolist()
    (of_stored, _), (of_fresh, _) = (solution.optimum.evaluate(name, policy) for policy in (stored, fresh))
    assert of_stored.gain == pytest.approx(of_fresh.gain)
    data = (STORED / name).read_bytes()
    for length in (len(data) // 3, data.rfind(b"\n", 0, -5) + 1):
        (tmp_path / name).write_bytes(data[:length])
        with pytest.raises(lpagv.InputError):
            lpagv.load_policy(tmp_path / name)


def test_a_binary_policy_with_flows(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "CSV_STATES", 10)
    solution = lpagv.solve(lpagv.load(FLOWS / "rework.toml"))
    lpagv.save(solution, tmp_path)
    state = {"stock": {"A": 1}, "waiting": {("B", "Out"): 1}, "idle": {"B": 1}}
    stored, fresh = lpagv.load_policy(tmp_path / "policy.npz").decide(**state), solution.decide(**state)
    assert stored == fresh and [a.loss for a in stored.alternatives] == pytest.approx(
        [a.loss for a in fresh.alternatives], abs=1e-5
    )


def test_a_round_from_options(cli):
    chart = ROOT / "tests" / "cases" / "five-stations.toml"
    times = ["--load-time", "20 s", "--unload-time", "10 s", "--stop-time", "5 s"]
    asked = ["check", chart, "--capacity", 6, "--round", "shortest", *times]
    said, result = cli(*asked).out, cli(*asked, "--interval", "5 min", "--json").json
    assert "the shortest round (proven)" in said and "A lap takes" in said
    assert result["laps"] == pytest.approx(0.2) and len(result["round"]["stops"]) == 5


def test_decide_gives_each_agv_its_next_stop(cli):
    stored = STORED.parent / "format-3"
    asked = ["decide", stored / "tours.toml", "--policy", stored / "tours.json", "--waiting", "Saw>Dock=1"]
    aboard = ["--aboard", "Store@1: Dock=1, Saw=1", "--aboard", "Saw>Dock: Dock=3"]
    first, second = cli(*asked, *aboard, "--json").json["tours"]
    assert first["stops"][0] == {"place": "Saw", "unload": 1, "load": ["Dock"]}
    assert (first["next_stop"], second["next_stop"]) == ("Saw", "Dock")
    assert "Saw (unload 1 and load 1 for Dock)  Dock (unload 2)" in cli(*asked, *aboard).out
    assert 'Did you mean "Store"?' in cli(*asked, "--aboard", "Stor: Dock=1").err
