"""How good the priced policy is on plants with flows, and how the simulator's time grows with the plant."""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import lpagv
from benchmarks.harness import ROOT, seconds_of
from lpagv.model.targets import Targets
from lpagv.policies.rules import rule, rule_names
from lpagv.readers.document import scenario_from
from lpagv.readers.reading import Reading
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.outcome import Outcome
from lpagv.solving.tuning.search import Contest

sys.path.append(str(ROOT / "tests"))
from random_networks import random_network, with_the_models_places


def _plant(document: dict[str, Any]) -> lpagv.Scenario:
    return scenario_from(document, Reading(Path("plant.toml")))


def _search(plant: lpagv.Scenario, *, thorough: bool = True) -> tuple[Outcome, float]:
    start = time.perf_counter()
    return Contest(plant, Targets.of(plant), thorough=thorough).winner(), time.perf_counter() - start


def small_networks(*, batteries: bool) -> dict[str, Any]:
    """Shares of the model's optimum. Trips are exponential, so that only a battery tells plant and model apart."""
    documents = (random_network(seed, batteries=batteries, phases=False) for seed in range(1000))
    shares: dict[str, list[float]] = {"ours": [], "best_rule": []}
    for document in (own for own in documents if ("battery" in own) == batteries):
        plant = with_the_models_places(_plant(document | {"travel": document["travel"] | {"phases": 1}}))
        if (optimum := lpagv.solve(plant, gain_only=True, time_limit=5).gain_bounds[1]) <= 0:
            continue
        found, _ = _search(plant)
        rules = (replicate(plant, rule(plant, name), found.design.trial(0)) for name in rule_names(plant))
        shares["ours"].append(found.runs.gain / optimum)
        shares["best_rule"].append(max(runs.gain for runs in rules) / optimum)
        if len(shares["ours"]) == 50:
            break
    return {name: {"median": float(np.median(own)), "worst": min(own)} for name, own in shares.items()}


def large_plant(name: str) -> dict[str, Any]:
    plant = lpagv.load(ROOT / "tests" / "flows" / f"{name}.toml")
    found, seconds = _search(plant)
    factor = 1.05e7 / found.runs.events
    long = replicate(plant, found.policy, replace(found.design.scaled(max(factor, 1)), seed=1))
    return {
        "policy": found.name,
        "seconds": seconds,
        "share_of_bound": found.runs.gain / FlowLp(plant).bound().value,
        "mean_wait": found.runs.measures.mean_wait(plant),
        "long_run": {"events": long.events, "deadlocks": long.deadlocks},
    }


def _chart(places: int) -> lpagv.Scenario:
    """Random places on a floor, with three flows from each and a fleet a tenth above the workload."""
    rng, names = np.random.default_rng(places), [f"P{i}" for i in range(places)]
    spots = rng.uniform(0, 4, (places, 2))
    lengths = (np.abs(spots[:, None] - spots).sum(axis=2) + 0.1).tolist()
    times = {a: {b: lengths[i][j] for j, b in enumerate(names) if i != j} for i, a in enumerate(names)}
    flows = [
        {"from": name, "to": str(to), "rate": rng.uniform(0.03, 0.12)}
        for name in names
        for to in rng.choice(list(times[name]), 3, replace=False)
    ]
    plant = _plant({"agvs": 1, "flows": flows, "travel": {"handling_time": 0.5, "times": times}})
    return plant.with_agvs(int(np.ceil(-1.1 * FlowLp(plant).workload().value)))


def by_size(places: int) -> dict[str, Any]:
    plant = _chart(places)
    found, seconds = _search(plant)
    design = Design(100_000 / found.runs.measures.moved.sum(), 0, 1, times="described")
    per_load = seconds_of(lambda: replicate(plant, found.policy, design)) / 100_000
    return {
        "flows": 3 * places,
        "agvs": plant.agvs,
        "policy": found.name,
        "search_seconds": seconds,
        "microseconds_per_load": per_load * 1e6,
        "microseconds_per_load_and_flow": per_load * 1e6 / (3 * places),
    }


def measure() -> dict[str, Any]:
    warnings.simplefilter("ignore", lpagv.LpagvWarning)
    _search(_chart(4), thorough=False)  # compiles
    return {
        "share_of_optimum_on_50_small_networks": small_networks(batteries=False),
        "share_of_models_optimum_on_50_with_batteries": small_networks(batteries=True),
        **{name: large_plant(name) for name in ("chart-40", "shop-20", "shop-20-cycles")},
        "by_places": {places: by_size(places) for places in (4, 40, 200)},
    }
