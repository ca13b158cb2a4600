"""The commands init, check, solve, decide and export, as a user meets them."""

import csv
import json
import subprocess
import sys

import pandas as pd
import pytest
from support import EXPECTED, ROOT, path, reference

import lpagv
from lpagv.files import write_csv

HOSTILE = '=1+1 [red]\\u001b[2J"'


def test_init_solves_and_never_overwrites(cli, tmp_path):
    file = tmp_path / "plant.toml"
    assert cli("init", file).code == 0
    ran = cli("solve", file)
    assert (ran.code, ran.err) == (0, "")
    assert all(words in ran.out for words in ("per min (optimal, method lp)", "Fleet time", "send to Lathe"))
    file.write_text("mine")
    assert (cli("init", file).code, file.read_text()) == (2, "mine")


def test_check(cli):
    result = cli("check", path("example-1"), "--agvs", 1, "--json").json
    assert (result["states"], result["method"]) == (162, "lp")


def test_solve_json_and_files(cli, tmp_path):
    result = cli("solve", path("held"), "--json", "--out", tmp_path).json
    assert result == json.loads((tmp_path / "result.json").read_text())
    assert result["gain_bounds"][0] <= result["gain"] <= result["gain_bounds"][1]
    assert result["cross_check"] == {"gain": pytest.approx(EXPECTED["held"]["gain"]), "agrees": True}
    assert sum(result["fleet"][key] for key in ("loaded", "empty", "idle")) == pytest.approx(1)
    with (tmp_path / "policy.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), sum(row["source"] == "lp" for row in rows)) == (652, 88)
    assert sum(float(row["time_share"]) for row in rows) == pytest.approx(1)


def test_gain_only(cli):
    result = cli("solve", path("twins"), "--json", "--gain-only", "--no-cross-check").json
    assert not {"stations", "fleet"} & set(result) and result["cross_check"] is None


def test_a_negative_gain_warns(cli):
    assert "Warning: The best gain is negative" in cli("solve", path("loss")).err


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("example-1", [], "From the optimal policy (method lp)."),
        ("erlang", [], "From the dispatch table, blind to phases, of the optimal policy"),
        ("example-1", ["--method", "relaxation"], "not proven optimal (method relaxation)"),
        ("bench-29k", ["--time-limit", 1e-9], "Stopped by the time limit"),
    ],
)
def test_decide_says_which_policy_answered(cli, name, options, said):
    assert said in cli("decide", path(name), "--stock", "W1=1", *options).out


def test_decide_by_name(cli):
    by_name = cli(
        "decide", path("example-2"), "--stock", "W1=1,W2=1", "--stock", "W3=1", "--inbound", "W2=1", "--json"
    )
    assert by_name.json == cli("decide", path("example-2"), "--state", "1,1,1,0,1,0,0,0,0,1", "--json").json


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--state", "1,0,1,0,1,0,0,0,0,2"], "add up to 3"),
        (["--state", "2,0,0,1,0,0,0,0,0,1"], 'station "W1": stock 2 and inbound 1'),
        (["--state", "1,2"], "needs 10 numbers"),
        (["--state", "1,-2"], "whole numbers"),
        (["--stock", "w2=1"], 'Did you mean "W2"?'),
        (["--stock", "W2"], "NAME=COUNT"),
        (["--stock", "W1=1", "--state", "0,0,0,0,0,0,0,0,0,2"], "not both"),
        ([], "Give the state"),
    ],
)
def test_impossible_states(cli, arguments, said):
    ran = cli("decide", path("example-1"), *arguments)
    assert ran.code == 2 and said in ran.err


@pytest.mark.parametrize("method", ["lp", "policy-iteration"])
def test_too_large_is_refused(cli, tmp_path, method):
    ran = cli("solve", path("bench-43m"), "--method", method, "--out", tmp_path / "out")
    assert ran.code == 4 and "43,212,800 states" in ran.err
    assert not (tmp_path / "out").exists()


