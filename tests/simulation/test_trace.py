"""The trace: what it tells is possible, is what the figures say, and is the same without compilation."""

import hashlib
import json
import os
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from random_networks import random_network
from support import REFERENCE, ROOT
from trace_checker import events_of, replayed

import lpagv
from lpagv.policies.rules import rule, rule_names
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.simulation import setup
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.simulation.state import pools

# By file: the times and the length of its runs, and what happens in them under each rule.
KNOWN = json.loads((REFERENCE / "traces.json").read_text())
CHART = ROOT / "tests" / "flows" / "chart.toml"
SHORT = {"horizon": 300, "replications": 2}


def one_run(plant, name, times="described", horizon=300.0, warm_up=0.0):
    design = Design(horizon, warm_up, replications=1, seed=7, times=times, traced=True)
    return replicate(plant, rule(plant, name), design)


def summary(events):
    """Of the loads and the empty drives. Times are kept out of the digest, as processors round them differently."""
    loaded, kept = set(), []
    for event in events:
        if event.event in ("ready", "load", "unload") or (event.event == "drive" and event.agv not in loaded):
            kept.append(event)
        if event.event == "load":
            loaded.add(event.agv)
        elif event.event == "unload":
            loaded.remove(event.agv)
    text = json.dumps([event[1:6] for event in kept])
    return [len(kept), hashlib.sha256(text.encode()).hexdigest()[:12], sum(event.time for event in kept)]


@pytest.mark.parametrize("file", KNOWN)
def test_the_rules_do_what_they_are_known_to_do(file):
    plant, known = lpagv.load(ROOT / file), KNOWN[file]
    for name, (count, digest, total_time) in known["rules"].items():
        events = events_of(one_run(plant, name, known["times"], known["horizon"]).trace.frame())
        replayed(plant, events)
        assert summary(events) == [count, digest, pytest.approx(total_time, rel=1e-12)], name


@pytest.mark.parametrize("seed", range(40))
def test_the_waits_and_the_loads_moved_are_those_of_the_trace(seed):
    plant = scenario_from(random_network(seed), Reading(ROOT / "random.toml"))
    names = rule_names(plant)
    runs = one_run(plant, names[seed % len(names)], ("described", "erlang")[seed % 2], warm_up=50.0)
    replay = replayed(plant, events_of(runs.trace.frame()))
    for row, flow in zip(runs.measures.flow_rows(plant), plant.network.flows, strict=True):
        waits = replay.waits[row.origin, row.destination]
        assert row.throughput * 300 == pytest.approx(replay.moved[row.origin, row.destination])
        if waits and not flow.is_supply:
            assert row.mean_wait == pytest.approx(sum(waits) / len(waits), abs=1e-9)
        else:
            assert row.mean_wait is None


@pytest.mark.parametrize("policy", ["optimal", "described", lambda seen: seen.orders[-1]])
def test_every_kind_of_policy_leaves_a_sound_trace_and_the_same_result(policy):
    plant = lpagv.load(ROOT / "tests" / "flows" / "battery.toml")
    traced = lpagv.simulate(plant, policy, trace=True, **SHORT)
    assert replayed(plant, events_of(traced.trace)).owners
    assert traced.to_dict() == lpagv.simulate(plant, policy, **SHORT).to_dict()


def _first(events, name):
    return next(number for number, event in enumerate(events) if event.event == name)


@pytest.mark.parametrize("name", ["ready", "load", "drive", "arrive", "unload"])
@pytest.mark.parametrize("copies", [0, 2])
def test_the_checker_notices_an_event_that_is_missing_or_doubled(name, copies):
    plant = lpagv.load(CHART)
    events = events_of(one_run(plant, "nearest").trace.frame())
    at = _first(events, name)
    with pytest.raises(AssertionError):
        replayed(plant, events[:at] + [events[at]] * copies + events[at + 1 :])


def test_the_file_holds_the_dataframe_at_full_precision(cli, tmp_path):
    options = ("--policy", "nearest", "--horizon", 300, "--replications", 2)
    for _ in range(2):  # an earlier trace may be replaced
        ran = cli("simulate", CHART, *options, "--trace", tmp_path / "trace.csv", "--json")
        assert ran.json == cli("simulate", CHART, *options, "--json").json
    written = pd.read_csv(tmp_path / "trace.csv", converters={"time": float})
    assert list(written)[:6] == ["time", "event", "agv", "load", "at", "to"]
    assert events_of(written) == events_of(
        lpagv.simulate(lpagv.load(CHART), "nearest", trace=True, **SHORT).trace
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [("mine.csv", "would be lost"), ("trace.xlsx", ".csv"), ("no/trace.csv", "cannot write")],
)
def test_a_trace_that_cannot_be_written_is_refused_before_the_work(cli, tmp_path, monkeypatch, name, cause):
    monkeypatch.setattr(lpagv, "simulate", pytest.fail)
    (tmp_path / "mine.csv").write_text("time,note\n1,keep\n")
    ran = cli("simulate", CHART, "--trace", tmp_path / name)
    assert ran.code == 2 and cause in ran.err
    assert (tmp_path / "mine.csv").read_text() == "time,note\n1,keep\n"


