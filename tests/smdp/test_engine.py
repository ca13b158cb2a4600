"""The iterative engine, its limits and its files."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from pairs import Pair, from_pairs
from random_networks import as_toml, random_network
from support import EXPECTED, SMALL, TEXTBOOK, path, plants, reference, textbook_process

import lpagv
from lpagv import memory, progress
from lpagv.model.plant_model import Model
from lpagv.smdp.direct import chain, policy_iteration
from lpagv.smdp.engine import anderson, iterative, kernels, long_run


@pytest.mark.parametrize("name", [*SMALL, "bench-29k", "bench-99k", "bench-201k", "bench-1m"])
def test_reference_gains(name):
    solution = lpagv.solve(reference(name), method="iterative", gain_only=True)
    low, high = solution.gain_bounds
    assert (solution.status, solution.method) == ("optimal", "iterative")
    assert high - low <= 1e-8 * abs(solution.gain)
    assert solution.gain == pytest.approx(EXPECTED[name]["gain"], rel=1e-8)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_processes(name):
    assert list(iterative.solve(textbook_process(name)).bounds) == pytest.approx(
        [TEXTBOOK[name]["gain"]] * 2, rel=1e-8
    )


@pytest.mark.parametrize("period", [2, 4, 25])
def test_a_periodic_process(period):
    ring = from_pairs([Pair(s, s, 1, {(s + 1) % period: 1}) for s in range(period)])
    assert list(iterative.solve(ring).bounds) == pytest.approx([(period - 1) / 2] * 2, rel=1e-8)


@given(plants())
def test_the_expansion_is_the_same_compiled_or_not(plant):
    plain, compiled = Model.of(plant).process, Model.of(plant, for_engine=True).process
    for name in ("choice_action", *kernels.Arrays._fields):
        assert np.array_equal(getattr(plain, name), getattr(compiled, name))


@given(plants())
def test_agrees_with_the_lp(plant):
    by_lp, by_engine = lpagv.solve(plant, method="lp"), lpagv.solve(plant, method="iterative")
    assert by_engine.status == "optimal"
    assert by_engine.gain == pytest.approx(by_lp.gain, rel=1e-8, abs=1e-10)
    process = by_lp.optimum.process
    direct = chain.occupancy(process, by_engine.optimum.answer.policy)
    assert by_engine.optimum.occupancy.shares == pytest.approx(direct.shares, abs=1e-8)
    if (policy_iteration.solve(process).losses < 1e-6).sum() == process.states:  # the optimum is unique
        assert list(by_engine.stations.throughput) == pytest.approx(list(by_lp.stations.throughput), abs=1e-8)


@pytest.mark.parametrize("fault", [np.nan, 1e9, 0.0])
def test_the_safeguard_survives_broken_acceleration(monkeypatch, fault):
    def step(self, image):
        image[:] = fault * np.random.default_rng(0).random(len(image))
        return 1.0 + fault

    monkeypatch.setattr(anderson.Anderson, "step", step)
    answer = iterative.solve(Model.of(reference("twins"), for_engine=True).process)
    assert list(answer.bounds) == pytest.approx([EXPECTED["twins"]["gain"]] * 2, rel=1e-8)


def test_time_shares_survive_stalled_acceleration(monkeypatch):
    exact = lpagv.solve(reference("held"), method="iterative").optimum
    monkeypatch.setattr(anderson.Anderson, "step", lambda self, image: self.restart(image) or 1.0)
    shares = long_run.occupancy(exact.process, exact.answer.policy).shares
    assert shares == pytest.approx(exact.occupancy.shares, abs=1e-9)


def flows(name):
    return Path(__file__).parent.parent / "flows" / f"{name}.toml"


def sweeps_to_solve(monkeypatch, process):
    calls, sweep = [], kernels.sweep
    monkeypatch.setattr(kernels, "sweep", lambda *arguments: calls.append(sweep(*arguments)))
    assert iterative.solve(process).bounds.closed(process.reward_scale)
    return len(calls)


@pytest.mark.parametrize("name", ["battery", "chart", "repair-shop", "tending-erlang"])
def test_slow_modes_and_tours_take_few_sweeps(monkeypatch, name):
    assert sweeps_to_solve(monkeypatch, Model.of(lpagv.load(flows(name)), for_engine=True).process) < 500


@pytest.mark.parametrize("seed", [251, 319, 347])
def test_random_networks_take_few_sweeps(monkeypatch, tmp_path, seed):
    assert sweeps_to_solve(monkeypatch, network_process(tmp_path, seed)) < 500


def test_times_a_million_apart(monkeypatch):
    stations = [
        lpagv.Station(processing_time=time, delivery_time=1, return_time=1, buffer=3, reward=time)
        for time in (2, 2e6)
    ]
    plant = lpagv.Scenario(agvs=2, stations=stations)
    assert sweeps_to_solve(monkeypatch, Model.of(plant, for_engine=True).process) < 5000
    by_lp, by_engine = (lpagv.solve(plant, method=method) for method in ("lp", "iterative"))
    assert by_engine.gain == pytest.approx(by_lp.gain, rel=1e-8)
    assert list(by_engine.stations.throughput) == pytest.approx(list(by_lp.stations.throughput), rel=1e-4)


def test_failures_that_last_a_million_trips(monkeypatch, tmp_path):
    text = flows("shop-3").read_text().replace("\nbuffer = 2", "\nbuffer = 1").replace("agvs = 2", "agvs = 1")
    for time, mtbf in (("5.4", 1e7), ("7.8", 2e7)):
        text = text.replace(f"time = {time}\n", f"time = {time}\nmtbf = {mtbf}\nmttr = 1e6\n")
    (tmp_path / "plant.toml").write_text(text)
    process = Model.of(lpagv.load(tmp_path / "plant.toml"), for_engine=True).process
    assert sweeps_to_solve(monkeypatch, process) < 3000


def test_a_state_with_hundreds_of_choices():
    process = from_pairs([Pair(0, reward, 1, {0: 1}) for reward in range(300)])
    assert iterative.solve(process).policy.argmax() == 299


def test_the_search_ends_where_no_single_gain_exists():
    process = from_pairs([Pair(state, state, 1, {state: 1}) for state in range(2)])
    assert list(iterative.solve(process).bounds) == pytest.approx([0, 1])


@pytest.mark.parametrize("name", ["rework", "tending-1-agv", "battery-away"])
def test_time_shares_of_a_random_policy(name):
    process = Model.of(lpagv.load(flows(name)), for_engine=True).process
    odds = np.random.default_rng(0).random(process.choices)
    policy = odds / process.state_sums(odds)[process.choice_state]
    for ours, direct in zip(
        long_run.occupancy(process, policy), chain.occupancy(process, policy), strict=True
    ):
        assert ours == pytest.approx(direct, abs=1e-9)


def network_process(tmp_path, seed, slower=1):
    document = random_network(seed)
    for station in document.get("stations", [])[:1]:
        time = station["processing_time"]
        station["processing_time"] = (
            time | {"mean": time["mean"] * slower} if isinstance(time, dict) else time * slower
        )
    (tmp_path / "plant.toml").write_text(as_toml(document))
    return Model.of(lpagv.load(tmp_path / "plant.toml"), for_engine=True).process


@pytest.mark.parametrize("slower", [1, 1e4])
@pytest.mark.parametrize("seed", [6, 110, 118, 234])
def test_closed_classes_count_by_the_chance_of_ending_in_each(tmp_path, seed, slower):
    process = network_process(tmp_path, seed, slower)
    policy = process.policy_of(process.best(np.random.default_rng(seed).random(process.choices)))
    direct = chain.occupancy(process, policy)
    classes = chain.closed_classes(chain.transitions(process, policy))
    assert sum(direct.visits[members].any() for members in classes) > 1
    assert long_run.occupancy(process, policy).shares == pytest.approx(direct.shares, abs=1e-8)


def test_time_shares_where_extrapolation_overshoots_zero(tmp_path):
    process = network_process(tmp_path, 71, 1e6)
    policy = iterative.solve(process).policy
    assert long_run.occupancy(process, policy).shares == pytest.approx(
        chain.occupancy(process, policy).shares, abs=1e-8
    )


@pytest.mark.parametrize("file", [path("bench-99k"), flows("shop-3-cycles")], ids=["star", "shop"])
@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_threads(file):
    def output(threads):
        command = [sys.executable, "-m", "lpagv", "solve", file, "--json"]
        return subprocess.run(
            command, env=os.environ | {"NUMBA_NUM_THREADS": threads}, capture_output=True, check=True
        )

    one, three = output("1"), output("3")
    assert (one.stdout, one.stderr) == (three.stdout, b"")


def test_auto_names_what_ran(cli):
    assert cli("solve", path("bench-29k"), "--json").json["method"] == "iterative"
    hurried = cli("solve", path("twins"), "--json", "--time-limit", 1e-9).json
    assert (hurried["method"], hurried["status"]) == ("iterative", "bounded")
    assert cli("solve", path("erlang"), "--method", "policy-iteration", "--time-limit", 1e-9).code == 4


def test_time_shares_wait_until_asked_for():
    solution = lpagv.solve(reference("bench-29k"), gain_only=True)
    assert solution.optimum.answer.occupancy is None
    assert 0 < solution.fleet.idle < 1


def interrupt(text, *_):
    if text.startswith("Gain between"):
        interrupt.calls += 1
        if interrupt.calls == 2:
            raise KeyboardInterrupt


@pytest.mark.parametrize("time_limit", [1e-9, None])
def test_stopping_early_keeps_true_bounds(time_limit):
    interrupt.calls = 0 if time_limit is None else 2
    with progress.listening(interrupt):
        solution = lpagv.solve(reference("deep"), method="iterative", time_limit=time_limit)
    assert (solution.status, solution.gain_kind) == ("bounded", "lower bound")
    process = solution.optimum.process
    earned = chain.occupancy(process, solution.optimum.answer.policy).shares @ process.reward
    assert (
        solution.gain
        == solution.gain_bounds[0]
        <= earned
        <= EXPECTED["deep"]["gain"] + 1e-12
        <= solution.gain_bounds[1]
    )


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")
def test_progress_shows_on_a_terminal():
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "lpagv", "solve", path("bench-1m"), "--gain-only"]
    with subprocess.Popen(
        command, stderr=theirs, stdout=subprocess.PIPE, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(theirs)
        shown = b""
        while b"Gain between" not in shown:
            shown += os.read(ours, 4096)
        run.send_signal(2)
        with contextlib.suppress(OSError):  # how a terminal ends. A full one would block the command
            while os.read(ours, 4096):
                pass
        assert b"Proof: the best possible gain lies between" in run.communicate()[0]
    os.close(ours)
    assert run.returncode == 0


def test_a_plant_that_will_not_fit_is_refused(cli):
    ran = cli("solve", path("bench-43m"), "--method", "iterative", "--max-memory", "2GB")
    assert ran.code == 4 and "43,212,800 states" in ran.err and "2.0 GB" in ran.err
    assert cli("check", path("bench-43m"), "--method", "iterative", "--max-memory", "12 GiB").code == 0
    assert cli("check", path("twins"), "--max-memory", "lots").code == 2


@pytest.mark.parametrize(
    ("group", "file"), [("0::/a/b", "a/memory.max"), ("4:memory:/a", "memory/a/memory.limit_in_bytes")]
)
def test_container_limits_count(tmp_path, group, file):
    for name, text in {
        "proc/self/cgroup": group,
        f"sys/fs/cgroup/{file}": "1000\n",
        "sys/fs/cgroup/memory.max": "max",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.available(tmp_path) == 1000


def test_check_says_what_its_memory_leaves_out(cli):
    assert (
        "leaves out up to 200 MB for GMRES, if the engine stalls; and the simulator"
        in cli("check", path("bench-1m")).out
    )
    assert "simulator" in cli("check", path("wide-12"), "--json").json["memory_left_out"][0]
