"""lpagv beside the runs of a real openTCS kernel, on the same plans and logs.

Each run takes the first hours of its log. Deliveries count after the first half hour. Waits and lead times are those
of the orders that were ready from then until an hour before the end.
"""

import tempfile
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from support import ROOT

import lpagv

FOLDER = ROOT / "tests" / "cases" / "opentcs"
HOUR = 3600


class Figures(NamedTuple):
    loads_per_hour: float
    wait: float
    lead_time: float


def measured(folder=FOLDER):
    return list(pd.read_csv(folder / "measured.csv").itertuples(index=False))


def simulation_of(row, folder=FOLDER):
    """The first `hours` of the row's log, once. Returns when its first order came, too."""
    log = pd.read_csv(next(folder.rglob(row.orders)))
    log = log[log["Created (s)"] <= row.hours * HOUR]
    with tempfile.TemporaryDirectory() as scratch:
        log.to_csv(file := Path(scratch) / "orders.csv", index=False)
        options = {"time_unit": "s", "speed": "1 m/s", "handling": "30 s", "agvs": row.agvs, "idle": row.idle}
        plant = lpagv.load(file, travel=folder / f"{row.plan}.xml", **options)
    first = log["Created (s)"].min()
    design = {"horizon": row.hours * HOUR - first, "warm_up": 0, "replications": 2}
    return lpagv.simulate(plant, row.policy, **design, trace=True), first


def figures_of(row, folder=FOLDER):
    simulation, first = simulation_of(row, folder)
    trace, end = simulation.trace, row.hours * HOUR
    ready, load, unload = (
        trace[trace.event == event].set_index("load").time + first for event in ("ready", "load", "unload")
    )
    counted = ready[ready.between(HOUR / 2, end - HOUR)]
    delivered = unload.between(HOUR / 2, end).sum()
    return Figures(delivered / (row.hours - 0.5), (load - counted).mean(), (unload - counted).mean())


class Log(NamedTuple):
    """Of the missions of one run."""

    plan: str
    policy: str
    agvs: int
    loads: int
    file: Path


def kernel_logs(folder=FOLDER):
    names = {file: file.stem.split("-") for file in sorted((folder / "runs").glob("*.csv"))}
    return [
        Log(plan, "-".join(rule), int(agvs), int(loads), file)
        for file, (plan, *rule, agvs, loads) in names.items()
    ]


@cache
def calibrated(log, *, with_plan):
    with warnings.catch_warnings(action="error", category=lpagv.LpagvWarning):
        return lpagv.calibrate(
            log.file, travel=log.file.parent.parent / f"{log.plan}.xml" if with_plan else None
        )
