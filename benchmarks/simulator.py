"""Our simulator beside SimPy, on the same charts under `nearest`, on one core and by turns.

It fails where the waits disagree.
"""

import statistics
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import lpagv
from benchmarks.harness import ROOT
from benchmarks.in_simpy import Lean, Usual
from lpagv.policies.rules import rule
from lpagv.simulation.confidence import interval
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

_FLEETS = {"five-stations": 4, "twelve-places": 9}  # those that `size` recommends
_TURNS, _LOADS = 40, 100_000  # of a run


def _by_turns(plant: lpagv.Scenario) -> dict[str, Any]:
    """Each time has the whole run in it: setting it up, its warm-up, and its figures."""
    rate, policy = sum(flow.rate for flow in plant.network.flows), rule(plant, "nearest")
    design = Design(_LOADS / rate, _LOADS / rate / 10, replications=1, times="described")

    def ours(seed: int) -> float:
        return float(replicate(plant, policy, replace(design, seed=seed)).mean_waits[0])

    def in_simpy(model: type[Lean], seed: int) -> float:
        return model(plant.network, seed).mean_wait(design.warm_up, design.horizon)

    ours(0)  # loads the machine code
    tools = {"lpagv": ours, "usual": partial(in_simpy, Usual), "lean": partial(in_simpy, Lean)}
    waits, seconds = {name: [] for name in tools}, {name: [] for name in tools}
    for seed in range(_TURNS):
        for name, run in tools.items():
            began = time.perf_counter()
            waits[name].append(run(seed))
            seconds[name].append(time.perf_counter() - began)
    if waits["usual"] != waits["lean"]:
        raise RuntimeError(f"The two models in SimPy disagree: {waits}")
    loads_per_second = {name: _LOADS / statistics.median(times) for name, times in seconds.items()}
    return {
        "loads_per_second": loads_per_second,
        "ratios": {name: loads_per_second["lpagv"] / loads_per_second[name] for name in ("usual", "lean")},
        "wait_intervals": {name: interval(np.array(found)) for name, found in waits.items()},
        "wait_difference_interval": interval(np.subtract(waits["lpagv"], waits["lean"])),
    }


def measure() -> dict[str, Any]:
    figures = {
        name: _by_turns(lpagv.load(ROOT / "tests" / "cases" / f"{name}.toml", agvs=agvs))
        for name, agvs in _FLEETS.items()
    }
    for name, found in figures.items():
        low, high = found["wait_difference_interval"]
        if not low <= 0 <= high:
            raise RuntimeError(f"The waits disagree on {name}: {figures}")
    return figures
