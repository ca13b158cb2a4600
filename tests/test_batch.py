"""Studies: on this machine, on a cluster, and through crashes."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
from support import EXPECTED, path

import lpagv
from lpagv import progress
from lpagv.analysis.batch import case, places, workers

GRID = '[vary]\nagvs = [1, 2]\n"stations.W1.delivery_time" = { from = 0.2, to = 3.1, steps = 30 }\n'


def write_study(folder, text, scenario="twins"):
    (folder / "plant.toml").write_text(path(scenario).read_text())
    (folder / "study.toml").write_text('scenarios = ["*.toml"]\n' + text)
    return folder / "study.toml"


def tables(folder):
    return [(folder / name).read_bytes() for name in ("results.csv", "stations.csv")]


def stored(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/cases.sqlite?mode=ro", uri=True)) as store,
    ):
        return store.execute("SELECT count(*) FROM cases").fetchone()[0]
    return 0


def halfway(action):
    done = []

    def listener(text, solved, total):
        if solved >= 25 and not done:
            done.append(action())

    return progress.listening(listener)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    study = write_study(folder, GRID)
    return study, lpagv.batch(study, folder / "out")


def test_the_tables(unbroken):
    _, result = unbroken
    rows = result.results
    assert list(rows.columns[:8]) == [
        "scenario",
        "agvs",
        "stations.W1.delivery_time",
        "status",
        "gain",
        "method",
        "states",
        "error",
    ]
    assert (rows.agvs[32], rows["stations.W1.delivery_time"][32]) == (2, 0.4)
    assert rows.gain[32] == pytest.approx(EXPECTED["twins"]["gain"])
    assert list(result.stations.groupby("case").throughput.sum()) == pytest.approx(list(rows.gain))
    assert (result.folder / "gain.png").read_bytes().startswith(b"\x89PNG")


def test_a_local_worker_is_killed(unbroken, tmp_path):
    study, expected = unbroken

    def kill():
        next(child for child in psutil.Process().children() if "serve" in " ".join(child.cmdline())).kill()

    with halfway(kill):
        lpagv.batch(study, tmp_path)
    assert tables(tmp_path) == tables(expected.folder)


def test_on_a_cluster_that_loses_a_worker(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    study, expected = unbroken
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster:
        victim = cluster.workers[0].pid
        with halfway(lambda: os.kill(victim, signal.SIGKILL)):
            lpagv.batch(study, tmp_path, scheduler=cluster.scheduler_address)
        assert cluster.workers[0].pid != victim
    assert tables(tmp_path) == tables(expected.folder)


def command(study, out):
    return [sys.executable, "-m", "lpagv", "batch", study, "--out", out, "--jobs", "1"]


def test_a_killed_run_resumes(unbroken, tmp_path):
    study, expected = unbroken
    with subprocess.Popen(command(study, tmp_path)) as run:
        while stored(tmp_path) < 10 and run.poll() is None:
            time.sleep(0.005)
        run.kill()
    finished = stored(tmp_path)
    assert 10 <= finished < 60
    assert lpagv.batch(study, tmp_path).solved == 60 - finished
    assert tables(tmp_path) == tables(expected.folder)


def test_two_runs_share_a_folder(unbroken, tmp_path):
    study, expected = unbroken
    runs = [subprocess.Popen(command(study, tmp_path)) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert tables(tmp_path) == tables(expected.folder)


def test_an_edit_solves_only_what_is_new(tmp_path):
    assert (
        lpagv.batch(write_study(tmp_path, "[vary]\nstations.W1.buffer = [1, 2]"), tmp_path / "out").solved
        == 2
    )
    study = write_study(tmp_path, "[vary]\nstations.W1.buffer = [3, 2, 1]")
    (tmp_path / "plant.toml").write_text(
        path("twins").read_text().replace("twins", "=cmd()").replace("W2", "@W2")
    )
    assert lpagv.batch(study, tmp_path / "out").solved == 3
    assert (
        all(b"'=cmd()" in table for table in tables(tmp_path / "out"))
        and b"'@W2" in tables(tmp_path / "out")[1]
    )
    assert (
        lpagv.batch(write_study(tmp_path, "[vary]\nstations.W1.buffer = [3, 2, 1]"), tmp_path / "out").solved
        == 1
    )


def test_a_bounded_case_is_solved_again_with_more_memory(tmp_path):
    large = tmp_path / "large.toml"
    large.write_text(path("bench-201k").read_text() + "\nmin_throughput = 1e-6\n")
    plants = [path("twins"), large]
    tight = [lpagv.batch(plants, tmp_path, max_memory="215MB") for _ in range(2)]
    assert [(run.solved, run.statuses) for run in tight] == [
        (n, {"optimal": 1, "bounded": 1}) for n in (2, 0)
    ]
    roomy = lpagv.batch(plants, tmp_path, max_memory="2GB")
    assert (roomy.solved, roomy.statuses) == (1, {"optimal": 2})


def misbehave(one):
    if one.scenario.agvs == 3:
        os._exit(9)
    if one.scenario.agvs == 4:
        time.sleep(600)
    return case.solve_case(one)


def test_bad_cases_become_rows(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(places, "solve_case", misbehave)
    study = write_study(tmp_path, "[vary]\nagvs = [1, 2, 3, 100]", "two-targets")
    ran = cli("batch", study, "--out", tmp_path / "out", "--method", "lp", "--json")
    assert (ran.code, ran.json["statuses"]) == (1, {"infeasible": 1, "optimal": 1, "failed": 2})
    again = lpagv.batch(study, tmp_path / "out", method="lp")
    assert again.solved == 2
    for error, said in zip(again.results.error, ["fleet", "", "killed its worker", "states"], strict=True):
        assert said in error


def test_a_case_that_hangs_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "solve_case", misbehave)
    monkeypatch.setattr(workers, "GRACE_SECONDS", 0.1)
    result = lpagv.batch(path("twins"), tmp_path, agvs=4, time_limit=0.1)
    assert result.statuses == {"failed": 1} and "time limit" in result.results.error[0]


def interval(_):
    start = time.time()
    time.sleep(0.2)
    return {"start": start, "end": time.time()}


def test_large_cases_take_turns():
    pool, one = workers.Pool(budget=100), case.Case(None)
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda _: pool.run(interval, one, 10), range(2)))  # starts both workers
        first, second = sorted(
            threads.map(lambda _: pool.run(interval, one, 60), range(2)), key=lambda r: r["start"]
        )
    pool.close()
    assert first["end"] <= second["start"]


def test_rules_that_miss_a_target_are_marked(tmp_path):
    study = write_study(tmp_path, "rules = true", "target-2-agvs")
    row = lpagv.batch(study, tmp_path).results.iloc[0]
    rules = lpagv.compare(lpagv.load(path("target-2-agvs"))).rules
    assert [row[f"targets_met_{name}"] for name in rules.name] == [
        not missed for missed in rules.missed_targets
    ]
    assert rules.missed_targets.map(bool).any()
    assert lpagv.batch(tmp_path, tmp_path, agvs=2).cases == 1  # its own tables are not taken for plants


def test_files_and_folders(cli, tmp_path):
    write_study(tmp_path, "")
    assert cli("batch", tmp_path, path("loss"), "--out", tmp_path / "out", "--json").json["statuses"] == {
        "optimal": 2
    }


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        ("[vary]\nagv = [1]", 2, 'Did you mean "agvs"?'),
        ('[vary]\n"stations.W9.buffer" = [1]', 2, 'no station "W9"'),
        ('[vary]\n"stations.*.bufer" = [1]', 2, 'Did you mean "buffer"?'),
        ('[vary]\n"stations.*.buffer" = [1, 0]', 2, "not 0"),
        ("[vary]\nagvs = []", 2, "needs a list"),
        ("[vary]\nagvs = { from = 1, to = 2, steps = 3 }", 2, "not 1.5"),
        ("[vary]\nagvs = { from = 1, to = 2 }", 2, "a range needs"),
        ('derivatives = "yes"', 2, "true or false"),
        ("format = 2", 2, "newer"),
        (GRID + '"stations.*.reward" = { from = 1, to = 2, steps = 20000 }', 4, "1,200,000 cases"),
    ],
)
def test_a_bad_study_is_refused_before_any_solve(cli, tmp_path, text, code, said):
    ran = cli("batch", write_study(tmp_path, text), "--out", tmp_path / "out")
    assert ran.code == code and said in ran.err and "study.toml" in ran.err
    assert not (tmp_path / "out").exists()


def test_an_empty_pattern_and_a_damaged_store(cli, tmp_path):
    (tmp_path / "study.toml").write_text('scenarios = ["none/*.toml"]')
    assert "matches no scenario" in cli("batch", tmp_path / "study.toml", "--out", tmp_path).err
    (tmp_path / "cases.sqlite").write_text("not a database, but long enough to look like one" * 20)
    assert cli("batch", path("twins"), "--out", tmp_path).code == 2
