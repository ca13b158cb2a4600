"""Studies: on this machine, on a cluster, and through crashes."""

import os
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
from support import EXPECTED, ROOT, path

import lpagv
from lpagv import progress
from lpagv.analysis.batch import case, run, store
from lpagv.policies.rules import ON_FLOWS

pytestmark = pytest.mark.usefixtures("brief_runs")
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
        closing(sqlite3.connect(f"file:{folder}/cases.sqlite?mode=ro", uri=True)) as file,
    ):
        return file.execute("SELECT count(*) FROM cases").fetchone()[0]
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


@pytest.mark.slow
def test_a_local_worker_is_killed(unbroken, tmp_path):
    study, expected = unbroken

    def kill():
        next(
            child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())
        ).kill()

    with halfway(kill):
        lpagv.batch(study, tmp_path)
    assert tables(tmp_path) == tables(expected.folder)


def dask_cluster(n_workers=1, **options):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **options,
    )


@pytest.fixture(autouse=True)
def close_the_pool_of_a_dask_worker_in_this_process():
    yield
    if run._workers_of_dask.cache_info().currsize:
        run._workers_of_dask().close()
        run._workers_of_dask.cache_clear()


@pytest.mark.slow
def test_on_a_cluster_that_loses_a_worker(unbroken, tmp_path):
    study, expected = unbroken
    with dask_cluster(2) as dask:
        victim = dask.workers[0].pid
        with halfway(lambda: psutil.Process(victim).kill()):
            lpagv.batch(study, tmp_path, scheduler=dask.scheduler_address)
        assert dask.workers[0].pid != victim
    assert tables(tmp_path) == tables(expected.folder)


@pytest.mark.parametrize("lost", ["a worker", "the scheduler"])
@pytest.mark.slow
def test_a_lost_cluster_is_given_up_and_the_run_resumes_on_another(unbroken, tmp_path, monkeypatch, lost):
    study, expected = unbroken
    monkeypatch.setattr(run, "RETURN_SECONDS", 0.5)
    monkeypatch.setattr(run, "CONNECT_SECONDS", 2)
    with (
        dask_cluster(processes=False, protocol="tcp://") as dask,
        halfway(lambda: dask.scale(0) if lost == "a worker" else dask.close()),
        pytest.raises(lpagv.SolverError, match="has no worker, or does not answer"),
    ):
        lpagv.batch(study, tmp_path, scheduler=dask.scheduler_address)
    assert 25 <= stored(tmp_path) < 60
    with dask_cluster(processes=False, protocol="tcp://") as dask:
        assert lpagv.batch(study, tmp_path, scheduler=dask.scheduler_address).solved <= 35
    assert tables(tmp_path) == tables(expected.folder)


def refuse(_):
    raise MemoryError("too large")


def test_an_error_on_a_dask_worker_becomes_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_solve_on_dask", refuse)
    with dask_cluster(processes=False, protocol="tcp://") as dask:
        result = lpagv.batch(path("twins"), tmp_path, scheduler=dask.scheduler_address)
    assert list(result.results.error) == ["MemoryError: too large"]


@pytest.mark.skipif(not shutil.which("openssl"), reason="there is no openssl on the path")
@pytest.mark.slow
def test_a_tls_address(cli, tmp_path):
    distributed, config = pytest.importorskip("distributed"), pytest.importorskip("dask.config")
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run(["openssl", *request, "-keyout", key, "-out", cert], check=True, capture_output=True)
    pairs = {role: {"cert": cert, "key": key} for role in ("client", "scheduler", "worker")}
    files = {f"tls_{role}_{kind}": file for role in pairs for kind, file in pairs[role].items()}
    security = distributed.Security(tls_ca_file=cert, **files)

    def run(**settings):
        with config.set({f"distributed.comm.tls.{name}": value for name, value in settings.items()}):
            return cli("batch", path("twins"), "--out", tmp_path, "--scheduler", dask.scheduler_address)

    with dask_cluster(processes=False, protocol="tls://", security=security) as dask:
        bare, misnamed = run(), run(ca_file="absent.pem", client=pairs["client"])
        assert bare.code == 2 and "distributed.comm.tls" in bare.err
        assert misnamed.code == 2 and "No such file" in misnamed.err
        assert "1 optimal" in run(ca_file=cert, client=pairs["client"]).out


def command(study, out):
    return [sys.executable, "-m", "lpagv", "batch", study, "--out", out, "--jobs", "1"]


@pytest.mark.slow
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


