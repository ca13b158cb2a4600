"""How good the index policy is, and how the relaxation's time grows with the stations."""

from dataclasses import replace
from typing import Any

import numpy as np

import lpagv
from benchmarks.harness import lpagv_run, plant_file, random_plant, seconds_of
from lpagv.solving.tuning.indices import index_table


def _shares_of_optimum() -> dict[str, Any]:
    rng, index, best_rule = np.random.default_rng(0), [], []
    for _ in range(100):
        plant = random_plant(rng, phases=(1, 1, 2), most_states=5000)
        policy = lpagv.solve(plant, method="relaxation").policy
        shares = lpagv.compare(plant, {"index": policy}).rules.share_of_optimum
        index.append(shares.iloc[-1])
        best_rule.append(shares.iloc[:-1].max())
    named = {"index": index, "best_rule": best_rule}
    return {name: {"median": float(np.median(own)), "worst": float(min(own))} for name, own in named.items()}


def _solve_afresh(plant: lpagv.Scenario) -> None:
    index_table.cache_clear()
    lpagv.solve(plant)


def measure() -> dict[str, Any]:
    of_bound = {}
    for name in ("wide-12", "wide-20", "wide-40"):
        comparison = lpagv.compare(lpagv.load(plant_file(name)))
        share = comparison.solution.gain / comparison.solution.gain_bounds[1]
        of_bound[name] = {"index": share, "best_rule": float(comparison.rules.share_of_bound.max())}
    wide, exact = (
        lpagv_run("solve", plant_file(name), repeats=3).seconds for name in ("wide-40", "bench-1m")
    )
    ten = lpagv.load(plant_file("wide-40")).stations[:10]
    seconds = {}
    for count in (10, 20, 50, 100):  # the default run has a fixed number of parts per station
        stations = [replace(s, name=f"W{i}") for i, s in enumerate(ten * (count // 10))]
        plant = lpagv.Scenario(agvs=count * 2 // 5, stations=stations)
        seconds[count] = seconds_of(lambda plant=plant: _solve_afresh(plant))
    return {
        "share_of_bound": of_bound,
        "share_of_optimum_on_100_small_plants": _shares_of_optimum(),
        "wide-40_seconds": wide,
        "wide-40_over_bench-1m": wide / exact,
        "seconds_by_stations": seconds,
    }