def test_unwritable_output(cli, tmp_path):
    (tmp_path / "file").touch()
    assert cli("solve", path("twins"), "--out", tmp_path / "file").code == 2
    assert cli("export", path("twins"), tmp_path / "no" / "x.mps").code == 2
    assert cli("export", path("twins"), tmp_path / "x.txt").code == 2


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("stations.csv", ["batch", "stations.csv", "--out", "."]),
        ("dispatch.csv", ["solve", "dispatch.csv", "--out", "."]),
        ("plant.csv", ["report", "plant.csv", "--out", "plant.csv"]),
    ],
)
def test_a_result_never_replaces_a_plant(cli, tmp_path, monkeypatch, name, command):
    monkeypatch.chdir(tmp_path)
    cli("init", name)
    plant = (tmp_path / name).read_bytes()
    assert (cli(*command, "--agvs", 2).code, (tmp_path / name).read_bytes()) == (2, plant)


def test_decide_by_a_rule_and_by_a_series(cli):
    assert (
        cli("decide", path("example-2"), "--stock", "W1=1,W2=1", "--policy", "most-free", "--json").json[
            "action"
        ]
        == 3
    )
    solution, stock = lpagv.solve(reference("example-1")), {"W3": 0, "W1": 2, "W2": 1}
    assert solution.decide(stock=pd.Series(stock)).station == "W3"
    assert solution.decide(stock=pd.Series([2, 1, 0])).station == "W3"


@pytest.mark.parametrize(
    "slip",
    [
        lambda plant: lpagv.solve("plant.toml"),
        lambda plant: lpagv.size("plant.toml", agv_cost="1/h"),
        lambda plant: lpagv.sensitivity(lpagv.solve(plant)),
        lambda plant: lpagv.report(lpagv.solve(plant), "report.html"),
        lambda plant: lpagv.export("plant.toml", "plant.lp"),
        lambda plant: lpagv.save(plant, "out"),
        lambda plant: lpagv.compare(plant, ["nearest"]),
        lambda plant: lpagv.simulate(plant, lpagv.solve(plant)),
    ],
)
def test_an_argument_of_the_wrong_kind(tmp_path, monkeypatch, slip):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(lpagv.InputError):
        slip(reference("twins"))
    assert not list(tmp_path.iterdir())


def test_options_take_units(cli):
    cell = ROOT / "scenarios" / "machining-cell.toml"
    ran = cli("simulate", cell, "--policy", "nearest", "--horizon", "8 h", "--warm-up", 30, "--json").json
    assert (ran["horizon"], ran["warm_up"]) == (480, 30)
    assert (
        cli("size", cell, "--agv-cost", "30 EUR/h", "--json").json
        == cli("size", cell, "--agv-cost", 0.5, "--json").json
    )


def test_a_study_is_no_scenario(cli):
    assert (
        "Run it with lpagv batch"
        in cli("check", ROOT / "scenarios" / "studies" / "fleet-and-buffers.toml").err
    )


def test_a_failed_write_keeps_the_old_file(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(file, ["a"], ([1 / n] for n in (1, 0)))
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("table.csv", "old")]


def test_names_stay_text(cli, tmp_path):
    file = tmp_path / "plant.toml"
    file.write_text(path("twins").read_text().replace('W1"', HOSTILE))
    ran = cli("solve", file, "--out", tmp_path)
    assert "=1+1 [red]\\x1b[2J" in ran.out and "\x1b" not in ran.out
    assert ",'=1+1" in (tmp_path / "policy.csv").read_text()
    assert lpagv.load_policy(tmp_path / "policy.csv").stations == lpagv.load(file).names


def test_a_small_solve_imports_nothing_slow():
    code = f"import sys, lpagv.cli; lpagv.cli.main(['solve', {str(path('twins'))!r}]); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "highspy" in modules and not {"pandas", "numba", "matplotlib"} & set(modules)


def test_whole_numbers_may_have_a_decimal_point(cli):
    file = path("example-1")
    assert cli("check", file, "--agvs", "3.0") == cli("check", file, "--agvs", "3") != cli("check", file)
    for wrong in ("2.5", "two", "2.0.0"):
        ran = cli("check", file, "--agvs", wrong)
        assert ran.code == 2 and f"'--agvs': '{wrong}' is not a whole number" in ran.err


def test_ctrl_c_before_any_result_exits_with_130(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("lpagv.solve", interrupt)
    assert cli("solve", path("example-1")) == (130, "", "")