@pytest.mark.slow
def test_two_runs_share_a_folder(unbroken, tmp_path):
    study, expected = unbroken
    runs = [subprocess.Popen(command(study, tmp_path)) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert tables(tmp_path) == tables(expected.folder)


@pytest.mark.slow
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


@pytest.mark.slow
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
    monkeypatch.setattr(run, "solve_case", misbehave)
    study = write_study(tmp_path, "[vary]\nagvs = [1, 2, 3, 100]", "two-targets")
    ran = cli("batch", study, "--out", tmp_path / "out", "--method", "lp", "--json")
    assert (ran.code, ran.json["statuses"]) == (1, {"infeasible": 1, "optimal": 1, "failed": 2})
    again = lpagv.batch(study, tmp_path / "out", method="lp")
    assert again.solved == 2
    for error, said in zip(again.results.error, ["fleet", "", "killed its worker", "states"], strict=True):
        assert said in error


def test_a_case_that_hangs_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "solve_case", misbehave)
    monkeypatch.setattr(run, "GRACE_SECONDS", 0.1)
    result = lpagv.batch(path("twins"), tmp_path, agvs=4, time_limit=0.1)
    assert result.statuses == {"failed": 1} and "time limit" in result.results.error[0]


def interval():
    start = time.time()
    time.sleep(0.2)
    return {"start": start, "end": time.time()}


def test_large_cases_take_turns():
    with closing(run.Workers(budget=100)) as workers, ThreadPoolExecutor(2) as threads:
        list(threads.map(workers.run, [interval] * 2, [10, 10]))  # starts both workers
        first, second = sorted(threads.map(workers.run, [interval] * 2, [60, 60]), key=lambda r: r["start"])
    assert first["end"] <= second["start"]


def test_a_script_with_no_guard_runs_once_and_its_busy_worker_ends_with_it(tmp_path):
    (script := tmp_path / "script.py").write_text("""
import os, time
from lpagv.worker import Worker
print("began", flush=True)
Worker().call(lambda: (print(os.getpid(), flush=True), time.sleep(600)), 600)
""")
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        assert parent.stdout.readline() == "began\n"
        assert psutil.Process(int(parent.stdout.readline())).ppid() == parent.pid
        parent.kill()
        parent.wait()
        assert parent.stdout.read() == ""  # the pipe stays open for as long as the worker lives


def test_the_stored_sample_opens(tmp_path):
    samples = ROOT / "tests" / "stored" / "format-1"
    shutil.copy(samples / "cases.sqlite", tmp_path)
    result = lpagv.batch(samples / "study.toml", tmp_path)
    assert (result.cases, result.solved) == (4, 0)


def test_cases_that_an_earlier_release_left_in_a_write_ahead_log_are_kept(tmp_path):
    (live := tmp_path / "live").mkdir()
    with closing(sqlite3.connect(live / "cases.sqlite")) as file:
        file.execute("PRAGMA journal_mode = WAL")
    with store.opened(live) as cases:
        cases.put("a", {"final": True})
        left = shutil.copytree(live, tmp_path / "left")  # as a killed run leaves it
    assert (left / "cases.sqlite-wal").stat().st_size
    with store.opened(left) as cases:
        assert cases.get("a") == {"final": True}


def test_runs_share_a_store(tmp_path):
    def run(name):
        with store.opened(tmp_path) as cases:
            for i in range(10):
                cases.put(f"{name} {i}", {"final": True})

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(run, range(4)))
    assert stored(tmp_path) == 40


def test_only_a_final_result_is_never_replaced():
    results = [{"final": False}, {"final": True, "limits": [1, 2]}, {"final": True}, {"final": False}]
    statements, kept = [], []
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        store._prepare(connection, None)
        connection.set_trace_callback(statements.append)
        cases = store.Store(connection)
        for result in results:
            cases.put("a", result)
            kept.append(cases.get("a"))
    assert kept == [*results[:3], results[2]]
    assert statements and not any("ON CONFLICT" in text for text in statements)  # old SQLite has no upsert


def test_a_result_from_before_a_rule_came_is_solved_again():
    chart = case.Case(lpagv.load(ROOT / "tests" / "flows" / "chart.toml"), extras=("rules",))
    whole = {"final": True} | {f"gain_{name}": 1.0 for name in ON_FLOWS}
    assert chart.is_answered_by(whole)
    del whole["gain_pull"]
    assert not chart.is_answered_by(whole)
    assert chart.is_answered_by({"final": True, "status": "infeasible"})


def test_rules_that_miss_a_target_are_marked(tmp_path):
    study = write_study(tmp_path, "rules = true", "target-2-agvs")
    row = lpagv.batch(study, tmp_path).results.iloc[0]
    rules = lpagv.compare(lpagv.load(path("target-2-agvs"))).rules.query("name != 'pull'")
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
        ("format = 5", 2, "newer"),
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
