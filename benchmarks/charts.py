"""Seeded from-to charts of any size."""

from pathlib import Path

import numpy as np

import lpagv
from lpagv.output.files.scenario import write_scenario

_FLOWS_PER_PLACE, _METRES_A_MINUTE = 4, 60


def write_chart(file: Path, places: int, busy_agvs: float) -> Path:
    """Places lie at random in a hall, and the loads would keep that many AGVs busy with a mean empty trip for each."""
    rng, names = np.random.default_rng(places), [f"P{number}" for number in range(places)]
    points = rng.uniform(0, 25 * places**0.5, (places, 2))
    metres = (np.abs(points[:, None] - points).sum(axis=2) + 1).round(1)
    origins = np.repeat(np.arange(places), _FLOWS_PER_PLACE)
    steps = np.concatenate([rng.choice(places - 1, _FLOWS_PER_PLACE, replace=False) + 1 for _ in names])
    rates = rng.lognormal(size=len(origins))
    rates *= busy_agvs / (1 + 2 * metres.mean() / _METRES_A_MINUTE) / rates.sum()
    flows = [
        lpagv.Flow(names[origin], names[(origin + step) % places], rate=rate)
        for origin, step, rate in zip(origins, steps, rates.tolist(), strict=True)
    ]
    distances = {
        origin: {goal: length for goal, length in zip(names, row, strict=True) if goal != origin}
        for origin, row in zip(names, metres.tolist(), strict=True)
    }
    travel = lpagv.Travel(distances=distances, speed=_METRES_A_MINUTE, handling_time=1)
    write_scenario(lpagv.Scenario(agvs=1, time_unit="min", flows=flows, travel=travel), file)
    return file
