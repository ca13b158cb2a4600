"""How our tours compare with the rules, and how long `size` takes for several loads and for a round.

It fails where a rule is clearly better, or a budget is missed.
"""

import json
import sys
from typing import Any

import numpy as np

import lpagv
from benchmarks.harness import ROOT, lpagv_run
from lpagv.analysis.what_if import Change
from lpagv.policies.rules import rule, rule_names
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate

sys.path.append(str(ROOT / "tests"))
from following_decide import lead_time_by_decide

CASES = ROOT / "tests" / "cases"
_CHARTS, _FEWEST_PLACES, _MOST_PLACES = 20, 8, 30
_CAPACITIES = (2, 3, 4, 5, 6)
_SPARE_AGVS = (0, 1, 2, 4)  # above the fleet that `nearest` needs
_FRESH_SEED = 26
_DECIDED_MINUTES = 3000
_SIZED = {  # with the budget in seconds
    "twelve-places": ((CASES / "twelve-places.toml", "--capacity", 3), 30),
    "tugger-round": ((CASES / "tugger-round.toml",), 5),
    "milk-run": ((CASES / "milk-run.toml",), 5),
}


def _chart(seed: int) -> lpagv.Scenario:
    """Places on a floor with one-way detours, and about three flows from each. Every other has a stop time."""
    rng = np.random.default_rng(seed)
    places = round(_FEWEST_PLACES + (_MOST_PLACES - _FEWEST_PLACES) * seed / (_CHARTS - 1))
    points, names = rng.uniform(0, 3, (places, 2)), [f"P{i}" for i in range(places)]
    minutes = (np.abs(points[:, None] - points).sum(axis=2) + 0.2) * rng.uniform(1, 1.25, (places, places))
    times = {
        name: dict(zip(names, row, strict=True)) for name, row in zip(names, minutes.tolist(), strict=True)
    }
    pairs = {tuple(rng.choice(places, 2, replace=False).tolist()) for _ in range(3 * places)}
    flows = [lpagv.Flow(names[a], names[b], rate=rng.uniform(0.02, 0.1)) for a, b in sorted(pairs)]
    travel = lpagv.Travel(times=times, handling_time=0.5, stop_time=0.15 * (seed % 2))
    plant = lpagv.Scenario(agvs=1, flows=flows, travel=travel, capacity=_CAPACITIES[seed % len(_CAPACITIES)])
    return plant.with_agvs(lpagv.size(plant, policy="nearest").agvs + _SPARE_AGVS[seed % len(_SPARE_AGVS)])


def _against_the_rules(seed: int) -> dict[str, Any]:
    """On random numbers that the search never saw."""
    plant = _chart(seed)
    solution, usual = lpagv.solve(plant), Design.usual(plant, "described")
    design = Design(usual.horizon, usual.warm_up, replications=10, seed=_FRESH_SEED, times="described")
    ours = replicate(plant, solution.policy, design).lead_times
    rules = {name: replicate(plant, rule(plant, name), design).lead_times for name in rule_names(plant)}
    best = min(rules, key=lambda name: rules[name].mean())
    return {
        "places": len(plant.network.places),
        "capacity": plant.capacity,
        "agvs": plant.agvs,
        "best_rule": best,
        "ratio": ours.mean() / rules[best].mean(),
        "excess_interval": Change.paired(ours, rules[best]).interval,
    }


def _following_decide() -> dict[str, float]:
    plant = lpagv.load(CASES / "twelve-places.toml", agvs=5, capacity=3)
    solution = lpagv.solve(plant)
    return {
        "simulated": solution.to_dict()["lead_time"],
        "by_decide": lead_time_by_decide(plant, solution.policy, _DECIDED_MINUTES),
    }


def measure() -> dict[str, Any]:
    lpagv_run("size", CASES / "tugger-round.toml")  # warms the cache
    sized = {}
    for name, (arguments, _) in _SIZED.items():
        run = lpagv_run("size", *arguments, repeats=3)
        sized[name] = {"seconds": run.seconds, "agvs": json.loads(run.output)["agvs"]}
    charts = [_against_the_rules(seed) for seed in range(_CHARTS)]
    ratios = [chart["ratio"] for chart in charts]
    figures = {"size": sized, "median_ratio": np.median(ratios), "worst_ratio": max(ratios), "charts": charts}
    if any(chart["excess_interval"][0] > 0 for chart in charts):
        raise RuntimeError(f"A rule is clearly better: {figures}")
    if any(sized[name]["seconds"] > budget for name, (_, budget) in _SIZED.items()):
        raise RuntimeError(f"A budget is missed: {figures}")
    return figures | {"lead_time": _following_decide()}
