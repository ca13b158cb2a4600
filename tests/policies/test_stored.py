"""Saved files. The samples in stored/ are as a release wrote them: never write them again, add new ones."""

import csv
import shutil
import tracemalloc

import numpy as np
import pytest
from support import ROOT, path

import lpagv
from lpagv.output.files import folder

SAMPLES = ROOT / "tests" / "stored" / "format-1"


@pytest.mark.parametrize("name", ["policy.csv", "policy.npz"])
def test_a_stored_policy_opens_whole(name):
    solution, policy = lpagv.solve(lpagv.load(SAMPLES / "scenario.toml")), lpagv.load_policy(SAMPLES / name)
    space = solution.optimum.model.space
    assert (space.size, policy.stations) == (46, ("旋盤, A", "=Mill"))
    for state in space.flat(np.arange(space.size)).tolist():
        stored, fresh = policy.decide(state), solution.decide(state)
        assert stored == fresh
        assert [a.loss for a in stored.alternatives] == pytest.approx(
            [a.loss for a in fresh.alternatives], abs=1e-5
        )


@pytest.mark.parametrize("name", [file.name for file in SAMPLES.iterdir() if file.suffix in (".csv", ".npz")])
def test_a_policy_cut_short_is_refused(tmp_path, name):
    data = (SAMPLES / name).read_bytes()
    line_ends = [i + 1 for i, byte in enumerate(data[:-1]) if byte == 10]
    for length in [*range(0, len(data) - 3, 37), len(data) - 3, *line_ends]:
        (tmp_path / name).write_bytes(data[:length])
        with pytest.raises(lpagv.InputError):
            lpagv.load_policy(tmp_path / name)


def test_a_newer_policy_is_refused_by_name(tmp_path):
    (tmp_path / "policy.csv").write_bytes((SAMPLES / "policy.csv").read_bytes().replace(b",1\r\n", b",3\r\n"))
    with pytest.raises(lpagv.InputError, match="format 3 is newer"):
        lpagv.load_policy(tmp_path / "policy.csv")


def test_decide_reads_a_binary_policy_without_solving(cli, tmp_path, monkeypatch):
    question = ["decide", path("example-1"), "--state", "2,1,1,0,0,0,0,0,0,2", "--json"]
    cli("solve", path("example-1"), "--out", tmp_path)
    monkeypatch.setattr(folder, "CSV_STATES", 100)
    cli("solve", path("example-1"), "--out", tmp_path)
    assert not (tmp_path / "policy.csv").exists()
    monkeypatch.setattr("lpagv.solving.solver.Solver", None)
    assert cli(*question, "--policy", tmp_path / "policy.npz").json["action"] == 2
    other = cli(*question, "--policy", SAMPLES / "policy.npz")
    assert other.code == 2 and "not of this plant" in other.err


def test_a_stored_study_and_its_folder_open_whole(tmp_path):
    shutil.copy(SAMPLES / "cases.sqlite", tmp_path)
    result = lpagv.batch(SAMPLES / "study.toml", tmp_path)
    assert (result.cases, result.solved) == (4, 0)
    assert result.results.gain[1] == pytest.approx(lpagv.solve(lpagv.load(SAMPLES / "scenario.toml")).gain)
    assert result.stations.d_reward.tolist() == result.stations.throughput.tolist()


def test_a_stored_dispatch_table_opens_whole():
    plant = lpagv.load(SAMPLES / "scenario.toml")
    fresh, stored = lpagv.solve(plant).dispatch_table.policy, lpagv.load_policy(SAMPLES / "dispatch.csv")
    assert stored.table.actions.tolist() == fresh.table.actions.tolist()
    assert stored.decide(stock={"旋盤, A": 2}).station == "=Mill"


def test_a_stored_index_policy_opens_whole():
    policy = lpagv.load_policy(SAMPLES / "index.csv")
    assert [int((table > -np.inf).sum()) for table in policy.indices] == [3, 1]
    assert [policy.decide(stock=stock).action for stock in ([0, 1], [2, 0], [2, 1])] == [1, 2, 0]


def test_a_policy_that_a_spreadsheet_saved_again(tmp_path):
    with (SAMPLES / "dispatch.csv").open(encoding="utf-8") as file:
        header, *rows = (row[::-1] for row in csv.reader(file))
    with (tmp_path / "dispatch.csv").open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([header, *sorted(rows)])
    again, original = (lpagv.load_policy(folder / "dispatch.csv") for folder in (tmp_path, SAMPLES))
    assert again.table.actions.tolist() == original.table.actions.tolist()


def test_opening_a_small_policy_reserves_little_memory():
    """Windows counts what is reserved, used or not."""
    lpagv.load_policy(file := ROOT / "tests" / "stored" / "format-4" / "priced.json")  # for its imports
    tracemalloc.start()
    try:
        lpagv.load_policy(file)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
