"""What the dispatch table and a real controller lose, and how fast the simulator and a saved table are."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import lpagv
from benchmarks.harness import plant_file, random_plant, seconds_of


def _summary(values: list[float]) -> dict[str, float]:
    return {"median": float(np.median(values)), "least": min(values), "greatest": max(values)}


def measure() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    table_losses, rule_losses, controller_changes = [], [], []
    while len(table_losses) < 100:
        plant = random_plant(rng, phases=(1, 2, 3), most_states=5000)
        comparison = lpagv.compare(plant)
        best, table = comparison.solution.gain, comparison.solution.dispatch_table
        if table.policy is not comparison.solution.policy:
            table_losses.append(table.loss / best)
            rule_losses.append(float(comparison.rules.loss.min()) / best)
            model, real = (lpagv.simulate(plant, table.policy, controller=own).gain for own in (False, True))
            controller_changes.append(real / model - 1)
    cell = lpagv.load(plant_file("erlang"))
    solution, speeds = lpagv.solve(cell), {}
    for name, policy in {"optimal": solution.policy, "most-free": "most-free"}.items():
        events = lpagv.simulate(cell, policy, horizon=1e5).events
        speeds[name] = events / seconds_of(lambda policy=policy: lpagv.simulate(cell, policy, horizon=1e5))
    with tempfile.TemporaryDirectory() as folder:
        lpagv.save(solution, folder)
        saved = lpagv.load_policy(Path(folder) / "dispatch.csv")
    decide = (
        seconds_of(lambda: [saved.decide(stock={"W1": 1}, inbound={"W2": 1}) for _ in range(10_000)]) / 10_000
    )
    return {
        "plants": len(table_losses),
        "table_loss": _summary(table_losses),
        "best_rule_loss": _summary(rule_losses),
        "controller_change": _summary(controller_changes),
        "events_per_second": speeds,
        "decide_microseconds": decide * 1e6,
    }