def test_names_stay_text_in_the_file(cli, tmp_path):
    (tmp_path / "plant.toml").write_text(
        'agvs = 1\n[[flows]]\nfrom = "=A1"\nto = "B, C"\nrate = 0.1\n'
        '[travel.times]\n"=A1" = { "B, C" = 1 }\n"B, C" = { "=A1" = 1 }\n'
    )
    assert (
        cli(
            "simulate",
            tmp_path / "plant.toml",
            "--policy",
            "oldest",
            "--horizon",
            99,
            "--trace",
            tmp_path / "t.csv",
        ).code
        == 0
    )
    assert set(pd.read_csv(tmp_path / "t.csv")["at"].dropna()) == {"'=A1", "B, C"}


def test_a_simulation_without_a_trace_says_how_to_get_one():
    with pytest.raises(lpagv.InputError, match="trace=True"):
        _ = lpagv.simulate(lpagv.load(CHART), "nearest", **SHORT).trace


def test_a_trace_past_its_limit_is_cut_with_a_note(monkeypatch):
    plant = lpagv.load(CHART)
    whole = lpagv.simulate(plant, "nearest", trace=True, **SHORT)
    monkeypatch.setattr(pools, "MOST_TRACE_ROWS", 128)
    cut = lpagv.simulate(plant, "nearest", trace=True, **SHORT)
    assert 64 < len(cut.trace) <= 128 < len(whole.trace)
    assert events_of(cut.trace) == events_of(whole.trace)[: len(cut.trace)]
    assert cut.gains == whole.gains
    assert [note for note in cut.notes if note not in whole.notes] == [
        f"The trace ends early, after {len(cut.trace)} events. For a whole run, lower --horizon."
    ]


def test_pools_that_start_small_grow_and_change_nothing(monkeypatch):
    small = lpagv.load(ROOT / "tests" / "faults" / "no-agvs.toml", agvs=1)
    for plant in (
        replace(small, demand_factor=3),
        replace(small, agvs=80, demand_factor=45),
    ):  # many loads, or stops
        roomy = events_of(one_run(plant, "oldest").trace.frame())
        with monkeypatch.context() as patched:
            patched.setattr(setup, "_FIRST_LOADS", 2 * pools.RESERVE)
            assert events_of(one_run(plant, "oldest").trace.frame()) == roomy
        replay = replayed(plant, roomy)
        assert len(replay.waiting) + len(replay.aboard) > pools.RESERVE


UNCOMPILED = """
import json, warnings
import lpagv

warnings.simplefilter("error", RuntimeWarning)
results = []
for file in ("tests/flows/shop-3-battery.toml", "tests/flows/breakdowns.toml", "scenarios/job-shop.toml"):
    run = lpagv.simulate(lpagv.load(file), "pull", horizon=200, replications=2, trace=True)
    results += [run.gain, len(run.trace), run.trace.time.sum()]
priced = lpagv.load_policy("tests/stored/format-2/priced.json")
plant = lpagv.load("tests/flows/battery-away.toml")
results.append(lpagv.simulate(plant, priced, horizon=100, replications=2).gain)
star = lpagv.load("scenarios/example-1.toml")
for policy in ("optimal", "most-free", "random-free"):
    results.append(lpagv.simulate(star, policy, horizon=100, replications=2).gain)
for name in ("example-1", "target-1-agv", "two-targets"):
    results.append(lpagv.solve(lpagv.load(f"tests/reference/{name}.toml"), method="iterative").gain)
results.append(lpagv.solve(lpagv.load("tests/flows/breakdowns.toml"), method="iterative").gain)
print(json.dumps(results))
"""


@pytest.mark.slow
def test_everything_runs_without_compilation():
    def results(**settings):
        command = [sys.executable, "-c", UNCOMPILED]
        ran = subprocess.run(command, cwd=ROOT, env=os.environ | settings, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return json.loads(ran.stdout)

    assert results(NUMBA_DISABLE_JIT="1") == pytest.approx(results(), rel=1e-7)
